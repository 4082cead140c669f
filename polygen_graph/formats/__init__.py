"""Files and archives in, results out.

Data flow one way. `sheets` turns bytes into grids of text, a module of `layouts` recognises each grid,
`columns` and `cells` tell what its parts mean, and `merging` joins the plants to one another and to what is
stored. `archives` enter as tables too, and `writers` lead out. Heavy libraries load only where they are used.
"""

from .archives.brapi import read_brapi
from .archives.sql import read_sql, write_sql
from .files import read_files, read_table
from .merging.joining import Merge, merge
from .pasted import read_text
from .preview import Preview, preview
from .reading import COLUMN_ROLES, READ_FORMATS, FileReport, Flag, Reading, ReadOptions
from .writers.export import WRITE_FORMATS, Export, write_file, write_json
from .writers.tables import csv_text, json_rows

__all__ = [
    "COLUMN_ROLES",
    "READ_FORMATS",
    "WRITE_FORMATS",
    "Export",
    "FileReport",
    "Flag",
    "Merge",
    "Preview",
    "ReadOptions",
    "Reading",
    "csv_text",
    "json_rows",
    "merge",
    "preview",
    "read_brapi",
    "read_files",
    "read_sql",
    "read_table",
    "read_text",
    "write_file",
    "write_json",
    "write_sql",
]

"""Files and archives in, results out.

A file becomes grids of clean text (`sources`), a layout turns each into plants (`layouts`), and `merging`
joins those to one another and to what is stored. Heavy libraries load only where they are used.
"""

from .archives.brapi import read_brapi
from .archives.sql import read_sql, write_sql
from .files import read_files
from .merging.joining import Merge, merge
from .pasted import read_text
from .reading import COLUMN_ROLES, READ_FORMATS, FileReport, Flag, Reading, ReadOptions, counted
from .writers.export import WRITE_FORMATS, Export, write_file, write_json
from .writers.tables import csv_text

__all__ = [
    "COLUMN_ROLES",
    "READ_FORMATS",
    "WRITE_FORMATS",
    "Export",
    "FileReport",
    "Flag",
    "Merge",
    "ReadOptions",
    "Reading",
    "counted",
    "csv_text",
    "merge",
    "read_brapi",
    "read_files",
    "read_sql",
    "read_text",
    "write_file",
    "write_json",
    "write_sql",
]

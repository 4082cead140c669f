"""Files and archives in, results out.

A file becomes grids of clean text (`sources`), a layout turns each into plants (`layouts`), and `merging`
joins those to one another and to what is stored. Heavy libraries load only where they are used.
"""

from .brapi import read_brapi
from .export import WRITE_FORMATS, Export, write_file, write_json
from .files import read_files
from .merging import Merge, merge
from .reading import READ_FORMATS, FileReport, Flag, Reading, ReadOptions, counted
from .spreadsheets import csv_text
from .sql import read_sql, write_sql

__all__ = [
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
    "write_file",
    "write_json",
    "write_sql",
]

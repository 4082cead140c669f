"""Files and archives in, results out."""

from .files import read_files
from .merging import Merge, merge
from .reading import READ_FORMATS, FileReport, Flag, Reading, ReadOptions
from .spreadsheets import csv_text

__all__ = [
    "READ_FORMATS",
    "FileReport",
    "Flag",
    "Merge",
    "ReadOptions",
    "Reading",
    "csv_text",
    "merge",
    "read_files",
]

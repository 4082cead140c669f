"""DArTag's allele dose report. A dose counts the reference, and the plants' names stand above the header."""

from __future__ import annotations

from ...population import Population
from . import dart, dosage, matrix
from .sheet import Sheet


def _header(sheet: Sheet) -> int | None:
    return sheet.header_row("markerid", "avgcountref")


def matches(sheet: Sheet) -> bool:
    return _header(sheet) is not None and sheet.header_row(r"freqhets|oneratio\w*") is None


def read(sheet: Sheet) -> Population:
    row = _header(sheet)
    table = sheet.table_under(row, "MarkerID and AvgCountRef")
    sheet.report.format = "DArTag doses"
    plants, ids = dart.sample_columns(sheet, table), []
    numbers = [table.header[column] for column in plants]
    if row and sheet.grid.cells[row - 1, 0] in ("*", "") and all(map(str.isdecimal, numbers)):
        name_of = dict(zip(sheet.grid.cells[row], sheet.grid.cells[row - 1], strict=True))
        ids = [name_of[number] or number for number in numbers]
    by_plant = matrix.transpose(table, table.column("markerid") or 0, plants, ids)
    return dosage.read_dosages(sheet, by_plant, matrix.all_markers(by_plant), 0, counts_reference=True)

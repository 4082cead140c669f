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
    plants = dart.sample_columns(sheet, table)
    ids = dart.sample_ids(sheet, row, table, plants)
    by_plant = matrix.transpose(table, table.column("markerid") or 0, plants, ids)
    return dosage.read_dosages(sheet, by_plant, matrix.all_markers(by_plant), 0, counts_reference=True)

"""GWASpoly: marker, chromosome and position, perhaps REF and ALT, then calls as numbers or as `AAAG`."""

from __future__ import annotations

from dataclasses import replace

from ...population import Population
from ..columns.headers import marker_fact
from ..sheets.texts import each_distinct
from . import dosage, matrix, table
from .sheet import Sheet


def _header(sheet: Sheet) -> int | None:
    row = sheet.header_row("markers?(?:name|id)? chr(?:om|omosome)? (?:pos|position|bp)")
    return row if row is not None and marker_fact(sheet.grid.cells[row, 1]) == "chromosome" else None


def matches(sheet: Sheet) -> bool:
    return _header(sheet) is not None and sheet.header_row("sample(?:id|name)?") != _header(sheet)


def read(sheet: Sheet) -> Population:
    sheet = replace(sheet, options=replace(sheet.options, markers_in="rows"))
    sheet.table = sheet.table_under(_header(sheet), "Marker, Chrom and Position")
    sheet.report.format = "GWASpoly"
    if dosage.matches(sheet):
        return dosage.read(sheet)
    by_plant = matrix.transpose(sheet.table, 0, matrix.plant_columns(sheet.table, 0))
    pairs = each_distinct(by_plant.body[:50, 1:51], lambda text: len(text) == 2 and text != "NA", bool).mean()
    return table.read_each_column(sheet, by_plant, usual=2 if pairs > 0.5 else 0)

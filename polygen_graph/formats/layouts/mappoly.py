"""MAPpoly: a marker, its two parents' dosages, its place on the map, then the offspring's dosages."""

from __future__ import annotations

import numpy as np

from ...population import Population
from ..cells.alleles import is_gap
from ..columns.dosages import NUMBER, Dosages
from ..columns.headers import marker_fact
from ..sheets.texts import each_distinct
from . import dosage, matrix
from .sheet import Sheet

_PLACE = "(?:sequence|seq|chr|chrom|chromosome) (?:sequence|seq|genome)?(?:pos|position)"


def _header(sheet: Sheet) -> int | None:
    row = sheet.header_row(rf"(?<=^ )\w* \w+ \w+ {_PLACE}")
    if row is None or not each_distinct(sheet.grid.cells[row + 1 : row + 21, 1:3], _is_dose, bool).all():
        return None
    return row


def _is_dose(text: str) -> bool:
    return is_gap(text) or bool(NUMBER.fullmatch(text))


def matches(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet) -> Population:
    table = sheet.table_under(_header(sheet), "a marker, two parents, sequence and sequence_position")
    sheet.report.format = "MAPpoly"
    table.header[3:5] = ["chromosome", "position"]
    others = [column for column in (5, 6) if marker_fact("".join(table.header[column : column + 1]))]
    for column in others:  # ref and alt, of which the file does not say which is counted
        table.header[column] += " (not read)"
    plants = [at for at in range(1, len(table.header)) if at not in (3, 4, *others)]
    by_plant = matrix.transpose(table, 0, plants)
    dosages = Dosages(by_plant, matrix.all_markers(by_plant))
    parents = dosages.highest(np.arange(len(by_plant)) < 2)
    ploidy = sheet.options.ploidy or max(2, dosages.highest() // 2 * 2, parents + parents % 2)
    dosages.forget(ploidy + 1)
    if not sheet.options.ploidy:
        sheet.report.notes.append(f"Read as {ploidy}x, with {ploidy + 1} as untyped. If not, give --ploidy.")
    return dosage.read_dosages(sheet, by_plant, dosages.columns, 0, dosages=dosages, usual=ploidy)

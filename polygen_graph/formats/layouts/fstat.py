"""FSTAT: four counts, the loci, then a population's number and packed genotypes on each line, but no ids."""

from __future__ import annotations

from dataclasses import replace

from ...population import Population
from ..sheets.delimited import grid_of_words
from . import genepop
from .sheet import Sheet


def matches(sheet: Sheet) -> bool:
    grid = sheet.grid
    counts = grid.counts(0) if len(grid.values(0)) <= 4 else []
    if len(counts) != 4 or not 1 <= counts[3] <= 3 or not 0 < counts[1] < len(grid) - 1:
        return False
    first = grid.words(counts[1] + 1)[: counts[1] + 1]
    one_name = len(grid.values(counts[1])) <= (3 if grid.separator == " " else 1) and len(grid.counts(1)) < 2
    return one_name and len(first) > counts[1] and all(map(str.isdecimal, first))


def read(sheet: Sheet) -> Population:
    grid = sheet.grid
    if not matches(sheet):
        raise grid.error(0, "FSTAT starts with four numbers, then a line for each locus. Check --layout.")
    _, loci, _, digits = grid.counts(0)
    lines = map(grid.line, range(loci + 1, len(grid)))
    body = replace(
        grid_of_words((f"{line.split()[0]} {line}" for line in lines), sheet.report),
        rows=grid.rows[loci + 1 :],
    )
    if (extra := body.widths > loci + 2).any():
        raise body.error(int(extra.argmax()), f"there are more genotypes than the {loci} loci of line 1.")
    sheet.report.format = "FSTAT"
    return genepop.read_packed(sheet, body, [grid.line(row) for row in range(1, loci + 1)], digits)

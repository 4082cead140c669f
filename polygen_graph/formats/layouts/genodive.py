"""GenoDive: a title, five counts, the populations' names, then a row per individual."""

from __future__ import annotations

import numpy as np

from ...population import Population
from ..cells.alleles import genotype
from ..cells.packed import unpack
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from ..sheets.grid import Grid
from ..sheets.texts import each_distinct
from .sheet import Sheet


def _counts_row(grid: Grid) -> int:
    return 0 if grid.rows[0] > 1 and len(grid.counts(0)) == 5 else 1  # the title may be empty


def matches(sheet: Sheet) -> bool:
    grid = sheet.grid
    top = _counts_row(grid)
    numbers = grid.counts(top)
    if len(numbers) != 5 or not 0 < numbers[4] <= 4 or min(numbers[1:3]) < 1:
        return False
    return len(grid.values(top + 1)) <= 2 and len(grid.values(top + 1 + numbers[1])) > max(2, numbers[2])


def read(sheet: Sheet) -> Population:
    grid, options = sheet.grid, sheet.options
    if not matches(sheet):
        raise grid.error(
            1, "GenoDive has five counts here, then a row per population and a header. Check --layout."
        )
    announced, populations, loci, highest, digits = grid.counts(_counts_row(grid))
    top = _counts_row(grid) + 1 + populations
    header, body = grid.values(top), grid.only(slice(top + 1, None))
    start = len(header) - loci
    if highest < 2 or len(set(header[start:])) < loci:
        raise grid.error(top, "parentage needs codominant genotypes, at loci with different names.")
    table = Table(
        header, body.cells[:, : len(header)], body.rows, grid.report, grid.offset, {"id": [start - 1]}
    )
    names = {str(number): name for number, name in enumerate(grid.cells[top - populations : top, 0], 1)}
    if start > 1:
        table.body[:, 0] = each_distinct(table.body[:, 0], lambda number: names.get(number, number))
    if len(table) != announced:
        grid.report.notes.append(f"The file announces {announced} individuals, but {len(table)} follow.")
    grid.report.format = "GenoDive"
    columns = range(start, len(header))
    calls = table.calls(columns, lambda text: genotype(unpack(text, digits)))
    ploidy = np.full(len(table), options.ploidy or (2 if highest == 2 else 0))
    return read_plants(
        table, start - 1, options, ploidy=ploidy, markers=one_column_each(table, columns), calls=calls
    )

"""SPAGeDi: zeros on the left lower the ploidy, zeros on the right are alleles not determined."""

from __future__ import annotations

from itertools import dropwhile

import numpy as np

from ...population import MAX_PLOIDY, Calls, Population, look_up
from ..cells.alleles import FAILED, called, genotype
from ..cells.packed import unpack
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from ..sheets.grid import Grid
from ..sheets.texts import each_distinct
from .sheet import Sheet


def _without_comments(grid: Grid) -> Grid:
    return grid.only(~each_distinct(grid.cells[:, 0], lambda cell: cell.startswith("//"), bool))


def matches(sheet: Sheet) -> bool:
    grid = sheet.grid
    top = _without_comments(grid.only(slice(200)))
    numbers = top.counts(0)
    labels = len(top.values(2))
    return (
        len(numbers) == 6
        and numbers[4] <= 3
        and labels > 1
        and not top.counts(2)
        and not top.cells[1, 0][:1].isalpha()
        and bool(top.cells[1, 0])
    )


def read(sheet: Sheet) -> Population:
    grid, options = sheet.grid, sheet.options
    whole, grid = grid, _without_comments(grid)
    if len(grid.counts(0)) != 6 or len(grid) < 4:
        raise whole.error(
            0, "SPAGeDi starts with six numbers, then distances and column labels. Check --layout."
        )
    announced, categories, coordinates, loci, digits, _ = grid.counts(0)
    if digits <= 0:
        raise grid.error(
            0, "the markers are dominant, so there are no codominant genotypes. Parentage needs alleles."
        )
    ends = np.flatnonzero(each_distinct(grid.cells[:, 0], lambda cell: cell.upper() == "END", bool))
    body = grid.only(slice(3, ends[0] if len(ends) else None))
    table = Table(list(grid.cells[2]), body.cells, body.rows, grid.report, grid.offset, {"id": [0]})
    start = 1 + bool(categories) + abs(coordinates)
    columns = [column for column in range(start, len(table.header)) if table.header[column]]
    if len(columns) < loci or len({table.header[column] for column in columns}) < len(columns):
        raise grid.error(
            2, f"the first line announces {loci} loci, but this row does not name as many different ones."
        )
    if len(table) != announced:
        grid.report.notes.append(
            f"The first line announces {announced} individuals, but {len(table)} follow."
        )
    grid.report.format = "SPAGeDi"
    codes, texts = table.coded(columns)
    slots = table.convert(columns, codes, texts, lambda text: _slots(text, digits))
    ploidy = look_up(np.array(list(map(len, slots))), codes).max(axis=1, initial=0)
    if (ploidy > MAX_PLOIDY).any():
        raise table.error(int(ploidy.argmax()), 0, f"its ploidy is above {MAX_PLOIDY}x. Remove the plant.")
    ploidy = np.where(ploidy > 1, ploidy, options.ploidy or 0)
    calls = Calls.coded(codes, map(genotype, slots))
    return read_plants(table, 0, options, ploidy=ploidy, markers=one_column_each(table, columns), calls=calls)


def _slots(text: str, digits: int) -> tuple[str, ...]:
    slots = tuple(dropwhile(FAILED.__eq__, unpack(text, digits)))
    return slots if called(slots) else ()

"""GenAlEx: a row of counts, a row of titles, then a header that names each locus on its first column."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...errors import InputError
from ...population import Population
from ..cells.alleles import single_size
from ..cells.words import role_of
from ..columns.table import Table, without_furniture
from ..reading import ReadOptions
from ..sheets.grid import Grid
from . import table as wide


def _from_counts(grid: Grid) -> Grid | None:
    """The sheet from its row of counts, which only titles may precede."""
    for top in range(min(len(grid) - 2, 10)):
        counts = [single_size(cell) for cell in grid.cells[top, :3]]
        if len(counts) == 3 and all(map(str.isdecimal, counts)):
            return grid.only(slice(top, None))
        if len(grid.values(top)) > 2 or role_of(grid.cells[top, 0])[0]:
            break
    return None


def matches(grid: Grid) -> bool:
    sheet = _from_counts(grid)
    return (
        sheet is not None
        and any(cell[:1].isalpha() for cell in sheet.cells[1:3, :2].flat)
        and _has_header(sheet)
    )


def _has_header(sheet: Grid) -> bool:
    samples, populations = (int(single_size(cell)) for cell in sheet.cells[0, 1:3])
    sizes = filter(str.isdecimal, map(single_size, sheet.cells[0, 3 : 3 + populations]))
    return sum(map(int, sizes)) == samples or any(
        name and not single_size(name) for name in sheet.cells[1:3, 2]
    )


def read(grid: Grid, options: ReadOptions) -> Population:
    sheet = _from_counts(grid)
    if sheet is None:
        raise grid.error(
            0, "GenAlEx starts with the numbers of loci, samples and populations. Check --layout."
        )
    grid = sheet
    loci, samples = (int(single_size(cell)) for cell in grid.cells[0, :2])
    top = 1 if grid.cells[1, 2] and grid.rows[1] > grid.rows[0] + 1 else 2  # the row of titles may be empty
    header, body = list(grid.cells[top]), without_furniture(grid.only(slice(top + 1, None)), grid.cells[top])
    starts = [column for column in range(2, len(header)) if header[column]]
    width = _columns_per_locus(starts, loci, header)
    markers = {
        header[start]: list(range(start, min(start + width, len(header))))
        for start in range(2, len(header), width)[:loci]
    }
    if len(markers) != loci or "" in markers:
        raise grid.error(
            top,
            f"cell A1 announces {loci} loci, but this row does not name {loci} different ones, evenly "
            "spaced. Correct either.",
        )
    if width == 1:
        binary = set(np.unique(body.cells[:, 2 : 2 + loci])) <= {"0", "1", "-1", ""}
        raise InputError(
            f"{grid.report.name} has one column per locus: "
            f"{'binary (dominant presence/absence)' if binary else 'haploid'} "
            "data, with no codominant genotypes. Parentage needs the alleles of SSR or SNP markers."
        )
    if len(body) != samples:
        grid.report.notes.append(
            f"Cell B1 announces {samples} samples, but {len(body)} rows follow. All were read."
        )
    grid.report.format = "GenAlEx"
    table = Table(header, body.cells, body.rows, grid.report, grid.offset)
    table.roles = {
        role: [at for at in columns if at >= 2 + loci * width] for role, columns in table.roles.items()
    }
    table.roles = {role: columns for role, columns in table.roles.items() if columns} | {"id": [0]}
    return wide.read_genotypes(table, markers, options, slots=width)


def _columns_per_locus(starts: list[int], loci: int, header: list[str]) -> int:
    if loci > 1 and len(starts) > 1:
        spacing = min(after - before for before, after in pairwise(starts[:loci]))
        repeated = next((at for at, name in enumerate(header[2:]) if name != header[2]), 1)
        return max(spacing, repeated)
    return max(1, (starts[1] - 1 if len(starts) > 1 else len(header)) - 2)

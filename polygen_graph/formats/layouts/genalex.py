"""GenAlEx: a row of counts, a row of titles, then a header that names each locus on its first column."""

from __future__ import annotations

import re
from itertools import pairwise

from ...errors import InputError
from ...population import MAX_PLOIDY, Population
from ..cells.alleles import single_size
from ..columns.header_row import only_data_rows
from ..columns.headers import role_of
from ..columns.table import Table
from ..sheets.grid import Grid, UnrecognisedError
from .sheet import Sheet
from .table import read_genotypes

_SLOT = re.compile(
    r"[ ._#-]*[(\[]?(?:all[eè]le?[ ._-]?|(?<=[\d ._-])a(?=\d))?(?:(?<=\D)1[0-2]|[1-9a-l])[)\]]?$",
    re.IGNORECASE,
)


def _from_counts(grid: Grid) -> Grid | None:
    """The sheet from its row of counts, which only titles may precede."""
    for top in range(min(len(grid) - 2, 10)):
        counts = [single_size(cell) for cell in grid.cells[top, :3]]
        if len(counts) == 3 and all(map(str.isdecimal, counts)):
            return grid.only(slice(top, None))
        if len(grid.values(top)) > 2 or role_of(grid.cells[top, 0])[0]:
            break
    return None


def matches(sheet: Sheet) -> bool:
    counted = _from_counts(sheet.grid)
    return _holds_results(sheet.grid) or (
        counted is not None
        and any(cell[:1].isalpha() for cell in counted.cells[1:3, :2].array().flat)
        and _has_header(counted)
    )


def _holds_results(grid: Grid) -> bool:
    """GenAlEx adds a sheet for each analysis, which names the sheet of data."""
    return {"Data Sheet", "Data Title"} <= set(grid.cells[:6, 0])


def _has_header(counted: Grid) -> bool:
    samples, populations = (int(single_size(cell)) for cell in counted.cells[0, 1:3])
    sizes = filter(str.isdecimal, map(single_size, counted.cells[0, 3 : 3 + populations]))
    return sum(map(int, sizes)) == samples or any(
        name and not single_size(name) for name in counted.cells[1:3, 2]
    )


def read(sheet: Sheet) -> Population:
    if _holds_results(sheet.grid):
        raise UnrecognisedError(f"{sheet.report.name} holds GenAlEx's results. Import its sheet of data.")
    grid = sheet.grid
    counted = _from_counts(grid)
    if counted is None:
        raise grid.error(
            0, "GenAlEx starts with the numbers of loci, samples and populations. Check --layout."
        )
    grid = counted
    loci, samples = (int(single_size(cell)) for cell in grid.cells[0, :2])
    top = 1 if grid.cells[1, 2] and grid.rows[1] > grid.rows[0] + 1 else 2  # the row of titles may be empty
    header, body = list(grid.cells[top]), only_data_rows(grid.only(slice(top + 1, None)), grid.cells[top])
    starts = [column for column in range(2, len(header)) if header[column]]
    width = _columns_per_locus(starts, loci, header)
    groups = [
        list(range(start, min(start + width, len(header)))) for start in range(2, len(header), width)[:loci]
    ]
    markers = {_locus([header[column] for column in group]): group for group in groups}
    if len(markers) != loci or "" in markers:
        raise grid.error(
            top,
            f"cell A1 announces {loci} loci, but this row does not name {loci} different ones, evenly "
            "spaced. Correct either.",
        )
    if width == 1:
        binary = set(body.cells[:, 2 : 2 + loci].coded()[1]) <= {"0", "1", "-1", ""}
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
    return read_genotypes(sheet, table, markers, slots=width)


def _columns_per_locus(starts: list[int], loci: int, header: list[str]) -> int:
    """By the gaps between the names. Where every column has one, by the count of loci in cell A1."""
    if len(starts) >= 2 * loci > 0 and starts[: 2 * loci] == list(range(2, 2 + 2 * loci)):
        run = next((at for at, column in enumerate(starts) if column != at + 2), len(starts))
        fitting = [
            width for width in range(2, min(run // loci, MAX_PLOIDY) + 1) if _alike(header, loci, width)
        ]
        return max(fitting, default=run // loci if run % loci == 0 else 2)
    if loci > 1 and len(starts) > 1:
        spacing = min(after - before for before, after in pairwise(starts[:loci]))
        repeated = next((at for at, name in enumerate(header[2:]) if name != header[2]), 1)
        return max(spacing, repeated)
    return max(1, (starts[1] - 1 if len(starts) > 1 else len(header)) - 2)


def _alike(header: list[str], loci: int, width: int) -> bool:
    """Whether the names fall into runs of this width."""
    runs = (header[start : start + width] for start in range(2, 2 + loci * width, width))
    return all(
        len({_SLOT.sub("", name) for name in run[1:]}) == 1 and run[-1].startswith(_locus(run))
        for run in runs
    )


def _locus(names: list[str]) -> str:
    """What `Kd12-1` and `Kd12-2` have in common, or else the first name."""
    stems = {_SLOT.sub("", name) for name in names[1:]}
    if len(stems) != 1 or names[0] in stems | set(names[1:]) or not all(names):
        return names[0]
    return stem if (stem := stems.pop()) and names[0].startswith(stem) else names[0]

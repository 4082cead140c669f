"""Helium's pedigree and attribute files: a comment line, perhaps a header, then names."""

from __future__ import annotations

from ...names import squeeze
from ...population import Population
from ..columns.headers import role_of
from ..columns.table import Table
from ..sheets.grid import UnrecognisedError
from ..sheets.texts import each_distinct, filled
from .sheet import Sheet
from .table import read_archive


def matches(sheet: Sheet) -> bool:
    grid = sheet.grid
    return squeeze(grid.cells[0, 0]).startswith("heliuminput") or grid.report.name.lower().endswith(".helium")


def read(sheet: Sheet) -> Population:
    grid, options = sheet.grid, sheet.options
    declared = squeeze(grid.cells[0, 0]).removeprefix("heliuminput")
    grid = grid.only(
        slice(int(each_distinct(grid.cells[:, 0], lambda cell: cell[:1] == "#", bool).argmin()), None)
    )
    if grid.cells[0, 0][:1] == "#":
        raise UnrecognisedError(f"{grid.report.name} has only comments: no row names a plant.")
    cells = grid.cells[:, filled(grid.cells).any(axis=0)]
    header, start = list(cells[0]), 1
    if not declared.startswith("phenotype") and not any(role_of(name)[0] for name in header):
        typed = cells.shape[1] == 3 and set(cells[:, 2]) <= {"M", "F", "OTHER"}
        parents = ["Parent", "ParentType"] if typed or cells.shape[1] == 2 else ["Parent 1", "Parent 2"]
        header, start = ["LineName", *parents, *[""] * len(header)][: len(header)], 0
    table = sheet.as_told(Table(header, cells[start:], grid.rows[start:], grid.report, grid.offset))
    table.roles["id"] = [0]
    pedigree = table.roles.keys() & {"parent", "parent1", "parent2"}
    grid.report.format = "Helium pedigree" if pedigree else "Helium attributes"
    return read_archive(table, options)

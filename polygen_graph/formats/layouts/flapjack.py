"""Flapjack: a plain table under `# fj...` lines, some of which give parents."""

from __future__ import annotations

from dataclasses import replace

from ...population import Population
from ..columns.parents import read_records
from ..columns.table import Table
from ..sheets.texts import Texts
from . import table
from .sheet import Sheet


def matches(sheet: Sheet) -> bool:
    return sheet.header_row(r"fj(?:file\w*|pedigree)") is not None


def read(sheet: Sheet) -> Population:
    grid = sheet.grid
    top = next(
        (row for row in range(sheet.header_row(r"fj\w+") or 0, len(grid)) if grid.cells[row, 0][:1] != "#"), 0
    )
    sheet.report.format = "Flapjack"
    plants = table.read(replace(sheet, grid=grid.only(slice(top, None))))
    pairs: list[tuple[str, str]] = []
    rows: list[int] = []
    for row in (row for row in range(top) if grid.cells[row, 0].endswith("fjPedigree")):
        _, child, _, *parents = [*grid.values(row), "", ""]
        named = {name for line in range(top) for name in grid.values(line)[3:]} if child == "*" else set()
        children = plants.plants.index.difference(list(named), sort=False) if named else [child]
        pairs += [(each, parent) for each in children for parent in parents if parent]
        rows += [row] * (len(pairs) - len(rows))
    if not pairs:
        return plants
    pedigree = Table(["id", "parent"], Texts.of(pairs), grid.rows[rows], sheet.report)
    return replace(
        plants, records=read_records(pedigree, pedigree.body[:, 0], sheet.options.source or sheet.report.name)
    )

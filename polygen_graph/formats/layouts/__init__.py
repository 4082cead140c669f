"""One module a layout. Each tells whether a sheet is its own (`matches`) and reads it (`read`)."""

from __future__ import annotations

from collections.abc import Callable

from ...population import Population
from ..cells.words import fold
from ..columns.table import Table, find_table
from ..reading import ReadOptions
from ..sheets.grid import Grid
from . import dosage, genalex, genodive, helium, long, presence, spagedi, structure, vcf
from . import table as wide

Pending = Callable[[list[Population]], Population]
"""A sheet that can be read only in the light of the other files."""

_WITH_OWN_HEADER = {
    "vcf": vcf,
    "helium": helium,
    "spagedi": spagedi,
    "genodive": genodive,
    "genalex": genalex,
    "structure": structure,
}


def read_grid(grid: Grid, options: ReadOptions) -> Population | Pending:
    for name, layout in _WITH_OWN_HEADER.items():
        if options.format == name if options.format else layout.matches(grid):
            return layout.read(grid, options)
    return read_table(find_table(grid), options)


def read_table(table: Table, options: ReadOptions) -> Population | Pending:
    def chosen(name: str, matches: Callable[[Table], bool]) -> bool:
        return options.format == name if options.format else matches(table)

    table = _without_ignored(table, options)
    if chosen("long", long.matches):
        return long.read(table, options)
    if chosen("presence", presence.matches):
        return presence.read(table, options)
    if chosen("dosage", dosage.matches):
        return lambda others: dosage.read(table, options, others)
    return wide.read(table, options)


def _without_ignored(table: Table, options: ReadOptions) -> Table:
    unwanted = set(map(fold, options.ignore))
    kept = [column for column, name in enumerate(table.header) if not unwanted or fold(name) not in unwanted]
    if len(kept) == len(table.header):
        return table
    table.report.ignored += [name for name in table.header if fold(name) in unwanted]
    return Table(
        [table.header[at] for at in kept], table.body[:, kept], table.rows, table.report, table.offset
    )

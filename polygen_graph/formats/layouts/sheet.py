"""What a layout is given: a grid, what the curator said, and what the other files tell."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...names import fold, squeeze
from ..columns.header_row import comments_on_top, find_table, table_under
from ..columns.headers import role_of
from ..columns.plants import read_ploidies
from ..columns.table import Table
from ..reading import FileReport, ReadOptions
from ..sheets.grid import Grid, UnrecognisedError
from ..sheets.sources import Source

_HEADER_WITHIN = 60
_COLUMNS_SHOWN = 200
_ROLES = {"mother": "parent1", "father": "parent2", "marker": ""}


@dataclass
class Sheet:
    """`companions` are the files that belong with this one, by suffix. `ploidy_of` has the plants of the
    files read so far, and `known_markers` the folded names of a collection's markers. `counted` has the
    alleles that the PLINK files of this import count at each marker."""

    grid: Grid
    options: ReadOptions
    companions: Mapping[str, Source] = field(default_factory=dict)
    ploidy_of: Mapping[str, int] = field(default_factory=dict)
    known_markers: Collection[str] = ()
    counted: Mapping[str, set[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.report.outline = self.report.outline or _outline(self.grid)
        if skipped := self.options.skip_rows:
            if skipped >= self.grid.rows[-1]:
                raise UnrecognisedError(
                    f"{self.report.name} ends at row {self.grid.rows[-1]}. Check --skip-rows."
                )
            self.grid = self.grid.only(self.grid.rows > skipped)
        corner = self.grid.cells[comments_on_top(self.grid) :][:5, :8].array().tolist()
        self.report.first_cells = [[_short(cell) for cell in row] for row in corner]

    @property
    def report(self) -> FileReport:
        return self.grid.report

    @cached_property
    def table(self) -> Table:
        return self.as_told(self.whole_table())

    def whole_table(self) -> Table:
        """Where the curator says that it starts, else under the row that reads most like a header."""
        grid = self.grid
        grid.check_lengths()
        if self.options.no_header:
            return Table([""] * grid.cells.shape[1], grid.cells, grid.rows, grid.report, grid.offset)
        return find_table(grid, on_top=self.options.skip_rows is not None)

    def has_known_header(self) -> bool:
        return any(role_of(key)[0] for keys in self._keys.values() for key in keys.split())

    def header_row(self, *patterns: str) -> int | None:
        """The first row near the top that has a header for each pattern, in letters and digits."""
        for row, keys in self._keys.items():
            if all(re.search(f" (?:{pattern}) ", keys) for pattern in patterns):
                return row
        return None

    def table_under(self, row: int | None, needs: str) -> Table:
        """`needs` says what the header should have held, if none was found."""
        if row is None:
            raise InputError(f"{self.report.name} has no header row with {needs}. Check --layout.")
        self.grid.check_lengths()
        return self.as_told(table_under(self.grid, row))

    def ploidies(self, table: Table, id_column: int, usual: np.ndarray | int = 0) -> np.ndarray:
        """As the table says, else another file, else the option, else the layout."""
        stated = read_ploidies(table, replace(self.options, ploidy=None))
        elsewhere = np.array([self.ploidy_of.get(plant, 0) for plant in table.body[:, id_column]], int)
        return np.where(stated, stated, np.where(elsewhere, elsewhere, self.options.ploidy or usual))

    def as_told(self, table: Table) -> Table:
        """With the roles that the curator gave to columns, and without those to be ignored."""
        self.give_roles(table)
        if not (ignored := set(table.roles.pop("ignore", ()))):
            return table
        kept = [column for column in range(len(table.header)) if column not in ignored]
        if not kept:
            raise InputError(f"{self.report.name}: every column is ignored. Leave the file out instead.")
        place = {column: at for at, column in enumerate(kept)}
        return replace(
            table,
            header=[table.header[column] for column in kept],
            body=table.body[:, kept],
            roles={role: [place[column] for column in columns] for role, columns in table.roles.items()},
            declared=frozenset(place[column] for column in table.declared - ignored),
        )

    def give_roles(self, table: Table) -> None:
        for column in range(min(len(table.header), _COLUMNS_SHOWN)):
            cells = dict.fromkeys(filter(None, table.body[:50, column]))
            self.report.examples.setdefault(table.title(column), list(map(_short, cells))[:3])
        table.meanings = self.options.meanings()
        said = self.options.role_by_column()
        titles = (
            [fold(table.title(at)) for at in range(len(table.header))] if said or self.known_markers else []
        )
        table.declared |= {
            at for at, title in enumerate(titles) if table.header[at] and title in self.known_markers
        }
        for column, role in enumerate(map(said.get, titles)):
            if role:
                table.header[column] = table.title(column)
                table.assign(column, _ROLES.get(role, role))
                table.declared |= {column} if role == "marker" else set()
        self.report.ignored += [table.title(column) for column in sorted(table.roles.get("ignore", ()))]

    @cached_property
    def _keys(self) -> dict[int, str]:
        top = comments_on_top(self.grid)
        rows = self.grid.cells[top : top + _HEADER_WITHIN, :40].array().tolist()
        return {top + at: f" {' '.join(squeeze(cell[:40]) for cell in row)} " for at, row in enumerate(rows)}


def _outline(grid: Grid) -> list[list[str]]:
    rows, columns = (sorted({*range(size)[:24], *range(size)[-4:]}) for size in grid.cells.shape)
    cells = grid.cells[rows, columns].array().tolist()
    numbered = [[str(grid.rows[row]), *map(_short, texts)] for row, texts in zip(rows, cells, strict=True)]
    return [["", *(str(column + grid.offset + 1) for column in columns)], *numbered]


def _short(cell: str) -> str:
    return cell if len(cell) <= 30 else f"{cell[:29]}…"

"""A grid with its header found, and the meaning of each column."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..cells.words import fold, role_of
from ..reading import FileReport, Flag, listed
from ..sheets.arrays import each_distinct
from ..sheets.grid import Grid

_HEADER_WITHIN = 40
_TOTALS = ("total", "totals", "sum", "grand total")
_FOOTNOTE = re.compile(r"[*†‡].*\w \w|(?:notes?|n\.?b\.?|sources?|legend|key|remarques?) ?:", re.IGNORECASE)
_SLOT = re.compile(r"(?:allele?|all?|a|size)?[ ._]?[1-8]|(?:allele?[ ._]?)?[a-h]")
_WORD = re.compile(r"[^\W\d]")


@dataclass
class Table:
    """`rows` are the row numbers of `body` in the file. `roles` lists a role's columns, best first."""

    header: list[str]
    body: np.ndarray
    rows: np.ndarray
    report: FileReport
    offset: int = 0
    roles: dict[str, list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.roles:
            for (role, _), column in sorted((role_of(name), at) for at, name in enumerate(self.header)):
                if role:
                    self.roles.setdefault(role, []).append(column)

    def __len__(self) -> int:
        return len(self.body)

    def only(self, keep: Any) -> Table:
        return Table(self.header, self.body[keep], self.rows[keep], self.report, self.offset, self.roles)

    def first(self, role: str) -> int | None:
        return self.roles[role][0] if self.roles.get(role) else None

    def refuse_twins(self, role: str) -> None:
        """Of two columns with one header and different values, neither can be preferred."""
        first, *others = self.roles.get(role) or [0]
        for twin in (column for column in others if self.header[column] == self.header[first]):
            if (differ := self.body[:, twin] != self.body[:, first]).any():
                problem = "this header stands twice, over different values. Rename or remove one column."
                raise self.error(int(differ.argmax()), twin, problem)

    def free_columns(self) -> list[int]:
        """The columns whose header has no known meaning."""
        taken = {column for columns in self.roles.values() for column in columns}
        return [column for column in range(len(self.header)) if column not in taken]

    def title(self, column: int) -> str:
        return self.header[column] or str(column + self.offset + 1)

    def use(self, column: int, role: str) -> np.ndarray:
        self.report.used[self.title(column)] = role
        return self.body[:, column]

    def find(self, name: str, flag: str) -> int:
        """The column that an option names."""
        for names, wanted in ((self.header, name), (list(map(fold, self.header)), fold(name))):
            if wanted in names:
                return names.index(wanted)
        raise InputError(
            f"{self.report.name} has no column {name!r}. Give {flag} one of: {listed(self.header, 30)}."
        )

    def error(self, row: int, column: int, problem: str) -> InputError:
        place = f"row {self.rows[row]}, column" if self.rows[row] else f"column {self.body[row, 0]}, row"
        return InputError(f"{self.report.name}, {place} {self.title(column)}: {problem}")

    def flag(self, row: int | np.integer, column: int, plant: str, problem: str) -> None:
        self.report.flagged.append(Flag(int(self.rows[row]), self.title(column), plant, problem))

    def parse(self, column: int, convert: Callable[[str], Any]) -> np.ndarray:
        """A column converted; a ValueError becomes a message about the first cell that raises it."""

        def convert_here(text: str) -> Any:
            try:
                return convert(text)
            except ValueError as error:
                row = int(np.argmax(self.body[:, column] == text))
                raise self.error(row, column, f"{text[:80]!r} {error}.") from None

        return each_distinct(self.body[:, column], convert_here)

    def turned(self, names: int, columns: list[int]) -> Table:
        """A table with a plant per column as one with a plant per row. It has no row numbers."""
        body = np.column_stack([np.array(self.header, object)[columns], self.body[:, columns].T])
        header = ["id", *self.body[:, names]]
        return Table(header, body, np.zeros(len(body), int), self.report)


def find_table(grid: Grid) -> Table:
    """Skip titles above the header, and comments, repeated headers and totals below it."""
    top = _header_row(grid)
    header, start = list(grid.cells[top]), top + 1
    if top and _names_slots(header) and any(grid.cells[top - 1, 1:]):
        header = _join_headers(list(grid.cells[top - 1]), header)
        top -= 1
    elif start < len(grid) and _names_slots(list(grid.cells[start])) and not _has_data(grid, start):
        header = _join_headers(header, list(grid.cells[start]))
        start += 1
    body = without_furniture(grid.only(slice(start, None)), grid.cells[top])
    if _has_row_names(header, grid.widths[top], body):
        header = ["", *header[:-1]]
    else:
        _check_widths(body, header, int(grid.widths[top:start].max()))
    return _without_units(Table(header, body.cells, body.rows, grid.report, grid.offset))


def _without_units(table: Table) -> Table:
    """A row under the header that has no number, and no id or no marker name."""
    labels = [*(table.roles.get("id") or table.roles.get("name") or [0])[:1], *table.roles.get("marker", [])]
    if len(table) < 2 or any(re.search(r"\d|/", cell) for cell in table.body[0]):
        return table
    if not any(re.fullmatch(r"-?|[(\[].*[)\]]", table.body[0, column]) for column in labels):
        return table
    table.report.notes.append(f"Row {table.rows[0]} has no id and no numbers, and was left out.")
    return table.only(slice(1, None))


def _header_row(grid: Grid) -> int:
    """The row that reads most like column names; failing known names, the first that is nearly full."""
    rows = [[cell for cell in row[:200] if cell] for row in grid.cells[:_HEADER_WITHIN]]
    roles = [{role_of(cell)[0] for cell in row} - {""} if len(row) > 1 else set() for row in rows]
    words = [sum(bool(_WORD.search(cell)) for cell in row) for row in rows]
    fullest = int(np.argmax(list(map(len, rows))))
    width = len(rows[fullest])

    def score(at: int) -> int:
        names_plants = roles[at] & {"id", "name", "label"} and words[at] == len(rows[at])
        below_a_full_row = at > fullest and not (names_plants and (len(roles[at]) > 1 or width <= 3))
        return -1 if below_a_full_row else 3 * len(roles[at]) + words[at]

    best = max(range(len(rows)), key=score)
    if roles[best] and (len(rows[best]) > 2 or width <= 8):
        return best
    first = next(at for at, row in enumerate(rows) if len(row) > width / 2)
    under_sparse_names = (
        first and words[first] < len(rows[first]) / 2 and len(rows[first - 1]) > 1 and grid.cells[first, 0]
    )
    return first - 1 if under_sparse_names else first


def _has_data(grid: Grid, row: int) -> bool:
    return not all(_SLOT.fullmatch(fold(cell)) or role_of(cell)[0] for cell in grid.values(row))


def _is_long(header: list[str]) -> bool:
    return any(role_of(name)[0] == "marker" for name in header)


def _names_slots(row: list[str]) -> bool:
    """Whether a row reads `Allele 1, Allele 2, Allele 1...`, as the lower half of a header does."""
    slots = [fold(cell) for cell in row if _SLOT.fullmatch(fold(cell))]
    period = len(set(slots))
    if period < 2 or slots != slots[:period] * (len(slots) // period) or slots[0][-1] not in "1a":
        return False
    return not _is_long(row) and (len(slots) > period or slots[0].startswith("all"))


def _join_headers(upper: list[str], lower: list[str]) -> list[str]:
    header, marker = [], ""
    for above, below in zip(upper, lower, strict=True):
        marker = above or marker
        header.append(f"{marker}_{below[-1]}" if _SLOT.fullmatch(fold(below)) else below or above)
    return header


def without_furniture(body: Grid, header: np.ndarray) -> Grid:
    """Drop comments, repeats of the header, and the totals and footnotes at the end."""
    skip = np.zeros(len(body), bool)
    suspects = each_distinct(body.cells[:, 0], lambda cell: cell[:1] == "#" or cell == header[0], bool)
    for row in np.flatnonzero(suspects):
        comment = re.match(r"#(?!\d+$)", body.cells[row, 0]) and len(body.values(row)) == 1
        skip[row] = comment or (body.cells[row] == header).all()
    end = len(body) - 1
    while end > 0 and len(body.values(end)) == 1 and _FOOTNOTE.match(body.cells[end, 0]):
        skip[end] = True
        body.report.notes.append(f"Row {body.rows[end]} is a footnote and was left out.")
        end -= 1
    last = body.values(end) if end > 0 else [""]
    if fold(last[0]).rstrip(":") in _TOTALS and not any(re.search(r"\d/\d", cell) for cell in last):
        skip[end] = True
        body.report.notes.append(f"Row {body.rows[end]} is a row of totals and was left out.")
    return body.only(~skip) if skip.any() else body


def _has_row_names(header: list[str], width: int, body: Grid) -> bool:
    """R writes no header for its row names, so that the header is one field short."""
    if (
        not len(body)
        or header[-1]
        or not all(header[:-1])
        or width != len(header) - 1
        or (body.widths != width + 1).any()
    ):
        return False
    names = body.cells[:, 0]
    counted = list(names) == [str(number) for number in range(1, len(body) + 1)]
    return counted or (role_of(header[0])[0] not in ("id", "name", "label") and pd.Index(names).is_unique)


def _check_widths(body: Grid, header: list[str], width: int) -> None:
    """A stray separator shifts the cells after it, which would misread them silently."""
    overflow = body.cells[:, width:].astype(bool).any(axis=1)
    merged = "" in header[1:width]  # the blank headers of the last marker may have been trimmed
    if overflow.any() and not merged:
        raise body.error(
            int(overflow.argmax()),
            f"column {width + body.offset + 1} has a value but no header. If a cell holds the separator, put "
            'it in quotation marks (").',
        )
    named = max((at + 1 for at, name in enumerate(header) if name), default=0)
    short = body.widths < named
    if short.sum() < len(body) / 2:
        problem = "the row ends early; the cells it lacks are taken as empty"
        body.report.flagged += [
            Flag(int(body.rows[at]), "", body.cells[at, 0], problem) for at in np.flatnonzero(short)
        ]

"""Cells under a header, and the meaning of each column."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...names import fold, squeeze
from ...phrases import listed
from ...population import Calls
from ..cells.alleles import is_gap
from ..limits import LONGEST_NAME
from ..reading import FileReport, Flag
from ..sheets.texts import Texts, distinct
from .headers import role_of


def no_call_advice(text: str) -> str:
    return f'If it means no call, give --code "{text[:80]}="'


@dataclass
class Table:
    """`rows` are the row numbers of `body` in the file. `roles` lists a role's columns, best first.

    `declared` columns are markers whatever they look like. A table that was transposed, from a row for each
    marker, has the file's row of each column in `marker_rows`, and what it says of the markers in
    `marker_facts`. `meanings` are the calls that a curator says some texts stand for. Where no column
    has ids, the plants are `numbered` by their rows.
    """

    header: list[str]
    body: Texts
    rows: np.ndarray
    report: FileReport
    offset: int = 0
    roles: dict[str, list[int]] = field(default_factory=dict)
    declared: frozenset[int] = frozenset()
    marker_rows: np.ndarray | None = None
    marker_facts: pd.DataFrame | None = None
    meanings: Mapping[str, str] = field(default_factory=dict)
    numbered: bool = False

    def __post_init__(self) -> None:
        if not self.roles:
            found = ((role_of(name), at) for at, name in enumerate(self.header))
            for (role, _), column in sorted(each for each in found if each[0][0]):
                self.roles.setdefault(role, []).append(column)

    def __len__(self) -> int:
        return len(self.body)

    def only(self, keep: Any) -> Table:
        return replace(self, body=self.body[keep], rows=self.rows[keep])

    def first(self, role: str) -> int | None:
        return self.roles[role][0] if self.roles.get(role) else None

    def assign(self, column: int, role: str) -> None:
        """Give a column this role in place of any other; none if `role` is empty."""
        roles = {name: [at for at in columns if at != column] for name, columns in self.roles.items()}
        roles[role] = [column, *roles.get(role, [])]
        self.roles = {name: columns for name, columns in roles.items() if name and columns}

    def column(self, pattern: str) -> int | None:
        """The first column whose header's letters and digits match."""
        return next((at for at, name in enumerate(self.header) if re.fullmatch(pattern, squeeze(name))), None)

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
        if column or self.marker_rows is None:  # transposed, the ids are the file's header and no column
            self.report.used[self.title(column)] = role
        return self.body[:, column]

    def find(self, name: str, flag: str) -> int:
        """The column that an option names or numbers."""
        return self._place(name, flag, "column", self.header, np.arange(len(self.header)) + self.offset + 1)

    def find_row(self, name: str, flag: str, labels: int) -> int:
        return self._place(name, flag, "row", self.body[:, labels].tolist(), self.rows)

    def _place(self, name: str, flag: str, what: str, names: list[str], numbers: np.ndarray) -> int:
        """`3` is a number only if nothing has that name; `#3` always is, and `#-3` counts from the end."""
        for known, wanted in ((names, name), (list(map(fold, names)), fold(name))):
            if wanted in known:
                return known.index(wanted)
        number = int(found[1]) if (found := re.fullmatch(r"#?(-?\d{1,9})", name.strip())) else 0
        if -len(names) <= number < 0:
            return len(names) + number
        if number in numbers:
            return numbers.tolist().index(number)
        choice = listed(list(filter(None, names)), 30)
        raise InputError(
            f"{self.report.name} has no {what} {name!r}. Give {flag} its number, or one of: {choice}."
        )

    def error(self, row: int, column: int, problem: str) -> InputError:
        if self.marker_rows is None:
            place = f"row {self.rows[row]}, column {self.title(column)}"
        else:
            place = f"row {self.marker_rows[column]}, column {self.body[row, 0][:80] or 'without a header'}"
        return InputError(f"{self.report.name}, {place}: {problem}")

    def error_at(self, columns: Sequence[int], wrong: np.ndarray, problem: str) -> InputError:
        """About the first cell of these columns that a mask picks."""
        row, at = divmod(int(wrong.argmax()), len(columns))
        return self.error(row, columns[at], problem)

    def stray_word(self, row: int, columns: Sequence[int], problem: str) -> InputError:
        """About the cell with most letters, among those that make one call."""
        column = max(columns, key=lambda column: sum(map(str.isalpha, self.body[row, column])))
        word = self.body[row, column][:80]
        return self.error(row, column, f"{word!r} {problem}. {no_call_advice(word)}.")

    def marker_error(self, column: int, name: str) -> InputError:
        """About a marker's name that is empty, too long or repeated."""
        across = self.marker_rows is None
        place = (
            f"header row, column {column + self.offset + 1}" if across else f"row {self.row_of(0, column)}"
        )
        if not name:
            problem = f"these alleles have no marker name. Type it {'above' if across else 'beside'} them."
        elif len(name) > LONGEST_NAME:
            problem = f"the marker's name has more than {LONGEST_NAME:,} characters. Shorten it."
        else:
            problem = f"the marker {name} stands twice. Rename or remove one."
        return InputError(f"{self.report.name}, {place}: {problem}")

    def row_of(self, row: int | np.integer, column: int) -> int:
        return int(self.rows[row] if self.marker_rows is None else self.marker_rows[column])

    def flag(self, row: int | np.integer, column: int, plant: str, problem: str) -> None:
        self.report.flagged.append(Flag(int(self.rows[row]), self.title(column), plant, problem))

    def parse(self, column: int, convert: Callable[[str], Any]) -> np.ndarray:
        """A column converted; a ValueError becomes a message about the first cell that raises it."""
        codes, texts = distinct(self.body[:, column])
        return np.fromiter(self.convert([column], codes, texts, convert), object, len(texts))[codes]

    def convert(
        self, columns: Sequence[int], codes: np.ndarray, texts: np.ndarray, convert: Callable[[str], Any]
    ) -> list[Any]:
        """As `parse`, for the texts of many columns that were coded together."""
        values: list[Any] = []
        try:
            values += map(convert, texts.tolist())
        except ValueError as error:
            problem = f"{texts[len(values)][:80]!r} {error}."
            raise self.error_at(columns, codes == len(values), problem) from None
        return values

    def coded(self, columns: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Columns of calls, as numbers and texts. Once one code names a call, all need a meaning."""
        codes, texts = self.body[:, columns].coded()
        if not self.meanings:
            return codes, texts

        def meaning(text: str) -> str:
            if any(self.meanings.values()) and text not in self.meanings and not is_gap(text):
                raise ValueError(f"has no meaning yet. Give it one with --code. {no_call_advice(text)}")
            return self.meanings.get(text, text)

        return codes, np.array(self.convert(columns, codes, texts, meaning), object)

    def calls(self, columns: Sequence[int], cell: Callable[[str], str]) -> Calls:
        """A marker for each column, where a text alone tells its cell."""
        codes, texts = self.coded(columns)
        return Calls.coded(codes, self.convert(columns, codes, texts, cell))

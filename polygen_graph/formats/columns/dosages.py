"""From a table's columns of numbers to calls. A dosage counts the allele B; the other allele is A."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...phrases import counted
from ...population import MAX_PLOIDY, Calls, blocks, cell_text, look_up
from ..cells.alleles import is_gap
from .calls import by_ploidy
from .table import Table, no_call_advice

NEAR = 0.2  # how far an estimate may lie from a whole number
NUMBER = re.compile(r"(?:(?:1[0-3]|\d)(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?", re.ASCII)
_MISSING = -1
_NINE = 9  # a gap, except in a plant that can have so many copies


def parse_dosage(text: str) -> float:
    """NaN for a gap."""
    if NUMBER.fullmatch(text) and (value := float(text.replace(",", "."))) <= MAX_PLOIDY + 1:
        return value
    if is_gap(text) or re.fullmatch(r"[-−][129](?:[.,]0+)?", text):
        return math.nan
    raise ValueError(f"is not a dosage. Write a number from 0 to the ploidy, or NA. {no_call_advice(text)}")


class Dosages:
    """The numbers in some columns. An estimate near no whole number is left untyped, and counted."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self.table, self.columns = table, columns
        self.codes, self.texts = table.coded(columns)
        values = np.array(table.convert(columns, self.codes, self.texts, parse_dosage))
        unsure = np.abs(values - values.round()) > NEAR + 1e-9
        self.nines = values == _NINE
        unknown = np.isnan(values) | unsure | self.nines
        self.copies = np.where(unknown, _MISSING, values.round()).astype(np.int8)
        if {2, 5} <= set(self.copies.tolist()) <= {_MISSING, 0, 1, 2, 5} and self.codes.size >= 100:
            self.forget(5)
            table.report.notes.append(
                "The dosages are 0, 1, 2 and 5, so 5 is read as untyped, as in BLUPF90."
            )
        if unsure.any():
            self._count_unsure(np.where(self.nines, np.nan, values), unsure)

    def _count_unsure(self, values: np.ndarray, unsure: np.ndarray) -> None:
        uses = sum(
            np.bincount(self.codes[rows].ravel(), minlength=len(values)) for rows in blocks(*self.codes.shape)
        )
        count, total = np.dot(uses, unsure), np.dot(uses, ~np.isnan(values))
        if count > total / 2 or np.nanmax(values) < 2 - NEAR:
            raise self._error(
                unsure,
                "'{}' is no whole number, and these numbers look like shares or signals, not dosages. Give "
                "the called dosages, from 0 to the ploidy.",
            )
        self.table.report.notes.append(
            f"Left untyped: {counted(count, 'dosage')} of {total:,}, more than {NEAR} from a whole number."
        )

    def highest(self, rows: np.ndarray | None = None) -> int:
        """-1 if nothing is typed."""
        if rows is None or rows.all():
            return int(self.copies.max())
        return int(look_up(self.copies, self.codes[rows]).max(initial=_MISSING))

    def forget(self, copies: int) -> None:
        """Take a number for a gap."""
        self.copies[self.copies == copies] = _MISSING

    def usual_ploidy(self, unstated: np.ndarray) -> int:
        """The ploidy of the rows that have none: the highest dosage, if that can be one."""
        name, highest = self.table.report.name, self.highest(unstated)
        if self.highest() == 1 and any(re.fullmatch(r"[-−]1(?:[.,]0+)?", text) for text in self.texts):
            raise InputError(
                f"{name} is coded -1, 0, 1, where -1 may be a genotype or a gap. For a genotype, give "
                "--code -1=0 --code 0=1 --code 1=2."
            )
        if highest == _MISSING:
            return 0
        if highest < 2:
            raise InputError(
                f"{name} holds only 0 and 1: binary (dominant) markers, with no codominant genotypes. If "
                "they are dosages, give --ploidy."
            )
        if highest % 2 or (highest > 6 and len(set(self.copies.tolist())) < highest - 1):
            raise InputError(
                f"{name}: the highest dosage is {highest}, which leaves the ploidy open. Give --ploidy, or "
                f"if it means no call, --code {highest}=."
            )
        if set(self.copies.tolist()) == {_MISSING, 1, 2}:
            self.table.report.doubts.append(
                "no cell is 0, so 1 and 2 may be the alleles of inbred lines and not dosages. If so, give "
                "--code 1=A/A --code 2=B/B."
            )
        self.table.report.notes.append(
            f"Dosages run up to {highest}, so they are read as {highest}x. If not, give --ploidy or a ploidy "
            "column."
        )
        return highest

    def calls(self, ploidy: np.ndarray, *, other: str = "A", counts: str = "B") -> Calls:
        for level in np.unique(ploidy).tolist():
            if level < self.highest() and level < self.highest(ploidy == level):
                raise self._error(
                    self.copies > level,
                    f"a dosage of {{}} is above the ploidy, {level}. Correct it or the ploidy. If these "
                    "numbers are alleles and not dosages, give --layout table.",
                    ploidy == level,
                )

        def spell(level: int) -> list[str]:
            cells = {
                copies: cell_text(other * (level - copies) + counts * copies) for copies in range(level + 1)
            }
            return [cells.get(copies, "") for copies in np.where(self.nines, _NINE, self.copies).tolist()]

        return by_ploidy(self.codes, ploidy, spell)

    def classes(self, cells: Sequence[str] = ("A/A", "A/B", "B/B")) -> Calls:
        """Where 0, 1 and 2 stand for these three calls, whatever the ploidy."""
        if self.highest() >= len(cells):
            raise self._error(
                self.copies >= len(cells), "'{}' is none of this layout's codes. Check --layout."
            )
        return Calls.coded(
            self.codes, [cells[copies] if copies >= 0 else "" for copies in self.copies.tolist()]
        )

    def _error(self, wrong: np.ndarray, problem: str, among: np.ndarray | None = None) -> InputError:
        found = look_up(wrong, self.codes)
        row = int(np.argmax(found.any(axis=1) & (True if among is None else among)))
        at = int(found[row].argmax())
        return self.table.error(row, self.columns[at], problem.format(self.texts[self.codes[row, at]]))

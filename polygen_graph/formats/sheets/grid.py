"""A sheet of clean text cells, whatever file it came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..cells.formulas import unguarded
from ..limits import LONGEST_CELL, check_limit, long_cell
from ..reading import FileReport
from .texts import Texts, each_distinct

LONGEST_LINE = 2_000_000  # in Genepop and PLINK, a plant's whole line may come as one cell

_ROWS_AT_ONCE = 2000
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u2060\ufeff\ufffe\uffff]")


class UnrecognisedError(InputError):
    """A sheet holds no plants. Beside sheets that do, it is skipped."""


class UnknownLayoutError(UnrecognisedError):
    """A sheet may hold plants, but not in a way that we know."""


def empty_file(name: str) -> UnrecognisedError:
    advice = "row 1, column 1 should start a header such as id,ploidy,year,M1"
    return UnrecognisedError(f"{name} is empty: {advice}.")


class Block(NamedTuple):
    """Some rows: their cells one after another, as numbers into `values`, and how many each row has."""

    codes: np.ndarray
    values: list[Any]
    widths: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]]) -> Block:
        values = list(chain.from_iterable(rows))
        codes = np.arange(len(values), dtype=np.min_scalar_type(len(values)))
        return cls(codes, values, np.array(list(map(len, rows)), int))


@dataclass
class Grid:
    """The non-empty rows of a sheet.

    `rows` are their numbers in the file, `widths` how many fields each had, and `offset` the empty columns
    dropped on the left. A worksheet has no `separator`.
    """

    cells: Texts
    rows: np.ndarray
    widths: np.ndarray
    offset: int
    report: FileReport
    separator: str = ""

    @classmethod
    def of(cls, lines: Iterable[Sequence[Any]], report: FileReport) -> Grid:
        rows = iter(lines)
        return cls.of_blocks(map(Block.of, iter(lambda: list(islice(rows, _ROWS_AT_ONCE)), [])), report)

    @classmethod
    def of_blocks(cls, blocks: Iterator[Block], report: FileReport, separator: str = "") -> Grid:
        words, parts, rows, widths = _Words(), [], [], []
        above, height, left, right = 0, 0, LONGEST_LINE, 0
        for block in blocks:
            try:
                lookup = np.fromiter(map(words.__getitem__, block.values), np.uint32, len(block.values))
            except _TooLongError as error:
                raise _long_cell(block, error.args[0], report.name, above) from None
            codes, kept, first = _rectangle(block, lookup > 0, report.name)
            if len(kept):
                parts.append((codes, np.append(lookup, np.uint32(0))))
                rows.append(above + kept + 1)
                widths.append(block.widths[kept])
                height, left, right = height + len(kept), min(left, first), max(right, codes.shape[1])
            check_limit(report.name, "rows", above := above + len(block.widths))
            check_limit(report.name, "columns", right)
            check_limit(report.name, "cells", height * right)
            check_limit(report.name, "different values", len(words.number))
        if not parts:
            raise empty_file(report.name)
        cells = Texts.blank(height, right - left, list(words.number))
        while parts:
            codes, lookup = parts.pop()
            cells.fill(height := height - len(codes), lookup.take(codes[:, left:]))
        return cls(cells, np.concatenate(rows), np.concatenate(widths) - left, left, report, separator)

    def __len__(self) -> int:
        return len(self.cells)

    def only(self, keep: Any) -> Grid:
        return replace(self, cells=self.cells[keep], rows=self.rows[keep], widths=self.widths[keep])

    def values(self, row: int | np.integer) -> list[str]:
        """The non-empty cells of a row."""
        return list(filter(None, self.cells[row].tolist())) if row < len(self) else []

    def line(self, row: int) -> str:
        """A row with spaces between its cells, for the layouts in which any white space parts values."""
        return " ".join(self.values(row))

    def words(self, row: int) -> list[str]:
        return self.line(row).split()

    def counts(self, row: int) -> list[int]:
        """A row of whole numbers, or nothing if it holds anything else."""
        cells = self.words(row)
        return list(map(int, cells)) if all(re.fullmatch(r"-?\d{1,9}", cell) for cell in cells) else []

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.report.name}, row {self.rows[min(row, len(self) - 1)]}: {problem}")

    def check_lengths(self) -> None:
        if max(map(len, self.cells.words)) > LONGEST_CELL:
            too_long = each_distinct(self.cells, lambda text: len(text) > LONGEST_CELL, bool)
            for row, column in np.argwhere(too_long)[:1]:
                raise long_cell(self.report.name, self.rows[row], column + self.offset + 1)


class _Words(dict[Any, int]):
    """Each raw value's number. Values that are equal once cleaned share one."""

    def __init__(self) -> None:
        self.number = {"": 0}

    def __missing__(self, value: Any) -> int:
        if type(value) is str and len(value) > LONGEST_LINE:
            raise _TooLongError(value)
        code = self[value] = self.number.setdefault(clean(value), len(self.number))
        return code


class _TooLongError(Exception):
    pass


def _long_cell(block: Block, value: str, name: str, above: int) -> InputError:
    place, ends = int(np.argmax(block.codes == block.values.index(value))), np.cumsum(block.widths)
    row = int(np.searchsorted(ends, place, "right"))
    return long_cell(name, above + row + 1, place - ends[row] + block.widths[row] + 1)


def _rectangle(block: Block, says: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray, int]:
    """The rows that are not empty, up to the last column in use; which they are; the first column in use.

    `says` tells the values that are not empty. A short row is padded with the number after the last value's.
    """
    codes, values, widths = block
    if widths.min() == widths.max():
        codes = codes.reshape(len(widths), widths[0])
        if says.take(codes[:, :1]).all() and says.take(codes[:, -1:]).any():
            return codes, np.arange(len(widths)), 0
        used = says.take(codes)
        rows, columns = np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
        return codes[rows, : columns.max(initial=0) + 1], rows, int(columns.min(initial=LONGEST_LINE))
    places = np.flatnonzero(says.take(codes))
    row = np.repeat(np.arange(len(widths)), widths)[places]
    column = places - (np.cumsum(widths) - widths)[row]
    in_use = np.bincount(row, minlength=len(widths)) > 0
    shape = int(in_use.sum()), int(column.max(initial=0)) + 1
    check_limit(name, "cells", shape[0] * shape[1])
    padded = np.full(shape, len(values), codes.dtype)
    padded[(np.cumsum(in_use) - 1)[row], column] = codes[places]
    return padded, np.flatnonzero(in_use), int(column.min(initial=LONGEST_LINE))


def clean(value: Any) -> str:
    """A cell as trimmed, composed text on one line."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = " ".join(
                unicodedata.normalize("NFC", _INVISIBLE.sub("", value).translate(_FULL_WIDTH)).split()
            )
        value = value.strip()
        return unguarded(value) if value[:1] == "'" else value
    if value is None or value != value:
        return ""
    if isinstance(value, bool | float | Decimal) and -1e18 < value < 1e18 and value == int(value):
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, list | tuple):
        return "; ".join(map(clean, value))
    return clean(str(value))

"""A sheet of clean text cells, whatever file it came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells.formulas import unguarded
from ..limits import check_limit
from ..reading import FileReport
from .arrays import filled

_ROWS_AT_ONCE = 200
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u2060\ufeff\ufffe\uffff]")


class UnrecognisedError(InputError):
    """A sheet holds no plants. Beside sheets that do, it is skipped."""


@dataclass
class Grid:
    """The non-empty rows of a sheet.

    `rows` are their numbers in the file, `widths` how many fields each had, and `offset` the empty columns
    dropped on the left.
    """

    cells: np.ndarray
    rows: np.ndarray
    widths: np.ndarray
    offset: int
    report: FileReport

    @classmethod
    def of(cls, lines: Iterable[Sequence[Any]], report: FileReport) -> Grid:
        blocks, widths = _blocks(iter(lines), report.name)
        cells = np.full((len(widths), max(widths, default=0)), "", object)
        start = 0
        for block in blocks:
            cells[start : start + len(block), : block.shape[1]] = block
            start += len(block)
        return cls.of_cells(cells, np.array(widths), report)

    @classmethod
    def of_cells(cls, cells: np.ndarray, widths: np.ndarray, report: FileReport) -> Grid:
        used = filled(cells)
        rows, columns = np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
        if not len(rows):
            raise UnrecognisedError(
                f"{report.name} is empty: row 1, column 1 should start a header such as id,ploidy,year,M1."
            )
        left = int(columns[0])
        kept = rows if len(rows) < len(cells) else slice(None)
        return cls(cells[kept, left : columns[-1] + 1], rows + 1, widths[rows] - left, left, report)

    def __len__(self) -> int:
        return len(self.cells)

    def only(self, keep: Any) -> Grid:
        return Grid(self.cells[keep], self.rows[keep], self.widths[keep], self.offset, self.report)

    def values(self, row: int | np.integer) -> list[str]:
        """The non-empty cells of a row."""
        return [cell for cell in self.cells[row] if cell] if row < len(self) else []

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.report.name}, row {self.rows[min(row, len(self) - 1)]}: {problem}")


def _blocks(lines: Iterator[Sequence[Any]], name: str) -> tuple[list[np.ndarray], list[int]]:
    """Clean the rows a few at a time, which keeps the garbage collector idle and memory low."""
    blocks, widths, widest = [], list[int](), 1
    tidy = Cleaned().__getitem__
    while chunk := list(islice(lines, _ROWS_AT_ONCE)):
        lengths = list(map(len, chunk))
        widths += lengths
        width = max(lengths)
        widest = max(widest, width)
        check_limit(name, "rows", len(widths))
        check_limit(name, "cells", len(widths) * widest)
        if min(lengths) < width:
            chunk = [[*line, *[""] * (width - len(line))] for line in chunk]
        block = np.fromiter(map(tidy, chain.from_iterable(chunk)), object, len(chunk) * width)
        blocks.append(block.reshape(len(chunk), width))
    return blocks, widths


class Cleaned(dict[Any, str]):
    """Cells by raw value, so that equal cells share one string."""

    def __missing__(self, value: Any) -> str:
        text = clean(value)
        self[value] = text
        return text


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

"""A sheet of clean text cells, whatever file it came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .limits import check_limit
from .reading import FileReport
from .spreadsheets import unguarded

_CELLS_AT_ONCE = 200_000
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
        filled = cells.astype(bool)
        rows, columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
        if not len(rows):
            raise UnrecognisedError(
                f"{report.name} is empty: row 1, column 1 should start a header such as id,ploidy,year,M1."
            )
        left = int(columns[0])
        return cls(cells[rows, left : columns[-1] + 1], rows + 1, np.array(widths)[rows] - left, left, report)

    def __len__(self) -> int:
        return len(self.cells)

    def only(self, keep: Any) -> Grid:
        return Grid(self.cells[keep], self.rows[keep], self.widths[keep], self.offset, self.report)

    def values(self, row: int | np.integer) -> list[str]:
        """The non-empty cells of a row."""
        return [cell for cell in self.cells[row] if cell] if row < len(self) else []

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.report.name}, row {self.rows[min(row, len(self) - 1)]}: {problem}")


def _blocks(lines: Any, name: str) -> tuple[list[np.ndarray], list[int]]:
    """Clean the rows a block at a time, so that equal cells share one string."""
    blocks, widths, widest = [], list[int](), 1
    tidy = cache(clean)
    while chunk := list(islice(lines, max(1, _CELLS_AT_ONCE // widest) if widths else 1)):
        lengths = list(map(len, chunk))
        widths += lengths
        width = max(lengths)
        widest = max(widest, width)
        check_limit(name, "rows", len(widths))
        check_limit(name, "cells", len(widths) * widest)
        flat: list[Any] = []
        for line in chunk:
            flat += line if len(line) == width else [*line, *[""] * (width - len(line))]
        kinds = set(map(type, flat))
        if not kinds <= {str, float}:  # True and 1.0 would count as one value
            flat = [cell if type(cell) in (str, float) else clean(cell) for cell in flat]
        blocks.append(np.fromiter(map(tidy, flat), object, len(flat)).reshape(len(chunk), width))
    return blocks, widths


def clean(value: Any) -> str:
    """A cell as trimmed, composed text on one line."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", value)).split())
        value = value.strip()
        return unguarded(value) if value[:1] == "'" else value
    if value is None or value != value:
        return ""
    if isinstance(value, float | Decimal) and -1e18 < value < 1e18 and value == int(value):
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, list):
        return "; ".join(map(clean, value))
    return clean(str(value))


def each_distinct(values: np.ndarray, convert: Callable[[Any], Any], dtype: Any = object) -> np.ndarray:
    """`convert` applied to an array, once for each distinct value."""
    codes, distinct = pd.factorize(values.ravel())
    return np.fromiter(map(convert, distinct), dtype, len(distinct))[codes].reshape(values.shape)


def whole_numbers(texts: np.ndarray) -> np.ndarray:
    """`12.0` is `12` where all the numbers of a column end so, as after a trip through floating point."""
    numbers = [
        text for text in pd.unique(texts) if text[:1].isdigit() and re.fullmatch(r"\d+(?:\.\d+)?", text)
    ]
    if not numbers or not all(text.endswith(".0") for text in numbers):
        return texts
    whole = {text: text[:-2] for text in numbers}
    return each_distinct(texts, lambda text: whole.get(text, text))

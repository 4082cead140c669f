"""CSV as Excel on Windows opens it with a double click."""

from __future__ import annotations

import csv
import io
import re
from itertools import chain, islice

from ..cells.formulas import guarded

_DECIMAL = re.compile(r"-?\d+(?:\.\d+)?e[-+]\d+|-?\d+\.\d+")
_NAMING = re.compile(r"ids?\d?|.*(?:name|child|parent|mother|father)\d?|sample|marker|duplicate_of")
_INNER_FORMULA = re.compile(r"[;,\n][\s\"]*[=@+-]")
_TELLING_ROWS = 1000


def for_excel(table: bytes, semicolons: bool) -> bytes:
    """With a byte-order mark, without which accents break. With `semicolons`, decimals have a comma.

    Excel may split the lines at another separator than ours, so no part of a cell may start a formula.
    """
    rows = csv.reader(io.StringIO(table.decode(), newline=""))
    header, first = next(rows, []), list(islice(rows, _TELLING_ROWS))
    decimals = [
        at
        for at, title in enumerate(header if semicolons else ())
        if not _NAMING.fullmatch(title) and all(not row[at] or _DECIMAL.fullmatch(row[at]) for row in first)
    ]
    written = io.StringIO()
    writer = csv.writer(written, delimiter=";" if semicolons else ",")
    for row in chain([header], first, rows):
        for at in decimals:
            row[at] = row[at].replace(".", ",") if _DECIMAL.fullmatch(row[at]) else row[at]
        writer.writerow(map(_harmless, row) if _INNER_FORMULA.search("\0".join(row)) else row)
    return written.getvalue().encode("utf-8-sig")


def _harmless(cell: str) -> str:
    first, *rest = re.split(r"(?<=[;,\n])", cell)
    bare = [part.lstrip('"').rstrip(";,\n") for part in rest]
    return first + "".join(
        "'" * (guarded(each) != each) + part for each, part in zip(bare, rest, strict=True)
    )

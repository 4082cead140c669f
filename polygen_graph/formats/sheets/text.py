"""Text files, in any encoding and with any separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..limits import check_limit
from ..reading import FileReport
from .arrays import each_distinct
from .grid import Cleaned, Grid

LARGE = 1_000_000  # characters

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_PAGES = {"cp1252": "Windows", "mac_roman": "Mac", "cp850": "DOS"}
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿœšžßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝŒŠŽ‘’“”–—…°º×®™©µ±«»€§\xa0")
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{4}|[a-z][À-ÖØ-ÞŒŠŽ]|[a-z][‘“”…][a-z]|\b[ŠŽ][a-z]*[ŠŽ]")
_QUOTED = re.compile(r'"[^"]*"')


def decode(data: bytes, encoding: str | None, report: FileReport) -> str:
    """A byte-order mark is believed first, then the option. A Western code page is assumed only aloud."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    start = data[:2000]
    if not encoding and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(
                f"{report.name}, row {row} is not {encoding} text. Save it as UTF-8, or give --encoding."
            ) from None
        _refuse_binary(start.decode("latin-1"), report.name)
        text = _decode_legacy(data, row, report)
    _refuse_binary(text[:2000], report.name)
    return text


def _refuse_binary(start: str, name: str) -> None:
    if start.startswith("%PDF") or len(re.findall("[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(f"{name} is neither text nor a workbook. Save the table as CSV or Excel.")


def _decode_legacy(data: bytes, row: int, report: FileReport) -> str:
    for page, system in _WESTERN_PAGES.items():
        text = data.decode(page, "replace")
        if set(re.findall(r"[^\x00-\x7f]", text)) <= _WESTERN and not _GARBLED.search(text):
            word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
            report.notes.append(
                f"Not UTF-8: read as Western {system} text ({page}), as in {word and word[0]!r}. "
                "If that is misspelled, give --encoding."
            )
            return text
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:200_000]).best()
    raise InputError(
        f"{report.name}, row {row}: the text is not UTF-8 and its code page is unclear. Save it as UTF-8, "
        f"or give --encoding (perhaps {guess.encoding if guess else 'cp1250'})."
    )


def text_grid(text: str, report: FileReport) -> Grid:
    check_limit(report.name, "rows", max(text.count("\n"), text.count("\r")) - 1)
    if "```" in text:
        text = re.sub(r"(?m)^```\w*", "", text)
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if len(text) > LARGE and (cells := _rectangle(text, separator, report.name)) is not None:
        return Grid.of_cells(cells, np.full(len(cells), cells.shape[1]), report)
    return Grid.of(_fields(text, separator, report.name), report)


def _rectangle(text: str, separator: str, name: str) -> np.ndarray | None:
    """pandas reads several times faster, but hides uneven rows: it serves where all are provably even."""
    lines = text.count("\n") + (not text.endswith("\n"))
    width = text.count(separator, 0, text.find("\n")) + 1
    if (
        separator == " "
        or "\0" in text
        or not 1 < width < 1000
        or text.count(separator) != lines * (width - 1)
    ):
        return None
    check_limit(name, "cells", lines * width)
    data = io.BytesIO(text.encode(errors="replace"))
    try:
        frame = pd.read_csv(
            data,
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return None
    if frame.shape != (lines, width):
        return None
    tidy = Cleaned().__getitem__
    return np.array([each_distinct(frame[column].to_numpy(), tidy) for column in frame]).T


def _separator(text: str) -> str:
    """The character that splits most of the first lines, and most evenly; a space only failing all others."""
    lines = (line for line in io.StringIO(text[:4_000_000], newline=None) if line.strip())
    sample = [_QUOTED.sub("", line) for line in islice(lines, 300) if not line.startswith(("##", "//"))]

    def fit(separator: str) -> int:
        counts = Counter(count for line in sample if (count := line.count(separator)))
        return counts.total() + max(counts.values(), default=0)

    best = max("\t;,|", key=fit)
    return " " if fit(best) < min(len(sample), 6) and fit(" ") > max(fit(best), len(sample)) else best


def _fields(text: str, separator: str, name: str) -> Iterator[list[str]]:
    source = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline=None)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    try:
        yield from _checking_quotes(reader, separator, name) if '"' in text else reader
    except csv.Error:
        raise InputError(
            f'{name}, row {reader.line_num}: a cell is far too long. Close any open quotation mark (") above.'
        ) from None


def _checking_quotes(reader: Any, separator: str, name: str) -> Iterator[list[str]]:
    line = 0
    for row, fields in enumerate(reader, 1):
        line += 1
        if reader.line_num > line:
            line = reader.line_num
            _check_quotes(fields, separator, f"{name}, row {row}")
        yield fields


def _check_quotes(fields: list[str], separator: str, place: str) -> None:
    """A cell may hold line breaks, but not whole rows of the table."""
    for column, cell in enumerate(fields, 1):
        later_lines = cell.rstrip("\n").split("\n")[1:]
        if later_lines and all(
            line.count(separator) >= max(1, len(fields) - 1) for line in later_lines[:-1] or later_lines
        ):
            raise InputError(
                f'{place}, column {column}: a quotation mark (") is not closed. Close or remove it.'
            )

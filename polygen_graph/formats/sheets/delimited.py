"""Text files, with any separator."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ..limits import LIMITS, check_limit
from ..reading import FileReport
from .encodings import NotUtf8Error, Opener, lines_of, western_page
from .fields import split
from .grid import Grid

_QUOTED = re.compile(r'"[^"]*"')
_VCF = re.compile(rb'\s*"?(?:##fileformat=vcf|#chrom\b)', re.IGNORECASE)


def text_grid(source: Opener, report: FileReport, encoding: str | None = None, size: int = 0) -> Grid:
    """`size` is the length of the text, where reading it twice is cheap."""
    try:
        return _grid(source, report, encoding, size)
    except NotUtf8Error as error:
        return _grid(source, report, western_page(source, error.args[0], report), size)


def grid_of_words(lines: Iterable[str], report: FileReport) -> Grid:
    """Lines cut at every space."""
    return Grid.of_blocks(split(_in_chunks(iter(lines)), " ", report.name), report, " ")


def as_words(grid: Grid) -> Grid:
    """A sheet in which spaces part the values, whatever else does."""
    if not any(" " in word for word in grid.cells.words) and grid.separator == " ":
        return grid
    words = grid_of_words(map(grid.line, range(len(grid))), grid.report)
    return replace(words, rows=grid.rows[words.rows - 1])


def _in_chunks(lines: Iterator[str]) -> Iterator[bytes]:
    while some := list(islice(lines, 200)):
        yield "\n".join([*some, ""]).encode()


def _grid(source: Opener, report: FileReport, encoding: str | None, size: int) -> Grid:
    chunks = map(_without_fences, lines_of(source, encoding, report.name))
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) > 100_000:
            break
    if declared := re.match(rb'"?sep=([\t -~])"?[^\S\n]*(?=\n)', head, re.IGNORECASE):
        separator, head = declared[1].decode(), head[declared.end() :]
    else:
        separator = _separator(head[:4_000_000].decode(errors="ignore"))
    if size > LIMITS["cells"]:
        _check_ahead(source, separator, report.name)
    blocks = split(chain([head or b"\n"], chunks), separator, report.name, vcf=bool(_VCF.match(head)))
    return Grid.of_blocks(blocks, report, separator)


def _check_ahead(source: Opener, separator: str, name: str) -> None:
    """Counting is many times quicker than reading."""
    cells = 0
    with source() as file:
        while separator != " " and (piece := file.read(1 << 20)):
            cells += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord(separator)))
            check_limit(name, "cells", cells)


def _without_fences(chunk: bytes) -> bytes:
    return re.sub(rb"(?m)^```\w*", b"", chunk) if b"`" in chunk else chunk


def _separator(text: str) -> str:
    """The character that splits most of the first lines, and most evenly; a space only failing all others."""
    lines = (line for line in io.StringIO(text) if line.strip() and not line.startswith(("##", "#%", "//")))
    sample = [_QUOTED.sub("", line) for line in islice(lines, 300)]

    def fit(separator: str) -> int:
        counts = Counter(count for line in sample if (count := line.count(separator)))
        return counts.total() + max(counts.values(), default=0)

    best = max("\t;,|", key=fit)
    return " " if fit(best) < min(len(sample), 6) and fit(" ") > max(fit(best), len(sample)) else best

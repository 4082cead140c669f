"""Lines of text cut into fields, without a Python object for each.

pandas' reader hides rows of uneven length and is slow with thousands of columns. Here NumPy finds the
separators and numbers the fields by their bytes. Where quotation marks need more thought, `csv` takes over.
"""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from operator import mul
from typing import TypeVar

import numpy as np
import pandas as pd

from ...errors import InputError
from ..limits import check_limit, long_cell
from .grid import LONGEST_LINE, Block
from .texts import distinct_rows

_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)
_LONGEST_KEY = 32  # bytes; longer fields are few
_NEW_LINE, _COLON, _HASH = b"\n:#"
_SIMPLY_QUOTED = re.compile(r' *"([^"]*)" *')
_FIRST_SAMPLE = 9
_THREADS = 2  # NumPy and pandas work without the interpreter's lock
_T = TypeVar("_T")


def split(chunks: Iterator[bytes], separator: str, name: str, *, vcf: bool = False) -> Iterator[Block]:
    """Each chunk is whole lines of UTF-8. Of a VCF's samples, the values of unused keys are emptied."""
    above = 0
    with ThreadPoolExecutor(_THREADS) as pool:
        started = _ahead((chunk, pool.submit(_split_simply, chunk, separator, name, vcf)) for chunk in chunks)
        for chunk, simple in started:
            try:
                block = simple.result()
            except _LongCellError as error:
                raise long_cell(name, above + error.args[0], error.args[1]) from None
            if block is None:
                rows = _split_quoted(chunk, (later for later, _ in started), separator, name, above)
                block = _compact(Block.of([_used_values(row) if vcf else row for row in rows]))
            above += len(block.widths)
            yield block


class _LongCellError(Exception):
    """With its row in the chunk, and its column."""


def _compact(block: Block) -> Block:
    codes, values = pd.factorize(np.array(block.values, object))
    return Block(codes.astype(np.min_scalar_type(len(values))), values.tolist(), block.widths)


def _ahead(items: Iterator[_T]) -> Iterator[_T]:
    """The same items, each made a little before it is asked for."""
    waiting = deque(islice(items, _THREADS))
    for item in items:
        waiting.append(item)
        yield waiting.popleft()
    yield from waiting


def _split_simply(chunk: bytes, separator: str, name: str, vcf: bool) -> Block | None:
    """None if a quoted cell may hold a separator, a line break or a quotation mark."""
    if len(chunk) > LONGEST_LINE * 4:
        check_limit(name, "columns", chunk.count(separator.encode()) // chunk.count(b"\n"))
    padded = chunk + bytes(8)
    data = np.frombuffer(padded, np.uint8)
    ends = np.flatnonzero((data == ord(separator)) | (data == _NEW_LINE))
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths, last = ends - starts, data.take(ends) == _NEW_LINE
    if separator == " ":  # a run of spaces is one separator
        kept = (lengths > 0) | last
        starts, lengths, last = starts[kept], lengths[kept], last[kept]
    row_ends = np.flatnonzero(last) + 1
    widths = np.diff(row_ends, prepend=0)
    if lengths[longest := int(lengths.argmax())] > LONGEST_LINE:
        row = int(np.searchsorted(row_ends, longest, "right"))
        raise _LongCellError(row + 1, longest - (row_ends - widths)[row] + 1)
    codes, words = (
        _vcf_numbered(padded, starts, lengths, widths) if vcf else _numbered(padded, starts, lengths)
    )
    if b'"' in chunk:
        for at, word in enumerate(words):
            if '"' in word and word.lstrip(" ")[0] == '"':
                if not (quoted := _SIMPLY_QUOTED.fullmatch(word)):
                    return None
                words[at] = quoted[1]
    return Block(codes, words, widths)


def _numbered(padded: bytes, starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Equal fields get one number: by their first eight bytes, then by the next eight, and so on."""
    eights = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))

    def numbers(at: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, int]:
        codes, keys = pd.factorize(eights[at] & _MASKS.take(left, mode="clip"), size_hint=1024)
        return codes, len(keys)

    codes, count = numbers(starts, lengths)
    longer = np.flatnonzero(lengths > 8)
    for done in range(8, _LONGEST_KEY if len(longer) else 0, 8):
        more, kinds = numbers(starts[longer] + done, lengths[longer] - done)
        joined, pairs = pd.factorize(codes[longer] * kinds + more, size_hint=1024)
        codes[longer], count = joined + count, count + len(pairs)
        longer = longer[lengths[longer] > done + 8]
    codes[longer], count = np.arange(count, count + len(longer)), count + len(longer)
    example = np.full(count, -1)
    example[codes] = np.arange(len(codes))
    if (example < 0).any():  # the number of a mere beginning
        codes, example = (np.cumsum(example >= 0) - 1).take(codes), example[example >= 0]
    count, first = len(example), starts[example]
    spans = zip(first.tolist(), (first + lengths[example]).tolist(), strict=True)
    if count > len(codes) / 100 and padded.isascii():  # then one decoding is quicker than many
        text = padded.decode()
        words = [text[start:end] for start, end in spans]
    else:
        words = [padded[start:end].decode() for start, end in spans]
    return codes.astype(np.min_scalar_type(count)), words


def _used_keys(format: str) -> list[bool]:
    """Up to the last one used. The others would make nearly every field a text of its own."""
    keys = format.upper().split(":")
    used = [key in ("GT", "DP", "FT", "AD" if "AD" in keys else "PL") for key in keys]
    return used[: max(np.flatnonzero(used), default=0) + 1]


def _vcf_numbered(
    padded: bytes, starts: np.ndarray, lengths: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """As `_numbered`, with each sample's field numbered by the values of its used keys."""
    formats, kind = {"": 0}, np.zeros(len(starts), np.uint16)
    for first, width in zip((np.cumsum(widths) - widths).tolist(), widths.tolist(), strict=True):
        if width > _FIRST_SAMPLE and padded[starts[first]] != _HASH:
            at = first + _FIRST_SAMPLE - 1
            format = padded[starts[at] : starts[at] + lengths[at]].decode()
            if sum(_used_keys(format)) <= format.count(":") and '"' not in format:
                kind[at + 1 : first + width] = formats.setdefault(format, len(formats))
    if len(formats) == 1:
        return _numbered(padded, starts, lengths)
    colons = np.append(np.flatnonzero(np.frombuffer(padded, np.uint8) == _COLON), len(padded))
    codes, words = np.empty(len(starts), np.uint32), list[str]()
    for format, number in formats.items():
        some = np.flatnonzero(kind == number)
        if format:
            found, texts = _by_used_keys(padded, starts[some], lengths[some], colons, _used_keys(format))
        else:
            found, texts = _numbered(padded, starts[some], lengths[some])
        codes[some] = found.astype(np.uint32) + len(words)
        words += texts
    return codes.astype(np.min_scalar_type(len(words))), words


def _by_used_keys(
    padded: bytes, starts: np.ndarray, lengths: np.ndarray, colons: np.ndarray, used: list[bool]
) -> tuple[np.ndarray, list[str]]:
    ends, first_colon, values = starts + lengths, np.searchsorted(colons, starts), []
    for place, is_used in enumerate(used):
        stops = np.minimum(colons.take(first_colon + place, mode="clip"), ends)
        values.append(
            _numbered(padded, starts, stops - starts) if is_used else (np.zeros(len(ends), int), [""])
        )
        starts = np.minimum(stops + 1, ends)
    codes, examples = distinct_rows([codes for codes, _ in values])
    columns = [np.array(texts, object)[found[examples]] for found, texts in values]
    return codes, [":".join(parts).rstrip(":") for parts in zip(*columns, strict=True)]


def _used_values(row: list[str]) -> list[str]:
    if len(row) <= _FIRST_SAMPLE or row[0].startswith("#"):
        return row
    used = _used_keys(row[_FIRST_SAMPLE - 1])
    return row[:_FIRST_SAMPLE] + [":".join(map(mul, field.split(":"), used)) for field in row[_FIRST_SAMPLE:]]


def _split_quoted(
    chunk: bytes, later: Iterator[bytes], separator: str, name: str, above: int
) -> list[list[str]]:
    """The rows of this chunk, and of later ones as long as a quoted cell runs on into them."""
    left = 0

    def lines() -> Iterator[str]:
        nonlocal left
        part = chunk
        while part:
            texts = part.decode().split("\n")[:-1]
            left = len(texts)
            for text in texts:
                left -= 1
                yield text + "\n"
            part = next(later, b"")

    reader, rows, line = csv.reader(lines(), delimiter=separator, skipinitialspace=True), [], 0
    try:
        for fields in reader:
            rows.append(fields)
            if reader.line_num > line + 1:
                _check_quotes(fields, separator, f"{name}, row {above + len(rows)}")
            line = reader.line_num
            if not left:
                break
    except csv.Error:
        raise InputError(
            f'{name}, row {above + len(rows) + 1}: a cell is far too long. Close any open quotation mark (").'
        ) from None
    return rows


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

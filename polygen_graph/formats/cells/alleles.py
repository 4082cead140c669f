"""From allele cells as typed to canonical genotype cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from ...population import UNCALLED, cell_text
from ..columns.table import Table
from ..sheets.arrays import distinct, distinct_rows, each_distinct
from .words import fold, is_not_known

BLANK, FAILED = "", "-"  # an unused slot, and a slot that holds 0, -9, NA or the like
_GAPS = frozenset((BLANK, FAILED, UNCALLED))
_TIDY = re.compile(r"[1-9]\d{0,5}(?:/[1-9]\d{0,5})*", re.ASCII)
_NUMBER = re.compile(r"\d+(?:\.\d*)?(?:e\+?\d\d?)?", re.ASCII)
_SIZE = re.compile(r"\d+(?:\.\d+|-\d)?", re.ASCII)
_DATE = re.compile(
    r"(?:19|20)\d\d-\d\d-\d\d.*|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d|\d\d?-[a-z]{3}|[a-z]{3}-\d\d"
)
_SEPARATOR = re.compile(r"\s*(?:[/|;:,+]|(?<=\w)-(?=\w)(?!(?<=\d{3}-)\d\b)|(?<=\w) - (?=\w))\s*|\s+")


def tokens(text: str) -> tuple[str, ...]:
    """A cell's slots: alleles, `BLANK`, `FAILED` or `UNCALLED`. A ValueError if it is no genotype."""
    if _TIDY.fullmatch(text):
        return tuple(text.split("/"))
    key = fold(text)
    if not text or (key != "n/d" and is_not_known(key)) or key in ("failed", "fail", "no call", "nocall"):
        return (FAILED if text else BLANK,)
    if _DATE.fullmatch(key):
        raise ValueError(
            "is a date, not alleles. A spreadsheet may have changed it: format the column as text"
        )
    if re.fullmatch(r"[1-9][,. ](?!000)\d{3}", key):
        key = key[0] + key[2:]
    if re.fullmatch(r"\d{2,},(?:\d|00)|\d,0", key):
        key = key.replace(",", ".")
    if _NUMBER.fullmatch(key):
        return (_token(key),)
    bare = re.sub(r"(?<=\d) ?(?:bp|pb)\b|[()\[\]*]", "", text if text.isascii() else key.upper())
    return tuple(_token(part) if part else FAILED for part in _SEPARATOR.split(bare.strip()))


def _token(text: str) -> str:
    key = text.lower()
    if _NUMBER.fullmatch(key):
        return f"{float(key):.12g}" if float(key) else FAILED
    if key in ("?", "ol", "null"):
        return UNCALLED
    if is_not_known(key) or key == "-1":
        return FAILED
    if not re.fullmatch(r"\w[\w.'-]*", text):
        raise ValueError("is not a genotype. Write alleles as 120/124, or leave the cell empty")
    return text


def called(slots: Sequence[str]) -> list[str]:
    return [slot for slot in slots if slot not in _GAPS]


def single_size(text: str) -> str:
    """The size that a cell holds, however it is written; else nothing."""
    try:
        slots = tokens(text)
    except ValueError:
        return ""
    return slots[0] if len(slots) == 1 and is_size(slots[0]) else ""


def is_size(allele: str) -> bool:
    """`120`, `9.3`, or a variant such as `246-2`."""
    return bool(_SIZE.fullmatch(allele))


def repeats_alleles(table: Table, groups: Sequence[Sequence[int]]) -> bool:
    """Whether homozygotes are written out as `120, 120`, so that a lone `120` means that something failed."""
    for first, second, *_ in (group for group in groups if len(group) > 1):
        same = table.body[table.body[:, first] == table.body[:, second], first]
        if any(
            text[:1].isalnum() and text.strip("0.,") and not is_not_known(text) for text in distinct(same)[1]
        ):
            return True
    return False


def read_marker(
    table: Table, columns: Sequence[int], ploidy: np.ndarray, *, repeats: bool, slots: int = 0
) -> np.ndarray:
    """One marker's cells from its one or more columns. `slots` is their number if empty ones were dropped."""
    block = table.body[:, columns]
    codes, texts = distinct(block)
    try:
        parsed = [tokens(text) for text in texts]
    except ValueError:
        for column in columns:
            table.parse(column, tokens)
        raise
    parsed = _check_letters(table, columns, list(texts), parsed, np.bincount(codes.ravel()))
    codes.sort(axis=1)
    padding = (BLANK,) * (slots - len(columns))
    gapped = np.array([not _GAPS.isdisjoint(cell) for cell in parsed], bool)[codes].any(axis=1)
    ploidy = np.where(gapped | bool(padding), ploidy, 0)  # it matters only beside a gap
    kinds, first = distinct_rows([*codes.T, ploidy])
    by_column = [map(parsed.__getitem__, column) for column in codes[first].T.tolist()]
    joined = map(sum, zip(*by_column, strict=True), repeat(padding))
    cells = list(map(genotype, joined, ploidy[first].tolist(), repeat(repeats)))
    return np.array(cells, object)[kinds]


def genotype(slots: tuple[str, ...], ploidy: int = 0, repeats: bool = False) -> str:
    """Gaps are padding, except beside the one called allele of two."""
    if "".join(slots).isdecimal() and slots.count(BLANK) < max(1, len(slots) - 1):
        return "/".join(sorted(filter(None, slots), key=int))  # what `cell_text` gives, only faster
    alleles = called(slots)
    one_failed = slots.count(FAILED) == 1
    one_expected = repeats and len(slots) > 1 and 2 in (len(slots), ploidy)
    half_called = UNCALLED in slots or (len(alleles) == 1 and (one_failed or one_expected))
    if half_called and not 0 < ploidy <= len(alleles):
        alleles.append(UNCALLED)
    return cell_text(alleles)


def _check_letters(
    table: Table, columns: Sequence[int], texts: list[str], parsed: list[tuple[str, ...]], counts: np.ndarray
) -> list[tuple[str, ...]]:
    """A word among sizes is a slip. Among letters, `a` is `A` unless some plant carries both."""
    words = {allele for allele in called(list(set().union(*parsed))) if not is_size(allele)}
    if not words:
        return parsed
    wordy = np.array([not words.isdisjoint(cell) for cell in parsed])
    sized = np.array([any(map(is_size, cell)) for cell in parsed])
    if counts[sized & ~wordy].sum() >= counts[wordy].sum():
        text = texts[int(wordy.argmax())]
        row, at = np.argwhere(table.body[:, columns] == text)[0]
        raise table.error(
            row, columns[at], f"{text[:80]!r} is not an allele size. Correct it, or empty the cell."
        )
    if len({word.upper() for word in words}) == len(words):
        return parsed
    rows = each_distinct(table.body[:, columns], tokens).sum(axis=1)
    if any(len(set(row)) > len({slot.upper() for slot in row}) for row in set(rows)):
        return parsed
    return [tuple(slot.upper() for slot in cell) for cell in parsed]

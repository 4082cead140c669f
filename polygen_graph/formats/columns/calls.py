"""From a table's columns of alleles to calls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import repeat

import numpy as np

from ...population import Calls, blocks, look_up
from ..cells.alleles import BLANK, GAPS, genotype, tidy_cell, tokens
from ..cells.letters import counts_from_zero, spelled_out
from ..cells.words import is_not_known
from ..sheets.texts import distinct_rows
from .table import Table, no_call_advice

Slots = tuple[str, ...]


def read_calls(
    table: Table,
    groups: Sequence[Sequence[int]],
    ploidy: np.ndarray,
    *,
    slots: int = 0,
    deletions: bool = False,
) -> tuple[Calls, np.ndarray]:
    """A marker for each group of columns, and each row's ploidy where calls such as `AAAG` spell it.

    `slots` is a marker's number of columns, if empty ones were dropped. With `deletions`, `-` is an allele.
    """
    columns = [column for group in groups for column in group]
    codes, texts = table.coded(columns)
    whole = len(columns) == len(groups)
    spelled = spelled_out(texts.tolist(), whole=whole, deletions=deletions)
    if spelled and counts_from_zero(texts.tolist()):
        table.report.notes.append(
            "Alleles are 0 and 1 throughout, so 0 is an allele: they are read as A and B."
        )
    written = [spelled.get(text, text) for text in texts.tolist()] if spelled else texts.tolist()
    tidy = list(map(tidy_cell, written)) if whole else [""] * len(written)
    rest = [code for code, cell in enumerate(tidy) if not cell]
    parsed: list[Slots] = [()] * len(written)
    for code in rest:
        try:
            parsed[code] = tokens(written[code])
        except ValueError as error:
            problem = f"{texts[code][:80]!r} {error}. {no_call_advice(texts[code])}."
            raise table.error_at(columns, codes == code, problem) from None
    if whole:
        calls = _whole_cells(codes, tidy, {code: parsed[code] for code in rest}, ploidy)
        return calls, _spelled_ploidy(codes, texts, spelled)
    widths = np.array(list(map(len, groups)))
    starts, parts, order = np.cumsum(widths) - widths, [], []
    repeats = _repeats_alleles(codes, texts, starts[widths > 1])
    for width in np.unique(widths).tolist():
        markers = np.flatnonzero(widths == width)
        padding = (BLANK,) * (max(slots, widths.max()) - width if width > 1 else 0)
        for some in blocks(len(markers), len(table) * width, cells=1 << 20):
            block = codes[:, starts[markers[some], None] + np.arange(width)]
            parts.append(_joined_cells(block, parsed, ploidy, padding, repeats))
        order += markers.tolist()
    return Calls.join(parts, axis=1).take(markers=np.argsort(order)), np.zeros(len(table), int)


def by_ploidy(codes: np.ndarray, ploidy: np.ndarray, spell: Callable[[int], list[str]]) -> Calls:
    """`spell` gives the cell that each code stands for at a ploidy."""
    levels, number = np.unique(ploidy).tolist(), {"": 0}
    numbers = [[number.setdefault(cell, len(number)) for cell in spell(level)] for level in levels]
    lookups = np.array(numbers, np.min_scalar_type(len(number) - 1))
    if all(row == numbers[0] for row in numbers):
        return Calls(look_up(lookups[0], codes) if levels else codes, np.array(list(number), object))
    calls = np.empty(codes.shape, lookups.dtype)
    for level, lookup in zip(levels, lookups, strict=True):
        calls[ploidy == level] = look_up(lookup, codes[ploidy == level])
    return Calls(calls, np.array(list(number), object))


def _whole_cells(codes: np.ndarray, tidy: list[str], rest: dict[int, Slots], ploidy: np.ndarray) -> Calls:
    """The ploidy matters only for the texts that are not tidy, and seldom there."""

    def spell(level: int) -> list[str]:
        cells = tidy.copy()
        for code, slots in rest.items():
            cells[code] = genotype(slots, level)
        return cells

    usual, gapped = spell(0), [code for code, slots in rest.items() if not GAPS.isdisjoint(slots)]
    if all(genotype(rest[code], level) == usual[code] for level in set(ploidy.tolist()) for code in gapped):
        return Calls.coded(codes, usual)
    return by_ploidy(codes, ploidy, spell)


def _spelled_ploidy(codes: np.ndarray, texts: np.ndarray, spelled: dict[str, str]) -> np.ndarray:
    if not any(map(str.isalpha, spelled)):
        return np.zeros(len(codes), int)
    lengths = np.array(
        [len(text) if text.isalpha() and "/" in spelled.get(text, "") else 0 for text in texts]
    )
    lengths[[not spelled.get(text, "").strip("-/") for text in texts]] = 0
    return look_up(lengths.astype(np.uint8), codes).max(axis=1).astype(int)


def _joined_cells(
    block: np.ndarray, parsed: list[Slots], ploidy: np.ndarray, padding: Slots, repeats: bool
) -> Calls:
    """From plants × markers × columns."""
    plants, markers, width = block.shape
    rows = np.sort(block.reshape(-1, width), axis=1) if width > 2 else block.reshape(-1, width)
    gapped = np.array([not GAPS.isdisjoint(slots) for slots in parsed])
    levels = np.repeat(ploidy, markers)
    levels = levels if padding else levels * reduce(np.logical_or, map(gapped.take, rows.T))
    kinds, first = distinct_rows([*rows.T, levels])
    by_column = [map(parsed.__getitem__, column) for column in rows[first].T.tolist()]
    joined = map(sum, zip(*by_column, strict=True), repeat(padding))
    cells = map(genotype, joined, levels[first].tolist(), repeat(repeats))
    return Calls.coded(kinds.reshape(plants, markers), cells)


def _repeats_alleles(codes: np.ndarray, texts: np.ndarray, firsts: np.ndarray) -> bool:
    """Whether homozygotes are written out as `120, 120`, so that a lone `120` means that something failed."""
    is_allele = np.array([bool(t[:1].isalnum() and t.strip("0.,")) and not is_not_known(t) for t in texts])
    for some in blocks(len(firsts), len(codes)):
        one, other = codes[:, firsts[some]], codes[:, firsts[some] + 1]
        if is_allele[one[one == other]].any():
            return True
    return False

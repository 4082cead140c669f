"""The check that every layout passes through: could these be the genotypes of plants?

A file that was misunderstood seldom fails to parse, but what comes out has a shape that real data lack.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from ...errors import InputError
from ...phrases import listed
from ...population import UNCALLED, Calls, cell_text
from ..cells.alleles import DELETION, is_size
from ..reading import FileReport, ReadOptions
from .headers import named_like_snps

Blame = Callable[[int, int, str], InputError]
"""An error about the text in the file that gave the call of a plant at a marker."""

_SAMPLE = 300  # plants and markers that show the shape of the whole
_ENOUGH = 10  # plants, below which chance can give any shape
_SLIPS = {
    "size": "is not an allele size",
    "letter": "is neither a call like the marker's others nor a known word for a failed one",
    "word": "is unlike the marker's other alleles",
}


def checked(
    calls: Calls,
    ids: Sequence[str],
    markers: Sequence[str],
    report: FileReport,
    options: ReadOptions,
    blame: Blame,
) -> Calls:
    """The calls, with letters in one case. The report is told of any shape that real data lack."""
    alleles = set("/".join(calls.cells.tolist()).split("/")) - {"", UNCALLED}
    if len(set(map(str.upper, alleles))) < len(alleles):
        calls = _in_one_case(calls)
    if len(set(map(_kind, alleles))) > 1:
        _refuse_mixed_kinds(calls, blame)
    report.misshapen += _doubts(calls, ids, markers, options)
    return calls


def is_transposed(calls: Calls) -> bool | None:
    """Whether it is the rows that behave like markers, with two bases or a narrow range of sizes each."""
    part = _sample(calls).texts()
    down, across = _spread(part.T), _spread(part)
    if min(part.shape) < 3 or not (down and across):
        return None
    return True if down >= 1.5 * across else False if across >= 1.5 * down else None


def _spread(lines: np.ndarray) -> float:
    """How much the alleles of a line typically vary; 0 if they are neither bases nor fragment sizes."""
    spreads = []
    for line in lines[:60]:
        alleles = {allele for cell in set(line) for allele in _alleles(cell)}
        if alleles and alleles <= set("ACGT"):
            spreads.append(max(2.0, len(alleles)))
        elif alleles and all(allele.isdecimal() and int(allele) >= 50 for allele in alleles):
            spreads.append(max(20, max(map(int, alleles)) - min(map(int, alleles))) ** 0.5)
    return float(np.median(spreads)) if len(spreads) > len(lines[:60]) / 2 else 0


def _sample(calls: Calls) -> Calls:
    plants, markers = (max(1, size // _SAMPLE) for size in calls.codes.shape)
    return calls.take(slice(None, None, plants), slice(None, None, markers))


def _alleles(cell: str) -> list[str]:
    return [allele for allele in cell.split("/") if allele not in ("", UNCALLED)]


@lru_cache(maxsize=4096)
def _kind(allele: str) -> str:
    if is_size(allele):
        return "size"
    is_word = len(allele) > 2 and allele.isalpha() and allele not in (DELETION, "ins")
    return "word" if is_word and allele.upper().strip("ACGTN") else "letter"


def _in_one_case(calls: Calls) -> Calls:
    """`a` is `A`, at a marker where both stand and no plant carries both."""
    folded = []
    for column in calls.codes.T:
        cells = [set(_alleles(cell)) for cell in calls.cells[np.unique(column)]]
        twins = [len(set(map(str.upper, some))) < len(some) for some in (set().union(*cells), *cells)]
        folded.append(twins[0] and not any(twins[1:]))
    return calls.respelled(folded, lambda upper, cell: cell_text(cell.upper().split("/")) if upper else cell)


def _refuse_mixed_kinds(calls: Calls, blame: Blame) -> None:
    """Sizes, letters and words do not meet at one marker: the rarer kind is a slip or a status word."""
    has = {kind: np.array([kind in map(_kind, _alleles(cell)) for cell in calls.cells]) for kind in _SLIPS}
    marker, code = calls.used()
    kinds = sum(np.bincount(marker, found[code], calls.codes.shape[1]) > 0 for found in has.values())
    for at in np.flatnonzero(np.greater(kinds, 1))[:1].tolist():
        column = calls.codes[:, at]
        usual = max(has, key=lambda kind: has[kind][column].sum())
        strays = np.any([found[column] for kind, found in has.items() if kind != usual], axis=0)
        raise blame(int(strays.argmax()), at, f"{_SLIPS[usual]}. Correct it, or empty the cell")


def _doubts(calls: Calls, ids: Sequence[str], markers: Sequence[str], options: ReadOptions) -> Iterator[str]:
    transposed = None if options.markers_in else is_transposed(calls)
    if not options.markers_in and transposed is not False and named_like_snps(ids, surely=True) > 0.8:
        if len(ids) > 2 and named_like_snps(markers) < 0.2:
            yield (
                f"the plants would be {listed(list(ids[:3]))}, which are named like markers. Say which way "
                "round the table is with --markers-in."
            )
    elif transposed and (min(calls.codes.shape) >= _ENOUGH or _numbered(markers) < 0.5 <= _numbered(ids)):
        yield (
            f"the alleles vary less within a plant, such as {ids[0]}, than within a marker, such as "
            f"{markers[0]}. Say which way round the table is with --markers-in."
        )
    yield from _everyone_differs(calls, markers)
    cells = Counter(_sample(calls).texts().ravel().tolist())
    del cells[""]
    alleles = {allele for cell in cells for allele in _alleles(cell)}
    sizes = [float(allele.partition("-")[0]) for allele in alleles if is_size(allele)]
    half_called = sum(count for cell, count in cells.items() if cell.endswith(UNCALLED))
    if (
        half_called > min(max(_ENOUGH, cells.total() / 10), max(2, cells.total() / 4))
        and min(sizes, default=9) <= 3
    ):
        yield (
            "many cells pair a small number with 0, which stands for a failed allele. These may be read "
            "counts, or alleles numbered from 0: give the calls, with alleles as letters or numbered from 1."
        )
    if cells.total() >= _ENOUGH and len(alleles) > 1 and not any("/" in cell for cell in cells):
        fragments = len(sizes) == len(alleles) and 20 <= min(sizes) <= max(sizes) < 1000
        if fragments and in_pairs(calls.codes[:_SAMPLE]):
            yield (
                f"{markers[0]} and {markers[1]} look like the two alleles of one marker, and so do the next. "
                "If so, give --allele-columns 2."
            )
        elif not (fragments or alleles <= set("ACGT")):
            yield (
                f"no plant has two alleles at any marker: the cells read {listed(sorted(cells)[:5])}. Say "
                f"what each means, as in --code {min(cells)}=A/A, or how many columns make a call with "
                "--allele-columns."
            )


def _numbered(names: Sequence[str]) -> float:
    return float(np.mean([any(map(str.isdigit, name)) for name in names[:_SAMPLE]]))


def in_pairs(codes: np.ndarray) -> bool:
    """Whether each second column repeats the one before it in some plants, as homozygotes would make it."""
    if codes.shape[1] < 4 or codes.shape[1] % 2:
        return False
    repeats = ((codes[:, :-1] == codes[:, 1:]) & (codes[:, 1:] > 0)).any(axis=0)
    return bool(repeats[::2].mean() > 0.7 and repeats[1::2].mean() < 0.3)


def _everyone_differs(calls: Calls, markers: Sequence[str]) -> Iterator[str]:
    """Labels, positions and measurements differ from plant to plant. Alleles are shared."""
    part = calls.take(slice(None, None, max(1, len(calls.codes) // _SAMPLE)))
    typed = np.count_nonzero(part.codes, axis=0)
    if len(calls.cells) <= 0.9 * _ENOUGH:
        return
    different = np.bincount(part.used()[0], minlength=len(markers))
    for at in np.flatnonzero((typed >= _ENOUGH) & (different >= 0.9 * typed)).tolist():
        cells = [set(_alleles(cell)) for cell in part.cells[part.codes[:, at]] if cell]
        carriers = Counter(allele for cell in cells for allele in cell)
        if sum(all(carriers[allele] == 1 for allele in cell) for cell in cells) >= 0.9 * len(cells):
            yield (
                f"nearly every plant has alleles of its own at {markers[at]}, as with labels or sizes that "
                f"are not binned. Leave it out with --ignore {markers[at]}."
            )
            return

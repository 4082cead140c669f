"""Each marker's possible dosages, narrowed link by link until all agree or a link is left with none.

This is arc consistency: what it rejects is impossible, though in a looped pedigree it may miss a conflict.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...population import MAX_LISTED_PLOIDY
from .. import meiosis
from ..blocks import on_threads
from ..compiled import inner, leaf
from ..data.dosages import Dosages
from ..data.profiles import Profiles

_MAX_DOSAGES = 62
_NEVER_AGAIN = 2**62


class Tables(NamedTuple):
    phenotype: np.ndarray  # (markers, plants); -1 where nothing is known
    ploidy: np.ndarray
    start: np.ndarray  # by phenotype, into the next
    codes: (
        np.ndarray
    )  # (dosages, MAX_LISTED_PLOIDY): a random number for each allele, so that a sum names a gamete
    ways: np.ndarray  # (ploidy, ways, MAX_GAMETE): the chromosomes of each gamete, padded with -1


@dataclass(frozen=True)
class Outcome:
    """At one marker. A plant's dosages are the bits of a number."""

    marker: int
    left: np.ndarray  # by plant
    narrowed_by: np.ndarray  # rows of plant and link
    stuck: np.ndarray  # rows of link, plant, and the dosages that the link needs of it


def dosage_tables(
    profiles: Profiles, dosages: Dosages, unreduced: float, double_reduction: float, one_bp: bool
) -> Tables:
    start = np.searchsorted(dosages.phenotype, np.arange(len(profiles.phenotype_marker) + 1))
    usable = np.append(np.diff(start) <= _MAX_DOSAGES, False)[profiles.phenotype]
    if one_bp:  # alleles 1 bp apart cannot be counted apart
        usable &= [not _has_neighbours(names) for names in profiles.alleles]
    ways = np.full((MAX_LISTED_PLOIDY + 1, 64, meiosis.MAX_GAMETE), -1)
    for ploidy in range(2, MAX_LISTED_PLOIDY + 1):
        sizes = np.flatnonzero(meiosis.gamete_sizes(ploidy, unreduced))
        rows = [way for size in sizes for way in meiosis.segregations(ploidy, size, double_reduction)[0]]
        for number, way in enumerate(rows):
            ways[ploidy, number, : len(way)] = way
    codes = np.append(np.random.default_rng(0).integers(2**56, size=1024), 0)[dosages.alleles]
    phenotype = np.ascontiguousarray(np.where(usable, profiles.phenotype, -1).T)
    return Tables(phenotype, profiles.ploidy, start, codes, ways)


def _has_neighbours(names: list[str]) -> bool:
    sizes = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").dropna()
    return bool((sizes.diff() <= 1).any())


def propagate(tables: Tables, links: np.ndarray, nu: np.ndarray) -> list[Outcome]:
    order = np.flatnonzero(links[:, 1] >= 0)
    order = order[np.argsort(-nu[order], kind="stable")]
    ambiguous = np.append(np.diff(tables.start) > 1, False)[tables.phenotype].any(axis=1)

    def at(marker: int) -> Outcome:
        phenotype = np.append(tables.phenotype[marker], -1)
        count = np.append(np.diff(tables.start), 0)[phenotype]
        full = (1 << count) - 1
        left, clocks = full.copy(), (np.ones_like(full), np.zeros(len(links), int))
        narrowed_by, stuck = np.empty((count.sum(), 2), int), np.empty((len(links), 3), int)
        gametes = np.empty((3, tables.ways.shape[1], 2), int)
        work = _Work(np.zeros(3, int), np.zeros(3, int), gametes, *clocks)
        narrowings, conflicts = _narrow(tables, phenotype, links, order, full, work, left, narrowed_by, stuck)
        return Outcome(
            marker, left * (phenotype >= 0), narrowed_by[:narrowings].copy(), stuck[:conflicts].copy()
        )

    return list(on_threads(at, np.flatnonzero(ambiguous).tolist()))


class _Work(NamedTuple):
    allowed: np.ndarray  # the dosages on trial, for each of a link's three plants
    support: np.ndarray  # those of them that can make the link
    gametes: np.ndarray
    changed_at: np.ndarray  # by plant
    seen_at: np.ndarray  # by link


@leaf
def _narrow(
    tables: Tables,
    phenotype: np.ndarray,
    links: np.ndarray,
    order: np.ndarray,
    full: np.ndarray,
    work: _Work,
    left: np.ndarray,
    narrowed_by: np.ndarray,
    stuck: np.ndarray,
) -> tuple[int, int]:
    """Fills the last three, as in `Outcome`. Returns the rows in use of the last two."""
    allowed, support, gametes, changed_at, seen_at = work
    # A mismatch is a typing error in one of the three cells, so none of them is trusted.
    for link in order:
        _allow(full, links[link], allowed)
        if not _supported(tables, phenotype, links[link], allowed, support, gametes):
            for side in range(3):
                left[links[link, side]] = 0
    for plant in range(len(left)):
        if not left[plant]:
            phenotype[plant], left[plant] = -1, full[plant]

    narrowings, conflicts, sweep_start = 0, 0, -1
    while narrowings > sweep_start:
        sweep_start = narrowings
        for link in order:
            trio = links[link]
            if max(changed_at[trio[0]], changed_at[trio[1]], changed_at[trio[2]]) <= seen_at[link]:
                continue
            _allow(left, trio, allowed)
            if _supported(tables, phenotype, trio, allowed, support, gametes):
                for side in range(3):
                    if phenotype[trio[side]] >= 0 and left[trio[side]] & ~support[side]:
                        left[trio[side]] &= support[side]
                        narrowed_by[narrowings, 0], narrowed_by[narrowings, 1] = trio[side], link
                        narrowings += 1
                        changed_at[trio[side]] = narrowings + 1
                seen_at[link] = narrowings + 1
                continue
            plant, needed = trio[0], 0
            for side in range(2, -1, -1):
                if left[trio[side]] != full[trio[side]]:
                    plant = trio[side]
            for side in range(3):
                _allow(left, trio, allowed)
                allowed[side] = full[trio[side]]
                if not needed and _supported(tables, phenotype, trio, allowed, support, gametes):
                    plant, needed = trio[side], support[side]
            stuck[conflicts, 0], stuck[conflicts, 1], stuck[conflicts, 2] = link, plant, needed
            conflicts, seen_at[link] = conflicts + 1, _NEVER_AGAIN
    return narrowings, conflicts


@inner
def _allow(dosages: np.ndarray, trio: np.ndarray, allowed: np.ndarray) -> None:
    for side in range(3):
        allowed[side] = dosages[trio[side]]


@inner
def _supported(
    tables: Tables,
    phenotype: np.ndarray,
    trio: np.ndarray,
    allowed: np.ndarray,
    support: np.ndarray,
    gametes: np.ndarray,
) -> bool:
    """Whether some allowed dosages make the link possible; `support` gets those that take part in one."""
    known = (phenotype[trio[1]] >= 0, phenotype[trio[2]] >= 0)
    if phenotype[trio[0]] < 0 or not (known[0] or known[1]):
        support[0], support[1], support[2] = allowed[0], allowed[1], allowed[2]
        return True
    support[0] = support[1] = support[2] = 0
    first = 1 if known[0] else 2
    for one in range(_MAX_DOSAGES):
        if allowed[first] >> one == 0:
            break
        if not allowed[first] >> one & 1:
            continue
        ones = _gametes(tables, phenotype, trio[first], one, gametes[0])
        for other in range(_MAX_DOSAGES if known[0] and known[1] else 1):
            if known[0] and known[1] and not allowed[2] >> other & 1:
                continue
            others = _gametes(tables, phenotype, trio[2], other, gametes[1]) if known[0] and known[1] else 0
            start = tables.start[phenotype[trio[0]]]
            for child in range(tables.start[phenotype[trio[0]] + 1] - start):
                if allowed[0] >> child & 1 and _makes(
                    gametes[0, :ones], gametes[1, :others], tables.codes[start + child]
                ):
                    support[0] |= 1 << child
                    support[first] |= 1 << one
                    if others:
                        support[2] |= 1 << other
    return support[0] != 0


@inner
def _gametes(tables: Tables, phenotype: np.ndarray, plant: int, dosage: int, gametes: np.ndarray) -> int:
    """Fill in the code and size of each gamete; gives their number."""
    codes, ways = tables.codes[tables.start[phenotype[plant]] + dosage], tables.ways[tables.ploidy[plant]]
    for number in range(len(ways)):
        if ways[number, 0] < 0:
            return number
        gametes[number, 0] = gametes[number, 1] = 0
        for chromosome in ways[number]:
            if chromosome >= 0:
                gametes[number, 0] += codes[chromosome]
                gametes[number, 1] += 1
    return len(ways)


@inner
def _makes(ones: np.ndarray, others: np.ndarray, child: np.ndarray) -> bool:
    """Whether a gamete of each kind makes the child; with no `others`, whether one is a part of it."""
    whole, ploidy = 0, 0
    for code in child:
        whole, ploidy = whole + code, ploidy + (code != 0)
    for i in range(len(ones)):
        for j in range(len(others)):
            if ones[i, 0] + others[j, 0] == whole:
                return True
    for part in range(1, 0 if len(others) else (1 << ploidy) - 1):
        total = 0
        for copy in range(ploidy):
            total += child[copy] * (part >> copy & 1)
        for i in range(len(ones)):
            if ones[i, 0] == total:
                return True
    return False

"""What each marker can tell apart, and what the whole panel can settle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...phrases import counted
from ...population import Population
from .resemblance import Alleles

_MOST_CELLS = 20_000_000  # beyond them, evenly spaced plants stand for all
_TRIOS = 1000  # drawn at each marker where the chances are counted; a tenth as many on an array
_RARE = 0.05  # false matches expected, below which a question counts as settled
_FEW_PLANTS = 0.05  # polyploids or inbred lines, up to which share the formulas for diploids hold
_NEAR_EQUILIBRIUM = 0.1  # and up to this lack or excess of heterozygotes


class _Cell(NamedTuple):
    """One plant at one marker. `free` counts the copies that the cell does not list."""

    seen: Counter[str]
    free: int
    ploidy: int
    inbred: bool


def statistics(population: Population) -> pd.DataFrame:
    """A row per marker. Chances are for unrelated plants, typed without error.

    `identity` is the chance that two plants agree, and `identity_sibs` that two full sibs do.
    `exclusion_parent` is the chance of ruling out a false parent when the other is unknown, and
    `exclusion_pair` a false pair. For diploids in Hardy-Weinberg proportions they follow from the allele
    frequencies (Waits et al. 2001, Jamieson and Taylor 1997). Otherwise they are counted among the
    collection's own plants. `attrs["inbred"]` is the share of plants that are inbred lines.
    """
    step = 1 + len(population) // max(1000, _MOST_CELLS // max(len(population.markers), 1) + 1)
    alleles = Alleles(population.only(np.arange(len(population)) % step == 0) if step > 1 else population)
    counts, typed = alleles.counts, alleles.typed
    a2, a3, a4, a5, a6 = (
        np.where(typed > 0, alleles.frequencies.power(n).sum(axis=1), 1) for n in range(2, 7)
    )
    heterozygosity = counts @ np.array([len(set(cell)) > 1 for cell in alleles.cells], float) / typed.clip(1)
    table = pd.DataFrame(
        {
            "marker": population.markers,
            "call_rate": typed / max(len(alleles.codes), 1),
            "effective_alleles": 1 / a2,
            "heterozygosity": heterozygosity,
            "expected_heterozygosity": 1 - a2,
            "pic": 1 - a2 - a2**2 + a4,
            "identity": 2 * a2**2 - a4,
            "identity_sibs": (1 + 2 * a2 + 2 * a2**2 - a4) / 4,
            "exclusion_parent": 1 - 4 * a2 + 2 * a2**2 + 4 * a3 - 3 * a4,
            "exclusion_pair": 1 + 4 * a4 - 4 * a5 - 3 * a6 - 8 * a2**2 + 8 * a2 * a3 + 2 * a3**2,
        }
    )
    inbred = float((alleles.inbreeding > 0).mean())
    unusual = max(inbred, (alleles.ploidy > 2).mean()) > _FEW_PLANTS
    if unusual or abs(heterozygosity.sum() - (1 - a2).sum()) > _NEAR_EQUILIBRIUM * (1 - a2).sum():
        agreeing = (counts.power(2).sum(axis=1) - typed + 1) / (typed * (typed - 1) + 1)
        table["identity"] = agreeing
        # Sister lines agree where their parents do, and at half of the other markers.
        table["identity_sibs"] = (
            inbred * (1 + agreeing) / 2 + (1 - inbred) * ((1 + np.sqrt(agreeing)) / 2) ** 2
        )
        table["exclusion_parent"], table["exclusion_pair"] = _counted_exclusion(alleles)
    table.attrs["inbred"] = inbred
    return table


def panel(population: Population, statistics: pd.DataFrame, groups: Sequence[int] = ()) -> dict[str, Any]:
    """The figures of the markers that most plants have, taken as independent, and a sentence on them.

    `groups` has, for each plant, the number of duplicates that it stands for, itself included.
    """
    usual = statistics[statistics["call_rate"] >= statistics["call_rate"].max() / 2]
    sizes = pd.Series(groups if len(groups) else 1, range(len(population)))
    profiles = sizes.groupby([row.tobytes() for row in population.calls.codes]).sum()
    alike = int(profiles[profiles > 1].sum())
    plants = len(population)

    def log10_product(chances: pd.Series) -> float:
        return float(np.log10(chances.clip(1e-12, 1)).sum())

    identity, sibs = log10_product(usual["identity"]), log10_product(usual["identity_sibs"])
    parent, pair = (log10_product(1 - usual[name]) for name in ("exclusion_parent", "exclusion_pair"))
    pairs = max(plants * (plants - 1) / 2, 1)
    markers = counted(len(usual), "marker")
    if len(usual) < len(statistics):
        markers = f"the {markers} that most of them have"
    on_identity = _on_identity(pairs * 10**identity, 10**sibs, alike)
    on_parentage = _on_parentage(plants * 10**parent, pairs * 10**pair, statistics.attrs["inbred"] > 0.5)
    return {
        "markers": len(usual),
        "plants": plants,
        "log10_identity": identity,
        "log10_identity_sibs": sibs,
        "exclusion_parent": 1 - 10**parent,
        "exclusion_pair": 1 - 10**pair,
        "sentence": f"Among {counted(int(sizes.sum()), 'plant')}, {markers} {on_identity}; {on_parentage}.",
    }


def _on_identity(false_matches: float, sibs: float, alike: int) -> str:
    sharing = f"{alike:,} share their profile with another"
    if false_matches > _RARE:
        return "cannot tell every plant from the others" + (f", and {sharing}" if alike else "")
    if alike:
        return f"should part unrelated plants, but {sharing}, as clones and very close relatives do"
    return "can tell plants apart, " + ("even full sibs" if sibs < 1e-3 else "though not always full sibs")


def _on_parentage(false_parents: float, false_pairs: float, lines: bool) -> str:
    if false_pairs > _RARE:
        fitting = _about(false_pairs, "unrelated pair")
        return f"parentage needs records, dates or more markers, since a child fits {fitting} by luck"
    if lines:
        return (
            "they rule out unrelated pairs as parents, but a lone parent can only be weighed, "
            "since an inbred line may have any marker wholly from its other parent"
        )
    if false_parents > _RARE:
        fitting = _about(false_parents, "unrelated plant")
        return (
            "they rule out unrelated pairs as parents, but cannot settle a lone parent: "
            f"a child fits {fitting} by luck, and its relatives more easily"
        )
    return "they rule out unrelated plants as parents, alone or in pairs, though a close relative may fit"


def _about(count: float, thing: str) -> str:
    if count < 0.7:
        return f"an {thing} one time in {1 / -np.expm1(-count):.0f}"
    return "about " + counted(max(1, round(float(f"{count:.2g}"))), thing)


def _counted_exclusion(alleles: Alleles) -> np.ndarray:
    """(2, markers): the share of random plants, and of random pairs, that cannot give a random child."""
    shape = (len(alleles.cells), int(alleles.ploidy.max(initial=2)) + 1, 2)

    @cache
    def cell(key: int) -> _Cell:
        code, ploidy, inbred = map(int, np.unravel_index(key, shape))
        listed = alleles.cells[code]
        return _Cell(Counter(listed), max(ploidy - len(listed), 0), ploidy, bool(inbred))

    def gives(parent: _Cell, allele: str) -> int:
        """The most copies that a gamete can carry."""
        return (
            min(parent.seen[allele] + parent.free, (parent.ploidy + 1) // 2) if allele in parent.seen else 0
        )

    def excludes_parent(child: _Cell, parent: _Cell) -> bool:
        room = sum(min(count + child.free, gives(parent, allele)) for allele, count in child.seen.items())
        return room < min(parent.ploidy, child.ploidy) // 2

    @cache
    def excludes(*trio: int) -> tuple[bool, bool]:
        child, one, other = map(cell, trio)
        if child.inbred:
            return False, any(each not in one.seen and each not in other.seen for each in child.seen)
        alone = excludes_parent(child, one)
        lacking = any(count > gives(one, each) + gives(other, each) for each, count in child.seen.items())
        return alone, alone or lacking or excludes_parent(child, other)

    markers = alleles.codes.shape[1]
    draws = _TRIOS if markers <= 200 else _TRIOS // 10
    fractions = np.random.default_rng(0).random((3, draws))
    called = np.array(list(map(bool, alleles.cells)))
    inbred = (alleles.inbreeding > 0).astype(int)
    shares = np.zeros((2, markers))
    for marker, column in enumerate(alleles.codes.T):
        typed = np.flatnonzero(called[column])
        if len(typed):
            plants = typed[(fractions * len(typed)).astype(int)]
            trios = np.ravel_multi_index((column[plants], alleles.ploidy[plants], inbred[plants]), shape)
            excluded = zip(*map(excludes, *np.asarray(trios).tolist()), strict=True)
            shares[:, marker] = [sum(each) / draws for each in excluded]
    return shares

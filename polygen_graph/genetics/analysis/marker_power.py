"""What each marker can tell apart, and what the whole panel can settle."""

from __future__ import annotations

from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...phrases import counted
from ...population import UNCALLED, Population, blocks

_MOST_CELLS = 20_000_000  # beyond them, evenly spaced plants stand for all
_TRIOS = 1000  # drawn at each marker of a polyploid collection; a tenth as many on an array
_RARE = 0.05  # false matches expected, below which a question counts as settled


def statistics(population: Population) -> pd.DataFrame:
    """A row per marker. Chances are for unrelated plants, typed without error.

    `identity` is the chance that two plants agree, and `identity_sibs` that two full sibs do.
    `exclusion_parent` is the chance of ruling out a false parent when the other is unknown, and
    `exclusion_pair` a false pair. For diploids they follow from the allele frequencies (Waits et al. 2001,
    Jamieson and Taylor 1997). With polyploids they are counted among the collection's own plants.
    """
    step = 1 + len(population) // max(1000, _MOST_CELLS // max(len(population.markers), 1) + 1)
    codes, ploidy = population.calls.codes[::step], population.plants["ploidy"].to_numpy()[::step]
    texts: list[str] = population.calls.cells.tolist()
    cells = [[] if UNCALLED in cell or not cell else cell.split("/") for cell in texts]
    listed = np.array(list(map(len, cells)))
    counts = _cell_counts(codes, len(cells)).multiply(listed > 0).tocsr()
    typed = counts.sum(axis=1)
    per_plant = 1 / np.maximum(typed, 1)
    frequency = (counts @ _allele_shares(cells)).multiply(per_plant[:, None]).tocsr()
    a2, a3, a4, a5, a6 = (np.where(typed > 0, frequency.power(n).sum(axis=1), 1) for n in range(2, 7))
    table = {
        "marker": population.markers,
        "call_rate": typed / max(len(codes), 1),
        "effective_alleles": 1 / a2,
        "heterozygosity": counts @ np.array([len(set(cell)) > 1 for cell in cells], float) * per_plant,
        "expected_heterozygosity": 1 - a2,
        "pic": 1 - a2 - a2**2 + a4,
        "identity": 2 * a2**2 - a4,
        "identity_sibs": (1 + 2 * a2 + 2 * a2**2 - a4) / 4,
        "exclusion_parent": 1 - 4 * a2 + 2 * a2**2 + 4 * a3 - 3 * a4,
        "exclusion_pair": 1 + 4 * a4 - 4 * a5 - 3 * a6 - 8 * a2**2 + 8 * a2 * a3 + 2 * a3**2,
    }
    if (ploidy == 0).any():
        ploidy = np.where(ploidy > 0, ploidy, listed.astype(np.uint8)[codes].max(axis=1, initial=2))
    if (ploidy > 2).sum() > 0.05 * len(ploidy):
        agreeing = (counts.power(2).sum(axis=1) - typed + 1) / (typed * (typed - 1) + 1)
        table |= {"identity": agreeing, "identity_sibs": ((1 + np.sqrt(agreeing)) / 2) ** 2}
        table["exclusion_parent"], table["exclusion_pair"] = _counted_exclusion(codes, cells, ploidy)
    return pd.DataFrame(table)


def panel(population: Population, statistics: pd.DataFrame) -> dict[str, Any]:
    """The figures of the markers that most plants have, taken as independent, and a sentence on them."""
    usual = statistics[statistics["call_rate"] >= statistics["call_rate"].max() / 2]
    plants = len(population)

    def log10_product(chances: pd.Series) -> float:
        return float(np.log10(chances.clip(1e-12, 1)).sum())

    identity, sibs = log10_product(usual["identity"]), log10_product(usual["identity_sibs"])
    parent, pair = (log10_product(1 - usual[name]) for name in ("exclusion_parent", "exclusion_pair"))
    pairs = plants * (plants - 1) / 2
    markers = counted(len(usual), "marker")
    if len(usual) < len(statistics):
        markers = f"the {markers} that most of them have"
    return {
        "markers": len(usual),
        "plants": plants,
        "log10_identity": identity,
        "log10_identity_sibs": sibs,
        "exclusion_parent": 1 - 10**parent,
        "exclusion_pair": 1 - 10**pair,
        "sentence": f"Among {plants:,} plants, {markers} {_on_identity(plants * 10**identity, 10**sibs)}; "
        f"{_on_parentage(plants * 10**parent, pairs * 10**pair)}.",
    }


def _on_identity(false_matches: float, sibs: float) -> str:
    if false_matches > _RARE:
        return "cannot tell every plant from the others"
    return "can tell plants apart, " + ("even full sibs" if sibs < 1e-3 else "though not always full sibs")


def _on_parentage(false_parents: float, false_pairs: float) -> str:
    if false_pairs > _RARE:
        fitting = _about(false_pairs, "unrelated pair")
        return f"parentage needs records, dates or more markers, since a child fits {fitting} by luck"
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


def _cell_counts(codes: np.ndarray, cells: int) -> sparse.csr_array:
    """(markers, cells): how many plants show each."""
    parts = [sparse.csr_array((0, cells))]
    for columns in blocks(codes.shape[1], max(len(codes), cells)):
        part = codes[:, columns]
        keys = (part + np.arange(part.shape[1]) * cells).ravel("K")
        parts.append(sparse.csr_array(np.bincount(keys, minlength=part.shape[1] * cells).reshape(-1, cells)))
    return sparse.vstack(parts, format="csr", dtype=float)


def _allele_shares(cells: list[list[str]]) -> sparse.csr_array:
    """(cells, alleles). Where the dosage is unknown, the alleles listed share the plant equally."""
    sizes = np.array(list(map(len, cells)))
    allele, names = pd.factorize(np.array([allele for cell in cells for allele in cell], object))
    cell = np.repeat(np.arange(len(cells)), sizes)
    return sparse.csr_array((1 / sizes[cell], (cell, allele)), shape=(len(cells), len(names)))


def _counted_exclusion(codes: np.ndarray, cells: list[list[str]], ploidy: np.ndarray) -> np.ndarray:
    """(2, markers): the share of random plants, and of random pairs, that cannot give a random child."""

    @cache
    def copies(plant: int) -> tuple[Counter[str], int, int]:
        cell, level = cells[plant // 8], plant % 8
        return Counter(cell), max(level - len(cell), 0), level

    def gives(parent: int, allele: str) -> int:
        """The most copies that a gamete can carry."""
        seen, free, level = copies(parent)
        return min(seen[allele] + free, (level + 1) // 2) if allele in seen else 0

    @cache
    def excludes_parent(child: int, parent: int) -> bool:
        seen, free, level = copies(child)
        room = sum(min(count + free, gives(parent, allele)) for allele, count in seen.items())
        return room < min(copies(parent)[2], level) // 2

    @cache
    def excludes(child: int, one: int, other: int) -> tuple[bool, bool]:
        alone = excludes_parent(child, one)
        lacking = any(
            count > gives(one, each) + gives(other, each) for each, count in copies(child)[0].items()
        )
        return alone, alone or lacking or excludes_parent(child, other)

    rng, called = np.random.default_rng(0), np.array(list(map(bool, cells)))
    draws = _TRIOS if codes.shape[1] <= 200 else _TRIOS // 10
    shares, fractions = np.zeros((2, codes.shape[1])), rng.random((3, draws))
    for marker, column in enumerate(codes.T):
        plants = (column.astype(int) * 8 + ploidy)[called[column]]
        if len(plants):
            trios = plants[(fractions * len(plants)).astype(int)].tolist()
            shares[:, marker] = [sum(each) / draws for each in zip(*map(excludes, *trios), strict=True)]
    return shares

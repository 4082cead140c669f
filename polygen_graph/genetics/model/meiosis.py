"""Which of a plant's chromosomes go into a gamete. Inheritance is polysomic, unless said otherwise."""

from collections import defaultdict
from functools import cache, reduce
from itertools import combinations, combinations_with_replacement

import numpy as np

from ...population import MAX_LISTED_PLOIDY
from ..parameters import UNREDUCED_DOUBLING

MAX_GAMETE = 4
ALLELE_BITS = 10


def gamete_sizes(ploidy: int, unreduced: float = 0.0) -> np.ndarray:
    """The chance of each gamete size from 0 to `MAX_GAMETE`. An odd ploidy splits either way."""
    chance = np.zeros(MAX_GAMETE + 1)
    whole = unreduced if ploidy <= MAX_GAMETE else 0.0
    chance[ploidy // 2] += (1 - whole) / 2
    chance[(ploidy + 1) // 2] += (1 - whole) / 2
    if whole:
        chance[ploidy] = whole
    return chance


def doubling(ploidy: int, size: int, double_reduction: float) -> float:
    """The chance that a gamete holds a copy twice."""
    if size == ploidy:
        return UNREDUCED_DOUBLING * (ploidy in (2, 4))
    return double_reduction * (2 <= size < ploidy)


@cache
def segregations(ploidy: int, size: int, double_reduction: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Each way to fill a gamete, as ascending chromosome numbers, and its chance."""
    plain, other = list(combinations(range(ploidy), size)), doubling(ploidy, size, double_reduction)
    if size == ploidy:
        doubled = [half * 2 for half in combinations(range(ploidy), size // 2)]
    else:
        doubled = [(*rest, twin) for rest in combinations(range(ploidy), size - 1) for twin in rest]
    chance = defaultdict(float, dict.fromkeys(plain, (1 - other) / len(plain)))
    for way in doubled if other else []:
        chance[tuple(sorted(way))] += other / len(doubled)
    return np.array(list(chance)), np.array(list(chance.values()))


@cache
def dosage_segregation(double_reduction: float) -> np.ndarray:
    """(ploidy, gamete size, dosage, the gamete's dosage): its chance, at a marker with two alleles."""
    table = np.zeros((MAX_LISTED_PLOIDY + 1, MAX_GAMETE + 1, MAX_LISTED_PLOIDY + 1, MAX_GAMETE + 1))
    for ploidy, size, dosage in np.ndindex(table.shape[:3]):
        if 0 < size <= ploidy >= dosage:
            ways, chance = segregations(ploidy, size, double_reduction)
            table[ploidy, size, dosage] = np.bincount((ways < dosage).sum(axis=1), chance, MAX_GAMETE + 1)
    return table


def disomic_segregation(ploidy: int) -> tuple[np.ndarray, np.ndarray]:
    """For each way to share a dosage among fixed pairs of copies: that dosage, and its gametes' chances."""
    genotypes = np.array(list(combinations_with_replacement(range(3), ploidy // 2)))
    gametes = [reduce(np.convolve, np.column_stack([2 - pairs, pairs]) / 2) for pairs in genotypes]
    return genotypes.sum(axis=1), np.array(gametes)


def pack(alleles: np.ndarray) -> np.ndarray:
    """One number for each gamete, whose ascending alleles lie along the last axis."""
    return (alleles + 1) @ (1 << ALLELE_BITS * np.arange(alleles.shape[-1]))


def unpack(keys: np.ndarray) -> np.ndarray:
    """The alleles of packed gametes, padded with -1."""
    return (keys[:, None] >> ALLELE_BITS * np.arange(MAX_GAMETE) & (1 << ALLELE_BITS) - 1) - 1


def owned(owner: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """One sortable number for a packed gamete and whatever it belongs to."""
    return owner.astype(np.int64) << ALLELE_BITS * MAX_GAMETE | keys


def disowned(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `owned`."""
    return numbers >> ALLELE_BITS * MAX_GAMETE, numbers & (1 << ALLELE_BITS * MAX_GAMETE) - 1

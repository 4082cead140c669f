"""Which of a plant's chromosomes go into a gamete. Inheritance is polysomic."""

from collections import defaultdict
from functools import cache
from itertools import combinations

import numpy as np

MAX_GAMETE = 4
ALLELE_BITS = 10
# An unreduced gamete at one marker: between first and second division restitution.
_KEEPS_HETEROZYGOSITY = 0.7


def gamete_sizes(ploidy: int, unreduced: float = 0.0) -> np.ndarray:
    """The chance of each gamete size from 0 to `MAX_GAMETE`. An odd ploidy splits either way."""
    chance = np.zeros(MAX_GAMETE + 1)
    whole = unreduced if ploidy <= MAX_GAMETE else 0.0
    chance[ploidy // 2] += (1 - whole) / 2
    chance[(ploidy + 1) // 2] += (1 - whole) / 2
    if whole:
        chance[ploidy] = whole
    return chance


@cache
def segregations(ploidy: int, size: int, double_reduction: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Each way to fill a gamete, as ascending chromosome numbers, and its chance."""
    plain = list(combinations(range(ploidy), size))
    if size == ploidy and ploidy % 2 == 0:
        other = 1 - _KEEPS_HETEROZYGOSITY
        doubled = [half * 2 for half in combinations(range(ploidy), size // 2)]
    elif 2 <= size < ploidy:
        other = double_reduction
        doubled = [(*rest, twin) for rest in combinations(range(ploidy), size - 1) for twin in rest]
    else:
        other, doubled = 0.0, []
    chance = defaultdict(float, dict.fromkeys(plain, (1 - other) / len(plain)))
    for way in doubled if other else []:
        chance[tuple(sorted(way))] += other / len(doubled)
    return np.array(list(chance)), np.array(list(chance.values()))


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

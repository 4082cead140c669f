"""How a plant was bred: which copies go into a gamete, and what selfing or doubling then makes of a hybrid.

A distribution over a SNP's dosages has them along its last axis but one, and the SNPs along the last.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from ...population import MAX_PLOIDY
from ..parameters import UNREDUCED_DOUBLING

MAX_GAMETE = MAX_PLOIDY // 2
MAX_UNREDUCED = 4  # the highest ploidy whose unreduced gametes are weighed


def gamete_sizes(ploidy: int, unreduced: float = 0.0) -> np.ndarray:
    """The chance of each gamete size from 0 to `MAX_GAMETE`. An odd ploidy splits either way."""
    chance = np.zeros(MAX_GAMETE + 1)
    whole = unreduced if ploidy <= MAX_UNREDUCED else 0.0
    chance[ploidy // 2] += (1 - whole) / 2
    chance[(ploidy + 1) // 2] += (1 - whole) / 2
    if whole:
        chance[ploidy] = whole
    return chance


def largest_gamete(most_copies: int) -> int:
    return max((most_copies + 1) // 2, min(most_copies, MAX_UNREDUCED))


def doubling(ploidy: int, size: int, double_reduction: float) -> float:
    """The chance that a gamete holds a copy twice."""
    if size == ploidy:
        return UNREDUCED_DOUBLING * (ploidy in (2, 4))
    return double_reduction * (2 <= size < ploidy)


def most_double_reduction(ploidy: int) -> float:
    """When sister chromatids part at random: 1/6 in a tetraploid, and 3/10 in a hexaploid."""
    return comb((ploidy + 1) // 2, 2) / (2 * (ploidy - 1))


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
def segregation(most_copies: int, double_reduction: float) -> np.ndarray:
    """(ploidy, gamete size, dosage, the gamete's dosage): its chance at a SNP, if pairing is at random."""
    table = np.zeros((most_copies + 1, MAX_GAMETE + 1, most_copies + 1, MAX_GAMETE + 1), np.float32)
    for ploidy, size, dosage in np.ndindex(table.shape[:3]):
        if 0 < size <= ploidy >= dosage:
            ways, chance = segregations(ploidy, size, double_reduction)
            table[ploidy, size, dosage] = np.bincount((ways < dosage).sum(axis=1), chance, MAX_GAMETE + 1)
    return table


def binomial(frequency: np.ndarray, draws: int) -> np.ndarray:
    """The dosage of so many copies, each drawn at random."""
    chances = [comb(draws, k) * frequency**k * (1 - frequency) ** (draws - k) for k in range(draws + 1)]
    return np.stack(chances, axis=-2).astype(np.float32)


def fused(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The dosage of a plant, from those of its two gametes."""
    dosages = one.shape[-2] + other.shape[-2] - 1
    plant = np.zeros((*one.shape[:-2], dosages, one.shape[-1]), np.float32)
    for given in range(one.shape[-2]):
        plant[..., given : given + other.shape[-2], :] += one[..., [given], :] * other
    return plant


def fixed(hybrid: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The dosage once a plant has, at this rate, become homozygous for one of its copies.

    In a diploid, t selfings do so at the rate 1 - 2⁻ᵗ, and doubling a gamete at the rate 1.
    """
    ploidy = hybrid.shape[-2] - 1
    share = np.linspace(0, 1, ploidy + 1, dtype=np.float32) @ hybrid
    plant = hybrid * (1 - rate[..., None, :])
    plant[..., 0, :] += rate * (1 - share)
    plant[..., ploidy, :] += rate * share
    return plant


def homozygotes(ploidy: int) -> np.ndarray:
    """(dosage, the one that results) where a single copy stands for all: by inbreeding, or in typing."""
    table = np.zeros((ploidy + 1, ploidy + 1), np.float32)
    table[:, ploidy] = np.linspace(0, 1, ploidy + 1)
    table[:, 0] = 1 - table[:, ploidy]
    return table

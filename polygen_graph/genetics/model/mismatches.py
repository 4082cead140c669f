"""Mendelian mismatches over a whole SNP array, and what their number says of a link."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import inner, popcount
from .pedigree import NONE

LONE, PAIR = range(2)


class Array(NamedTuple):
    """The rates are by kind of link: a `LONE` parent, or a `PAIR`."""

    # (plants, allele, copies, words): set where the plant surely has that many; at 0, where typed:
    bits: np.ndarray
    usable: np.ndarray  # a bit for each marker that counts
    arrayed: np.ndarray  # by plant: whether its mismatches are evidence beyond the sampler's own markers
    quality: np.ndarray  # by plant: its mismatch rate over the usual one
    true_rate: np.ndarray
    posing_rate: np.ndarray  # where a close relative poses as the parent
    spread: tuple[float, float]  # the standard deviations of ln of those two rates
    limits: tuple[float, float]  # of ln of the Bayes factor


@inner
def mark(
    bits: np.ndarray, nodes: np.ndarray, child: int, one: int, size: int, other: int, out: np.ndarray
) -> None:
    """Set `out[0]` where all are typed, and `out[1]` where the child has what they cannot give.

    The first parent's gamete has this size. `other` may be NONE.
    """
    ploidy, typed = nodes[child].ploidy, bits[child, 0, 0]
    first, second = bits[one, 0, 0], bits[child if other == NONE else other, 0, 0]
    compared, mismatched, rest = out[0], out[1], ploidy - size
    for word in range(len(typed)):
        compared[word], mismatched[word] = typed[word] & first[word] & second[word], 0
    fits = size <= nodes[one].ploidy and (other == NONE or rest <= nodes[other].ploidy)
    for allele in range(2 * fits):
        for i in range(size + 1):
            for j in range(rest if other == NONE else 0, rest + (i < size)):
                # A parent gives at most i copies if all its other copies are the other allele.
                first = typed if i == size else bits[one, 1 - allele, nodes[one].ploidy - i]
                second = typed if j == rest else bits[other, 1 - allele, nodes[other].ploidy - j]
                needed = bits[child, allele, i + j + 1]
                for word in range(len(typed)):
                    mismatched[word] |= needed[word] & first[word] & second[word]


@inner
def log_factor(
    array: Array, nodes: np.ndarray, child: int, one: int, size: int, other: int, out: np.ndarray
) -> float:
    """ln of the Bayes factor for true parents over a posing relative. Each has a log-normal mismatch rate."""
    if not (array.arrayed[child] and array.arrayed[one] and (other == NONE or array.arrayed[other])):
        return 0.0
    mark(array.bits, nodes, child, one, size, other, out)
    compared = mismatched = 0
    for word in range(len(array.usable)):
        counted = out[0, word] & array.usable[word]
        compared, mismatched = compared + popcount(counted), mismatched + popcount(counted & out[1, word])
    kind, quality = (LONE, 0.0) if other == NONE else (PAIR, array.quality[other])
    quality = (quality + array.quality[child] + array.quality[one]) / (2 + kind)
    true = 1 + compared * array.true_rate[kind] * quality
    posing, found = true + compared * array.posing_rate[kind], np.log(1 + mismatched)
    excess, lack = max(found - np.log(true), 0.0), max(np.log(posing) - found, 0.0)
    factor = lack**2 / (array.spread[1] ** 2 + 1 / posing) - excess**2 / (array.spread[0] ** 2 + 1 / true)
    # A triploid holds all of a diploid parent's copies, and so poses as that parent without a mismatch.
    odd = nodes[one].ploidy % 2 or (other != NONE and nodes[other].ploidy % 2)
    return min(max(factor / 2, array.limits[0]), 0.0 if odd else array.limits[1])

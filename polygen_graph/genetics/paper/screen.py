"""A child's possible parents. Each has a gamete for it at every marker, so bit sets screen the donors."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import meiosis
from ..compiled import inner, leaf, popcount
from ..data.profiles import Profiles
from .gametes import Gametes, Needs, Offers
from .likelihood import fill_vector, log_single, longest_vector
from .tally import Rules

_ONE, _ALL = np.uint64(1), ~np.uint64(0)


class Carriers(NamedTuple):
    """Bit sets over the donors."""

    of_allele: np.ndarray  # (alleles, words); a donor that is not typed carries every allele
    first_allele: np.ndarray
    gamete_alleles: np.ndarray  # (needed gametes, size), padded with -1


def carriers(profiles: Profiles, gametes: Gametes) -> Carriers:
    offers = gametes.offers
    bits = np.zeros((profiles.first_allele[-1], len(offers.plant) // 64 + 1), np.uint64)
    _mark_carriers(offers, meiosis.unpack(offers.key), profiles.first_allele, bits)
    return Carriers(bits, profiles.first_allele, meiosis.unpack(gametes.needs.key).astype(np.int16))


@leaf
def _mark_carriers(offers: Offers, alleles: np.ndarray, first_allele: np.ndarray, bits: np.ndarray) -> None:
    for marker in range(len(offers.supply)):
        for donor in range(len(offers.plant)):
            word, bit = donor // 64, _ONE << np.uint64(donor % 64)
            if offers.supply[marker, donor] == 0:
                for allele in range(first_allele[marker], first_allele[marker + 1]):
                    bits[allele, word] |= bit
            supply = offers.supply_start[marker, 0] - 1 + offers.supply[marker, donor]
            for offer in range(offers.start[supply], offers.start[supply + 1]):
                for copy in range(alleles.shape[1]):
                    if alleles[offer, copy] >= 0:
                        bits[first_allele[marker] + alleles[offer, copy], word] |= bit


def compatible(
    offers: Offers, needs: Needs, bits: Carriers, rules: Rules, children: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each donor that could be one parent of a child, after that child's place in `children`."""
    passed = np.zeros((len(children), bits.of_allele.shape[1]), np.uint64)
    able, vector = np.empty(passed.shape[1], np.uint64), np.empty(longest_vector(needs, children))
    old_enough = np.empty((len(children), len(offers.pool_sizes)), int)
    for pool, (start, end) in enumerate(pairwise(offers.pool_start)):
        old_enough[:, pool] = np.searchsorted(offers.year_min[start:end], rules.latest[children], "right")
    _screen(offers, needs, bits, children, old_enough, passed, able, vector)
    place, word = np.nonzero(passed)
    row, bit = np.nonzero(np.unpackbits(passed[place, word, None].view(np.uint8), 1, bitorder="little"))
    return place[row], 64 * word[row] + bit


def possible_parents(
    offers: Offers, needs: Needs, bits: Carriers, rules: Rules, children: np.ndarray
) -> tuple[np.ndarray]:
    """Rows of a child and a plant that could be one of its parents."""
    place, donor = compatible(offers, needs, bits, rules, children)
    return (np.column_stack([children[place], offers.plant[donor]]),)


@leaf
def _screen(
    offers: Offers,
    needs: Needs,
    bits: Carriers,
    children: np.ndarray,
    old_enough: np.ndarray,
    passed: np.ndarray,
    able: np.ndarray,
    vector: np.ndarray,
) -> None:
    """`old_enough` counts, by child and pool, the donors that can have been bred before it."""
    for place in range(len(children)):
        child = children[place]
        for pool in range(old_enough.shape[1]):
            start = offers.pool_start[pool]
            end = start + old_enough[place, pool]
            words = slice(start // 64, (end + 63) // 64)
            mine, scratch = passed[place, words], able[words]
            if end > start:
                earlier_pools = mine[0]
                for word in range(len(mine)):
                    mine[word] = _ALL
                mine[0] &= _ALL << np.uint64(start % 64)
                mine[-1] &= _ALL >> np.uint64(-end % 64)
                _keep_carriers(offers, needs, bits, child, pool, words, mine, scratch)
                mine[0] |= earlier_pools
        for word in range(passed.shape[1]):
            left = passed[place, word]
            while left:
                bit = left & ~(left - _ONE)
                donor, left = 64 * word + popcount(bit - _ONE), left ^ bit
                if offers.plant[donor] != child and _typed_enough(offers, needs, child, donor):
                    fill_vector(offers, needs, child, donor, vector)
                    if log_single(needs, child, vector) > -np.inf:
                        continue
                passed[place, word] ^= bit


@inner
def _keep_carriers(
    offers: Offers,
    needs: Needs,
    bits: Carriers,
    child: int,
    pool: int,
    words: slice,
    passed: np.ndarray,
    able: np.ndarray,
) -> None:
    """Keep the donors that carry, at every marker, the alleles of some gamete that the child needs."""
    for marker in range(len(offers.supply)):
        phenotype, first = needs.phenotype[child, marker], bits.first_allele[marker]
        if phenotype < 0:
            continue
        for word in range(len(able)):
            able[word] = 0
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            if offers.pool_sizes[pool, needs.size[need]] > 0:
                one = bits.of_allele[first + bits.gamete_alleles[need, 0], words]
                other = bits.of_allele[first + bits.gamete_alleles[need, needs.size[need] - 1], words]
                for word in range(len(able)):
                    able[word] |= one[word] & other[word]
        left = np.uint64(0)
        for word in range(len(able)):
            passed[word] &= able[word]
            left |= passed[word]
        if not left:
            break


@inner
def _typed_enough(offers: Offers, needs: Needs, child: int, donor: int) -> bool:
    """A parent must be typed at more than half of the child's markers, or it would fit anybody."""
    lead = 0
    for marker in range(len(offers.supply)):
        if needs.phenotype[child, marker] >= 0:
            lead += 1 if offers.supply[marker, donor] else -1
    return lead > 0

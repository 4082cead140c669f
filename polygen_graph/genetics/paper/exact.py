"""The paper's search: a parent has a gamete for the child at every marker, so bit sets screen the donors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import inner, kernel, popcount
from ..data.profiles import Profiles
from ..model import meiosis
from .gametes import Gametes, Needs, Offers
from .likelihood import fill_vector, log_single, vector_length
from .pairs import GAP_MARKERS, Candidates, weigh_pairs
from .tally import Rules, Tally, listed, log_total, new_tally, reset, seen, total

_ONE = np.uint64(1)


class Carriers(NamedTuple):
    """Bit sets over the donors."""

    of_allele: np.ndarray  # (alleles, words); a donor that is not typed carries every allele
    first_allele: np.ndarray
    gamete_alleles: np.ndarray  # (needed gametes, size), padded with -1


def carriers(profiles: Profiles, gametes: Gametes) -> Carriers:
    offers = gametes.offers
    bits = _carriers(offers, meiosis.unpack(offers.key), profiles.first_allele)
    return Carriers(bits, profiles.first_allele, meiosis.unpack(gametes.needs.key).astype(np.int16))


@kernel
def _carriers(offers: Offers, alleles: np.ndarray, first_allele: np.ndarray) -> np.ndarray:
    bits = np.zeros((first_allele[-1], len(offers.plant) // 64 + 1), np.uint64)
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
    return bits


@kernel
def search(
    offers: Offers,
    needs: Needs,
    bits: Carriers,
    rules: Rules,
    trial: np.ndarray,
    keep: int,
    children: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each child's `keep` best links or more, its weights W, and its totals.

    Rows are (child, parent, parent, log δ), (child, parent, W) and (child, log Δ, links). When any plant is
    on `trial`, only the trios that hold exactly one such plant count.
    """
    links, weights, totals = [0.0][:0], [0.0][:0], np.empty((len(children), 3))
    tally, on_trial = new_tally(keep, len(trial)), trial.any()
    for number, child in enumerate(children):
        reset(tally)
        donors, gaps = compatible(offers, needs, bits, rules, child)
        candidates = _candidates(donors, gaps, trial[offers.plant[donors]], on_trial and not trial[child])
        weigh_pairs(offers, needs, rules, child, candidates, tally)
        totals[number, 0], totals[number, 1], totals[number, 2] = child, log_total(tally), seen(tally)
        _report(tally, child, offers.plant[donors], links, weights)
    return np.array(links).reshape(-1, 4), np.array(weights).reshape(-1, 3), totals


@kernel
def possible_parents(
    offers: Offers, needs: Needs, bits: Carriers, rules: Rules, children: np.ndarray
) -> tuple[np.ndarray]:
    """Rows of a child and a plant that could be one of its parents."""
    rows = [0][:0]
    for child in children:
        for donor in compatible(offers, needs, bits, rules, child)[0]:
            rows.append(child)
            rows.append(offers.plant[donor])
    return (np.array(rows).reshape(-1, 2),)


@kernel
def _report(tally: Tally, child: int, plants: np.ndarray, links: list[float], weights: list[float]) -> None:
    for row in listed(tally):
        for value in (float(child), row[0], row[1], row[2]):
            links.append(value)
    for plant in plants:
        if tally.plant_mass[plant] > 0:
            for value in (float(child), float(plant), tally.plant_mass[plant] / total(tally)):
                weights.append(value)
            tally.plant_mass[plant] = 0


@kernel
def _candidates(donors: np.ndarray, gaps: np.ndarray, trial: np.ndarray, with_trial: bool) -> Candidates:
    """Pair the established donors with one another, or else each with the donors on trial."""
    order = np.concatenate((np.flatnonzero(~trial), np.flatnonzero(trial)))
    size, established = len(donors), len(donors) - trial.sum()
    start, end = np.arange(1, size + 1), np.full(size, established)
    if with_trial:
        start[:established], end[:established] = established, size
    ordered = np.empty_like(gaps)
    for word in range(len(gaps)):
        for i in range(size):
            ordered[word, i] = gaps[word, order[i]]
    return Candidates(donors[order], ordered, start, end)


@kernel
def compatible(
    offers: Offers, needs: Needs, bits: Carriers, rules: Rules, child: int
) -> tuple[np.ndarray, np.ndarray]:
    """The donors that could be one parent of the child, and their gaps."""
    passed = _screen(offers, needs, bits, rules, child)
    size, markers = 0, len(offers.supply)
    for word in passed:
        size += popcount(word)
    donors, gaps = np.empty(size, np.int64), np.zeros(((min(markers, GAP_MARKERS) + 7) // 8, size), np.uint64)
    vector, size = np.empty(vector_length(needs, child)), 0
    for number, word in enumerate(passed):
        while word:
            donor = 64 * number + popcount((word - _ONE) & ~word)
            word &= word - _ONE
            if offers.plant[donor] != child and _typed_enough(offers, needs, child, donor):
                fill_vector(offers, needs, child, donor, vector)
                if log_single(needs, child, vector) > -np.inf:
                    _fill_gaps(needs, child, vector, gaps[:, size])
                    donors[size], size = donor, size + 1
    return donors[:size], gaps[:, :size].copy()


@kernel
def _screen(offers: Offers, needs: Needs, bits: Carriers, rules: Rules, child: int) -> np.ndarray:
    """The donors old enough that carry, at every marker, the alleles of some gamete that the child needs."""
    passed = np.zeros(bits.of_allele.shape[1], np.uint64)
    for pool in range(len(offers.pool_sizes)):
        start = offers.pool_start[pool]
        end = start + old_enough(offers, pool, rules.latest[child])
        for word in range(start // 64, (end + 63) // 64):
            low, high = max(start - 64 * word, 0), min(end - 64 * word, 64)
            if high > low:
                passed[word] |= ~np.uint64(0) >> np.uint64(64 - high + low) << np.uint64(low)
        span = slice(start // 64, (end + 63) // 64)
        _screen_pool(offers, needs, bits, child, pool, span, passed, np.empty(len(passed), np.uint64))
    return passed


@inner
def old_enough(offers: Offers, pool: int, latest: float) -> int:
    """How many of a pool's donors can have been bred by that year."""
    low, high = offers.pool_start[pool], offers.pool_start[pool + 1]
    while low < high:
        middle = (low + high) // 2
        if offers.year_min[middle] <= latest:
            low = middle + 1
        else:
            high = middle
    return low - offers.pool_start[pool]


@inner
def _screen_pool(
    offers: Offers,
    needs: Needs,
    bits: Carriers,
    child: int,
    pool: int,
    span: slice,
    passed: np.ndarray,
    able: np.ndarray,
) -> None:
    mine, able = passed[span], able[span]
    if len(mine) == 0:
        return
    earlier_pools = mine[0] & ((_ONE << np.uint64(offers.pool_start[pool] % 64)) - _ONE)
    for marker in range(len(offers.supply)):
        phenotype, first = needs.phenotype[child, marker], bits.first_allele[marker]
        if phenotype < 0:
            continue
        able[:] = 0
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            if offers.pool_sizes[pool, needs.size[need]] > 0:
                one = bits.of_allele[first + bits.gamete_alleles[need, 0], span]
                other = bits.of_allele[first + bits.gamete_alleles[need, needs.size[need] - 1], span]
                for word in range(len(able)):
                    able[word] |= one[word] & other[word]
        left = np.uint64(0)
        for word in range(len(able)):
            mine[word] &= able[word]
            left |= mine[word]
        if not left:
            break
    mine[0] |= earlier_pools


@inner
def _typed_enough(offers: Offers, needs: Needs, child: int, donor: int) -> bool:
    """A parent must be typed at more than half of the child's markers, or it would fit anybody."""
    lead = 0
    for marker in range(len(offers.supply)):
        if needs.phenotype[child, marker] >= 0:
            lead += 1 if offers.supply[marker, donor] else -1
    return lead > 0


@inner
def _fill_gaps(needs: Needs, child: int, vector: np.ndarray, gaps: np.ndarray) -> None:
    at = 0
    for marker in range(min(needs.phenotype.shape[1], GAP_MARKERS)):
        phenotype = needs.phenotype[child, marker]
        if phenotype < 0:
            continue
        lacking = needs.visible[phenotype]
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            if vector[at] > 0:
                lacking &= ~needs.holds[need]
            at += 1
        gaps[marker // 8] |= np.uint64(lacking) << np.uint64(8 * (marker % 8))

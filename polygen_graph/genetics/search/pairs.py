"""Weighing the pairs among a child's screened donors."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, leaf, popcount
from ..gametes import Needs, Offers
from ..likelihood import fill_vector, log_pair, sizes_fit, vector_length
from ..mistyping import Errors
from .tally import PAIR, Rules, Tally, allowed, record

# A donor's *gaps* take a byte a marker: the child's alleles that it cannot give.
GAP_MARKERS = 64
_HIGH, _LOW = np.uint64(0x8080808080808080), np.uint64(0x7F7F7F7F7F7F7F7F)


class Candidates(NamedTuple):
    """A pair's log score is at most the sum of its two `bound`s and the costs of its gaps."""

    donor: np.ndarray
    log_prior: np.ndarray
    bound: np.ndarray
    gaps: np.ndarray  # (words, candidates)
    partners_start: np.ndarray  # candidate i is paired with those from here
    partners_end: np.ndarray  # up to here


class Pruning(NamedTuple):
    threshold: float  # the log score that a pair must be able to reach
    log_cost: float  # for a marker at which neither of the two has one of the child's alleles
    power: float  # of the likelihood
    budget: int  # pairs to weigh at the most


@kernel
def weigh_pairs(
    offers: Offers,
    needs: Needs,
    errors: Errors,
    rules: Rules,
    child: int,
    candidates: Candidates,
    pruning: Pruning,
    tally: Tally,
) -> bool:
    """Record every pair that may reach the threshold. False if the budget ran out first."""
    size = len(candidates.donor)
    vectors = np.empty((min(size, 2 * pruning.budget + 2), vector_length(needs, child)))
    scratch = (vectors, np.full(size, -1), np.empty(size))
    return _weigh(offers, needs, errors, rules, child, candidates, pruning, tally, scratch)


@leaf
def _weigh(
    offers: Offers,
    needs: Needs,
    errors: Errors,
    rules: Rules,
    child: int,
    candidates: Candidates,
    pruning: Pruning,
    tally: Tally,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> bool:
    vectors, row_of, reach = scratch
    filled, weighed = 0, 0
    for i in range(len(candidates.donor)):
        start, end = candidates.partners_start[i], candidates.partners_end[i]
        if start >= end:
            continue
        _bound_pairs(candidates, pruning, i, start, reach[: end - start])
        wanted, one = pruning.threshold - candidates.bound[i], candidates.donor[i]
        for j in range(start, end):
            if reach[j - start] < wanted:
                continue
            other = candidates.donor[j]
            plant, partner = offers.plant[one], offers.plant[other]
            if plant == partner or not allowed(rules, child, plant, partner):
                continue
            if not sizes_fit(offers, offers.pool[one], offers.pool[other], needs.ploidy[child]):
                continue
            if weighed == pruning.budget:
                return False
            weighed += 1
            for each in (i, j):
                if row_of[each] < 0:
                    fill_vector(offers, needs, errors, child, candidates.donor[each], vectors[filled])
                    row_of[each], filled = filled, filled + 1
            log_score = pruning.power * log_pair(needs, errors, child, vectors[row_of[i]], vectors[row_of[j]])
            if log_score > -np.inf:
                log_score += candidates.log_prior[i] + candidates.log_prior[j]
                record(tally, plant, partner, PAIR, log_score)
    return True


@leaf
def _bound_pairs(candidates: Candidates, pruning: Pruning, i: int, start: int, reach: np.ndarray) -> None:
    bound = candidates.bound[start:]
    for j in range(len(reach)):
        reach[j] = bound[j]
    for word in range(len(candidates.gaps)):
        mine, theirs = candidates.gaps[word, i], candidates.gaps[word, start:]
        for j in range(len(reach)):
            reach[j] += pruning.log_cost * popcount(((mine & theirs[j]) + _LOW) & _HIGH)

"""Weighing the pairs among a child's screened donors."""

from typing import NamedTuple

import numpy as np

from ..compiled import inner, kernel
from .gametes import Needs, Offers
from .likelihood import fill_vector, log_pair, sizes_fit, vector_length
from .tally import Rules, Tally, allowed, record

# A donor's *gaps* take a byte a marker: the child's alleles that it cannot give.
GAP_MARKERS = 64


class Candidates(NamedTuple):
    donor: np.ndarray
    gaps: np.ndarray  # (words, candidates)
    partners_start: np.ndarray  # candidate i is paired with those from here
    partners_end: np.ndarray  # up to here


@kernel
def weigh_pairs(
    offers: Offers, needs: Needs, rules: Rules, child: int, candidates: Candidates, tally: Tally
) -> None:
    """Record every pair that has no gap in common and can make the child."""
    size = len(candidates.donor)
    vectors, filled, shared = (
        np.empty((size, vector_length(needs, child))),
        np.zeros(size, np.bool_),
        np.empty(size, np.uint64),
    )
    for i in range(size):
        start, end, one = candidates.partners_start[i], candidates.partners_end[i], candidates.donor[i]
        _shared_gaps(candidates.gaps, i, start, shared[: max(end - start, 0)])
        for j in range(start, end):
            if shared[j - start]:
                continue
            plant, other = offers.plant[one], candidates.donor[j]
            fits = sizes_fit(offers, offers.pool[one], offers.pool[other], needs.ploidy[child])
            if not (fits and allowed(rules, child, plant, offers.plant[other])):
                continue
            for each in (i, j):
                if not filled[each]:
                    fill_vector(offers, needs, child, candidates.donor[each], vectors[each])
                    filled[each] = True
            log_score = log_pair(needs, child, vectors[i], vectors[j])
            if log_score > -np.inf:
                record(tally, plant, offers.plant[other], log_score)


@inner
def _shared_gaps(gaps: np.ndarray, i: int, start: int, shared: np.ndarray) -> None:
    shared[:] = 0
    for word in range(len(gaps)):
        mine, theirs = gaps[word, i], gaps[word, start:]
        for j in range(len(shared)):
            shared[j] |= mine & theirs[j]

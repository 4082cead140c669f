"""What the robust search is told: the priors of a child's donors, and how hard to look."""

from typing import NamedTuple

import numpy as np

from ..compiled import leaf
from ..gametes import Needs, Offers
from ..mistyping import Errors
from .exact import old_enough
from .tally import (
    Rules,
)

NEVER = -1e6  # the log prior of a plant that is no candidate


class Priors(NamedTuple):
    """A donor's log prior is the sum of `log_donor`, `log_gap`, `adjustment` and `log_child`."""

    errors: Errors
    power: float  # below 1 where linked markers would overstate the evidence
    log_kind: np.ndarray
    log_donor: np.ndarray
    donor_year: np.ndarray  # -1 when too vague to say how long before the child
    child_year: np.ndarray
    log_gap: np.ndarray
    log_child: np.ndarray
    adjustment_start: np.ndarray  # by child, into the next two
    adjusted: np.ndarray
    adjustment: np.ndarray
    log_stranger: np.ndarray  # (child's ploidy, pool): the prior of the gamete size that completes the child
    log_ploidy: np.ndarray  # minus the log chance that a cross gives each ploidy
    log_halves: np.ndarray  # (child's ploidy, pool): 0 if two of the pool's gametes make the child


class Effort(NamedTuple):
    closest: int  # how many donors are weighed as relatives too
    floor: float  # the share of the total below which a hypothesis need not be found
    budget: int  # pairs to weigh beyond the closest donors
    keep_closest: bool  # list the closest donors as lone parents however unlikely


@leaf
def fill_priors(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    child: int,
    ends: np.ndarray,
    log_prior: np.ndarray,
) -> None:
    """Where each pool's candidates end, and their log priors."""
    year, last_gap = priors.child_year[child], len(priors.log_gap) - 1
    for pool in range(len(ends)):
        start = ends[pool] = offers.pool_start[pool]
        if priors.log_stranger[needs.ploidy[child], pool] > -np.inf:
            ends[pool] += old_enough(offers, pool, rules.latest[child])
        mine, base, bred = log_prior[start : ends[pool]], priors.log_donor[start:], priors.donor_year[start:]
        for i in range(len(mine)):
            mine[i] = base[i] + priors.log_child[child]
        if year >= 0:
            for i in range(len(mine)):
                if bred[i] >= 0:
                    mine[i] += priors.log_gap[np.uint64(min(max(year - bred[i], 0), last_gap))]
        for entry in range(priors.adjustment_start[child], priors.adjustment_start[child + 1]):
            if offers.donor_of[priors.adjusted[entry], pool] >= 0:
                log_prior[offers.donor_of[priors.adjusted[entry], pool]] += priors.adjustment[entry]
        if offers.donor_of[child, pool] >= 0:
            log_prior[offers.donor_of[child, pool]] = NEVER

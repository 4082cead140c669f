"""The hypotheses about a child's closest donors, all of which are weighed."""

import numpy as np

from ..compiled import kernel, leaf
from ..gametes import Needs, Offers
from ..likelihood import sizes_fit
from . import kin
from .scan import Scan
from .tally import (
    FULL_SIBLING,
    KIN,
    PAIR,
    SELFING,
    SINGLE,
    SINGLE_AND_KIN,
    STRANGERS,
    TWO_KIN,
    Rules,
    Tally,
    allowed,
    log_total,
    record,
)
from .weighing import NEVER, Effort, Priors


@kernel
def closest_donors(
    offers: Offers,
    power: float,
    required: int,
    ends: np.ndarray,
    log_prior: np.ndarray,
    scan: Scan,
    size: int,
) -> np.ndarray:
    """The likeliest lone parents, and a confirmed one whatever its score."""
    donors, scores = np.full(size, -1), np.full(size, NEVER / 2)
    for pool in range(len(ends)):
        confirmed = offers.donor_of[required, pool] if required >= 0 else -1
        for donor in range(offers.pool_start[pool], ends[pool]):
            score = np.inf if donor == confirmed else power * scan.log_alone[donor] + log_prior[donor]
            if score > scores[size - 1]:
                at = size - 1
                while at > 0 and scores[at - 1] < score:
                    donors[at], scores[at], at = donors[at - 1], scores[at - 1], at - 1
                donors[at], scores[at] = donor, score
    return donors[donors >= 0]


@kernel
def weigh_closest(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    child: int,
    closest: np.ndarray,
    log_prior: np.ndarray,
    tally: Tally,
) -> None:
    logs = kin.log_likelihoods(offers, needs, priors.errors, child, closest)
    logs *= priors.power
    _record_closest(
        offers, priors, rules, effort, (child, needs.ploidy[child]), closest, log_prior, logs, tally
    )


@leaf
def _record_closest(
    offers: Offers,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    target: tuple[int, int],
    closest: np.ndarray,
    log_prior: np.ndarray,
    logs: np.ndarray,
    tally: Tally,
) -> None:
    child, ploidy = target
    size, log_kind, sized, either_way = len(closest), priors.log_kind, priors.log_ploidy[ploidy], np.log(2)
    orphan = allowed(rules, child, -1, -1)
    if orphan:
        record(tally, -1, -1, STRANGERS, log_kind[STRANGERS])
    for i in range(size):
        plant, pool, prior = offers.plant[closest[i]], offers.pool[closest[i]], log_prior[closest[i]]
        alone = prior + sized + priors.log_stranger[ploidy, pool]
        if allowed(rules, child, plant, -1):
            record(tally, plant, -1, SINGLE, log_kind[SINGLE] + alone + logs[kin.BOTH_PARENTS, i, size])
        if orphan:
            record(tally, plant, -1, KIN, log_kind[KIN] + alone + logs[kin.BOTH_KIN, i, size])
        twice = alone + priors.log_halves[ploidy, pool]
        if orphan and twice > -np.inf:
            record(tally, plant, -1, FULL_SIBLING, log_kind[FULL_SIBLING] + twice + logs[kin.BOTH_KIN, i, i])
        if log_kind[SELFING] + twice > -np.inf and allowed(rules, child, plant, plant):
            record(tally, plant, plant, SELFING, log_kind[SELFING] + twice + logs[kin.BOTH_PARENTS, i, i])

    negligible = log_total(tally) + np.log(effort.floor) - 12
    for i in range(size):
        plant, pool = offers.plant[closest[i]], offers.pool[closest[i]]
        lone = allowed(rules, child, plant, -1)
        for j in range(size):
            partner = offers.plant[closest[j]]
            if plant == partner or not sizes_fit(offers, pool, offers.pool[closest[j]], ploidy):
                continue
            prior = log_prior[closest[i]] + log_prior[closest[j]] + sized
            score = log_kind[SINGLE_AND_KIN] + prior + logs[kin.PARENT_AND_KIN, i, j]
            if lone and score > negligible:
                record(tally, plant, partner, SINGLE_AND_KIN, score)
            score = log_kind[TWO_KIN] + prior + either_way + logs[kin.BOTH_KIN, i, j]
            if j > i and orphan and score > negligible:
                record(tally, plant, partner, TWO_KIN, score)
            score = log_kind[PAIR] + prior + either_way + logs[kin.BOTH_PARENTS, i, j]
            if j > i and score > negligible and allowed(rules, child, plant, partner):
                record(tally, plant, partner, PAIR, score)

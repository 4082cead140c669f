"""The prior of a pedigree, as the chance of one more child's parents given all the other children's.

A child is a founder, or comes from a cross. Crosses are reused by a Pitman-Yor process. A new cross has two,
one or no sampled parents; these are reused by a Pólya urn, and lost parents by a second Pitman-Yor process.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import Record, inner, whole
from ..data.decisions import ANY_PLANT
from .pedigree import FOUNDER, LOST, NONE, OFFSPRING, SAMPLED, Pedigree, family_size

AGAINST = 0  # the class of a gap in years that is too small
_SELFING, ANY_CROSS, _SECOND_NEW = 3, 5, 6  # places in what `log_new_cross` gives
FACTS = np.dtype(
    [
        *(
            (name, float) for name in ("year_min", "year_max", "year")
        ),  # the last is NaN unless both ends are known
        *((name, np.int32) for name in ("generation", "sex")),  # 0 when not known
        *((name, np.int32) for name in ("recorded1", "recorded2", "required1", "required2")),
        *((name, np.int32) for name in ("first_ban", "bans")),
        ("log_usual_gap", float),  # the mean factor for the years of this child's candidates
        ("log_appeal", float),  # the chance that it is the parent of a given lost plant
        ("quality", float),  # its rate of typing errors over the usual one
    ],
    align=True,
)


class Prior(NamedTuple):
    facts: np.ndarray  # by plant
    bans: np.ndarray  # rows of a rejected pair, or of a plant and NONE
    founders: float
    crosses: tuple[float, float]  # concentration and discount
    lost: tuple[float, float]  # the same, for lost parents
    unlisted: float
    favor: tuple[float, float]  # the weight of a plant that has no cross yet, and of all such plants
    log_sampled: np.ndarray  # that a new cross has 0, 1 or 2 sampled parents
    log_selfing: np.ndarray  # that it is the selfing of a sampled plant, or of a lost one
    log_origin: np.ndarray  # by origin; for a sib, of one plant
    log_pool: np.ndarray
    log_pool_mating: np.ndarray  # (pool, pool): over mating at random
    log_ploidy: np.ndarray  # of a lost plant
    log_ploidy_mating: np.ndarray
    log_size: np.ndarray  # (ploidy, gamete size)
    gap_edges: np.ndarray  # the years at which each class of gap starts, from the least allowed
    log_gap: np.ndarray  # by class
    misdated: float  # the share of plants whose year says nothing
    log_younger_relative: float  # the factor for a lost parent whose relative is younger than its child
    misfit: float  # log units that a lost polyploid is held back by, for each child of a big family
    log_record: float  # the factor for agreeing with a recorded parent


@inner
def log_years(prior: Prior, child: int, parent: int) -> float:
    """What the years say of this parent, if its own is right."""
    young, old = prior.facts[child], prior.facts[parent]
    if old.year_min + prior.gap_edges[0] > young.year_max:
        return prior.log_gap[AGAINST] - young.log_usual_gap
    if np.isnan(young.year - old.year):
        return 0.0
    gap = 1
    while gap < len(prior.gap_edges) and young.year - old.year >= prior.gap_edges[gap]:
        gap += 1
    return prior.log_gap[gap] - young.log_usual_gap


@inner
def log_dated(prior: Prior, nodes: np.ndarray, child: int, parent: int) -> float:
    """The same, though its year may be wrong: that costs once, however many children it has."""
    years = log_years(prior, child, parent)
    if not (prior.misdated and years):
        return years
    odds = np.exp(min(nodes[parent].log_years, 50.0)) * (1 - prior.misdated) / prior.misdated
    return np.log((1 + odds * np.exp(years)) / (1 + odds))


@inner
def log_recorded(prior: Prior, child: int, parent: int) -> float:
    return prior.log_record * (
        parent == prior.facts[child].recorded1 or parent == prior.facts[child].recorded2
    )


@inner
def log_parent(prior: Prior, nodes: np.ndarray, child: int, donor: Record) -> float:
    """One parent's factors for this child: gamete size, years, generations and records."""
    total, older = (
        prior.log_size[donor.ploidy, donor.size],
        donor.node if donor.kind == SAMPLED else donor.relative,
    )
    if older == NONE:
        return total
    later = 0 < prior.facts[child].generation <= prior.facts[older].generation
    if donor.kind == LOST:  # its relative is the child's uncle or grandparent, and seldom the younger
        younger = later or prior.facts[older].year_min + prior.gap_edges[0] > prior.facts[child].year_max
        return total + prior.log_younger_relative * younger
    return (
        -np.inf
        if later
        else total + log_dated(prior, nodes, child, older) + log_recorded(prior, child, older)
    )


@inner
def _log_new_lost(prior: Prior, totals: Record, more: int) -> float:
    """The weight of a new lost parent. It also stands for shared ones that the search does not list."""
    discounted = prior.lost[1] * (totals.lost + more)
    return np.log(prior.lost[0] + discounted + prior.unlisted * (totals.lost_uses + more - discounted))


@inner
def log_use(prior: Prior, pedigree: Pedigree, donor: Record) -> float:
    """The weight of a parent in a new cross, before `log_cross` divides by the sum of weights."""
    crosses = 0 if donor.node == NONE else pedigree.nodes[donor.node].crosses
    if donor.kind == SAMPLED:
        return np.log(prior.favor[0] + crosses)
    if crosses:
        return np.log(crosses - prior.lost[1])
    total = _log_new_lost(prior, pedigree.totals[0], 0)
    total += prior.log_origin[donor.origin] + prior.log_ploidy[donor.ploidy]
    if donor.origin == FOUNDER:
        return total + prior.log_pool[donor.pool]
    if donor.origin == OFFSPRING:
        return total + prior.facts[donor.relative].log_appeal
    # All of one family stand for each other.
    one, other = pedigree.edges[2 * donor.relative].parent, pedigree.edges[2 * donor.relative + 1].parent
    return total + np.log(max(family_size(pedigree.crosses, one, other), 1))


@inner
def log_new_cross(prior: Prior, pedigree: Pedigree, out: np.ndarray) -> None:
    """Set what all links share: for a new cross by sampled parents, for selfings, and for any cross."""
    totals = pedigree.totals[0]
    sampled, lost = prior.favor[1] + totals.sampled_uses, prior.lost[0] + totals.lost_uses
    out[ANY_CROSS] = np.log((1 - prior.founders) / (prior.crosses[0] + totals.bred))
    new = out[ANY_CROSS] + np.log(prior.crosses[0] + prior.crosses[1] * totals.crosses)
    out[0] = new + prior.log_sampled[0] + np.log(2 / (lost * (lost + 1)))
    out[1] = new + prior.log_sampled[1] - np.log(lost * sampled)
    out[2] = new + prior.log_sampled[2] + np.log(2 / (sampled * (sampled + 1)))
    out[_SECOND_NEW] = _log_new_lost(prior, totals, 1) - _log_new_lost(prior, totals, 0)
    out[_SELFING] = new + prior.log_selfing[0] - np.log(sampled)
    out[_SELFING + 1] = new + prior.log_selfing[1] - np.log(lost)


@inner
def log_cross(
    prior: Prior, pedigree: Pedigree, shared: np.ndarray, one: Record, other: Record, same_donor: bool
) -> float:
    """That a child comes from these two, whose `log_use` is set. `shared` is from `log_new_cross`."""
    if one.node != NONE and other.node != NONE:
        in_use = pedigree.nodes[one.node].children and pedigree.nodes[other.node].children
        sibs = family_size(pedigree.crosses, one.node, other.node) if in_use else 0
        if sibs:
            return shared[ANY_CROSS] + np.log(sibs - prior.crosses[1])
        if one.node == other.node:
            dioecious = one.kind == SAMPLED and prior.facts[one.node].sex
            return -np.inf if dioecious else shared[_SELFING + (one.kind == LOST)] + one.log_use
    sampled = (one.kind == SAMPLED) + (other.kind == SAMPLED)
    if sampled == 2 and prior.facts[one.node].sex * prior.facts[other.node].sex > 0:
        return -np.inf
    mating = prior.log_pool_mating[one.pool, other.pool] + prior.log_ploidy_mating[one.ploidy, other.ploidy]
    mating += shared[_SECOND_NEW] * (not sampled and one.node == NONE and other.node == NONE)
    return shared[sampled] + one.log_use + other.log_use + mating - np.log(2) * same_donor


@inner
def log_founder(prior: Prior, pool: int, ploidy: int) -> float:
    return np.log(prior.founders) + prior.log_pool[pool] + prior.log_ploidy[ploidy]


@inner
def rejected(prior: Prior, child: int, one: int, other: int) -> bool:
    """Whether these parents, or either by itself, were rejected."""
    facts = prior.facts[child]
    for ban in range(facts.first_ban, facts.first_ban + facts.bans):
        plant, partner = prior.bans[ban, 0], prior.bans[ban, 1]
        if (plant == one and partner in (NONE, other)) or (plant == other and partner in (NONE, one)):
            return True
        if partner == ANY_PLANT and plant in (one, other) and NONE not in (one, other):
            return True
    return False


@inner
def allowed(prior: Prior, child: int, one: int, other: int) -> bool:
    """Whether decisions and fixed records leave these parents open. NONE is a parent that is not sampled."""
    facts = prior.facts[child]
    if facts.required2 != NONE:
        return min(one, other) == facts.required1 and max(one, other) == facts.required2
    return whole(facts.required1) in (NONE, one, other) and not rejected(prior, child, one, other)

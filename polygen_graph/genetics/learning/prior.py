"""Learning the prior: how this collection's breeders, or its pollinators, chose parents."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from .. import parameters
from ..chain.problem import Problem
from ..model.pedigree import LOST, NONE, POOL, SAMPLED, Pedigree
from ..model.prior import AGAINST
from ..model.rates import Rates

_WEIGHT = parameters.PRIOR_WEIGHT
_SURE_SUPPORT = 8.0  # log units: a pair that holds so firmly has its direction from the genes


def _share(count: float, total: float, start: float, weight: float = _WEIGHT) -> float:
    return float((count + weight * start) / (total + weight))


def _pitman_yor(sizes: np.ndarray) -> tuple[float, float]:
    """The mean concentration and discount, given the sizes of the groups that the process made."""
    concentration, discount = np.geomspace(1, 1e6, 40)[:, None], np.linspace(0.02, 0.9, 23)
    distinct, times = np.unique(sizes, return_counts=True)
    ratio = concentration / discount
    log_chance = len(sizes) * np.log(discount) + gammaln(ratio + len(sizes)) - gammaln(ratio)
    log_chance += gammaln(concentration) - gammaln(concentration + sizes.sum())
    log_chance += times @ (gammaln(distinct[:, None] - discount) - gammaln(1 - discount))
    # A wide prior, which keeps a chain that shares nothing yet from concluding that it never will.
    log_chance -= np.log(concentration / (sizes.sum() / 2 + 2)) ** 2 / 4
    chance = np.exp(log_chance - log_chance.max())
    chance /= chance.sum()
    return float(np.exp((chance * np.log(concentration)).sum())), float((chance * discount).sum())


def _favor(uses: np.ndarray) -> float:
    """The weight of a Pólya urn that gave each plant so many crosses."""
    weight, (distinct, times) = np.geomspace(0.005, 5, 40), np.unique(uses, return_counts=True)
    log_chance = gammaln(weight * len(uses)) - gammaln(weight * len(uses) + uses.sum())
    log_chance += (
        times @ (gammaln(weight + distinct[:, None]) - gammaln(weight)) - np.log(weight / 0.5) ** 2 / 4
    )
    return float(weight[log_chance.argmax()])


def with_families(problem: Problem, rates: Rates, sizes: list[int]) -> Rates:
    """Before any pedigree: where big families hold most plants, a new cross is rare."""
    crosses = _pitman_yor(np.append(sizes, np.ones(len(problem.plants) - sum(sizes))))
    return replace(rates, crosses=min(crosses, rates.crosses))


def learn_prior(problem: Problem, rates: Rates, pedigree: Pedigree, log_support: np.ndarray) -> Rates:
    nodes, settings, plants = pedigree.nodes, problem.settings, problem.plants
    parents, sizes = (pedigree.edges[name].reshape(-1, 2)[plants] for name in ("parent", "size"))
    bred = nodes["kind"][parents[:, 0]] != POOL
    key = np.sort(parents[bred]).astype(np.int64) @ [len(nodes), 1]
    keys, family = np.unique(key, return_counts=True)
    crosses = np.column_stack(np.divmod(keys, len(nodes)))
    selfed, present = crosses[:, 0] == crosses[:, 1], (nodes["kind"][crosses] == SAMPLED).sum(axis=1)
    lost = nodes[(nodes["kind"] == LOST) & (nodes["children"] > 0)]
    ploidy = nodes["ploidy"][parents[bred]]
    could_be_unreduced = (ploidy <= 4) & (nodes["kind"][parents[bred]] == SAMPLED)
    # The oldest plants can have no sampled parent, and so say nothing of how often the others have.
    later = ~_oldest(problem)
    telling = ~selfed & np.isin(keys, key[later[bred]])
    sampled = np.bincount(present[telling], minlength=3) + _WEIGHT * problem.first_rates.sampled
    founders = _share((later & ~bred).sum(), later.sum(), parameters.FOUNDERS)
    # Only a lost plant's close relatives are ever recognised, so its origins follow from those of sampled
    # plants.
    share, with_sibs = sampled @ [0, 0.5, 1] / sampled.sum(), family[family > 1].sum() / max(family.sum(), 1)
    kin = (1 - founders) * np.array([share, with_sibs * share]).clip(0.1) * parameters.KIN_WEIGHT
    learnt = {
        "founders": founders,
        "crosses": _pitman_yor(family),
        "lost": _pitman_yor(lost["crosses"]),
        "favor": (favor := _favor(nodes["crosses"][plants])),
        "appeal": favor + nodes["crosses"][: len(problem.ploidy)],
        "origins": np.append(parameters.STRANGER_WEIGHT, kin),
        **_mating(problem, rates, nodes[crosses[~selfed]]),
        **_years(problem, rates, plants, parents, log_support[: len(pedigree.edges)].reshape(-1, 2)[plants]),
    }
    if settings.sampled_share is None:
        learnt["sampled"] = sampled / sampled.sum()
    if settings.selfing is not False:
        learnt["selfing"] = _share(selfed.sum(), len(selfed), parameters.RARE, 3 * _WEIGHT)
    if settings.unreduced is None:
        unreduced = (sizes[bred] == ploidy) & could_be_unreduced
        learnt["unreduced"] = _share(
            unreduced.sum(), could_be_unreduced.sum(), parameters.UNREDUCED, 10 * _WEIGHT
        )
    if settings.records == "evidence":
        named = np.column_stack([problem.facts["recorded1"], problem.facts["recorded2"]])[plants]
        agrees = (named[:, :, None] == parents[:, None, :]).any(axis=2)[named != NONE]
        learnt["reliability"] = _share(agrees.sum(), len(agrees), parameters.RELIABILITY)
    return replace(rates, **learnt)


def _oldest(problem: Problem) -> np.ndarray:
    """Of `problem.plants`: those of the first generation, or older than any other."""
    facts = problem.facts[problem.plants]
    first = (facts["generation"] == facts["generation"].min()) & (facts["generation"] > 0)
    return first | (facts["year_max"] < facts["year_min"].min() + problem.settings.min_gap)


def _mating(problem: Problem, rates: Rates, mates: np.ndarray) -> dict:
    """How much likelier than at random the two parents of a cross have these ploidies, and one pool."""
    seen = np.zeros_like(rates.ploidy_mating)
    np.add.at(seen, (mates["ploidy"], mates["ploidy"][:, ::-1]), 0.5)
    expected = np.outer(problem.ploidy_share, problem.ploidy_share) * len(mates)
    by_chance = min(np.square(rates.pool_share).sum(), 0.99)
    same = _share((mates["pool"][:, 0] == mates["pool"][:, 1]).sum(), len(mates), 0.5 + by_chance / 2)
    same_pool = np.clip((same - by_chance) / (1 - by_chance), 0, 0.98) * (len(rates.pool_share) > 1)
    return {
        "ploidy_mating": (seen + _WEIGHT * problem.first_rates.ploidy_mating) / (expected + _WEIGHT),
        "same_pool": float(same_pool),
    }


def _years(
    problem: Problem, rates: Rates, plants: np.ndarray, parents: np.ndarray, log_support: np.ndarray
) -> dict:
    """How often each gap in years occurs, over how often it could."""
    facts, sampled = problem.facts, parents < len(problem.facts)
    child, parent = np.broadcast_to(plants[:, None], parents.shape)[sampled], parents[sampled]
    firm = np.broadcast_to(
        (sampled & (log_support > _SURE_SUPPORT)).all(axis=1, keepdims=True), parents.shape
    )[sampled]
    gap = facts["year"][child] - facts["year"][parent]
    child, parent, firm, gap = (each[~np.isnan(gap)] for each in (child, parent, firm, gap))
    if not len(gap):
        return {}
    against = facts["year_min"][parent] + problem.gap_edges[0] > facts["year_max"][child]
    # Lone parents turn round to suit the years, so only firm pairs tell how often the years are wrong.
    wrong = _share(against[firm].sum(), firm.sum(), parameters.AGAINST_YEARS, 5 * _WEIGHT)
    seen = np.bincount(
        np.searchsorted(problem.gap_edges, gap[~against], side="right").clip(1), minlength=len(rates.gaps)
    )
    chances = problem.candidate_gaps[child]
    offered = (chances / (chances @ rates.gaps)[:, None]).sum(axis=0)
    gaps = (seen + 1) / (offered + offered[1:].sum() / max(seen.sum(), 1) + 1e-9)
    gaps[AGAINST] = wrong / 2 * len(gap) / max(offered[AGAINST], offered.sum() / 2)
    return {"gaps": gaps / gaps[1:].max(), "misdated": wrong}

"""Full sibs of two lost parents, one of whom poses as the parent of the others.

SNP dosages tell the sum of two lost parents' dosages long before they tell each. Beliefs, which are kept for
each parent apart, then underrate two lost parents, and a chain prefers one sib with a lost mate. So each such
family is weighed again, exactly.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import parameters
from ..model.meiosis import disomic_segregation, dosage_segregation
from ..model.pedigree import LOST, NONE
from ..model.rates import Rates, binomial
from .fit import Fit

if TYPE_CHECKING:
    from .sampler import Run
    from .walker import Walker

_LEAST_SIBS = 6


def without_posing_sibs(fit: Fit, run: Run) -> Fit:
    """Where a lone parent is likelier one more sib, its links' ν goes to "no parent"."""
    links, nu = fit.links, fit.nu.copy()
    moved = np.zeros(len(nu))
    for walker in run.walkers if run.problem.genes.snps else ():
        for parent, children in _lone_parents(walker):
            log_odds = _log_odds_of_sib(walker, run.rates, parent, children) - parameters.EVIDENCE_FOR_MORE
            if log_odds > -parameters.EVIDENCE_FOR_MORE / 2:
                rows = np.isin(links[:, 0], children) & (links[:, 1] == parent) & (links[:, 2] == NONE)
                moved[rows] = nu[rows] / (1 + np.exp(-log_odds))
    orphans = np.column_stack([links[moved > 0, 0], np.full((np.count_nonzero(moved), 2), NONE)])
    if not len(orphans):
        return fit
    links, link = np.unique(np.vstack([links, orphans]), axis=0, return_inverse=True)
    nu = np.bincount(link, np.append(nu - moved, moved[moved > 0]))
    return replace(fit, links=links[nu > 0], nu=nu[nu > 0].clip(max=1))


def _lone_parents(walker: Walker) -> Iterator[tuple[int, np.ndarray]]:
    """Of the last pedigree: each sampled parent of many children by one lost mate, and those."""
    nodes, parents, ploidy = walker.chain.pedigree.nodes, np.sort(walker.parents[-1]), walker.problem.ploidy
    children = np.flatnonzero(
        (parents[:, 0] != NONE) & (parents[:, 0] < len(ploidy)) & ~walker.model.without_snps
    )
    children = children[(nodes["kind"][parents[children, 1]] == LOST) & (ploidy[children] % 2 == 0)]
    children = children[(nodes["ploidy"][parents[children]] == ploidy[children, None]).all(axis=1)]
    children = children[walker.problem.facts["required1"][children] == NONE]
    crosses, cross, sibs = np.unique(parents[children], axis=0, return_inverse=True, return_counts=True)
    for number in np.flatnonzero(sibs >= _LEAST_SIBS):
        parent = crosses[number, 0]
        if not walker.model.without_snps[parent]:
            yield parent, children[cross == number]


def _log_odds_of_sib(walker: Walker, rates: Rates, plant: int, children: np.ndarray) -> float:
    """ln of the SNPs' likelihood if the plant is a full sib of these children, over that as their parent."""
    from scipy.special import logsumexp

    ploidy, everyone = int(walker.problem.ploidy[plant]), np.append(plant, children)
    pools = np.array([binomial(each, ploidy, ploidy) for each in rates.snp_pools], float).clip(1e-12)
    read = walker.own_dosages(everyone)[:, : ploidy + 1] / pools[rates.pools[everyone, 0]]
    polysomic = dosage_segregation(rates.double_reduction)[
        ploidy, ploidy // 2, : ploidy + 1, : ploidy // 2 + 1
    ]
    totals = []
    # Two lost parents could mimic a disomic one, so either pairing may serve either view.
    for dosage, gametes in ((np.arange(ploidy + 1), polysomic), disomic_segregation(ploidy)):
        inherited = np.array([[np.convolve(one, other) for other in gametes] for one in gametes])
        as_child = np.log(inherited @ read[:, None])  # (plants, one parent's genotype, the other's, SNPs)
        log_pool = np.log(pools[rates.pools[plant, 0], dosage] / np.bincount(dosage)[dosage, None])
        family = as_child[1:].sum(axis=0) + log_pool[:, None] + log_pool
        views = as_child[0], np.log(read[0, dosage, None])
        totals.append([logsumexp(family + own, axis=(0, 1)).sum() for own in views])
    as_sib, as_parent = np.max(totals, axis=0)
    return float(rates.power * (as_sib - as_parent) - parameters.MISFIT * len(children) * (ploidy > 2))

"""Which kind of breeding a link stands for. A backcross differs from other lines in its parents' shares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...population import blocks
from .. import parameters
from ..chain.problem import Problem
from ..model.pedigree import NONE
from ..model.rates import Rates
from . import mixtures

_SPREADS = np.linspace(0.05, 0.2, 7)  # those tried


def cross_types(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """For rows of a child and its parents: one of `CROSS_TYPES`, or an empty text if it has none."""
    child, one, other = links[:, :3].T
    inbreeding, backcrossed = rates.inbreeding[child], np.zeros(len(links), bool)
    lines = _is_line(rates, links)
    likelihood = _likelihoods(_first_parents_share(problem, links[lines]), rates.share_spread)
    prior = np.where(
        problem.cross_types[child[lines]] == "backcross", parameters.RELIABILITY, rates.backcrosses
    )
    backcrossed[lines] = prior * likelihood[:, 1] > (1 - prior) * likelihood[:, 0]
    kinds = {
        "": one == NONE,
        "selfing": one == other,
        "backcross": backcrossed | ((problem.cross_types[child] == "backcross") & ~lines),
        "doubled haploid": inbreeding == parameters.INBREEDING[-1],
        "inbred line": inbreeding > 0,
    }
    return np.select(list(kinds.values()), list(kinds), "cross").astype(object)


def learn_backcrosses(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """How many lines are backcrosses, and how far chance alone takes a parent's share from a half."""
    share = _first_parents_share(problem, links[_is_line(rates, links)])
    start, trials, support = np.array([1 - parameters.RARE, parameters.RARE]), [], []
    if len(share) < parameters.PRIOR_WEIGHT:
        return rates
    for spread in _SPREADS:
        likelihood = _likelihoods(share, spread)
        shares = mixtures.shares(likelihood, start)
        trials.append(replace(rates, backcrosses=float(shares[1]), share_spread=float(spread)))
        support.append(np.log(likelihood @ shares).sum())
    return trials[np.argmax(support)]


def _is_line(rates: Rates, links: np.ndarray) -> np.ndarray:
    return (rates.inbreeding[links[:, 0]] > 0) & (links[:, 2] != NONE) & (links[:, 1] != links[:, 2])


def _likelihoods(share: np.ndarray, spread: float) -> np.ndarray:
    """(lines, 2): as a single cross, and as a backcross to either parent."""
    spreads = spread * np.sqrt([1, 0.75, 0.75])
    density = np.exp(-(((share[:, None] - [0.5, 0.25, 0.75]) / spreads) ** 2) / 2) / spreads
    return np.column_stack([density[:, 0], density[:, 1:].mean(axis=1)]).clip(1e-12)


def _first_parents_share(problem: Problem, links: np.ndarray) -> np.ndarray:
    """Of the SNPs at which the parents are opposite homozygotes. A half if there are none."""
    cells, share = problem.genes.snp_cells, np.zeros(len(links))
    twice = cells.least + cells.most
    for rows in blocks(len(links), 12 * problem.genes.snp_sets.size):
        plants = links[rows, :3].T
        child, one, other = twice[plants] / (2 * problem.ploidy[plants, None, None])
        telling = (np.abs(one - other) == 1) & problem.genes.snp_typed[plants[0]]
        from_first = ((1 - np.abs(child - one)) * telling).sum(axis=(1, 2))
        share[rows] = (from_first + parameters.PRIOR_WEIGHT / 2) / (
            telling.sum(axis=(1, 2)) + parameters.PRIOR_WEIGHT
        )
    return share

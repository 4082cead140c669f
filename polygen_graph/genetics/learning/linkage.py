"""Learning what linked SNPs are worth: how far resemblance strays, and how well a relative can pose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import parameters
from ..chain import evidence
from ..chain.problem import Problem
from ..model.pedigree import NONE
from ..model.rates import Rates


def learn_power(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """From how much more a plant is like one full sib than another, beyond what unlinked SNPs allow."""
    links = links[(links[:, 2] != NONE) & problem.genes.snp_typed[links[:, 0], 0].any(axis=1)]
    links = links[np.lexsort(np.sort(links[:, 1:3]).T)]
    sibs = np.flatnonzero((np.sort(links[2:, 1:3]) == np.sort(links[:-2, 1:3])).all(axis=1))
    sibs = sibs[:: 1 + len(sibs) // parameters.LINKS_TO_LEARN]
    if len(sibs) < parameters.PRIOR_WEIGHT:
        return rates

    def stray(some: np.ndarray) -> np.ndarray:
        bred, cell = (each[:, 0] for each in evidence.dosages(problem, rates, some))
        found = bred * cell / (bred * cell).sum(axis=1, keepdims=True).clip(1e-30)
        return np.einsum("ldm,d->lm", found - bred, np.arange(bred.shape[1]))

    products = stray(links[sibs + 1]) * (stray(links[sibs]) - stray(links[sibs + 2]))
    inflation = np.mean(products.sum(axis=1) ** 2 / (np.square(products).sum(axis=1) + 1e-9))
    return _with_inflation(problem, rates, inflation)


def first_power(problem: Problem, rates: Rates) -> Rates:
    """Before any sibs are known: from how widely the likeness of any two plants strays."""
    genes, plants = problem.genes, problem.plants[:: 1 + len(problem.plants) // parameters.LINKS_TO_LEARN]
    inflation = 1 + genes.snps / parameters.SEGMENTS
    if len(plants) > 2 * parameters.PRIOR_WEIGHT:
        share = (genes.snp_cells.least + genes.snp_cells.most)[plants, 0] / (2 * problem.ploidy[plants, None])
        typed = genes.snp_typed[plants, 0]
        stray = (share - (share * typed).sum(axis=0) / typed.sum(axis=0).clip(1)) * typed
        pairs = np.triu_indices(len(plants), 1)
        unlinked = (np.square(stray) @ np.square(stray).T)[pairs].mean()
        inflation = max(inflation, (stray @ stray.T)[pairs].var() / max(unlinked, 1e-9))
    return _with_inflation(problem, rates, inflation)


def _with_inflation(problem: Problem, rates: Rates, inflation: float) -> Rates:
    given, snps = problem.settings.independent_markers, max(problem.genes.snps, 1)
    power = min(1.0, given / snps) if given else 1 / max(round(inflation, 2), 1)
    return replace(rates, power=power, segments=snps / max(inflation, 1))

"""Learning which samples failed or are mixed. A link without exclusions shows that its plants' did not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import parameters
from ..chain import evidence
from ..chain.problem import Problem
from ..model.pedigree import NONE, POOL, Pedigree
from ..model.rates import Rates
from . import mixtures
from .lesson import links_of

NOISY, MIXED, SOUND = range(3)


def suspects(problem: Problem, rates: Rates, pedigree: Pedigree, random: np.random.Generator) -> np.ndarray:
    """Some of the plants that no link or family vouches for, or that have a mixture's heterozygosity."""
    links = links_of(problem, pedigree)
    parents, children = np.unique(links[:, 1:3], return_counts=True)
    vouched = (links[:, 2] != NONE) | np.isin(links[:, 0], parents[children > 1])
    crosses = np.sort(pedigree.edges["parent"].reshape(-1, 2)[problem.plants])
    _, family, sibs = np.unique(crosses, axis=0, return_inverse=True, return_counts=True)
    vouched |= (sibs[family] > parameters.PRIOR_WEIGHT) & (pedigree.nodes["kind"][crosses[:, 0]] != POOL)
    if problem.genes.snps:
        log_odds = evidence.log_exclusions(problem, rates, links)
        vouched |= np.isin(links[:, 0], links[log_odds > 0, :2])
    heterozygosity = problem.genes.heterozygosity[links[:, 0]]
    excess = heterozygosity > np.median(heterozygosity) * (1 + parameters.BLEND / 3)
    plants = links[~vouched | (excess & (problem.genes.snps > 0)), 0]
    return np.sort(random.permutation(plants)[: 2 * parameters.LINKS_TO_LEARN])


def _with_kinds(rates: Rates, plants: np.ndarray, kind: np.ndarray | int) -> Rates:
    noise, blend = np.zeros((2, len(rates.inbreeding)))
    noise[plants] = parameters.NOISE * (kind == NOISY)
    blend[plants] = parameters.BLEND * (kind == MIXED)
    return replace(rates, typing=replace(rates.typing, noise=noise, blend=blend))


def trials(rates: Rates, suspects: np.ndarray) -> list[Rates]:
    """With the suspects all noisy, all mixed, and all sound."""
    return [_with_kinds(rates, suspects, NOISY), _with_kinds(rates, suspects, MIXED), rates]


def learn_samples(
    problem: Problem, trials: list[Rates], suspects: np.ndarray, log_totals: np.ndarray, paired: np.ndarray
) -> Rates:
    """From (suspects, trials): ln of the weight of all their options, over their cells' usual chance.

    A sound plant's sib looks like a noisy plant's lone parent. So only those that would be `paired` if they
    were noisy show how many are, and the others are noisy only where many are.
    """
    alone = evidence.as_founders(problem, suspects)
    log_usual = [evidence.log_ratios(trial, evidence.terms(problem, trial, alone).usual) for trial in trials]
    likelihood = mixtures.from_logs(log_totals + np.transpose(log_usual))
    likelihood[:, MIXED] *= problem.genes.snps > 0
    start = np.array([parameters.RARE, parameters.RARE, 1 - 2 * parameters.RARE])
    linked = np.tile(np.arange(3) == SOUND, (min(len(problem.plants) - len(suspects), 4 * len(suspects)), 1))
    lone, sound = likelihood[:, NOISY].copy(), likelihood[:, SOUND]
    likelihood[:, NOISY] = np.where(paired, lone, np.minimum(lone, sound))
    shares = mixtures.shares(np.vstack([likelihood, linked]) + 1e-300, start)
    likelihood[:, NOISY] = np.where(paired, lone, np.minimum(lone, sound / parameters.RARE))
    return _with_kinds(trials[SOUND], suspects, (likelihood * shares).argmax(axis=1))

"""Learning the likelihood from a chain's links: typing errors, null alleles, double reduction and disomy."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from .. import parameters
from ..chain.evidence import terms
from ..chain.problem import Problem
from ..model.multiallelic import DOSAGE, PRESENCE
from ..model.pedigree import NONE, Pedigree
from ..model.rates import Rates

_MOST_CELLS = 40_000  # of the links from which one round learns
_OF_ONE_PARENT = 12  # so that one mistyped favorite does not pass for a bad marker
_POSING = 0.05  # the odds, before its mismatches are seen, that a link is not true
_DISOMY_GAIN = 0.3
_STEP = 4.0  # the factor by which one round may change an error rate


def links_of(problem: Problem, pedigree: Pedigree) -> np.ndarray:
    """Rows of child, parent, parent and the first's gamete size. NONE, not sampled, comes second."""
    parents, sizes = (pedigree.edges[name].reshape(-1, 2)[problem.plants] for name in ("parent", "size"))
    parents = np.where(parents < len(problem.ploidy), parents, NONE)
    swap = (parents[:, :1] == NONE) & (parents[:, 1:] != NONE)
    parents, sizes = np.where(swap, parents[:, ::-1], parents), np.where(swap, sizes[:, ::-1], sizes)
    return np.column_stack([problem.plants, parents, sizes[:, 0]])


def _some(problem: Problem, links: np.ndarray, random: np.random.Generator, per_parent: int) -> np.ndarray:
    """Links to learn from. What a curator or a record forces on the chain teaches nothing."""
    links = random.permutation(links[problem.facts["required1"][links[:, 0]] == NONE])
    rank = pd.DataFrame(links[:, 1:3]).apply(lambda column: column.groupby(column).cumcount()).to_numpy()
    links = links[((rank < per_parent) | (links[:, 1:3] == NONE)).all(axis=1)]
    return links[: _MOST_CELLS // (len(problem.genes.nulls) + problem.genes.snps // 8 + 1)]


def _chances(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    found = terms(problem, rates, links)
    return (found.ratio * found.usual).clip(1e-30)


def _mean_factor(
    log_likelihood: np.ndarray, log_factor: np.ndarray, centre: np.ndarray | float, spread: float
) -> np.ndarray:
    """Along the first axis: the posterior mean of a factor with a log-normal prior."""
    log_posterior = log_likelihood - (log_factor[:, None] - centre) ** 2 / (2 * spread**2)
    posterior = np.exp(log_posterior - log_posterior.max(axis=0))
    return np.exp(log_factor) @ (posterior / posterior.sum(axis=0))


def learn_errors(problem: Problem, rates: Rates, links: np.ndarray, random: np.random.Generator) -> Rates:
    """Each marker's rate, drawn towards that of its kind. The likelihood is nearly linear in it."""
    links = _some(problem, links[links[:, 1] != NONE], random, _OF_ONE_PARENT)
    if problem.settings.error_rate is not None or not len(links):
        return rates
    low, high = (
        _chances(
            problem,
            replace(rates, ssr_error=rates.ssr_error * factor, snp_error=rates.snp_error * factor),
            links,
        )
        for factor in (0.5, 2)
    )
    factors = np.geomspace(1 / _STEP, _STEP, 9)

    def log_chance(factor: float) -> np.ndarray:
        return np.log((low + (high - low) * (factor - 0.5) / 1.5).clip(low / 9))

    # A link that fits a far higher rate far better has a relative posing as a parent, and would raise the
    # rate.
    posing = np.maximum(*(log_chance(factor).sum(axis=1) for factor in (5, 15))) - log_chance(1).sum(axis=1)
    true = 1 / (1 + _POSING * np.exp(posing.clip(max=50)))
    # One mistyped cell of a parent shows in many of its children, and counts once.
    mismatch = high > 2 * low
    again = [pd.DataFrame(mismatch).groupby(parent).transform("sum").to_numpy() for parent in links[:, 1:3].T]
    weight = true[:, None] / np.where(mismatch, np.maximum(again[0], again[1] * (links[:, 2:3] != NONE)), 1)
    curves = np.array([weight * log_chance(factor) for factor in factors])
    by_marker = curves.sum(axis=1).round(6)
    ssrs, learnt, spread = len(rates.ssr_error), {}, parameters.SAMPLE_SPREAD
    for name, curve in (("ssr_error", by_marker[:, :ssrs]), ("snp_error", by_marker[:, ssrs:])):
        if len(error := getattr(rates, name)):
            mean = np.log(error).mean()
            start = np.log(parameters.USUAL_ERROR) - mean
            shift = np.log(_mean_factor(curve.sum(axis=1, keepdims=True), np.log(factors), start, 1.0))
            centre = mean + shift - np.log(error) - parameters.MARKER_SPREAD**2 / 2
            own = error * _mean_factor(curve, np.log(factors), centre, parameters.MARKER_SPREAD)
            learnt[name] = own.clip(*parameters.ERROR_RANGE).astype(np.float32).astype(float)
    # Only a pair is sure enough to tell its child's quality. An array tells it far better.
    quality, child = rates.quality.copy(), links[:, 0]
    own = _mean_factor(curves.sum(axis=2), np.log(factors), -np.log(quality[child]) - spread**2 / 2, spread)
    told = (links[:, 2] != NONE) & (problem.sample.snps.typed[child] < parameters.ARRAY)
    quality[child[told]] *= own[told].round(4)
    return replace(rates, quality=quality, **learnt)


def learn_nulls(problem: Problem, rates: Rates, links: np.ndarray, random: np.random.Generator) -> Rates:
    genes, links = problem.genes, _some(problem, links, random, _OF_ONE_PARENT)
    if not len(genes.nulls):
        return rates

    def with_null(null: np.ndarray) -> Rates:
        return replace(rates, null=null, ssr_pools=genes.with_null(rates.ssr_pools, null))

    support, typed = [], genes.cell[links[:, 0]] != NONE
    for null in parameters.NULL_FREQUENCIES:
        chance = _chances(problem, with_null(np.full(len(genes.nulls), null)), links)[:, : len(genes.nulls)]
        seen = 1 - typed * null ** problem.ploidy[links[:, :1]]  # a plant with nulls alone is not typed
        support.append(np.log(chance / seen).sum(axis=0) - parameters.EVIDENCE_FOR_MORE * (null > 0))
    return with_null(np.array(parameters.NULL_FREQUENCIES)[np.argmax(support, axis=0)])


def learn_meiosis(
    problem: Problem, rates: Rates, links: np.ndarray, halves: np.ndarray, random: np.random.Generator
) -> Rates:
    """Double reduction or disomic pairing, if either fits the pairs' children clearly better."""
    links = links[problem.ploidy[links[:, 0]] > 2]
    pairs = links[links[:, 2] != NONE]
    links = _some(problem, pairs if len(pairs) >= 10 else links, random, 3 * _OF_ONE_PARENT)
    if not len(links):
        return rates
    given, plain = problem.settings.double_reduction, replace(rates, subgenome=np.zeros_like(rates.subgenome))
    trials = [
        replace(plain, double_reduction=rate)
        for rate in (parameters.DOUBLE_REDUCTIONS if given is None else [given])
    ]
    if not given and halves.any():
        subgenome = (halves[0] - halves[1]) / halves.sum(axis=0).clip(1e-12)
        one_pool = problem.genes.with_null(halves.mean(axis=0, keepdims=True), rates.null)
        pools = one_pool if len(rates.pool_share) == 1 else rates.ssr_pools
        trials.append(replace(plain, double_reduction=0.0, subgenome=subgenome, ssr_pools=pools))
    weight = np.repeat([1, rates.power], [len(rates.ssr_error), len(rates.snp_error)])

    def log_chance(trial: Rates) -> float:
        return (np.log(_chances(problem, trial, links)) * weight).sum()

    support = np.array([log_chance(trial) for trial in trials])
    if trials[-1].subgenome.any():
        # The subgenomes were fitted to these same plants. So the pairing must gain something for each, and is
        # not credited with what their frequencies gain.
        frequencies = log_chance(replace(trials[0], ssr_pools=trials[-1].ssr_pools)) - support[0]
        support[-1] -= _DISOMY_GAIN * len(links) + max(frequencies, 0)
    support[0] += parameters.EVIDENCE_FOR_MORE
    return trials[support.argmax()]


def subgenomes(problem: Problem) -> np.ndarray:
    """(2, alleles): the frequencies in each subgenome, were the tetraploids disomic."""
    genes, random = problem.genes, np.random.default_rng(0)
    plants = random.permutation(problem.plants[problem.ploidy[problem.plants] == 4])[:2000]
    cells, times = np.unique(genes.cell[plants][genes.cell[plants] != NONE], return_counts=True)
    if len(plants) < 30 or not len(cells):
        return np.zeros((2, len(genes.marker)))
    # Each way to deal a cell's alleles to the four copies, two of each subgenome.
    deals = np.array(list(product(range(4), repeat=4)))
    deals = deals[(deals[:, 0] <= deals[:, 1]) & (deals[:, 2] <= deals[:, 3])]
    copies, listed = (deals[:, :, None] == np.arange(4)).sum(axis=1), genes.copies[cells, None, :4]
    kind = genes.cells["kind"][cells, None]
    fits = ((copies >= listed) & ((copies > 0) == (listed > 0))).all(axis=2) & np.isin(
        kind, (PRESENCE, DOSAGE)
    )
    cell, deal = np.nonzero(fits)
    alleles = genes.alleles[cells[cell, None], deals[deal]].T
    ways = (1 + (alleles[0] != alleles[1])) * (1 + (alleles[2] != alleles[3]))
    both = genes.frequency * (1 + 0.5 * np.outer([1, -1], random.uniform(-1, 1, len(genes.marker))))
    for _ in range(80):
        chance = ways * both[0, alleles[0]] * both[0, alleles[1]] * both[1, alleles[2]] * both[1, alleles[3]]
        chance *= (times / np.bincount(cell, chance, len(cells)).clip(1e-300))[cell]
        counts = [
            np.bincount(half.ravel(), np.tile(chance, 2), len(genes.marker))
            for half in (alleles[:2], alleles[2:])
        ]
        both = genes.normalised(counts + 4 * genes.frequency)
    return both

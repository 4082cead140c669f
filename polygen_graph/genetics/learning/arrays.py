"""Learning what SNPs are worth: how far linkage inflates resemblance, and how often true parents mismatch."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...population import blocks
from .. import parameters
from ..chain.evidence import each_alone, snp_marks, with_sizes
from ..chain.problem import Problem
from ..data.snps import packed
from ..model.mismatches import LONE, PAIR
from ..model.pedigree import NONE
from ..model.rates import Rates

_LEAST_SIB_PAIRS = 15
_RANDOM_LINKS = 400
_BAD_MARKER = 0.1  # the share of true pairs at which a SNP may mismatch before it no longer counts


def mismatch_counts(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """(links, 2): the usable SNPs compared and mismatched."""
    counts, words = np.zeros((len(links), 2), int), packed(rates.usable)
    for rows in blocks(len(links), len(words)):
        marks = snp_marks(problem, rates, links[rows])[0] & words
        counts[rows] = np.bitwise_count(marks).sum(axis=2)
    return counts


def random_links(problem: Problem, rates: Rates, kind: int, random: np.random.Generator) -> np.ndarray:
    """Among the plants typed on an array, with the likeliest sizes of gamete."""
    arrayed = problem.plants[problem.sample.snps.typed[problem.plants] >= parameters.ARRAY]
    trios = random.choice(arrayed, (_RANDOM_LINKS, 3)) if len(arrayed) > 2 else np.empty((0, 3), int)
    trios[:, 2] = trios[:, 2] if kind == PAIR else NONE
    links, _, log_sizes = with_sizes(problem, rates, trios[(trios[:, 1:] != trios[:, :1]).all(axis=1)])
    return links[log_sizes >= np.quantile(log_sizes, 0.5) - 1] if len(links) else links


def first_array_rates(problem: Problem, random: np.random.Generator) -> Rates:
    """The first rates, with what can be said of SNPs before any link is known."""
    rates, posing = problem.first_rates, np.zeros(2)
    for kind in (LONE, PAIR):
        compared, mismatched = mismatch_counts(problem, rates, random_links(problem, rates, kind, random)).T
        if (enough := compared >= parameters.ARRAY / 2).any():
            # The lower quartile, since plants of another species are no measure of a relative.
            posing[kind] = parameters.POSING_SHARE * np.quantile(mismatched[enough] / compared[enough], 0.25)
    posing[PAIR] *= 2 / 3  # one of the two is mostly true
    power = _power(problem, 1 + problem.genes.snps / parameters.SEGMENTS)
    return replace(rates, posing_rate=posing, true_rate=posing / 8, power=power)


def _power(problem: Problem, inflation: float) -> float:
    if (given := problem.settings.independent_markers) is not None:
        return min(1.0, given / max(problem.genes.snps, 1))
    return float(max(inflation, 1) ** -parameters.TEMPERING)


def _inflation(problem: Problem, links: np.ndarray) -> float | None:
    """The variance of how alike two full sibs stray from their parents' mean, over that without linkage."""
    genes, ploidy = problem.genes, problem.ploidy
    links = links[links[:, 2] != NONE]
    links = links[np.lexsort(np.sort(links[:, 1:3]).T)]
    sibs = np.flatnonzero((np.sort(links[1:, 1:3]) == np.sort(links[:-1, 1:3])).all(axis=1))[:1000]
    if len(sibs) < _LEAST_SIB_PAIRS:
        return None

    def stray(rows: np.ndarray) -> np.ndarray:
        child, one, other, size = links[rows].T
        given = genes.least[one] * (size / ploidy[one])[:, None]
        given += genes.least[other] * ((ploidy[child] - size) / ploidy[other])[:, None]
        known = (genes.least[links[rows, :3]] == genes.most[links[rows, :3]]).all(axis=1)
        return (genes.least[child] - given) * known

    products = stray(sibs) * stray(sibs + 1)
    chance = np.square(products).sum()
    return float(np.square(products.sum(axis=1)).sum() / chance) if chance else None


def learn_arrays(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    if problem.genes.snps and (inflation := _inflation(problem, links)) is not None:
        rates = replace(rates, power=_power(problem, inflation))
    if not rates.posing_rate.any():
        return rates
    links = links[(links[:, 1] != NONE) & (problem.facts["required1"][links[:, 0]] == NONE)]
    pairs = links[links[:, 2] != NONE]
    lone = np.vstack([each_alone(problem, links)[0], each_alone(problem, pairs)[1]])
    true_rate, spread, quality, usable = (
        rates.true_rate.copy(),
        rates.true_spread,
        rates.quality,
        rates.usable,
    )
    for kind, some in ((LONE, lone), (PAIR, pairs)):
        compared, mismatched = mismatch_counts(problem, rates, some).T
        some, compared, mismatched = (
            each[compared >= parameters.ARRAY / 2] for each in (some, compared, mismatched)
        )
        if len(some) < 3:
            continue
        true_rate[kind], own_spread, true = _lower_mode(compared, mismatched, rates.posing_rate[kind])
        if kind == PAIR:
            spread, usable = own_spread, _usable(problem, rates, some[true > 0.9][:1000], true_rate[kind])
            quality = _quality(
                rates.quality, some[:, :3], (mismatched + 1) / (compared * true_rate[kind] + 1), true
            )
    return replace(rates, true_rate=true_rate, true_spread=spread, quality=quality, usable=usable)


def _lower_mode(
    compared: np.ndarray, mismatched: np.ndarray, posing: float
) -> tuple[float, float, np.ndarray]:
    """The rate and spread of true links, and each link's chance of being true."""
    found = np.log(1 + mismatched)
    rate, spread, share = np.quantile((mismatched + 0.5) / compared, 0.2), 0.5, 0.5
    for _ in range(15):
        rate = min(rate, 0.7 * posing)
        means = 1 + compared * np.array([[rate], [rate + posing]])
        variances = np.array([[spread], [parameters.POSING_SPREAD]]) ** 2 + 1 / means
        density = np.exp(-((found - np.log(means)) ** 2) / (2 * variances)) / np.sqrt(variances)
        true = (share * density[0] + 1e-12 * (found < np.log(means[0]))) / (
            [share, 1 - share] @ density + 1e-12
        )
        true, total = true.clip(0, 1), true.clip(0, 1).sum() + 1
        rate = max((np.exp((true @ found + np.log(means[0]).mean()) / total) - 1) / np.median(compared), 1e-5)
        excess = (found - np.log(means[0])) ** 2 - 1 / means[0]
        spread, share = (
            np.sqrt(np.clip((true @ excess + 0.25) / total, 0.35**2, 0.8**2)),
            min(total / len(true), 0.95),
        )
    return float(rate), float(spread), true


def _quality(before: np.ndarray, trios: np.ndarray, ratio: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Share out each trio's mismatches among its three plants. `ratio` is their number over the usual one."""
    quality = np.ones(len(before))
    for _ in range(8):
        blame = quality[trios] * (ratio / quality[trios].mean(axis=1) * true)[:, None]
        quality = (np.bincount(trios.ravel(), blame.ravel(), len(before)) + 0.5) / (
            np.bincount(trios.ravel(), np.repeat(true, 3), len(before)) + 0.5
        )
    return np.where(np.isin(np.arange(len(before)), trios), quality.clip(0.5, 10), before)


def _usable(problem: Problem, rates: Rates, pairs: np.ndarray, rate: float) -> np.ndarray:
    """The SNPs that do not mismatch in far too many of these crosses, of which one child each counts."""
    pairs = pairs[np.unique(np.sort(pairs[:, 1:3]), axis=0, return_index=True)[1]]
    counts = np.zeros(len(problem.sample.snps))
    for rows in blocks(len(pairs), len(counts)):
        counts += problem.sample.snps.unpacked(snp_marks(problem, rates, pairs[rows])[0][:, 1].copy()).sum(
            axis=0
        )
    return counts <= 3 + len(pairs) * max(_BAD_MARKER, 5 * rate)

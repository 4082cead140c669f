"""Learning how plants were bred: which are inbred lines, and how polyploids pair their chromosomes."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from .. import parameters
from ..chain import evidence
from ..chain.problem import Problem
from ..model import transmission
from ..model.pedigree import NONE
from ..model.rates import Rates
from ..model.ssr import DOSAGE, PRESENCE
from . import mixtures

_LEVELS = np.array(parameters.INBREEDING)
_RECORDED_LEVELS = {
    "cross": _LEVELS == 0,
    "inbred line": (_LEVELS > 0) & (_LEVELS[-1] > _LEVELS),
    "doubled haploid": _LEVELS[-1] == _LEVELS,
}
_DOUBLE_REDUCTIONS = np.array([0, 0.12, 0.3, 0.6, 1])  # those tried, as shares of what meiosis allows


def learn_inbreeding(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """Each plant's likeliest level given its link, among levels as frequent as in this collection."""
    children = links[:, 0]
    few_heterozygotes = problem.genes.heterozygosity[children] < 1 - _LEVELS[1] / 2
    weighed = few_heterozygotes | (rates.inbreeding[children] > 0) | (rates.lost_inbreeding > 0)
    likelihood = np.tile(_LEVELS == 0, (len(links), 1)).astype(float)
    if weighed.any():
        trials = (replace(rates, inbreeding=np.full(len(rates.inbreeding), level)) for level in _LEVELS)
        curves = [evidence.log_chances(problem, trial, links[weighed]) for trial in trials]
        likelihood[weighed] = mixtures.from_logs(np.transpose(curves))
    for cross_type, levels in _RECORDED_LEVELS.items():
        likelihood[problem.cross_types[children] == cross_type] *= np.where(levels, 1, parameters.FALSE_LINKS)
    start = np.append(1, np.full(len(_LEVELS) - 1, parameters.RARE))
    shares = mixtures.shares(likelihood, start / start.sum())
    inbreeding = np.zeros(len(rates.inbreeding))
    inbreeding[children] = _LEVELS[(likelihood * shares).argmax(axis=1)]
    parents = np.unique(links[:, 1:3][links[:, 1:3] != NONE])
    typical = np.median(inbreeding[parents if len(parents) else children])
    return replace(rates, inbreeding=inbreeding, lost_inbreeding=float(typical))


def learn_meiosis(problem: Problem, rates: Rates, links: np.ndarray, disomic: Rates | None) -> Rates:
    """Double reduction or else `disomic` pairing, whichever fits these children of polyploids best."""
    if not len(links):
        return rates
    given = problem.settings.double_reduction
    most = transmission.most_double_reduction(int(np.bincount(problem.ploidy[links[:, 0]]).argmax()))
    plain = replace(rates, subgenome=0 * rates.subgenome, disomic_gametes=problem.first_rates.disomic_gametes)
    trials = [
        replace(plain, double_reduction=rate)
        for rate in (most * _DOUBLE_REDUCTIONS if given is None else [given])
    ]
    support = [evidence.log_chances(problem, trial, links).sum().round(2) for trial in trials]
    support[0] += parameters.EVIDENCE_FOR_MORE
    if disomic and not given:
        one_pool = problem.genes.with_null(disomic.ssr_pools, rates.null)
        pools = one_pool if len(rates.pool_share) == 1 and disomic.subgenome.any() else rates.ssr_pools
        paired = replace(
            trials[0], ssr_pools=pools, subgenome=disomic.subgenome, disomic_gametes=disomic.disomic_gametes
        )
        # The subgenomes were fitted to these same plants. So the pairing must gain something for each, and is
        # not credited with what their frequencies gain.
        baseline = support[0] - parameters.EVIDENCE_FOR_MORE
        frequencies = (
            evidence.log_chances(problem, replace(trials[0], ssr_pools=pools), links).sum() - baseline
        )
        handicap = parameters.DISOMY_GAIN * len(links) + max(frequencies, 0)
        trials.append(paired)
        support.append(evidence.log_chances(problem, paired, links).sum() - handicap)
    return trials[np.argmax(support)]


def if_disomic(problem: Problem, rates: Rates) -> Rates | None:
    """The rates with the subgenomes that the polyploids would have, if there are enough of those."""
    halves, gametes = _ssr_subgenomes(problem), _snp_gametes(problem, rates)
    if not (halves.any() or gametes.size):
        return None
    return replace(
        rates,
        subgenome=(halves[0] - halves[1]) / halves.sum(axis=0).clip(1e-12),
        ssr_pools=halves.mean(axis=0, keepdims=True) if halves.any() else rates.ssr_pools[:1],
        disomic_gametes=gametes,
    )


def _snp_gametes(problem: Problem, rates: Rates) -> np.ndarray:
    """`Rates.disomic_gametes`, by EM: two of them make the dosages of a collection of one even ploidy."""
    genes, ploidy = problem.genes, problem.ploidy_share.argmax()
    plants = problem.plants[:: 1 + len(problem.plants) // parameters.LINKS_TO_LEARN]
    if not genes.snps or ploidy < 4 or ploidy % 2 or problem.ploidy_share[ploidy] < 1 or len(plants) < 30:
        return problem.first_rates.disomic_gametes
    cells = genes.likelihoods(rates.typing, plants)[plants, :, : ploidy + 1]
    at_random = transmission.binomial(genes.snp_frequency, ploidy // 2)
    counts = transmission.fused(at_random, at_random)
    for _ in range(3):
        counts *= np.einsum("psdm,psm->sdm", cells, 1 / np.einsum("psdm,sdm->psm", cells, counts)) / len(
            plants
        )
    gametes = at_random
    for _ in range(40):
        ratio = counts / (transmission.fused(gametes, gametes) + 1e-20)
        support = [
            (ratio[:, given : given + ploidy // 2 + 1] * gametes).sum(axis=1)
            for given in range(ploidy // 2 + 1)
        ]
        gametes = (len(plants) * gametes * np.stack(support, axis=1) + at_random / 4) / (len(plants) + 1 / 4)
    return gametes


def _ssr_subgenomes(problem: Problem) -> np.ndarray:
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

"""How far the data stray from what the fitted model predicts. `check` says what each sign means."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import parameters
from ..chain import evidence
from ..chain.problem import Problem
from ..model.exclusion import posing_by_luck
from ..model.pedigree import NONE
from ..model.rates import Rates

_ENOUGH = int(2 * parameters.PRIOR_WEIGHT)  # plants or links, below which a sign is not sought
_MOST_PLANTS = 800  # that are compared
_AXES = 12  # principal components, among which groups are sought


@dataclass(frozen=True)
class Signs:
    error: float  # the share of mistyped cells
    unusable: float  # the share of the SNPs that are no Mendelian locus
    lost_heterozygotes: float
    wrong_ratios: float  # the share of the children's dosages that would have to change, to be as predicted
    orphans: float  # of the plants that have a close relative, the share without any link
    unpaired_lines: float  # the share of the plants that are inbred lines without a pair of parents
    split: float  # how much more two unlinked groups differ at some markers than their other markers suggest
    repeats: float  # how many SNPs say the same as one, on average
    sharing: float  # the chance that a sib shares a copy in every segment, as a parent does
    chance_match: float  # the chance that two unrelated plants' gametes agree at all markers
    posing_pairs: float  # about how many pairs of the biggest family fit it as well as its parents do
    disputed: float  # the share of the plants on whose parents the chains disagree
    spoilt: float  # the share of the samples that are noisy or mixed
    spoilt_plants: np.ndarray


def signs_of(problem: Problem, rates: Rates, links: np.ndarray, disputed: np.ndarray) -> Signs:
    """From one pedigree's `links`, and the children that are `disputed` between the chains."""
    genes, typing = problem.genes, rates.typing
    weighed = genes.snp_sets != NONE
    errors = np.append(rates.ssr_error, typing.error[weighed & typing.usable])
    some = links[:: 1 + len(links) // _MOST_PLANTS]
    shares, marker = _allele_shares(problem, some[:, 0])
    spoilt = np.flatnonzero(typing.noise + typing.blend)
    return Signs(
        error=errors.sum() / max(len(errors), 1),
        unusable=(weighed & ~typing.usable).sum() / max(weighed.sum(), 1),
        lost_heterozygotes=lost_heterozygotes(problem, rates),
        wrong_ratios=_wrong_ratios(problem, rates, some),
        orphans=_orphans(shares, marker, some[:, 0], links),
        unpaired_lines=np.mean((rates.inbreeding[links[:, 0]] > 0) & (links[:, 2] == NONE)),
        split=_split(shares, marker, some),
        repeats=_repeats(shares[:, len(genes.marker) :][:, : genes.snps]),
        sharing=posing_by_luck(rates) * (genes.snps > 2 * rates.segments),
        chance_match=np.exp(-genes.workload()[1] * problem.ploidy[links[:, 0]].mean() / 2),
        posing_pairs=_posing_pairs(problem, links),
        disputed=len(disputed) / max(len(links), parameters.LINKS_TO_LEARN),
        spoilt=len(spoilt) / max(len(links), parameters.LINKS_TO_LEARN),
        spoilt_plants=spoilt,
    )


def _posing_pairs(problem: Problem, links: np.ndarray) -> float:
    """Among the plants whose year or generation does not keep their sibs from posing."""
    facts = problem.facts[links[:, 0]]
    undated = np.isnan(facts["year"]) & (facts["generation"] == 0)
    pairs = np.sort(links[(links[:, 2] != NONE) & undated, 1:3])
    sibs = np.unique(pairs, axis=0, return_counts=True)[1].max(initial=0)
    # At an SSR two sibs must hold all the parents' alleles, but at a SNP only the sum of their dosages.
    strength = problem.genes.workload()[1] / (2 if problem.genes.snps else 1)
    return float(sibs**2 * np.exp(-strength))


def lost_heterozygotes(problem: Problem, rates: Rates) -> float:
    plants, weighed = (
        problem.plants[:: 1 + len(problem.plants) // _MOST_PLANTS],
        problem.genes.snp_sets != NONE,
    )
    called = weighed & ~problem.genes.snp_cells.reads[plants].any(axis=1)
    loss = rates.typing.loss(plants) * (1 - rates.inbreeding[plants, None, None])
    return float((loss * called).sum() / max(weighed.sum() * len(plants), 1))


def _wrong_ratios(problem: Problem, rates: Rates, links: np.ndarray) -> float:
    links = links[links[:, 2] != NONE][: parameters.LINKS_TO_LEARN]
    if len(links) < _ENOUGH or not problem.genes.snps:
        return 0.0
    hybrid, cell = (each[:, 0] for each in evidence.dosages(problem, rates, links))
    found = hybrid * cell / (hybrid * cell).sum(axis=1, keepdims=True).clip(1e-30)
    typed = problem.genes.snp_typed[links[:, 0], 0] & rates.typing.usable[0]
    return float(np.abs(np.einsum("ldm,lm->d", found - hybrid, typed)).sum() / 2 / max(typed.sum(), 1))


def _allele_shares(problem: Problem, plants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(plants, alleles): its share of the cell, or NaN; and each allele's marker. A SNP has two columns."""
    genes = problem.genes
    cell = genes.cell[plants]
    rows, markers = np.nonzero(cell != NONE)
    copies = genes.copies[cell[rows, markers]]
    ssrs = np.zeros((len(plants), len(genes.marker) + 1))
    ssrs[rows[:, None], genes.alleles[cell[rows, markers]]] = copies / copies.sum(axis=1, keepdims=True)
    ssrs = np.where(cell[:, genes.marker] == NONE, np.nan, ssrs[:, :-1])
    dosage = (genes.snp_cells.least + genes.snp_cells.most)[plants, 0] / 2
    snps = np.where(genes.snp_typed[plants, 0], dosage / problem.ploidy[plants, None], np.nan)[
        :, : genes.snps
    ]
    snp_markers = len(genes.nulls) + np.arange(genes.snps)
    return np.hstack([ssrs, snps, 1 - snps]), np.concatenate([genes.marker, snp_markers, snp_markers])


def _centred(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With 0 for an empty cell; and the means."""
    mean = np.nansum(shares, axis=0) / np.isfinite(shares).sum(axis=0).clip(1)
    return np.nan_to_num(shares - mean), mean


def _orphans(shares: np.ndarray, marker: np.ndarray, plants: np.ndarray, links: np.ndarray) -> float:
    """A close relative is more alike than the likest of so many strangers would be."""
    stray = _centred(shares)[0]
    stray /= np.linalg.norm(stray, axis=1, keepdims=True) + 1e-9
    alike = stray @ stray.T - np.eye(len(plants))
    freedom = max(int(np.count_nonzero(stray.any(axis=0))) - len(np.unique(marker)), 1)
    related = alike.max(axis=1).round(3) > (1 + np.sqrt(2 * np.log(len(plants)))) / np.sqrt(freedom)
    linked = np.isin(plants, links[links[:, 1] != NONE, :3])
    return float((related & ~linked).sum() / max((related | linked).sum(), _ENOUGH))


def _split(shares: np.ndarray, marker: np.ndarray, links: np.ndarray) -> float:
    """Descent makes two groups differ a little at every marker. A laboratory makes them differ at some."""
    from scipy.linalg import eigh

    if len(links) < 2 * _ENOUGH or len(np.unique(marker)) < _ENOUGH / 2:
        return 1.0
    stray, mean = _centred(shares)
    stray /= np.sqrt(mean.clip(0.02))
    axes = eigh((stray @ stray.T).round(4), subset_by_index=(len(links) - _AXES, len(links) - 1))[1]
    child, side = np.nonzero(np.isin(links[:, 1:3], links[:, 0]))
    duos = np.array([child, np.searchsorted(links[:, 0], links[child, 1 + side])])
    # Families take up the first components. Two laboratories part along the axis that links cross least.
    steps = axes[duos[0]] - axes[duos[1]]
    tried = np.column_stack([axes[:, -1], axes @ eigh(steps.T @ steps)[1][:, :2]])
    return max(_split_along(axis, shares, marker, duos) for axis in tried.T)


def _split_along(axis: np.ndarray, shares: np.ndarray, marker: np.ndarray, duos: np.ndarray) -> float:
    from scipy.cluster.vq import kmeans2
    from scipy.special import chdtri

    group, mean = kmeans2(axis, np.quantile(axis, [0, 1]), minit="matrix")[1], _centred(shares)[1]
    across, smaller = group[duos[0]] != group[duos[1]], min(group.sum(), (1 - group).sum())
    if smaller < max(_ENOUGH / 2, len(group) / 25) or across.sum() > parameters.FALSE_LINKS * len(across):
        return 1.0
    one, other = (_centred(shares[group == each])[1] for each in range(2))
    freedom = np.bincount(marker, mean > 0) - 1
    compared = (freedom > 0) & (np.bincount(marker, one) * np.bincount(marker, other) > 0)
    if not compared.any():
        return 1.0
    apart, freedom = np.bincount(marker, (one - other) ** 2 / mean.clip(1e-9))[compared], freedom[compared]
    # Most SSRs may be shifted. But many SNPs are alike in any two groups, and few are turned.
    sound = 0.25 if np.median(freedom) > 1 else 0.5
    typical = np.quantile(apart / chdtri(freedom, 1 - sound), sound)
    return float(np.mean(apart / freedom) / max(typical, 1 / len(group)))


def _repeats(shares: np.ndarray) -> float:
    stray = _centred(shares)[0]
    stray = stray[:, stray.std(axis=0) > 1e-6]
    if min(stray.shape) < 2 * _ENOUGH:
        return 1.0
    return float(stray.shape[1] / (1 / (np.corrcoef(stray.T) ** 2 > 0.8).sum(axis=1)).sum())

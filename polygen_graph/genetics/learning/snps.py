"""Learning how SNPs were typed: lost heterozygotes, the bias of reads, errors, and SNPs that say nothing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...population import blocks
from .. import parameters
from ..chain import evidence
from ..chain.problem import Problem
from ..model import emission
from ..model.pedigree import NONE
from ..model.rates import Rates
from . import mixtures

_ERRORS = np.geomspace(*parameters.ERROR_RANGE, 9)  # the rates tried
_LOSSES = (0, 0.03, 0.1, 0.3, 1, 3)  # the odds tried as the most that typing loses


def learn_typing(problem: Problem, rates: Rates, links: np.ndarray, trusted: np.ndarray) -> Rates:
    """From every plant's link, and from a few that are `trusted` to be true."""
    if (trusted[:, 1:3] != NONE).sum() < parameters.PRIOR_WEIGHT / 2:  # so few may fit by chance
        return replace(
            rates,
            typing=replace(problem.first_rates.typing, noise=rates.typing.noise, blend=rates.typing.blend),
        )
    rates = _learn_loss(problem, rates, links, trusted)
    rates = _learn_bias(problem, rates, trusted)
    return learn_errors(problem, rates, trusted)


def _typed(rates: Rates, **changes: Any) -> Rates:
    return replace(rates, typing=replace(rates.typing, **changes))


def with_error(rates: Rates, error: float) -> Rates:
    """The same rate at every SNP, with all of them usable."""
    shape = rates.typing.error.shape
    return _typed(rates, error=np.full(shape, error), usable=np.ones(shape, bool))


def chances(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """(links, sets, SNPs): of the child's cell, given its parents' cells."""
    bred, cells = evidence.with_any_mate(problem, rates, links)
    return np.einsum("lsdm,lsdm->lsm", bred, cells).clip(1e-12)


def needed_errors(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """By link: the error rate that fits it best. The likelihood is nearly linear in that."""
    strict, loose = (chances(problem, with_error(rates, each), links) for each in parameters.ERROR_RANGE)
    steps = np.interp(_ERRORS, parameters.ERROR_RANGE, [0, 1]).astype(np.float32)
    curves = [np.log(strict + step * (loose - strict)).sum(axis=(1, 2), dtype=float) for step in steps]
    return np.exp(mixtures.posterior(mixtures.from_logs(np.transpose(curves)), np.ones(1)) @ np.log(_ERRORS))


def heterozygotes(problem: Problem, rates: Rates, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(links, sets, SNPs), for called cells: whether it is heterozygous, and the hybrid's chance to be."""
    genes, children = problem.genes, links[:, 0]
    cells, ploidy = genes.snp_cells.of(children), problem.ploidy[children].astype(np.int8)
    called = genes.snp_typed[children] & ~cells.reads.any(axis=1) & rates.typing.usable
    seen = (cells.least > 0) & (cells.most < ploidy[:, None, None]) & called
    expected = np.zeros(seen.shape, np.float32)
    for rows in blocks(len(links), 4 * genes.snp_sets.size):
        bred = evidence.dosages(problem, rates, links[rows])[0]
        bred[np.arange(len(bred)), :, ploidy[rows]] = 0
        expected[rows] = bred[:, :, 1:].sum(axis=2) / (1 - rates.inbreeding[children[rows], None, None])
    return seen, expected * called


def _odds_of_lack(seen: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By plant and by SNP: the factors of the odds that an expected heterozygote is not seen."""
    odds = [np.full((len(seen), 1), 0.1, np.float32), np.ones((1, seen.shape[1]), np.float32)]
    for axis in (1, 0, 1, 0, 1):
        total, found = (each.sum(axis=axis, keepdims=True, dtype=np.float32) for each in (expected, seen))
        kept = (expected / (1 + odds[0] * odds[1])).sum(axis=axis, keepdims=True)
        steady = np.float32(0.1 if axis else parameters.PRIOR_WEIGHT)
        lost_ratio = ((total - found).clip(0) + steady) / ((total - kept).clip(0) + steady)
        odds[1 - axis] *= lost_ratio * (kept + steady) / (found + steady)
    typical = np.median(odds[1])
    return odds[0][:, 0] * typical, odds[1][0] / typical


def _learn_loss(problem: Problem, rates: Rates, links: np.ndarray, trusted: np.ndarray) -> Rates:
    """A plant lacks heterozygotes because it is inbred, or because they were lost in typing.

    Its own cells cannot tell which, but its offspring's can: a lost allele turns up again.
    """
    seen, expected = (each.reshape(len(links), -1) for each in heterozygotes(problem, rates, links))
    called = np.count_nonzero(expected, axis=1) > parameters.PRIOR_WEIGHT
    if not called.any():
        return rates
    lack = np.zeros(len(problem.ploidy))
    lack[links[:, 0]], snp_loss = _odds_of_lack(seen, expected)
    # A plant's own lack is known but roughly, and wrong parents hide it. So it is taken to be at least
    # that of samples in which as many cells failed.
    failed = 1 - problem.genes.snp_typed[links[:, 0]].mean(axis=(1, 2))
    own = lack[links[:, 0]] * called
    basis = np.column_stack([called, failed * called])
    usual = basis @ np.linalg.lstsq(basis, own.clip(max=_LOSSES[-1]))[0].round(4)
    lack[links[:, 0]] = np.maximum(own, usual)
    error = np.full(rates.typing.error.shape, parameters.USUAL_ERROR)
    snp_loss = snp_loss.reshape(error.shape)
    support = []
    for most in _LOSSES:
        sample_loss = lack.clip(max=most)
        inbreeding = np.where(lack > 0, 1 - (1 + sample_loss) / (1 + lack), rates.inbreeding)
        trial = _typed(rates, error=error, snp_loss=snp_loss, sample_loss=sample_loss)
        trial = replace(trial, inbreeding=inbreeding.clip(max=parameters.INBREEDING[-1]))
        support.append(np.log(chances(problem, trial, trusted)).sum(dtype=float).round(1))
        support[-1] -= parameters.EVIDENCE_FOR_MORE * (len(support) - 1)
        if support[-1] < max(support) or most >= lack.max():
            break
    most, typical = _LOSSES[np.argmax(support)], np.median(lack[links[:, 0]])
    if most >= typical:  # the poorest samples' links are not among the trusted, but they too are not inbred
        most = max(most, typical * np.exp(3 * parameters.ERROR_SPREAD))
    return _typed(rates, snp_loss=snp_loss, sample_loss=lack.clip(max=most))


def _learn_bias(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """A step of Newton's method on the log odds, whose prior is a standard normal."""
    reads, bias = problem.genes.snp_cells.reads[links[:, 0]].astype(np.float32), rates.typing.bias
    if not reads.any():
        return rates
    bred, cells = evidence.dosages(problem, rates, links)
    ploidy = problem.ploidy[links[:, 0]]
    slope, curvature = -np.log(bias), np.ones(bias.shape)
    for level in np.unique(ploidy):
        chance = (bred * cells)[ploidy == level, :, : level + 1]
        chance /= chance.sum(axis=2, keepdims=True) + 1e-30
        first, second = reads[ploidy == level, :, :, None].swapaxes(0, 1)
        share = emission.read_shares(bias, level)[:, 1:-1]
        chance = chance[:, :, 1:-1] / (1 + parameters.OVERDISPERSION * (first + second))
        slope += (chance * (second - (first + second) * share)).sum(axis=(0, 2))
        curvature += (chance * (first + second) * share * (1 - share)).sum(axis=(0, 2))
    return _typed(rates, bias=bias * np.exp((slope / curvature).round(3)))


def learn_errors(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """Each SNP's rate. One that pairs predict worse than the children's frequencies do is unusable."""
    usable, given = np.ones_like(rates.typing.usable), problem.settings.error_rate
    if not len(links):
        return _typed(rates, error=problem.first_rates.typing.error, usable=usable)
    errors = _ERRORS if given is None else np.array([max(given, 1e-6)])
    # Between a few rates, the likelihood is nearly linear.
    exact = errors[[0, -3, -1]] if given is None else errors
    trials = [with_error(rates, error) for error in exact]
    at_exact = np.array([chances(problem, trial, links) for trial in trials])
    curves, of_pairs, paired = [], [], links[:, 2] != NONE
    for error in errors:
        weights = np.array([np.interp(error, exact, row) for row in np.eye(len(exact))], np.float32)
        log_chances = np.log(np.einsum("e,elsm->lsm", weights, at_exact))
        curves.append(log_chances.sum(axis=0, dtype=float))
        of_pairs.append(log_chances[paired].sum(axis=0, dtype=float))
    curve = np.stack(curves, axis=-1)
    unrelated = _log_unrelated(problem, trials[0], links[paired])
    usable = np.max(of_pairs, axis=0) > unrelated - parameters.EVIDENCE_FOR_MORE
    # A parent's doubtful cell shows in all its children, and must not pass for as many errors elsewhere.
    parents = links[:, 1:3][links[:, 1:3] != NONE]
    likelihood = mixtures.from_logs(curve / np.bincount(parents)[parents].mean())
    typical = errors[curve[usable].sum(axis=0).round(1).argmax()]
    start = np.exp(-(np.log(errors / typical) ** 2) / (2 * parameters.ERROR_SPREAD**2)) + 1e-3
    shares = mixtures.shares(likelihood[usable & (problem.genes.snp_sets != NONE)], start / start.sum())
    return _typed(rates, error=mixtures.posterior(mixtures.from_logs(curve), shares) @ errors, usable=usable)


def _log_unrelated(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """(sets, SNPs): ln of the chance of the children's cells from the dosages' frequencies among them."""
    cells, ploidy = problem.genes.likelihoods(rates.typing, links[:, 0]), problem.ploidy[links[:, 0]]
    total = np.zeros(rates.typing.error.shape)
    for level in np.unique(ploidy):
        own = cells[links[ploidy == level, 0], :, : level + 1]
        frequency = np.full(own.shape[1:], 1 / (level + 1), np.float32)
        for _ in range(4):
            chance = np.einsum("lsdm,sdm->lsm", own, frequency)
            frequency *= np.einsum("lsdm,lsm->sdm", own, 1 / chance) / len(own)
        total += np.log(chance).sum(axis=0, dtype=float) - level / 2  # less what fitting them gains
    return total

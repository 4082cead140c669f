"""Learning how SSRs were typed: errors by marker and by sample, and null alleles."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import parameters
from ..chain.evidence import terms
from ..chain.mismatches import ssr_marks
from ..chain.problem import Problem
from ..model.pedigree import NONE
from ..model.rates import Rates

_FACTORS = np.geomspace(1 / 4, 4, 9)  # by which one round may change an error rate
_NULLS = np.array([0.0, 0.03, 0.07, 0.13, 0.22, 0.35])  # the frequencies tried; rarer ones pass for dropouts


def _chances(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    found = terms(problem, rates, links, snps=False)
    return (found.ratio * found.usual).clip(1e-30)


def _mean_factor(log_likelihood: np.ndarray, centre: np.ndarray | float, spread: float) -> np.ndarray:
    """Along the first axis: the posterior mean of `_FACTORS` under a log-normal prior."""
    log_posterior = log_likelihood - (np.log(_FACTORS)[:, None] - centre) ** 2 / (2 * spread**2)
    posterior = np.exp(log_posterior - log_posterior.max(axis=0))
    return _FACTORS @ (posterior / posterior.sum(axis=0))


def learn_errors(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """Each marker's rate, drawn towards that of all. The likelihood is nearly linear in it."""
    links, error = links[links[:, 1] != NONE], rates.ssr_error
    if problem.settings.error_rate is not None or not len(links):
        return rates
    low, high = (_chances(problem, replace(rates, ssr_error=error * factor), links) for factor in (0.5, 2))

    def log_chance(factor: float) -> np.ndarray:
        return np.log((low + (high - low) * (factor - 0.5) / 1.5).clip(low / 9))

    # A link that fits a far higher rate far better has a relative posing as a parent.
    posing = np.maximum(*(log_chance(factor).sum(axis=1) for factor in (5, 15))) - log_chance(1).sum(axis=1)
    true = 1 / (1 + parameters.FALSE_LINKS * np.exp(posing.clip(max=50)))
    # One mistyped cell of a parent shows in many of its children, and counts once.
    mismatch = high > 2 * low
    again = [pd.DataFrame(mismatch).groupby(parent).transform("sum").to_numpy() for parent in links[:, 1:3].T]
    weight = true[:, None] / np.where(mismatch, np.maximum(again[0], again[1] * (links[:, 2:3] != NONE)), 1)
    curves = np.array([weight * log_chance(factor) for factor in _FACTORS])

    by_marker, mean, spread = curves.sum(axis=1).round(6), np.log(error).mean(), parameters.ERROR_SPREAD
    shift = _mean_factor(by_marker.sum(axis=1, keepdims=True), np.log(parameters.USUAL_ERROR) - mean, 1.0)
    error = error * _mean_factor(by_marker, mean + np.log(shift / error) - spread**2 / 2, spread)
    # Only a pair is sure enough to tell its child's quality.
    quality, paired = rates.quality.copy(), links[:, 2] != NONE
    centre = -np.log(quality[links[paired, 0]]) - spread**2 / 2
    quality[links[paired, 0]] *= _mean_factor(curves.sum(axis=2)[:, paired], centre, spread).round(4)
    return replace(rates, quality=quality, ssr_error=error.clip(*parameters.ERROR_RANGE).round(7))


def learn_nulls(problem: Problem, rates: Rates, links: np.ndarray) -> Rates:
    """Inbreeding gives too many homozygotes too, so a null must also explain some links' mismatches."""
    genes = problem.genes

    def with_null(null: np.ndarray) -> Rates:
        return replace(rates, null=null, ssr_pools=genes.with_null(rates.ssr_pools, null))

    support, typed = [], genes.cell[links[:, 0]] != NONE
    for null in _NULLS:
        chance = _chances(problem, with_null(np.full(len(genes.nulls), null)), links)
        seen = 1 - typed * null ** problem.ploidy[links[:, :1]]  # a plant with nulls alone is not typed
        support.append(np.log(chance / seen).sum(axis=0) - parameters.EVIDENCE_FOR_MORE * (null > 0))
    without, with_one = (
        ssr_marks(problem, with_null(0 * rates.null + null), links)[:, 1] for null in _NULLS[:2]
    )
    return with_null(_NULLS[np.argmax(support, axis=0)] * ((without & ~with_one).sum(axis=0) > 1))

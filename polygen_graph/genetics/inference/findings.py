"""What a run has learnt, as figures and warnings for people."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import parameters
from ..chain.problem import Problem
from ..model.facts import recorded
from ..roster import some
from .fit import Fit

_DISPUTED_SHARE, _MUCH_SELFING = 0.01, 0.15
_INBRED = (
    "Many plants seem selfed. An inbred plant is hard to tell from its parent and its sibs, "
    "so even a link with a high ν may name one of those."
)


def estimates(problem: Problem, fit: Fit) -> dict[str, Any]:
    rates, settings, sample, genes = fit.rates, problem.settings, problem.sample, problem.genes
    errors, named = np.append(rates.ssr_error, rates.snp_error[: genes.snps]), fit.links[:, 1:] >= 0
    selfed = named[:, 1] & (fit.links[:, 1] == fit.links[:, 2])
    selfing = float(fit.nu[selfed].sum() / max(fit.nu[named[:, 0]].sum(), 1))
    figures = {
        "error_rate": float(errors.mean())
        if len(errors) and settings.error_rate is None
        else settings.error_rate,
        "sampled_share": settings.sampled_share
        or float(fit.nu @ named.mean(axis=1) / max(fit.nu.sum(), 1e-9)),
        "duplicates": int((sample.representative != np.arange(len(sample))).sum()),
        "likelihood_power": rates.power,
        "selfing": selfing,
        "unreduced": rates.unreduced,
        "double_reduction": rates.double_reduction,
        "disomic": bool(rates.subgenome.any()),
        "gene_pools": len(rates.pool_share),
        "founders": rates.founders,
    }
    if genes.snps:
        figures["independent_markers"] = round(rates.power * genes.snps)
    if problem.candidate_gaps.any():
        figures["misdated"] = rates.misdated
    if settings.records == "evidence":
        figures["record_reliability"] = rates.reliability
    return {name: value for name, value in figures.items() if value is not None} | {
        "warnings": _warnings(problem, fit) + [_INBRED] * (selfing > _MUCH_SELFING)
    }


def _warnings(problem: Problem, fit: Fit) -> list[str]:
    settings, sample, warnings = problem.settings, problem.sample, []
    if len(fit.disputed) > _DISPUTED_SHARE * len(problem.plants):
        text = "[plant has|plants have] a lower ν because the sampler's chains disagree on the parents"
        warnings += some(sample.profiles.ids[fit.disputed], text)
    records = recorded(sample)
    if len(records) and settings.records == "ignore":
        warnings.append(
            f"The recorded parents of {len(records):,} plant{'s' * (len(records) > 1)} were not used, "
            "so that the audit can test them. --records evidence weighs them, and --records fixed holds them."
        )
    if settings.selfing is False:
        selfed = sample.profiles.ids[records[records[:, 1] == records[:, 2], 0]]
        warnings += some(selfed, "[plant is|plants are] recorded as selfed, which --no-selfing rules out")
    if unused := len(sample.population.marker_table) - len(sample.columns) - len(sample.snps):
        warnings.append(
            f"Of the markers with more than two alleles, the {parameters.MOST_SSRS} with the most were used, "
            f"and {unused:,} were not."
        )
    if (~fit.rates.usable).any():
        unusable = sample.population.marker_table.index[sample.snps.columns[~fit.rates.usable]]
        warnings += some(
            unusable, "[SNP mismatches|SNPs mismatch] in so many crosses that this is no evidence"
        )
    return warnings

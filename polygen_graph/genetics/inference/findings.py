"""What a run has learnt, as figures and warnings for people."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...population import blocks
from .. import parameters
from ..chain import mismatches
from ..chain.problem import Problem
from ..model.facts import recorded
from ..model.pedigree import NONE
from ..model.rates import Rates
from ..roster import some
from .fit import Fit
from .signs import lost_heterozygotes

_DISPUTED_SHARE, _MUCH_SELFING = 0.01, 0.15
_FAVORITES = 50  # the most used parents, whose cells may explain a marker's mismatches
_INBRED = (
    "Many plants seem selfed. An inbred plant is hard to tell from its parent and its sibs, "
    "so even a link with a high ν may name one of those."
)


def estimates(problem: Problem, fit: Fit) -> dict[str, Any]:
    rates, settings, sample, genes = fit.rates, problem.settings, problem.sample, problem.genes
    weighed = (genes.snp_sets >= 0) & rates.typing.usable
    errors, named = np.append(rates.ssr_error, rates.typing.error[weighed]), fit.links[:, 1:] >= 0
    selfed = named[:, 1] & (fit.links[:, 1] == fit.links[:, 2])
    selfing = float(fit.nu[selfed].sum() / max(fit.nu[named[:, 0]].sum(), 1))
    figures: dict[str, Any] = {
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
        "disomic": bool(rates.subgenome.any() or rates.disomic_gametes.size),
        "inbred_lines": float((rates.inbreeding[problem.plants] > 0).mean()) if len(problem.plants) else 0.0,
        "gene_pools": len(rates.pool_share),
        "founders": rates.founders,
    }
    if weighed.any():
        figures["lost_heterozygotes"] = lost_heterozygotes(problem, rates)
        figures["independent_markers"] = round(rates.power * genes.snps)
    if fit.check.verdict:
        figures["fit"] = {"verdict": fit.check.verdict, "reasons": fit.check.reasons}
    if problem.candidate_gaps.any():
        figures["misdated"] = rates.misdated
    if settings.records == "evidence":
        figures["record_reliability"] = rates.reliability
    return {name: value for name, value in figures.items() if value is not None} | {
        "warnings": _warnings(problem, fit) + [_INBRED] * (selfing > _MUCH_SELFING)
    }


def marker_figures(problem: Problem, rates: Rates, trios: np.ndarray) -> dict[str, Any]:
    sample, links = problem.sample, mismatches.marker_counts(problem, rates, trios)[0]
    markers = len(sample.population.marker_table)
    parents, children = np.unique(links[:, 1:3][links[:, 1:3] != NONE], return_counts=True)
    favorites = np.append(parents[np.argsort(-children, kind="stable")[:_FAVORITES]], len(sample))
    counts, by_favorite = np.zeros((2, markers), int), np.zeros((len(favorites), markers), np.float32)
    for rows in blocks(len(links), 4 * markers):
        marks = np.zeros((len(links[rows]), 2, markers), bool)
        marks[..., sample.columns] = mismatches.ssr_marks(problem, rates, links[rows])
        marks[..., sample.snps.columns] = sample.snps.unpacked(
            mismatches.snp_marks(problem, rates, links[rows])
        )
        counts += marks.sum(axis=0)
        named = (links[rows, 1:3] == favorites[:, None, None]).any(axis=2)
        by_favorite += named.astype(np.float32) @ marks[:, 1].astype(np.float32)
    error, null = np.zeros((2, markers))
    error[sample.columns], null[sample.columns] = rates.ssr_error, rates.null
    weighed = problem.genes.snp_sets != NONE
    if weighed.any():  # the other SNPs' rates follow from their mismatches
        own = counts[1, sample.snps.columns] + 1
        error[sample.snps.columns] = (rates.typing.error[weighed].mean() * own / own.mean()).clip(max=0.5)
        error[sample.snps.columns[problem.genes.snp_sets[weighed]]] = rates.typing.error[weighed]
    return {
        "compared": counts[0],
        "mismatched": counts[1],
        "error_rate": error,
        "null_frequency": null,
        "worst_parent": np.append(sample.profiles.ids, "")[favorites[by_favorite.argmax(axis=0)]],
        "of_worst_parent": by_favorite.max(axis=0),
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
    if len(unusable := problem.genes.snp_sets[~fit.rates.typing.usable]):
        names = sample.population.marker_table.index[sample.snps.columns[np.sort(unusable)]]
        warnings += some(
            names,
            "[SNP does|SNPs do] not follow the crosses as one Mendelian locus would, and counted for nothing",
        )
    return warnings

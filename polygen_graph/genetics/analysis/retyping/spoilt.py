"""Samples whose own cells went wrong, whatever their records say: mixtures, poor calls and other ploidies."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from ...inference.robust import Robust
from ...model.facts import recorded
from ...parameters import USUAL_ERROR
from ..diagnostics import likely_links
from . import snps, ssrs
from .kin import Finding

_FEW_CALLS = 0.6  # of the usual call rate
_FEW_HETEROZYGOTES = 0.1  # of what random mating gives
_SELDOM = 0.05  # the most plants that have so few of either by accident
_LEAST_FAMILY = 3


def spoilt_samples(model: Robust, links: pd.DataFrame) -> dict[int, Finding]:
    problem, likely = model.separate, likely_links(links)
    plants, trios = problem.sample.plants, model.numbered(likely)
    if len(plants) < 2:
        return {}
    by_snps = snps.has_enough(model)[plants]
    paired = likely[likely["parent2"] != ""]
    usual = max(paired["mismatched"].sum() / max(paired["compared"].sum(), 1), USUAL_ERROR)
    vouched = np.isin(plants, model.numbered(paired[paired["mismatched"] < 3])[:, 0]) & ~by_snps
    plants, by_snps = plants[~vouched], by_snps[~vouched]
    found = _without_heterozygotes(model, np.setdiff1d(plants, trios)) | _with_few_calls(model)
    found |= ssrs.by_relatives(model, plants[~by_snps], trios, usual)
    found |= ssrs.by_alleles(model, problem.sample.plants)
    found |= snps.findings(model, plants[by_snps], trios)
    return _blamed_once(model, found)


def mixed_samples(model: Robust, links: pd.DataFrame) -> list[int]:
    """The mixtures alone, which are quick to find."""
    plants = model.separate.sample.plants
    found = ssrs.by_alleles(model, plants)
    plants = plants[snps.has_enough(model)[plants] & snps.crowded(model, plants)]
    found |= snps.findings(model, plants, model.numbered(likely_links(links)))
    return [plant for plant, each in found.items() if each.cause == "mixture"]


def _without_heterozygotes(model: Robust, unlinked: np.ndarray) -> dict[int, Finding]:
    """Where many plants have next to none, they are inbred lines."""
    sample, heterozygosity = model.separate.sample, model.separate.genes.heterozygosity
    few = sample.plants[heterozygosity[sample.plants] < _FEW_HETEROZYGOTES]
    said = "Hardly any cell shows two alleles. Alleles dropped out, unless it is a haploid or a pure line."
    return {
        plant: Finding("poor calls", said)
        for plant in np.intersect1d(few, unlinked).tolist() * _seldom(few, sample.plants)
        if not snps.may_lose(model, plant)
    }


def _seldom(some: np.ndarray, plants: np.ndarray) -> bool:
    return len(some) <= max(_SELDOM * len(plants), 1)


def _with_few_calls(model: Robust) -> dict[int, Finding]:
    """Where many plants have few, they were typed at another panel. Few reads leave cells empty too."""
    sample = model.separate.sample
    plants, typed = sample.plants, sample.profiles.typed
    usual = np.median(typed[plants])
    few = plants[typed[plants] < _FEW_CALLS * usual]
    few = few[~model.separate.genes.snp_cells.reads[few].any(axis=(1, 2, 3))]
    return {
        plant: Finding(
            "poor calls", f"Only {typed[plant]:,} markers are called, against the usual {usual:,.0f}."
        )
        for plant in few.tolist() * _seldom(few, plants)
    }


def _blamed_once(model: Robust, found: dict[int, Finding]) -> dict[int, Finding]:
    """A spoilt parent makes its offspring's calls look poor. If most of a family's do, it is the parent."""
    poor = {plant: each for plant, each in found.items() if each.cause == "poor calls" and each.against}
    families = defaultdict(list)
    for child, *pair in recorded(model.separate.sample).tolist():
        for parent in {each for each in pair if each >= 0}:
            families[parent].append(child)
    excused: set[int] = set()
    for parent in sorted(families, key=lambda each: -np.mean([child in poor for child in families[each]])):
        failing = [child for child in families[parent] if child in poor and child not in excused]
        if len(failing) >= max(_LEAST_FAMILY, 0.6 * len(families[parent])):
            said = (
                f"{len(failing)} of its {len(families[parent])} recorded offspring fail at scattered calls."
            )
            found.setdefault(parent, Finding("poor calls", said))
            excused.update(failing)
    for plant, own in poor.items():
        if any(each in found and found[each].share > own.share for each in own.against[:2]):
            excused.add(plant)
    return {plant: each for plant, each in found.items() if plant not in excused}

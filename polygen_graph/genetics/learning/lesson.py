"""One round of learning: which of a pedigree's links teach which rates, and in what order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .. import parameters
from ..chain import evidence
from ..chain.problem import Problem
from ..model.pedigree import NONE, Pedigree
from ..model.rates import Rates
from . import breeding, linkage, snps, ssrs

_SSR_CELLS = 200 * parameters.LINKS_TO_LEARN  # of the links from which one round learns


def links_of(problem: Problem, pedigree: Pedigree) -> np.ndarray:
    """Every plant's, as `evidence` takes them."""
    parents, sizes = (pedigree.edges[name].reshape(-1, 2)[problem.plants] for name in ("parent", "size"))
    parents = np.where(parents < len(problem.ploidy), parents, NONE)
    swap = (parents[:, :1] == NONE) & (parents[:, 1:] != NONE)
    parents, sizes = np.where(swap, parents[:, ::-1], parents), np.where(swap, sizes[:, ::-1], sizes)
    return np.column_stack([problem.plants, parents, sizes[:, 0]])


def _varied(
    problem: Problem, links: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The links that no curator or record forces, each parent's first ones first; and their ranks in that."""
    links = random.permutation(links[problem.facts["required1"][links[:, 0]] == NONE])
    ranks = pd.DataFrame(links[:, 1:3]).apply(lambda parent: parent.groupby(parent).cumcount()).to_numpy()
    rank = (ranks * (links[:, 1:3] != NONE)).max(axis=1, initial=0)
    order = np.argsort(rank, kind="stable")
    return links[order], rank[order]


def _with_snps(problem: Problem, links: np.ndarray) -> np.ndarray:
    typed = np.append(problem.sample.snps.typed > 0, True)[links[:, :3]].all(axis=1)
    return links[typed & (links[:, 1] != NONE)]


def before_any_link(problem: Problem) -> Rates:
    """The first rates, with each plant's inbreeding as its own cells show it."""
    if not len(problem.plants):
        return problem.first_rates
    rates = linkage.first_power(problem, problem.first_rates)
    return breeding.learn_inbreeding(problem, rates, evidence.as_founders(problem, problem.plants))


def lenient(problem: Problem, rates: Rates) -> list[Rates]:
    """Under which true links fit in any laboratory. Heterozygotes may be few by inbreeding or by loss."""
    trials = [snps.with_error(rates, parameters.LENIENT_ERROR)]
    lack = 1 - np.median(problem.genes.heterozygosity[problem.plants])
    called = ~problem.genes.snp_cells.reads[problem.plants].any(axis=(1, 2, 3))
    if parameters.LENIENT_ERROR < lack < parameters.INBREEDING[2] and called.any():
        typing = replace(trials[0].typing, sample_loss=np.full(len(rates.inbreeding), lack / (1 - lack)))
        lines = rates.inbreeding * (rates.inbreeding > parameters.INBREEDING[2])
        trials.append(replace(trials[0], typing=typing, inbreeding=lines, lost_inbreeding=0.0))
    return trials


def first_lesson(problem: Problem, rates: Rates, guessed: np.ndarray, of_families: np.ndarray) -> Rates:
    """How SNPs were typed, from `guessed` links and those `of_families`, which are surer."""
    guessed = _with_snps(problem, np.vstack([guessed, of_families]))
    need = snps.needed_errors(problem, rates, guessed)
    # Where no parents are present, the guesses are mere relatives, and need too many errors.
    credible = (need < parameters.LENIENT_ERROR) | np.isin(guessed[:, 0], of_families[:, 0])
    guessed, need, trusted = guessed[credible], need[credible], [np.empty((0, 4), int)]
    for kind in (guessed[:, 2] != NONE, guessed[:, 2] == NONE):
        best = np.flatnonzero(kind)[np.argsort(need[kind], kind="stable")[: (kind.sum() + 2) // 3]]
        # A few links that need next to no errors show that the laboratory makes none.
        floor = need[best[: int(parameters.PRIOR_WEIGHT)]].mean() if len(best) else 0
        trusted.append(guessed[best[need[best] <= 2 * floor + parameters.USUAL_ERROR]])
    links = evidence.as_founders(problem, problem.plants)
    links[np.searchsorted(problem.plants, guessed[:, 0])] = guessed
    rates = snps.learn_typing(problem, rates, links, np.vstack(trusted))
    rates = breeding.learn_inbreeding(problem, rates, links)
    # A family may have bad SNPs of its own, which must be learnt before they cost it its parents.
    more = _plausible(problem, rates, _with_snps(problem, of_families))
    if len(more):
        rates = snps.learn_errors(problem, rates, np.unique(np.vstack([*trusted, more]), axis=0))
    return linkage.learn_power(problem, rates, guessed)


def _plausible(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    return links[evidence.log_exclusions(problem, rates, links) > np.log(parameters.FALSE_LINKS)]


def learn_snps(problem: Problem, rates: Rates, links: np.ndarray, random: np.random.Generator) -> Rates:
    named = _with_snps(problem, _varied(problem, links, random)[0])
    named = named[np.argsort(named[:, 2] == NONE, kind="stable")]  # a pair shows far more errors
    trusted = _plausible(problem, rates, named[: parameters.LINKS_TO_LEARN])
    rates = snps.learn_typing(problem, rates, links, trusted)
    return linkage.learn_power(problem, rates, links)


def learn_ssrs(
    problem: Problem, rates: Rates, links: np.ndarray, random: np.random.Generator, nulls: bool
) -> Rates:
    """From a few children of each parent, so that one mistyped favorite does not pass for a bad marker."""
    links, rank = _varied(problem, links, random)
    links = random.permutation(links[rank < parameters.PRIOR_WEIGHT])[: _SSR_CELLS // len(rates.null)]
    return ssrs.learn_errors(problem, ssrs.learn_nulls(problem, rates, links) if nulls else rates, links)


def learn_pairing(
    problem: Problem, rates: Rates, links: np.ndarray, random: np.random.Generator, disomic: Rates | None
) -> Rates:
    links = _varied(problem, links[problem.ploidy[links[:, 0]] > 2], random)[0]
    pairs = links[links[:, 2] != NONE]
    links = pairs if len(pairs) >= parameters.PRIOR_WEIGHT else links
    return breeding.learn_meiosis(
        problem, rates, links[: _SSR_CELLS // (len(rates.null) + problem.genes.snps // 4 + 1)], disomic
    )

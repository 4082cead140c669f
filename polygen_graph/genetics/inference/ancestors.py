"""Missing links under the robust model: a virtual individual for each sure lost parent."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...linkage import Insertion, Linkage
from ...population import UNCALLED, cell_text
from .. import listing
from ..blocks import Runner
from ..chain import evidence
from ..chain.state import Chain
from ..data.profiles import groups
from ..model import transmission
from ..model.pedigree import FOUNDER, NONE
from ..virtual import best_links, free_ids, insertion, virtual_plants
from .conditional import restored
from .fit import FIRST_LOST, renumbered
from .robust import Robust

_MARGIN = np.log(20)
_WITNESSES = 40
_SURE_COPY = _SURE_PARENT = 0.9
_YEARS_BACK = 30
_PARENT_WITH_PARENT = 0.1  # that a parent passes for a child though its own parent accounts for half of it
_STEP = "Rebuilding lost parents"


def insertions(model: Robust, linkage: Linkage, count: int, runner: Runner) -> Iterator[Insertion]:
    runner.report(_STEP)
    found = sorted(
        _rebuilt(model, linkage, 2 * count + 20), key=lambda plant: -plant["inference"]["log_bayes_factor"]
    )
    if not found:
        return
    ids = list(islice(free_ids(model.population), min(count, len(found))))
    columns = {name: [plant[name] for plant in found[:count]] for name in found[0]}
    virtual = virtual_plants(
        model.population, ids, columns.pop("cells"), year_min=np.full(len(ids), -np.inf), **columns
    )
    grown, earliest = (
        model.with_plants(virtual),
        np.append(model.profiles.year_min, -np.inf) + model.settings.min_gap,
    )
    for number, plant in enumerate(ids):
        runner.report(_STEP, number, len(ids))
        present, own = copy(grown), grown.number[plant]
        present.offspring = {each: chances for each, chances in grown.offspring.items() if each <= own}
        after = listing.rescored(present, linkage, np.array([own, *grown.offspring[own]]))
        links, nu = best_links(grown, after.of([plant]))
        born = earliest[links[nu > _SURE_PARENT, 1:]].max(initial=-np.inf)
        alone = virtual.only(virtual.plants.index == plant)
        if -np.inf < born <= grown.profiles.year_max[own]:
            alone = replace(alone, plants=alone.plants.assign(year_min=born))
        yield insertion(grown, alone, linkage, after)
        linkage = after


def _families(model: Robust, linkage: Linkage) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each lost parent: its chance of each ploidy; its children with their mates; their chances."""
    best, _ = best_links(model, linkage)
    parents = np.full((len(model.profiles), 2), NONE)
    parents[best[:, 0]] = best[:, 1:]
    room, table = (parents == NONE).sum(axis=1), model.fit.half_sibs
    for rows in groups(table[:, 0]):
        children, chances = table[rows, 1].astype(int), table[rows, 2]
        ploidy = model.fit.lost_ploidy[int(table[rows[0], 0])]
        # Full sibs share both parents, but cannot tell which alleles go together in the second.
        done = any(
            2 * np.isin(children, list(each)).sum() > len(children) for each in model.offspring.values()
        )
        kept = (room[children] > 0) & ~_its_parents(model, children, room[children] == 2)
        if chances[kept].sum() >= 1.5 and not done:
            room[children[kept]] -= 1
            mates = np.where(model.profiles.virtual[parents[children, 0]], NONE, parents[children, 0])
            yield ploidy, np.column_stack([children, mates])[kept], chances[kept]


def _its_parents(model: Robust, members: np.ndarray, parentless: np.ndarray) -> np.ndarray:
    """The oldest members may be its parents: they share a gamete with it, as its offspring do.

    Each birth year is weighed by how usual its gaps to the members are.
    """
    year = model.problem.facts["year"][members]
    if np.isnan(year).any() or np.ptp(year) == 0:
        return np.zeros(len(members), bool)
    born = np.arange(year.min() - _YEARS_BACK, np.sort(year)[-2])
    older, gap = (
        year < born[:, None],
        np.searchsorted(model.problem.gap_edges, np.abs(year - born[:, None]), "right"),
    )
    as_parent = np.where(parentless, 1, _PARENT_WITH_PARENT) * 2 / len(year)
    log_chance = (np.log(model.rates.gaps[gap]) + older * np.log(as_parent)).sum(axis=1)
    chance = np.exp(log_chance - log_chance.max()) * (older.sum(axis=1) <= 2)
    return chance @ older > chance.sum() / 2


def _rebuilt(model: Robust, linkage: Linkage, most: int) -> Iterator[dict[str, Any]]:
    """The columns of each lost parent whose evidence clearly beats the ways to pick its children."""
    from scipy.special import gammaln

    problem, rates, families, links = (
        model.problem,
        model.rates,
        list(islice(_families(model, linkage), most)),
        [],
    )
    if not families:
        return
    taken, lost = set[int](), []
    for number, (chance, members, _) in enumerate(families):
        # The other lost parent of a child counts as a founder, and a child informs the first family that it
        # is in.
        sized, _, log_sizes = evidence.with_sizes(
            problem, rates, np.column_stack([members, 0 * members[:, 0] + NONE])
        )
        own = transmission.gamete_sizes(int(chance.argmax()), rates.unreduced)
        weight = np.exp(log_sizes) * own[problem.ploidy[sized[:, 0]] - sized[:, 3]]
        weight *= ~np.isin(sized[:, 0], list(taken))
        sized = sized[np.argsort(-weight, kind="stable")[: np.count_nonzero(weight)]]
        sized = sized[np.sort(np.unique(sized[:, 0], return_index=True)[1])][:_WITNESSES]
        taken |= set(sized[:, 0].tolist())
        links.append(np.column_stack([sized, np.full(len(sized), number)]))
        lost.append([chance.argmax(), rates.pools[members[0, 0], 0], FOUNDER, NONE])
    child, mate, _, size, family = (all_links := np.vstack(links)).T
    alone = np.flatnonzero(mate == NONE)
    mates = mate.copy()
    mates[alone] = FIRST_LOST - len(lost) - np.arange(len(alone))
    lost += [
        [problem.model(rates).lost_ploidy[k, 0] or 2, rates.pools[c, 0], FOUNDER, NONE]
        for c, k in all_links[alone][:, [0, 3]]
    ]
    _, chain, search = restored(
        problem,
        rates,
        np.column_stack([child, mates, size, FIRST_LOST - family]),
        np.array(lost),
        _WITNESSES,
    )
    strangers = evidence.log_ratios(rates, evidence.terms(problem, rates, all_links[:, :4]).ratio)
    log_factor = np.bincount(family, search.log_total[child] - strangers, len(families))
    lacking = max((best_links(model, linkage)[0][:, 2] == NONE).sum(), 2)
    for number, (chance, members, chances) in enumerate(families):
        heard = min((family == number).sum(), lacking)
        if heard > 1 and log_factor[number] >= _MARGIN + gammaln(lacking + 1) - gammaln(heard + 1) - gammaln(
            lacking - heard + 1
        ):
            node = int(renumbered(np.array(FIRST_LOST - number), len(problem.ploidy)))
            cells, sure, confidence = _genotype(model, chain, node, members[:, 0])
            inference = {
                "model": "robust",
                "offspring": model.profiles.ids[members[:, 0]].tolist(),
                "chances": chances.round(4).tolist(),
                "log_bayes_factor": float(log_factor[number]),
                "ploidy_confidence": float(chance.max()),
                "confidence": confidence,
                "scored_as": sure,
            }
            yield {
                "cells": [cells.get(marker, "") for marker in model.population.markers],
                "ploidy": chance.argmax(),
                "year_max": model.profiles.year_max[members[:, 0]].min() - model.settings.min_gap,
                "inference": inference,
            }


def _genotype(model: Robust, chain: Chain, node: int, children: np.ndarray) -> tuple[dict, dict, dict]:
    """By marker: the likeliest copies, the nearly certain ones, and the cell's chance of being right."""
    genes, sample, ploidy = (
        model.problem.genes,
        model.problem.sample,
        int(chain.pedigree.nodes["ploidy"][node]),
    )
    cells, sure, confidence = {}, {}, {}
    for marker in np.flatnonzero((genes.cell[children] != NONE).any(axis=0)):
        name, alleles = model.profiles.markers[marker], model.profiles.alleles[marker]
        copies = chain.ssr_beliefs[node, genes.first_allele[marker] :][: len(alleles)].sum(axis=1)
        chances = (copies[:, None] - np.arange(ploidy)).clip(0, 1).ravel()  # of a first copy, a second, …
        picks = np.argsort(-chances, kind="stable")[:ploidy]
        picked = np.array(alleles, object)[picks // ploidy]
        cells[name], confidence[name] = cell_text(picked), round(float(chances[picks].prod()), 4)
        sure[name] = cell_text(np.where(chances[picks] >= _SURE_COPY, picked, UNCALLED))
    typed = (genes.snp_typed[children, 0] & model.rates.typing.usable[0]).any(axis=0)
    for place in np.flatnonzero(typed):
        snp, belief = sample.first_snps[place], chain.snp_beliefs[node, : ploidy + 1, place]
        name, dosage = model.population.marker_table.index[sample.snps.columns[snp]], int(belief.argmax())
        cells[name] = cell_text(np.repeat(sample.snp_alleles[snp], [ploidy - dosage, dosage]))
        sure[name], confidence[name] = (
            cells[name] if belief.max() >= _SURE_COPY else "",
            round(float(belief.max()), 4),
        )
    return cells, sure, confidence

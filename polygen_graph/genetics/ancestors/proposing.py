"""Missing links under the robust model: a virtual plant for each lost parent that the data show."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import islice

import numpy as np

from ...linkage import Insertion, Linkage
from ...population import Population
from .. import listing
from ..blocks import Runner
from ..inference.robust import Robust
from ..model.pedigree import NONE
from ..virtual import best_links, free_ids, insertion, virtual_plants
from . import by_relatedness, by_sampler
from .family import Family
from .genotypes import Rebuilt

_SURE_PARENT = 0.9
_STEP = "Rebuilding lost parents"


def insertions(model: Robust, linkage: Linkage, count: int, runner: Runner) -> Iterator[Insertion]:
    """The best supported first."""
    runner.report("Looking for lost parents")
    best = best_links(model, linkage)[0]
    parents = np.full((len(model.profiles), 2), NONE)
    parents[best[:, 0]] = best[:, 1:]
    room = (parents == NONE).sum(axis=1)
    parents[model.profiles.virtual[parents]] = NONE
    array = by_relatedness.suits(model)
    found = by_relatedness.families(model, linkage, parents) if array else by_sampler.families(model, parents)
    for plant, parent in {plant: parent for each in found for plant, parent in each.revised.items()}.items():
        room[plant] += int(parents[plant, 0] != NONE) - (parent != NONE)
        parents[plant, 0] = parent
    families = list(islice(_not_yet_inserted(model, found, room), count))
    if not families:
        return
    runner.report(_STEP)
    virtual = _virtual(model, families, parents)
    grown = model.with_plants(virtual)
    if not array:
        checked = [
            by_sampler.without_its_parents(grown, grown.number[id], family, parents)
            for id, family in zip(virtual.plants.index, families, strict=True)
        ]
        if checked != families:
            virtual = _virtual(model, checked, parents)
            grown = model.with_plants(virtual)
    yield from _one_by_one(grown, virtual, linkage, runner)


def _not_yet_inserted(model: Robust, families: list[Family], room: np.ndarray) -> Iterator[Family]:
    """Each with the children that still have `room` for a parent. A virtual plant stands for one family."""
    families = sorted(families, key=lambda family: -family.log_bayes_factor)
    for children, *_ in model.virtual.values():
        overlap = [
            len(children.keys() & set(each.children)) / len({*children, *each.children}) for each in families
        ]
        if max(overlap, default=0) >= 0.5:
            del families[np.argmax(overlap)]
    for family in families:
        kept = family.only(room[family.children] > 0)
        if len(kept.children) >= min(len(family.children), 2):
            room[kept.children] -= 1
            yield kept


def _virtual(model: Robust, families: list[Family], sampled_parents: np.ndarray) -> Population:
    rebuilt, profiles, notes, rows = Rebuilt(model, families, sampled_parents), model.profiles, [], []
    for number, family in enumerate(families):
        cells = rebuilt.cells(number)
        likeliest = {cell.marker: cell.likeliest for cell in cells}
        rows.append([likeliest.get(marker, "") for marker in model.population.markers])
        notes.append(
            {
                "model": "robust",
                "offspring": profiles.ids[family.children].tolist(),
                "chances": family.chances.round(4).tolist(),
                "log_bayes_factor": family.log_bayes_factor,
                "ploidy_confidence": float(family.ploidy.max()),
                "confidence": {cell.marker: round(cell.confidence, 4) for cell in cells},
                "scored_as": {cell.marker: cell.sure for cell in cells},
            }
        )
        if family.parents is not None:
            notes[-1]["parent_chances"] = {
                profiles.ids[each]: round(chance, 4) for each, chance in family.parents.items()
            }
        if family.revised:
            names = profiles.names(np.array([*family.revised.items()]))
            notes[-1]["revised"] = dict(names.tolist())
    return virtual_plants(
        model.population,
        list(islice(free_ids(model.population), len(families))),
        rows,
        ploidy=[family.ploidy.argmax() for family in families],
        year_min=np.full(len(families), -np.inf),
        year_max=[profiles.year_max[family.children].min() - model.settings.min_gap for family in families],
        inference=notes,
    )


def _one_by_one(grown: Robust, virtual: Population, linkage: Linkage, runner: Runner) -> Iterator[Insertion]:
    """Each is dated from its sure parents."""
    earliest = np.append(grown.profiles.year_min, -np.inf) + grown.settings.min_gap
    for number, plant in enumerate(virtual.plants.index):
        runner.report(_STEP, number, len(virtual))
        present, own = copy(grown), grown.number[plant]
        present.virtual = {each: ties for each, ties in grown.virtual.items() if each <= own}
        ties = grown.virtual[own]
        after = listing.rescored(present, linkage, np.array([own, *ties.children, *ties.revised]))
        links, nu = best_links(grown, after.of([plant]))
        born = earliest[links[nu > _SURE_PARENT, 1:]].max(initial=-np.inf)
        alone = virtual.only(virtual.plants.index == plant)
        if -np.inf < born <= grown.profiles.year_max[own]:
            alone = replace(alone, plants=alone.plants.assign(year_min=born))
        yield insertion(grown, alone, linkage, after)
        linkage = after

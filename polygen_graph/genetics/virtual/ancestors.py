"""Lost ancestors under the robust model: a virtual individual for each family's unsampled parent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ...linkage import Insertion, Linkage
from ...population import Population
from ..listing import numbered
from ..priors import NO_PARENT, dated, gap_class, share_with_both_lost
from ..scorer import Scorer
from ..search.blocks import Runner
from .families import Families, Family
from .records import free_ids, insertion, virtual_plants
from .wants import wants

_LEAST_OPEN = 0.1  # the ν from which a link that lacks a parent is an opening
_LEAST_BRED = 0.05  # the chance that a plant with no parent here is no founder
_PARENT_WITH_PARENT = 0.1  # that a parent passes for a child though its own parent accounts for half of it
_YEARS_BACK = 30
_BEFORE_ITS_TIME = 0.05  # the weight of a birth year that has no sampled plant in the years before it
_TWO_CHILDREN = 1.5  # as an expected number
_SURE_PARENT = 0.9
_STEP = "Rebuilding lost parents"


def insertions(scorer: Scorer, linkage: Linkage, count: int, runner: Runner) -> Iterator[Insertion]:
    runner.report(_STEP)
    # Seeds come only roughly in order of evidence, and a few families fail the trial.
    families = sorted(
        islice(_families(scorer, linkage), 2 * count + 5), key=lambda family: -family.log_bayes_factor
    )
    years = dated(scorer.model)
    kept = _tried(scorer, [_without_its_parents(scorer, years, family) for family in families])[:count]
    if not kept:
        return
    virtual = _plants(scorer, *zip(*kept, strict=True))
    grown = scorer.with_plants(virtual)
    ids = list(virtual.plants.index)
    for number, plant in enumerate(ids):
        runner.report(_STEP, number, len(ids))
        present = grown.without_virtual(ids[number + 1 :])
        after = present.rescored(
            linkage, np.array([grown.number(plant), *grown.model.families[grown.number(plant)]])
        )
        yield insertion(grown.model, virtual.only(virtual.plants.index == plant), linkage, after)
        linkage = after


def _families(scorer: Scorer, linkage: Linkage) -> Iterator[Family]:
    model = scorer.model
    offers, table = model.gametes.offers, linkage.links
    table = table[
        (table["parent2"] == "")
        & (table["nu"] >= _LEAST_OPEN)
        & table["child"].isin(model.profiles.ids[model.real])
    ]
    links, nu = numbered(model, table, ["child", "parent1", "parent2"]), table["nu"].to_numpy(float)
    ploidy, own_size = model.profiles.ploidy[links[:, 0]], offers.pool_sizes.argmax(axis=1)
    donor = model.evidence(links, scorer.error).donors[:, 0]
    # Founders share alleles that have since grown rare, and would pass for siblings.
    assert scorer.fit
    bred = max(share_with_both_lost(scorer.fit.shares) / scorer.fit.shares[NO_PARENT], _LEAST_BRED)
    nu = np.where(donor >= 0, nu, nu * bred)
    size = np.where(donor >= 0, ploidy - own_size[offers.pool[donor]], ploidy // 2)
    openings = np.column_stack([links[:, 0], donor, size])
    uneven = (donor < 0) & (ploidy % 2 == 1)
    openings, nu = np.vstack([openings, openings[uneven] + [0, 0, 1]]), np.append(nu, nu[uneven])
    if not len(openings):
        return iter(())
    families = Families(model, wants(model, scorer.priors.errors, openings), np.log(nu), scorer.error)
    lacking = np.bincount(links[:, 0], table["nu"].to_numpy(float))
    return (family for family in families if lacking[family.children].sum() >= _TWO_CHILDREN)


def _without_its_parents(scorer: Scorer, years: np.ndarray, family: Family) -> Family:
    """A plant shares a gamete with its parents as with its offspring, so the oldest members may be parents.

    Each birth year is weighed by how usual it is in the collection, and how usual its gaps to the members.
    """
    assert scorer.fit
    year = years[family.children]
    if year.min() < 0:
        return family
    born = np.arange(year.min() - _YEARS_BACK, np.sort(year)[-2])
    bred_before = np.sort(years[years >= 0]).searchsorted([born - _YEARS_BACK, born])
    older, gap = year < born[:, None], np.abs(year - born[:, None])
    as_parent = np.where(family.parentless, 1, _PARENT_WITH_PARENT) * 2 / len(year)
    by_member = scorer.fit.log_gap[gap_class(np.zeros(1, int), gap)] + older * np.log(as_parent)
    log_chance = by_member.sum(axis=1) + np.where(
        bred_before[1] > bred_before[0], 0, np.log(_BEFORE_ITS_TIME)
    )
    possible = (gap >= scorer.model.settings.min_gap).all(axis=1) & (older.sum(axis=1) <= 2)
    chance = np.exp(log_chance - log_chance.max()) * possible
    child = chance @ older <= chance.sum() / 2
    return replace(family, children=family.children[child], parentless=family.parentless[child])


def _tried(scorer: Scorer, families: list[Family]) -> list[tuple[Family, float]]:
    """The families whose parent wins two children or more against all other links, with its earliest year."""
    if not families:
        return []
    virtual = _plants(scorer, families, [-np.inf] * len(families))
    grown = scorer.with_plants(virtual)
    numbers = [grown.number(plant) for plant in virtual.plants.index]
    found = grown.find(np.unique(np.concatenate([numbers, *(family.children for family in families)])))
    likely = found.links[found.nu > _SURE_PARENT]
    earliest = np.append(grown.model.profiles.year_min, -np.inf) + scorer.model.settings.min_gap
    return [
        (family, earliest[likely[likely[:, 0] == number, 1:]].max(initial=-np.inf))
        for family, number in zip(families, numbers, strict=True)
        if found.nu[(found.links[:, 1:] == number).any(axis=1)].sum() >= _TWO_CHILDREN
    ]


def _plants(scorer: Scorer, families: Sequence[Family], earliest: Sequence[float]) -> Population:
    population, profiles = scorer.model.population, scorer.model.profiles
    inference = [
        {
            "model": "robust",
            "offspring": profiles.ids[family.children].tolist(),
            "log_bayes_factor": family.log_bayes_factor,
            "ploidy_confidence": family.ploidy_confidence,
            "confidence": dict(zip(population.markers, np.round(family.confidence, 4).tolist(), strict=True)),
            "scored_as": family.sure_cells,
        }
        for family in families
    ]
    return virtual_plants(
        population,
        list(islice(free_ids(population), len(families))),
        [family.cells for family in families],
        ploidy=[family.ploidy for family in families],
        year_min=earliest,
        year_max=[
            profiles.year_max[family.children].min() - scorer.model.settings.min_gap for family in families
        ],
        inference=inference,
    )

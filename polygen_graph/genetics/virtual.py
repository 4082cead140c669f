"""Virtual individuals as rows of a population, and what is recorded about their insertion."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ..linkage import Insertion, Linkage
from ..population import Population
from .best import components
from .listing import changes
from .roster import Roster


def free_ids(population: Population) -> Iterator[str]:
    """In the order in which the search numbers them: after every virtual individual there is."""
    numbers = re.findall(r"^virtual-(\d{1,9})$", "\n".join(population.plants.index.tolist()), re.MULTILINE)
    return (f"virtual-{number}" for number in count(max(map(int, numbers), default=0) + 1))


def virtual_plants(like: Population, ids: Sequence[str], cells: Any, **columns: Any) -> Population:
    """Infinite years stand for unknown ones."""
    years = {
        name: np.where(np.isinf(columns[name]), np.nan, columns[name]) for name in ("year_min", "year_max")
    }
    return Population.build(ids, like.markers, cells, virtual=True, **columns | years)


def insertion(model: Roster, plant: Population, before: Linkage, after: Linkage) -> Insertion:
    """With the state of the best genealogy after it added to the plant's `inference`."""
    best = after.links[after.links["best"]]
    links = np.column_stack(
        [model.profiles.index.get_indexer(best[name]) for name in ("child", "parent1", "parent2")]
    )
    label = components(len(model.profiles), links)[model.profiles.index.get_indexer(after.children.index)]
    state = {
        "components": len(np.unique(label)),
        "log_likelihood": float(np.log(best["nu"].clip(1e-300)).sum()),
    }
    plants = plant.plants.assign(inference=[plant.plants["inference"].iloc[0] | state])
    return Insertion(replace(plant, plants=plants), changes(before, after))


def best_links(model: Roster, linkage: Linkage) -> tuple[np.ndarray, np.ndarray]:
    """The best genealogy's rows of child, parent and parent, and their ν."""
    best = linkage.links[linkage.links["best"]]
    return model.numbered(best), best["nu"].to_numpy(float)

"""The links of virtual plants. They come from what each was rebuilt from, and not from the sampler."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..data.decisions import Constraints
from ..model.pedigree import NONE

_SURE = 0.9  # of a revised link, and that a virtual plant has no sampled parent where none was found


class Ties(NamedTuple):
    """Of a virtual plant, each with its chance."""

    children: dict[int, float]
    parents: dict[int, float] | None  # None: they are sought by its genotype
    revised: dict[int, int]  # by plant whose link it overturns: the lone parent instead, or NONE

    @classmethod
    def of(cls, note: dict[str, Any], number: Mapping[str, int]) -> Ties:
        """From its `inference`, less any plant that has gone."""

        def numbered(values: dict[str, Any]) -> dict[int, Any]:
            return {number[id]: value for id, value in values.items() if id in number}

        chances = note.get("chances", [1] * len(note["offspring"]))
        return cls(
            numbered(dict(zip(note["offspring"], chances, strict=True))),
            numbered(note["parent_chances"]) if "parent_chances" in note else None,
            numbered({id: number.get(parent, NONE) for id, parent in note.get("revised", {}).items()}),
        )


def with_virtual(
    links: np.ndarray, nu: np.ndarray, searched: np.ndarray, virtual: dict[int, Ties], limits: Constraints
) -> tuple[np.ndarray, np.ndarray]:
    """The links of the `searched` plants, once these virtual ones are there."""
    wanted = set(searched.tolist())
    revised = {plant: parent for ties in virtual.values() for plant, parent in ties.revised.items()}
    new = [
        (plant, parent, NONE)
        for plant, parent in revised.items()
        if plant in wanted and limits.of(plant) == ([], []) and limits.of(parent) == ([], [])
    ]
    old = np.isin(links[:, 0], [link[0] for link in new])
    nu = np.append(np.where(old, (1 - _SURE) * nu, nu), [_SURE] * len(new))
    own = {
        plant: ties.parents for plant, ties in virtual.items() if plant in wanted and ties.parents is not None
    }
    new += [(plant, NONE, NONE) for plant in own]
    nu = np.append(nu, [1 if parents else _SURE for parents in own.values()])
    if new:
        links, which = np.unique(np.vstack([links, new]), axis=0, return_inverse=True)
        nu = np.bincount(which.ravel(), nu)
    for plant, ties in virtual.items():
        for parent, chance in sorted((ties.parents or {}).items()):
            links, nu = _with_parent(links, nu, parent, {plant: chance})
        links, nu = _with_parent(links, nu, plant, ties.children)
    return links, nu


def _with_parent(
    links: np.ndarray, nu: np.ndarray, parent: int, chances: dict[int, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Of each of these children's links that lack a parent, this one takes a share."""
    rows = np.flatnonzero(np.isin(links[:, 0], list(chances)) & (links[:, 2] == NONE))
    children, child = np.unique(links[rows, 0], return_inverse=True)
    share = (np.array([chances[each] for each in children]) / np.bincount(child, nu[rows])).clip(max=1)[child]
    named, nu, taken = links[rows], nu.copy(), nu[rows] * share
    named[np.arange(len(rows)), 1 + (named[:, 1] != NONE)] = parent
    nu[rows] -= taken
    links, nu = np.vstack([links, named]), np.append(nu, taken)
    return links[nu > 1e-9], nu[nu > 1e-9]

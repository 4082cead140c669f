"""How two plants are related, by the links of a pedigree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from . import lineage
from .heredity import Heredity

_ORDINALS = ("first", "second", "third", "fourth")

_Parents = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Kinship:
    """`row` is the answer, and `links` the `lineage.steps` on the nearest paths between the two."""

    row: dict[str, Any]
    links: pd.DataFrame


def relate(id1: str, id2: str, pedigree: pd.DataFrame, heredity: Heredity) -> Kinship:
    """From a pedigree that holds the ancestry of both. `relationship` says what the first is to the second.

    `coancestry` is the chance that a gene drawn from each is identical by descent. `kinship` is that on the
    diploid scale: full sibs have 0.25 at any one ploidy.
    """
    one, other = (pedigree.at[id, "duplicate_of"] or id for id in (id1, id2))
    pairs = pedigree[list(lineage.ROLES)].to_numpy().tolist()
    parents = {id: tuple(filter(None, pair)) for id, pair in zip(pedigree.index, pairs, strict=True)}
    up_one, up_other = _generations(one, parents), _generations(other, parents)
    nearest = _nearest(up_one, up_other)
    steps = {
        step for up in (up_one, up_other) for ancestor in nearest for step in _steps(ancestor, up, parents)
    }
    links = lineage.steps(pedigree).drop_duplicates(["parent", "child"]).set_index(["parent", "child"])
    links = links[links.index.isin(steps)].sort_index().reset_index()
    weighed = links[["parent", "child", "nu"]].dropna().to_numpy().tolist()
    weakest = min(weighed, key=lambda link: link[2], default=("", "", np.nan))
    additive = float(heredity.relationship([one, other])[0, 1])
    if one == other:
        relationship = "the same plant" if id1 == id2 else "duplicates"
    elif nearest:
        relationship = _name(up_one[nearest[0]], up_other[nearest[0]], nearest, parents, steps)
    else:
        relationship = "no known relation"
    row = {
        "id1": id1,
        "id2": id2,
        "relationship": relationship,
        "kinship": round(additive / 2, 12),
        "coancestry": round(additive / float(heredity.ploidy([one, other]).prod()) ** 0.5, 12),
        "common_ancestors": nearest if one != other else [],
        "weakest_child": weakest[1],
        "weakest_parent": weakest[0],
        "weakest_nu": weakest[2],
        "sources": sorted(set(links["source"])),
        "direction_known": bool(links["direction_known"].all()),
    }
    return Kinship(row, links)


def _generations(plant: str, parents: _Parents) -> dict[str, int]:
    """The plant and its ancestors, with the fewest generations up to each."""
    found, queue = {plant: 0}, [plant]
    for child in queue:
        for parent in parents[child]:
            if parent not in found:
                found[parent] = found[child] + 1
                queue.append(parent)
    return found


def _nearest(one: dict[str, int], other: dict[str, int]) -> list[str]:
    """The common ancestors on the shortest paths. Of two such paths, direct descent is named first."""
    rank = {
        plant: (one[plant] + other[plant], min(one[plant], other[plant])) for plant in one if plant in other
    }
    shortest = min(rank.values(), default=(0, 0))[0]
    return sorted(
        (plant for plant in rank if rank[plant][0] == shortest), key=lambda plant: (rank[plant], plant)
    )


def _steps(ancestor: str, up: dict[str, int], parents: _Parents) -> list[tuple[str, str]]:
    """(parent, child) along the shortest lines of descent from this ancestor."""
    steps, reached = [], {ancestor}
    for child in reversed(up):
        for parent in parents[child]:
            if parent in reached and up[parent] == up[child] + 1:
                steps.append((parent, child))
                reached.add(child)
    return steps


def _name(up: int, down: int, nearest: list[str], parents: _Parents, steps: set[tuple[str, str]]) -> str:
    """From the generations up from the first plant to the common ancestor, and down to the second."""
    near, far = sorted((up, down))
    if near == 0:
        pair = (
            _greats(far - 2) + "grand" * (far > 1) + "parent",
            _greats(far - 2) + "grand" * (far > 1) + "child",
        )
        pair = pair if far <= 4 else ("ancestor", "descendant")
        name = " and ".join(pair if up == 0 else pair[::-1]) + f", {far} generations apart" * (far > 4)
        return name + " (by selfing)" * (
            far == 1 and any(len(parents[c]) > len({*parents[c]}) for _, c in steps)
        )
    # Sibs are full if both their parents are common ancestors; a selfed plant is both.
    heads = [sorted(parents[child]) for child in {child for parent, child in steps if parent in nearest}]
    couples = {tuple(pair) for pair in heads if len(pair) == 2 and heads.count(pair) > 1}
    half = "" if couples else "half "
    if far == 1:
        return f"{half or 'full '}sibs"
    if near == 1 and far <= 4:
        pair = f"{half}{_greats(far - 2)}aunt", f"{half}{_greats(far - 2)}niece"
        return " and ".join(pair if up == 1 else pair[::-1])
    if near == 1 or near - 2 >= len(_ORDINALS) or far - near > 2:
        return f"distant relatives, {up + down} links apart"
    removed = ("", " once removed", " twice removed")[far - near]
    return f"{'double ' if len(couples) > 1 else half}{_ORDINALS[near - 2]} cousins{removed}"


def _greats(count: int) -> str:
    return "great-" * max(count, 0)

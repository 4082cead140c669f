"""How two plants are related, by the links of a pedigree."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

_ORDINALS = ("first", "second", "third", "fourth")

_Parents = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Kinship:
    """`row` is the answer, and `links` (`parent`, `child`, `nu`) the nearest paths between the two."""

    row: dict[str, Any]
    links: pd.DataFrame


def relate(
    id1: str,
    id2: str,
    ancestry: pd.DataFrame,
    ploidy: Mapping[str, int],
    same: Mapping[str, str] = MappingProxyType({}),
) -> Kinship:
    """From the best link (`child`, `parent1`, `parent2`, `nu`) of both plants and of all their ancestors.

    `same` gives the id that stands for a duplicate. `relationship` says what the first is to the second.
    `coancestry` is the chance that a gene drawn from each is identical by descent, with unrelated founders
    and no double reduction. `kinship` is that on the diploid scale: full sibs have 0.25 at any ploidy.
    """
    one, other = same.get(id1, id1), same.get(id2, id2)
    parents: dict[str, tuple[str, ...]] = defaultdict(tuple)
    nu: dict[str, float] = {}
    for child, *pair, chance in ancestry[["child", "parent1", "parent2", "nu"]].itertuples(index=False):
        if (leader := same.get(child, child)) == child or leader not in nu:
            named = (same.get(parent, parent) for parent in pair if isinstance(parent, str) and parent)
            parents[leader], nu[leader] = tuple(parent for parent in named if parent != leader), chance
    up_one, up_other = _generations(one, parents), _generations(other, parents)
    nearest = _nearest(up_one, up_other)
    steps = {
        step for up in (up_one, up_other) for ancestor in nearest for step in _steps(ancestor, up, parents)
    }
    links = pd.DataFrame(
        [(parent, child, nu[child]) for parent, child in sorted(steps)], columns=["parent", "child", "nu"]
    )
    weakest = min(links.to_numpy().tolist(), key=lambda link: link[2], default=("", "", np.nan))
    levels = {plant: ploidy.get(plant) or 2 for plant in up_one | up_other}
    coancestry = _coancestry(one, other, parents, levels) if nearest else 0.0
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
        "kinship": coancestry * (levels[one] * levels[other]) ** 0.5 / 2,
        "coancestry": coancestry,
        "common_ancestors": nearest if one != other else [],
        "weakest_child": weakest[1],
        "weakest_parent": weakest[0],
        "weakest_nu": weakest[2],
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


def _coancestry(one: str, other: str, parents: _Parents, ploidy: dict[str, int]) -> float:
    """The tabular method, with each parent giving copies in proportion to its ploidy."""
    order = list(TopologicalSorter({plant: parents[plant] for plant in ploidy}).static_order())
    place = {plant: number for number, plant in enumerate(order)}
    theta, inbreeding = np.zeros((len(order), len(order))), np.zeros(len(order))
    for number, plant in enumerate(order):
        level, known = ploidy[plant], [place[parent] for parent in parents[plant]]
        gametes = np.array([ploidy[parent] / 2 for parent in parents[plant]])
        gametes = gametes * level / gametes.sum() if len(known) == 2 else np.minimum(gametes, level - 1)
        theta[number, :number] = theta[:number, number] = gametes @ theta[known, :number] / level
        # Two copies of the plant come from one gamete, or one from each.
        identical = gametes * (gametes - 1).clip(0) / 2 @ inbreeding[known]
        if len(known) == 2:
            identical += gametes.prod() * theta[known[0], known[1]]
        inbreeding[number] = identical / (level * (level - 1) / 2)
        theta[number, number] = (1 + (level - 1) * inbreeding[number]) / level
    return float(theta[place[one], place[other]])

"""Curators' decisions, as limits on the search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError, NotFoundError
from ...linkage import Decision, Settings
from ...population import Population, year_text


@dataclass
class Constraints:
    """By child: its confirmed parents, and the plants (partner -1) or pairs that it cannot come from."""

    confirmed: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    banned: dict[int, set[tuple[int, int]]] = field(default_factory=lambda: defaultdict(set))

    def of(self, child: int) -> tuple[list[int], list[tuple[int, int]]]:
        return sorted(self.confirmed.get(child, ())), sorted(self.banned.get(child, ()))

    def allow(self, links: np.ndarray) -> np.ndarray:
        """For rows of child, parent and parent: whether these limits leave the link open."""
        allowed = np.ones(len(links), bool)
        for row in np.flatnonzero(np.isin(links[:, 0], [*self.confirmed, *self.banned])):
            parents, (confirmed, bans) = links[row, 1:].tolist(), self.of(links[row, 0])
            refused = any(_holds(parents, [each for each in ban if each >= 0]) for ban in bans)
            allowed[row] = _holds(parents, confirmed) and not refused
        return allowed

    def as_arrays(self, plants: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each child's two required parents or -1; where its bans start; and the bans."""
        required = np.full((plants, 2), -1)
        for child, parents in self.confirmed.items():
            required[child, : len(parents)] = sorted(parents)
        bans = np.array(
            sorted((child, *ban) for child, each in self.banned.items() for ban in each), int
        ).reshape(-1, 3)
        return required, np.searchsorted(bans[:, 0], np.arange(plants + 1)), bans[:, 1:].copy()


def constraints(decisions: Iterable[Decision], number: dict[str, int], fixed: Any = ()) -> Constraints:
    """The decisions on plants that have a `number`, which duplicates share. No plant descends from itself.

    `fixed` has rows of a child and its recorded parents (-1: none), which hold where no decision concerns it.
    """
    found = Constraints()
    for decision in decisions:
        if not all(plant in number for plant in (decision.child, *decision.parents)):
            continue
        child, parents = number[decision.child], [number[parent] for parent in decision.parents]
        if decision.verdict == "rejected":
            found.banned[child].add((parents[0], parents[1] if len(parents) > 1 else -1))
        elif child not in parents and not any(child in _ancestors(found.confirmed, each) for each in parents):
            known = found.confirmed[child]
            found.confirmed[child] = (
                parents if len(parents) == 2 else (known + [p for p in parents if p not in known])[:2]
            )
    decided = [child for child, parents in found.confirmed.items() if parents]
    for child, *parents in np.reshape(fixed, (-1, 3)).tolist():
        parents = [parent for parent in parents if parent >= 0]
        cycle = any(child in _ancestors(found.confirmed, each) for each in parents)
        if not (cycle or found.confirmed.get(child) or child in found.banned):
            found.confirmed[child] = parents
    for child in decided:
        for ancestor in _ancestors(found.confirmed, child):
            found.banned[ancestor].add((child, -1))
    return found


def _ancestors(parents: dict, plant: object) -> set:
    found, waiting = set(), [plant]
    while waiting:
        for parent in parents.get(waiting.pop(), ()):
            if parent not in found:
                found.add(parent)
                waiting.append(parent)
    return found


def check(
    population: Population,
    settings: Settings,
    decisions: Sequence[Decision],
    new: Decision,
    clones: dict[str, str],
) -> None:
    """Refuse a decision that cannot hold beside the dates and the earlier decisions.

    One on the same link is taken to be replaced by the new one. `clones` has the id that stands for each
    duplicate.
    """
    _check_plants(population, new)
    named = {plant for each in (*decisions, new) for plant in (each.child, *each.parents)}
    same = {plant: clones.get(plant, plant) for plant in named if plant in population.plants.index}
    child, parents = same[new.child], sorted(same[parent] for parent in new.parents)
    confirmed: dict[str, list[str]] = defaultdict(list)
    for old in decisions:
        if not {old.child, *old.parents} <= same.keys():
            continue
        theirs = sorted(same[parent] for parent in old.parents)
        if (old.child, sorted(old.parents)) == (new.child, sorted(new.parents)):
            continue
        if old.verdict == "confirmed":
            known = confirmed[same[old.child]]
            known[:] = theirs if len(theirs) == 2 else known + [each for each in theirs if each not in known]
        elif new.verdict == "confirmed" and same[old.child] == child and _holds(parents, theirs):
            raise InputError(
                f"{' × '.join(old.parents)} was rejected for {old.child}. Undo that decision first."
            )
    known = confirmed[child]
    if new.verdict == "rejected":
        clash = _holds(known, parents)
    else:
        _check_descent(population, settings, new, same, confirmed)
        clash = not (_holds(known, parents) or _holds(parents, known) or len(known) == len(parents) == 1)
    if clash:
        raise InputError(
            f"{new.child} is confirmed to come from {' × '.join(known)}. Undo that decision first."
        )


def _holds(parents: list, part: list) -> bool:
    return all(parents.count(each) >= part.count(each) for each in part)


def _check_plants(population: Population, decision: Decision) -> None:
    if len(decision.parents) not in (1, 2):
        raise InputError("Name one parent or two.")
    for plant in (decision.child, *decision.parents):
        if plant not in population.plants.index:
            raise NotFoundError(f"There is no plant {plant!r} in this collection.")
        if population.plants.at[plant, "virtual"]:
            raise InputError(f"{plant} is a virtual individual. Decisions are about real plants.")
        if not population.calls.codes[population.plants.index.get_loc(plant)].any():
            raise InputError(
                f"{plant} has no marker profile, so it has no links. Import its parentage as a record."
            )


def _check_descent(
    population: Population,
    settings: Settings,
    new: Decision,
    same: dict[str, str],
    confirmed: dict[str, list[str]],
) -> None:
    years = population.plants[["year_min", "year_max"]]
    for parent in new.parents:
        if parent == new.child:
            raise InputError(f"{parent} cannot be its own parent: that would make a cycle.")
        if same[parent] == same[new.child]:
            raise InputError(
                f"{parent} and {new.child} have the same profile: they are one clone, not parent and child."
            )
        if same[new.child] in _ancestors(confirmed, same[parent]):
            raise InputError(
                f"{new.child} is a confirmed ancestor of {parent}, so this would make a cycle. "
                "Undo that decision first."
            )
        if (
            settings.years_bind
            and years.at[parent, "year_min"] + settings.min_gap > years.at[new.child, "year_max"]
        ):
            raise InputError(
                f"{parent} ({year_text(*years.loc[parent])}) is not old enough to be a parent of {new.child} "
                f"({year_text(*years.loc[new.child])}), and such a link could make a cycle. "
                "Correct the years first."
            )

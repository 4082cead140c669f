"""Curators' decisions, as limits on the search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...linkage import Decision

ANY_PLANT = -2
"""As the partner in a ban: every plant of the collection, so that only a lost one is left."""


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
            refused = any(
                _holds(parents, [each for each in ban if each >= 0])
                and not (ban[1] == ANY_PLANT and min(parents) < 0)
                for ban in bans
            )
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
            if decision.other_lost:
                found.banned[child].add((parents[0], ANY_PLANT))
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


def _holds(parents: list, part: list) -> bool:
    return all(parents.count(each) >= part.count(each) for each in part)

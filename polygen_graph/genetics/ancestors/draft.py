"""A pedigree with lost plants, which can be changed and changed back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from ..model.pedigree import NONE

Pair: TypeAlias = tuple[int, int]
Change: TypeAlias = dict[int, Pair]  # the new parents of some plants
FOUNDER = (NONE, NONE)


def pair(one: int, other: int) -> Pair:
    return (one, other) if one <= other else (other, one)


class Draft:
    """The `sampled` plants come first. Each of the `open_` ones has a lost plant for a parent it lacks.

    Their sampled parents stay, except in `duos` of child and lone parent. The last plant is a `spare`: a lost
    founder with no child, which any change may use.
    """

    def __init__(self, parents: np.ndarray, open_: np.ndarray, duos: Iterable[Pair]) -> None:
        self.sampled, self.duos = len(parents), set(duos)
        self.parents = [FOUNDER] * (len(parents) + 1)
        self.children: dict[int, set[int]] = defaultdict(set)
        self.crosses = Counter[Pair]()
        for plant, (one, other) in enumerate(parents.tolist()):
            self.make({plant: pair(one, other)})
            while open_[plant] and NONE in self.parents[plant]:
                self.make({plant: self.swapped(plant, NONE, self.spare)})
                self.renew_spare()

    @property
    def spare(self) -> int:
        return len(self.parents) - 1

    def renew_spare(self) -> None:
        if self.children[self.spare]:
            self.parents.append(FOUNDER)

    def sampled_of(self, plants: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted([each for each in plants if NONE < each < self.sampled]))

    def lost_of(self, plants: Iterable[int]) -> set[int]:
        return {each for each in plants if each >= self.sampled}

    def free_parents(self, plant: int) -> set[int]:
        """Those that a change may replace, with NONE for one that a lost plant lacks."""
        if plant >= self.sampled:
            return set(self.parents[plant]) if self.children[plant] else set()
        return {each for each in self.parents[plant] if each >= self.sampled or (plant, each) in self.duos}

    def swapped(self, plant: int, old: int, new: int) -> Pair:
        one, other = self.parents[plant]
        return pair(new, other) if one == old else pair(one, new)

    def make(self, change: Change) -> Change:
        """Gives the change that undoes it. A lost plant that is left with no child loses its parents."""
        before: Change = {}
        while change:
            for plant, new in change.items():
                old, self.parents[plant] = self.parents[plant], new
                before.setdefault(plant, old)
                self.crosses[old] -= 1
                self.crosses[new] += 1
                for parent in old:
                    self.children[parent].discard(plant)
                for parent in new:
                    self.children[parent].add(plant)
            left = self.lost_of(
                parent for old in before.values() for parent in old if not self.children[parent]
            )
            change = {plant: FOUNDER for plant in left if self.parents[plant] != FOUNDER}
        return before

    def is_own_ancestor(self, plant: int) -> bool:
        seen, waiting = {NONE}, list(self.parents[plant]) if self.children[plant] else []
        while waiting and plant not in seen:
            if (ancestor := waiting.pop()) not in seen:
                seen.add(ancestor)
                waiting += self.parents[ancestor]
        return plant in seen

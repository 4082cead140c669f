"""Sound profiles that do not fit their records: two swapped samples, a selfing, or another parent."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from ....phrases import counted
from ...inference.robust import Robust
from ...model.pedigree import NONE
from ..audit import fitting
from .kin import Finding
from .snps import short_of_heterozygotes

_LIKELY = 0.5
_LEAST_OFFSPRING = 3  # records that must fail on one parent, for its sample alone to be blamed
_FITS_BY_CHANCE = 0.05  # its records that may hold all the same, for each that fails

_Pair = tuple[int, ...]  # typed parents, in descending order
_Findings = dict[int, Finding]


class Labels:
    """The records that the markers speak against, and what would mend them.

    `spoilt` plants have a cause of their own, which also excuses the records that name them.
    """

    def __init__(
        self, model: Robust, audit: pd.DataFrame, links: pd.DataFrame, spoilt: Collection[int]
    ) -> None:
        self.model, self.label = model, model.separate.sample.profiles.label
        typed = np.append(model.separate.sample.profiles.typed > 0, False)
        named = np.column_stack(
            [model.profiles.index.get_indexer(audit[each]) for each in ("id", "parent1", "parent2")]
        )
        named = np.where(typed[named], named, NONE)
        failed = (audit["doubted"] != "").to_numpy()
        self.failed = {child: _pair(pair) for child, *pair in named[failed].tolist() if child not in spoilt}
        held = named[audit["verdict"].isin(["confirmed", "one_confirmed"])]
        self.vouched = Counter([*held.ravel().tolist(), *spoilt])
        self.offspring = defaultdict[int, list[int]](list)
        for child, pair in self.failed.items():
            for parent in set(pair):
                self.offspring[parent].append(child)
        numbers, self.neighbours = model.numbered(links).tolist(), defaultdict[int, set[int]](set)
        self.best: dict[int, _Pair] = {}
        for (child, *pair), likely in zip(numbers, links["best"] & (links["nu"] >= _LIKELY), strict=True):
            for parent in _pair(pair):
                self.neighbours[child].add(parent)
                self.neighbours[parent].add(child)
            if likely:
                self.best[child] = _pair(pair)
        self.spoilt, self.lost_alleles = set(spoilt), short_of_heterozygotes(model)

    def findings(self) -> _Findings:
        """A record that fails on a swapped parent is tried again with the right sample in its place."""
        found = self._swaps()
        right = {plant: swap.against[0] for plant, swap in found.items()}
        left = {
            child: _pair(right.get(each, each) for each in pair)
            for child, pair in self.failed.items()
            if child not in found
        }
        options = [
            (child, (parent,) * copies)
            for child, pair in left.items()
            for parent in pair
            for copies in (1, 2)
        ]
        fit = set(self._fitting([*options, *left.items()]))
        for child, pair in left.items():
            kept = [parent for parent in dict.fromkeys(pair) if (child, (parent,)) in fit]
            selfed = [parent for parent in kept if (child, (parent, parent)) in fit]
            mended = pair != self.failed[child] and (child, pair) in fit
            if not mended:
                found = self._wrong_parents(child, pair, kept, selfed) | found
        return found

    def _wrong_parents(self, child: int, pair: _Pair, kept: list[int], selfed: list[int]) -> _Findings:
        """Of its recorded `pair`, those `kept` fit alone, and those `selfed` fit as both parents."""
        best = self.best.get(self.model.representative[child], ())
        opening = f"It is recorded from {self._cross(self.failed[child])}"
        if selfed and (len(set(best)) < 2 or not set(best) & set(selfed)):
            parent = best[0] if best and best[0] in selfed else selfed[0]
            said = f"{opening}, but fits as a selfing of {self.label(parent)}."
            return {child: Finding("selfed", said, against=(parent,))}
        for parent in set(pair).difference(kept):
            if self.lost_alleles[parent] and (records := len(self.offspring[parent])) >= _LEAST_OFFSPRING:
                said = f"It has few heterozygous calls, and {records:,} records of its offspring fail on it."
                return {parent: Finding("poor calls", said)}
        others = tuple(parent for parent in best if parent not in self.model.representative[list(pair)])
        if others and (len(best) == 2 or self.spoilt.isdisjoint(pair)):
            return {
                child: Finding("other parent", f"{opening}, but fits {self._cross(best)}.", against=others)
            }
        if not self.spoilt.isdisjoint(pair) and self.spoilt.union(kept).issuperset(pair):
            return {}
        if self.lost_alleles[child]:
            said = f"{opening}, but does not fit. Few calls are heterozygous: alleles may have dropped out."
            return {child: Finding("poor calls", said)}
        fits = f"only {self.label(kept[0])} fits" if len(kept) == 1 else "the markers contradict that"
        return {child: Finding("other parent", f"{opening}, but {fits}. No other plant is a likely parent.")}

    def _swaps(self) -> _Findings:
        """Two plants are swapped if each fills the other's *place*: its record, and its offspring's.

        Of a plant without any record, it is enough that it fills the other's place and no rival does.
        """
        fills = self._fillers()
        pairs = Counter(  # by the records that a swap would mend, less those that it would break
            {
                (one, other): fills[one, other] + fills[other, one] - self.vouched[one] - self.vouched[other]
                for one, other in fills
                if one < other and fills[other, one]
            }
        )
        rivals = Counter(place for _, place in fills)
        found: _Findings = {}
        for one, other in dict((+pairs).most_common()):
            if one not in found and other not in found:
                for plant, partner in ((one, other), (other, one)):
                    said = f"This sample and {self.label(partner)} each fit the other's recorded pedigree."
                    found[plant] = Finding("swap", said, against=(partner,))
        for (plant, place), records in fills.most_common():
            free = plant not in self.vouched and plant not in self.failed and plant not in found
            if place in found or place in self.spoilt or self.vouched[place] > _FITS_BY_CHANCE * records:
                continue
            named, fitting = self.label(place), self.label(plant)
            said = f"{named} does not fit {counted(records, 'record')} that name it. {fitting} fits instead."
            if records == 1:
                said = f"{named} does not fit its recorded pedigree. {fitting} does, and has no record."
            if free and (rivals[place] == 1 or records > 1) and self._is_stranger(place):
                said += " The two may have been swapped."
                found[plant] = Finding("swap", said, against=(place,))
                found[place] = Finding("swap", said, against=(plant,))
            elif records >= max(_LEAST_OFFSPRING, len(self.offspring[place]) / 2):
                said += " Either this sample has the wrong label, or the wrong parent was used."
                found[place] = Finding("swap", said, against=(plant,))
        return found

    def _is_stranger(self, plant: int) -> bool:
        """To its recorded pair, both of which fail; or to several recorded offspring."""
        pair = self.failed.get(plant, ())
        return len(self.offspring[plant]) > 1 or (len(pair) == 2 and self.neighbours[plant].isdisjoint(pair))

    def _fillers(self) -> Counter[tuple[int, int]]:
        """By plant and place: the failed records there that the plant would mend."""
        suspects = {*self.failed, *self.offspring} - self.spoilt
        tried: dict[tuple[int, _Pair], list[tuple[int, int]]] = defaultdict(list)
        families = defaultdict[_Pair, list[int]](list)
        for child, pair in self.failed.items():
            families[pair].append(child)
            for place in set(pair) - self.spoilt:
                for plant in self.neighbours[self.model.representative[child]] - {place}:
                    tried[child, _pair(plant if each == place else each for each in pair)].append(
                        (plant, place)
                    )
        for pair, places in families.items():
            for plant in set().union(*(self.neighbours[self.model.representative[each]] for each in pair)):
                if plant in suspects or plant not in self.vouched:
                    tried[plant, pair] += [(plant, place) for place in places if place != plant]
        return Counter(each for link in self._fitting(tried) for each in tried[link])

    def _fitting(self, links: Iterable[tuple[int, _Pair]]) -> list[tuple[int, _Pair]]:
        links = [(child, pair) for child, pair in dict.fromkeys(links) if child not in pair]
        trios = np.array([(child, *pair, NONE)[:3] for child, pair in links], int).reshape(-1, 3)
        return [link for link, fits in zip(links, fitting(self.model, trios), strict=True) if fits]

    def _cross(self, pair: _Pair) -> str:
        return " × ".join(map(self.label, pair))


def _pair(plants: Iterable[int]) -> _Pair:
    return tuple(sorted((plant for plant in plants if plant != NONE), reverse=True))

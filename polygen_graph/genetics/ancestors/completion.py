"""The search for the lost plants that best complete a pedigree of sampled ones."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from math import exp, lgamma, log

import numpy as np

from ...population import blocks
from ..model.pedigree import NONE
from . import changes
from .clues import Clues
from .covariance import Covariance
from .draft import Change, Draft, Pair, pair

_APPEAL = 0.6  # a plant is chosen as a parent in proportion to its children, plus this
_SAME_CROSS = 0.1  # the chance that a child repeats a given cross of one of its parents
_AKIN, _LEAST_CORRELATION = 4, 0.07  # of the plants that may explain more of one
_NEGLIGIBLE = 10.0  # log units
_LEAST_GAINS = (16, 6, 2, 0.05, 0.05)  # the plainest changes come first, since they may explain the rest
_ROUNDS = 12  # for each of those


class Completion:
    """Changes the `draft` for as long as that makes it likelier."""

    def __init__(self, draft: Draft, covariance: Callable[[np.ndarray], Covariance], clues: Clues) -> None:
        self._draft, self._covariance, self._clues = draft, covariance, clues
        self._log_choices = log(2 * max(draft.sampled, 100))  # of a parent, among the sampled and the lost
        for least in _LEAST_GAINS:
            waiting = set(range(draft.spare))
            for _ in range(_ROUNDS):
                if not (waiting := self._improve(waiting, least)):
                    break

    def chances(self) -> dict[Pair, float]:
        """By lost plant and sampled child or parent: the tie's share among the pedigrees one change away."""
        draft, rivals = self._draft, defaultdict[Pair, float](float)
        for gain, change in self._weighed(set(range(draft.spare))):
            for tie in self._broken_by(change) if gain > -_NEGLIGIBLE else ():
                rivals[tie] += exp(min(gain, _NEGLIGIBLE))
        return {
            (lost, plant): 1 / (1 + rivals[lost, plant])
            for lost in range(draft.sampled, draft.spare)
            for plant in draft.sampled_of((*draft.children[lost], *draft.parents[lost]))
        }

    def log_factors(self, plants: list[int]) -> np.ndarray:
        """For lost plants: what the likelihood loses if their children each have a stranger instead."""
        draft = self._draft
        undone = [
            {
                child: draft.swapped(child, plant, NONE)
                for child in sorted(draft.children[plant])[: changes.MOST_MOVED]
            }
            for plant in plants
        ]
        return -self._covariance(np.array(draft.parents)).log_gains(undone)

    def _improve(self, plants: set[int], least: float) -> set[int]:
        """Make the best changes that do not touch each other. Gives the plants to look at again."""
        draft, touched, again = self._draft, set[int](), set[int]()
        spare = draft.spare
        for gain, change in sorted(self._weighed(plants), key=lambda each: -each[0]):
            if gain < least:
                break
            again |= change.keys()
            near = set(change).union(*({*new} ^ {*draft.parents[plant]} for plant, new in change.items())) - {
                NONE,
                spare,
            }
            # A lost plant with few children is little else than they are.
            near.update(
                *(draft.children[plant] for plant in draft.lost_of(near) if len(draft.children[plant]) < 3)
            )
            if near & touched:
                continue
            before = draft.make(_renamed(change, spare, draft.spare))
            if any(map(draft.is_own_ancestor, before)):
                draft.make(before)
                continue
            touched |= near
            draft.renew_spare()
        again.update(touched, range(spare, draft.spare))
        again.update(*((*draft.parents[plant], *draft.children[plant]) for plant in touched))
        return again - {NONE, draft.spare}

    def _weighed(self, plants: set[int]) -> Iterator[tuple[float, Change]]:
        """The changes around these plants, each with its gain in the log posterior."""
        draft = self._draft
        free = np.array(sorted(filter(draft.free_parents, plants)), int)
        if not len(free):
            return
        covariance, found = self._covariance(np.array(draft.parents)), dict[frozenset, Change]()
        for part in blocks(len(free), len(draft.parents)):
            unexplained = covariance.unexplained(free[part])
            nearest = np.argpartition(-unexplained, _AKIN, axis=1)[:, :_AKIN]
            for plant, row, others in zip(free[part].tolist(), unexplained, nearest, strict=True):
                akin = others[row[others] > _LEAST_CORRELATION].tolist()
                couples = self._clues.couples(plant) if plant < draft.sampled else []
                found |= {
                    frozenset(each.items()): each for each in changes.around(draft, plant, akin, couples)
                }
        for gain, change in zip(
            covariance.log_gains([*found.values()]).tolist(), found.values(), strict=True
        ):
            if gain > -2 * _NEGLIGIBLE:
                yield gain + self._log_prior_gain(change), change

    def _log_prior_gain(self, change: Change) -> float:
        draft = self._draft
        before = draft.make(change)
        crosses = {*before.values(), *change.values()}
        plants = set(before).union(*crosses) - {NONE}
        after = -np.inf if any(map(draft.is_own_ancestor, change)) else self._log_prior(plants, crosses)
        draft.make(before)
        return after - self._log_prior(plants, crosses)

    def _log_prior(self, plants: set[int], crosses: set[Pair]) -> float:
        """These plants' and crosses' part of it, with their clues. A lost plant's first child is free."""
        draft = self._draft
        repeats = sum(max(draft.crosses[each] - 1, 0) for each in crosses if NONE not in each)
        total = repeats * (self._log_choices + log(_SAME_CROSS))
        for plant in plants:
            children, lost = draft.children[plant], plant >= draft.sampled
            if len(children) > lost:
                total += lgamma(len(children) + _APPEAL) - lgamma(lost + _APPEAL)
                total -= (len(children) - lost) * self._log_choices
            parents = draft.sampled_of(draft.parents[plant])
            if parents and not lost:
                total += self._clues.log_odds_of_link(plant, parents)
            elif parents and (known := draft.sampled_of(children)):
                total += self._clues.log_odds(parents, known)
        return total

    def _broken_by(self, change: Change) -> Iterator[Pair]:
        """Lost plants have no names, so a tie holds if most of the kinships that it implies do."""
        draft = self._draft
        families = [
            (lost, draft.sampled_of(draft.children[lost]), draft.sampled_of(draft.parents[lost]))
            for lost in draft.lost_of(each for plant in change for each in (plant, *draft.parents[plant]))
        ]
        before = draft.make(change)
        lost_parents = {
            child: draft.lost_of(draft.parents[child]) for _, children, _ in families for child in children
        }
        grandparents = {
            child: {each for lost in own for each in draft.parents[lost]}
            for child, own in lost_parents.items()
        }
        draft.make(before)
        for lost, children, parents in families:
            for parent in parents:
                if 2 * sum(parent in grandparents[child] for child in children) <= len(children):
                    yield lost, parent
            together = Counter(each for child in children for each in lost_parents[child])
            for child in children:
                sibs = max((together[each] - 1 for each in lost_parents[child]), default=0)
                if 2 * (sibs + len(grandparents[child].intersection(parents))) < len(children) - 1 + len(
                    parents
                ):
                    yield lost, child


def _renamed(change: Change, old: int, new: int) -> Change:
    name = {old: new}
    return {
        name.get(plant, plant): pair(*(name.get(each, each) for each in two)) for plant, two in change.items()
    }

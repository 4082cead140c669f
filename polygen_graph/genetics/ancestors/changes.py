"""The changes to a draft that are worth weighing."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, combinations

from ..model.pedigree import NONE
from .draft import FOUNDER, Change, Draft, Pair, pair

MOST_MOVED = 30  # children that change their parent together
_FEW_CHILDREN = 5  # of a parent: so few are each tried in its place


def around(draft: Draft, plant: int, akin: list[int], couples: list[Pair]) -> Iterator[Change]:
    """`akin` are more like the plant than the draft explains, and `couples` could be its grandparents."""
    others = {*akin, *(parent for each in akin for parent in draft.parents[each])} - {NONE, plant}
    kinds = [_other_parents(draft, plant, others), _other_roles(draft, plant)]
    if plant < draft.sampled:
        kinds += [_with_full_sibs(draft, plant, others), _grandparents(draft, plant, couples)]
    else:
        kinds.append(_merged(draft, plant, others))
    for change in chain(*kinds):
        change = {each: new for each, new in change.items() if new != draft.parents[each]}
        if change and all(
            each not in new and (new[0] != new[1] or new == FOUNDER) for each, new in change.items()
        ):
            yield change


def _without(draft: Draft, plant: int, parent: int) -> Pair:
    return draft.swapped(plant, parent, draft.spare if plant < draft.sampled else NONE)


def _other_parents(draft: Draft, plant: int, others: set[int]) -> Iterator[Change]:
    """A sampled plant takes a sampled parent only in a duo. Two lost plants may also share a new one."""
    lost = plant >= draft.sampled
    for parent in draft.free_parents(plant):
        near = others
        if parent != NONE:
            yield {plant: _without(draft, plant, parent)}
            if len(draft.children[parent]) <= _FEW_CHILDREN:
                near = others | {*draft.parents[parent], *draft.children[parent]} - {NONE, plant}
        for other in near:
            if lost or other >= draft.sampled or (plant, other) in draft.duos:
                yield {plant: draft.swapped(plant, parent, other)}
            if parent == NONE and other >= draft.sampled and NONE in draft.parents[other]:
                yield {each: draft.swapped(each, NONE, draft.spare) for each in (plant, other)}


def _other_roles(draft: Draft, plant: int) -> Iterator[Change]:
    """What was taken for its parent is its child, its half sib or its full sib."""
    for parent in draft.free_parents(plant) - {NONE}:
        orphan, with_spare = _without(draft, plant, parent), draft.swapped(plant, parent, draft.spare)
        for replaced in draft.free_parents(parent):
            yield {plant: orphan, parent: draft.swapped(parent, replaced, plant)}
            if parent >= draft.sampled:
                yield {plant: with_spare, parent: draft.swapped(parent, replaced, draft.spare)}
                for own in set(draft.parents[plant]) - {parent, NONE}:
                    yield {plant: orphan, parent: draft.swapped(parent, replaced, own)}
        if parent >= draft.sampled:
            yield {plant: with_spare, parent: with_spare}
        elif draft.free_parents(parent):
            yield {plant: draft.parents[parent]}


def _grandparents(draft: Draft, plant: int, couples: list[Pair]) -> Iterator[Change]:
    """A couple's child is a new parent of the plant, or the one that it has."""
    for parent in draft.lost_of(draft.parents[plant]):
        for couple in couples:
            yield {plant: _without(draft, plant, parent), draft.spare: couple}
            mistaken = draft.children[parent].intersection(couple)
            yield {parent: couple} | {each: _without(draft, each, parent) for each in mistaken}


def _with_full_sibs(draft: Draft, plant: int, others: set[int]) -> Iterator[Change]:
    """The first of a family takes it along, to other lost parents or to its lost grandparents."""
    mother, father = draft.parents[plant]
    family, lost = draft.children[mother] & draft.children[father], draft.lost_of((mother, father))
    if plant != min(family) or len(family) > MOST_MOVED:
        return
    older = draft.lost_of(each for parent in lost for each in draft.parents[parent]) | {draft.spare}
    for parent in lost:
        for other in draft.lost_of(others) | older:
            yield dict.fromkeys(family, draft.swapped(plant, parent, other))
    if len(lost) == 2:
        yield from (dict.fromkeys(family, couple) for couple in combinations(sorted(older), 2))


def _merged(draft: Draft, plant: int, others: set[int]) -> Iterator[Change]:
    """Two lost plants are one, with the parents of either or with some of each."""
    children = draft.children[plant]
    for other in draft.lost_of((*others, *draft.parents[plant], *children)):
        if len(children) > MOST_MOVED or draft.sampled_of(children & draft.children[other]):
            continue
        change = {
            child: draft.swapped(child, plant, NONE if other in draft.parents[child] else other)
            for child in children
        }
        parents = {*draft.parents[plant], *draft.parents[other]} - {NONE, plant, other}
        for couple in combinations([NONE, NONE, *parents], 2):
            yield change | {other: pair(*couple)}

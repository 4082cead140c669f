"""Groups of duplicates as curators have joined and parted them."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ...population import CloneNotes
from .profiles import Profiles


def as_noted(profiles: Profiles, notes: CloneNotes, matched: np.ndarray) -> np.ndarray:
    """A label for each plant's group. `matched` has the plant that stands for its group by the markers.

    Joins come first. A match then counts unless it would bring a parted pair together. Of such a pair the one
    that does not stand for the group leaves it, or else the one that was named second.
    """
    same, apart = (_numbered(profiles, pairs) for pairs in (notes.same, notes.different))
    groups = DisjointSet(range(len(matched)))
    for one, other in same.tolist():
        groups.merge(one, other)

    def join(one: int, other: int) -> bool:
        both = {groups[one], groups[other]}
        parted = matched[one] in disputed and any({groups[a], groups[b]} == both for a, b in partings)
        if not parted:
            groups.merge(one, other)
        return not parted

    partings = apart.tolist()
    disputed = set(matched[np.append(apart, same)].tolist())
    members = np.flatnonzero(matched != np.arange(len(matched)))
    left: dict[int, list[int]] = {}  # by group: one plant of each part that has left it
    for member in members[np.argsort(np.isin(members, apart[:, 1]), kind="stable")].tolist():
        parts = left.setdefault(matched[member], [])
        if not any(join(part, member) for part in (matched[member], *parts)):
            parts.append(member)
    return np.array([groups[plant] for plant in range(len(matched))], int)


def _numbered(profiles: Profiles, pairs: tuple[tuple[str, str], ...]) -> np.ndarray:
    numbers = profiles.index.get_indexer(np.ravel(pairs)).reshape(-1, 2)
    return numbers[(numbers >= 0).all(axis=1)]

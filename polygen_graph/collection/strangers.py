"""Whether new files are plainly another collection, which happens to have the stored one's name."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ..population import UNCALLED, Population

_SHARED_IDS = 0.1  # of the smaller collection; fewer are a coincidence
_DIFFERING_CELLS = 1 / 3  # noisy replicates differ at a fifth of their SNPs, and other plants at two fifths
_ENOUGH_MARKERS, _ENOUGH_PLANTS = 200, 500


@dataclass(frozen=True)
class Strangers:
    """`ids` are those that now mean other plants."""

    reason: str
    ids: frozenset[str] = frozenset()


def strangers(stored: Population, new: Population) -> Strangers | None:
    """None if the new plants may well be the stored ones: corrected, thinned out or added to."""
    ours, theirs = (each.plants.index[each.calls.codes.any(axis=1)] for each in (stored, new))
    if not (len(ours) and len(theirs)):
        return None
    shared = ours.intersection(theirs, sort=False)
    if len(shared) < _SHARED_IDS * min(len(ours), len(theirs)):
        reason = f"only {len(shared):,}" if len(shared) else "none"
        return Strangers(f"{reason} of its {len(ours):,} plants are in them", frozenset(shared))
    return (
        other_profiles(stored, new, shared)
        if _markers(stored, new)
        else Strangers("they have none of its markers")
    )


def other_profiles(stored: Population, new: Population, shared: pd.Index) -> Strangers | None:
    """Whether most of the ids that both have stand for other profiles."""
    markers = _markers(stored, new)
    markers = markers[:: 1 + len(markers) // _ENOUGH_MARKERS]
    ids = shared[:: 1 + len(shared) // _ENOUGH_PLANTS]
    one, other = (
        each.calls.take(each.plants.index.get_indexer(ids), [pair[side] for pair in markers]).texts()
        for side, each in enumerate((stored, new))
    )
    compared = (one != "") & (other != "")
    differs = compared & (one != other)
    differs[differs] = list(map(cache(_disagree), one[differs], other[differs]))
    unlike = differs.sum(axis=1) > np.maximum(_DIFFERING_CELLS * compared.sum(axis=1), 1)
    if 2 * unlike.sum() <= compared.any(axis=1).sum():
        return None
    share = unlike.sum() / compared.any(axis=1).sum()
    reason = f"{share:.0%} of the ids that both have, such as {ids[unlike][0]}, stand for other profiles"
    return Strangers(reason, frozenset(shared))


def _markers(stored: Population, new: Population) -> list[tuple[int, int]]:
    """The columns of the markers that both have."""
    theirs = {marker.casefold(): at for at, marker in enumerate(new.markers)}
    return [
        (at, theirs[key]) for at, marker in enumerate(stored.markers) if (key := marker.casefold()) in theirs
    ]


def _disagree(one: str, other: str) -> bool:
    """A cell that only adds a dosage, or an allele that was not called, agrees."""
    if UNCALLED in one + other:
        return False
    return set(one.split("/")) != set(other.split("/")) or one.count("/") == other.count("/")

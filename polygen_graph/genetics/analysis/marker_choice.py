"""A small panel of markers, chosen to tell plants apart and to rule out false parents.

Markers are taken one by one. Each is the one that parts most of the pairs of plants that are still hard to
tell apart, less what it shares with those already taken.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from ...population import blocks
from .resemblance import Alleles

MOST_CHOSEN = 2000
_CANDIDATES = 4000  # markers: of more, the most diverse of each stretch of the map
_PLANTS = 1000  # of which each is paired with its nearest plant, its next nearest, and a random one
_STILL_HARD = 0.4  # the share of a pair's weight that is left by each marker that parts it
_REACH = 0.25  # of a chromosome: the distance over which linkage falls to 1/e
_LINKED = 0.5  # the share of its worth that a marker loses right beside a chosen one
_ERROR_COST = 10  # a mismatch with a true parent, against one with a false parent


def choose(
    alleles: Alleles,
    markers: pd.DataFrame,
    mismatch_rates: np.ndarray,
    parents: set[frozenset[str]],
    count: int,
) -> pd.DataFrame:
    """`marker`, best first, with the shares of the pairs that the panel up to it has not yet told apart.

    Those are `pairs_alike` and `false_parents_left`. `parents` are the true pairs of parent and child.
    """
    worth = alleles.typed / len(alleles.ids) * np.exp(-_ERROR_COST * np.nan_to_num(mismatch_rates))
    candidates = _candidates(markers, alleles.diversity * worth, max(_CANDIDATES, 2 * count))
    columns = np.flatnonzero(np.isin(alleles.marker, candidates))
    owner = pd.Index(candidates).get_indexer(alleles.marker[columns])
    plants, pairs = _hard_pairs(alleles, columns)
    shares = alleles.shares(plants, columns)
    apart = _distances(
        shares, pairs, sparse.csr_array((alleles.weight[columns] / 2, (range(len(owner)), owner)))
    )
    false = np.array([frozenset(pair) not in parents for pair in alleles.ids.to_numpy()[plants[pairs]]])
    # A parent and its child have at least half of their copies alike.
    parted = np.vstack([apart > 1e-3, apart[false] > 0.501]).astype(np.float32)
    tasks = np.arange(len(parted)) >= len(pairs)

    standard = np.nan_to_num(shares - alleles.frequency[columns])
    standard /= np.linalg.norm(standard, axis=0).clip(1e-9)
    chromosome, along = (each[candidates] for each in _places(markers))
    worth, fresh, times = worth[candidates], np.ones(len(candidates)), np.zeros(len(parted), np.float32)
    rows = []
    for _ in range(min(count, len(candidates))):
        gains = (_STILL_HARD ** (times - times.min()).clip(max=60) @ parted + 1e-9) * worth * fresh
        best = int(gains.argmax())
        times += parted[:, best]
        left = times == 0
        rows.append(
            (markers.index[candidates[best]], left[~tasks].mean(), left[tasks].sum() / max(tasks.sum(), 1))
        )
        own = np.flatnonzero(owner == best)
        alike = np.bincount(owner, np.square(standard.T @ standard[:, own]).max(axis=1)) / np.bincount(owner)
        near = (chromosome == chromosome[best]) * np.nan_to_num(np.exp(-np.abs(along - along[best]) / _REACH))
        fresh = np.minimum(fresh, (1 - alike).clip(1e-6) * (1 - _LINKED * near))
        worth[best] = -1
    return pd.DataFrame(rows, columns=["marker", "pairs_alike", "false_parents_left"])


def _candidates(markers: pd.DataFrame, merit: np.ndarray, most: int) -> np.ndarray:
    order = np.lexsort(_places(markers)[::-1])
    order = order[merit[order] > 1e-9]
    stretches = np.array_split(order, min(most, len(order)))
    return np.sort([stretch[merit[stretch].argmax()] for stretch in stretches])


def _places(markers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each marker's chromosome as a number, and its position as a share of that; NaN without a map."""
    positions = markers["position"].where(markers["chromosome"] != "").groupby(markers["chromosome"])
    lengths = positions.transform("max") - positions.transform("min")
    along = markers["position"] / lengths.where(lengths > 0)
    return pd.factorize(markers["chromosome"])[0], along.to_numpy(float)


def _hard_pairs(alleles: Alleles, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some plants, and (pairs, 2) of places among them."""
    rng, everyone = np.random.default_rng(0), np.arange(len(alleles.ids))
    some = np.sort(rng.permutation(everyone)[:_PLANTS])
    relatedness = np.nan_to_num(alleles.compare(some, everyone, columns).relatedness, nan=-np.inf)
    relatedness[np.arange(len(some)), some] = -np.inf
    nearest = np.argsort(-relatedness, axis=1, kind="stable")[:, :2]
    mates = np.column_stack([nearest, rng.choice(everyone, (len(some), max(1, _PLANTS // len(some))))])
    pairs = np.sort(np.column_stack([some.repeat(mates.shape[1]), mates.ravel()]))
    plants, places = np.unique(np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0), return_inverse=True)
    return plants, places.reshape(-1, 2)


def _distances(shares: np.ndarray, pairs: np.ndarray, to_markers: sparse.csr_array) -> np.ndarray:
    """(pairs, markers): the share of their copies in which two plants differ; NaN where one is not typed."""
    parts = blocks(len(pairs), shares.shape[1])
    return np.vstack([np.abs(shares[pairs[rows, 0]] - shares[pairs[rows, 1]]) @ to_markers for rows in parts])

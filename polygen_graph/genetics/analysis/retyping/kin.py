"""The relatives that a sample is held against. A spoilt sample has lost its links, but not its likeness."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ....population import blocks
from ...inference.robust import Robust
from ...model.facts import recorded
from ...model.pedigree import NONE

RECORDED, LINKED, OF_SIBS, NEAREST = range(4)
_NEIGHBOURS = 8
_MOST_COMPARISONS = 10**8  # beyond these, a sample is compared with parents alone, and then with some of them


class Finding(NamedTuple):
    """What went wrong with a sample. `share` is of its cells; `against` are the relatives that show it."""

    cause: str
    evidence: str
    share: float = 1.0
    against: tuple[int, ...] = ()


def pairs_of(model: Robust, likely: np.ndarray, plants: np.ndarray) -> np.ndarray:
    """(plants, 4, 2): its `RECORDED` and `LINKED` parents, those `OF_SIBS`, and its two `NEAREST` plants.

    `likely` are rows of a child and its parents. A pair's absent plants are NONE, and come last.
    """
    size = len(model.profiles)
    by_record, by_link = np.full((2, size + 1, 2), NONE)
    records = recorded(model.separate.sample)
    by_record[records[:, 0]] = records[:, 1:]
    by_link[likely[:, 0]] = np.where(
        np.append(model.profiles.virtual, True)[likely[:, 1:]], NONE, likely[:, 1:]
    )
    by_link[:size] = -np.sort(-by_link[model.representative])
    nearest = _nearest(model, plants, np.unique(likely[:, 1:]))
    of_sibs = np.full((len(plants), 2), NONE)
    for row, (plant, pairs) in enumerate(
        zip(model.representative[plants], by_link[nearest].tolist(), strict=True)
    ):
        crosses = Counter(tuple(pair) for pair in pairs if pair[0] != NONE and plant not in pair)
        if crosses:
            of_sibs[row] = max(crosses, key=lambda pair: crosses[pair] * (1 + (pair[1] != NONE)))
    pairs = np.stack([by_record[plants], by_link[plants], of_sibs, nearest[:, :2]], axis=1)
    own_clone = np.append(model.representative, NONE)[pairs] == model.representative[plants, None, None]
    return np.where(own_clone.any(axis=2, keepdims=True), NONE, pairs)


def _nearest(model: Robust, plants: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """(plants, neighbours): the most alike of the other clones, the nearest first."""
    others = model.real
    if len(others) * len(plants) > _MOST_COMPARISONS:
        others = np.intersect1d(others, parents)
        others = others[:: 1 + len(others) * len(plants) // _MOST_COMPARISONS]
    nearest, most = np.full((len(plants), _NEIGHBOURS), NONE), min(_NEIGHBOURS, len(others) - 1)
    points = _points(model)
    theirs = points[others].T
    for rows in blocks(len(plants), len(others)) if most > 0 else ():
        likeness = points[plants[rows]] @ theirs
        likeness[model.representative[plants[rows], None] == others] = -np.inf
        top = np.argpartition(-likeness, most - 1, axis=1)[:, :most]
        order = np.argsort(-np.take_along_axis(likeness, top, axis=1), axis=1, kind="stable")
        nearest[rows, :most] = others[np.take_along_axis(top, order, axis=1)]
    return nearest


def _points(model: Robust) -> np.ndarray:
    """(plants, alleles): how far each one's share in the plant lies from its share in all. Of length 1."""
    genes, ploidy = model.separate.genes, model.separate.ploidy[:, None].clip(1)
    cells = genes.snp_cells
    shares = ((cells.least[:, :2] + cells.most[:, :2]) / (2 * ploidy[:, None])).astype(np.float32)
    snps = (shares - genes.snp_frequency[:2].astype(np.float32)) * genes.snp_typed[:, :2]
    by_cell = np.zeros((len(genes.alleles) + 1, len(genes.marker) + 1), np.float32)
    copies = genes.copies / genes.copies.sum(axis=1, keepdims=True).clip(1)
    np.put_along_axis(by_cell[:-1], genes.alleles, copies, axis=1)
    ssrs = np.zeros((len(ploidy), len(genes.marker)), np.float32)
    for marker, cell in enumerate(genes.cell.T):
        own = slice(*genes.first_allele[marker : marker + 2])
        usual = genes.frequency[own]
        ssrs[:, own] = (by_cell[cell, own] - usual * (cell != NONE)[:, None]) / np.sqrt(4 * usual + 0.2)
    points = np.hstack([snps.reshape(len(ploidy), -1), ssrs])
    return points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-9)

"""A quick and rough comparison of each plant with all others, which leaves a few hundred possible parents."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, vectorised

SCALE = 12  # a SNP's dosage is given in twelfths of the ploidy
CARRIES, UNTYPED = 4, 1  # in the column of an allele
_TILE = 4096  # plants at a time, whose scores stay in the processor's cache
_F = np.float32


class Screen(NamedTuple):
    """The candidates are in order of ploidy."""

    plant: np.ndarray  # by candidate
    start: np.ndarray  # by ploidy: its first candidate
    log_prior: np.ndarray  # by candidate
    log_ploidy: np.ndarray  # (the child's ploidy, the parent's)
    earliest: np.ndarray  # by candidate: the first year in which it could have a child
    parents: np.ndarray  # (2, candidates): a plant's present children do not crowd out its parents
    carries: np.ndarray  # (alleles, candidates)
    worth: np.ndarray  # (ploidy, alleles): ln of the likelihood ratio for sharing it
    dosage: np.ndarray  # (SNPs, candidates)
    slope: np.ndarray  # (2, SNPs): the mean dosage, and the weight of a shared deviation from it
    log_mismatch: float
    # By plant:
    is_line: np.ndarray  # which can have the other allele of any one parent
    ploidy: np.ndarray
    latest: np.ndarray
    cell: np.ndarray
    alleles: np.ndarray  # by cell, padded with -1
    own_dosage: np.ndarray  # -1 where not known


@vectorised
def _add_scores(
    screen: Screen, child: int, ploidy: int, first: int, score: np.ndarray, shared: np.ndarray
) -> None:
    cost, latest, log_ploidy = (
        _F(screen.log_mismatch),
        screen.latest[child],
        screen.log_ploidy[screen.ploidy[child], ploidy],
    )
    prior, earliest = screen.log_prior[first:], screen.earliest[first:]
    mothers, fathers = screen.parents[0, first:], screen.parents[1, first:]
    for i in range(len(score)):
        barred = (earliest[i] > latest) + 2 * ((mothers[i] == child) | (fathers[i] == child))
        score[i] = prior[i] + _F(log_ploidy) + cost * _F(barred)
    for cell in screen.cell[child]:
        if cell < 0:
            continue
        shared[:] = 0
        for allele in screen.alleles[cell]:
            if allele >= 0:
                carries, worth = screen.carries[allele, first:], screen.worth[ploidy, allele]
                for i in range(len(shared)):
                    shared[i] += worth * _F(carries[i])
        for i in range(len(score)):
            score[i] += shared[i] if shared[i] > 0 else cost
    cost = _F(0) if screen.is_line[child] else cost
    for marker, own in enumerate(screen.own_dosage[child]):
        if own >= 0:
            dosage, slope = (
                screen.dosage[marker, first:],
                _F((own - screen.slope[0, marker]) * screen.slope[1, marker]),
            )
            mean, mine = screen.slope[0, marker], _F(own)
            for i in range(len(score)):
                theirs = _F(dosage[i])
                score[i] += slope * (theirs - mean) + (
                    cost if abs(theirs - mine) >= SCALE * 2 // 3 else _F(0)
                )


@vectorised
def _count_above(score: np.ndarray, level: float) -> int:
    count, bar = np.int32(0), _F(level)
    for i in range(len(score)):
        count = np.int32(count + (score[i] > bar))
    return int(count)


@kernel
def likeliest(screen: Screen, most: int, children: np.ndarray) -> tuple[np.ndarray]:
    """Up to so many candidates for each child, padded with -1."""
    found = np.full((len(children), most), -1, np.int32)
    score, shared = np.empty(len(screen.plant), _F), np.empty(_TILE, _F)
    for row, child in enumerate(children):
        for ploidy in range(len(screen.start) - 1):
            for first in range(screen.start[ploidy], screen.start[ploidy + 1], _TILE):
                part = score[first : min(first + _TILE, screen.start[ploidy + 1])]
                if screen.log_ploidy[screen.ploidy[child], ploidy] > -np.inf:
                    _add_scores(screen, child, ploidy, first, part, shared[: len(part)])
                else:
                    part[:] = -1e9
        low, high = -4096.0, 4096.0
        while high - low > 0.01:
            count = _count_above(score, (low + high) / 2)
            low, high = (
                ((low + high) / 2 if count >= most else low),
                ((low + high) / 2 if count <= most else high),
            )
        count = 0
        for bottom, top in ((high, np.inf), (low, high)):  # then the ties, as far as there is room
            for i in range(len(score) * (count < most)):
                if bottom < score[i] <= top and count < most:
                    found[row, count], count = screen.plant[i], count + 1
    return (found,)

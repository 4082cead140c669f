"""The likelihood at two-allele markers, where a node's belief is exact: a chance for each dosage.

Markers lie along the last axis, padded to a multiple of `CHUNK`, so that every loop uses vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import inner, vectorised
from .pedigree import NONE

CHUNK = 32
_F = np.float32


class Markers(NamedTuple):
    least: np.ndarray  # (plants, markers): the lowest dosage that the cell allows
    most: np.ndarray  # and the highest
    usual: np.ndarray  # (ploidy, dosage, markers): its chance from the whole collection's frequencies
    segregation: np.ndarray  # (ploidy, gamete size, dosage, the gamete's dosage): its chance
    error: np.ndarray  # by marker: the share of mistyped cells
    far_errors: float  # the share of errors that are off by more than one copy
    power: float  # to which resemblance is raised, since linked markers are not independent witnesses
    mismatch: float  # the likelihood ratio below which a marker counts whole


class Work(NamedTuple):
    cell: np.ndarray  # (dosage, markers): the child's likelihood ratio
    usual: np.ndarray  # by marker: the chance of its cell from the whole collection's frequencies
    gametes: np.ndarray  # (donors, the gamete's dosage, markers)
    message: np.ndarray
    rows: np.ndarray


def new_work(markers: int, copies: int, donors: int) -> Work:
    shapes = ((copies + 1,), (), (donors, 5), (5,), (copies + 3,))
    return Work(*(np.zeros((*shape, markers), _F) for shape in shapes))


@vectorised
def _add(total: np.ndarray, one: np.ndarray, other: np.ndarray) -> None:
    for m in range(len(total)):
        total[m] += one[m] * other[m]


@vectorised
def _add_times(total: np.ndarray, one: np.ndarray, factor: float) -> None:
    for m in range(len(total) if factor else 0):
        total[m] += one[m] * _F(factor)


@vectorised
def _divide(rows: np.ndarray, total: np.ndarray) -> None:
    for row in range(len(rows)):
        for m in range(len(total)):
            rows[row, m] = rows[row, m] / total[m] + _F(1e-20)


@vectorised
def _read(markers: Markers, plant: int, ploidy: int, quality: float, out: np.ndarray) -> None:
    """The chance of a plant's cells at each true dosage. Most errors are off by one copy."""
    least, most, far = markers.least[plant], markers.most[plant], _F(markers.far_errors)
    for dosage in range(ploidy + 1):
        row, near = out[dosage], _F(1 if dosage == 0 or dosage == ploidy else 0.5)
        for m in range(len(row)):
            error, off = (
                min(markers.error[m] * _F(quality), _F(0.5)),
                max(least[m] - dosage, dosage - most[m]),
            )
            untyped = most[m] - least[m] == ploidy
            row[m] = _F(1) if untyped else _F(1) - error if off <= 0 else error * (near if off == 1 else far)


@vectorised
def _binomial(
    beliefs: np.ndarray,
    nodes: np.ndarray,
    one: int,
    other: int,
    draws: int,
    out: np.ndarray,
    share: np.ndarray,
) -> None:
    """The dosage of so many copies, each drawn from either of two nodes."""
    share[:] = 0
    for node in (one, other):
        for dosage in range(1, nodes[node].ploidy + 1):
            _add_times(share, beliefs[node, dosage], dosage / (2 * nodes[node].ploidy))
    out[0], out[1 : draws + 1] = 1, 0
    for drawn in range(draws):
        for dosage in range(drawn, -1, -1):
            stays, rises = out[dosage], out[dosage + 1]
            for m in range(len(share)):
                moved = stays[m] * min(share[m], _F(0.99999))
                stays[m], rises[m] = stays[m] - moved, rises[m] + moved


@vectorised
def origin_belief(
    beliefs: np.ndarray, nodes: np.ndarray, node: int, one: int, other: int, work: Work
) -> None:
    """From a plant's origin alone."""
    _binomial(beliefs, nodes, one, other, nodes[node].ploidy, beliefs[node], work.rows[0])


@vectorised
def add_cells(
    markers: Markers, plant: int, ploidy: int, quality: float, belief: np.ndarray, work: Work
) -> None:
    """Let a belief take in the plant's own cells."""
    _read(markers, plant, ploidy, quality, work.rows[1:])
    _weigh_dosages(belief[: ploidy + 1], work.rows[1:], work.rows[0], True)


@vectorised
def _weigh_dosages(belief: np.ndarray, likelihood: np.ndarray, total: np.ndarray, update: bool) -> None:
    total[:] = 1e-30
    for dosage in range(len(belief)):
        _add(total, belief[dosage], likelihood[dosage])
        for m in range(len(total) if update else 0):
            belief[dosage, m] *= likelihood[dosage, m]
    if update:
        _divide(belief, total)


@vectorised
def _log_evidence(markers: Markers, ratio: np.ndarray) -> float:
    """ln of the ratios' product, where resemblance counts by its power and mismatches count whole."""
    mismatch, resemblance, mismatches, total = _F(markers.mismatch), 1.0, 1.0, 0.0
    for start in range(0, len(ratio), CHUNK):
        part = ratio[start:]
        for m in range(CHUNK):
            resemblance *= np.float64(max(part[m], mismatch))
            mismatches *= np.float64(max(min(part[m] / mismatch, _F(1)), _F(1e-5)))
        if mismatches < 1e-100 or not 1e-100 < resemblance < 1e100:
            total += markers.power * np.log(resemblance) + np.log(mismatches)
            resemblance = mismatches = 1.0
    return total + markers.power * np.log(resemblance) + np.log(mismatches)


@vectorised
def fill(
    markers: Markers,
    beliefs: np.ndarray,
    nodes: np.ndarray,
    child: int,
    quality: float,
    donors: np.ndarray,
    work: Work,
) -> None:
    """Work out the child's likelihood ratio at each dosage, and every donor's gametes."""
    ploidy, total = nodes[child].ploidy, work.rows[0]
    _read(markers, child, ploidy, quality, work.cell)
    _weigh_dosages(markers.usual[ploidy, : ploidy + 1], work.cell, work.usual, False)
    _divide(work.cell[: ploidy + 1], work.usual)
    for number in range(len(donors)):
        donor, gametes = donors[number], work.gametes[number]
        if donor.node == NONE:
            _binomial(beliefs, nodes, donor.source1, donor.source2, donor.size, gametes, total)
            continue
        for given in range(donor.size + 1):
            gametes[given] = 0
            for dosage in range(donor.ploidy + 1):
                chance = markers.segregation[donor.ploidy, donor.size, dosage, given]
                _add_times(gametes[given], beliefs[donor.node, dosage], chance)


@vectorised
def write_message(work: Work, other: int, other_size: int, size: int, message: np.ndarray) -> None:
    """What a child says of one parent's gamete, given the `other` donor: a ratio for each dosage."""
    for given in range(size + 1):
        message[given] = 0
        for rest in range(other_size + 1):
            _add(message[given], work.gametes[other, rest], work.cell[given + rest])


@vectorised
def log_pair(markers: Markers, work: Work, one: int, size: int) -> float:
    """With the donor that `work.message` was written for. Leaves each marker's ratio in `work.rows[0]`."""
    _weigh_dosages(work.gametes[one, : size + 1], work.message, work.rows[0], False)
    return _log_evidence(markers, work.rows[0])


@inner
def absorb(
    markers: Markers,
    belief: np.ndarray,
    ploidy: int,
    size: int,
    message: np.ndarray,
    update: bool,
    work: Work,
) -> float:
    """ln of a child's likelihood ratio under this belief. With `update`, the belief takes the child in."""
    for dosage in range(ploidy + 1):
        work.rows[dosage + 1] = 0
        for given in range(size + 1):
            _add_times(
                work.rows[dosage + 1], message[given], markers.segregation[ploidy, size, dosage, given]
            )
    _weigh_dosages(belief[: ploidy + 1], work.rows[1:], work.rows[0], update)
    return _log_evidence(markers, work.rows[0])

"""The likelihood of a link at SNPs, where a node's belief is a chance for each dosage.

Beliefs are kept for the first set of SNPs. SNPs lie along the last axis, padded to a multiple of `LANES`, so
that every loop uses vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import inner, vectorised
from .pedigree import NONE

LANES = 32
_F = np.float32


class Markers(NamedTuple):
    cells: np.ndarray  # (plants, sets, dosage, SNPs): `emission.likelihoods`, and then `emission.blended`
    as_child: np.ndarray  # by plant: its row of `cells` when its own parents are weighed
    doubt: np.ndarray  # by plant: about how often it hands on an allele that its cell does not show
    typed: np.ndarray  # by plant: whether it has any SNP
    crowded: np.ndarray  # by plant: whether it is of odd ploidy
    usual: np.ndarray  # (copies, sets, dosage, SNPs): the chance of drawing it from the whole collection
    segregation: np.ndarray  # (ploidy, gamete size, dosage, the gamete's dosage), for pairing at random
    # (copies, sets, dosage, SNPs): the factor by which disomy makes a draw likelier. Empty without disomy.
    disomy: np.ndarray
    power: float  # to which the likelihood is raised, since linked SNPs are not independent witnesses


class Work(NamedTuple):
    cell: np.ndarray  # (the hybrid's dosage, SNPs): the child's likelihood ratio
    usual: np.ndarray  # by SNP: the chance of its cell from the whole collection's frequencies
    gametes: np.ndarray  # (donors, the gamete's dosage, SNPs)
    message: np.ndarray  # (the gamete's dosage, SNPs)
    ratio: np.ndarray  # by SNP: the likelihood ratio of the link last weighed
    dosages: np.ndarray  # room for four distributions, which any kernel may overwrite
    rows: np.ndarray  # and for three numbers by SNP


def new_work(snps: int, copies: int, largest_gamete: int, donors: int) -> Work:
    return Work(
        cell=np.zeros((copies + 1, snps), _F),
        usual=np.zeros(snps, _F),
        gametes=np.zeros((donors, largest_gamete + 1, snps), _F),
        message=np.zeros((largest_gamete + 1, snps), _F),
        ratio=np.zeros(snps, _F),
        dosages=np.zeros((4, copies + 1, snps), _F),
        rows=np.zeros((3, snps), _F),
    )


@vectorised
def add_product(total: np.ndarray, one: np.ndarray, other: np.ndarray) -> None:
    for m in range(len(total)):
        total[m] += one[m] * other[m]


@vectorised
def _add_times(total: np.ndarray, one: np.ndarray, factor: float) -> None:
    for m in range(len(total)):
        total[m] += one[m] * _F(factor)


@vectorised
def copy_rows(rows: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        for m in range(out.shape[1]):
            out[row, m] = rows[row, m]


@vectorised
def _expect(belief: np.ndarray, likelihood: np.ndarray, total: np.ndarray) -> None:
    total[:] = 1e-30
    for dosage in range(len(belief)):
        add_product(total, belief[dosage], likelihood[dosage])


@vectorised
def update(belief: np.ndarray, likelihood: np.ndarray, total: np.ndarray) -> None:
    """Bayes' rule. Leaves the likelihood's expectation in `total`."""
    _expect(belief, likelihood, total)
    for dosage in range(len(belief)):
        for m in range(len(total)):
            belief[dosage, m] = belief[dosage, m] * likelihood[dosage, m] / total[m] + _F(1e-15)


@vectorised
def fix(belief: np.ndarray, rate: float) -> None:
    """`transmission.fixed`, in place."""
    if not rate:
        return
    ploidy = len(belief) - 1
    for dosage in range(1, ploidy):
        _add_times(belief[0], belief[dosage], rate * (1 - dosage / ploidy))
        _add_times(belief[ploidy], belief[dosage], rate * dosage / ploidy)
        for m in range(belief.shape[1]):
            belief[dosage, m] *= _F(1 - rate)


@vectorised
def _segregate(
    markers: Markers, snp_set: int, belief: np.ndarray, gamete: np.ndarray, to_gamete: bool
) -> None:
    """Set a gamete's chances from its parent's belief; or else the parent's likelihood from the gamete's."""
    ploidy, size = len(belief) - 1, len(gamete) - 1
    disomic = len(markers.disomy) == ploidy + 1 and 2 * size == ploidy
    (gamete if to_gamete else belief)[:] = 0
    for dosage in range(ploidy + 1):
        for given in range(size + 1):
            chance = markers.segregation[ploidy, size, dosage, given]
            if not chance:
                continue
            total = gamete[given] if to_gamete else belief[dosage]
            source = belief[dosage] if to_gamete else gamete[given]
            if not disomic:
                _add_times(total, source, chance)
                continue
            # A plant parts its copies as it got them: into two gametes of the collection.
            whole, halves = markers.disomy[ploidy, snp_set, dosage], markers.disomy[size, snp_set]
            for m in range(len(total)):
                total[m] += source[m] * chance * halves[given, m] * halves[dosage - given, m] / whole[m]


@inner
def own_gametes(
    markers: Markers, nodes: np.ndarray, plant: int, snp_set: int, gamete: np.ndarray, work: Work
) -> None:
    """A plant's gametes from its own cells alone. Those of NONE are the whole collection's."""
    if plant == NONE:
        copy_rows(markers.usual[len(gamete) - 1, snp_set], gamete)
        return
    ploidy = nodes[plant].ploidy
    belief = work.dosages[0, : ploidy + 1]
    copy_rows(markers.usual[ploidy, snp_set], belief)
    fix(belief, nodes[plant].inbreeding)
    update(belief, markers.cells[plant, snp_set], work.rows[0])
    _segregate(markers, snp_set, belief, gamete, True)


@vectorised
def draw_copies(
    markers: Markers,
    beliefs: np.ndarray,
    nodes: np.ndarray,
    one: int,
    other: int,
    out: np.ndarray,
    work: Work,
) -> None:
    """The dosage of as many copies as `out` has room for, each drawn from either of two nodes."""
    share, draws = work.rows[0], len(out) - 1
    share[:] = 0
    for node in (one, other):
        for dosage in range(1, nodes[node].ploidy + 1):
            _add_times(share, beliefs[node, dosage], dosage / (2 * nodes[node].ploidy))
    out[:] = 0
    out[0] = 1
    for drawn in range(draws):
        for dosage in range(drawn, -1, -1):
            stays, rises = out[dosage], out[dosage + 1]
            for m in range(len(share)):
                moved = stays[m] * min(share[m], _F(0.99999))
                stays[m] -= moved
                rises[m] += moved
    if draws < len(markers.disomy):
        update(out, markers.disomy[draws, 0], share)


@vectorised
def _log_likelihood(markers: Markers, ratio: np.ndarray) -> float:
    product, total = 1.0, 0.0
    for start in range(0, len(ratio), LANES):
        part = ratio[start:]
        for m in range(LANES):
            product *= np.float64(max(part[m], _F(1e-6)))
        if not 1e-100 < product < 1e100:
            total += np.log(product)
            product = 1.0
    return markers.power * (total + np.log(product))


@vectorised
def fill(
    markers: Markers, beliefs: np.ndarray, nodes: np.ndarray, child: int, donors: np.ndarray, work: Work
) -> None:
    """Work out the child's likelihood ratio at each dosage of the hybrid, and every donor's gametes."""
    ploidy, rate = nodes[child].ploidy, nodes[child].inbreeding
    own, cell = markers.cells[markers.as_child[child], 0], work.cell[: ploidy + 1]
    for dosage in range(ploidy + 1):
        cell[dosage] = 0
        _add_times(cell[dosage], own[dosage], 1 - rate)
        _add_times(cell[dosage], own[0], rate * (1 - dosage / ploidy))
        _add_times(cell[dosage], own[ploidy], rate * dosage / ploidy)
    _expect(cell, markers.usual[ploidy, 0], work.usual)
    for dosage in range(ploidy + 1):
        for m in range(len(work.usual)):
            cell[dosage, m] /= work.usual[m]
    for number in range(len(donors)):
        donor = donors[number]
        gamete = work.gametes[number, : donor.size + 1]
        if donor.node == NONE:
            draw_copies(markers, beliefs, nodes, donor.source1, donor.source2, gamete, work)
        else:
            _segregate(markers, 0, beliefs[donor.node, : donor.ploidy + 1], gamete, True)


@vectorised
def write_message(work: Work, other: int, other_size: int, size: int, message: np.ndarray) -> None:
    """What a child says of one parent's gamete, given the `other` donor: a ratio for each dosage."""
    for given in range(size + 1):
        message[given] = 0
        for rest in range(other_size + 1):
            add_product(message[given], work.gametes[other, rest], work.cell[given + rest])


@vectorised
def log_pair(markers: Markers, work: Work, one: int, size: int) -> float:
    """ln of the likelihood ratio of this donor, with the one that `work.message` was written for."""
    _expect(work.gametes[one, : size + 1], work.message, work.ratio)
    return _log_likelihood(markers, work.ratio)


@inner
def absorb(markers: Markers, belief: np.ndarray, message: np.ndarray, work: Work) -> float:
    """Let a parent's belief take a child in. Gives ln of the child's likelihood ratio."""
    likelihood = work.dosages[0, : len(belief)]
    _segregate(markers, 0, likelihood, message, False)
    update(belief, likelihood, work.ratio)
    return _log_likelihood(markers, work.ratio)

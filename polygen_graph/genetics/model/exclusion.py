"""Whether plants are a child's parents, or only their relatives: the evidence of all the SNPs.

Under linkage a sib can resemble a child as much as a parent does. What no luck gives it is a whole genome
without *exclusions*: dosages that the link next to rules out. A link's *misfit* is its rate of exclusions,
beyond typing errors, over that of an unrelated plant. A true link has next to none, a sib
about a quarter. The likelihood of each misfit of `MISFITS` is worked out from the cells alone, so it holds
for calls and reads, for any ploidy, and for inbred lines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import parameters
from ..compiled import inner, vectorised
from . import snp
from .pedigree import NONE
from .rates import Rates

LONE, PAIR = range(2)
MISFITS = np.array([0.004, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8])
BRED = 3  # a place in `snp.Work.dosages`
_SLIGHT = 4  # so many of them are slight
_SETTLED = 12.0  # log units by which a gross misfit must lead, for the other sets of SNPs to be skipped
_STRETCH = 128  # SNPs whose product cannot overflow
_F = np.float32

Link = tuple[int, int, int, int]  # child, parent, parent or NONE, and the size of the first's gamete


class Misfits(NamedTuple):
    """The chance of each of `MISFITS`."""

    true: np.ndarray
    posing: np.ndarray  # where a close relative poses as a `LONE` parent, and as one of a `PAIR`
    weight: float  # the share of this evidence that the tempered likelihood does not hold already
    most: float  # that `log_factor` can give


def misfits_of(rates: Rates) -> Misfits:
    """Samples differ in quality, so the more errors there are, the further a true link may stray."""
    error = rates.typing.error[rates.typing.usable]
    mean = MISFITS[0] + parameters.ERROR_SPREAD**2 * (error.mean() if len(error) else 0)
    poor = parameters.FALSE_LINKS
    true = (1 - poor) * _exponential(mean) + poor * _exponential(mean + MISFITS[1])
    lucky = posing_by_luck(rates)
    posing = (1 - lucky) * np.array(parameters.POSING_MISFITS) + lucky * true
    weight = 1 - float(rates.power) / len(rates.typing.error)
    return Misfits(true, posing, weight, weight * float(np.log(true / posing).max()))


def posing_by_luck(rates: Rates) -> float:
    """A sib shares a copy in three of four segments, and a genome of few segments may have no other."""
    return 0.75**rates.segments


def _exponential(mean: float) -> np.ndarray:
    """The chance of lying nearest to each of `MISFITS`."""
    edges = np.append(0, np.sqrt(MISFITS[1:] * MISFITS[:-1]))
    return -np.diff(np.exp(-edges / mean), append=0)


class Work(NamedTuple):
    curve: np.ndarray  # ln of the likelihood of each of `MISFITS`
    links: np.ndarray  # those weighed lately, each as one number, at a place that this number gives
    log_factors: np.ndarray  # and their outcomes


def new_work(places: int) -> Work:
    return Work(np.zeros(len(MISFITS)), np.full(places | 1, NONE, np.int64), np.zeros(places | 1))


@inner
def breed(markers: snp.Markers, nodes: np.ndarray, link: Link, snp_set: int, work: snp.Work) -> None:
    """Set `work.dosages[BRED]` to the chance of each dosage of the child, from its parents' own cells."""
    child, one, other, size = link
    ploidy = nodes[child].ploidy
    first = work.dosages[1, : size + 1]
    second = work.dosages[2, : ploidy - size + 1]
    snp.own_gametes(markers, nodes, one, snp_set, first, work)
    snp.own_gametes(markers, nodes, other, snp_set, second, work)
    chance = work.dosages[BRED, : ploidy + 1]
    chance[:] = 0
    for given in range(len(first)):
        for rest in range(len(second)):
            snp.add_product(chance[given + rest], first[given], second[rest])
    snp.fix(chance, nodes[child].inbreeding)


@vectorised
def _slopes(bred: np.ndarray, usual: np.ndarray, cells: np.ndarray, limit: float, rows: np.ndarray) -> None:
    """Set `rows[0]` to each SNP's s, for which a misfit ε multiplies the likelihood by 1 + ε s."""
    fitting, excluded, expected = rows[0], rows[1], rows[2]
    rows[:] = 0
    for dosage in range(len(bred)):
        for m in range(len(fitting)):
            rare = bred[dosage, m] < _F(limit) * usual[dosage, m]
            by_chance = usual[dosage, m] if rare else _F(0)
            fitting[m] += bred[dosage, m] * cells[dosage, m]
            excluded[m] += by_chance * cells[dosage, m]
            expected[m] += by_chance
    for m in range(len(fitting)):
        fitting[m] = min(excluded[m] / (fitting[m] + _F(1e-20)), _F(100)) - expected[m]


@vectorised
def _add_to_curve(slopes: np.ndarray, curve: np.ndarray) -> None:
    for place in range(len(curve)):
        misfit, product = _F(MISFITS[place]), 1.0
        for start in range(0, len(slopes), _STRETCH):
            part = slopes[start : start + _STRETCH]
            for m in range(len(part)):
                product *= np.float64(_F(1) + misfit * part[m])
            if start + _STRETCH >= len(slopes) or not 1e-40 < product < 1e40:
                curve[place] += np.log(product)
                product = 1.0


@inner
def misfit_curve(
    markers: snp.Markers,
    nodes: np.ndarray,
    link: Link,
    work: snp.Work,
    curve: np.ndarray,
) -> None:
    """ln of the likelihood of each of `MISFITS`, over that of none."""
    child, cells = nodes[link[0]], markers.cells[markers.as_child[link[0]]]
    # A parent's doubtful cells rule less out. What they make rarest still tells.
    limit = parameters.EXCLUDED + max(markers.doubt[link[1]], markers.doubt[link[2]] * (link[2] != NONE))
    curve[:] = 0
    for snp_set in range(markers.cells.shape[1]):
        breed(markers, nodes, link, snp_set, work)
        usual = work.dosages[0, : child.ploidy + 1]
        snp.copy_rows(markers.usual[child.ploidy, snp_set], usual)
        snp.fix(usual, child.inbreeding)
        _slopes(work.dosages[BRED, : len(usual)], usual, cells[snp_set], limit, work.rows)
        _add_to_curve(work.rows[0], curve)
        if _highest(curve[_SLIGHT + 1 :]) > _highest(curve[:_SLIGHT]) + _SETTLED:
            return


@inner
def _highest(values: np.ndarray) -> float:
    top = -np.inf
    for value in values:
        top = max(top, value)
    return top


@inner
def log_factor(
    markers: snp.Markers,
    misfits: Misfits,
    nodes: np.ndarray,
    link: Link,
    snp_work: snp.Work,
    work: Work,
) -> float:
    """ln of the Bayes factor for a true link over one in which a relative poses as a parent."""
    child, one, other, size = link
    if not (misfits.weight and markers.typed[child] and markers.typed[one]):
        return 0.0
    if other != NONE and not markers.typed[other]:
        return 0.0
    if other > one:
        link = child, other, one, nodes[child].ploidy - size
    key = ((child * len(markers.typed) + link[1]) * len(markers.typed) + link[2] + 1) * 8 + link[3]
    place = key * 0x2545F4914F6CDD1D % len(work.links)
    if work.links[place] != key:
        misfit_curve(markers, nodes, link, snp_work, work.curve)
        kind, top = LONE if other == NONE else PAIR, _highest(work.curve)
        true = posing = 0.0
        for misfit in range(len(MISFITS)):
            true += misfits.true[misfit] * np.exp(work.curve[misfit] - top)
            posing += misfits.posing[kind, misfit] * np.exp(work.curve[misfit] - top)
        # A triploid holds more alleles than a parent gives, and so poses without exclusions.
        crowded = markers.crowded[one] or (other != NONE and markers.crowded[other])
        work.links[place] = key
        work.log_factors[place] = misfits.weight * np.log(
            min(true / posing, 1.0) if crowded else true / posing
        )
    return work.log_factors[place]

"""The likelihood at markers with many alleles, at any ploidy and with unknown dosage.

A node's *belief* gives each of its chromosome copies a distribution over the marker's alleles. The chance of
a child's cell is a weighted sum over a few *points*, each of which gives every allele a value:

    P(cell | parents) = Σ weight(point) × G₁(point) × G₂(point)

where G is the expected product of those values over a parent's gamete. For a cell that shows only which
alleles are there, the points are the subsets of those alleles, and the sum is inclusion and exclusion. For a
known dosage it is a finite difference. Each point is an earlier one with one allele's value raised by a step.
"""

from __future__ import annotations

from itertools import product
from math import comb, prod
from typing import NamedTuple

import numpy as np

from ..compiled import Record, inner, vectorised
from .pedigree import NONE
from .transmission import MAX_GAMETE

PRESENCE, DOSAGE, HALF_CALLED, SURPLUS = range(4)  # kinds of cell; a surplus has more alleles than copies
CELL = np.dtype([(name, np.int32) for name in ("kind", "shown", "first_point", "points")])
POINT = np.dtype([("previous", np.int32), ("allele", np.int32), ("weight", float), ("excess", float)])
MAX_POINTS = 64
_MOST_REQUIRED = 5  # of a cell with more alleles than its points allow
_Four = tuple[float, float, float, float]
# Rows of `Work.mix`, after one for each size of gamete.
_DOUBLED_2, _DOUBLED_3, _DISOMIC = range(MAX_GAMETE, MAX_GAMETE + 3)


class Markers(NamedTuple):
    """The last allele of a marker is its null."""

    cell: np.ndarray  # (plants, markers): a row of the next three; NONE when not typed
    cells: np.ndarray
    alleles: np.ndarray  # those shown, numbered over all markers
    copies: np.ndarray  # of each of them, as listed
    points: np.ndarray
    first_allele: np.ndarray
    frequency: np.ndarray  # in the whole collection
    stray: np.ndarray  # by allele: the chance that a miscalled copy is read as it
    subgenome: np.ndarray  # by allele, from -1 to 1: which of two it belongs to
    disomic: bool
    doubling: np.ndarray  # (ploidy, gamete size): the chance that a gamete holds one copy twice
    error: np.ndarray  # by marker: the share of mistyped cells
    error_kinds: tuple[float, float, float]  # the shares of miscalls, dropouts and blunders
    power: float  # to which the likelihood is raised, since linked markers are not independent witnesses


class Work(NamedTuple):
    """One child against its donors, which lie along the last axis."""

    gametes: np.ndarray  # G by point and donor, flat
    weight: np.ndarray  # by point, over the chance of the cell from the whole collection's frequencies
    end: np.ndarray  # by marker: one past its last point
    blunder: np.ndarray  # by marker
    usual: np.ndarray  # by marker: that chance of the cell
    step: np.ndarray  # by allele shown, then null: its chance in each copy and donor
    value: np.ndarray  # (2, points, copies × donors): the expected value of a copy, and of its square or tilt
    mix: np.ndarray
    side: np.ndarray  # by copy and donor: the mean `subgenome` of its allele
    rows: np.ndarray
    symmetric: np.ndarray  # (MAX_GAMETE, donors)
    belief_rows: np.ndarray  # (donors, 2): where its belief starts, or those of a new lost plant's sources
    shares: np.ndarray  # (donors, 2): the weight of each source's copies
    present: np.ndarray  # by copy and donor: 1 up to its ploidy


def new_work(markers: int, most_shown: int, copies: int, donors: int) -> Work:
    points, donors = markers * MAX_POINTS + 1, donors + 4
    return Work(
        gametes=np.zeros(points * donors),
        weight=np.zeros(points),
        end=np.zeros(markers, np.int64),
        blunder=np.zeros(markers),
        usual=np.zeros(markers),
        step=np.zeros((most_shown + 1, copies * donors)),
        value=np.zeros((2, MAX_POINTS, copies * donors)),
        mix=np.zeros((_DISOMIC + 1, donors)),
        side=np.zeros(copies * donors),
        rows=np.zeros((2, max(donors, 8))),
        symmetric=np.zeros((MAX_GAMETE + 1, donors)),
        belief_rows=np.zeros((donors, 2), np.uint64),
        shares=np.zeros((donors, 2), np.float32),
        present=np.zeros(copies * donors),
    )


def points_of(kind: int, copies: tuple[int, ...]) -> list[tuple[int, int, float, float]]:
    """The points of a cell that lists its alleles so many times, as rows of `POINT`."""
    if kind == SURPLUS:  # all copies are among those shown
        return [(number - 1, number - 1, number == len(copies), 0) for number in range(len(copies) + 1)]
    if 2 ** len(copies) > MAX_POINTS:  # the first alleles are then allowed, and only the last required
        allowed = len(copies) - _MOST_REQUIRED
        raised = [(number - 1, number - 1, 0.0, 0.0) for number in range(allowed + 1)]
        (_, _, weight, _), *others = points_of(kind, copies[allowed:])
        raised[-1] = (allowed - 1, allowed - 1, weight, 0.0)
        if kind == HALF_CALLED:  # all are allowed anyway
            return [(NONE, 0, weight, 0.0), *others]
        return raised + [(each[0] + allowed, each[1] + allowed, *each[2:]) for each in others]
    copies = copies if kind == DOSAGE else (1,) * len(copies)
    number = {values: place for place, values in enumerate(product(*(range(k + 1) for k in copies)))}
    rows: list[tuple[int, int, float, float]] = []
    for values in number:
        last = max((allele for allele, value in enumerate(values) if value), default=0)
        previous = number.get((*values[:last], values[last] - 1, *values[last + 1 :]), NONE)
        sign = (-1) ** (sum(values) + sum(copies) * (kind != HALF_CALLED))
        rows.append((previous, last, sign * prod(map(comb, copies, values)), 2 * values[last] - 2))
    return rows


@inner
def error_rates(markers: Markers, marker: int, quality: float, ploidy: int) -> tuple[float, float, float]:
    """The chances that a copy is miscalled or dropped, and that the whole cell is a blunder."""
    error, (miscalls, dropouts, blunders) = min(markers.error[marker] * quality, 0.6), markers.error_kinds
    return error * miscalls / ploidy, error * dropouts / ploidy, error * blunders


@inner
def first_value(markers: Markers, marker: int, kind: int, child: Record, quality: float) -> float:
    """What every allele is worth at a cell's first point: for the most part, its chance of going unseen.

    A diploid that became homozygous shows one of its hybrid's two copies, as if the other had dropped out.
    """
    if kind == HALF_CALLED:
        return 1.0
    if kind == DOSAGE:
        return 0.0
    miscall, dropout, _ = error_rates(markers, marker, quality, child.ploidy)
    inbreeding = child.inbreeding * (child.ploidy == 2)
    null = markers.first_allele[marker + 1] - 1
    return dropout + miscall * markers.stray[null] + inbreeding / (2 * (1 - inbreeding))


@inner
def choices(ploidy: int, size: int) -> float:
    ways = 1.0
    for taken in range(size):
        ways *= (ploidy - taken) / (taken + 1)
    return ways


@vectorised
def _gather(
    chances: np.ndarray, rows: np.ndarray, shares: np.ndarray, copies: int, allele: int, out: np.ndarray
) -> None:
    """Each donor's chance of this allele in each copy, from all the beliefs as `_locate` found them."""
    width, offset, one = np.uint64(len(out) // copies), np.uint64(allele * copies), np.uint64(1)
    for number in range(len(rows)):
        first, second, at = rows[number, 0] + offset, rows[number, 1] + offset, np.uint64(number)
        if shares[number, 0] == 0:
            for _ in range(copies // 2):
                out[at], out[at + width] = chances[first], chances[first + one]
                first, at = first + one + one, at + width + width
            continue
        sum1 = sum2 = np.float32(0)
        for _ in range(copies // 2):
            sum1, sum2 = (
                sum1 + chances[first] + chances[first + one],
                sum2 + chances[second] + chances[second + one],
            )
            first, second = first + one + one, second + one + one
        for _ in range(copies // 2):
            out[at] = out[at + width] = sum1 * shares[number, 0] + sum2 * shares[number, 1]
            at += width + width


@vectorised
def _misread(step: np.ndarray, present: np.ndarray, keep: float, stray: float) -> None:
    for at in range(len(step)):
        step[at] = (keep * step[at] + stray) * present[at]


@vectorised
def _raise(value: np.ndarray, previous: np.ndarray, step: np.ndarray, factor: float, length: int) -> None:
    for at in range(length):
        value[at] = previous[at] + factor * step[at]


@vectorised
def _many_products(value: np.ndarray, copies: int, work: Work, out: np.ndarray) -> None:
    """`_products` above 6x, taking in two copies at a time."""
    width, symmetric = len(out), work.symmetric
    symmetric[:, :width] = 0
    symmetric[0, :width] = 1
    for copy in range(0, copies, 2):
        a, b = value[copy * width :], value[(copy + 1) * width :]
        for size in range(min(copy + 2, copies // 2), 1, -1):
            whole, less1, less2 = symmetric[size], symmetric[size - 1], symmetric[size - 2]
            for i in range(width):
                whole[i] += (a[i] + b[i]) * less1[i] + a[i] * b[i] * less2[i]
        for i in range(width):
            symmetric[1, i] += a[i] + b[i]
    out[:] = 0
    for size in range(1, copies // 2 + 1):
        for i in range(width):
            out[i] += work.mix[size - 1, i] * symmetric[size, i]


@vectorised
def _products(value: np.ndarray, copies: int, mix: np.ndarray, out: np.ndarray) -> None:
    """G: the mean product over all ways to take a gamete's copies, by elementary symmetric polynomials."""
    width = len(out)
    a, b, c = value[0:], value[width:], value[2 * width :]
    d, e, f = value[3 * width :], value[4 * width :], value[5 * width :]
    one, two, three, four = mix[0], mix[1], mix[2], mix[3]
    if copies == 2:
        for i in range(width):
            out[i] = one[i] * (a[i] + b[i]) + two[i] * a[i] * b[i]
    elif copies == 4:
        for i in range(width):
            s, p, t, q = a[i] + b[i], a[i] * b[i], c[i] + d[i], c[i] * d[i]
            out[i] = (
                one[i] * (s + t) + two[i] * (p + q + s * t) + three[i] * (p * t + q * s) + four[i] * p * q
            )
    else:
        for i in range(width):
            s, p, t, q, u, r = a[i] + b[i], a[i] * b[i], c[i] + d[i], c[i] * d[i], e[i] + f[i], e[i] * f[i]
            e1, e2, e3 = s + t, p + q + s * t, p * t + q * s
            out[i] = one[i] * (e1 + u) + two[i] * (e2 + e1 * u + r) + three[i] * (e3 + e2 * u + e1 * r)
            out[i] += four[i] * p * q


@vectorised
def _doubled(plain: np.ndarray, excess: np.ndarray, copies: int, mix: np.ndarray, out: np.ndarray) -> None:
    """Add to G what a doubled copy gives beyond the first power of its value: the `excess` of the square."""
    width = len(out)
    for i in range(width):
        sum1 = sum2 = both = 0.0
        for copy in range(copies):
            one, two = plain[copy * width + i], excess[copy * width + i]
            sum1, sum2, both = sum1 + one, sum2 + two, both + one * two
        out[i] += mix[_DOUBLED_2, i] * sum2 + mix[_DOUBLED_3, i] * (sum1 * sum2 - both)


@vectorised
def disomic_products(value: _Four, tilt: _Four, side: _Four) -> float:
    """G of a disomic tetraploid, where gamete ab has the weight (1 - s(a) s(b)) (1 - s(c) s(d)).

    For each copy, `value` is its expected value, `tilt` that of its value times s, and `side` that of s.
    """
    (a, b, c, d), (ta, tb, tc, td), (sa, sb, sc, sd) = value, tilt, side
    ab, cd, ac, bd, ad, bc = 1 - sa * sb, 1 - sc * sd, 1 - sa * sc, 1 - sb * sd, 1 - sa * sd, 1 - sb * sc
    total = (a * b - ta * tb) * cd + (c * d - tc * td) * ab + (a * c - ta * tc) * bd
    total += (b * d - tb * td) * ac + (a * d - ta * td) * bc + (b * c - tb * tc) * ad
    return total / (2 * (ab * cd + ac * bd + ad * bc) + 1e-9)


@vectorised
def four(row: np.ndarray, first: int, step: int) -> _Four:
    at, by = np.uint64(first), np.uint64(step)
    return row[at], row[at + by], row[at + by + by], row[at + by + by + by]


@vectorised
def _disomic(
    value: np.ndarray, tilt: np.ndarray, side: np.ndarray, among: np.ndarray, out: np.ndarray
) -> None:
    """Replace G `among` some donors."""
    width = len(out)
    for i in range(width):
        paired = disomic_products(four(value, i, width), four(tilt, i, width), four(side, i, width))
        out[i] += among[i] * (paired - out[i])


@inner
def _locate(markers: Markers, beliefs: np.ndarray, nodes: np.ndarray, donors: np.ndarray, work: Work) -> bool:
    """Note where each donor's belief lies, and its weights for the terms of G. True if any doubles a copy."""
    doubles, width, mix, stride = (
        False,
        (len(donors) + 3) // 4 * 4,
        work.mix,
        beliefs.shape[1] * beliefs.shape[2],
    )
    work.present[: beliefs.shape[2] * width] = 0
    for number, donor in enumerate(donors):
        ploidy, size, new = donor.ploidy, donor.size, donor.node == NONE
        for side, node in enumerate((donor.source1, donor.source2)):
            work.belief_rows[number, side] = stride * (node if new else donor.node)
            work.shares[number, side] = 0.5 / nodes[node].ploidy if new else 0
        for copy in range(ploidy):
            work.present[copy * width + number] = 1
        doubling = 0.0 if markers.disomic and size < ploidy else markers.doubling[ploidy, size]
        mix[:, number] = 0
        mix[size - 1, number] = (1 - doubling) / choices(ploidy, size)
        if doubling:  # where values are 0 or 1, such a gamete is like one with a copy less
            mix[size - 2, number], doubles = doubling / choices(ploidy, size - 1), True
            mix[_DOUBLED_2 + size - 2, number] = doubling / choices(ploidy, size - 1) / (size - 1)
        mix[_DISOMIC, number] = ploidy == 4 and size == 2
    return doubles


@inner
def fill(
    markers: Markers,
    beliefs: np.ndarray,
    chances: np.ndarray,
    nodes: np.ndarray,
    child: int,
    quality: float,
    donors: np.ndarray,
    work: Work,
) -> None:
    """Work out G of every donor at the child's points. `chances` is a flat view of the beliefs."""
    ploidy, copies, width = nodes[child].ploidy, beliefs.shape[2], (len(donors) + 3) // 4 * 4
    doubles, at, length = _locate(markers, beliefs, nodes, donors, work), 0, copies * width
    plain, second, step, usual = work.value[0], work.value[1], work.step, work.value[1, :, -1]
    rows, shares = work.belief_rows[: len(donors)], work.shares
    for marker in range(len(markers.error)):
        number, null = markers.cell[child, marker], markers.first_allele[marker + 1] - 1
        if number == NONE:
            work.end[marker], work.blunder[marker], work.usual[marker] = at, 1, 1
            continue
        cell = markers.cells[number]
        miscall, dropout, blunder = error_rates(markers, marker, quality, ploidy)
        keep, sign = 1 - miscall - dropout, -1.0 if cell.kind == HALF_CALLED else 1.0
        squares = doubles and cell.kind == DOSAGE and cell.shown < ploidy and not markers.disomic
        unseen = cell.kind == PRESENCE or cell.kind == SURPLUS
        start = first_value(markers, marker, cell.kind, nodes[child], quality)
        hidden = unseen and markers.frequency[null] > 0
        work.side[:length] = 0
        for allele in range(markers.first_allele[marker], null * markers.disomic):
            _gather(chances, rows, shares, copies, allele, step[0, :length])
            _raise(work.side, work.side, step[0], markers.subgenome[allele], length)
        _raise(second[0], work.side, work.side, start - 1, length)
        if hidden:
            _gather(chances, rows, shares, copies, null, plain[0, :length])
        _misread(plain[0, :length], work.present, keep * hidden, start)
        usual[0] = start + keep * hidden * markers.frequency[null]
        for place in range(cell.shown):
            allele = markers.alleles[number, place]
            _gather(chances, rows, shares, copies, allele, step[place, :length])
            _misread(step[place, :length], work.present, keep, miscall * markers.stray[allele])

        total = 0.0
        for j in range(cell.points):
            point, out = markers.points[cell.first_point + j], work.gametes[(at + j) * width :][:width]
            if j:
                allele = markers.alleles[number, point.allele]
                _raise(plain[j], plain[point.previous], step[point.allele], sign, length)
                read = keep * markers.frequency[allele] + miscall * markers.stray[allele]
                usual[j] = usual[point.previous] + sign * read
                if squares or markers.disomic:
                    factor = point.excess if squares else sign * markers.subgenome[allele]
                    _raise(second[j], second[point.previous], step[point.allele], factor, length)
            if copies > 6:
                _many_products(plain[j], copies, work, out)
            else:
                _products(plain[j], copies, work.mix, out)
            if squares:
                _doubled(plain[j], second[j], copies, work.mix, out)
            elif markers.disomic:
                _disomic(plain[j], second[j], work.side, work.mix[_DISOMIC], out)
            chance = point.weight
            for _ in range(ploidy):
                chance *= usual[j]
            total += chance
        total = max(total, 1e-30)
        for j in range(cell.points):
            work.weight[at + j] = markers.points[cell.first_point + j].weight * (1 - blunder) / total
        at += cell.points
        work.end[marker] = at
        work.blunder[marker] = blunder
        work.usual[marker] = total * (
            1 - nodes[child].inbreeding * (ploidy == 2 and cell.kind != HALF_CALLED)
        )


@vectorised
def add_row(markers: Markers, work: Work, one: int, log_ratio: np.ndarray) -> None:
    """Add ln of the likelihood ratio of one donor with each of them."""
    width, start = (len(log_ratio) + 3) // 4 * 4, 0
    total, whole = work.rows[0, :width], work.rows[1, :width]
    whole[:] = 1
    for marker in range(len(work.end)):
        total[:] = 0
        for j in range(start, work.end[marker], 2):
            first, second = work.gametes[j * width :], work.gametes[(j + 1) * width :]
            a, b = work.weight[j] * first[one], work.weight[j + 1] * second[one] * (j + 1 < work.end[marker])
            for i in range(width):
                total[i] += a * first[i] + b * second[i]
        start, blunder = work.end[marker], work.blunder[marker]
        for i in range(width):
            whole[i] *= max(total[i], 0.0) + blunder
        if marker % 32 == 31 or marker == len(work.end) - 1:
            for i in range(len(log_ratio)):
                log_ratio[i] += markers.power * np.log(max(whole[i], 1e-300))
                whole[i] = 1


@inner
def ratios(work: Work, out: np.ndarray) -> None:
    """Each marker's likelihood ratio, of two donors alone."""
    start = 0
    for marker in range(len(work.end)):
        total = 0.0
        for j in range(start, work.end[marker]):
            total += work.weight[j] * work.gametes[4 * j] * work.gametes[4 * j + 1]
        out[marker], start = max(total, 0.0) + work.blunder[marker], work.end[marker]


@inner
def write_message(work: Work, other: int, donors: int, message: np.ndarray) -> None:
    """What a child says of one parent's gamete, given the `other` donor: a weight for each point."""
    for j in range(len(message)):
        message[j] = work.weight[j] * work.gametes[j * ((donors + 3) // 4 * 4) + other]

"""Beliefs at markers with many alleles: for each copy of a parent, a distribution over the alleles."""

from __future__ import annotations

import numpy as np

from ..compiled import Record, inner
from .pedigree import NONE
from .ssr import (
    HALF_CALLED,
    PRESENCE,
    SURPLUS,
    Markers,
    Work,
    choices,
    disomic_products,
    error_rates,
    first_value,
    four,
)

_LEAN = 0.3


@inner
def own_belief(
    markers: Markers, plant: int, ploidy: int, quality: float, pool: np.ndarray, belief: np.ndarray
) -> None:
    """From a plant's cells alone: a copy for each allele listed, and the rest shared among them."""
    for marker in range(len(markers.error)):
        first, end = markers.first_allele[marker], markers.first_allele[marker + 1]
        number, listed = markers.cell[plant, marker], 0
        miscall, dropout, _ = error_rates(markers, marker, quality, ploidy)
        kind, shown = (markers.cells[number].kind, markers.cells[number].shown) if number != NONE else (0, 0)
        open_ = number == NONE or kind == HALF_CALLED
        for allele in range(first, end):
            belief[allele, ploidy - 1] = pool[allele, 0] * (1 if open_ or allele == end - 1 else dropout)
        for place in range(0 if open_ else shown):
            allele = markers.alleles[number, place]
            belief[allele, ploidy - 1] = 1 if kind == SURPLUS else pool[allele, 0] / 2
        total = 0.0
        for place in range(0 if kind == SURPLUS else shown):
            listed += markers.copies[number, place]
        for allele in range(first, end):
            total += belief[allele, ploidy - 1]
        for allele in range(first, end):
            free = belief[allele, ploidy - 1] * (1 - miscall) / total
            for copy in range(listed, belief.shape[1]):
                belief[allele, copy] = (miscall * pool[allele, 0] + free) * (copy < ploidy)
        if shown > 1 and ploidy - listed > 1 and not open_:
            _lean(belief, markers.alleles[number, :shown], listed, ploidy)
        for place in range(0 if kind == SURPLUS else shown):
            for _ in range(markers.copies[number, place]):
                listed -= 1
                read = markers.alleles[number, place]
                wrong = miscall * markers.stray[read]
                doubt = wrong / (wrong + (1 - miscall) * pool[read, 0] + 1e-30)
                for allele in range(first, end):
                    belief[allele, listed] = doubt * pool[allele, 0] + (1 - doubt) * (allele == read)


@inner
def _lean(belief: np.ndarray, shown: np.ndarray, first: int, end: int) -> None:
    """Let each of these copies lean to another allele: copies that are alike could never come to differ."""
    for copy in range(first, end - 1):
        one, other = shown[(copy - first) % len(shown)], shown[(copy - first + 1) % len(shown)]
        moved = _LEAN * min(belief[other, copy], belief[one, copy + 1])
        belief[one, copy] += moved
        belief[other, copy] -= moved
        belief[one, copy + 1] -= moved
        belief[other, copy + 1] += moved


@inner
def lost_belief(beliefs: np.ndarray, nodes: np.ndarray, node: int, one: int, other: int) -> None:
    """From a lost plant's origin alone: each copy is drawn from either of two nodes."""
    first, second, out, ploidy = beliefs[one], beliefs[other], beliefs[node], nodes[node].ploidy
    share1, share2 = 0.5 / nodes[one].ploidy, 0.5 / nodes[other].ploidy
    for allele in range(len(out)):
        chance = 0.0
        for copy in range(out.shape[1]):
            chance += first[allele, copy] * share1 + second[allele, copy] * share2
        for copy in range(out.shape[1]):
            out[allele, copy] = chance * (copy < ploidy)


@inner
def _symmetric(values: np.ndarray) -> tuple[float, float, float, float, float, float, float]:
    """For each size of gamete: the sum of the values' products, over all ways to take so many."""
    e1 = e2 = e3 = e4 = e5 = e6 = 0.0
    for value in values:
        e6 += e5 * value
        e5 += e4 * value
        e4 += e3 * value
        e3 += e2 * value
        e2 += e1 * value
        e1 += value
    return 1.0, e1, e2, e3, e4, e5, e6


@inner
def absorb_ssrs(
    markers: Markers,
    belief: np.ndarray,
    ploidy: int,
    untyped: np.ndarray,
    child: int,
    child_node: Record,
    quality: float,
    size: int,
    message: np.ndarray,
    work: Work,
) -> float:
    """Let a parent's belief take a child in. Gives ln of the child's likelihood ratio."""
    value, slope, gain = work.value[0], work.value[1], work.step
    whole, log_whole, at, ways = 1.0, 0.0, 0, choices(ploidy, size)
    for marker in range(len(markers.error)):
        number, null = markers.cell[child, marker], markers.first_allele[marker + 1] - 1
        if number == NONE:
            continue
        cell, alleles = markers.cells[number], markers.alleles[number]
        miscall, dropout, blunder = error_rates(markers, marker, quality, child_node.ploidy)
        keep = 1 - miscall - dropout
        sign = -1.0 if cell.kind == HALF_CALLED else 1.0
        unseen = cell.kind == PRESENCE or cell.kind == SURPLUS
        start = first_value(markers, marker, cell.kind, child_node, quality)
        for copy in range(ploidy):
            value[0, copy] = start + keep * belief[null, copy] * unseen
            for place in range(cell.shown):
                allele = alleles[place]
                gain[place, copy] = sign * (keep * belief[allele, copy] + miscall * markers.stray[allele])
        total = blunder
        for j in range(cell.points):
            point, weight = markers.points[cell.first_point + j], message[at + j] / ways
            for copy in range(ploidy if j else 0):
                value[j, copy] = value[point.previous, copy] + gain[point.allele, copy]
            sums = _symmetric(value[j, :ploidy])
            total += weight * sums[size]
            for copy in range(ploidy):
                without = 1.0  # the same sum for one copy less, among the others
                for taken in range(1, size):
                    without = sums[taken] - value[j, copy] * without
                slope[j, copy] = weight * without
        total = max(total, blunder, 1e-12)
        if markers.disomic and ploidy == 4 and size == 2:
            whole *= blunder + _disomic_ratio(markers, belief, marker, number, start, message[at:], work)
        else:
            whole *= total
        at += cell.points
        if marker % 16 == 15:
            log_whole += np.log(whole)
            whole = 1.0
        # The likelihood is linear in each copy's belief; these are its slopes by allele.
        gain[: cell.shown, :ploidy] = 0
        for j in range(cell.points - 1, 0, -1):
            point = markers.points[cell.first_point + j]
            for copy in range(ploidy):
                slope[point.previous, copy] += slope[j, copy]
                gain[point.allele, copy] += sign * slope[j, copy]
        for copy in range(ploidy):
            gain[cell.shown, copy] = slope[0, copy] * unseen
        first, unknown = markers.first_allele[marker], len(untyped) == 0 or untyped[marker] == NONE
        _update(belief[first : null + 1], ploidy, alleles, first, cell.shown, keep / total, unknown, gain)
    return markers.power * (log_whole + np.log(whole))


@inner
def _disomic_ratio(
    markers: Markers,
    belief: np.ndarray,
    marker: int,
    number: int,
    start: float,
    message: np.ndarray,
    work: Work,
) -> float:
    """From the values that `absorb_ssrs` has set. Beliefs leave the pairing out; it enters only here."""
    cell, value, tilt, side, total = (
        markers.cells[number],
        work.value[0],
        work.value[1, :, 4:],
        work.side,
        1e-12,
    )
    side[:4] = 0
    for allele in range(markers.first_allele[marker], markers.first_allele[marker + 1]):
        for copy in range(4):
            side[copy] += belief[allele, copy] * markers.subgenome[allele]
    for j in range(cell.points):
        point = markers.points[cell.first_point + j]
        own = markers.subgenome[markers.alleles[number, point.allele]]
        for copy in range(4):
            raised = tilt[point.previous, copy] + own * work.step[point.allele, copy]
            tilt[j, copy] = raised if j else start * side[copy]
        total += message[j] * disomic_products(four(value[j], 0, 1), four(tilt[j], 0, 1), four(side, 0, 1))
    return max(total, 1e-12)


@inner
def _update(
    belief: np.ndarray,
    ploidy: int,
    alleles: np.ndarray,
    first: int,
    shown: int,
    scale: float,
    unknown: bool,
    gain: np.ndarray,
) -> None:
    """Bayes' rule for each copy: some of its chance moves to the child's alleles.

    Copies of which nothing is known yet can be renumbered, so they fill one by one, not all a little.
    """
    alike = ploidy - 1
    while unknown and alike:
        same = True
        for allele in range(len(belief)):
            same &= belief[allele, alike - 1] == belief[allele, alike]
        if not same:
            break
        alike -= 1
    for copy in range(ploidy):
        for place in range(shown + 1):
            chance = belief[alleles[place] - first if place < shown else len(belief) - 1, copy]
            gain[place, copy] = max(gain[place, copy] * chance * scale, 0.0)
    if alike < ploidy - 1:
        moved = 0.0
        for place in range(shown + 1):
            gain[place, ploidy] = gain[place, alike] * (ploidy - alike)
            moved += gain[place, ploidy]
        filled = max(np.ceil(moved - 1e-6), 1.0)
        for copy in range(alike, ploidy):
            gain[: shown + 1, copy], room = 0, moved / filled if moved > 0.85 * filled else 0.99
            for _ in range(shown + 1):
                most = 0
                for place in range(shown + 1):
                    most = place if gain[place, ploidy] > gain[most, ploidy] else most
                taken = min(gain[most, ploidy], room)
                gain[most, copy] += taken
                gain[most, ploidy] -= taken
                room -= taken
    for copy in range(ploidy):
        moved = 0.0
        for place in range(shown + 1):
            moved += gain[place, copy]
        stays = max(1 - moved, 1e-5)
        shrink = np.float32(stays / (stays + moved))
        for allele in range(len(belief)):
            belief[allele, copy] = belief[allele, copy] * shrink + np.float32(1e-20)
        for place in range(shown + 1):
            allele = alleles[place] - first if place < shown else len(belief) - 1
            belief[allele, copy] += gain[place, copy] / (stays + moved)

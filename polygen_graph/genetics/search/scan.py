"""One pass over all the donors for one child: each one's likelihood alone, and a bound for any pair.

With `v` a donor's vector at a marker, Cauchy-Schwarz bounds a pair's likelihood by the product of the two
donors' norms, where norm² = blunder + (1 - blunder) Σ v² × alone / background. Logarithms are read off a
float's bits, which is low by `LOG_SLACK` at the most, and both sums travel in one 64-bit integer.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, leaf
from ..gametes import Needs, Offers
from ..mistyping import Errors
from .pairs import GAP_MARKERS

LOG_SLACK = 0.0605
GAP_DOUBT = 0.02  # norms are raised until a gap costs twice this at the most, and a blunder
_SHIFT = 13
_LOG_UNIT = np.log(2) / 2 ** (23 - _SHIFT)
_BITS_OF_ONE = 127 << 23 - _SHIFT


class Scan(NamedTuple):
    """Scratch arrays, by supply and then by donor."""

    alone: np.ndarray
    square: np.ndarray
    gaps: np.ndarray
    logs: np.ndarray
    sums: np.ndarray
    log_alone: np.ndarray
    log_norm: np.ndarray


@kernel
def new_scan(offers: Offers) -> Scan:
    supplies, donors = len(offers.start), len(offers.plant)
    return Scan(
        np.zeros(supplies, np.float32),
        np.zeros(supplies, np.float32),
        np.zeros(supplies, np.uint8),
        np.zeros(supplies, np.int64),
        np.zeros(donors, np.int64),
        np.zeros(donors),
        np.zeros(donors),
    )


@leaf
def scan_donors(
    offers: Offers, needs: Needs, errors: Errors, child: int, ends: np.ndarray, scan: Scan
) -> None:
    """Fill `log_alone` and `log_norm` for each pool's donors up to its end in `ends`."""
    markers = len(errors.blunder)
    for pool in range(len(ends)):
        start, end = offers.pool_start[pool], ends[pool]
        if start == end:
            continue
        sums = scan.sums[start:end]
        sums[:] = 0
        for first in range(0, markers, 4):
            for marker in range(first, min(first + 4, markers)):
                _tabulate(offers, needs, errors, needs.phenotype[child, marker], marker, pool, scan)
            _add_markers(offers, first, start, scan.logs, sums)
        log_alone, log_norm = scan.log_alone[start:end], scan.log_norm[start:end]
        for i in range(len(sums)):
            low = np.int64(np.int32(sums[i]))
            log_alone[i] = low * _LOG_UNIT
            log_norm[i] = (((sums[i] - low) >> 32) * _LOG_UNIT + markers * LOG_SLACK) / 2


@leaf
def _tabulate(
    offers: Offers, needs: Needs, errors: Errors, phenotype: int, marker: int, pool: int, scan: Scan
) -> None:
    """The two logarithms and the gaps of each of a pool's supplies at one marker."""
    span = slice(offers.supply_start[marker, pool], offers.supply_start[marker, pool + 1])
    alone, square, gaps, logs = scan.alone[span], scan.square[span], scan.gaps[span], scan.logs[span]
    if phenotype < 0:
        logs[:] = 0
        gaps[:] = 0
        return
    for i in range(len(alone)):
        alone[i], square[i], gaps[i] = 0, 0, needs.visible[phenotype]
    for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
        if offers.pool_sizes[pool, needs.size[need]] > 0:
            linear = np.float32(needs.alone[need])
            quadratic, others = np.float32(needs.alone[need] / needs.background[need]), ~needs.holds[need]
            entries = slice(needs.suppliers_start[need], needs.suppliers_end[need])
            supplier, chance = offers.supplier[entries], offers.supplier_chance[entries]
            for entry in range(len(supplier)):
                scan.alone[supplier[entry]] += linear * chance[entry]
                scan.square[supplier[entry]] += quadratic * chance[entry] * chance[entry]
                scan.gaps[supplier[entry]] &= others
    one, wrong = np.float32(1), np.float32(errors.blunder[marker])
    child_doubt, donor_doubt = np.float32(errors.child_doubt[phenotype]), errors.donor_doubt[span]
    for i in range(len(alone)):
        trust = (one - child_doubt) * (one - np.float32(donor_doubt[i]))
        doubt, own = one - trust + np.float32(1e-6), trust * alone[i]
        single = wrong + (one - wrong) * (own + doubt)
        norm = wrong + (one - wrong) * (trust * trust * square[i] + doubt * (own + own + doubt))
        least = max(one, doubt * doubt * np.float32(GAP_DOUBT**-2))
        norm = max(norm, least) if alone[i] > 0 else norm
        gaps[i] = gaps[i] if alone[i] > 0 else 0
        logs[i] = (_log_bits(norm) << 32) + _log_bits(single)


@leaf
def _log_bits(value: np.float32) -> np.int64:
    return (np.int64(np.float32(value).view(np.int32)) >> _SHIFT) - _BITS_OF_ONE


@leaf
def _add_markers(offers: Offers, first: int, start: int, logs: np.ndarray, sums: np.ndarray) -> None:
    """Add four markers from `first`, or those that are left."""
    supply, base = offers.supply, offers.supply_start[:, 0]
    if first + 4 <= len(supply):
        a, b = supply[first, start:], supply[first + 1, start:]
        c, d = supply[first + 2, start:], supply[first + 3, start:]
        at_a, at_b = logs[base[first] - 1 :], logs[base[first + 1] - 1 :]
        at_c, at_d = logs[base[first + 2] - 1 :], logs[base[first + 3] - 1 :]
        for i in range(len(sums)):
            sums[i] += at_a[a[i]] + at_b[b[i]] + at_c[c[i]] + at_d[d[i]]
    else:
        for marker in range(first, len(supply)):
            a, at_a = supply[marker, start:], logs[base[marker] - 1 :]
            for i in range(len(sums)):
                sums[i] += at_a[a[i]]


@kernel
def gaps_of(offers: Offers, scan: Scan, donors: np.ndarray) -> np.ndarray:
    """The `Candidates.gaps` of donors just scanned."""
    markers = min(len(offers.supply), GAP_MARKERS)
    gaps = np.zeros(((markers + 7) // 8, len(donors)), np.uint64)
    for marker in range(markers):
        supply, table = offers.supply[marker], scan.gaps[offers.supply_start[marker, 0] - 1 :]
        word, shift = gaps[marker // 8], np.uint64(8 * (marker % 8))
        for i in range(len(donors)):
            word[i] |= np.uint64(table[supply[np.uint64(donors[i])]]) << shift
    return gaps

"""A population's two-allele markers as packed bits, with no Python object for a cell."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...population import MOST_READS, Calls, Population, blocks
from .. import parameters
from .profiles import Profiles, first_copies, parsed


@dataclass(frozen=True)
class Snps:
    """`bits[plant, allele, n]` marks the markers at which the plant surely has n or more copies of that
    allele. At n = 0 it marks the cells that are typed. Plants are numbered as in `Profiles`.
    """

    columns: np.ndarray  # the markers' places in the population
    ploidy: np.ndarray
    bits: np.ndarray

    def __len__(self) -> int:
        return len(self.columns)

    @cached_property
    def typed(self) -> np.ndarray:
        return np.bitwise_count(self.bits[:, 0, 0]).sum(axis=1, dtype=int)

    def dosages(
        self, markers: np.ndarray, plants: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """(plants, markers): the least and the most copies of the second allele that each cell allows."""
        bytes_ = self.bits[plants].view(np.uint8)[:, :, 1:]
        if len(markers) * 8 > len(self):
            marks = np.unpackbits(bytes_, axis=3, bitorder="little").sum(axis=2, dtype=np.int8)[:, :, markers]
        else:
            marks = (bytes_[..., markers // 8] >> (markers % 8).astype(np.uint8) & 1).sum(
                axis=2, dtype=np.int8
            )
        return np.ascontiguousarray(marks[:, 1]), (self.ploidy[plants, None] - marks[:, 0]).astype(
            np.int8, "C"
        )

    def unpacked(self, words: np.ndarray) -> np.ndarray:
        """Bits along the last axis as a bool for each marker."""
        return np.unpackbits(words.view(np.uint8), axis=-1, count=len(self), bitorder="little").view(bool)


def packed(marks: np.ndarray) -> np.ndarray:
    """Bools along the last axis as 64-bit words."""
    bytes_ = np.packbits(marks, axis=-1, bitorder="little")
    padding = [(0, 0)] * (marks.ndim - 1) + [(0, -bytes_.shape[-1] % 8)]
    return np.ascontiguousarray(np.pad(bytes_, padding)).view(np.uint64)


def two_allele_markers(calls: Calls) -> tuple[np.ndarray, np.ndarray]:
    """The columns with two alleles at the most, and the names of each one's first and last."""
    names, alleles, _ = parsed(calls.cells.tolist())
    marker, cell = calls.used()
    low, high, markers = alleles[cell, 0], alleles[cell].max(axis=1), calls.codes.shape[1]
    first, last = np.full(markers, len(names)), np.full(markers, -1)
    np.minimum.at(first, marker, low)
    np.maximum.at(last, marker, high)
    ends = (low == first[marker]) | (low == last[marker])
    ends &= (high == first[marker]) | (high == last[marker])
    more = ~ends | (first_copies(alleles).sum(axis=1) > 2)[cell]
    columns = np.flatnonzero(np.bincount(marker, more, markers) == 0)
    return columns, np.array([*names, ""], object)[np.column_stack([first, last])[columns]]


def reads_of(population: Population, rows: np.ndarray, columns: np.ndarray, names: np.ndarray) -> np.ndarray:
    """(2, rows, columns): the reads of the two alleles that have these names."""
    assert population.reads is not None
    reads = population.reads[:, rows].take(columns, axis=2)
    listed = population.marker_table["alleles"].to_numpy(object)[columns]
    swapped = np.array([both.partition("/")[0] for both in listed.tolist()], object) != names[:, 0]
    return np.where(swapped, reads[::-1], reads)


def _sure_copies(ploidy: int) -> np.ndarray:
    """(reads of one allele, of the other): the copies of each that they leave in no doubt, 4 bits each."""
    reads, error = np.arange(MOST_READS + 1), parameters.READ_ERROR
    share = np.linspace(error, 1 - error, ploidy + 1)
    log_chance = reads[:, None, None] * np.log1p(-share) + reads[:, None] * np.log(share)
    log_chance = log_chance / (1 + parameters.OVERDISPERSION * (reads[:, None, None] + reads[:, None] - 1))
    possible = log_chance > log_chance.max(axis=2, keepdims=True) + np.log(2 * error)
    return (possible[:, :, ::-1].argmax(axis=2) | possible.argmax(axis=2) << 4).astype(np.uint8)


def pack(
    population: Population, profiles: Profiles, columns: np.ndarray, names: np.ndarray, copies: int
) -> Snps:
    """The markers in these columns, whose alleles have these names, with room for so many copies."""
    pairs, pair = (
        np.unique(names.astype(str), axis=0, return_inverse=True) if len(names) else (names, columns)
    )
    texts = population.calls.cells.tolist()
    known, alleles, half_called = parsed(texts)
    # (pair of alleles, cell, allele): the copies listed. A marker with one allele has no second.
    listed = np.zeros((len(pairs), len(texts), 2), np.uint8)
    number = {name: rank for rank, name in enumerate(known)}
    for row, (first, second) in enumerate(pairs):
        for side, name in enumerate([first, second][: 1 + (first != second)]):
            listed[row, :, side] = (alleles == number.get(name, -2)).sum(axis=1)
    words = (len(columns) + 63) // 64
    bits, offset = np.zeros((len(profiles), 2, copies + 1, words), np.uint64), pair.ravel() * len(texts)
    whole = len(columns) == population.calls.codes.shape[1]
    for ploidy in np.unique(profiles.ploidy[profiles.ploidy > 0]).tolist() if words else ():
        sure = np.where(listed.sum(axis=2, keepdims=True) > ploidy, listed > 0, listed).astype(np.uint8)
        sure[(listed > 0) & (listed == (alleles >= 0).sum(axis=1, keepdims=True)) & ~half_called[:, None]] = (
            ploidy
        )
        both = (sure[:, :, 0] | sure[:, :, 1] << 4).ravel()
        by_reads = None if population.reads is None else _sure_copies(ploidy)
        plants = np.flatnonzero((profiles.ploidy == ploidy) & (profiles.typed > 0))
        for block in blocks(len(plants), 4 * len(columns)):
            codes = population.calls.codes[profiles.row[plants[block]]]
            cells = both.take((codes if whole else codes.take(columns, axis=1)) + offset)
            if by_reads is not None:
                first, second = reads_of(population, profiles.row[plants[block]], columns, names)
                cells = np.where(first | second, by_reads[first, second], cells)
            bits[plants[block], :, 0] = packed(cells > 0)[:, None]
            for side, counts in enumerate((cells & 15, cells >> 4)):
                for least in range(1, ploidy + 1):
                    bits[plants[block], side, least] = packed(counts >= least)
    return Snps(columns, profiles.ploidy, bits)

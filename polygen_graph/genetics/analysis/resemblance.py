"""How alike plants are by their markers alone, and how inbred."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...population import UNCALLED, Population, blocks, look_up

_LEAST_INBREEDING = 0.5  # less may come of null alleles, or of several species in one collection
_STANDARD_ERRORS = 4  # by which a plant must lack heterozygotes to count as inbred


class Comparison(NamedTuple):
    """Of some plants with others, over the markers that both of a pair have. NaN where there is none.

    `relatedness` is on the additive scale (VanRaden 2008, at any ploidy and number of alleles).
    `diversity` is the sum of those markers' expected heterozygosities.
    """

    relatedness: np.ndarray
    diversity: np.ndarray


class Alleles:
    """Each plant's share of each allele. Where the dosage is unknown, the alleles listed share it equally.

    A column is one allele of one marker. Of two alleles only the first has a column, which counts twice.
    """

    def __init__(self, population: Population) -> None:
        self.ids = population.plants.index
        self.codes = population.calls.codes
        self.cells = called_alleles(population)
        self._stated_ploidy = population.plants["ploidy"].to_numpy()
        listed = np.array(list(map(len, self.cells)))
        self._called = listed > 0
        self.counts = _cell_counts(self.codes, len(listed)).multiply(self._called).tocsr()
        self.typed = self.counts.sum(axis=1)
        shares = _allele_shares(self.cells)
        self.frequencies = (self.counts @ shares).multiply(1 / self.typed.clip(1)[:, None]).tocsr()
        self.frequencies.sort_indices()
        self.diversity = np.where(self.typed > 0, 1 - self.frequencies.power(2).sum(axis=1), 0).clip(0)

        alleles = np.diff(self.frequencies.indptr)
        marker = np.repeat(np.arange(len(alleles)), alleles)
        first = np.diff(marker, prepend=-1) > 0
        kept = (alleles[marker] > 2) | ((alleles[marker] == 2) & first)
        self.marker = marker[kept]
        self.frequency = self.frequencies.data[kept].astype(np.float32)
        self.weight = np.where(alleles[self.marker] == 2, 2, 1).astype(np.float32)
        self._allele = self.frequencies.indices[kept]
        self._shares = shares.astype(np.float32).toarray()
        self._shares[~self._called] = np.nan

    @cached_property
    def ploidy(self) -> np.ndarray:
        """As stated, or else the most alleles that a cell of the plant lists."""
        ploidy = self._stated_ploidy.copy()
        listed = np.array(list(map(len, self.cells)), np.uint8)
        ploidy[ploidy == 0] = look_up(listed, self.codes[ploidy == 0]).max(axis=1, initial=2)
        return ploidy

    def shares(self, plants: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(plants, columns), with NaN where a plant is not typed."""
        codes = self.codes[np.ix_(plants, self.marker[columns])]
        return self._shares.take(codes.astype(np.int32) * self._shares.shape[1] + self._allele[columns])

    def compare(
        self, plants: np.ndarray, others: np.ndarray, columns: np.ndarray | None = None
    ) -> Comparison:
        """Over these columns, or all."""
        products = np.zeros((len(plants), len(others)), np.float32)
        diversity = np.zeros_like(products)
        for part in self._parts(columns, len(plants) + len(others)):
            mine, my_spread = self._centred(plants, part)
            theirs, their_spread = (mine, my_spread) if others is plants else self._centred(others, part)
            products += mine @ theirs.T
            diversity += my_spread @ their_spread.T
        with np.errstate(invalid="ignore"):
            products /= diversity
        return Comparison(products, diversity)

    def distances(self, plant: int, others: np.ndarray) -> np.ndarray:
        """The mean squared difference in the shares of alleles, over the markers that all of them have."""
        shares = self.shares(np.array([plant, *others]), np.arange(len(self.marker)))
        typed = ~np.isnan(shares).any(axis=0)
        return (shares[1:, typed] - shares[0, typed]) ** 2 @ self.weight[typed] / max(typed.sum(), 1)

    @cached_property
    def own(self) -> np.ndarray:
        """(2, plants): each one's coancestry with itself, and its gene diversity over the collection's."""
        plants = np.arange(len(self.ids))
        sums = np.zeros((3, len(plants)), np.float32)
        for part in self._parts(None, len(plants)):
            shares, frequency, weight = self.shares(plants, part), self.frequency[part], self.weight[part]
            typed = ~np.isnan(shares)
            shares[~typed] = 0
            sums[0] += (typed * (shares - frequency)) ** 2 @ weight
            sums[1] += (shares * (1 - shares)) @ weight
            sums[2] += typed @ (weight * frequency * (1 - frequency))
        sums[1] *= self.ploidy / (self.ploidy - 1)
        return sums[:2] / sums[2].clip(1e-9)

    @cached_property
    def inbreeding(self) -> np.ndarray:
        """Each plant's lack of heterozygotes where it is plainly inbred, and otherwise 0."""
        observed, expected, variance = self._heterozygotes
        lack = 1 - observed / expected.clip(1e-9)
        plain = expected - observed > _STANDARD_ERRORS * np.sqrt(variance + 1)
        # With few markers no single plant is plain, but a collection of lines is.
        plain |= (expected > 1) & (observed.sum() < (1 - _LEAST_INBREEDING) * expected.sum())
        return np.where(plain & (lack >= _LEAST_INBREEDING), lack, 0.0)

    @cached_property
    def _heterozygotes(self) -> np.ndarray:
        """(3, plants): the heterozygous markers observed, those expected, and the variance of that number."""
        mixed = np.array([len(set(cell)) > 1 for cell in self.cells])
        found = np.zeros((3, len(self.codes)))
        for ploidy in np.unique(self.ploidy):
            chance = (1 - self.frequencies.power(ploidy).sum(axis=1)).clip(0).astype(np.float32)
            plants = np.flatnonzero(self.ploidy == ploidy)
            for rows in blocks(len(plants), len(chance)):
                codes = self.codes[plants[rows]]
                called = look_up(self._called, codes).astype(np.float32)
                observed = look_up(mixed, codes).sum(axis=1)
                found[:, plants[rows]] = observed, called @ chance, called @ (chance * (1 - chance))
        return found

    def _parts(self, columns: np.ndarray | None, plants: int) -> Iterator[np.ndarray]:
        columns = np.arange(len(self.marker)) if columns is None else columns
        return (columns[part] for part in blocks(len(columns), plants, 1 << 23))

    def _centred(self, plants: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The plants' deviations from the mean, and the spread that each should have; 0 where not typed."""
        frequency, weight = self.frequency[columns], self.weight[columns]
        deviations = self.shares(plants, columns) - frequency
        untyped = np.isnan(deviations)
        deviations[untyped] = 0
        deviations *= np.sqrt(weight)
        deviations *= np.sqrt(self.ploidy[plants, None], dtype=np.float32)
        return deviations, ~untyped * np.sqrt(weight * frequency * (1 - frequency))


def called_alleles(population: Population) -> list[list[str]]:
    """The alleles that each kind of cell lists. A half-called cell counts as empty."""
    texts: list[str] = population.calls.cells.tolist()
    return [[] if UNCALLED in cell or not cell else cell.split("/") for cell in texts]


def _cell_counts(codes: np.ndarray, cells: int) -> sparse.csr_array:
    """(markers, cells): how many plants show each."""
    parts = [sparse.csr_array((0, cells))]
    for columns in blocks(codes.shape[1], max(len(codes), cells)):
        part = codes[:, columns]
        keys = (part + np.arange(part.shape[1]) * cells).ravel("K")
        parts.append(sparse.csr_array(np.bincount(keys, minlength=part.shape[1] * cells).reshape(-1, cells)))
    return sparse.vstack(parts, format="csr", dtype=float)


def _allele_shares(cells: list[list[str]]) -> sparse.csr_array:
    """(cells, alleles)."""
    sizes = np.array(list(map(len, cells)))
    allele, names = pd.factorize(np.array([allele for cell in cells for allele in cell], object))
    cell = np.repeat(np.arange(len(cells)), sizes)
    return sparse.csr_array((1 / sizes[cell], (cell, allele)), shape=(len(cells), len(names)))

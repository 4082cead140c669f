"""A collection as the robust model reads it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...population import Population, blocks
from .. import parameters
from .profiles import Profiles, encode, with_guest
from .snps import Snps, pack, two_allele_markers


@dataclass(frozen=True)
class Sample:
    """`profiles` has the cells of the markers with many alleles, and `snps` those of the rest."""

    population: Population
    profiles: Profiles
    columns: np.ndarray  # the places of the profiles' markers in the population
    snps: Snps
    snp_alleles: np.ndarray  # (SNPs, 2): their names
    representative: np.ndarray  # by plant: the one that stands for its clone
    called_as_diploids: bool = False  # though it is scored as tetraploids
    separate: Sample | None = None  # the same before duplicates were joined

    @classmethod
    def of(cls, population: Population) -> Sample:
        """With each plant taken for a clone of its own, and a last place for a guest."""
        snp_columns, names = two_allele_markers(population.calls)
        columns = np.setdiff1d(np.arange(len(population.marker_table)), snp_columns)
        if len(columns) > parameters.MOST_SSRS:
            alleles = population.marker_table["alleles"].iloc[columns].str.count("/").to_numpy(int)
            columns = np.sort(columns[np.argsort(-alleles, kind="stable")[: parameters.MOST_SSRS]])
        profiles = with_guest(encode(population, columns))
        snps = pack(population, profiles, snp_columns, names, profiles.ploidy.max())
        return cls(population, profiles, columns, snps, names, np.arange(len(profiles)))

    def __len__(self) -> int:
        return len(self.profiles)

    @cached_property
    def plants(self) -> np.ndarray:
        """Those that the pedigree holds: one of each clone, if real and typed."""
        real = (self.profiles.typed > 0) & ~self.profiles.virtual
        return np.flatnonzero((self.representative == np.arange(len(self))) & real)

    @cached_property
    def snp_counts(self) -> tuple[np.ndarray, np.ndarray]:
        """By SNP: the copies called, and those of its second allele among them."""
        if self.separate:
            return self.separate.snp_counts
        counts = np.zeros((2, len(self.snps)))
        for block in blocks(len(self.plants), 4 * len(self.snps) * self.snps.bits.shape[2]):
            counts += self.snps.unpacked(self.snps.bits[self.plants[block], :, 1:]).sum(
                axis=(0, 2), dtype=np.int32
            )
        return counts.sum(axis=0), counts[1]

    @cached_property
    def snp_frequency(self) -> np.ndarray:
        called, second = self.snp_counts
        return (second + 0.5) / (called + 1)

    @cached_property
    def snp_sets(self) -> np.ndarray:
        """(sets, stretches): the SNPs that the model weighs, padded with -1.

        Each panel's map, or else its columns, is cut into stretches. The first set has the most telling SNP
        of each stretch, the second set the next, and so on.
        """
        called, second = self.snp_counts
        telling = np.flatnonzero((second > 0) & (second < called))
        if len(telling) <= parameters.SNPS_OF_A_SET:
            return telling[None]
        table = self.population.marker_table.iloc[self.snps.columns[telling]].assign(number=telling)
        panels = table.sort_values(["chromosome", "position"], kind="stable").groupby("panel")["number"]
        stretches: list[np.ndarray] = []
        for place, numbers in enumerate(sorted((each.to_numpy() for _, each in panels), key=len)):
            room = (parameters.SNPS_OF_A_SET - len(stretches)) // (panels.ngroups - place)
            stretches += np.array_split(numbers, min(len(numbers), max(room, 1)))
        worth = called * np.minimum(self.snp_frequency * (1 - self.snp_frequency), 0.2)
        plants = len((self.separate or self).plants)
        sets = np.full((min(parameters.snp_sets(plants), max(map(len, stretches))), len(stretches)), -1)
        for column, stretch in zip(sets.T, stretches, strict=True):
            best = stretch[np.argsort(-worth[stretch], kind="stable")][: len(sets)]
            column[: len(best)] = best
        return sets[:, np.argsort(sets[0])]

    @property
    def first_snps(self) -> np.ndarray:
        return self.snp_sets[0]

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
    def chosen_snps(self) -> np.ndarray:
        """The sampler's SNPs: the most telling of each stretch of each panel's map, or of its columns."""
        called, frequency = self.snp_counts[0], self.snp_frequency
        telling = np.flatnonzero((self.snp_counts[1] > 0) & (self.snp_counts[1] < called))
        if len(telling) <= parameters.MOST_SNPS:
            return telling
        table = self.population.marker_table.iloc[self.snps.columns[telling]].assign(number=telling)
        chosen, panels = (
            [],
            table.sort_values(["chromosome", "position"], kind="stable").groupby("panel")["number"],
        )
        left = parameters.MOST_SNPS
        for place, numbers in enumerate(sorted((each.to_numpy() for _, each in panels), key=len)):
            share = min(len(numbers), max(left // (panels.ngroups - place), 1))
            worth, left = called * np.minimum(frequency * (1 - frequency), 0.2), left - share
            chosen += [stretch[worth[stretch].argmax()] for stretch in np.array_split(numbers, share)]
        return np.sort(chosen)

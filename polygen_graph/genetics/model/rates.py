"""All that is learnt from a collection, and the kernels' view of a sample under those rates."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import Any

import numpy as np

from ...population import MAX_LISTED_PLOIDY, Population
from .. import parameters
from ..data.profiles import Profiles, encode, first_copies
from ..data.sample import Sample
from ..data.snps import pack
from . import biallelic, meiosis, multiallelic
from .pedigree import NONE


@dataclass(frozen=True, kw_only=True)
class Rates:
    """`docs/models.md` defines each. Alleles are numbered as in `Genes`, and SNPs are the sampler's."""

    # The likelihood
    ssr_error: np.ndarray
    snp_error: np.ndarray
    quality: np.ndarray  # by plant: its rate of errors over the usual one
    null: np.ndarray  # by SSR: the frequency of its null allele
    ssr_pools: np.ndarray  # (pools, alleles)
    snp_pools: np.ndarray  # (pools, SNPs)
    subgenome: np.ndarray  # by allele; all 0 when pairing is polysomic
    double_reduction: float
    unreduced: float
    power: float
    # The mismatches of a whole array, by kind of link
    true_rate: np.ndarray
    posing_rate: np.ndarray
    true_spread: float
    usable: np.ndarray  # by SNP of the whole array
    # The prior
    founders: float
    crosses: tuple[float, float]
    lost: tuple[float, float]
    unlisted: float
    favor: float
    appeal: np.ndarray  # by plant
    sampled: np.ndarray
    selfing: float
    origins: np.ndarray
    pool_share: np.ndarray
    pools: np.ndarray  # (plants, 2)
    same_pool: float
    ploidy_mating: np.ndarray
    gaps: np.ndarray
    misdated: float
    reliability: float


class Genes:
    """A sample's cells as the kernels read them.

    Each SSR has two alleles more than were seen: one for any that only a later sample shows, and its null.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, profiles = sample, sample.profiles
        self.first_allele = np.cumsum([0] + [len(names) + 2 for names in profiles.alleles])
        self.marker = np.repeat(np.arange(len(profiles.markers)), np.diff(self.first_allele))  # by allele
        self.nulls = self.first_allele[1:] - 1
        self.cell, self.cells, self.alleles, self.copies, self.points = cell_tables(
            profiles, self.first_allele
        )
        counts = np.bincount(self.cell[sample.plants].ravel() + 1, minlength=len(self.cells) + 1)[1:]
        shares = self.copies / self.copies.sum(axis=1, keepdims=True).clip(1)
        copies = shares * (counts * profiles.phenotype_ploidy)[:, None]
        seen = np.bincount(self.alleles.ravel() + 1, copies.ravel(), len(self.marker) + 1)[1:] + 0.5
        seen[self.nulls] = 0
        self.frequency = self.normalised(seen)  # of the visible alleles
        self.snps = len(sample.chosen_snps)
        self.least, self.most = self.padded(*sample.snps.dosages(sample.chosen_snps), profiles.ploidy)
        self.snp_frequency = np.full(self.least.shape[1], 0.5)
        self.snp_frequency[: self.snps] = sample.snp_frequency[sample.chosen_snps]

    def workload(self) -> tuple[float, float]:
        """The `cost` and `strength` by which the sampler's effort is chosen."""
        sample, plants = self.sample, self.sample.plants
        points = np.append(self.cells["points"], 0)[self.cell[plants]].sum(axis=1).mean()
        cost = 0.4 + points / 120 + self.snps * sample.profiles.ploidy[plants].mean() / 400
        ssrs = -np.log(np.bincount(self.marker, self.frequency**2)).sum() if len(self.marker) else 0
        snps = -np.log(1 - 2 * sample.snp_frequency * (1 - sample.snp_frequency)).sum()
        return cost, ssrs + snps * np.quantile(sample.snps.typed[plants], 0.2) / max(len(sample.snps), 1)

    def with_guest(self, guest: Population) -> Genes:
        """With this one plant, typed at the same markers and of known ploidy, in the sample's last place."""
        sample, genes = self.sample, copy(self)
        own = encode(guest, sample.columns)
        listed, known = own.phenotype_alleles.copy(), sample.profiles.alleles
        for row, marker in zip(listed, own.phenotype_marker, strict=True):
            names = [own.alleles[marker][allele] for allele in row[row >= 0]]
            row[: len(names)] = sorted([*known[marker], name].index(name) for name in names)
        cell, cells, *tables = cell_tables(replace(own, phenotype_alleles=listed), self.first_allele)
        cells["first_point"] += len(self.points)
        genes.cell = np.vstack([self.cell[:-1], np.where(cell == NONE, NONE, cell + len(self.cells))])
        genes.cells, genes.alleles, genes.copies, genes.points = (
            np.concatenate(both)
            for both in zip(
                (self.cells, self.alleles, self.copies, self.points), (cells, *tables), strict=True
            )
        )
        snps = pack(guest, own, sample.snps.columns, sample.snp_alleles, sample.snps.bits.shape[2] - 1)
        least, most = self.padded(*snps.dosages(sample.chosen_snps), own.ploidy)
        genes.least, genes.most = np.vstack([self.least[:-1], least]), np.vstack([self.most[:-1], most])
        facts = ("ploidy", "year_min", "year_max", "typed")
        last: dict[str, Any] = {
            name: np.append(getattr(sample.profiles, name)[:-1], getattr(own, name)) for name in facts
        }
        snps = replace(sample.snps, ploidy=last["ploidy"], bits=np.vstack([sample.snps.bits[:-1], snps.bits]))
        genes.sample = replace(sample, profiles=replace(sample.profiles, **last), snps=snps, separate=sample)
        return genes

    def padded(
        self, least: np.ndarray, most: np.ndarray, ploidy: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """With untyped SNPs up to a whole chunk."""
        extra = np.zeros((len(least), -self.snps % biallelic.CHUNK), np.int8)
        return np.hstack([least, extra]), np.hstack([most, extra + ploidy[:, None].astype(np.int8)])

    def normalised(self, weights: np.ndarray) -> np.ndarray:
        """Weights by allele, along the last axis, as shares of their marker's."""
        if not len(self.marker):
            return weights
        return weights / np.add.reduceat(weights, self.first_allele[:-1], axis=-1)[..., self.marker]

    def with_null(self, frequency: np.ndarray, null: np.ndarray) -> np.ndarray:
        """The same visible alleles, beside a null of this frequency at each marker."""
        visible = frequency.copy()
        visible[..., self.nulls] = 0
        visible = self.normalised(visible) * (1 - null)[..., self.marker]
        visible[..., self.nulls] = null
        return visible

    @cached_property
    def slipped(self) -> np.ndarray:
        """The frequencies of miscalled copies, which are often read as the next size up or down."""
        padded = np.pad(self.frequency, 1)  # a null lies between any two markers' alleles
        beside = self.with_null((padded[:-2] + padded[2:]) / 2, np.zeros(len(self.nulls)))
        return parameters.SLIPS * beside + (1 - parameters.SLIPS) * self.frequency

    def ssr_markers(self, rates: Rates) -> multiallelic.Markers:
        doubling = np.zeros((MAX_LISTED_PLOIDY + 1, meiosis.MAX_GAMETE + 1))
        for ploidy, size in np.ndindex(doubling.shape):
            doubling[ploidy, size] = meiosis.doubling(ploidy, size, rates.double_reduction) * (size < 4)
        return multiallelic.Markers(
            self.cell,
            self.cells,
            self.alleles,
            self.copies,
            self.points,
            self.first_allele,
            self.with_null(self.frequency, rates.null),
            self.with_null(self.slipped, rates.null),
            rates.subgenome,
            bool(rates.subgenome.any()),
            doubling,
            rates.ssr_error,
            parameters.ERROR_KINDS,
        )

    @cached_property
    def _usual_dosages(self) -> np.ndarray:
        return np.stack(
            [
                binomial(self.snp_frequency, ploidy, MAX_LISTED_PLOIDY)
                for ploidy in range(MAX_LISTED_PLOIDY + 1)
            ]
        )

    def snp_markers(self, rates: Rates) -> biallelic.Markers:
        return biallelic.Markers(
            self.least,
            self.most,
            self._usual_dosages,
            meiosis.dosage_segregation(rates.double_reduction),
            rates.snp_error.astype(np.float32),
            parameters.FAR_ERRORS,
            float(rates.power),
            parameters.MISMATCH_RATIO,
        )


def binomial(frequency: np.ndarray, draws: int, most: int) -> np.ndarray:
    """(dosages up to `most`, SNPs)."""
    chances = [comb(draws, k) * frequency**k * (1 - frequency) ** max(draws - k, 0) for k in range(most + 1)]
    return np.array(chances, np.float32)


def cell_tables(profiles: Profiles, first_allele: np.ndarray) -> tuple[np.ndarray, ...]:
    """`cell`, `cells`, `alleles`, `copies` and `points` of `multiallelic.Markers`."""
    width, ploidy = multiallelic.MAX_SHOWN, profiles.phenotype_ploidy
    listed = profiles.phenotype_alleles
    first, entries = first_copies(listed), (listed >= 0).sum(axis=1)
    shown, rows, places = first.sum(axis=1), *np.nonzero(listed >= 0)
    place = (np.cumsum(first, axis=1) - 1)[rows, places].clip(max=width - 1)
    alleles, copies = np.full((len(listed), width), NONE, np.int32), np.zeros((len(listed), width), np.int8)
    alleles[rows, place] = listed[rows, places] + first_allele[profiles.phenotype_marker[rows]]
    np.add.at(copies, (rows, place), 1)
    # Laboratories write a diploid's lone peak twice, and more entries than copies cannot be a dosage.
    vague = (entries > ploidy) | ((ploidy == 2) & (shown == 1))
    copies[vague] = copies[vague].clip(max=1)
    half_called = profiles.phenotype_half_called & (copies.sum(axis=1) < ploidy)
    kind = np.select(
        [shown > ploidy, half_called, copies.sum(axis=1) == ploidy],
        [multiallelic.SURPLUS, multiallelic.HALF_CALLED, multiallelic.DOSAGE],
        multiallelic.PRESENCE,
    )
    _, example, pattern = np.unique(
        copies @ 8 ** np.arange(width) * 4 + kind, return_index=True, return_inverse=True
    )
    points = [
        multiallelic.points_of(kind[row], tuple(copies[row][copies[row] > 0].tolist())) for row in example
    ]
    lengths = np.array([len(each) for each in points], int)
    cells = np.zeros(len(listed), multiallelic.CELL)
    cells["kind"], cells["shown"] = kind, shown.clip(max=width)
    cells["first_point"], cells["points"] = (np.cumsum(lengths) - lengths)[pattern], lengths[pattern]
    cell = np.where(np.append(shown <= width, False)[profiles.phenotype], profiles.phenotype, NONE).astype(
        np.int32
    )
    return (
        cell,
        cells,
        alleles,
        copies,
        np.array([row for each in points for row in each], multiallelic.POINT),
    )

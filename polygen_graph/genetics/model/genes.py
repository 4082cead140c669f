"""A sample's cells as the kernels read them, under any rates."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...population import Population, blocks, scaled_reads
from .. import parameters
from ..blocks import on_threads
from ..data.profiles import PLOIDIES, Profiles, encode, first_copies
from ..data.sample import Sample
from ..data.snps import Snps, pack, reads_of
from . import emission, snp, ssr, transmission
from .pedigree import NONE
from .rates import Rates


class Genes:
    """Each SSR has two alleles more than were seen: one for any that only a later sample shows, and its null.

    `snp_sets` is the sample's, padded with NONE to whole vectors.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, profiles = sample, sample.profiles
        self.copies_held = (profiles.ploidy.max() + 1) // 2 * 2  # by a belief
        self.first_allele = np.cumsum([0] + [len(names) + 2 for names in profiles.alleles])
        self.marker = np.repeat(np.arange(len(profiles.markers)), np.diff(self.first_allele))  # by allele
        self.nulls = self.first_allele[1:] - 1
        self.cell, self.cells, self.alleles, self.copies, self.points = self._cell_tables(profiles)
        counts = np.bincount(self.cell[sample.plants].ravel() + 1, minlength=len(self.cells) + 1)[1:]
        shares = self.copies / self.copies.sum(axis=1, keepdims=True).clip(1)
        copies = shares * (counts * profiles.phenotype_ploidy)[:, None]
        seen = np.bincount(self.alleles.ravel() + 1, copies.ravel(), len(self.marker) + 1)[1:] + 0.5
        seen[self.nulls] = 0
        self.frequency = self.normalised(seen)  # of the visible alleles

        self.snps = len(sample.first_snps)
        self.snp_sets = np.pad(sample.snp_sets, ((0, 0), (0, -self.snps % snp.LANES)), constant_values=NONE)
        self.snp_cells = self._snp_cells(sample.population, profiles, sample.snps, sample.representative)
        self.snp_frequency = self._snp_frequency()
        self._likelihoods: tuple[emission.Typing | None, np.ndarray] = None, np.empty(0)

    def _snp_cells(
        self, population: Population, profiles: Profiles, snps: Snps, representative: np.ndarray
    ) -> emission.Cells:
        """A clone has the reads of all its members."""
        used = self.snp_sets != NONE
        least = np.zeros((len(profiles), *used.shape), np.int8)
        most = least + profiles.ploidy[:, None, None].astype(np.int8)
        numbers = self.snp_sets[used]
        least[:, used], most[:, used] = snps.dosages(numbers)
        reads = np.zeros((len(profiles), 0 if population.reads is None else 2, *used.shape), np.uint8)
        if population.reads is not None:
            real = np.flatnonzero(~profiles.virtual)
            own = reads_of(
                population, profiles.row[real], snps.columns[numbers], self.sample.snp_alleles[numbers]
            )
            counts = np.zeros((2, len(profiles), len(numbers)), np.int32)
            for row, plant in enumerate(representative[real]):
                counts[:, plant] += own[:, row]
            reads[:, :, used] = scaled_reads(counts).swapaxes(0, 1)
        return emission.Cells(least, most, reads)

    def _snp_frequency(self) -> np.ndarray:
        """Of the second allele: the mean of each cell's own share of it."""
        ploidy = self.sample.profiles.ploidy
        called, second = np.ones(self.snp_sets.shape), np.full(self.snp_sets.shape, 0.5)
        for rows in blocks(len(self.sample.plants), 4 * self.snp_sets.size):
            plants = self.sample.plants[rows]
            cells, copies = self.snp_cells.of(plants), ploidy[plants, None, None].astype(np.float32)
            dosage = (cells.least + cells.most) / np.float32(2)
            if cells.reads.size:
                depth = cells.reads.sum(axis=1, dtype=np.float32)
                dosage = np.where(depth > 0, copies * cells.reads[:, 1] / depth.clip(1), dosage)
            typed = self.snp_typed[plants]
            called += (copies * typed).sum(axis=0)
            second += (dosage * typed).sum(axis=0)
        return second / called

    @cached_property
    def snp_typed(self) -> np.ndarray:
        """(plants, sets, SNPs)."""
        ploidy = self.sample.profiles.ploidy.astype(np.int8)
        return self.snp_cells.most - self.snp_cells.least < ploidy[:, None, None]

    @cached_property
    def heterozygosity(self) -> np.ndarray:
        """By plant: as a share of what random mating gives. Shallow reads show too little."""
        ploidy, cells = self.sample.profiles.ploidy[:, None], self.snp_cells
        frequency = self.snp_frequency[0]
        seen = ((cells.least[:, 0] > 0) & (cells.most[:, 0] < ploidy)).sum(axis=1)
        expected = ((1 - frequency**ploidy - (1 - frequency) ** ploidy) * self.snp_typed[:, 0]).sum(axis=1)
        shown = np.append(self.cells["shown"], 0)[self.cell] * (ploidy == 2)
        seen += (shown > 1).sum(axis=1)
        expected += (shown > 0) @ (1 - np.bincount(self.marker, self.frequency**2, len(self.nulls)))
        return (seen + 0.1) / (expected + 0.1)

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
        cell, cells, alleles, copies, points = self._cell_tables(replace(own, phenotype_alleles=listed))
        cells["first_point"] += len(self.points)
        genes.cell = np.vstack([self.cell[:-1], np.where(cell == NONE, NONE, cell + len(self.cells))])
        genes.cells = np.concatenate([self.cells, cells])
        genes.alleles = np.concatenate([self.alleles, alleles])
        genes.copies = np.concatenate([self.copies, copies])
        genes.points = np.concatenate([self.points, points])

        if sample.population.reads is None or guest.reads is None:
            guest = replace(guest, reads=None)
        snps = pack(guest, own, sample.snps.columns, sample.snp_alleles, sample.snps.bits.shape[2] - 1)
        snp_cells = self._snp_cells(guest, own, snps, np.zeros(1, int))
        genes.snp_cells = emission.Cells(*(each.copy() for each in self.snp_cells))
        for whole, part in zip(genes.snp_cells, snp_cells, strict=True):
            whole[-1] = part[0] if part.size else 0
        last: dict[str, Any] = {
            name: np.append(getattr(sample.profiles, name)[:-1], getattr(own, name))
            for name in ("ploidy", "year_min", "year_max", "typed")
        }
        snps = replace(sample.snps, ploidy=last["ploidy"], bits=np.vstack([sample.snps.bits[:-1], snps.bits]))
        genes.sample = replace(sample, profiles=replace(sample.profiles, **last), snps=snps, separate=sample)
        genes._likelihoods = None, np.empty(0)
        vars(genes).pop("snp_typed", None)
        return genes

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

    def ssr_markers(self, rates: Rates) -> ssr.Markers:
        doubling = np.zeros((PLOIDIES, transmission.MAX_GAMETE + 1))
        for ploidy, size in np.ndindex(doubling.shape):
            doubling[ploidy, size] = transmission.doubling(ploidy, size, rates.double_reduction) * (size < 4)
        return ssr.Markers(
            cell=self.cell,
            cells=self.cells,
            alleles=self.alleles,
            copies=self.copies,
            points=self.points,
            first_allele=self.first_allele,
            frequency=self.with_null(self.frequency, rates.null),
            stray=self.with_null(self.slipped, rates.null),
            subgenome=rates.subgenome,
            disomic=bool(rates.subgenome.any()),
            doubling=doubling,
            error=rates.ssr_error,
            error_kinds=parameters.ERROR_KINDS,
            power=parameters.ssr_power(len(self.nulls)),
        )

    def likelihoods(self, typing: emission.Typing, plants: np.ndarray | None = None) -> np.ndarray:
        """`snp.Markers.cells`, for all plants or with only these filled in."""
        known, found = self._likelihoods
        if known is typing:
            return found
        ploidy, (sets, snps) = self.sample.profiles.ploidy, self.snp_sets.shape
        mixed = np.flatnonzero(typing.blend)
        found = np.zeros((len(ploidy) + len(mixed), sets, self.copies_held + 1, snps), np.float32)
        wanted = np.arange(len(ploidy)) if plants is None else np.unique(plants[plants != NONE])
        alike = [wanted[ploidy[wanted] == level] for level in np.unique(ploidy[wanted].clip(2))]

        at_random = self._drawn_at_random

        def work_out(some: np.ndarray) -> None:
            level = ploidy[some[0]]
            usual = at_random[level, :, : level + 1]
            found[some, :, : level + 1] = emission.likelihoods(self.snp_cells, typing, some, usual)

        parts = [each[rows] for each in alike for rows in blocks(len(each), 32 * found[0].size)]
        list(on_threads(work_out, parts if snps else []))
        # As a parent a mixed sample is taken as it is, or it would fit any child.
        for row, plant in enumerate(mixed, len(ploidy)):
            own = slice(None), slice(ploidy[plant] + 1)
            found[row][own] = emission.blended(
                found[plant][own], typing.blend[plant], at_random[ploidy[plant]][own]
            )
        if plants is None:
            self._likelihoods = typing, found
        return found

    @cached_property
    def _drawn_at_random(self) -> np.ndarray:
        sets, snps = self.snp_sets.shape
        table = np.zeros((self.copies_held + 1, sets, self.copies_held + 1, snps), np.float32)
        for draws in range(len(table)):
            table[draws, :, : draws + 1] = transmission.binomial(self.snp_frequency, draws)
        return table

    def snp_markers(self, rates: Rates, plants: np.ndarray | None = None) -> snp.Markers:
        """Given `plants`, only their cells may be read."""
        usual, disomy = self._drawn_at_random, self._drawn_at_random[:0]
        if size := max(rates.disomic_gametes.shape[1] - 1, 0):
            usual = usual.copy()
            usual[size, :, : size + 1] = rates.disomic_gametes
            usual[2 * size, :, : 2 * size + 1] = transmission.fused(
                rates.disomic_gametes, rates.disomic_gametes
            )
            disomy = (usual[: 2 * size + 1] + 1e-20) / (self._drawn_at_random[: 2 * size + 1] + 1e-20)
        typing, as_child = rates.typing, np.arange(len(self.sample))
        mixed = np.flatnonzero(typing.blend)
        as_child[mixed] = len(as_child) + np.arange(len(mixed))
        loss = typing.sample_loss / (1 + typing.sample_loss) * (1 - rates.inbreeding)
        return snp.Markers(
            cells=self.likelihoods(typing, plants),
            as_child=as_child,
            doubt=np.minimum(typing.noise + loss, 2 * parameters.EXCLUDED),
            typed=self.sample.snps.typed > 0 if self.snps else np.zeros(len(self.sample), bool),
            crowded=self.sample.profiles.ploidy % 2 == 1,
            usual=usual,
            segregation=transmission.segregation(self.copies_held, rates.double_reduction),
            disomy=disomy,
            power=float(rates.power),
        )

    def _cell_tables(self, profiles: Profiles) -> tuple[np.ndarray, ...]:
        """`cell`, `cells`, `alleles`, `copies` and `points` of `ssr.Markers`."""
        width = max(self.copies_held, 6) + 1  # a cell that shows more alleles counts as not typed
        ploidy, listed = profiles.phenotype_ploidy, profiles.phenotype_alleles
        first, entries = first_copies(listed), (listed >= 0).sum(axis=1)
        shown = first.sum(axis=1)
        rows, places = np.nonzero(listed >= 0)
        place = (np.cumsum(first, axis=1) - 1)[rows, places].clip(max=width - 1)
        alleles = np.full((len(listed), width), NONE, np.int32)
        alleles[rows, place] = listed[rows, places] + self.first_allele[profiles.phenotype_marker[rows]]
        copies = np.zeros((len(listed), width), np.int8)
        np.add.at(copies, (rows, place), 1)
        # Laboratories write a diploid's lone peak twice, and more entries than copies cannot be a dosage.
        vague = (entries > ploidy) | ((ploidy == 2) & (shown == 1))
        copies[vague] = copies[vague].clip(max=1)
        half_called = profiles.phenotype_half_called & (copies.sum(axis=1) < ploidy)
        dosage = (copies.sum(axis=1) == ploidy) & ((copies + 1).prod(axis=1) <= ssr.MAX_POINTS)
        kinds = [ssr.SURPLUS, ssr.HALF_CALLED, ssr.DOSAGE]
        kind = np.select([shown > ploidy, half_called, dosage], kinds, ssr.PRESENCE)
        outline = copies @ PLOIDIES ** np.arange(width) * 4 + kind
        _, example, pattern = np.unique(outline, return_index=True, return_inverse=True)
        points = [ssr.points_of(kind[row], tuple(copies[row][copies[row] > 0].tolist())) for row in example]
        lengths = np.array([len(each) for each in points], int)
        cells = np.zeros(len(listed), ssr.CELL)
        cells["kind"] = kind
        cells["shown"] = shown.clip(max=width)
        cells["first_point"] = (np.cumsum(lengths) - lengths)[pattern]
        cells["points"] = lengths[pattern]
        cell = np.where(np.append(shown <= width, False)[profiles.phenotype], profiles.phenotype, NONE)
        flat = np.array([row for each in points for row in each], ssr.POINT)
        return cell.astype(np.int32), cells, alleles, copies, flat

"""The full genotypes that a cell may hide, how likely each is, and the allele frequencies behind that."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from math import comb, factorial

import numpy as np

from ...errors import InputError
from ...linkage import DOSAGE_PATTERNS
from ...population import MAX_LISTED_PLOIDY
from .profiles import Profiles, first_copies, groups

_MAX_GENOTYPES = 300  # a cell that could be more genotypes than this says next to nothing


@dataclass(frozen=True)
class Dosages:
    """One row per phenotype and full genotype, by phenotype. A phenotype without rows counts as not typed."""

    phenotype: np.ndarray
    alleles: np.ndarray  # (rows, MAX_LISTED_PLOIDY), ascending, padded with -1

    def only(self, keep: np.ndarray) -> Dosages:
        return Dosages(self.phenotype[keep], self.alleles[keep])

    def normalised(self, weight: np.ndarray) -> np.ndarray:
        """The weights as shares of their phenotype's."""
        return weight / np.bincount(self.phenotype, weight)[self.phenotype]


def possible_dosages(profiles: Profiles, nulls: bool) -> Dosages:
    """The paper's C1-C9 at any ploidy. With `nulls`, a copy that was not seen may be a null allele."""
    listed = profiles.phenotype_alleles.copy()
    allele_count = (np.diff(profiles.first_allele) - 1)[profiles.phenotype_marker]
    if nulls and listed.shape[1] > 1:
        # Laboratories write a diploid's lone peak twice; at a two-allele marker it is a measured dosage.
        twice = (listed[:, 0] == listed[:, 1]) & ((listed >= 0).sum(axis=1) == 2)
        listed[twice & (profiles.phenotype_ploidy == 2) & (allele_count > 2), 1] = -1
    first = first_copies(listed)
    shape = np.column_stack(
        [
            profiles.phenotype_ploidy,
            np.minimum((listed >= 0).sum(axis=1), 32),
            first[:, :32] @ (1 << np.arange(min(32, first.shape[1]))),
            allele_count * profiles.phenotype_half_called,
        ]
    )
    phenotypes, genotypes = [np.empty(0, int)], [np.empty((0, MAX_LISTED_PLOIDY), int)]
    for rows in groups(shape @ [1, 1 << 4, 1 << 10, 1 << 42]):
        ploidy, entries, _, any_of = shape[rows[0]].tolist()
        if ploidy > MAX_LISTED_PLOIDY:
            continue
        # Columns to pick from: the cell's entries, the null allele, and for a half call every allele.
        source = np.column_stack(
            [listed[rows, :entries], allele_count[rows], np.tile(np.arange(any_of), (len(rows), 1))]
        )
        fillers = np.arange(any_of) + entries + 1 if any_of else np.flatnonzero(first[rows[0]])
        picks = _picks(ploidy, entries, fillers.tolist() + [entries] * nulls)
        full = np.sort(source[:, picks], axis=2).reshape(-1, ploidy)
        phenotypes.append(np.repeat(rows, len(picks)))
        genotypes.append(np.pad(full, ((0, 0), (0, MAX_LISTED_PLOIDY - ploidy)), constant_values=-1))
        if entries > ploidy:
            distinct = np.unique(np.column_stack([phenotypes[-1], genotypes[-1]]), axis=0)
            phenotypes[-1], genotypes[-1] = distinct[:, 0], distinct[:, 1:]
    phenotype = np.concatenate(phenotypes)
    order = np.argsort(phenotype, kind="stable")
    return Dosages(phenotype[order], np.concatenate(genotypes)[order])


def _picks(ploidy: int, entries: int, fillers: list[int]) -> np.ndarray:
    """Which columns make up each genotype. Of a cell with too many alleles, any may be the stray one."""
    free = ploidy - entries
    if (comb(entries, ploidy) if free < 0 else comb(len(fillers) + free - 1, free)) > _MAX_GENOTYPES:
        return np.empty((0, ploidy), int)
    if free < 0:
        return np.array(list(combinations(range(entries), ploidy)))
    return np.array([(*range(entries), *rest) for rest in combinations_with_replacement(fillers, free)])


def hardy_weinberg(alleles: np.ndarray, first_allele: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """The chance of drawing each ascending, padded row of alleles from the population."""
    return orderings(alleles) * np.append(frequency, 1)[_numbered(alleles, first_allele)].prod(axis=1)


def _numbered(alleles: np.ndarray, first_allele: np.ndarray) -> np.ndarray:
    return np.where(alleles >= 0, alleles + first_allele[:, None], -1)


def orderings(alleles: np.ndarray) -> np.ndarray:
    """The multinomial coefficient of each row."""
    run = np.ones(len(alleles))
    ways = np.array([factorial(size) for size in range(MAX_LISTED_PLOIDY + 1)], float)[
        (alleles >= 0).sum(axis=1)
    ]
    for previous, current in zip(alleles.T, alleles.T[1:], strict=False):
        run = np.where((current == previous) & (current >= 0), run + 1, 1)
        ways /= run
    return ways


def null_copies(profiles: Profiles, dosages: Dosages) -> np.ndarray:
    null = (np.diff(profiles.first_allele) - 1)[profiles.phenotype_marker[dosages.phenotype]]
    return (dosages.alleles == null[:, None]).sum(axis=1)


def allele_frequencies(profiles: Profiles, dosages: Dosages, counts: np.ndarray, rounds: int) -> np.ndarray:
    """Frequencies of the visible alleles, by EM over the unknown dosages; nulls get 0."""
    dosages = dosages.only(counts[dosages.phenotype] > 0)
    starts, width = profiles.first_allele, int(profiles.ploidy.max(initial=0))
    numbered = _numbered(dosages.alleles[:, :width], starts[profiles.phenotype_marker[dosages.phenotype]])
    columns = np.ascontiguousarray(numbered.T) + 1  # 0 stands for padding
    marker = np.repeat(np.arange(len(profiles.markers)), np.diff(starts))
    pseudocount = np.full(starts[-1], 0.5)
    pseudocount[starts[1:] - 1] = 0
    ways, frequency = orderings(dosages.alleles), np.ones(starts[-1])
    for _ in range(rounds):
        chance = ways * np.append(1, frequency)[columns].prod(axis=0)
        share = dosages.normalised(chance) * counts[dosages.phenotype]
        copies = pseudocount + sum(np.bincount(column, share, starts[-1] + 1)[1:] for column in columns)
        frequency = copies / np.maximum(np.bincount(marker, copies), 1e-9)[marker]
    return frequency


def flat_weights(profiles: Profiles, dosages: Dosages, given: dict[str, dict[str, float]]) -> np.ndarray:
    """The paper's π, not yet normalised: uniform, but for the patterns given per marker or for `*`."""
    if unknown := set(given) - {"*", *profiles.markers}:
        raise InputError(f"Dosage weights name {min(unknown)}, which is not a marker of this collection.")
    weight = np.ones(len(dosages.phenotype))
    if not given:
        return weight
    outline = np.where(dosages.alleles >= 0, 1 + first_copies(dosages.alleles), 0)
    marker = profiles.phenotype_marker[dosages.phenotype]
    for pattern in (pattern for group in DOSAGE_PATTERNS for pattern in group):
        wanted = [step for copies in pattern for step in [2] + [1] * (int(copies) - 1)]
        rows = (outline == wanted + [0] * (MAX_LISTED_PLOIDY - len(wanted))).all(axis=1)
        pi = [{**given.get("*", {}), **given.get(name, {})}.get(pattern, 1.0) for name in profiles.markers]
        weight[rows] = np.array(pi)[marker[rows]]
    # A stated dosage outranks a weight of zero.
    return np.where(np.bincount(dosages.phenotype, weight)[dosages.phenotype] > 0, weight, 1.0)

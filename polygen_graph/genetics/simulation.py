"""Collections with a known pedigree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..population import MAX_LISTED_PLOIDY, MIN_PLOIDY, Population

_FIRST_YEAR, _YEARS, _YEARS_TO_FLOWER, _YEARS_IN_FASHION = 1800, 100, 2, 30
_ODD_PLOIDY_FERTILITY = 0.25
_MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Simulation:
    """`truth` has `id`, `parent1` and `parent2`, empty for a parent that is not in the population.

    `everyone` and `pedigree` hold every plant ever bred, lost ones too, with exact genotypes.
    """

    population: Population
    truth: pd.DataFrame
    everyone: Population
    pedigree: pd.DataFrame


def simulate(
    plants: int,
    markers: int = 20,
    ploidies: Sequence[int] = (2, 3, 4),
    *,
    lost: float = 0.3,
    error_rate: float = 0.01,
    missing: float = 0.03,
    founders: float = 0.1,
    alleles: tuple[int, int] = (8, 20),
    dosage: bool = False,
    seed: int = 0,
) -> Simulation:
    """A century of breeding in which some parents are favorites, recent ones most of all.

    `plants` remain once the share `lost` of all plants is gone. A mistyped cell loses an allele, and half of
    the time gains a random one. Cells list distinct alleles, or every copy with `dosage`.
    """
    _check(plants, markers, ploidies, lost=lost, error_rate=error_rate, missing=missing, founders=founders)
    random = np.random.default_rng(seed)
    bred = round(plants / (1 - lost))
    year = _FIRST_YEAR + np.sort(random.integers(_YEARS, size=bred))
    counts = random.integers(alleles[0], alleles[1] + 1, markers)
    frequencies = [random.dirichlet(np.ones(count)) for count in counts]
    ploidy, parents, genotypes = _breed(random, year, frequencies, sorted(set(ploidies)), founders)

    ids = np.array([f"P{number:0{len(str(bred))}}" for number in random.permutation(bred) + 1], object)
    names = [f"M{marker + 1}" for marker in range(markers)]
    kept = random.permutation(bred)[:plants]
    kept = kept[np.argsort(ids[kept])]
    seen = _observe(random, genotypes[kept], counts, dosage, error_rate, missing)

    def population(rows: np.ndarray, cells: np.ndarray) -> Population:
        facts = {"ploidy": ploidy[rows], "year_min": year[rows], "year_max": year[rows]}
        return Population.build(list(ids[rows]), names, _text(cells), **facts)

    named = np.append(ids, "")[parents]
    pedigree = pd.DataFrame({"id": ids, "parent1": named[:, 0], "parent2": named[:, 1]})
    present = np.where(np.isin(parents, kept), named, "")[kept]
    present = np.where((present[:, :1] == ""), present[:, ::-1], present)
    truth = pd.DataFrame({"id": ids[kept], "parent1": present[:, 0], "parent2": present[:, 1]})
    return Simulation(population(kept, seen), truth, population(np.arange(bred), genotypes), pedigree)


def _check(plants: int, markers: int, ploidies: Sequence[int], **shares: float) -> None:
    if plants < 1 or markers < 1:
        raise InputError("A simulation needs at least one plant and one marker.")
    if not ploidies or not all(MIN_PLOIDY <= ploidy <= MAX_LISTED_PLOIDY for ploidy in ploidies):
        raise InputError(f"Give ploidies from {MIN_PLOIDY} to {MAX_LISTED_PLOIDY}.")
    for name, share in shares.items():
        if not 0 <= share < 1:
            raise InputError(f"--{name.replace('_', '-')} is {share}. Give a share from 0 to below 1.")
    if plants * markers / (1 - shares["lost"]) > _MAX_CELLS:
        raise InputError(
            f"A simulation holds {_MAX_CELLS:,} cells at the most. Ask for fewer plants or markers."
        )


def _breed(
    random: np.random.Generator,
    year: np.ndarray,
    frequencies: list[np.ndarray],
    levels: list[int],
    founders: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ploidy, parents, and (plants, markers, MAX_LISTED_PLOIDY) alleles padded with -1."""
    founder_share = np.array([_ODD_PLOIDY_FERTILITY if level % 2 else 1 for level in levels])
    ploidy = random.choice(levels, len(year), p=founder_share / founder_share.sum())
    draws = [random.choice(len(shares), (len(year), MAX_LISTED_PLOIDY), p=shares) for shares in frequencies]
    genotypes = np.where(
        np.arange(MAX_LISTED_PLOIDY) < ploidy[:, None, None], np.stack(draws, axis=1), -1
    ).astype(np.int16)
    parents, appeal = np.full((len(year), 2), -1), random.lognormal(0, 1, len(year))
    for now in np.unique(year):
        grown = np.searchsorted(year, now - _YEARS_TO_FLOWER, side="right")
        children = np.flatnonzero((year == now) & (random.random(len(year)) >= founders))
        if grown < 2:
            continue
        weight = appeal[:grown] * np.exp((year[:grown] - now) / _YEARS_IN_FASHION)
        weight *= np.where(ploidy[:grown] % 2, _ODD_PLOIDY_FERTILITY, 1)
        for _ in range(20):  # a cross that fails is tried again; the plants left over are founders
            pair = random.choice(grown, (len(children), 2), p=weight / weight.sum())
            size = (ploidy[pair] + random.integers(2, size=pair.shape)) // 2
            takes = (pair[:, 0] != pair[:, 1]) & np.isin(size.sum(axis=1), levels)
            takes &= (size[:, 0] == size[:, 1]) | (random.random(len(pair)) < 0.5)
            born, children = children[takes], children[~takes]
            parents[born], ploidy[born] = pair[takes], size[takes].sum(axis=1)
            genotypes[born] = _fertilise(random, genotypes[pair[takes]], size[takes])
    return ploidy, parents, genotypes


def _fertilise(random: np.random.Generator, parents: np.ndarray, size: np.ndarray) -> np.ndarray:
    shuffled = np.take_along_axis(parents, np.argsort(random.random(parents.shape) + (parents < 0)), axis=3)
    gametes = np.where(np.arange(MAX_LISTED_PLOIDY) < size[:, :, None, None], shuffled, -1)
    return -np.sort(-np.concatenate([gametes[:, 0], gametes[:, 1]], axis=2))[:, :, :MAX_LISTED_PLOIDY]


def _observe(
    random: np.random.Generator,
    genotypes: np.ndarray,
    counts: np.ndarray,
    dosage: bool,
    errors: float,
    missing: float,
) -> np.ndarray:
    seen = genotypes.copy() if dosage else _distinct(genotypes)
    plant, marker = np.nonzero(random.random(seen.shape[:2]) < errors)
    dropped = np.argmax(random.random((len(plant), MAX_LISTED_PLOIDY)) * (seen[plant, marker] >= 0), axis=1)
    gains = dosage | (random.random(len(plant)) < 0.5)
    seen[plant, marker, dropped] = np.where(gains, random.integers(counts[marker]), -1)
    seen[random.random(seen.shape[:2]) < missing] = -1
    return seen if dosage else _distinct(seen)


def _distinct(cells: np.ndarray) -> np.ndarray:
    cells = np.sort(cells)
    return np.where(np.diff(cells, prepend=-1) == 0, -1, cells)


def _text(cells: np.ndarray) -> np.ndarray:
    rows = np.sort(cells).reshape(-1, MAX_LISTED_PLOIDY)
    _, first, which = np.unique(
        (rows + 1) @ 1024 ** np.arange(MAX_LISTED_PLOIDY), return_index=True, return_inverse=True
    )
    texts = ["/".join(str(100 + 2 * allele) for allele in row if allele >= 0) for row in rows[first].tolist()]
    return np.array(texts, object)[which]

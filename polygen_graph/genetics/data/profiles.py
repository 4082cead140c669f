"""A population's text as arrays, in an order that does not depend on the order of its rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...phrases import labelled
from ...population import MAX_PLOIDY, UNCALLED, Population, allele_order, blocks
from .ploidy import infer_ploidy

MAX_ALLELES = 1000
PLOIDIES = MAX_PLOIDY + 1  # the length of a table by ploidy
_FOR_PLOIDY = 300  # markers: enough to tell a ploidy


@dataclass(frozen=True)
class Profiles:
    """Typed real plants by id, then those with no profile, then virtual ones.

    A *phenotype* is a distinct marker, cell and ploidy.
    Alleles are numbered within their marker, by size; the number after the last is its null allele.
    """

    ids: np.ndarray
    given_names: np.ndarray  # empty where there is none
    markers: list[str]
    alleles: list[list[str]]
    ploidy: np.ndarray
    ploidy_inferred: np.ndarray
    year_min: np.ndarray  # -inf when unknown
    year_max: np.ndarray  # +inf when unknown
    virtual: np.ndarray
    row: np.ndarray  # in the population
    typed: np.ndarray  # the number of the population's markers at which each plant is typed
    phenotype: np.ndarray  # (plants, markers); -1 when not typed
    phenotype_marker: np.ndarray
    phenotype_ploidy: np.ndarray
    phenotype_alleles: np.ndarray  # (phenotypes, width), ascending, padded with -1
    phenotype_half_called: np.ndarray

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.ids, dtype=object)

    @cached_property
    def first_allele(self) -> np.ndarray:
        """Where each marker starts in an array over all alleles, nulls included."""
        return np.cumsum([0] + [len(names) + 1 for names in self.alleles])

    def counts(self, plants: np.ndarray) -> np.ndarray:
        """How often each phenotype occurs among these plants."""
        return np.bincount(self.phenotype[plants].ravel() + 1, minlength=len(self.phenotype_marker) + 1)[1:]

    def label(self, plant: int) -> str:
        """For sentences: the plant's name with its id, or the id alone."""
        return labelled(self.ids[plant], self.given_names[plant])

    def names(self, plants: np.ndarray) -> np.ndarray:
        """The ids of these plants; empty for -1."""
        return np.append(self.ids, "")[plants]


def encode(population: Population, columns: np.ndarray | None = None) -> Profiles:
    """With the cells of all markers, or of those in these columns."""
    plants, markers = population.plants, len(population.marker_table)
    ids, virtual = plants.index.to_numpy(object), plants["virtual"].to_numpy(bool)
    counts = np.concatenate(
        [[], *(np.count_nonzero(population.calls.codes[rows], axis=1) for rows in blocks(len(ids), markers))]
    ).astype(int)
    keys = list(zip(np.where(virtual, 2, counts == 0).tolist(), map(len, ids), ids, strict=True))
    order = np.array(sorted(range(len(ids)), key=keys.__getitem__), dtype=int)
    shown = np.arange(markers) if columns is None else columns
    cell, marker, listed, half_called, alleles = _cells(population, order, shown)

    stated = plants["ploidy"].to_numpy(int)[order]
    ploidy, real = stated.copy(), ~virtual[order]
    if not stated.all():
        spread = np.union1d(shown, np.linspace(0, markers, min(markers, _FOR_PLOIDY), False, dtype=int))
        cells = (cell, marker, listed, half_called) if columns is None else _cells(population, order, spread)
        ploidy[real] = infer_ploidy(stated[real], cells[0][real], *cells[1:4])
        ploidy[(ploidy == 0) & (counts[order] > 0)] = (
            np.bincount(ploidy[ploidy > 0], minlength=3)[2:].argmax() + 2
        )

    typed = (listed[:, 0] >= 0)[cell]
    numbers, distinct = pd.factorize((cell * PLOIDIES + ploidy[:, None])[typed], sort=True)
    phenotype = np.full(cell.shape, -1, np.int32)
    phenotype[typed] = numbers
    return Profiles(
        ids=ids[order],
        given_names=plants["name"].fillna("").to_numpy(object)[order],
        markers=population.marker_table.index[shown].tolist(),
        alleles=alleles,
        ploidy=ploidy,
        ploidy_inferred=(stated == 0) & (ploidy > 0),
        year_min=plants["year_min"].astype(float).fillna(-np.inf).to_numpy()[order],
        year_max=plants["year_max"].astype(float).fillna(np.inf).to_numpy()[order],
        virtual=virtual[order],
        row=order,
        typed=counts[order],
        phenotype=phenotype,
        phenotype_marker=marker[distinct // PLOIDIES],
        phenotype_ploidy=distinct % PLOIDIES,
        phenotype_alleles=listed[distinct // PLOIDIES],
        phenotype_half_called=half_called[distinct // PLOIDIES],
    )


def _cells(
    population: Population, order: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, list[list[str]]]:
    """Each plant's cell number at each marker; per cell its marker, alleles and half call; allele names."""
    grid = population.calls.codes.take(columns, axis=1)[order]
    text_numbers, codes = pd.factorize(grid.ravel())
    texts = population.calls.cells[codes]
    names, ranks, uncalled = parsed(texts.tolist())

    marker_and_text = np.arange(grid.shape[1]) * len(texts) + text_numbers.reshape(grid.shape)
    cell, distinct = pd.factorize(marker_and_text.ravel(), sort=True)
    marker, text = np.divmod(distinct, max(1, len(texts)))

    present = ranks[text] >= 0
    marker_and_rank = marker[:, None] * len(names) + ranks[text]
    known = np.unique(marker_and_rank[present])
    starts = np.searchsorted(known, np.arange(grid.shape[1] + 1) * len(names))
    listed = np.where(present, np.searchsorted(known, marker_and_rank) - starts[marker, None], -1)
    alleles = [
        [names[number % len(names)] for number in known[starts[m] : starts[m + 1]].tolist()]
        for m in range(grid.shape[1])
    ]
    for name, seen in zip(population.marker_table.index[columns], alleles, strict=True):
        if len(seen) > MAX_ALLELES:
            raise InputError(
                f"Marker {name} has {len(seen)} alleles; the limit is {MAX_ALLELES}. "
                "Bin raw sizes into alleles, or leave the column out."
            )
    return cell.reshape(grid.shape), marker, listed, uncalled[text], alleles


def parsed(texts: list[str]) -> tuple[list[str], np.ndarray, np.ndarray]:
    """All allele names in order; by text, its alleles' numbers, ascending and padded, and its half call."""
    counts = np.array([text.count("/") + 1 for text in texts], int)
    entry, spellings = pd.factorize(np.array("/".join(texts).split("/")[: counts.sum()], object))
    names = sorted(set(spellings) - {"", UNCALLED}, key=allele_order)
    row, rank = np.repeat(np.arange(len(texts)), counts), pd.Index(names, dtype=object).get_indexer(spellings)
    ranks = np.full((len(texts), counts.max(initial=1)), len(names))
    ranks[row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]] = np.where(
        rank < 0, len(names), rank
    )[entry]
    ranks.sort()
    uncalled = np.bincount(row, (spellings == UNCALLED)[entry], len(texts)) > 0
    return names, np.where(ranks < len(names), ranks, -1), uncalled


def with_guest(profiles: Profiles) -> Profiles:
    """With a last plant that is untyped and has no id. A sample from outside may take its place."""
    added = {
        "ids": "\0",
        "given_names": "",
        "ploidy": 2,
        "ploidy_inferred": False,
        "virtual": True,
        "row": 0,
        "typed": 0,
    }
    added |= {"year_min": -np.inf, "year_max": np.inf}
    columns: dict[str, Any] = {
        name: np.append(getattr(profiles, name), np.array([value], getattr(profiles, name).dtype))
        for name, value in added.items()
    }
    return replace(
        profiles, phenotype=np.pad(profiles.phenotype, ((0, 1), (0, 0)), constant_values=-1), **columns
    )


def first_copies(alleles: np.ndarray) -> np.ndarray:
    """Marks the first copy of each allele in ascending rows padded with -1."""
    return (alleles >= 0) & (np.diff(alleles, axis=1, prepend=-1) != 0)


def groups(key: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of each distinct key."""
    order = np.argsort(key, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(key[order])) + 1)

"""What curators know: plants, marker profiles and recorded parents."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

MIN_PLOIDY, MAX_PLOIDY = 2, 6
UNCALLED = "?"
RECORD_COLUMNS = ["child", "parent1", "parent2", "source", "text"]

_PLANT_DEFAULTS: dict[str, Any] = {
    "name": "",
    "ploidy": 0,
    "year_min": math.nan,
    "year_max": math.nan,
    "synonyms": None,
    "passport": None,
    "virtual": False,
    "inference": None,
}


@dataclass(frozen=True)
class Population:
    """Plants in input order.

    `plants` is indexed by id (text):

    - `name`: empty when there is none.
    - `ploidy`: 0 when unknown.
    - `year_min`, `year_max`: equal for an exact year, NaN for an open end.
    - `synonyms`: `{synonym: source}`, or None.
    - `passport`: `{source: {field: text}}`, or None.
    - `virtual`, `inference`: whether the plant was inferred, and then a JSON-able dict that says from what.

    `genotypes` has the same index and a column per marker. A cell is text made by `cell_text`: `120/124`
    lists alleles seen (as many as the ploidy: a known dosage), `120/?` is half-called, empty is not typed.

    `records` holds recorded parents as ids, a row per child and source: `parent1` is the mother where the
    source says so, an unknown parent is empty, and `text` is the source's own wording.
    """

    plants: pd.DataFrame
    genotypes: pd.DataFrame
    records: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=RECORD_COLUMNS, dtype=object))

    @classmethod
    def build(
        cls, ids: Sequence[str], markers: Sequence[str] = (), cells: Any = None, **columns: Any
    ) -> Population:
        """A population from a plants × markers array of cells; columns not given are unknown."""
        index = pd.Index(list(ids), name="id", dtype=object)
        plants = pd.DataFrame({**_PLANT_DEFAULTS, **columns}, index=index)
        plants = plants.astype({"ploidy": int, "year_min": float, "year_max": float, "virtual": bool})
        shape = (len(index), len(markers))
        grid = np.full(shape, "", object) if cells is None else np.asarray(cells, object).reshape(shape)
        return cls(plants, pd.DataFrame(grid, index=index, columns=list(markers), dtype=object))

    def __len__(self) -> int:
        return len(self.plants)

    @property
    def markers(self) -> list[str]:
        return list(self.genotypes.columns)

    def only(self, keep: Any) -> Population:
        """The plants under a boolean mask, with the records that concern only them."""
        plants = self.plants[keep]
        named = self.records[["child", "parent1", "parent2"]].isin({*plants.index, ""}).all(axis=1)
        return Population(plants, self.genotypes[keep], self.records[named])

    def plus(self, other: Population) -> Population:
        """This population followed by new plants typed at the same markers."""
        plants = pd.concat([self.plants, other.plants])
        return Population(plants, pd.concat([self.genotypes, other.genotypes]), self.records)


def allele_order(allele: str) -> tuple[int, float, str]:
    """Sort key: sizes ascending, then names, then the uncalled allele."""
    if allele.replace(".", "", 1).isdecimal():
        return (0, float(allele), allele)
    return (2 if allele == UNCALLED else 1, 0.0, allele)


def cell_text(alleles: Iterable[str]) -> str:
    """The one spelling of a cell. A cell with no called allele is not typed."""
    ordered = sorted(alleles, key=allele_order)
    return "/".join(ordered) if ordered and ordered[0] != UNCALLED else ""


def year_text(year_min: float, year_max: float) -> str:
    """`1850`, `1850-1855`, `before 1867`, `after 1900` or empty; `before` and `after` exclude their year."""
    if math.isnan(year_min):
        return "" if math.isnan(year_max) else f"before {int(year_max) + 1}"
    if math.isnan(year_max):
        return f"after {int(year_min) - 1}"
    return str(int(year_min)) if year_min == year_max else f"{int(year_min)}-{int(year_max)}"

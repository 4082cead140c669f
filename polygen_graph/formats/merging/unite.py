"""Rows that describe the same plant, made into one. Replicates, files and imports all meet here."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...population import UNCALLED, Population, year_text
from ..cells.words import fold


class Conflict(NamedTuple):
    id: str
    field: str
    stored: str
    new: str
    position: int = -1  # of the row that disagrees
    is_cell: bool = False

    def __str__(self) -> str:
        return f"{self.field} of {self.id} is {self.stored}, then {self.new}"


def is_typed(population: Population) -> np.ndarray:
    cells = population.genotypes.to_numpy(object)
    typed = np.asarray(cells[:, :1].astype(bool).any(axis=1))  # the first marker settles most plants
    typed[~typed] = cells[~typed].astype(bool).any(axis=1)
    return typed


def stack(parts: Sequence[Population]) -> Population:
    """The parts' rows one after another, ids repeating, with all their markers and records."""
    markers = list(dict.fromkeys(marker for part in parts for marker in part.markers))
    places = pd.Index(markers, dtype=object)
    plants = pd.concat([part.plants for part in parts])
    cells, start = np.full((len(plants), len(markers)), "", object), 0
    for part in parts:
        cells[start : start + len(part), places.get_indexer(part.markers)] = part.genotypes.to_numpy(object)
        start += len(part)
    plants.index = pd.Index(plants.index, name="id", dtype=object)
    records = pd.concat([part.records for part in parts], ignore_index=True)
    return Population(plants, pd.DataFrame(cells, plants.index, markers, dtype=object, copy=False), records)


def unite(
    rows: Population, *, replace: bool = False, gather: bool = False
) -> tuple[Population, list[Conflict]]:
    """One row per id. A later row fills gaps and sharpens values; it overrules them only with `replace`.

    A source's later passport values update its earlier ones, or with `gather` are listed beside them.
    """
    if rows.plants.index.is_unique:
        return rows, []
    union = _Union(rows, replace, gather)
    codes = pd.factorize(union.ids)[0]
    turn = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    firsts = np.flatnonzero(turn == 0)
    for number, later in pd.Series(turn).groupby(turn).indices.items():
        if number:
            union.add(firsts[codes[later]], later)
    facts = {name: values[firsts] for name, values in union.facts.items()}
    united = Population.build(union.ids[firsts], rows.markers, union.cells[firsts], **facts)
    conflicts = sorted(union.conflicts, key=lambda conflict: conflict.position)
    return Population(united.plants, united.genotypes, rows.records), conflicts


class _Union:
    def __init__(self, rows: Population, replace: bool, gather: bool) -> None:
        self.ids = rows.plants.index.to_numpy(object)
        self.markers = rows.markers
        self.cells = rows.genotypes.to_numpy(object, copy=True)
        self.facts = {str(name): column.to_numpy(copy=True) for name, column in rows.plants.items()}
        self.replace, self.gather = replace, gather
        self.conflicts: list[Conflict] = []

    def add(self, kept: np.ndarray, later: np.ndarray) -> None:
        """Fold the rows `later` into the rows `kept`."""
        self._add_names(kept, later)
        self._add_ploidies(kept, later)
        self._add_years(kept, later)
        self._add_cells(kept, later)
        for name, join in (
            ("synonyms", lambda old, new: old | new | old),
            ("passport", self._join_passports),
        ):
            values = self.facts[name]
            for to, at in zip(kept.tolist(), later.tolist(), strict=True):
                if values[at]:
                    values[to] = join(values[to], values[at]) if values[to] else values[at]

    def _settle(
        self,
        at: int,
        field: str,
        old: Any,
        new: Any,
        sharper: Any,
        show: Callable[[Any], str] = str,
        is_cell: bool = False,
    ) -> Any:
        if sharper is None:
            self.conflicts.append(Conflict(self.ids[at], field, show(old), show(new), at, is_cell))
        return new if self.replace else old if sharper is None else sharper

    def _add_names(self, kept: np.ndarray, later: np.ndarray) -> None:
        """A name that only repeats the id is no name. An archive's other name becomes a synonym."""
        names, synonyms = self.facts["name"], self.facts["synonyms"]
        differ = names[kept] != names[later]
        for to, at in zip(kept[differ].tolist(), later[differ].tolist(), strict=True):
            old, new = names[to], names[at]
            if new in ("", self.ids[at]):
                continue
            if old in ("", self.ids[to]):
                names[to] = new
            elif any(self.cells[at]) and any(self.cells[to]):
                agree = fold(new) in map(fold, [old, *(synonyms[to] or ())])
                names[to] = self._settle(at, "name", old, new, old if agree else None)
            else:
                names[to], other, row = (new, old, to) if any(self.cells[at]) else (old, new, at)
                if fold(old) != fold(new):
                    known = synonyms[to] or {}
                    synonyms[to] = known | {other: next(iter(self.facts["passport"][row] or [""]))} | known

    def _add_ploidies(self, kept: np.ndarray, later: np.ndarray) -> None:
        ploidy = self.facts["ploidy"]
        ploidy[kept] = np.where(ploidy[kept] == 0, ploidy[later], ploidy[kept])
        differ = (ploidy[later] != 0) & (ploidy[later] != ploidy[kept])
        for to, at in zip(kept[differ], later[differ], strict=True):
            ploidy[to] = self._settle(at, "ploidy", ploidy[to], ploidy[at], None)

    def _add_years(self, kept: np.ndarray, later: np.ndarray) -> None:
        low, high = self.facts["year_min"], self.facts["year_max"]
        dated = ~(np.isnan(low[later]) & np.isnan(high[later]))
        differ = dated & ((low[kept] != low[later]) | (high[kept] != high[later]))
        for to, at in zip(kept[differ].tolist(), later[differ].tolist(), strict=True):
            old, new = (low[to], high[to]), (low[at], high[at])
            sharper = old if _within(old, new) else new if _within(new, old) else None
            low[to], high[to] = self._settle(at, "year", old, new, sharper, lambda years: year_text(*years))

    def _add_cells(self, kept: np.ndarray, later: np.ndarray) -> None:
        old, new = self.cells[kept], self.cells[later]
        merged = np.where(old.astype(bool), old, new)
        for row, column in np.argwhere(new.astype(bool) & (merged != new)).tolist():
            pair = old[row, column], new[row, column]
            merged[row, column] = self._settle(
                later[row], self.markers[column], *pair, sharper_cell(*pair), is_cell=True
            )
        self.cells[kept] = merged

    def _join_passports(
        self, old: dict[str, dict[str, str]], new: dict[str, dict[str, str]]
    ) -> dict[str, Any]:
        joined = dict(old)
        for source, fields in new.items():
            before = old.get(source, {})
            joined[source] = before | fields
            for name in before.keys() & fields.keys() if self.gather else ():
                joined[source][name] = "; ".join(dict.fromkeys(f"{before[name]}; {fields[name]}".split("; ")))
        return joined


def _within(inner: tuple[float, float], outer: tuple[float, float]) -> bool:
    return (math.isnan(outer[0]) or inner[0] >= outer[0]) and (math.isnan(outer[1]) or inner[1] <= outer[1])


def sharper_cell(one: str, other: str) -> str | None:
    """The cell that says all that the other says, and perhaps more; None if they contradict each other."""
    for vague, sharp in ((other, one), (one, other)):
        few, many = vague.split("/"), sharp.split("/")
        alleles = set(few) - {UNCALLED}
        enough_copies = all(many.count(allele) >= few.count(allele) for allele in alleles)
        if enough_copies and (UNCALLED in few or alleles == set(many)):
            return sharp
    return None

"""Rows that describe the same plant, made into one. Replicates, files and imports all meet here."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...names import fold
from ...population import UNCALLED, Calls, Population, blocks, scaled_reads, year_text
from ..reading import Flag, ReadOptions
from .markers import all_markers

DISPUTED = UNCALLED  # holds the place of a cell on which replicates disagree, until all files are read
MOST_CONFLICTS = 100_000  # of cells; two arrays may disagree at millions


class Conflict(NamedTuple):
    id: str
    field: str
    stored: str
    new: str
    position: int = -1  # of the row that disagrees
    is_cell: bool = False

    def __str__(self) -> str:
        return f"{self.field} of {self.id} is {self.stored}, then {self.new}"


def unsettled(conflicts: list[Conflict], options: ReadOptions) -> list[Conflict]:
    return [conflict for conflict in conflicts if not (conflict.is_cell and options.replicates == "blank")]


def replicates_advice(conflicts: list[Conflict]) -> str:
    only_cells = all(conflict.is_cell for conflict in conflicts)
    return " If they are replicates, --replicates blank leaves such cells untyped." if only_cells else ""


def blanked_flag(conflict: Conflict, row: int) -> Flag:
    problem = f"replicates disagree ({conflict.stored}, then {conflict.new}); left untyped"
    return Flag(row, conflict.field, conflict.id, problem)


def stack(parts: Sequence[Population], replace: bool = False) -> Population:
    """The parts' rows one after another, ids repeating, with all their markers and records."""
    markers = all_markers([part.marker_table for part in parts], replace)
    cells = list(dict.fromkeys(cell for part in parts for cell in part.calls.cells))
    plants = pd.concat([part.plants for part in parts])
    codes, start = np.zeros((len(plants), len(markers)), np.min_scalar_type(len(cells) - 1)), 0
    for part in parts:
        places = markers.index.get_indexer(part.marker_table.index)
        in_a_run = len(places) and (np.diff(places) == 1).all()
        columns = slice(places[0], places[-1] + 1) if in_a_run else places
        codes[start : start + len(part), columns] = part.calls.numbered_as(cells)
        start += len(part)
    plants.index = pd.Index(plants.index, name="id", dtype=object)
    records = pd.concat([part.records for part in parts], ignore_index=True)
    whole = Population(plants, Calls(codes, np.array(cells, object)), records, markers, parts[0].clones)
    if all(part.reads is None for part in parts):
        return whole
    reads = np.concatenate([part.reads_for(whole.marker_table) for part in parts], axis=1)
    return dataclasses.replace(whole, reads=reads)


def unite(
    rows: Population, *, replace: bool = False, gather: bool = False, blank: bool = False
) -> tuple[Population, list[Conflict]]:
    """One row per id. A later row fills gaps and sharpens values; it overrules them only with `replace`.

    A source's later passport values update its earlier ones, or with `gather` are listed beside them. With
    `blank`, cells that disagree become `DISPUTED`, and reads add up.
    """
    if rows.plants.index.is_unique:
        return rows, []
    plant = pd.factorize(rows.plants.index.to_numpy(object))[0]
    turn = pd.Series(plant).groupby(plant).cumcount().to_numpy()
    firsts = np.flatnonzero(turn == 0)
    union = _Union(rows, plant, firsts, replace, gather, blank)
    for number, later in pd.Series(turn).groupby(turn).indices.items():
        if number:
            union.add(firsts[plant[later]], later)
    facts = {name: values[firsts] for name, values in union.facts.items()}
    plants = Population.build(union.ids[firsts], **facts).plants
    united = dataclasses.replace(
        rows, plants=plants, calls=Calls(union.codes, union.cells), reads=union.reads
    )
    return united, sorted(union.conflicts, key=lambda conflict: conflict.position)


class _Union:
    def __init__(
        self,
        rows: Population,
        plant: np.ndarray,
        firsts: np.ndarray,
        replace: bool,
        gather: bool,
        blank: bool,
    ) -> None:
        self.ids = rows.plants.index.to_numpy(object)
        self.markers, self.typed, self.plant = rows.markers, rows.is_typed, plant
        cells = dict.fromkeys([*rows.calls.cells, *([DISPUTED] if blank else [])])
        self.cells, self.given = np.array(list(cells), object), rows.calls.codes
        self.codes = self.given[firsts].astype(np.min_scalar_type(len(cells) - 1), copy=False)
        self.given_reads = rows.reads
        self.reads = None if rows.reads is None else rows.reads[:, firsts]
        self.facts = {str(name): column.to_numpy(copy=True) for name, column in rows.plants.items()}
        self.replace, self.gather, self.blank = replace, gather, blank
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

    def _settle(self, at: int, field: str, old: Any, new: Any, sharper: Any, show: Callable = str) -> Any:
        if sharper is None:
            self.conflicts.append(Conflict(self.ids[at], field, show(old), show(new), at))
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
            elif self.typed[at] and self.typed[to]:
                agree = fold(new) in map(fold, [old, *(synonyms[to] or ())])
                names[to] = self._settle(at, "name", old, new, old if agree else None)
            else:
                names[to], other, row = (new, old, to) if self.typed[at] else (old, new, at)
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
        kept, later = kept[self.typed[later]], later[self.typed[later]]
        self.typed[kept] = True
        for some in blocks(len(later), len(self.markers)):
            plants = self.plant[later[some]]
            old, new = self.codes[plants], self.given[later[some]]
            merged = np.where(old, old, new)
            differ = np.nonzero((merged != new) & (new > 0))
            merged[differ], clash = settle_cells(
                self.cells, old[differ], new[differ], self.replace, self.blank
            )
            for at in np.flatnonzero(clash)[: max(0, MOST_CONFLICTS - len(self.conflicts))].tolist():
                row, column = differ[0][at], differ[1][at]
                position, pair = int(later[some][row]), self.cells[[old[row, column], new[row, column]]]
                conflict = Conflict(
                    self.ids[position], self.markers[column], pair[0], pair[1], position, True
                )
                self.conflicts.append(conflict)
            self.codes[plants] = merged
            self._add_reads(plants, later[some], merged != old, merged == new)

    def _add_reads(
        self, plants: np.ndarray, later: np.ndarray, changed: np.ndarray, agreed: np.ndarray
    ) -> None:
        """Reads go with the call that stands."""
        if self.reads is None or self.given_reads is None:
            return
        old, new = self.reads[:, plants], self.given_reads[:, later]
        if self.blank:
            self.reads[:, plants] = scaled_reads(old.astype(np.uint16) + new)
        else:
            taken = changed | (agreed & new.any(axis=0) & (self.replace | ~old.any(axis=0)))
            self.reads[:, plants] = np.where(taken, new, old)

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


def settle_cells(
    cells: np.ndarray, old: np.ndarray, new: np.ndarray, replace: bool, blank: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For pairs of different codes: the code that stands, and whether the two contradict each other."""
    kinds, pairs = pd.factorize(old.astype(np.int64) * len(cells) + new)
    disputed = int(np.argmax(cells == DISPUTED)) if blank else 0
    standing, clash = np.empty(len(pairs), int), np.zeros(len(pairs), bool)
    for kind, (one, other) in enumerate(zip(*np.divmod(pairs, len(cells)), strict=True)):
        if DISPUTED in (cells[one], cells[other]):
            standing[kind] = disputed
        elif sharper := _sharper_cell(cells[one], cells[other]):
            standing[kind] = other if replace or sharper != cells[one] else one
        else:
            standing[kind], clash[kind] = other if replace else disputed or one, True
    return standing[kinds], clash[kinds]


def _sharper_cell(one: str, other: str) -> str | None:
    """The cell that says all that the other says, and perhaps more; None if they contradict each other."""
    for vague, sharp in ((other, one), (one, other)):
        few, many = vague.split("/"), sharp.split("/")
        alleles = set(few) - {UNCALLED}
        enough_copies = all(many.count(allele) >= few.count(allele) for allele in alleles)
        if enough_copies and (UNCALLED in few or alleles == set(many)):
            return sharp
    return None

"""The plants as imported, and the journal's corrections laid over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..formats.cells.values import parse_ploidy, parse_year
from ..graph.journal import Entry, standing_pairs
from ..population import CloneNotes, Population, record_frame, year_text

PARENT_FIELDS = ("parent1", "parent2")
FIELDS = ("name", "year", "ploidy", *PARENT_FIELDS)
"""What can be edited besides markers."""

RECORD_SOURCE = "correction"


def corrected(imported: Population, journal: Sequence[Entry]) -> Population:
    entries = [entry for entry in journal if entry.active]
    edits = {(entry.id, entry.field): entry.new for entry in entries if entry.action == "edit"}
    population = _with_cells(imported, {key: text for key, text in edits.items() if key[1] not in FIELDS})
    population = _with_facts(population, {key: text for key, text in edits.items() if key[1] in FIELDS[:3]})
    population = _with_former_names(
        population, [e for e in entries if (e.action, e.field) == ("edit", "name")]
    )
    population = _with_parents(population, {key: id for key, id in edits.items() if key[1] in PARENT_FIELDS})
    population = _without(population, {entry.id for entry in entries if entry.action == "remove"})
    clones = clone_notes(journal)
    return population if clones == population.clones else replace(population, clones=clones)


def following_renames(journal: Sequence[Entry], renamed: dict[str, str]) -> list[Entry]:
    """The entries, with the ids that an import has given to plants known only by name."""
    return [
        replace(
            entry,
            id=renamed.get(entry.id, entry.id),
            others=tuple(renamed.get(id, id) for id in entry.others),
            new=renamed.get(entry.new, entry.new) if entry.field in PARENT_FIELDS else entry.new,
        )
        if renamed.keys() & entry.plants
        else entry
        for entry in journal
    ]


def clone_notes(journal: Sequence[Entry]) -> CloneNotes:
    """The latest choice of a group's name comes first."""
    pairs = [entry for entry in standing_pairs(journal).values() if entry.active]
    same, different = (
        tuple((entry.id, entry.others[0]) for entry in pairs if entry.action == action)
        for action in ("same", "different")
    )
    leaders = [entry.id for entry in reversed(journal) if entry.action == "name_group" and entry.active]
    return CloneNotes(same, different, tuple(dict.fromkeys(leaders)))


def value_of(population: Population, id: str, field: str) -> str:
    """A field as an edit would write it."""
    if field in PARENT_FIELDS:
        return _recorded_parents(population, id)[field]
    row, plants = population.plants.index.get_loc(id), population.plants
    if field == "name":
        return plants["name"].iat[row]
    if field == "year":
        return year_text(plants["year_min"].iat[row], plants["year_max"].iat[row])
    if field == "ploidy":
        return str(plants["ploidy"].iat[row] or "")
    return population.calls.cells[population.calls.codes[row, population.marker_table.index.get_loc(field)]]


def _recorded_parents(population: Population, id: str) -> dict[str, str]:
    """Of the first of the plant's records that name most parents."""
    pairs = population.records.loc[population.records["child"] == id, list(PARENT_FIELDS)].to_dict("records")
    return min(pairs, key=lambda pair: [*pair.values()].count(""), default=dict.fromkeys(PARENT_FIELDS, ""))


def _with_cells(population: Population, cells: dict[tuple[str, str], str]) -> Population:
    """A curator's word overrules a cell's reads, even where it agrees with the call."""
    if population.reads is None:
        cells = {key: text for key, text in cells.items() if text != value_of(population, *key)}
    if not cells:
        return population
    table = population.marker_table.copy()
    table.loc[list({marker for _, marker in cells}), "kind"] = None  # so that new alleles are listed
    return replace(population.with_cells(cells), marker_table=table)


def _with_facts(population: Population, facts: dict[tuple[str, str], str]) -> Population:
    if not facts:
        return population
    plants = population.plants.copy()
    for (id, field), text in facts.items():
        if field == "year":
            plants.at[id, "year_min"], plants.at[id, "year_max"] = parse_year(text)
        else:
            plants.at[id, field] = parse_ploidy(text) if field == "ploidy" else text
    return replace(population, plants=plants)


def _with_former_names(population: Population, renamings: list[Entry]) -> Population:
    """They become synonyms, so that a search still finds them."""
    plants = population.plants.copy() if renamings else population.plants
    for entry in renamings:
        if entry.old not in ("", entry.id, plants.at[entry.id, "name"]):
            plants.at[entry.id, "synonyms"] = {entry.old: "former name"} | (
                plants.at[entry.id, "synonyms"] or {}
            )
    return replace(population, plants=plants) if renamings else population


def _with_parents(population: Population, parents: dict[tuple[str, str], str]) -> Population:
    """A corrected parent goes into every source's record. Those that differ on the other all stay."""
    if not parents:
        return population
    edits: dict[str, dict[str, str]] = {}
    for (id, field), parent in parents.items():
        edits.setdefault(id, {})[field] = parent if parent in population.plants.index else ""
    edited = population.records["child"].isin(edits)
    own = {id: records.to_dict("records") for id, records in population.records[edited].groupby("child")}
    rows = [row for id, fields in edits.items() for row in _corrected_records(id, own.get(id, []), fields)]
    kept = population.records[~edited]
    records = pd.concat([kept, record_frame(rows)])
    order = np.argsort(population.plants.index.get_indexer(records["child"]), kind="stable")
    return replace(population, records=records.iloc[order].reset_index(drop=True))


def _corrected_records(id: str, records: list[dict[str, str]], fields: dict[str, str]) -> list[list[str]]:
    """A record that names no more than another, in whichever order, is taken into that one."""
    kind = next((record["cross_type"] for record in records if record["cross_type"]), "")
    seen: list[set[str]] = []
    sources: dict[tuple[str, ...], str] = {}
    for record in sorted(records, key=lambda record: [record[field] for field in PARENT_FIELDS].count("")):
        named = {record[field] for field in PARENT_FIELDS} - {""}
        if not any(named <= earlier for earlier in seen):
            seen.append(named)
            sources.setdefault(tuple((record | fields)[field] for field in PARENT_FIELDS), record["source"])
    given = tuple(fields.get(field, "") for field in PARENT_FIELDS)
    sources = {pair: source for pair, source in sources.items() if pair != given} or {given: ""}
    return [
        [id, *pair, f"{source}, corrected" if len(sources) > 1 else RECORD_SOURCE, "", kind]
        for pair, source in sources.items()
        if any(pair)
    ]


def _without(population: Population, ids: set[str]) -> Population:
    """A record that names a removed plant keeps its other parent."""
    if not ids:
        return population
    records = population.records.copy()
    named = records[list(PARENT_FIELDS)].isin(ids)
    records[list(PARENT_FIELDS)] = records[list(PARENT_FIELDS)].mask(named, "")
    emptied = named.any(axis=1) & (records[list(PARENT_FIELDS)] == "").all(axis=1)
    return replace(population, records=records[~emptied]).only(~population.plants.index.isin(ids))

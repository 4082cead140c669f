"""The plants as imported, and the journal's corrections laid over them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..formats.cells.values import parse_ploidy, parse_year
from ..graph.journal import Entry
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
    population = _with_parents(population, {key: id for key, id in edits.items() if key[1] in PARENT_FIELDS})
    population = _without(population, {entry.id for entry in entries if entry.action == "remove"})
    clones = clone_notes(entries)
    return population if clones == population.clones else replace(population, clones=clones)


def with_lapses(journal: Sequence[Entry], imported: Population) -> list[Entry]:
    """Each entry with the reason, if any, why it cannot apply to these plants. It waits for their return."""
    real = set(imported.plants.index[~imported.plants["virtual"].to_numpy(bool)]) if journal else set()
    removed = {e.id for e in journal if e.action == "remove" and not (e.undone_when or e.waits_for)}

    def lapse(entry: Entry) -> str:
        if entry.waits_for:
            return "it was made for another collection, which had the same ids"
        if absent := [id for id in entry.plants if id not in real]:
            return f"{absent[0]} is not in the collection"
        if entry.action != "remove" and (gone := [id for id in entry.plants if id in removed]):
            return f"{gone[0]} was removed"
        if (
            entry.action == "edit"
            and entry.field not in FIELDS
            and entry.field not in imported.marker_table.index
        ):
            return f"the collection has no marker {entry.field}"
        return ""

    return [entry if (why := lapse(entry)) == entry.lapse else replace(entry, lapse=why) for entry in journal]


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


def clone_notes(entries: Iterable[Entry]) -> CloneNotes:
    """The last word on each pair. The latest choice of a group's name comes first."""
    verdicts, leaders = {}, []
    for entry in entries:
        if entry.action in ("same", "different"):
            verdicts[frozenset(entry.plants)] = entry
        elif entry.action == "name_group":
            leaders.append(entry.id)
    same, different = (
        tuple((entry.id, entry.others[0]) for entry in verdicts.values() if entry.action == action)
        for action in ("same", "different")
    )
    return CloneNotes(same, different, tuple(dict.fromkeys(reversed(leaders))))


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


def _with_parents(population: Population, parents: dict[tuple[str, str], str]) -> Population:
    """A corrected parentage takes the place of what every source says of that plant."""
    if not parents:
        return population
    pairs = {id: _recorded_parents(population, id) for id, _ in parents}
    for (id, field), parent in parents.items():
        pairs[id] = pairs[id] | {field: parent}
    crossed = population.records[population.records["cross_type"] != ""]
    types = dict(zip(crossed["child"], crossed["cross_type"], strict=True))
    rows = [
        [id, *pair.values(), RECORD_SOURCE, "", types.get(id, "")]
        for id, pair in pairs.items()
        if any(pair.values())
    ]
    kept = population.records[~population.records["child"].isin(pairs)]
    records = pd.concat([kept, record_frame(rows)])
    order = np.argsort(population.plants.index.get_indexer(records["child"]), kind="stable")
    return replace(population, records=records.iloc[order].reset_index(drop=True))


def _without(population: Population, ids: set[str]) -> Population:
    """A record that names a removed plant keeps its other parent."""
    if not ids:
        return population
    records = population.records.copy()
    named = records[list(PARENT_FIELDS)].isin(ids)
    records[list(PARENT_FIELDS)] = records[list(PARENT_FIELDS)].mask(named, "")
    emptied = named.any(axis=1) & (records[list(PARENT_FIELDS)] == "").all(axis=1)
    return replace(population, records=records[~emptied]).only(~population.plants.index.isin(ids))

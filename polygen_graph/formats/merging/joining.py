"""New plants and records joined to those already known."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...phrases import counted, listed
from ...population import Population, blocks, look_up, record_frame
from ..limits import check_size
from ..reading import Reading
from .markers import refuse_other_coding, spelled_as_in, without_old_alleles
from .names import Names, identify, is_entry, only_named
from .records import Record, combine, disagreements, records_of, resolve, without_cycles
from .unite import MOST_CONFLICTS, Conflict, stack, unite

CONFLICT_COLUMNS = ["id", "field", "stored", "new"]
_MOST_SUGGESTED = 2000  # names searched for close spellings
_MAPPED = ["chromosome", "position"]
_SCORED = ["ploidy", "year_min", "year_max"]


@dataclass(frozen=True)
class Merge:
    """The collection as it would be after an import.

    `conflicts` has `CONFLICT_COLUMNS`. `stale` says that genotyped plants changed in a way that scoring sees.
    `renamed` maps stored plants without a genotype to the ids of the plants that they turned out to be.
    """

    population: Population
    conflicts: pd.DataFrame
    notes: list[str]
    changed: bool
    stale: bool
    renamed: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Joined:
    population: Population
    conflicts: list[Conflict]
    aliases: dict[str, str]
    notes: list[str]


def merge(stored: Population | None, reading: Reading, replace: bool = False) -> Merge:
    """On a conflict the stored value stays, unless `replace`. Merging twice changes nothing."""
    before = Population.build([]) if stored is None else stored
    virtual = before.plants["virtual"].to_numpy(bool)
    real = before.only(~virtual) if virtual.any() else before
    joined = join(real, reading.population, "The collection", replace=replace)
    after = joined.population
    notes = [*reading.notes, *joined.notes, *_loose_ends(joined, reading.population)]
    if len(joined.conflicts) >= MOST_CONFLICTS:
        notes.append(f"Only the first {MOST_CONFLICTS:,} cells that differ are listed.")
    stale = not _same_for_scoring(real, after)
    changed = stored is None or stale or not _same(real, after)
    if not changed:
        after = before
    elif virtual.any():
        # A real plant that takes a virtual one's id displaces it; the results are stale then in any case.
        after = stack([after, before.only(virtual & ~before.plants.index.isin(after.plants.index))])
    conflicts = pd.DataFrame(
        [conflict[:4] for conflict in joined.conflicts], columns=CONFLICT_COLUMNS, dtype=object
    )
    renamed = {old: new for old, new in joined.aliases.items() if old in real.plants.index}
    return Merge(after, conflicts, list(dict.fromkeys(notes)), changed, stale, renamed)


def join(
    old: Population, new: Population, name: str, *, replace: bool = False, blank: bool = False
) -> Joined:
    """Plants joined by id, then by name; then their records. `name` is what a refusal calls the whole."""
    new = spelled_as_in(old, new)
    check_size(
        name, len(old.plants.index.union(new.plants.index, sort=False)), len({*old.markers, *new.markers})
    )
    if not (replace and supersedes(new, old)):
        refuse_other_coding(old.marker_table, new.marker_table)
    rows = stack([old, new], replace) if len(old) or old.markers else new
    plants, conflicts = unite(rows, replace=replace, blank=blank)
    aliases = identify(plants)
    if aliases:
        plants, conflicts = _unite_aliases(rows, plants.plants.index, aliases, replace, blank)
    plants, notes = without_old_alleles(plants, new) if replace else plants, _alias_notes(aliases)
    if len(rows.records):
        plants, disputed, remarks = _with_records(plants, records_of(old), records_of(new), aliases, replace)
        conflicts, notes = conflicts + disputed, notes + remarks
    return Joined(plants, conflicts, aliases, notes)


def supersedes(new: Population, old: Population) -> bool:
    """Whether every plant that was typed at the new markers is typed anew."""
    shared = old.calls.take(
        ~old.plants.index.isin(new.plants.index), old.marker_table.index.isin(new.markers)
    )
    return not shared.codes.any()


def _unite_aliases(
    rows: Population, order: pd.Index, aliases: dict[str, str], replace: bool, blank: bool
) -> tuple[Population, list[Conflict]]:
    """Give each identified row its plant's id. An archive's own id stays as a synonym."""
    old_ids = rows.plants.index.tolist()
    ids = pd.Index([aliases.get(plant, plant) for plant in old_ids], name="id", dtype=object)
    names, synonyms = (rows.plants[column].to_numpy(object, copy=True) for column in ("name", "synonyms"))
    passports = rows.plants["passport"].to_numpy(object)
    for row in np.flatnonzero(rows.plants.index.isin(aliases)):
        source = next(iter(passports[row] or [""]))
        if names[row] != old_ids[row]:
            synonyms[row] = {old_ids[row]: source} | (synonyms[row] or {})
        elif not source:
            names[row] = ""  # a mere mention as a parent names nobody
    plants = rows.plants.assign(name=names, synonyms=synonyms).set_axis(ids)
    united, conflicts = unite(dataclasses.replace(rows, plants=plants), replace=replace, blank=blank)
    return _rows(united, united.plants.index.get_indexer(order[~order.isin(aliases)])), conflicts


def _rows(population: Population, rows: np.ndarray) -> Population:
    if np.array_equal(rows, np.arange(len(population))):
        return population
    return population.take(rows)


def _alias_notes(aliases: dict[str, str]) -> list[str]:
    pairs = [f"{old} is {new}" for old, new in aliases.items()]
    return (
        [f"Matched {counted(len(pairs), 'plant')} by name or synonym: {listed(pairs, 20, '; ')}."]
        if pairs
        else []
    )


def _with_records(
    plants: Population, old: list[Record], new: list[Record], aliases: dict[str, str], replace: bool
) -> tuple[Population, list[Conflict], list[str]]:
    """Parents that no plant answers to become plants; those that no record names any more go."""
    mentions = _mere_mentions(plants, old + new)
    names = Names(plants, ~mentions)
    settled = set(plants.plants.index[plants.is_typed].tolist())
    resolved = resolve(old + new, names, aliases, settled)
    old, new = resolved[: len(old)], resolved[len(old) :]
    records, conflicts = combine(old, new, replace)
    records, notes = without_cycles(records, old)
    notes += disagreements(records, {record.child for record in new})
    parents = dict.fromkeys(parent for record in records for parent in record[1:3] if parent)
    keep = ~mentions | plants.plants.index.isin(parents)
    present = set(plants.plants.index.tolist())
    absent = [parent for parent in parents if parent not in present]
    plants = _rows(plants, np.flatnonzero(keep))
    if absent:
        plants = stack([plants, Population.build(absent, name=absent)])
    return dataclasses.replace(plants, records=record_frame(records)), conflicts, notes


def _mere_mentions(population: Population, records: list[Record]) -> np.ndarray:
    """Plants of which nothing is known but that a pedigree string names them as a parent."""
    plants = population.plants
    parsed = {parent for record in records if record.text for parent in record[1:3]}
    stated = {plant for record in records for plant in (record[:1] if record.text else record[:3])}
    return _bare(population) & plants.index.isin(parsed - stated)


def _bare(population: Population) -> np.ndarray:
    plants = population.plants
    described = plants[["ploidy", "synonyms", "passport"]].astype(bool).any(axis=1)
    dated = plants[["year_min", "year_max"]].notna().any(axis=1)
    return only_named(population) & ~(described | dated).to_numpy()


def _loose_ends(joined: Joined, new: Population) -> list[str]:
    """What the new data names that matches no genotyped plant, with the names that come close."""
    after = joined.population
    typed, ids = after.is_typed, after.plants.index
    if typed.all():
        return []
    children = {joined.aliases.get(child, child) for child in new.records["child"]}
    parents = (
        after.records.loc[after.records["child"].isin(children), ["parent1", "parent2"]].to_numpy().ravel()
    )
    unresolved = _bare(after) & ids.isin(parents) & ~ids.isin(after.records["child"])
    entries = ~typed & ~unresolved & ids.isin(new.plants.index) & (only_named(after) | is_entry(after))
    notes = []
    if unresolved.any():
        notes.append(
            "Unresolved, and kept by name without a genotype: "
            f"{counted(unresolved.sum(), 'recorded parent')}: "
            f"{listed(ids[unresolved].tolist(), 20)}."
        )
        notes += _suggestions(ids[unresolved].tolist(), Names(after, ~unresolved))
    if entries.any() and typed.any():
        notes.append(
            f"{counted(entries.sum(), 'plant')} without a genotype, kept: {listed(ids[entries].tolist())}."
        )
        notes += _suggestions(after.plants.loc[entries, "name"].tolist(), Names(after, typed))
    return notes


def _suggestions(labels: list[str], names: Names) -> list[str]:
    near = names.near(labels[:_MOST_SUGGESTED])
    notes = []
    for label in labels:
        if len(found := names.find(label)) > 1:
            notes.append(f"{label} could be any of {listed(found)}, so it joins none. Use the id.")
        elif label in near and not found:
            notes.append(
                f"Is {label} the same as {' or '.join(near[label])}? If so, correct it or add a synonym."
            )
    return notes


def _same_for_scoring(one: Population, other: Population) -> bool:
    rows, others = one.is_typed, other.is_typed
    return (
        one.markers == other.markers
        and one.plants.index[rows].tolist() == other.plants.index[others].tolist()
        and np.array_equal(
            one.plants[_SCORED].to_numpy(float)[rows],
            other.plants[_SCORED].to_numpy(float)[others],
            equal_nan=True,
        )
        and one.marker_table[_MAPPED].equals(other.marker_table[_MAPPED])
        and _same_calls(one, np.flatnonzero(rows), other, np.flatnonzero(others))
        and _same_reads(one, other)
    )


def _same_calls(one: Population, rows: np.ndarray, other: Population, others: np.ndarray) -> bool:
    in_other = (
        pd.Index(other.calls.cells, object).get_indexer(pd.Index(one.calls.cells, object)).astype(np.int32)
    )
    return all(
        np.array_equal(look_up(in_other, one.calls.codes[rows[some]]), other.calls.codes[others[some]])
        for some in blocks(len(rows), len(one.marker_table))
    )


def _same_reads(one: Population, other: Population) -> bool:
    if one.reads is None or other.reads is None:
        return one.reads is other.reads
    return np.array_equal(one.reads_for(other.marker_table)[:, one.is_typed], other.reads[:, other.is_typed])


def _same(one: Population, other: Population) -> bool:
    def described(population: Population) -> list[list[object]]:
        columns = ("name", "synonyms", "passport")
        return [[value or None for value in population.plants[column].tolist()] for column in columns]

    return (
        one.plants.index.tolist() == other.plants.index.tolist()
        and np.array_equal(
            one.plants[_SCORED].to_numpy(float), other.plants[_SCORED].to_numpy(float), equal_nan=True
        )
        and described(one) == described(other)
        and set(records_of(one)) == set(records_of(other))
    )

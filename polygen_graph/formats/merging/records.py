"""Recorded parents tied to plants: one record per child and source, and no cycle."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...phrases import listed
from ...population import RECORD_COLUMNS, Population
from ..cells.crosses import parse_cross
from .names import Names
from .unite import Conflict


class Record(NamedTuple):
    child: str
    parent1: str
    parent2: str
    source: str
    text: str
    cross_type: str = ""

    @property
    def parents(self) -> list[str]:
        return sorted(filter(None, (self.parent1, self.parent2)))

    def __str__(self) -> str:
        said = f"{self.parent1 or '?'} x {self.parent2 or '?'}" if self.parents else self.text
        return f"{said} ({self.cross_type})".lstrip() if self.cross_type else said


def records_of(population: Population) -> list[Record]:
    return [Record(*row) for row in population.records[RECORD_COLUMNS].to_numpy(object).tolist()]


def resolve(records: list[Record], names: Names, aliases: dict[str, str], settled: set[str]) -> list[Record]:
    """Parents as ids where a name means one plant. A string is parsed again until both are `settled`."""

    @cache
    def plant(label: str) -> str:
        label = aliases.get(label, label)
        found = names.find(label) if label else []
        return found[0] if len(found) == 1 else label

    @cache
    def is_known(label: str) -> bool:
        return bool(label) and (label in aliases or bool(names.find(label)))

    parse = cache(lambda text: parse_cross(text, is_known))
    resolved = []
    for child, mother, father, source, text, cross_type in records:
        if text and not {mother, father} <= settled:
            parsed = parse(text)
            if parsed.count("") <= (mother, father).count(""):
                mother, father = parsed
        resolved.append(
            Record(aliases.get(child, child), plant(mother), plant(father), source, text, cross_type)
        )
    return resolved


def combine(old: list[Record], new: list[Record], replace: bool) -> tuple[list[Record], list[Conflict]]:
    """A source may add the parent or the cross type that it lacked. To change one is a conflict."""
    kept: dict[tuple[str, str], Record] = {}
    conflicts = []
    for record in old + new:
        before = kept.setdefault((record.child, record.source), record)
        if before == record:
            continue
        record = record._replace(cross_type=record.cross_type or before.cross_type)
        kept[record.child, record.source] = before = before._replace(
            cross_type=before.cross_type or record.cross_type
        )
        adds = _includes(record, before)
        if not adds and not _includes(before, record):
            conflicts.append(Conflict(record.child, f"parents ({record.source})", str(before), str(record)))
        if adds or replace:
            kept[record.child, record.source] = record
    return list(kept.values()), conflicts


def _includes(fuller: Record, other: Record) -> bool:
    parents = all(fuller.parents.count(parent) >= other.parents.count(parent) for parent in other.parents)
    return parents and fuller.cross_type == other.cross_type


def disagreements(records: list[Record], children: set[str]) -> list[str]:
    """Sources that give one child more than two parents between them. The audit judges them."""
    by_child: dict[str, list[Record]] = {}
    for record in records:
        if record.child in children and record.parents:
            by_child.setdefault(record.child, []).append(record)
    return [
        f"Conflict between sources on the parents of {child}: "
        f"{'; '.join(f'{record} ({record.source})' for record in said)}. All are kept."
        for child, said in by_child.items()
        if len(said) > 1
        and sum(max(r.parents.count(p) for r in said) for p in {p for r in said for p in r.parents}) > 2
    ]


def without_cycles(records: list[Record], old: list[Record]) -> tuple[list[Record], list[str]]:
    """Drop the links that make a plant its own ancestor: the new ones, and old ones only if that fails."""
    notes = []
    for spared in ({(parent, record.child) for record in old for parent in record.parents}, set()):
        looped = _links_in_cycles([(parent, record.child) for record in records for parent in record.parents])
        if not looped:
            break
        dropped = looped - spared
        for at, record in enumerate(records):
            if bad := [
                parent for parent in dict.fromkeys(record.parents) if (parent, record.child) in dropped
            ]:
                relation = "parent" if bad == [record.child] else "ancestor"
                notes.append(
                    f"Not stored: {listed(bad)} as parent of {record.child} ({record.source}), a cycle that "
                    f"would make {record.child} its own {relation}."
                )
                mother, father = ("" if parent in bad else parent for parent in record[1:3])
                records[at] = record._replace(parent1=mother, parent2=father)
    return [record for record in records if record.parents or record.text or record.cross_type], notes


def _links_in_cycles(links: list[tuple[str, str]]) -> set[tuple[str, str]]:
    if not links:
        return set()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    codes, plants = pd.factorize(np.array(links, object).ravel())
    parents, children = codes[::2], codes[1::2]
    graph = coo_array((np.ones(len(links)), (parents, children)), shape=(len(plants), len(plants)))
    component = connected_components(graph, connection="strong")[1]
    return {links[at] for at in np.flatnonzero(component[parents] == component[children])}

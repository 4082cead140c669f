"""What is stored for a collection, as plain data."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..linkage import LINK_COLUMNS, Linkage, Settings
from ..population import MARKER_COLUMNS, RECORD_COLUMNS, Population, blocks
from . import schema
from .batches import Batch
from .blocks import calls_digest, canonical
from .journal import Entry
from .plants import to_json

_TEXTS = dict.fromkeys(["child", "parent1", "parent2", "breeding"], str)
_NOT_FLAGS = _TEXTS | {"nu": float, "compared": int, "mismatched": int}
LINK_TYPES = {column: _NOT_FLAGS.get(column, bool) for column in LINK_COLUMNS}
WEIGHT_TYPES = {"parent": str, "child": str, "weight": float}
CHILD_TYPES = {
    "other_links": int,
    "other_mass": float,
    "ploidy": int,
    "ploidy_inferred": bool,
    "duplicate_of": str,
}


@dataclass(frozen=True, kw_only=True)
class Header:
    """A collection's own node. `revision` is new after every write, and empty before the first.

    `only_runs` says that all its data came from `run`, whose next files may therefore replace it.
    `scored` is the digest of the data for which the stored links hold: empty once they have lost a plant or
    missed a decision. `scored_with` holds the numbers of the journal's entries that the scoring saw.
    `version` is that of the schema in which it is stored.
    """

    name: str
    revision: str = ""
    version: int = schema.VERSION
    markers: list[str] = field(default_factory=list)
    individuals: int = 0
    virtual: list[str] = field(default_factory=list)
    cells_listed: bool = False
    settings: Settings | None = None
    estimates: dict[str, Any] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)
    scored: str = ""
    scored_with: list[int] = field(default_factory=list)
    stale: bool = False
    window: int | None = None
    only_runs: bool = True

    def properties(self) -> dict[str, Any]:
        values = vars(self) | {"settings": self.settings and asdict(self.settings)}
        model = self.settings and self.settings.model
        return values | {key: to_json(values[key]) for key in _NESTED} | {"model": model}

    @classmethod
    def of(cls, properties: dict[str, Any]) -> Header:
        values = {key: value for key, value in properties.items() if key in cls.__dataclass_fields__}
        values |= {key: json.loads(values[key]) for key in _NESTED}
        values["settings"] = values["settings"] and Settings.from_stored(values["settings"])
        values.setdefault("version", 1)
        return cls(**values)


_NESTED = ("settings", "estimates", "provenance")


@dataclass(frozen=True)
class Contents:
    """A whole collection. `imported` is without the journal's corrections; `linkage` is None until scored.

    `saved` has the plants of the `batches`, by their keys.
    """

    header: Header
    imported: Population
    journal: list[Entry]
    linkage: Linkage | None
    batches: list[Batch] = field(default_factory=list)
    saved: dict[str, Population] = field(default_factory=dict)


def data_digest(population: Population, settings: Settings) -> str:
    """Of all that a scoring under these settings uses of the real, genotyped plants."""
    rows = np.flatnonzero(population.is_typed & ~population.plants["virtual"].to_numpy(bool))
    plants, markers = population.plants.iloc[rows], population.marker_table
    used = [plants.index, markers.index, markers["chromosome"], markers["position"], vars(population.clones)]
    if settings.records != "ignore":
        used.append(sorted(population.records[RECORD_COLUMNS[:4]].to_numpy(object).tolist()))
    if len(crossed := population.records[population.records["cross_type"] != ""]):
        used.append(sorted(crossed[["child", "source", "cross_type"]].to_numpy(object).tolist()))
    if settings.generations or settings.sex:
        used.append([passport or None for passport in plants["passport"]])
    if population.reads is not None:
        used.append(markers["alleles"])
    digest = hashlib.sha256(to_json(used).encode("utf-8", "replace"))
    digest.update(plants[["ploidy", "year_min", "year_max"]].fillna(0.5).to_numpy("<f8").tobytes())
    for part in blocks(len(rows), len(markers)):
        digest.update(calls_digest(canonical(population.calls.take(rows[part]))))
        if population.reads is not None:
            digest.update(population.reads[:, rows[part]].tobytes())
    return digest.hexdigest()


def marker_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """A table of markers as lists, with None for what is not known."""
    columns = {name: table[name].tolist() for name in MARKER_COLUMNS}
    known = {name: [None if v == "" or v != v else v for v in values] for name, values in columns.items()}
    return {"name": table.index.tolist(), **known}


def marker_table_of(columns: dict[str, Sequence[Any]]) -> pd.DataFrame:
    index = pd.Index(columns["name"], object, name="marker")
    table = pd.DataFrame({name: list(columns[name]) for name in MARKER_COLUMNS}, index, dtype=object)
    return table.astype({"position": float}).fillna(dict.fromkeys(set(MARKER_COLUMNS) - {"position"}, ""))


def typed(frame: pd.DataFrame, types: dict[str, Any]) -> pd.DataFrame:
    """The columns of `types`. A flag that an earlier release did not know is false, and a text empty."""
    absent = {column: kind() for column, kind in types.items() if kind in (bool, str) and column not in frame}
    return frame.assign(**absent)[list(types)].astype(types)


def frame_to_json(frame: pd.DataFrame) -> str:
    return to_json(frame.to_dict("tight"))


def frame_from_json(text: str) -> pd.DataFrame:
    return pd.DataFrame.from_dict(json.loads(text), "tight")


def with_records_in_order(population: Population) -> Population:
    """The population as reading it back from the graph gives it."""
    return replace(population, records=_sorted(population.records[RECORD_COLUMNS], ["child"], population))


def in_stored_order(linkage: Linkage, population: Population) -> Linkage:
    """The linkage as reading it back from the graph gives it."""
    ids, children = population.plants.index, linkage.children
    return replace(
        linkage,
        links=_sorted(typed(linkage.links, LINK_TYPES), ["child"], population),
        weights=_sorted(typed(linkage.weights, WEIGHT_TYPES), ["child", "parent"], population),
        children=typed(children, CHILD_TYPES).reindex(ids[ids.isin(children.index)]),
    )


def with_part(linkage: Linkage, part: Linkage, population: Population) -> Linkage:
    """`in_stored_order(linkage.updated(part))` for a linkage in that order, and quick for a small part."""
    part = in_stored_order(part, population)
    ids, children = part.children.index, linkage.children
    children = pd.concat([children[~children.index.isin(ids)], part.children])
    children = children.iloc[np.argsort(population.plants.index.get_indexer(children.index))]

    def spliced(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        return _sorted(pd.concat([old[~old["child"].isin(ids)], new]), ["child"], population)

    links, weights = spliced(linkage.links, part.links), spliced(linkage.weights, part.weights)
    return replace(linkage, links=links, weights=weights, children=children)


def _sorted(frame: pd.DataFrame, columns: list[str], population: Population) -> pd.DataFrame:
    position = population.plants.index.get_indexer
    return frame.sort_values(
        columns, key=lambda ids: pd.Series(position(ids)), kind="stable", ignore_index=True
    )

"""What is stored for a collection, as plain data."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from ..linkage import LINK_COLUMNS, Decision, Linkage, Settings
from ..population import RECORD_COLUMNS, Population
from .plants import to_json

_NOT_FLAGS = {"child": str, "parent1": str, "parent2": str, "nu": float, "compared": int, "mismatched": int}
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
    """

    name: str
    revision: str = ""
    markers: list[str] = field(default_factory=list)
    individuals: int = 0
    virtual: list[str] = field(default_factory=list)
    settings: Settings | None = None
    estimates: dict[str, Any] = field(default_factory=dict)
    provenance: dict[str, Any] = field(default_factory=dict)
    stale: bool = False
    window: int | None = None
    only_runs: bool = True

    def properties(self) -> dict[str, Any]:
        values = asdict(self)
        return values | {key: to_json(values[key]) for key in _NESTED}

    @classmethod
    def of(cls, properties: dict[str, Any]) -> Header:
        values = {key: value for key, value in properties.items() if key in cls.__dataclass_fields__}
        values |= {key: json.loads(values[key]) for key in _NESTED}
        values["settings"] = values["settings"] and Settings(**values["settings"])
        return cls(**values)


_NESTED = ("settings", "estimates", "provenance")


@dataclass(frozen=True)
class Contents:
    """A whole collection. `linkage` is None until it is scored."""

    header: Header
    population: Population
    linkage: Linkage | None
    decisions: list[Decision]


def decision_of(properties: dict[str, Any]) -> Decision:
    values = {key: properties[key] for key in Decision.__dataclass_fields__}
    values["parents"] = tuple(values["parents"])
    return Decision(**values)


def typed(frame: pd.DataFrame, types: dict[str, Any]) -> pd.DataFrame:
    """The columns of `types`. A flag that an earlier release did not know is false."""
    absent = {column: False for column, kind in types.items() if kind is bool and column not in frame}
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


def _sorted(frame: pd.DataFrame, columns: list[str], population: Population) -> pd.DataFrame:
    position = population.plants.index.get_indexer
    return frame.sort_values(
        columns, key=lambda ids: pd.Series(position(ids)), kind="stable", ignore_index=True
    )

"""A Population as :Individual nodes."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..names import fold, search_key
from ..population import RECORD_COLUMNS, Population, blocks

LISTED_CELLS = 60_000_000  # all that release 0.1 accepted. Neo4j stores them far more slowly than blocks


def to_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.tolist())


def lists_cells(population: Population) -> bool:
    """Whether the nodes carry `cells`."""
    real = len(population) - int(population.plants["virtual"].sum())
    return real * len(population.marker_table) <= LISTED_CELLS


def records_by_child(population: Population) -> dict[str, list[list[str]]]:
    records = defaultdict(list)
    for child, *record in population.records[RECORD_COLUMNS].to_numpy(object).tolist():
        records[child].append(record)
    return dict(records)


def node_properties(population: Population, rows: Sequence[int], first: int = 0) -> Iterator[dict[str, Any]]:
    """The properties of the nodes of the plants in these rows, but for `cells`. None removes one."""
    records, codes = records_by_child(population), population.calls.codes
    for row, plant in zip(rows, population.plants.iloc[list(rows)].itertuples(), strict=True):
        year_min, year_max = (None if math.isnan(y) else int(y) for y in (plant.year_min, plant.year_max))
        known = {
            "synonyms": plant.synonyms,
            "passport": plant.passport,
            "inference": plant.inference,
            "records": records.get(plant.Index),
        }
        details = {key: value for key, value in known.items() if isinstance(value, dict | list) and value}
        synonyms = list(details.get("synonyms", ()))
        names = ("", plant.Index, plant.name, *synonyms, "")
        yield {
            "id": plant.Index,
            "name": plant.name,
            "given_ploidy": int(plant.ploidy) or None,
            "year": year_min if year_min == year_max else None,
            "year_min": year_min,
            "year_max": year_max,
            "virtual": bool(plant.virtual),
            "input_order": first + row,
            "typed": int(np.count_nonzero(codes[row])),
            "synonyms": synonyms or None,
            "search_text": "\n".join(map(fold, names)),
            "search_keys": "\n".join(map(search_key, names)),
            "details": to_json(details) if details else None,
        }


def joined_cells(population: Population, row: int) -> str | None:
    """A profile as one text, which the server splits at the tabs. None for a plant that is not typed."""
    codes = population.calls.codes[row]
    return "\t".join(population.calls.cells[codes].tolist()) if codes.any() else None


def differences(before: Population, after: Population) -> tuple[np.ndarray, np.ndarray]:
    """For each plant of `after` that `before` has too: whether its facts differ, and whether its cells do."""
    places = before.plants.index.get_indexer(after.plants.index)
    rows = np.flatnonzero(places >= 0)
    facts, cells = np.zeros((2, len(after)), bool)
    for column in after.plants:
        old, new = before.plants[column].to_numpy()[places[rows]], after.plants[column].to_numpy()[rows]
        facts[rows] |= (old != new) & ((old == old) | (new == new))
    if before.records is not after.records:
        was, now = records_by_child(before), records_by_child(after)
        facts |= after.plants.index.isin([id for id in was.keys() | now.keys() if was.get(id) != now.get(id)])
    if before.markers != after.markers:
        cells[rows] = True
    elif before.calls is not after.calls:
        number = {text: code for code, text in enumerate(after.calls.cells)}
        absent = len(number)
        recoded = np.array(
            [number.get(text, absent) for text in before.calls.cells], np.min_scalar_type(absent)
        )
        for part in blocks(len(rows), len(after.marker_table)):
            old = recoded.take(before.calls.codes[places[rows[part]]])
            cells[rows[part]] = (old != after.calls.codes[rows[part]]).any(axis=1)
    return facts & (places >= 0), cells

"""A Population as :Individual nodes, and back."""

from __future__ import annotations

import json
import math
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..population import RECORD_COLUMNS, Population

SOURCE_PROPERTIES = ["id", "name", "given_ploidy", "year_min", "year_max", "virtual", "cells", "details"]
"""What a Population is rebuilt from. The other properties are derived, for queries."""

_PLAIN_LETTERS = str.maketrans({"ø": "o", "œ": "oe", "æ": "ae", "ł": "l", "đ": "d", "ı": "i", "’": "'"})


def fold(text: str) -> str:
    """Text as the search compares it: without case, accents or doubled spaces."""
    text = " ".join(text.casefold().split())
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def to_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.tolist())


def node_properties(population: Population, first_position: int = 0) -> list[dict[str, Any]]:
    """The properties of each plant's node; None removes one."""
    records = defaultdict(list)
    for child, *record in population.records[RECORD_COLUMNS].to_numpy(object).tolist():
        records[child].append(record)
    plants, profiles = population.plants.itertuples(), population.genotypes.to_numpy(object).tolist()
    return [
        _properties(plant, cells, records.get(plant.Index), position)
        for position, (plant, cells) in enumerate(zip(plants, profiles, strict=True), first_position)
    ]


def _properties(
    plant: Any, cells: list[str], records: list[list[str]] | None, position: int
) -> dict[str, Any]:
    year_min, year_max = (
        None if math.isnan(year) else int(year) for year in (plant.year_min, plant.year_max)
    )
    known = {
        "synonyms": plant.synonyms,
        "passport": plant.passport,
        "inference": plant.inference,
        "records": records,
    }
    details = {key: value for key, value in known.items() if isinstance(value, dict | list) and value}
    synonyms = list(details.get("synonyms", ()))
    typed = len(cells) - cells.count("")
    return {
        "id": plant.Index,
        "name": plant.name,
        "given_ploidy": int(plant.ploidy) or None,
        "year": year_min if year_min == year_max else None,
        "year_min": year_min,
        "year_max": year_max,
        "virtual": bool(plant.virtual),
        "input_order": position,
        "typed": typed,
        "cells": cells if typed else None,
        "synonyms": synonyms or None,
        "search_text": "\n".join(fold(text) for text in ("", plant.Index, plant.name, *synonyms, "")),
        "details": to_json(details) if details else None,
    }


def population_of(rows: Sequence[Sequence[Any]], markers: list[str]) -> Population:
    """The plants whose nodes gave these values of `SOURCE_PROPERTIES`."""
    columns = zip(*rows, strict=True) if rows else [()] * len(SOURCE_PROPERTIES)
    ids, names, ploidies, year_min, year_max, virtual, cells, texts = map(list, columns)
    details: list[dict[str, Any]] = [json.loads(text) if text else {} for text in texts]
    untyped = [""] * len(markers)
    plants = Population.build(
        ids,
        markers,
        [profile or untyped for profile in cells],
        name=names,
        ploidy=[ploidy or 0 for ploidy in ploidies],
        year_min=year_min,
        year_max=year_max,
        virtual=virtual,
        **{key: [known.get(key) for known in details] for key in ("synonyms", "passport", "inference")},
    )
    records = [
        [id, *record] for id, known in zip(ids, details, strict=True) for record in known.get("records", ())
    ]
    return Population(
        plants.plants, plants.genotypes, pd.DataFrame(records, columns=RECORD_COLUMNS, dtype=object)
    )

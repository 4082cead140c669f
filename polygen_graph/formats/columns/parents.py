"""Recorded parents in a table: two columns, a row per parent, or a pedigree string."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...population import RECORD_COLUMNS
from ..cells.crosses import parse_cross
from ..cells.values import whole_numbers
from ..cells.words import fold, is_no_parent, is_not_known, squeeze
from ..sheets.arrays import each_distinct, filled
from .table import Table

Claim = tuple[int, str, str, str]  # a row of the table, mother, father, and a string still to be parsed

_SELF = ("self", "selfed", "selfing")
_MOTHER = ("f", "female", "femaleparent", "mother", "seed", "seedparent", "dam")
_FATHER = ("m", "male", "maleparent", "father", "pollen", "pollenparent", "sire")
_MANY_FATHERS = ("open", "openpollinated", "polycross", "bulkopen", "population")
_CLONAL = ("clonal", "clone", "sport", "mutant", "mutation")


def read_records(table: Table, ids: np.ndarray, source: str) -> pd.DataFrame:
    """Parents are as the table names them. Only a record that comes from a string has `text`."""
    paired = "parent1" in table.roles or "parent2" in table.roles
    claims = _from_pairs(table, ids) if paired else _from_rows(table, ids) if "parent" in table.roles else []
    if (column := table.first("pedigree")) is not None:
        told = {ids[row] for row, *_ in claims}
        texts = table.use(column, "pedigree") if not claims else table.body[:, column]
        known = each_distinct(texts, lambda text: not is_no_parent(text), bool)
        claims += [
            (row, "", "", texts[row]) for row in np.flatnonzero(known).tolist() if ids[row] not in told
        ]
    records, seen = [], dict[str, list[set[str]]]()
    for row, *said in claims:
        earlier = seen.setdefault(ids[row], [])
        meaning = _meaning(*said)
        if meaning in earlier:
            continue
        earlier.append(meaning)
        if len(earlier) > 1:
            table.flag(
                row,
                _parent_column(table),
                ids[row],
                "conflicts with the parents in an earlier row; both kept",
            )
        records.append(
            (ids[row], *said[:2], source if len(earlier) == 1 else f"{source} ({len(earlier)})", said[2])
        )
    return pd.DataFrame(records, columns=RECORD_COLUMNS, dtype=object)


def _meaning(mother: str, father: str, text: str) -> set[str]:
    parsed = parse_cross(text, lambda name: False) if text else ("", "")
    return set(parsed) if all(parsed) else {mother, father, text}


def _parent_column(table: Table) -> int:
    return next(
        table.roles[role][0] for role in ("parent1", "parent2", "parent", "pedigree") if role in table.roles
    )


def _names(table: Table, role: str, ids: np.ndarray) -> np.ndarray:
    column = table.first(role)
    if column is None:
        return np.full(len(table), "", object)
    texts = whole_numbers(table.use(column, role))
    zero_is_a_plant = "0" in ids and any(map(is_not_known, pd.unique(texts)))
    return each_distinct(
        texts, lambda text: "" if is_no_parent(text) and not (text == "0" and zero_is_a_plant) else text
    )


def _from_pairs(table: Table, ids: np.ndarray) -> list[Claim]:
    """Breedbase's `type` column tells selfings, and crosses whose "father" is a whole population."""
    kinds = np.full(len(table), "", object)
    for column, name in enumerate(table.header):
        if squeeze(name) in ("type", "crosstype"):
            kinds = each_distinct(table.body[:, column], squeeze)
    claims = []
    pairs = zip(_names(table, "parent1", ids), _names(table, "parent2", ids), kinds, strict=True)
    for row, (mother, father, kind) in enumerate(pairs):
        if father and kind in _MANY_FATHERS:
            table.flag(
                row,
                _parent_column(table),
                ids[row],
                f"open-pollinated, so {father} is not taken as its father",
            )
            father = ""
        if father.lower().lstrip("*") in _SELF or (kind in _SELF and not father):
            father = mother
        if mother or father:
            claims.append((row, mother, father, ""))
    return claims


def _from_rows(table: Table, ids: np.ndarray) -> list[Claim]:
    column = table.first("parent type")
    kinds = (
        np.full(len(table), "")
        if column is None
        else each_distinct(table.use(column, "parent type"), squeeze)
    )
    parents = _names(table, "parent", ids)
    rows_of: dict[str, list[int]] = {}
    for row in np.flatnonzero(filled(parents)).tolist():
        rows_of.setdefault(ids[row], []).append(row)
    claims = []
    for child, rows in rows_of.items():
        mother, father, text = pair_parents([(parents[row], kinds[row]) for row in rows])
        if len({parents[row] for row in rows}) > 2:
            table.flag(rows[2], _parent_column(table), child, "more than two parents; kept as text only")
        claims.append((rows[0], mother, father, text))
    return claims


def pair_parents(parents: list[tuple[str, str]]) -> tuple[str, str, str]:
    """Mother, father and remark from `(name, type)` pairs. What is no cross is only a remark."""
    parents = [(name, fold(kind)) for name, kind in parents]
    names = list(dict.fromkeys(name for name, _ in parents))
    if len(names) > 2:
        return "", "", f"Several parents: {', '.join(names)}"
    if clonal := [name for name, kind in parents if kind in _CLONAL]:
        return "", "", f"Clone of {clonal[0]}"
    single = [(name, kind) for name, kind in parents if kind not in _MANY_FATHERS]
    if not single:
        return "", "", f"From the population {names[0]}" if names else ""
    single.sort(key=lambda parent: (parent[1] in _FATHER) - (parent[1] in _MOTHER))
    names, kinds = list(dict.fromkeys(name for name, _ in single)), [kind for _, kind in single]
    if len(names) == 2:
        return names[0], names[1], ""
    if set(kinds) & set(_SELF) or (len(kinds) == 2 and (kinds[0] != kinds[1] or not kinds[0])):
        return names[0], names[0], ""
    return ("", names[0], "") if kinds[0] in _FATHER else (names[0], "", "")

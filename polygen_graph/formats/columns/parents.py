"""Recorded parents in a table: two columns, a row per parent, or a pedigree string."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from ...errors import InputError
from ...names import fold, squeeze
from ...phrases import listed
from ...population import record_frame
from ..cells.crosses import cross_type, cross_type_in, is_cross, parse_cross
from ..cells.values import whole_numbers
from ..cells.words import is_no_parent, is_not_known
from ..sheets.texts import each_distinct, filled
from .headers import parent_among_words
from .table import Table

Claim = tuple[int, str, str, str]  # a row of the table, mother, father, and a string still to be parsed

_SHORT_HEADERS = [
    ("p1", "p2"),
    ("par1", "par2"),
    ("mat", "pat"),
    ("mid", "pid"),
    ("parentf", "parentm"),
    ("parentm", "parentp"),
]
_SELF = ("self", "selfed", "selfing")
_MOTHER = ("f", "female", "femaleparent", "mother", "seed", "seedparent", "dam")
_FATHER = ("m", "male", "maleparent", "father", "pollen", "pollenparent", "sire")
_MANY_FATHERS = ("open", "openpollinated", "polycross", "bulkopen", "population")
_MANY_MOTHERS = ("bulk", "bulkself", "bulkopen")
_ONE_GAMETE = ("doubledhaploid", "dihaploidinduction")
_RESELECTED = ("reselected", "sport", "mutant", "mutation")
METHODS = {*_SELF, *_MANY_FATHERS, *_MANY_MOTHERS, *_ONE_GAMETE, *_RESELECTED}
_METHOD_HEADERS = (
    "(?:cross|mating)type|typeofcross",
    "(?:breeding)?method",
    "(?:line|population)?type",
    "generation",
)
_CLONAL = ("clonal", "clone", "sport", "mutant", "mutation")


def read_records(table: Table, ids: np.ndarray, source: str) -> pd.DataFrame:
    """Parents are as the table names them. Only a record that comes from a string has `text`."""
    _find_numbered_parents(table, ids)
    _find_worded_parents(table, ids)
    paired = "parent1" in table.roles or "parent2" in table.roles
    claims = _from_pairs(table, ids) if paired else _from_rows(table, ids) if "parent" in table.roles else []
    if (column := table.first("pedigree")) is not None:
        told = {ids[row] for row, *_ in claims}
        texts = table.use(column, "pedigree") if not claims else table.body[:, column]
        known = each_distinct(texts, lambda text: not is_no_parent(text), bool)
        claims += [
            (row, "", "", texts[row]) for row in np.flatnonzero(known).tolist() if ids[row] not in told
        ]
    _note_unread_parents(table, ids)
    records, seen = [], dict[str, list[set[str]]]()
    for row, mother, father, text, kind in _by_cross_type(table, ids, claims):
        earlier = seen.setdefault(ids[row], [])
        meaning = _meaning(mother, father, text)
        if meaning in earlier:
            continue
        earlier.append(meaning)
        if len(earlier) > 1:
            problem = "conflicts with the parents in an earlier row; both kept"
            table.flag(row, _parent_column(table), ids[row], problem)
        numbered = source if len(earlier) == 1 else f"{source} ({len(earlier)})"
        records.append((ids[row], mother, father, numbered, text, kind))
    return record_frame(records)


def _find_numbered_parents(table: Table, ids: np.ndarray) -> None:
    """`P1` and `P2` and the like are parents when their cells name plants."""
    free = {squeeze(table.header[at]): at for at in table.free_columns() if len(table.header[at]) < 10}
    if table.roles.keys() & {"parent1", "parent2"} or free.keys() & {"p0", "p3"}:
        return
    for keys in _SHORT_HEADERS:
        columns = [
            free[key] for key in keys if key in free and table.title(free[key]) not in table.report.used
        ]
        named = {text for at in columns for text in table.body[:, at] if not is_no_parent(text)}
        plants = _labels(table, ids)
        words = sum(text in plants or bool(re.search(r"[^\W\d]{3}", text)) for text in named)
        if len(columns) == 2 and words > len(named) / 2:
            table.assign(columns[0], "parent1")
            table.assign(columns[1], "parent2")
            return


def _find_worded_parents(table: Table, ids: np.ndarray) -> None:
    """`Seed parent of record` is the mother, if it names plants or has a twin; `Mother's age` is not."""
    found: dict[str, int] = {}
    for column in (at for at in table.free_columns() if table.title(at) not in table.report.used):
        if (role := parent_among_words(table.header[column])) and role not in table.roles:
            found.setdefault(role, column)
    plants = _labels(table, ids)
    named = {text for column in found.values() for text in table.body[:, column] if not is_no_parent(text)}
    if sum(text in plants or bool(re.match(r"[^\W\d][^/|:]{2}", text)) for text in named) > len(named) / 2:
        for role, column in found.items():
            if len(found) > 1 or named & plants:
                table.assign(column, role)


def _labels(table: Table, ids: np.ndarray) -> set[str]:
    return {*ids, *(name for at in table.roles.get("name", []) for name in table.body[:, at])}


def _note_unread_parents(table: Table, ids: np.ndarray) -> None:
    """A column under a header that we do not know, which mostly names other plants of the file."""
    plants, suspects = set(ids.tolist()), list[str]()
    for column in table.free_columns():
        if table.title(column) not in table.report.used and len(suspects) < 5:
            texts = table.body[:2000, column]
            named = [text for text in set(texts[texts != ids[:2000]]) if not is_no_parent(text)]
            if sum(text in plants and not text.isdecimal() for text in named) > max(1, len(named) / 2):
                suspects.append(table.title(column))
    if suspects:
        table.report.notes.append(
            f"Other plants are named under {listed(suspects)}, which is kept as passport data. If they are "
            f'parents, say so: --role "{suspects[0]}=mother".'
        )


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
    _refuse_unclear_ids(table, column, ids, texts)
    zero_is_a_plant = "0" in ids and any(map(is_not_known, pd.unique(texts)))
    return each_distinct(
        texts, lambda text: "" if is_no_parent(text) and not (text == "0" and zero_is_a_plant) else text
    )


def _refuse_unclear_ids(table: Table, column: int, ids: np.ndarray, parents: np.ndarray) -> None:
    """`NA` cannot be a plant in one column and nobody in another."""
    for text in set(parents.tolist()) & set(ids.tolist()):
        if text != "0" and is_not_known(text):
            rows = listed(list(map(str, table.rows[parents == text])))
            raise InputError(
                f"{table.report.name}, row {table.rows[np.argmax(ids == text)]}: the id {text} may be a name "
                f"or a lost id, and the {table.title(column)} {text} in row {rows} may be that plant or "
                f"nobody. Give the plant another id, there too if it is the parent."
            )


def _from_pairs(table: Table, ids: np.ndarray) -> list[Claim]:
    """A cross in a parent's cell is an unnamed plant, so that only the text keeps it."""
    claims, is_known = [], set(ids.tolist()).__contains__
    crossed = cache(lambda name: is_cross(name, is_known))
    for row, (mother, father) in enumerate(
        zip(_names(table, "parent1", ids), _names(table, "parent2", ids), strict=True)
    ):
        if father.lower().lstrip("*") in _SELF:
            father = mother
        if crossed(mother) or crossed(father):
            sides = [
                f"({name})" if crossed(name) and name[0] != "(" else name or "?" for name in (mother, father)
            ]
            mother, father = ("" if crossed(name) else name for name in (mother, father))
            claims.append((row, mother, father, " x ".join(sides)))
        elif mother or father:
            claims.append((row, mother, father, ""))
    return claims


def _by_cross_type(
    table: Table, ids: np.ndarray, claims: list[Claim]
) -> Iterator[tuple[int, str, str, str, str]]:
    """The claims as their method amends them, each with its cross type."""
    kinds = np.full(len(table), "", object)
    for column in (at for header in _METHOD_HEADERS if claims and (at := table.column(header)) is not None):
        said = each_distinct(table.body[:, column], squeeze)
        if "f0" not in said:  # else F1, F2... only count the generations
            known = each_distinct(said, lambda word: word in METHODS or bool(cross_type(word)), bool)
            kinds = np.where(known & (kinds == ""), said, kinds)
    names = _labels(table, ids)
    told, written = cache(cross_type), cache(lambda text: cross_type_in(text, names.__contains__))
    for row, mother, father, text in claims:
        if kinds[row] in METHODS:
            if text and not (mother or father):
                mother, father = parse_cross(text, names.__contains__)
            if mother or father:
                dropped = father
                mother, father, text = of_cross_type(mother, father, kinds[row])
                if mother and dropped not in ("", mother, father):
                    how = (
                        "open-pollinated" if kinds[row] in _MANY_FATHERS else "from its mother's gamete alone"
                    )
                    problem = f"{how}, so {dropped} is not taken as its father"
                    table.flag(row, _parent_column(table), ids[row], problem)
        if mother or father or text:
            yield row, mother, father, text, told(kinds[row]) or written(text)


def of_cross_type(mother: str, father: str, kind: str) -> tuple[str, str, str]:
    """Mother, father and remark. Breedbase fills in both parents even for what is no cross of two plants."""
    if kind in _RESELECTED:
        return "", "", f"Selection from {mother or father}"
    if kind in _MANY_MOTHERS:
        return ("", father, "") if kind == "bulk" and father else ("", "", f"From the population {mother}")
    if kind == "doubledhaploid" and father != mother:  # from the cross of the two
        return mother, father, ""
    if kind in _ONE_GAMETE or kind in _MANY_FATHERS:
        return mother, "", ""
    return mother, mother if kind in _SELF and not father else father, ""


def _from_rows(table: Table, ids: np.ndarray) -> list[Claim]:
    column = table.first("parent type")
    said = np.full(len(table), "", object) if column is None else table.use(column, "parent type")
    kinds = each_distinct(said, squeeze)
    parents = _names(table, "parent", ids)
    rows_of: dict[str, list[int]] = {}
    for row in np.flatnonzero(filled(parents)).tolist():
        rows_of.setdefault(ids[row], []).append(row)
    claims, is_known = [], set(ids.tolist()).__contains__
    for child, rows in rows_of.items():
        crosses = [row for row in rows if is_cross(parents[row], is_known)]
        if crosses == rows[:1] == rows and kinds[rows[0]] not in _MOTHER + _FATHER:
            claims.append((rows[0], "", "", parents[rows[0]]))
            continue
        mother, father, text = pair_parents([(parents[row], kinds[row]) for row in rows])
        if unnamed := {parents[row] for row in crosses} & {mother, father}:
            text = " x ".join(f"({name})" if name in unnamed else name or "?" for name in (mother, father))
            mother, father = ("" if name in unnamed else name for name in (mother, father))
        if len({parents[row] for row in rows}) > 2:
            table.flag(
                rows[2],
                _parent_column(table),
                child,
                "more than two parents; those in doubt are kept as text",
            )
        claims.append((rows[0], mother, father, text))
    return claims


def pair_parents(parents: list[tuple[str, str]]) -> tuple[str, str, str]:
    """Mother, father and remark from `(name, type)` pairs. What is no cross is only a remark."""
    parents = [(name, fold(kind)) for name, kind in parents]
    names = list(dict.fromkeys(name for name, _ in parents))
    mothers, fathers = (
        [name for name, kind in dict.fromkeys(parents) if kind in sex] for sex in (_MOTHER, _FATHER)
    )
    if len(fathers) > 1 >= len(mothers):
        return "".join(mothers), "", f"Possible fathers: {' or '.join(fathers)}"
    if len(names) > 2 or len(mothers) > 1:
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

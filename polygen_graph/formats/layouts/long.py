"""A row per sample and marker, as GeneMapper and polysat write; or a row per allele."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...errors import InputError
from ...population import UNCALLED, Population
from ..alleles import FAILED, distinct_rows, genotype, read_marker, repeats_alleles
from ..grid import each_distinct
from ..limits import check_size
from ..plants import blanked_flag, choose_id, read_ids, read_plants, replicates_advice
from ..reading import Flag, ReadOptions, listed
from ..table import Table
from ..unite import Conflict, sharper_cell
from ..vocabulary import fold, squeeze

_CONTROL = re.compile(
    r"(?:(?:allelic|size)[ _-]?)?ladder[ _-]?\d*|(?:neg(?:ative)?|pos(?:itive)?)[ _.-]*(?:control"
    r"|ctrl)[ _-]?\d*|ntc[ _-]?\d*|h2o|water"
)
_FACTS = ("name", "ploidy", "year", "synonyms", "parent1", "parent2", "pedigree")


def _allele_columns(table: Table) -> list[int]:
    keys = list(map(squeeze, table.header))
    for pattern in (r"allele?(?:\d+|[a-h])|al?\d", "alleles?|genotype|call|gt", r"(?:allele)?size\d*"):
        if columns := [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]:
            return sorted(columns, key=lambda column: (len(keys[column]), keys[column]))
    return []


def matches(table: Table) -> bool:
    columns = _allele_columns(table)
    labels = {column for role in ("id", "name", "label") for column in table.roles.get(role, [])}
    return (
        "marker" in table.roles
        and bool(columns)
        and (bool(labels - set(columns)) or len(table.header) <= len(columns) + 3)
    )


def read(table: Table, options: ReadOptions) -> Population:
    columns, marker_column = _allele_columns(table), table.first("marker")
    if marker_column is None or not columns:
        raise InputError(
            f"{table.report.name}, header row: a long table needs the columns Sample, Marker and Allele 1."
        )
    table.report.format = "long table (GeneMapper, polysat)"
    table.roles["label"] = [column for column in table.roles.get("label", []) if column not in columns]
    id_column = choose_id(table, options, columns) if len(table) else 0
    table = _without_controls(table, id_column)
    plants = _read_facts(table, id_column, options)
    rows = plants.plants.index.get_indexer(pd.Index(read_ids(table, id_column), dtype=object))
    places, markers = _marker_codes(table, marker_column)
    check_size(table.report.name, len(plants), len(markers))
    calls = _read_calls(table, columns, places, plants.plants["ploidy"].to_numpy()[rows])
    if len(columns) == 1 and not any("/" in call for call in pd.unique(calls)):
        calls = _gather_alleles(calls, rows * len(markers) + places)
    cells = np.full((len(plants), len(markers)), "", object)
    _fill(cells, table, calls, (rows, places), (id_column, marker_column), options)
    ids, report = plants.plants.index, table.report
    for row in np.flatnonzero(each_distinct(calls, lambda call: call.endswith(UNCALLED), bool)):
        report.flagged.append(
            Flag(
                int(table.rows[row]),
                markers[places[row]],
                ids[rows[row]],
                f"half-called, read as {calls[row]}",
            )
        )
    report.flagged += [
        Flag(0, "", plant, "no genotype at any marker; kept")
        for plant in ids[~cells.astype(bool).any(axis=1)]
    ]
    report.used |= {table.title(column): "alleles" for column in columns}
    report.ignored += [name for name in table.header if name and name not in report.used]
    return Population(plants.plants, pd.DataFrame(cells, ids, markers, dtype=object), plants.records)


def _without_controls(table: Table, id_column: int) -> Table:
    controls = each_distinct(
        table.body[:, id_column], lambda name: bool(_CONTROL.fullmatch(fold(name))), bool
    )
    if not controls.any():
        return table
    names = list(pd.unique(table.body[controls, id_column]))
    table.report.notes.append(f"Controls and ladders left out: {listed(names)}.")
    return table.only(~controls)


def _read_facts(table: Table, id_column: int, options: ReadOptions) -> Population:
    """Ploidy, year and the like stand on each of a plant's rows."""
    columns = [id_column, *(column for role in _FACTS for column in table.roles.get(role, []))]
    _, first = distinct_rows([pd.factorize(table.body[:, column])[0] for column in columns])
    return read_plants(table.only(first), id_column, options, describe=False)


def _marker_codes(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    names = table.use(column, "marker name")
    if not names.all():
        raise table.error(
            int(names.astype(bool).argmin()),
            column,
            "the marker is not named. Fill it in, or remove the row.",
        )
    spelled: dict[str, str] = {}
    places, markers = pd.factorize(each_distinct(names, lambda name: spelled.setdefault(fold(name), name)))
    return places, list(markers)


def _read_calls(table: Table, columns: list[int], places: np.ndarray, ploidy: np.ndarray) -> np.ndarray:
    repeats = repeats_alleles(table, [columns])
    alleles = Table(
        [table.header[column] for column in columns], table.body[:, columns], table.rows, table.report
    )
    calls = np.empty(len(table), object)
    for rows in pd.Series(places).groupby(places).indices.values():
        calls[rows] = read_marker(
            alleles.only(rows), list(range(len(columns))), ploidy[rows], repeats=repeats
        )
    return calls


def _gather_alleles(calls: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """With a row per allele, give each row its plant's whole cell."""
    gathered: dict[int, list[str]] = {}
    for pair, call in zip(pairs.tolist(), calls, strict=True):
        gathered.setdefault(pair, []).append(call or FAILED)
    return each_distinct(pairs, lambda pair: genotype(tuple(gathered[pair])))


def _fill(
    cells: np.ndarray,
    table: Table,
    calls: np.ndarray,
    places: tuple[np.ndarray, np.ndarray],
    columns: tuple[int, int],
    options: ReadOptions,
) -> None:
    """Put the calls in their cells. A repeat must agree with the first call, or sharpen it."""
    typed = np.flatnonzero(calls.astype(bool))
    rows, markers = places[0][typed], places[1][typed]
    first = ~pd.Index(rows * cells.shape[1] + markers).duplicated()
    cells[rows[first], markers[first]] = calls[typed[first]]
    conflicts = []
    for at in np.flatnonzero(cells[rows, markers] != calls[typed]):
        cell, row = (rows[at], markers[at]), typed[at]
        if sharper := sharper_cell(cells[cell], calls[row]):
            cells[cell] = sharper
        else:
            plant, marker = table.body[row, list(columns)]
            conflicts.append(Conflict(plant, marker, cells[cell], calls[row], row, True))
    if conflicts and options.replicates == "refuse":
        cases = listed(
            [f"{conflict} (row {table.rows[conflict.position]})" for conflict in conflicts], separator="; "
        )
        raise table.error(
            conflicts[0].position,
            columns[0],
            f"repeats disagree: {cases}. Remove the wrong rows.{replicates_advice(conflicts)}",
        )
    for conflict in conflicts:
        cells[places[0][conflict.position], places[1][conflict.position]] = ""
        table.report.flagged.append(blanked_flag(conflict, int(table.rows[conflict.position])))

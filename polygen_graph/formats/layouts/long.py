"""A row per sample and marker, as GeneMapper and polysat write; or a row per allele."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from ...errors import InputError
from ...population import UNCALLED, Population
from ..cells.alleles import FAILED, genotype, read_marker, repeats_alleles
from ..cells.words import fold, squeeze
from ..columns.plants import blanked_flag, choose_id, read_ids, read_plants, replicates_advice
from ..columns.table import Table
from ..limits import check_size
from ..merging.unite import Conflict, sharper_cell
from ..reading import Flag, ReadOptions, listed
from ..sheets.arrays import distinct, distinct_rows, each_distinct, filled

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
    codes, labels = distinct(read_ids(table, id_column))
    rows = plants.plants.index.get_indexer(pd.Index(labels, dtype=object))[codes]
    places, markers = _marker_codes(table, marker_column)
    check_size(table.report.name, len(plants), len(markers))
    calls = _read_calls(table, columns, places, plants.plants["ploidy"].to_numpy()[rows])
    if len(columns) == 1 and not any("/" in call for call in distinct(calls)[1]):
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
        Flag(0, "", plant, "no genotype at any marker; kept") for plant in ids[~filled(cells).any(axis=1)]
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
    _, first = distinct_rows([distinct(table.body[:, column])[0] for column in columns])
    return read_plants(table.only(first), id_column, options, describe=False)


def _marker_codes(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    names = table.use(column, "marker name")
    if not names.all():
        raise table.error(
            int(filled(names).argmin()),
            column,
            "the marker is not named. Fill it in, or remove the row.",
        )
    known: dict[str, tuple[int, str]] = {}
    places = each_distinct(names, lambda name: known.setdefault(fold(name), (len(known), name))[0], int)
    markers = [name for _, name in known.values()]
    spellings = Counter(map(squeeze, markers))
    if alike := [name for name in markers if spellings[squeeze(name)] > 1]:
        table.report.notes.append(f"Read as different markers, though spelled much alike: {listed(alike)}.")
    return places, markers


def _read_calls(table: Table, columns: list[int], places: np.ndarray, ploidy: np.ndarray) -> np.ndarray:
    repeats = repeats_alleles(table, [columns])
    header, slots = [table.header[column] for column in columns], list(range(len(columns)))
    calls = np.empty(len(table), object)
    for rows in pd.Series(places).groupby(places).indices.values():
        alleles = Table(header, table.body[np.ix_(rows, columns)], table.rows[rows], table.report)
        calls[rows] = read_marker(alleles, slots, ploidy[rows], repeats=repeats)
    return calls


def _gather_alleles(calls: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """With a row per allele, give each row its plant's whole cell."""
    gathered: dict[int, list[str]] = {}
    for pair, call in zip(pairs.tolist(), calls, strict=True):
        gathered.setdefault(pair, []).append(call or FAILED)
    return np.array([genotype(tuple(gathered[pair])) for pair in pairs.tolist()], object)


def _fill(
    cells: np.ndarray,
    table: Table,
    calls: np.ndarray,
    places: tuple[np.ndarray, np.ndarray],
    columns: tuple[int, int],
    options: ReadOptions,
) -> None:
    """Put the calls in their cells. A repeat must agree with the first call, or sharpen it."""
    typed = np.flatnonzero(filled(calls))
    rows, markers = places[0][typed], places[1][typed]
    flat = rows * cells.shape[1] + markers
    first = np.full(cells.size, len(calls))
    np.minimum.at(first, flat, typed)
    cells[:] = np.append(calls, "")[first].reshape(cells.shape)
    conflicts = []
    for at in np.flatnonzero(first[flat] != typed):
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

"""A row per sample and marker, as GeneMapper and polysat write; or a row per allele."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...names import fold, squeeze
from ...phrases import listed
from ...population import UNCALLED, Calls, Population
from ..cells.alleles import FAILED, genotype, is_gap
from ..columns.calls import read_calls
from ..columns.controls import without_controls
from ..columns.dosages import NUMBER, Dosages
from ..columns.headers import marker_fact
from ..columns.plants import choose_id, flag_cells, read_ids, read_plants
from ..columns.plausibility import checked
from ..columns.table import Table
from ..limits import LONGEST_NAME, check_size
from ..merging.unite import DISPUTED, Conflict, blanked_flag, replicates_advice, settle_cells
from ..reading import MOST_FLAGS, Flag
from ..sheets.grid import UnrecognisedError
from ..sheets.texts import distinct, distinct_rows, each_distinct
from . import matrix
from .sheet import Sheet

_FACTS = ("name", "ploidy", "year", "synonyms", "parent1", "parent2", "pedigree")
_CALLS = (
    r"allele?(?:\d+|[a-l])|al?\d\d?",
    "call|snpcall|finalcall|genotypecall|gt|gtype|result|dosage|dose|geno|allele|allel|genotype|alleles",
    r"(?:allele)?size\d*",
)


def _allele_columns(table: Table) -> list[int]:
    keys = list(map(squeeze, table.header[:200]))
    for pattern in _CALLS:
        if columns := [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]:
            columns.sort(key=lambda column: (len(keys[column]), keys[column]))
            return _one_of(table, columns) if pattern == _CALLS[1] else columns
    return []


def _one_of(table: Table, columns: list[int]) -> list[int]:
    """`Genotype` may name the plant, and `Alleles` describe the marker, beside a column of calls."""
    keys = [squeeze(table.header[column]) for column in columns]
    best = next(key for key in _CALLS[1].split("|") if key in keys)
    return [column for column, key in zip(columns, keys, strict=True) if key == best]


def matches(sheet: Sheet) -> bool:
    table = sheet.table
    if "marker" not in table.roles or not (columns := _allele_columns(table)):
        return False
    labels = {column for role in ("id", "name", "label") for column in table.roles.get(role, [])}
    if len(table) > 1 and len(set(table.body[:2000, table.roles["marker"][0]])) == len(table.body[:2000]):
        others = matrix.plant_columns(table, table.roles["marker"][0])
        if not labels - set(columns) and len(set(others) - set(columns)) > 1:
            return False  # a row per marker, with its alleles described
    return bool(labels - set(columns)) or len(table.header) <= len(columns) + 3


def read(sheet: Sheet) -> Population:
    table = sheet.table
    columns, marker_column = _allele_columns(table), table.first("marker")
    if marker_column is None or not columns:
        raise InputError(
            f"{table.report.name}, header row: a long table needs the columns Sample, Marker and Allele 1."
        )
    table.report.format = "long table (GeneMapper, polysat)"
    table.roles["label"] = [column for column in table.roles.get("label", []) if column not in columns]
    places = [
        at for at in table.free_columns() if marker_fact(table.header[at]) not in ("", "other", "statistic")
    ]
    id_column = choose_id(table, sheet.options, columns + places) if len(table) else 0
    dosages = len(columns) == 1 and _holds_dosages(table, columns[0], [id_column, marker_column])
    return read_long(sheet, table, id_column, marker_column, columns, dosages=dosages)


def _holds_dosages(table: Table, column: int, keys: list[int]) -> bool:
    """Small numbers, on one row for each plant and marker; alleles would take a row each."""
    texts = [text for text in table.coded([column])[1] if not is_gap(text) and text != "-1"]
    if not texts or not all(map(NUMBER.fullmatch, texts)):
        return False
    named = squeeze(table.header[column]).startswith("dos")
    return named or len(distinct_rows(list(table.body[:, keys].coded()[0].T))[1]) > 0.9 * len(table)


def read_long(
    sheet: Sheet,
    table: Table,
    id_column: int,
    marker_column: int,
    columns: list[int],
    *,
    usual: int = 0,
    dosages: bool = False,
    deletions: bool = False,
) -> Population:
    """`columns` hold a row's alleles or its dosage. `usual` is the ploidy that the layout tells."""
    report = table.report
    table = without_controls(table, id_column, columns, by_name=True)
    if not len(table):
        raise UnrecognisedError(f"{report.name} has a header but no plants: row 2, column 1 is empty.")
    plants = _read_facts(sheet, table, id_column, usual)
    ids = plants.plants.index
    codes, labels = distinct(read_ids(table, id_column))
    rows = ids.get_indexer(pd.Index(labels, dtype=object))[codes]
    places, markers, firsts = _marker_codes(table, marker_column)
    _note_alike(table, "plants", ids.tolist(), lambda name: fold(name).strip(". "))
    _note_alike(table, "markers", markers, squeeze)
    check_size(report.name, len(plants), len(markers))
    ploidy, flat = plants.plants["ploidy"].to_numpy()[rows], rows * len(markers) + places
    if dosages:
        numbers = Dosages(table, columns)
        by_row = numbers.calls(np.where(ploidy, ploidy, numbers.usual_ploidy(ploidy == 0)))
    else:
        by_row, _ = read_calls(table, [columns], ploidy, deletions=deletions)
        if len(columns) == 1 and not any("/" in cell for cell in by_row.cells):
            by_row = _gather_alleles(by_row, flat)
    calls = _fill(sheet, table, by_row, flat, (len(ids), len(markers)), [id_column, marker_column])

    def blame(plant: int, marker: int, problem: str) -> InputError:
        here = np.flatnonzero(flat == plant * len(markers) + marker)
        row = max(here, key=lambda row: sum(map(str.isalpha, "".join(table.body[row, columns]))))
        return table.stray_word(int(row), columns, problem)

    calls = checked(calls, ids.tolist(), markers, report, replace(sheet.options, markers_in="rows"), blame)
    halves = np.array([cell.endswith(UNCALLED) for cell in calls.cells])[calls.codes.ravel()[flat]]
    file_rows = dict(zip(flat[halves][::-1].tolist(), table.rows[halves][::-1].tolist(), strict=True))
    flag_cells(report, ids, markers, calls, lambda plant, marker: file_rows[plant * len(markers) + marker])
    report.flagged += [
        Flag(0, "", plant, "no genotype at any marker; kept") for plant in ids[~calls.codes.any(axis=1)]
    ]
    report.used |= {table.title(column): "alleles" for column in columns}
    others = [at for at in range(len(table.header)) if table.title(at) not in report.used]
    described = matrix.marker_facts(table.only(firsts), others).drop(columns="alleles", errors="ignore")
    report.ignored += [name for name in table.header if name and name not in report.used]
    return Population(plants.plants, calls, plants.records, described.set_axis(pd.Index(markers, object)))


def _read_facts(sheet: Sheet, table: Table, id_column: int, usual: int) -> Population:
    """Ploidy, year and the like stand on each of a plant's rows."""
    columns = [id_column, *(column for role in _FACTS for column in table.roles.get(role, []))]
    facts = table.only(distinct_rows(list(table.body[:, columns].coded()[0].T))[1])
    ploidy = sheet.ploidies(facts, id_column, usual)
    return read_plants(facts, id_column, sheet.options, ploidy=ploidy, describe=False)


def _marker_codes(table: Table, column: int) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Each row's marker, the markers, and the first row of each."""
    names = table.use(column, "marker name")
    known: dict[str, tuple[int, str]] = {}
    places = each_distinct(names, lambda name: known.setdefault(fold(name), (len(known), name))[0], int)
    markers, firsts = [name for _, name in known.values()], distinct_rows([places])[1]
    for name, row in zip(markers, firsts.tolist(), strict=True):
        if not name:
            raise table.error(row, column, "the marker is not named. Fill it in, or remove the row.")
        if len(name) > LONGEST_NAME:
            raise table.error(row, column, f"the name has more than {LONGEST_NAME:,} characters. Shorten it.")
    return places, markers, firsts


def _note_alike(table: Table, what: str, names: list[str], key: Callable[[str], str]) -> None:
    """A name is typed anew on each row, and may have slipped on one."""
    spellings = Counter(map(key, names))
    if len(spellings) < len(names):
        alike = [name for name in names if spellings[key(name)] > 1]
        table.report.notes.append(f"Read as different {what}, though spelled much alike: {listed(alike)}.")


def _gather_alleles(by_row: Calls, pairs: np.ndarray) -> Calls:
    """With a row per allele, give each row its plant's whole cell."""
    gathered: dict[int, list[str]] = {}
    for pair, call in zip(pairs.tolist(), by_row.texts()[:, 0], strict=True):
        gathered.setdefault(pair, []).append(call or FAILED)
    return Calls.of(np.array([[genotype(tuple(gathered[pair]))] for pair in pairs.tolist()], object))


def _fill(
    sheet: Sheet, table: Table, by_row: Calls, flat: np.ndarray, shape: tuple[int, int], labels: list[int]
) -> Calls:
    """Put the calls in their cells. A repeat must agree with the first call, or sharpen it."""
    blank = sheet.options.replicates == "blank"
    cells, given = np.array([*by_row.cells, *[DISPUTED] * blank], object), by_row.codes[:, 0]
    codes = np.zeros(shape[0] * shape[1], np.min_scalar_type(len(cells) - 1))
    rows = np.flatnonzero(given)
    codes[flat[rows]] = given[rows]
    disputed = flat[rows[codes[flat[rows]] != given[rows]]]
    rows = rows[np.isin(flat[rows], disputed)]
    turns = pd.Series(flat[rows]).groupby(flat[rows]).cumcount()
    conflicts = []
    for turn, some in turns.groupby(turns).indices.items():
        later = rows[some]
        if not turn:
            codes[flat[later]] = given[later]
        later = later[codes[flat[later]] != given[later]]
        old = codes[flat[later]]
        codes[flat[later]], clash = settle_cells(cells, old, given[later], False, blank)
        for row, code in list(zip(later[clash].tolist(), old[clash], strict=True))[: MOST_FLAGS + 1]:
            plant, marker = table.body[row, labels]
            conflicts.append(Conflict(plant, marker, cells[code], cells[given[row]], row, True))
    conflicts.sort(key=lambda conflict: conflict.position)
    if conflicts and not blank:
        cases = [f"{conflict} (row {table.rows[conflict.position]})" for conflict in conflicts]
        problem = f"repeats disagree: {listed(cases, separator='; ')}. Remove the wrong rows."
        raise table.error(conflicts[0].position, labels[0], problem + replicates_advice(conflicts))
    flags = (blanked_flag(conflict, int(table.rows[conflict.position])) for conflict in conflicts)
    table.report.flag_some(flags, len(conflicts), "or more cells of replicates disagree")
    return Calls(codes.reshape(shape), cells)

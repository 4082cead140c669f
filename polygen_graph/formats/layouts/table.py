"""The plain table, either way round; one column per allele; and tables without genotypes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...names import fold, squeeze
from ...phrases import counted, listed
from ...population import MAX_PLOIDY, Calls, Population
from ..cells.alleles import genotype, is_gap, tokens
from ..cells.letters import spelled_out
from ..cells.words import is_no_parent
from ..columns.calls import read_calls
from ..columns.contents import contents_of
from ..columns.controls import without_controls
from ..columns.headers import named_like_snps
from ..columns.markers import Marker, find_markers, group_columns
from ..columns.plants import PLAIN_TABLE, choose_id, one_column_each, read_plants, read_ploidies
from ..columns.plausibility import is_transposed
from ..columns.table import Table
from ..limits import check_size
from ..reading import ReadOptions
from ..sheets.grid import UnknownLayoutError, UnrecognisedError
from ..sheets.texts import each_distinct
from . import matrix
from .sheet import Sheet

_VALUE = re.compile(r"-?\d+(?:[/|.]\d+)*|[ACGT](?:[/|:]?[ACGT])*|NA")
_RESULT = re.compile(
    "virtual|component|expectedoffspring|favored|ploidyinferred|duplicateof|other(?:links|mass)|(?:markers)?typed"
)
_TRUE = ("true", "1", "yes")


def matches(sheet: Sheet) -> bool:
    return True


def read(sheet: Sheet) -> Population:
    table, options = sheet.table, sheet.options
    keys = set(map(squeeze, table.header))
    if {"virtual", "expectedoffspring"} <= keys:
        table = _without_results(table)
    elif keys & {"nu", "verdict"} and "parent1" in keys and not options.format:
        raise UnrecognisedError(
            f"{table.report.name} holds inferred links, not recorded parents. To import them as records, "
            "give --layout table."
        )
    if _has_markers_in_rows(sheet, table):
        return _read_transposed(sheet, table)
    if options.id_column:
        table.roles["id"] = [table.find(options.id_column, "--id-column")]
    _refuse_data_as_header(table)
    markers = find_markers(table, options)
    if markers:
        _doubt_numbered_markers(table, markers, options)
        return read_genotypes(sheet, table, markers)
    return read_archive(table, options)


def read_genotypes(
    sheet: Sheet,
    table: Table,
    markers: Mapping[str, Sequence[int]],
    *,
    slots: int = 0,
    usual: int = 0,
    deletions: bool = False,
) -> Population:
    """`usual` is the ploidy that the layout tells; for `slots` and `deletions` see `read_calls`."""
    options = sheet.options if table.marker_rows is None else replace(sheet.options, id_column=None)
    check_size(table.report.name, len(table), len(markers))
    columns = [column for group in markers.values() for column in group]
    table.report.format = table.report.format or (
        "one column per allele" if len(columns) > len(markers) else PLAIN_TABLE
    )
    id_column = choose_id(table, options, columns) if len(table) else 0
    table = without_controls(table, id_column, columns)
    ploidy = read_ploidies(table, options)
    calls, spelled = read_calls(table, list(markers.values()), ploidy, slots=slots, deletions=deletions)
    if usual or spelled.max(initial=0) > 2:
        ploidy = sheet.ploidies(table, id_column, np.maximum(spelled, usual))
    _remark_on_alleles(table, markers, calls, id_column)
    header = list(table.header)
    for group in markers.values():
        for column in group:
            header[column] = header[column] or header[group[0]]
    table = replace(table, header=header)
    return read_plants(table, id_column, options, ploidy=ploidy, markers=markers, calls=calls)


def read_each_column(sheet: Sheet, by_plant: Table, *, usual: int = 0, deletions: bool = False) -> Population:
    """A transposed table, in which all but the ids are markers."""
    markers = one_column_each(by_plant, by_plant.free_columns())
    return read_genotypes(sheet, by_plant, markers, usual=usual, deletions=deletions)


def read_archive(table: Table, options: ReadOptions) -> Population:
    """Passports, pedigrees, synonyms, ploidies or years."""
    keys = list(map(squeeze, table.header))
    pedigree = table.roles.keys() & {"parent1", "parent2", "parent", "pedigree"}
    kind = "pedigree" if pedigree else "side table"
    kind = "MCPD passport table" if {"accenumb", "instcode"} <= set(keys) else kind
    table.report.format = table.report.format or kind
    if len(table.header) == 1 and not table.roles:
        raise UnknownLayoutError(
            f"{table.report.name}, row 1, column 1: this is not a table. It needs a header row, and columns "
            "separated by commas, semicolons or tabs."
        )
    id_column = choose_id(table, options) if len(table) else 0
    nobody = each_distinct(table.body[:, id_column], lambda text: len(text) > 2 and is_no_parent(text), bool)
    for row in np.flatnonzero(nobody):
        table.flag(row, id_column, table.body[row, id_column], "not the name of a plant; left out")
    table = table.only(~nobody)
    if keys[id_column] == "accenumb" and "instcode" in keys:
        _qualify_accessions(table, id_column, keys.index("instcode"))
    return read_plants(table, id_column, replace(options, ploidy=None))


def _refuse_data_as_header(table: Table) -> None:
    values = [name for name in table.header[1:] if _VALUE.fullmatch(name)]
    if not table.roles and len(values) > len(table.header) / 2:
        raise UnknownLayoutError(
            f"{table.report.name}, first row, column {table.header.index(values[0]) + table.offset + 1}: "
            f"{values[0]!r} is a value, not a header. Add a row above it such as id,ploidy,year,M1, "
            "or give --no-header."
        )


def _doubt_numbered_markers(table: Table, markers: Mapping[str, Sequence[int]], options: ReadOptions) -> None:
    """`M1_1` to `M1_8` may be a chromosome's markers. A polyploid's alleles are nearly always in order."""
    wide = [group for group in markers.values() if len(group) > 2][:50]
    cells = ["".join(row) for group in wide for row in table.body[:50, group].array().tolist()]
    scattered = [cell for cell in cells if len(cell) <= MAX_PLOIDY and re.search(r"(\w)(?!\1)\w+\1", cell)]
    texts = {text for group in wide for text in table.body[:50, group].coded()[1] if not is_gap(text)}
    stated = options.ploidy or "ploidy" in table.roles
    if len(scattered) > len(cells) / 4 and max(map(len, texts)) == 1 and not stated:
        first, widths = wide[0], set(map(len, markers.values()))
        usual = len(widths) == 1 and len(first) <= 6
        (table.report.doubts if usual else table.report.misshapen).append(
            f"{table.header[first[0]]} to {table.header[first[-1]]} would be the alleles of one marker, but "
            f"may be {len(first)} markers, at which {listed(sorted(texts))} are dosages or the alleles of "
            "inbred lines. If so, give --allele-columns 1."
        )


def _has_markers_in_rows(sheet: Sheet, table: Table) -> bool:
    names = matrix.names_column(table)
    columns = [column for column in table.free_columns()[:60] if column != names]
    said, named, headed = matrix.clues_to_rows(sheet, table, [table.header[column] for column in columns])
    if said or not len(table):
        return said > 0
    codes, texts = table.body[:60, columns].coded()
    spelled = spelled_out(texts.tolist(), whole=True)
    calls = Calls.coded(codes, [_cell_if_any(spelled.get(text, text)) for text in texts])
    in_rows, snps = is_transposed(calls), named_like_snps(table.body[:100, names].tolist(), surely=True) > 0.5
    if in_rows is False or np.count_nonzero(calls.codes) < calls.codes.size / 2:
        return False
    return (named > 0 and (snps or bool(in_rows))) if headed else bool(in_rows) or (named > 0 and snps)


def _cell_if_any(text: str) -> str:
    try:
        return genotype(tokens(text)) if len(text) < 40 else ""
    except ValueError:
        return ""


def _read_transposed(sheet: Sheet, table: Table) -> Population:
    names = matrix.names_column(table)
    primers = any("primer" in fold(name) for name in table.header[:20])
    plants = [] if primers else matrix.plant_columns(table, names)
    table.report.format = "table, markers in rows"
    if groups := _columns_of_each_plant(table, plants):
        return read_columns_of_plants(sheet, table, names, groups)
    by_plant = matrix.transpose(table, names, plants, roles=True)
    if by_plant.marker_facts is not None and len(by_plant.marker_facts.columns) and not sheet.options.markers:
        return read_each_column(sheet, by_plant)
    if not (markers := find_markers(by_plant, sheet.options)):
        raise UnknownLayoutError(
            f"{table.report.name} has a row for each marker, but {listed(by_plant.body[0, 1:4].tolist())} "
            "are no calls that we know. A call lists a plant's alleles, as 120/124 or A/G. Say what any "
            "other code means, as in --code X=A/A."
        )
    return read_genotypes(sheet, by_plant, markers)


def read_columns_of_plants(sheet: Sheet, table: Table, names: int, plants: list[Marker]) -> Population:
    """A row per marker, and for each plant its id and a column per allele."""
    calls, _ = read_calls(table, [columns for _, columns in plants], np.zeros(len(table), int))
    table.report.used |= {table.title(column): "plant" for _, columns in plants for column in columns}
    firsts = [columns[0] for _, columns in plants]
    by_plant = matrix.transpose(table, names, firsts, [name for name, _ in plants])
    return matrix.read_transposed(sheet, by_plant, Calls(calls.codes.T.copy(), calls.cells), 0)


def _columns_of_each_plant(table: Table, plants: list[int]) -> list[Marker]:
    """Where each allele has a column, as under `Ada_1, Ada_2`; else nothing."""
    unnamed = [at for at, name in enumerate(table.header) if not name and plants and at > plants[0]]
    contents = contents_of(table.body[:200], sorted({*plants, *unnamed}))
    if {content.style for content in contents.values()} - {""} != {"sizes"}:
        return []
    groups = sorted(group_columns(table, contents), key=lambda group: group[1])
    return groups if {column for _, columns in groups for column in columns} >= set(plants) else []


def _without_results(table: Table) -> Table:
    """Our own `individuals.csv`: results are not data, and virtual plants are not real."""
    keys = list(map(squeeze, table.header))

    def is_true(key: str) -> np.ndarray:
        return each_distinct(table.body[:, keys.index(key)], lambda text: fold(text) in _TRUE, bool)

    if "ploidyinferred" in keys and "ploidy" in keys:
        table.body[is_true("ploidyinferred"), keys.index("ploidy")] = ""
    table.roles["result"] = [column for column, key in enumerate(keys) if _RESULT.fullmatch(key)]
    table.report.ignored += [table.header[column] for column in table.roles["result"]]
    if (virtual := is_true("virtual")).any():
        table.report.notes.append(f"Left out {counted(virtual.sum(), 'virtual individual')}.")
    return table.only(~virtual)


def _qualify_accessions(table: Table, number: int, institute: int) -> None:
    """An accession number is unique only within its gene bank."""
    banks = pd.Series(table.body[:, institute]).groupby(table.body[:, number]).transform("nunique")
    shared = np.flatnonzero(banks > 1)
    table.body[shared, number] = table.body[shared, institute] + ":" + table.body[shared, number]
    for row in shared:
        problem = "several gene banks use this number, so the id names the bank"
        table.flag(row, number, table.body[row, number], problem)


def _remark_on_alleles(
    table: Table, markers: Mapping[str, Sequence[int]], calls: Calls, id_column: int
) -> None:
    names, top = list(markers), calls.codes[:50]
    decimals = np.array(["." in cell for cell in calls.cells])[top].sum(axis=0)
    if unbinned := [names[at] for at in np.flatnonzero(decimals > np.count_nonzero(top, axis=0) / 2)]:
        table.report.notes.append(
            f"Sizes have decimals at {listed(unbinned)}. Alleles must match exactly: bin raw sizes first."
        )
    for at, group in enumerate(markers.values()) if any("(+" in word for word in table.body.words) else ():
        extra = each_distinct(table.body[:, group], lambda text: "(+" in text, bool).any(axis=1)
        for row in np.flatnonzero(extra) if len(group) > 1 else ():
            problem = f"an extra allele in brackets, read as {calls.cells[calls.codes[row, at]]}"
            table.flag(row, group[0], table.body[row, id_column], problem)

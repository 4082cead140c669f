"""A row per plant: the plain table, one column per allele, and tables without genotypes."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...population import Population
from ..cells.alleles import read_marker, repeats_alleles
from ..cells.words import fold, is_no_parent, squeeze
from ..columns.markers import PACKED, find_markers
from ..columns.plants import PLAIN_TABLE, choose_id, read_plants, read_ploidies
from ..columns.table import Table
from ..limits import check_size
from ..reading import ReadOptions, counted, listed
from ..sheets.arrays import distinct, each_distinct
from ..sheets.grid import UnrecognisedError

_TRUE = ("true", "1", "yes")


def read(table: Table, options: ReadOptions) -> Population:
    keys = set(map(squeeze, table.header))
    if {"virtual", "expectedoffspring"} <= keys:
        table = _without_results(table)
    elif keys & {"nu", "verdict"} and "parent1" in keys and not options.format:
        raise UnrecognisedError(
            f"{table.report.name} holds inferred links, not recorded parents. To import them as records, "
            "give --layout table."
        )
    if options.markers_in == "rows" or (
        table.first("marker") == 0 and not table.roles.keys() & {"id", "name"}
    ):
        return _read_turned(table, options)
    if options.id_column:
        table.roles["id"] = [table.find(options.id_column, "--id-column")]
    _refuse_data_as_header(table)
    markers = find_markers(table, options)
    if markers:
        return read_genotypes(table, markers, options)
    return read_archive(table, options)


def read_genotypes(
    table: Table, markers: dict[str, list[int]], options: ReadOptions, slots: int = 0
) -> Population:
    check_size(table.report.name, len(table), len(markers))
    columns = [column for group in markers.values() for column in group]
    table.report.format = table.report.format or (
        "one column per allele" if len(columns) > len(markers) else PLAIN_TABLE
    )
    id_column = choose_id(table, options, columns) if len(table) else 0
    ploidy = read_ploidies(table, options)
    _spell_out_snps(table, markers, columns)
    repeats = repeats_alleles(table, list(markers.values()))
    slots = slots or max(map(len, markers.values()))
    cells = np.empty((len(table), len(markers)), object, "F")
    for at, group in enumerate(markers.values()):
        cells[:, at] = read_marker(
            table, group, ploidy, repeats=repeats, slots=slots if len(group) > 1 else 1
        )
    table.report.used |= {table.title(column): "marker" for column in columns if table.header[column]}
    _remark_on_alleles(table, markers, cells)
    header = list(table.header)
    for group in markers.values():
        for column in group:
            header[column] = header[column] or header[group[0]]
    return read_plants(
        replace(table, header=header), id_column, options, ploidy=ploidy, markers=list(markers), cells=cells
    )


def read_archive(table: Table, options: ReadOptions) -> Population:
    """Passports, pedigrees, synonyms, ploidies or years."""
    keys = list(map(squeeze, table.header))
    pedigree = table.roles.keys() & {"parent1", "parent2", "parent", "pedigree"}
    kind = (
        "MCPD passport table"
        if {"accenumb", "instcode"} <= set(keys)
        else "pedigree"
        if pedigree
        else "side table"
    )
    table.report.format = table.report.format or kind
    if len(table.header) == 1 and not table.roles:
        raise UnrecognisedError(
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
    values = [name for name in table.header if re.fullmatch(r"\d+(?:[/|]\d+)*", name)]
    if not table.roles and len(values) > len(table.header) / 2:
        raise UnrecognisedError(
            f"{table.report.name}, first row, column {table.header.index(values[0]) + table.offset + 1}: "
            f"{values[0]!r} is a value, not a header. Add a row above it such as id,ploidy,year,M1."
        )


def _read_turned(table: Table, options: ReadOptions) -> Population:
    turned = table.turned(0, list(range(1, len(table.header))))
    markers = {} if any("primer" in fold(name) for name in table.header) else find_markers(turned, options)
    if not markers:
        raise UnrecognisedError(
            f"{table.report.name} describes markers ({listed(table.header, 4)}) and holds no genotypes. "
            "Import the file with the plants' alleles instead."
        )
    return read_genotypes(turned, markers, replace(options, id_column=None))


def _without_results(table: Table) -> Table:
    """Our own `individuals.csv`: results are not data, and virtual plants are not real."""
    keys = list(map(squeeze, table.header))

    def is_true(key: str) -> np.ndarray:
        return each_distinct(table.body[:, keys.index(key)], lambda text: fold(text) in _TRUE, bool)

    if "ploidyinferred" in keys and "ploidy" in keys:
        table.body[is_true("ploidyinferred"), keys.index("ploidy")] = ""
    results = (
        "virtual",
        "component",
        "expectedoffspring",
        "favored",
        "ploidyinferred",
        "duplicateof",
        "otherlinks",
        "othermass",
        "typed",
        "markerstyped",
    )
    table.roles["result"] = [column for column, key in enumerate(keys) if key in results]
    table.report.ignored += [table.header[column] for column in table.roles["result"]]
    if (virtual := is_true("virtual")).any():
        table.report.notes.append(f"Left out {counted(virtual.sum(), 'virtual individual')}.")
    return table.only(~virtual)


def _qualify_accessions(table: Table, number: int, institute: int) -> None:
    """An accession number is unique only within its gene bank."""
    banks = pd.Series(table.body[:, institute]).groupby(table.body[:, number]).transform("nunique")
    for row in np.flatnonzero(banks > 1):
        table.body[row, number] = f"{table.body[row, institute]}:{table.body[row, number]}"
        table.flag(
            row,
            number,
            table.body[row, number],
            "several gene banks use this number, so the id names the bank",
        )


def _spell_out_snps(table: Table, markers: dict[str, list[int]], columns: list[int]) -> None:
    """Rewrite SNP calls such as `AG`, `N/N` and `0/1`, in which 0 is an allele, as lists of letters."""
    if any(re.search(r"\d\d", text) for text in table.body[:20, columns].flat if text != "-99"):
        return
    block = table.body[:, columns]
    texts = [text for text in distinct(block)[1] if text not in ("", "NA", "-9", "-", "--")]
    if all(re.fullmatch(r"[01.](?:[/|][01.])*", text) for text in texts) and {
        "0/1",
        "0|1",
        "0/0/0/1",
        "0/0/1/1",
        "0/1/1/1",
    } & set(texts):
        table.report.notes.append(
            "Alleles are 0 and 1 throughout, so 0 is an allele: they are read as A and B."
        )
        spelled = {text: text.translate(str.maketrans("01", "AB")) for text in texts}
    else:
        whole = len(columns) == len(markers)
        packed = whole and not any("/" in text for text in texts)
        spelled = {
            text: "/".join(text) for text in texts if packed and (PACKED.fullmatch(text) or text == "NN")
        }
        if spelled or all(re.fullmatch(r"[ACGTN/|]+", text) for text in texts):
            spelled = {
                text: spelled.get(text, text).replace("N", "-")
                for text in texts
                if text in spelled or "N" in text
            }
    if spelled:
        table.body[:, columns] = each_distinct(block, lambda text: spelled.get(text, text))


def _remark_on_alleles(table: Table, markers: dict[str, list[int]], cells: np.ndarray) -> None:
    unbinned = []
    for at, (marker, group) in enumerate(markers.items()):
        sample = [cell for cell in cells[:50, at] if cell]
        if sum("." in cell for cell in sample) > len(sample) / 2:
            unbinned.append(marker)
        if len(group) > 1 and "(+" in "".join(table.body[:, group].ravel("K").tolist()):
            for row in np.flatnonzero(
                each_distinct(table.body[:, group], lambda text: "(+" in text, bool).any(axis=1)
            ):
                plant = table.body[row, table.first("id") or 0]
                table.flag(row, group[0], plant, f"an extra allele in brackets, read as {cells[row, at]}")
    if unbinned:
        table.report.notes.append(
            f"Sizes have decimals at {listed(unbinned)}. Alleles must match exactly: bin raw sizes first."
        )

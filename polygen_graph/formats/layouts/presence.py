"""A 0/1 column per allele: Breedbase's row of markers over a row of sizes, or polysat's `locus.allele`."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...errors import InputError
from ...population import UNCALLED, Calls, Population, cell_text
from ..cells.alleles import single_size
from ..cells.words import is_not_known
from ..columns.plants import choose_id, read_plants
from ..columns.table import Table
from ..sheets.texts import distinct_rows
from .sheet import Sheet

_BAND = re.compile(r"(.+)[._ :-](\d{2,4})")
_STATES = {"0": 0, "0.0": 0, "0,0": 0, "": 0, "1": 1, "1.0": 1, "1,0": 1}


def _named_or_as_before(before: str, name: str) -> str:
    return name or before


def _bands(table: Table) -> tuple[Table, dict[int, tuple[str, str]]]:
    """The plants' rows, and each column's marker and size."""
    label = table.first("id") or table.first("name") or 0
    free = [column for column in table.free_columns() if column != label]
    if len(table) and (not table.body[0, label] or "size" in table.body[0, label].lower()):
        names = list(accumulate(table.header, _named_or_as_before))
        sizes = {at: (names[at], single_size(table.body[0, at])) for at in free if names[at]}
        if markers := {marker for marker, size in sizes.values() if size}:
            return table.only(slice(1, None)), {at: band for at, band in sizes.items() if band[0] in markers}
    found = {column: _BAND.fullmatch(table.header[column]) for column in free}
    return table, {column: (band[1], str(int(band[2]))) for column, band in found.items() if band}


def matches(sheet: Sheet) -> bool:
    table = sheet.table
    plants, bands = _bands(table)
    markers = {marker for marker, _ in bands.values()}
    if len(bands) < max(2, len(table.free_columns()) / 2) or len(markers) == len(bands):
        return False
    sample = plants.body[:200, list(bands)[:1000]].array().ravel()
    states = [text for text in sample if text in _STATES or is_not_known(text)]
    return "1" in {text[:1] for text in states} and len(states) >= 0.95 * len(sample) and "2" not in sample


def read(sheet: Sheet) -> Population:
    options, (table, bands) = sheet.options, _bands(sheet.table)
    if not bands:
        raise InputError(
            f"{table.report.name}, header row: no column is headed by a marker and a size, such as M1.120."
        )
    for column in (at for at, (_, size) in bands.items() if not size):
        raise InputError(
            f"{table.report.name}, column {column + table.offset + 1}: type the allele's size under "
            f"{bands[column][0]}."
        )
    table = replace(
        table, header=[".".join(bands[at]) if at in bands else name for at, name in enumerate(table.header)]
    )
    markers: dict[str, list[int]] = {}
    for column, (marker, _) in bands.items():
        markers.setdefault(marker, []).append(column)
        table.use(column, "marker")
    cells = np.empty((len(table), len(markers)), object)
    for at, columns in enumerate(markers.values()):
        states = [table.parse(column, _state).astype(int) for column in columns]
        kinds, first = distinct_rows(states)
        sizes = [bands[column][1] for column in columns]
        texts = [
            cell_text(
                {size if state == 1 else UNCALLED for size, state in zip(sizes, row, strict=True) if state}
            )
            for row in np.column_stack(states)[first]
        ]
        cells[:, at] = np.array(texts, object)[kinds]
    table.report.format = "presence/absence by size"
    id_column = choose_id(table, options, list(bands)) if len(table) else 0
    return read_plants(table, id_column, options, markers=markers, calls=Calls.of(cells))


def _state(text: str) -> int:
    """0 absent, 1 present, 2 not scored."""
    if text not in _STATES and not is_not_known(text):
        raise ValueError("is neither 0 nor 1. Write 1 where the plant has the allele")
    return _STATES.get(text, 2)

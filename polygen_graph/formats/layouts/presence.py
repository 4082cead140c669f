"""A column per allele that a marker can have, under `locus.allele` or Breedbase's two rows.

It holds 0 or 1, as in polysat, or the number of copies, as in adegenet.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import accumulate, groupby

import numpy as np

from ...errors import InputError
from ...population import UNCALLED, Calls, Population, cell_text
from ..cells.alleles import single_size
from ..cells.words import is_not_known
from ..columns.plants import choose_id, read_plants
from ..columns.table import Table
from ..sheets.texts import distinct_rows, each_distinct
from .sheet import Sheet

_BAND = re.compile(r"(.+)[._ :-](\d{2,4})")
_COUNTED = re.compile(r"(.+?)(?:[._ :-]|(?<=\d)(?=A\d))(A?\d{1,4}|[ABCGT])")
_COPIES = re.compile(r"1[0-2]|\d")
_COLUMNS = 240  # enough to tell what a table is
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


def _counted(table: Table) -> dict[int, tuple[str, str]]:
    """Each column's marker and allele, if a plant's numbers add up to its ploidy at every marker."""
    found = {at: _COUNTED.fullmatch(table.header[at]) for at in table.free_columns()[:_COLUMNS]}
    markers = [(at, band[1]) for at, band in found.items() if band]
    groups = [[at for at, _ in group] for _, group in groupby(markers, key=lambda each: each[1])]
    groups = groups[:-1] if len(found) == _COLUMNS else groups
    if len(groups) < 2 or sum(map(len, groups)) < 1.5 * len(groups):
        return {}
    copies = each_distinct(
        table.body[:50, : max(found) + 1], lambda text: int(text) if _COPIES.fullmatch(text) else 0, int
    )
    sums = np.column_stack([copies[:, group].sum(axis=1) for group in groups])
    ploidy = sums.max(axis=1, keepdims=True) if len(groups) > 3 else sums.max()  # few may agree by chance
    full = (sums == ploidy) & (sums > 1)
    if full.sum() < max(10, 0.98 * np.count_nonzero(sums)) or copies[:, groups[0] + groups[1]].max() < 2:
        return {}
    found = {at: _COUNTED.fullmatch(table.header[at]) for at in table.free_columns()}
    return {at: (band[1], band[2]) for at, band in found.items() if band}


def matches(sheet: Sheet) -> bool:
    table = sheet.table
    if _counted(table):
        return True
    plants, bands = _bands(table)
    markers = {marker for marker, _ in bands.values()}
    if len(bands) < max(2, len(table.free_columns()) / 2) or len(markers) == len(bands):
        return False
    sample = plants.body[:200, list(bands)[:1000]].array().ravel()
    states = [text for text in sample if text in _STATES or is_not_known(text)]
    return "1" in {text[:1] for text in states} and len(states) >= 0.95 * len(sample) and "2" not in sample


def read(sheet: Sheet) -> Population:
    options, counted = sheet.options, _counted(sheet.table)
    table, bands = (sheet.table, counted) if counted else _bands(sheet.table)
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
        states = [table.parse(column, _copies if counted else _state).astype(int) for column in columns]
        kinds, first = distinct_rows(states)
        sizes = [bands[column][1] for column in columns]
        texts = [
            cell_text([*np.repeat(sizes, row.clip(0)).tolist(), *[UNCALLED] * bool(row.min() < 0)])
            for row in np.column_stack(states)[first]
        ]
        cells[:, at] = np.array(texts, object)[kinds]
    table.report.format = "copies of each allele" if counted else "presence/absence by size"
    id_column = choose_id(table, options, list(bands)) if len(table) else 0
    return read_plants(table, id_column, options, markers=markers, calls=Calls.of(cells))


def _copies(text: str) -> int:
    if not _COPIES.fullmatch(text) and not is_not_known(text):
        raise ValueError("is no number of copies. Write one from 0 to the ploidy, or NA")
    return int(text) if text.isdecimal() else 0


def _state(text: str) -> int:
    """0 absent, 1 present, -1 not scored."""
    if text not in _STATES and not is_not_known(text):
        raise ValueError("is neither 0 nor 1. Write 1 where the plant has the allele")
    return _STATES.get(text, -1)

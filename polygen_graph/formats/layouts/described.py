"""Any table, as a curator describes it: where its calls are, which way round, and what its codes mean."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import InputError
from ...phrases import counted
from ...population import Population
from ..cells.alleles import is_gap
from ..columns.contents import Content
from ..columns.dosages import NUMBER
from ..columns.headers import is_descriptive, marker_fact
from ..columns.markers import Marker, by_name, group_columns
from ..columns.plants import choose_id, one_column_each
from ..columns.plausibility import in_pairs
from ..columns.table import Table
from . import dosage, long, matrix, structure, table
from .sheet import Sheet


def matches(sheet: Sheet) -> bool:
    """Skipped rows and codes for no call alone leave the layout to be recognised."""
    told = sheet.options
    if told.format not in (None, "table", "dosage"):
        return False
    ends = told.last_marker or told.first_plant or told.last_plant
    if ends or told.no_header or told.allele_columns or told.id_column == "0":
        return True
    if told.first_marker:
        return bool(told.format or told.id_column) or not structure.matches(sheet)
    return any(told.meanings().values()) and not long.matches(sheet)


def read(sheet: Sheet) -> Population:
    told, found = sheet.options, sheet.whole_table()
    found.numbered = told.id_column == "0"
    labels = -1 if found.numbered else matrix.names_column(found)
    if told.id_column and not found.numbered:
        labels = found.find(told.id_column, "--id-column")
    in_rows = not found.numbered and _has_markers_in_rows(sheet, found, labels)
    sheet.options = replace(told, id_column=None, markers_in="rows" if in_rows else "columns")
    sheet.report.format = f"described table, markers in {sheet.options.markers_in}"
    across, down = ("plant", "marker") if in_rows else ("marker", "plant")
    found = _rows_of_calls(sheet, found, labels, down)
    sheet.give_roles(found)
    found.assign(labels, "" if found.numbered else "id")
    groups = _groups(sheet, found, _columns_of_calls(sheet, found, labels, across), across)
    columns = [column for _, group in groups for column in group]
    if not (columns and len(found)):
        raise InputError(f"{found.report.name}: no calls lie between the first and the last marker or plant.")
    if len(columns) > len(groups):
        if in_rows:
            return table.read_columns_of_plants(sheet, found, labels, groups)
        return table.read_genotypes(sheet, found, by_name(found, groups))
    if in_rows:
        found = matrix.transpose(found, labels, columns, roles=True)
        columns = found.free_columns()
    counts = all(NUMBER.fullmatch(text) or is_gap(text) or text == "-1" for text in found.coded(columns)[1])
    if told.format == "dosage" or (counts and not told.format):
        return dosage.read_dosages(sheet, found, columns, choose_id(found, sheet.options))
    return table.read_genotypes(sheet, found, one_column_each(found, columns))


def _has_markers_in_rows(sheet: Sheet, found: Table, labels: int) -> bool:
    told = sheet.options
    ends = {end for end in (told.first_marker, told.last_marker) if end and not end.isdecimal()}
    if not told.markers_in and ends & {*found.header, *found.body[:, labels]}:
        return ends.isdisjoint(found.header)
    return next(filter(None, matrix.clues_to_rows(sheet, found, found.header[labels + 1 :])[:2]), 0) > 0


def _rows_of_calls(sheet: Sheet, found: Table, labels: int, what: str) -> Table:
    """The ends are remembered by their places, since the next file has other names."""
    top, end = 0, len(found)
    if first := getattr(sheet.options, f"first_{what}"):
        top = found.find_row(first, f"--first-{what}", labels)
        sheet.report.description[f"first_{what}"] = f"#{found.rows[top]}"
    if last := getattr(sheet.options, f"last_{what}"):
        end = found.find_row(last, f"--last-{what}", labels) + 1
        sheet.report.description[f"last_{what}"] = f"#{end - 1 - len(found)}"
    return found.only(slice(top, end))


def _columns_of_calls(sheet: Sheet, found: Table, labels: int, what: str) -> list[int]:
    """Where an end is not given, the columns there that describe something else are left out."""

    def describes(column: int) -> bool:
        name, cells = found.header[column], found.body[:50, column]
        words = [text for text in cells if re.search("[a-z]{2}", text) and not is_gap(text)]
        is_text = len(words) > len(cells) / 2 and found.meanings.keys().isdisjoint(words)
        return is_text or bool(marker_fact(name)) or (is_descriptive(name) and not name[-1].isdigit())

    free, width = found.free_columns(), sheet.options.allele_columns
    groups = dict(_by_header(found, free)) if width != 1 else {}
    if first := getattr(sheet.options, f"first_{what}"):
        start = groups[first][0] if first in groups else found.find(first, f"--first-{what}")
        sheet.report.description[f"first_{what}"] = f"#{start + found.offset + 1}"
    else:
        start = next((column for column in free if column > labels and not describes(column)), 0)
    if last := getattr(sheet.options, f"last_{what}"):
        end = groups[last][0] if last in groups else found.find(last, f"--last-{what}")
        end = next((group[-1] for group in groups.values() if end in group), end)
        end += (start - end - 1) % (width or 1)  # on to that call's last column
        sheet.report.description[f"last_{what}"] = f"#{end - len(found.header)}"
    else:
        end = next((column for column in reversed(free) if not describes(column)), -1)
    return [column for column in free if start <= column <= end]


def _by_header(found: Table, columns: list[int]) -> list[Marker]:
    return sorted(group_columns(found, dict.fromkeys(columns, Content("single"))), key=lambda group: group[1])


def _groups(sheet: Sheet, found: Table, columns: list[int], what: str) -> list[Marker]:
    """Each marker's or plant's name and columns. The header is given the names that it lacks."""
    width, by_header = sheet.options.allele_columns, _by_header(found, columns)
    codes, texts = found.only(slice(300)).coded(columns[:200])
    one_allele = all(text.isalnum() or is_gap(text) for text in texts) and not {"0", "1"} <= set(texts)
    if not width and one_allele and sum(len(group) for _, group in by_header) == len(columns):
        return by_header
    width = width or 1 + (one_allele and len(texts) > 15 and in_pairs(codes * (texts != "0")[codes]))
    if len(columns) % width:
        raise InputError(
            f"{found.report.name}: {len(columns)} columns of calls are not {width} for each {what}. "
            f"Check --allele-columns, --first-{what} and --last-{what}."
        )
    groups = [columns[start : start + width] for start in range(0, len(columns), width)]
    for number, (first, *_) in enumerate(groups, 1):
        found.header[first] = found.header[first] or f"{'L' if what == 'marker' else 'P'}{number}"
    if sheet.options.no_header:
        sheet.report.notes.append(f"The {what}s are numbered, with {counted(width, 'column')} each.")
    stems = {tuple(group): name for name, group in by_header}
    return [(stems.get(tuple(group), found.header[group[0]]), group) for group in groups]

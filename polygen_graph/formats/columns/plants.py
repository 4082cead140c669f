"""From a table's rows to plants: ids, names, ploidies, years, passports and recorded parents."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...names import squeeze
from ...phrases import counted, listed
from ...population import UNCALLED, Calls, Population, cell_text, look_up
from ..cells.values import parse_ploidy, parse_year, whole_numbers
from ..cells.words import is_no_parent, is_not_known
from ..limits import LONGEST_NAME, check_size
from ..merging.names import ARCHIVE_ID
from ..merging.unite import blanked_flag, replicates_advice, unite, unsettled
from ..reading import FileReport, Flag, ReadOptions
from ..sheets.grid import UnknownLayoutError, UnrecognisedError
from ..sheets.texts import each_distinct
from .parents import read_records
from .plausibility import checked
from .table import Table

PLAIN_TABLE = "plain table"


def choose_id(table: Table, options: ReadOptions, markers: Sequence[int] = ()) -> int:
    """The column of ids: by option, by header (one without repeats first), or else the first spare one."""
    if table.numbered:
        return -1
    if options.id_column:
        return table.find(options.id_column, "--id-column")
    ids, names, labels = (table.roles.get(role, []) for role in ("id", "name", "label"))
    if ids and (
        squeeze(table.header[ids[0]]) in ("id", "accenumb") or "id" in options.role_by_column().values()
    ):
        return ids[0]
    spare = sorted(set(table.free_columns()) - set(markers))[:2]
    spare = spare[1:] if len(spare) == 2 and _only_counts_rows(table, *spare) else spare[:1]
    for candidates in (ids, labels + names, spare if markers or table.roles else []):
        present = [column for column in candidates if table.body[:, column].any()]
        unique = [column for column in present if len(set(table.body[:, column]) - {""}) == len(table)]
        if present:
            return (unique or [column for column in present if column in names] or present)[0]
    found = [name[:30] for name in table.header if name]
    raise UnknownLayoutError(
        f"{table.report.name}, header row: no column names the plants (found {listed(found, 8)}). "
        "Head one with id, or give --id-column. To number the rows, give --id-column 0."
    )


def _only_counts_rows(table: Table, first: int, second: int) -> bool:
    """R writes row numbers under no header, before the names."""
    names = set(table.body[:, second])
    numbers = not table.header[first] and all(map(str.isdecimal, table.body[:, first]))
    return numbers and len(names) == len(table) > 3 and all(re.search(r"[^\W\d]", name) for name in names)


def read_ids(table: Table, column: int) -> np.ndarray:
    if table.numbered:
        return np.array([f"row {row}" for row in table.rows], object)
    ids = whole_numbers(table.use(column, "id"))
    lost = each_distinct(ids, lambda text: not text or (text[0] == "#" and is_not_known(text)), bool)
    if lost.any():
        row = int(lost.argmax())
        raise table.error(row, column, f"the id is {ids[row] or 'empty'}. Fill it in, or remove the row.")
    _check_length(table, column, ids, "id")
    return ids


def _check_length(table: Table, column: int, texts: np.ndarray, what: str) -> None:
    for row in np.flatnonzero(each_distinct(texts, len, int) > LONGEST_NAME)[:1].tolist():
        problem = f"the {what} has more than {LONGEST_NAME:,} characters, which is the limit. Shorten it."
        raise table.error(row, column, problem)


def read_ploidies(table: Table, options: ReadOptions) -> np.ndarray:
    column = table.first("ploidy")
    if column is None:
        return np.full(len(table), options.ploidy or 0)
    table.use(column, "ploidy")
    ploidy = table.parse(column, parse_ploidy).astype(int)
    return np.where(ploidy == 0, options.ploidy or 0, ploidy)


def read_plants(
    table: Table,
    id_column: int,
    options: ReadOptions,
    *,
    ploidy: np.ndarray | None = None,
    markers: Mapping[str, Sequence[int]] | None = None,
    calls: Calls | None = None,
    reads: np.ndarray | None = None,
    describe: bool = True,
    check: bool = True,
) -> Population:
    """The plants of a table with a row each, and `calls` from the columns of `markers`.

    Columns not used by now are kept as passport data.
    """
    markers = markers or {}
    if not len(table):
        raise UnrecognisedError(f"{table.report.name} has a header but no plants: row 2, column 1 is empty.")
    for role in ("id", "ploidy", "year"):
        table.refuse_twins(role)
    source = options.source or table.report.name
    ids = read_ids(table, id_column)
    check_size(table.report.name, len(set(ids)), len(markers))
    facts = _years(table) | _names(table, id_column, source)
    facts["ploidy"] = read_ploidies(table, options) if ploidy is None else ploidy
    table.report.used |= {
        table.title(at): "marker" for group in markers.values() for at in group if table.header[at]
    }
    records = read_records(table, ids, source)
    passports = _passports(table, id_column) if describe else [{} for _ in ids]
    if describe and not markers:
        _mark_as_archive(ids, facts, passports)
    facts["passport"] = [{source: fields} if fields else None for fields in passports]
    described = pd.DataFrame(index=list(markers))
    if calls is not None:
        if table.marker_facts is not None:
            described = table.marker_facts.reindex(described.index)
            calls = _with_bases(calls, described)
        calls = _checked(table, ids, markers, calls, options) if check else calls
        firsts = [min(group, default=0) for group in markers.values()]
        flag_cells(table.report, ids, list(markers), calls, lambda row, at: table.row_of(row, firsts[at]))
        for row in np.flatnonzero(~calls.codes.any(axis=1)):
            table.report.flagged.append(
                Flag(int(table.rows[row]), "", ids[row], "no genotype at any marker; kept")
            )
    rows = replace(Population.build(ids.tolist(), described, calls, **facts), reads=reads)
    return replace(_without_replicates(table, id_column, rows, options), records=records)


def one_column_each(table: Table, columns: Sequence[int]) -> dict[str, list[int]]:
    markers: dict[str, list[int]] = {}
    for column in columns:
        if not (name := table.header[column]) or name in markers:
            raise table.marker_error(column, name)
        markers[name] = [column]
    return markers


def _with_bases(calls: Calls, described: pd.DataFrame) -> Calls:
    """A and B give way to the two bases, at markers for which the file names both."""
    if "alleles" not in described or set("".join(calls.cells)) - set("A/?") != {"B"}:
        return calls

    def spell(pair: str, cell: str) -> str:
        bases = dict(zip("AB", pair.split("/"), strict=True)) if pair else {}
        return cell_text(bases.get(allele, allele) for allele in cell.split("/"))

    return calls.respelled(described["alleles"].astype(object).fillna("").tolist(), spell)


def _checked(
    table: Table, ids: np.ndarray, markers: Mapping[str, Sequence[int]], calls: Calls, options: ReadOptions
) -> Calls:
    def blame(row: int, at: int, problem: str) -> InputError:
        return table.stray_word(row, list(markers.values())[at], problem)

    if len(longest := max(markers, key=len)) > LONGEST_NAME:
        raise table.marker_error(markers[longest][0], longest)
    return checked(calls, ids.tolist(), list(markers), table.report, options, blame)


def flag_cells(
    report: FileReport, ids: Any, markers: Sequence[str], calls: Calls, row_of: Callable[[int, int], int]
) -> None:
    halves = np.array([cell.endswith("/" + UNCALLED) for cell in calls.cells])
    if halves.any():
        found = look_up(halves, calls.codes)
        flags = (
            Flag(
                row_of(row, at),
                markers[at],
                ids[row],
                f"half-called, read as {calls.cells[calls.codes[row, at]]}",
            )
            for row in np.flatnonzero(found.any(axis=1)).tolist()
            for at in np.flatnonzero(found[row]).tolist()
        )
        report.flag_some(flags, int(found.sum()), "cells are half-called")


def _years(table: Table) -> dict[str, Any]:
    years = np.full((len(table), 2), np.nan)
    for role, ends in (("year", [0, 1]), ("earliest year", [0]), ("latest year", [1])):
        if (column := table.first(role)) is not None:
            table.use(column, role)
            found = np.array(table.parse(column, parse_year).tolist(), float)[:, ends]
            if np.nanmax(found, initial=0) > 1500:
                found[found == 0] = np.nan  # among calendar years, 0 stands for "not known"
            years[:, ends] = np.where(np.isnan(found), years[:, ends], found)
            if (backwards := years[:, 0] > years[:, 1]).any():
                raise table.error(
                    int(backwards.argmax()), column, "the years end before they start. Correct them."
                )
    return {"year_min": years[:, 0], "year_max": years[:, 1]}


def _names(table: Table, id_column: int, source: str) -> dict[str, Any]:
    names = np.full(len(table), "", object)
    others = [
        table.use(column, "synonyms") for column in table.roles.get("synonyms", []) if column != id_column
    ]
    if column := [column for column in table.roles.get("name", []) if column != id_column][:1]:
        names = each_distinct(table.use(column[0], "name"), lambda name: "" if is_not_known(name) else name)
        _check_length(table, column[0], names, "name")
        if squeeze(table.header[column[0]]) == "accename":  # MCPD joins several with semicolons
            others.append(each_distinct(names, lambda name: name.partition(";")[2]))
            names = each_distinct(names, lambda name: name.partition(";")[0].strip())
    lists = [each_distinct(texts, _split_synonyms) for texts in others]
    synonyms = [dict.fromkeys(sum(row, ()), source) or None for row in zip(*lists, strict=True)]
    return {"name": names, "synonyms": synonyms or None}


def _split_synonyms(text: str) -> tuple[str, ...]:
    parts = re.split("[;|]" if re.search("[;|]", text) else ",", text)
    return tuple(part.strip() for part in parts if not is_no_parent(part))


def _passports(table: Table, id_column: int) -> list[dict[str, str]]:
    report, kept, ignored = table.report, [], set(table.report.ignored)
    for column, name in enumerate(table.header):
        title = table.title(column)
        if column == id_column or title in report.used or title in ignored:
            continue
        if name and table.body[:, column].any():
            table.use(column, "passport")
            kept.append(column)
        elif name or table.body[:, column].any():
            report.ignored.append(title)
    names = [table.header[column] for column in kept]
    return [
        {name: text for name, text in zip(names, row, strict=True) if text}
        for row in table.body[:, kept].array().tolist()
    ]


def _mark_as_archive(ids: np.ndarray, facts: dict[str, Any], passports: list[dict[str, str]]) -> None:
    """An entry with just one label is named by it; one with a name beside its id remembers that id."""
    named = facts["name"].astype(bool) & (facts["name"] != ids)
    facts["name"] = np.where(named, facts["name"], ids)
    for row in np.flatnonzero(named):
        passports[row][ARCHIVE_ID] = ids[row]


def _without_replicates(table: Table, id_column: int, rows: Population, options: ReadOptions) -> Population:
    plants, conflicts = unite(rows, gather=True, blank=options.replicates == "blank")
    ids = rows.plants.index
    if refused := unsettled(conflicts, options):
        first = refused[0]
        same = [conflict for conflict in refused if conflict.id == first.id]
        earlier = table.rows[np.argmax(ids == first.id)]
        more = len({conflict.id for conflict in refused}) - 1
        others = f" The same goes for {counted(more, 'more id')}." if more else ""
        raise table.error(
            first.position,
            id_column,
            f"duplicate id {first.id!r}{f', also in row {earlier}' if earlier else ''}, and the "
            "two disagree: "
            f"{listed(list(map(str, same)), separator='; ')}.{others} "
            f"Give different plants different ids (see --id-column; --id-column 0 numbers the rows)."
            f"{replicates_advice(refused)}",
        )
    flags = (blanked_flag(conflict, int(table.rows[conflict.position])) for conflict in conflicts)
    table.report.flag_some(flags, len(conflicts), "or more cells of replicates disagree")
    for row in np.flatnonzero(ids.duplicated()).tolist() if rows.markers else ():
        if table.report.format == PLAIN_TABLE and options.replicates == "refuse":
            raise table.error(
                row,
                id_column,
                f"duplicate id {ids[row]!r}, also in row {table.rows[np.argmax(ids == ids[row])]}. Give "
                "each plant its own id. If the rows are replicates, --replicates blank joins them.",
            )
        table.flag(row, id_column, ids[row], "duplicate id; read as a replicate of the same plant")
    return plants

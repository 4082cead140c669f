"""From a table's rows to plants: ids, names, ploidies, years, passports and recorded parents."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...population import UNCALLED, Population
from ..cells.values import parse_ploidy, parse_year, whole_numbers
from ..cells.words import is_no_parent, is_not_known, squeeze
from ..limits import check_size
from ..merging.unite import Conflict, unite
from ..reading import Flag, ReadOptions, counted, listed
from ..sheets.arrays import each_distinct, filled
from ..sheets.grid import UnrecognisedError
from .parents import read_records
from .table import Table

PLAIN_TABLE = "plain table"
ARCHIVE_ID = "archive id"  # the passport field that tells an archive's entry from a namesake


def choose_id(table: Table, options: ReadOptions, markers: Sequence[int] = ()) -> int:
    """The column of ids: by option, by header (one without repeats first), or else the first spare one."""
    if options.id_column:
        return table.find(options.id_column, "--id-column")
    ids, names, labels = (table.roles.get(role, []) for role in ("id", "name", "label"))
    if ids and squeeze(table.header[ids[0]]) in ("id", "accenumb"):
        return ids[0]
    spare = sorted(set(table.free_columns()) - set(markers))[:1]
    for candidates in (ids, labels + names, spare if markers or table.roles else []):
        present = [column for column in candidates if table.body[:, column].any()]
        unique = [column for column in present if len(set(table.body[:, column]) - {""}) == len(table)]
        if present:
            return (unique or [column for column in present if column in names] or present)[0]
    raise UnrecognisedError(
        f"{table.report.name}, header row: no column names the plants (found {listed(table.header, 8)}). "
        "Head one with id, or give --id-column. A file without a header needs --layout."
    )


def read_ids(table: Table, column: int) -> np.ndarray:
    ids = whole_numbers(table.use(column, "id"))
    lost = each_distinct(ids, lambda text: not text or (text[0] == "#" and is_not_known(text)), bool)
    if lost.any():
        row = int(lost.argmax())
        raise table.error(row, column, f"the id is {ids[row] or 'empty'}. Fill it in, or remove the row.")
    return ids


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
    markers: Sequence[str] = (),
    cells: np.ndarray | None = None,
    describe: bool = True,
) -> Population:
    """The plants of a table with a row each. Columns not used by now are kept as passport data."""
    if not len(table):
        raise UnrecognisedError(f"{table.report.name} has a header but no plants: row 2, column 1 is empty.")
    for role in ("id", "ploidy", "year"):
        table.refuse_twins(role)
    source = options.source or table.report.name
    ids = read_ids(table, id_column)
    check_size(table.report.name, len(set(ids)), len(markers))
    facts = _years(table) | _names(table, id_column, source)
    facts["ploidy"] = read_ploidies(table, options) if ploidy is None else ploidy
    records = read_records(table, ids, source)
    passports = _passports(table) if describe else [{} for _ in ids]
    if describe and not markers:
        _mark_as_archive(ids, facts, passports)
    facts["passport"] = [{source: fields} if fields else None for fields in passports]
    rows = Population.build(ids.tolist(), markers, cells, **facts)
    if cells is not None:
        flag_cells(table, ids, markers, cells)
    plants = _without_replicates(table, id_column, rows, options)
    return Population(plants.plants, plants.genotypes, records)


def flag_cells(table: Table, ids: np.ndarray, markers: Sequence[str], cells: np.ndarray) -> None:
    flags = table.report.flagged
    some = np.flatnonzero([UNCALLED in "".join(column.tolist()) for column in cells.T])
    for row, at in np.argwhere(each_distinct(cells[:, some], lambda cell: cell.endswith(UNCALLED), bool)):
        column = some[at]
        flags.append(
            Flag(
                int(table.rows[row]), markers[column], ids[row], f"half-called, read as {cells[row, column]}"
            )
        )
    for row in np.flatnonzero(~filled(cells).any(axis=1)):
        flags.append(Flag(int(table.rows[row]), "", ids[row], "no genotype at any marker; kept"))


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
        if squeeze(table.header[column[0]]) == "accename":  # MCPD joins several with semicolons
            others.append(each_distinct(names, lambda name: name.partition(";")[2]))
            names = each_distinct(names, lambda name: name.partition(";")[0].strip())
    lists = [each_distinct(texts, _split_synonyms) for texts in others]
    synonyms = [dict.fromkeys(sum(row, ()), source) or None for row in zip(*lists, strict=True)]
    return {"name": names, "synonyms": synonyms or None}


def _split_synonyms(text: str) -> tuple[str, ...]:
    parts = re.split("[;|]" if re.search("[;|]", text) else ",", text)
    return tuple(part.strip() for part in parts if not is_no_parent(part))


def _passports(table: Table) -> list[dict[str, str]]:
    report, kept = table.report, []
    for column, name in enumerate(table.header):
        title = table.title(column)
        if title in report.used or title in report.ignored:
            continue
        if name and table.body[:, column].any():
            table.use(column, "passport")
            kept.append(column)
        elif name or table.body[:, column].any():
            report.ignored.append(title)
    names = [table.header[column] for column in kept]
    return [
        {name: text for name, text in zip(names, row, strict=True) if text}
        for row in table.body[:, kept].tolist()
    ]


def _mark_as_archive(ids: np.ndarray, facts: dict[str, Any], passports: list[dict[str, str]]) -> None:
    """An entry with just one label is named by it; one with a name beside its id remembers that id."""
    named = facts["name"].astype(bool) & (facts["name"] != ids)
    facts["name"] = np.where(named, facts["name"], ids)
    for row in np.flatnonzero(named):
        passports[row][ARCHIVE_ID] = ids[row]


def _without_replicates(table: Table, id_column: int, rows: Population, options: ReadOptions) -> Population:
    plants, conflicts = unite(rows, gather=True)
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
            f"Give different plants different ids (see --id-column).{replicates_advice(refused)}",
        )
    for conflict in conflicts:
        table.report.flagged.append(blanked_flag(conflict, int(table.rows[conflict.position])))
    for row in np.flatnonzero(ids.duplicated()).tolist() if rows.markers else ():
        if table.report.format == PLAIN_TABLE and options.replicates == "refuse":
            raise table.error(
                row,
                id_column,
                f"duplicate id {ids[row]!r}, also in row {table.rows[np.argmax(ids == ids[row])]}. Give "
                "each plant its own id. If the rows are replicates, --replicates blank joins them.",
            )
        table.flag(row, id_column, ids[row], "duplicate id; read as a replicate of the same plant")
    return blanked(plants, conflicts)


def unsettled(conflicts: list[Conflict], options: ReadOptions) -> list[Conflict]:
    return [conflict for conflict in conflicts if not (conflict.is_cell and options.replicates == "blank")]


def replicates_advice(conflicts: list[Conflict]) -> str:
    only_cells = all(conflict.is_cell for conflict in conflicts)
    return " If they are replicates, --replicates blank leaves such cells untyped." if only_cells else ""


def blanked_flag(conflict: Conflict, row: int) -> Flag:
    problem = f"replicates disagree ({conflict.stored}, then {conflict.new}); left untyped"
    return Flag(row, conflict.field, conflict.id, problem)


def blanked(population: Population, conflicts: list[Conflict]) -> Population:
    if not conflicts:
        return population
    genotypes = population.genotypes.copy()
    for conflict in conflicts:
        genotypes.at[conflict.id, conflict.field] = ""
    return Population(population.plants, genotypes, population.records)

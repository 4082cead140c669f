"""Where a sheet's table is: its header, without the titles above it and the totals below."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from ...names import fold
from ..cells.words import is_not_known
from ..reading import Flag
from ..sheets.grid import Grid, UnknownLayoutError
from ..sheets.texts import each_distinct, filled
from .headers import marker_fact, role_of
from .table import Table

_HEADER_WITHIN = 40
_TOTALS = ("total", "totals", "sum", "grand total")
_FOOTNOTE = re.compile(r"[*†‡].*\w \w|(?:notes?|n\.?b\.?|sources?|legend|key|remarques?) ?:", re.IGNORECASE)
_SLOT = re.compile(r"(?:allele?|all?|a|size)?[ ._]?(1[0-2]|[1-9])|(?:allele?[ ._]?)?([a-l])")
_CHROMOSOME = re.compile(r"(?:chr|lg)?_?(?:\d\d?[a-z]?|[xy]|un)", re.IGNORECASE)
_PLACE = re.compile(r"-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?")
_WORD = re.compile(r"[^\W\d]")


def find_table(grid: Grid, on_top: bool = False) -> Table:
    """Skip titles above the header, and comments, repeated headers and totals below it."""
    grid = grid if on_top else grid.only(slice(comments_on_top(grid), None))
    if places := [row for row in range(min(len(grid) - 1, 5)) if _holds_places(grid, row)]:
        grid.report.notes.append(f"The markers' map, from row {grid.rows[places[0]]}, was left out.")
        grid = grid.only(~np.isin(np.arange(len(grid)), places))
    top = 0 if on_top else _header_row(grid)
    header, start = list(grid.cells[top]), top + 1
    if top and _names_slots(header) and any(grid.cells[top - 1, 1:]):
        header = _join_headers(list(grid.cells[top - 1]), header)
        top -= 1
    elif start < len(grid) and _names_slots(list(grid.cells[start])) and not _has_data(grid, start):
        header = _join_headers(header, list(grid.cells[start]))
        start += 1
    body = only_data_rows(grid.only(slice(start, None)), grid.cells[top])
    if _has_row_names(header, grid.widths[top], body):
        header = ["", *header[:-1]]
    else:
        _check_widths(body, header, int(grid.widths[top:start].max()))
    return _without_units(_without_map(Table(header, body.cells, body.rows, grid.report, grid.offset)))


def table_under(grid: Grid, top: int) -> Table:
    """Where a layout knows its header's row."""
    header = grid.cells[top].tolist()
    body = only_data_rows(grid.only(slice(top + 1, None)), grid.cells[top])
    _check_widths(body, header, int(grid.widths[top]))
    width = max(at for at, name in enumerate(header) if name) + 1
    width += int(np.flatnonzero(filled(body.cells[:, width:]).any(axis=0)).max(initial=-1)) + 1
    return _without_units(Table(header[:width], body.cells[:, :width], body.rows, grid.report, grid.offset))


def comments_on_top(grid: Grid) -> int:
    """How many rows start with `##` or `#%`, as the many lines of a program's settings do."""
    firsts = grid.cells[:10_000, 0]
    return next((row for row, cell in enumerate(firsts) if not cell.startswith(("##", "#%"))), 0)


def _holds_places(grid: Grid, row: int) -> bool:
    """A row headed `Chromosome` or `Position`, above or below the markers' names."""
    if marker_fact(grid.cells[row, 0]) not in ("chromosome", "position", "map position"):
        return False
    cells = grid.values(row)[1:]
    return len(cells) > 1 and all(_PLACE.fullmatch(cell) or _CHROMOSOME.fullmatch(cell) for cell in cells)


def _without_map(table: Table) -> Table:
    """R/qtl's rows under the header: each marker's chromosome, then perhaps its position, and no ids."""
    if len(table) < 3 or not is_not_known(table.body[0, 0]) or not table.body[2, 0]:
        return table
    placed = ~each_distinct(table.body[0], is_not_known, bool)
    runs = [name for name, _ in groupby(table.body[0][placed])]
    named = all(_CHROMOSOME.fullmatch(name) for name in runs) and len(set(runs)) == len(runs)
    has_places = is_not_known(table.body[1, 0]) and all(map(_PLACE.fullmatch, table.body[1][placed]))
    unlike_calls = set(runs).isdisjoint(table.body[1:50, placed].coded()[1])
    if not (named and placed.sum() > max(2, len(runs)) and placed[-1] and (has_places or unlike_calls)):
        return table
    facts = pd.DataFrame({"chromosome": table.body[0][placed]}, np.array(table.header)[placed])
    if has_places:
        facts["position"] = [float(text.replace(",", ".")) for text in table.body[1][placed]]
    table.report.notes.append(f"The markers' map is read from under the header, from row {table.rows[0]}.")
    plants = table.only(slice(1 + has_places, None))
    return replace(
        plants,
        marker_facts=facts[~facts.index.duplicated()],
        declared=frozenset(np.flatnonzero(placed).tolist()),
    )


def _without_units(table: Table) -> Table:
    """A row under the header that has no number, and no id or no marker name."""
    labels = [*(table.roles.get("id") or table.roles.get("name") or [0])[:1], *table.roles.get("marker", [])]
    if len(table) < 2 or any(re.search(r"\d|/|:", cell) for cell in table.body[0]):
        return table
    if not any(re.fullmatch(r"-?|[(\[].*[)\]]", table.body[0, column]) for column in labels):
        return table
    table.report.notes.append(f"Row {table.rows[0]} has no id and no numbers, and was left out.")
    return table.only(slice(1, None))


def _header_row(grid: Grid) -> int:
    """The row that reads most like column names; failing known names, the first that is nearly full."""
    rows = [list(filter(None, row)) for row in grid.cells[:_HEADER_WITHIN, :200].array().tolist()]
    roles = [{role_of(cell)[0] for cell in row} - {""} if len(row) > 1 else set() for row in rows]
    words = [sum(bool(_WORD.search(cell)) for cell in row) for row in rows]
    fullest = int(np.argmax(list(map(len, rows))))
    width = len(rows[fullest])

    def score(at: int) -> int:
        names_plants = roles[at] & {"id", "name", "label"} and words[at] == len(rows[at])
        below_a_full_row = at > fullest and not (names_plants and (len(roles[at]) > 1 or width <= 3))
        return -1 if below_a_full_row else 3 * len(roles[at]) + words[at]

    best = max(range(len(rows)), key=score)
    if roles[best] and (len(rows[best]) > 2 or width <= 8):
        return best
    first = next(at for at, row in enumerate(rows) if len(row) > width / 2)
    under_sparse_names = (
        first and words[first] < len(rows[first]) / 2 and len(rows[first - 1]) > 1 and grid.cells[first, 0]
    )
    return first - 1 if under_sparse_names else first


def _has_data(grid: Grid, row: int) -> bool:
    return not all(_SLOT.fullmatch(fold(cell)) or role_of(cell)[0] for cell in grid.values(row))


def _is_long(header: list[str]) -> bool:
    return any(role_of(name)[0] == "marker" for name in header)


def _names_slots(row: list[str]) -> bool:
    """Whether a row reads `Allele 1, Allele 2, Allele 1...`, as the lower half of a header does."""
    slots = [fold(cell) for cell in row if len(cell) < 10 and _SLOT.fullmatch(fold(cell))]
    period = len(set(slots))
    if period < 2 or slots != slots[:period] * (len(slots) // period) or slots[0][-1] not in "1a":
        return False
    return not _is_long(row) and (len(slots) > period or slots[0].startswith("all"))


def _join_headers(upper: list[str], lower: list[str]) -> list[str]:
    header, marker = [], ""
    for above, below in zip(upper, lower, strict=True):
        marker = above or marker
        slot = _SLOT.fullmatch(fold(below))
        header.append(f"{marker}_{slot[1] or slot[2]}" if slot else below or above)
    return header


def only_data_rows(body: Grid, header: np.ndarray) -> Grid:
    """Drop comments, repeats of the header, and the totals and footnotes at the end."""
    skip = np.zeros(len(body), bool)
    suspects = each_distinct(body.cells[:, 0], lambda cell: cell[:1] == "#" or cell == header[0], bool)
    for row in np.flatnonzero(suspects):
        comment = re.match(r"#(?!\d+$)", body.cells[row, 0]) and len(body.values(row)) == 1
        skip[row] = comment or (body.cells[row] == header).all()
    end = len(body) - 1
    while end > 0 and len(body.values(end)) == 1 and _FOOTNOTE.match(body.cells[end, 0]):
        skip[end] = True
        body.report.notes.append(f"Row {body.rows[end]} is a footnote and was left out.")
        end -= 1
    last = body.values(end) if end > 0 else [""]
    if fold(last[0]).rstrip(":") in _TOTALS and not any(re.search(r"\d/\d", cell) for cell in last):
        skip[end] = True
        body.report.notes.append(f"Row {body.rows[end]} is a row of totals and was left out.")
    return body.only(~skip) if skip.any() else body


def _has_row_names(header: list[str], width: int, body: Grid) -> bool:
    """R writes no header for its row names, so that the header is one field short."""
    if (
        not len(body)
        or header[-1]
        or not all(header[:-1])
        or width != len(header) - 1
        or (body.widths != width + 1).any()
    ):
        return False
    names = body.cells[:, 0]
    numbers = [int(name) if name.isdecimal() and len(name) < 9 else 0 for name in names]
    counted = numbers[0] == 1 and len(set(numbers) - {0}) == len(numbers) and max(numbers) <= 2 * len(numbers)
    return counted or (role_of(header[0])[0] not in ("id", "name", "label") and pd.Index(names).is_unique)


def _check_widths(body: Grid, header: list[str], width: int) -> None:
    """A stray separator shifts the cells after it, which would misread them silently."""
    overflow = filled(body.cells[:, width:]).any(axis=1)
    merged = "" in header[1:width]  # the blank headers of the last marker may have been trimmed
    if overflow.any() and not merged:
        error = body.error(
            int(overflow.argmax()),
            f"column {width + body.offset + 1} has a value but no header. If a cell holds the separator, put "
            'it in quotation marks (").',
        )
        headed = any(role_of(name)[0] for name in header)
        raise (
            error
            if headed and not (len(body) > 3 and overflow.mean() > 0.5)
            else UnknownLayoutError(str(error))
        )
    named = max((at + 1 for at, name in enumerate(header) if name), default=0)
    short = body.widths < named
    if short.sum() < len(body) / 2:
        problem = "the row ends early; the cells it lacks are taken as empty"
        flags = (Flag(int(body.rows[at]), "", body.cells[at, 0], problem) for at in np.flatnonzero(short))
        body.report.flag_some(flags, int(short.sum()), "rows end early")

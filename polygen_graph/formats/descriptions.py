"""How a table was described, kept so that its laboratory's next file needs no options."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .columns.headers import role_of
from .reading import FileReport, ReadOptions
from .sheets.grid import Grid

Description = dict[str, Any]
"""Plain JSON: the `file`, its `source`, its `options`, its first `marker`, and a `landmark`."""

UNDO = "To read it afresh, give --layout."
_ENDS = ("first_marker", "last_marker", "first_plant", "last_plant")
_SHAPE = (*_ENDS, "skip_rows", "no_header", "allele_columns", "id_column", "markers_in")
_LISTS = ("codes", "roles", "ignore")


def corner_of(grid: Grid, skipped: int) -> np.ndarray:
    return grid.cells[np.flatnonzero(grid.rows[:1000] > skipped)[:10]].array()


def description_of(
    report: FileReport, options: ReadOptions, corner: np.ndarray, markers: list[str]
) -> Description:
    """Nothing, for a sheet that was recognised unaided or has no genotypes."""
    usual = asdict(ReadOptions())
    given = {name: value for name, value in asdict(options).items() if value != usual[name]}
    if not markers or given.keys().isdisjoint([*_SHAPE, "codes", "roles"]):
        return {}
    kept = {name: given[name] for name in (*_SHAPE, *_LISTS, "format") if name in given}
    kept |= {name: list(kept[name]) for name in _LISTS if name in kept} | report.description
    landmark = _landmark(corner, markers[0])
    return {
        "file": report.name,
        "source": options.source,
        "options": kept,
        "marker": markers[0],
        "landmark": landmark,
    }


def recalled(grid: Grid, options: ReadOptions, remembered: Sequence[Description]) -> ReadOptions:
    """The options, with the latest description that fits, unless they give the layout or shape anew."""
    if options.skip_rows == 0 or any(getattr(options, name) for name in (*_SHAPE, "format")):
        return options
    for earlier in reversed(remembered):
        kept = earlier["options"]
        same_source = len({options.source, earlier["source"]} - {None}) < 2
        corner = corner_of(grid, kept.get("skip_rows", 0))
        if same_source and corner.size and _landmark(corner, earlier["marker"]) == earlier["landmark"]:
            grid.report.notes.append(
                f"It starts like {earlier['file']}, and is read as that was described. {UNDO}"
            )
            lists = {
                name: tuple(dict.fromkeys([*kept.get(name, ()), *getattr(options, name)])) for name in _LISTS
            }
            return replace(options, **kept | lists)
    return options


def is_side_table(grid: Grid) -> bool:
    """Whether its top row heads ids and facts about plants, and hardly anything named like a marker."""
    roles = [role_of(name)[0] for name in grid.cells[0, :100]]
    numbered = sum(
        not role and bool(re.search(r"\d", name)) for role, name in zip(roles, grid.cells[0], strict=False)
    )
    return (
        len(set(roles) - {"", "marker"}) > 1 and "marker" not in roles and numbered < 2 and all(grid.cells[0])
    )


def undescribed(options: ReadOptions) -> ReadOptions:
    """For the side tables that come with a described one."""
    usual = asdict(ReadOptions())
    if all(getattr(options, name) == usual[name] for name in (*_SHAPE[:-2], "codes")):
        return options
    return replace(options, **{name: usual[name] for name in (*_SHAPE, "codes", "format")})


def _landmark(corner: np.ndarray, marker: str) -> list[Any]:
    """The first marker's row, and the top row up to it. Where it has no name: the width, and any header."""
    for (row, column), text in np.ndenumerate(corner[:, :100]):
        if text.startswith(marker) and not re.fullmatch(r"L\d+", text * (marker == "L1")):
            return [row, *corner[0, : column + 1]]
    names = sum(bool(re.match(r"[^\W\d].*\d", text)) for text in corner[0, 1:])
    return [corner.shape[1], names > corner.shape[1] / 2 or any(role_of(text)[0] for text in corner[0, :100])]

"""Wells that hold no plant: ladders, water and other controls."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...names import fold
from ...phrases import listed
from ..cells.alleles import is_gap
from ..sheets.texts import distinct, each_distinct
from .table import Table

_NAME = re.compile(
    r"(?:(?:allelic|size)[ _-]?)?ladder[ _-]?\d*|(?:neg(?:ative)?|pos(?:itive)?)[ _.-]*(?:control"
    r"|ctrl)[ _-]?\d*|ntc[ _-]?\d*|h2o|water"
)


def without_controls(table: Table, id_column: int, columns: Sequence[int], *, by_name: bool = False) -> Table:
    """A sample with no call is a control if its name or a cell says so. With `by_name`, the name will do."""
    sample, names = distinct(table.body[:, id_column])
    named = np.array([bool(_NAME.fullmatch(fold(name))) for name in names], bool)
    suspects = named.copy()
    if any(map(_says_no_dna, table.body.words)):
        suspects[sample[each_distinct(table.body[:, columns], _says_no_dna, bool).any(axis=1)]] = True
    rows = np.flatnonzero(suspects[sample])
    if not len(rows):
        return table
    called = rows[~each_distinct(table.body[rows][:, columns], is_gap, bool).all(axis=1)]
    suspects[sample[called]] = False
    controls = suspects | (named & by_name)
    if controls.any():
        left_out = listed(list(filter(None, names[controls])))
        table.report.notes.append(f"Controls and ladders left out: {left_out}.")
    return table.only(~controls[sample])


def _says_no_dna(call: str) -> bool:
    return len(call) == 3 and call.lower() == "ntc"

"""Tables as CSV and JSON, with text that stays text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...population import Population
from ..cells.formulas import guarded

_ROW_END = "\n\x1e"  # no cell holds it, so rows can be cut apart again


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a named index as columns, and lists and dicts as text."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype != "object":
            continue
        column = frame.iloc[:, position]
        if pd.api.types.infer_dtype(column).startswith("mixed"):
            frame.isetitem(position, column.map(_flat_value))
    return frame


def _flat_value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_flat_value(item)}" for key, item in value.items())
    if pd.api.types.is_list_like(value):
        return "; ".join(str(_flat_value(item)) for item in value)
    return value


def json_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """With null for what is missing or infinite, which JSON cannot hold."""
    cells = frame.to_numpy(object, copy=True)
    cells[pd.isna(cells) | frame.isin([np.inf, -np.inf]).to_numpy(bool)] = None
    return [dict(zip(frame.columns, row, strict=True)) for row in cells.tolist()]


def csv_text(frame: pd.DataFrame) -> str:
    """The frame as CSV that is safe to open in a spreadsheet. An index is written only if it has a name."""
    return _csv(frame, "\n")


def csv_with_profiles(frame: pd.DataFrame, place: int, population: Population) -> Iterator[str]:
    """The lines of a table of plants, with their markers put in before the column at `place`."""
    before = _rows(frame.iloc[:, :place])
    after = [""] * len(before)
    if place < frame.shape[1]:
        after = ["," + row for row in _rows(frame.iloc[:, place:])]
    yield f"{before[0]},{','.join(_fields(population.markers))}{after[0]}\n"
    cells = np.array(["", *_fields(population.calls.cells[1:].tolist())], object)
    rows = population.plants.index.get_indexer(frame["id"])
    for left, row, right in zip(before[1:], rows, after[1:], strict=True):
        yield f"{left},{','.join(cells.take(population.calls.codes[row]).tolist())}{right}\n"


def csv_of_matrix(matrix: pd.DataFrame) -> Iterator[str]:
    """The lines of a square table of numbers, to eight decimals. Each distinct number is spelled once."""
    ids = _fields(matrix.index.tolist())
    yield f"id,{','.join(ids)}\n"
    for id, row in zip(ids, matrix.to_numpy(), strict=True):
        codes, numbers = pd.factorize(row.astype(float).round(8) + 0.0)
        spelled = np.array([*map(repr, numbers.tolist()), ""], object)  # a gap has the code -1
        yield f"{id},{','.join(spelled[codes].tolist())}\n"


def _rows(frame: pd.DataFrame) -> list[str]:
    return _csv(frame, _ROW_END).split(_ROW_END)[:-1]


def _fields(texts: list[str]) -> list[str]:
    return _rows(pd.DataFrame({"text": texts}, dtype=object))[1:]


def _csv(frame: pd.DataFrame, row_end: str) -> str:
    frame = flat(frame)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            column = frame.iloc[:, position]
            risky = {value: safe for value in column.unique() if (safe := _csv_cell(value)) is not value}
            if risky:
                frame.isetitem(position, column.astype(object).replace(risky))
    return frame.to_csv(index=False, header=[guarded(str(name)) for name in frame], lineterminator=row_end)


def _csv_cell(value: Any) -> Any:
    """The csv module quotes a line feed but not a bare carriage return, which would start a new row."""
    value = guarded(value)
    return re.sub(r"\r\n?", "\n", value) if isinstance(value, str) and "\r" in value else value

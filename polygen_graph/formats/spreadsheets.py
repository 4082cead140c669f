"""Tables out, as CSV or Excel, with text that stays text."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError

_FORMULA = re.compile(r"'*(?:\s*[=@]|[\t\r]|\s*[+-](?!(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\Z|\Z))")
_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_575, 16_384


def guarded(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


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


def csv_text(frame: pd.DataFrame) -> str:
    """The frame as CSV that is safe to open in a spreadsheet. An index is written only if it has a name."""
    frame = flat(frame)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            column = frame.iloc[:, position]
            risky = {value: safe for value in column.unique() if (safe := _csv_cell(value)) is not value}
            if risky:
                frame.isetitem(position, column.astype(object).replace(risky))
    return frame.to_csv(index=False, header=[guarded(str(name)) for name in frame], lineterminator="\n")


def _csv_cell(value: Any) -> Any:
    """The csv module quotes a line feed but not a bare carriage return, which would start a new row."""
    value = guarded(value)
    return re.sub(r"\r\n?", "\n", value) if isinstance(value, str) and "\r" in value else value


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A sheet per table. Text is typed as text, so it needs no apostrophe."""
    import xlsxwriter

    frames = {name: flat(frame) for name, frame in tables.items()}
    for name, frame in frames.items():
        if len(frame) > _EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
            raise InputError(f"The table {name} is larger than an Excel sheet. Export it as CSV.")
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, frame in frames.items():
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(1, 0)
            for column, title in enumerate(map(str, frame.columns)):
                sheet.set_column(column, column, max(12, len(title) + 2))
                sheet.write_string(0, column, title, bold)
            for row, values in enumerate(frame.to_numpy(object, na_value=""), 1):
                for column, value in enumerate(values):
                    _write_cell(sheet, row, column, value)


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if pd.api.types.is_bool(value):
        sheet.write_boolean(row, column, value)
    elif pd.api.types.is_number(value) and abs(value) != float("inf"):
        sheet.write_number(row, column, value)
    elif value != "":
        sheet.write_string(row, column, str(value))

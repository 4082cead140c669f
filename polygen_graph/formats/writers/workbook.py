"""Tables as an Excel workbook. Text is typed as text, so it needs no apostrophe.

XlsxWriter makes the workbook and its header rows. It takes microseconds over each cell, and a table of links
has millions, so the other rows are spelled here, once for each distinct value of a column.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .tables import flat

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_575, 16_384
_LONGEST_TEXT = 32_767
_CELLS_AT_ONCE = 200_000
_EMPTY = "<c/>"
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    frames = {name: flat(frame) for name, frame in tables.items()}
    for name, frame in frames.items():
        if len(frame) > EXCEL_ROWS or frame.shape[1] > EXCEL_COLUMNS:
            raise InputError(f"The table {name} is larger than an Excel sheet. Export it as CSV.")
    sheets = {f"xl/worksheets/sheet{number}.xml": frame for number, frame in enumerate(frames.values(), 1)}
    packed = io.BytesIO()  # a ZipFile that meets a full disk complains a second time when it is collected
    with (
        zipfile.ZipFile(_with_headers(frames)) as headed,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as whole,
    ):
        for member in headed.namelist():
            with whole.open(member, "w") as file:
                if member in sheets:
                    file.writelines(part.encode() for part in _filled(headed.read(member), sheets[member]))
                else:
                    file.write(headed.read(member))
    path.write_bytes(packed.getbuffer())


def _with_headers(frames: Mapping[str, pd.DataFrame]) -> io.BytesIO:
    import xlsxwriter

    with xlsxwriter.Workbook(made := io.BytesIO(), {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, frame in frames.items():
            sheet = book.add_worksheet(name[:31])
            sheet.freeze_panes(1, 0)
            for column, title in enumerate(map(str, frame.columns)):
                sheet.set_column(column, column, max(24 if title.endswith("name") else 12, len(title) + 2))
                sheet.write_string(0, column, title, bold)
    return made


def _filled(headed: bytes, frame: pd.DataFrame) -> Iterator[str]:
    from xlsxwriter.utility import xl_rowcol_to_cell

    start, closing, end = headed.decode().partition("</sheetData>")
    corner = xl_rowcol_to_cell(len(frame), max(frame.shape[1] - 1, 0))
    yield re.sub('<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', start, count=1)
    columns = [_spelled(frame.iloc[:, at]) for at in range(frame.shape[1])]
    step = max(1, _CELLS_AT_ONCE // max(len(columns), 1))
    for top in range(0, len(frame), step):
        rows = zip(*(cells[top : top + step].tolist() for cells in columns), strict=True)
        yield "".join([f'<row r="{number}">{"".join(row)}</row>' for number, row in enumerate(rows, top + 2)])
    yield closing + end


def _spelled(column: pd.Series) -> np.ndarray:
    codes, values = pd.factorize(column)
    spell = _number if values.dtype.kind in "iuf" else _cell
    return np.array([*map(spell, values.tolist()), _EMPTY], object)[codes]  # a gap has the code -1


def _number(value: Any) -> str:
    return f"<c><v>{value:.16G}</v></c>" if abs(value) != np.inf else _cell(str(value))


def _cell(value: Any) -> str:
    if pd.api.types.is_bool(value):
        return f'<c t="b"><v>{int(value)}</v></c>'
    if pd.api.types.is_number(value):
        return _number(value)
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(str(value)[:_LONGEST_TEXT], False))
    spaces = ' xml:space="preserve"' if text != text.strip() else ""
    return f'<c t="inlineStr"><is><t{spaces}>{text}</t></is></c>' if text else _EMPTY

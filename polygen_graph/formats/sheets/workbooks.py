"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress

from ...errors import InputError
from ..limits import check_limit
from ..reading import FileReport
from .grid import Grid, UnrecognisedError

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_REPEATED_ROWS = re.compile(rb'number-rows-repeated="(\d{6,})"')
_SPARSE = 2_000_000  # an area in which the emptiness starts to cost


def workbook_grids(data: bytes, name: str, wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            _check_unpacked(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        for title in _choose_sheets(book.sheet_names if wanted else visible, wanted, name):
            report = FileReport(name if len(book.sheet_names) == 1 else f"{name} [{title}]")
            sheet = book.get_sheet_by_name(title)
            if sheet.end:
                check_limit(report.name, "cells in a worksheet", (sheet.end[0] + 1) * (sheet.end[1] + 1))
                with suppress(UnrecognisedError):  # an empty sheet
                    yield Grid.of(sheet.to_python(skip_empty_area=False), report)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{name} is not a workbook that can be opened: it is damaged, password-protected or another kind "
            "of file. Save it again as .xlsx or CSV."
        ) from None


def _choose_sheets(titles: list[str], wanted: str | None, name: str) -> list[str]:
    if wanted:
        chosen = [title for title in titles if title.casefold().strip() == wanted.casefold().strip()]
        if not chosen:
            raise InputError(f"{name} has no sheet {wanted!r}. Give --sheet one of: {', '.join(titles)}.")
        return chosen
    if {"individuals", "links", "tree"} <= set(titles):  # our own export: the other sheets are results
        return ["individuals"]
    return [title for title in titles if not title.endswith("_EXAMPLE")]  # Germinate's made-up rows


def _check_unpacked(data: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell costs as much as all those before it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(name, "bytes in a workbook", sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if found := re.fullmatch(r"xl/worksheets/([^/]+)\.xml", member.filename):
                with archive.open(member) as sheet:
                    start = sheet.read(4096)
                    corner = re.findall(rb'dimension ref="\w+:([A-Z]+)(\d+)"', start)
                    full = corner and member.file_size / 100 < _area(corner) < member.file_size / 10
                    if not full or member.file_size < 10 * _SPARSE:  # a small sheet may misstate its corner
                        _check_area(_FILLED_CELL.findall(start + sheet.read()), name, found[1])
            elif member.filename == "content.xml":
                _check_gaps(archive.read(member), name)


def _check_area(cells: list[tuple[bytes, bytes]], name: str, sheet: str) -> None:
    area = _area(cells)
    if area > max(_SPARSE, 100 * len(cells)):
        widest = max(cells, key=lambda cell: (len(cell[0]), cell[0]))
        stray = min((cells[-1], widest), key=lambda far: _area([cell for cell in cells if cell != far]))
        raise InputError(
            f"{name}, {sheet}: the cell {b''.join(stray).decode()} lies far from the table, which would then "
            f"span {area:,} cells. Delete that cell, or copy the table to a new workbook."
        )
    check_limit(name, "cells in a worksheet", area)


def _area(cells: list[tuple[bytes, bytes]]) -> int:
    letters = max({column for column, _ in cells}, key=lambda text: (len(text), text), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return columns * max(map(int, {row for _, row in cells}), default=0)


def _check_gaps(content: bytes, name: str) -> None:
    """OpenDocument writes a run of empty rows as one."""
    for gap in _REPEATED_ROWS.finditer(content):
        if content.find(b"office:value-type", gap.end(), content.find(b"</table:table>", gap.end())) > 0:
            raise InputError(
                f"{name}: a cell lies {int(gap[1]):,} empty rows below the table. Delete that cell, or copy "
                "the table to a new workbook."
            )

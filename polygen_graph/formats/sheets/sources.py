"""From a path to its sheets: text, gzipped text or a workbook."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ..limits import LIMITS, check_limit
from ..reading import FileReport, ReadOptions
from .grid import Grid, UnrecognisedError
from .text import decode, text_grid

_ZIP, _OLD_EXCEL, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def load_grids(path: Path, name: str, options: ReadOptions) -> Iterator[Grid]:
    data = _read_bytes(path, name)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        yield from _sheets(data, name, options.sheet)
    else:
        report = FileReport(name)
        yield text_grid(decode(data, options.encoding, report), report)


def _read_bytes(path: Path, name: str) -> bytes:
    try:
        check_limit(name, "bytes", path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(LIMITS["bytes"] + 1)
        check_limit(name, "bytes", len(data))
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LIMITS["bytes once unpacked"] + 1)
            check_limit(name, "bytes once unpacked", len(data))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged gzip file. Copy or compress it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file's name.") from None
    return data


def _sheets(data: bytes, name: str, wanted: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_unpacked(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        for title in _choose_sheets(book.sheet_names if wanted else visible, wanted, name):
            report = FileReport(name if len(book.sheet_names) == 1 else f"{name} [{title}]")
            sheet = book.get_sheet_by_name(title)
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
    """A sheet is loaded as a full rectangle, so one far-off cell counts for all those before it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(name, "bytes once unpacked", sum(member.file_size for member in archive.infolist()))
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            with archive.open(member) as sheet:
                start = sheet.read(4096)
                corner = re.findall(rb'dimension ref="\w+:([A-Z]+)(\d+)"', start)
                if not corner or _area(corner) > LIMITS["cells"]:
                    check_limit(name, "cells", _area(_FILLED_CELL.findall(start + sheet.read())))


def _area(references: list[tuple[bytes, bytes]]) -> int:
    letters = max({column for column, _ in references}, key=lambda text: (len(text), text), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return columns * max((int(row) for _, row in references), default=0)

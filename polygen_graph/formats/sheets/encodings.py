"""Bytes in any encoding, as chunks of whole lines in UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO

from ...errors import InputError
from ..limits import check_limit
from ..reading import FileReport

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

CHUNK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_PAGES = {"cp1252": "Windows", "mac_roman": "Mac", "cp850": "DOS"}
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýÿœšžßÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝŒŠŽ‘’“”–—…°º×®™©µ±«»€§\xa0")
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{4}|[a-z][À-ÖØ-ÞŒŠŽ]|[a-z][‘“”…][a-z]|\b[ŠŽ][a-z]*[ŠŽ]")


class NotUtf8Error(Exception):
    """Text with no stated encoding is not UTF-8; the argument is the row."""


def lines_of(source: Opener, encoding: str | None, name: str) -> Iterator[bytes]:
    """Lines end in a line feed. A byte-order mark is believed first, then the option."""
    pending = b""
    for piece in _recoded(source, encoding, name):
        pending += piece
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1  # a last \r may be half of \r\n
        check_limit(name, "bytes in a row", len(pending) - end)
        if end:
            yield _with_line_feeds(pending[:end])
            pending = pending[end:]
    if pending:
        yield _with_line_feeds(pending + b"\n")


def _with_line_feeds(lines: bytes) -> bytes:
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines


def _recoded(source: Opener, encoding: str | None, name: str) -> Iterator[bytes]:
    with source() as file:
        piece, size = file.read(max(CHUNK, 2000)), 0
        encoding = _stated(piece[:2000], encoding)
        try:
            "".encode(encoding or "utf-8")
            decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        except (LookupError, UnicodeError):
            raise InputError(f"--encoding {encoding} is not known. Try utf-8, cp1252 or cp1250.") from None
        _refuse_binary(piece[:2000].decode(encoding or "latin-1", "replace"), name)
        while piece:
            following = file.read(CHUNK)
            check_limit(name, "bytes once unpacked", size := size + len(piece))
            try:
                plain = not encoding and piece.isascii() and not decoder.getstate()[0]
                yield piece if plain else decoder.decode(piece, not following).encode(errors="replace")
            except UnicodeError as error:
                row = _row_at(source, size - len(piece) + getattr(error, "start", 0))
                if not encoding:
                    raise NotUtf8Error(row) from None
                raise InputError(
                    f"{name}, row {row} is not {encoding} text. Save it as UTF-8, or give --encoding."
                ) from None
            piece = following


def _stated(start: bytes, encoding: str | None) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), encoding)
    if not encoding and start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def _row_at(source: Opener, place: int) -> int:
    with source() as file:
        return 1 + sum(file.read(min(CHUNK, place - done)).count(b"\n") for done in range(0, place, CHUNK))


def _refuse_binary(start: str, name: str) -> None:
    controls = len(re.findall("[\x01-\x08\x0e-\x19]", start))
    if start.startswith("%PDF") or controls > len(start) / 50 or start.count("\0") > len(start) / 2:
        raise InputError(f"{name} is neither text nor a workbook. Save the table as CSV or Excel.")


def western_page(source: Opener, row: int, report: FileReport) -> str:
    """The code page of text that is not UTF-8. A Western one is assumed, and only aloud."""
    data = b""
    with source() as file:
        while len(data) < 4 * CHUNK and (piece := file.read(CHUNK)):
            data += b"" if piece.isascii() else piece
    for page, system in _WESTERN_PAGES.items():
        text = data.decode(page, "replace")
        if set(re.findall(r"[^\x00-\x7f]", text)) <= _WESTERN and not _GARBLED.search(text):
            word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
            report.notes.append(
                f"Not UTF-8: read as Western {system} text ({page}), as in {word and word[0]!r}. "
                "If that is misspelled, give --encoding."
            )
            return page
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:200_000]).best()
    raise InputError(
        f"{report.name}, row {row}: the text is not UTF-8 and its code page is unclear. Save it as UTF-8, "
        f"or give --encoding (perhaps {guess.encoding if guess else 'cp1250'})."
    )

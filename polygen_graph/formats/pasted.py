"""Text that was pasted into a page: a table in any layout, or one plant's profile as people jot it down."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from functools import partial

from ..errors import InputError
from ..names import fold
from ..phrases import counted, listed
from ..population import MAX_PLOIDY
from .cells.alleles import is_gap
from .columns.headers import role_of
from .layouts import Sheet, read_sheet, recognise
from .merging.parts import reading_of
from .reading import FileReport, Reading, ReadOptions
from .sheets.delimited import text_grid

_NAME = "The pasted text"
_SAMPLE = "sample"
_CALL = re.compile(r"(?:\d+(?:\.\d+)?|[A-Z]{1,12}|del|\?|-)(?:[/|:-](?:\d+(?:\.\d+)?|[A-Z]+|del|\?|-))*")


def read_text(text: str, options: ReadOptions | None = None, markers: Sequence[str] = ()) -> Reading:
    """`markers` are the collection's. With them, `VVS2 133 143` on each line is understood, and so is a row
    of calls in their order, without a header."""
    options, report = options or ReadOptions(), FileReport(_NAME)
    if not text.strip():
        raise InputError("Nothing was pasted. Paste a plant's markers and alleles, such as VVS2 133/143.")
    if markers and not options.format and (rows := _named(text, markers) or _in_order(text, markers, report)):
        csv.writer(table := io.StringIO()).writerows(rows)
        text = table.getvalue()
    grid = text_grid(partial(io.BytesIO, text.encode(errors="replace")), report)
    sheet = Sheet(grid, options, known_markers=set(map(fold, markers)))
    reading = reading_of([(read_sheet(sheet, recognise(sheet)), report)], options)
    if not reading.population.markers:
        raise InputError(f"{_NAME} holds no genotypes that could be found.\n{report.unrecognised()}")
    return reading


def _is_call(word: str) -> bool:
    return bool(_CALL.fullmatch(word)) or is_gap(word)


def _named(text: str, markers: Sequence[str]) -> list[list[str]]:
    """Each marker's name is followed by its alleles. What stands before the first names the plant."""
    known = {fold(marker): marker for marker in markers}
    words = re.findall(r"[^\s,;=]+", re.sub(r" */ *", "/", text).replace(": ", " ").replace(":\t", " "))
    calls: dict[str, list[str]] = {}
    before, current = [], None
    for word in words:
        name, _, call = (word, "", "") if fold(word) in known else word.partition(":")
        if fold(name) in known or (
            calls and not _is_call(word) and re.search(r"\d", word) and word[0].isalpha()
        ):
            if (marker := known.get(fold(name), name)) in calls:
                return []
            current = calls[marker] = [call] if call else []
        elif current is None:
            before.append(word)
        elif _is_call(word):
            current.append(word)
        else:
            return []
    headers = sum(bool(role_of(word)[0]) for word in before)
    one_plant = not any(len(slots) > 1 and any("/" in slot for slot in slots) for slots in calls.values())
    if (
        not one_plant
        or sum(map(bool, calls.values())) <= len(calls) / 2
        or any(len(c) > MAX_PLOIDY for c in calls.values())
    ):
        return []
    if (
        headers
        and len(before) > 1
        and not all(re.match("(?i)marker|locus|all|size|geno|call|\\d$", w) for w in before)
    ):
        return []
    plant = _SAMPLE if headers or not before else " ".join(before).strip(":")
    return [["id", *calls], [plant, *("/".join(slots) for slots in calls.values())]]


def _in_order(text: str, markers: Sequence[str], report: FileReport) -> list[list[str]]:
    """Rows of calls alone, in the collection's order; or under a header that lacks only the id."""
    lines = [line for line in text.splitlines() if line.strip()]
    separator = next((each for each in "\t;," if each in lines[0]), None)
    rows = [[cell.strip() for cell in line.split(separator)] for line in lines]
    ids = [f"{_SAMPLE} {number}" if len(rows) > 2 else _SAMPLE for number in range(1, len(rows))]
    known = set(map(fold, markers))
    headed_by_markers = {fold(rows[0][0]), fold(re.sub(r"[ ._-]?[1a]$", "", rows[0][0]))} & known
    if headed_by_markers and ids and all(_is_call(row[0]) for row in rows[1:]):
        return [[plant, *row] for plant, row in zip(["id", *ids], rows, strict=True)]
    if not all(_is_call(cell) for row in rows for cell in row[1:]) or fold(rows[0][0]) in known:
        return []
    table = []
    for number, row in enumerate(rows, 1):
        named = len(row) % len(markers) == 1 if len(markers) > 1 else not _is_call(row[0])
        calls = row[named:]
        width, rest = divmod(len(calls), len(markers))
        if (
            rest
            or not width
            or not all(map(_is_call, calls))
            or (width > 1 and any("/" in call for call in calls))
        ):
            raise InputError(
                f"{_NAME}, row {number} has {counted(len(row), 'value')} and no marker names, but the "
                f"collection has {counted(len(markers), 'marker')}. Write each marker's name before its "
                f"alleles, as in {markers[0]} 120/124."
            )
        cells = ["/".join(calls[at : at + width]).strip("/") for at in range(0, len(calls), width)]
        table.append([row[0] if named else f"{_SAMPLE} {number}" if len(rows) > 1 else _SAMPLE, *cells])
    report.notes.append(f"No marker is named, so the calls are taken in this order: {listed(list(markers))}.")
    return [["id", *markers], *table]

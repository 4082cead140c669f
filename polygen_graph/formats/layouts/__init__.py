"""One module a layout, named in `READ_FORMATS`, with `matches(sheet)` and `read(sheet)`.

Most layouts are a known shape under other words. They find their columns and hand over to a shared reader:
`table` (a row per plant), `matrix` (a row per marker), `long` (a row per call) or `dosage` (numbers).
"""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from ...errors import InputError
from ...population import Population
from ..columns.genetics import against_genetics
from ..reading import READ_FORMATS
from ..sheets.grid import UnknownLayoutError, UnrecognisedError
from . import described
from .sheet import Sheet

__all__ = ["Sheet", "read_sheet", "recognise"]

_GUESSED = ("table", "dosage", "long", "structure", "presence", "described")


def recognise(sheet: Sheet, among: Sequence[str] = READ_FORMATS) -> str:
    """The layout that the options name, or else the first that claims the sheet."""
    try:
        if described.matches(sheet):
            return "described"
        return sheet.options.format or next(
            name for name in among if import_module(f".{name}", __name__).matches(sheet)
        )
    except UnrecognisedError:
        return "table"  # which will say the same, and what was tried


def read_sheet(sheet: Sheet, layout: str) -> Population:
    """Where the layout was a guess that nothing in the file confirms, a refusal says so.

    Only such a layout is refused for a shape that real genotypes lack. Any other gets a note.
    """
    report = sheet.report
    try:
        plants: Population = import_module(f".{layout}", __name__).read(sheet)
        if report.misshapen and layout in _GUESSED and not sheet.options.format:
            named = layout.replace("described", "table")
            raise InputError(
                f"{report.name}: {report.misshapen[0]} If it is right as it stands, give --layout {named}."
            )
    except InputError as error:
        guessed = layout == "structure" or (layout in ("table", "dosage") and not sheet.has_known_header())
        unknown = isinstance(error, UnknownLayoutError) or (
            guessed and not isinstance(error, UnrecognisedError)
        )
        if sheet.options.format or not unknown:
            raise
        taken = f"It was taken for the layout {layout}. " if layout != "table" else ""
        raise type(error)(f"{error}\n{taken}{report.unrecognised()}") from None
    report.notes += [f"Read as told, although {problem}" for problem in report.misshapen]
    report.doubts += against_genetics(plants)
    return plants

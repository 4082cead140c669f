"""What an import would understand of some files, found without a collection or a database."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .descriptions import Description
from .files import read_files
from .merging.joining import merge
from .reading import FileReport, ReadOptions


@dataclass(frozen=True)
class Preview:
    """After a `refusal`, the reports hold what had been seen until then."""

    files: list[FileReport]
    notes: list[str]
    refusal: InputError | None = None


def preview(
    paths: Iterable[str | Path], options: ReadOptions | None = None, remembered: Sequence[Description] = ()
) -> Preview:
    seen: list[FileReport] = []
    try:
        reading = read_files(paths, options, seen=seen, remembered=remembered)
    except InputError as error:
        return Preview(seen, [], error)
    notes = merge(None, reading).notes
    if not reading.population.markers:
        notes.append("No genotypes were found: these files can only add to a collection that has some.")
    return Preview(reading.files, notes)

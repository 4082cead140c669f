"""Adding what was read to the stored plants, or putting it in their place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from .. import formats
from ..errors import InputError
from ..formats import FileReport, Merge, Reading, ReadOptions
from ..graph.contents import data_digest
from ..graph.journal import Entry
from ..linkage import Settings
from ..phrases import counted
from ..population import Population
from . import history, identifying
from .access import Access
from .corrections import FIELDS, PARENT_FIELDS, following_renames, value_of
from .revision import Revision, without_virtual
from .storing import Data, score_and_store, store_data, timed
from .strangers import Strangers, other_profiles, strangers

Files: TypeAlias = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]

_MOST_LISTED = 10


@dataclass(frozen=True)
class ImportResult:
    """`conflicts` lists values that differ from those stored: `id`, `field`, `stored`, `new`.

    `changed` says that the collection was, or would be, changed; `stale`, that it then needs scoring.
    `shifts` are those that were estimated in order to align the files.
    """

    files: list[FileReport]
    conflicts: pd.DataFrame
    notes: list[str]
    individuals: int
    changed: bool
    stale: bool
    seconds: dict[str, float] = field(default_factory=dict)
    shifts: pd.DataFrame | None = None


def read(files: Files, options: ReadOptions | None, markers: Sequence[str] = ()) -> Reading:
    paths = [files] if isinstance(files, str | Path | pd.DataFrame) else files
    return formats.read_files(paths, options or ReadOptions(), markers)


def add(access: Access, reading: Reading, dry_run: bool, overrule: bool, align: bool = False) -> ImportResult:
    stored = access.revision
    if align and not stored.header.markers:
        raise InputError(f"The collection {access.name} has no genotypes to align with. Drop --align.")
    samples, shifts, remarks = identifying.in_our_sizes(stored, reading.population, align)
    reading = replace(reading, population=samples, notes=[*reading.notes, *remarks])
    merged = _merged(stored, stored.imported() if stored.header.revision else None, reading, overrule)
    if not (dry_run or overrule):
        _refuse_conflicts(merged, remarks)
    journal = _next_journal(stored, merged, _overruled(stored, reading, merged, overrule))
    if align and merged.changed:
        journal += history.alignment(journal, shifts, reading)
    data = Data(merged.population, journal, stored)
    result = _result(stored, reading, merged, data, stale=data.outdates(stored))
    if merged.changed and not dry_run:
        store_data(access, data, {}, only_runs=False)
    return replace(result, shifts=shifts if align else None)


def run(
    access: Access,
    reading: Reading,
    settings: Settings,
    overrule: bool,
    scheduler: str | None,
    window: int | None,
    seconds: dict[str, float],
) -> ImportResult:
    stored = access.revision
    with timed(seconds, "read"):
        before, remarks = without_virtual(stored.imported()), list[str]()
        if stored.header.only_runs:
            merged = _merged(stored, None, reading, overrule)
            others = strangers(before, merged.population)
        else:
            remarks = identifying.in_our_sizes(stored, reading.population, align=False)[2]
            merged = _merged(stored, before, replace(reading, notes=[*reading.notes, *remarks]), overrule)
            others = _overruled(stored, reading, merged, overrule)
        if not overrule:
            _refuse_conflicts(merged, remarks)
        _refuse_without_markers(merged, reading)
        if others and not overrule:
            raise InputError(
                f"These files look like another collection than {access.name}: {others.reason}. Nothing was "
                "written. Give them a name of their own with --collection, or add --replace to drop the old."
            )
        data = Data(merged.population, _next_journal(stored, merged, others))
        result = _result(stored, reading, merged, data, stale=False)
        gone = before.plants.index.difference(merged.population.plants.index, sort=False)
        if stored.header.only_runs and len(gone):
            result.notes.append(
                f"Removed {counted(len(gone), 'plant')} of the last run that these files lack, "
                f"such as {gone[0]}."
            )
    score_and_store(access, data, settings, scheduler, seconds, window=window)
    return replace(result, seconds=seconds)


def _merged(stored: Revision, plants: Population | None, reading: Reading, overrule: bool) -> Merge:
    """A new value is no conflict where a correction overrules both it and the old one."""
    merged = formats.merge(plants, reading, overrule)
    edited = {(e.id, e.field) for e in stored.journal() if e.active and e.action == "edit"}
    edited |= {(id, "parents") for id, name in edited if name in PARENT_FIELDS}
    removed = {entry.id for entry in stored.journal() if entry.active and entry.action == "remove"}
    open_ = [
        not (id in removed or (id, "parents" if name.startswith("parents (") else name) in edited)
        for id, name in zip(merged.conflicts["id"], merged.conflicts["field"], strict=True)
    ]
    return merged if all(open_) else replace(merged, conflicts=merged.conflicts[open_].reset_index(drop=True))


def _overruled(stored: Revision, reading: Reading, merged: Merge, overrule: bool) -> Strangers | None:
    """Whether `--replace` gives the stored ids to other plants."""
    if not (overrule and len(merged.conflicts) and stored.journal()):
        return None
    shared = stored.imported().plants.index.intersection(reading.population.plants.index)
    found = other_profiles(stored.imported(), reading.population, shared)
    return found if 2 * len(shared) > len(stored.imported()) else None


def _next_journal(stored: Revision, merged: Merge, others: Strangers | None) -> list[Entry]:
    """What was said of plants whose ids go to strangers waits until the same data come back."""
    journal = following_renames(stored.journal(), merged.renamed)
    if others and journal:
        digest = data_digest(stored.imported(), Settings())
        journal = [
            replace(entry, waits_for=entry.waits_for or digest) if others.ids & {*entry.plants} else entry
            for entry in journal
        ]
    if any(entry.waits_for for entry in journal):
        digest = data_digest(merged.population, Settings())
        journal = [replace(entry, waits_for="") if entry.waits_for == digest else entry for entry in journal]
    return journal


def _result(stored: Revision, reading: Reading, merged: Merge, data: Data, stale: bool) -> ImportResult:
    lapsed = [
        new for old, new in zip(stored.journal(), data.journal, strict=False) if old.active and new.lapse
    ]
    notes = [
        *merged.notes,
        *_shortened(
            _against_corrections(reading.population, data), "corrections were kept against the files"
        ),
        *_shortened(
            [f"Now inactive, since {entry.lapse}: {history.signed(entry)}." for entry in lapsed],
            "decisions and corrections are now inactive",
        ),
    ]
    return ImportResult(
        list(reading.files), merged.conflicts, notes, len(data.population), merged.changed, stale
    )


def _against_corrections(read: Population, data: Data) -> list[str]:
    """Where the files say what a curator has corrected."""
    last = {(e.id, e.field): e for e in data.journal if e.active and e.action in ("edit", "remove")}
    notes = []
    for entry in (entry for entry in last.values() if entry.id in read.plants.index):
        said = entry.id if entry.action == "remove" else ""
        if entry.field in FIELDS or entry.field in read.marker_table.index:
            said = value_of(read, entry.id, entry.field)
        if said and entry.field in PARENT_FIELDS:  # by id, not as the file names it
            said = value_of(data.imported, entry.id, entry.field)
        if said not in ("", entry.new):
            conflict = f"the files give {said}, but {history.signed(entry)}"
            notes.append(f"Conflict with a correction, which stands: {conflict}.")
    return notes


def _shortened(notes: list[str], rest: str) -> list[str]:
    more = len(notes) - _MOST_LISTED
    return [*notes[:_MOST_LISTED], f"{more:,} more {rest}: see `polygen history`."] if more > 1 else notes


def _refuse_conflicts(merged: Merge, remarks: list[str]) -> None:
    if conflicts := len(merged.conflicts):
        lines = [
            f"  {row.id}, {row.field}: stored {row.stored}, new {row.new}"
            for row in merged.conflicts.head(_MOST_LISTED).itertuples()
        ]
        raise InputError(
            "\n".join(
                [
                    f"{conflicts:,} of the new values differ from those stored, so nothing was written:",
                    *lines,
                    *remarks,
                    "Add --replace to take the new values. `polygen import --dry-run` lists them all.",
                ]
            )
        )


def _refuse_without_markers(merged: Merge, reading: Reading) -> None:
    if not merged.population.markers:
        understood = [f"  {line}" for file in reading.files for line in file.lines()]
        remedy = ["Add a file of genotypes.", *(file.unrecognised() for file in reading.files[:1])]
        raise InputError(
            "\n".join(["No genotypes were found, so nothing was written:", *understood, *remedy])
        )

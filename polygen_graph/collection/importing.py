"""Adding what was read to the stored plants, or putting it in their place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..errors import InputError
from ..formats import FileReport, Merge, Reading, ReadOptions
from ..formats.descriptions import Description
from ..formats.files import read_parts
from ..graph.batches import Coding
from ..graph.contents import data_digest
from ..graph.journal import Entry
from ..linkage import Settings
from ..phrases import counted
from ..population import Population
from . import history
from .access import Access
from .batches import Shelf, shifts_in, warnings_in
from .corrections import FIELDS, PARENT_FIELDS, following_renames, value_of
from .intake import Given, Intake, Wishes, check_markers, recode, take_in
from .revision import Revision, without_virtual
from .storing import Data, score_and_store, store_data, timed
from .strangers import Strangers, other_profiles, strangers

Files: TypeAlias = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]

_MOST_LISTED = 10


@dataclass(frozen=True)
class ImportResult:
    """`conflicts` lists values that differ from those stored: `id`, `field`, `stored`, `new`.

    `changed` says that the collection was, or would be, changed; `stale`, that it then needs scoring.
    `shifts` are the differences of coding that were estimated in order to align the files.
    """

    files: list[FileReport]
    conflicts: pd.DataFrame
    notes: list[str]
    individuals: int
    changed: bool
    stale: bool
    seconds: dict[str, float] = field(default_factory=dict)
    shifts: pd.DataFrame | None = None


def read(
    files: Files,
    options: ReadOptions | None,
    remembered: Sequence[Description] = (),
    markers: Sequence[str] = (),
) -> Given:
    paths = [files] if isinstance(files, str | Path | pd.DataFrame) else files
    options = options or ReadOptions()
    return Given(read_parts(paths, options, markers, remembered=remembered), options.replicates == "blank")


def add(access: Access, given: Given, wishes: Wishes, dry_run: bool) -> ImportResult:
    stored = access.revision
    genotyped = [stored.header.markers, *(part.markers for part, _ in given.parts)]
    if wishes.coding.align and not (stored.header.markers or sum(map(bool, genotyped)) > 1):
        raise InputError(f"The collection {access.name} has no genotypes to align with. Drop --align.")
    intake = take_in(Shelf.of(stored), stored.imported() if stored.header.revision else None, given, wishes)
    reading, merged = intake.reading, intake.merged
    if not dry_run:
        _refuse_conflicts(intake, wishes)
    journal = _next_journal(stored, merged, _overruled(stored, reading, merged, wishes.replace))
    shelf = intake.shelf if merged.changed else None
    data = Data.of(stored, merged.population, journal + intake.entries, shelf=shelf)
    result = _result(stored, reading, merged, data, stale=data.outdates(stored))
    if merged.changed and not dry_run:
        store_data(access, data, {}, only_runs=False)
    return replace(result, shifts=shifts_in(intake.comparisons) if wishes.coding.align else None)


def run(
    access: Access,
    given: Given,
    wishes: Wishes,
    settings: Settings,
    scheduler: str | None,
    window: int | None,
    seconds: dict[str, float],
) -> ImportResult:
    stored = access.revision
    with timed(seconds, "read"):
        before = without_virtual(stored.imported())
        if stored.header.only_runs:
            intake = take_in(Shelf(stored, []), None, given, wishes)
            others = strangers(before, intake.merged.population)
        else:
            intake = take_in(Shelf.of(stored), before, given, wishes)
            others = _overruled(stored, intake.reading, intake.merged, wishes.replace)
        reading, merged = intake.reading, intake.merged
        _refuse_conflicts(intake, wishes)
        _refuse_without_markers(merged, reading)
        if others and not wishes.replace:
            raise InputError(
                f"These files look like another collection than {access.name}: {others.reason}. Nothing was "
                "written. Give them a name of their own with --collection, or add --replace to drop the old."
            )
        journal = _next_journal(stored, merged, others) + intake.entries
        shelf = intake.shelf if merged.changed else None
        data = Data.of(stored, without_virtual(merged.population), journal, settings, shelf)
        result = _result(stored, reading, merged, data, stale=False)
        gone = before.plants.index.difference(merged.population.plants.index, sort=False)
        if stored.header.only_runs and len(gone):
            result.notes.append(
                f"Removed {counted(len(gone), 'plant')} of the last run that these files lack, "
                f"such as {gone[0]}."
            )
    score_and_store(access, data, settings, scheduler, seconds, window=window)
    return replace(result, seconds=seconds)


def align(access: Access, batch: str | int, coding: Coding, who: str | None) -> list[Entry]:
    """Join a stored batch anew, under another coding."""
    stored = access.revision
    shelf = Shelf.of(stored)
    place = shelf.find(batch)
    check_markers(coding, [shelf.plants(shelf.batches[place])], stored.header.markers)
    signature = history.signature(stored.journal(), who)
    done = recode(shelf, [place], replace(coding, number=signature["number"]))
    entries = [Entry(**signature, **row) for row in history.of_recodings(done)]
    if entries:
        data = Data.of(stored, shelf.sum, stored.journal() + entries, shelf=shelf)
        store_data(access, data, {}, only_runs=False)
    return entries


def take_back(access: Access, number: int, journal: list[Entry]) -> None:
    """Join the batches anew, as if this import or alignment had never been."""
    shelf = Shelf.of(access.revision)
    shelf.drop(number)
    shelf.join_anew()
    store_data(access, Data.of(access.revision, shelf.sum, _awakened(journal, shelf.sum), shelf=shelf), {})


def _overruled(stored: Revision, reading: Reading, merged: Merge, overrule: bool) -> Strangers | None:
    """Whether `--replace` gives the stored ids to other plants."""
    if not (overrule and len(merged.conflicts) and any(entry.plants for entry in stored.journal())):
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
    return _awakened(journal, merged.population)


def _awakened(journal: list[Entry], imported: Population) -> list[Entry]:
    digest = data_digest(imported, Settings()) if any(entry.waits_for for entry in journal) else None
    return [replace(entry, waits_for="") if entry.waits_for == digest else entry for entry in journal]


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


def _refuse_conflicts(intake: Intake, wishes: Wishes) -> None:
    conflicts = intake.merged.conflicts
    if wishes.replace or wishes.keep or conflicts.empty:
        return
    lines = [
        f"  {row.id}, {row.field}: stored {row.stored}, new {row.new}"
        for row in conflicts.head(_MOST_LISTED).itertuples()
    ]
    remedy = "Add --keep to keep the stored values and add the rest, or --replace to take the new values."
    if not wishes.coding.align and any(each.moved for each in intake.comparisons):
        remedy = "Add --align."
    opening = f"{len(conflicts):,} of the new values differ from those stored, so nothing was written:"
    closing = f"{remedy} To list them all, run `polygen import --dry-run`."
    raise InputError("\n".join([opening, *lines, *warnings_in(intake.comparisons), closing]))


def _refuse_without_markers(merged: Merge, reading: Reading) -> None:
    if not merged.population.markers:
        understood = [f"  {line}" for file in reading.files for line in file.lines()]
        remedy = ["Add a file of genotypes.", *(file.unrecognised() for file in reading.files[:1])]
        raise InputError(
            "\n".join(["No genotypes were found, so nothing was written:", *understood, *remedy])
        )

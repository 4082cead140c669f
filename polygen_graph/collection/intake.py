"""New files on their way in: each compared with the plants before it, joined to them, and kept as a batch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .. import formats
from ..errors import InputError
from ..formats import FileReport, Merge, Reading
from ..formats.merging.parts import Part
from ..graph.batches import FOUNDING, Batch, Coding
from ..graph.journal import Entry
from ..phrases import counted
from ..population import Population
from . import history
from .batches import Shelf, compare_all, joined
from .comparing import Comparison
from .corrections import PARENT_FIELDS
from .revision import Revision


@dataclass(frozen=True)
class Given:
    """Sheets that were read and not yet joined. With `replicates`, cells at which they differ are blanked."""

    parts: list[Part]
    replicates: bool = False

    @classmethod
    def of(cls, reading: Reading) -> Given:
        """What was joined already is one batch."""
        return cls([(reading.population, reading.files[0] if reading.files else FileReport("The samples"))])

    def alone(self) -> Reading:
        """The files joined to one another, where there is no collection."""
        count = len(self.parts)
        comparisons = compare_all([Population.build([])] * count, self.parts, [Coding()] * count)
        return joined(self.parts, comparisons, self.replicates, keep=False)


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """How files are to be taken in. On a conflict, `replace` takes the new value and `keep` the stored."""

    coding: Coding = field(default_factory=Coding)
    replace: bool = False
    keep: bool = False
    who: str | None = None

    def __post_init__(self) -> None:
        if self.replace and self.keep:
            raise InputError("--replace takes the new values, and --keep the stored ones. Give one of them.")
        if self.coding.align and self.coding.as_is:
            raise InputError("--align recodes a batch, and --as-is does not. Give one of them.")


@dataclass(frozen=True)
class Intake:
    """Files joined to the stored plants, with the entries of the journal that say so."""

    shelf: Shelf
    reading: Reading
    merged: Merge
    comparisons: list[Comparison]
    entries: list[Entry]


def take_in(shelf: Shelf, before: Population | None, given: Given, wishes: Wishes) -> Intake:
    """A file that repeats a stored batch is compared with what came before that, and both are coded alike."""
    signature = history.signature(shelf.stored.journal(), wishes.who)
    if not shelf.batches:
        signature["number"] = FOUNDING
    coding = replace(wishes.coding, number=signature["number"])
    check_markers(coding, [part for part, _ in given.parts], shelf.stored.header.markers)
    copies = [shelf.copies_of(part) for part, _ in given.parts]
    realigned = recode(shelf, sorted(set().union(*copies)), coding) if coding else []
    if realigned:
        before = shelf.sum

    ours = Population.build([]) if before is None else before
    others = [shelf.sum_before(places[0]) if places else ours for places in copies]
    codings = [
        replace(shelf.batches[places[-1]].coding, number=coding.number)
        if places and not wishes.replace
        else coding
        for places in copies
    ]
    comparisons = compare_all(others, given.parts, codings, wishes.replace)
    reading = joined(given.parts, comparisons, given.replicates, wishes.keep)
    merged = _merged(shelf.stored, before, reading, wishes.replace)

    rows = history.of_recodings(realigned)
    if merged.changed:
        facts = signature | {"replace": wishes.replace, "replicates": given.replicates}
        shelf.add(
            given.parts,
            [_batch(*each, facts) for each in zip(given.parts, codings, comparisons, strict=True)],
        )
        overwritten = merged.conflicts if wishes.replace else merged.conflicts.head(0)
        rows += history.of_import(reading.files, overwritten) + history.of_recodings(comparisons)
    if realigned:
        notes = [f"The stored {each.name} was coded anew, as this file repeats it." for each in realigned]
        merged = replace(merged, changed=True, notes=[*merged.notes, *notes])
    entries = [] if coding.number == FOUNDING else [Entry(**signature, **row) for row in rows]
    return Intake(shelf, reading, merged, comparisons, entries)


def recode(shelf: Shelf, places: list[int], coding: Coding) -> list[Comparison]:
    """Give stored batches this coding, and say what that did to each one that had another."""
    places = [place for place in places if shelf.recode(place, coding)]
    comparisons = shelf.join_anew() if places else []
    return [_told_whole(comparisons[place], shelf, shelf.batches[place]) for place in places]


def check_markers(coding: Coding, parts: Sequence[Population], stored: Sequence[str]) -> None:
    theirs = {marker for part in parts for marker in part.markers} if coding.same_markers else set()
    for old, new in coding.same_markers.items():
        if old not in theirs or (new not in theirs and new not in stored):
            raise InputError(
                f"--same-marker is {old}={new}, but there is no marker {old if old not in theirs else new}. "
                "Write the file's name for it, then the collection's."
            )


def _batch(part: Part, coding: Coding, comparison: Comparison, facts: dict[str, Any]) -> Batch:
    plants, report = part
    return Batch(
        name=report.name,
        format=report.format,
        plants=int(plants.is_typed.sum()) or len(plants),
        markers=len(plants.markers),
        codings=(coding,) if coding else (),
        warning=comparison.warning,
        description=report.description,
        **facts,
    )


def _told_whole(comparison: Comparison, shelf: Shelf, batch: Batch) -> Comparison:
    """No import tells of this comparison, so its rows in the history must."""
    done = list(filter(None, [*comparison.done, comparison.warning]))
    if differing := shelf.differing[batch.number]:
        standing = "Its own stand" if batch.replace else "The earlier ones stand"
        done.append(f"It differs from earlier batches in {counted(differing, 'value')}. {standing}.")
    return replace(comparison, name=batch.name, done=tuple(done or ["There was nothing to align."]))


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

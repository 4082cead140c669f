"""The journal: new entries, and the old ones as tables and sentences."""

from __future__ import annotations

import getpass
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from ..formats import FileReport
from ..graph.journal import Entry
from ..phrases import counted, labelled
from .comparing import Comparison

COLUMNS = [
    "number",
    "when",
    "who",
    "action",
    "id",
    "name",
    "field",
    "old",
    "new",
    "note",
    "state",
    "sentence",
    "with_names",
]

Fields = list[dict[str, Any]]
"""Those of the entries that a command adds."""

_PARENT_WORDS = {"parent1": "recorded mother", "parent2": "recorded father"}
_MOST_OVERWRITTEN = 500  # an array's import may replace millions


def new_entries(
    journal: Sequence[Entry], note: str, who: str | None, each: Iterable[dict[str, Any]]
) -> list[Entry]:
    """The entries of one command."""
    shared: dict[str, Any] = signature(journal, who) | {"note": note}
    return [Entry(**shared | fields) for fields in each]


def signature(journal: Sequence[Entry], who: str | None) -> dict[str, Any]:
    """The `number`, `who` and `when` of the next change."""
    return {"number": journal[-1].number + 1 if journal else 1, "who": who or _user(), "when": now()}


def undone(entry: Entry, who: str | None) -> Entry:
    return replace(entry, undone_by=who or _user(), undone_when=now())


def of_import(reports: Sequence[FileReport], overwritten: pd.DataFrame) -> Fields:
    """A row for each file, and for the first values that they replaced."""
    each: Fields = [
        {
            "action": "import",
            "field": file.name,
            "new": f"{counted(file.plants, 'plant')}, {counted(file.markers, 'marker')}",
        }
        for file in reports
    ]
    each[0]["old"] = counted(len(overwritten), "value") if len(overwritten) else ""
    return each + [
        {"action": "overwrite", "id": id, "field": field, "old": old, "new": new}
        for id, field, old, new in overwritten.head(_MOST_OVERWRITTEN).to_numpy().tolist()
    ]


def of_recodings(comparisons: Sequence[Comparison]) -> Fields:
    """What was done to the markers of some batches, with a row for each shift."""
    each: Fields = []
    for batch in comparisons:
        each += [{"action": "recode", "field": batch.name, "new": done} for done in batch.done]
        moved = batch.moved if batch.aligned else []
        each += [{"action": "align", "field": marker, "new": f"{shift:+d}"} for marker, shift in moved]
    return each


def plants_in(entries: Sequence[Entry]) -> list[str]:
    """The ids that their sentences name."""
    former_parents = {entry.old for entry in entries if entry.field in _PARENT_WORDS}
    return list(former_parents.union(*((entry.id, *entry.others) for entry in entries)))


def table(entries: Sequence[Entry], journal: Sequence[Entry], names: Mapping[str, str]) -> pd.DataFrame:
    last = {entry.subject: entry.number for entry in journal if not entry.undone_when}
    rows = []
    for entry in entries:
        state, since = "active", ""
        if entry.undone_when:
            state, since = "undone", f"; undone by {entry.undone_by} on {entry.undone_when[:10]}"
        elif entry.lapse:
            state, since = "inactive", f"; inactive, since {entry.lapse}"
        elif (later := last[entry.subject]) != entry.number:
            state, since = "inactive", f"; inactive, since change {later} took its place"
        new = entry.new if entry.field and not entry.is_decision else " × ".join(entry.others)
        said = {"sentence": sentence(entry), "with_names": sentence(_named(entry, names))}
        facts = {"name": names.get(entry.id, ""), "new": new, "state": state}
        rows.append(vars(entry) | facts | {column: f"{text}{since}." for column, text in said.items()})
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS, str) | {"number": int})


def _named(entry: Entry, names: Mapping[str, str]) -> Entry:
    """As a page words it, with each plant's name before its id."""

    def label(id: str) -> str:
        return labelled(id, names.get(id, ""))

    if entry.field in _PARENT_WORDS:
        entry = replace(entry, field=_PARENT_WORDS[entry.field], old=label(entry.old), new=label(entry.new))
    id = entry.id if entry.field == "name" else label(entry.id)
    return replace(entry, id=id, others=tuple(map(label, entry.others)))


def sentence(entry: Entry) -> str:
    """Without a full stop. It starts with an id, a marker or a file, so that it can stand anywhere."""
    id, others = entry.id, " × ".join(entry.others)
    role = "the parents" if len(entry.others) == 2 else "a parent"
    if entry.action == "edit" and entry.old == entry.new:
        return f"{id} was checked to have {entry.field} {entry.new or 'empty'}"
    return {
        "confirm": f"{others} {'were' if len(entry.others) == 2 else 'was'} confirmed as {role} of {id}"
        + ", whose other parent is lost" * entry.other_lost,
        "reject": f"{others} {'were' if len(entry.others) == 2 else 'was'} rejected as {role} of {id}",
        "edit": f"{id} had its {entry.field} corrected from {entry.old or 'empty'} to {entry.new or 'empty'}",
        "remove": f"{id} was removed",
        "same": f"{id} and {others} were called the same plant"
        + f", though they differ at {entry.new}" * bool(entry.new),
        "different": f"{id} and {others} were called different plants",
        "name_group": f"{id} was chosen to name its group",
        "align": f"{entry.field} had a shift of {entry.new} bp taken off at an import",
        "import": f"{entry.field} was imported: {entry.new}"
        + f". It overwrote {entry.old}" * bool(entry.old),
        "overwrite": f"{id} had its {entry.field} overwritten by the import, from {entry.old} to {entry.new}",
        "recode": f"{entry.field}: {entry.new.removesuffix('.')}",
    }[entry.action]


def signed(entry: Entry) -> str:
    return f"{sentence(entry)} (change {entry.number}, {entry.who}, {entry.when[:10]})"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _user() -> str:
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):  # a container's user, or a Windows service, may have no name
        return "unknown"

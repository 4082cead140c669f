"""The journal: everything that curators have decided, corrected and imported, in order. Nothing leaves it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..linkage import Decision

Action = Literal[
    "confirm",
    "reject",
    "edit",
    "remove",
    "same",
    "different",
    "name_group",
    "import",
    "overwrite",
    "recode",
    "align",
]
OF_BATCHES = ("import", "overwrite", "recode", "align")
"""The actions that record what became of a batch: its import, a value that it replaced, and its alignment."""

OTHER_LOST = {"field": "other parent", "new": "lost"}
"""What a confirmation of one parent adds, to say that the other is not in the collection."""


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One decision or correction. The entries of one command share a `number`.

    `others` are the other plants that it names: parents, or the second of a pair. `lapse` says why it cannot
    apply at present. `waits_for` is the digest of the data that it was made for, once strangers have taken
    the ids of its plants.
    """

    number: int
    action: Action
    id: str = ""
    others: tuple[str, ...] = ()
    field: str = ""
    old: str = ""
    new: str = ""
    note: str = ""
    who: str = ""
    when: str = ""
    undone_by: str = ""
    undone_when: str = ""
    lapse: str = ""
    waits_for: str = ""

    @classmethod
    def of(cls, properties: dict[str, Any]) -> Entry:
        values = {key: properties[key] for key in cls.__dataclass_fields__}
        values["others"] = tuple(values["others"])
        return cls(**values)

    @property
    def active(self) -> bool:
        return not (self.undone_when or self.lapse)

    @property
    def is_decision(self) -> bool:
        return self.action in ("confirm", "reject")

    @property
    def other_lost(self) -> bool:
        return self.action == "confirm" and self.new == OTHER_LOST["new"]

    @property
    def is_correction(self) -> bool:
        return not (self.is_decision or self.action in OF_BATCHES)

    @property
    def plants(self) -> tuple[str, ...]:
        """Those without which it cannot apply."""
        return (self.id, *self.others) if self.id and self.action not in OF_BATCHES else ()

    @property
    def link(self) -> tuple[str, ...]:
        """Equal for decisions on the same link."""
        return (self.id, *sorted(self.others))

    @property
    def subject(self) -> tuple[Any, ...]:
        """Equal for entries of which the later takes the place of the earlier."""
        if self.is_decision:
            return ("link", *self.link)
        if self.action in ("same", "different"):
            return ("pair", *sorted(self.plants))
        return ("field", self.id, self.field) if self.action == "edit" else (self,)

    def decision(self) -> Decision:
        return Decision(
            child=self.id,
            parents=self.others,
            verdict="confirmed" if self.action == "confirm" else "rejected",
            note=self.note,
            who=self.who,
            when=self.when,
            other_lost=self.other_lost,
        )


def standing_decisions(journal: Sequence[Entry]) -> dict[int, Entry]:
    """The last word on each link, unless undone, by its position in the journal."""
    return _last_words(journal, ("confirm", "reject"))


def standing_pairs(journal: Sequence[Entry]) -> dict[int, Entry]:
    """The last word on whether two plants are the same, likewise."""
    return _last_words(journal, ("same", "different"))


def _last_words(journal: Sequence[Entry], actions: tuple[Action, ...]) -> dict[int, Entry]:
    last = {e.subject: at for at, e in enumerate(journal) if e.action in actions and not e.undone_when}
    return {at: journal[at] for at in sorted(last.values())}


def active_decisions(journal: Sequence[Entry]) -> list[Decision]:
    return [entry.decision() for entry in standing_decisions(journal).values() if entry.active]

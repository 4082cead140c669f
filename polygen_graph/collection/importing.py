"""What an import understood, and what it does to the stored plants."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd

from ..errors import InputError
from ..formats import FileReport, Merge, Reading
from ..linkage import Decision


@dataclass(frozen=True)
class ImportResult:
    """`conflicts` lists values that differ from those stored: `id`, `field`, `stored`, `new`.

    `changed` says that the collection was, or would be, changed; `stale`, that it then needs scoring.
    """

    files: list[FileReport]
    conflicts: pd.DataFrame
    notes: list[str]
    individuals: int
    changed: bool
    stale: bool
    seconds: dict[str, float] = field(default_factory=dict)


def refuse_conflicts(merged: Merge, most: int = 10) -> None:
    if conflicts := len(merged.conflicts):
        lines = [
            f"  {row.id}, {row.field}: stored {row.stored}, new {row.new}"
            for row in merged.conflicts.head(most).itertuples()
        ]
        raise InputError(
            "\n".join(
                [
                    f"{conflicts:,} of the new values differ from those stored, so nothing was written:",
                    *lines,
                    "Add --replace to take the new values. `polygen import --dry-run` lists them all.",
                ]
            )
        )


def refuse_without_markers(merged: Merge, reading: Reading) -> None:
    if not merged.population.markers:
        understood = [f"  {line}" for file in reading.files for line in file.lines()]
        remedy = "Add a file of genotypes, or name the marker columns with --markers."
        raise InputError("\n".join(["No genotypes were found, so nothing was written:", *understood, remedy]))


def following_renames(decisions: list[Decision], renamed: dict[str, str]) -> list[Decision]:
    """The decisions, with the ids that an import has given to plants known only by name."""
    return [
        replace(
            each,
            child=renamed.get(each.child, each.child),
            parents=tuple(renamed.get(p, p) for p in each.parents),
        )
        for each in decisions
    ]

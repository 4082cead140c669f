"""What a reader is told, and what it tells."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ..errors import InputError
from ..population import MAX_PLOIDY, MIN_PLOIDY, Population

READ_FORMATS = (
    "table",
    "long",
    "genalex",
    "spagedi",
    "genodive",
    "structure",
    "presence",
    "dosage",
    "vcf",
    "helium",
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Answers to what a file leaves open; `docs/formats.md` explains each field."""

    format: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    ploidy: int | None = None
    id_column: str | None = None
    markers: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    markers_in: Literal["rows", "columns"] | None = None
    trust_dosage: bool = False
    replicates: Literal["refuse", "blank"] = "refuse"
    source: str | None = None

    def __post_init__(self) -> None:
        choices = {
            "--layout": (self.format, READ_FORMATS),
            "--ploidy": (self.ploidy, range(MIN_PLOIDY, MAX_PLOIDY + 1)),
            "--markers-in": (self.markers_in, ("rows", "columns")),
            "--replicates": (self.replicates, ("refuse", "blank")),
        }
        for flag, (value, allowed) in choices.items():
            if value is not None and value not in allowed:
                raise InputError(f"{flag} is {value!r}. Choose from {', '.join(map(str, allowed))}.")


@dataclass(frozen=True)
class Flag:
    """A cell or row that was kept but deserves a look. `row` counts from 1, and is 0 where there is none."""

    row: int
    column: str
    id: str
    problem: str

    def __str__(self) -> str:
        place = [f"row {self.row}" if self.row else "", self.column and f"column {self.column}", self.id]
        return f"{', '.join(filter(None, place))}: {self.problem}"


@dataclass
class FileReport:
    """What was understood of one file, sheet or archive.

    `used` maps a column to its meaning (`id`, `year`, `marker`, `passport`...); `ignored` were left out.
    """

    name: str
    format: str = ""
    plants: int = 0
    markers: int = 0
    records: int = 0
    used: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    flagged: list[Flag] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def lines(self, most: int = 10) -> list[str]:
        """The report as plain text, a headline first, with at most `most` flagged cells."""
        counts = [counted(self.plants, "plant"), counted(self.markers, "marker")]
        if self.records:
            counts.append(counted(self.records, "recorded parentage"))
        roles = [
            name if name.lower() == role else f"{name} ({role})"
            for name, role in self.used.items()
            if role not in ("marker", "passport")
        ]
        columns = {
            "Columns used": roles,
            "Marker columns": [name for name, role in self.used.items() if role == "marker"],
            "Ignored as markers, kept as passport data": [n for n, r in self.used.items() if r == "passport"],
            "Columns ignored": self.ignored,
        }
        lines = [f"{self.name}: {self.format}, {', '.join(counts)}"]
        lines += [f"{title}: {listed(names, 24)}" for title, names in columns.items() if names]
        lines += self.notes
        lines += [f"Flagged: {flag}" for flag in self.flagged[:most]]
        if len(self.flagged) > most:
            lines.append(f"Flagged: {len(self.flagged) - most:,} more")
        return lines


@dataclass(frozen=True)
class Reading:
    """Plants read from files or an archive. `notes` come from joining the files, and `merge` repeats them."""

    population: Population
    files: list[FileReport] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: list[str], most: int = 10, separator: str = ", ") -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest

"""What a reader is told, and what it tells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal

from ..errors import InputError
from ..names import fold
from ..phrases import counted, listed
from ..population import MAX_PLOIDY, MIN_PLOIDY, Population

# Each names a module in `layouts`. They are tried in this order, the most distinctive first.
READ_FORMATS = (
    "vcf",
    "genepop",
    "fstat",
    "plink",
    "helium",
    "spagedi",
    "genodive",
    "genalex",
    "kasp",
    "genomestudio",
    "dartag",
    "dart",
    "axiom",
    "hapmap",
    "mappoly",
    "fitpoly",
    "gwaspoly",
    "flapjack",
    "onemap",
    "stacks",
    "structure",
    "long",
    "presence",
    "dosage",
    "table",
)
# What a curator can say that a column holds.
COLUMN_ROLES = (
    "id",
    "name",
    "synonyms",
    "ploidy",
    "year",
    "mother",
    "father",
    "pedigree",
    "marker",
    "passport",
    "ignore",
)
READ_COUNTS = "read counts"  # ends the name of a format whose calls are only worked out from reads
MOST_FLAGS = 1000  # of one kind in one file; an array may have millions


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
    roles: tuple[str, ...] = ()
    skip_rows: int | None = None
    no_header: bool = False
    first_marker: str | None = None
    last_marker: str | None = None
    first_plant: str | None = None
    last_plant: str | None = None
    allele_columns: int | None = None
    codes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        choices = {
            "--layout": (self.format, READ_FORMATS),
            "--ploidy": (self.ploidy, range(MIN_PLOIDY, MAX_PLOIDY + 1)),
            "--markers-in": (self.markers_in, ("rows", "columns")),
            "--replicates": (self.replicates, ("refuse", "blank")),
            "--allele-columns": (self.allele_columns, range(1, MAX_PLOIDY + 1)),
        }
        for flag, (value, allowed) in choices.items():
            if value is not None and value not in allowed:
                raise InputError(f"{flag} is {value!r}. Choose from {', '.join(map(str, allowed))}.")
        for given in self.roles:
            if "=" not in given or given.rpartition("=")[2].strip().lower() not in COLUMN_ROLES:
                raise InputError(
                    f"--role is {given!r}. Write COLUMN=ROLE, with a role from {', '.join(COLUMN_ROLES)}."
                )
        if (self.skip_rows or 0) < 0:
            raise InputError(f"--skip-rows is {self.skip_rows}. Give the number of rows above the table.")
        for given in (given for given in self.codes if "=" not in given):
            raise InputError(f"--code is {given!r}. Write CODE=CALL, such as 1=A/B, or 5= for no call.")

    def meanings(self) -> dict[str, str]:
        """The call that each of `codes` stands for; empty for none."""
        said = [given.rpartition("=") for given in self.codes]
        return {code.strip(): call.strip() for code, _, call in said}

    def role_by_column(self) -> dict[str, str]:
        """What `ignore` and `roles` say, by folded header."""
        said = [given.rpartition("=") for given in self.roles]
        return dict.fromkeys(map(fold, self.ignore), "ignore") | {
            fold(column): role.strip().lower() for column, _, role in said
        }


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
    `first_cells` is the top left corner of the sheet, `examples` are some cells of each of its first columns,
    and `first_plants` is a small table, under a header, of what they were read as. `misshapen` are signs
    of a wrong layout, and `doubts` what genetics speaks against. `description` is what a collection keeps
    to read the next such file, and `outline` the first and last rows and columns, with their numbers.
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
    first_cells: list[list[str]] = field(default_factory=list)
    examples: dict[str, list[str]] = field(default_factory=dict)
    first_plants: list[list[str]] = field(default_factory=list)
    misshapen: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    outline: list[list[str]] = field(default_factory=list)
    description: dict[str, Any] = field(default_factory=dict)

    def flag_some(self, flags: Iterable[Flag], count: int, what: str) -> None:
        """Keep the first of `count` flags, and say how many there are if that is not all."""
        self.flagged += islice(flags, MOST_FLAGS)
        if count > MOST_FLAGS:
            self.notes.append(f"{count:,} {what}; the first {MOST_FLAGS:,} are flagged.")

    def unrecognised(self) -> str:
        """For a sheet in which no genotypes were found: what was tried and seen, and what would help."""
        return "\n".join(
            [
                f"These layouts were tried: {', '.join(READ_FORMATS)}. The first cells, as they were seen:",
                *(f"  {' | '.join(row)}" for row in self.first_cells),
                "If it is one of them, give --layout. In a table, name the markers with --markers.",
                "Any other table can be described: --skip-rows, --no-header, --id-column, --first-marker, "
                "--last-marker, --markers-in, --allele-columns and --code.",
            ]
        )

    def lines(self, most: int = 10) -> list[str]:
        """The report as plain text, a headline first, with at most `most` flagged cells."""

        def headed(role: str) -> list[str]:
            return [name for name in self.used if self.used[name] == role]

        counts = [counted(self.plants, "plant"), counted(self.markers, "marker")]
        if self.records:
            counts.append(counted(self.records, "recorded parentage"))
        roles = [
            name if name.lower() == role else f"{name} ({role})"
            for name, role in self.used.items()
            if role not in ("marker", "passport", "plant")
        ]
        columns = {
            "Columns used": roles,
            "Plant columns": headed("plant"),
            "Markers" if headed("plant") else "Marker columns": headed("marker"),
            "Ignored as markers, kept as passport data": headed("passport"),
            "Columns ignored": list(dict.fromkeys(self.ignored)),
        }
        lines = [f"{self.name}: {self.format}, {', '.join(counts)}"]
        lines += [f"{title}: {listed(names, 24)}" for title, names in columns.items() if names]
        lines += self.notes
        lines += [f"Looks wrong: {doubt}" for doubt in self.doubts]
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

"""The options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from ..errors import InputError

if TYPE_CHECKING:
    from ..formats import ReadOptions
    from ..linkage import Settings

Name = Annotated[
    str | None, Option("--collection", "-c", help="The collection; not needed if there is only one.")
]
Format = Annotated[Literal["table", "csv", "json"], Option("--format", help="How to print the rows.")]
Files = Annotated[
    list[Path], Argument(help="Genotypes, passports and pedigrees, in any mix.", show_default=False)
]
Id = Annotated[str, Argument(metavar="ID", help="A plant's id.")]
Child = Annotated[str, Argument(metavar="CHILD", help="The child's id.")]
Parents = Annotated[list[str], Argument(metavar="PARENT [PARENT]", help="The id of one parent, or of both.")]
Window = Annotated[int | None, Option(min=2, help="Plants in the moving window of the outlier line.")]
PiMin = Annotated[float, Option(help="Count only links with a probability above this.")]
Rank = Annotated[
    Literal["criterion", "components"],
    Option(help="Paper's model: rank virtual plants by the criterion, or by the components they join."),
]
Merge = Annotated[
    bool, Option("--merge", help="Paper's model: merge candidates and search their birth years.")
]
Replace = Annotated[
    bool, Option("--replace", help="Where new values differ from those stored, take the new.")
]
Keep = Annotated[
    bool, Option("--keep", help="Where new values differ from those stored, keep those and add the rest.")
]
Align = Annotated[
    bool, Option("--align", help="Bring another laboratory's sizes, strands and marker names to ours.")
]
AsIs = Annotated[bool, Option("--as-is", help="Take the alleles as they are written: recode no SNP.")]
SameMarker = Annotated[
    list[str] | None,
    Option(metavar="THEIRS=OURS", help="The collection's name for a marker of the file. May be repeated."),
]
Who = Annotated[str | None, Option(help="Who makes this change; by default, your login.")]
DryRun = Annotated[bool, Option("--dry-run", help="Show what would happen, and write nothing.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Score on the Dask cluster at this address.")
]


def scoring_flags(
    model: Annotated[Literal["robust", "paper"] | None, Option(help="The model; at first, robust.")] = None,
    max_links: Annotated[
        int | None, Option(help="Links stored for each child; the rest are summed up.")
    ] = None,
    pi_min: Annotated[float | None, Option(help="Drop links with this probability or less.")] = None,
    min_gap: Annotated[int | None, Option(help="Fewest years between a parent and its child.")] = None,
    one_bp: Annotated[bool | None, Option(help="Paper: let sizes differ by one base pair.")] = None,
    dosage_weights: Annotated[
        list[str] | None,
        Option(metavar="[MARKER:]31=.4,22=.2,13=.4", help="Paper: the dosage weights π. May be repeated."),
    ] = None,
    error_rate: Annotated[
        float | None, Option(help="Robust: share of mistyped cells; else estimated.")
    ] = None,
    sampled_share: Annotated[
        float | None, Option(help="Robust: share of parents present; else estimated.")
    ] = None,
    selfing: Annotated[
        bool | None, Option(help="Robust: whether a plant can be both parents; else its rate is learnt.")
    ] = None,
    double_reduction: Annotated[
        float | None, Option(help="Robust: rate of double reduction; else learnt.")
    ] = None,
    unreduced: Annotated[
        float | None, Option(help="Robust: share of unreduced gametes; else learnt.")
    ] = None,
    independent_markers: Annotated[
        int | None, Option(help="Robust: how many independent markers the SNPs are worth; else learnt.")
    ] = None,
    records: Annotated[
        Literal["ignore", "evidence", "fixed"] | None,
        Option(help="Robust: leave recorded parents out (at first), weigh them, or hold them as true."),
    ] = None,
    generations: Annotated[
        str | None,
        Option(
            metavar="COLUMN[=WORD,WORD]",
            help="Robust: the column that gives each plant's generation, and its words from the oldest.",
        ),
    ] = None,
    sex: Annotated[
        str | None, Option(metavar="COLUMN", help="Robust: the column that says female or male.")
    ] = None,
    strict_years: Annotated[
        bool | None, Option(help="Robust: forbid links against the years, rather than doubt them.")
    ] = None,
    seed: Annotated[int | None, Option(help="Robust: the seed of the sampler's random numbers.")] = None,
) -> None:
    """The fields of `Settings`."""


def reading_flags(
    layout: Annotated[
        str | None, Option(help="The files' layout, if it is not recognised: table, long, vcf...")
    ] = None,
    sheet: Annotated[str | None, Option(help="The worksheet to read.")] = None,
    encoding: Annotated[str | None, Option(help="The text encoding, such as cp1252.")] = None,
    ploidy: Annotated[int | None, Option(help="The ploidy of plants that have none stated.")] = None,
    id_column: Annotated[
        str | None, Option(help="The column that holds the ids: its header or number.")
    ] = None,
    markers: Annotated[
        list[str] | None, Option(metavar="A,B", help="Exactly these columns are markers.")
    ] = None,
    ignore: Annotated[list[str] | None, Option(metavar="A,B", help="Columns to leave out.")] = None,
    markers_in: Annotated[Literal["rows", "columns"] | None, Option(help="Which way a matrix lies.")] = None,
    trust_dosage: Annotated[
        bool | None, Option("--trust-dosage", help="Repeated alleles are true copies.")
    ] = None,
    replicates: Annotated[
        Literal["refuse", "blank"] | None,
        Option(help="With blank, join rows of one id, and empty the cells on which they disagree."),
    ] = None,
    source: Annotated[str | None, Option(help="The source to record; else the file's name.")] = None,
    role: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=ROLE", help="What a column holds: id, name, year, mother, marker, passport..."
        ),
    ] = None,
    skip_rows: Annotated[int | None, Option(help="The rows above the table's header.")] = None,
    no_header: Annotated[bool | None, Option("--no-header", help="The table has no row of names.")] = None,
    first_marker: Annotated[str | None, Option(help="Its name, or its column's or row's number.")] = None,
    last_marker: Annotated[str | None, Option(help="Its name, or its column's or row's number.")] = None,
    first_plant: Annotated[str | None, Option(help="Its id, or its row's or column's number.")] = None,
    last_plant: Annotated[str | None, Option(help="Its id, or its row's or column's number.")] = None,
    allele_columns: Annotated[int | None, Option(help="How many columns hold one call.")] = None,
    code: Annotated[
        list[str] | None,
        Option(metavar="CODE=CALL", help="What a code means: 1=A/B, -1=0 for a dosage, 5= for no call."),
    ] = None,
) -> None:
    """The fields of `ReadOptions`."""


def with_flags(**groups: Callable[..., None]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command each group's options. Those given arrive as one dict, under its keyword."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        flags = {keyword: inspect.signature(group).parameters for keyword, group in groups.items()}

        @wraps(command)
        def gathering(**values: Any) -> None:
            for keyword, names in flags.items():
                values[keyword] = {name: value for name in names if (value := values.pop(name)) is not None}
            command(**values)

        own = [each for each in inspect.signature(command).parameters.values() if each.name not in groups]
        parameters = [*own, *(each for names in flags.values() for each in names.values())]
        gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathering.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathering

    return decorate


def settings_from(flags: dict[str, Any], last: dict[str, Any] | None = None) -> "Settings":
    """The flags amend the last settings, unless they name a model: that starts from its defaults."""
    from ..linkage import Settings

    if "dosage_weights" in flags:
        flags = flags | {"dosage_weights": _dosage_weights(flags["dosage_weights"])}
    return replace(Settings(**last) if last and "model" not in flags else Settings(), **flags)


def read_options_from(flags: dict[str, Any]) -> "ReadOptions":
    from ..formats import ReadOptions

    fields = {"format" if name == "layout" else name: value for name, value in flags.items()}
    for name in fields.keys() & {"markers", "ignore"}:
        fields[name] = tuple(column.strip() for given in fields[name] for column in given.split(","))
    if "role" in fields:
        fields["roles"] = tuple(fields.pop("role"))
    if "code" in fields:
        lists = (given.split(",") if given.count("=") > 1 else [given] for given in fields.pop("code"))
        fields["codes"] = tuple(code for codes in lists for code in codes)
    return ReadOptions(**fields)


def _dosage_weights(specs: list[str]) -> dict[str, dict[str, float]]:
    from fractions import Fraction

    weights: dict[str, dict[str, float]] = {}
    for spec in specs:
        marker, _, pairs = spec.rpartition(":")
        try:
            for pattern, value in (pair.split("=") for pair in pairs.split(",")):
                weights.setdefault(marker or "*", {})[pattern.strip()] = float(Fraction(value))
        except (ValueError, ZeroDivisionError):
            raise InputError(
                f"--dosage-weights is {spec!r}. Write it like 31=0.4,22=0.2,13=0.4 or M1:21=2/3,12=1/3."
            ) from None
    return weights

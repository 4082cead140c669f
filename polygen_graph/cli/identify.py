"""Holding samples and batches against a collection. Nothing is stored."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from ..names import marker_pairs
from . import console
from .asking import show_named
from .console import out, say, show
from .options import Align, Format, Name, SameMarker, read_options_from, reading_flags, with_flags
from .reading import file_text

app = Typer()

Samples = Annotated[list[Path], Argument(help="Profiles, in any layout.", show_default=False)]


@app.command()
@with_flags(reading=reading_flags)
def identify(
    files: Samples,
    reading: dict[str, Any],
    name: Name = None,
    align: Align = False,
    same_marker: SameMarker = None,
    table: Annotated[
        Literal["matches", "relatives"] | None,
        Option(help="Only the matches, or only the likeliest parents and offspring."),
    ] = None,
    format: Format = "table",
) -> None:
    """Say which plants some samples are. Nothing is stored."""
    with console.database() as database:
        collection = database.collection(name)
        found = collection.identify(
            files, read_options_from(reading), align=align, same_markers=marker_pairs(same_marker)
        )
        for file in found.files:
            say(file_text(file))
        show_named(collection, found.relatives if table == "relatives" else found.matches, format)
        if table is None and format == "table" and len(found.relatives):
            out("\nLikeliest parents and offspring:")
            show_named(collection, found.relatives, format)
    for note in found.notes:
        say(note)


@app.command()
@with_flags(reading=reading_flags)
def shifts(files: Samples, reading: dict[str, Any], name: Name = None, format: Format = "table") -> None:
    """Estimate how another laboratory's sizes and SNP alleles differ from the collection's."""
    with console.database() as database:
        found = database.collection(name).shifts(files, read_options_from(reading))
    show(found, format)
    if found.empty:
        say("The file shares no allele sizes with the collection, and its SNPs are coded alike.")
    elif not found["sure"].all():
        say("--align leaves the doubtful ones alone. Plants that both have typed would settle them.")


@app.command()
def batches(name: Name = None, format: Format = "table") -> None:
    """The files that the collection was made of: who imported each and when, and what is left to align."""
    with console.database() as database:
        found = database.collection(name).batches()
    show(found.drop(columns="warning") if format == "table" else found, format)
    for batch in found[found["warning"] != ""].itertuples() if format == "table" else ():
        say(console.cell_text(f"{batch.batch}: {batch.warning}"))

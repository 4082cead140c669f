"""Holding samples against a collection, without storing them."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from . import console
from .asking import show_named
from .console import out, say, show
from .options import Format, Name, read_options_from, reading_flags, with_flags
from .reading import file_text

app = Typer()

Samples = Annotated[list[Path], Argument(help="Profiles, in any layout.", show_default=False)]


@app.command()
@with_flags(reading=reading_flags)
def identify(
    files: Samples,
    reading: dict[str, Any],
    name: Name = None,
    align: Annotated[bool, Option("--align", help="Allow for another laboratory's sizes.")] = False,
    table: Annotated[
        Literal["matches", "relatives"] | None,
        Option(help="Only the matches, or only the likeliest parents and offspring."),
    ] = None,
    format: Format = "table",
) -> None:
    """Say which plants some samples are. Nothing is stored."""
    with console.database() as database:
        collection = database.collection(name)
        found = collection.identify(files, read_options_from(reading), align=align)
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
    """Estimate how another laboratory's sizes differ. A shift is the file's size less the collection's."""
    with console.database() as database:
        found = database.collection(name).shifts(files, read_options_from(reading))
    show(found, format)
    if found.empty:
        say("The file and the collection share no marker with allele sizes.")
    elif not found["sure"].all():
        say("--align leaves the doubtful ones alone. Plants that both have typed would settle them.")

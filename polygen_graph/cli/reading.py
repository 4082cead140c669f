"""Bringing files and archives into a collection."""

import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from ..errors import InputError
from ..names import marker_pairs
from ..phrases import counted
from . import console
from .console import out, say
from .options import (
    Align,
    AsIs,
    DryRun,
    Files,
    Format,
    Keep,
    Name,
    Replace,
    SameMarker,
    Who,
    read_options_from,
    reading_flags,
    with_flags,
)

if TYPE_CHECKING:
    from ..collection import Collection, Database, ImportResult
    from ..formats import FileReport, ReadOptions

app = Typer()
sync = Typer(help="Fetch passports and pedigrees from an archive.", no_args_is_help=True)
app.add_typer(sync, name="sync")

Source = Annotated[str | None, Option(help="The name to record as the source of these data.")]


@app.command("import")
@with_flags(reading=reading_flags)
def import_files(
    files: Files,
    reading: dict[str, Any],
    name: Name = None,
    preview: Annotated[
        bool, Option("--preview", help="Only show how the files would be read. Needs no database.")
    ] = False,
    dry_run: DryRun = False,
    replace: Replace = False,
    keep: Keep = False,
    align: Align = False,
    as_is: AsIs = False,
    same_marker: SameMarker = None,
    who: Who = None,
    format: Format = "table",
) -> None:
    """Add files to a collection, and say what was understood.

    The first collection is named after the first file, unless --collection names it.
    """
    options = read_options_from(reading)
    if preview:
        return _preview(files, options, format)
    with console.database() as database:
        collection = _target(database, name, name_for(files))
        result = collection.import_files(
            files,
            options,
            dry_run=dry_run,
            replace=replace,
            keep=keep,
            align=align,
            as_is=as_is,
            same_markers=marker_pairs(same_marker),
            who=who,
        )
    _conclude(collection, result, dry_run, format)


@sync.command()
def sql(
    url: Annotated[str, Argument(help="An SQLAlchemy URL, such as postgresql://user@host/archive.")],
    query: Annotated[str, Argument(help="One SELECT, or a .sql file that holds it.")],
    name: Name = None,
    source: Source = None,
    dry_run: DryRun = False,
    replace: Replace = False,
    keep: Keep = False,
    format: Format = "table",
) -> None:
    """Read an SQL database, which is never written to."""
    if query.lower().endswith(".sql"):
        try:
            query = Path(query).read_text("utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise InputError(f"Cannot read the query in {query}: {error}") from None
    with console.database() as database:
        collection = _target(database, name, "archive")
        result = collection.sync_sql(url, query, source, dry_run=dry_run, replace=replace, keep=keep)
    _conclude(collection, result, dry_run, format)


@sync.command()
def brapi(
    url: Annotated[str, Argument(help="The server's address, such as https://host/brapi/v2.")],
    name: Name = None,
    token: Annotated[str | None, Option(envvar="POLYGEN_BRAPI_TOKEN", help="The access token.")] = None,
    source: Source = None,
    dry_run: DryRun = False,
    replace: Replace = False,
    keep: Keep = False,
    format: Format = "table",
) -> None:
    """Read a BrAPI v2 server."""
    with console.database() as database:
        collection = _target(database, name, "archive")
        result = collection.sync_brapi(url, token, source, dry_run=dry_run, replace=replace, keep=keep)
    _conclude(collection, result, dry_run, format)


def name_for(files: list[Path]) -> str:
    return re.sub(r"\.gz$|(?<=\.\w{3})\.zip$", "", files[0].name).rsplit(".", 1)[0].strip() or "plants"


def file_text(file: "FileReport") -> str:
    return "\n  ".join(map(console.cell_text, file.lines()))


def describe_import(result: "ImportResult", tell: Callable[[str], None]) -> None:
    for file in result.files:
        tell(file_text(file))
    for note in result.notes:
        tell(console.cell_text(note))


def _preview(files: list[Path], options: "ReadOptions", format: str) -> None:
    """The rows printed are each file's first plants, as they were understood."""
    import pandas as pd

    from ..formats import preview

    seen = preview(files, options)
    if seen.refusal:
        raise seen.refusal
    if format == "json":
        return console.show_json({"files": list(map(asdict, seen.files)), "notes": seen.notes})
    tell = out if format == "table" else say
    for file in seen.files:
        tell(file_text(file))
        header, *plants = file.first_plants
        console.show(pd.DataFrame(plants, columns=header), format)
    for note in seen.notes:
        tell(console.cell_text(note))
    say("Nothing was stored. To correct a column, give --role COLUMN=ROLE.")


def _target(database: "Database", name: str | None, first_name: str) -> "Collection":
    if name is None and len(database.collections()):
        return database.collection()
    return database.collection(first_name if name is None else name, create=True)


def _conclude(collection: "Collection", result: "ImportResult", dry_run: bool, format: str) -> None:
    """The rows printed are the conflicts. JSON holds all the rest too."""
    from ..formats import json_rows

    individuals = counted(result.individuals, "individual")
    tell = out if format == "table" else say
    describe_import(result, tell)
    if len(result.conflicts):
        tell(f"Values that differ from those stored: {len(result.conflicts):,}.")
    if format == "json":
        whole = {"collection": collection.name, **vars(result), "files": list(map(asdict, result.files))}
        console.show_json(
            {key: whole[key] for key in whole if key != "seconds"}
            | {"conflicts": json_rows(result.conflicts)}
            | {"shifts": None if result.shifts is None else json_rows(result.shifts)}
        )
    elif format == "csv" or len(result.conflicts):
        console.show(result.conflicts, format)
    if dry_run:
        tell(f"Dry run: nothing was written. {collection.name} would hold {individuals}.")
    else:
        state = "now holds" if result.changed else "is unchanged, with"
        tell(f"{collection.name} {state} {individuals}.")
        if result.stale:
            say("Its results are stale until you run `polygen score`.")

"""The database and the collections in it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer, confirm

from ..errors import InputError
from . import console
from .console import out, say, show
from .options import Format, Name

if TYPE_CHECKING:
    from ..graph.server import LocalServer

app = Typer()
db = Typer(help="Start, stop, back up and restore the database.", no_args_is_help=True)
app.add_typer(db, name="db")

Names = Annotated[
    list[str] | None, Option("--collection", "-c", help="Only this collection. May be repeated.")
]


@app.command()
def collections(format: Format = "table") -> None:
    """The stored collections."""
    with console.database() as database:
        show(database.collections(), format)


@app.command()
def delete(name: Name = None, yes: Annotated[bool, Option("--yes", help="Do not ask.")] = False) -> None:
    """Delete a collection with its results and decisions. Asks first."""
    with console.database() as database:
        collection = database.collection(name)
        if not yes:
            say(
                f"{collection.name} holds {collection.status()['individuals']:,} individuals and "
                f"{len(collection.decisions()):,} decisions. `polygen db backup FILE` would keep a copy."
            )
            confirm("Delete it for good?", abort=True, err=True)
        collection.delete()
    say(f"Deleted {collection.name}.")


@db.command()
def start() -> None:
    """Start the local Neo4j, downloading it first if need be, or restart one that has failed."""
    server = _local_server()
    with console.progress_bar() as progress:
        server.start(progress)
        address = server.recover(progress)
    out(f"Neo4j is running at {address.uri}.")


@db.command()
def stop() -> None:
    """Stop the local Neo4j. Its data stay."""
    out("Neo4j is stopped." if _local_server().stop() else "Neo4j was not running.")


@db.command()
def status(format: Format = "table") -> None:
    """Say whether the database runs, and how to connect to it. Starts nothing."""
    import pandas as pd

    from ..graph.server import Address, LocalServer

    facts: dict[str, Any]
    if address := Address.from_environment():
        with console.database() as database:
            database.collections()
        facts = {
            "state": "running",
            "server": "NEO4J_URI",
            "uri": address.location,
            "username": address.username,
        }
    else:
        facts = LocalServer().status()
    if format == "table":
        out("\n".join(f"{key}: {value}" for key, value in facts.items()))
    else:
        show(pd.DataFrame([facts]), format)


@db.command()
def backup(
    file: Annotated[Path, Argument(help="The file to write, such as roses.json.gz.")], names: Names = None
) -> None:
    """Write collections, with their decisions and results, to one portable file."""
    with console.database() as database:
        out(f"Saved to {file}: {', '.join(database.backup(file, names or ()))}")


@db.command()
def restore(
    file: Annotated[Path, Argument(help="A file from `polygen db backup`.")],
    names: Names = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite collections of the same name.")] = False,
) -> None:
    """Load a backup into the database in use: by default, the collections that it lacks."""
    with console.database() as database:
        out(f"Restored: {', '.join(database.restore(file, names or (), replace=replace, tell=say))}")


def _local_server() -> "LocalServer":
    from ..graph.server import Address, LocalServer

    if address := Address.from_environment():
        raise InputError(
            f"NEO4J_URI names {address.location}, which polygen neither starts nor stops. "
            "Unset it to control the local database."
        )
    return LocalServer()

"""A curator's decisions."""

from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from . import console
from .console import say, show
from .options import Child, Format, Name, Parents

if TYPE_CHECKING:
    from ..collection import Collection

app = Typer()

Note = Annotated[str, Option(help="Why, for those who come after you.")]
Who = Annotated[str | None, Option(help="Who decides; by default, your login.")]


@app.command()
def confirm(
    child: Child,
    parents: Parents,
    name: Name = None,
    note: Note = "",
    who: Who = None,
    format: Format = "table",
) -> None:
    """Confirm a link. One parent alone is confirmed whoever the other is."""
    with console.database() as database:
        collection = database.collection(name)
        collection.confirm(child, parents, note, who)
        _show_outcome(collection, child, format)


@app.command()
def reject(
    child: Child,
    parents: Parents,
    name: Name = None,
    note: Note = "",
    who: Who = None,
    format: Format = "table",
) -> None:
    """Reject a link. One parent alone is rejected whoever the other is."""
    with console.database() as database:
        collection = database.collection(name)
        collection.reject(child, parents, note, who)
        _show_outcome(collection, child, format)


@app.command()
def undo(child: Child, parents: Parents, name: Name = None, format: Format = "table") -> None:
    """Take back a confirmation or a rejection."""
    with console.database() as database:
        collection = database.collection(name)
        collection.undo(child, parents)
        _show_outcome(collection, child, format)


@app.command()
def decisions(name: Name = None, format: Format = "table") -> None:
    """What has been confirmed and rejected, by whom and when."""
    with console.database() as database:
        show(database.collection(name).decisions(), format)


def _show_outcome(collection: "Collection", child: str, format: str) -> None:
    status = collection.status()
    if status["scored"] and not status["stale"]:
        say(f"Done. The links of {child} are now:")
        show(collection.links([child]), format)
    else:
        say("Done. The links will follow at the next `polygen score`.")

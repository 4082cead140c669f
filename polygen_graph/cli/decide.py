"""A curator's decisions and corrections."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from ..errors import InputError
from ..names import marker_pairs
from . import console
from .asking import show_named
from .console import say, show
from .options import AsIs, Child, Format, Id, Name, Parents, SameMarker, Who

if TYPE_CHECKING:
    import pandas as pd

    from ..collection import Collection

app = Typer()

Note = Annotated[str, Option(help="Why, for those who come after you.")]


@app.command()
def confirm(
    child: Child,
    parents: Parents,
    name: Name = None,
    note: Note = "",
    who: Who = None,
    other_lost: Annotated[
        bool, Option("--other-lost", help="With one parent: the other is not in the collection.")
    ] = False,
    format: Format = "table",
) -> None:
    """Confirm a link. One parent alone is confirmed whoever the other is, unless that is lost."""
    with console.database() as database:
        collection = database.collection(name)
        for warning in collection.confirm(child, parents, note, who, other_lost=other_lost):
            say(f"Warning: {warning}")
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


@app.command("reject-parent")
def reject_parent(
    parent: Annotated[str, Argument(metavar="PARENT", help="The parent's id.")],
    children: Annotated[
        list[str] | None,
        Argument(metavar="[CHILD]...", help="By default, all its children in the best genealogy."),
    ] = None,
    name: Name = None,
    note: Note = "",
    who: Who = None,
    format: Format = "table",
) -> None:
    """Reject a plant as a parent of many children at once."""
    _correct(name, format, lambda plants: plants.reject_parent(parent, children or None, note=note, who=who))


@app.command()
def edit(
    id: Id,
    values: Annotated[
        list[str],
        Argument(metavar="FIELD=VALUE...", help="name, year, ploidy, parent1, parent2 or a marker."),
    ],
    name: Name = None,
    note: Note = "",
    who: Who = None,
    format: Format = "table",
) -> None:
    """Correct a plant, as in: edit R12 year=1851 M1=120/124. Nothing after = empties a field."""
    fields: dict[str, str] = {}
    for given in values:
        field, equals, value = given.partition("=")
        if not (field and equals):
            raise InputError(f'Write {given!r} as FIELD=VALUE, such as year=1851 or "name=Old Blush".')
        if fields.setdefault(field, value) != value:
            raise InputError(f"{field} is given two values. Give it one.")
    _correct(name, format, lambda collection: collection.edit(id, fields, note=note, who=who))


@app.command()
def remove(
    ids: Annotated[list[str], Argument(metavar="ID...", help="The plants' ids.")],
    name: Name = None,
    note: Note = "",
    who: Who = None,
    format: Format = "table",
) -> None:
    """Take plants out of the collection."""
    _correct(name, format, lambda collection: collection.remove(ids, note=note, who=who))


@app.command()
def same(
    id1: Id, id2: Id, name: Name = None, note: Note = "", who: Who = None, format: Format = "table"
) -> None:
    """Say that two plants are one clone, whatever their profiles."""
    _correct(name, format, lambda collection: collection.same(id1, id2, note=note, who=who))


@app.command()
def different(
    id1: Id, id2: Id, name: Name = None, note: Note = "", who: Who = None, format: Format = "table"
) -> None:
    """Say that two plants are not duplicates, though their profiles match."""
    _correct(name, format, lambda collection: collection.different(id1, id2, note=note, who=who))


@app.command("name-group")
def name_group(id: Id, name: Name = None, note: Note = "", who: Who = None, format: Format = "table") -> None:
    """Let a group of duplicates go by this member's name."""
    _correct(name, format, lambda collection: collection.name_group(id, note=note, who=who))


@app.command()
def undo(
    child: Annotated[str | None, Argument(metavar="[CHILD]", help="The child of a decision.")] = None,
    parents: Annotated[
        list[str] | None, Argument(metavar="[PARENT [PARENT]]", help="Its parents in that decision.")
    ] = None,
    name: Name = None,
    change: Annotated[
        int | None, Option(min=1, metavar="N", help="The change's number in `history`.")
    ] = None,
    who: Who = None,
    format: Format = "table",
) -> None:
    """Take back a correction, a decision or an import: by default, the latest."""
    if child is None:
        _correct(name, format, lambda collection: collection.undo_change(change, who=who), undoing=True)
        return
    if change is not None or not parents:
        raise InputError("Give a child and its parents, or --change with a number from `polygen history`.")
    with console.database() as database:
        collection = database.collection(name)
        collection.undo(child, parents, who)
        _show_outcome(collection, child, format)


@app.command()
def history(
    id: Annotated[str | None, Argument(metavar="[ID]", help="Only what concerns this plant.")] = None,
    name: Name = None,
    format: Format = "table",
) -> None:
    """Every correction, decision and import: by whom, when and why."""
    with console.database() as database:
        _show_history(database.collection(name).history(id), format)


@app.command()
def align(
    batch: Annotated[str, Argument(help="Its name or number in `batches`.", show_default=False)],
    name: Name = None,
    as_is: AsIs = False,
    same_marker: SameMarker = None,
    who: Who = None,
    format: Format = "table",
) -> None:
    """Bring a batch's sizes, strands and marker names to the collection's, after its import."""
    same = marker_pairs(same_marker)
    _correct(
        name, format, lambda collection: collection.align(batch, as_is=as_is, same_markers=same, who=who)
    )


@app.command()
def decisions(name: Name = None, format: Format = "table") -> None:
    """The links confirmed and rejected, and whether each decision still applies."""
    with console.database() as database:
        collection = database.collection(name)
        show_named(collection, collection.decisions(), format)


def _correct(
    name: str | None, format: str, change: Callable[["Collection"], "pd.DataFrame"], undoing: bool = False
) -> None:
    with console.database() as database:
        collection = database.collection(name)
        rows = change(collection)
        stale = collection.status()["stale"]
    _show_history(rows, format)
    for warning in rows.attrs.get("warnings", ()):
        say(f"Warning: {warning}")
    if rows.empty:
        say("There was nothing to change.")
        return
    done = "Undone." if undoing else f"Done. `polygen undo --change {rows['number'].iloc[0]}` takes it back."
    say(done + " The links will follow at the next `polygen score`." * stale)


def _show_history(rows: "pd.DataFrame", format: str) -> None:
    show(rows[["number", "when", "who", "sentence", "note", "state"]] if format == "table" else rows, format)


def _show_outcome(collection: "Collection", child: str, format: str) -> None:
    status, child = collection.status(), collection.id_of(child)
    if status["scored"] and not status["stale"]:
        say(f"Done. The links of {child} are now:")
        show_named(collection, collection.links([child]), format)
    else:
        say("Done. The links will follow at the next `polygen score`.")

"""What the commands that print a collection's rows share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..phrases import listed
from .console import results_of, say, show

if TYPE_CHECKING:
    import pandas as pd

    from ..collection import Collection

Limit = Annotated[int, Option(min=1, help="The most rows to print.")]
MinNu = Annotated[float, Option(help="Leave out the links with a lower probability.")]
UsualMinNu = Annotated[
    float | None, Option(help="Leave out less probable links; by default 0.5, or none in a small collection.")
]
Every = Annotated[bool, Option("--all", help="Print the whole of a long table.")]

_READABLE_ROWS = 60


def answer(name: str | None, format: str, ask: Callable[["Collection"], "pd.DataFrame"]) -> "pd.DataFrame":
    """Print what is asked of the results."""
    with results_of(name) as collection:
        rows = ask(collection)
        show_named(collection, rows, format)
    return rows


def answer_by_descent(
    name: str | None, format: str, ask: Callable[["Collection"], "pd.DataFrame"], *more: str
) -> None:
    """The same, and then which links among the plants named may run the other way."""
    with results_of(name) as collection:
        rows = ask(collection)
        show_named(collection, rows, format)
        ids = {*more, *(id for each in rows.filter(["id", "ids", "child"]) for id in rows[each].explode())}
        links = collection.links(list(ids))
    among = links["parent1"].isin(ids) | links["parent2"].isin(ids)
    links = links[links["best"] & among & ~links["direction_known"]]
    if len(links):
        pairs = listed([f"{link.parent1} and {link.child}" for link in links.itertuples()], 5, "; ")
        say(f"The direction is unknown, so that either may be the parent, between {pairs}.")


def show_named(collection: "Collection", rows: "pd.DataFrame", format: str) -> None:
    """People get names beside the ids; programs get the columns that they know."""
    if format == "table":
        rows = collection.with_names(rows, beside=True)
        place = {column: at for at, column in enumerate(rows)}  # some tables come with names, at the end
        rows = rows[sorted(place, key=lambda column: place.get(column.removesuffix("_name"), place[column]))]
    show(rows, format)


def worst_first(rows: "pd.DataFrame", badness: "pd.Series", whole: bool) -> "pd.DataFrame":
    """The part of a long table that a person would read."""
    if whole or len(rows) <= _READABLE_ROWS:
        return rows
    say(f"The {_READABLE_ROWS} most telling of {len(rows):,} rows; --all prints every one.")
    return rows.loc[badness.sort_values(ascending=False, kind="stable").index[:_READABLE_ROWS]]

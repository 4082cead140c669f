"""Commands that read a collection and print rows."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ..errors import InputError
from . import console
from .asking import Every, Limit, MinNu, UsualMinNu, answer, answer_by_descent, show_named, worst_first
from .console import cell_text, out, results_of, say, show
from .options import Child, Format, Id, Name, Parents, PiMin, Window

app = Typer()


@app.command()
def parents(id: Id, name: Name = None, format: Format = "table") -> None:
    """A plant's candidate parents, likeliest first."""
    with results_of(name) as collection:
        id = collection.id_of(id)
        links, plant = collection.consistently(lambda: (collection.parents(id), collection.plant(id)))
        show_named(collection, links, format)
    if plant["duplicate_of"] not in ("", id):
        say(f"{id} counts as one clone with {plant['duplicate_of']}, which stands for both as a parent.")
    if plant["other_links"]:
        say(f"{plant['other_links']:,.0f} weaker links are not stored; their ν is {plant['other_mass']:.3g}.")


@app.command()
def offspring(
    id: Id,
    name: Name = None,
    distribution: Annotated[
        bool, Option("--distribution", help="Print the chance of each number of offspring.")
    ] = False,
    format: Format = "table",
) -> None:
    """A plant's possible offspring, likeliest first."""
    if distribution:
        answer(name, format, lambda collection: collection.offspring_distribution(id))
    else:
        answer_by_descent(name, format, lambda collection: collection.offspring(id), id)


@app.command()
def ancestors(id: Id, name: Name = None, min_nu: MinNu = 0.0, format: Format = "table") -> None:
    """A plant's ancestors in the best genealogy."""
    answer_by_descent(name, format, lambda collection: collection.ancestors(id, min_nu), id)


@app.command()
def descendants(id: Id, name: Name = None, min_nu: MinNu = 0.0, format: Format = "table") -> None:
    """A plant's descendants in the best genealogy."""
    answer_by_descent(name, format, lambda collection: collection.descendants(id, min_nu), id)


@app.command()
def kinship(
    id1: Id,
    id2: Id,
    name: Name = None,
    min_nu: MinNu = 0.0,
    drawing: Annotated[
        Path | None, Option("--out", help="Also draw the paths between them, as PDF, SVG or PNG.")
    ] = None,
    format: Format = "table",
) -> None:
    """How two plants are related, by the markers, the records and your decisions."""
    with results_of(name) as collection:
        show_named(collection, collection.kinship(id1, id2, min_nu), format)
        if drawing:
            from ..report import write_kinship

            write_kinship(collection, id1, id2, drawing, min_nu=min_nu)
            say(f"Drawn in {drawing}.")


@app.command()
def relatives(
    id: Annotated[
        str | None, Argument(metavar="[ID]", help="A plant's id; else every pair is listed.")
    ] = None,
    name: Name = None,
    drawing: Annotated[
        Path | None, Option("--out", help="Also draw that plant's shared segments, as PDF, SVG or PNG.")
    ] = None,
    format: Format = "table",
) -> None:
    """Relatives to the third degree, even where the plants between are lost."""
    if drawing and id is None:
        raise InputError("--out draws the segments of one plant. Give its id.")
    with results_of(name) as collection:
        show_named(collection, collection.relatives(id), format)
        if drawing and id is not None:
            from ..report import write_segments

            write_segments(collection, id, drawing)
            say(f"Drawn in {drawing}.")


@app.command()
def explain(
    child: Child, parents: Parents, name: Name = None, every: Every = False, format: Format = "table"
) -> None:
    """The evidence for any link, marker by marker."""
    import pandas as pd

    from ..formats import json_rows

    with results_of(name) as collection:
        explanation = collection.explain(child, parents)
    markers = explanation.markers
    if format == "json":
        summary = json_rows(pd.DataFrame([explanation.summary], dtype=object))[0]
        console.show_json(summary | {"reasons": explanation.reasons, "markers": json_rows(markers)})
        return
    for reason in explanation.reasons:
        (out if format == "table" else say)(cell_text(reason))
    telling = markers["status"].map({"mismatch": 2, "fits": 1}).fillna(0)
    show(worst_first(markers, telling, every or format != "table"), format)


@app.command()
def search(
    text: Annotated[str, Argument(help="Part of an id, a name or a synonym.")],
    name: Name = None,
    limit: Limit = 20,
    format: Format = "table",
) -> None:
    """Find plants by name, ignoring case, accents and punctuation."""
    with console.database() as database:
        show(database.collection(name).search(text, limit), format)


@app.command()
def families(name: Name = None, format: Format = "table") -> None:
    """Families of full sibs, with their parents present or lost."""
    answer(name, format, lambda collection: collection.families())


@app.command()
def components(name: Name = None, min_nu: MinNu = 0.0, format: Format = "table") -> None:
    """The sets of plants that the best genealogy joins, largest first."""
    answer(name, format, lambda collection: collection.components(min_nu))


@app.command()
def founders(name: Name = None, min_nu: UsualMinNu = None, format: Format = "table") -> None:
    """The share of the typed plants' genes that each founder gave."""
    answer(name, format, lambda collection: collection.founders(min_nu))


@app.command()
def isolated(
    name: Name = None,
    founders: Annotated[bool, Option("--founders", help="List every plant without a parent.")] = False,
    min_nu: MinNu = 0.0,
    format: Format = "table",
) -> None:
    """Plants with no relative in the best genealogy."""
    answer(name, format, lambda collection: collection.isolated(founders, min_nu))


@app.command()
def favored(
    name: Name = None,
    window: Window = None,
    pi_min: PiMin = 0.0,
    every: Annotated[bool, Option("--all", help="List every plant's expected offspring.")] = False,
    format: Format = "table",
) -> None:
    """The parents that breeders favored. Their expected offspring lie above the outlier line."""
    answer(
        name, format, lambda plants: (plants.expected_offspring if every else plants.favored)(pi_min, window)
    )


@app.command()
def chains(name: Name = None, limit: Limit = 10, min_nu: MinNu = 0.0, format: Format = "table") -> None:
    """The longest lines of descent, oldest plant first."""
    answer_by_descent(name, format, lambda collection: collection.chains(limit, min_nu))


@app.command()
def likelihood(
    tree: Annotated[
        Path | None, Argument(help="A table of child, parent1, parent2; else the best genealogy.")
    ] = None,
    name: Name = None,
    pi_min: PiMin = 0.0,
    format: Format = "table",
) -> None:
    """The log-likelihood of a genealogy. Also, how many genealogies there are."""
    import pandas as pd

    from ..formats import read_table

    given = None if tree is None else read_table(tree)
    with results_of(name) as collection:
        row = {
            "log_likelihood": collection.log_likelihood(given),
            "log10_genealogies": collection.log10_genealogies(pi_min),
        }
    show(pd.DataFrame([row]), format)


@app.command()
def query(
    cypher: Annotated[
        str | None, Argument(help="Cypher, or a stored query's name. Without it, they are listed.")
    ] = None,
    name: Name = None,
    param: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A parameter. May be repeated.")
    ] = None,
    max_rows: Limit = 10_000,
    timeout: Annotated[float, Option(help="Seconds after which the query is stopped.")] = 30,
    format: Format = "table",
) -> None:
    """Run read-only Cypher. $collection is the collection's name."""
    import pandas as pd

    from ..collection import Collection

    stored = Collection.stored_queries()
    if cypher is None:
        rows = [(each.name, list(each.parameters), each.comment.split(". ")[0]) for each in stored.values()]
        show(pd.DataFrame(rows, columns=["query", "parameters", "description"]), format)
        return
    parameters = dict(_parameter(given) for given in param or ())
    with console.database() as database:
        needs_collection = name is not None or cypher in stored or "$collection" in cypher
        asked = (
            database.collection(name) if needs_collection or len(database.collections()) == 1 else database
        )
        frame = asked.query(cypher, parameters, max_rows=max_rows, seconds=timeout)
    show(frame, format)
    if frame.attrs["truncated"]:
        say(f"Only the first {max_rows:,} rows are shown. Raise the limit with --max-rows.")


def _parameter(given: str) -> tuple[str, Any]:
    """A value is read as JSON where it can be. Ids and search text are always text."""
    name, equals, value = given.partition("=")
    if not equals:
        raise InputError(f"--param is {given!r}. Write it as NAME=VALUE.")
    try:
        return name, value if name in ("id", "id1", "id2", "text", "collection") else json.loads(value)
    except ValueError:
        return name, value

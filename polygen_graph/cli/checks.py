"""Commands that look for trouble in the data and the records."""

from typing import Annotated, Literal

from typer import Argument, Option, Typer

from ..phrases import listed
from . import console
from .asking import Every, answer, show_named, worst_first
from .console import cell_text, out, results_of, say, show
from .decide import Note
from .options import Format, Name, Who

app = Typer()

_SETTLED_BY = "Answer one with `polygen settle KIND ID yes|no`, or on the Review page of `serve`."


@app.command()
def review(
    name: Name = None,
    limit: Annotated[
        int | None, Option(min=1, help="The most rows to print; by default 20 in a table, else all.")
    ] = None,
    format: Format = "table",
) -> None:
    """The doubts to settle, most useful first."""
    with results_of(name) as collection:
        queue = collection.review()
    if format == "table":
        show(queue.head(limit or 20)[["rank", "kind", "id", "question"]], format)
    else:
        show(queue.iloc[:limit], format)
    counts = cell_text(queue["kind"].value_counts(sort=False).to_dict())
    say(f"In the queue: {counts}. {_SETTLED_BY}" if counts else "Nothing is in doubt that you could settle.")


@app.command()
def settle(
    kind: Annotated[str, Argument(help="The question's kind, as `review` lists it.")],
    id: Annotated[str, Argument(help="The question's id.")],
    reply: Annotated[Literal["yes", "no"], Argument(help="Of a tie, yes is the first link.")],
    name: Name = None,
    marker: Annotated[str, Option(help="Which cell, if several of this plant are in doubt.")] = "",
    note: Note = "",
    who: Who = None,
    format: Format = "table",
) -> None:
    """Answer a question of `review`, for all its plants at once."""
    with console.database() as database:
        rows = database.collection(name).settle(kind, id, reply == "yes", note, who, marker=marker)
    show(rows[["number", "sentence"]] if format == "table" else rows, format)
    say(f"`polygen undo --change {rows['number'].iloc[0]}` takes it back.")


@app.command()
def changes(name: Name = None, format: Format = "table") -> None:
    """The plants that have other parents than at the scoring before, and the likely reason."""
    rows = answer(name, format, lambda collection: collection.changes())
    say(f"Plants with other parents than at the scoring before: {len(rows):,}.")


@app.command()
def retype(name: Name = None, format: Format = "table") -> None:
    """The samples to send back to the laboratory, each with its likely cause and the evidence."""
    causes = answer(name, format, lambda collection: collection.retype())["cause"]
    counts = cell_text(causes.value_counts(sort=False).to_dict())
    nothing = "No fault was found. `polygen samples` names the samples that could not be checked."
    say(f"Samples to check: {counts}." if counts else nothing)


@app.command()
def duplicates(name: Name = None, format: Format = "table") -> None:
    """Clones, sports and synonyms. Their profiles match within typing error."""
    with console.database() as database:
        collection = database.collection(name)
        show_named(collection, collection.duplicates(), format)


@app.command()
def audit(
    name: Name = None,
    table: Annotated[
        Literal["records", "mixups"], Option(help="A verdict on each record, or the probable sample mix-ups.")
    ] = "records",
    format: Format = "table",
) -> None:
    """Hold the recorded parents against the genes."""
    with results_of(name) as collection:
        verdicts, mixups = collection.consistently(lambda: (collection.audit(), collection.mixups()))
        show_named(collection, verdicts if table == "records" else mixups, format)
    for sentence in mixups["sentence"] if table == "records" else ():
        say(sentence)
    say(
        cell_text(verdicts["verdict"].value_counts().to_dict())
        or "No parents are recorded. Import a pedigree first."
    )


@app.command()
def markers(
    name: Name = None,
    choose: Annotated[
        int | None, Option(metavar="N", help="List the N markers that best tell plants and parents apart.")
    ] = None,
    every: Every = False,
    format: Format = "table",
) -> None:
    """What each marker tells and how often it mismatches. Also, what the panel can settle."""
    with results_of(name) as collection:
        rows = collection.markers() if choose is None else collection.choose_markers(choose)
    show(worst_first(rows, rows["mismatch_rate"], every or format != "table" or bool(choose)), format)
    (out if format == "table" else say)(rows.attrs["verdict"])


@app.command()
def samples(name: Name = None, every: Every = False, format: Format = "table") -> None:
    """Each plant's call rate, mismatch rate and heterozygosity. Names the bad samples."""
    with results_of(name) as collection:
        rows = collection.samples()
        bad = rows["problem"] != ""
        telling = worst_first(rows, 2 * bad + rows["mismatch_rate"].fillna(1), every or format != "table")
        show_named(collection, telling, format)
    say(f"Samples with a problem: {bad.sum():,} of {len(rows):,}. `polygen retype` looks deeper.")
    if unchecked := rows.loc[~rows["checked"], "id"].tolist():
        say(f"These could not be checked, having no likely parent or offspring: {listed(unchecked)}.")


@app.command()
def dosages(
    name: Name = None,
    table: Annotated[
        Literal["contradictions", "tree", "settled"],
        Option(help="The contradictions, the best genealogy without them, or the settled dosages."),
    ] = "contradictions",
    format: Format = "table",
) -> None:
    """Dosage contradictions in the best genealogy."""
    with results_of(name) as collection:
        report = collection.dosages()
        show_named(collection, getattr(report, table), format)
    say(
        f"Contradictions: {len(report.contradictions):,}. Links changed to avoid them (--table tree): "
        f"{int(report.tree['changed'].sum()):,}. Dosages settled (--table settled): {len(report.settled):,}."
    )

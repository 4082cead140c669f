"""Commands that write files."""

from collections.abc import Container
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option, Typer

from ..errors import InputError
from .asking import MinNu, UsualMinNu, show_named
from .console import out, results_of, say
from .options import Id, Name, Window

app = Typer()

_TABLES = (
    "links, tree, pedigree, trios, individuals, weights, decisions, audit, duplicates, markers, virtual, "
    "families, history, samples, chains, dosages"
)


@app.command()
def export(
    target: Annotated[
        str | None,
        Argument(help="A file, a folder for CSV, or an SQLAlchemy URL. Without it, one table is printed."),
    ] = None,
    name: Name = None,
    format: Annotated[
        str | None,
        Option(help="csv, xlsx, graphml, helium, pedimap, dot, svg, pdf or png; else by the file's name."),
    ] = None,
    table: Annotated[list[str] | None, Option(help=f"Only this table; may be repeated: {_TABLES}.")] = None,
    sql_table: Annotated[str | None, Option(help="The SQL table to create.")] = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite that SQL table if it exists.")] = False,
    min_nu: Annotated[
        float | None,
        Option(help="In a drawing, the pedigree or the trios, leave out the links with a lower probability."),
    ] = None,
) -> None:
    """Write the results to a file or an SQL database."""
    from ..report import DRAWING_FORMATS, write_drawing

    tables = table or []
    to_sql = target is not None and "://" in target
    if to_sql != (sql_table is not None):
        raise InputError("To write into an SQL database, give both its URL and --sql-table NAME.")
    if (to_sql or target is None) and len(tables) > 1:
        raise InputError("Only one --table can be printed or written to SQL at a time.")
    if target is None and format not in (None, "table", "csv", "json"):
        raise InputError(f"Name the file to write as {format}. Only table, csv and json can be printed.")
    drawn = target is not None and (format or Path(target).suffix[1:].lower()) in DRAWING_FORMATS
    if min_nu and not drawn and (to_sql or not {"pedigree", "trios"} & {*tables}):
        raise InputError(
            f"--min-nu is for drawings ({', '.join(DRAWING_FORMATS)}), and for the pedigree and the trios "
            "printed or in a file. Other tables hold every link."
        )
    with results_of(name) as collection:
        if target is None:
            show_named(
                collection, collection.table(tables[0] if tables else "links", min_nu), format or "csv"
            )
        elif sql_table is not None:
            collection.export_sql(target, sql_table, *tables, replace=replace)
            say(f"Wrote the table {sql_table}.")
        elif drawn:
            write_drawing(collection, target, format, min_nu or 0)
            out(target)
        else:
            format = format or (None if Path(target).suffix else "csv")
            written = collection.export(target, format, tables, min_nu)
            out("\n".join(map(str, written)))


@app.command()
def matrix(
    path: Annotated[
        Path,
        Option(
            "--out",
            help="A CSV file; or a PDF, SVG or PNG, to plot one kind against the other.",
            show_default=False,
        ),
    ],
    kind: Annotated[
        Literal["pedigree", "records", "markers"],
        Option(help="What the pedigree or the records alone imply, or what the markers show."),
    ] = "pedigree",
    name: Name = None,
    plants: Annotated[
        Path | None, Option(metavar="FILE", help="Only the plants whose ids are in its first column.")
    ] = None,
    min_nu: UsualMinNu = None,
) -> None:
    """Write the additive relationship matrix."""
    from ..formats.writers.export import write_matrix
    from ..report import write_agreement

    with results_of(name) as collection:
        ids = None if plants is None else _ids_in(plants, collection.names().index)
        if path.suffix.lower() in (".pdf", ".svg", ".png"):
            write_agreement(collection, path, ids=ids)
        else:
            write_matrix(collection.matrix(kind, ids, min_nu), path)
    out(str(path))


def _ids_in(path: Path, known: Container[str]) -> list[str]:
    """The first column of a file, below its header if it has one."""
    from ..formats import ReadOptions
    from ..formats.sheets.sources import sources_of

    grids = [grid for source in sources_of(path, path.name) for grid in source.grids(ReadOptions())]
    ids = [id for grid in grids[:1] for id in grid.cells.array()[:, 0] if id]
    return ids if ids and ids[0] in known else ids[1:]


@app.command()
def report(
    path: Annotated[Path, Option("--out", help="The file, or a folder for report.html.")] = Path(
        "report.html"
    ),
    name: Name = None,
    window: Window = None,
    min_nu: Annotated[
        float | None,
        Option(help="Draw only links this probable; by default 0.5, or all in a small collection."),
    ] = None,
) -> None:
    """Write one page with the pictures and findings."""
    from ..report import write_report

    path = path / "report.html" if path.is_dir() or not path.suffix else path
    with results_of(name) as collection:
        write_report(collection, path, window, min_nu)
    out(str(path))


@app.command()
def pedigree(
    id: Id,
    path: Annotated[Path, Option("--out", help="The file: PDF, SVG or PNG.")] = Path("pedigree.pdf"),
    name: Name = None,
    min_nu: MinNu = 0.0,
) -> None:
    """Draw one plant's pedigree on a printable page."""
    from ..report import write_pedigree

    with results_of(name) as collection:
        write_pedigree(collection, id, path, min_nu=min_nu)
    out(str(path))


@app.command()
def figure(
    id: Annotated[str | None, Argument(metavar="[ID]", help="Only this plant's descendants.")] = None,
    path: Annotated[Path, Option("--out", help="The file: PDF, SVG or PNG.")] = Path("figure.pdf"),
    name: Name = None,
    min_nu: UsualMinNu = None,
) -> None:
    """Draw the whole pedigree, or a founder's descendants, on one page."""
    from ..report import write_figure

    with results_of(name) as collection:
        write_figure(collection, path, founder=id, min_nu=min_nu)
    out(str(path))


@app.command()
def simulate(
    folder: Annotated[
        Path, Option("--out", help="The folder for population.csv and truth.csv.", show_default=False)
    ],
    plants: Annotated[int, Option(help="Plants in the collection.")] = 500,
    markers: Annotated[int, Option(help="Markers typed.")] = 20,
    ploidies: Annotated[str, Option(help="The ploidies that occur.")] = "2,3,4",
    lost: Annotated[float, Option(help="Share of all plants ever bred that are left out.")] = 0.3,
    error_rate: Annotated[float, Option(help="Share of mistyped cells.")] = 0.01,
    missing: Annotated[float, Option(help="Share of empty cells.")] = 0.03,
    founders: Annotated[float, Option(help="Share of plants bred from outside the collection.")] = 0.1,
    dosage: Annotated[bool, Option("--dosage", help="Write every copy of each allele.")] = False,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same collection.")] = 0,
) -> None:
    """Make up a collection with a known pedigree."""
    from .. import formats, genetics

    try:
        levels = [int(level.strip().lower().removesuffix("x")) for level in ploidies.split(",")]
    except ValueError:
        raise InputError(f"--ploidies is {ploidies!r}. Write it like 2,3,4.") from None
    rates = {"lost": lost, "error_rate": error_rate, "missing": missing, "founders": founders}
    made = genetics.simulate(plants, markers, levels, **rates, dosage=dosage, seed=seed)  # type: ignore[arg-type]
    facts = made.population.plants[["ploidy"]].assign(year=made.population.plants["year_min"].astype(int))
    tables = {"population": facts.join(made.population.genotypes), "truth": made.truth}
    out("\n".join(map(str, formats.write_file(formats.Export(made.population, tables), folder, "csv"))))

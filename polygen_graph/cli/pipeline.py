"""From files to results: `run`, its steps, and the demo."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from ..errors import InputError
from ..phrases import counted
from . import console
from .asking import show_named
from .compiling import meanwhile
from .console import cell_text, out, say
from .options import (
    Align,
    AsIs,
    DryRun,
    Files,
    Format,
    Keep,
    Merge,
    Name,
    Rank,
    Replace,
    Scheduler,
    Window,
    read_options_from,
    reading_flags,
    scoring_flags,
    settings_from,
    with_flags,
)
from .reading import describe_import, name_for

if TYPE_CHECKING:
    import pandas as pd

    from ..collection import Collection

app = Typer()

_TABLES = ("links", "tree", "individuals")
_MARKERS_SHOWN = 40
_DEMO_FILE = Path(__file__).resolve().parents[1] / "data" / "proia2019.csv"
_DEMO_WINDOW, _DEMO_MISSING_LINKS = 22, 3


@app.command()
def demo(
    folder: Annotated[Path, Option("--out", help="The folder for the results.")] = Path("polygen-demo"),
    name: Annotated[
        str, Option("--collection", "-c", help="The collection to store it as.")
    ] = _DEMO_FILE.stem,
) -> None:
    """The paper's population, from start to report.

    The folder holds the paper's genealogy, and missing-links/ in it the same with three virtual plants.
    """
    from ..genetics import dosage_conflicts, duplicates, missing_links, score, simulate
    from ..linkage import Settings

    def rehearse() -> None:
        """Compile what the reports and the missing links need, too."""
        plants = simulate(40, 4, (2, 4), error_rate=0).population
        linkage = score(plants, paper)
        duplicates(plants, paper)
        dosage_conflicts(plants, linkage)
        list(missing_links(plants, linkage, (), 1))

    _check_folder(folder, [])
    paper = Settings(model="paper")
    with _alone_with(name, rehearse) as collection:
        result = collection.run(_DEMO_FILE, paper, window=_DEMO_WINDOW)
        _write_results(collection, folder, result.seconds)
        _describe_results(collection)
        virtual = collection.missing_links(_DEMO_MISSING_LINKS, rank="components")
        _write_results(collection, folder / "missing-links", {})
        collection.undo_missing_links()
    out("\nThe missing links, each added to those before it:")
    console.show(virtual.drop(columns=["model", "partner", "criterion"], errors="ignore"), "table")
    out(f"\nOpen {folder / 'report.html'}, then {folder / 'missing-links' / 'report.html'}.")


@app.command()
@with_flags(scoring=scoring_flags, reading=reading_flags)
def run(
    files: Files,
    folder: Annotated[Path, Option("--out", help="The folder for the results.", show_default=False)],
    scoring: dict[str, Any],
    reading: dict[str, Any],
    name: Annotated[
        str | None,
        Option("--collection", "-c", help="The collection; by default, named after the first file."),
    ] = None,
    missing_links: Annotated[int, Option(min=0, metavar="N", help="Insert up to N virtual plants.")] = 0,
    rank: Rank = "criterion",
    merge: Merge = False,
    window: Window = None,
    replace: Replace = False,
    keep: Keep = False,
    align: Align = False,
    as_is: AsIs = False,
    scheduler: Scheduler = None,
) -> None:
    """Take files to their results, tables and report.

    The files take the place of those of the last run on that collection; its decisions are kept. If anything
    was imported or synced into it, they are added to that instead.
    """
    settings, options = settings_from(scoring), read_options_from(reading)
    _check_folder(folder, files)
    from ..genetics import warm_up

    name = name_for(files) if name is None else name
    with _alone_with(name, partial(warm_up, settings.model)) as collection:
        search: dict[str, Any] = {"missing_links": missing_links, "rank": rank, "merge": merge}
        result = collection.run(
            files,
            settings,
            options,
            **search,
            window=window,
            replace=replace,
            keep=keep,
            align=align,
            as_is=as_is,
            scheduler=scheduler,
        )
        describe_import(result, say)
        _write_results(collection, folder, result.seconds)
        _describe_results(collection)
    out(f"Open {folder / 'report.html'}.")


@app.command()
@with_flags(scoring=scoring_flags)
def score(
    scoring: dict[str, Any], name: Name = None, window: Window = None, scheduler: Scheduler = None
) -> None:
    """Score the stored plants, and replace the results.

    The last settings apply unless flags change them; --model starts again from that model's defaults.
    """
    with console.database() as database:
        collection = database.collection(name)
        before = collection.status()
        collection.score(settings_from(scoring, before["settings"]), window=window, scheduler=scheduler)
        if before["virtual"] and not collection.status()["virtual"]:
            say("The virtual plants were removed, since the data or the settings have changed.")
        _describe_results(collection)


@app.command("missing-links")
def missing_links(
    count: Annotated[
        int | None, Argument(min=0, help="The most to insert; by default, all that the criterion accepts.")
    ] = None,
    name: Name = None,
    rank: Rank = "criterion",
    merge: Merge = False,
    dry_run: DryRun = False,
    undo: Annotated[bool, Option("--undo", help="Remove every virtual plant.")] = False,
    format: Format = "table",
) -> None:
    """Infer lost parents, as virtual plants."""
    if undo and count is not None:
        raise InputError("--undo removes every virtual plant, and takes no number.")
    with console.database() as database:
        collection = database.collection(name)
        if undo:
            virtual = collection.virtual()
            if not dry_run:
                collection.undo_missing_links()
        else:
            virtual = collection.missing_links(count, rank=rank, merge=merge, dry_run=dry_run)
        markers = collection.status()["markers"]
        show_named(collection, _readable(virtual, markers) if format == "table" else virtual, format)
    verb = "removed" if undo else "inserted"
    say(f"Virtual plants {f'that would be {verb}' if dry_run else verb}: {len(virtual):,}.")


def _readable(virtual: "pd.DataFrame", markers: int) -> "pd.DataFrame":
    """`120/124 (97%)` is easier to read than a column that lists every marker again. An array is left out."""
    if markers > _MARKERS_SHOWN and len(virtual):
        return virtual.iloc[:, :-markers].drop(columns="confidence", errors="ignore")
    if "confidence" not in virtual:
        return virtual
    shown = virtual.drop(columns="confidence")
    for row, confidence in virtual["confidence"].items():
        for marker, chance in confidence.items():
            shown.loc[row, marker] += f" ({chance:.0%})"
    return shown


@contextmanager
def _alone_with(name: str, warm_up: Callable[[], None]) -> Iterator["Collection"]:
    """Other writers wait until the folder is written, so that it holds this command's results."""
    with meanwhile(warm_up), console.database() as database:
        collection = database.collection(name, create=True)
        with collection.exclusively():
            yield collection


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    """Before the work, not after it."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"--out is {folder}, but {nearest} is not a folder that can be written to.")
    outputs = {(folder / f"{table}.csv").resolve() for table in _TABLES}
    for file in inputs:
        if file.resolve() in outputs:
            raise InputError(f"The results would overwrite {file}. Choose another folder with --out.")


def _write_results(collection: "Collection", folder: Path, seconds: dict[str, float]) -> None:
    from ..report import write_report

    def write() -> None:
        began = time.perf_counter()
        collection.export(folder, "csv", _TABLES)
        written = time.perf_counter()
        write_report(collection, folder / "report.html")
        steps = {"export": round(written - began, 3), "report": round(time.perf_counter() - written, 3)}
        collection.write_summary(folder / "summary.json", seconds=seconds | steps)

    with console.progress_bar() as progress:
        progress("Writing the tables and the report", 0, 0)
        collection.consistently(write)


def _describe_results(collection: "Collection") -> None:
    from ..report.estimates import estimates_in_words, fit_in_words

    summary = collection.summary()
    for sentence in fit_in_words(summary):
        out(cell_text(sentence))
    for warning in summary["estimates"].get("warnings", ()):
        say(f"Warning: {warning}")
    out(
        f"{collection.name}: {counted(summary['individuals'], 'individual')}, "
        f"{counted(summary['links'], 'link')} under the {summary['settings']['model']} model, "
        f"{counted(summary['components'], 'component')}, "
        f"log-likelihood {summary['log_likelihood']:,.3f}."
    )
    if changed := len(collection.changes()):
        have = "plant has", "plants have"
        say(f"{counted(changed, *have)} other parents than before: see `polygen changes`.")
    lines: dict[str, Any] = estimates_in_words(summary, collection.plants()["ploidy"].max() > 2)
    names = collection.names()
    favored = [f"{names[id]} ({id})" if names[id] else id for id in summary["favored"]]
    for title, value in (lines | {"Favored parents": favored, "Virtual": summary["virtual"]}).items():
        if text := cell_text(value, 12):
            out(f"{title}: {text}")

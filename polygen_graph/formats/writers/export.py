"""Results to files. A file appears whole or not at all."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ...files import replacing
from ...population import Population
from .pedigrees import write_graphml, write_helium, write_pedimap
from .tables import csv_of_matrix, csv_text, csv_with_profiles, flat
from .workbook import EXCEL_COLUMNS, write_workbook

log = logging.getLogger(__name__)

WRITE_FORMATS = ("csv", "xlsx", "graphml", "helium", "pedimap")
_BY_SUFFIX = {f".{name}": name for name in WRITE_FORMATS} | {"": "csv", ".dat": "pedimap"}
_GENEALOGIES = {"graphml": write_graphml, "helium": write_helium, "pedimap": write_pedimap}
_ID_COLUMNS = (
    "id",
    "id1",
    "id2",
    "child",
    "parent",
    "parent1",
    "parent2",
    "mother",
    "father",
    "duplicate_of",
)
_MOST_EXCEL_CALLS = 10_000_000


@dataclass(frozen=True)
class Export:
    """A collection's plants and its tables by name. Genealogies are drawn from the table `tree`.

    A table `individuals` that lacks the markers is written with them, from the population's calls.
    A workbook begins with the `warning`, if there is one.
    """

    population: Population
    tables: dict[str, pd.DataFrame]
    warning: str = ""


def write_file(export: Export, path: str | Path, format: str | None = None) -> list[Path]:
    """Write in the format that the suffix names, and return the files written.

    CSV goes to a folder with a file per table, or to a `.csv` file: the table of that name, else the links.
    """
    path = Path(path)
    format = format or ("csv" if path.is_dir() else _BY_SUFFIX.get(path.suffix.lower()))
    if format not in WRITE_FORMATS:
        raise InputError(
            f"Cannot tell how to write {path.name}. Choose a format from {', '.join(WRITE_FORMATS)}."
        )
    if format == "csv":
        return _write_csv(export, path)
    with replacing(path) as draft:
        if format == "xlsx":
            first = {"warning": pd.DataFrame({"warning": [export.warning]})} if export.warning else {}
            write_workbook(first | {name: _for_excel(export, name) for name in export.tables}, draft)
        else:
            _GENEALOGIES[format](export.population, _table(export.tables, "tree"), draft)
    return [path]


def write_json(value: Any, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(value, indent=2, ensure_ascii=False) + "\n", "utf-8")


def write_matrix(matrix: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() in _BY_SUFFIX.keys() - {"", ".csv"}:
        raise InputError(f"A matrix is written as CSV. End the name of {path.name} in .csv.")
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_of_matrix(matrix))


def _write_csv(export: Export, path: Path) -> list[Path]:
    names = list(export.tables)
    if path.suffix.lower() == ".csv" and not path.is_dir():
        files = {path: names[0] if len(names) == 1 else path.stem if path.stem in names else "links"}
    else:
        files = {path / f"{name}.csv": name for name in names}
    with ExitStack() as drafts:
        for file, name in files.items():
            with drafts.enter_context(replacing(file)).open("w", encoding="utf-8", newline="") as draft:
                draft.writelines(_csv_parts(export, name))
    return list(files)


def _csv_parts(export: Export, name: str) -> Iterable[str]:
    frame = _table(export.tables, name)
    place = _place_of_profiles(export, name)
    return csv_with_profiles(frame, place, export.population) if place else [csv_text(frame)]


def _place_of_profiles(export: Export, name: str) -> int:
    """Before which column the markers belong; 0 if the table wants none."""
    columns, markers = list(export.tables[name].columns), export.population.markers
    if name != "individuals" or "id" not in columns or set(markers) <= set(columns):
        return 0
    if export.population.reads is not None:
        log.warning(
            "The table of individuals holds the calls without their read counts. A backup holds both."
        )
    return columns.index("favored") + 1 if "favored" in columns else len(columns)


def _for_excel(export: Export, name: str) -> pd.DataFrame:
    frame, population = flat(export.tables[name]), export.population
    if place := _place_of_profiles(export, name):
        calls = population.calls
        if calls.codes.size > _MOST_EXCEL_CALLS or frame.shape[1] + calls.codes.shape[1] > EXCEL_COLUMNS:
            log.warning("The profiles are too large for Excel and are left out. Export them as CSV.")
        else:
            texts = calls.take(population.plants.index.get_indexer(frame["id"])).texts()
            profiles = pd.DataFrame(texts, frame.index, population.markers, dtype=object)
            frame = pd.concat([frame.iloc[:, :place], profiles, frame.iloc[:, place:]], axis=1)
    return frame if name == "individuals" else _with_names(frame, population.plants["name"])


def _with_names(frame: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """A column of names beside each column of ids, if any plant has a name that is not just its id."""
    if not ((names != "") & (names != names.index)).any():
        return frame
    for column in _ID_COLUMNS:
        title = f"{column}_name".removeprefix("id_").replace("id1_name", "name1").replace("id2_name", "name2")
        if column in frame and title not in frame:
            frame.insert(list(frame.columns).index(column) + 1, title, frame[column].map(names))
    return frame


def _table(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    if name not in tables:
        raise InputError(f"There is no table {name} to write. Score the collection first.")
    return tables[name]

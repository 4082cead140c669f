"""Results to files. A file appears whole or not at all."""

from __future__ import annotations

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..population import Population
from .pedigrees import write_graphml, write_helium, write_pedimap
from .spreadsheets import csv_text, write_workbook

WRITE_FORMATS = ("csv", "xlsx", "graphml", "helium", "pedimap")
_BY_SUFFIX = {f".{name}": name for name in WRITE_FORMATS} | {"": "csv", ".dat": "pedimap"}
_GENEALOGIES = {"graphml": write_graphml, "helium": write_helium, "pedimap": write_pedimap}


@dataclass(frozen=True)
class Export:
    """A collection's plants and its tables by name. Genealogies are drawn from the table `tree`."""

    population: Population
    tables: dict[str, pd.DataFrame]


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
        return _write_csv(export.tables, path)
    with _replacing(path) as draft:
        if format == "xlsx":
            write_workbook(export.tables, draft)
        else:
            _GENEALOGIES[format](export.population, _table(export.tables, "tree"), draft)
    return [path]


def write_json(value: Any, path: Path) -> None:
    with _replacing(path) as draft:
        draft.write_text(json.dumps(value, indent=2, ensure_ascii=False) + "\n", "utf-8")


def _write_csv(tables: dict[str, pd.DataFrame], path: Path) -> list[Path]:
    if path.suffix.lower() == ".csv" and not path.is_dir():
        files = {
            path: _table(
                tables,
                next(iter(tables)) if len(tables) == 1 else path.stem if path.stem in tables else "links",
            )
        }
    else:
        files = {path / f"{name}.csv": frame for name, frame in tables.items()}
    with ExitStack() as drafts:
        for file, frame in files.items():
            drafts.enter_context(_replacing(file)).write_text(csv_text(frame), "utf-8", newline="")
    return list(files)


def _table(tables: dict[str, pd.DataFrame], name: str) -> pd.DataFrame:
    if name not in tables:
        raise InputError(f"There is no table {name} to write. Score the collection first.")
    return tables[name]


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    draft = path.parent / f".{secrets.token_hex(8)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open, or choose another place."
        ) from None

"""Files in."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ..population import Population, cell_text
from .reading import FileReport, Reading, ReadOptions


def read_files(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Reading:
    """Read a plain table."""
    (path,) = map(Path, paths)
    frame = pd.read_csv(path, dtype=object, na_filter=False)
    markers = [name for name in frame if name not in ("id", "name", "ploidy", "year")]
    cells = frame[markers].map(lambda cell: cell_text(filter(None, cell.split("/"))))
    year = pd.to_numeric(frame["year"]).to_numpy()
    facts = {"ploidy": frame["ploidy"].astype(int).to_numpy(), "year_min": year, "year_max": year}
    population = Population.build(frame["id"], markers, cells, **facts)
    return Reading(population, [FileReport(path.name, "plain table", len(frame), len(markers))])

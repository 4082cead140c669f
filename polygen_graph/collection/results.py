"""The results as tables and files."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .. import formats
from ..errors import InputError
from ..population import Population, year_text
from .evidence import Evidence
from .stored import reads

TABLES = ("links", "tree", "individuals", "weights", "decisions", "audit", "duplicates", "markers", "virtual")


class Results(Evidence):
    @reads
    def individuals(self) -> pd.DataFrame:
        """Every plant with its family, its expected offspring and its profile: `individuals.csv`."""
        plants = self.plants().set_index("id")
        plants["ploidy"] = plants["ploidy"].astype("Int64").mask(plants["ploidy"] == 0)
        results = pd.DataFrame(
            {"component": pd.NA, "expected_offspring": float("nan"), "favored": False}, plants.index
        )
        if self._header.settings is not None:
            expected = self.expected_offspring().set_index("id")
            results["component"] = self.components().explode("ids").set_index("ids")["component"]
            results["expected_offspring"] = expected["expected_offspring"].reindex(
                plants.index, fill_value=0.0
            )
            results["favored"] = expected["favored"].reindex(plants.index, fill_value=False)
        parts = [
            plants[["ploidy", "year", "virtual"]],
            results,
            self._population().genotypes.set_axis(plants.index),
            plants[["name", "ploidy_inferred", "duplicate_of"]],
        ]
        return pd.concat(parts, axis=1).reset_index(allow_duplicates=True)

    @reads
    def virtual(self) -> pd.DataFrame:
        """The virtual plants, with what they were inferred from and their likely profiles."""
        return describe_virtual(self._reader.population(self._header.markers, self._header.virtual))

    @reads
    def summary(self) -> dict[str, Any]:
        """`status`, with the figures of the best genealogy once there is one."""

        def figures() -> dict[str, Any]:
            favored = self.favored()
            return {
                "links": len(self.links()),
                "log_likelihood": self.log_likelihood(),
                "components": len(self.components()),
                "favored": favored["id"].tolist(),
                "window": favored.attrs["window"],
                "log10_genealogies": self.log10_genealogies(),
            }

        return self.status() | (self._once("figures", figures) if self._header.settings else {})

    @reads
    def table(self, name: str) -> pd.DataFrame:
        """One of the tables that can be exported."""
        if name not in TABLES:
            raise InputError(f"There is no table {name!r}. Choose from {', '.join(TABLES)}.")
        if name in ("links", "tree", "weights"):
            self._require_scored()
        return getattr(self, name)()

    def export(self, path: str | Path, format: str | None = None, tables: Sequence[str] = ()) -> list[Path]:
        """Write CSV (a file or a folder), Excel, GraphML, Helium or Pedimap. Returns the files written."""
        return formats.write_file(self.consistently(lambda: self._export(tables)), Path(path), format)

    def export_sql(self, url: str, sql_table: str, table: str = "links", *, replace: bool = False) -> None:
        """Write one table of results into an SQL database, in one transaction."""
        formats.write_sql(self.table(table), url, sql_table, replace=replace)

    def write_summary(self, path: str | Path, **more: Any) -> None:
        """Write `summary`, with any more keys, as JSON."""
        formats.write_json(self.summary() | more, Path(path))

    def _export(self, names: Sequence[str]) -> formats.Export:
        population = self._population()
        if not names:
            self._require_scored()
            wanted = {
                "audit": len(population.records) and self._is_current(),
                "virtual": self._header.virtual,
            }
            names = [
                name
                for name in TABLES
                if wanted.get(name, True) and (name != "markers" or self._is_current())
            ]
        return formats.Export(population, {name: self.table(name) for name in names})


def describe_virtual(population: Population) -> pd.DataFrame:
    plants = population.plants
    years = list(map(year_text, plants["year_min"], plants["year_max"]))
    inferred = pd.DataFrame([inference or {} for inference in plants["inference"]], index=plants.index)
    facts = plants[["ploidy"]].assign(year=years)
    inferred = inferred.drop(columns=["id", "scored_as", *facts.columns], errors="ignore")
    return pd.concat([facts, inferred, population.genotypes], axis=1).reset_index(allow_duplicates=True)

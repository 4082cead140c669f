"""Imports, scorings and missing links. Each change is one transaction, made by the only writer."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from .. import formats, genetics
from ..errors import InputError
from ..formats import Merge, Reading, ReadOptions
from ..graph.contents import Contents, in_stored_order, with_records_in_order
from ..linkage import Progress, Settings
from ..population import Population
from .deciding import Deciding, now
from .evidence import applicable
from .importing import ImportResult, following_renames, refuse_conflicts, refuse_without_markers
from .pedigree import check_window
from .results import describe_virtual

Files = str | Path | Sequence[str | Path]
Rank = Literal["criterion", "components"]


class Collection(Deciding):
    """A named set of plants with its results. Get one from `Database.collection`; threads may share it."""

    def import_files(
        self,
        files: Files,
        options: ReadOptions | None = None,
        *,
        dry_run: bool = False,
        replace: bool = False,
    ) -> ImportResult:
        """Add genotypes, passports or pedigrees. Values that differ from those stored need `replace`."""
        return self._import(_read(files, options), dry_run, replace)

    def sync_sql(
        self, url: str, query: str, source: str | None = None, *, dry_run: bool = False, replace: bool = False
    ) -> ImportResult:
        """Add the passports, synonyms and recorded parents that a read-only SQL query gives."""
        return self._import(formats.read_sql(url, query, source=source), dry_run, replace)

    def sync_brapi(
        self,
        url: str,
        token: str | None = None,
        source: str | None = None,
        *,
        dry_run: bool = False,
        replace: bool = False,
    ) -> ImportResult:
        """Add the passports, synonyms and recorded parents of a BrAPI v2 server."""
        return self._import(formats.read_brapi(url, token=token, source=source), dry_run, replace)

    def score(
        self,
        settings: Settings | None = None,
        *,
        window: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> dict[str, float]:
        """Score the stored plants, by default with the last settings and window. Returns each step's seconds.

        Virtual plants stay unless the settings or the data have changed.
        """
        seconds: dict[str, float] = {}
        check_window(window)
        with self._writing(progress):
            settings = settings or self._settings()
            with _timed(seconds, "read"):
                population = self._scored_plants() if settings == self._settings() else self._real_plants()
            window = window or self._header.window
            self._score_and_store(population, settings, scheduler, seconds, window=window)
        return seconds

    def run(
        self,
        files: Files,
        settings: Settings | None = None,
        options: ReadOptions | None = None,
        *,
        missing_links: int = 0,
        rank: Rank = "criterion",
        merge: bool = False,
        window: int | None = None,
        replace: bool = False,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> ImportResult:
        """Import and score in one transaction, then look for missing links. Decisions are kept.

        The files take the place of those of an earlier `run`. Once anything has been imported or synced
        into the collection, they are added to it as an import would add them.
        """
        seconds: dict[str, float] = {}
        check_window(window)
        _check_search(missing_links, rank)
        with _timed(seconds, "read"):
            reading = _read(files, options)
        with self._writing(progress, create=True):
            with _timed(seconds, "read"):
                merged = formats.merge(
                    None if self._header.only_runs else self._real_plants(), reading, replace
                )
                if not replace:
                    refuse_conflicts(merged)
                refuse_without_markers(merged, reading)
                result = self._result(reading, merged, seconds, stale=False)
                result.notes.extend(self._farewell(merged.population))
            self._score_and_store(
                merged.population, settings or Settings(), scheduler, seconds, merged.renamed, window=window
            )
            if missing_links:
                with _timed(seconds, "missing_links"):
                    self._insert_missing_links(missing_links, rank, merge, dry_run=False)
        return result

    def missing_links(
        self,
        count: int | None = None,
        *,
        rank: Rank = "criterion",
        merge: bool = False,
        dry_run: bool = False,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Insert and list the accepted virtual plants, or the first `count`: each in one transaction."""
        _check_search(count or 0, rank)
        with self._writing(progress):
            self._require_scored()
            if self._header.stale:
                raise InputError(
                    f"The data of {self.name} have changed since its scoring. Run `polygen score` first."
                )
            most = self._header.individuals if count is None else count
            return self._insert_missing_links(most, rank, merge, dry_run)

    def undo_missing_links(self, *, progress: Progress | None = None) -> list[str]:
        """Remove every virtual plant and score again without them. Returns their ids."""
        with self._writing(progress):
            if removed := self._header.virtual:
                self._score_and_store(self._real_plants(), self._settings(), None, {})
        return removed

    def delete(self) -> None:
        """Remove the collection with its results and decisions, for good."""
        with self._writing(), self._changing() as change:
            change.delete()

    def _import(self, reading: Reading, dry_run: bool, replace: bool) -> ImportResult:
        with self._writing(create=True):
            stored = self._population()
            merged = formats.merge(stored if self._header.revision else None, reading, replace)
            decisions = following_renames(self._decisions(), merged.renamed)
            stale = merged.stale or self._header.stale or decisions != self._decisions()
            result = self._result(reading, merged, {}, stale=stale and self._header.settings is not None)
            if not (dry_run or replace):
                refuse_conflicts(merged)
            if merged.changed and not dry_run:
                with self._changing(population=with_records_in_order(merged.population)) as change:
                    change.put_plants(stored, merged.population)
                    change.put_decisions(decisions)
                    change.note(stale=result.stale, only_runs=False)
        return result

    def _result(
        self, reading: Reading, merged: Merge, seconds: dict[str, float], stale: bool
    ) -> ImportResult:
        files, notes, plants = list(reading.files), list(merged.notes), len(merged.population)
        return ImportResult(files, merged.conflicts, notes, plants, merged.changed, stale, seconds)

    def _farewell(self, population: Population) -> list[str]:
        gone = self._real_plants().plants.index.difference(population.plants.index, sort=False)
        if not (self._header.only_runs and len(gone)):
            return []
        return [f"Removed {len(gone):,} plants of the last run that these files lack, such as {gone[0]}."]

    def _score_and_store(
        self,
        population: Population,
        settings: Settings,
        scheduler: str | None,
        seconds: dict[str, float],
        renamed: dict[str, str] | None = None,
        **notes: Any,
    ) -> None:
        stored, population = self._population(), with_records_in_order(population)
        decisions = following_renames(self._decisions(), renamed or {})
        with _timed(seconds, "score"):
            linkage = self._scoring(population, settings, decisions, scheduler)
        with _timed(seconds, "store"):
            linkage = in_stored_order(linkage, population)
            with self._changing(population=population, linkage=linkage) as change:
                if population.plants is not stored.plants:
                    change.put_plants(stored, population)
                if renamed:
                    change.put_decisions(decisions)
                change.put_links(linkage)
                change.put_scoring(linkage)
                change.note(stale=False, provenance=_provenance(population), **notes)

    def _insert_missing_links(self, count: int, rank: Rank, merge: bool, dry_run: bool) -> pd.DataFrame:
        population, linkage = self._population(), self._current_linkage()
        found = Population.build([], population.markers)
        decisions = applicable(self._decisions(), population)
        for insertion in genetics.missing_links(
            population, linkage, decisions, count, rank=rank, merge=merge, progress=self._progress
        ):
            found = found.plus(insertion.virtual)
            if not dry_run:
                with self._changing(quiet=True) as change:
                    change.add_plants(insertion.virtual)
                    change.put_links(insertion.changes)
        return describe_virtual(found)

    def _restore(self, contents: Contents, replace: bool) -> None:
        with self._writing(create=True):
            if self._header.revision and not replace:
                raise InputError(f"There is a collection {self.name} already. Add --replace to overwrite it.")
            stored = self._population()
            with self._changing() as change:
                change.put_contents(stored, contents)


def _read(files: Files, options: ReadOptions | None) -> Reading:
    paths = [files] if isinstance(files, str | Path) else files
    return formats.read_files([Path(path) for path in paths], options or ReadOptions())


def _check_search(count: int, rank: str) -> None:
    if count < 0:
        raise InputError(f"The number of missing links is {count}. Give 0 or more.")
    if rank not in ("criterion", "components"):
        raise InputError(f"There is no ranking {rank!r}. Choose criterion or components.")


def _provenance(population: Population) -> dict[str, str]:
    """What made the results: the release, the time, and a digest of the data that scoring uses."""
    facts = population.plants[["ploidy", "year_min", "year_max"]]
    digest = hashlib.sha256("\n".join([*population.markers, *facts.index]).encode("utf-8", "replace"))
    digest.update(facts.fillna(0.5).to_numpy("<f8").tobytes())
    digest.update(
        "\n".join(population.genotypes.to_numpy(object).ravel().tolist()).encode("utf-8", "replace")
    )
    return {"version": version("polygen-graph"), "scored_at": now(), "input_sha256": digest.hexdigest()}


@contextmanager
def _timed(seconds: dict[str, float], step: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds[step] = round(seconds.get(step, 0) + time.perf_counter() - began, 3)

"""Everything that can be asked of a collection, or done to it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace as updated
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from .. import formats, genetics
from ..errors import InputError, NotFoundError
from ..formats import Reading, ReadOptions
from ..formats.descriptions import Description
from ..graph import free
from ..graph.batches import Coding
from ..graph.journal import Entry
from ..graph.plants import LISTED_CELLS
from ..graph.queries import StoredQuery, stored_queries
from ..linkage import Explanation, Progress, Settings
from ..population import Population
from . import (
    batches,
    changes,
    correcting,
    deciding,
    evidence,
    favored,
    history,
    identifying,
    importing,
    journaling,
    pedigree,
    plants,
    relations,
    reviewing,
    scoring,
    tables,
)
from .access import Access
from .history import Fields
from .identifying import Identification
from .importing import Files, ImportResult
from .intake import Given, Wishes
from .revision import Revision
from .scoring import Rank
from .storing import timed

if TYPE_CHECKING:
    from ..genetics import DosageReport

T = TypeVar("T")
P = ParamSpec("P")

TABLES = (
    *("links", "tree", "individuals", "weights", "decisions", "audit", "duplicates", "markers", "virtual"),
    *("families", "history", "pedigree", "trios", "changes", "retype", "samples", "chains", "dosages"),
)
_STALE = (
    "These results are out of date, since the data have changed after their scoring. The tables that need "
    "current results are left out. Score again."
)
_PLANT_ARGUMENTS = ("id", "id1", "id2", "ids", "child", "children", "parent", "parents")


def reads(method: Callable[Concatenate[Collection, P], T]) -> Callable[Concatenate[Collection, P], T]:
    """The method sees one revision throughout."""

    @wraps(method)
    def whole(self: Collection, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self.consistently(lambda: method(self, *args, **kwargs))

    return whole


def by_name(method: Callable[Concatenate[Collection, P], T]) -> Callable[Concatenate[Collection, P], T]:
    """Where the method finds no plant with an id that it was given, it takes a name that one plant has."""

    @wraps(method)
    def forgiving(self: Collection, /, *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return method(self, *args, **kwargs)
        except NotFoundError:
            call = signature(method).bind(self, *args, **kwargs)
            given = {key: call.arguments[key] for key in _PLANT_ARGUMENTS if call.arguments.get(key)}
            found = {
                key: self.id_of(text) if isinstance(text, str) else list(map(self.id_of, text))
                for key, text in given.items()
            }
            if found == given:
                raise
        call.arguments.update(found)
        return method(*call.args, **call.kwargs)

    return forgiving


class Collection:
    """A named set of plants with its results. Get one from `Database.collection`; threads may share it.

    Every change takes effect whole or not at all. An exception from `progress` cancels it.
    """

    def __init__(self, access: Access) -> None:
        self.name, self._access = access.name, access

    def __repr__(self) -> str:
        return f"<Collection {self.name!r}>"

    # Imports and scorings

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
        keep: bool = False,
        align: bool = False,
        as_is: bool = False,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> ImportResult:
        """Import and score as one change, then look for missing links. Decisions and corrections are kept.

        The files take the place of those of an earlier `run`; if they are plainly another collection, only
        with `replace`. Once anything has been imported or synced, they are added as an import would add them.
        """
        seconds: dict[str, float] = {}
        wishes = Wishes(coding=Coding(align=align, as_is=as_is), replace=replace, keep=keep)
        favored.check_window(window)
        scoring.check_search(missing_links, rank)
        with timed(seconds, "read"):
            given = importing.read(files, options, self._descriptions())
        with self._access.writing(progress, create=True):
            result = importing.run(
                self._access, given, wishes, settings or Settings(), scheduler, window, seconds
            )
            if missing_links:
                with timed(seconds, "missing_links"):
                    scoring.insert_missing_links(self._access, missing_links, rank, merge, dry_run=False)
        return result

    def import_files(
        self,
        files: Files,
        options: ReadOptions | None = None,
        *,
        dry_run: bool = False,
        replace: bool = False,
        keep: bool = False,
        align: bool = False,
        as_is: bool = False,
        same_markers: Mapping[str, str] | None = None,
        who: str | None = None,
    ) -> ImportResult:
        """Add genotypes, passports or pedigrees. A value unlike the stored one needs `replace` or `keep`.

        `align` brings another laboratory's sizes, strands and marker names to the collection's, and `as_is`
        recodes nothing. `same_markers` maps the files' names to ours. The import is a change in `history`.
        """
        coding = Coding(align=align, as_is=as_is, same_markers=dict(same_markers or {}))
        wishes = Wishes(coding=coding, replace=replace, keep=keep, who=who)
        return self._import(importing.read(files, options, self._descriptions()), wishes, dry_run)

    def preview(self, files: Sequence[str | Path], options: ReadOptions | None = None) -> formats.Preview:
        """How the files would be read, with the descriptions that this collection remembers."""
        return formats.preview(files, options, self._descriptions())

    def align(
        self,
        batch: str | int,
        *,
        as_is: bool = False,
        same_markers: Mapping[str, str] | None = None,
        who: str | None = None,
    ) -> pd.DataFrame:
        """Align a batch after its import, by its name or number. Returns the rows added to `history`."""
        coding = Coding(align=not as_is, as_is=as_is, same_markers=dict(same_markers or {}))
        with self._access.writing():
            return self._history(importing.align(self._access, batch, coding, who))

    @reads
    def batches(self) -> pd.DataFrame:
        """Each file or archive that the collection was made of, with any `warning` on its coding."""
        return batches.table(self._seen)

    def sync_sql(
        self,
        url: str,
        query: str,
        source: str | None = None,
        *,
        dry_run: bool = False,
        replace: bool = False,
        keep: bool = False,
    ) -> ImportResult:
        """Add the passports, synonyms and recorded parents that a read-only SQL query gives."""
        return self._sync(
            formats.read_sql(url, query, source=source), Wishes(replace=replace, keep=keep), dry_run
        )

    def sync_brapi(
        self,
        url: str,
        token: str | None = None,
        source: str | None = None,
        *,
        dry_run: bool = False,
        replace: bool = False,
        keep: bool = False,
    ) -> ImportResult:
        """Add the passports, synonyms and recorded parents of a BrAPI v2 server."""
        return self._sync(
            formats.read_brapi(url, token=token, source=source), Wishes(replace=replace, keep=keep), dry_run
        )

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
        favored.check_window(window)
        with self._access.writing(progress):
            return scoring.score(self._access, settings, window, scheduler)

    def missing_links(
        self,
        count: int | None = None,
        *,
        rank: Rank = "criterion",
        merge: bool = False,
        dry_run: bool = False,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Insert and list the accepted virtual plants, or the first `count`: each as a change of its own."""
        scoring.check_search(count or 0, rank)
        with self._access.writing(progress):
            return scoring.insert_missing_links(self._access, count, rank, merge, dry_run)

    def undo_missing_links(self, *, progress: Progress | None = None) -> list[str]:
        """Remove every virtual plant and score again without them. Returns their ids."""
        with self._access.writing(progress):
            return scoring.remove_missing_links(self._access)

    def delete(self) -> None:
        """Remove the collection with its results, decisions and corrections, for good."""
        with self._access.writing(), self._access.changing({}) as change:
            change.delete()

    # Decisions. Current results follow them at once.

    @by_name
    def confirm(
        self,
        child: str,
        parents: Sequence[str],
        note: str = "",
        who: str | None = None,
        *,
        other_lost: bool = False,
    ) -> list[str]:
        """Two plants are the child's parents; or one is, whoever the other is or with the `other_lost`.

        Returns a warning if the genes contradict it.
        """
        with self._access.writing():
            made = deciding.decide(self._access, "confirm", child, parents, note, who, other_lost)
            return list(deciding.contradictions(self._seen, made).values())

    @by_name
    def reject(self, child: str, parents: Sequence[str], note: str = "", who: str | None = None) -> None:
        """Two plants are not the child's pair of parents; or one is no parent of it at all."""
        with self._access.writing():
            deciding.decide(self._access, "reject", child, parents, note, who)

    @by_name
    def reject_parent(
        self, parent: str, children: Sequence[str] | None = None, note: str = "", who: str | None = None
    ) -> pd.DataFrame:
        """A plant is no parent of these children, or of any unconfirmed one that has it in its best link."""
        with self._access.writing():
            return self._history(deciding.reject_parent(self._access, parent, children, note, who))

    @by_name
    def undo(self, child: str, parents: Sequence[str], who: str | None = None) -> None:
        """Take back the decision on this link."""
        with self._access.writing():
            journaling.undo_link(self._access, child, parents, who)

    @reads
    def decisions(self) -> pd.DataFrame:
        """What stands confirmed and rejected, oldest first, with whether it is `active` and any `problem`."""
        return deciding.table(self._seen)

    # Corrections. Each returns its rows of `history`, and leaves the results stale if scoring would see it.

    @by_name
    def edit(
        self, id: str, changes: Mapping[str, Any], note: str = "", who: str | None = None
    ) -> pd.DataFrame:
        """Set `name`, `year`, `ploidy`, `parent1`, `parent2` or markers' cells. Empty text clears one."""
        with self._access.writing() as stored:
            return self._correct(correcting.edit(stored, id, changes), note, who)

    @by_name
    def remove(self, ids: Sequence[str], note: str = "", who: str | None = None) -> pd.DataFrame:
        """Take plants out of the collection, with the links that name them."""
        with self._access.writing() as stored:
            return self._correct(correcting.remove(stored, ids), note, who)

    @by_name
    def same(self, id1: str, id2: str, note: str = "", who: str | None = None) -> pd.DataFrame:
        """Two entries are one plant, whatever their profiles say."""
        with self._access.writing() as stored:
            return self._correct(correcting.compare(stored, "same", id1, id2), note, who)

    @by_name
    def different(self, id1: str, id2: str, note: str = "", who: str | None = None) -> pd.DataFrame:
        """Two entries are not duplicates, however alike."""
        with self._access.writing() as stored:
            return self._correct(correcting.compare(stored, "different", id1, id2), note, who)

    @by_name
    def name_group(self, id: str, note: str = "", who: str | None = None) -> pd.DataFrame:
        """This member is to stand for its group of duplicates."""
        with self._access.writing() as stored:
            return self._correct(correcting.name_group(stored, id), note, who)

    def undo_change(self, number: int | None = None, who: str | None = None) -> pd.DataFrame:
        """Take back the decision, correction or import of that number in `history`, by default the latest."""
        with self._access.writing():
            return self._history(journaling.undo(self._access, number, who))

    @by_name
    @reads
    def history(self, id: str | None = None) -> pd.DataFrame:
        """Every decision, correction, import and alignment, or those that name one plant, oldest first."""
        entries = [entry for entry in self._seen.journal() if id is None or id in (entry.id, *entry.others)]
        if id is not None and not entries:
            plants.require_plants(self._seen, [id])
        return self._history(entries)

    @reads
    def review(self, limit: int | None = None) -> pd.DataFrame:
        """The doubts to settle, most useful first. What a decision or correction settles drops out."""
        queue = reviewing.review(self._seen)
        return queue if limit is None else queue.head(plants.checked_limit(limit))

    def settle(
        self,
        kind: str,
        id: str,
        yes: bool,
        note: str = "",
        who: str | None = None,
        *,
        marker: str = "",
        question: str = "",
    ) -> pd.DataFrame:
        """Answer the question of `review` with this `kind` and `id`, for all its plants, as one change.

        Given the `question` as it was read, the answer is refused if that has changed since.
        """
        with self._access.writing() as stored:
            if question:
                reviewing.refuse_another_question(stored, question)
            return self._history(reviewing.settle(self._access, kind, id, marker, yes, note, who))

    @reads
    def changes(self) -> pd.DataFrame:
        """The plants whose best link differs from that of the scoring before, with the likely `reason`."""
        return changes.table(self._seen)

    # Samples from elsewhere. Nothing is stored.

    def identify(
        self,
        files: Files | Reading | Population,
        options: ReadOptions | None = None,
        *,
        align: bool = False,
        same_markers: Mapping[str, str] | None = None,
    ) -> Identification:
        """The plants that each sample is or nearly is, and its likeliest parents and offspring."""
        given = self._given(files, options)
        coding = Coding(align=align, same_markers=dict(same_markers or {}))
        return self.consistently(lambda: identifying.identify(self._seen, given, coding))

    def shifts(self, files: Files | Reading | Population, options: ReadOptions | None = None) -> pd.DataFrame:
        """How the files' sizes and SNP alleles differ from the collection's, and how surely."""
        given = self._given(files, options)
        return self.consistently(lambda: identifying.shifts_of(self._seen, given))

    # Plants

    @reads
    def plants(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """The facts of some plants or of all, in input order. Ids that are not stored are left out."""
        return plants.facts_of(self._seen, ids)

    @reads
    def plant(self, id: str) -> dict[str, Any]:
        """One plant's facts, with its `profile`, `synonyms`, `passport`, `records` and `inference`."""
        return plants.describe(self._seen, id)

    @reads
    def id_of(self, text: str) -> str:
        """The plant meant by an id in any case, or by a name or synonym that only it has. Else the text."""
        return plants.id_of(self._seen, text)

    @reads
    def search(self, text: str, limit: int = 20) -> pd.DataFrame:
        """Plants by id, name or synonym, whatever the case, accents or hyphens. `synonym` is the match."""
        return plants.search(self._seen, text, limit)

    @reads
    def group(self, id: str) -> list[str]:
        """A plant and its duplicates as last scored, first the one that stands for them."""
        plants.require_plants(self._seen, [id])
        return self._seen.reader.group(id)

    @reads
    def names(self) -> pd.Series:
        """Every plant's name, by id."""
        return self._seen.names()

    @reads
    def with_names(self, frame: pd.DataFrame, beside: bool = False) -> pd.DataFrame:
        """The table with names for each column of ids, if plants have any: at the end, or `beside` it."""
        return plants.with_names(self._seen, frame, beside)

    @reads
    def population(self) -> Population:
        """Every plant with its profile, synonyms, passport and recorded parents, as corrected."""
        held = self._seen.population()
        return updated(held, plants=held.plants.copy(deep=False), records=held.records.copy(deep=False))

    # Links and the best genealogy. `min_nu` leaves out weaker links, and a duplicate answers for its group.

    @by_name
    @reads
    def parents(self, id: str) -> pd.DataFrame:
        """A plant's stored links, likeliest first."""
        return plants.ask_about(self._seen, "parents", id)

    @by_name
    @reads
    def offspring(self, id: str) -> pd.DataFrame:
        """A plant's possible offspring, with W and whether the best genealogy holds the link."""
        return plants.ask_about(self._seen, "offspring", id)

    @by_name
    @reads
    def ancestors(self, id: str, min_nu: float = 0.0) -> pd.DataFrame:
        return pedigree.line(self._seen, "ancestors", id, min_nu)

    @by_name
    @reads
    def descendants(self, id: str, min_nu: float = 0.0) -> pd.DataFrame:
        return pedigree.line(self._seen, "descendants", id, min_nu)

    @reads
    def links(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """The stored links of some children or of all, each child's likeliest first."""
        return self._seen.links(ids)

    @reads
    def weights(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """W into some children or into all: the probability that one plant is a parent of another."""
        return self._seen.weights(ids)

    @reads
    def tree(self, ids: Sequence[str] | None = None, min_nu: float = 0.0) -> pd.DataFrame:
        """The best genealogy, a row per plant. ν is 1 if no link is possible, and NaN if none is given."""
        return pedigree.tree(self._seen, ids, min_nu)

    @reads
    def components(self, min_nu: float = 0.0) -> pd.DataFrame:
        """The connected parts of the best genealogy, largest first: `component`, `size`, `ids`."""
        return pedigree.components(self._seen, min_nu)

    @reads
    def isolated(self, founders: bool = False, min_nu: float = 0.0) -> pd.DataFrame:
        """Plants with no relative in the best genealogy; with `founders`, all that have no parent in it."""
        return pedigree.isolated(self._seen, founders, min_nu)

    @reads
    def chains(self, limit: int = 10, min_nu: float = 0.0) -> pd.DataFrame:
        """The longest lines of descent: `generations`, and `ids` from the oldest."""
        return pedigree.chains(self._seen, limit, min_nu)

    @reads
    def expected_offspring(self, pi_min: float = 0.0, window: int | None = None) -> pd.DataFrame:
        """E[N] of each genotyped plant, with the outlier line. `attrs` has `window` and `ordered`."""
        return favored.expected_offspring(self._seen, pi_min, window)

    @reads
    def favored(self, pi_min: float = 0.0, window: int | None = None) -> pd.DataFrame:
        """The parents above the outlier line, most used first."""
        return favored.favored(self._seen, pi_min, window)

    @by_name
    @reads
    def offspring_distribution(self, id: str, pi_min: float = 0.0) -> pd.DataFrame:
        """The exact distribution of N, a plant's number of offspring: `offspring`, `probability`."""
        return favored.offspring_distribution(self._seen, id, pi_min)

    @reads
    def log10_genealogies(self, pi_min: float = 0.0) -> float:
        """The number of genealogies, as a power of ten."""
        return favored.log10_genealogies(self._seen, pi_min)

    # The one pedigree of links, records and decisions. A `min_nu` of None is 0.5, or 0 up to 80 plants.

    @reads
    def pedigree(self, ids: Sequence[str] | None = None, min_nu: float | None = None) -> pd.DataFrame:
        """Every plant's mother and father with their sources, parents first; or the ancestry of some."""
        return relations.pedigree(self._seen, ids, min_nu)

    @by_name
    @reads
    def kinship(self, id1: str, id2: str, min_nu: float = 0.0) -> pd.DataFrame:
        """One row on how two plants are related. `attrs["links"]` holds the links that join them."""
        return relations.kinship(self._seen, id1, id2, min_nu)

    @reads
    def relatives(self, id: str | None = None) -> pd.DataFrame:
        """The relations to the third degree, of one plant or of every pair, each with its probability."""
        return relations.relatives(self._seen, id)

    @reads
    def founders(self, min_nu: float | None = None) -> pd.DataFrame:
        """Each founder's `contribution` to the typed plants, and its `descendants` among them."""
        return relations.founders(self._seen, min_nu)

    @reads
    def matrix(
        self, kind: str = "pedigree", ids: Sequence[str] | None = None, min_nu: float | None = None
    ) -> pd.DataFrame:
        """The additive relationships by `pedigree`, `records` or `markers`, with ids across and down."""
        return relations.matrix(self._seen, kind, ids, min_nu)

    # Evidence. Where the results are stale or absent, these score the present data first, and store nothing.

    @by_name
    @reads
    def explain(self, child: str, parents: Sequence[str]) -> Explanation:
        """The evidence for one or two plants being a child's parents, whether or not that link is stored."""
        plants.require_link(self._seen, child, parents)
        return self._seen.scorer().explain(child, tuple(parents))

    @reads
    def log_likelihood(self, tree: pd.DataFrame | None = None) -> float:
        """ℓ of the best genealogy, or of any given as `child` (or `id`), `parent1`, `parent2`."""
        return evidence.log_likelihood(self._seen, tree)

    @reads
    def audit(self) -> pd.DataFrame:
        """Each recorded parentage held against the genes, with the best alternative."""
        return deciding.with_settled(self._seen, evidence.of_links(self._seen, "audit"))

    @reads
    def mixups(self) -> pd.DataFrame:
        """Recorded parents whose failing records fit one other plant: probably a swapped sample."""
        return evidence.of_links(self._seen, "mixups")

    @reads
    def mismatch_rates(self) -> pd.DataFrame:
        """The share of markers at which children mismatch their best, recorded and random parents."""
        return evidence.of_links(self._seen, "mismatch_rates")

    @reads
    def families(self) -> pd.DataFrame:
        """Full-sib families, with their parents, present or `lost`."""
        return evidence.of_links(self._seen, "families")

    @reads
    def samples(self) -> pd.DataFrame:
        """Each plant's call rate, mismatch rate and heterozygosity, with any `problem` in a sentence."""
        return evidence.of_links(self._seen, "samples")

    @reads
    def retype(self) -> pd.DataFrame:
        """The samples to send back to the laboratory, each with its likely `cause` and the `evidence`."""
        return evidence.of_links(self._seen, "retype")

    @reads
    def suspect_cells(self) -> pd.DataFrame:
        """Cells that probably are typing errors, with the `likely` value."""
        return evidence.of_links(self._seen, "suspect_cells")

    @reads
    def duplicates(self) -> pd.DataFrame:
        """Groups of profiles that match within typing error."""
        return evidence.duplicates(self._seen)

    @reads
    def markers(self) -> pd.DataFrame:
        """Each marker's mismatch rate, which points to a bad one, and its power. `attrs` has a `verdict`."""
        return evidence.markers(self._seen)

    @reads
    def choose_markers(self, count: int) -> pd.DataFrame:
        """So many markers that best tell plants and parents apart, best first. `attrs` has a `verdict`."""
        return evidence.chosen_markers(self._seen, count)

    @reads
    def panel(self) -> dict[str, Any]:
        """What the markers settle together: the chances of identity and of exclusion, and a `sentence`."""
        return dict(evidence.marker_power(self._seen)[1])

    @reads
    def dosages(self) -> DosageReport:
        """The best genealogy's dosage `contradictions`, the best `tree` without them, and those `settled`."""
        seen = self._seen
        return seen.once(
            "dosages", lambda: genetics.dosage_conflicts(seen.scored_plants(), seen.current_linkage())
        )

    # Summaries and exports

    @reads
    def status(self) -> dict[str, Any]:
        """What the collection holds and how it was scored. Quick at any size."""
        return tables.status(self._seen)

    @reads
    def summary(self) -> dict[str, Any]:
        """`status`, with the figures of the best genealogy once there is one."""
        return tables.summary(self._seen)

    @reads
    def individuals(self) -> pd.DataFrame:
        """Every plant with its component, its expected offspring and its profile: `individuals.csv`."""
        return tables.individuals(self._seen, profiles=True)

    @reads
    def virtual(self) -> pd.DataFrame:
        """The virtual plants, with what they were inferred from and their likely profiles."""
        return tables.virtual(self._seen)

    @reads
    def table(self, name: str, min_nu: float | None = None) -> pd.DataFrame:
        """One of the tables that can be exported. `min_nu` is for `pedigree` and `trios`."""
        if name not in TABLES:
            raise InputError(f"There is no table {name!r}. Choose from {', '.join(TABLES)}.")
        if name in ("links", "tree", "weights"):
            self._seen.require_scored()
        if name == "pedigree":
            return relations.for_export(self.pedigree(min_nu=min_nu))
        if name == "trios":
            return relations.trios(self._seen, min_nu)
        return self.dosages().contradictions if name == "dosages" else getattr(self, name)()

    def export(
        self,
        path: str | Path,
        format: str | None = None,
        tables: Sequence[str] = (),
        min_nu: float | None = None,
    ) -> list[Path]:
        """Write CSV (a file or a folder), Excel, GraphML, Helium or Pedimap. Returns the files written."""
        return formats.write_file(self._export(tables, min_nu), Path(path), format)

    def export_sql(self, url: str, sql_table: str, table: str = "links", *, replace: bool = False) -> None:
        """Write one table of results into an SQL database, in one transaction."""
        formats.write_sql(self.table(table), url, sql_table, replace=replace)

    def write_summary(self, path: str | Path, **more: Any) -> None:
        """Write `summary`, with any more keys, as JSON."""
        formats.write_json(self.summary() | more, Path(path))

    # Cypher

    @staticmethod
    def stored_queries() -> dict[str, StoredQuery]:
        """The queries of `cypher/` by name, each with its `comment`, `text` and example `parameters`."""
        return dict(stored_queries())

    @reads
    def query(
        self,
        cypher: str,
        parameters: dict[str, Any] | None = None,
        *,
        max_rows: int = 10_000,
        seconds: float = 30,
    ) -> pd.DataFrame:
        """Run read-only Cypher, or the stored query of that name. `$collection` is this collection.

        `attrs["truncated"]` says whether rows beyond `max_rows` were left out.
        """
        header = self._seen.header
        if stored := stored_queries().get(cypher):
            defaults = {key: value for key, value in stored.parameters.items() if not isinstance(value, str)}
            if "window" in defaults and header.settings:
                defaults["window"] = self.expected_offspring().attrs["window"]
            cypher, parameters = stored.text, defaults | (parameters or {})
            named = {key: self.id_of(parameters[key]) for key in _PLANT_ARGUMENTS if key in parameters}
            plants.require_plants(self._seen, list(named.values()))
            parameters |= named
        elif not header.cells_listed and re.search(r"\.cells\b", cypher):
            raise InputError(
                f"{self.name} has more than {LISTED_CELLS:,} cells, so its nodes do not list them. "
                "`polygen export` gives the profiles."
            )
        parameters = {"collection": self.name} | (parameters or {})
        return free.query(self._access.connection, cypher, parameters, max_rows, seconds)

    # Sharing it with other threads and programs

    @property
    def revision(self) -> str:
        """A token that every write changes, and that never comes back."""
        return self._access.token()

    def consistently(self, read: Callable[[], T]) -> T:
        """Call `read`, more than once if need be, so that all it asks comes from one revision."""
        return self._access.read(read)

    def exclusively(self) -> AbstractContextManager[None]:
        """Keep other writers out until the block ends, so that this thread reads what it has written."""
        return self._access.exclusively()

    @property
    def _seen(self) -> Revision:
        return self._access.revision

    def _import(self, given: Given, wishes: Wishes, dry_run: bool) -> ImportResult:
        with self._access.writing(create=True):
            return importing.add(self._access, given, wishes, dry_run)

    def _sync(self, reading: Reading, wishes: Wishes, dry_run: bool) -> ImportResult:
        return self._import(Given.of(reading), wishes, dry_run)

    def _given(self, files: Files | Reading | Population, options: ReadOptions | None) -> Given:
        if isinstance(files, Population | Reading):
            return Given.of(files if isinstance(files, Reading) else Reading(files))
        markers = self.consistently(lambda: self._seen.header.markers)
        return importing.read(files, options, self._descriptions(), markers)

    def _descriptions(self) -> list[Description]:
        """How the tables of its batches were described, oldest first."""
        stored = self.consistently(lambda: self._seen.batches()) if self.revision else []
        return [batch.description for batch in stored if batch.description]

    def _correct(self, each: Fields, note: str, who: str | None) -> pd.DataFrame:
        entries = journaling.add(self._access, each, note, who)
        rows = self._history(entries)
        rows.attrs["warnings"] = [f"{history.sentence(e)}." for e in entries if e.action == "same" and e.new]
        return rows

    def _history(self, entries: list[Entry]) -> pd.DataFrame:
        facts = self._seen.facts(history.plants_in(entries))
        return history.table(
            entries, self._seen.journal(), dict(zip(facts["id"], facts["name"], strict=True))
        )

    @reads
    def _export(self, names: Sequence[str], min_nu: float | None) -> formats.Export:
        seen = self._seen
        if not names:
            seen.require_scored()
            wanted = {
                "audit": seen.is_current and len(seen.population().records),
                "markers": seen.is_current,
                "families": seen.is_current,
                "samples": seen.is_current,
                "dosages": seen.is_current,
                "virtual": seen.header.virtual,
                "history": seen.journal(),
                "pedigree": False,
                "trios": False,
                "changes": False,
                "retype": seen.is_current,
            }
            names = [name for name in TABLES if wanted.get(name, True)]
        made = {
            name: tables.individuals(seen, profiles=False)
            if name == "individuals"
            else self.table(name, min_nu)
            for name in names
        }
        return formats.Export(seen.population(), made, _STALE * seen.header.stale)

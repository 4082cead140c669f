"""One revision of a collection, with what has been worked out about it."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from .. import genetics
from ..errors import InputError
from ..graph.batches import Batch
from ..graph.contents import Contents, Header
from ..graph.journal import Entry, active_decisions
from ..graph.reading import Reader
from ..linkage import Decision, Linkage, Progress, Settings
from ..population import Population
from .corrections import corrected

if TYPE_CHECKING:
    from ..genetics import Scorer

T = TypeVar("T")

FEW = 2000
"""So many plants are quicker looked up than all are read."""


class Revision:
    """Where the stored results are stale or absent, the models see the present data scored in memory."""

    def __init__(
        self, reader: Reader, header: Header, listener: Callable[[], Progress], known: dict[str, Any]
    ) -> None:
        self.reader, self.header = reader, header
        self._listener, self._known = listener, known
        self._locks: defaultdict[str, threading.RLock] = defaultdict(threading.RLock)

    def once(self, key: str, work_out: Callable[[], T]) -> T:
        """Work something out once, however many threads ask."""
        with self._locks[key]:
            if key not in self._known:
                self._known[key] = work_out()
        value = self._known[key]
        return value.copy(deep=False) if isinstance(value, pd.DataFrame) else value

    def at_hand(self, *keys: str) -> dict[str, Any]:
        """Those of these that have been worked out."""
        return {key: self._known[key] for key in keys if key in self._known}

    @property
    def progress(self) -> Progress:
        return self._listener()

    @property
    def settings(self) -> Settings:
        return self.header.settings or Settings()

    @property
    def is_current(self) -> bool:
        return self.header.settings is not None and not self.header.stale

    def require_scored(self) -> None:
        if self.header.settings is None:
            raise InputError(
                f"The collection {self.header.name} has not been scored. Run `polygen score` first."
            )

    def journal(self) -> list[Entry]:
        return self.once("journal", self.reader.journal)

    def batches(self) -> list[Batch]:
        return self.once("batches", self.reader.batches)

    def decisions(self) -> list[Decision]:
        return active_decisions(self.journal())

    def imported(self) -> Population:
        return self.once("imported", self.reader.imported)

    def imported_cells(self, id: str) -> list[str]:
        if (imported := self._known.get("imported")) is None:
            return self.reader.imported_cells(id, len(self.header.markers))
        return imported.calls.take([imported.plants.index.get_loc(id)]).texts()[0].tolist()

    def population(self) -> Population:
        return self.once("population", lambda: corrected(self.imported(), self.journal()))

    def real_plants(self) -> Population:
        return self.once("real plants", lambda: without_virtual(self.population()))

    def scored_plants(self) -> Population:
        """Virtual plants were inferred from the data as scored, and do not outlive a change to it."""
        return self.population() if self.is_current else self.real_plants()

    def facts(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        return self.once("facts", self.reader.facts) if ids is None else self.reader.facts(ids)

    def clones(self, ids: Sequence[str]) -> dict[str, str]:
        """For at least those of these plants that are duplicates: the id that stands for each in scoring."""
        if not self.is_current:
            return self.once("clones", lambda: genetics.clones_of(self.real_plants(), self.settings))
        facts = self.facts(list(set(ids)) if len(ids) < FEW else None)
        return dict(zip(facts["id"].tolist(), facts["duplicate_of"].tolist(), strict=True))

    def names(self) -> pd.Series:
        return self.facts().set_index("id")["name"]

    def links(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        if ids is not None:
            return self.reader.links(ids)
        linkage = self._known.get("linkage")
        return self.once("links", lambda: linkage.links if linkage else self.reader.links())

    def best_links(self) -> pd.DataFrame:
        if not self.at_hand("linkage", "links"):
            return self.once("best links", lambda: self.reader.links(only_best=True))
        links = self.links()
        return links[links["best"]]

    def weights(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        if ids is not None:
            return self.reader.weights(ids)
        linkage = self._known.get("linkage")
        return self.once("weights", lambda: linkage.weights if linkage else self.reader.weights())

    def linkage(self) -> Linkage | None:
        if self.header.settings is None:
            return None
        return self.once("linkage", lambda: self.reader.linkage(self.header, self.facts()))

    def contents(self) -> Contents:
        saved = {key: self.reader.saved(key) for key in {batch.saved for batch in self.batches()} if key}
        linkage = self.linkage()
        linkage = linkage and replace(linkage, changes=self.reader.changes())
        return Contents(self.header, self.imported(), self.journal(), linkage, self.batches(), saved)

    def current_linkage(self) -> Linkage:
        stored = self.linkage() if self.is_current else None
        return stored or self.once(
            "trial", lambda: self.scored(self.real_plants(), self.settings, self.decisions())
        )

    def current_links(self) -> pd.DataFrame:
        return self.links() if self.is_current else self.current_linkage().links

    def scored(
        self,
        population: Population,
        settings: Settings,
        decisions: list[Decision],
        scheduler: str | None = None,
    ) -> Linkage:
        if not population.markers:
            raise InputError(
                f"The collection {self.header.name} has no genotypes to score. Import some first."
            )
        return genetics.score(population, settings, decisions, progress=self.progress, scheduler=scheduler)

    def scorer(self) -> Scorer:
        return self.once(
            "scorer",
            lambda: genetics.Scorer(self.scored_plants(), self.settings, self._fit(), self.decisions()),
        )

    def _fit(self) -> bytes:
        if self.is_current and not self.at_hand("linkage"):
            return self.reader.scoring()[0]
        return self.current_linkage().fit


def without_virtual(population: Population) -> Population:
    virtual = population.plants["virtual"].to_numpy(bool)
    return population.only(~virtual) if virtual.any() else population

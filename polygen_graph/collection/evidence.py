"""Questions that take the genetic models to answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .. import genetics
from ..errors import InputError
from ..linkage import Decision, Explanation, Linkage, Settings
from ..population import Population
from .pedigree import Pedigree
from .stored import reads

if TYPE_CHECKING:
    from ..genetics import DosageReport, Scorer


class Evidence(Pedigree):
    """Where stored results are stale or absent, these score the present data first, and store nothing."""

    @reads
    def explain(self, child: str, parents: Sequence[str]) -> Explanation:
        """The evidence for one or two plants being a child's parents, whether or not that link is stored."""
        self._require_link(child, parents)
        return self._scorer().explain(child, tuple(parents))

    @reads
    def log_likelihood(self, tree: pd.DataFrame | None = None) -> float:
        """ℓ of the best genealogy, or of any given as `child` (or `id`), `parent1`, `parent2`."""
        if tree is None:
            self._require_scored()
            links = self.links()
            with np.errstate(divide="ignore"):
                return float(np.log(links.loc[links["best"], "nu"]).sum())
        tree, columns = (
            tree if "child" in tree else tree.rename(columns={"id": "child"}),
            ["child", "parent1", "parent2"],
        )
        if not set(columns) <= set(tree.columns):
            raise InputError("A genealogy needs the columns child (or id), parent1 and parent2.")
        tree = tree[columns].astype(object).fillna("")
        self._require_plants([id for id in pd.unique(tree.to_numpy().ravel()) if id != ""])
        return self._scorer().log_likelihood(tree)

    @reads
    def audit(self) -> pd.DataFrame:
        """Each recorded parentage held against the genes, with the best alternative."""
        return self._once("audit", lambda: self._scorer().audit(self._current_linkage().links))

    @reads
    def duplicates(self) -> pd.DataFrame:
        """Groups of profiles that match within typing error."""
        return self._once("duplicates", lambda: genetics.duplicates(self._real_plants(), self._settings()))

    @reads
    def markers(self) -> pd.DataFrame:
        """Statistics per marker. A high mismatch rate points to a bad one."""
        markers = self._reader.scoring()[1] if self._is_current() else self._current_linkage().markers
        return markers.reset_index(drop=markers.index.name is None)

    @reads
    def dosages(self) -> DosageReport:
        """The best genealogy's dosage `contradictions`, the best `tree` without them, and those `settled`."""
        return self._once(
            "dosages", lambda: genetics.dosage_conflicts(self._scored_plants(), self._current_linkage())
        )

    @reads
    def decisions(self) -> pd.DataFrame:
        """What curators have confirmed and rejected, oldest first."""
        rows = [
            asdict(decision) | dict(zip(("parent1", "parent2"), (*decision.parents, ""), strict=False))
            for decision in self._decisions()
        ]
        return pd.DataFrame(
            rows, columns=["child", "parent1", "parent2", "verdict", "note", "who", "when"], dtype=str
        )

    def _require_link(self, child: str, parents: Sequence[str]) -> None:
        if isinstance(parents, str) or not 1 <= len(parents) <= 2:
            raise InputError("Name one parent or two, in a list.")
        self._require_plants([child, *parents])

    def _is_current(self) -> bool:
        return self._header.settings is not None and not self._header.stale

    def _settings(self) -> Settings:
        return self._header.settings or Settings()

    def _real_plants(self) -> Population:
        population = self._population()
        return population.only(~population.plants["virtual"]) if self._header.virtual else population

    def _scored_plants(self) -> Population:
        """Virtual plants were inferred from the data as scored, and do not outlive a change to it."""
        return self._population() if self._is_current() else self._real_plants()

    def _current_linkage(self) -> Linkage:
        stored = self._linkage() if self._is_current() else None
        return stored or self._once(
            "trial", lambda: self._scoring(self._real_plants(), self._settings(), self._decisions())
        )

    def _scoring(
        self,
        population: Population,
        settings: Settings,
        decisions: list[Decision],
        scheduler: str | None = None,
    ) -> Linkage:
        if not population.markers:
            raise InputError(f"The collection {self.name} has no genotypes to score. Import some first.")
        decisions = applicable(decisions, population)
        return genetics.score(population, settings, decisions, progress=self._progress, scheduler=scheduler)

    def _scorer(self, decisions: list[Decision] | None = None) -> Scorer:
        def reopen(decisions: list[Decision]) -> Scorer:
            population = self._scored_plants()
            fit = self._reader.scoring()[0] if self._is_current() else self._current_linkage().fit
            return genetics.Scorer(population, self._settings(), fit, applicable(decisions, population))

        return (
            self._once("scorer", lambda: reopen(self._decisions()))
            if decisions is None
            else reopen(decisions)
        )


def applicable(decisions: Sequence[Decision], population: Population) -> list[Decision]:
    """A decision on a plant that has left the collection is kept, and waits for its return."""
    ids = population.plants.index
    return [each for each in decisions if all(id in ids for id in (each.child, *each.parents))]

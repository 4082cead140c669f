"""Scoring a collection, and questions to a scoring that is done."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import NotFoundError
from ..linkage import Decision, Explanation, Linkage, Progress, Settings
from ..population import Population
from . import diagnostics, listing, paper, robust
from .model import Model
from .priors import Cohorts, Fit, search_priors
from .search.blocks import Runner

if TYPE_CHECKING:
    from .search.weighing import Priors


def score(
    population: Population,
    settings: Settings,
    decisions: Sequence[Decision] = (),
    *,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Linkage:
    """Weigh every candidate link of every plant."""
    runner = Runner(progress, scheduler)
    runner.report("Reading profiles")
    return Scorer(population, settings, b"", decisions, runner).score_all()


class Scorer:
    """A population under a model. Read-only once made, so threads can share it.

    A stored `fit` spares the robust model its learning, as long as the real plants and settings are the same.
    """

    def __init__(
        self,
        population: Population,
        settings: Settings,
        fit: bytes | Fit = b"",
        decisions: Sequence[Decision] = (),
        runner: Runner | None = None,
    ) -> None:
        self.runner = runner or Runner()
        self.fit: Fit | None = fit if isinstance(fit, Fit) else Fit.from_bytes(fit, population, settings)
        self.model = Model(population, settings, decisions, self.fit.representative if self.fit else None)
        if self.model.robust and self.fit is None:
            from .learning import learn

            self.fit = learn(self.model, self.runner)
        self.error = self.fit.error if self.fit else np.zeros(len(population.markers))

    @cached_property
    def priors(self) -> Priors:
        assert self.fit
        return search_priors(self.model, self.fit, Cohorts(self.model), self.model.families)

    def with_plants(self, virtual: Population) -> Scorer:
        model = self.model
        return Scorer(model.population.plus(virtual), model.settings, self.fit or b"", model.decisions)

    def without_virtual(self, plants: Sequence[str]) -> Scorer:
        """Under the robust model: the same, with these virtual plants no candidates."""
        priors, other = self.priors, copy(self)
        absent = np.isin(priors.adjusted, [self.number(plant) for plant in plants])
        other.priors = priors._replace(adjustment=priors.adjustment * ~absent)
        return other

    def hypotheses(self, children: np.ndarray) -> robust.Hypotheses:
        limits = (self.priors, self.model.rules(), robust.effort(self.model))
        return robust.search(self.model, limits, children, self.runner)

    def find(self, children: np.ndarray) -> listing.Found:
        """The links of these representatives, given in ascending order."""
        typed = children[self.model.profiles.typed[children] > 0]
        if self.model.robust:
            found = robust.found(self.model, self.hypotheses(typed))
        else:
            found = paper.found(self.model, typed, self.runner)
        return replace(found, children=children)

    def score_all(self) -> Linkage:
        model = self.model
        found = self.find(np.unique(model.representative))
        fit = self.fit.to_bytes(model.population, model.settings) if self.fit else b""
        tables = listing.tables(model, found, self.error)
        linkage = listing.settled(model, Linkage(*tables, model.settings, pd.DataFrame(), {}, fit))
        markers = diagnostics.marker_table(model, self.fit, linkage.links)
        return replace(
            linkage, markers=markers, estimates=diagnostics.estimates(model, self.fit, found, markers)
        )

    def rescored(self, linkage: Linkage, children: np.ndarray) -> Linkage:
        """The whole linkage with these plants searched again."""
        tables = listing.tables(
            self.model, self.find(np.unique(self.model.representative[children])), self.error
        )
        part = Linkage(*tables, linkage.settings, linkage.markers, linkage.estimates, linkage.fit)
        return listing.settled(self.model, linkage.updated(part))

    def relink(self, linkage: Linkage, child: str) -> Linkage:
        """What changes once a decision on this child was added or undone."""
        # Confirming a link also bars the reverse descent, so the child's ancestors may change.
        table = linkage.links[(linkage.links["nu"] >= 1) | linkage.links["best"]]
        links = listing.numbered(self.model, table, ["child", "parent1", "parent2"])
        touched = np.array([self.number(child)])
        while len(parents := np.setdiff1d(links[np.isin(links[:, 0], touched), 1:], [-1, *touched])):
            touched = np.append(touched, parents)
        touched = np.append(touched, [*self.model.constraints.banned, *self.model.constraints.confirmed])
        return changes(linkage, self.rescored(linkage, touched.astype(int)))

    def number(self, plant: str) -> int:
        """The number of the plant that stands for this id in the search."""
        if plant not in self.model.number:
            raise NotFoundError(f"There is no plant {plant!r} in this collection.")
        return self.model.number[plant]

    def explain(self, child: str, parents: Sequence[str]) -> Explanation:
        """The evidence for any link, stored or not."""
        from .explanation import explain

        return explain(self, child, list(parents))

    def log_likelihood(self, tree: pd.DataFrame) -> float:
        """ℓ of a genealogy given as `child`, `parent1`, `parent2`: the sum of ln ν; -inf if impossible."""
        from .explanation import log_likelihood

        return log_likelihood(self, tree)

    def audit(self, links: pd.DataFrame) -> pd.DataFrame:
        """Each recorded parentage held against the genes and the dates, with the best link beside it."""
        from .audit import audit

        return audit(self.model, self.fit, links)


def changes(old: Linkage, new: Linkage) -> Linkage:
    """The part of `new` whose children are new or have other links."""
    both = pd.concat([old.links, new.links]).round({"nu": 12})
    differing = both.loc[~both.duplicated(keep=False), "child"]
    return new.of({*differing, *new.children.index.difference(old.children.index)})

"""Scoring a collection, and questions to a finished scoring. The model is chosen here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import InputError
from ..linkage import Decision, Explanation, Insertion, Linkage, Progress, Settings
from ..population import Population
from . import listing
from .analysis import diagnostics, explanation
from .blocks import Runner
from .compiled import on_compiling
from .roster import Roster

if TYPE_CHECKING:
    from .analysis.contradictions import DosageReport
    from .inference.robust import Robust

_TRUST_IN_A_MIXTURE = 0.4  # the highest ν of its links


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
    with on_compiling(lambda: runner.report("Compiling the search, which is needed only once")):
        return Scorer(population, settings, b"", decisions, runner).score_all()


class Scorer:
    """A population under a model. Threads can share it.

    A stored `fit` spares the robust model its sampling, as long as the real plants and settings are the same.
    """

    def __init__(
        self,
        population: Population,
        settings: Settings,
        fit: bytes = b"",
        decisions: Sequence[Decision] = (),
        runner: Runner | None = None,
    ) -> None:
        self.runner = runner or Runner()
        self.model: Roster
        if settings.model == "paper":
            from .paper.model import Paper

            self.model = Paper(population, settings, decisions)
        else:
            from .inference.robust import Robust

            self.model = Robust(population, settings, decisions, fit, self.runner)

    @cached_property
    def _robust(self) -> Robust:
        """For questions that allow for typing errors under either model. The paper's learns no rate."""
        from .inference.robust import Robust

        if isinstance(self.model, Robust):
            return self.model
        return Robust.unlearnt(self.model.population, self.model.settings.min_gap)

    def with_decisions(self, decisions: Sequence[Decision]) -> Scorer:
        other = copy(self)
        other.model = self.model.with_decisions(decisions)
        return other

    def score_all(self) -> Linkage:
        model, linkage = self.model, self._listed()
        if model.settings.model == "robust" and self._doubt_mixtures(linkage.links):
            linkage = self._listed()
        markers, cells = diagnostics.marker_table(model, linkage.links)
        return replace(
            linkage, markers=markers, estimates=diagnostics.estimates(model, linkage.links, markers, cells)
        )

    def _listed(self) -> Linkage:
        model = self.model
        found = model.find(np.unique(model.representative[: len(model.population)]), self.runner)
        tables = listing.tables(model, found)
        return listing.settled(model, Linkage(*tables, model.settings, pd.DataFrame(), {}, model.stored()))

    def _doubt_mixtures(self, links: pd.DataFrame) -> bool:
        """Two plants in one tube can pass for a seedling of both, so the fit is told not to trust them."""
        from .analysis.retyping.spoilt import mixed_samples

        model = self._robust
        mixed, trust = mixed_samples(model, links), model.fit.check.trust.copy()
        trust[mixed] = trust[mixed].clip(max=_TRUST_IN_A_MIXTURE)
        model.fit = replace(model.fit, check=replace(model.fit.check, trust=trust))
        return bool(mixed)

    def relink(self, linkage: Linkage, *children: str) -> Linkage:
        """What may change once decisions on these children were added or undone."""
        return listing.relinked(self.model, linkage, [self.model.link(child, ())[0] for child in children])

    def missing_links(self, linkage: Linkage, count: int, rank: str, merge: bool) -> Iterator[Insertion]:
        from .paper.model import Paper

        if isinstance(self.model, Paper):
            from .paper.virtual import greedy

            return greedy.insertions(self.model, linkage, count, rank, merge, self.runner)
        from .ancestors import proposing

        return proposing.insertions(self._robust, linkage, count, self.runner)

    def explain(self, child: str, parents: Sequence[str]) -> Explanation:
        """The evidence for any link, stored or not."""
        return explanation.explain(self.model, child, list(parents))

    def log_likelihood(self, tree: pd.DataFrame) -> float:
        """ℓ of a genealogy given as `child`, `parent1`, `parent2`: the sum of ln ν; -inf if impossible."""
        return explanation.log_likelihood(self.model, tree)

    def audit(self, links: pd.DataFrame) -> pd.DataFrame:
        """Each recorded parentage held against the genes and the dates, with the best link beside it."""
        from .analysis.audit import audit

        return audit(self._robust if len(self.model.population.records) else None, links)

    def retype(self, links: pd.DataFrame) -> pd.DataFrame:
        """The samples that should go back to the laboratory, each with its likeliest cause."""
        from .analysis.retyping.table import retype

        return retype(self._robust, links, self.audit(links))

    def mixups(self, links: pd.DataFrame) -> pd.DataFrame:
        """Recorded parents in whose place many contradicted records fit one other plant."""
        from .analysis.audit import mixups

        return mixups(self.model, self.audit(links))

    def families(self, links: pd.DataFrame) -> pd.DataFrame:
        """The full-sib families of the best genealogy, with their parents present or lost."""
        from .analysis.families import families

        return families(self.model, links)

    def samples(self, links: pd.DataFrame) -> pd.DataFrame:
        """The quality of each plant's profile."""
        from .analysis.quality import samples

        return samples(self._robust, links)

    def mismatch_rates(self, links: pd.DataFrame) -> pd.DataFrame:
        """Of the best parents, the recorded ones and random plants."""
        from .analysis.quality import mismatch_rates

        return mismatch_rates(self._robust, links)

    def suspect_cells(self, links: pd.DataFrame) -> pd.DataFrame:
        """Cells that are probably mistyped, with their likely value."""
        from .analysis.mistyped import suspect_cells

        return suspect_cells(self._robust, links)

    def relatives(self, samples: Population) -> pd.DataFrame:
        """The likeliest parents and offspring of plants that are not in the collection."""
        from .analysis.relatives import relatives

        return relatives(self._robust, samples)


def missing_links(
    population: Population,
    linkage: Linkage,
    decisions: Sequence[Decision],
    count: int,
    *,
    rank: str = "criterion",
    merge: bool = False,
    progress: Progress | None = None,
) -> Iterator[Insertion]:
    """Up to `count` virtual individuals, each with the links that it changes once the earlier ones are in.

    `rank` and `merge` concern the paper's model; the robust one always merges, and ranks by evidence.
    """
    if rank not in ("criterion", "components"):
        raise InputError(f"There is no ranking {rank!r}. Choose criterion or components.")
    if count <= 0 or not population.calls.codes.any():
        return iter(())
    scorer = Scorer(population, linkage.settings, linkage.fit, decisions, Runner(progress))
    return scorer.missing_links(linkage, count, rank, merge)


def dosage_conflicts(population: Population, linkage: Linkage) -> DosageReport:
    from .analysis.contradictions import dosage_report

    return dosage_report(Scorer(population, linkage.settings, linkage.fit).model, linkage)


def clones_of(population: Population, settings: Settings) -> dict[str, str]:
    """By duplicate: the id that would stand for it in a scoring. The paper's model has only the curators'."""
    from .data.clones import curated, find_representatives
    from .data.sample import Sample

    sample = Sample.of(population)
    if settings.model == "paper":
        representative = curated(sample.profiles, population.clones)
    else:
        representative = find_representatives(sample, settings)
    members, ids = np.flatnonzero(representative != np.arange(len(representative))), sample.profiles.ids
    return dict(zip(ids[members], ids[representative[members]], strict=True))


def warm_up(model: str) -> None:
    """Compile a model's kernels, unless they are in the cache."""
    from .simulation import simulate

    score(simulate(24, 4, (2,)).population, Settings(model="paper" if model == "paper" else "robust"))

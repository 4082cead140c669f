"""The greedy loop of the paper's section 3.

One search finds the links that every candidate would add. After an insertion, only the children that the
new individual or a new candidate could have produced are searched again.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....errors import InputError
from ....linkage import Insertion, Linkage
from ....population import Population
from ... import listing
from ...blocks import Runner
from ...virtual import best_links, free_ids, insertion, virtual_plants
from ..model import Paper
from .criterion import ITSELF, Tree, Verdict, choose
from .partners import merged_partners, perfect_partners

MAX_CANDIDATES = 200_000
MAX_TRIAL_LINKS = 10_000_000
_TRIAL_COLUMNS = ["candidate", "child", "one", "other", "log_delta"]
_TOO_MANY = "These markers leave more than {:,} {}, which is the limit. Add markers, or use the robust model."


def insertions(
    model: Paper, linkage: Linkage, count: int, rank: str, merge: bool, runner: Runner
) -> Iterator[Insertion]:
    loop = _Loop(model, linkage, merge)
    for number in range(count):
        runner.report("Judging missing links", number, count)
        loop.add_candidates()
        loop.search()
        trials, dated = loop.dated_trials()
        verdict = choose(loop.tree(), trials, rank)
        if verdict is None:
            return
        yield loop.accept(verdict, *dated[verdict.candidate])


class _Loop:
    def __init__(self, model: Paper, linkage: Linkage, merge: bool) -> None:
        self.model, self.linkage, self.merge = model, linkage, merge
        self.candidates = pd.DataFrame()
        self.trials = pd.DataFrame(np.empty((0, 5)), columns=_TRIAL_COLUMNS).astype(
            dict.fromkeys(_TRIAL_COLUMNS[:4], int)
        )
        self.newcomer: int | None = None  # the last individual inserted
        self.first_new = self.numbered = 0  # the first candidate not yet searched; candidates so far
        self.log_total = np.full(len(self.model.profiles), -np.inf)
        self._update_totals(self.model.plants)

    def _update_totals(self, children: np.ndarray) -> None:
        self.log_total[children] = self.model.log_totals(children)

    def tree(self) -> Tree:
        best, nu = best_links(self.model, self.linkage)
        links, log_nu = np.full((len(self.log_total), 3), -1), np.zeros(len(self.log_total))
        links[:, 0] = np.arange(len(links))
        links[best[:, 0]], log_nu[best[:, 0]] = best, np.log(nu)
        return Tree(links, log_nu, self.log_total)

    def add_candidates(self) -> None:
        """Steps 1 and 2, for the pairs of an isolated plant and a possible parent that are new."""
        model = self.model
        isolated = np.setdiff1d(model.plants, best_links(model, self.linkage)[0][:, 0])
        if self.newcomer is None:
            pairs = model.compatible(isolated)
        else:
            as_parent = model.compatible(isolated, among=np.array([self.newcomer]))
            pairs = np.vstack([as_parent, model.compatible(isolated[isolated == self.newcomer])])
        if len(pairs) > MAX_CANDIDATES:
            raise InputError(_TOO_MANY.format(MAX_CANDIDATES, "candidates for a missing link"))
        new = perfect_partners(model, pairs).drop_duplicates(["children", "ploidy", "cells"])
        new = new.sort_values(["children", "ploidy", "cells"])  # the first of equal candidates wins
        if self.merge and self.newcomer is None:
            merged = merged_partners(model, pairs)
            replaced = {(child,) for children in merged["children"] for child in children}
            new = pd.concat([merged, new[~new["children"].isin(replaced)]])
        gap = max(1, model.settings.min_gap)
        new["year"] = [model.profiles.year_max[list(children)].min() - gap for children in new["children"]]
        self.first_new, self.numbered = self.numbered, self.numbered + len(new)
        both = pd.concat([self.candidates, new.set_axis(range(self.first_new, self.numbered))])
        waiting = set(isolated.tolist())
        self.candidates = both.loc[[not waiting.isdisjoint(children) for children in both["children"]]]
        self.trials = self.trials[self.trials["candidate"].isin(self.candidates.index)]

    def search(self) -> None:
        """Bring `trials` up to date: the links that hold one candidate."""
        if not len(self.candidates):
            return
        size, numbers = len(self.model.profiles), self.candidates.index.to_numpy()
        model = self.model.with_plants(self._on_trial())
        fresh = np.append(
            size + np.flatnonzero(numbers >= self.first_new), [self.newcomer] * (self.newcomer is not None)
        ).astype(int)
        children = np.union1d(
            model.compatible(model.plants, among=fresh)[:, 0], np.intersect1d(fresh, model.plants)
        )
        stale = self.trials["child"].isin(children) | (
            (self.trials["child"] == ITSELF)
            & self.trials["candidate"].isin(numbers[children[children >= size] - size])
        )
        parts = [self.trials[~stale]]
        for rows, _, _ in Runner().run(
            "", model.task(500_000, np.arange(len(model.profiles)) >= size), children
        ):
            trio = rows[:, :3].astype(int)
            columns = [numbers[trio.max(axis=1) - size], *np.where(trio >= size, ITSELF, trio).T, rows[:, 3]]
            parts.append(pd.DataFrame(dict(zip(_TRIAL_COLUMNS, columns, strict=True))))
            if sum(map(len, parts)) > MAX_TRIAL_LINKS:
                raise InputError(_TOO_MANY.format(MAX_TRIAL_LINKS, "links to candidates for a missing link"))
        self.trials = pd.concat(parts, ignore_index=True)

    def _on_trial(self) -> Population:
        """The candidates, with ids so long that they come last. With `merge`, of any year up to their own."""
        width = max(map(len, self.model.profiles.ids)) + 9
        year = self.candidates["year"].to_numpy(float)
        return virtual_plants(
            self.model.population,
            [f"{number:0{width}}" for number in self.candidates.index],
            self.candidates["cells"].tolist(),
            ploidy=self.candidates["ploidy"].to_numpy(int),
            year_min=np.full(len(year), -np.inf) if self.merge else year,
            year_max=year,
        )

    def dated_trials(self) -> tuple[pd.DataFrame, list[tuple[int, float]]]:
        """The trials renumbered by candidate and birth year, and that candidate and year for each number.

        With `merge`, a candidate is tried in its own year and just early enough for each older child.
        """
        if not len(self.candidates):
            return self.trials, []
        profiles, gap = self.model.profiles, self.model.settings.min_gap
        as_parent = self.trials[self.trials["child"] >= 0]
        years = pd.DataFrame(
            {"candidate": self.candidates.index, "year": self.candidates["year"].to_numpy(float)}
        )
        if self.merge:
            earlier = as_parent[["candidate"]].assign(
                year=profiles.year_max[as_parent["child"]] - max(1, gap)
            )
            years = pd.concat(
                [years, earlier[earlier["year"] < self.candidates["year"][earlier["candidate"]].to_numpy()]]
            )
        years = years.drop_duplicates().sort_values(["candidate", "year"], ascending=[True, False])
        trials = self.trials.merge(years.assign(number=np.arange(len(years))), on="candidate")
        parents_born = profiles.year_min[trials[["one", "other"]].to_numpy().clip(0)].max(axis=1)
        child_born = profiles.year_max[trials["child"].to_numpy().clip(0)]
        fits = np.where(
            trials["child"] == ITSELF,
            parents_born + gap <= trials["year"],
            trials["year"] + gap <= child_born,
        )
        trials = trials[fits | np.isinf(trials["year"])]
        return trials.assign(candidate=trials["number"])[_TRIAL_COLUMNS], list(
            years.itertuples(index=False, name=None)
        )

    def accept(self, verdict: Verdict, number: int, year: float) -> Insertion:
        """Steps 3 and 4."""
        candidate, population, ids = (
            self.candidates.loc[number],
            self.model.population,
            self.model.profiles.ids,
        )
        inference = {
            "model": "paper",
            "criterion": verdict.criterion,
            "offspring": ids[verdict.offspring].tolist(),
            "partner": ids[list(candidate["partners"])].tolist(),
        }
        facts = {
            "ploidy": [candidate["ploidy"]],
            "year_min": [year],
            "year_max": [year],
            "inference": [inference],
        }
        plant = virtual_plants(population, [next(free_ids(population))], [candidate["cells"]], **facts)
        children = self.trials.loc[
            (self.trials["candidate"] == number) & (self.trials["child"] >= 0), "child"
        ]
        self.newcomer, self.model = len(ids), self.model.with_plants(plant)
        changed = np.union1d(children, [self.newcomer])
        before, self.linkage = self.linkage, listing.rescored(self.model, self.linkage, changed)
        self.log_total = np.append(self.log_total, -np.inf)
        self._update_totals(changed)
        self.candidates = self.candidates.drop(index=number)
        return insertion(self.model, plant, before, self.linkage)

"""One chain's sweeps, and what it has counted."""

from __future__ import annotations

import numpy as np

from ..chain.family_moves import ALL_CHILDREN, DISSOLVE, FULL_SIBS
from ..chain.moves import new_tally, wishes_to_try
from ..chain.options import BURN_IN, PAIRS_ONLY, REQUIRED_ONLY, new_search
from ..chain.problem import Problem, set_pools
from ..chain.state import Model
from ..chain.steps import Steps, advance
from ..model.pedigree import LOST, NONE
from ..model.rates import Rates
from ..parameters import Effort
from ..search.shortlists import lookalikes

_SURE = 0.99
_TALLY_PLACES = 48


class Walker:
    def __init__(self, problem: Problem, model: Model, rates: Rates, effort: Effort, number: int) -> None:
        self.problem, self.effort = problem, effort
        self.chain = problem.chain(model, rates, effort.donors, number, messages=True)
        shortlist = np.full((len(problem.ploidy), effort.shortlist), NONE, np.int32)
        self.search = new_search(model, self.chain, shortlist, effort.close, effort.rows)
        self.random = np.random.default_rng([problem.settings.seed, number])
        self.start_counting()
        self.use(model, rates)

    def start_counting(self) -> None:
        self.tally = new_tally(len(self.problem.ploidy), _TALLY_PLACES)
        self.parents: list[np.ndarray] = []  # after each sweep, as is the next
        self.ploidies: list[np.ndarray] = []  # by node

    def use(self, model: Model, rates: Rates) -> None:
        self.model, self.rates, nodes = model, rates, self.chain.pedigree.nodes
        set_pools(self.chain, rates)
        lost = np.flatnonzero((nodes["kind"] == LOST) & (nodes["children"] > 0))
        self._advance(BURN_IN, Steps(np.concatenate([self.problem.plants, lost])))

    def start(self, families: np.ndarray, order: np.ndarray) -> None:
        """Give the required parents, then these families theirs, then the rest in this order a pair."""
        model, facts = self.model, self.model.prior.facts.copy()
        required = order[facts["required1"][order] != NONE]
        families = families[~np.isin(families[:, 0], required) & (facts["bans"][families[:, 0]] == 0)]
        child, facts["required1"][child], facts["required2"][child] = families.T
        self.model = model._replace(prior=model.prior._replace(facts=facts))
        self._advance(REQUIRED_ONLY, Steps(children=np.concatenate([required, child])))
        self.model = model
        self._advance(PAIRS_ONLY, Steps(children=order))

    def _advance(self, stage: int, steps: Steps) -> None:
        advance(self.model, self.chain, self.search._replace(stage=stage), self.tally, steps)

    def sweep(self, stage: int, children: np.ndarray, families: bool) -> None:
        """Visit these children, then turn links round, then move families."""
        tally, skipped = self.tally, self.tally.visits > 0
        skipped[children] = False  # the others are taken to stay as they were
        tally.mass[skipped] *= (1 + 1 / tally.visits[skipped])[:, None]
        tally.visits[skipped] += 1
        self._advance(stage, Steps(children=self.random.permutation(children)))
        wishes = wishes_to_try(self.search._replace(stage=stage), self.random, children, 0.5)
        self._advance(stage, Steps(wishes=wishes))
        if stage == BURN_IN:  # a child whose lost parent was cut loose may have a second wish
            freed = np.unique(wishes[wishes[:, 1] >= len(skipped), 0])
            self._advance(stage, Steps(wishes=wishes_to_try(self.search, self.random, freed, 1)))
        if families:
            alike = lookalikes(self.problem, self.rates, self.chain, self.effort.compared_parents)
            self.search = self.search._replace(lookalikes=alike)
            self._advance(stage, Steps(families=self._families(stage, children)))
        self.parents.append(self.chain.pedigree.edges["parent"].reshape(-1, 2).copy())
        self.ploidies.append(self.chain.pedigree.nodes["ploidy"].copy())

    def _families(self, stage: int, children: np.ndarray) -> np.ndarray:
        """Moves for the parents and crosses of these children, in random order."""
        nodes, parent = self.chain.pedigree.nodes, self.chain.pedigree.edges["parent"].astype(np.int64)
        moving = np.zeros(len(nodes), bool)
        moving[parent.reshape(-1, 2)[children]] = True
        edges = np.flatnonzero(
            (parent != NONE) & (moving & (nodes["children"] >= self.effort.least_family))[parent]
        )
        _, first, sibs = np.unique(
            parent[edges] * len(nodes) + parent[edges ^ 1], return_index=True, return_counts=True
        )
        cross = edges[first]
        one, other = nodes[parent[cross]], nodes[parent[cross ^ 1]]
        # A lost parent of one family makes up for whatever its mate lacks, so neither can change alone.
        both_lost = (other["kind"] == LOST) & (parent[cross] < parent[cross ^ 1])
        stuck = (one["kind"] == LOST) & (both_lost | ((other["kind"] != LOST) & (one["crosses"] == 1)))
        kinds = {
            FULL_SIBS: cross[(sibs >= self.effort.least_family) & (one["crosses"] > 1)],
            ALL_CHILDREN: edges[np.unique(parent[edges], return_index=True)[1]],
            DISSOLVE: cross[stuck & (sibs > 2) & (stage == BURN_IN)],
        }
        return self.random.permutation(
            np.vstack([np.column_stack([each, 0 * each + kind]) for kind, each in kinds.items()])
        )

    def in_doubt(self) -> np.ndarray:
        """By plant: whether its link has been unsure since counting started, or might turn round."""
        tally, plants = self.tally, len(self.tally.visits)
        best = tally.mass.argmax(axis=1)
        now = np.sort(np.where(self.parents[-1] < plants, self.parents[-1], NONE))
        doubt = tally.mass[np.arange(plants), best] < _SURE * tally.visits
        doubt |= (tally.parents[np.arange(plants), best] != now).any(axis=1)
        wishes = wishes_to_try(self.search, self.random, self.problem.plants, 1)
        doubt[wishes[wishes < plants]] = True
        return doubt

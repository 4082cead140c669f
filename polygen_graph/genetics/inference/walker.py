"""One chain's sweeps, and what it has counted."""

from __future__ import annotations

import numpy as np

from .. import parameters
from ..chain.donors import BURN_IN, LOOKING, PAIRS_ONLY, REQUIRED_ONLY, new_search
from ..chain.family_moves import ALL_CHILDREN, DISSOLVE, FULL_SIBS
from ..chain.moves import new_tally, reversals_to_try
from ..chain.problem import Problem, set_rates
from ..chain.state import Model
from ..chain.steps import Steps, advance
from ..model import sibship
from ..model.pedigree import FOUNDER, LOST, NONE, add_lost_plants
from ..model.rates import Rates
from ..parameters import Effort
from ..search.clusters import Space
from ..search.families import Family, best_cross
from ..search.shortlists import lookalikes

_SURE = 0.99
_TALLY_PLACES = 48
_VISITS_PER_TRIO = 36


class Walker:
    def __init__(self, problem: Problem, model: Model, rates: Rates, effort: Effort, number: int) -> None:
        self.problem, self.effort = problem, effort
        self.chain = problem.chain(model, rates, effort.donors, number, messages=True)
        shortlist = np.full((len(problem.ploidy), effort.shortlist), NONE, np.int32)
        self.search = new_search(model, self.chain, shortlist, effort.close, effort.rows)
        self.random = np.random.default_rng([problem.settings.seed, number])
        self.trios = np.empty((0, 3), np.int64)
        self.orphans = np.zeros(
            len(self.chain.pedigree.nodes)
        )  # by lost parent of two: its first family's size
        self.start_counting()
        self.use(model, rates)

    def start_counting(self) -> None:
        self.tally = new_tally(len(self.problem.ploidy), _TALLY_PLACES)
        self.parents: list[np.ndarray] = []  # after each sweep, as is the next
        self.ploidies: list[np.ndarray] = []  # by node

    def use(self, model: Model, rates: Rates) -> None:
        self.model, self.rates, nodes = model, rates, self.chain.pedigree.nodes
        set_rates(self.chain, rates)
        lost = np.flatnonzero((nodes["kind"] == LOST) & (nodes["children"] > 0))
        self._advance(BURN_IN, Steps(refreshed=np.concatenate([self.problem.plants, lost])))

    def weigh(self, crosses: np.ndarray, children: np.ndarray) -> np.ndarray:
        """A `search.families.Weigh`, before `start`."""
        model, nodes = self.model, self.chain.pedigree.nodes
        out = np.zeros((len(crosses), len(children)))
        if len(model.ssr.error):
            rows = (
                np.ascontiguousarray(each, np.int64)
                for each in (crosses, np.tile(children, (len(crosses), 1)))
            )
            by_ssrs = model._replace(
                witnesses=len(children), snp=model.snp._replace(typed=model.snp.typed & False)
            )
            advance(by_ssrs, self.chain, self.search, self.tally, Steps(crosses=(*rows, out)))
        if self.problem.genes.snps:
            lost = np.zeros(len(model.lost_ploidy), nodes.dtype)
            lost["ploidy"] = np.where(model.lost_ploidy[:, 0], model.lost_ploidy[:, 0], np.arange(len(lost)))
            lost["inbreeding"] = self.rates.lost_inbreeding
            out += sibship.log_ratios(model.snp, nodes, lost, crosses, children).round(2)
        return out * (children != crosses[:, :1]) * (children != crosses[:, 2:])

    def look(self, model: Model, children: np.ndarray) -> np.ndarray:
        """ln of the total weight of each child's options under another model. No link changes."""
        self.chain.exclusion.links[:] = NONE
        search = self.search._replace(stage=LOOKING)
        advance(model, self.chain, search, new_tally(0, 1), Steps(children=children))
        return self.search.log_total[children]

    def start(self, space: Space, families: list[Family], earlier: list[Family], order: np.ndarray) -> None:
        """Give the required parents, then these families theirs, then the rest in this order a pair."""
        crosses = [best_cross(space, self.weigh, family, earlier, self.random) for family in families]
        self._advance(REQUIRED_ONLY, Steps(children=order[self.problem.facts["required1"][order] != NONE]))
        for cross, family in zip(crosses, families, strict=True):
            self._start_family(cross, self.problem.plants[family.members])
        self._advance(PAIRS_ONLY, Steps(children=order))

    def _start_family(self, cross: np.ndarray, members: np.ndarray) -> None:
        """Link those members that have no parents yet, and would close no cycle."""
        pedigree, ploidy = self.chain.pedigree, self.problem.ploidy
        parents, older, line = pedigree.edges["parent"].reshape(-1, 2), cross[::2], set[int]()
        while len(older := np.setdiff1d(older[(older != NONE) & (older < len(ploidy))], list(line))):
            line.update(older.tolist())
            older = parents[older].ravel()
        children = members[(parents[members, 0] == NONE) & ~np.isin(members, list(line))]
        if len(children):
            links = np.column_stack([children, np.tile(cross, (len(children), 1))])
            for column, size in ((1, cross[1]), (3, ploidy[children[0]] - cross[1])):
                if links[0, column] == NONE:
                    lost = self.model.lost_ploidy[size, 0], self.rates.pools[children[0], 0], FOUNDER, NONE
                    links[:, column] = add_lost_plants(pedigree, np.array([lost]))
            self.orphans[links[0, 1::2]] = len(children) * (cross[::2] == NONE).all()
            self._advance(PAIRS_ONLY, Steps(links=links))

    def _advance(self, stage: int, steps: Steps) -> None:
        advance(self.model, self.chain, self.search._replace(stage=stage), self.tally, steps)

    def sweep(self, stage: int, children: np.ndarray, families: bool, space: Space, heat: float) -> None:
        """Visit these children, then turn links round, then move families. `heat` tempers the SSRs."""
        power = heat * parameters.ssr_power(len(self.rates.null))
        self.model = self.model._replace(ssr=self.model.ssr._replace(power=power))
        tally, skipped = self.tally, self.tally.visits > 0
        skipped[children] = False  # the others are taken to stay as they were
        tally.mass[skipped] *= (1 + 1 / tally.visits[skipped])[:, None]
        tally.visits[skipped] += 1
        plants, parents = self.problem.plants, self.chain.pedigree.edges["parent"].reshape(-1, 2)
        self.search.nearest_cross[plants] = space.nearest_crosses(parents[plants])
        self._advance(stage, Steps(children=self.random.permutation(children)))
        reversals = reversals_to_try(self.search._replace(stage=stage), self.random, children, 0.5)
        self._advance(stage, Steps(reversals=self._with_trios(reversals, children)))
        if stage == BURN_IN:  # a child whose lost parent was cut loose may now turn a second link
            freed = np.unique(reversals[reversals[:, 2] >= len(skipped), 0])
            self._advance(stage, Steps(reversals=reversals_to_try(self.search, self.random, freed, 1)))
        if families:
            alike = lookalikes(self.problem, self.rates, self.chain, self.effort.compared_parents)
            self.search = self.search._replace(lookalikes=alike)
            self._advance(stage, Steps(families=self._families(stage, children)))
        self.parents.append(parents.copy())
        self.ploidies.append(self.chain.pedigree.nodes["ploidy"].copy())

    def _with_trios(self, reversals: np.ndarray, children: np.ndarray) -> np.ndarray:
        """Those that turn two links at once are kept, since their result suggests no way back."""
        double = reversals[:, 1] != NONE
        self.trios = np.unique(np.vstack([self.trios, reversals[double]]), axis=0)
        tried = self.random.permutation(self.trios)[: 1 + len(children) // _VISITS_PER_TRIO]
        return self.random.permutation(np.vstack([reversals[~double], tried]))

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
        # Two lost polyploids would give way to one of their children: see `sibship`, which chose them.
        # They stay for as long as their children do.
        first_size = self.orphans[parent[cross]] * (other["kind"] == LOST)
        whole = (first_size > 0) & (sibs >= 0.8 * first_size)
        settled = parent[cross[whole & (one["ploidy"] > 2) & (self.problem.genes.snps > 0)]]
        edges, free = edges[~np.isin(parent[edges], settled)], ~np.isin(parent[cross], settled)
        kinds = {
            FULL_SIBS: cross[(sibs >= self.effort.least_family) & (one["crosses"] > 1) & free],
            ALL_CHILDREN: edges[np.unique(parent[edges], return_index=True)[1]],
            DISSOLVE: cross[stuck & (sibs > 2) & (stage == BURN_IN) & free],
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
        reversals = reversals_to_try(self.search, self.random, self.problem.plants, 1)
        doubt[reversals[(reversals != NONE) & (reversals < plants)]] = True
        return doubt

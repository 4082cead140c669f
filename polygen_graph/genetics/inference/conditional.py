"""Questions to a finished run: the links of one plant, given the rest of the last pedigree."""

from __future__ import annotations

import threading

import numpy as np

from .. import parameters
from ..blocks import Runner
from ..chain.donors import LOOKING, Search, new_search, set_lost
from ..chain.moves import new_tally
from ..chain.problem import Problem
from ..chain.state import Chain, Model, count_child, describe
from ..chain.steps import Steps, advance
from ..compiled import leaf
from ..model import prior
from ..model.pedigree import FOUNDER, NONE, SAMPLED, add_lost_plants
from ..model.rates import Rates
from ..search.shortlists import own_dosages, screen_of, shortlists
from .fit import Fit, renumbered, tallied

_EFFORT = parameters.LOOKING


def restored(
    problem: Problem, rates: Rates, links: np.ndarray, lost: np.ndarray, witnesses: int
) -> tuple[Model, Chain, Search]:
    """A chain with these links and lost plants, both as in `Fit`."""
    plants, model = len(problem.ploidy), problem.model(rates, witnesses)
    chain = problem.chain(model, rates, _EFFORT.donors, messages=True)
    add_lost_plants(chain.pedigree, lost)
    shortlist = np.full((plants, _EFFORT.shortlist), NONE, np.int32)
    search = new_search(model, chain, shortlist, _EFFORT.close, _EFFORT.rows)._replace(stage=LOOKING)
    if witnesses:
        links = links.astype(np.int64)
        links[:, 1::2] = renumbered(links[:, 1::2], plants)
        advance(model, chain, search, new_tally(0, 1), Steps(refreshed=problem.plants, links=links))
    return model, chain, search


class Conditional:
    """Threads may share it."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        self.rates, self.lock = fit.rates, threading.Lock()
        model, self.chain, self.search = restored(
            problem, fit.rates, fit.last, fit.last_lost, _EFFORT.witnesses
        )
        self.screen = screen_of(problem, model, fit.rates, self.chain)

    def _shortlists(self, problem: Problem, model: Model, children: np.ndarray) -> np.ndarray:
        genes, guest = problem.genes, np.array([len(problem.ploidy) - 1])
        screen = self.screen._replace(
            ploidy=problem.ploidy,
            latest=problem.facts["year_max"].astype(np.float32),
            cell=genes.cell,
            alleles=genes.alleles,
            own_dosage=np.vstack(
                [self.screen.own_dosage[:-1], own_dosages(problem, self.rates, self.chain, guest)]
            ),
        )
        return shortlists(screen, model, self.chain, _EFFORT, children, Runner())[0]

    def _model(self, problem: Problem) -> Model:
        """The problem may have other decisions, and a guest."""
        model, guest = problem.model(self.rates, _EFFORT.witnesses), len(problem.ploidy) - 1
        self.chain.pedigree.nodes["ploidy"][guest] = problem.ploidy[guest]
        self.chain.exclusion.links[:] = NONE
        advance(model, self.chain, self.search, new_tally(0, 1), Steps(refreshed=np.array([guest])))
        return model

    def nearest(self, problem: Problem, plant: int) -> np.ndarray:
        """Those that could be its parents, and so its offspring too."""
        with self.lock:
            found = self._shortlists(problem, self._model(problem), np.array([plant]))[0]
        return found[found != NONE].astype(np.int64)

    def links(
        self, problem: Problem, children: np.ndarray, candidate: int = NONE
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their links, the links' chances, and ln of each child's total. All weigh the `candidate`."""
        tally, children = new_tally(len(problem.ploidy), 32), children.astype(np.int64)
        with self.lock:
            model = self._model(problem)
            found = self._shortlists(problem, model, children)
            self.search.shortlist[children] = np.column_stack([np.full(len(found), candidate), found[:, :-1]])
            advance(model, self.chain, self.search, tally, Steps(children=children))
            log_total = self.search.log_total[children]
        return *tallied(tally.parents[children], tally.mass[children], children), log_total

    def log_prior_factors(self, problem: Problem, link: np.ndarray) -> np.ndarray:
        """ln of what a link owes to its parents' other children, to the years and to the records."""
        with self.lock:
            _prior_factors(problem.model(self.rates), self.chain, *link.tolist(), out := np.zeros(12))
        return out[:3]


@leaf
def _prior_factors(model: Model, chain: Chain, child: int, one: int, other: int, out: np.ndarray) -> None:
    pedigree, pair, shared = chain.pedigree, chain.pair, out[3:]
    mother, father = pedigree.edges[2 * child].parent, pedigree.edges[2 * child + 1].parent
    if mother != NONE:
        count_child(model.prior, pedigree, child, mother, father, -1)
    prior.log_new_cross(model.prior, pedigree, shared)
    for side, parent in enumerate((one, other)):
        if parent == NONE:
            set_lost(
                pedigree, pair[side], pedigree.nodes[one].ploidy, FOUNDER, NONE, pedigree.nodes[one].pool
            )
        else:
            describe(pedigree.nodes, parent, pedigree.nodes[parent].ploidy // 2, pair[side])
            out[1] += prior.log_dated(model.prior, pedigree.nodes, child, parent)
            out[2] += prior.log_recorded(model.prior, child, parent)
        pair[side].log_use = prior.log_use(model.prior, pedigree, pair[side])
    out[0] = prior.log_cross(model.prior, pedigree, shared, pair[0], pair[1], False)
    for donor in pair:  # the same parents, were this their first child
        if donor.kind == SAMPLED:
            donor.node, donor.log_use = (
                len(pedigree.edges) // 2 - 1 if one == other else NONE,
                np.log(model.prior.favor[0]),
            )
    out[0] -= prior.log_cross(model.prior, pedigree, shared, pair[0], pair[1], False)
    if mother != NONE:
        count_child(model.prior, pedigree, child, mother, father, 1)

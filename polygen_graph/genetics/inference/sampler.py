"""A run of the sampler: find candidates, let the chains settle while the rates are learnt, then count."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import parameters
from ..blocks import Runner, on_threads
from ..chain.donors import BURN_IN, SAMPLING
from ..chain.problem import Problem
from ..learning import markers
from ..learning.arrays import first_array_rates, learn_arrays
from ..learning.pools import learn_pools
from ..learning.prior import learn_prior
from ..model.rates import Rates
from ..parameters import Effort
from ..search.clusters import Space
from ..search.families import big_families
from ..search.shortlists import screen_of, shortlists
from .walker import Walker


class Run:
    """Its chains share the rates, which each teaches in turn. Rates that are given are kept."""

    def __init__(
        self, problem: Problem, runner: Runner, effort: Effort | None = None, rates: Rates | None = None
    ) -> None:
        self.problem, self.runner, self.learns = problem, runner, rates is None
        self.effort = effort or parameters.effort(len(problem.plants), *problem.genes.workload())
        self.random = np.random.default_rng([problem.settings.seed, 2**16])
        self.rates = rates or first_array_rates(problem, self.random)
        start = partial(
            Walker, problem, problem.model(self.rates, self.effort.witnesses), self.rates, self.effort
        )
        self.walkers = [start(0), *on_threads(start, list(range(1, self.effort.chains)))]
        order = problem.plants[np.argsort(-self._find_candidates(problem.plants), kind="stable")]
        self.space = Space(problem, self.rates, self.walkers[0].chain)
        self._each(
            Walker.start, self.space, big_families(self.space, self.walkers[0].weigh, self.random), order
        )
        self._settle()
        self._count()

    def _each(self, work: Callable[..., None], *arguments: object) -> None:
        list(on_threads(lambda walker: work(walker, *arguments), self.walkers))

    def _find_candidates(self, children: np.ndarray) -> np.ndarray:
        first = self.walkers[0]
        screen = screen_of(self.problem, first.model, self.rates, first.chain)
        found, log_gain = shortlists(screen, first.model, first.chain, self.effort, children, self.runner)
        for walker in self.walkers:
            walker.search.shortlist[children] = found
        return log_gain

    def _sweep(self, stage: int, number: int, everyone: bool, families: bool) -> None:
        plants, effort = self.problem.plants, self.effort
        self.runner.report("Sampling pedigrees", number, effort.burn_in + effort.sweeps)
        if not everyone:
            plants = plants[np.any([walker.in_doubt() for walker in self.walkers], axis=0)[plants]]
        self._each(Walker.sweep, stage, plants, families, self.space)

    def _settle(self) -> None:
        effort, plants = self.effort, self.problem.plants
        halves = markers.subgenomes(self.problem) if self.learns else None
        for number in range(effort.burn_in):
            thorough = number == 1 or number == effort.burn_in // 2 + 1 > 2
            if self.learns and (thorough or (number - 1) % effort.learn_every == 0):
                teacher = self.walkers[number // effort.learn_every % effort.chains]
                self._learn(teacher, number, halves if thorough else None)
            if number == effort.burn_in // 3 + 1:
                crowded = self.walkers[0].chain.pedigree.nodes["children"][plants] >= effort.shortlist / 2
                self._find_candidates(plants[crowded | effort.rescreen])
            if everyone := number == 0 or (number - 1) % effort.sure_every == 0:
                self._each(Walker.start_counting)
            self._sweep(
                BURN_IN, number, everyone, number > 0 and (number - 1) % (effort.family_every // 2) == 0
            )

    def _learn(self, teacher: Walker, number: int, halves: np.ndarray | None) -> None:
        """Given a disomic genome's `halves` to try, also the number of pools, the meiosis and the nulls."""
        problem, rates, random = self.problem, self.rates, self.random
        links = markers.links_of(problem, teacher.chain.pedigree)
        rates = learn_arrays(problem, rates, links)
        if number:  # before that, no child has a lone parent
            rates = learn_prior(problem, rates, teacher.chain.pedigree, teacher.search.log_support)
        rates = learn_pools(problem, rates, teacher.chain, random, anew=halves is not None)
        if halves is not None:
            rates = markers.learn_meiosis(problem, rates, links, halves, random)
            rates = markers.learn_nulls(problem, rates, links, random)
        self.rates = markers.learn_errors(problem, rates, links, random) if number else rates
        self._each(Walker.use, problem.model(self.rates, self.effort.witnesses), self.rates)

    def _count(self) -> None:
        effort = self.effort
        self._each(Walker.start_counting)
        for number in range(effort.sweeps):
            families = number % effort.family_every == 1
            self._sweep(SAMPLING, effort.burn_in + number, number % effort.sure_every == 0, families)

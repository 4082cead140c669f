"""A run of the sampler: find candidates, let the chains settle while the rates are learnt, then count."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from .. import parameters
from ..blocks import Runner, on_threads
from ..chain.donors import BURN_IN, SAMPLING
from ..chain.problem import Problem
from ..learning import breeding, lesson, linkage, samples
from ..learning.cross_types import learn_backcrosses
from ..learning.pools import learn_pools
from ..learning.prior import learn_prior, with_families
from ..model.pedigree import NONE
from ..model.rates import Rates
from ..parameters import Effort
from ..search.clusters import Space
from ..search.families import Family, as_bred_and_as_orphans, big_families, links_of_families, paired_families
from ..search.shortlists import Candidates, screen_of, shortlists
from .walker import Walker


class Run:
    """Its chains share the rates, which each teaches in turn. Rates that are given are kept."""

    def __init__(
        self, problem: Problem, runner: Runner, effort: Effort | None = None, rates: Rates | None = None
    ) -> None:
        self.problem, self.runner, self.learns = problem, runner, rates is None
        self.effort = effort or parameters.effort(len(problem.plants), *problem.genes.workload())
        self.random = np.random.default_rng([problem.settings.seed, 2**16])
        self.rates = rates or lesson.before_any_link(problem)
        # Under a laboratory's unknown faults no link might fit, and none would then teach what they are.
        lenient = lesson.lenient(problem, self.rates) if self.learns and problem.genes.snps else []
        first = lenient[0] if lenient else self.rates
        start = partial(Walker, problem, problem.model(first, self.effort.witnesses), first, self.effort)
        self.walkers = [start(0), *on_threads(start, list(range(1, self.effort.chains)))]
        self.space = Space(problem, first, self.walkers[0].chain)
        guessed = paired_families(self.space, self.random) if lenient else []
        if lenient:
            self._learn_from_guesses(lenient, guessed)
            self.space = Space(problem, self.rates, self.walkers[0].chain)
        order = problem.plants[np.argsort(-self._find_candidates(problem.plants), kind="stable")]
        families = big_families(self.space, self.walkers[0].weigh, self.random)
        if self.learns and families:
            self._use(with_families(problem, self.rates, [len(family.members) for family in families]))
        self._each(Walker.start, self.space, families, guessed, order)
        self._settle()
        self._count()
        if self.learns:
            last = lesson.links_of(problem, self.walkers[0].chain.pedigree)
            self.rates = learn_backcrosses(problem, self.rates, last)

    def _each(self, work: Callable[..., None], *arguments: object) -> None:
        list(on_threads(lambda walker: work(walker, *arguments), self.walkers))

    def _use(self, rates: Rates) -> None:
        self.rates = rates
        self._each(Walker.use, self.problem.model(rates, self.effort.witnesses), rates)

    def _candidates(self, children: np.ndarray) -> Candidates:
        first = self.walkers[0]
        screen = screen_of(self.problem, first.model, first.rates, first.chain)
        return shortlists(screen, first.model, first.chain, self.effort, children, self.runner)

    def _learn_from_guesses(self, lenient: list[Rates], families: list[Family]) -> None:
        """Under those of the `lenient` rates that explain some plants best."""
        problem, walker = self.problem, self.walkers[0]
        of_families = links_of_families(self.space, families)
        self.rates = linkage.learn_power(problem, self.rates, of_families)
        lenient = [replace(each, power=self.rates.power, segments=self.rates.segments) for each in lenient]
        children = np.sort(self.random.permutation(problem.plants)[: parameters.LINKS_TO_LEARN])
        found, support = [], []
        for rates in (self.rates, *lenient):
            walker.use(problem.model(rates, self.effort.witnesses), rates)
            support.append([as_bred_and_as_orphans(self.space, walker.weigh, each) for each in families])
            if rates is not self.rates:
                found.append(self._candidates(np.setdiff1d(children, of_families[:, 0])))
        # Two sibs pass for their family's parents if errors are many, and would teach that they are.
        bred, orphans = np.reshape(support, (len(support), -1, 2)).max(axis=0).T
        of_families = links_of_families(self.space, list(compress(families, bred > orphans)))
        best = int(np.argmax([each.log_gain.sum().round(2) for each in found]))
        guessed = found[best].guessed
        error = self.rates.typing.error
        rates = replace(lenient[best], typing=replace(lenient[best].typing, error=error))
        self._use(
            lesson.first_lesson(problem, rates, guessed, of_families[np.isin(of_families[:, 0], children)])
        )

    def _find_candidates(self, children: np.ndarray) -> np.ndarray:
        found = self._candidates(children)
        for walker in self.walkers:
            walker.search.shortlist[children] = found.shortlist
        return found.log_gain

    def _sweep(self, stage: int, number: int, everyone: bool, families: bool) -> None:
        plants, effort = self.problem.plants, self.effort
        self.runner.report("Sampling pedigrees", number, effort.burn_in + effort.sweeps)
        if not everyone:
            plants = plants[np.any([walker.in_doubt() for walker in self.walkers], axis=0)[plants]]
        heat = np.interp(number, [0, effort.burn_in * 2 // 3], [parameters.FIRST_HEAT, 1])
        self._each(Walker.sweep, stage, plants, families, self.space, float(heat))

    def _settle(self) -> None:
        effort, plants = self.effort, self.problem.plants
        for number in range(effort.burn_in):
            thorough = number == 1 or number == effort.burn_in // 2 + 1 > 2
            if self.learns and (thorough or (number - 1) % effort.learn_every == 0):
                teacher = self.walkers[number // effort.learn_every % effort.chains]
                self._learn(teacher, number, thorough)
            if number == effort.burn_in // 3 + 1:
                spoilt = self.learns and self._find_spoilt_samples()
                crowded = self.walkers[0].chain.pedigree.nodes["children"][plants] >= effort.shortlist / 2
                self._find_candidates(plants[crowded | effort.rescreen | spoilt])
            if everyone := number == 0 or (number - 1) % effort.sure_every == 0:
                self._each(Walker.start_counting)
            self._sweep(
                BURN_IN, number, everyone, number > 0 and (number - 1) % (effort.family_every // 2) == 0
            )

    def _learn(self, teacher: Walker, number: int, thorough: bool) -> None:
        """When `thorough`, also the number of pools, the meiosis, the nulls and how SNPs were typed."""
        problem, rates, random = self.problem, self.rates, self.random
        links = lesson.links_of(problem, teacher.chain.pedigree)
        if number:  # before that, no child has a lone parent
            rates = learn_prior(problem, rates, teacher.chain.pedigree, teacher.search.log_support)
        rates = learn_pools(problem, rates, teacher.chain, random, anew=thorough)
        if thorough and problem.genes.snps:
            rates = lesson.learn_snps(problem, rates, links, random)
        if thorough:
            rates = lesson.learn_pairing(problem, rates, links, random, self.disomic)
        if number and len(rates.null):
            rates = lesson.learn_ssrs(problem, rates, links, random, nulls=thorough)
        if number:
            rates = breeding.learn_inbreeding(problem, rates, links)
        self._use(rates)

    def _find_spoilt_samples(self) -> bool:
        """Among the plants without any link, which may be so because their samples failed or are mixed."""
        problem, walker = self.problem, self.walkers[0]
        suspects = samples.suspects(problem, self.rates, walker.chain.pedigree, self.random)
        if not len(suspects):
            return False
        trials = samples.trials(self.rates, suspects)
        models = [problem.model(trial, self.effort.witnesses) for trial in trials]
        screen = screen_of(problem, models[samples.NOISY], self.rates, walker.chain)
        found = shortlists(screen, models[samples.NOISY], walker.chain, self.effort, suspects, Runner())
        before, half = walker.search.shortlist[suspects], self.effort.shortlist // 2
        walker.search.shortlist[suspects] = np.hstack([found.shortlist[:, :half], before[:, :-half]])
        log_totals = [walker.look(model, suspects) for model in models]
        walker.search.shortlist[suspects] = before
        paired = found.guessed[:, 2] != NONE
        self._use(samples.learn_samples(problem, trials, suspects, np.transpose(log_totals), paired))
        return bool(self.rates.typing.noise.any() or self.rates.typing.blend.any())

    @cached_property
    def disomic(self) -> Rates | None:
        return breeding.if_disomic(self.problem, self.rates)

    def _count(self) -> None:
        effort = self.effort
        self._each(Walker.start_counting)
        for number in range(effort.sweeps):
            families = number % effort.family_every == 1
            self._sweep(SAMPLING, effort.burn_in + number, number % effort.sure_every == 0, families)

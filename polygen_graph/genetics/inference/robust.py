"""The robust model: whole pedigrees are sampled once, and every question is put to what that left."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...linkage import Decision, Settings
from ...population import Population
from ..blocks import Runner
from ..chain import evidence, mismatches
from ..chain.problem import Problem
from ..data import clones
from ..data.decisions import Constraints
from ..data.dosages import Dosages, null_copies, possible_dosages
from ..data.hidden_ploidy import as_tetraploids, hides_tetraploids
from ..data.profiles import Profiles, encode, with_guest
from ..data.sample import Sample
from ..learning.cross_types import cross_types
from ..learning.lesson import before_any_link
from ..model.facts import recorded
from ..model.genes import Genes
from ..model.pedigree import NONE
from ..model.rates import Rates
from ..roster import Found, MarkerEvidence, Roster
from . import findings
from .conditional import Conditional
from .fit import FIRST_LOST, LISTED, Fit, blank_fit, fit_of, limits_of, renumbered, stored_fit, stored_values
from .virtual_links import Ties, with_virtual

_ENOUGH_LEFT = 0.2  # of a child's ν after a decision, for the rest of its links to share it
_MOST_NARROWED = 300  # SNPs with unknown dosages that the dosage check follows


class Robust(Roster):
    exact, mismatch_note = False, "Each mismatch needs a typing error."

    def __init__(
        self,
        population: Population,
        settings: Settings,
        decisions: Sequence[Decision] = (),
        fit: Fit | bytes = b"",
        runner: Runner | None = None,
    ) -> None:
        """A `fit` of the same real plants and settings spares the sampling."""
        separate = Sample.of(_as_scored(population))
        if hides_tetraploids(separate):
            separate = as_tetraploids(separate)
        digest = _digest(separate, settings)
        stored = vars(fit) if isinstance(fit, Fit) else stored_values(fit)
        if known := stored.get("digest") == digest:
            representative = np.arange(len(separate))
            representative[: len(stored["representative"])] = stored["representative"]
        else:
            representative = clones.find_representatives(separate, settings)
        sample = clones.with_clones(separate, representative)
        fixed = recorded(sample) if settings.records == "fixed" else ()
        super().__init__(population, settings, decisions, sample.profiles, sample.representative, fixed)
        self.problem = Problem(Genes(sample), settings, self.constraints)
        if known:
            fit = fit if isinstance(fit, Fit) else stored_fit(self.problem, stored)
        elif len(sample.plants):
            from .sampler import Run  # slow to import, and a stored fit does without

            fit = fit_of(self.problem, Run(self.problem, runner or Runner()), digest)
        else:
            fit = blank_fit(self.problem, self.problem.first_rates, digest)
        fit = fit.for_plants(len(sample))
        self.fit, self.rates, self._shared = fit, fit.rates, dict[str, Conditional]()
        notes = population.plants.loc[population.plants["virtual"], "inference"]
        self.virtual = {self.number[plant]: Ties.of(note, self.number) for plant, note in notes.items()}

    @classmethod
    def unlearnt(cls, population: Population, min_gap: int) -> Robust:
        """With the usual rates, no duplicates joined and nothing sampled: enough to weigh given links."""
        sample, settings = Sample.of(population), Settings(min_gap=min_gap, strict_years=True)
        problem = Problem(Genes(sample), settings)
        rates = before_any_link(problem)
        return cls(population, settings, fit=blank_fit(problem, rates, _digest(sample, settings)))

    def with_rates(self, rates: Rates) -> Robust:
        other = copy(self)
        other.rates, other.separate = rates, self.separate
        return other

    def with_plants(self, virtual: Population) -> Robust:
        real = replace(self.fit, representative=self.representative[~self.profiles.virtual])
        return Robust(self.population.plus(virtual), self.settings, self.decisions, real)

    def with_decisions(self, decisions: Sequence[Decision]) -> Self:
        other = super().with_decisions(decisions)
        other.problem = self.problem.limited(other.constraints)
        return other

    @property
    def conditional(self) -> Conditional:
        if not self._shared:
            self._shared["conditional"] = Conditional(self.problem, self.fit)
        return self._shared["conditional"]

    @cached_property
    def separate(self) -> Problem:
        """With each plant's own cells, rather than its clone's."""
        sample = self.problem.sample
        return (
            Problem(Genes(sample.separate or sample), replace(self.settings, records="ignore"))
            if self.clones
            else self.problem
        )

    def stored(self) -> bytes:
        return replace(self.fit, representative=self.representative[~self.profiles.virtual]).to_bytes()

    def find(self, children: np.ndarray, runner: Runner) -> Found:
        """The sampled links that the decisions leave. Where they leave little, the child is weighed anew."""
        fit, size, typed = self.fit, len(self.profiles), children[self.profiles.typed[children] > 0]
        kept = np.isin(fit.links[:, 0], typed)
        before = np.bincount(fit.links[kept, 0], fit.nu[kept], size)
        kept[kept] = self.constraints.allow(fit.links[kept])
        left = np.bincount(fit.links[kept, 0], fit.nu[kept], size) / before.clip(1e-9)
        for child, (confirmed, bans) in fit.limits.items():
            now = limits_of(self.problem, int(child))
            left[int(child)] *= all(each in now[0] for each in confirmed) and all(
                each in now[1] for each in bans
            )
        both_known = [child for child, parents in self.constraints.confirmed.items() if len(parents) == 2]
        given = [plant for plant, ties in self.virtual.items() if ties.parents is not None]
        anew = np.setdiff1d(typed[left[typed] < _ENOUGH_LEFT], both_known + given)
        kept &= ~np.isin(fit.links[:, 0], anew)
        links, nu = fit.links[kept], fit.nu[kept] / left[fit.links[kept, 0]].clip(_ENOUGH_LEFT)
        if len(anew):
            more, chance, _ = self.conditional.links(self._without_own_offspring(), anew)
            links, nu = np.vstack([links, more[chance >= LISTED]]), np.append(nu, chance[chance >= LISTED])
        links, nu = with_virtual(links, nu, children, self.virtual, self.constraints)
        nu = nu * fit.check.trust[links[:, 0]]
        return Found(children, links, nu.clip(max=1), np.bincount(links[:, 0], minlength=size))

    def _without_own_offspring(self) -> Problem:
        """A virtual plant comes neither from its offspring, nor from the lost parent that it stands for."""
        last, bans = self.fit.last, {}
        for virtual, (chances, *_) in self.virtual.items():
            parents = last[np.isin(last[:, 0], list(chances))][:, [1, 3]]
            lost, children = np.unique(parents[parents <= FIRST_LOST], return_counts=True)
            itself = renumbered(lost[2 * children > len(chances)], len(self.problem.ploidy))
            bans[virtual] = {(node, NONE) for node in (*chances, *itself.tolist())}
        return self.problem.limited(Constraints(self.constraints.confirmed, self.constraints.banned | bans))

    def evidence(self, links: np.ndarray) -> MarkerEvidence:
        problem, rates, sample = self.separate, self.rates, self.problem.sample
        sized, _ = mismatches.marker_counts(problem, rates, links)
        alone = evidence.each_alone(problem, sized)
        marks = np.zeros((3, len(links), 2, len(self.population.marker_table)), bool)
        for out, some in zip(marks, (sized, *alone), strict=True):
            out[..., sample.columns] = mismatches.ssr_marks(problem, rates, some)
            out[..., sample.snps.columns] = sample.snps.unpacked(mismatches.snp_marks(problem, rates, some))
        terms, likelihood = evidence.terms(problem, rates, sized), np.full(marks[0, :, 0].shape, np.nan)
        sampled = np.concatenate([sample.columns, sample.snps.columns[sample.first_snps]])
        likelihood[:, sampled] = terms.ratio[:, : len(sampled)]
        fits = np.isin(np.arange(len(links)), evidence.with_sizes(problem, rates, links)[1])
        log_likelihood = evidence.log_ratios(rates, terms.ratio) + evidence.log_exclusions(
            problem, rates, sized
        )
        return MarkerEvidence(
            likelihood, log_likelihood, marks[0, :, 0], marks[0, :, 1], marks[1:, :, 1], fits
        )

    def odds_of_parents(self, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(side, links): ln of the odds of each parent over a stranger, and of its best stand-in over it."""
        problem, rates = self.separate, self.rates
        sized = mismatches.marker_counts(problem, rates, links)[0]
        own, support, rival = evidence.terms(problem, rates, sized), *np.zeros((2, 2, len(links)))
        log_ratio, together = (
            evidence.log_ratios(rates, own.ratio),
            evidence.log_exclusions(problem, rates, sized),
        )
        alone = evidence.each_alone(problem, sized)
        factors = [evidence.log_exclusions(problem, rates, each) for each in alone]
        for side in range(2):
            without = evidence.terms(problem, rates, alone[1 - side]).ratio
            support[side] = log_ratio - evidence.log_ratios(rates, without)
            relative = evidence.log_ratios(rates, (own.ratio + without) / 2) - log_ratio
            array = factors[side] + together * (sized[:, 2] != NONE) * (
                factors[1 - side] >= np.minimum(factors[side], 0)
            )
            rival[side] = np.maximum(-support[side], relative) - array
        return support, rival

    def marker_counts(self, links: np.ndarray) -> np.ndarray:
        return mismatches.marker_counts(self.problem, self.rates, links)[1]

    def marker_figures(self, links: np.ndarray) -> dict[str, Any]:
        return findings.marker_figures(self.problem, self.rates, links)

    def obstacle(self, link: np.ndarray) -> str:
        name, facts, (child, *parents) = self.profiles.label, self.problem.facts, link[link >= 0]
        for parent in parents:
            if parent in self.virtual and child not in self.virtual[parent].children:
                return f"{name(parent)} is virtual, and a candidate only for those it was rebuilt from."
            if 0 < facts["generation"][child] <= facts["generation"][parent]:
                return f"{name(parent)} is not of an earlier generation than {name(child)}."
        if len(parents) == 2 and facts["sex"][parents].prod() > 0:
            return "A cross takes a female and a male, and these are of one sex."
        selfed = len(parents) == 2 and parents[0] == parents[1]
        return (
            "Selfing is not considered (see --selfing)." if selfed and self.settings.selfing is False else ""
        )

    def faint_nu(self, link: np.ndarray) -> float:
        child, parents = link[:1], link[1:][link[1:] >= 0].tolist()
        if self.profiles.virtual[parents].any():
            return 0.0
        problem, forced = self._without_own_offspring(), Constraints()
        forced.confirmed[link[0]] = parents
        if len(parents) < 2:  # then its likely partners, or parents, must give way
            rivals = self.conditional.nearest(problem, link[0]).tolist()
            forced.banned[link[0]] = {(rival, parents[0] if parents else NONE) for rival in rivals}
        links, chance, within = self.conditional.links(problem.limited(forced), child)
        share = chance[(np.sort(links[:, 1:]) == np.sort(link[1:])).all(axis=1)].sum()
        return float(
            min(share * np.exp(min(within[0] - self.conditional.links(problem, child)[2][0], 0)), LISTED)
        )

    def log_prior_factors(self, link: np.ndarray) -> dict[str, float]:
        if (
            link[1] == NONE
            or self.profiles.virtual[link[link >= 0]].any()
            or not self.profiles.typed[link[link >= 0]].all()
        ):
            return {}
        factors = self.conditional.log_prior_factors(self.problem, link)
        return {
            name: float(each)
            for name, each in zip(("family", "years", "records"), factors, strict=True)
            if np.isfinite(each)
        }

    def dosages(self) -> tuple[Profiles, Dosages, float, float]:
        sample, genes = self.problem.sample, self.problem.genes
        cells = genes.snp_cells
        vague = ((cells.least < cells.most) & genes.snp_typed & ~cells.reads.any(axis=1))[:, 0]
        snps = sample.snps.columns[sample.first_snps[vague.any(axis=0)[: genes.snps]][:_MOST_NARROWED]]
        columns = np.union1d(sample.columns, snps)
        profiles = clones.merged(with_guest(encode(sample.population, columns)), self.representative)
        dosages, has_null = (
            possible_dosages(profiles, nulls=True),
            np.isin(columns, sample.columns[self.rates.null > 0]),
        )
        dosages = dosages.only(
            (null_copies(profiles, dosages) == 0) | has_null[profiles.phenotype_marker[dosages.phenotype]]
        )
        usable = np.bincount(dosages.phenotype, minlength=len(profiles.phenotype_marker) + 1) > 0
        phenotype = np.where(
            usable[profiles.phenotype] & ~profiles.virtual[:, None], profiles.phenotype, NONE
        )
        return (
            replace(profiles, phenotype=phenotype),
            dosages,
            self.rates.unreduced,
            self.rates.double_reduction,
        )

    def sibs_by_lost_parents(self) -> np.ndarray:
        sibs = self.fit.full_sibs.copy()
        sibs[:, 2] *= self.fit.check.trust[sibs[:, 1].astype(int)]
        return sibs[sibs[:, 2] > 0.5]

    def breeding(self, links: np.ndarray) -> np.ndarray:
        return cross_types(self.problem, self.rates, links)

    def estimates(self) -> dict[str, Any]:
        return findings.estimates(self.problem, self.fit)


def _as_scored(population: Population) -> Population:
    """A rebuilt ancestor is scored on the copies that are nearly certain, not on its likeliest genotype."""
    notes = population.plants.loc[population.plants["virtual"], "inference"].dropna()
    cells: dict[tuple[str, str], str] = {}
    for plant, note in notes.items():
        scored = note.get("scored_as", {})  # by marker; release 0.1 listed every cell
        cells |= {
            (plant, marker): text
            for marker, text in (
                scored.items() if isinstance(scored, dict) else zip(population.markers, scored, strict=False)
            )
        }
    return population.with_cells(cells) if cells else population


def _digest(sample: Sample, settings: Settings) -> str:
    """Of all that decides what the numbers in a fit stand for."""
    profiles, real = sample.profiles, ~sample.profiles.virtual
    sampled = {name: value for name, value in asdict(settings).items() if name not in ("max_links", "pi_min")}
    digest = hashlib.sha256(
        repr((sampled, profiles.ids[real].tolist(), profiles.alleles, sample.population.clones)).encode()
    )
    for values in (
        profiles.ploidy[real],
        profiles.typed[real],
        sample.columns,
        sample.snps.columns,
        sample.first_snps,
    ):
        digest.update(values.astype(np.int64).tobytes())
    return digest.hexdigest()

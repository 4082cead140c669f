"""The paper's posterior: ν = δ / Δ over the pairs that are compatible at every marker."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError
from ...linkage import Decision, Settings
from ...population import MAX_LISTED_PLOIDY, Population
from ..blocks import Runner, Task, joined
from ..data.clones import curated, merged
from ..data.dosages import Dosages
from ..data.profiles import Profiles, encode
from ..roster import Found, MarkerEvidence, Roster
from .gametes import tabulate
from .likelihood import marker_terms
from .pairs import search
from .screen import Carriers, carriers, possible_parents
from .tally import Rules

MAX_WEIGHTS = 3_000_000


class Paper(Roster):
    exact, mismatch_note = True, "The paper's model allows no mismatch."

    def __init__(
        self, population: Population, settings: Settings, decisions: Sequence[Decision] = ()
    ) -> None:
        profiles = encode(population)
        if len(high := np.flatnonzero(profiles.ploidy > MAX_LISTED_PLOIDY)):
            raise InputError(
                f"The paper's model lists every genotype, which it can do up to {MAX_LISTED_PLOIDY}x, "
                f"and {profiles.label(high[0])} is {profiles.ploidy[high[0]]}x. Use the robust model."
            )
        representative = curated(profiles, population.clones)
        profiles = merged(profiles, representative)
        super().__init__(population, settings, decisions, profiles, representative)
        self.gametes = tabulate(profiles, settings, self.plants, self.real)

    def with_plants(self, virtual: Population) -> Paper:
        return Paper(self.population.plus(virtual), self.settings, self.decisions)

    @cached_property
    def carriers(self) -> Carriers:
        return carriers(self.profiles, self.gametes)

    def rules(self) -> Rules:
        required, start, banned = self.constraints.as_arrays(len(self.profiles))
        return Rules(self.profiles.year_max - self.settings.min_gap, required[:, 0].copy(), start, banned)

    def task(self, keep: int, trial: np.ndarray | None = None) -> Task:
        trial = np.zeros(len(self.profiles), bool) if trial is None else trial
        return Task(
            search, (self.gametes.offers, self.gametes.needs, self.carriers, self.rules(), trial, keep)
        )

    def find(self, children: np.ndarray, runner: Runner) -> Found:
        settings, blocks, weights, typed = self.settings, [], 0, children[self.profiles.typed[children] > 0]
        keep = max(settings.max_links + 1, int(1 / settings.pi_min) + 1 if settings.pi_min else 0)
        for rows, weight_rows, totals in runner.run("Scoring", self.task(min(keep, 1_000_000)), typed):
            blocks.append((rows, weight_rows[:0] if settings.pi_min else weight_rows, totals))
            if (weights := weights + len(blocks[-1][1])) > MAX_WEIGHTS:
                raise InputError(
                    f"These markers leave more than {MAX_WEIGHTS:,} possible parent-child links, the limit. "
                    "Add markers, give --pi-min 0.01, or use the robust model."
                )
        rows, weight_rows, totals = joined(blocks)
        links = np.column_stack([rows[:, 0], np.sort(rows[:, 1:3])]).astype(int)
        counts = np.zeros(len(self.profiles), int)
        counts[typed] = totals[:, 2]
        nu = np.exp(rows[:, 3] - totals[np.searchsorted(typed, links[:, 0]), 1])
        return Found(children, links, nu, counts, weight_rows)

    def log_totals(self, children: np.ndarray) -> np.ndarray:
        """ln Δ of each child."""
        return joined(Runner().run("", self.task(1), children))[2][:, 1]

    def compatible(self, children: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        """Rows of a child and a plant old enough to be its parent, with a gamete for it at every marker."""
        offers, bits = self.gametes.offers, self.carriers
        if among is not None:
            wanted = np.zeros(64 * bits.of_allele.shape[1], bool)
            wanted[: len(offers.plant)] = np.isin(offers.plant, among)
            bits = bits._replace(
                of_allele=bits.of_allele & np.packbits(wanted, bitorder="little").view(np.uint64)
            )
        arguments = (offers, self.gametes.needs, bits, self.rules())
        return joined(Runner().run("", Task(possible_parents, arguments), children))[0]

    def evidence(self, links: np.ndarray) -> MarkerEvidence:
        offers, needs = self.gametes.offers, self.gametes.needs
        links = np.append(self.representative, -1)[links]
        donors = np.append(offers.donor_of.max(axis=1, initial=-1), -1)[links[:, 1:]]
        terms = marker_terms(offers, needs, np.column_stack([links[:, 0], donors]))
        typed = np.vstack([needs.phenotype >= 0, np.ones(terms.shape[2], bool)])[links]
        mismatched = typed[:, 0] & (terms.min(axis=0) == 0)
        compared = mismatched | (typed.all(axis=1) & (links[:, 1:2] >= 0))
        stranger = offers.pool_sizes.any(axis=0) | np.isin(np.arange(offers.pool_sizes.shape[1]), (1, 2))
        sizes = np.vstack([offers.pool_sizes[offers.pool] > 0, stranger])[donors]
        fits = [
            np.convolve(*both)[self.profiles.ploidy[child]]
            for child, both in zip(links[:, 0], sizes, strict=True)
        ]
        with np.errstate(divide="ignore"):
            log_likelihood = np.log(terms[0]).sum(axis=1)
        return MarkerEvidence(
            terms[0], log_likelihood, compared, mismatched, terms[1:] == 0, np.array(fits, bool)
        )

    def marker_counts(self, links: np.ndarray) -> np.ndarray:
        """Only a confirmed link can mismatch."""
        typed, counts = np.packbits(self.gametes.needs.phenotype >= 0, axis=1), np.zeros((2, len(links)), int)
        counts[0] = np.bitwise_count(typed[links[:, 0]] & typed[links[:, 1]] & typed[links[:, 2]]).sum(axis=1)
        if (confirmed := np.isin(links[:, 0], list(self.constraints.confirmed))).any():
            evidence = self.evidence(links[confirmed])
            counts[:, confirmed] = evidence.compared.sum(axis=1), evidence.mismatched.sum(axis=1)
        return counts

    def marker_figures(self, links: np.ndarray) -> dict[str, Any]:
        compared, none = (
            (self.profiles.phenotype >= 0)[links].all(axis=1).sum(axis=0),
            np.zeros(len(self.profiles.markers)),
        )
        return {
            "compared": compared,
            "mismatched": none.astype(int),
            "error_rate": none,
            "null_frequency": none,
        }

    def obstacle(self, link: np.ndarray) -> str:
        name, typed = self.profiles.label, self.gametes.needs.phenotype[link] >= 0
        for side, parent in enumerate(link[1:][link[1:] >= 0], 1):
            if 2 * (typed[0] & typed[side]).sum() <= typed[0].sum():
                return f"{name(parent)} is typed at no more than half of the markers of {name(link[0])}."
        if link[1] == link[2] >= 0:
            return "The paper's model does not consider selfing."
        return "The paper's model weighs only pairs of parents." if link[2] < 0 else ""

    def faint_nu(self, link: np.ndarray) -> float:
        log_delta = self.evidence(link[None]).log_likelihood[0]
        return float(np.exp(log_delta - self.log_totals(link[:1])[0])) if log_delta > -np.inf else 0.0

    def dosages(self) -> tuple[Profiles, Dosages, float, float]:
        return replace(self.profiles, phenotype=self.gametes.needs.phenotype), self.gametes.dosages, 0.0, 0.0

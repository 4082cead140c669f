"""A population made ready for the search: who is a candidate, under which rules, with which gametes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ..linkage import Decision, Settings
from ..population import Population
from . import clones
from .decisions import constraints
from .gametes import tabulate
from .likelihood import marker_terms
from .mistyping import errors_at, with_errors
from .profiles import encode
from .search import exact
from .search.blocks import on_threads
from .search.tally import Rules

_BLOCK_CELLS = 100_000


@dataclass(frozen=True)
class Evidence:
    """What each marker says of some links, for the gamete sizes that suit each link best."""

    terms: np.ndarray  # as from `marker_terms`
    suspicions: np.ndarray  # as `with_errors` takes them
    compared: np.ndarray  # (links, markers), as is the next
    mismatched: np.ndarray
    donors: np.ndarray  # (links, 2)
    ploidy_fits: np.ndarray


class Model:
    """Plants are numbered as in `profiles`. Of a group of duplicates only the representative is searched."""

    def __init__(
        self,
        population: Population,
        settings: Settings,
        decisions: Sequence[Decision] = (),
        representative: np.ndarray | None = None,
    ) -> None:
        self.population, self.settings, self.decisions = population, settings, decisions
        self.robust = settings.model == "robust"
        self.observed = encode(_as_scored(population))
        everyone = np.arange(len(self.observed))
        if representative is None:
            representative = clones.find_representatives(self.observed, settings) if self.robust else everyone
        self.representative = np.concatenate([representative, everyone[len(representative) :]])
        self.profiles = clones.merged(self.observed, self.representative)
        self.plants = np.flatnonzero((self.representative == everyone) & (self.profiles.typed > 0))
        self.real = self.plants[~self.profiles.virtual[self.plants]]
        self.gametes = tabulate(self.profiles, settings, self.plants, self.real)
        self.no_error = errors_at(self.gametes, np.zeros(len(population.markers)))
        self.number = dict(zip(self.profiles.ids, self.representative.tolist(), strict=True))
        self.constraints = constraints(decisions, self.number)
        self.families = self._families() if self.robust else {}

    @cached_property
    def carriers(self) -> exact.Carriers:
        return exact.carriers(self.profiles, self.gametes)

    def _families(self) -> dict[int, list[int]]:
        """The offspring that each virtual plant was rebuilt from. It is a candidate for those alone."""
        inference = self.population.plants["inference"]
        return {
            self.number[plant]: sorted({self.number[child] for child in inference[plant]["offspring"]})
            for plant in self.profiles.ids[self.profiles.virtual]
        }

    def label(self, id_: str) -> str:
        return self.profiles.label(self.profiles.index.get_loc(id_))

    def rules(self, decided: bool = True) -> Rules:
        banned = [(virtual, child, -1) for virtual, family in self.families.items() for child in family]
        required = np.full(len(self.profiles), -1)
        if decided:
            banned += [(child, *ban) for child, bans in self.constraints.banned.items() for ban in bans]
            for child, parents in self.constraints.confirmed.items():
                required[child] = parents[0] if parents else -1
        bans = np.array(sorted(banned), int).reshape(-1, 3)
        start = np.searchsorted(bans[:, 0], np.arange(len(self.profiles) + 1))
        return Rules(self.profiles.year_max - self.settings.min_gap, required, start, bans[:, 1:].copy())

    def dates_order(self, parent: np.ndarray, child: np.ndarray) -> np.ndarray:
        """Whether the years alone rule out that the child is the parent's parent."""
        return self.profiles.year_min[child] + self.settings.min_gap > self.profiles.year_max[parent]

    def evidence(self, links: np.ndarray, error: np.ndarray) -> Evidence:
        """For rows of child, parent, parent (-1: none). A parent that is not typed counts as none."""
        offers, needs = self.gametes.offers, self.gametes.needs
        choices = np.vstack([offers.donor_of, np.full(len(offers.pool_sizes), -1)])[links[:, 1:]]
        donors = np.column_stack([links[:, 0], choices.max(axis=2, initial=-1)])
        terms = np.empty((3, len(links), len(error)))
        suspicions = (
            np.append(self.gametes.suspicion, 0)[needs.phenotype[links.T]] * (links.T >= 0)[:, :, None]
        )
        best = np.full(len(links), -np.inf)
        for rows, trios in self._size_choices(links, choices):
            found = marker_terms(offers, needs, self.no_error, trios)
            score = np.log(with_errors(found, suspicions[:, rows], np.maximum(error, 1e-9))).sum(axis=1)
            score += np.log(np.append(offers.share, 1)[trios[:, 1:]]).sum(axis=1)
            better = score > best[rows]
            rows = rows[better]
            terms[:, rows], best[rows], donors[rows] = found[:, better], score[better], trios[better]
        fits = best > -np.inf
        terms[:, ~fits] = marker_terms(offers, needs, self.no_error, donors[~fits])
        typed = np.vstack([needs.phenotype >= 0, np.ones(len(error), bool)])[links]
        mismatched = typed[:, 0] & (terms.min(axis=0) == 0)
        compared = mismatched | (typed.all(axis=1) & (links[:, 1:2] >= 0))
        return Evidence(terms, suspicions, compared, mismatched, donors[:, 1:], fits)

    def _size_choices(self, links: np.ndarray, choices: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each choice of gamete sizes, the links that it suits and their trios of child and donors."""
        sizes = self.gametes.offers.pool_sizes > 0
        stranger = sizes.any(axis=0) | np.isin(np.arange(sizes.shape[1]), (1, 2))
        sizes = np.vstack([sizes, stranger])
        choices = np.concatenate([choices, np.full((len(links), 2, 1), -1)], axis=2)
        open_ = np.concatenate([choices[:, :, :-1] >= 0, (choices < 0).all(axis=2, keepdims=True)], axis=2)
        found = []
        for one, other in product(range(len(sizes)), repeat=2):
            ploidies = np.flatnonzero(np.convolve(sizes[one], sizes[other]))
            suits = (
                open_[:, 0, one] & open_[:, 1, other] & np.isin(self.profiles.ploidy[links[:, 0]], ploidies)
            )
            if len(rows := np.flatnonzero(suits)):
                found.append(
                    (rows, np.column_stack([links[rows, 0], choices[rows, 0, one], choices[rows, 1, other]]))
                )
        return found

    def mismatches(self, links: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`Evidence.compared` and `mismatched` alone, for any number of links."""

        def block(part: np.ndarray) -> np.ndarray:
            evidence = self.evidence(part, error)
            return np.stack([evidence.compared, evidence.mismatched])

        pieces = 1 + len(links) * len(error) // _BLOCK_CELLS
        compared, mismatched = np.concatenate(list(on_threads(block, np.array_split(links, pieces))), axis=1)
        return compared, mismatched


def _as_scored(population: Population) -> Population:
    """A rebuilt ancestor is scored on the copies that are nearly certain, not on its likeliest genotype."""
    notes = population.plants.loc[population.plants["virtual"], "inference"].dropna()
    cells = {plant: note["scored_as"] for plant, note in notes.items() if "scored_as" in note}
    if not cells:
        return population
    genotypes = population.genotypes.copy()
    genotypes.loc[list(cells)] = np.array(list(cells.values()), object)
    return replace(population, genotypes=genotypes)

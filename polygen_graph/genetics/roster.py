"""What the two models have in common: numbered plants, curators' limits, and the questions put to each."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import NotFoundError
from ..linkage import Decision, Settings
from ..phrases import listed
from ..population import Population
from .blocks import Runner
from .data.decisions import constraints
from .data.dosages import Dosages
from .data.profiles import Profiles

TRIO = ("child", "parent1", "parent2")


@dataclass(frozen=True)
class Found:
    """The links of the searched children: rows of child, parent and parent (-1: none; else ascending)."""

    children: np.ndarray
    links: np.ndarray
    nu: np.ndarray
    link_counts: np.ndarray  # by plant, with the links that are not in the rows
    weights: np.ndarray | None = None  # rows of child, parent and W, where the links do not tell it all

    def only(self, keep: np.ndarray) -> Found:
        return replace(self, links=self.links[keep], nu=self.nu[keep])


@dataclass(frozen=True)
class MarkerEvidence:
    """What the population's markers say of some links."""

    likelihood: np.ndarray  # (links, markers); NaN at a marker that is only checked for a mismatch
    log_likelihood: np.ndarray
    compared: np.ndarray  # (links, markers), as is the next
    mismatched: np.ndarray
    unable: np.ndarray  # (parents, links, markers): it has no gamete that fits
    ploidy_fits: np.ndarray


class Roster(ABC):
    """A population under one of the models. Plants are numbered as in `profiles`.

    Of a group of duplicates only the `representative` is searched. Read-only once made, so threads can share
    it.
    """

    exact: bool  # whether a mismatch excludes a link, and "no parent" is then the lack of one
    mismatch_note: str

    def __init__(
        self,
        population: Population,
        settings: Settings,
        decisions: Sequence[Decision],
        profiles: Profiles,
        representative: np.ndarray,
        fixed: Any = (),
    ) -> None:
        self.population, self.settings, self.decisions = population, settings, decisions
        self.profiles, self.representative, self._fixed = profiles, representative, fixed
        self.plants = np.flatnonzero((representative == np.arange(len(profiles))) & (profiles.typed > 0))
        self.real = self.plants[~profiles.virtual[self.plants]]
        self.number = dict(zip(profiles.ids[: len(population)], representative.tolist(), strict=False))
        self.constraints = constraints(decisions, self.number, fixed)

    def with_decisions(self, decisions: Sequence[Decision]) -> Self:
        other = copy(self)
        other.decisions, other.constraints = decisions, constraints(decisions, self.number, self._fixed)
        return other

    @cached_property
    def clones(self) -> dict[str, str]:
        """By duplicate: the id that stands for it."""
        members = np.flatnonzero(self.representative != np.arange(len(self.profiles)))
        return dict(
            zip(self.profiles.ids[members], self.profiles.ids[self.representative[members]], strict=True)
        )

    def label(self, id_: str) -> str:
        return self.profiles.label(self.profiles.index.get_loc(id_))

    def link(self, child: str, parents: Sequence[str]) -> np.ndarray:
        """As a row of three numbers."""
        if unknown := [plant for plant in (child, *parents) if plant not in self.number]:
            raise NotFoundError(f"There is no plant {unknown[0]!r} in this collection.")
        return np.array([*(self.number[plant] for plant in (child, *parents)), -1, -1][:3])

    def numbered(self, table: pd.DataFrame, columns: Sequence[str] = TRIO) -> np.ndarray:
        """The representatives' numbers for columns of ids; -1 for an empty one."""
        lookup = np.append(self.representative, -1)
        return np.column_stack([lookup[self.profiles.index.get_indexer(table[name])] for name in columns])

    def too_young(self, parent: np.ndarray, child: np.ndarray) -> np.ndarray:
        return (parent >= 0) & (
            self.profiles.year_min[parent] + self.settings.min_gap > self.profiles.year_max[child]
        )

    @abstractmethod
    def find(self, children: np.ndarray, runner: Runner) -> Found:
        """The links of these representatives, given in ascending order."""

    @abstractmethod
    def evidence(self, links: np.ndarray) -> MarkerEvidence:
        """For a few links, whose plants may be any members of their groups."""

    @abstractmethod
    def marker_counts(self, links: np.ndarray) -> np.ndarray:
        """(2, links): the numbers of markers compared and mismatched, for any number of links."""

    @abstractmethod
    def marker_figures(self, links: np.ndarray) -> dict[str, Any]:
        """By marker: `compared` and `mismatched` in these links, `error_rate` and `null_frequency`.

        Perhaps also the `worst_parent`, whose links have the most mismatches, and those `of_worst_parent`.
        """

    @abstractmethod
    def obstacle(self, link: np.ndarray) -> str:
        """Why this model in particular does not consider the link; empty if it does."""

    @abstractmethod
    def faint_nu(self, link: np.ndarray) -> float:
        """Of a link that is considered, but too faint to be found."""

    @abstractmethod
    def dosages(self) -> tuple[Profiles, Dosages, float, float]:
        """Cells, the genotypes they may hide; and the rates of unreduced gametes and double reduction."""

    def log_prior_factors(self, link: np.ndarray) -> dict[str, float]:
        """What a link owes to its `family`, the `years` and the `records`, where the model weighs those."""
        return {}

    def sibs_by_lost_parents(self) -> np.ndarray:
        """Rows of a full-sib family with a lost parent, a member, and that member's chance."""
        return np.empty((0, 3))

    def breeding(self, links: np.ndarray) -> np.ndarray:
        """For each link one of `CROSS_TYPES`, or an empty text where the model does not say."""
        return np.full(len(links), "", object)

    def stored(self) -> bytes:
        """What spares a later scorer of the same plants its work."""
        return b""

    def estimates(self) -> dict[str, Any]:
        """What the model has learnt, with its `warnings`."""
        return {"warnings": []}


def some(names: Iterable[str], text: str) -> list[str]:
    """A warning that counts and names these things, if there are any. The text starts `[singular|plural]`."""
    names, (forms, _, rest) = list(names), text[1:].partition("]")
    return [f"{len(names):,} {forms.split('|')[len(names) > 1]}{rest}: {listed(names, 5)}."] if names else []

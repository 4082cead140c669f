"""The robust model's posterior: hypotheses about each child, and the links that they add up to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .listing import Found
from .model import Model
from .search import tally, tolerant
from .search.blocks import Runner, Task, joined
from .search.weighing import Effort, Priors

SEARCH_FLOOR = 1e-4  # well below the listing's: a link can be the sum of several hypotheses
LISTING_FLOOR = 5e-4
DENSE_MARKERS = 256  # beyond this the bound prunes nothing, but the closest plants hold the parents
CLOSEST, _CLOSEST_DENSE = 24, 48
_CELLS_A_CHILD = 2_000_000

# How many of a hypothesis's plants are the child's parents, by kind.
PARENTS = np.zeros(tally.KINDS, int)
PARENTS[[tally.PAIR, tally.SELFING]] = 2
PARENTS[[tally.SINGLE, tally.SINGLE_AND_KIN]] = 1


@dataclass(frozen=True)
class Hypotheses:
    """The likely hypotheses in rows; per searched child, the mass of each kind that is not in the rows."""

    child: np.ndarray
    plants: np.ndarray  # (rows, 2), padded with -1
    kind: np.ndarray
    log_posterior: np.ndarray
    children: np.ndarray
    log_total: np.ndarray
    complete: np.ndarray
    unlisted: np.ndarray

    def links(self, posterior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sorted rows of child, parent and parent, and the sum of the posterior over each."""
        parents = np.where(np.arange(2) < PARENTS[self.kind][:, None], self.plants, -1)
        parents[parents[:, 1] >= 0] = np.sort(parents[parents[:, 1] >= 0])
        rows = np.column_stack([self.child, parents])
        base = int(rows.max(initial=0)) + 2
        _, first, which = np.unique((rows + 1) @ [base**2, base, 1], return_index=True, return_inverse=True)
        return rows[first], np.bincount(which, posterior).astype(float)


def effort(model: Model) -> Effort:
    markers = len(model.profiles.markers)
    if markers > DENSE_MARKERS:
        return Effort(_CLOSEST_DENSE, SEARCH_FLOOR, 0, False)
    return Effort(CLOSEST, SEARCH_FLOOR, _CELLS_A_CHILD // max(1, markers), False)


def search(
    model: Model,
    limits: tuple[Priors, tally.Rules, Effort],
    children: np.ndarray,
    runner: Runner,
    step: str = "Scoring",
) -> Hypotheses:
    task = Task(tolerant.search, (model.gametes.offers, model.gametes.needs, *limits))
    rows, totals = joined(runner.run(step, task, children))
    whole = rows[:, :4].astype(int)
    log_total, complete, unlisted = totals[:, 0], totals[:, 1] > 0, totals[:, 2:].clip(0)
    return Hypotheses(
        whole[:, 0], whole[:, 1:3], whole[:, 3], rows[:, 4], children, log_total, complete, unlisted
    )


def found(model: Model, hypotheses: Hypotheses) -> Found:
    links, nu = hypotheses.links(np.exp(hypotheses.log_posterior))
    orphan = links[:, 1] < 0
    nu[orphan] += hypotheses.unlisted[np.searchsorted(hypotheses.children, links[orphan, 0])] @ (PARENTS == 0)
    size = len(model.profiles)
    keep = (nu >= LISTING_FLOOR) | (
        nu > np.where(np.bincount(links[:, 0], nu >= LISTING_FLOOR, size), 1, 0)[links[:, 0]]
    )
    # Where the years leave a link's direction open, "no parent" stays listed as the way out of a cycle.
    unordered = ((links[:, 1:] >= 0) & ~model.dates_order(links[:, 1:], links[:, :1])).any(axis=1)
    keep |= orphan & (np.bincount(links[:, 0], keep & unordered, size) > 0)[links[:, 0]]
    counts, incomplete = (
        np.bincount(links[keep, 0], minlength=size),
        hypotheses.children[~hypotheses.complete],
    )
    return Found(hypotheses.children, links[keep], nu[keep], counts, None, hypotheses.log_total, incomplete)

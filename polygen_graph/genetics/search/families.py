"""Big families, from which the chains start.

Two of a hundred sibs often fit one child better than its parents do, so no child would find them alone. But a
family's mean genotype is that of its parents, and only they fit every member.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import parameters
from ..chain.evidence import with_sizes
from ..model.pedigree import NONE
from .clusters import LEAST, Space

_BIG = 20  # members: among fewer, two sibs seldom pass for the pair
_ROUNDS = ((300, 14), (80, 48))  # so many lone parents are tried with so many members
_FINALISTS, _MEMBERS = 10, 64  # and then so many, alone and in pairs
_ALIKE = 2.0  # log units by which two lost parents must explain four in five of a cluster's members
_ODD_GAMETES = -9.0  # ln of the chance of sizes that no plant of the collection gives
_STRAY = -3.0  # log units: the most that a plant from outside the family counts against it

# From rows of a parent, its gamete size and a parent, and for each a row of children: ln of each child's
# likelihood ratio, given those before it. NONE is a lost parent.
Weigh = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Family(NamedTuple):
    cross: np.ndarray  # as `Weigh` takes it
    members: np.ndarray  # of one ploidy, as numbered in the `Space`


def big_families(space: Space, weigh: Weigh, random: np.random.Generator) -> list[Family]:
    """Each with a first guess at its cross: a pair of plants, or two lost parents."""
    if len(space.points) < 2 * LEAST:
        return []
    clusters, taken = space.clusters(random), np.zeros(len(space.points), bool)
    paired = _of_pairs(space, clusters)
    big = [(pair, members) for pair, members in paired if len(members) >= _BIG]
    taken[[member for _, members in big for member in members]] = True
    # Sibs that pose as the parents of a few of their sibs must not break up a big family.
    big += _of_lost_parents(space, weigh, clusters, taken, _BIG)
    small = [(pair, members[~taken[members]]) for pair, members in paired]
    taken[[member for _, members in small for member in members]] = True
    small += _of_lost_parents(space, weigh, clusters, taken, _BIG // 2)
    found = [(pair, _of_one_ploidy(space, members)) for pair, members in big + small if len(members) >= LEAST]
    return [
        Family(cross, members) for pair, members in found for cross in _crosses(space, members, pair[None])
    ]


def _of_one_ploidy(space: Space, members: np.ndarray) -> np.ndarray:
    ploidy = space.problem.ploidy[space.problem.plants[members]]
    return members[ploidy == np.bincount(ploidy).argmax()]


def _of_pairs(space: Space, families: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The clusters that a pair of plants explains, each as that pair and its children."""
    for _ in range(2):  # a cluster's strays are gone the second time
        pairs = space.best_pairs(families)
        found = [each.sum(axis=1).clip(_STRAY) for each in space.fits(families, pairs[:, None])]
        paired, kept, taken = [], [], np.zeros(len(space.points), bool)
        for number in np.argsort([-each.sum().round(3) for each in found], kind="stable"):
            members, fits = families[number], found[number]
            fitting = members[(fits > -1) & ~taken[members]]
            children = fitting[~np.isin(fitting, pairs[number])]
            if len(children) >= max(LEAST, len(members) / 2) and fits.sum() > 4 * np.log(len(taken)):
                taken[children] = True
                paired.append((pairs[number], children))
                kept.append(fitting)  # the pair may be two of the sibs
        families = kept
    return paired


def _of_lost_parents(
    space: Space, weigh: Weigh, clusters: list[np.ndarray], taken: np.ndarray, least: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The clusters, of so many plants not yet `taken`, that two lost parents explain. It takes them."""
    lost, gains, clusters = np.array([[NONE, NONE]]), [], [_of_one_ploidy(space, each) for each in clusters]
    clusters = [each for each in clusters if (~taken[each]).sum() >= max(least, len(each) / 2)]
    for members in clusters:
        ratios = weigh(_crosses(space, members, lost), space.problem.plants[members[None, : 2 * least]])
        gains.append(np.quantile(ratios[:, least // 2 :], 0.2).round(3) if ratios.size else 0)
    for number in np.argsort(-np.multiply(gains, [len(each) for each in clusters]), kind="stable"):
        members = clusters[number][~taken[clusters[number]]]
        if gains[number] > _ALIKE and len(members) >= max(least, len(clusters[number]) / 2):
            taken[members] = True
            yield lost[0], members


def _crosses(space: Space, members: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Those of the pairs that can have such children, with the likeliest size of gamete."""
    trios = np.append(space.problem.plants, NONE)[np.column_stack([np.full(len(pairs), members[0]), pairs])]
    links, trio, log_sizes = with_sizes(space.problem, space.rates, trios)
    order = np.lexsort((-log_sizes, trio))
    order = order[log_sizes[order] > _ODD_GAMETES]
    return links[order[np.diff(trio[order], prepend=-1) > 0]][:, [1, 3, 2]]


def best_cross(space: Space, weigh: Weigh, family: Family, random: np.random.Generator) -> np.ndarray:
    """Sibs can pose as the pair, but seldom beat a true parent with a lost mate. So try plants alone."""
    if len(family.members) < _BIG and NONE not in family.cross:
        return family.cross
    plants, members = space.problem.plants, random.permutation(family.members)
    misfit = parameters.MISFIT * (space.problem.ploidy[plants[members[0]]] > 2)

    def ranked(crosses: np.ndarray, size: int) -> np.ndarray:
        children = plants[members[:size]]
        ratios = weigh(crosses, np.tile(children, (len(crosses), 1)))
        own = (children == crosses[:, :1]) | (children == crosses[:, 2:])  # no plant explains itself
        log_odds = np.where(own, ratios.mean(axis=0), ratios).sum(axis=1)
        log_odds -= np.where(crosses[:, ::2] == NONE, misfit * len(children), np.log(len(plants))).sum(axis=1)
        return crosses[np.argsort(-log_odds.round(3), kind="stable")]

    near = space.around(members)[1]
    crosses = _crosses(space, members, np.column_stack([near, 0 * near + NONE]))
    for count, size in _ROUNDS:
        crosses = ranked(crosses[:count], size) if len(crosses) else crosses
    finalists = np.append(np.searchsorted(plants, crosses[:_FINALISTS, 0]), [NONE, NONE])
    pairs = _crosses(space, members, finalists[np.column_stack(np.triu_indices(len(finalists), 1))])
    return ranked(np.unique(np.vstack([family.cross, pairs]), axis=0), _MEMBERS)[0]

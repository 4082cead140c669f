"""Big families, from which the chains start.

Two of a hundred sibs often fit one child better than its parents do, so no child would find them alone. But a
family's mean genotype is that of its parents, and only they fit every member.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import parameters
from ..chain.evidence import best_of_each, likeliest_sizes, log_exclusions, with_sizes
from ..model.pedigree import NONE
from .clusters import CLUSTERED, LEAST, Space

_BIG = 20  # members: among fewer, two sibs seldom pass for the pair
_ROUNDS = ((300, 14), (80, 48))  # so many lone parents are tried with so many members
_FINALISTS, _MEMBERS = 10, 64  # and then so many, alone and in pairs
_TESTED_PAIRS = 6  # the likeliest, which are searched for exclusions
_ALIKE = 2.0  # log units by which two lost parents must explain four in five of a cluster's members
_ODD_GAMETES = -9.0  # ln of the chance of sizes that no plant of the collection gives
_STRAY = -3.0  # log units: the most that a plant from outside the family counts against it

# From rows of a parent, its gamete size and a parent, and some children: ln of each child's likelihood
# ratio under each cross, given the children before it. NONE is a lost parent. No plant explains itself.
Weigh = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Family(NamedTuple):
    cross: np.ndarray  # as `Weigh` takes it
    members: np.ndarray  # of one ploidy, as numbered in the `Space`


class Clusters(NamedTuple):
    """Of plants as numbered in the `Space`."""

    members: list[np.ndarray]
    paired: list[tuple[np.ndarray, np.ndarray]]  # the pairs that explain some, each with its children


def _clusters_of(space: Space, random: np.random.Generator) -> Clusters:
    """A family of much variety scatters among the others' clusters, and shows once those are taken away."""
    everyone = np.arange(len(space.points))
    members = space.clusters(everyone, random)
    paired = _of_pairs(space, members)
    left = np.setdiff1d(
        everyone, [child for _, children in paired if len(children) >= _BIG for child in children]
    )
    if 2 * len(left) > len(everyone):
        return Clusters(members, paired)
    more = space.clusters(left, random)
    return Clusters(
        members + more, [each for each in paired if len(each[1]) >= _BIG] + _of_pairs(space, more)
    )


def big_families(space: Space, weigh: Weigh, random: np.random.Generator) -> list[Family]:
    """Each with a first guess at its cross: a pair of plants, or two lost parents."""
    (clusters, paired), taken = _clusters_of(space, random), np.zeros(len(space.points), bool)
    big = [(pair, members) for pair, members in paired if _is_big_and_bred(space, weigh, pair, members)]
    taken[[member for _, members in big for member in members]] = True
    # Sibs that pose as the parents of a few of their sibs must not break up a big family.
    big += _of_lost_parents(space, weigh, clusters, taken, _BIG)
    small = [(pair, members[~taken[members]]) for pair, members in paired]
    taken[[member for _, members in small for member in members]] = True
    small += _of_lost_parents(space, weigh, clusters, taken, _BIG // 2)
    return _families(space, big + small)


def _is_big_and_bred(space: Space, weigh: Weigh, pair: np.ndarray, members: np.ndarray) -> bool:
    families = _families(space, [(pair, members)]) if len(members) >= _BIG else []
    return any(np.greater(*as_bred_and_as_orphans(space, weigh, each)) for each in families)


def paired_families(space: Space, random: np.random.Generator) -> list[Family]:
    """Among some of the plants: the biggest that a pair of plants explains."""
    some = random.permutation(len(space.points))[: 2 * parameters.LINKS_TO_LEARN]
    paired = _of_pairs(space, space.clusters(some, random))
    return _families(space, sorted(paired, key=lambda each: -len(each[1]))[:_BIG])


def links_of_families(space: Space, families: list[Family]) -> np.ndarray:
    """As `evidence` takes links."""
    rows = [
        [child, one, other, size]
        for (one, size, other), members in families
        for child in space.problem.plants[members]
    ]
    return np.reshape(rows, (-1, 4)).astype(int)


def as_bred_and_as_orphans(space: Space, weigh: Weigh, family: Family) -> np.ndarray:
    """`_log_odds` of its pair, and of two lost parents."""
    return _log_odds(
        space, weigh, np.array([family.cross, [NONE, family.cross[1], NONE]]), family.members[:_MEMBERS]
    )


def _log_odds(space: Space, weigh: Weigh, crosses: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Of each cross. The plants that the others name count for it, if they fit as its children."""
    problem, named = space.problem, np.setdiff1d(crosses[:, ::2], NONE)
    ploidy = problem.ploidy[problem.plants[members[0]]]
    children = problem.plants[members][~np.isin(problem.plants[members], named)][:_MEMBERS]
    if not len(children):
        return np.zeros(len(crosses))
    ratios = weigh(crosses, np.append(children, named[problem.ploidy[named] == ploidy]))
    log_odds = ratios[:, : len(children)].sum(axis=1) + ratios[:, len(children) :].clip(0).sum(axis=1)
    paired = (crosses[:, ::2] != NONE).all(axis=1)
    log_odds -= 2 * parameters.MISFIT * len(members) * (ploidy > 2) * ~paired
    alone = _log_exclusions(space, np.column_stack([named, 0 * named + NONE]), children)
    log_odds += (crosses[:, ::2, None] == named).sum(axis=1) @ (alone - np.log(len(problem.plants)))
    pairs = np.flatnonzero(paired)[np.argsort(-log_odds[paired].round(3), kind="stable")]
    log_odds[pairs[_TESTED_PAIRS:]] = -np.inf
    log_odds[pairs[:_TESTED_PAIRS]] += _log_exclusions(space, crosses[pairs[:_TESTED_PAIRS], ::2], children)
    return log_odds


def _log_exclusions(space: Space, pairs: np.ndarray, children: np.ndarray) -> np.ndarray:
    """Of each pair of parents, for all the children. The second parent may be NONE."""
    trios = np.column_stack([np.tile(children, len(pairs)), np.repeat(pairs, len(children), axis=0)])
    links = likeliest_sizes(space.problem, space.rates, trios)
    return (links[:, 1:3] == pairs[:, None]).all(axis=2) @ log_exclusions(space.problem, space.rates, links)


def _families(space: Space, paired: list[tuple[np.ndarray, np.ndarray]]) -> list[Family]:
    every = [(pair, _of_one_ploidy(space, members)) for pair, members in paired if len(members) >= LEAST]
    return [
        Family(cross, members) for pair, members in every for cross in _crosses(space, members, pair[None])
    ]


def _of_one_ploidy(space: Space, members: np.ndarray) -> np.ndarray:
    ploidy = space.problem.ploidy[space.problem.plants[members]]
    return members[ploidy == np.bincount(ploidy).argmax()]


def _of_pairs(space: Space, families: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The clusters that a pair of plants explains, each as that pair and its children."""
    paired: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(2 if families else 0):  # a cluster's strays are gone the second time
        pairs = space.best_pairs(families)
        found = [each.sum(axis=1).clip(_STRAY) for each in space.fits(families, pairs[:, None])]
        paired, kept, taken = [], [], np.zeros(len(space.points), bool)
        # A child is the likelier to come from a cross, the more children that has.
        merit = [each.sum() + (each > -1).sum() * np.log(1 + (each > -1).sum()) for each in found]
        for number in np.argsort(-np.round(merit, 3), kind="stable"):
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
    # Among inbred lines any sister poses as a lone parent, so those start one by one.
    inbreeding = space.rates.inbreeding[space.problem.plants]
    clusters = [each for each in clusters if not np.median(inbreeding[each])]
    clusters = [each for each in clusters if (~taken[each]).sum() >= max(least, len(each) / 2)]
    for members in clusters:
        ratios = weigh(_crosses(space, members, lost), space.problem.plants[members[: 2 * least]])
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
    best = best_of_each(trio, log_sizes)
    return links[best[log_sizes[best] > _ODD_GAMETES]][:, [1, 3, 2]]


def best_cross(
    space: Space, weigh: Weigh, family: Family, earlier: list[Family], random: np.random.Generator
) -> np.ndarray:
    """Sibs can pose as the pair, but seldom beat a true parent with a lost mate. So try plants alone.

    The crosses of `earlier` guesses at the same family are tried too.
    """
    if len(family.members) < _BIG and NONE not in family.cross and not space.problem.genes.snps:
        return family.cross  # at SSRs, a few sibs cannot tell
    plants, members = space.problem.plants, random.permutation(family.members)

    def ranked_alone(crosses: np.ndarray, size: int) -> np.ndarray:
        children = plants[members[:size]]
        ratios = weigh(crosses, children)
        ratios = np.where(children == crosses[:, :1], ratios.mean(axis=0), ratios)  # no plant explains itself
        return crosses[np.argsort(-ratios.sum(axis=1).round(3), kind="stable")]

    near = space.around(members)[1]
    crosses = _crosses(space, members, np.column_stack([near, 0 * near + NONE]))
    everyone = 2 * len(members) * len(plants) // min(len(plants), CLUSTERED)
    for count, size in ((max(everyone, _ROUNDS[0][0]), _ROUNDS[0][1]), _ROUNDS[1]):
        crosses = ranked_alone(crosses[:count], size) if len(crosses) else crosses
    finalists = np.append(np.searchsorted(plants, crosses[:_FINALISTS, 0]), [NONE, NONE])
    pairs = _crosses(space, members, finalists[np.column_stack(np.triu_indices(len(finalists), 1))])
    guesses = [each.cross for each in earlier if np.isin(each.members, members).sum() >= LEAST]
    crosses = np.unique(np.vstack([family.cross, *guesses, pairs]), axis=0)
    return crosses[_log_odds(space, weigh, crosses, members).round(3).argmax()]

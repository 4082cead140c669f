"""Big families, from which the chains start.

Two of a hundred sibs often fit one child better than its parents do, so no child would find them alone. But a
family's mean genotype is that of its parents, and only they fit every member.
"""

from __future__ import annotations

import numpy as np

from ..inference.chain import Chain
from ..inference.evidence import log_ratios, terms, with_sizes
from ..inference.problem import Problem
from ..model.rates import Rates
from .shortlists import allele_shares

_CLUSTERED, _LEAST = 1200, 8  # plants at the most; members of a cluster at the least
_NEAREST, _PAIRS, _TRIED_ON = 600, 8, 8  # plants near a cluster's mean; its pairs tried; on so many members


def big_families(problem: Problem, rates: Rates, chain: Chain, random: np.random.Generator) -> np.ndarray:
    """Rows of child, parent and parent, the best attested cross first. The chain has no edges yet."""
    from scipy.cluster.hierarchy import ward
    from scipy.spatial.distance import squareform

    plants = problem.plants
    if len(plants) < 2 * _LEAST:
        return np.empty((0, 3), int)
    usual = np.append(rates.ssr_pools[0], rates.snp_pools[0]).astype(np.float32)
    # Whole numbers multiply exactly, in whatever order a matrix product takes them.
    points = np.rint(
        12 * (allele_shares(chain, plants) - usual) / np.sqrt(usual * (1 - usual) + np.float32(0.1))
    )
    some, size = np.sort(random.permutation(len(plants))[:_CLUSTERED]), np.square(points).sum(axis=1)
    apart = size[some, None] + size[some] - 2 * points[some] @ points[some].T
    clusters = [some[[row]] for row in range(len(some))]
    for one, other, *_ in ward(squareform(np.sqrt(apart, dtype=float), checks=False)):
        clusters.append(np.concatenate([clusters[int(one)], clusters[int(other)]]))
    least = _LEAST * (1 + len(plants) // (3 * _CLUSTERED))
    crosses, last = [], dict[int, int]()
    for members in clusters[len(some) :]:
        if len(members) >= max(least, 1.25 * last.get(members[0], 0), 1.25 * last.get(members[-1], 0)):
            last[members[0]] = last[members[-1]] = len(members)
            shuffled = plants[random.permutation(members)]
            crosses += [(shuffled, plants[pair]) for pair in _pairs_around(points, size, members)]
    tried = _fits(problem, rates, [(members[:_TRIED_ON], pair) for members, pair in crosses])
    # Of each cluster's pairs, the best two are tried on all its members.
    means = np.reshape([fits.clip(-3).mean() for fits in tried], (-1, _PAIRS)).round(3)
    best = (
        np.argsort(-means, axis=1, kind="stable")[:, :2] + _PAIRS * np.arange(len(means))[:, None]
    ).ravel()
    crosses = [crosses[number] for number in best if means.flat[number] > 0]
    rows, taken = [np.empty((0, 3), int)], np.zeros(len(problem.ploidy), bool)
    found = list(zip(crosses, _fits(problem, rates, crosses), strict=True))
    for (members, pair), fits in sorted(found, key=lambda each: -each[1].clip(-3).sum().round(3)):
        children = members[(fits > 0) & ~taken[members] & ~np.isin(members, pair)]
        if len(children) >= max(_LEAST, len(members) / 2) and fits.clip(-3).sum() > 4 * np.log(len(plants)):
            taken[children] = True
            rows.append(np.column_stack([children, np.tile(pair, (len(children), 1))]))
    return np.vstack(rows)


def _pairs_around(points: np.ndarray, size: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The pairs whose midpoints lie nearest to the members' mean."""
    mean = np.rint(points[members].mean(axis=0))
    near = np.sort(
        np.argsort(size - 2 * (points @ mean), kind="stable")[: min(_NEAREST, 8 * len(members) + 50)]
    )
    offsets = points[near] - mean
    products = offsets @ offsets.T
    distance = np.diag(products)[:, None] + np.diag(products) + 2 * products
    distance[np.tril_indices(len(near))] = np.inf
    best = np.flatnonzero(distance <= np.partition(distance.ravel(), _PAIRS)[_PAIRS])
    best = best[np.argsort(distance.ravel()[best], kind="stable")[:_PAIRS]]
    return near[np.column_stack(np.divmod(best, len(near)))]


def _fits(problem: Problem, rates: Rates, crosses: list[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """For each cross's members: ln of their likelihood ratios."""
    trios = [np.column_stack([members, np.tile(pair, (len(members), 1))]) for members, pair in crosses]
    links, trio, _ = with_sizes(problem, rates, np.vstack([np.empty((0, 3), int), *trios]))
    best = np.full(sum(map(len, trios)), -np.inf)
    np.maximum.at(best, trio, log_ratios(rates, terms(problem, rates, links).ratio))
    return np.split(best, np.cumsum([len(each) for each in trios])[:-1]) if trios else []

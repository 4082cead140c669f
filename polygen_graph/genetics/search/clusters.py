"""Clusters of plants that look alike, and the pairs of plants that could have bred each."""

from __future__ import annotations

import numpy as np

from ..chain.evidence import log_terms, terms, with_sizes
from ..chain.problem import Problem
from ..chain.state import Chain
from ..model.pedigree import MAX_POOLS, NONE
from ..model.rates import Rates
from .shortlists import allele_shares

CLUSTERED, LEAST = 1200, 8  # plants at the most; members of a cluster at the least
_FAMILY = 12  # children: of more sibs, some are more like each other than any is like a parent
_NEAREST, _PAIRS = 600, (8, 100)  # plants near a cluster's mean; the fewest and most pairs tried
_EMPTY_SSR, _EMPTY_SNP, _MISTYPED = 6.0, 3.0, 7.0  # log units for a family to tell what a parent's cell holds
_TRIALS = 40_000  # trios that one round may weigh, if each costs as 20 SSR do


class Space:
    """The plants of `problem.plants` as points, whose coordinates are their alleles' shares."""

    def __init__(self, problem: Problem, rates: Rates, chain: Chain) -> None:
        self.problem, self.rates, genes, plants = problem, rates, problem.genes, problem.plants
        usual = np.append(rates.ssr_pools[0], rates.snp_pools[0]).astype(np.float32)
        # Whole numbers multiply exactly, in whatever order a matrix product takes them.
        self.points = np.rint(
            20 * (allele_shares(chain, plants) - usual) / np.sqrt(usual * (1 - usual) + np.float32(0.1))
        )
        self.size = np.square(self.points).sum(axis=1)
        self.typed = np.hstack(
            [genes.cell[plants] != NONE, genes.snp_typed[plants, 0] & rates.typing.usable[0]]
        )
        self.marker = np.append(genes.marker, len(genes.nulls) + np.arange(genes.snp_sets.shape[1]))
        self.trials = _TRIALS / genes.workload()[0] ** 2

    def clusters(self, among: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
        """The branches of Ward's tree that are big enough, and clearly bigger than their own branches."""
        from scipy.cluster.hierarchy import ward
        from scipy.spatial.distance import squareform

        if len(among) < 2 * LEAST:
            return []
        some = np.sort(random.permutation(among)[:CLUSTERED])
        apart = self.size[some, None] + self.size[some] - 2 * self.points[some] @ self.points[some].T
        branches, last, found = [some[[row]] for row in range(len(some))], [0] * len(some), []
        least = LEAST * (1 + len(among) // (3 * CLUSTERED))
        for one, other in ward(squareform(np.sqrt(apart.clip(0), dtype=float), checks=False))[:, :2].astype(
            int
        ):
            branches.append(np.concatenate([branches[one], branches[other]]))
            last.append(max(last[one], last[other]))
            if len(branches[-1]) >= max(least, 1.2 * last[-1]):
                last[-1] = len(branches[-1])
                found.append(random.permutation(branches[-1]))
        return found

    def nearest_crosses(self, parents: np.ndarray) -> np.ndarray:
        """From each plant's parents: those of the big family whose mean is nearest to it."""
        parents, plants = np.sort(parents), len(self.problem.ploidy)
        _, first, family, sizes = np.unique(
            parents.astype(np.int64) @ [1 << 32, 1],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        founders = (parents[first, 0] >= plants) & (parents[first, 0] < plants + MAX_POOLS)
        big = np.flatnonzero((sizes >= _FAMILY) & ~founders)
        if not len(big):
            return np.full_like(parents, NONE)
        means = np.rint([self.points[family == each].mean(axis=0) for each in big])
        return parents[first[big]][(np.square(means).sum(axis=1) - 2 * self.points @ means.T).argmin(axis=1)]

    def around(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The members' mean, and the plants nearest to it, from the nearest."""
        typed = self.typed[members][:, self.marker]
        mean = np.rint((self.points[members] * typed).sum(axis=0) / typed.sum(axis=0).clip(1)).astype(
            np.float32
        )
        order = np.argsort(self.size - 2 * (self.points @ mean), kind="stable")
        return mean, order[: 8 * len(members) * max(len(order) // CLUSTERED, 1) + 50]

    def _pairs_around(self, members: np.ndarray, count: int) -> np.ndarray:
        """The pairs whose midpoints lie nearest to the members' mean, where all are typed."""
        (mean, near), typed = self.around(members), self.typed[members][:, self.marker]
        near = np.sort(near[:_NEAREST])
        known = (self.typed[near][:, self.marker] & (typed.mean(axis=0) > 0.7)).astype(np.float32)
        offsets = (self.points[near] - mean) * known
        squares = np.square(offsets) @ known.T
        distance = (squares + squares.T + 2 * offsets @ offsets.T + 1) / (known @ known.T).clip(1e-3) ** 2
        distance[np.tri(len(near), dtype=bool)] = np.inf
        best = np.flatnonzero(distance <= np.partition(distance.ravel(), count)[count])
        best = best[np.argsort(distance.ravel()[best], kind="stable")[:count]]
        return near[np.column_stack(np.divmod(best, len(near)))]

    def best_pairs(self, families: list[np.ndarray]) -> np.ndarray:
        """Of the pairs around each family, the one that fits a share of its members best."""
        each = self.trials / max(sum(map(len, families)), 1)
        count, best = int(np.clip(each, *_PAIRS)), []
        pairs = np.array([self._pairs_around(members, count) for members in families], int)
        tried = [members[: max(3, int(each / count * len(members)))] for members in families]
        for own, members, fits in zip(pairs, tried, self.fits(tried, pairs), strict=True):
            by_marker = fits.reshape(count, len(members), -1).sum(axis=1)
            # A SNP is mended in one step. A wrong pair could be mended at any SSR, but only by several.
            ssr, empty = np.arange(by_marker.shape[1]) < len(self.rates.null), (~self.typed[own]).sum(axis=1)
            filled = empty * np.where(ssr, _EMPTY_SSR, _EMPTY_SNP)
            mended = by_marker.max(axis=0) - np.where(empty, filled, np.where(ssr, np.inf, _MISTYPED))
            best.append(own[np.maximum(by_marker, mended).sum(axis=1).round(3).argmax()])
        return np.reshape(best, (-1, 2)).astype(int)

    def fits(self, families: list[np.ndarray], pairs: np.ndarray) -> list[np.ndarray]:
        """For each family, (its pairs × its members, markers): ln of the likelihood ratios."""
        trios = [
            np.column_stack([np.tile(members, len(own)), np.repeat(own, len(members), axis=0)])
            for members, own in zip(families, pairs, strict=True)
        ]
        everyone = self.problem.plants[np.vstack([np.empty((0, 3), int), *trios])]
        links, trio, log_sizes = with_sizes(self.problem, self.rates, everyone)
        found, best = (
            log_terms(self.rates, terms(self.problem, self.rates, links).ratio),
            np.full((len(everyone), self.typed.shape[1]), -9.0),
        )
        order = np.argsort((found.sum(axis=1) + log_sizes).round(3), kind="stable")
        best[trio[order]] = found[order]  # the last, and so the likeliest, stays
        best[(everyone[:, :1] == everyone[:, 1:]).any(axis=1)] = 0  # no plant explains itself
        return np.split(best, np.cumsum([len(each) for each in trios])[:-1]) if trios else []

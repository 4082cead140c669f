"""Degrees of relationship from the markers alone.

A pair's relatedness by markers is its relatedness by pedigree, plus the luck of meiosis, plus the luck of
the markers. How common each relatedness is in the collection is learnt from its pairs, and is the prior.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...population import Population
from .resemblance import Alleles

DEGREES = ("first degree", "second degree", "third degree")
_LEAST = 0.5 ** np.array([1.5, 2.5, 3.5])  # relatedness of each degree: the bounds of Manichaikul et al. 2010
_GRID = np.arange(25) / 32  # the relatednesses by pedigree that are weighed
_USUAL = [0, 2, 4, 8, 16]  # among them, those of a single path
_STEP, _LOWEST, _STEPS = 0.004, -0.3, 300  # the relatednesses by markers that are told apart
_NOISES = 1.25 ** np.arange(20)  # a pair's standard error, over that of a pair with every marker
_SAMPLE = 800  # plants from which the prior and the noise are learnt
_FEWEST = 12  # plants, below which allele frequencies say too little
_TAILS = 15  # degrees of freedom of Student's t: rare alleles and bad samples make outliers
_QUARTILE = 0.6745  # of the standard normal distribution
_ROUNDS = 60  # of expectation and maximisation
_CHROMOSOMES = (10, 17)  # assumed without a map, and the most believed of one, which may list scaffolds
_MEIOTIC = 0.44  # times relatedness^0.4 / √(chromosomes · ploidy): the spread of relatives' true shares
_MOST_AXES = 10  # principal components that may part gene pools
_STRUCTURED = 0.06  # the usual excess of relatedness over what a pair's own heterozygosity allows


class Resemblance(NamedTuple):
    """Of some plants with all. `relatedness` is as in the markers' matrix.

    `excess` is the same on a scale where unrelated plants have 0, with its `error`.
    `chances` has a last axis for `DEGREES`.
    """

    relatedness: np.ndarray
    excess: np.ndarray
    error: np.ndarray
    chances: np.ndarray


class Degrees:
    """`sample` has the plants that it learnt from, and `sample_excess` their pairs' excess."""

    def __init__(self, alleles: Alleles, markers: pd.DataFrame, lost_heterozygotes: float = 0.0) -> None:
        self._alleles, self._lost = alleles, lost_heterozygotes
        self._everyone = np.arange(len(alleles.ids))
        self.sample = sample = self._everyone[:: 1 + (len(alleles.ids) - 1) // _SAMPLE]
        self.sample_excess = np.zeros((len(sample), len(sample)))
        self._informative = len(sample) >= _FEWEST and len(alleles.marker) > 1
        if not self._informative:
            return
        chromosomes = len(set(markers["chromosome"]) - {""})
        assumed = min(chromosomes or _CHROMOSOMES[0], _CHROMOSOMES[1])
        self._meiotic = _MEIOTIC / np.sqrt(assumed * np.median(alleles.ploidy))
        to_sample = alleles.compare(self._everyone, sample)
        relatedness, diversity = (each[sample] for each in to_sample)
        pairs = np.triu(diversity > 0, 1)
        self._full_diversity = diversity.max()
        weights = np.sqrt(diversity / self._full_diversity)[pairs]
        unexplained = self._discount_gene_pools(to_sample.relatedness, pairs)
        self.sample_excess = self._excess(sample, sample, relatedness)
        excess = self.sample_excess[pairs]
        noise = max(self._noise_between_halves(pairs, weights), _spread_below_zero(excess * weights))
        self._noise = float(np.hypot(noise, unexplained))
        self._table = self._posteriors(*self._cell(excess, diversity[pairs]))

    def of(self, plants: np.ndarray) -> Resemblance:
        everyone = plants if np.array_equal(plants, self._everyone) else self._everyone
        relatedness, diversity = self._alleles.compare(plants, everyone)
        if not self._informative:
            nothing = np.zeros_like(relatedness)
            return Resemblance(
                relatedness, nothing, nothing + np.inf, np.zeros((*nothing.shape, len(DEGREES)))
            )
        excess = self._excess(plants, everyone, relatedness)
        level, step = self._cell(excess, diversity)
        error = np.where(diversity > 0, self._noise * _NOISES[level], np.inf).astype(np.float32)
        return Resemblance(relatedness, excess, error, self._table[level, step] * (diversity > 0)[..., None])

    def spread(self, relatedness: np.ndarray, error: np.ndarray) -> np.ndarray:
        """The standard deviation of the excess, among pairs of this relatedness by pedigree."""
        meiotic = self._meiotic * relatedness**0.4 if self._informative else 0
        return np.sqrt(meiotic**2 + error**2 * (1 + 2 * relatedness))

    def within_pools(self, relatedness: np.ndarray) -> np.ndarray:
        """That of all plants with all, less what their gene pools explain, and as if none were inbred."""
        return np.nan_to_num(relatedness - self._axes @ self._axes.T) / np.outer(self._scale, self._scale)

    def _excess(self, plants: np.ndarray, others: np.ndarray, relatedness: np.ndarray) -> np.ndarray:
        above = relatedness - self._axes[plants] @ self._axes[others].T
        above -= self._floor[plants, None] + self._floor[others]
        return np.nan_to_num(above / self._scale[plants, None] / self._scale[others])

    def _discount(self, to_sample: np.ndarray, components: np.ndarray) -> None:
        """Set what `_excess` takes off: these principal components, and each plant's usual relatedness.

        The scale leaves a parent and its child at 0.5, among inbred lines and within a gene pool too.
        """
        alleles = self._alleles
        self._axes = np.nan_to_num(to_sample) @ components
        self._floor = _median(to_sample - self._axes @ self._axes[self.sample].T, axis=1)
        self._floor -= _median(self._floor) / 2
        itself = 1 + (alleles.ploidy - 1) * alleles.inbreeding
        if components.size:
            itself = alleles.ploidy * alleles.own[0] - np.square(self._axes).sum(axis=1)
        self._scale = np.sqrt(itself.clip(0.1), dtype=np.float32)

    def _discount_gene_pools(self, to_sample: np.ndarray, pairs: np.ndarray) -> float:
        """Plants of one pool seem related, as those of a family do, but their own heterozygosity belies it.

        Principal components are taken off until it no longer does. Returns the gap if that never happens.
        Inbred lines allow no such check.
        """
        relatedness = to_sample[self.sample]
        self._discount(to_sample, np.zeros((len(self.sample), 0), np.float32))
        if (self._alleles.inbreeding > 0).mean() > 0.5:
            return 0.0
        allowed = self._by_own_heterozygosity(relatedness)

        def gap() -> float:
            excess = self._excess(self.sample, self.sample, relatedness)
            return float(_median((excess - allowed)[pairs & (excess > _LEAST[-1])]))

        if gap() <= _STRUCTURED:
            return 0.0
        values, vectors = np.linalg.eigh(np.nan_to_num(relatedness))
        components = (vectors / np.sqrt(values.clip(1e-6)))[:, ::-1]
        for count in range(1, min(_MOST_AXES, len(values) // 4) + 1):
            self._discount(to_sample, components[:, :count])
            if gap() <= _STRUCTURED:
                return 0.0
        return min(gap(), _LEAST[-1])

    def _by_own_heterozygosity(self, relatedness: np.ndarray) -> np.ndarray:
        """Within the sample: the estimator of Manichaikul et al. (2010), at any ploidy."""
        ploidy = self._alleles.ploidy[self.sample]
        deviation, diversity = self._alleles.own[:, self.sample]
        itself = (1 + (ploidy - 1) * self._lost) / ploidy
        scale = np.sqrt(np.outer(ploidy, ploidy))
        distance = np.add.outer(deviation, deviation) - 2 * relatedness / scale
        pool = np.add.outer(diversity, diversity).clip(1e-6) / 2 / (1 - self._lost)
        return scale * (np.add.outer(itself, itself) - distance / pool) / 2

    def _noise_between_halves(self, pairs: np.ndarray, weights: np.ndarray) -> float:
        """The first half of the markers against the second, so that linked markers stay together."""
        halves = np.array_split(np.arange(len(self._alleles.marker)), 2)
        first, second = (self._alleles.compare(self.sample, self.sample, half).relatedness for half in halves)
        differences = (first - second) / np.outer(self._scale[self.sample], self._scale[self.sample])
        noise = _median(np.abs(differences[pairs]) * weights) / _QUARTILE / 2
        return max(float(noise), _STEP) if noise else 1.0

    def _cell(self, excess: np.ndarray, diversity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A pair's place among `_NOISES`, and among the steps of excess."""
        noise = np.sqrt(self._full_diversity / diversity.clip(1e-9))
        level = np.searchsorted(_NOISES * 1.1, noise).clip(max=len(_NOISES) - 1)
        return level.astype(np.uint8), np.rint((excess - _LOWEST) / _STEP).clip(0, _STEPS - 1).astype(
            np.uint16
        )

    def _posteriors(self, level: np.ndarray, step: np.ndarray) -> np.ndarray:
        """(noises, steps, degrees), under the prior that fits these pairs best."""
        counts = np.zeros((len(_NOISES), _STEPS, 1))
        np.add.at(counts, (level, step), 1)
        spread = self.spread(_GRID, self._noise * _NOISES[:, None, None])
        excess = (_LOWEST + _STEP * np.arange(_STEPS)).clip(
            -3 * spread[0, 0, 0], _GRID[-1] + 3 * spread[0, 0, 0]
        )
        squares = ((excess[:, None] - _GRID) / spread) ** 2
        likelihood = (1 + squares / _TAILS) ** (-(_TAILS + 1) / 2) / spread
        start = np.full(len(_GRID), 0.1)
        start[_USUAL] = 1
        start *= np.exp(-12 * _GRID)
        prior = start = start / start.sum()
        for _ in range(_ROUNDS):
            posterior = likelihood * prior
            posterior /= posterior.sum(axis=2, keepdims=True)
            prior = (posterior * counts).sum(axis=(0, 1)) + 10 * start
        degree = np.searchsorted(-_LEAST, -_GRID)
        return (posterior @ (degree[:, None] == np.arange(len(DEGREES)))).astype(np.float32)


def nearest_pairs(population: Population, lost_heterozygotes: float, most: int) -> pd.DataFrame:
    """Each plant with its `most` nearest: `id1`, `id2`, `degree`, `probability`, `relatedness`."""
    alleles = Alleles(population)
    seen = Degrees(alleles, population.marker_table, lost_heterozygotes).of(np.arange(len(population)))
    related = seen.chances.sum(axis=2) >= 0.5
    np.fill_diagonal(related, False)
    rows = np.arange(len(population))[:, None]
    nearest = np.zeros_like(related)
    nearest[rows, np.argsort(-seen.excess * related, axis=1, kind="stable")[:, :most]] = True
    one, other = np.nonzero(np.triu(related & (nearest | nearest.T), 1))
    return pd.DataFrame(
        {
            "id1": alleles.ids[one],
            "id2": alleles.ids[other],
            "degree": seen.chances[one, other].argmax(axis=1) + 1,
            "probability": seen.chances[one, other].max(axis=1).astype(float).round(4),
            "relatedness": seen.relatedness[one, other].astype(float).round(4),
        }
    )


def _spread_below_zero(excess: np.ndarray) -> float:
    """The standard deviation among unrelated pairs, from the side on which there are no relatives."""
    return float(-_median(excess[excess < 0]) / _QUARTILE)


def _median(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """Of what is not NaN, and 0 if nothing is."""
    if not values.size:
        return np.zeros(())
    unknown = np.isnan(values)
    return np.nanmedian(np.where(unknown.all(axis=axis, keepdims=True), 0, values), axis=axis)

"""How well a pedigree with lost plants explains the relatedness of the sampled ones.

At each locus a plant is the mean of its parents plus a normal deviation of its own: one equation for each
plant. The lost plants are integrated out. A change replaces a few equations, and is weighed exactly by
Woodbury's identity.

An unknown parent, NONE, is one more plant with no equation: the founders' mean. So it does no harm that
relatedness by markers is measured from the mean of a collection whose plants are akin.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...population import blocks
from ..model.pedigree import NONE
from .draft import Change

_EQUATION = np.array([1, -0.5, -0.5])  # of a plant and its two parents
_NOISE_FROM = 400  # plants
_QUARTILE = 0.6745  # of the standard normal distribution


class Covariance:
    """`parents` has the sampled plants first. `relatedness` is theirs.

    `spread` gives the standard deviation of half sibs' relatedness, from the noise of unrelated plants'.
    """

    def __init__(self, relatedness: np.ndarray, spread: Callable[[Any], Any], parents: np.ndarray) -> None:
        self._parents = parents
        sampled, size = len(relatedness), len(parents)
        trios = np.column_stack([np.arange(size), parents]).ravel() % (size + 1)
        cells = np.tile(_EQUATION, size), (np.arange(size).repeat(3), trios)
        self._equations = sparse.csr_array(cells, (size, size + 1))
        precision = (
            self._equations.T @ self._equations.multiply(1 / _own_variance(parents)[:, None])
        ).tocsc()
        lost, known = slice(sampled, None), slice(sampled)
        solve, pull = splu(precision[lost, lost], "MMD_AT_PLUS_A").solve, -precision[lost, known]
        # The covariance of the plants' expected genotypes, and what remains in doubt.
        self._expected, self._doubt = np.zeros((2, size + 1, size + 1), np.float32)
        self._expected[known, known] = relatedness
        self._expected[lost, known] = with_sampled = solve(pull @ relatedness)
        self._expected[known, lost] = with_sampled.T
        self._expected[lost, lost] = solve(pull @ with_sampled.T)
        self._doubt[lost, lost] = solve(np.eye(size + 1 - sampled))
        self._expected /= precision.multiply(self._expected).sum() / (sampled - 1)  # the likeliest scale
        self._loci = spread(self._noise(sampled)) ** -2.0  # as if the genome were so many free ones

    def _noise(self, sampled: int) -> float:
        """The plants' own deviations are not correlated, but for the markers' luck and distant kinship."""
        equations = self._equations[: sampled : 1 + sampled // _NOISE_FROM]
        together = equations @ (equations @ self._expected).T
        size = np.sqrt(together.diagonal().clip(1e-3))
        return float(np.median(np.abs(together / np.outer(size, size)))) / _QUARTILE

    def unexplained(self, plants: np.ndarray) -> np.ndarray:
        """(plants, all): the correlation of what a plant does not owe to its parents with each plant."""
        equations = self._equations[plants]
        seen = equations @ self._expected
        spread = np.outer(equations.multiply(seen).sum(axis=1), self._expected.diagonal())
        excess = (seen + equations @ self._doubt) / np.sqrt(spread.clip(1e-3))
        excess[np.arange(len(plants)), plants] = 0
        return excess[:, :-1]

    def log_gains(self, changes: Sequence[Change]) -> np.ndarray:
        """What each change, made alone, adds to the log-likelihood."""
        gains, by_size = np.zeros(len(changes)), defaultdict(list)
        for number, change in enumerate(changes):
            by_size[len(change)].append(number)
        for size, alike in by_size.items():
            for part in blocks(len(alike), 36 * size**2, 1 << 20):
                new = [(plant, *pair) for number in alike[part] for plant, pair in changes[number].items()]
                gains[alike[part]] = self._log_gains(np.reshape(new, (-1, size, 3)))
        return gains

    def _log_gains(self, new: np.ndarray) -> np.ndarray:
        """An equation is taken away by adding it with a negative variance."""
        old = np.concatenate([new[..., :1], self._parents[new[..., 0]]], axis=2)
        trios = np.hstack([new, old])
        removed = _own_variance(old[..., 1:])
        variances = np.hstack([_own_variance(new[..., 1:]), -removed])
        cells = trios[:, :, None, :, None], trios[:, None, :, None, :]
        weights = np.outer(_EQUATION, _EQUATION)
        seen, spread = (np.tensordot(each[cells], weights) for each in (self._expected, self._doubt))
        spread += variances[..., None] * np.eye(trios.shape[1])
        misfit = np.trace(np.linalg.solve(spread, seen), axis1=1, axis2=2)
        return -self._loci / 2 * (np.linalg.slogdet(spread)[1] - 2 * np.log(removed).sum(axis=1) + misfit)


def _own_variance(parents: np.ndarray) -> np.ndarray:
    """That of meiosis, and that of the unknown parents."""
    return 1 - (parents != NONE).sum(axis=-1) / 4

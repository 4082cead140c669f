"""What many items say together of the classes that they fall in, such as markers of their error rates."""

import numpy as np

from ..parameters import PRIOR_WEIGHT


def shares(likelihood: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Of the classes, by EM from (items, classes) likelihoods. The `start` counts as a few items."""
    found = start
    for _ in range(30):
        found = (posterior(likelihood, found).sum(axis=0) + PRIOR_WEIGHT * start) / (
            len(likelihood) + PRIOR_WEIGHT
        )
    return found


def posterior(likelihood: np.ndarray, prior: np.ndarray) -> np.ndarray:
    joint = likelihood * prior
    return joint / joint.sum(axis=-1, keepdims=True)


def from_logs(log_likelihood: np.ndarray) -> np.ndarray:
    """Likelihoods along the last axis, as shares of the highest. Rounded, so no order of sums matters."""
    return np.exp((log_likelihood - log_likelihood.max(axis=-1, keepdims=True)).round(2))

"""Numbers of offspring. Children are independent, so nothing needs the product of all genealogies."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...errors import InputError

_PAPER_WINDOW_SHARE = 22 / 54


def offspring_distribution(weights: Iterable[float]) -> np.ndarray:
    """P(N = k) for k from 0, given a plant's weights W to each possible child (Poisson-binomial)."""
    chance = np.ones(1)
    for weight in weights:
        chance = np.convolve(chance, [max(0.0, 1 - weight), min(1.0, weight)])
    return chance


def log10_genealogies(link_counts: Iterable[int]) -> float:
    """The number of genealogies is the product of the children's link counts."""
    return float(np.log10(np.maximum(np.fromiter(link_counts, float), 1)).sum())


def default_window(plants: int) -> int:
    """The paper's window for its 54 plants, and the same share of any other collection."""
    return max(2, round(plants * _PAPER_WINDOW_SHARE))


def outlier_line(expected: Iterable[float], window: int | None = None) -> pd.DataFrame:
    """The paper's test for favored parents, on expected offspring in order of year.

    `threshold` is q3 + 1.5 (q3 - q1) over the window that ends at each plant, `line` the straight line
    fitted to it. A plant is `favored` above the line, and only if it expects more than one offspring:
    where most plants have none, the line falls to zero and would flag every parent.
    """
    values = pd.Series(np.fromiter(expected, float))
    if window is not None and window < 2:
        raise InputError(f"--window is {window}. Give 2 or more plants.")
    moving = values.rolling(max(1, min(window or default_window(len(values)), len(values))))
    threshold = 2.5 * moving.quantile(0.75) - 1.5 * moving.quantile(0.25)
    known = threshold.dropna()
    fitted = np.polyfit(known.index, known, int(len(known) > 1)) if len(known) else np.zeros(1)
    line = np.polyval(fitted, values.index)
    return pd.DataFrame(
        {"threshold": threshold, "line": line, "favored": values > np.maximum(line, 1) + 1e-9}
    )

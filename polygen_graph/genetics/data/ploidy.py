"""Unknown ploidy, inferred from how many alleles a plant shows."""

from math import factorial

import numpy as np

from ...population import MAX_PLOIDY, MIN_PLOIDY

_LEVELS = np.arange(MIN_PLOIDY, MAX_PLOIDY + 1)
_ODD_CELL = 0.003  # a stray peak or a chimera must not make a plant triploid
_PARTIAL_DOSAGE = 0.05  # a cell that repeats an allele usually lists every copy
_PRIOR = np.array([1.0, 0.3, 0.6, 0.05, 0.1, 0.002, 0.02, 0.001, 0.005, 0.001, 0.005])


def infer_ploidy(
    stated: np.ndarray, cell: np.ndarray, marker: np.ndarray, listed: np.ndarray, half_called: np.ndarray
) -> np.ndarray:
    """The stated ploidy, else the likeliest one given the collection's own mix; 0 for a plant never typed."""
    typed = (listed[:, 0] >= 0)[cell].any(axis=1)
    unknown = (stated == 0) & typed
    if not unknown.any():
        return stated
    log_cell = np.log(_cell_likelihood(cell, marker, listed, half_called))
    log_plant = np.stack([column[cell[unknown]].sum(axis=1) for column in log_cell.T], axis=1)
    likelihood = np.exp(log_plant - log_plant.max(axis=1, keepdims=True))
    known = np.bincount(stated, minlength=MAX_PLOIDY + 1)[MIN_PLOIDY:]
    mix = _PRIOR + known
    for _ in range(30):
        posterior = likelihood * mix
        mix = _PRIOR + known + (posterior / posterior.sum(axis=1, keepdims=True)).sum(axis=0)
    ploidy = stated.copy()
    ploidy[unknown] = _LEVELS[(likelihood * mix).argmax(axis=1)]
    return ploidy


def _cell_likelihood(
    cell: np.ndarray, marker: np.ndarray, listed: np.ndarray, half_called: np.ndarray
) -> np.ndarray:
    """(cells, ploidy levels): the chance of showing that many alleles."""
    entries = (listed >= 0).sum(axis=1)
    first = (listed >= 0) & (np.diff(listed, axis=1, prepend=-1) != 0)
    distinct = first.sum(axis=1)
    seen = np.zeros((cell.shape[1], listed.max() + 1))
    rows, columns = np.nonzero(first)
    uses = np.bincount(cell.ravel(), minlength=len(marker))
    np.add.at(seen, (marker[rows], listed[rows, columns]), uses[rows] / distinct[rows])
    chance = _distinct_allele_chances(seen / np.maximum(seen.sum(axis=1, keepdims=True), 1e-9))

    likelihood = chance[marker[:, None], _LEVELS, np.minimum(distinct, MAX_PLOIDY)[:, None]]
    with_dosage = np.where(entries[:, None] == _LEVELS, 1.0, _PARTIAL_DOSAGE)
    likelihood = np.where((entries > distinct)[:, None], with_dosage, likelihood)
    likelihood[half_called | (entries == 0)] = 1
    return likelihood * ((entries + half_called)[:, None] <= _LEVELS) + _ODD_CELL


def _distinct_allele_chances(frequency: np.ndarray) -> np.ndarray:
    """(markers, draws, distinct alleles), from the generating function of draws with replacement."""
    size = MAX_PLOIDY + 1
    series = np.zeros((len(frequency), size, size))
    series[:, 0, 0] = 1
    for share in frequency.T:
        before = series.copy()
        for copies in range(1, size):
            term = share**copies / factorial(copies)
            series[:, copies:, 1:] += before[:, :-copies, :-1] * term[:, None, None]
    return series * np.array([factorial(draws) for draws in range(size)])[:, None]

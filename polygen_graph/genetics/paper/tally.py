"""The running account of one child's pairs, in fixed memory however many there are."""

from typing import NamedTuple

import numpy as np

from ..compiled import inner

_SCALE, _TOTAL, _CUTOFF, _ROWS, _SEEN = range(5)


class Rules(NamedTuple):
    """Who may be a parent of whom."""

    latest: np.ndarray  # by child: the last year in which a parent can have been bred
    required: np.ndarray  # by child: a confirmed parent, or -1
    banned_start: np.ndarray  # by child, into the next
    banned: np.ndarray  # (bans, 2): a pair of plants, or a plant and -1 for any partner


class Tally(NamedTuple):
    """Masses are relative to `exp(state[_SCALE])`."""

    rows: np.ndarray  # (2 × keep, 3): two plants and the log score
    state: np.ndarray
    plant_mass: np.ndarray


def new_tally(keep: int, plants: int) -> Tally:
    return Tally(np.empty((2 * keep, 3)), np.zeros(5), np.zeros(plants))


@inner
def reset(tally: Tally) -> None:
    """Start on a new child. Whoever reads `plant_mass` clears it."""
    tally.state[_TOTAL] = tally.state[_ROWS] = tally.state[_SEEN] = 0
    tally.state[_SCALE] = tally.state[_CUTOFF] = -np.inf


@inner
def log_total(tally: Tally) -> float:
    return tally.state[_SCALE] + np.log(tally.state[_TOTAL])


@inner
def total(tally: Tally) -> float:
    return tally.state[_TOTAL]


@inner
def seen(tally: Tally) -> float:
    return tally.state[_SEEN]


@inner
def listed(tally: Tally) -> int:
    """How many of the `rows` are in use."""
    return int(tally.state[_ROWS])


@inner
def allowed(rules: Rules, child: int, one: int, other: int) -> bool:
    """Whether the curators' decisions leave these parents open."""
    required = rules.required[child]
    if required >= 0 and required != one and required != other:
        return False
    for ban in range(rules.banned_start[child], rules.banned_start[child + 1]):
        plant, partner = rules.banned[ban, 0], rules.banned[ban, 1]
        if plant == one and (partner < 0 or partner == other):
            return False
        if plant == other and (partner < 0 or partner == one):
            return False
    return True


@inner
def record(tally: Tally, one: int, other: int, log_score: float) -> None:
    """Count a pair, and list it if it is among the best so far."""
    if log_score > tally.state[_SCALE] + 300:
        if tally.state[_TOTAL] > 0:
            factor = np.exp(tally.state[_SCALE] - log_score)
            tally.state[_TOTAL] *= factor
            for plant in range(len(tally.plant_mass)):
                tally.plant_mass[plant] *= factor
        tally.state[_SCALE] = log_score
    mass = np.exp(log_score - tally.state[_SCALE])
    tally.state[_TOTAL] += mass
    tally.state[_SEEN] += 1
    tally.plant_mass[one] += mass
    tally.plant_mass[other] += mass
    if log_score > tally.state[_CUTOFF]:
        row = int(tally.state[_ROWS])
        tally.rows[row, 0], tally.rows[row, 1], tally.rows[row, 2] = one, other, log_score
        tally.state[_ROWS] += 1
        if row + 1 == len(tally.rows):
            _drop_worse_half(tally)


@inner
def _drop_worse_half(tally: Tally) -> None:
    """Bisect for the median score, as nothing may be allocated here. Earlier rows win ties."""
    rows, keep = tally.rows, len(tally.rows) // 2
    low, high, above = rows[0, 2], rows[0, 2], 0
    for row in range(len(rows)):
        low, high = min(low, rows[row, 2] - 1), max(high, rows[row, 2])
    while high - low > 1e-10:
        middle, better = (low + high) / 2, 0
        for row in range(len(rows)):
            better += rows[row, 2] > middle
        if better >= keep:
            low = middle
        else:
            high, above = middle, better
    kept, ties = 0, keep - above
    for row in range(len(rows)):
        tied = low < rows[row, 2] <= high
        if rows[row, 2] > high or (tied and ties > 0):
            ties -= tied
            for column in range(3):
                rows[kept, column] = rows[row, column]
            kept += 1
    tally.state[_ROWS], tally.state[_CUTOFF] = kept, high

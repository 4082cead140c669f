"""The running account of one child's hypotheses, in fixed memory however many there are."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, leaf

# Kinds of hypothesis, by where the two gametes came from: a sampled plant, an unsampled close relative of
# one, or a stranger. FULL_SIBLING: both from the unsampled parents of one sampled plant.
PAIR, SELFING, SINGLE, SINGLE_AND_KIN, KIN, TWO_KIN, FULL_SIBLING, STRANGERS = range(8)
KINDS = 8

_SCALE, _TOTAL, _CUTOFF, _ROWS, _SEEN = range(5)


class Rules(NamedTuple):
    """Who may be a parent of whom."""

    latest: np.ndarray  # by child: the last year in which a parent can have been bred
    required: np.ndarray  # by child: a confirmed parent, or -1
    banned_start: np.ndarray  # by child, into the next
    banned: np.ndarray  # (bans, 2): a pair of plants, or a plant and -1 for any partner


class Tally(NamedTuple):
    """Masses are relative to `exp(state[_SCALE])`."""

    rows: np.ndarray  # (2 × keep, 4): two plants or -1, the kind, the log score
    state: np.ndarray
    kind_mass: np.ndarray
    plant_mass: np.ndarray


@kernel
def new_tally(keep: int, plants: int) -> Tally:
    return Tally(np.empty((2 * keep, 4)), np.zeros(5), np.zeros(KINDS), np.zeros(plants))


@leaf
def reset(tally: Tally) -> None:
    """Start on a new child. Whoever reads `plant_mass` clears it."""
    tally.state[:] = 0
    tally.state[_SCALE] = tally.state[_CUTOFF] = -np.inf
    tally.kind_mass[:] = 0


@leaf
def log_total(tally: Tally) -> float:
    return tally.state[_SCALE] + np.log(tally.state[_TOTAL])


@leaf
def total(tally: Tally) -> float:
    return tally.state[_TOTAL]


@leaf
def seen(tally: Tally) -> float:
    return tally.state[_SEEN]


@leaf
def allowed(rules: Rules, child: int, one: int, other: int) -> bool:
    """Whether the curators' decisions leave these parents (-1: unsampled) open."""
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


@leaf
def count(tally: Tally, kind: int, log_score: float) -> float:
    """Add to the total without listing anything; gives the mass added."""
    if log_score == -np.inf:
        return 0.0
    if log_score > tally.state[_SCALE] + 300:
        if tally.state[_TOTAL] > 0:
            factor = np.exp(tally.state[_SCALE] - log_score)
            tally.state[_TOTAL] *= factor
            for each in range(KINDS):
                tally.kind_mass[each] *= factor
            for plant in range(len(tally.plant_mass)):
                tally.plant_mass[plant] *= factor
        tally.state[_SCALE] = log_score
    mass = np.exp(log_score - tally.state[_SCALE])
    tally.state[_TOTAL] += mass
    tally.kind_mass[kind] += mass
    return mass


@leaf
def record(tally: Tally, one: int, other: int, kind: int, log_score: float) -> None:
    """Count a hypothesis, and list it if it is among the best so far."""
    mass = count(tally, kind, log_score)
    tally.state[_SEEN] += 1
    if kind == PAIR:
        tally.plant_mass[one] += mass
        tally.plant_mass[other] += mass
    if log_score > tally.state[_CUTOFF]:
        row = int(tally.state[_ROWS])
        tally.rows[row, 0], tally.rows[row, 1] = one, other
        tally.rows[row, 2], tally.rows[row, 3] = kind, log_score
        tally.state[_ROWS] += 1
        if row + 1 == len(tally.rows):
            _drop_worse_half(tally)


@leaf
def _drop_worse_half(tally: Tally) -> None:
    """Bisect for the median score, as nothing may be allocated here. Earlier rows win ties."""
    rows, keep = tally.rows, len(tally.rows) // 2
    low, high, above = rows[0, 3], rows[0, 3], 0
    for row in range(len(rows)):
        low, high = min(low, rows[row, 3] - 1), max(high, rows[row, 3])
    while high - low > 1e-10:
        middle, better = (low + high) / 2, 0
        for row in range(len(rows)):
            better += rows[row, 3] > middle
        if better >= keep:
            low = middle
        else:
            high, above = middle, better
    kept, ties = 0, keep - above
    for row in range(len(rows)):
        tied = low < rows[row, 3] <= high
        if rows[row, 3] > high or (tied and ties > 0):
            ties -= tied
            for column in range(4):
                rows[kept, column] = rows[row, column]
            kept += 1
    tally.state[_ROWS], tally.state[_CUTOFF] = kept, high


@kernel
def listed(tally: Tally) -> np.ndarray:
    return tally.rows[: int(tally.state[_ROWS])]

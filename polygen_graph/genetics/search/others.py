"""The hypotheses about a child's other donors, which are weighed where a bound says that they may count."""

import numpy as np

from ..compiled import kernel, leaf
from ..gametes import Needs, Offers
from ..likelihood import fill_vector, log_pair, log_single, sizes_fit, vector_length
from .pairs import Candidates, Pruning, weigh_pairs
from .scan import GAP_DOUBT, LOG_SLACK, Scan, gaps_of
from .tally import (
    PAIR,
    SELFING,
    SINGLE,
    Rules,
    Tally,
    allowed,
    count,
    log_total,
    record,
)
from .weighing import NEVER, Effort, Priors

_BINS, _BIN_WIDTH = 128, 0.5
_NEGLIGIBLE = 16  # so far below the threshold, all the donors together add nothing

View = tuple[np.ndarray, np.ndarray, np.ndarray, Scan]


@kernel
def weigh_other_singles(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    child: int,
    view: View,
    tally: Tally,
) -> None:
    """Lone parents and selfings beyond the closest donors, and an estimate of what is too faint to find."""
    ends, log_prior, closest, scan = view
    if rules.required[child] >= 0:
        return
    ploidy, errors, power = needs.ploidy[child], priors.errors, priors.power
    threshold, slack = log_total(tally) + np.log(effort.floor), power * len(offers.supply) * LOG_SLACK
    vector, bins = np.empty(vector_length(needs, child)), np.zeros((len(ends), _BINS))
    for pool in range(len(ends)):
        sized = priors.log_ploidy[ploidy] + priors.log_stranger[ploidy, pool]
        single = priors.log_kind[SINGLE] + sized
        selfing = priors.log_kind[SELFING] + sized + priors.log_halves[ploidy, pool]
        start = offers.pool_start[pool]
        prior, alone = log_prior[start : ends[pool]], scan.log_alone[start : ends[pool]]
        least = threshold - _NEGLIGIBLE if selfing == -np.inf else -np.inf
        for i in range(len(prior)):
            score = prior[i] + power * alone[i]
            if score < least:
                continue
            donor, plant = start + i, offers.plant[start + i]
            if -_BINS * _BIN_WIDTH < score < 0:
                bins[pool, int(-score / _BIN_WIDTH)] += 1
            as_single = single + score + slack >= threshold
            as_selfing = selfing + log_prior[donor] + 2 * power * scan.log_norm[donor] >= threshold
            if (as_single or as_selfing) and score > NEVER / 2 and not _among(closest, donor):
                fill_vector(offers, needs, errors, child, donor, vector)
                if as_single and allowed(rules, child, plant, -1):
                    score = log_prior[donor] + power * log_single(needs, errors, child, vector)
                    record(tally, plant, -1, SINGLE, single + score)
                if as_selfing and allowed(rules, child, plant, plant):
                    score = log_prior[donor] + power * log_pair(needs, errors, child, vector, vector)
                    record(tally, plant, plant, SELFING, selfing + score)
    if bins.any():
        _count_faint(offers, needs, priors, child, bins, (threshold, slack), tally)


@leaf
def _among(donors: np.ndarray, donor: int) -> bool:
    found = False
    for each in donors:
        found |= each == donor
    return found


@kernel
def _count_faint(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    child: int,
    bins: np.ndarray,
    limits: tuple[float, float],
    tally: Tally,
) -> None:
    """Add the mass below the threshold, from a histogram of the donors' scores alone.

    It matters for a plant typed at a few markers, whose parents could be almost anybody. On average a pair
    scores the product of its donors' scores; one that fits scores about half a unit a marker more.
    """
    threshold, slack = limits
    ploidy, typed = needs.ploidy[child], (needs.phenotype[child] >= 0).sum()
    scores = -(np.arange(_BINS) + 0.5) * _BIN_WIDTH
    sized, mass = priors.log_ploidy[ploidy], np.exp(scores + typed * priors.power * LOG_SLACK / 2)
    from_bin = np.zeros((len(bins), _BINS + 1))
    for pool in range(len(bins)):
        for at in range(_BINS - 1, -1, -1):
            from_bin[pool, at] = from_bin[pool, at + 1] + bins[pool, at] * mass[at]
    pair = priors.log_kind[PAIR] + np.log(2) + sized
    for pool in range(len(bins)):
        single = priors.log_kind[SINGLE] + sized + priors.log_stranger[ploidy, pool]
        count(tally, SINGLE, single + np.log(from_bin[pool, _first_below(threshold - single - slack)]))
        for other in range(len(bins)):
            if sizes_fit(offers, pool, other, ploidy):
                faint = 0.0
                for at in range(_BINS):
                    limit = threshold - pair - scores[at] - 0.5 * typed * priors.power
                    faint += bins[pool, at] * mass[at] * from_bin[other, _first_below(limit)]
                count(tally, PAIR, pair + np.log(faint / 2))


@leaf
def _first_below(score: float) -> int:
    return int(min(max(0.0, -score / _BIN_WIDTH + 0.5), _BINS)) if score == score else _BINS


@kernel
def weigh_other_pairs(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    child: int,
    view: View,
    tally: Tally,
) -> bool:
    """Every pair with a donor beyond the closest that could reach the floor."""
    ends, log_prior, closest, scan = view
    threshold, power = log_total(tally) + np.log(effort.floor), priors.power
    half = (priors.log_kind[PAIR] + np.log(2) + priors.log_ploidy[needs.ploidy[child]]) / 2
    bound, top = scan.log_norm, -np.inf
    for pool in range(len(ends)):
        span = slice(offers.pool_start[pool], ends[pool])
        mine, prior = bound[span], log_prior[span]
        for i in range(len(mine)):
            mine[i] = power * mine[i] + prior[i] + half
            if mine[i] > top:
                top = mine[i]
    if 2 * top < threshold:
        return True
    donors, start, end = _by_bound(offers, ends, closest, bound, top, threshold)
    cost = power * np.log(2 * GAP_DOUBT + priors.errors.blunder.max())
    candidates = Candidates(
        donors, log_prior[donors] + half, bound[donors], gaps_of(offers, scan, donors), start, end
    )
    pruning = Pruning(threshold, cost, power, effort.budget)
    return weigh_pairs(offers, needs, priors.errors, rules, child, candidates, pruning, tally)


@kernel
def _by_bound(
    offers: Offers, ends: np.ndarray, closest: np.ndarray, bound: np.ndarray, top: float, threshold: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The closest donors, then the others by falling bound (a counting sort), and ranges of partners."""
    lowest = max(threshold - top, NEVER / 2)
    width = (top - lowest) / (_BINS - 1) + 1e-9
    kept, size = bound[closest], 0
    for donor in closest:
        bound[donor] = -np.inf
    others = np.empty(len(bound) + 1, np.int64)
    for pool in range(len(ends)):
        first, mine = offers.pool_start[pool], bound[offers.pool_start[pool] : ends[pool]]
        for i in range(len(mine)):
            others[size] = first + i
            size += mine[i] >= lowest
    level, edges = np.empty(size, np.int64), np.zeros(_BINS + 1, np.int64)
    for i in range(size):
        level[i] = int((top - bound[others[i]]) / width)
        edges[level[i] + 1] += 1
    edges[0] = len(closest)
    for at in range(_BINS):
        edges[at + 1] += edges[at]
    order, filled = np.empty(edges[_BINS], np.int64), edges.copy()
    for i, donor in enumerate(closest):
        order[i], bound[donor] = donor, kept[i]
    for i in range(size):
        order[filled[level[i]]] = others[i]
        filled[level[i]] += 1
    start, end = np.empty_like(order), np.empty_like(order)
    for i, donor in enumerate(order):
        start[i] = max(i + 1, len(closest))
        end[i] = edges[int(min(max((top + bound[donor] - threshold) / width + 1, 0), _BINS))]
    return order, start, end

"""The robust model's search: nothing is excluded outright, so a bound on the score screens the donors."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, leaf
from ..gametes import Needs, Offers
from ..likelihood import fill_vector, log_pair, log_single, sizes_fit, vector_length
from ..mistyping import Errors
from . import kin
from .exact import old_enough
from .pairs import Candidates, Pruning, weigh_pairs
from .scan import GAP_DOUBT, LOG_SLACK, Scan, gaps_of, new_scan, scan_donors
from .tally import (
    FULL_SIBLING,
    KIN,
    KINDS,
    PAIR,
    SELFING,
    SINGLE,
    SINGLE_AND_KIN,
    STRANGERS,
    TWO_KIN,
    Rules,
    Tally,
    allowed,
    count,
    listed,
    log_total,
    new_tally,
    record,
    reset,
    total,
)

NEVER = -1e6  # the log prior of a plant that is no candidate
_KEEP = 20_000
_BINS, _BIN_WIDTH = 128, 0.5


class Priors(NamedTuple):
    """A donor's log prior is the sum of `log_donor`, `log_gap`, `adjustment` and `log_child`."""

    errors: Errors
    power: float  # below 1 where linked markers would overstate the evidence
    log_kind: np.ndarray
    log_donor: np.ndarray
    donor_year: np.ndarray  # -1 when too vague to say how long before the child
    child_year: np.ndarray
    log_gap: np.ndarray
    log_child: np.ndarray
    adjustment_start: np.ndarray  # by child, into the next two
    adjusted: np.ndarray
    adjustment: np.ndarray  # (entries, 2): to the prior as a parent, and to `log_kin`
    log_kin: np.ndarray  # by plant: its prior as a relative of an unsampled parent, over that as a parent
    log_stranger: np.ndarray  # (child's ploidy, pool): the prior of the gamete size that completes the child
    log_ploidy: np.ndarray  # minus the log chance that a cross gives each ploidy
    log_halves: np.ndarray  # (child's ploidy, pool): 0 if two of the pool's gametes make the child


class Effort(NamedTuple):
    closest: int  # how many donors are weighed as relatives too
    floor: float  # the share of the total below which a hypothesis need not be found
    budget: int  # pairs to weigh beyond the closest donors
    keep_closest: bool  # list the closest donors as lone parents however unlikely


@kernel
def search(
    offers: Offers, needs: Needs, priors: Priors, rules: Rules, effort: Effort, children: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (child, plant, plant, kind, log posterior), and per child (log total, complete, unlisted kinds…)."""
    rows, totals = [0.0][:0], np.zeros((len(children), 2 + KINDS))
    tally, scan = new_tally(_KEEP, len(needs.ploidy)), new_scan(offers)
    log_prior, ends = np.empty(len(offers.plant)), np.empty(len(offers.pool_sizes), np.int64)
    for number, child in enumerate(children):
        reset(tally)
        fill_priors(offers, needs, priors, rules, child, ends, log_prior)
        scan_donors(offers, needs, priors.errors, child, ends, scan)
        closest = _closest(offers, priors.power, rules.required[child], ends, log_prior, scan, effort.closest)
        _weigh_closest(offers, needs, priors, rules, effort, child, closest, log_prior, tally)
        complete = True
        if effort.budget and len(closest) == effort.closest:
            view = (ends, log_prior, closest, scan)
            _weigh_other_singles(offers, needs, priors, rules, effort, child, view, tally)
            complete = _weigh_other_pairs(offers, needs, priors, rules, effort, child, view, tally)
        totals[number, 0], totals[number, 1] = log_total(tally), complete
        _report(tally, effort, child, rows, totals[number, 2:])
    return np.array(rows).reshape(-1, 5), totals


@kernel
def _report(tally: Tally, effort: Effort, child: int, rows: list[float], unlisted: np.ndarray) -> None:
    log_all, log_floor = log_total(tally), np.log(effort.floor)
    for kind in range(KINDS):
        unlisted[kind] = tally.kind_mass[kind] / max(total(tally), 1e-300)
    for row in listed(tally):
        kind, log_share = int(row[2]), row[3] - log_all
        if log_share >= log_floor or kind == STRANGERS or (effort.keep_closest and kind in (SINGLE, KIN)):
            unlisted[kind] -= np.exp(log_share)
            for value in (float(child), row[0], row[1], row[2], log_share):
                rows.append(value)


@leaf
def fill_priors(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    child: int,
    ends: np.ndarray,
    log_prior: np.ndarray,
) -> None:
    """Where each pool's candidates end, and their log priors."""
    year, last_gap = priors.child_year[child], len(priors.log_gap) - 1
    for pool in range(len(ends)):
        start = ends[pool] = offers.pool_start[pool]
        if priors.log_stranger[needs.ploidy[child], pool] > -np.inf:
            ends[pool] += old_enough(offers, pool, rules.latest[child])
        mine, base, bred = log_prior[start : ends[pool]], priors.log_donor[start:], priors.donor_year[start:]
        for i in range(len(mine)):
            mine[i] = base[i] + priors.log_child[child]
        if year >= 0:
            for i in range(len(mine)):
                if bred[i] >= 0:
                    mine[i] += priors.log_gap[np.uint64(min(max(year - bred[i], 0), last_gap))]
        for entry in range(priors.adjustment_start[child], priors.adjustment_start[child + 1]):
            if offers.donor_of[priors.adjusted[entry], pool] >= 0:
                log_prior[offers.donor_of[priors.adjusted[entry], pool]] += priors.adjustment[entry, 0]
        if offers.donor_of[child, pool] >= 0:
            log_prior[offers.donor_of[child, pool]] = NEVER


@kernel
def _closest(
    offers: Offers,
    power: float,
    required: int,
    ends: np.ndarray,
    log_prior: np.ndarray,
    scan: Scan,
    size: int,
) -> np.ndarray:
    """The likeliest lone parents, and a confirmed one whatever its score."""
    donors, scores = np.full(size, -1), np.full(size, NEVER / 2)
    for pool in range(len(ends)):
        confirmed = offers.donor_of[required, pool] if required >= 0 else -1
        for donor in range(offers.pool_start[pool], ends[pool]):
            score = np.inf if donor == confirmed else power * scan.log_alone[donor] + log_prior[donor]
            if score > scores[size - 1]:
                at = size - 1
                while at > 0 and scores[at - 1] < score:
                    donors[at], scores[at], at = donors[at - 1], scores[at - 1], at - 1
                donors[at], scores[at] = donor, score
    return donors[donors >= 0]


@kernel
def _weigh_closest(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    child: int,
    closest: np.ndarray,
    log_prior: np.ndarray,
    tally: Tally,
) -> None:
    logs = kin.log_likelihoods(offers, needs, priors.errors, child, closest)
    logs *= priors.power
    as_kin = priors.log_kin[offers.plant[closest]]
    for entry in range(priors.adjustment_start[child], priors.adjustment_start[child + 1]):
        for i, donor in enumerate(closest):
            if offers.plant[donor] == priors.adjusted[entry]:
                as_kin[i] += priors.adjustment[entry, 1]
    for i in range(len(closest)):
        logs[kin.PARENT_AND_KIN, :, i] += as_kin[i]
        logs[kin.BOTH_KIN, i] += as_kin[i]
        logs[kin.BOTH_KIN, :, i] += as_kin[i]
        logs[kin.BOTH_KIN, i, i] -= as_kin[i]
    _record_closest(
        offers, priors, rules, effort, (child, needs.ploidy[child]), closest, log_prior, logs, tally
    )


@leaf
def _record_closest(
    offers: Offers,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    target: tuple[int, int],
    closest: np.ndarray,
    log_prior: np.ndarray,
    logs: np.ndarray,
    tally: Tally,
) -> None:
    child, ploidy = target
    size, log_kind, either_way = len(closest), priors.log_kind, np.log(2) + priors.log_ploidy[ploidy]
    orphan = allowed(rules, child, -1, -1)
    if orphan:
        record(tally, -1, -1, STRANGERS, log_kind[STRANGERS])
    for i in range(size):
        plant, pool, prior = offers.plant[closest[i]], offers.pool[closest[i]], log_prior[closest[i]]
        alone = prior + either_way + priors.log_stranger[ploidy, pool]
        if allowed(rules, child, plant, -1):
            record(tally, plant, -1, SINGLE, log_kind[SINGLE] + alone + logs[kin.BOTH_PARENTS, i, size])
        if orphan:
            record(tally, plant, -1, KIN, log_kind[KIN] + alone + logs[kin.BOTH_KIN, i, size])
        twice = alone - np.log(2) + priors.log_halves[ploidy, pool]
        if orphan and twice > -np.inf:
            record(tally, plant, -1, FULL_SIBLING, log_kind[FULL_SIBLING] + twice + logs[kin.BOTH_KIN, i, i])
        if log_kind[SELFING] + twice > -np.inf and allowed(rules, child, plant, plant):
            record(tally, plant, plant, SELFING, log_kind[SELFING] + twice + logs[kin.BOTH_PARENTS, i, i])

    # Faint hypotheses about relatives are many: they are summed for the link that they support.
    faint_orphan, log_faint = 0.0, log_total(tally) + np.log(effort.floor)
    for i in range(size):
        plant, faint = offers.plant[closest[i]], 0.0
        lone = allowed(rules, child, plant, -1)
        for j in range(size):
            partner = offers.plant[closest[j]]
            if plant == partner or not sizes_fit(
                offers, offers.pool[closest[i]], offers.pool[closest[j]], ploidy
            ):
                continue
            prior = log_prior[closest[i]] + log_prior[closest[j]] + either_way
            if lone:
                score = log_kind[SINGLE_AND_KIN] + prior + logs[kin.PARENT_AND_KIN, i, j]
                faint += _record_unless_faint(tally, plant, partner, SINGLE_AND_KIN, score, log_faint)
            if j > i and orphan:
                score = log_kind[TWO_KIN] + prior + logs[kin.BOTH_KIN, i, j]
                faint_orphan += _record_unless_faint(tally, plant, partner, TWO_KIN, score, log_faint)
            score = log_kind[PAIR] + prior + logs[kin.BOTH_PARENTS, i, j]
            if j > i and score > log_faint - 12 and allowed(rules, child, plant, partner):
                record(tally, plant, partner, PAIR, score)
        if faint > 0:
            record(tally, plant, -1, SINGLE_AND_KIN, log_faint + np.log(faint))
    if faint_orphan > 0:
        record(tally, -1, -1, TWO_KIN, log_faint + np.log(faint_orphan))


@leaf
def _record_unless_faint(
    tally: Tally, one: int, other: int, kind: int, score: float, log_faint: float
) -> float:
    if score >= log_faint:
        record(tally, one, other, kind, score)
    return np.exp(score - log_faint) if log_faint - 12 < score < log_faint else 0.0


View = tuple[np.ndarray, np.ndarray, np.ndarray, Scan]


@kernel
def _weigh_other_singles(
    offers: Offers,
    needs: Needs,
    priors: Priors,
    rules: Rules,
    effort: Effort,
    child: int,
    view: View,
    tally: Tally,
) -> None:
    """Lone parents and selfings beyond the closest donors, and an estimate of all that is too faint to find."""
    ends, log_prior, closest, scan = view
    if rules.required[child] >= 0:
        return
    ploidy, errors, power = needs.ploidy[child], priors.errors, priors.power
    threshold, slack = log_total(tally) + np.log(effort.floor), power * len(offers.supply) * LOG_SLACK
    vector, bins = np.empty(vector_length(needs, child)), np.zeros((len(ends), _BINS))
    for pool in range(len(ends)):
        sized = priors.log_ploidy[ploidy] + priors.log_stranger[ploidy, pool]
        single = priors.log_kind[SINGLE] + np.log(2) + sized
        selfing = priors.log_kind[SELFING] + sized + priors.log_halves[ploidy, pool]
        for donor in range(offers.pool_start[pool], ends[pool]):
            plant, score = offers.plant[donor], log_prior[donor] + power * scan.log_alone[donor]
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
    either_way, mass = (
        np.log(2) + priors.log_ploidy[ploidy],
        np.exp(scores + typed * priors.power * LOG_SLACK / 2),
    )
    from_bin = np.zeros((len(bins), _BINS + 1))
    for pool in range(len(bins)):
        for at in range(_BINS - 1, -1, -1):
            from_bin[pool, at] = from_bin[pool, at + 1] + bins[pool, at] * mass[at]
    pair = priors.log_kind[PAIR] + either_way
    for pool in range(len(bins)):
        single = priors.log_kind[SINGLE] + either_way + priors.log_stranger[ploidy, pool]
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
def _weigh_other_pairs(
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
        for donor in range(offers.pool_start[pool], ends[pool]):
            bound[donor] = power * bound[donor] + log_prior[donor] + half
            top = max(top, bound[donor])
    if 2 * top < threshold:
        return True
    donor, start, end = _by_bound(offers, ends, closest, bound, top, threshold)
    cost = power * np.log(2 * GAP_DOUBT + priors.errors.blunder.max())
    candidates = Candidates(
        donor, log_prior[donor] + half, bound[donor], gaps_of(offers, scan, donor), start, end
    )
    pruning = Pruning(threshold, cost, power, effort.budget)
    return weigh_pairs(offers, needs, priors.errors, rules, child, candidates, pruning, tally)


@kernel
def _by_bound(
    offers: Offers, ends: np.ndarray, closest: np.ndarray, bound: np.ndarray, top: float, threshold: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The closest donors, then the others by falling bound (a counting sort), each with its range of partners."""
    lowest = max(threshold - top, NEVER / 2)
    width = (top - lowest) / (_BINS - 1) + 1e-9
    level, edges = np.empty(len(bound), np.int64), np.zeros(_BINS + 2, np.int64)
    for pool in range(len(ends)):
        for donor in range(offers.pool_start[pool], ends[pool]):
            level[donor] = int(min((top - bound[donor]) / width, _BINS)) if bound[donor] >= lowest else _BINS
    for donor in closest:
        level[donor] = _BINS
    for pool in range(len(ends)):
        for donor in range(offers.pool_start[pool], ends[pool]):
            edges[level[donor] + 1] += 1
    edges[0] = len(closest)
    for at in range(_BINS + 1):
        edges[at + 1] += edges[at]
    order, filled = np.empty(edges[_BINS], np.int64), edges.copy()
    for i, donor in enumerate(closest):
        order[i] = donor
    for pool in range(len(ends)):
        for donor in range(offers.pool_start[pool], ends[pool]):
            if level[donor] < _BINS:
                order[filled[level[donor]]] = donor
                filled[level[donor]] += 1
    start, end = np.empty_like(order), np.empty_like(order)
    for i, donor in enumerate(order):
        start[i] = max(i + 1, len(closest))
        end[i] = edges[int(min(max((top + bound[donor] - threshold) / width + 1, 0), _BINS))]
    return order, start, end

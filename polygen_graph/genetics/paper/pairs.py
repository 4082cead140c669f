"""The paper's search: weighing the pairs among each child's possible parents."""

from typing import NamedTuple

import numpy as np

from ..compiled import inner, kernel
from .gametes import Needs, Offers
from .likelihood import fill_vector, log_pair, longest_vector, sizes_fit
from .screen import Carriers, compatible
from .tally import Rules, Tally, allowed, listed, log_total, new_tally, record, reset, seen, total

# A donor's *gaps* take a byte a marker: the child's alleles that it cannot give.
_GAP_MARKERS = 64


class Candidates(NamedTuple):
    """The possible parents of some children, child after child."""

    start: np.ndarray  # by child, into the rest
    donor: np.ndarray
    partners_start: np.ndarray  # each is paired with its child's candidates from this one
    partners_end: np.ndarray  # up to this one
    weight: np.ndarray  # gets W


class Room(NamedTuple):
    """For the candidates of one child at a time."""

    vectors: np.ndarray
    gaps: np.ndarray  # (words, candidates)
    shared: np.ndarray  # the gaps that one candidate has in common with each of its partners


def search(
    offers: Offers,
    needs: Needs,
    bits: Carriers,
    rules: Rules,
    trial: np.ndarray,
    keep: int,
    children: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each child's `keep` best links or more, its weights W, and its totals.

    Rows are (child, parent, parent, log δ), (child, parent, W) and (child, log Δ, links). When any plant is
    on `trial`, only the trios that hold exactly one such plant count.
    """
    place, donor = compatible(offers, needs, bits, rules, children)
    candidates = _candidates(place, donor, trial[offers.plant[donor]], trial.any() & ~trial[children])
    most, words = np.diff(candidates.start).max(initial=0), (min(len(offers.supply), _GAP_MARKERS) + 7) // 8
    room = Room(
        np.empty((most, longest_vector(needs, children))),
        np.empty((words, most), np.uint64),
        np.empty(most, np.uint64),
    )
    totals = np.empty((len(children), 3))
    links = _weigh(offers, needs, rules, children, candidates, room, new_tally(keep, len(trial)), totals)
    weights = np.column_stack([children[place], offers.plant[candidates.donor], candidates.weight])
    return links.reshape(-1, 4), weights[~np.isnan(candidates.weight)], totals


def _candidates(
    place: np.ndarray, donor: np.ndarray, trial: np.ndarray, with_trial: np.ndarray
) -> Candidates:
    """Pair the established donors with one another; or, for a child `with_trial`, with those on trial."""
    order, start = np.lexsort((trial, place)), np.searchsorted(place, np.arange(len(with_trial) + 1))
    established = np.bincount(place[~trial], minlength=len(with_trial))[place]
    across = with_trial[place] & ~trial[order]
    first = np.where(across, established, np.arange(len(place)) - start[place] + 1)
    end = np.where(across, np.diff(start)[place], established)
    return Candidates(start, donor[order], first, np.maximum(first, end), np.full(len(place), np.nan))


@kernel
def _weigh(
    offers: Offers,
    needs: Needs,
    rules: Rules,
    children: np.ndarray,
    candidates: Candidates,
    room: Room,
    tally: Tally,
    totals: np.ndarray,
) -> np.ndarray:
    links = [0.0][:0]
    for place in range(len(children)):
        child, own = children[place], slice(candidates.start[place], candidates.start[place + 1])
        _weigh_child(offers, needs, rules, child, candidates, own, room, tally)
        totals[place, 0], totals[place, 1], totals[place, 2] = child, log_total(tally), seen(tally)
        for row in range(listed(tally)):
            for value in (float(child), tally.rows[row, 0], tally.rows[row, 1], tally.rows[row, 2]):
                links.append(value)
    return np.array(links)


@inner
def _weigh_child(
    offers: Offers,
    needs: Needs,
    rules: Rules,
    child: int,
    candidates: Candidates,
    own: slice,
    room: Room,
    tally: Tally,
) -> None:
    """Record every pair that has no gap in common and can make the child."""
    reset(tally)
    donors, vectors = candidates.donor[own], room.vectors
    for i in range(len(donors)):
        fill_vector(offers, needs, child, donors[i], vectors[i])
        _fill_gaps(needs, child, vectors[i], room.gaps, i)
    for i in range(len(donors)):
        start, end = candidates.partners_start[own.start + i], candidates.partners_end[own.start + i]
        _shared_gaps(room.gaps, i, start, room.shared[: end - start])
        for j in range(start, end):
            if room.shared[j - start]:
                continue
            one, other = offers.plant[donors[i]], offers.plant[donors[j]]
            fits = sizes_fit(offers, offers.pool[donors[i]], offers.pool[donors[j]], needs.ploidy[child])
            if fits and allowed(rules, child, one, other):
                log_score = log_pair(needs, child, vectors[i], vectors[j])
                if log_score > -np.inf:
                    record(tally, one, other, log_score)
    for i in range(len(donors)):
        plant = offers.plant[donors[i]]
        if tally.plant_mass[plant] > 0:
            candidates.weight[own.start + i] = tally.plant_mass[plant] / total(tally)
            tally.plant_mass[plant] = 0


@inner
def _fill_gaps(needs: Needs, child: int, vector: np.ndarray, gaps: np.ndarray, i: int) -> None:
    at = 0
    for word in range(len(gaps)):
        gaps[word, i] = 0
    for marker in range(min(needs.phenotype.shape[1], _GAP_MARKERS)):
        phenotype = needs.phenotype[child, marker]
        if phenotype < 0:
            continue
        lacking = needs.visible[phenotype]
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            if vector[at] > 0:
                lacking &= ~needs.holds[need]
            at += 1
        gaps[marker // 8, i] |= np.uint64(lacking) << np.uint64(8 * (marker % 8))


@inner
def _shared_gaps(gaps: np.ndarray, i: int, start: int, shared: np.ndarray) -> None:
    for j in range(len(shared)):
        shared[j] = 0
    for word in range(len(gaps)):
        mine, theirs = gaps[word, i], gaps[word, start:]
        for j in range(len(shared)):
            shared[j] |= mine & theirs[j]

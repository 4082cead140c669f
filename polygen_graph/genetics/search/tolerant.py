"""The robust model's search: nothing is excluded outright, so a bound on the score screens the donors."""

import numpy as np

from ..compiled import kernel
from ..gametes import Needs, Offers
from .closest import closest_donors, weigh_closest
from .others import weigh_other_pairs, weigh_other_singles
from .scan import new_scan, scan_donors
from .tally import (
    KIN,
    KINDS,
    SINGLE,
    SINGLE_AND_KIN,
    STRANGERS,
    Rules,
    Tally,
    listed,
    log_total,
    new_tally,
    reset,
    total,
)
from .weighing import Effort, Priors, fill_priors

_KEEP = 20_000


@kernel
def search(
    offers: Offers, needs: Needs, priors: Priors, rules: Rules, effort: Effort, children: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (child, plant, plant, kind, log posterior); per child (log total, complete, unlisted…)."""
    rows, totals = [0.0][:0], np.zeros((len(children), 2 + KINDS))
    tally, scan = new_tally(_KEEP, len(needs.ploidy)), new_scan(offers)
    log_prior, ends = np.empty(len(offers.plant)), np.empty(len(offers.pool_sizes), np.int64)
    for number, child in enumerate(children):
        reset(tally)
        fill_priors(offers, needs, priors, rules, child, ends, log_prior)
        scan_donors(offers, needs, priors.errors, child, ends, scan)
        closest = closest_donors(
            offers, priors.power, rules.required[child], ends, log_prior, scan, effort.closest
        )
        weigh_closest(offers, needs, priors, rules, effort, child, closest, log_prior, tally)
        complete = True
        if effort.budget and len(closest) == effort.closest:
            view = (ends, log_prior, closest, scan)
            weigh_other_singles(offers, needs, priors, rules, effort, child, view, tally)
            complete = weigh_other_pairs(offers, needs, priors, rules, effort, child, view, tally)
        totals[number, 0], totals[number, 1] = log_total(tally), complete
        _report(tally, effort, child, rows, totals[number, 2:])
    return np.array(rows).reshape(-1, 5), totals


@kernel
def _report(tally: Tally, effort: Effort, child: int, rows: list[float], unlisted: np.ndarray) -> None:
    """A lone parent's many faint hypotheses about the other parent's relatives are summed to the floor."""
    log_all, log_floor, lone, faint = log_total(tally), np.log(effort.floor), -1.0, 0.0
    for kind in range(KINDS):
        unlisted[kind] = tally.kind_mass[kind] / max(total(tally), 1e-300)
    for row in listed(tally):
        kind, other, log_share = int(row[2]), row[1], row[3] - log_all
        if kind == SINGLE_AND_KIN and log_share < log_floor:
            lone, faint = row[0], faint * (row[0] == lone) + np.exp(log_share)
            if faint >= effort.floor:
                other, log_share, faint = -1.0, np.log(faint), 0.0
        if log_share >= log_floor or kind == STRANGERS or (effort.keep_closest and kind in (SINGLE, KIN)):
            unlisted[kind] -= np.exp(log_share)
            for value in (float(child), row[0], other, row[2], log_share):
                rows.append(value)

"""The paper's posterior: ν = δ / Δ over the pairs that are compatible at every marker."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from .listing import Found
from .model import Model
from .search import exact
from .search.blocks import Runner, Task, joined

MAX_WEIGHTS = 3_000_000


def task(model: Model, keep: int, trial: np.ndarray | None = None) -> Task:
    gametes = model.gametes
    trial = np.zeros(len(model.profiles), bool) if trial is None else trial
    return Task(
        exact.search,
        (gametes.offers, gametes.needs, model.no_error, model.carriers, model.rules(), trial, keep),
    )


def found(model: Model, children: np.ndarray, runner: Runner) -> Found:
    settings, blocks, weights = model.settings, [], 0
    keep = max(settings.max_links + 1, int(1 / settings.pi_min) + 1 if settings.pi_min else 0)
    for rows, weight_rows, totals in runner.run("Scoring", task(model, min(keep, 1_000_000)), children):
        blocks.append((rows, weight_rows[:0] if settings.pi_min else weight_rows, totals))
        if (weights := weights + len(blocks[-1][1])) > MAX_WEIGHTS:
            raise InputError(
                f"These markers leave more than {MAX_WEIGHTS:,} possible parent-child links, the limit. "
                "Add markers, give --pi-min 0.01, or use the robust model."
            )
    rows, weight_rows, totals = joined(blocks)
    links = np.column_stack([rows[:, 0], np.sort(rows[:, 1:3])]).astype(int)
    counts = np.zeros(len(model.profiles), int)
    counts[children] = totals[:, 2]
    nu = np.exp(rows[:, 3] - totals[np.searchsorted(children, links[:, 0]), 1])
    return Found(children, links, nu, counts, weight_rows, totals[:, 1])


def log_totals(model: Model, children: np.ndarray) -> np.ndarray:
    """ln Δ of each child."""
    return joined(Runner().run("", task(model, 1), children))[2][:, 1]


def compatible(model: Model, children: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
    """Rows of a child and a plant old enough to be its parent, with a gamete for it at every marker."""
    offers, bits = model.gametes.offers, model.carriers
    if among is not None:
        wanted = np.zeros(64 * bits.of_allele.shape[1], bool)
        wanted[: len(offers.plant)] = np.isin(offers.plant, among)
        bits = bits._replace(
            of_allele=bits.of_allele & np.packbits(wanted, bitorder="little").view(np.uint64)
        )
    arguments = (offers, model.gametes.needs, model.no_error, bits, model.rules())
    return joined(Runner().run("", Task(exact.possible_parents, arguments), children))[0]

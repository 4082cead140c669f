"""The one kernel through which Python moves a chain, so that what the moves share is compiled once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import leaf
from .donors import Search
from .family_moves import move_families, weigh_crosses
from .moves import Tally, move_children, reverse_links
from .state import Chain, Model, refresh


class Steps(NamedTuple):
    """What `advance` is to do, in this order."""

    crosses: tuple = (np.empty((0, 3), np.int64), np.empty((0, 0), np.int64), np.empty((0, 0)))  # to weigh
    refreshed: np.ndarray = np.empty(0, np.int64)  # the arguments of `refresh`
    links: np.ndarray = np.empty((0, 4), np.int64)
    children: np.ndarray = np.empty(0, np.int64)
    reversals: np.ndarray = np.empty((0, 2), np.int64)
    families: np.ndarray = np.empty((0, 2), np.int64)


@leaf
def advance(model: Model, chain: Chain, search: Search, tally: Tally, steps: Steps) -> None:
    weigh_crosses(model, chain, *steps.crosses)
    refresh(model, chain, steps.refreshed, steps.links, search.log_total)
    move_children(model, chain, search, tally, steps.children)
    reverse_links(model, chain, search, steps.reversals)
    move_families(model, chain, search, steps.families)

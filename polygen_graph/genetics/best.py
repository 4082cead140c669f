"""The best genealogy: each child's likeliest link, short of any cycle."""

import numpy as np

from .compiled import kernel
from .data.profiles import Profiles


def components(size: int, links: np.ndarray) -> np.ndarray:
    """A label per plant, shared by the plants that these links (child, parent, parent or -1) connect."""
    return _components(size, links, "weak")


def _components(size: int, links: np.ndarray, connection: str) -> np.ndarray:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    row, side = np.nonzero(links[:, 1:] >= 0)
    graph = csr_array((np.ones(len(row), bool), (links[row, side + 1], links[row, 0])), shape=(size, size))
    return connected_components(graph, connection=connection)[1]


def choose_best(profiles: Profiles, links: np.ndarray, nu: np.ndarray, confirmed: np.ndarray) -> np.ndarray:
    """Marks the chosen links among those sorted by child and falling ν.

    Links are taken from the surest down, each unless its child has one already or it would close a cycle.
    `confirmed` marks, by link and side, the parents that hold before any other.
    """
    size, chosen = len(profiles), np.flatnonzero(np.diff(links[:, 0], prepend=-1))
    first = links[chosen]
    undated = (first[:, 1:] >= 0) & (profiles.year_max[first[:, 1:]] >= profiles.year_min[first[:, :1]])
    if undated.any() and len(np.unique(_components(size, first, "strong"))) < size:
        parents = np.full((size, 2), -1)
        parents[first[:, 0]] = np.where(confirmed[chosen], first[:, 1:], -1)
        chosen = _without_cycles(
            np.ascontiguousarray(links), np.argsort(-nu.round(12), kind="stable"), parents
        )
    best = np.zeros(len(links), bool)
    best[chosen] = True
    return best


@kernel
def _without_cycles(links: np.ndarray, order: np.ndarray, parents: np.ndarray) -> np.ndarray:
    chosen, visited_for = np.full(len(parents), -1), np.full(len(parents), -1)
    waiting = np.empty(len(parents) + 2, np.int64)
    for link in order:
        child = links[link, 0]
        if chosen[child] >= 0:
            continue
        waiting[0], waiting[1], count = links[link, 1], links[link, 2], 2
        while count and waiting[count - 1] != child:
            ancestor, count = waiting[count - 1], count - 1
            if ancestor >= 0 and visited_for[ancestor] != link:
                visited_for[ancestor] = link
                waiting[count], waiting[count + 1] = parents[ancestor, 0], parents[ancestor, 1]
                count += 2
        if not count:
            chosen[child], parents[child, 0], parents[child, 1] = link, links[link, 1], links[link, 2]
    return chosen[chosen >= 0]

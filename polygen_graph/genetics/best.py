"""The best genealogy: each child's likeliest link, short of any cycle."""

import numpy as np


def strong_components(size: int, links: np.ndarray) -> np.ndarray:
    """A label per plant, shared by the plants that descend from one another under these links."""
    return _components(size, links, "strong")


def components(size: int, links: np.ndarray) -> np.ndarray:
    """A label per plant, shared by the plants that these links (child, parent, parent or -1) connect."""
    return _components(size, links, "weak")


def _components(size: int, links: np.ndarray, connection: str) -> np.ndarray:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    row, side = np.nonzero(links[:, 1:] >= 0)
    graph = csr_array((np.ones(len(row), bool), (links[row, side + 1], links[row, 0])), shape=(size, size))
    return connected_components(graph, connection=connection)[1]


def choose_best(
    links: np.ndarray, nu: np.ndarray, confirmed: np.ndarray, year_min: np.ndarray, year_max: np.ndarray
) -> np.ndarray:
    """Marks the chosen links among those sorted by child and falling ν.

    While there is a cycle, the child in it that loses least moves on to its next link; a child whose links
    run out has none. `confirmed` marks, by link and side, the parents that must stay.
    """
    size, child = len(year_min), links[:, 0]
    chosen = np.flatnonzero(np.diff(child, prepend=-1))
    has_next = np.append(child[1:] == child[:-1], False)
    loss = np.log(nu.clip(1e-300)) - np.log(np.where(has_next, np.append(nu[1:], 0), 1e-6).clip(1e-300))
    parents = links[:, 1:]
    may_cycle = ((parents >= 0) & (year_max[parents] >= year_min[child, None])).any()
    best = np.zeros(len(links), bool)
    while may_cycle and len(chosen):
        label = strong_components(size, links[chosen])
        inside = (parents[chosen] >= 0) & (label[parents[chosen]] == label[child[chosen], None])
        in_cycle = np.flatnonzero((inside & ~confirmed[chosen]).any(axis=1))
        if not len(in_cycle):
            break
        in_cycle = in_cycle[np.lexsort((loss[chosen[in_cycle]].round(9), label[child[chosen[in_cycle]]]))]
        _, first, members = np.unique(label[child[chosen[in_cycle]]], return_index=True, return_counts=True)
        # A large tangle holds many separate cycles, so several of its children can move at once.
        moving = np.concatenate(
            [in_cycle[at : at + 1 + count // 200] for at, count in zip(first, members, strict=True)]
        )
        chosen[moving] = np.where(has_next[chosen[moving]], chosen[moving] + 1, -1)
        chosen = chosen[chosen >= 0]
    best[chosen] = True
    return best

"""A pedigree as arrays, with the counts that its prior needs.

The nodes are the sampled plants, then the gene pools, a few for scratch, and the lost plants. A sampled plant
has two *edges*, numbered `2 * plant + side`, each to a parent. A founder's edges go to its pool. A lost plant
has no edges but an *origin*: it is a founder, or an offspring or a full sib of a sampled `relative`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import Record, inner, whole

NONE = -1
SAMPLED, POOL, LOST = range(3)
FOUNDER, OFFSPRING, SIB = range(3)
MAX_POOLS, SCRATCH_NODES = 16, 2
LOST_FIELDS = ("ploidy", "pool", "origin", "relative")

_INT = np.int32
NODE = np.dtype(
    [
        *((name, np.int8) for name in ("kind", "ploidy", "pool", "origin")),
        *((name, _INT) for name in ("relative", "children", "crosses", "first_edge", "last_edge")),
        ("lost_relatives", _INT),
        ("inbreeding", np.float32),  # the rate at which selfing or doubling made the hybrid homozygous
        ("log_years", np.float64),  # what the years say of all its children, if its own is right
    ],
    align=True,
)
EDGE = np.dtype([(name, _INT) for name in ("parent", "size", "next", "previous")])
# A possible parent and the size of its gamete. With no `node`, it is a lost plant that no other child has.
DONOR = np.dtype(
    [
        *((name, _INT) for name in ("node", "kind", "ploidy", "size", "pool", "origin", "relative")),
        *((name, _INT) for name in ("source1", "source2", "descends")),
        *((name, np.float64) for name in ("log_use", "log_own", "log_alone")),
    ],
    align=True,
)
TOTALS = np.dtype(
    [(name, np.int64) for name in ("bred", "crosses", "sampled_uses", "lost_uses", "lost", "spare", "stamp")]
)


class Pedigree(NamedTuple):
    nodes: np.ndarray
    edges: np.ndarray
    totals: np.ndarray  # one record
    crosses: np.ndarray  # a hash table: rows of a pair of parents as one number, and its number of children
    spare: np.ndarray  # a stack of unused lost nodes
    trail: np.ndarray  # (3, nodes): when `descends` last saw each, from which node, and its stack


def empty(ploidy: np.ndarray) -> Pedigree:
    """Plants of these ploidies, with no edges yet."""
    plants = len(ploidy)
    first_lost = plants + MAX_POOLS + SCRATCH_NODES
    nodes, edges = np.zeros(first_lost + 2 * plants + 8, NODE), np.full(2 * plants, NONE, EDGE)
    nodes["kind"][plants:], nodes["kind"][plants + MAX_POOLS :] = POOL, LOST
    nodes["ploidy"][:plants], nodes["ploidy"][plants : plants + MAX_POOLS] = ploidy, 2
    nodes["pool"][plants : plants + MAX_POOLS] = range(MAX_POOLS)
    nodes["relative"] = nodes["first_edge"] = nodes["last_edge"] = NONE
    spare, totals = np.arange(len(nodes) - 1, first_lost - 1, -1, dtype=_INT), np.zeros(1, TOTALS)
    totals["spare"] = len(spare)
    crosses = np.zeros((1 << (4 * plants + 8).bit_length(), 2), np.int64)
    return Pedigree(nodes, edges, totals, crosses, spare, np.zeros((3, len(nodes)), np.int64))


def add_lost_plants(pedigree: Pedigree, rows: np.ndarray) -> np.ndarray:
    """From rows of `LOST_FIELDS`. Gives their nodes."""
    numbers = pedigree.spare[: pedigree.totals["spare"][0]][::-1][: len(rows)]
    pedigree.totals["spare"] -= len(rows)
    for name, column in zip(LOST_FIELDS, rows.T, strict=True):
        pedigree.nodes[name][numbers] = column
    np.add.at(pedigree.nodes["lost_relatives"], rows[rows[:, 3] != NONE, 3], 1)
    return numbers


@inner
def pool_node(edges: np.ndarray, pool: int) -> int:
    return len(edges) // 2 + pool


@inner
def sources(edges: np.ndarray, origin: int, relative: int, pool: int) -> tuple[int, int]:
    """The two nodes from whose alleles a lost plant of this origin draws its own."""
    if origin == FOUNDER:
        return pool_node(edges, pool), pool_node(edges, pool)
    if origin == SIB and edges[2 * relative].parent != NONE:
        return whole(edges[2 * relative].parent), whole(edges[2 * relative + 1].parent)
    return relative, pool_node(edges, pool)


@inner
def _home(crosses: np.ndarray, key: int) -> int:
    return (key * 0x2545F4914F6CDD1D >> 33) & (len(crosses) - 1)


@inner
def _row(crosses: np.ndarray, one: int, other: int) -> int:
    """Where the cross is, or would be put."""
    key = min(one, other) << 32 | max(one, other)
    row = _home(crosses, key)
    while crosses[row, 1] and crosses[row, 0] != key:
        row = (row + 1) & (len(crosses) - 1)
    crosses[row, 0] = key
    return row


@inner
def family_size(crosses: np.ndarray, one: int, other: int) -> int:
    return crosses[_row(crosses, one, other), 1]


@inner
def _close_gap(crosses: np.ndarray, gap: int) -> None:
    """Move up the rows that an emptied one would hide."""
    mask, row = len(crosses) - 1, (gap + 1) & (len(crosses) - 1)
    while crosses[row, 1]:
        if (row - _home(crosses, crosses[row, 0])) & mask >= (row - gap) & mask:
            crosses[gap, 0], crosses[gap, 1], crosses[row, 1], gap = crosses[row, 0], crosses[row, 1], 0, row
        row = (row + 1) & mask


@inner
def count(pedigree: Pedigree, one: int, other: int, step: int) -> None:
    """Count one child more (`step` 1) or less (-1) of these parents."""
    nodes, totals = pedigree.nodes, pedigree.totals[0]
    if nodes[one].kind == POOL:
        return
    row = _row(pedigree.crosses, one, other)
    pedigree.crosses[row, 1] += step
    totals.bred += step
    appears = pedigree.crosses[row, 1] == (step > 0)
    totals.crosses += step * appears
    if not pedigree.crosses[row, 1]:
        _close_gap(pedigree.crosses, row)
    for side in range(1 + (one != other)):
        parent = nodes[other if side else one]
        parent.children += step
        parent.crosses += step * appears
        if parent.kind == SAMPLED:
            totals.sampled_uses += step * appears
        else:
            totals.lost_uses += step * appears
            totals.lost += step * (parent.children == (step > 0))


@inner
def add_edge(pedigree: Pedigree, edge: int, parent: int, size: int) -> None:
    """Put the edge last among its parent's."""
    edges, node = pedigree.edges, pedigree.nodes[parent]
    edges[edge].parent, edges[edge].size = parent, size
    edges[edge].previous, edges[edge].next = node.last_edge, NONE
    if node.last_edge == NONE:
        node.first_edge = edge
    else:
        edges[node.last_edge].next = edge
    node.last_edge = edge


@inner
def remove_edge(pedigree: Pedigree, edge: int) -> None:
    edges = pedigree.edges
    node, before, after = pedigree.nodes[edges[edge].parent], edges[edge].previous, edges[edge].next
    if before == NONE:
        node.first_edge = after
    else:
        edges[before].next = after
    if after == NONE:
        node.last_edge = before
    else:
        edges[after].previous = before
    edges[edge].parent = NONE


@inner
def new_lost(pedigree: Pedigree, donor: Record) -> int:
    pedigree.totals[0].spare -= 1
    number = whole(pedigree.spare[pedigree.totals[0].spare])
    node = pedigree.nodes[number]
    node.ploidy, node.pool, node.origin, node.relative = (
        donor.ploidy,
        donor.pool,
        donor.origin,
        donor.relative,
    )
    if node.relative != NONE:
        pedigree.nodes[node.relative].lost_relatives += 1
    return number


@inner
def release(pedigree: Pedigree, number: int) -> None:
    """Forget a lost plant that has no child left."""
    node = pedigree.nodes[number]
    if number != NONE and node.kind == LOST and node.ploidy and not node.children:
        if node.relative != NONE:
            pedigree.nodes[node.relative].lost_relatives -= 1
        node.ploidy = 0
        pedigree.spare[pedigree.totals[0].spare] = number
        pedigree.totals[0].spare += 1


@inner
def descends(pedigree: Pedigree, start: int, marked: np.ndarray, mark: int) -> int:
    """A plant with this mark that is `start` or its ancestor, or NONE. `trail[1]` leads from it to `start`.

    Nodes that an earlier search saw in vain are skipped, so raise `totals.stamp` after any change.
    """
    seen, via, stack = pedigree.trail[0], pedigree.trail[1], pedigree.trail[2]
    totals, height = pedigree.totals[0], 1
    stack[0], via[start] = start, NONE
    while height:
        height -= 1
        number = stack[height]
        if marked[number] == mark:
            totals.stamp += 1
            return number
        node = pedigree.nodes[number]
        for side in range(2 if node.kind == SAMPLED else 1):
            older = pedigree.edges[2 * number + side].parent if node.kind == SAMPLED else node.relative
            if older != NONE and seen[older] != totals.stamp:
                seen[older], via[older], stack[height] = totals.stamp, number, older
                height += 1
    return NONE

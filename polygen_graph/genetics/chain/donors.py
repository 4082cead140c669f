"""Where a chain looks for the parents of one child: its possible parents, each with a size of gamete."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import parameters
from ..compiled import Record, inner, whole
from ..model import pedigree as graph
from ..model import prior
from ..model.pedigree import FOUNDER, LOST, NONE, OFFSPRING, POOL, SAMPLED, SIB, Pedigree
from .state import Chain, Model, describe, log_exclusions

# The stages of a run. In the first two, a child that does not get its required parents, or two that exist
# already, stays a founder.
REQUIRED_ONLY, PAIRS_ONLY, BURN_IN, SAMPLING, LOOKING, RANKING = range(6)
OPTION = np.dtype([("one", np.int32), ("other", np.int32), ("founder", bool), ("weight", float)], align=True)
REVERSAL = np.dtype([("middle", np.int32), ("cut", np.int32), ("log_gain", np.float32)])
_FIRM = 15.0  # log units that a child would lose without a parent


class Search(NamedTuple):
    """Where a chain looks for parents, and its room to do so."""

    shortlist: np.ndarray  # (plants, places): the likeliest sampled parents, padded with NONE
    lookalikes: np.ndarray  # (nodes, places): the nodes whose beliefs are most like a parent's
    nearest_cross: np.ndarray  # (plants, 2): the parents of the big family that each is most like, or NONE
    close: int  # so many of a shortlist lend their parents, and may be a lost parent's relatives
    rows: int  # so many donors are paired with all others
    stage: int
    donors: np.ndarray
    options: np.ndarray
    found: np.ndarray  # the numbers of donors and of options
    marks: np.ndarray  # by node, for `descends`
    reversals: (
        np.ndarray
    )  # (plants, places): the one or two nodes to cut loose for a better link without a cycle
    log_support: np.ndarray  # by edge, then by node for its origin: what is lost without it
    log_total: np.ndarray  # by plant: the weight of all its options, when last weighed
    scratch: np.ndarray
    family: np.ndarray  # (4, edges): its edges, and what it takes to put each child back


def new_search(model: Model, chain: Chain, shortlist: np.ndarray, close: int, rows: int) -> Search:
    nodes, donors = len(chain.pedigree.nodes), len(chain.snp.gametes)
    return Search(
        shortlist,
        np.full((nodes, 0), NONE, np.int32),
        np.full((len(shortlist), 2), NONE, np.int32),
        close,
        rows,
        SAMPLING,
        np.zeros(donors, graph.DONOR),
        np.zeros((rows + 24) * (donors + 1), OPTION),
        np.zeros(2, np.int64),
        np.zeros(nodes, np.int64),
        np.full((len(shortlist), 6), NONE, REVERSAL),
        np.zeros(len(chain.pedigree.edges) + nodes, np.float32),
        np.zeros(len(shortlist)),
        np.zeros((3, max(donors, len(chain.pedigree.edges)) + 8)),
        np.zeros((4, len(chain.pedigree.edges) + 1), np.int64),
    )


@inner
def _sizes(model: Model, ploidy: int) -> range:
    """Of one of the two gametes that make a plant."""
    largest = len(model.lost_ploidy) - 1
    return range(max(1, ploidy - largest), min(ploidy, largest + 1))


@inner
def add_node(model: Model, chain: Chain, search: Search, child: int, number: int, check: bool) -> None:
    """Add a node to the donors, once for each size of gamete. With `check`, not if it is there already."""
    nodes, donors, facts = chain.pedigree.nodes, search.donors, model.prior.facts[child]
    if number in (NONE, child) or prior.rejected(model.prior, child, number, NONE):
        return
    node = nodes[number]
    if node.kind == POOL or not node.ploidy or (node.kind == LOST and not node.children):
        return
    for earlier in range(search.found[0] if check else 0):
        if donors[earlier].node == number:
            return
    for size in _sizes(model, nodes[child].ploidy):
        has_mate = model.lost_ploidy[nodes[child].ploidy - size, 0]
        if (
            not has_mate
            or model.prior.log_size[node.ploidy, size] == -np.inf
            or search.found[0] == len(donors)
        ):
            continue
        donor = donors[search.found[0]]
        describe(nodes, number, size, donor)
        donor.log_own = prior.log_parent(model.prior, nodes, child, donor)
        if donor.kind == SAMPLED and donor.log_own > -np.inf:
            factor = log_exclusions(model, chain, child, number, NONE, size)
            if factor < -parameters.NEGLIGIBLE and number not in (facts.required1, facts.required2):
                continue
            donor.log_own += factor
        search.found[0] += donor.log_own > -np.inf


@inner
def set_lost(pedigree: Pedigree, donor: Record, ploidy: int, origin: int, relative: int, pool: int) -> bool:
    """Make the donor a new lost plant. False if the relative is a founder, and so has no sib."""
    donor.node, donor.kind, donor.ploidy, donor.origin, donor.relative = NONE, LOST, ploidy, origin, relative
    donor.pool = pool if relative == NONE else pedigree.nodes[relative].pool
    donor.source1, donor.source2 = graph.sources(pedigree.edges, origin, relative, donor.pool)
    return origin != SIB or (donor.source1 != relative and pedigree.nodes[donor.source1].kind != POOL)


@inner
def same_origin(one: Record, other: Record) -> bool:
    sources = min(one.source1, one.source2) == min(other.source1, other.source2)
    sources &= max(one.source1, one.source2) == max(other.source1, other.source2)
    return one.node == other.node == NONE and one.ploidy == other.ploidy and sources


@inner
def add_lost(
    model: Model, pedigree: Pedigree, search: Search, child: int, origin: int, relative: int, pool: int
) -> None:
    """Add a new lost parent of this origin to the donors, once for each size of gamete."""
    donors, ploidy = search.donors, pedigree.nodes[child].ploidy
    for size in _sizes(model, ploidy):
        for own in model.lost_ploidy[size, : 1 + (origin == FOUNDER)]:
            if own and model.lost_ploidy[ploidy - size, 0] and search.found[0] < len(donors):
                donor = donors[search.found[0]]
                donor.size = size
                new = relative != child and set_lost(pedigree, donor, own, origin, relative, pool)
                for earlier in range(search.found[0] * new):
                    new &= not (donors[earlier].size == size and same_origin(donors[earlier], donor))
                if new:
                    donor.log_own = prior.log_parent(model.prior, pedigree.nodes, child, donor)
                    search.found[0] += 1


@inner
def add_strangers(model: Model, pedigree: Pedigree, search: Search, child: int) -> None:
    """Start the donors with lost founders."""
    search.found[0] = 0
    for pool in model.pools[child]:
        if pool != NONE:
            add_lost(model, pedigree, search, child, FOUNDER, NONE, pool)


@inner
def gather(model: Model, chain: Chain, search: Search, child: int, one: int, other: int) -> int:
    """Set the donors of a child whose parents were these. The first so many must be paired with all."""
    pedigree, nodes, facts = chain.pedigree, chain.pedigree.nodes, model.prior.facts[child]
    add_strangers(model, pedigree, search, child)
    for number in (whole(facts.required1), whole(facts.required2), one, other):
        add_node(model, chain, search, child, number, True)
        if number != NONE and nodes[number].kind == LOST and not nodes[number].children:
            add_lost(
                model,
                pedigree,
                search,
                child,
                nodes[number].origin,
                nodes[number].relative,
                nodes[number].pool,
            )
    if search.stage == REQUIRED_ONLY:
        return search.found[0]
    add_node(model, chain, search, child, search.shortlist[child, 0], True)
    add_node(model, chain, search, child, search.nearest_cross[child, 0], True)
    first = search.found[0]
    for number in (search.nearest_cross[child, 1], facts.recorded1, facts.recorded2):
        add_node(model, chain, search, child, number, True)
    close = 0
    for number in search.shortlist[child]:
        add_node(model, chain, search, child, number, True)
        if number != NONE and close < search.close:
            close += 1
            for side in range(2):
                add_node(model, chain, search, child, pedigree.edges[2 * number + side].parent, True)
            for origin in range(OFFSPRING, SIB + 1):
                add_lost(model, pedigree, search, child, origin, number, NONE)
    for parent in (one, other):
        if parent != NONE and nodes[parent].kind == LOST:
            for number in search.lookalikes[parent]:
                add_node(model, chain, search, child, number, True)
        elif (
            parent != NONE
            and nodes[parent].kind == SAMPLED
            and search.log_support[2 * child + (parent == other)] < _FIRM
        ):
            for side in range(2):  # it may be a sib
                add_node(model, chain, search, child, pedigree.edges[2 * parent + side].parent, True)
    return first


@inner
def sampled(donor: Record) -> int:
    """The donor as users see it: a sampled plant, or NONE."""
    return whole(donor.node) if donor.kind == SAMPLED else NONE

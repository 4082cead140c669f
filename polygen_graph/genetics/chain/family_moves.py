"""The moves of whole families, whose children no single draw would ever move."""

from __future__ import annotations

import numpy as np

from ..compiled import inner, whole
from ..model import pedigree as graph
from ..model import prior
from ..model.pedigree import FOUNDER, LOST, NONE, OFFSPRING, POOL, SAMPLED, SIB, Pedigree
from .donors import BURN_IN, Search, same_origin, sampled, set_lost
from .moves import HOPELESS, draw, node_for, redraw, release_parents
from .options import weigh
from .state import (
    Chain,
    Model,
    absorb,
    believe,
    count_child,
    describe,
    detach,
    log_exclusions,
    reattach,
    uniform,
)

FULL_SIBS, ALL_CHILDREN, DISSOLVE = range(3)  # the kinds of family move
_FAR_BEHIND = 40.0  # log units: a family's other parent is given up once it is so far behind
_SMALL_FAMILY = 10


@inner
def _take_out(model: Model, chain: Chain, family: np.ndarray) -> None:
    """Remove these edges, which go to one parent. Their messages and the children's other edges stay."""
    pedigree, parent = chain.pedigree, chain.pedigree.edges[family[0]].parent
    for edge in family:
        count_child(model.prior, pedigree, edge // 2, parent, pedigree.edges[edge ^ 1].parent, -1)
        graph.remove_edge(pedigree, edge)
    believe(model, chain, parent)


@inner
def _put_in(model: Model, chain: Chain, family: np.ndarray, parent: int) -> None:
    pedigree = chain.pedigree
    for edge in family:
        count_child(model.prior, pedigree, edge // 2, parent, pedigree.edges[edge ^ 1].parent, 1)
        graph.add_edge(pedigree, edge, parent, pedigree.edges[edge].size)
    believe(model, chain, parent)


@inner
def _log_exclusions_of(model: Model, chain: Chain, child: int, parent: int, mate: int, size: int) -> float:
    """Those that depend on this parent: its own, and the pair's."""
    if chain.pedigree.nodes[parent].kind != SAMPLED:
        return 0.0
    total = log_exclusions(model, chain, child, parent, NONE, size)
    if chain.pedigree.nodes[mate].kind == SAMPLED:
        total += log_exclusions(model, chain, child, parent, mate, size)
    return total


@inner
def _log_family(
    model: Model, chain: Chain, search: Search, family: np.ndarray, parent: int, first: bool
) -> float:
    """ln of prior × likelihood of edges that were taken out, were they to go to this parent.

    The `first` parent that is weighed leaves its running totals, and others are given up when far behind
    those. A parent that is itself one of the family is weighed for the rest of it.
    """
    pedigree, (one, other), running = chain.pedigree, (chain.pair[0], chain.pair[1]), search.scratch[2]
    nodes, believer = pedigree.nodes, graph.pool_node(pedigree.edges, graph.MAX_POOLS)
    for allele in range(chain.ssr_beliefs.shape[1]):
        for copy in range(chain.ssr_beliefs.shape[2]):
            chain.ssr_beliefs[believer, allele, copy] = chain.ssr_beliefs[parent, allele, copy]
    for dosage in range(chain.snp_beliefs.shape[1]):
        for marker in range(chain.snp_beliefs.shape[2]):
            chain.snp_beliefs[believer, dosage, marker] = chain.snp_beliefs[parent, dosage, marker]
    total, done = 0.0, 0
    while done < len(family) and total > -np.inf:
        edge, done = family[done], done + 1
        child, mate, size = edge // 2, pedigree.edges[edge ^ 1].parent, pedigree.edges[edge].size
        if child == parent:
            total += running[done] - running[done - 1]
            continue
        describe(nodes, parent, size, one)
        describe(nodes, mate, pedigree.edges[edge ^ 1].size, other)
        one.log_use, other.log_use = (
            prior.log_use(model.prior, pedigree, one),
            prior.log_use(model.prior, pedigree, other),
        )
        prior.log_new_cross(model.prior, pedigree, search.scratch[0])
        total += prior.log_cross(model.prior, pedigree, search.scratch[0], one, other, False)
        total += prior.log_parent(model.prior, nodes, child, one)
        if mate == parent or not prior.allowed(model.prior, child, sampled(one), sampled(other)):
            total = -np.inf
        if total > -np.inf:
            total += absorb(model, chain, edge, parent, believer)
            total -= model.prior.misfit * (one.kind == LOST and one.ploidy > 2 and done > _SMALL_FAMILY)
            total += _log_exclusions_of(model, chain, child, parent, mate, size)
        count_child(model.prior, pedigree, child, parent, mate, 1)
        if first:
            running[0], running[done] = 0, total
        elif total < running[done] - _FAR_BEHIND:
            total = -np.inf
    for edge in family[:done]:
        if edge // 2 != parent:
            count_child(model.prior, pedigree, edge // 2, parent, pedigree.edges[edge ^ 1].parent, -1)
    return total


@inner
def _rivals(model: Model, chain: Chain, search: Search, family: np.ndarray, parent: int) -> int:
    """Set the donors to the parent and those that might take its place. Returns their number."""
    pedigree, donors, count = chain.pedigree, search.donors, 1
    nodes, node, start = pedigree.nodes, pedigree.nodes[parent], int(uniform(chain.random) * len(family))
    describe(nodes, parent, 0, donors[0])
    if node.kind == LOST and not node.children:
        set_lost(pedigree, donors[0], node.ploidy, node.origin, node.relative, node.pool)
    alike, listed = search.lookalikes.shape[1], min(search.shortlist.shape[1], search.close // 2)
    for place in range(-2, alike + listed * min(len(family), 3)):
        child = family[(start + max(place - alike, 0) // listed) % len(family)] // 2
        if place < 0:  # the parent's own parents, or its relative's
            plant = parent if node.kind == SAMPLED else node.relative
            number = NONE if plant == NONE else whole(pedigree.edges[2 * plant + place + 2].parent)
        elif place < alike:
            number = search.lookalikes[parent, place]
        else:
            number = search.shortlist[child, (place - alike) % listed]
        new = (
            number != NONE
            and number != parent
            and (nodes[number].kind == SAMPLED or nodes[number].children > 0)
        )
        for earlier in donors[:count]:
            new &= earlier.node != number
        if new:
            describe(nodes, number, 0, donors[count])
            count += 1
    # New lost plants: founders of each ploidy that occurs, and relatives of the first few sampled rivals.
    existing, relatives = count, 0
    for place in range(2 - len(model.prior.log_ploidy), existing):
        ploidy, relative = (-place + 1, NONE) if place < 0 else (whole(node.ploidy), sampled(donors[place]))
        relatives += relative != NONE
        odd = ploidy != node.ploidy and (node.kind != LOST or len(family) < 3)
        if (
            odd
            or model.prior.log_ploidy[ploidy] < -6
            or (place >= 0 and (relative == NONE or relatives > search.close // 2))
        ):
            continue
        for origin in range(FOUNDER if place < 0 else OFFSPRING, OFFSPRING if place < 0 else SIB + 1):
            new = set_lost(
                pedigree, donors[count], ploidy, origin, relative, model.pools[family[start] // 2, 0]
            )
            for earlier in donors[:count]:
                new &= not same_origin(earlier, donors[count])
            count += new
    return count


@inner
def _list_selfed(chain: Chain, parent: int, apart: int, out: np.ndarray) -> int:
    """List the parent's selfed offspring, but for one. Returns their number."""
    edges, edge, count = chain.pedigree.edges, chain.pedigree.nodes[parent].first_edge, 0
    while edge != NONE:
        out[count] = edge // 2
        count += edge % 2 == 0 and edges[edge + 1].parent == parent and edge // 2 != apart
        edge = edges[edge].next
    return count


@inner
def _move_family(model: Model, chain: Chain, search: Search, family: np.ndarray, everyone: bool) -> None:
    """A Gibbs step for the parent of these edges: all of a node's (`everyone`), or those of one cross."""
    pedigree, parent = chain.pedigree, whole(chain.pedigree.edges[family[0]].parent)
    lost = pedigree.nodes[parent].kind == LOST
    _take_out(model, chain, family)
    rivals = search.donors[: _rivals(model, chain, search, family, parent)]
    graph.release(pedigree, parent)
    pedigree.totals[0].stamp += 1
    mark, chosen, best, barred, best_barred, as_founder = (
        pedigree.totals[0].stamp,
        0,
        -np.inf,
        NONE,
        -np.inf,
        -np.inf,
    )
    for edge in family:
        search.marks[edge // 2] = mark
    # A belief learns little from a selfed offspring, which would win unfairly. The two must change places.
    for child in search.family[1, : everyone * _list_selfed(chain, parent, NONE, search.family[1])]:
        search.marks[child] = mark
    for place in range(len(rivals)):
        rival = rivals[place]
        start, rival.log_alone = rival.relative if rival.node == NONE else rival.node, -np.inf
        descends = start != NONE and graph.descends(pedigree, start, search.marks, mark) != NONE
        # Joining another family cannot be undone by this move, so it only serves to find a good start.
        joins = place > 0 and rival.node != NONE and pedigree.nodes[rival.node].children > 0
        if joins and not everyone:
            joins = graph.family_size(pedigree.crosses, rival.node, pedigree.edges[family[0] ^ 1].parent) > 0
        # A child may take the place of its lost parent, since `_exchange` can undo that.
        succeeds = everyone and lost and descends and search.marks[start] == mark
        if search.stage != BURN_IN and (joins or (descends and not succeeds)):
            continue
        if descends and rival.kind != SAMPLED:
            continue
        number = node_for(pedigree, rival)
        if rival.node == NONE:
            believe(model, chain, number)
        # A lost founder starts slowly, so the other lost plants are held against it.
        leads = place == 0 or (rival.node == rival.relative == NONE and rival.ploidy == rivals[0].ploidy)
        rival.log_alone = _log_family(model, chain, search, family, number, leads)
        graph.release(pedigree, number)
        if rival.node == rival.relative == NONE:
            as_founder = max(as_founder, rival.log_alone)
        perturbed = rival.log_alone - np.log(-np.log(uniform(chain.random)))  # its maximum is a fair draw
        if descends and perturbed > best_barred:
            barred, best_barred = whole(rival.node), perturbed
        elif not descends and perturbed > best:
            chosen, best = place, perturbed
    parent = node_for(pedigree, rivals[chosen])
    _put_in(model, chain, family, parent)
    if rivals[chosen].node == NONE:
        search.log_support[len(pedigree.edges) + parent] = min(
            rivals[chosen].log_alone - as_founder, _FAR_BEHIND
        )
    if (
        barred != NONE
        and best_barred > best - HOPELESS
        and (search.stage == BURN_IN or rivals[chosen].kind == LOST)
    ):
        _exchange(model, chain, search, family, barred, barred)
    elif everyone and pedigree.nodes[parent].kind == SAMPLED:
        # A triploid holds all the copies of the diploid that gave it an unreduced gamete, and so poses as it.
        node = pedigree.nodes[parent]
        ploidy = (
            2
            if node.ploidy == 3 and model.prior.log_ploidy[2] > -2 and search.stage == BURN_IN
            else node.ploidy
        )
        if len(family) < 4 and ploidy == node.ploidy:
            return
        origin, relative = _origin_like(pedigree, parent)
        set_lost(pedigree, chain.pair[0], ploidy, origin, relative, node.pool)
        _exchange(model, chain, search, family, graph.new_lost(pedigree, chain.pair[0]), parent)


@inner
def _origin_like(pedigree: Pedigree, plant: int) -> tuple[int, int]:
    """The origin and the relative of a lost plant that is to stand where this one stands."""
    edges = pedigree.edges
    one, other = whole(edges[2 * plant].parent), whole(edges[2 * plant + 1].parent)
    edge = NONE if pedigree.nodes[one].kind == POOL else pedigree.nodes[one].first_edge
    while edge != NONE:
        if edge // 2 != plant and edges[edge ^ 1].parent == other:
            return SIB, edge // 2
        edge = edges[edge].next
    return (
        (OFFSPRING, min(one, other)) if pedigree.nodes[min(one, other)].kind == SAMPLED else (FOUNDER, NONE)
    )


@inner
def _exchange(model: Model, chain: Chain, search: Search, family: np.ndarray, heir: int, plant: int) -> None:
    """Propose that a family goes to `heir`, while `plant` draws its own parents again.

    The plant is either the present parent, which may so join the family, or the heir, which so leaves it.
    A sampled parent that gives way to one of its own family then draws again too. So do the parent's selfed
    offspring, which would else vouch for it: a selfed plant can pose as its own lost parent.
    """
    pedigree, parent, count = chain.pedigree, whole(chain.pedigree.edges[family[0]].parent), 0
    for edge in family:
        family[count] = edge
        count += edge // 2 != plant
    family, sizes, log_ratio = family[:count], search.family[2], 0.0
    selfed = search.family[1, : _list_selfed(chain, parent, plant, search.family[1])]
    for place in range(len(selfed) - 1, -1, -1):
        sizes[place] = detach(model, chain, selfed[place])[1]
        log_ratio -= weigh(model, chain, search, selfed[place], parent, parent)
    old = detach(model, chain, plant)
    log_ratio -= weigh(model, chain, search, plant, old[0], old[2])
    both, second = False, old
    if parent != plant and pedigree.nodes[parent].kind == SAMPLED:
        both, second = True, detach(model, chain, parent)
        log_ratio -= weigh(model, chain, search, parent, second[0], second[2])
    _take_out(model, chain, family)
    believe(model, chain, heir)
    log_ratio += _log_family(model, chain, search, family, heir, True)
    log_ratio -= _log_family(model, chain, search, family, parent, True)
    _put_in(model, chain, family, heir)
    one, other, node = old[0] if heir == plant else heir, old[2], pedigree.nodes[parent]
    if node.kind == LOST and node.relative != NONE:  # the plant may have the lost one's own parents
        one, other = graph.sources(pedigree.edges, node.origin, node.relative, node.pool)
    log_ratio += weigh(model, chain, search, plant, one, other)
    draw(model, chain, search, plant)
    descends = heir in (
        plant,
        whole(pedigree.edges[2 * plant].parent),
        whole(pedigree.edges[2 * plant + 1].parent),
    )
    if search.stage != BURN_IN and not descends:
        log_ratio = -np.inf  # this move would not lead back
    for child in selfed:
        log_ratio += weigh(model, chain, search, child, heir, heir)
        draw(model, chain, search, child)
    if both:
        log_ratio += weigh(model, chain, search, parent, heir, pedigree.edges[family[0] ^ 1].parent)
    if search.found[1] and np.log(uniform(chain.random)) < log_ratio:
        if both:
            draw(model, chain, search, parent)
        release_parents(pedigree, old)
        release_parents(pedigree, second)
    else:
        for child in selfed:
            release_parents(pedigree, detach(model, chain, child))
        drawn = detach(model, chain, plant)
        _take_out(model, chain, family)
        _put_in(model, chain, family, parent)
        if both:
            reattach(model, chain, parent, *second)
        reattach(model, chain, plant, *old)
        release_parents(pedigree, drawn)
        for place in range(len(selfed)):
            reattach(model, chain, selfed[place], parent, sizes[place], parent)
    release_parents(pedigree, (parent, 0, heir))


@inner
def _dissolve(model: Model, chain: Chain, search: Search, count: int) -> None:
    """Propose that these full sibs, and a sampled parent of theirs, draw their parents again."""
    pedigree, plants = chain.pedigree, search.family[0]
    mate = pedigree.edges[plants[0] ^ 1].parent
    for place in range(count):  # from edges to plants, in random order
        swapped = int(uniform(chain.random) * (place + 1))
        plants[place], plants[swapped] = plants[swapped], plants[place] // 2
    if pedigree.nodes[mate].kind == SAMPLED:  # it goes first, for it may be one of the family
        plants[count], plants[0], count = plants[0], mate, count + 1
    redraw(model, chain, search, count, False)


@inner
def weigh_crosses(
    model: Model, chain: Chain, crosses: np.ndarray, children: np.ndarray, out: np.ndarray
) -> None:
    """`search.families.Weigh` at SSRs, for children that have no parents yet. Leaves the chain as it was."""
    pedigree, donor = chain.pedigree, chain.pair[0]
    for row in range(len(crosses)):
        one, size, other, first = crosses[row, 0], crosses[row, 1], crosses[row, 2], children[row, 0]
        for side in range(2):
            ploidy = model.lost_ploidy[pedigree.nodes[first].ploidy - size if side else size, 0]
            if (other if side else one) == NONE:
                set_lost(pedigree, donor, ploidy, FOUNDER, NONE, model.pools[first, 0])
                lost = graph.new_lost(pedigree, donor)
                one, other = (one, lost) if side else (lost, other)
        for place, child in enumerate(children[row]):
            if child not in (one, other):
                out[row, place] = reattach(model, chain, child, one, size, other)
        for child in children[row]:
            if child not in (one, other):
                count_child(model.prior, pedigree, child, one, other, -1)
                graph.remove_edge(pedigree, 2 * child)
                graph.remove_edge(pedigree, 2 * child + 1)
        believe(model, chain, one)
        believe(model, chain, other)
        release_parents(pedigree, (one, size, other))


@inner
def move_families(model: Model, chain: Chain, search: Search, moves: np.ndarray) -> None:
    """For rows of an edge and a kind of move."""
    edges, nodes, family = chain.pedigree.edges, chain.pedigree.nodes, search.family[0]
    for row in range(len(moves)):
        parent, mate, kind = edges[moves[row, 0]].parent, edges[moves[row, 0] ^ 1].parent, moves[row, 1]
        edge, count = NONE if nodes[parent].kind == POOL else nodes[parent].first_edge, 0
        while edge != NONE:
            family[count] = edge
            count += edges[edge ^ 1].parent != parent and (
                kind == ALL_CHILDREN or edges[edge ^ 1].parent == mate
            )
            edge = edges[edge].next
        if count > 1 and kind != DISSOLVE:
            _move_family(model, chain, search, family[:count], kind == ALL_CHILDREN)
        elif count > 1:
            _dissolve(model, chain, search, count)

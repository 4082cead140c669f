"""The moves of a chain: one child draws its parents, a link turns round, a whole family changes a parent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import Record, inner, leaf, whole
from ..model import mismatches, prior
from ..model import pedigree as graph
from ..model.pedigree import FOUNDER, LOST, NONE, OFFSPRING, POOL, SAMPLED, SIB, Pedigree
from .chain import Chain, Model, believe, count_child, describe, detach, hear, reattach, refresh, uniform
from .options import BURN_IN, LOOKING, PAIRS_ONLY, Search, same_origin, sampled, set_lost, weigh

FULL_SIBS, ALL_CHILDREN, DISSOLVE = range(3)  # the kinds of family move
_HOPELESS = 4.0  # log units: a reversal expected to lose more is not tried
_FAR_BEHIND = 40.0  # log units: a family's other parent is given up once it is so far behind
_SMALL_FAMILY = 10
_FAINT = 1e-5


class Tally(NamedTuple):
    """Each child's links with their summed chances. When its places are full, the faintest gives way."""

    parents: np.ndarray  # (plants, places, 2)
    mass: np.ndarray
    visits: np.ndarray


def new_tally(plants: int, places: int) -> Tally:
    return Tally(np.full((plants, places, 2), NONE, np.int32), np.zeros((plants, places)), np.zeros(plants))


@inner
def add_to_tally(search: Search, tally: Tally, row: int) -> None:
    parents, mass = tally.parents[row], tally.mass[row]
    tally.visits[row] += 1
    for option in search.options[: search.found[1]]:
        if option.weight < _FAINT:
            continue
        one, other = sampled(search.donors[option.one]), sampled(search.donors[option.other])
        one, other, faintest = min(one, other), max(one, other), 0
        for place in range(len(mass)):
            if not mass[place] or (parents[place, 0] == one and parents[place, 1] == other):
                parents[place, 0], parents[place, 1], faintest = one, other, NONE
                mass[place] += option.weight
                break
            faintest = place if mass[place] < mass[faintest] else faintest
        if faintest != NONE and option.weight > mass[faintest]:
            parents[faintest, 0], parents[faintest, 1], mass[faintest] = one, other, option.weight


@inner
def _draw(model: Model, chain: Chain, search: Search, child: int) -> None:
    """Attach the child to one of its options."""
    pedigree, options, left, chosen = (
        chain.pedigree,
        search.options[: search.found[1]],
        uniform(chain.random),
        0,
    )
    while chosen < len(options) - 1 and left > options[chosen].weight:
        left, chosen = left - options[chosen].weight, chosen + 1
    pair = search.donors[search.options[chosen].one], search.donors[search.options[chosen].other]
    waits = search.stage == PAIRS_ONLY and model.prior.facts[child].required1 == NONE
    if not len(options) or (waits and (pair[0].kind != SAMPLED or pair[1].kind != SAMPLED)):
        pool = graph.pool_node(pedigree.edges, model.pools[child, 0])
        reattach(model, chain, child, pool, pedigree.nodes[child].ploidy // 2, pool)
        return
    for side, donor in enumerate(pair):
        held, without = donor.relative if donor.node == NONE else donor.node, 1e-6
        for option in options:
            one, other = search.donors[option.one], search.donors[option.other]
            without += option.weight * (held not in (one.node, one.relative, other.node, other.relative))
        search.log_hold[2 * child + side] = -np.log(without) + 20 * (without == 1e-6)
    if options[chosen].founder:
        one = other = graph.pool_node(pedigree.edges, pair[0].pool)
    else:
        one, other = _node_for(pedigree, pair[0]), _node_for(pedigree, pair[1])
    reattach(model, chain, child, one, pair[0].size, other)


@inner
def _node_for(pedigree: Pedigree, donor: Record) -> int:
    return graph.new_lost(pedigree, donor) if donor.node == NONE else whole(donor.node)


@inner
def _release(pedigree: Pedigree, link: tuple[int, int, int]) -> None:
    graph.release(pedigree, link[2])
    graph.release(pedigree, link[0])


@inner
def move_children(model: Model, chain: Chain, search: Search, tally: Tally, children: np.ndarray) -> None:
    """A Gibbs step for each child. Its options' chances go into the tally, if that has any room."""
    for child in children:
        old = detach(model, chain, child)
        weigh(model, chain, search, child, old[0], old[2])
        if len(tally.visits):
            add_to_tally(search, tally, child)
        if search.stage != LOOKING:
            _release(chain.pedigree, old)
            _draw(model, chain, search, child)
        elif old[0] != NONE:
            reattach(model, chain, child, *old)


@inner
def reverse_links(model: Model, chain: Chain, search: Search, wishes: np.ndarray) -> None:
    """For rows of a child and a descendant of it, propose that the child comes from that one's side instead.

    Both are detached and drawn again, the child first. The old state is what the other order would give, so
    Metropolis and Hastings' ratio is that of the total weights met on the two ways.
    """
    pedigree = chain.pedigree
    for row in range(len(wishes)):
        child, cut = wishes[row, 0], wishes[row, 1]
        if not _is_ancestor(pedigree, search, child, cut):
            continue
        node = pedigree.nodes[cut]
        if node.kind == LOST:  # a lost parent forgets its relative
            if search.stage == BURN_IN and node.ploidy:
                pedigree.nodes[node.relative].lost_relatives -= 1
                node.origin, node.relative = FOUNDER, NONE
                believe(model, chain, cut)
                old = detach(model, chain, child)
                weigh(model, chain, search, child, cut, old[2])
                _release(pedigree, old)
                _draw(model, chain, search, child)
            continue
        old = detach(model, chain, child)
        log_ratio = -weigh(model, chain, search, child, old[0], old[2])
        old_cut = detach(model, chain, cut)
        log_ratio -= weigh(model, chain, search, cut, old_cut[0], old_cut[2])
        log_ratio += weigh(model, chain, search, child, old[0], old[2])
        holds = search.log_hold[2 * child], search.log_hold[2 * child + 1]
        _draw(model, chain, search, child)
        if _is_ancestor(pedigree, search, cut, child):
            log_ratio += weigh(model, chain, search, cut, old_cut[0], old_cut[2])
            if search.found[1] and np.log(uniform(chain.random)) < log_ratio:
                _draw(model, chain, search, cut)
                _release(pedigree, old)
                _release(pedigree, old_cut)
                continue
        drawn = detach(model, chain, child)
        reattach(model, chain, cut, *old_cut)
        reattach(model, chain, child, *old)
        _release(pedigree, drawn)
        search.log_hold[2 * child], search.log_hold[2 * child + 1] = holds


@inner
def _is_ancestor(pedigree: Pedigree, search: Search, plant: int, of: int) -> bool:
    pedigree.totals[0].stamp += 1
    search.marks[plant] = pedigree.totals[0].stamp
    return graph.descends(pedigree, of, search.marks, search.marks[plant]) != NONE


def wishes_to_try(
    search: Search, random: np.random.Generator, children: np.ndarray, share: float
) -> np.ndarray:
    """A share of these children's wishes that are not hopeless, in random order."""
    wishes = search.wishes[children]
    row, place = np.nonzero((wishes["cut"] != NONE) & (wishes["log_gain"] > -_HOPELESS))
    rows = np.column_stack([children[row], wishes["cut"][row, place]]).astype(np.int64)
    urgent = (wishes["log_gain"][row, place] > _HOPELESS) & (search.stage <= BURN_IN)
    return random.permutation(rows[urgent | (random.random(len(rows)) < share)])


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
            total += hear(model, chain, edge, parent, believer, True)
            total -= model.prior.misfit * (one.kind == LOST and one.ploidy > 2 and done > _SMALL_FAMILY)
            for partner in range((one.kind == SAMPLED) * (1 + (other.kind == SAMPLED))):
                total += mismatches.log_factor(
                    model.array, nodes, child, parent, size, mate if partner else NONE, search.words
                )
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
    for place in range(-5, existing):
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
def _move_family(model: Model, chain: Chain, search: Search, family: np.ndarray, everyone: bool) -> None:
    """A Gibbs step for the parent of these edges: all of a node's (`everyone`), or those of one cross."""
    pedigree, parent = chain.pedigree, whole(chain.pedigree.edges[family[0]].parent)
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
    for place in range(len(rivals)):
        rival = rivals[place]
        start, rival.log_alone = rival.relative if rival.node == NONE else rival.node, -np.inf
        descends = start != NONE and graph.descends(pedigree, start, search.marks, mark) != NONE
        # Joining another family cannot be undone by this move, so it only serves to find a good start.
        joins = place > 0 and rival.node != NONE and pedigree.nodes[rival.node].children > 0
        if joins and not everyone:
            joins = graph.family_size(pedigree.crosses, rival.node, pedigree.edges[family[0] ^ 1].parent) > 0
        if (search.stage != BURN_IN and (joins or descends)) or (descends and rival.kind != SAMPLED):
            continue
        number = _node_for(pedigree, rival)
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
    parent = _node_for(pedigree, rivals[chosen])
    _put_in(model, chain, family, parent)
    if rivals[chosen].node == NONE:
        search.log_hold[len(pedigree.edges) + parent] = min(
            rivals[chosen].log_alone - as_founder, _FAR_BEHIND
        )
    if barred != NONE and best_barred > best - _HOPELESS:
        _exchange(model, chain, search, family, barred, barred)
    elif search.stage == BURN_IN and everyone and pedigree.nodes[parent].kind == SAMPLED:
        # A triploid holds all the copies of the diploid that gave it an unreduced gamete, and so poses as it.
        node = pedigree.nodes[parent]
        ploidy = 2 if node.ploidy == 3 and model.prior.log_ploidy[2] > -2 else node.ploidy
        if len(family) < 4 and ploidy == node.ploidy:
            return
        set_lost(pedigree, chain.pair[0], ploidy, FOUNDER, NONE, node.pool)
        _exchange(model, chain, search, family, graph.new_lost(pedigree, chain.pair[0]), parent)


@inner
def _exchange(model: Model, chain: Chain, search: Search, family: np.ndarray, heir: int, plant: int) -> None:
    """Propose that a family goes to `heir`, while `plant` draws its own parents again.

    The plant is either the present parent, which may so join the family, or the heir, which so leaves it.
    A sampled parent that gives way to one of its own family then draws again too.
    """
    pedigree, parent, count = chain.pedigree, whole(chain.pedigree.edges[family[0]].parent), 0
    for edge in family:
        family[count] = edge
        count += edge // 2 != plant
    family, old = family[:count], detach(model, chain, plant)
    log_ratio, both, second = -weigh(model, chain, search, plant, old[0], old[2]), False, old
    if parent != plant and pedigree.nodes[parent].kind == SAMPLED:
        both, second = True, detach(model, chain, parent)
        log_ratio -= weigh(model, chain, search, parent, second[0], second[2])
    _take_out(model, chain, family)
    believe(model, chain, heir)
    log_ratio += _log_family(model, chain, search, family, heir, True)
    log_ratio -= _log_family(model, chain, search, family, parent, True)
    _put_in(model, chain, family, heir)
    log_ratio += weigh(model, chain, search, plant, old[0] if heir == plant else heir, old[2])
    _draw(model, chain, search, plant)
    if both:
        log_ratio += weigh(model, chain, search, parent, heir, pedigree.edges[family[0] ^ 1].parent)
    if search.found[1] and np.log(uniform(chain.random)) < log_ratio:
        if both:
            _draw(model, chain, search, parent)
        _release(pedigree, old)
        _release(pedigree, second)
    else:
        drawn = detach(model, chain, plant)
        _take_out(model, chain, family)
        _put_in(model, chain, family, parent)
        if both:
            reattach(model, chain, parent, *second)
        reattach(model, chain, plant, *old)
        _release(pedigree, drawn)
    _release(pedigree, (parent, 0, heir))


@inner
def _dissolve(model: Model, chain: Chain, search: Search, count: int) -> None:
    """Propose that these full sibs, and a sampled parent of theirs, draw their parents again one by one.

    Metropolis and Hastings' ratio is that of the total weights met on the new way and on the old.
    """
    pedigree, plants, old, log_ratio = chain.pedigree, search.family[0], search.family[1:], 0.0
    mate = pedigree.edges[plants[0] ^ 1].parent
    for place in range(count):  # from edges to plants, in random order
        swapped = int(uniform(chain.random) * (place + 1))
        plants[place], plants[swapped] = plants[swapped], plants[place] // 2
    if pedigree.nodes[mate].kind == SAMPLED:  # it goes first, for it may be one of the family
        plants[count], plants[0], count = plants[0], mate, count + 1
    for place in range(count - 1, -1, -1):
        old[0, place], old[1, place], old[2, place] = detach(model, chain, plants[place])
        log_ratio -= weigh(model, chain, search, plants[place], old[0, place], old[2, place])
    for place in range(count):
        last = 2 * plants[max(place - 1, 0)]
        one, other = pedigree.edges[last].parent, pedigree.edges[last + 1].parent
        log_ratio += weigh(model, chain, search, plants[place], one, other)
        _draw(model, chain, search, plants[place])
    before = old[0, 0], old[2, 0], old[0, count - 1], old[2, count - 1]
    if not np.log(uniform(chain.random)) < log_ratio:
        for place in range(count - 1, -1, -1):
            one, _, other = detach(model, chain, plants[place])
            for parent in (other, one):
                graph.release(pedigree, NONE if parent in before else parent)
        for place in range(count):
            reattach(model, chain, plants[place], old[0, place], old[1, place], old[2, place])
    for parent in before:
        graph.release(pedigree, parent)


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


class Steps(NamedTuple):
    """What `advance` is to do, in this order."""

    refreshed: np.ndarray = np.empty(0, np.int64)  # the arguments of `refresh`
    links: np.ndarray = np.empty((0, 4), np.int64)
    children: np.ndarray = np.empty(0, np.int64)
    wishes: np.ndarray = np.empty((0, 2), np.int64)
    families: np.ndarray = np.empty((0, 2), np.int64)


@leaf
def advance(model: Model, chain: Chain, search: Search, tally: Tally, steps: Steps) -> None:
    """The one way in from Python, so that all that the moves share is compiled once."""
    refresh(model, chain, steps.refreshed, steps.links, search.log_total)
    move_children(model, chain, search, tally, steps.children)
    reverse_links(model, chain, search, steps.wishes)
    move_families(model, chain, search, steps.families)

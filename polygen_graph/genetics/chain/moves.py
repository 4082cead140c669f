"""The moves of single plants: a child draws its parents, alone or along with a few others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import Record, inner, whole
from ..model import pedigree as graph
from ..model.pedigree import FOUNDER, NONE, SAMPLED, Pedigree
from .donors import BURN_IN, LOOKING, PAIRS_ONLY, Search, sampled
from .options import weigh
from .state import Chain, Model, believe, detach, reattach, uniform

HOPELESS = 4.0  # log units: a reversal expected to lose more is not tried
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
def draw(model: Model, chain: Chain, search: Search, child: int) -> None:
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
    if not len(options) or (waits and NONE in (pair[0].node, pair[1].node)):
        pool = graph.pool_node(pedigree.edges, model.pools[child, 0])
        reattach(model, chain, child, pool, pedigree.nodes[child].ploidy // 2, pool)
        return
    for side, donor in enumerate(pair):
        held, without = donor.relative if donor.node == NONE else donor.node, 1e-6
        for option in options:
            one, other = search.donors[option.one], search.donors[option.other]
            without += option.weight * (held not in (one.node, one.relative, other.node, other.relative))
        search.log_support[2 * child + side] = -np.log(without) + 20 * (without == 1e-6)
    if options[chosen].founder:
        one = other = graph.pool_node(pedigree.edges, pair[0].pool)
    else:
        one, other = node_for(pedigree, pair[0]), node_for(pedigree, pair[1])
    reattach(model, chain, child, one, pair[0].size, other)


@inner
def node_for(pedigree: Pedigree, donor: Record) -> int:
    return graph.new_lost(pedigree, donor) if donor.node == NONE else whole(donor.node)


@inner
def release_parents(pedigree: Pedigree, link: tuple[int, int, int]) -> None:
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
            release_parents(chain.pedigree, old)
            draw(model, chain, search, child)
        elif old[0] != NONE:
            reattach(model, chain, child, *old)


@inner
def redraw(model: Model, chain: Chain, search: Search, count: int, turning: bool) -> None:
    """Propose that the first plants of `search.family[0]` draw their parents again, one after the other.

    Metropolis and Hastings' ratio is that of the total weights met on the new way and on the way to the old
    state. When `turning`, the first must come to descend from the last, and the old way is the other order.
    """
    pedigree, plants, old, supports = chain.pedigree, search.family[0], search.family[1:], search.scratch[2]
    log_ratio, drawn = 0.0, 0
    for step in range(count):
        place = step if turning else count - 1 - step
        plant = plants[place]
        supports[2 * place], supports[2 * place + 1] = (
            search.log_support[2 * plant],
            search.log_support[2 * plant + 1],
        )
        old[0, place], old[1, place], old[2, place] = detach(model, chain, plant)
        log_ratio -= weigh(model, chain, search, plant, old[0, place], old[2, place])
    while True:
        one, other = old[0, drawn], old[2, drawn]
        if drawn and not turning:  # it may be a sib of the one before
            edge = 2 * plants[drawn - 1]
            one, other = pedigree.edges[edge].parent, pedigree.edges[edge + 1].parent
        log_ratio += weigh(model, chain, search, plants[drawn], one, other)
        accepted = drawn == count - 1 and search.found[1] and np.log(uniform(chain.random)) < log_ratio
        if drawn == count - 1 and not accepted:
            break
        draw(model, chain, search, plants[drawn])
        drawn += 1
        checked = turning and drawn == count - 1
        if accepted or (checked and not _is_ancestor(pedigree, search, plants[drawn], plants[0])):
            break
    if not accepted:
        for place in range(drawn - 1, -1, -1):
            release_parents(pedigree, detach(model, chain, plants[place]))
        for place in range(count):
            plant = plants[place]
            reattach(model, chain, plant, old[0, place], old[1, place], old[2, place])
            search.log_support[2 * plant], search.log_support[2 * plant + 1] = (
                supports[2 * place],
                supports[2 * place + 1],
            )
    for place in range(count):
        release_parents(pedigree, (old[0, place], old[1, place], old[2, place]))


@inner
def reverse_links(model: Model, chain: Chain, search: Search, reversals: np.ndarray) -> None:
    """For rows of a child and two of its descendants, propose that the child comes from their side instead.

    The first of the two may be NONE. Where all three are given and have turned already, they may turn back.
    """
    pedigree, plants = chain.pedigree, search.family[0]
    for row in range(len(reversals)):
        child, middle, cut = reversals[row, 0], reversals[row, 1], reversals[row, 2]
        if middle != NONE and _is_ancestor(pedigree, search, cut, child):
            child, cut = cut, child
        if not _is_ancestor(pedigree, search, child, cut):
            continue
        node = pedigree.nodes[cut]
        if node.kind == SAMPLED:
            plants[0], plants[1], plants[2] = child, cut if middle == NONE else middle, cut
            redraw(model, chain, search, 2 + (middle != NONE), True)
        elif search.stage == BURN_IN and node.ploidy:  # a lost parent forgets its relative
            pedigree.nodes[node.relative].lost_relatives -= 1
            node.origin, node.relative = FOUNDER, NONE
            believe(model, chain, cut)
            old = detach(model, chain, child)
            weigh(model, chain, search, child, cut, old[2])
            release_parents(pedigree, old)
            draw(model, chain, search, child)


@inner
def _is_ancestor(pedigree: Pedigree, search: Search, plant: int, of: int) -> bool:
    pedigree.totals[0].stamp += 1
    search.marks[plant] = pedigree.totals[0].stamp
    return graph.descends(pedigree, of, search.marks, search.marks[plant]) != NONE


def reversals_to_try(
    search: Search, random: np.random.Generator, children: np.ndarray, share: float
) -> np.ndarray:
    """A share of these children's reversals that are not hopeless, in random order."""
    reversals = search.reversals[children]
    row, place = np.nonzero((reversals["cut"] != NONE) & (reversals["log_gain"] > -HOPELESS))
    rows = np.column_stack(
        [children[row], reversals["middle"][row, place], reversals["cut"][row, place]]
    ).astype(np.int64)
    urgent = (reversals["log_gain"][row, place] > HOPELESS) & (search.stage <= BURN_IN)
    return random.permutation(rows[urgent | (random.random(len(rows)) < share)])

"""The possible parents of one child, weighed given all the rest of the pedigree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import Record, inner, whole
from ..model import biallelic, mismatches, multiallelic, prior
from ..model import pedigree as graph
from ..model.pedigree import FOUNDER, LOST, NONE, OFFSPRING, POOL, SAMPLED, SIB, Pedigree
from .state import Chain, Model, describe, fill

# The stages of a run. In the first two, a child that does not get its required parents or a pair stays a
# founder.
REQUIRED_ONLY, PAIRS_ONLY, BURN_IN, SAMPLING, LOOKING, RANKING = range(6)
OPTION = np.dtype([("one", np.int32), ("other", np.int32), ("founder", bool), ("weight", float)], align=True)
WISH = np.dtype([("cut", np.int32), ("log_gain", np.float32)])
_NEGLIGIBLE = 12.0  # log units below the best option
_FIRM = 15.0  # log units that a child would lose without a parent
_UNKNOWN = 2


class Search(NamedTuple):
    """Where a chain looks for parents, and its room to do so."""

    shortlist: np.ndarray  # (plants, places): the likeliest sampled parents, padded with NONE
    lookalikes: np.ndarray  # (nodes, places): the nodes whose beliefs are most like a parent's
    close: int  # so many of a shortlist lend their parents, and may be a lost parent's relatives
    rows: int  # so many donors are paired with all others
    stage: int
    donors: np.ndarray
    options: np.ndarray
    found: np.ndarray  # the numbers of donors and of options
    marks: np.ndarray  # by node, for `descends`
    wishes: np.ndarray  # (plants, places): the node to cut loose for a better link without a cycle
    log_hold: np.ndarray  # by edge, then by node for its origin: what is lost without it
    log_total: np.ndarray  # by plant: the weight of all its options, when last weighed
    scratch: np.ndarray
    family: np.ndarray  # (4, edges): its edges, and what it takes to put each child back
    words: np.ndarray


def new_search(model: Model, chain: Chain, shortlist: np.ndarray, close: int, rows: int) -> Search:
    nodes, donors = len(chain.pedigree.nodes), len(chain.snp.gametes)
    return Search(
        shortlist,
        np.full((nodes, 0), NONE, np.int32),
        close,
        rows,
        SAMPLING,
        np.zeros(donors, graph.DONOR),
        np.zeros((rows + 24) * (donors + 1), OPTION),
        np.zeros(2, np.int64),
        np.zeros(nodes, np.int64),
        np.full((len(shortlist), 6), NONE, WISH),
        np.zeros(len(chain.pedigree.edges) + nodes, np.float32),
        np.zeros(len(shortlist)),
        np.zeros((3, max(donors, len(chain.pedigree.edges)) + 8)),
        np.zeros((4, len(chain.pedigree.edges) + 1), np.int64),
        np.zeros((2, len(model.array.usable)), np.uint64),
    )


@inner
def add_node(model: Model, pedigree: Pedigree, search: Search, child: int, number: int, check: bool) -> None:
    """Add a node to the donors, once for each size of gamete. With `check`, not if it is there already."""
    nodes, donors = pedigree.nodes, search.donors
    if number in (NONE, child) or nodes[number].kind == POOL or not nodes[number].ploidy:
        return
    if prior.rejected(model.prior, child, number, NONE):
        return
    for earlier in range(search.found[0] * check):
        if donors[earlier].node == number:
            return
    for size in range(max(1, nodes[child].ploidy - 4), min(nodes[child].ploidy, 5)):
        fits = (
            model.lost_ploidy[nodes[child].ploidy - size, 0]
            and model.prior.log_size[nodes[number].ploidy, size] > -99
        )
        if (
            fits
            and search.found[0] < len(donors)
            and (nodes[number].kind == SAMPLED or nodes[number].children)
        ):
            donor = donors[search.found[0]]
            describe(nodes, number, size, donor)
            donor.log_own = prior.log_parent(model.prior, nodes, child, donor)
            if donor.kind == SAMPLED and donor.log_own > -np.inf:
                factor = mismatches.log_factor(model.array, nodes, child, number, size, NONE, search.words)
                facts = model.prior.facts[child]
                excluded = factor <= model.array.limits[0] and number not in (
                    facts.required1,
                    facts.required2,
                )
                donor.log_own = -np.inf if excluded else donor.log_own + factor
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
    for size in range(max(1, ploidy - 4), min(ploidy, 5)):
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
def gather(model: Model, pedigree: Pedigree, search: Search, child: int, one: int, other: int) -> int:
    """Set the donors of a child whose parents were these. The first so many must be paired with all."""
    nodes, facts = pedigree.nodes, model.prior.facts[child]
    add_strangers(model, pedigree, search, child)
    for number in (whole(facts.required1), whole(facts.required2), one, other):
        add_node(model, pedigree, search, child, number, True)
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
    add_node(model, pedigree, search, child, search.shortlist[child, 0], True)
    first = search.found[0]
    for number in (facts.recorded1, facts.recorded2):
        add_node(model, pedigree, search, child, number, True)
    close = 0
    for number in search.shortlist[child]:
        add_node(model, pedigree, search, child, number, True)
        if number != NONE and close < search.close:
            close += 1
            for side in range(2):
                add_node(model, pedigree, search, child, pedigree.edges[2 * number + side].parent, True)
            for origin in range(OFFSPRING, SIB + 1):
                add_lost(model, pedigree, search, child, origin, number, NONE)
    for parent in (one, other):
        if parent != NONE and nodes[parent].kind == LOST:
            for number in search.lookalikes[parent]:
                add_node(model, pedigree, search, child, number, True)
        elif (
            parent != NONE
            and nodes[parent].kind == SAMPLED
            and search.log_hold[2 * child + (parent == other)] < _FIRM
        ):
            for side in range(2):  # it may be a sib
                add_node(model, pedigree, search, child, pedigree.edges[2 * parent + side].parent, True)
    return first


@inner
def sampled(donor: Record) -> int:
    """The donor as users see it: a sampled plant, or NONE."""
    return whole(donor.node) if donor.kind == SAMPLED else NONE


@inner
def score(model: Model, chain: Chain, search: Search, child: int, first: int) -> None:
    """Set the options, with ln of prior × likelihood as their weights.

    The first donors are paired with all, and then those that did best with them.
    """
    pedigree, donors, options = chain.pedigree, search.donors[: search.found[0]], search.options
    shared, row, ploidy = search.scratch[0], search.scratch[1, : len(donors)], pedigree.nodes[child].ploidy
    fill(model, chain, child, donors)
    prior.log_new_cross(model.prior, pedigree, shared)
    for donor in donors:
        donor.log_use, donor.log_alone = prior.log_use(model.prior, pedigree, donor), -1e300
    count, founded, snps = 0, NONE, not model.without_snps[child]
    # An option sets the floor only if it cannot close a cycle. No cross has a prior above the ceiling.
    floor, barren, ceiling = -np.inf, _is_barren(pedigree.nodes[child]), np.log(pedigree.totals[0].bred + 1)
    ceiling = shared[prior.ANY_CROSS] + ceiling + model.array.limits[1] * model.array.arrayed[child]
    for turn in range(min(len(donors), first + search.rows, len(options) // (len(donors) + 1))):
        a = turn
        for b in range(len(donors) * (turn >= first)):
            a = b if b == 0 or donors[b].log_alone > donors[a].log_alone else a
        one, rest = donors[a], ploidy - donors[a].size
        if turn >= first and one.log_alone < floor - _NEGLIGIBLE:
            break
        row[:] = 0
        multiallelic.add_row(chain.ssr, a, row)
        if snps:
            biallelic.write_message(chain.snp, a, one.size, rest, chain.snp.message)
        for b, other in enumerate(donors):
            if other.size != rest or other.log_alone == -np.inf:  # the mark of a donor that had its turn
                continue
            log_ratio = row[b] + (biallelic.log_pair(model.snp, chain.snp, b, rest) if snps else 0.0)
            weight = log_ratio + one.log_own + other.log_own
            if weight + ceiling < floor and not _is_stranger(one):
                continue
            weight += prior.log_cross(model.prior, pedigree, shared, one, other, a == b)
            if one.kind == SAMPLED and other.kind == SAMPLED and weight + model.array.limits[1] > floor:
                weight += mismatches.log_factor(
                    model.array, pedigree.nodes, child, one.node, one.size, other.node, search.words
                )
            other.log_alone = max(other.log_alone, weight)
            if not prior.allowed(model.prior, child, sampled(one), sampled(other)):
                continue
            if _is_stranger(one) and _is_stranger(other) and one.pool == other.pool != founded:
                log_founder, founded = log_ratio + prior.log_founder(model.prior, one.pool, ploidy), one.pool
                count, floor = (
                    _add_option(options, count, a, b, True, log_founder),
                    max(floor, log_founder - _NEGLIGIBLE),
                )
            if weight > floor or (weight > -np.inf and _is_stranger(one)):
                count = _add_option(options, count, a, b, False, weight)
                floor = max(floor, weight - _NEGLIGIBLE) if barren and search.stage != RANKING else floor
        one.log_alone = -np.inf
    search.found[1] = count


@inner
def _add_option(options: np.ndarray, count: int, one: int, other: int, founder: bool, weight: float) -> int:
    option = options[count]
    option.one, option.other, option.founder, option.weight = one, other, founder, weight
    return count + 1


@inner
def _is_stranger(donor: Record) -> bool:
    return donor.node == NONE and donor.relative == NONE


@inner
def _is_barren(node: Record) -> bool:
    return not (node.children or node.lost_relatives)


@inner
def _weakest(pedigree: Pedigree, search: Search, top: int) -> tuple[int, float]:
    """On the line of descent that `descends` found, the node that loses least if cut loose, and that loss."""
    cut, least, older, number = NONE, np.inf, top, pedigree.trail[1, top]
    while number != NONE:
        node, hold = pedigree.nodes[number], np.inf
        if node.kind == SAMPLED:
            hold = search.log_hold[2 * number + (pedigree.edges[2 * number].parent != older)]
        elif node.children > 1:
            hold = search.log_hold[len(pedigree.edges) + number]
        if hold < least:
            cut, least = number, hold
        older, number = number, pedigree.trail[1, number]
    return cut, least


@inner
def normalise(pedigree: Pedigree, search: Search, child: int) -> float:
    """Drop the options that are negligible or close a cycle, scale the rest to 1, and give ln of their sum.

    Notes the child's wishes on the way.
    """
    donors, options, wishes = (
        search.donors[: search.found[0]],
        search.options[: search.found[1]],
        search.wishes[child],
    )
    totals, node = pedigree.totals[0], pedigree.nodes[child]
    for donor in donors:
        donor.descends = 0 if _is_barren(node) or _is_stranger(donor) else _UNKNOWN
    totals.stamp += 1
    mark, wished, best, count = totals.stamp, 0, -np.inf, 0
    search.marks[child] = mark
    for option in options:
        if donors[option.one].descends + donors[option.other].descends == 0:
            best = max(best, option.weight)
    for option in options:
        if option.weight < best - _NEGLIGIBLE:
            continue
        one, other = donors[option.one], donors[option.other]
        for donor in (one, other):
            if donor.descends == _UNKNOWN:
                start = donor.relative if donor.node == NONE else donor.node
                donor.descends = graph.descends(pedigree, start, search.marks, mark) != NONE
                if donor.descends:  # these two fields are free by now
                    donor.source1, donor.log_alone = _weakest(pedigree, search, child)
        if not (one.descends or other.descends):
            best = max(best, option.weight)
            options[count], count = option, count + 1
            continue
        # Of two that both descend from the child, a lost one is cut loose first.
        barred = one if one.descends and (one.kind == LOST or not other.descends) else other
        cost = barred.log_alone
        if one.descends and other.descends and one.source1 != other.source1:
            cost = one.log_alone + other.log_alone if search.stage == BURN_IN else np.inf
        # Which of two half sibs owns their lost parent's origin changes no link.
        if barred.node != NONE and (barred.kind == SAMPLED or search.stage == BURN_IN):
            wished = _wish(wishes, wished, barred.source1, option.weight - cost)
    total, search.found[1] = 0.0, count
    for option in options[:count]:
        option.weight = np.exp(option.weight - best)
        total += option.weight
    for option in options[:count]:
        option.weight /= total
    for place in range(len(wishes)):
        wishes[place].cut = wishes[place].cut if place < wished else NONE
        wishes[place].log_gain -= best + np.log(total)
    return best + np.log(total)


@inner
def _wish(wishes: np.ndarray, count: int, cut: int, log_weight: float) -> int:
    """Keep the best wishes, one for each node to cut. Returns their number."""
    worst = 0
    for place in range(count):
        if wishes[place].cut == cut:
            wishes[place].log_gain = max(wishes[place].log_gain, log_weight)
            return count
        worst = place if wishes[place].log_gain < wishes[worst].log_gain else worst
    if count < len(wishes) or log_weight > wishes[worst].log_gain:
        place = min(count, len(wishes) - 1) if count < len(wishes) else worst
        wishes[place].cut, wishes[place].log_gain = cut, log_weight
    return min(count + 1, len(wishes))


@inner
def weigh(model: Model, chain: Chain, search: Search, child: int, one: int, other: int) -> float:
    """Set the options of a detached child whose parents were these. Returns ln of their total weight."""
    score(model, chain, search, child, gather(model, chain.pedigree, search, child, one, other))
    search.log_total[child] = normalise(chain.pedigree, search, child)
    return search.log_total[child]

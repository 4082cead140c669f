"""The pairs of donors that one child could have, weighed given all the rest of the pedigree."""

from __future__ import annotations

import numpy as np

from ..compiled import Record, inner, whole
from ..model import pedigree as graph
from ..model import prior, snp, ssr
from ..model.pedigree import LOST, NONE, SAMPLED, Pedigree
from ..parameters import NEGLIGIBLE
from .donors import BURN_IN, RANKING, Search, gather, sampled
from .state import Chain, Model, fill, log_exclusions

_UNKNOWN = 2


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
    count, founded, snps = 0, NONE, model.snp.typed[child]
    # An option sets the floor only if it cannot close a cycle. No cross has a prior above the ceiling.
    floor, barren, ceiling = -np.inf, _is_barren(pedigree.nodes[child]), np.log(pedigree.totals[0].bred + 1)
    ceiling = shared[prior.ANY_CROSS] + ceiling + model.misfits.most * snps
    for turn in range(min(len(donors), first + search.rows, len(options) // (len(donors) + 1))):
        a = turn
        for b in range(len(donors) * (turn >= first)):
            a = b if b == 0 or donors[b].log_alone > donors[a].log_alone else a
        one, rest = donors[a], ploidy - donors[a].size
        if turn >= first and one.log_alone < floor - NEGLIGIBLE:
            break
        row[:] = 0
        ssr.add_row(model.ssr, chain.ssr, a, row)
        if snps:
            snp.write_message(chain.snp, a, one.size, rest, chain.snp.message)
        for b, other in enumerate(donors):
            if other.size != rest or other.log_alone == -np.inf:  # the mark of a donor that had its turn
                continue
            log_ratio = row[b] + (snp.log_pair(model.snp, chain.snp, b, rest) if snps else 0.0)
            weight = log_ratio + one.log_own + other.log_own
            if weight + ceiling < floor and not _is_stranger(one):
                continue
            weight += prior.log_cross(model.prior, pedigree, shared, one, other, a == b)
            if one.kind == SAMPLED and other.kind == SAMPLED and weight + model.misfits.most > floor:
                weight += log_exclusions(model, chain, child, one.node, other.node, one.size)
            other.log_alone = max(other.log_alone, weight)
            if not prior.allowed(model.prior, child, sampled(one), sampled(other)):
                continue
            if _is_stranger(one) and _is_stranger(other) and one.pool == other.pool != founded:
                log_founder, founded = log_ratio + prior.log_founder(model.prior, one.pool, ploidy), one.pool
                count, floor = (
                    _add_option(options, count, a, b, True, log_founder),
                    max(floor, log_founder - NEGLIGIBLE),
                )
            if weight > floor or (weight > -np.inf and _is_stranger(one)):
                count = _add_option(options, count, a, b, False, weight)
                floor = max(floor, weight - NEGLIGIBLE) if barren or search.stage == RANKING else floor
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
        node, support = pedigree.nodes[number], np.inf
        if node.kind == SAMPLED:
            support = search.log_support[2 * number + (pedigree.edges[2 * number].parent != older)]
        elif node.children > 1:
            support = search.log_support[len(pedigree.edges) + number]
        if support < least:
            cut, least = number, support
        older, number = number, pedigree.trail[1, number]
    return cut, least


@inner
def normalise(pedigree: Pedigree, search: Search, child: int) -> float:
    """Drop the options that are negligible or close a cycle, scale the rest to 1, and give ln of their sum.

    Notes the child's reversals on the way.
    """
    donors, options, reversals = (
        search.donors[: search.found[0]],
        search.options[: search.found[1]],
        search.reversals[child],
    )
    totals, node = pedigree.totals[0], pedigree.nodes[child]
    for donor in donors:
        donor.descends = 0 if _is_barren(node) or _is_stranger(donor) else _UNKNOWN
    totals.stamp += 1
    mark, noted, best, count = totals.stamp, 0, -np.inf, 0
    search.marks[child] = mark
    for option in options:
        if donors[option.one].descends + donors[option.other].descends == 0:
            best = max(best, option.weight)
    for option in options:
        if option.weight < best - NEGLIGIBLE:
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
        cost, middle, cut = barred.log_alone, NONE, whole(barred.source1)
        if one.descends and other.descends and one.source1 != other.source1:
            cost, cuts = one.log_alone + other.log_alone, (whole(one.source1), whole(other.source1))
            if min(cuts) != NONE and pedigree.nodes[max(cuts)].kind == SAMPLED:
                middle, cut = min(cuts), max(cuts)
            elif search.stage != BURN_IN:
                continue
        # Which of two half sibs owns their lost parent's origin changes no link.
        if barred.node != NONE and (barred.kind == SAMPLED or search.stage == BURN_IN):
            noted = _note_reversal(reversals, noted, middle, cut, option.weight - cost)
    total, search.found[1] = 0.0, count
    for option in options[:count]:
        option.weight = np.exp(option.weight - best)
        total += option.weight
    for option in options[:count]:
        option.weight /= total
    for place in range(len(reversals)):
        reversals[place].cut = reversals[place].cut if place < noted else NONE
        reversals[place].log_gain -= best + np.log(total)
    return best + np.log(total)


@inner
def _note_reversal(reversals: np.ndarray, count: int, middle: int, cut: int, log_weight: float) -> int:
    """Keep the best reversals, one for each way to cut. Returns their number."""
    worst = 0
    for place in range(count):
        if reversals[place].cut == cut and reversals[place].middle == middle:
            reversals[place].log_gain = max(reversals[place].log_gain, log_weight)
            return count
        worst = place if reversals[place].log_gain < reversals[worst].log_gain else worst
    if count < len(reversals) or log_weight > reversals[worst].log_gain:
        reversal = reversals[count if count < len(reversals) else worst]
        reversal.middle, reversal.cut, reversal.log_gain = middle, cut, log_weight
    return min(count + 1, len(reversals))


@inner
def weigh(model: Model, chain: Chain, search: Search, child: int, one: int, other: int) -> float:
    """Set the options of a detached child whose parents were these. Returns ln of their total weight."""
    score(model, chain, search, child, gather(model, chain, search, child, one, other))
    search.log_total[child] = normalise(chain.pedigree, search, child)
    return search.log_total[child]

"""One chain's state: a pedigree, and what is believed of each parent's genotype under it.

Each edge holds its child's *message* about the gamete that it received. A node's belief is its own cells, or
its origin, and then the messages of its first few children: its *witnesses*.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiled import Record, inner, whole
from ..model import exclusion, snp, ssr
from ..model import pedigree as graph
from ..model.pedigree import LOST, NONE, POOL, SAMPLED, SIB, Pedigree
from ..model.prior import Prior, log_years
from ..model.ssr_beliefs import absorb_ssrs, lost_belief, own_belief
from ..model.transmission import largest_gamete

_REMEMBERED = 200  # links for each plant, whose exclusions a chain need not weigh again


class Model(NamedTuple):
    """The data and the rates: all that the chains share."""

    ssr: ssr.Markers
    snp: snp.Markers
    misfits: exclusion.Misfits
    prior: Prior
    pools: np.ndarray  # (plants, 2): its likeliest gene pools; NONE for no second
    lost_ploidy: np.ndarray  # (gamete size, 2): the likeliest ploidies of a new lost parent, padded with 0
    message_start: np.ndarray  # by plant, into `Chain.ssr_messages`
    witnesses: int


class Chain(NamedTuple):
    pedigree: Pedigree
    ssr_beliefs: np.ndarray  # (nodes, alleles, copies)
    ssr_chances: np.ndarray  # the same, flat
    snp_beliefs: np.ndarray  # (nodes, dosages, markers)
    ssr_messages: np.ndarray  # (sides, points of all plants)
    snp_messages: np.ndarray  # (edges, the gamete's dosage, markers)
    ssr: ssr.Work
    snp: snp.Work
    exclusion: exclusion.Work
    pair: np.ndarray  # two donors
    random: np.ndarray


def new_chain(model: Model, ploidy: np.ndarray, donors: int, seed: list[int], messages: bool = True) -> Chain:
    """With room to weigh so many donors at once."""
    pedigree = graph.empty(ploidy)
    nodes, (copies, snps) = len(pedigree.nodes), (model.snp.cells.shape[2] - 1, model.snp.cells.shape[3])
    beliefs = np.zeros((nodes, len(model.ssr.frequency), copies), np.float32)
    return Chain(
        pedigree=pedigree,
        ssr_beliefs=beliefs,
        ssr_chances=beliefs.ravel(),
        snp_beliefs=np.zeros((nodes, copies + 1, snps), np.float32),
        ssr_messages=np.zeros((2, model.message_start[-1] * messages)),
        snp_messages=np.zeros((2 * len(ploidy) * messages, largest_gamete(copies) + 1, snps), np.float32),
        random=np.random.SeedSequence(seed).generate_state(1, np.uint64),
        **_work(model, donors, _REMEMBERED * len(ploidy) * messages),
    )


def own_work(model: Model, chain: Chain, donors: int) -> Chain:
    """The same pedigree and beliefs, for another thread to read, with room for so many donors."""
    return chain._replace(**_work(model, donors, 0))


def _work(model: Model, donors: int, remembered: int) -> dict[str, Any]:
    copies, snps = model.snp.cells.shape[2] - 1, model.snp.cells.shape[3]
    return {
        "ssr": ssr.new_work(len(model.ssr.error), model.ssr.alleles.shape[1], copies, donors),
        "snp": snp.new_work(snps, copies, largest_gamete(copies), donors),
        "exclusion": exclusion.new_work(remembered * bool(snps)),
        "pair": np.zeros(2, graph.DONOR),
    }


@inner
def uniform(state: np.ndarray) -> float:
    """SplitMix64. numba's own generator belongs to a thread, and a chain must not depend on its thread."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ state[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((bits >> np.uint64(11)) + 0.5) / 2.0**53


@inner
def describe(nodes: np.ndarray, number: int, size: int, donor: Record) -> None:
    """Make the donor stand for a node."""
    node = nodes[number]
    donor.node, donor.size, donor.kind, donor.ploidy = number, size, node.kind, node.ploidy
    donor.pool, donor.origin, donor.relative = node.pool, node.origin, node.relative


@inner
def log_exclusions(model: Model, chain: Chain, child: int, one: int, other: int, size: int) -> float:
    """`exclusion.log_factor`, for a lone sampled parent or a pair. `size` is the first's gamete."""
    link = whole(child), whole(one), whole(other), whole(size)
    return exclusion.log_factor(
        model.snp, model.misfits, chain.pedigree.nodes, link, chain.snp, chain.exclusion
    )


@inner
def absorb(model: Model, chain: Chain, edge: int, node: int, believer: int) -> float:
    """Let a belief about `node` take in an edge's child. Gives ln of that child's likelihood ratio."""
    nodes, child = chain.pedigree.nodes, edge // 2
    ploidy, size = nodes[node].ploidy, chain.pedigree.edges[edge].size
    total = 0.0
    if len(model.ssr.error):
        message = chain.ssr_messages[edge % 2, model.message_start[child] :]
        cells = model.ssr.cell[node] if nodes[node].kind == SAMPLED else model.ssr.cell[0, :0]
        belief, quality = chain.ssr_beliefs[believer], model.prior.facts[child].quality
        total += absorb_ssrs(
            model.ssr, belief, ploidy, cells, child, nodes[child], quality, size, message, chain.ssr
        )
    if model.snp.typed[child]:
        belief, message = chain.snp_beliefs[believer, : ploidy + 1], chain.snp_messages[edge, : size + 1]
        total += snp.absorb(model.snp, belief, message, chain.snp)
    return total


@inner
def _witnesses(model: Model, node: Record) -> int:
    """A lost polyploid has more copies to learn, and no cells of its own."""
    return (
        0 if node.kind == POOL else model.witnesses * (max(node.ploidy // 2, 1) if node.kind == LOST else 1)
    )


@inner
def believe(model: Model, chain: Chain, number: int) -> None:
    """Work out a node's belief anew."""
    nodes, edges = chain.pedigree.nodes, chain.pedigree.edges
    node = nodes[number]
    one, other = graph.sources(edges, node.origin, node.relative, node.pool)
    if node.kind == LOST:
        lost_belief(chain.ssr_beliefs, nodes, number, one, other)
    else:
        quality, beliefs = model.prior.facts[number].quality, chain.ssr_beliefs
        own_belief(model.ssr, number, node.ploidy, quality, beliefs[one], beliefs[number])
        if not model.snp.typed[number]:  # its parents may be
            one, other = graph.sources(edges, SIB * (edges[2 * number].parent != NONE), number, node.pool)
    if chain.snp_beliefs.size:
        dosages = chain.snp_beliefs[number, : node.ploidy + 1]
        snp.draw_copies(model.snp, chain.snp_beliefs, nodes, one, other, dosages, chain.snp)
        snp.fix(dosages, node.inbreeding)
        if node.kind == SAMPLED:
            snp.update(dosages, model.snp.cells[number, 0], chain.snp.ratio)
    edge = node.first_edge
    for _ in range(_witnesses(model, node)):
        if edge != NONE:
            absorb(model, chain, edge, number, number)
            edge = edges[edge].next


@inner
def fill(model: Model, chain: Chain, child: int, donors: np.ndarray) -> None:
    """Make ready to weigh pairs of these donors."""
    nodes, quality = chain.pedigree.nodes, model.prior.facts[child].quality
    ssr.fill(model.ssr, chain.ssr_beliefs, chain.ssr_chances, nodes, child, quality, donors, chain.ssr)
    if model.snp.typed[child]:
        snp.fill(model.snp, chain.snp_beliefs, nodes, child, donors, chain.snp)


@inner
def count_child(prior: Prior, pedigree: Pedigree, child: int, one: int, other: int, step: int) -> None:
    """Count a child of these parents in (`step` 1) or out (-1), for the prior."""
    graph.count(pedigree, one, other, step)
    for parent in (one, other):
        if pedigree.nodes[parent].kind == SAMPLED:
            pedigree.nodes[parent].log_years += step * log_years(prior, child, parent)


@inner
def _is_witness(model: Model, pedigree: Pedigree, edge: int) -> bool:
    node = pedigree.nodes[pedigree.edges[edge].parent]
    other = node.first_edge
    for _ in range(_witnesses(model, node)):
        if other == edge:
            return True
        other = pedigree.edges[other].next
    return False


@inner
def attach(model: Model, chain: Chain, child: int, one: int, size: int, other: int) -> float:
    """Give a child its parents; `size` is the first's gamete. For a witness, gives ln of its ratio."""
    pedigree, sizes = chain.pedigree, (size, chain.pedigree.nodes[child].ploidy - size)
    count_child(model.prior, pedigree, child, one, other, 1)
    log_ratio = 0.0
    for side, parent in enumerate((one, other)):
        graph.add_edge(pedigree, 2 * child + side, parent, sizes[side])
        describe(pedigree.nodes, parent, sizes[side], chain.pair[side])
    if pedigree.nodes[one].kind == POOL:
        return log_ratio
    # Two lost parents that learnt the same from each child would stay alike, and never part their alleles.
    by_turns = chain.pair[0].kind == chain.pair[1].kind == LOST and one != other
    by_turns = by_turns and graph.family_size(pedigree.crosses, one, other) > 2
    for side, parent in enumerate((one, other)):
        if by_turns or not side:
            fill(model, chain, child, chain.pair)
        message = chain.ssr_messages[side, model.message_start[child] : model.message_start[child + 1]]
        ssr.write_message(chain.ssr, 1 - side, 2, message)
        if model.snp.typed[child]:
            message = chain.snp_messages[2 * child + side]
            snp.write_message(chain.snp, 1 - side, sizes[1 - side], sizes[side], message)
        if _is_witness(model, pedigree, 2 * child + side):
            absorbed = absorb(model, chain, 2 * child + side, parent, parent)
            log_ratio = log_ratio if by_turns and side else absorbed
    return log_ratio


@inner
def detach(model: Model, chain: Chain, child: int) -> tuple[int, int, int]:
    """Take a child's parents away, and give what `attach` needs to undo that. None is yet released."""
    pedigree, edges = chain.pedigree, chain.pedigree.edges
    one, other = whole(edges[2 * child].parent), whole(edges[2 * child + 1].parent)
    if one != NONE:
        count_child(model.prior, pedigree, child, one, other, -1)
        for side, parent in enumerate((one, other)):
            witness = _is_witness(model, pedigree, 2 * child + side)
            graph.remove_edge(pedigree, 2 * child + side)
            if witness and (pedigree.nodes[parent].kind == SAMPLED or pedigree.nodes[parent].children):
                believe(model, chain, parent)
    return one, whole(edges[2 * child].size), other


@inner
def reattach(model: Model, chain: Chain, child: int, one: int, size: int, other: int) -> float:
    """`attach`, to parents that may have had no child and so no belief."""
    for parent in (one, other):
        if chain.pedigree.nodes[parent].kind == LOST and not chain.pedigree.nodes[parent].children:
            believe(model, chain, parent)
    return attach(model, chain, child, one, size, other)


@inner
def refresh(model: Model, chain: Chain, nodes: np.ndarray, links: np.ndarray, log_ratios: np.ndarray) -> None:
    """Work out anew these nodes' beliefs and `log_years`. Then add links, as `attach` takes them."""
    edges = chain.pedigree.edges
    for number in nodes:
        believe(model, chain, number)
        node = chain.pedigree.nodes[number]
        edge, node.log_years = node.first_edge, 0
        while edge != NONE and node.kind == SAMPLED:
            node.log_years += log_years(model.prior, edge // 2, number)
            edge = edges[edge].next
    for row in range(len(links)):
        log_ratios[links[row, 0]] = reattach(
            model, chain, links[row, 0], links[row, 1], links[row, 2], links[row, 3]
        )

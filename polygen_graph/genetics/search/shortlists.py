"""Each plant's likeliest sampled parents, and each parent's lookalikes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...population import blocks
from ..blocks import Runner, Task, joined
from ..chain.donors import RANKING, Search, add_node, add_strangers, new_search
from ..chain.options import score
from ..chain.problem import Problem
from ..chain.state import Chain, Model, own_work
from ..compiled import leaf
from ..model.pedigree import LOST, NONE, SAMPLED
from ..model.rates import Rates
from ..parameters import Effort
from .screen import CARRIES, SCALE, UNTYPED, Screen, likeliest

_LOG_MISMATCH = -3.0
# Log units that a candidate may lie below the best link, or below no parent.
_AS_PARENT, _AS_RELATIVE = (12.0, 9.0)
_LOOKALIKES = 3, 4  # sampled and lost


def screen_of(problem: Problem, model: Model, rates: Rates, chain: Chain) -> Screen:
    """Favorites of this chain's pedigree start ahead."""
    genes, facts, plants = problem.genes, problem.facts, len(problem.ploidy)
    plant = problem.plants[np.argsort(problem.ploidy[problem.plants], kind="stable")]
    carries = np.zeros((len(genes.marker) + 1, len(plant)), np.uint8)
    carries[:-1] = (genes.cell[plant] == NONE).T[genes.marker] * UNTYPED
    for alleles in np.vstack([genes.alleles, np.full(genes.alleles.shape[1], NONE)]).T:
        carries[alleles[genes.cell[plant]], np.arange(len(plant))[:, None]] = CARRIES
    carried = 1 - (1 - genes.frequency) ** np.arange(len(problem.ploidy_share)).clip(2)[:, None]
    worth = np.log1p(1 / carried.clip(0.005)) / CARRIES

    own = own_dosages(problem, rates, chain, np.arange(plants))
    mean = SCALE * genes.snp_frequency[0]
    dosage = np.where(own[plant] >= 0, own[plant], np.rint(mean).astype(np.int8))
    variance = SCALE * mean * (1 - genes.snp_frequency[0]) / np.median(problem.ploidy[plant]) + 1
    variance *= 1 + rates.lost_inbreeding
    slope = rates.power / (1.5 * variance)
    log_prior = np.log(rates.favor + chain.pedigree.nodes["crosses"][plant])
    for rows in blocks(len(plant), len(mean)):
        log_prior[rows] -= (np.square(dosage[rows] - mean) * slope).sum(axis=1) / 4
    # A plant of higher ploidy shares more alleles by chance.
    log_prior -= (carried * worth * CARRIES * genes.frequency).sum(axis=1)[
        problem.ploidy[plant]
    ] * problem.ploidy[plant].mean()
    sizes = np.exp(model.prior.log_size)
    gives = np.array(
        [
            [0 < x - k < len(sizes[0]) and model.lost_ploidy[x - k, 0] > 0 for k in range(len(sizes[0]))]
            for x in range(len(sizes))
        ]
    )
    with np.errstate(divide="ignore"):
        log_ploidy = np.log(gives @ sizes.T)
    return Screen(
        plant,
        np.searchsorted(problem.ploidy[plant], np.arange(len(sizes) + 1)),
        (log_prior - np.median(log_prior)).astype(np.float32),
        log_ploidy,
        (facts["year_min"][plant] + problem.settings.min_gap).astype(np.float32),
        np.ascontiguousarray(chain.pedigree.edges["parent"].reshape(plants, 2)[plant].T),
        carries[:-1],
        worth.astype(np.float32),
        np.ascontiguousarray(dosage.T),
        np.array([mean, slope], np.float32),
        _LOG_MISMATCH,
        rates.inbreeding > 0,
        problem.ploidy,
        facts["year_max"].astype(np.float32),
        genes.cell,
        genes.alleles,
        own,
    )


def own_dosages(problem: Problem, rates: Rates, chain: Chain, plants: np.ndarray) -> np.ndarray:
    """As `Screen` has them, from the chain's beliefs."""
    shares = allele_shares(chain, plants)[:, len(problem.genes.marker) :]
    known = problem.genes.snp_typed[plants, 0] & rates.typing.usable[0]
    return np.where(known, np.rint(SCALE * shares), -1).astype(np.int8)


@leaf
def _rank(
    model: Model,
    chain: Chain,
    search: Search,
    children: np.ndarray,
    screened: np.ndarray,
    out: np.ndarray,
    log_gain: np.ndarray,
    guessed: np.ndarray,
) -> None:
    """Order each child's screened candidates by the best link that holds them, and drop the hopeless."""
    for row, child in enumerate(children):
        add_strangers(model, chain.pedigree, search, child)
        first = search.found[0]
        for number in screened[row]:
            add_node(model, chain, search, child, number, False)
        score(model, chain, search, child, first)
        donors, best, log_founder = search.donors[: search.found[0]], -np.inf, -1e9
        best_named = -np.inf
        paired, alone = search.scratch[1], search.scratch[2]
        paired[: len(donors)] = alone[: len(donors)] = -np.inf
        for option in search.options[: search.found[1]]:
            one, other, weight = option.one, option.other, option.weight
            paired[one], paired[other], best = (
                max(paired[one], weight),
                max(paired[other], weight),
                max(best, weight),
            )
            if other >= first and weight > best_named:
                best_named = weight
                guessed[row, 1] = donors[other].node
                guessed[row, 2] = donors[one].node
                guessed[row, 3] = donors[other].size
            if one < first:
                alone[other] = max(alone[other], weight)
                log_founder = max(log_founder, weight) if option.founder else log_founder
        log_gain[row] = best - log_founder
        listed = 0
        for turn in range(2 * out.shape[1]):  # by turns with the best partner, and alone
            weights, top = alone if turn % 2 else paired, first
            for number in range(first, len(donors)):
                top = number if weights[number] > weights[top] else top
            least = log_founder - _AS_RELATIVE if turn % 2 else best - _AS_PARENT
            if (
                top < len(donors)
                and listed < out.shape[1]
                and weights[top] > (least if listed > 2 else -np.inf)
            ):
                out[row, listed], listed = donors[top].node, listed + 1
                for number in range(first, len(donors)):
                    if donors[number].node == donors[top].node:
                        paired[number] = alone[number] = -np.inf


class Candidates(NamedTuple):
    """By child."""

    shortlist: np.ndarray
    log_gain: np.ndarray  # the odds of its best link over none
    guessed: np.ndarray  # its best link that names a parent, as `evidence` takes links


def shortlists(
    screen: Screen, model: Model, chain: Chain, effort: Effort, children: np.ndarray, runner: Runner
) -> Candidates:
    """Given this chain's pedigree."""
    children = children.astype(np.int64)
    (screened,) = joined(
        runner.run("Comparing profiles", Task(likeliest, (screen, effort.screened)), children)
    )
    out, log_gain = np.full((len(children), effort.shortlist), NONE, np.int32), np.zeros(len(children))
    guessed = np.full((len(children), 4), NONE)
    guessed[:, 0] = children

    def block(rows: slice) -> None:
        mine = own_work(model, chain, 2 * effort.screened + 24)
        search = new_search(model, mine, out[:0], 0, effort.screened_rows)._replace(stage=RANKING)
        _rank(model, mine, search, children[rows], screened[rows], out[rows], log_gain[rows], guessed[rows])

    step = max(64, len(children) // 16)
    runner.each(
        "Ranking candidates", block, [slice(start, start + step) for start in range(0, len(children), step)]
    )
    return Candidates(out, log_gain, guessed)


def allele_shares(chain: Chain, nodes: np.ndarray) -> np.ndarray:
    """(nodes, SSR alleles and then SNPs): the expected share of each node's copies."""
    dosage = np.arange(chain.snp_beliefs.shape[1], dtype=np.float32)[:, None]
    within = dosage <= chain.pedigree.nodes["ploidy"][nodes, None, None]
    copies = [chain.ssr_beliefs[nodes].sum(axis=2), (chain.snp_beliefs[nodes] * within * dosage).sum(axis=1)]
    return np.hstack(copies) / chain.pedigree.nodes["ploidy"][nodes, None].clip(1).astype(np.float32)


def lookalikes(problem: Problem, rates: Rates, chain: Chain, most_cells: float) -> np.ndarray:
    """For each parent, the sampled and lost nodes whose alleles stray from their pool's most alike."""
    nodes = chain.pedigree.nodes
    lost = np.flatnonzero((nodes["kind"] == LOST) & (nodes["children"] > 0))
    everyone = np.concatenate([problem.plants, lost])
    pools = np.hstack([rates.ssr_pools, rates.snp_pools]).astype(np.float32)
    spread = np.sqrt(pools * (1 - pools) + np.float32(0.02))
    excess = np.empty((len(everyone), pools.shape[1]), np.float32)
    for rows in blocks(len(everyone), 8 * pools.shape[1]):
        pool = nodes["pool"][everyone[rows]].clip(max=len(pools) - 1)
        # Whole numbers multiply exactly, in whatever order a matrix product takes them.
        excess[rows] = np.rint(16 * (allele_shares(chain, everyone[rows]) - pools[pool]) / spread[pool])
    size, children = np.square(excess).sum(axis=1), nodes["children"][everyone]
    found = np.full((len(nodes), sum(_LOOKALIKES)), NONE, np.int32)
    by_use = np.argsort(-children, kind="stable")
    for kind, places in ((SAMPLED, slice(_LOOKALIKES[0])), (LOST, slice(_LOOKALIKES[0], None))):
        columns = by_use[nodes["kind"][everyone[by_use]] == kind]
        rows = by_use[(children[by_use] > 1) | ((by_use >= len(problem.plants)) & (kind == LOST))]
        columns = columns if kind == SAMPLED else columns[: max(1000, int(most_cells / max(len(rows), 1)))]
        rows = rows[: int(most_cells / max(len(columns), 1))]
        theirs, top = excess[columns], np.empty((len(rows), len(found[0, places])), np.int32)
        for block in blocks(len(rows), len(columns)):
            alike = excess[rows[block]] @ theirs.T
            _best_columns(alike, size[columns] / 4, rows[block], columns, top[block])
        found[everyone[rows], places] = np.append(everyone, NONE)[top]
    return found


@leaf
def _best_columns(
    alike: np.ndarray, less: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray
) -> None:
    """For each row, the other nodes with the highest `alike - less`, best first."""
    for row in range(len(alike)):
        mine, top, least = alike[row], out[row], -np.inf
        top[:] = NONE
        for column in range(len(mine)):
            mine[column] -= less[column]
            if mine[column] > least and columns[column] != rows[row]:
                place = len(top) - 1
                while place and (top[place - 1] == NONE or mine[top[place - 1]] < mine[column]):
                    top[place], place = top[place - 1], place - 1
                top[place] = column
                least = -np.inf if top[-1] == NONE else mine[top[-1]]
        for place in range(len(top)):
            top[place] = NONE if top[place] == NONE else columns[top[place]]

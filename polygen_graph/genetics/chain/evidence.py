"""What each marker says of given links, from the cells of the child and its parents alone."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...population import blocks
from .. import parameters
from ..blocks import on_threads
from ..compiled import leaf
from ..model import biallelic, meiosis, mismatches, multiallelic
from ..model.pedigree import FOUNDER, NONE
from ..model.rates import Rates
from .donors import set_lost
from .problem import Problem
from .state import Chain, Model, believe, describe, fill

_IMPOSSIBLE = 1e-9  # a likelihood ratio without typing errors that is zero but for rounding


class Terms(NamedTuple):
    """(links, the sampler's SSRs and then its SNPs)."""

    ratio: np.ndarray  # the likelihood over `usual`
    usual: np.ndarray  # the chance of the child's cell from the whole collection's frequencies


@leaf
def _terms(model: Model, chain: Chain, links: np.ndarray, out: np.ndarray) -> None:
    pedigree, ssrs = chain.pedigree, len(model.ssr.error)
    for row in range(len(links)):
        child = links[row, 0]
        sizes = links[row, 3], pedigree.nodes[child].ploidy - links[row, 3]
        for side in range(2):
            parent, donor = links[row, side + 1], chain.pair[side]
            if parent == NONE:
                set_lost(
                    pedigree,
                    donor,
                    min(2 * sizes[side], chain.ssr_beliefs.shape[2]),
                    FOUNDER,
                    NONE,
                    model.pools[child, 0],
                )
                donor.size = sizes[side]
            else:
                believe(model, chain, parent)
                describe(pedigree.nodes, parent, min(sizes[side], pedigree.nodes[parent].ploidy), donor)
        fill(model, chain, child, chain.pair)
        multiallelic.ratios(chain.ssr, out[0, row])
        for marker in range(ssrs):
            out[1, row, marker] = chain.ssr.usual[marker]
        for marker in range(len(model.snp.error) * (not model.without_snps[child])):
            out[1, row, ssrs + marker] = chain.snp.usual[marker]
        if not model.without_snps[child]:
            biallelic.write_message(chain.snp, 1, sizes[1], sizes[0], chain.snp.message)
            biallelic.log_pair(model.snp, chain.snp, 0, sizes[0])
            for marker in range(len(model.snp.error)):
                out[0, row, ssrs + marker] = chain.snp.rows[0, marker]


def terms(problem: Problem, rates: Rates, links: np.ndarray, snps: bool = True) -> Terms:
    """For rows of child, parent, parent and the first's gamete size. NONE is a lost founder."""
    model = problem.model(rates)
    model = model._replace(without_snps=model.without_snps | (not snps))
    width = len(model.ssr.error) + len(model.snp.error) * snps

    def block(part: np.ndarray) -> np.ndarray:
        out = np.ones((2, len(part), width))
        _terms(model, problem.chain(model, rates), np.ascontiguousarray(part, np.int64), out)
        return out

    found = list(on_threads(block, np.array_split(links, 1 + (len(links) > 200))))
    return Terms(*np.concatenate(found, axis=1))


@leaf
def _mark(
    array: mismatches.Array, nodes: np.ndarray, links: np.ndarray, out: np.ndarray, factors: np.ndarray
) -> None:
    for row in range(len(links)):
        child, one, other, size = links[row, 0], links[row, 1], links[row, 2], links[row, 3]
        if one != NONE:
            factors[row] = mismatches.log_factor(array, nodes, child, one, size, other, out[row])
            mismatches.mark(array.bits, nodes, child, one, size, other, out[row])


def snp_marks(problem: Problem, rates: Rates, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(links, 2, words): the SNPs compared and mismatched; and ln of the Bayes factor of their number.

    A lone parent comes first in its link.
    """
    out, factors = (
        np.zeros((len(links), 2, problem.sample.snps.bits.shape[3]), np.uint64),
        np.zeros(len(links)),
    )
    if out.size:
        _mark(problem.array(rates), problem.nodes, np.ascontiguousarray(links, np.int64), out, factors)
    out[:, 0] |= out[:, 1]
    return out, factors


def ssr_marks(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """(links, 2, SSRs): those compared, and those that only a typing error can explain."""
    cell = np.vstack([problem.genes.cell != NONE, np.ones(len(rates.null), bool)])[links[:, :3]]
    if not cell.size:
        return np.zeros((len(links), 2, cell.shape[2]), bool)
    # Any visible allele may come from a parent that is not sampled, whichever pool it is of.
    pool = problem.genes.with_null(problem.genes.frequency, rates.null)
    flawless = replace(
        rates,
        ssr_error=0 * rates.ssr_error,
        subgenome=0 * rates.subgenome,
        ssr_pools=0 * rates.ssr_pools + pool,
    )
    mismatched = (terms(problem, flawless, links, snps=False).ratio < _IMPOSSIBLE) & (links[:, 1:2] != NONE)
    return np.stack([mismatched | (cell.all(axis=1) & (links[:, 1:2] != NONE)), mismatched], axis=1)


def marker_counts(problem: Problem, rates: Rates, trios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The trios as links with the gamete sizes that fit best; and (2, trios): compared, mismatched."""
    links, trio, log_sizes = with_sizes(problem, rates, trios, always=True)
    counts = np.zeros((len(links), 2), int)
    for rows in blocks(len(links), 2 * len(rates.null) + len(problem.sample.snps) // 16):
        named = rows.start + np.flatnonzero(links[rows, 1] != NONE)
        counts[named] = np.bitwise_count(snp_marks(problem, rates, links[named])[0]).sum(axis=2)
        counts[named] += ssr_marks(problem, rates, links[named]).sum(axis=2)
    order = np.lexsort((-log_sizes, counts[:, 1], trio))
    best = order[np.diff(trio[order], prepend=-1) > 0]
    return links[best], counts[best].T


def each_alone(problem: Problem, links: np.ndarray) -> list[np.ndarray]:
    """The links with only their first parent, and with only their second."""
    none, rest = np.full(len(links), NONE), problem.ploidy[links[:, 0]] - links[:, 3]
    return [
        np.column_stack([links[:, 0], links[:, side], none, size])
        for side, size in ((1, links[:, 3]), (2, rest))
    ]


def log_terms(rates: Rates, ratio: np.ndarray) -> np.ndarray:
    """ln of `Terms.ratio`, as the sampler counts it."""
    logs = np.log(ratio.clip(1e-300))
    snps = logs[:, len(rates.ssr_error) :]
    snps -= (1 - rates.power) * np.maximum(snps, np.log(parameters.MISMATCH_RATIO))
    return logs


def log_ratios(rates: Rates, ratio: np.ndarray) -> np.ndarray:
    return log_terms(rates, ratio).sum(axis=1)


def with_sizes(
    problem: Problem, rates: Rates, trios: np.ndarray, always: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The trios as links, one for each size of gamete; each link's trio; ln of its sizes' chance.

    A parent that is not sampled gives whichever gamete is needed. With `always`, ploidies that do not add up
    get the nearest sizes, at a chance of 0.
    """
    sizes = np.vstack(
        [problem.gamete_sizes(rates)[problem.ploidy], np.append(0, np.ones(meiosis.MAX_GAMETE))]
    )
    sizes[-1] *= (problem.ploidy_share @ problem.gamete_sizes(rates)).clip(1e-4)
    rest = problem.ploidy[trios[:, :1]] - np.arange(sizes.shape[1])
    chance = sizes[trios[:, 1]] * np.take_along_axis(
        sizes[trios[:, 2]], rest.clip(0, meiosis.MAX_GAMETE), axis=1
    )
    chance *= rest <= meiosis.MAX_GAMETE
    kept = chance > 0
    if always:
        most = np.append(problem.ploidy, meiosis.MAX_GAMETE)[trios[:, 1:]].clip(max=meiosis.MAX_GAMETE)
        size = np.clip(problem.ploidy[trios[:, 0]] // 2, problem.ploidy[trios[:, 0]] - most[:, 1], most[:, 0])
        kept[np.arange(len(trios)), size] |= ~kept.any(axis=1)
    trio, size = np.nonzero(kept)
    with np.errstate(divide="ignore"):
        return np.column_stack([trios[trio], size]), trio, np.log(chance[trio, size])

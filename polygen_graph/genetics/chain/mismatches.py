"""The markers at which a link needs a typing error. People read these counts; the model does not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...population import blocks
from ..compiled import leaf
from ..model.pedigree import NONE
from ..model.rates import Rates
from .evidence import best_of_each, terms, with_sizes
from .problem import Problem

_IMPOSSIBLE = 1e-9  # a likelihood ratio without typing errors that is zero but for rounding


@leaf
def _mark(
    bits: np.ndarray, ploidy: np.ndarray, is_line: np.ndarray, links: np.ndarray, out: np.ndarray
) -> None:
    """By link: `out[0]` is where all are typed, and `out[1]` where the child has what they cannot give."""
    for row in range(len(links)):
        child, one, other, size = links[row, 0], links[row, 1], links[row, 2], links[row, 3]
        if one == NONE:
            continue
        typed, rest = bits[child, 0, 0], ploidy[child] - size
        first, second = bits[one, 0, 0], bits[child if other == NONE else other, 0, 0]
        for word in range(len(typed)):
            out[row, 0, word] = typed[word] & first[word] & second[word]
        if size > ploidy[one] or (other != NONE and rest > ploidy[other]):
            continue
        for allele in range(2):
            for i in range(size + 1):
                for j in range(rest if other == NONE else 0, rest + (i < size)):
                    if is_line[child] and i + j:  # selfing makes any dosage of a single copy
                        continue
                    # A parent gives at most i copies if all its other copies are the other allele.
                    first = typed if i == size else bits[one, 1 - allele, ploidy[one] - i]
                    second = typed if j == rest else bits[other, 1 - allele, ploidy[other] - j]
                    needed = bits[child, allele, i + j + 1]
                    for word in range(len(typed)):
                        out[row, 1, word] |= needed[word] & first[word] & second[word]


def snp_marks(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """(links, 2, words): the SNPs compared and mismatched. A lone parent comes first in its link."""
    bits = problem.sample.snps.bits
    out = np.zeros((len(links), 2, bits.shape[3]), np.uint64)
    if out.size:
        _mark(bits, problem.ploidy, rates.inbreeding > 0, np.ascontiguousarray(links, np.int64), out)
    out[:, 0] |= out[:, 1]
    return out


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
        counts[named] = np.bitwise_count(snp_marks(problem, rates, links[named])).sum(axis=2)
        counts[named] += ssr_marks(problem, rates, links[named]).sum(axis=2)
    best = best_of_each(trio, -counts[:, 1], log_sizes)
    return links[best], counts[best].T

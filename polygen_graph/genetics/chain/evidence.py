"""What each marker says of given links, from the cells of the child and its parents alone.

A link is a row of child, parent, parent and the first's gamete size. NONE is a lost founder, and is second.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import parameters
from ..blocks import on_threads
from ..compiled import leaf
from ..model import exclusion, snp, ssr
from ..model.pedigree import FOUNDER, NONE
from ..model.rates import Rates
from ..model.transmission import MAX_GAMETE, largest_gamete
from .donors import set_lost
from .problem import Problem
from .state import Chain, Model, believe, describe, fill


class Terms(NamedTuple):
    """(links, the SSRs and then the first set of SNPs)."""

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
                ploidy = min(2 * sizes[side], chain.ssr_beliefs.shape[2])
                set_lost(pedigree, donor, ploidy, FOUNDER, NONE, model.pools[child, 0])
                donor.size = sizes[side]
            else:
                believe(model, chain, parent)
                describe(pedigree.nodes, parent, min(sizes[side], pedigree.nodes[parent].ploidy), donor)
        fill(model, chain, child, chain.pair)
        ssr.ratios(chain.ssr, out[0, row])
        for marker in range(ssrs):
            out[1, row, marker] = chain.ssr.usual[marker]
        if model.snp.typed[child]:
            snp.write_message(chain.snp, 1, chain.pair[1].size, chain.pair[0].size, chain.snp.message)
            snp.log_pair(model.snp, chain.snp, 0, chain.pair[0].size)
            for marker in range(len(chain.snp.ratio)):
                out[0, row, ssrs + marker] = chain.snp.ratio[marker]
                out[1, row, ssrs + marker] = chain.snp.usual[marker]


def terms(problem: Problem, rates: Rates, links: np.ndarray, snps: bool = True) -> Terms:
    model = problem.model(rates)
    model = model._replace(snp=model.snp._replace(typed=model.snp.typed & snps))
    width = len(model.ssr.error) + model.snp.cells.shape[3] * snps

    def block(part: np.ndarray) -> np.ndarray:
        out = np.ones((2, len(part), width))
        _terms(model, problem.chain(model, rates), np.ascontiguousarray(part, np.int64), out)
        return out

    return Terms(*np.concatenate(list(on_threads(block, _halves(links))), axis=1))


def _halves(links: np.ndarray) -> list[np.ndarray]:
    return np.array_split(links, 1 + (len(links) > 100))


def log_terms(rates: Rates, ratio: np.ndarray) -> np.ndarray:
    """ln of one of the `Terms`, as the sampler counts it."""
    ssrs = len(rates.ssr_error)
    power = np.repeat([parameters.ssr_power(ssrs), rates.power], [ssrs, ratio.shape[1] - ssrs])
    return power * np.log(ratio.clip(1e-300))


def log_ratios(rates: Rates, ratio: np.ndarray) -> np.ndarray:
    return log_terms(rates, ratio).sum(axis=1)


@leaf
def _predict(
    markers: snp.Markers,
    nodes: np.ndarray,
    links: np.ndarray,
    work: snp.Work,
    bred: np.ndarray,
    curves: np.ndarray,
) -> None:
    for row in range(len(links)):
        link = links[row, 0], links[row, 1], links[row, 2], links[row, 3]
        if len(curves):
            exclusion.misfit_curve(markers, nodes, link, work, curves[row])
        for snp_set in range(bred.shape[1]):
            exclusion.breed(markers, nodes, link, snp_set, work)
            snp.copy_rows(work.dosages[exclusion.BRED], bred[row, snp_set, : nodes[link[0]].ploidy + 1])


def _predictions(
    problem: Problem, rates: Rates, markers: snp.Markers, links: np.ndarray, of_misfits: bool
) -> np.ndarray:
    _, sets, dosages, snps = markers.cells.shape
    nodes = problem.nodes(rates)

    def block(part: np.ndarray) -> np.ndarray:
        bred = np.zeros((len(part), 0 if of_misfits else sets, dosages, snps), np.float32)
        curves = np.zeros((len(part) if of_misfits else 0, len(exclusion.MISFITS)))
        work = snp.new_work(snps, dosages - 1, largest_gamete(dosages - 1), 0)
        _predict(markers, nodes, np.ascontiguousarray(part, np.int64), work, bred, curves)
        return curves if of_misfits else bred

    return np.concatenate(list(on_threads(block, _halves(links))))


def dosages(problem: Problem, rates: Rates, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(links, sets, dosage, SNPs), twice: its chance from the parents, and the child's cell's likelihood."""
    markers = problem.genes.snp_markers(rates, links[:, :3])
    return _predictions(problem, rates, markers, links, False), markers.cells[markers.as_child[links[:, 0]]]


def with_any_mate(problem: Problem, rates: Rates, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`dosages`, where a lost parent's gametes are all as likely: one plant's are not the collection's."""
    markers, lone = problem.genes.snp_markers(rates, links[:, :3]), links[:, 2] == NONE
    usual = markers.usual.copy()
    for size in np.unique(problem.ploidy[links[lone, 0]] - links[lone, 3]):
        usual[size, :, : size + 1] = 1 / (size + 1)
    bred = _predictions(problem, rates, markers._replace(usual=usual), links, False)
    return bred, markers.cells[markers.as_child[links[:, 0]]]


def misfit_likelihoods(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """(links, misfits), as shares of the highest. Links with a plant that has no SNPs say nothing."""
    markers, likelihood = problem.genes.snp_markers(rates), np.ones((len(links), len(exclusion.MISFITS)))
    ploidy = np.append(problem.ploidy, MAX_GAMETE)[links[:, :3]]
    tested = np.append(markers.typed, True)[links[:, :3]].all(axis=1) & (links[:, 1] != NONE)
    tested &= (links[:, 3] <= ploidy[:, 1]) & (ploidy[:, 0] - links[:, 3] <= ploidy[:, 2])
    if tested.any():
        curves = _predictions(problem, rates, markers, links[tested], True)
        likelihood[tested] = np.exp(curves - curves.max(axis=1, keepdims=True))
    return likelihood


def log_exclusions(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """ln of the odds that the exclusions give each link, over one in which a relative poses as a parent."""
    likelihood, misfits = misfit_likelihoods(problem, rates, links), exclusion.misfits_of(rates)
    posing = misfits.posing[np.where(links[:, 2] == NONE, exclusion.LONE, exclusion.PAIR)]
    return misfits.weight * np.log(likelihood @ misfits.true / (likelihood * posing).sum(axis=1))


def as_founders(problem: Problem, plants: np.ndarray) -> np.ndarray:
    none = np.full(len(plants), NONE)
    return np.column_stack([plants, none, none, problem.ploidy[plants] // 2])


def log_chances(problem: Problem, rates: Rates, links: np.ndarray) -> np.ndarray:
    """ln of the chance of each child's cells, so that different rates can be compared."""
    found = terms(problem, rates, links)
    return log_ratios(rates, (found.ratio * found.usual).clip(1e-30))


def each_alone(problem: Problem, links: np.ndarray) -> list[np.ndarray]:
    """The links with only their first parent, and with only their second."""
    none, rest = np.full(len(links), NONE), problem.ploidy[links[:, 0]] - links[:, 3]
    return [
        np.column_stack([links[:, 0], links[:, side], none, size])
        for side, size in ((1, links[:, 3]), (2, rest))
    ]


def with_sizes(
    problem: Problem, rates: Rates, trios: np.ndarray, always: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The trios as links, one for each size of gamete; each link's trio; ln of its sizes' chance.

    A parent that is not sampled gives whichever gamete is needed. With `always`, ploidies that do not add up
    get the nearest sizes, at a chance of 0.
    """
    by_ploidy = problem.gamete_sizes(rates)
    largest = by_ploidy.shape[1] - 1
    stranger = (problem.ploidy_share @ by_ploidy).clip(1e-4) * (np.arange(largest + 1) > 0)
    sizes = np.vstack([by_ploidy[problem.ploidy], stranger])
    ploidy = problem.ploidy[trios[:, 0]]
    rest = ploidy[:, None] - np.arange(largest + 1)
    chance = sizes[trios[:, 1]] * np.take_along_axis(sizes[trios[:, 2]], rest.clip(0, largest), axis=1)
    chance *= rest <= largest
    kept = chance > 0
    if always:
        most = np.append(problem.ploidy, largest)[trios[:, 1:]].clip(max=largest)
        size = np.clip(ploidy // 2, ploidy - most[:, 1], most[:, 0]).clip(ploidy - largest)
        kept[np.arange(len(trios)), size] |= ~kept.any(axis=1)
    trio, size = np.nonzero(kept)
    with np.errstate(divide="ignore"):
        return np.column_stack([trios[trio], size]), trio, np.log(chance[trio, size])


def best_of_each(group: np.ndarray, *merits: np.ndarray) -> np.ndarray:
    """For each group, such as a trio: its row of the highest merit. Later merits break ties."""
    order = np.lexsort((*(-merit for merit in merits[::-1]), group))
    return order[np.diff(group[order], prepend=-1) > 0]


def likeliest_sizes(problem: Problem, rates: Rates, trios: np.ndarray) -> np.ndarray:
    """Those of the trios whose ploidies add up, as links."""
    links, trio, log_sizes = with_sizes(problem, rates, trios)
    return links[best_of_each(trio, log_sizes)]

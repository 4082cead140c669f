"""One child against named donors, marker by marker.

A donor's *vector* holds its chance of giving each gamete that the child needs, over all markers.
"""

import numpy as np

from ..compiled import inner, leaf
from .gametes import Needs, Offers


def longest_vector(needs: Needs, children: np.ndarray) -> int:
    phenotype = needs.phenotype[children]
    lengths = (needs.start[phenotype + 1] - needs.start[phenotype]).sum(axis=1, where=phenotype >= 0)
    return int(lengths.max(initial=0))


@inner
def fill_vector(offers: Offers, needs: Needs, child: int, donor: int, vector: np.ndarray) -> None:
    at, pool = 0, offers.pool[donor]
    for marker in range(needs.phenotype.shape[1]):
        phenotype = needs.phenotype[child, marker]
        if phenotype < 0:
            continue
        number = offers.supply_start[marker, 0] - 1 + offers.supply[marker, donor]
        untyped = offers.supply[marker, donor] == 0  # it then gives the population's gametes
        offer, last = offers.start[number], offers.start[number + 1]
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            chance = untyped * needs.background[need] * offers.pool_sizes[pool, needs.size[need]]
            while offer < last and offers.key[offer] < needs.key[need]:
                offer += 1
            if offer < last and offers.key[offer] == needs.key[need]:
                chance += offers.chance[offer]
            vector[at] = chance
            at += 1


@inner
def log_pair(needs: Needs, child: int, one: np.ndarray, other: np.ndarray) -> float:
    at, product, log_product = 0, 1.0, 0.0
    for marker in range(needs.phenotype.shape[1]):
        phenotype = needs.phenotype[child, marker]
        if phenotype < 0:
            continue
        total = 0.0
        for term in range(needs.term_start[phenotype], needs.term_start[phenotype + 1]):
            total += needs.weight[term] * one[at + needs.left[term]] * other[at + needs.right[term]]
        at += needs.start[phenotype + 1] - needs.start[phenotype]
        product *= total
        if not 1e-200 < product < 1e200:
            if product == 0:
                return -np.inf
            log_product, product = log_product + np.log(product), 1.0
    return log_product + np.log(product)


@inner
def log_single(needs: Needs, child: int, vector: np.ndarray) -> float:
    """With the other parent drawn from the population."""
    at, product, log_product = 0, 1.0, 0.0
    for marker in range(needs.phenotype.shape[1]):
        phenotype = needs.phenotype[child, marker]
        if phenotype < 0:
            continue
        total = 0.0
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            total += needs.alone[need] * vector[at]
            at += 1
        product *= total
        if not 1e-200 < product < 1e200:
            log_product, product = log_product + np.log(product), 1.0
    return log_product + np.log(product)


@inner
def sizes_fit(offers: Offers, pool: int, other: int, ploidy: int) -> bool:
    """Whether gametes of the two pools can add up to this ploidy."""
    sizes = offers.pool_sizes
    for size in range(max(1, ploidy - sizes.shape[1] + 1), min(ploidy, sizes.shape[1])):
        if sizes[pool, size] > 0 and sizes[other, ploidy - size] > 0:
            return True
    return False


def marker_terms(offers: Offers, needs: Needs, trios: np.ndarray) -> np.ndarray:
    """(3, trios, markers): the likelihood of the pair, of the first donor, and of the second.

    A trio is a child and two donors. Donor -1 is a plant drawn from the population; a marker at which the
    child is not typed gives 1.
    """
    terms = np.ones((len(trios), 3, needs.phenotype.shape[1]))
    vectors = np.empty((2, longest_vector(needs, trios[:, 0])))
    for trio, own in zip(np.ascontiguousarray(trios), terms, strict=True):
        _fill_terms(offers, needs, trio, vectors, own)
    return terms.swapaxes(0, 1)


@leaf
def _fill_terms(
    offers: Offers, needs: Needs, trio: np.ndarray, vectors: np.ndarray, terms: np.ndarray
) -> None:
    for side in range(2):
        if trio[side + 1] >= 0:
            fill_vector(offers, needs, trio[0], trio[side + 1], vectors[side])
    at = 0
    for marker in range(terms.shape[1]):
        phenotype = needs.phenotype[trio[0], marker]
        if phenotype < 0:
            continue
        first, count = needs.start[phenotype], needs.start[phenotype + 1] - needs.start[phenotype]
        for side in range(2):
            if trio[side + 1] >= 0:
                total = 0.0
                for need in range(count):
                    total += needs.alone[first + need] * vectors[side, at + need]
                terms[side + 1, marker] = total
        if trio[1] >= 0 and trio[2] >= 0:
            total = 0.0
            for term in range(needs.term_start[phenotype], needs.term_start[phenotype + 1]):
                left, right = vectors[0, at + needs.left[term]], vectors[1, at + needs.right[term]]
                total += needs.weight[term] * left * right
            terms[0, marker] = total
        else:
            terms[0, marker] = terms[1, marker] * terms[2, marker]
        at += count

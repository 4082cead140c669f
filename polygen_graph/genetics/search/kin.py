"""A child's closest donors, weighed both as parents and as relatives of its unsampled parents.

An unsampled parent that is a parent, child or full sibling of a donor has each allele from the donor half of
the time, and else from the population. Without that rival, uncles and older siblings would pose as parents.
"""

import numpy as np

from ..compiled import kernel, leaf
from ..gametes import Needs, Offers
from ..likelihood import fill_vector, vector_length
from ..meiosis import ALLELE_BITS
from ..mistyping import Errors

# Planes of `log_likelihoods`. The last column stands for a stranger.
BOTH_PARENTS, PARENT_AND_KIN, BOTH_KIN = range(3)
_ALLELE = (1 << ALLELE_BITS) - 1


@kernel
def log_likelihoods(
    offers: Offers, needs: Needs, errors: Errors, child: int, donors: np.ndarray
) -> np.ndarray:
    """(3, donors, donors + 1): the row's and the column's donor in the roles of each plane."""
    size, length = len(donors), vector_length(needs, child)
    vectors, own, kin = np.empty((2, length, size + 1)), np.empty(length), np.empty(length)
    copies = np.zeros(_ALLELE + 1)
    for column, donor in enumerate(donors):
        fill_vector(offers, needs, errors, child, donor, own)
        _fill_kin_vector(offers, needs, child, donor, own, kin, copies)
        for at in range(length):
            vectors[0, at, column], vectors[1, at, column] = own[at], kin[at]
    products, logs = np.ones((3, size, size + 1)), np.zeros((3, size, size + 1))
    _multiply(needs, errors, child, vectors, products, logs, np.empty((3, size + 1)))
    return logs


@leaf
def _fill_kin_vector(
    offers: Offers, needs: Needs, child: int, donor: int, own: np.ndarray, kin: np.ndarray, copies: np.ndarray
) -> None:
    """The vector of the donor's relative. `copies` is scratch, by allele, and is left at zero."""
    at, pool = 0, offers.pool[donor]
    for marker in range(len(offers.supply)):
        phenotype, first = needs.phenotype[child, marker], needs.first_allele[marker] - 1
        if phenotype < 0:
            continue
        supply = offers.supply_start[marker, 0] - 1 + offers.supply[marker, donor]
        for offer in range(offers.start[supply], offers.start[supply + 1]):
            key = offers.key[offer]
            while key:
                copies[key & _ALLELE] += offers.chance[offer]
                key >>= ALLELE_BITS
        for need in range(needs.start[phenotype], needs.start[phenotype + 1]):
            size, key = needs.size[need], needs.key[need]
            kin[at] = own[at]
            if offers.supply[marker, donor] and offers.pool_sizes[pool, size] > 0:
                either, donors_own, halves = 1.0, 1.0, 1.0
                while key:
                    excess = copies[key & _ALLELE] / (size * needs.frequency[first + (key & _ALLELE)])
                    either, donors_own, halves = either * (1 + excess), donors_own * excess, halves / 2
                    key >>= ALLELE_BITS
                # Where all the alleles are the donor's, they make one of its own gametes.
                kin[at] = halves * (own[at] + needs.background[need] * (either - donors_own))
            at += 1
        for offer in range(offers.start[supply], offers.start[supply + 1]):
            key = offers.key[offer]
            while key:
                copies[key & _ALLELE] = 0
                key >>= ALLELE_BITS


@leaf
def _multiply(
    needs: Needs,
    errors: Errors,
    child: int,
    vectors: np.ndarray,
    products: np.ndarray,
    logs: np.ndarray,
    sums: np.ndarray,
) -> None:
    size, own, kin = products.shape[1], vectors[0], vectors[1]
    parents, one_kin, two_kin = sums[0], sums[1], sums[2]
    at, extreme = 0, 1.0
    for marker in range(len(errors.blunder)):
        phenotype, wrong = needs.phenotype[child, marker], errors.blunder[marker]
        if phenotype < 0:
            continue
        first, count = needs.start[phenotype], needs.start[phenotype + 1] - needs.start[phenotype]
        for need in range(count):
            own[at + need, size] = kin[at + need, size] = needs.background[first + need]
        for i in range(size):
            for j in range(size + 1):
                parents[j] = one_kin[j] = two_kin[j] = wrong
            for term in range(needs.term_start[phenotype], needs.term_start[phenotype + 1]):
                weight, left = (1 - wrong) * needs.weight[term], at + needs.left[term]
                if kin[left, i] == 0:
                    continue
                as_parent, as_kin = weight * own[left, i], weight * kin[left, i]
                from_parent, from_kin = own[at + needs.right[term]], kin[at + needs.right[term]]
                for j in range(size + 1):
                    parents[j] += as_parent * from_parent[j]
                for j in range(size + 1):
                    one_kin[j] += as_parent * from_kin[j]
                    two_kin[j] += as_kin * from_kin[j]
            for plane in range(3):
                product, factor = products[plane, i], sums[plane]
                for j in range(size + 1):
                    product[j] *= factor[j]
        at += count
        extreme *= max(1 / wrong, needs.weight[needs.term_start[phenotype]]) if count else 1 / wrong
        if extreme > 1e250:
            _flush(products, logs)
            extreme = 1.0
    _flush(products, logs)


@leaf
def _flush(products: np.ndarray, logs: np.ndarray) -> None:
    for plane in range(3):
        for i in range(products.shape[1]):
            for j in range(products.shape[2]):
                logs[plane, i, j] += np.log(products[plane, i, j])
                products[plane, i, j] = 1

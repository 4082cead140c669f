"""A child's closest donors, weighed both as parents and as relatives of its unsampled parents.

An unsampled parent that is a parent, child or full sibling of a donor gives the donor's gamete half of the
time and the population's otherwise. Without that rival, uncles and older siblings would pose as parents.
"""

import numpy as np

from ..compiled import kernel, leaf
from ..gametes import Needs, Offers
from ..likelihood import fill_vector, vector_length
from ..mistyping import Errors

# Planes of `log_likelihoods`. The last column stands for a stranger.
BOTH_PARENTS, PARENT_AND_KIN, BOTH_KIN = range(3)
_KINSHIP = 0.5


@kernel
def log_likelihoods(
    offers: Offers, needs: Needs, errors: Errors, child: int, donors: np.ndarray
) -> np.ndarray:
    """(3, donors, donors + 1): the row's and the column's donor in the roles of each plane."""
    size, length = len(donors), vector_length(needs, child)
    vectors, vector = np.empty((length, size + 1)), np.empty(length)
    for column, donor in enumerate(donors):
        fill_vector(offers, needs, errors, child, donor, vector)
        for at in range(length):
            vectors[at, column] = vector[at]
    products, logs = np.ones((3, size, size + 1)), np.zeros((3, size, size + 1))
    _multiply(needs, errors, child, vectors, products, logs, np.empty((2, size + 1)))
    return logs


@leaf
def _multiply(
    needs: Needs,
    errors: Errors,
    child: int,
    vectors: np.ndarray,
    products: np.ndarray,
    logs: np.ndarray,
    scratch: np.ndarray,
) -> None:
    size, alone, pair = products.shape[1], scratch[0], scratch[1]
    at, extreme = 0, 1.0
    for marker in range(len(errors.blunder)):
        phenotype, wrong = needs.phenotype[child, marker], errors.blunder[marker]
        right = 1 - wrong
        if phenotype < 0:
            continue
        first, count = needs.start[phenotype], needs.start[phenotype + 1] - needs.start[phenotype]
        alone[:] = 0
        for need in range(count):
            vectors[at + need, size] = needs.background[first + need]
            weight, given = needs.alone[first + need], vectors[at + need]
            for j in range(size + 1):
                alone[j] += weight * given[j]
        alone[size] = 1
        for i in range(size):
            pair[:] = 0
            for term in range(needs.term_start[phenotype], needs.term_start[phenotype + 1]):
                weight = needs.weight[term] * vectors[at + needs.left[term], i]
                given = vectors[at + needs.right[term]]
                for j in range(size + 1):
                    pair[j] += weight * given[j]
            parents, one_kin, two_kin = products[0, i], products[1, i], products[2, i]
            stranger = (1 - _KINSHIP) * alone[i]
            for j in range(size + 1):
                with_kin = _KINSHIP * pair[j] + stranger
                parents[j] *= wrong + right * pair[j]
                one_kin[j] *= wrong + right * with_kin
                only_kin = _KINSHIP * alone[j] + (1 - _KINSHIP)
                two_kin[j] *= wrong + right * (_KINSHIP * with_kin + (1 - _KINSHIP) * only_kin)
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

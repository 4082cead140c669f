"""Gametes listed allele by allele, as the paper's model and the dosage check need them: up to 6x."""

import numpy as np

from .model import transmission
from .model.transmission import segregations as segregations

MAX_GAMETE = 4
ALLELE_BITS = 10


def gamete_sizes(ploidy: int, unreduced: float = 0.0) -> np.ndarray:
    """The chance of each gamete size from 0 to `MAX_GAMETE`."""
    return transmission.gamete_sizes(ploidy, unreduced)[: MAX_GAMETE + 1]


def pack(alleles: np.ndarray) -> np.ndarray:
    """One number for each gamete, whose ascending alleles lie along the last axis."""
    return (alleles + 1) @ (1 << ALLELE_BITS * np.arange(alleles.shape[-1]))


def unpack(keys: np.ndarray) -> np.ndarray:
    """The alleles of packed gametes, padded with -1."""
    return (keys[:, None] >> ALLELE_BITS * np.arange(MAX_GAMETE) & (1 << ALLELE_BITS) - 1) - 1


def owned(owner: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """One sortable number for a packed gamete and whatever it belongs to."""
    return owner.astype(np.int64) << ALLELE_BITS * MAX_GAMETE | keys


def disowned(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `owned`."""
    return numbers >> ALLELE_BITS * MAX_GAMETE, numbers & (1 << ALLELE_BITS * MAX_GAMETE) - 1

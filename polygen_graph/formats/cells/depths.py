"""Reads of a SNP's two alleles, and the likelihoods of dosages that they give."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ...population import MOST_READS

_MISREAD = 0.001  # the share of reads that show the other allele
_HIGHEST_PHRED = 255  # where bcftools stops


def phred(reads: np.ndarray, ploidy: int) -> np.ndarray:
    """A VCF's PL, on a new last axis, of each dosage of the second allele. `reads` starts with the allele."""
    share = np.linspace(_MISREAD, 1 - _MISREAD, ploidy + 1, dtype=np.float32)
    scaled = -10 * (reads[0, ..., None] * np.log10(1 - share) + reads[1, ..., None] * np.log10(share))
    return scaled - scaled.min(axis=-1, keepdims=True)


def nearest_reads(likelihoods: np.ndarray) -> np.ndarray:
    """For rows of PL, the fewest reads of each allele that give nearly the same."""
    reads, tree = _by_likelihood(likelihoods.shape[1] - 1)
    return reads[:, tree.query(_ratios(likelihoods - likelihoods.min(axis=1, keepdims=True)))[1]]


@cache
def _by_likelihood(ploidy: int) -> tuple[np.ndarray, Any]:
    from scipy.spatial import KDTree

    depth, second = np.tril_indices(MOST_READS + 1)
    reads = np.array([depth - second, second])
    points, fewest = np.unique(_ratios(phred(reads, ploidy).round()), axis=0, return_index=True)
    return reads[:, fewest], KDTree(points)


def _ratios(likelihoods: np.ndarray) -> np.ndarray:
    """A scale on which 3 is as far from 6 as 30 is from 60."""
    return np.log1p(np.minimum(likelihoods, _HIGHEST_PHRED))

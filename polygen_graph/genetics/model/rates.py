"""All that is learnt from a collection."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .emission import Typing


@dataclass(frozen=True, kw_only=True)
class Rates:
    """`docs/methods.md` defines each. Alleles and SNPs are numbered as in `Genes`."""

    # How cells were typed
    ssr_error: np.ndarray
    quality: np.ndarray  # by plant: its rate of errors at SSRs over the usual one
    null: np.ndarray  # by SSR: the frequency of its null allele
    typing: Typing  # of SNPs
    # How plants were bred
    ssr_pools: np.ndarray  # (pools, alleles)
    snp_pools: np.ndarray  # (pools, SNPs of the first set)
    subgenome: np.ndarray  # by allele; all 0 when pairing is polysomic
    disomic_gametes: np.ndarray  # (sets, dosage, SNPs): its chance; with no dosage when pairing is polysomic
    double_reduction: float
    unreduced: float
    inbreeding: np.ndarray  # by plant
    lost_inbreeding: float
    backcrosses: float  # their share among the lines
    share_spread: float  # the standard deviation of one parent's share in a line from a single cross
    # Linkage
    power: float
    segments: float  # in which the SNPs of a set are inherited
    # The prior
    founders: float
    crosses: tuple[float, float]
    lost: tuple[float, float]
    unlisted: float
    favor: float
    appeal: np.ndarray  # by plant
    sampled: np.ndarray
    selfing: float
    origins: np.ndarray
    pool_share: np.ndarray
    pools: np.ndarray  # (plants, 2)
    same_pool: float
    ploidy_mating: np.ndarray
    gaps: np.ndarray
    misdated: float
    reliability: float

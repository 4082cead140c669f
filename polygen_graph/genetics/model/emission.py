"""How a SNP was typed: the chance of a cell's call, or of its reads, at each true dosage.

Nothing downstream knows what a cell came from. SNPs lie in *sets*, each of which spans the genome, so arrays
by SNP have the shape (sets, SNPs of a set). Dosages lie between those two axes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import parameters
from .transmission import homozygotes

_F = np.float32


class Cells(NamedTuple):
    """(plants, sets, SNPs) in the second allele's copies."""

    least: np.ndarray  # the lowest dosage that the cell allows
    most: np.ndarray  # and the highest
    reads: np.ndarray  # (plants, allele, sets, SNPs), with no allele at all in a collection without reads

    def of(self, plants: np.ndarray | slice) -> Cells:
        return Cells(*(each[plants] for each in self))


@dataclass(frozen=True, eq=False)
class Typing:
    """What goes wrong in the laboratory. The odds that a heterozygote is lost are a sample's × a SNP's."""

    error: np.ndarray  # by SNP: the share of wrong dosages
    usable: np.ndarray  # by SNP: whether it is one Mendelian locus
    bias: np.ndarray  # by SNP: the odds that a heterozygote's read shows the second allele
    snp_loss: np.ndarray
    sample_loss: np.ndarray
    noise: np.ndarray  # by plant: the share of its cells that are arbitrary
    blend: np.ndarray  # by plant: the share of its cells in which a second plant shows too

    def loss(self, plants: np.ndarray) -> np.ndarray:
        """(plants, sets, SNPs): the chance that a heterozygote is called as a homozygote."""
        odds = (self.sample_loss[plants, None, None] * self.snp_loss).astype(_F)
        return odds / (1 + odds)


def likelihoods(cells: Cells, typing: Typing, plants: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """(plants, sets, dosages, SNPs), up to a factor for each cell.

    The plants are of one ploidy, whose dosages have the `usual` chances.
    """
    ploidy = usual.shape[1] - 1
    shown, by_reads = as_shown(cells.of(plants), typing.bias, ploidy)
    chance = shown + typing.error[:, None].astype(_F) * (_mistakes(ploidy) @ shown - shown)
    if typing.sample_loss[plants].any():
        loss = typing.loss(plants) * ~by_reads
        chance += loss[:, :, None] * (homozygotes(ploidy) @ chance - chance)
    if (noisy := typing.noise[plants] > 0).any():
        arbitrary = (chance[noisy] * usual).sum(axis=2, keepdims=True)
        chance[noisy] += typing.noise[plants[noisy], None, None, None].astype(_F) * (
            arbitrary - chance[noisy]
        )
    return np.where(typing.usable[:, None], chance, _F(1))


def blended(chance: np.ndarray, blend: float, usual: np.ndarray) -> np.ndarray:
    """One plant's `likelihoods` if a stranger shows in this share of its cells.

    Their mean dosage is then shown, rounded so as to keep both alleles.
    """
    ploidy = usual.shape[1] - 1
    total = np.add.outer(range(ploidy + 1), range(ploidy + 1))
    shown = (total + (total < ploidy)) // 2
    return chance + blend * (np.einsum("sdom,som->sdm", chance[:, shown], usual) - chance)


def as_shown(cells: Cells, bias: np.ndarray, ploidy: int) -> tuple[np.ndarray, np.ndarray]:
    """The likelihoods if nothing went wrong but the sampling of reads; and the cells that have reads."""
    dosage = np.arange(ploidy + 1, dtype=np.int8)[:, None]
    shown = ((cells.least[:, :, None] <= dosage) & (dosage <= cells.most[:, :, None])).astype(_F)
    by_reads = np.asarray(cells.reads.any(axis=1))
    if by_reads.any():
        log_chance = log_reads(
            cells.reads[:, 0, :, None], cells.reads[:, 1, :, None], read_shares(bias, ploidy)
        )
        chance = np.exp((log_chance - log_chance.max(axis=2, keepdims=True)).clip(-30))
        shown = np.where(by_reads[:, :, None], chance, shown)
    return shown, by_reads


def read_shares(bias: np.ndarray, ploidy: int) -> np.ndarray:
    """(sets, dosages, SNPs): the expected share of the second allele among the reads."""
    dosage = np.arange(ploidy + 1)[:, None]
    second = dosage * bias[:, None]
    share = second / (second + ploidy - dosage)
    return (parameters.READ_ERROR + (1 - 2 * parameters.READ_ERROR) * share).astype(_F)


def log_reads(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    """A binomial in which overdispersion makes many reads count as fewer."""
    first, second = first.astype(_F), second.astype(_F)
    worth = 1 / (1 + _F(parameters.OVERDISPERSION) * (first + second - 1))
    return (worth * first) * np.log1p(-share) + (worth * second) * np.log(share)


def _mistakes(ploidy: int) -> np.ndarray:
    """(true dosage, the one shown), given that they differ. Most are off by one copy."""
    apart = np.abs(np.subtract.outer(range(ploidy + 1), range(ploidy + 1)))
    weight = np.select([apart == 1, apart > 1], [1, parameters.FAR_ERRORS])
    return (weight / weight.sum(axis=1, keepdims=True)).astype(_F)

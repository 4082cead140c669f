"""The stretches of chromosome that two diploids share by descent: those without opposite homozygotes."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...population import blocks
from .resemblance import Alleles

_WINDOW = 8  # markers, the bits of a byte
_BY_LUCK = 0.1  # segments that an unrelated pair may seem to share
_TYPING_ERROR = 2.5  # in log odds: the cost of passing over one window with opposite homozygotes
_FEWEST_PAIRS = 20  # of the second degree, to learn how many crossovers are usual
_GRANDPARENTS = 0.25  # their share of the second degree, before the segments are seen
_THEIR_CROSSOVERS = 0.55  # one meiosis parts them and two part half sibs, less the segments too short to see


class Segments:
    """`chromosomes` has the `start` and `end` of those with enough SNPs to tell, and may be empty."""

    def __init__(self, alleles: Alleles, markers: pd.DataFrame) -> None:
        self._alleles = alleles
        snps = markers.iloc[alleles.marker].assign(column=range(len(alleles.marker)))
        inbred = alleles.inbreeding.mean()
        p = alleles.frequency.astype(float)
        homozygous = [each**2 + inbred * p * (1 - p) for each in (p, 1 - p)]
        snps["evidence"] = -np.log1p(-2 * homozygous[0] * homozygous[1])
        mapped = (alleles.weight == 2) & (snps["chromosome"] != "") & snps["position"].notna()
        snps = snps[mapped & (alleles.ploidy == 2).any()]
        # A run without opposite homozygotes must be this surprising, in log odds, to count.
        self._enough = np.log(max(snps["evidence"].sum(), 1) / _BY_LUCK)
        snps = snps[snps.groupby("chromosome")["evidence"].transform("sum") >= 1.5 * self._enough]
        names = sorted(set(snps["chromosome"]), key=_natural)
        snps = snps.assign(number=snps["chromosome"].map(names.index)).sort_values(["number", "position"])
        ends = snps.groupby("chromosome", sort=False)["position"].agg(start="min", end="max")
        self.chromosomes: pd.DataFrame = ends

        # Each chromosome fills whole windows, with an empty one before and after it that no segment crosses.
        place = snps.groupby("number").cumcount().to_numpy()
        sizes = (snps.groupby("number").size().to_numpy() + _WINDOW - 1) // _WINDOW + 1
        firsts = np.cumsum([1, *sizes])
        self._slots = firsts[snps["number"].to_numpy(int)] * _WINDOW + place
        self._columns, self._borders = snps["column"].to_numpy(int), firsts - 1
        windows = snps.groupby(self._slots // _WINDOW).agg(
            start=("position", "min"),
            end=("position", "max"),
            evidence=("evidence", "sum"),
            chromosome=("chromosome", "first"),
        )
        self._windows = windows.reindex(range(firsts[-1]))

    def shared(self, pairs: np.ndarray) -> pd.DataFrame:
        """For (pairs, 2) of plants: `pair`, `chromosome`, `start`, `end`, and how many ends lie `inside`."""
        plants, places = np.unique(pairs, return_inverse=True)
        first, second, typed = self._packed(plants)
        found = [np.empty((3, 0), int)]
        for part in blocks(len(pairs), len(self._windows), 1 << 20):
            one, other = places.reshape(-1, 2)[part].T
            opposite = (first[one] & second[other]) | (second[one] & first[other])
            pair, start, end = self._runs(opposite > 0, np.bitwise_count(typed[one] & typed[other]))
            found.append(np.array([pair + part.start, start, end]))
        pair, start, end = np.hstack(found)
        return pd.DataFrame(
            {
                "pair": pair,
                "chromosome": self._windows["chromosome"].to_numpy()[start],
                "start": self._windows["start"].to_numpy()[start],
                "end": self._windows["end"].to_numpy()[end],
                "inside": 2 - np.isin(start - 1, self._borders).astype(int) - np.isin(end + 1, self._borders),
            }
        )

    def crossovers(self, pairs: np.ndarray) -> pd.Series:
        """By row of `pairs`: the ends of its segments within chromosomes. A pair with none is left out."""
        able = np.flatnonzero(self.comparable(pairs)) if len(self.chromosomes) else np.empty(0, int)
        shared = self.shared(pairs[able])
        return shared["inside"].groupby(able[shared["pair"]]).sum()

    def usual_crossovers(self, plants: np.ndarray, relatedness: np.ndarray) -> float:
        """Of half sibs and aunts, since a map in base pairs does not say; NaN if these have too few."""
        pairs = plants[np.argwhere(np.triu(np.abs(relatedness - 0.25) < 0.05, 1))]
        crossovers = self.crossovers(pairs[:: 1 + len(pairs) // 1000])
        if len(crossovers) < _FEWEST_PAIRS:
            return np.nan
        usual = crossovers.median()
        for _ in range(10):
            share = chance_of_grandparent(crossovers, usual).mean()
            usual = crossovers.mean() / (1 - share + share * _THEIR_CROSSOVERS)
        return float(usual)

    def comparable(self, pairs: np.ndarray) -> np.ndarray:
        """Which pairs are diploids that both have most of the mapped SNPs."""
        plants, places = np.unique(pairs, return_inverse=True)
        typed = np.bitwise_count(self._packed(plants)[2]).sum(axis=1)
        able = (self._alleles.ploidy[plants] == 2) & (typed > 0.7 * len(self._columns))
        return able[places.reshape(-1, 2)].all(axis=1)

    def _packed(self, plants: np.ndarray) -> np.ndarray:
        """(3, plants, windows): as bits, the homozygotes of each allele, and what is typed."""
        packed = np.zeros((3, len(plants), len(self._windows)), np.uint8)
        for rows in blocks(len(plants), len(self._columns)):
            shares = self._alleles.shares(plants[rows], self._columns)
            bits = np.zeros((3, len(shares), _WINDOW * len(self._windows)), bool)
            bits[:, :, self._slots] = shares == 1, shares == 0, shares >= 0
            packed[:, rows] = np.packbits(bits, axis=2)
        return packed

    def _runs(self, broken: np.ndarray, typed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each segment's pair, first window and last. Fair runs with one broken window between are one."""
        width = broken.shape[1]
        broken[:, self._borders] = True
        evidence = np.cumsum(self._windows["evidence"].fillna(0).to_numpy() / _WINDOW * typed * ~broken)
        breaks = np.flatnonzero(broken)
        gains = np.diff(evidence[breaks])
        fair = gains > _TYPING_ERROR
        before, after, gains = breaks[:-1][fair], breaks[1:][fair], gains[fair]
        continues = (before == np.roll(after, 1)) & ~np.isin(before % width, self._borders)
        firsts = np.flatnonzero(~continues)
        lasts = np.flatnonzero(~np.roll(continues, -1))
        total = np.bincount(np.cumsum(~continues) - 1, gains - _TYPING_ERROR * continues)
        kept = total >= self._enough
        pair, start = np.divmod(before[firsts[kept]] + 1, width)
        return pair, start, (after[lasts[kept]] - 1) % width


def log_odds_of_grandparent(crossovers: pd.Series, usual: float) -> pd.Series:
    """The evidence that a pair of the second degree is grandparent and grandchild, by Poisson counts."""
    return usual * (1 - _THEIR_CROSSOVERS) + crossovers * np.log(_THEIR_CROSSOVERS)


def chance_of_grandparent(crossovers: pd.Series, usual: float) -> pd.Series:
    odds = np.exp(log_odds_of_grandparent(crossovers, usual)) * _GRANDPARENTS / (1 - _GRANDPARENTS)
    return odds / (1 + odds)


def _natural(name: str) -> list[str]:
    """So that chr2 comes before chr10."""
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

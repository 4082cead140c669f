"""What a sample's SNPs say went wrong with it.

A sound genome is a mosaic of *sources*: crosses of its relatives, selfed or inbred stretches, and strangers.
Their shares are fitted freely, so that no pedigree, however odd, looks like an accident. Each accident then
adds sources of its own. It is believed if they take a real share of the cells and explain them far better.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from ....population import blocks
from ...blocks import on_threads
from ...inference.robust import Robust
from ...model import emission, transmission
from ...model.pedigree import NONE
from .kin import LINKED, NEAREST, OF_SIBS, RECORDED, Finding, pairs_of

_LEAST_SNPS = 60
_WORTH_A_LOOK = 2.0  # log units on the first set of SNPs, for the other sets to be weighed
_GAIN, _GAIN_A_SNP = 7.0, 0.008  # log units to be believed; linked SNPs gain more by chance
# The least share of a mixture or another ploidy, which affect every cell. A sound parent resembles a blend
# of its offspring, and so needs more.
_MIXED, _OTHER_PLOIDY, _OF_A_PARENT = 0.5, 0.35, 0.85
_EXCESS = 0.48  # the least that a mixture's heterozygosity exceeds random mating's by, times the ploidy
_FOR_PLOIDY = 1.07  # a triploid shows the alleles of a seedling mixed with its parent, and is the commoner
_ANCHORED = 0.55  # the least share of one cross, for all the rest to be errors
_POOR, _TIMES_USUAL = 0.05, 3  # the least share of wrong cells: in itself, and over the usual one
_SPREAD = 0.5  # of that share by chance, times the root of the number of SNPs
_LOST = 0.25  # the least share of lost heterozygotes, where hardly any other sample loses so many
_SHORT, _OUTBRED = 0.72, 0.5  # of the usual heterozygosity; and the least usual one, over random mating's
_BLUR = 0.3  # of a dosage: how far from the true share of an allele a call may lie
_UNSEEN = 0.15  # the odds that an allele which is present does not show at all
_DIVERGED = 0.8  # how far apart two gene pools may lie, of the most that an allele's frequency allows
_STEPS = 25
_F = np.float32


class _Fits(NamedTuple):
    """By sample. Gains are in log units over the sound mosaic, and shares are of its cells."""

    typed: np.ndarray
    mixture_gain: np.ndarray
    mixture_share: np.ndarray
    ploidy_gain: np.ndarray
    ploidy_share: np.ndarray
    ploidy: np.ndarray
    noise_gain: np.ndarray
    noise_share: np.ndarray
    anchor: np.ndarray  # the pair of relatives that fits best, errors allowed
    anchor_gain: np.ndarray  # of errors, over other plants in its parents' place
    anchor_share: np.ndarray
    wrong: np.ndarray  # the share of cells that this pair does not explain
    lost: np.ndarray  # and of its heterozygotes that show one allele


def crowded(model: Robust, plants: np.ndarray) -> np.ndarray:
    """Whether each is as heterozygous as a mixture would be."""
    return model.separate.genes.heterozygosity[plants] >= 1 + _EXCESS / model.separate.ploidy[plants]


def short_of_heterozygotes(model: Robust) -> np.ndarray:
    """By plant: whether it has far fewer than most, in a collection that is not inbred."""
    genes, plants = model.separate.genes, model.separate.sample.plants
    usual = np.median(genes.heterozygosity[plants]) if len(plants) else 0
    return has_enough(model) & (genes.heterozygosity < _SHORT * usual) & (usual > _OUTBRED)


def has_enough(model: Robust) -> np.ndarray:
    """By plant: whether it can be judged by its SNPs."""
    return model.separate.genes.snp_typed.sum(axis=(1, 2)) >= _LEAST_SNPS


def findings(model: Robust, plants: np.ndarray, likely: np.ndarray) -> dict[int, Finding]:
    """Of plants that have enough SNPs. `likely` are rows of a child and its parents."""
    if not len(plants):
        return {}
    pairs = pairs_of(model, likely, plants)
    fits = _fitted(model, plants, pairs, 1)
    anchored = fits.anchor_share >= _ANCHORED
    usual = anchored & (fits.anchor_gain > 0)
    enough = usual.sum() >= 10
    poor = max(_POOR, _TIMES_USUAL * (np.median(fits.wrong[usual]) if enough else 0))
    outbred = enough and np.quantile(fits.lost[usual], 0.9) < _LOST / 2
    again = np.maximum.reduce([fits.mixture_gain, fits.ploidy_gain, fits.noise_gain]) > _WORTH_A_LOOK
    again |= anchored & ((fits.wrong > poor / 2) | (outbred & (fits.lost > _LOST / 2)))
    plants, pairs = plants[again], pairs[again]
    if not len(plants):
        return {}
    fits = _fitted(model, plants, pairs, len(model.separate.genes.snp_sets))
    least = _OF_A_PARENT * np.isin(model.representative[plants], likely[:, 1:])
    mixed = crowded(model, plants) & (fits.mixture_share >= least.clip(_MIXED))
    fits = fits._replace(
        mixture_gain=fits.mixture_gain * mixed,
        ploidy_gain=fits.ploidy_gain * (fits.ploidy_share >= least.clip(_OTHER_PLOIDY)) * _FOR_PLOIDY,
        noise_gain=fits.noise_gain * (fits.noise_share >= poor),
    )
    found = {}
    for plant, own, *row in zip(plants.tolist(), pairs, *fits, strict=True):
        fit = _Fits(*row)
        if finding := _whole_sample(model, plant, own, fit) or _poor_calls(
            model, plant, own, fit, poor, outbred
        ):
            found[plant] = finding
    return found


def _needed(fit: _Fits) -> np.ndarray:
    return _GAIN + _GAIN_A_SNP * fit.typed


def _is_best(gain: np.ndarray, fit: _Fits) -> bool:
    return bool(gain >= max(fit.mixture_gain, fit.ploidy_gain, fit.noise_gain, _needed(fit)))


def _whole_sample(model: Robust, plant: int, pairs: np.ndarray, fit: _Fits) -> Finding | None:
    profiles = model.separate.sample.profiles
    if _is_best(fit.mixture_gain, fit):
        nearest = " and ".join(profiles.label(each) for each in pairs[NEAREST] if each != NONE)
        excess = model.separate.genes.heterozygosity[plant] - 1
        return Finding(
            "mixture",
            f"It has {excess:.0%} more heterozygous calls than expected, and they fit two plants in one tube "
            f"better than any one plant. It is most like {nearest}.",
        )
    if _is_best(fit.ploidy_gain, fit):
        stated = profiles.ploidy[plant]
        half = f", such as a {'dihaploid' if stated == 4 else 'haploid'}" if 2 * fit.ploidy == stated else ""
        return Finding(
            "ploidy", f"It is called as {stated}x, but its calls fit a {fit.ploidy:.0f}x plant{half}."
        )
    return None


def _poor_calls(
    model: Robust, plant: int, pairs: np.ndarray, fit: _Fits, poor: float, outbred: bool
) -> Finding | None:
    pair, recorded = (
        tuple(each for each in pairs[int(fit.anchor)].tolist() if each != NONE),
        fit.anchor == RECORDED,
    )
    cross = " × ".join(map(model.separate.sample.profiles.label, pair))
    # A relative in a lost parent's place also leaves cells unexplained, so a pair needs a record or the odds.
    anchored = len(pair) == 2 and fit.anchor_share >= _ANCHORED
    anchored &= fit.anchor_gain > (-_GAIN if recorded else _needed(fit)) / 2
    if anchored and fit.wrong >= poor + _SPREAD / np.sqrt(fit.typed):
        evidence = (
            f"It fits {cross}, but about {fit.wrong:.0%} of its calls are wrong, on both parents' sides."
        )
        return Finding("poor calls", evidence, float(fit.wrong), pair)
    if _is_best(fit.noise_gain, fit):
        evidence = f"About {fit.noise_share:.0%} of its calls fit neither its relatives nor the collection."
        return Finding("poor calls", evidence, float(fit.noise_share), tuple(pairs[pairs != NONE].tolist()))
    if anchored and recorded and outbred and fit.lost >= _LOST and not may_lose(model, plant):
        evidence = f"It fits {cross}, but {fit.lost:.0%} of the calls that should show both alleles show one."
        return Finding("poor calls", evidence, float(fit.lost), pair)
    return None


def may_lose(model: Robust, plant: int) -> bool:
    """Whether few reads, or its recorded breeding, account for missing heterozygotes."""
    records = model.population.records
    bred = records.loc[records["child"] == model.profiles.ids[plant], "cross_type"]
    return bool(model.separate.genes.snp_cells.reads[plant].any() or (~bred.isin(["", "cross"])).any())


def _fitted(model: Robust, plants: np.ndarray, pairs: np.ndarray, sets: int) -> _Fits:
    ploidy, genes = model.separate.ploidy[plants], model.separate.genes
    known = genes.likelihoods(model.rates.typing)
    alike = [np.flatnonzero(ploidy == level) for level in np.unique(ploidy)]
    parts = [rows[some] for rows in alike for some in blocks(len(rows), sets * genes.snps, cells=1 << 14)]
    found = on_threads(lambda rows: _Mosaics(model, known, plants[rows], pairs[rows], sets).fits(), parts)
    return _Fits(*np.hstack(list(found))[:, np.argsort(np.concatenate(parts))])


class _Mosaics:
    """Samples of one ploidy. A distribution is (samples, dosages, SNPs), and a source (samples, SNPs)."""

    def __init__(
        self, model: Robust, known: np.ndarray, plants: np.ndarray, pairs: np.ndarray, sets: int
    ) -> None:
        problem, typing = model.separate, model.rates.typing
        genes, self.ploidy, self.pairs = problem.genes, int(problem.ploidy[plants[0]]), pairs
        self.open_ploidy = problem.sample.profiles.ploidy_inferred[plants]
        used = (genes.snp_sets[:sets] != NONE) & typing.usable[:sets]
        self.frequency = genes.snp_frequency[:sets][used]

        def flat(by_set: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(by_set[:, :sets].swapaxes(1, 2)[:, :, used])

        self.shown = flat(emission.as_shown(genes.snp_cells.of(plants), typing.bias, self.ploidy)[0])
        self.typed = genes.snp_typed[plants, :sets][:, used]
        self.slipped = _slips(self.ploidy) @ self.shown
        self.cells = self.shown + typing.error[:sets][used].astype(_F) * (self.slipped - self.shown)

        relatives = pairs.reshape(len(plants), -1).T
        self.copies = np.where(relatives == NONE, self.ploidy, problem.ploidy[relatives])
        usual = np.zeros((known.shape[2], known.shape[2], used.sum()), _F)
        for copies in np.unique(self.copies):
            usual[copies, : copies + 1] = self.strangers(copies)
        self.beliefs = []
        for each, copies in zip(relatives, self.copies, strict=True):
            belief = usual[copies] * np.where(
                (each == NONE)[:, None, None], _F(1), flat(known[each]) + _F(1e-6)
            )
            self.beliefs.append(belief / belief.sum(axis=1, keepdims=True))

    def strangers(self, copies: int, shift: np.ndarray | float = 0) -> np.ndarray:
        return transmission.binomial(self.frequency + shift, copies)[None]

    def gametes(self, relative: int, size: int) -> np.ndarray:
        """Of the relative at this place in the pairs. One of its whole size is the plant itself."""
        return _draws(self.beliefs[0].shape[1] - 1, size)[self.copies[relative]] @ self.beliefs[relative]

    def cross(self, pair: int, first: int, second: int) -> np.ndarray:
        return _fused(self.gametes(2 * pair, first), self.gametes(2 * pair + 1, second))

    def source(self, dosages: np.ndarray, cells: np.ndarray | None = None) -> np.ndarray:
        """The likelihood of each cell, if the tube held these dosages, of whichever ploidy."""
        cells = self.cells if cells is None else cells
        if dosages.shape[1] != self.ploidy + 1:
            cells = _called(dosages.shape[1] - 1, self.ploidy) @ cells
        return (dosages * cells).sum(axis=1)

    def fits(self) -> np.ndarray:
        crosses = [self.usual_cross(pair) for pair in range(self.pairs.shape[1])]
        by_relative = np.stack([self.from_relative(each) for each in range(len(self.beliefs))], axis=1)
        others = np.stack([self.source(each) for each in (*self.unrelated(), *crosses)], axis=1)
        sound = np.hstack([others, by_relative.reshape(len(others), -1, others.shape[2])])
        shares = _shares(sound, self.typed)[1]
        base = _shares(sound, self.typed, shares)[0]

        def beside_sound(sources: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
            start = np.hstack([shares, np.full((len(shares), len(sources)), 0.3 / len(sources))])
            fit, found = _shares(np.hstack([sound, np.stack(sources, axis=1)]), self.typed, start)
            return fit - base, found[:, -len(sources) :]

        mixture_gain, mixed = beside_sound(self.mixtures(crosses))
        ploidies, sources = zip(*self.other_ploidies(), strict=True)
        ploidy_gain, other = beside_sound(sources)
        noise_gain, noise = beside_sound(
            [self.shown.mean(axis=1), *(self.source(each, self.slipped) for each in crosses)]
        )
        return np.array(
            [
                self.typed.sum(axis=1),
                mixture_gain,
                mixed.sum(axis=1),
                ploidy_gain * ~self.open_ploidy,
                other.sum(axis=1),
                np.take(ploidies, other.argmax(axis=1)),
                noise_gain,
                noise.sum(axis=1),
                *self.anchored(crosses, by_relative),
            ]
        )

    def anchored(self, crosses: list[np.ndarray], by_relative: np.ndarray) -> list[np.ndarray]:
        """The last of `_Fits`. Errors spoil both sides of a cell at once, and other parents one at a time."""
        rows, stranger = np.arange(len(self.pairs)), self.source(self.strangers(self.ploidy))
        tolerant = np.stack([0.8 * self.source(each) + 0.2 * stranger for each in crosses], axis=1)
        complete = (self.pairs != NONE).all(axis=2) & (np.arange(len(crosses)) != NEAREST)
        anchor = np.where(complete, np.log(tolerant + 1e-9).sum(axis=2), -np.inf).argmax(axis=1)
        cross = np.stack(crosses, axis=1)[rows, anchor]
        common = np.stack([self.source(cross), self.source(_fixed(cross)), stranger], axis=1)
        errors = np.stack([self.shown.mean(axis=1), self.source(cross, self.slipped)], axis=1)
        one_sided = [by_relative[rows, 2 * anchor + side][:, [0, 1, 3]] for side in range(2)]
        one_sided.append(self.source(_fixed(self.strangers(self.ploidy)))[:, None])
        fit, shares = _shares(np.hstack([common, errors]), self.typed)
        plain, lost, *replaced, slipped = shares.T
        return [
            anchor,
            fit - _shares(np.hstack([common, *one_sided]), self.typed)[0],
            (plain + lost) * complete.any(axis=1),
            slipped + sum(replaced) * self.ploidy / (self.ploidy + 1),
            lost / (plain + lost),
        ]

    def usual_cross(self, pair: int) -> np.ndarray:
        """The parent of more copies gives the larger gamete."""
        first, second = self.copies[2 * pair : 2 * pair + 2]
        sizes = np.rint(self.ploidy * first / (first + second)).astype(int).clip(1, self.ploidy - 1)
        by_size = {size: self.cross(pair, size, self.ploidy - size) for size in set(sizes.tolist())}
        return np.stack([by_size[size][row] for row, size in enumerate(sizes.tolist())])

    def unrelated(self) -> list[np.ndarray]:
        """A stranger, an inbred one, and a hybrid of two gene pools."""
        ploidy, half = self.ploidy, self.ploidy // 2
        apart = _DIVERGED * np.minimum(self.frequency, 1 - self.frequency)
        hybrid = _fused(self.strangers(half, apart), self.strangers(ploidy - half, -apart))
        return [self.strangers(ploidy), _fixed(self.strangers(ploidy)), hybrid]

    def from_relative(self, relative: int) -> np.ndarray:
        """(samples, 4, SNPs): as its offspring with a stranger or by selfing; as itself, or inbred."""
        half, rest = self.ploidy // 2, self.ploidy - self.ploidy // 2
        gamete, itself = self.gametes(relative, half), self.gametes(relative, self.ploidy)
        kinds = [
            _fused(gamete, self.strangers(rest)),
            _fused(gamete, self.gametes(relative, rest)),
            itself,
            _fixed(itself),
        ]
        return np.stack([self.source(each) for each in kinds], axis=1)

    def mixtures(self, crosses: list[np.ndarray]) -> list[np.ndarray]:
        """The plant that was meant, or a sib of it; with one of the collection, or a stranger."""
        nearest = [self.gametes(2 * NEAREST + side, self.ploidy) for side in range(2)]
        others = [*nearest, self.strangers(self.ploidy)]
        meant = [crosses[RECORDED], crosses[OF_SIBS], self.strangers(self.ploidy)]
        return [
            self.source(_fused(*two))
            for two in [nearest, *((one, other) for one in meant for other in others)]
        ]

    def other_ploidies(self) -> list[tuple[int, np.ndarray]]:
        """Half of it, one copy fewer, and in a diploid or triploid one more."""
        ploidy, found = self.ploidy, []
        for true in sorted({ploidy // 2, ploidy - 1, ploidy + (ploidy < 4)} - {1, ploidy}):
            kinds = [self.strangers(true)]
            for pair in (RECORDED, LINKED, OF_SIBS):
                kinds += [self.cross(pair, size, true - size) for size in {true // 2, true - true // 2}]
            if 2 * true == ploidy:
                kinds += [self.gametes(relative, true) for relative in range(len(self.beliefs))]
            found += [(true, self.source(each)) for each in kinds]
        return found


def _shares(
    sources: np.ndarray, typed: np.ndarray, start: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Of (samples, sources, SNPs): ln of the likelihood at the best shares, and those shares. By EM."""
    shares = (np.ones(sources.shape[:2]) if start is None else start).astype(_F)[:, None]
    weight = (typed / typed.sum(axis=1, keepdims=True).clip(1)).astype(_F)[:, None]
    for step in range(_STEPS):
        growth = (weight / (shares @ sources + _F(1e-9))) @ sources.swapaxes(1, 2)
        shares = shares * growth ** (1 + step % 2) + _F(1e-9)  # a double step is twice as quick
        shares /= shares.sum(axis=2, keepdims=True)
    return (np.log(shares @ sources + 1e-9)[:, 0] * typed).sum(axis=1), shares[:, 0]


def _fused(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return transmission.fused(np.broadcast_to(one, (max(len(one), len(other)), *one.shape[1:])), other)


def _fixed(dosages: np.ndarray) -> np.ndarray:
    return transmission.fixed(dosages, np.ones(1, _F))


@cache
def _slips(ploidy: int) -> np.ndarray:
    """(true dosage, the one shown), if it is off by one copy."""
    near = np.abs(np.subtract.outer(range(ploidy + 1), range(ploidy + 1))) == 1
    return (near / near.sum(axis=1, keepdims=True)).astype(_F)


@cache
def _called(true: int, stated: int) -> np.ndarray:
    """(true dosage, the one shown), where the copies in the tube are not the stated ploidy."""
    share, shown = np.linspace(0, 1, true + 1)[:, None], np.arange(stated + 1)
    chance = np.exp(-0.5 * ((share * stated - shown) / _BLUR) ** 2)
    chance[1:-1, [0, -1]] *= _UNSEEN
    return (chance / chance.sum(axis=1, keepdims=True)).astype(_F)


@cache
def _draws(most_copies: int, size: int) -> np.ndarray:
    """(ploidy, the dosage among `size` copies drawn, the plant's). A plant with fewer gives some twice."""
    table = np.zeros((most_copies + 1, size + 1, most_copies + 1), _F)
    for ploidy, drawn, dosage in np.ndindex(table.shape):
        if size <= ploidy >= dosage:
            ways = comb(dosage, drawn) * comb(ploidy - dosage, size - drawn)
            table[ploidy, drawn, dosage] = ways / comb(ploidy, size)
        elif 0 < ploidy >= dosage:
            table[ploidy, drawn, dosage] = transmission.binomial(np.array([dosage / ploidy]), size)[drawn, 0]
    return table

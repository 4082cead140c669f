"""What a sample's SSRs say went wrong with it: by the alleles that its cells show, and by its relatives."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....phrases import listed
from ...chain import evidence, mismatches
from ...data.profiles import first_copies
from ...inference.robust import Robust
from ...model.pedigree import NONE
from .kin import NEAREST, RECORDED, Finding, pairs_of

_LEAST_SSRS = 8
_POOR = 0.3  # the error rate of a poor sample's trio
_LEAST_WRONG, _BY_CHANCE = 3, 0.002  # mismatches; and the chance that the usual errors make so many
# Log units by which errors must beat any relatives in the parents' place. A record speaks for its pair.
_GAIN, _GAIN_OF_RECORDED = 3.0, -1.0
_RELATED = (1.0, 0.75, 0.5, 0.25, 0.0)  # the share of a parent's gametes that the plant in its place has too
_ODDS_OF_FEWER = 9.0  # log units, for fewer copies than stated


def by_alleles(model: Robust, plants: np.ndarray) -> dict[int, Finding]:
    """Cells with more alleles than the stated ploidy, or never as many as others of that ploidy show."""
    profiles = model.separate.sample.profiles
    shown = np.append(first_copies(profiles.phenotype_alleles).sum(axis=1), 0)[profiles.phenotype[plants]]
    ploidy, typed, found = profiles.ploidy[plants], (shown > 0).sum(axis=1), {}
    stated = ~profiles.ploidy_inferred[plants]
    surplus = shown > ploidy[:, None]
    # Some markers amplify two loci, and show a surplus in every plant.
    surplus &= surplus.sum(axis=0) <= np.maximum(2, (shown > 0).sum(axis=0) / 5)
    for row in np.flatnonzero(stated & (surplus.sum(axis=1) >= np.maximum(2, typed / 8))):
        count, most = surplus[row].sum(), shown[row][surplus[row]].max()
        cells = f"{count} of its {typed[row]} cells have more than {ploidy[row]} alleles, and up to {most}."
        if most == 3:
            said = f"{cells} It is a triploid, or else a mixture of relatives."
            found[plants[row]] = Finding("ploidy", said)
        else:
            said = f"{cells} The tube held two plants, or else the ploidy is higher."
            found[plants[row]] = Finding("mixture", said)
    for level in np.unique(ploidy[stated & (ploidy > 2)]):
        rows = np.flatnonzero(stated & (ploidy == level))
        own, most = shown[rows], shown[rows].max(axis=1, initial=0)
        for fewer in range(2, level):
            share = ((own <= fewer) & (own > 0)).sum(axis=0).clip(1) / (own > 0).sum(axis=0).clip(1)
            unlikely = (own > 0) @ -np.log(share) >= _ODDS_OF_FEWER
            for row in rows[unlikely & (most == fewer) & (typed[rows] >= _LEAST_SSRS)]:
                said = (
                    f"It is stated as {level}x, but none of its {typed[row]} cells has over {fewer} alleles."
                )
                found[plants[row]] = Finding("ploidy", said)
    return found


def by_relatives(model: Robust, plants: np.ndarray, likely: np.ndarray, usual: float) -> dict[int, Finding]:
    """A pair that fits most cells, and fails on both sides. True links mismatch at the `usual` rate."""
    from scipy.special import bdtrc

    problem, rates, profiles = model.separate, model.rates, model.separate.sample.profiles
    if not len(plants) or len(rates.null) < _LEAST_SSRS:
        return {}
    pairs = pairs_of(model, likely, plants)
    row, kind = np.nonzero((pairs[:, :NEAREST] != NONE).all(axis=2))
    if not len(row):
        return {}
    links, (compared, wrong) = mismatches.marker_counts(
        problem, rates, np.column_stack([plants[row], pairs[row, kind]])
    )
    clean = bdtrc(wrong - 1, compared.clip(1), usual) > _BY_CHANCE
    clean |= wrong < _LEAST_WRONG
    kept = ~np.isin(row, row[clean & (compared >= _LEAST_SSRS)]) & ~clean & (2 * wrong <= compared)
    if not kept.any():
        return {}
    links, kind, compared = links[kept], kind[kept], compared[kept]
    rates = replace(rates, quality=np.ones_like(rates.quality), ssr_error=np.minimum(rates.ssr_error, usual))

    def ratios(some: np.ndarray, error: np.ndarray = rates.ssr_error) -> np.ndarray:
        return evidence.terms(problem, replace(rates, ssr_error=error), some, snps=False).ratio

    both, (first, second) = ratios(links), map(ratios, evidence.each_alone(problem, links))
    sound = [
        np.log(a * b * both + a * (1 - b) * first + (1 - a) * b * second + (1 - a) * (1 - b) + 1e-9).sum(
            axis=1
        )
        for a in _RELATED
        for b in _RELATED
    ]
    spoilt = (1 - _POOR) * both + _POOR * (first + second + 1) / 3
    gain = (
        np.log(spoilt).sum(axis=1)
        - np.max(sound, axis=0)
        - np.where(kind == RECORDED, _GAIN_OF_RECORDED, _GAIN)
    )
    marks, found = mismatches.ssr_marks(problem, rates, links)[:, 1], {}
    for at in np.argsort(gain)[np.sort(gain) > 0]:
        plant, *pair = links[at, :3].tolist()
        names = np.array(profiles.markers)[marks[at]].tolist()
        cross, fit = " × ".join(map(profiles.label, pair)), f"{compared[at] - len(names)} of {compared[at]}"
        said = f"It fits {cross} at {fit} markers. At {listed(names)} it fails, on both parents' sides."
        found[plant] = Finding("poor calls", said, len(names) / compared[at], tuple(pair))
    return found

"""Which samples look wrong, and how the mismatches of true and of false parents lie."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..chain import mismatches
from ..data.profiles import first_copies
from ..inference.robust import Robust
from ..model.facts import recorded
from ..model.pedigree import NONE
from .diagnostics import likely_links

_LOW_CALL_RATE = 0.6
_FEW_HETEROZYGOTES = 0.1  # of the usual share
_ENOUGH_SNPS = 200  # to judge a sample's share of heterozygotes, or its dosages
_RANDOM_PAIRS = 2000


def samples(model: Robust, links: pd.DataFrame) -> pd.DataFrame:
    """A row for each real plant with a profile. Call rates are within the kinds of marker that it has.

    A sample is `checked` if it has a likely parent or offspring. One that is spoilt may have lost them.
    """
    sample = model.separate.sample
    profiles, bits, plants = sample.profiles, sample.snps.bits, sample.plants
    shown = np.append(first_copies(profiles.phenotype_alleles).sum(axis=1), 0)[profiles.phenotype]
    ssrs, snps, ploidy = (shown > 0).sum(axis=1), sample.snps.typed, profiles.ploidy
    call_rate = (ssrs + snps) / ((ssrs > 0) * shown.shape[1] + (snps > 0) * len(sample.snps)).clip(1)
    both = np.bitwise_count(bits[:, 0, 1] & bits[:, 1, 1]).sum(axis=1)
    heterozygosity = ((shown > 1).sum(axis=1) + both) / (ssrs + snps).clip(1)

    likely = likely_links(links)
    trios, counts = model.numbered(likely), likely[["compared", "mismatched"]].to_numpy().T
    row, side = np.nonzero(trios != NONE)
    compared, mismatched = (
        np.bincount(trios[row, side], each[row], len(ploidy))[model.representative] for each in counts
    )
    expected = compared * max(mismatched.sum() / max(compared.sum(), 1), 1e-3)

    mixture = np.zeros(len(ploidy), bool)
    for level in np.unique(ploidy[plants]):
        alike = plants[(ploidy[plants] == level) & (snps[plants] >= _ENOUGH_SNPS)]
        if len(alike) >= 10:
            low, middle, high = np.quantile(heterozygosity[alike], [0.25, 0.5, 0.75])
            mixture[alike] = heterozygosity[alike] > max(
                middle + 4 * (high - low), middle + min(0.3 * middle, (1 - middle) / 2)
            )
    surplus = (shown > ploidy[:, None]).sum(axis=1)
    # An even ploidy's odd dosages: a diploid that was called as a tetraploid has next to none.
    parity = np.bitwise_xor.reduce(bits[:, :, 1:], axis=2)
    odd = np.bitwise_count(parity[:, 0] & parity[:, 1]).sum(axis=1)
    problems = [
        (call_rate < _LOW_CALL_RATE, "Few of its markers are called: the DNA may be poor."),
        (
            mismatched > 3 * expected + 4 * np.sqrt(expected) + 2,
            "It mismatches its relatives far more often than other samples do.",
        ),
        (
            mixture,
            "It is far more heterozygous than others: it may be a mixture, or of a higher ploidy.",
        ),
        (
            (heterozygosity < _FEW_HETEROZYGOTES * np.median(heterozygosity[plants])) & (compared == 0),
            "Hardly any of its cells shows two alleles: some may have dropped out.",
        ),
        (
            surplus >= np.maximum(2, ssrs / 5),
            "Several cells have more alleles than its ploidy: it may be a mixture, or of a higher ploidy.",
        ),
        (
            (ploidy == 4) & (both >= _ENOUGH_SNPS / 2) & (odd < 0.15 * both),
            "Nearly all its dosages are even: it may be a diploid.",
        ),
    ]
    return pd.DataFrame(
        {
            "id": profiles.ids[plants],
            "call_rate": call_rate[plants],
            "mismatch_rate": np.where(compared > 0, mismatched / compared.clip(1), np.nan)[plants],
            "heterozygosity": heterozygosity[plants],
            "problem": [" ".join(text for found, text in problems if found[plant]) for plant in plants],
            "checked": compared[plants] > 0,
        }
    )


def mismatch_rates(model: Robust, links: pd.DataFrame) -> pd.DataFrame:
    """Of each parent alone: those of the likely links, the recorded ones, and random plants."""
    plants, tables = model.problem.plants, []
    random = np.random.default_rng(0).choice(plants, (min(_RANDOM_PAIRS, 4 * len(plants)), 2))
    for kind, trios in (
        ("best", model.numbered(likely_links(links))),
        ("recorded", recorded(model.problem.sample)),
        ("random", random),
    ):
        pairs = np.unique(np.vstack([trios[:, [0, side]] for side in range(1, trios.shape[1])]), axis=0)
        pairs = pairs[(pairs[:, 1] != NONE) & (pairs[:, 0] != pairs[:, 1])]
        pairs = pairs[~model.profiles.virtual[pairs].any(axis=1)]
        lone = np.pad(pairs, ((0, 0), (0, 1)), constant_values=NONE)
        compared, mismatched = mismatches.marker_counts(model.problem, model.rates, lone)[1]
        child, parent = model.profiles.ids[pairs[compared > 0].T]
        rate = mismatched[compared > 0] / compared[compared > 0]
        tables.append(pd.DataFrame({"child": child, "parent": parent, "kind": kind, "rate": rate}))
    return pd.concat(tables, ignore_index=True)

"""The paper's candidates: for an isolated plant and one possible parent, the perfect partner."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ... import meiosis
from ...data.profiles import first_copies
from ..model import Paper
from .families import Families
from .wants import Alphabet, wants

COLUMNS = ["children", "partners", "ploidy", "cells", "log_delta"]
_BLOCK_CELLS = 20_000
_TIE = 1e-9


def perfect_partners(model: Paper, pairs: np.ndarray) -> pd.DataFrame:
    """For rows of child and parent: the ploidy and full genotype that make the child likeliest.

    Ties go to the lower ploidy, then to fewer distinct alleles, then to smaller ones.
    """
    openings = np.column_stack(
        [pairs[:, 0], model.gametes.offers.donor_of[pairs[:, 1]].max(axis=1), np.zeros(len(pairs), int)]
    )
    top = max(4, int(model.profiles.ploidy.max()))
    alphabet, rows = Alphabet(top + 1, (top + 1) // 2), []
    for start in range(0, len(pairs), step := 1 + _BLOCK_CELLS // len(model.profiles.markers)):
        found = _best_genotypes(model, alphabet, openings[start : start + step], top)
        rows += [
            ((child,), (parent,), *best)
            for (child, parent), best in zip(pairs[start : start + step].tolist(), found, strict=True)
        ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table[table["log_delta"] > -np.inf]


def _best_genotypes(
    model: Paper, alphabet: Alphabet, openings: np.ndarray, top: int
) -> list[tuple[int, tuple, float]]:
    """The letters are the child's own alleles: no other could help."""
    profiles, wanted = model.profiles, wants(model, openings)
    phenotype = model.gametes.needs.phenotype[openings[:, 0]]
    listed = profiles.phenotype_alleles[phenotype]
    flat = listed.reshape(-1, listed.shape[2])
    letters = np.sort(np.where(first_copies(flat), flat, 2**14))[:, :top]
    _, place = wanted.entries(np.arange(len(openings)))
    cell = place * phenotype.shape[1] + wanted.marker
    same = wanted.alleles[:, :, None] == letters[cell, None]
    spelled = np.where(same.any(axis=2), same.argmax(axis=2), np.where(wanted.alleles < 0, -1, top))
    likelihood = np.zeros((len(flat), len(alphabet.gametes)))
    own = (spelled < top).all(axis=1)
    likelihood[cell[own], alphabet.number(spelled[own])] = wanted.likelihood[own]

    best: list[tuple[int, tuple, float]] = [(0, (), -np.inf)] * len(openings)
    for ploidy in range(2, top + 1):
        sizes = meiosis.gamete_sizes(ploidy)
        delta = likelihood @ sum(
            sizes[size] * alphabet.segregation(ploidy, size) for size in np.flatnonzero(sizes).tolist()
        )
        choice = (
            (delta >= delta.max(axis=1, keepdims=True) * (1 - _TIE)).argmax(axis=1).reshape(phenotype.shape)
        )
        with np.errstate(divide="ignore"):
            log_delta = np.log(np.where(phenotype >= 0, delta.max(axis=1).reshape(phenotype.shape), 1)).sum(
                axis=1
            )
        genotypes, spelling = alphabet.genotypes(ploidy).tolist(), letters.reshape(*phenotype.shape, -1)
        for row in np.flatnonzero(log_delta > np.array([each[2] for each in best]) + _TIE):
            picked = zip(
                profiles.alleles,
                spelling[row].tolist(),
                choice[row].tolist(),
                phenotype[row].tolist(),
                strict=True,
            )
            cells = tuple(
                "/".join([names[alleles[letter]] for letter in genotypes[genotype]]) if typed >= 0 else ""
                for names, alleles, genotype, typed in picked
            )
            best[row] = (ploidy, cells, log_delta[row])
    return best


def merged_partners(model: Paper, pairs: np.ndarray) -> pd.DataFrame:
    """One partner for several isolated plants, where their gametes are too alike to come from strangers."""
    offers, ploidy = model.gametes.offers, model.profiles.ploidy
    rows = [
        (child, offers.donor_of[parent].max(), ploidy[child] - size)
        for child, parent in pairs.tolist()
        for size in np.flatnonzero(meiosis.gamete_sizes(ploidy[parent]))
        if 1 <= ploidy[child] - size <= max(2, offers.pool_sizes.nonzero()[1].max())
    ]
    if not rows:
        return pd.DataFrame([], columns=COLUMNS)
    openings = np.array(rows)
    log_prior = -np.log(np.bincount(openings[:, 0])[openings[:, 0]])
    families = Families(model, wants(model, openings), log_prior, np.full(len(model.profiles.markers), 1e-9))
    found = [(tuple(each.children.tolist()), (), each.ploidy, tuple(each.cells), 0.0) for each in families]
    return pd.DataFrame(found, columns=COLUMNS)

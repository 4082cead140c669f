"""Typing errors in the robust model.

Most errors lose or miscall one allele, which spoils one gamete: with the chance of that, a *doubt*, the
gamete is taken to come from the population instead. A few errors are *blunders* that spoil the child's whole
cell. A cell is more suspect when it could have lost an allele, or shows a rare one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .dosage import Dosages, chance_by_nulls
from .profiles import Profiles, first_copies

if TYPE_CHECKING:
    from .gametes import Gametes

USUAL_RATE = 0.01
_BLUNDERS, _DROPOUTS, _MISCALLS = 0.1, 0.45, 0.45
_RARE = 30  # keeps a few odd cells from swaying a marker's mean suspicion


class Errors(NamedTuple):
    blunder: np.ndarray  # by marker
    child_doubt: np.ndarray  # by phenotype
    donor_doubt: np.ndarray  # by supply; 1 where not typed


def suspicion(profiles: Profiles, dosages: Dosages, counts: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """By phenotype: its odds of coming from an error, per unit of rate. `dosages` must allow nulls."""
    listed, marker = profiles.phenotype_alleles, profiles.phenotype_marker
    seen = first_copies(listed)
    shares = np.where(seen, frequency[profiles.first_allele[marker, None] + listed.clip(0)], 0)
    by_nulls = chance_by_nulls(profiles, dosages, frequency)
    hidden = by_nulls[:, 1] / by_nulls[:, 0].clip(1e-300) * (1 - shares.sum(axis=1)).clip(0)
    rarity = (seen / shares.clip(1e-9)).sum(axis=1) / (np.diff(profiles.first_allele) - 1)[marker]
    odds = _DROPOUTS * hidden / (seen.sum(axis=1) + 1) + _MISCALLS * rarity / seen.sum(axis=1)
    # The rate counts cells that changed, but an allele drawn from the population is often the same one.
    differs = 1 - np.add.reduceat(frequency**2, profiles.first_allele[:-1])
    usual = np.bincount(marker, counts * odds.clip(max=_RARE)) / np.bincount(marker, counts).clip(1)
    return odds * (1 - _BLUNDERS) / (differs[marker] * usual[marker]).clip(0.05)


def doubt(rate: np.ndarray, suspicion: np.ndarray) -> np.ndarray:
    """The chance that a cell is wrong in the half that a given gamete holds."""
    return rate * suspicion / (1 + rate * suspicion) / 2


def errors_at(gametes: Gametes, rate: np.ndarray) -> Errors:
    """For a share of mistyped cells at each marker."""
    by_phenotype = doubt(rate[gametes.phenotype_marker], gametes.suspicion)
    return Errors(_BLUNDERS * rate, by_phenotype, np.append(by_phenotype, 1)[gametes.supply_phenotype])


def with_errors(terms: np.ndarray, suspicions: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The pair's likelihood from `marker_terms`, and the `suspicion` of the three plants' cells."""
    (pair, one, other), (child, *parents) = terms, doubt(rate, suspicions)
    first, second = (child + parent - child * parent for parent in parents)
    trusted = (1 - first) * ((1 - second) * pair + second * one) + first * ((1 - second) * other + second)
    return _BLUNDERS * rate + (1 - _BLUNDERS * rate) * trusted

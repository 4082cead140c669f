"""The base pairs by which another laboratory's allele sizes differ from the collection's.

Two kinds of evidence multiply. The samples' alleles should be those common in the collection; and a sample
that is a plant of the collection should show that plant's cell. Which samples those are is judged from ids,
names and the other markers, so that no marker vouches for itself.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, logsumexp, softmax

from ...names import search_key
from ...phrases import listed
from ...population import UNCALLED, Calls, Population, cell_text, is_number
from .identity import shared_markers

COLUMNS = ["marker", "shift", "plants", "basis", "confidence", "sure", "recoding"]

_WIDEST = 30  # a tailed primer alone adds about 20 bp
_SHIFTS = np.arange(-_WIDEST, _WIDEST + 1)
_SHIFTED = (0.01, 0.75)  # share of markers shifted in a file from the same laboratory, and from another
_ERROR_RATE = 0.05  # that two typings of one plant differ in a cell
_MIMICS_SHIFT = 0.1  # that such an error looks like a given shift; high, since alleles slip by one repeat
_CONCENTRATIONS = np.array([3, 30, 300])  # 1/Fst: the samples may be one family, or a fair draw
# The samples' gene pool is the collection's, a kindred one or another species: the power that flattens our
# frequencies, and the share of their alleles that we lack.
_POOLS = np.array([[1, 0.03], [0.5, 0.1], [0.25, 0.4]])
SURE = 0.95
_MOST_NAMED, _MOST_SEARCHED, _CANDIDATES, _ROUNDS = 500, 100, 3, 4
BASES = ("id", "name", "profile")


def estimate(collection: Population, samples: Population) -> pd.DataFrame:
    """A row per marker of allele sizes that both have. `shift` is the samples' size less the collection's.

    `plants` counts the plants of both that show this shift, and `basis` says how most of them were paired: by
    `id`, `name` or `profile`. Without any it is `spectra`. `confidence` is the probability of the shift.
    """
    sized = set(collection.marker_table.index[collection.marker_table["kind"] == "ssr"])
    shared = {name: own for name, own in shared_markers(collection, samples).items() if own in sized}
    virtual = collection.plants["virtual"]
    ours = collection.only(~virtual) if shared and virtual.any() else collection
    markers = {
        name: marker
        for name, own in shared.items()
        if (marker := _Marker.of(_column(ours, own), _column(samples, name)))
    }
    if not markers:
        return pd.DataFrame(columns=COLUMNS).astype({"shift": int, "plants": int, "sure": bool})
    spectra = np.stack([marker.log_spectra for marker in markers.values()])
    belief = _posterior(spectra)
    sample, plant, basis = _pairs(ours, samples, list(markers.values()), belief)
    prior_odds = np.where(basis < BASES.index("profile"), 0, -np.log(2 * len(ours)))
    # (markers, pairs, shifts): how much likelier the two cells are if they are one plant's, than if not.
    ratios = np.stack([marker.ratios(sample, plant) for marker in markers.values()])
    votes = np.ones_like(ratios)
    for _ in range(_ROUNDS):
        by_others = belief[:, None] / votes
        by_others = _tempered(by_others / by_others.sum(axis=2, keepdims=True))
        each = np.log((ratios * by_others).sum(axis=2))
        log_odds = prior_odds + each.sum(axis=0)
        kept = _one_per_sample(sample, log_odds)
        same = expit(log_odds - each)[:, kept, None]
        votes[:] = 1
        votes[:, kept] = 1 - same + same * ratios[:, kept].clip(max=1 / _MIMICS_SHIFT)
        belief = _posterior(spectra + np.log(votes).sum(axis=1))

    rows = []
    paired = kept[log_odds[kept] > 0]
    for (name, marker), chances in zip(markers.items(), belief, strict=True):
        shift, confidence = _SHIFTS[chances.argmax()], chances.max()
        showing = basis[paired][marker.offsets(sample[paired], plant[paired]) == shift]
        rests_on = BASES[np.bincount(showing).argmax()] if len(showing) else "spectra"
        rows.append((name, shift, len(showing), rests_on, confidence, confidence >= SURE, ""))
    return pd.DataFrame(rows, columns=COLUMNS)


def aligned(samples: Population, shifts: pd.DataFrame) -> Population:
    """The samples in the collection's sizes, wherever the shift is sure."""
    moved = _surely_shifted(shifts)
    if moved.empty:
        return samples
    codes, cells = samples.calls.codes.astype(np.uint32), samples.calls.cells.tolist()
    table = samples.marker_table.copy()
    for marker, shift in zip(moved["marker"], moved["shift"], strict=True):
        column = table.index.get_loc(marker)
        used, places = np.unique(codes[:, column], return_inverse=True)
        codes[:, column] = len(cells) + places
        cells += [_less(cells[code], shift) for code in used]
        table.loc[marker, "alleles"] = _less(table.loc[marker, "alleles"], shift)
    return replace(samples, calls=Calls.coded(codes, cells), marker_table=table)


def namesakes(ours: Population, samples: Population) -> np.ndarray:
    """Each sample's plant of the same id, and below it that of the same name; -1 for none."""
    named = {search_key(name): plant for plant, name in enumerate(ours.plants["name"].tolist()) if name}
    by_name = [named.get(search_key(name or id), -1) for id, name in samples.plants["name"].items()]
    return np.array([ours.plants.index.get_indexer(samples.plants.index), by_name], int)


def warning(shifts: pd.DataFrame) -> str:
    """What to say of a file that is taken as it is: nothing, unless it looks shifted."""
    moved = _surely_shifted(shifts)
    if moved.empty:
        return ""
    return (
        f"These sizes look like another laboratory's: they differ from the collection's at {_listed(moved)}. "
        "Unless they are aligned (--align), the plants will match nobody."
    )


def outcome(shifts: pd.DataFrame) -> str:
    """What to say of a file that was aligned."""
    moved, unsure = _surely_shifted(shifts), shifts[~shifts["sure"]]
    said = f"Shifts taken off: {_listed(moved)}." if len(moved) else "No shift was found for sure."
    if len(unsure):
        said += (
            f" Left as they are, since the shift is in doubt: {_listed(unsure)}. "
            "A few plants that both laboratories have typed would settle it."
        )
    return said


def _surely_shifted(shifts: pd.DataFrame) -> pd.DataFrame:
    return shifts[shifts["sure"] & (shifts["shift"] != 0)]


@dataclass(frozen=True)
class _Column:
    """One marker's distinct cells, as whole base pairs, and the cell of each plant."""

    sizes: list[tuple[int, ...]]
    cell: np.ndarray

    def allele_counts(self) -> pd.Series:
        counts: dict[int, int] = {}
        for sizes, plants in zip(self.sizes, np.bincount(self.cell).tolist(), strict=True):
            for size in sizes:
                counts[size] = counts.get(size, 0) + plants
        return pd.Series(counts, dtype=float)


def _column(population: Population, marker: str) -> _Column:
    codes = population.calls.codes[:, population.marker_table.index.get_loc(marker)]
    used, cell = np.unique(codes, return_inverse=True)
    return _Column([_sizes(text) for text in population.calls.cells[used]], cell)


@dataclass(frozen=True)
class _Marker:
    """A cell is a pattern of gaps between alleles, which no shift changes, and its smallest size."""

    our_cell: np.ndarray  # by plant
    their_cell: np.ndarray  # by sample
    our_forms: np.ndarray  # by cell: pattern (-1 if not typed), smallest size
    their_forms: np.ndarray
    frequency: np.ndarray  # of each of our cells, whatever the dosage
    log_spectra: np.ndarray  # by shift

    @classmethod
    def of(cls, ours: _Column, theirs: _Column) -> _Marker | None:
        if not (any(ours.sizes) and any(theirs.sizes)):
            return None
        patterns: dict[tuple[int, ...], int] = {}

        def form(sizes: tuple[int, ...]) -> tuple[int, int]:
            gaps = tuple([size - sizes[0] for size in sizes])
            return (patterns.setdefault(gaps, len(patterns)), sizes[0]) if sizes else (-1, 0)

        our_forms, their_forms = (np.array(list(map(form, each.sizes))) for each in (ours, theirs))
        alike = pd.factorize(our_forms[:, 0] * 10**6 + our_forms[:, 1])[0]
        plants = np.bincount(alike[ours.cell])[alike]
        frequency = plants / (np.count_nonzero(our_forms[ours.cell, 0] >= 0) + 1)
        spectra = _log_spectra(ours.allele_counts(), theirs.allele_counts())
        return cls(ours.cell, theirs.cell, our_forms, their_forms, frequency, spectra)

    def offsets(self, samples: np.ndarray, plants: np.ndarray) -> np.ndarray:
        return _offsets(self.their_forms[self.their_cell[samples]], self.our_forms[self.our_cell[plants]])

    def ratios(self, samples: np.ndarray, plants: np.ndarray) -> np.ndarray:
        """(pairs, shifts)."""
        offsets = self.offsets(samples, plants)[:, None]
        frequency = self.frequency[self.our_cell[plants], None]
        return np.where(np.isnan(offsets), 1, _ERROR_RATE + (offsets == _SHIFTS) / frequency)

    def log_support(self, samples: np.ndarray, belief: np.ndarray) -> np.ndarray:
        """(plants, samples): the evidence that they are one, whichever the shift."""
        offsets = _offsets(self.their_forms[self.their_cell[samples]][None], self.our_forms[:, None])
        within = np.abs(offsets) <= _WIDEST
        chance = belief[np.where(within, offsets + _WIDEST, 0).astype(int)] * within
        ratio = np.where(np.isnan(offsets), 1, _ERROR_RATE + chance / self.frequency[:, None])
        return np.log(ratio, dtype=np.float32)[self.our_cell]


def _offsets(theirs: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """The shift that makes two cells agree: infinite if none does, NaN if one is not typed."""
    offsets = np.where(theirs[..., 0] == ours[..., 0], theirs[..., 1] - ours[..., 1], np.inf)
    return np.where((theirs[..., 0] < 0) | (ours[..., 0] < 0), np.nan, offsets)


def _log_spectra(ours: pd.Series, theirs: pd.Series) -> np.ndarray:
    """By shift: the Dirichlet-multinomial likelihood of their allele counts, about our frequencies."""
    sizes = theirs.index.to_numpy()[None] - _SHIFTS[:, None]
    known = ours.reindex(sizes.ravel(), fill_value=0).to_numpy().reshape(sizes.shape)
    power, novel = _POOLS.T[:, :, None, None]
    expected = (1 - novel) * known**power / (ours.to_numpy() ** power).sum(axis=2, keepdims=True)
    alpha = _CONCENTRATIONS[:, None, None, None] * (expected + novel / len(_SHIFTS))
    counts = theirs.to_numpy()
    whole = gammaln(_CONCENTRATIONS) - gammaln(_CONCENTRATIONS + counts.sum())
    each = whole[:, None, None] + (gammaln(alpha + counts) - gammaln(alpha)).sum(axis=3)
    return logsumexp(each, axis=(0, 1))


def _posterior(log_likelihood: np.ndarray) -> np.ndarray:
    """(markers, shifts). Markers are shifted together or not at all, and small shifts are commoner."""
    size = np.where(_SHIFTS == 0, 0, np.exp(-np.abs(_SHIFTS) / 3) + 0.02)
    priors = np.stack([np.where(_SHIFTS == 0, 1 - share, share * size / size.sum()) for share in _SHIFTED])
    joint = np.log(priors)[:, None] + log_likelihood
    laboratory = softmax(logsumexp(joint, axis=2).sum(axis=1))
    return np.einsum("l,lms->ms", laboratory, softmax(joint, axis=2))


def _tempered(belief: np.ndarray) -> np.ndarray:
    """Mixed with the prior, so that pairs are still found where the spectra mislead."""
    return 0.8 * belief + 0.2 * _posterior(np.zeros((1, len(_SHIFTS))))


def _pairs(
    ours: Population, samples: Population, markers: list[_Marker], belief: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Samples and the plants that they may be, with the place in `BASES` of the reason."""
    pairs = [
        (sample, plant, basis)
        for basis, plants in enumerate(namesakes(ours, samples).tolist())
        for sample, plant in _spread([each for each in enumerate(plants) if each[1] >= 0], _MOST_NAMED)
    ]
    searched = np.array(_spread(list(range(len(samples))), _MOST_SEARCHED))
    support = np.zeros((len(ours), len(searched)), np.float32)
    for marker, chances in zip(markers, _tempered(belief), strict=True):
        support += marker.log_support(searched, chances)
    count = min(_CANDIDATES, len(ours))
    closest = np.argpartition(-support.T, count - 1, axis=1)[:, :count]
    pairs += [
        (sample, plant, 2) for sample, plants in zip(searched, closest, strict=True) for plant in plants
    ]
    return tuple(np.array(pairs).T)


def _one_per_sample(sample: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    order = np.argsort(-log_odds, kind="stable")
    return order[np.unique(sample[order], return_index=True)[1]]


def _spread(items: list, most: int) -> list:
    return items[:: -(-len(items) // most) or 1]


@lru_cache(maxsize=1 << 17)
def _sizes(cell: str) -> tuple[int, ...]:
    """The distinct sizes of a cell; none if it is not typed in full, or holds a name."""
    alleles = cell.split("/")
    return tuple(sorted({int(float(each) + 0.5) for each in alleles})) if all(map(is_number, alleles)) else ()


def _less(cell: str, shift: int) -> str:
    alleles = cell.split("/") if cell else [UNCALLED]
    return cell_text(f"{float(each) - shift:g}" if is_number(each) else each for each in alleles)


def _listed(shifts: pd.DataFrame) -> str:
    return listed([f"{row.marker} {row.shift:+d}" for row in shifts.itertuples()], 40)

"""Which plants of a collection have a sample's profile."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from ...errors import InputError
from ...names import fold, squeeze
from ...phrases import labelled, listed
from ...population import MAX_LISTED_PLOIDY, UNCALLED, Population, cell_text

COLUMNS = ["sample", "id", "name", "verdict", "compared", "mismatched", "differences", "chance"]

_SKIPPED, _AGREES, _DIFFERS = range(3)
_VERDICTS = ("same", "near", "possible")
_ERROR_RATE = 0.03  # that two typings of one plant differ in a cell; it only ranks the candidates
_LUCK = 0.01  # a match that luck gives more often is no more than possible
_SAME = 0.01  # share of cells that may differ: on an array, no two typings agree throughout
# Cells that differ, as a share of those that differ between unrelated plants. Full sibs reach about 0.65.
_NEAR, _POSSIBLE = 0.3, 0.45
_SCREEN = 500  # markers at which every plant is compared; the closest are then compared at all
_SHOWN_DIFFERENCES = 8


def matches(collection: Population, samples: Population, limit: int = 10) -> pd.DataFrame:
    """The plants that are, or nearly are, each sample: at least one row a sample, the best first.

    `verdict` is `same`, `near`, `possible` (luck or a close relative could match as well) or `none`. A plant
    that has the sample's name and not its profile follows as `different`. `chance` is the probability that
    any plant of the collection would match so well by luck, if none were related to the sample.
    """
    samples = on_markers_of(collection, samples)
    search = _Search(collection)
    rows = [
        (id, *row)
        for id, name, codes in zip(
            samples.plants.index, samples.plants["name"], samples.calls.codes, strict=True
        )
        for row in search.rows(id, name, codes, samples.calls.cells, limit)
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"compared": int, "mismatched": int, "chance": float})


def on_markers_of(collection: Population, samples: Population) -> Population:
    """The samples at the collection's markers, in its order and spelling."""
    shared = shared_markers(collection, samples)
    if not shared:
        theirs, ours = (listed(each.markers, 4) or "none" for each in (samples, collection))
        raise InputError(
            f"None of the samples' markers ({theirs}) is one of the collection's ({ours}). Name them as the "
            "collection does."
        )
    samples = samples.at(list(shared))
    renamed = samples.marker_table.set_axis(pd.Index(list(shared.values()), object, name="marker"))
    return replace(samples, marker_table=renamed).at(collection.markers)


def shared_markers(collection: Population, samples: Population) -> dict[str, str]:
    """{the samples' name: the collection's}. Case and punctuation count only where they tell two apart."""
    known = set(collection.markers)
    shared = {marker: marker for marker in samples.markers if marker in known}
    if others := [marker for marker in samples.markers if marker not in shared]:
        free = {squeeze(marker): marker for marker in collection.markers if marker not in shared}
        shared |= {marker: free.pop(key) for marker in others if (key := squeeze(marker)) in free}
    return shared


class _Search:
    def __init__(self, collection: Population) -> None:
        self.codes, self.cells = collection.calls.codes, collection.calls.cells
        self.ids = collection.plants.index.to_numpy(object)
        self.names = collection.plants["name"].to_numpy(object)
        self.real = ~collection.plants["virtual"].to_numpy(bool)
        self.markers = collection.marker_table.index.to_numpy(object)
        self.is_snp = (collection.marker_table["kind"] == "snp").to_numpy()
        cells = self.cells.tolist()
        self.code_of = dict(zip(cells, range(len(cells)), strict=True))
        self.called = np.array([_is_called(cell) for cell in cells]).astype(np.uint8) * _DIFFERS
        self.named = {fold(name): plant for plant, name in enumerate(self.names) if name}

    def rows(self, id: str, name: str, codes: np.ndarray, cells: np.ndarray, limit: int) -> list[tuple]:
        """The answer for one sample, given by its codes into its own cells."""
        used, cell_at = np.unique(codes, return_inverse=True)
        outcomes = np.stack([self._outcomes(cell) for cell in cells[used]])
        typed = np.flatnonzero(outcomes.max(axis=1)[cell_at])
        screen = self._screen(typed)
        screened = outcomes[cell_at[screen], self.codes[:, screen]]
        screened[~self.real] = _SKIPPED
        agrees, differs = screened == _AGREES, screened == _DIFFERS
        agreeing, tested = agrees.sum(axis=0), np.count_nonzero(screened, axis=0)
        if not tested.any():
            return [("", "", "none", 0, 0, "No plant is typed at the markers of this sample.", np.nan)]
        frequency = (np.maximum(agreeing, 1) / (tested + 1)).astype(np.float32)
        support = agrees @ np.log((1 - _ERROR_RATE) / frequency) + differs @ np.log(
            _ERROR_RATE / np.maximum(1 - frequency, 2 * _ERROR_RATE)
        )
        overlapping = np.flatnonzero(screened.any(axis=1))
        closest = overlapping[np.argsort(-support[overlapping], kind="stable")[: max(5 * limit, 50)]]

        def judged(plant: int) -> tuple:
            outcome = outcomes[cell_at[typed], self.codes[plant, typed]]
            differing, compared = typed[outcome == _DIFFERS], np.count_nonzero(outcome)
            shared = frequency[screened[plant] != _SKIPPED].astype(float)
            chance = _chance(shared, int(differs[plant].sum()), len(overlapping))
            verdict = _verdict(len(differing) / compared, 1 - shared.mean(), chance)
            differences = self._differences(plant, differing, cells[codes[differing[:_SHOWN_DIFFERENCES]]])
            return self.ids[plant], self.names[plant], verdict, compared, len(differing), differences, chance

        namesake = self.named.get(fold(name or id), -1)
        # Among equals: the plant that the sample claims to be, then the shortest name, as sports' are longer.
        order = sorted(
            closest,
            key=lambda plant: (
                -round(float(support[plant]), 3),
                self.ids[plant] != id and plant != namesake,
                len(self.names[plant]),
            ),
        )
        rows = [judged(plant) for plant in order[: limit + 2]]
        found = sorted((row for row in rows if row[2] != "none"), key=lambda row: _VERDICTS.index(row[2]))
        found = ([row for row in found if row[2] != "possible"] or found)[:limit]
        if not found:
            nearest, label, _, compared, mismatched, *_ = rows[0]
            said = f"The closest is {labelled(nearest, label)}."
            found = [("", "", "none", compared, mismatched, said, np.nan)]
        if namesake >= 0 and screened[namesake].any() and self.ids[namesake] not in {row[0] for row in found}:
            row = judged(namesake)
            found.append(row if row[2] != "none" else (*row[:2], "different", *row[3:6], np.nan))
        return found

    def _outcomes(self, cell: str) -> np.ndarray:
        """What comes of comparing this cell with each of the collection's."""
        if not _is_called(cell):
            return np.zeros_like(self.called)
        outcomes = self.called.copy()
        outcomes[[self.code_of[each] for each in _agreeing(cell) if each in self.code_of]] = _AGREES
        return outcomes

    def _screen(self, typed: np.ndarray) -> np.ndarray:
        """Markers of each kind, evenly spaced, so that a plant typed on only one panel is still found."""
        kinds = typed[self.is_snp[typed]], typed[~self.is_snp[typed]]
        return np.concatenate([markers[:: 1 + len(markers) // _SCREEN] for markers in kinds])

    def _differences(self, plant: int, markers: np.ndarray, sample_cells: np.ndarray) -> str:
        shown = [
            f"{self.markers[marker]}: {cell}, not {self.cells[self.codes[plant, marker]]}"
            for marker, cell in zip(markers, sample_cells, strict=False)
        ]
        more = len(markers) - len(shown)
        return "; ".join(shown) + (f"; and {more:,} more" if more else "")


def _is_called(cell: str) -> bool:
    return cell != "" and not cell.endswith(UNCALLED)


def _agreeing(cell: str) -> Iterator[str]:
    """The cells that show the same alleles, with a dosage that this one allows."""
    copies = cell.split("/")
    alleles = list(dict.fromkeys(copies))
    yield cell
    for extra in range(MAX_LISTED_PLOIDY - len(alleles) + 1):
        for repeated in combinations_with_replacement(alleles, extra):
            more = [1 + repeated.count(allele) - copies.count(allele) for allele in alleles]
            if min(more) >= 0 or max(more) <= 0:
                yield cell_text([*alleles, *repeated])


def _chance(frequency: np.ndarray, mismatched: int, plants: int) -> float:
    """That one of so many plants differs in no more cells, if each cell agrees with its own frequency."""
    by_mismatches = np.ones(1)
    for agrees in frequency:
        by_mismatches = np.convolve(by_mismatches, (agrees, 1 - agrees))[: mismatched + 1]
    return float(-np.expm1(plants * np.log1p(-min(by_mismatches.sum(), 1 - 1e-12))))


def _verdict(differing: float, unrelated: float, chance: float) -> str:
    """From the share of cells that differ, and the share that would in an unrelated plant."""
    if differing > max(_POSSIBLE * unrelated, _SAME):
        return "none"
    if chance > _LUCK or differing > max(_NEAR * unrelated, _SAME):
        return "possible"
    return "same" if differing <= _SAME else "near"

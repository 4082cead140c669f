"""Which plants of a collection have a sample's profile."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...names import fold, squeeze
from ...phrases import labelled, listed
from ...population import UNCALLED, Population
from .likeness import Likeness

COLUMNS = ["sample", "id", "name", "verdict", "compared", "mismatched", "differences", "chance"]

# `_FIXED`: one cell is heterozygous, and the other has just one of its alleles.
_SKIPPED, _AGREES, _FIXED, _DIFFERS = range(4)
_VERDICTS = ("same", "near", "possible")
_ERROR_RATE = 0.03  # that two typings of one plant differ in a cell; it only ranks the candidates
_LUCK = 0.01  # a match that luck gives more often is no more than possible
_SAME = 0.01  # share of cells that may differ: on an array, no two typings agree throughout
# Cells that differ, as a share of those that differ between unrelated plants. Full sibs reach about 0.65.
_NEAR, _POSSIBLE = 0.3, 0.45
_OUTBRED_SAME = 0.1
_LINE_SAME, _LINE_NEAR = 0.02, 0.1  # a backcross and its recurrent parent reach 0.25, and late sisters less
_UNFIXED = 0.1  # cells at which one line may still segregate; a selfing differs from its parent at more
_BY_READS = (0.04, 0.12, 0.3)  # same, near, possible: lower, since few reads hide how sibs mostly differ
_SIBS_BY_READS = 0.4
_INBRED = 0.25  # a line's heterozygous cells, as a share of those of an outbred plant
_EXCLUDED = 0.05  # reads that make one genotype so much less likely are a difference
_SHARES = np.arange(1, 201) / 200  # of an unrelated plant's differences, among which reads choose
_SCREEN = 500  # markers at which every plant is compared; the closest are then compared at all
_SHOWN_DIFFERENCES = 8


def matches(collection: Population, samples: Population, limit: int = 10) -> pd.DataFrame:
    """The plants that are, or nearly are, each sample: at least one row a sample, the best first.

    `verdict` is `same`, `near`, `possible` (luck or a close relative could match as well) or `none`. A plant
    that has the sample's name and not its profile follows as `different`. `chance` is the probability that
    any plant of the collection would match so well by luck, if none were related to the sample.
    """
    samples = on_markers_of(collection, samples)
    search = _Search(collection, samples)
    rows = [
        (id, *row) for sample, id in enumerate(samples.plants.index) for row in search.rows(sample, limit)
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


@dataclass(frozen=True)
class _Sample:
    """`outcomes[cell_at[marker], code]` is what comes of comparing it with the collection's cell."""

    row: int
    ploidy: int
    outcomes: np.ndarray
    cell_at: np.ndarray
    typed: np.ndarray


class _Search:
    def __init__(self, collection: Population, samples: Population) -> None:
        self.samples, self.codes, self.cells = samples, collection.calls.codes, collection.calls.cells
        self.ids = collection.plants.index.to_numpy(object)
        self.names = collection.plants["name"].to_numpy(object)
        self.real = ~collection.plants["virtual"].to_numpy(bool)
        self.markers = collection.marker_table.index.to_numpy(object)
        self.is_snp = (collection.marker_table["kind"] == "snp").to_numpy()
        cells = self.cells.tolist()
        self.called = np.array([_is_called(cell) for cell in cells]).astype(np.uint8) * _DIFFERS
        self.mixed, self.samples_mixed = (
            _heterozygous(each) for each in (cells, samples.calls.cells.tolist())
        )
        self.showing, self.carrying = defaultdict(list), defaultdict(list)
        for code in np.flatnonzero(self.called).tolist():
            self.showing[alleles := frozenset(cells[code].split("/"))].append(code)
            for allele in alleles:
                self.carrying[allele].append(code)
        self.named = {fold(name): plant for plant, name in enumerate(self.names) if name}
        self.likeness = None if collection.reads is None and samples.reads is None else Likeness(collection)
        self.states = None if self.likeness is None else self.likeness.states_of(samples)

    def rows(self, row: int, limit: int) -> list[tuple]:
        """The answer for one sample."""
        id, name = self.samples.plants.index[row], self.samples.plants["name"].iat[row]
        sample = self._sample(row)
        screen = self._screen(sample.typed)
        screened = sample.outcomes[sample.cell_at[screen], self.codes[:, screen]]
        ratios = self._ratios(sample, slice(None), screen)
        screened[~self.real] = _SKIPPED
        frequency = (
            np.maximum((screened == _AGREES).sum(axis=0), 1) / (np.count_nonzero(screened, axis=0) + 1)
        ).astype(np.float32)
        sequenced = np.zeros(len(screened), bool)
        if ratios is not None:
            ratios[~self.real] = np.nan
            screened[~np.isnan(ratios)] = _SKIPPED
            sequenced = ~np.isnan(ratios).all(axis=1)
        overlapping = np.flatnonzero(screened.any(axis=1) | sequenced)
        if not len(overlapping):
            return [("", "", "none", 0, 0, "No plant is typed at the markers of this sample.", np.nan)]
        support = (screened == _AGREES) @ np.log((1 - _ERROR_RATE) / frequency)
        support += (screened > _AGREES) @ np.log(_ERROR_RATE / np.maximum(1 - frequency, 2 * _ERROR_RATE))
        if ratios is not None:
            support += np.nansum(np.log(_ERROR_RATE + (1 - _ERROR_RATE) * ratios), axis=1)
        closest = overlapping[np.argsort(-support[overlapping], kind="stable")[: max(5 * limit, 50)]]

        def judged(plant: int) -> tuple:
            judge = self._by_reads if sequenced[plant] else self._by_calls
            verdict, compared, differing, chance = judge(
                sample, plant, screened[plant], frequency, len(overlapping)
            )
            differences = self._differences(sample, plant, differing)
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
        if namesake in overlapping and self.ids[namesake] not in {row[0] for row in found}:
            own = judged(namesake)
            found.append(own if own[2] != "none" else (*own[:2], "different", *own[3:6], np.nan))
        return found

    def _sample(self, row: int) -> _Sample:
        used, cell_at = np.unique(self.samples.calls.codes[row], return_inverse=True)
        cells = self.samples.calls.cells[used]
        outcomes = np.stack([self._outcomes(cell) for cell in cells])
        typed = outcomes.max(axis=1)[cell_at] > _SKIPPED
        if self.states is not None:
            typed |= self.states[row] > 0
        ploidy = self.samples.plants["ploidy"].iat[row] or max(2, *(cell.count("/") + 1 for cell in cells))
        return _Sample(row, int(ploidy), outcomes, cell_at, np.flatnonzero(typed))

    def _by_calls(
        self, sample: _Sample, plant: int, screened: np.ndarray, frequency: np.ndarray, plants: int
    ) -> tuple[str, int, np.ndarray, float]:
        """The verdict, the number of markers compared, those that differ, and the chance by luck.

        Two plants of one inbred line differ where the line is not yet fixed, which is no difference.
        """
        outcome = sample.outcomes[sample.cell_at[sample.typed], self.codes[plant, sample.typed]]
        both = sample.typed[outcome > _SKIPPED]
        shared = frequency[screened > _SKIPPED].astype(float)
        unrelated = 1 - shared.mean()
        own, theirs = (
            self.mixed[self.codes[plant, both]],
            self.samples_mixed[self.samples.calls.codes[sample.row, both]],
        )
        lines = max(own.sum(), theirs.sum()) + 1 < _INBRED * unrelated * len(both)
        differing = sample.typed[outcome > (_FIXED if lines else _AGREES)]
        chance = _chance(shared, int((screened > _AGREES).sum()), plants)
        share = len(differing) / len(both)
        same = min(_SAME, (_LINE_SAME if lines else _OUTBRED_SAME) * unrelated)
        near = (_LINE_NEAR if lines else _NEAR) * unrelated
        if lines and np.count_nonzero(outcome == _FIXED) > _UNFIXED * unrelated * len(both):
            same = -1
        return _verdict(share, (same, near, _POSSIBLE * unrelated), chance), len(both), differing, chance

    def _by_reads(
        self, sample: _Sample, plant: int, screened: np.ndarray, frequency: np.ndarray, plants: int
    ) -> tuple[str, int, np.ndarray, float]:
        """The same, from the likeliest share of the markers at which they are like strangers."""
        ratios = self._ratios(sample, np.array([plant]), sample.typed)
        assert ratios is not None
        read = ~np.isnan(ratios[0])
        outcome = np.where(
            read, _SKIPPED, sample.outcomes[sample.cell_at[sample.typed], self.codes[plant, sample.typed]]
        )
        differing = sample.typed[(outcome > _AGREES) | (ratios[0] < _EXCLUDED)]
        called = ((screened == _AGREES) / frequency)[screened > _SKIPPED]
        bins, counts = np.unique(
            np.round(np.append(ratios[0, read], called) ** 0.5, 2) ** 2, return_counts=True
        )
        logs = np.log(np.outer(1 - _SHARES, bins) + _SHARES[:, None]) @ counts
        chance = float(np.exp(min(0, np.log(plants) - logs.max())))
        could_be_sibs = np.exp(logs[np.searchsorted(_SHARES, _SIBS_BY_READS)] - logs.max())
        verdict = _verdict(_SHARES[logs.argmax()], _BY_READS, max(chance, could_be_sibs))
        return verdict, int(read.sum() + np.count_nonzero(outcome)), differing, chance

    def _ratios(self, sample: _Sample, plants: np.ndarray | slice, markers: np.ndarray) -> np.ndarray | None:
        if self.likeness is None or self.states is None:
            return None
        return self.likeness.ratios(self.states[sample.row], sample.ploidy, plants, markers)

    def _outcomes(self, cell: str) -> np.ndarray:
        """What comes of comparing this cell with each of the collection's."""
        if not _is_called(cell):
            return np.zeros_like(self.called)
        outcomes, alleles = self.called.copy(), frozenset(cell.split("/"))
        for allele in alleles:
            outcomes[self.carrying[allele] if len(alleles) == 1 else self.showing[frozenset([allele])]] = (
                _FIXED
            )
        for code in self.showing[alleles]:
            outcomes[code] = _AGREES if _dosages_agree(cell, self.cells[code]) else _DIFFERS
        return outcomes

    def _screen(self, typed: np.ndarray) -> np.ndarray:
        """Markers of each kind, evenly spaced, so that a plant typed on only one panel is still found."""
        kinds = typed[self.is_snp[typed]], typed[~self.is_snp[typed]]
        return np.concatenate([markers[:: 1 + len(markers) // _SCREEN] for markers in kinds])

    def _differences(self, sample: _Sample, plant: int, markers: np.ndarray) -> str:
        theirs = self.samples.calls.cells[self.samples.calls.codes[sample.row, markers[:_SHOWN_DIFFERENCES]]]
        shown = [
            f"{self.markers[marker]}: {cell or UNCALLED}, not {own or UNCALLED}"
            for marker, cell, own in zip(
                markers, theirs, self.cells[self.codes[plant, markers]], strict=False
            )
        ]
        more = len(markers) - len(shown)
        return "; ".join(shown) + (f"; and {more:,} more" if more else "")


def _is_called(cell: str) -> bool:
    return cell != "" and not cell.endswith(UNCALLED)


def _heterozygous(cells: list[str]) -> np.ndarray:
    return np.array([len(set(cell.split("/"))) > 1 for cell in cells])


def _dosages_agree(one: str, other: str) -> bool:
    """For cells that show the same alleles: whether one only adds copies to the other."""
    copies, others = one.split("/"), other.split("/")
    more = [copies.count(allele) - others.count(allele) for allele in copies]
    return min(more) >= 0 or max(more) <= 0


def _chance(frequency: np.ndarray, mismatched: int, plants: int) -> float:
    """That one of so many plants differs in no more cells, if each cell agrees with its own frequency."""
    by_mismatches = np.ones(1)
    for agrees in frequency:
        by_mismatches = np.convolve(by_mismatches, (agrees, 1 - agrees))[: mismatched + 1]
    return float(-np.expm1(plants * np.log1p(-min(by_mismatches.sum(), 1 - 1e-12))))


def _verdict(differing: float, limits: tuple[float, float, float], chance: float) -> str:
    """From how much the two differ, and the most that is still `same`, `near` and `possible`."""
    if differing > max(limits):
        return "none"
    if chance > _LUCK or differing > max(limits[:2]):
        return "possible"
    return "same" if differing <= limits[0] else "near"

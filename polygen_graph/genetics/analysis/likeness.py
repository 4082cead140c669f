"""Whether a sample and a plant have one genotype at a SNP, where either is known only by its reads."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from ...population import MOST_READS, UNCALLED, Population, blocks

_MISREAD = 0.01  # share of reads that show the other allele, with what other samples leak in
_MISCALLED = 0.002
_FULL_DEPTH = 15  # reads a copy of the genome, beyond which an allele's bias would pass for a dosage
_PARTS = 120  # a call's dosage is held in these parts of the ploidy
# A cell's state is the number of its pair of counts, or else one of these.
_NOTHING, _CALLED = 0, (MOST_READS + 1) ** 2
_SOME_OF_BOTH = _CALLED + _PARTS + 1
_PLANTS, _ROUNDS = 150, 6  # from which the frequencies of dosages are learnt


class Likeness:
    """The collection's SNPs with two alleles."""

    def __init__(self, collection: Population) -> None:
        self.markers = collection.marker_table
        self.states = self.states_of(collection)
        self._frequencies: dict[int, np.ndarray] = {}

    def states_of(self, plants: Population) -> np.ndarray:
        """Of plants at the collection's markers. Reads stand above a call."""
        snps = self.markers["alleles"].where(self.markers["kind"] == "snp", "")
        kind, pairs = pd.factorize(snps)
        called = np.zeros((len(pairs), len(plants.calls.cells)), np.int32)
        for code in np.unique(plants.calls.take(markers=(snps != "").to_numpy()).used()[1]).tolist():
            called[:, code] = [_state(pair, plants.calls.cells[code]) for pair in pairs]
        reads, states = plants.reads_for(self.markers), np.empty(plants.calls.codes.shape, np.int32)
        for rows in blocks(len(states), len(kind)):
            counted = reads[0, rows].astype(np.int32) * (MOST_READS + 1) + reads[1, rows]
            states[rows] = np.where(counted, counted, called[kind, plants.calls.codes[rows]])
        return states

    def ratios(
        self, sample: np.ndarray, ploidy: int, plants: np.ndarray | slice, markers: np.ndarray
    ) -> np.ndarray:
        """(plants, markers): how much likelier the two cells are if they are one plant's; NaN where neither
        has reads, or either has nothing."""
        theirs, states = sample[markers], self.states[plants][:, markers]
        frequencies = self._frequencies_at(ploidy)[markers]
        own = _likelihoods(ploidy)[states]
        belief = frequencies * _likelihoods(ploidy)[theirs]
        belief /= belief.sum(axis=1, keepdims=True)
        ratios = np.einsum("pmd,md->pm", own, belief) / np.einsum("pmd,md->pm", own, frequencies)
        least = np.minimum(states, theirs)
        return np.where((least > _NOTHING) & (least < _CALLED), ratios, np.nan)

    def _frequencies_at(self, ploidy: int) -> np.ndarray:
        """(markers, dosages), as if all plants had this ploidy."""
        if ploidy not in self._frequencies:
            states = self.states[self.states.any(axis=1)]
            states = states[:: 1 + len(states) // _PLANTS]
            learnt = np.full((states.shape[1], ploidy + 1), 1 / (ploidy + 1), np.float32)
            for some in blocks(states.shape[1], len(states) * ploidy):
                likelihoods = _likelihoods(ploidy)[states[:, some]]
                for _ in range(_ROUNDS):
                    beliefs = likelihoods * learnt[some]
                    beliefs /= beliefs.sum(axis=2, keepdims=True)
                    learnt[some] = (beliefs.sum(axis=0) + 1 / (ploidy + 1)) / (len(states) + 1)
            self._frequencies[ploidy] = learnt
        return self._frequencies[ploidy]


def _state(pair: str, cell: str) -> int:
    alleles, copies = pair.split("/"), cell.split("/")
    if len(alleles) != 2 or UNCALLED in copies or not set(copies) <= set(alleles):
        return _NOTHING
    if len(set(copies)) == len(copies) == 2:
        return _SOME_OF_BOTH
    return _CALLED + round(_PARTS * copies.count(alleles[1]) / len(copies))


@cache
def _likelihoods(ploidy: int) -> np.ndarray:
    """(states, dosages of the second allele)."""
    dosages = np.arange(ploidy + 1)
    share = _MISREAD + (1 - 2 * _MISREAD) * dosages / ploidy
    first, second = np.divmod(np.arange(_CALLED)[:, None], MOST_READS + 1)
    weight = 1 / (1 + (first + second) / (_FULL_DEPTH * ploidy))
    logs = weight * (first * np.log(1 - share) + second * np.log(share))
    counted = np.exp(logs - logs.max(axis=1, keepdims=True))
    called = np.rint(np.arange(_PARTS + 1)[:, None] * ploidy / _PARTS) == dosages
    mixed = (dosages > 0) & (dosages < ploidy)
    return (np.vstack([counted, called, mixed]) + _MISCALLED).astype(np.float32)

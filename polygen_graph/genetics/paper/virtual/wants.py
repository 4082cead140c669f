"""What an absent parent must have given, and how well each genotype of it would do."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from ... import meiosis
from ...compiled import kernel
from ..gametes import Needs, Offers
from ..likelihood import fill_vector, longest_vector
from ..model import Paper


@dataclass(frozen=True)
class Wants:
    """An *opening* is a child with its known donor, or -1, and the size of the gamete that it lacks (0: any).

    An entry is a gamete that would complete the child at a marker, and the child's likelihood with it.
    """

    openings: np.ndarray  # rows of child, donor, size
    start: np.ndarray  # by opening, into the rest
    marker: np.ndarray
    alleles: np.ndarray  # (entries, largest size), padded with -1
    likelihood: np.ndarray
    background: np.ndarray

    def entries(self, openings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries of these openings, and for each its opening's place among them."""
        counts = self.start[openings + 1] - self.start[openings]
        place = np.repeat(np.arange(len(openings)), counts)
        return (self.start[openings] - np.cumsum(counts) + counts)[place] + np.arange(len(place)), place


def wants(model: Paper, openings: np.ndarray) -> Wants:
    needs = model.gametes.needs
    start, room = np.zeros(len(openings) + 1, int), np.empty((2, longest_vector(needs, openings[:, 0])))
    entries = _wants(model.gametes.offers, needs, np.ascontiguousarray(openings), start, room).reshape(-1, 3)
    (need, marker), likelihood = entries[:, :2].T.astype(int), entries[:, 2]
    alleles = meiosis.unpack(needs.key[need])[:, : needs.size[need].max(initial=1)].astype(np.int16)
    return Wants(openings, start, marker, alleles, likelihood, needs.background[need])


@kernel
def _wants(
    offers: Offers, needs: Needs, openings: np.ndarray, start: np.ndarray, room: np.ndarray
) -> np.ndarray:
    """The need, marker and likelihood of each entry. Fills `start` too."""
    entries, given, total = [0.0][:0], room[0], room[1]
    for number in range(len(openings)):
        child, donor, size = openings[number, 0], openings[number, 1], openings[number, 2]
        total[:] = 0
        if donor >= 0:
            fill_vector(offers, needs, child, donor, given)
        at = 0
        for marker, phenotype in enumerate(needs.phenotype[child]):
            if phenotype < 0:
                continue
            first = needs.start[phenotype]
            for term in range(needs.term_start[phenotype], needs.term_start[phenotype + 1]):
                other = (
                    given[at + needs.right[term]]
                    if donor >= 0
                    else needs.background[first + needs.right[term]]
                )
                total[at + needs.left[term]] += needs.weight[term] * other
            for need in range(first, needs.start[phenotype + 1]):
                if total[at] > 0 and (size == 0 or size == needs.size[need]):
                    for value in (float(need), float(marker), total[at]):
                        entries.append(value)
                at += 1
        start[number + 1] = len(entries) // 3
    return np.array(entries)


class Alphabet:
    """Gametes and genotypes over a few alleles, numbered from 0; the last number stands for all others."""

    def __init__(self, letters: int, largest: int) -> None:
        self.letters = letters
        rows = [
            row
            for size in range(1, largest + 1)
            for row in combinations_with_replacement(range(letters), size)
        ]
        self.gametes = np.array([row + (-1,) * (largest - len(row)) for row in rows])
        self._digit = np.append((largest + 1) ** np.arange(letters), 0)
        self._number = np.zeros(largest * self._digit[-2] + 1, np.int16)
        self._number[self._digit[self.gametes].sum(axis=1)] = np.arange(len(rows))
        self._segregations: dict[tuple[int, int], np.ndarray] = {}

    def number(self, gametes: np.ndarray) -> np.ndarray:
        """Of gametes whose letters, in any order and padded with -1, lie along the last axis."""
        return self._number[self._digit[gametes].sum(axis=-1)]

    def genotypes(self, ploidy: int) -> np.ndarray:
        """Those with the fewest distinct letters first."""
        return _multisets(self.letters, ploidy)

    def segregation(self, ploidy: int, size: int) -> np.ndarray:
        """(gametes, genotypes): the chance that each genotype gives each gamete of this size."""
        if (ploidy, size) not in self._segregations:
            genotypes, (ways, chances) = self.genotypes(ploidy), meiosis.segregations(ploidy, size)
            table = np.zeros((len(self.gametes), len(genotypes)))
            if size <= self.gametes.shape[1]:
                np.add.at(
                    table, (self.number(genotypes[:, ways]), np.arange(len(genotypes))[:, None]), chances
                )
            self._segregations[ploidy, size] = table
        return self._segregations[ploidy, size]


@cache
def _multisets(letters: int, size: int) -> np.ndarray:
    return np.array(
        sorted(combinations_with_replacement(range(letters), size), key=lambda row: len(set(row)))
    )

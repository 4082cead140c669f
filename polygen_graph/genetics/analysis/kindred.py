"""Each plant's relatives to the third degree: named by the one pedigree, or else graded by the markers."""

from __future__ import annotations

from functools import cached_property, reduce
from operator import matmul
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...population import Population, blocks
from . import lineage
from .degrees import DEGREES, Degrees, Resemblance
from .resemblance import Alleles
from .segments import Segments, chance_of_grandparent

COLUMNS = ["id1", "id2", "relationship", "probability", "relatedness", "source"]
_RECORD = 0.95  # the chance that a recorded parent is right
_MOST_COMPARED = 20_000  # pairs whose segments are measured
_TOLD_APART = 0.9


class _Path(NamedTuple):
    """A relationship, as the moves that lead from the first plant to the second."""

    name: str
    degree: int
    moves: str


# In the order in which `kinship` prefers them.
_PATHS = [
    _Path("parent and child", 1, "down"),
    _Path("child and parent", 1, "up"),
    _Path("grandparent and grandchild", 2, "down down"),
    _Path("grandchild and grandparent", 2, "up up"),
    _Path("full sibs", 1, "full"),
    _Path("half sibs", 2, "half"),
    _Path("great-grandparent and great-grandchild", 3, "down down down"),
    _Path("great-grandchild and great-grandparent", 3, "up up up"),
    _Path("aunt and niece", 2, "full down"),
    _Path("niece and aunt", 2, "up full"),
    _Path("half aunt and half niece", 3, "half down"),
    _Path("half niece and half aunt", 3, "up half"),
    _Path("first cousins", 3, "up full down"),
]
_NAMES = np.array([*(path.name for path in _PATHS), *DEGREES], object)


class Kindred:
    """Of a population's real plants, of which `alleles` has those that are typed."""

    def __init__(
        self, population: Population, pedigree: pd.DataFrame, alleles: Alleles, degrees: Degrees
    ) -> None:
        self._plants, self._markers = population.plants, population.marker_table
        self._alleles, self._degrees = alleles, degrees
        self._stands_for = pedigree["duplicate_of"]
        self._pedigree = pedigree = pedigree[pedigree["duplicate_of"] == ""]
        self._listed = population.plants.index.intersection(pedigree.index, sort=False)
        self._moves = _moves(pedigree)

    @cached_property
    def segments(self) -> Segments:
        return Segments(self._alleles, self._markers)

    def of_all(self) -> pd.DataFrame:
        """Each pair once. A group of duplicates goes by the plant that stands for it."""
        parts = blocks(len(self._listed), len(self._listed), 1 << 22)
        found = [self._relatives(self._listed[part], after=part.start) for part in parts]
        return self._with_grandparents(pd.concat(found, ignore_index=True))

    def of(self, id: str) -> pd.DataFrame:
        """Nearest first. With a map, `attrs` has the shared `segments` and the `chromosomes`."""
        found = self._with_grandparents(self._relatives(pd.Index([self._stands_for[id] or id])))
        found = found.sort_values("relatedness", ascending=False, kind="stable", ignore_index=True)
        if len(chromosomes := self.segments.chromosomes):
            compared, shared = self._shared(found)
            lengths = (shared["end"] - shared["start"]).groupby(shared["pair"])
            whole = (chromosomes["end"] - chromosomes["start"]).sum()
            found["segments"] = (
                lengths.size().reindex(compared, fill_value=0).reindex(found.index).astype("Int64")
            )
            found["shared_genome"] = lengths.sum().reindex(compared, fill_value=0) / whole
            shared["id2"] = found["id2"].to_numpy()[shared["pair"]]
            found.attrs = {
                "segments": shared[["id2", "chromosome", "start", "end"]],
                "chromosomes": chromosomes,
            }
        found["id1"] = id
        return found

    def _relatives(self, ids: pd.Index, after: int | None = None) -> pd.DataFrame:
        """Of these plants among all, or, if they are those listed from `after` on, among the later ones."""
        path, chance = self._by_pedigree(ids)
        typed, others = (self._alleles.ids.get_indexer(each) for each in (ids, self._listed))
        seen = self._degrees.of(typed[typed >= 0])
        near = np.zeros(path.shape, bool)
        near[np.ix_(typed >= 0, others >= 0)] = (seen.chances.sum(axis=2) >= 0.5)[:, others[others >= 0]]
        near |= path >= 0
        near[self._listed.get_indexer(ids)[:, None] == np.arange(len(self._listed))] = False
        rows, columns = np.nonzero(near if after is None else np.triu(near, after + 1))
        path, chance = path[rows, columns], chance[rows, columns]

        both = (typed[rows] >= 0) & (others[columns] >= 0)
        cells = (np.cumsum(typed >= 0) - 1)[rows[both]], others[columns[both]]
        pair = Resemblance(
            *(_spread(each[cells], both, gap) for each, gap in zip(seen, (np.nan, 0, np.inf, 0), strict=True))
        )
        lone = (self._pedigree[list(lineage.ROLES)] == "").any(axis=1)
        both_lone = lone[ids].to_numpy()[rows] & lone[self._listed].to_numpy()[columns]
        chance = self._held_against_markers(path, chance, pair, both_lone)
        named = chance >= 0.5
        table = pd.DataFrame(
            {
                "id1": ids[rows],
                "id2": self._listed[columns],
                "relationship": _NAMES[np.where(named, path, len(_PATHS) + pair.chances.argmax(axis=1))],
                "probability": np.where(named, chance, pair.chances.max(axis=1)).astype(float).round(4),
                "relatedness": pair.relatedness.astype(float).round(4),
                "source": np.where(named, "pedigree", "markers"),
            }
        )
        return self._with_directions(table[named | (pair.chances.sum(axis=1) >= 0.5)].reset_index(drop=True))

    def _by_pedigree(self, ids: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """(ids, listed plants): the first of `_PATHS` that joins them or -1, and the chance of its links."""
        rows, columns = (self._pedigree.index.get_indexer(each) for each in (ids, self._listed))
        path = np.full((len(rows), len(columns)), -1, np.int8)
        chance = np.zeros(path.shape, np.float32)
        for number, way in enumerate(_PATHS):
            first, *rest = (self._moves[move] for move in way.moves.split())
            weights = reduce(matmul, rest, first[rows])[:, columns].toarray()
            ways = reduce(matmul, (move.sign() for move in rest), first[rows].sign())[:, columns].toarray()
            new = (path < 0) & (ways > 0)
            path[new] = number
            chance[new] = weights[new] / ways[new]
        return path, chance

    def _held_against_markers(
        self, path: np.ndarray, chance: np.ndarray, pair: Resemblance, both_lone: np.ndarray
    ) -> np.ndarray:
        """A name is doubted if the two are too unlike for it, or if a nearer tie may lie behind it."""
        degree = np.array([way.degree for way in _PATHS])[path]
        expected = 0.5**degree
        shortfall = (expected - pair.excess).clip(0) / self._degrees.spread(expected, pair.error)
        fitting = chance * np.exp(0.5 * (1 - shortfall**2)).clip(1e-12, 1)
        chance = fitting / (fitting + 1 - chance).clip(1e-12)
        nearer = (pair.chances * (np.arange(1, len(DEGREES) + 1) < degree[:, None])).sum(axis=1)
        open_ = (degree == 3) | ((_NAMES[path] == "half sibs") & both_lone)
        return chance * (1 - nearer * open_)

    def _with_directions(self, table: pd.DataFrame) -> pd.DataFrame:
        undirected = self._pedigree.index[~self._pedigree["direction_known"]]
        for name, child in (("parent and child", "id2"), ("child and parent", "id1")):
            table.loc[(table["relationship"] == name) & table[child].isin(undirected), "relationship"] += (
                " (direction unknown)"
            )
        return table

    def _with_grandparents(self, table: pd.DataFrame) -> pd.DataFrame:
        """Among the second degree, grandparents stand out by sharing few segments, and long ones."""
        second = table[table["relationship"] == DEGREES[1]].nlargest(_MOST_COMPARED, "probability")
        if second.empty or np.isnan(self._usual_crossovers):
            return table
        crossovers = self.segments.crossovers(self._pairs(second))
        crossovers.index = second.index[crossovers.index]
        chance = second["probability"] * chance_of_grandparent(crossovers, self._usual_crossovers)
        found = second[chance.reindex(second.index) >= _TOLD_APART]
        one, other = (
            self._plants.loc[found[column], ["year_min", "year_max"]].to_numpy() for column in ("id1", "id2")
        )
        table.loc[found.index, "relationship"] = np.select(
            [one[:, 1] < other[:, 0], other[:, 1] < one[:, 0]],
            ["grandparent and grandchild", "grandchild and grandparent"],
            "grandparent and grandchild (direction unknown)",
        )
        table.loc[found.index, "probability"] = chance[found.index].round(4)
        table.loc[found.index, "source"] = "segments"
        return table

    @cached_property
    def _usual_crossovers(self) -> float:
        return self.segments.usual_crossovers(self._degrees.sample, self._degrees.sample_excess)

    def _pairs(self, table: pd.DataFrame) -> np.ndarray:
        return np.column_stack([self._alleles.ids.get_indexer(table[column]) for column in ("id1", "id2")])

    def _shared(self, table: pd.DataFrame) -> tuple[pd.Index, pd.DataFrame]:
        """The rows that can be compared along the chromosomes, and their segments with the row as `pair`."""
        pairs = self._pairs(table)
        able = pairs.min(axis=1) >= 0
        able[able] = self.segments.comparable(pairs[able])
        shared = self.segments.shared(pairs[able])
        return table.index[able], shared.assign(pair=table.index[able][shared["pair"]])


def _moves(pedigree: pd.DataFrame) -> dict[str, sparse.csr_array]:
    """From each plant to its parents, children, full sibs and half sibs, with the chance that it is right."""
    steps = lineage.steps(pedigree).drop_duplicates(["parent", "child"])
    steps["chance"] = steps["nu"].where(steps["source"] == "markers", steps["nu"].fillna(0).clip(_RECORD))
    steps.loc[steps["source"] == "decision", "chance"] = 1.0
    children, parents = (pedigree.index.get_indexer(steps[column]) for column in ("child", "parent"))
    size = len(pedigree)
    up = sparse.csr_array((steps["chance"].to_numpy(np.float32), (children, parents)), (size, size))

    couples = np.sort(pedigree[list(lineage.ROLES)].to_numpy(object), axis=1)
    crossed = np.flatnonzero(couples[:, 0] != "")
    cross = pd.factorize(pd.Series(list(map(tuple, couples[crossed])), dtype=object))[0]
    chance = steps.groupby("child")["chance"].min()[pedigree.index[crossed]].to_numpy(np.float32)
    in_cross = sparse.csr_array((chance, (crossed, cross)), (size, size))
    full, half = in_cross @ in_cross.T, up @ up.T
    half = half - half.multiply(full.sign())
    moves = {"up": up, "down": up.T, "full": _off_diagonal(full), "half": _off_diagonal(half)}
    return {name: move.tocsr() for name, move in moves.items()}


def _off_diagonal(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.triu(matrix, 1) + sparse.tril(matrix, -1)


def _spread(values: np.ndarray, where: np.ndarray, gap: float) -> np.ndarray:
    whole = np.full((len(where), *values.shape[1:]), gap, np.float32)
    whole[where] = values
    return whole

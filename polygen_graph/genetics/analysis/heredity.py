"""What a pedigree implies for the genes: coancestry, inbreeding and the founders' contributions.

The recursion is that of Kerr, Li, Tier, Dutkowski and McRae (2012), in which each parent gives a gamete of
its own ploidy. Founders are unrelated, and an unknown parent is a founder of its own.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from ...population import blocks
from .lineage import LINES, ROLES, generations
from .resemblance import Alleles

_RECURRENT_SHARE = 0.75  # of a backcross's genes
_CLEARLY_NEARER = 0.05  # as a share of the distance between two parents, for one to have given more


class Heredity:
    """Of the plants of a pedigree that lists parents first, and holds every ancestor.

    `alleles` tell which plants are inbred where no link says so, and which of two parents gave the larger
    share where that could be either. Polyploids have `double_reduction` at that rate.
    """

    def __init__(
        self, pedigree: pd.DataFrame, alleles: Alleles | None = None, double_reduction: float = 0.0
    ) -> None:
        self._stands_for = pedigree["duplicate_of"].where(pedigree["duplicate_of"] != "", pedigree.index)
        self._pedigree = pedigree = pedigree[pedigree["duplicate_of"] == ""]
        self._alleles = alleles
        self._parents = np.column_stack([pedigree.index.get_indexer(pedigree[role]) for role in ROLES])
        self._ploidy = self._assumed_ploidy()
        gametes = self._gametes()
        self._shares = self._parents_shares(gametes)
        self._inbreeding = self._least_inbreeding()
        size = len(pedigree)
        # Coancestry is flow · diag(sampling) · flowᵀ. A row of `flow` has the shares of a plant's ancestors.
        self._flow = sparse.csr_array((0, size))
        self._sampling = np.zeros(size)
        depth = generations(pedigree).to_numpy()
        for start, end in pairwise([*np.flatnonzero(np.diff(depth, prepend=-1)), size]):
            self._add_generation(np.arange(start, end), gametes[start:end], double_reduction)

    def ploidy(self, ids: pd.Index | list[str]) -> np.ndarray:
        """A plant of unknown ploidy has the commonest."""
        return self._ploidy[self._places(ids)]

    def inbreeding(self, ids: pd.Index | list[str]) -> np.ndarray:
        """The chance that two of a plant's own copies of a gene are identical by descent."""
        return self._inbreeding[self._places(ids)]

    def relationship(self, ids: pd.Index | list[str]) -> np.ndarray:
        """The additive relationship matrix: coancestry times the root of the product of the two ploidies."""
        places = self._places(ids)
        flow = self._flow[places].multiply(np.sqrt(self._ploidy[places, None])).tocsr()
        matrix = np.empty((len(places), len(places)))
        for part in blocks(len(places), flow.shape[1]):
            matrix[:, part] = flow @ (flow[part].toarray() * self._sampling).T
        return matrix

    def founders(self, among: pd.Index | list[str]) -> pd.DataFrame:
        """Each founder's mean share in these plants, and how many of them descend from it.

        A plant with one unknown parent is a founder for that parent's share.
        """
        places = np.unique(self._places(among))
        flow = self._flow[places]
        descendants = np.bincount(flow.indices, minlength=flow.shape[1])
        descendants[places] -= 1
        table = pd.DataFrame(
            {
                "id": self._pedigree.index,
                "contribution": flow.sum(axis=0) / len(places) * (1 - self._shares.sum(axis=1)),
                "descendants": descendants,
                "parents_known": (self._parents >= 0).sum(axis=1),
            }
        )
        table = table[table["contribution"] > 1e-15]
        return table.sort_values("contribution", ascending=False, kind="stable", ignore_index=True)

    def _places(self, ids: pd.Index | list[str]) -> np.ndarray:
        return self._pedigree.index.get_indexer(self._stands_for.loc[ids])

    def _add_generation(self, plants: np.ndarray, gametes: np.ndarray, double_reduction: float) -> None:
        parents, ploidy = self._parents[plants], self._ploidy[plants]
        shares, known = self._shares[plants], self._parents[plants] >= 0
        both = known.all(axis=1)
        couples, couple = np.unique(parents[both], axis=0, return_inverse=True)
        of_couples = self._flow[couples[:, 0]].multiply(self._flow[couples[:, 1]]) @ self._sampling
        between = np.zeros(len(plants))
        between[both] = of_couples[couple.ravel()]

        # Two copies of a plant come from one gamete, or one from each.
        parents_ploidy, parents_inbreeding = self._ploidy[parents], known * self._inbreeding[parents]
        doubled = double_reduction * (known & (parents_ploidy > 2) & (gametes < parents_ploidy))
        within = doubled + (1 - doubled) * parents_inbreeding
        pairs_within = gametes * (gametes - 1).clip(0) / 2
        pairs = ploidy * (ploidy - 1) / 2
        identical = (pairs_within * within).sum(axis=1) + (pairs - pairs_within.sum(axis=1)) * between
        self._inbreeding[plants] = np.maximum(self._inbreeding[plants], identical / pairs)

        own = _self_coancestry(ploidy, self._inbreeding[plants])
        inherited = (shares**2 * _self_coancestry(parents_ploidy, parents_inbreeding)).sum(axis=1)
        self._sampling[plants] = own - inherited - 2 * shares.prod(axis=1) * between
        children = np.nonzero(known)[0]
        from_parents = sparse.csr_array((shares[known], (children, parents[known])), (len(plants), plants[0]))
        itself = sparse.eye_array(len(plants), len(self._ploidy), k=plants[0])
        self._flow = sparse.vstack([self._flow, from_parents @ self._flow + itself], format="csr")

    def _assumed_ploidy(self) -> np.ndarray:
        ploidy = self._pedigree["ploidy"].to_numpy(int)
        known = self._alleles.ploidy if self._alleles else ploidy[ploidy > 0]
        return np.where(ploidy > 0, ploidy, np.bincount(known).argmax() if len(known) else 2)

    def _gametes(self) -> np.ndarray:
        """(plants, 2): the copies from each parent. Of two ways, the markers choose; else take the mean."""
        parents = np.where(self._parents >= 0, self._ploidy[self._parents], 0)
        gametes = np.zeros(parents.shape)
        for plant, ploidies in enumerate(np.column_stack([self._ploidy, parents]).tolist()):
            least, most = _mothers_copies(*ploidies)
            lean = self._leaning(plant) if least < most else 0
            mothers = (least + most + lean * (most - least)) / 2
            gametes[plant] = mothers, ploidies[0] - mothers
        return gametes

    def _parents_shares(self, gametes: np.ndarray) -> np.ndarray:
        shares = gametes / self._ploidy[:, None]
        for plant in np.flatnonzero(self._pedigree["breeding"] == "backcross").tolist():
            mother, father = self._parents[plant]
            # Where the hybrid itself is named as a parent, this is a cross like any other.
            if mother not in self._parents[father] and father not in self._parents[mother]:
                more = self._leaning(plant) * (_RECURRENT_SHARE - 0.5)
                shares[plant] = 0.5 + more, 0.5 - more
        return shares * (self._parents >= 0)

    def _leaning(self, plant: int) -> int:
        """1 if the markers put a plant clearly nearer its mother, -1 if nearer its father, and else 0."""
        if not self._alleles or self._parents[plant].min() < 0:
            return 0
        trio = self._alleles.ids.get_indexer(self._pedigree.index[[plant, *self._parents[plant]]])
        if trio.min() < 0:
            return 0
        to_mother, to_father = self._alleles.distances(trio[0], trio[1:])
        apart = self._alleles.distances(trio[1], trio[2:])[0]
        return (
            int(np.sign(to_father - to_mother)) if abs(to_father - to_mother) > _CLEARLY_NEARER * apart else 0
        )

    def _least_inbreeding(self) -> np.ndarray:
        """A line's is 1, and a cross has only its parents' kinship. For the rest the markers speak.

        Where most typed plants are inbred, so is an untyped one. A lost one may be a hybrid.
        """
        pedigree = self._pedigree
        measured = np.zeros(len(pedigree))
        if self._alleles:
            by_id = pd.Series(self._alleles.inbreeding, self._alleles.ids)
            usual = by_id.median() * (pedigree["kind"] == "untyped")
            measured = by_id.reindex(pedigree.index).fillna(usual).to_numpy(float)
        breeding = pedigree["breeding"]
        return np.select([breeding.isin(LINES), breeding == "cross"], [1.0, 0.0], measured)


def _self_coancestry(ploidy: np.ndarray, inbreeding: np.ndarray) -> np.ndarray:
    return (1 + (ploidy - 1) * inbreeding) / ploidy


@cache
def _mothers_copies(child: int, mother: int, father: int) -> tuple[int, int]:
    """The fewest and the most, among the least unusual ways to that ploidy. An unknown parent has 0."""

    def oddness(copies: int, parent: int) -> float:
        ploidy = parent or child
        if abs(copies - ploidy / 2) < 1:
            return 0
        if copies == parent:  # an unreduced gamete, or none from an unknown parent
            return 1
        return 2 + abs(copies - ploidy / 2) + child * (copies == 0 or copies > ploidy)

    ways = {copies: oddness(copies, mother) + oddness(child - copies, father) for copies in range(child + 1)}
    best = [copies for copies in ways if ways[copies] == min(ways.values())]
    return best[0], best[-1]

"""A sample with its settings and decisions: from these and some rates come the model and its chains."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from ...linkage import Settings
from ...population import MAX_LISTED_PLOIDY
from .. import parameters
from ..data.decisions import Constraints
from ..data.snps import packed
from ..model import meiosis
from ..model.facts import facts_of, set_limits
from ..model.mismatches import Array
from ..model.pedigree import MAX_POOLS, NONE, empty
from ..model.prior import AGAINST, Prior
from ..model.rates import Genes, Rates, binomial
from .state import Chain, Model, new_chain

_PLOIDIES = MAX_LISTED_PLOIDY + 1
_OTHER_PLOIDY = (
    0.1  # a lost parent of a second ploidy is weighed if it is at least this likely beside the first
)


class Problem:
    def __init__(self, genes: Genes, settings: Settings, constraints: Constraints | None = None) -> None:
        self.genes, self.sample, self.settings = genes, genes.sample, settings
        self.plants, self.ploidy, self.constraints = (
            self.sample.plants,
            self.sample.profiles.ploidy,
            constraints or Constraints(),
        )
        self.facts = facts_of(self.sample, settings)
        self.bans = set_limits(self.facts, self.constraints)
        self.gap_edges = settings.min_gap + np.array([0, *parameters.GAP_CLASSES], float)
        counts = np.bincount(self.ploidy[self.plants], minlength=_PLOIDIES).astype(float)
        # An odd ploidy may be all that is left of the even ones beside it.
        for odd in (3, 5):
            counts[[odd - 1, odd + 1]] += 0.01 * counts[odd] * (counts[[odd - 1, odd + 1]] == 0)
        self.ploidy_share = counts / max(counts.sum(), 1e-9)

    @cached_property
    def first_rates(self) -> Rates:
        """Where learning starts."""
        genes, settings, plants = self.genes, self.settings, len(self.sample)
        error = parameters.USUAL_ERROR if settings.error_rate is None else max(settings.error_rate, 1e-6)
        gaps = np.ones(len(self.gap_edges) + 1)
        gaps[AGAINST] = parameters.AGAINST_YEARS
        fertility = np.where(np.arange(_PLOIDIES) % 2, parameters.ODD_FERTILITY, 1)
        fertility /= max(fertility @ self.ploidy_share, parameters.ODD_FERTILITY)
        return Rates(
            ssr_error=np.full(len(genes.nulls), error),
            snp_error=np.full(len(genes.snp_frequency), error),
            quality=np.ones(plants),
            null=np.zeros(len(genes.nulls)),
            ssr_pools=genes.frequency[None],
            snp_pools=genes.snp_frequency[None],
            subgenome=np.zeros(len(genes.marker)),
            double_reduction=settings.double_reduction or 0.0,
            unreduced=parameters.UNREDUCED if settings.unreduced is None else settings.unreduced,
            power=1.0,
            true_rate=np.zeros(2),
            posing_rate=np.zeros(2),
            true_spread=1.0,
            usable=np.ones(len(self.sample.snps), bool),
            founders=parameters.FOUNDERS,
            crosses=(max(len(self.plants), 1) / 2, 0.2),
            lost=(max(len(self.plants), 1) / 2, 0.2),
            unlisted=parameters.UNLISTED,
            favor=0.5,
            appeal=np.ones(plants),
            sampled=sampled_parents(settings.sampled_share or parameters.SAMPLED_SHARE),
            selfing=0.0 if settings.selfing is False else parameters.SELFING,
            origins=np.array(parameters.ORIGINS),
            pool_share=np.ones(1),
            pools=np.tile(np.array([0, NONE], np.int32), (plants, 1)),
            same_pool=0.5,
            ploidy_mating=np.outer(fertility, fertility),
            gaps=gaps,
            misdated=parameters.AGAINST_YEARS,
            reliability=parameters.RELIABILITY,
        )

    @cached_property
    def nodes(self) -> np.ndarray:
        return empty(self.ploidy).nodes

    def limited(self, constraints: Constraints) -> Problem:
        """The same under other decisions."""
        other = copy(self)
        other.constraints, other.facts = constraints, self.facts.copy()
        other.bans = set_limits(other.facts, constraints)
        return other

    @cached_property
    def candidate_gaps(self) -> np.ndarray:
        """(plants, classes of gap): the share of the dated plants that lie in each class before it."""
        year = self.facts["year"]
        known = np.sort(year[self.plants][~np.isnan(year[self.plants])])
        older = np.searchsorted(known, np.nan_to_num(year)[:, None] - self.gap_edges, side="right")
        shares = -np.diff(older, prepend=len(known), append=0) / max(len(known), 1)
        return shares * ~np.isnan(year)[:, None]

    def gamete_sizes(self, rates: Rates) -> np.ndarray:
        """(ploidy, gamete size): its chance."""
        return np.array(
            [meiosis.gamete_sizes(max(x, 2), rates.unreduced) * (x > 1) for x in range(_PLOIDIES)]
        )

    def model(self, rates: Rates, witnesses: int = 0) -> Model:
        genes = self.genes
        sizes = self.gamete_sizes(rates)
        gives = sizes * self.ploidy_share[:, None]
        likeliest = np.argsort(-gives.T, kind="stable")[:, :2]
        chance = np.take_along_axis(gives.T, likeliest, axis=1)
        points = np.append(genes.cells["points"], 0)[genes.cell].sum(axis=1)
        return Model(
            genes.ssr_markers(rates),
            genes.snp_markers(rates),
            self.array(rates),
            self._prior(rates, sizes),
            rates.pools,
            np.ascontiguousarray(likeliest * (chance > _OTHER_PLOIDY * chance[:, :1])),
            np.append(0, np.cumsum(points)),
            (genes.most - genes.least == self.ploidy[:, None]).all(axis=1),
            witnesses,
        )

    def array(self, rates: Rates) -> Array:
        return Array(
            self.sample.snps.bits,
            packed(rates.usable),
            (self.sample.snps.typed >= parameters.ARRAY) & bool(rates.posing_rate.any()),
            rates.quality,
            rates.true_rate,
            rates.posing_rate,
            (float(rates.true_spread), parameters.POSING_SPREAD),
            parameters.ARRAY_LIMITS,
        )

    def _prior(self, rates: Rates, sizes: np.ndarray) -> Prior:
        facts, plants, strict = self.facts.copy(), max(len(self.plants), 1), self.settings.strict_years
        gaps = np.append(0 if strict else rates.gaps[AGAINST], rates.gaps[1:])
        usual = self.candidate_gaps @ rates.gaps
        # The oldest plants have few candidates. That makes them founders, not those few the likelier.
        typical = np.median(usual[usual > 0]) if usual.any() else 1.0
        facts["log_usual_gap"] = np.log(np.where(usual > 0, usual.clip(typical / 2), typical))
        facts["log_appeal"] = np.log(rates.appeal / max(rates.appeal[self.plants].sum(), 1))
        facts["quality"] = rates.quality
        share = np.append(rates.pool_share, np.full(MAX_POOLS - len(rates.pool_share), 1e-9))
        mating = 1 - rates.same_pool + rates.same_pool * np.diag(1 / share.clip(0.01))
        recorded_odds = rates.reliability / (1 - rates.reliability) * plants / 2
        with np.errstate(divide="ignore"):
            return Prior(
                facts,
                self.bans,
                float(rates.founders),
                (float(rates.crosses[0]), float(rates.crosses[1])),
                (float(rates.lost[0]), float(rates.lost[1])),
                float(rates.unlisted),
                (float(rates.favor), float(rates.favor * plants)),
                np.log((1 - rates.selfing) * rates.sampled),
                np.log(rates.selfing * np.array([[0, 0.5, 1], [1, 0.5, 0]]) @ rates.sampled),
                np.log(rates.origins / [1, 1, plants]),
                np.log(share),
                np.log(mating),
                np.log(self.ploidy_share),
                np.log(rates.ploidy_mating),
                np.log(sizes),
                self.gap_edges,
                np.log(gaps),
                0.0 if strict else float(rates.misdated),
                float(np.log(parameters.YOUNGER_RELATIVE)),
                parameters.MISFIT,
                float(np.log1p(recorded_odds)),
            )

    def chain(
        self, model: Model, rates: Rates, donors: int = 2, number: int = 0, messages: bool = False
    ) -> Chain:
        """With no edges yet."""
        chain = new_chain(model, self.ploidy, donors, [self.settings.seed, number], messages)
        set_pools(chain, rates)
        return chain


def sampled_parents(share: float) -> np.ndarray:
    """That none, one or both of two parents are sampled."""
    return np.array([(1 - share) ** 2, 2 * share * (1 - share), share**2]).clip(1e-6)


def set_pools(chain: Chain, rates: Rates) -> None:
    """A pool is a diploid node, each of whose copies has the pool's frequencies."""
    plants = len(rates.pools)
    chain.pedigree.nodes["pool"][:plants] = rates.pools[:, 0]
    for node in range(MAX_POOLS):
        pool = min(node, len(rates.pool_share) - 1)
        chain.ssr_beliefs[plants + node, :, :2] = rates.ssr_pools[pool, :, None]
        chain.snp_beliefs[plants + node, :3] = binomial(rates.snp_pools[pool], 2, 2)

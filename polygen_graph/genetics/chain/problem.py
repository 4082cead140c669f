"""A sample with its settings and decisions: from these and some rates come the model and its chains."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from ...linkage import Settings
from .. import parameters
from ..data.decisions import Constraints
from ..model import transmission
from ..model.emission import Typing
from ..model.exclusion import misfits_of
from ..model.facts import facts_of, recorded_cross_types, set_limits
from ..model.genes import Genes
from ..model.pedigree import LOST, MAX_POOLS, NONE, empty
from ..model.prior import AGAINST, Prior
from ..model.rates import Rates
from .state import Chain, Model, new_chain

_OTHER_PLOIDY = 0.1  # a lost parent of a second ploidy is weighed if it is so likely beside the first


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
        counts = np.bincount(self.ploidy[self.plants], minlength=genes.copies_held + 1).astype(float)
        # An odd ploidy may be all that is left of the even ones beside it.
        for odd in range(3, len(counts), 2):
            counts[[odd - 1, odd + 1]] += 0.01 * counts[odd] * (counts[[odd - 1, odd + 1]] == 0)
        self.ploidy_share = counts / max(counts.sum(), 1e-9)

    @cached_property
    def first_rates(self) -> Rates:
        """Where learning starts."""
        genes, settings, plants = self.genes, self.settings, len(self.sample)
        error = parameters.USUAL_ERROR if settings.error_rate is None else max(settings.error_rate, 1e-6)
        gaps = np.ones(len(self.gap_edges) + 1)
        gaps[AGAINST] = parameters.AGAINST_YEARS
        fertility = np.where(np.arange(len(self.ploidy_share)) % 2, parameters.ODD_FERTILITY, 1)
        fertility /= max(fertility @ self.ploidy_share, parameters.ODD_FERTILITY)
        sets = genes.snp_sets.shape
        return Rates(
            ssr_error=np.full(len(genes.nulls), error),
            typing=Typing(
                error=np.full(sets, error),
                usable=np.ones(sets, bool),
                bias=np.ones(sets),
                snp_loss=np.ones(sets),
                sample_loss=np.zeros(plants),
                noise=np.zeros(plants),
                blend=np.zeros(plants),
            ),
            quality=np.ones(plants),
            null=np.zeros(len(genes.nulls)),
            ssr_pools=genes.frequency[None],
            snp_pools=genes.snp_frequency[:1],
            subgenome=np.zeros(len(genes.marker)),
            double_reduction=settings.double_reduction or 0.0,
            unreduced=parameters.UNREDUCED if settings.unreduced is None else settings.unreduced,
            disomic_gametes=np.zeros((sets[0], 0, sets[1]), np.float32),
            inbreeding=np.zeros(plants),
            lost_inbreeding=0.0,
            backcrosses=parameters.RARE,
            share_spread=0.5 / np.sqrt(parameters.SEGMENTS / 4),
            power=1.0,
            segments=parameters.SEGMENTS,
            founders=parameters.FOUNDERS,
            crosses=(max(len(self.plants), 1) / 2, 0.2),
            lost=(max(len(self.plants), 1) / 2, 0.2),
            unlisted=parameters.UNLISTED,
            favor=0.5,
            appeal=np.ones(plants),
            sampled=sampled_parents(settings.sampled_share or parameters.SAMPLED_SHARE),
            selfing=0.0 if settings.selfing is False else parameters.RARE,
            origins=np.array([2, 1, 1]) / 4,
            pool_share=np.ones(1),
            pools=np.tile(np.array([0, NONE], np.int32), (plants, 1)),
            same_pool=0.5,
            ploidy_mating=np.outer(fertility, fertility),
            gaps=gaps,
            misdated=parameters.AGAINST_YEARS,
            reliability=parameters.RELIABILITY,
        )

    @cached_property
    def cross_types(self) -> np.ndarray:
        return recorded_cross_types(self.sample)

    def nodes(self, rates: Rates) -> np.ndarray:
        nodes = empty(self.ploidy).nodes
        nodes["inbreeding"][: len(self.ploidy)] = rates.inbreeding
        return nodes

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
        sizes = np.zeros((len(self.ploidy_share), transmission.largest_gamete(self.genes.copies_held) + 1))
        for ploidy in range(2, len(sizes)):
            sizes[ploidy] = transmission.gamete_sizes(ploidy, rates.unreduced)[: sizes.shape[1]]
        return sizes

    def model(self, rates: Rates, witnesses: int = 0) -> Model:
        genes = self.genes
        sizes = self.gamete_sizes(rates)
        gives = sizes * self.ploidy_share[:, None]
        likeliest = np.argsort(-gives.T, kind="stable")[:, :2]
        chance = np.take_along_axis(gives.T, likeliest, axis=1)
        points = np.append(genes.cells["points"], 0)[genes.cell].sum(axis=1)
        return Model(
            ssr=genes.ssr_markers(rates),
            snp=genes.snp_markers(rates),
            misfits=misfits_of(rates),
            prior=self._prior(rates, sizes),
            pools=rates.pools,
            lost_ploidy=np.ascontiguousarray(likeliest * (chance > _OTHER_PLOIDY * chance[:, :1])),
            message_start=np.append(0, np.cumsum(points)),
            witnesses=witnesses,
        )

    def _prior(self, rates: Rates, sizes: np.ndarray) -> Prior:
        facts, plants, strict = self.facts.copy(), max(len(self.plants), 1), self.settings.strict_years
        gaps = np.append(0 if strict else rates.gaps[AGAINST], rates.gaps[1:])
        usual = self.candidate_gaps @ rates.gaps
        # The oldest plants have few candidates. That makes them founders, not those few the likelier.
        typical = np.median(usual[usual > 0]) if usual.any() else 1.0
        facts["log_usual_gap"] = np.log(np.where(usual > 0, usual.clip(typical / 2), typical))
        facts["log_appeal"] = np.log(rates.appeal / max(rates.appeal[self.plants].sum(), 1))
        usual_error = max(rates.ssr_error.sum() / max(len(rates.null), 1), parameters.ERROR_RANGE[0])
        facts["quality"] = rates.quality + rates.typing.noise / usual_error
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
        set_rates(chain, rates)
        return chain


def sampled_parents(share: float) -> np.ndarray:
    """That none, one or both of two parents are sampled."""
    return np.array([(1 - share) ** 2, 2 * share * (1 - share), share**2]).clip(1e-6)


def set_rates(chain: Chain, rates: Rates) -> None:
    """A pool is a diploid node, each of whose copies has the pool's frequencies."""
    plants, nodes = len(rates.pools), chain.pedigree.nodes
    nodes["pool"][:plants] = rates.pools[:, 0]
    nodes["inbreeding"][:plants] = rates.inbreeding
    nodes["inbreeding"][nodes["kind"] == LOST] = rates.lost_inbreeding
    chain.exclusion.links[:] = NONE
    for node in range(MAX_POOLS):
        pool = min(node, len(rates.pool_share) - 1)
        chain.ssr_beliefs[plants + node, :, :2] = rates.ssr_pools[pool, :, None]
        chain.snp_beliefs[plants + node, :3] = transmission.binomial(rates.snp_pools[pool], 2)

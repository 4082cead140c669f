"""What relatedness cannot tell: which of two near relatives is the parent, and which the child."""

from __future__ import annotations

from functools import cache
from itertools import product
from math import log
from statistics import median

import numpy as np
from scipy.special import bdtrc

from ..analysis.resemblance import Alleles
from ..analysis.segments import Segments, log_odds_of_grandparent
from ..parameters import AGAINST_YEARS, USUAL_ERROR
from .draft import Pair, pair

_SECOND_DEGREE = (0.12, 0.42)  # the relatedness by markers that a grandparent may show
_MOST_RELATIVES = 24  # among which a child's grandparents are sought
_STRAY_EXCLUSIONS = 1.0  # that a true couple shows, beyond those of the usual typing errors
_LUCK = 0.7  # of the exclusions expected, since a false couple is the luckiest of many
_MOST_LOG_ODDS = 8.0  # of one clue: markers are linked, and some samples are poor
_LEAST_DOUBT = 0.02  # of which is the parent, and which the child
_LINKS_TO_LEARN = 100
_OLDEST = 0.1  # no plant is favoured more than by being among this share


class Clues:
    """Plants are numbered as in `alleles`. `years` has each one's earliest and latest, `gap` is the least.

    `links` has the scoring's chance of each child with the sampled parents that a draft may hold.
    """

    def __init__(
        self,
        alleles: Alleles,
        segments: Segments,
        relatedness: np.ndarray,
        years: np.ndarray,
        gap: int,
        links: dict[tuple[int, ...], float],
    ) -> None:
        self._relatedness, self._years, self._gap = relatedness, years.tolist(), gap
        self._dated = np.sort(years[np.isfinite(years[:, 0]), 0])
        self._near = (relatedness > _SECOND_DEGREE[0]) & (relatedness < _SECOND_DEGREE[1])
        self._alleles, self._links = alleles, links
        pairs = np.argwhere(np.triu(self._near, 1))
        crossovers = segments.crossovers(pairs)
        odds = log_odds_of_grandparent(
            crossovers, segments.usual_crossovers(np.arange(len(years)), relatedness)
        ).dropna()
        self._by_crossovers = dict(
            zip(
                map(tuple, pairs[odds.index].tolist()),
                odds.clip(-_MOST_LOG_ODDS / 2, _MOST_LOG_ODDS / 2),
                strict=True,
            )
        )
        self.log_odds, self.couples = cache(self._log_odds), cache(self._couples)
        self._over_half = cache(self._chance_over_half)
        self._by_exclusions = cache(
            lambda child, kin: float(self._exclusion_odds(child, np.array(kin))[0, -1])
        )
        self.log_odds_of_link = cache(self._log_odds_of_link)
        # How often typing errors and double reduction make an exclusion, as the likely links show.
        likely = [link for link, chance in links.items() if chance > 0.5][:_LINKS_TO_LEARN]
        counts = (self._exclusions(child, np.array(parents[:1]))[:, 0, 0] for child, *parents in likely)
        self._slips = median([seen / max(brink, 1) for seen, brink, _ in counts] or [USUAL_ERROR])

    def _log_odds_of_link(self, child: int, parents: tuple[int, ...]) -> float:
        """That a sampled plant has these sampled parents. Exclusions show a lone one to be a sib."""
        if (chance := self._links.get((child, *parents))) is None:
            return -np.inf
        excluded = min(self._by_exclusions(child, parents), 0) if len(parents) == 1 else 0
        return _MOST_LOG_ODDS + log(chance + _LEAST_DOUBT) + excluded

    def _log_odds(self, parents: tuple[int, ...], children: tuple[int, ...]) -> float:
        """That a lost plant with these sampled children has these sampled parents."""
        odds = sum(self._by_years(parent, children) for parent in parents)
        odds += sum(self._by_crossovers.get(pair(*each), 0.0) for each in product(parents, children))
        if len(parents) == 2:
            odds += sum(self._by_exclusions(child, parents) for child in children)
        return odds

    def _couples(self, child: int) -> list[Pair]:
        """The few pairs of its relatives that best account for one of its gametes."""
        near = np.flatnonzero(self._near[child])
        near = np.sort(near[np.argsort(-self._relatedness[child, near], kind="stable")[:_MOST_RELATIVES]])
        if len(near) < 2:
            return []
        odds = np.triu(self._exclusion_odds(child, near), 1)
        shared = self._relatedness[child, near]
        fit = np.add.outer(shared, shared) - self._relatedness[np.ix_(near, near)]
        best = np.argsort(-fit[odds > 0], kind="stable")[:3]
        return list(map(tuple, near[np.argwhere(odds > 0)[best]].tolist()))

    def _by_years(self, parent: int, children: tuple[int, ...]) -> float:
        """A grandparent is drawn from the plants that are old enough."""
        born, latest = (
            self._years[parent][0],
            min(self._years[child][1] for child in children) - 2 * self._gap,
        )
        if born == -np.inf or latest == np.inf:
            return 0.0
        if born > latest:
            return np.log(AGAINST_YEARS)
        return -np.log(max(np.searchsorted(self._dated, latest, "right") / len(self._dated), _OLDEST))

    def _exclusion_odds(self, child: int, relatives: np.ndarray) -> np.ndarray:
        """For each two: that they are the parents of one of its parents, rather than its kin by both."""
        seen, brink, by_luck = self._exclusions(child, relatives)
        by_error = _STRAY_EXCLUSIONS + self._slips * brink
        odds = _LUCK * by_luck - seen * np.log1p(_LUCK * by_luck / by_error)
        return odds.clip(-2 * _MOST_LOG_ODDS, _MOST_LOG_ODDS)

    def _exclusions(self, child: int, relatives: np.ndarray) -> np.ndarray:
        """(3, relatives, relatives). An allele that a parent's parents lack fills at most half of the child.

        Of the alleles that both lack: those that fill more, those at half, and how many would by luck.
        """
        alleles = self._alleles
        shares = alleles.shares(np.append(child, relatives), np.arange(len(alleles.marker)))
        shares = np.hstack([shares, 1 - shares[:, alleles.weight == 2]])
        own, lacking = shares[0], (shares[1:] == 0).astype(np.float32)
        weights = own > 0.5, own == 0.5, (own >= 0) * self._over_half(alleles.ploidy[child])
        return np.array([(lacking * weight) @ lacking.T for weight in weights])

    def _chance_over_half(self, ploidy: int) -> np.ndarray:
        """That each allele fills over half of a plant, if a grandparent on each side lacks it."""
        frequency = np.append(self._alleles.frequency, 1 - self._alleles.frequency[self._alleles.weight == 2])
        return bdtrc(ploidy // 2, ploidy, frequency / 2).astype(np.float32)

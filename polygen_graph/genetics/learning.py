"""Estimating the robust model's `Fit` from the collection itself, by EM over the hypotheses of a search."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from ..linkage import Settings
from . import robust
from .mistyping import USUAL_RATE, with_errors
from .model import Model
from .priors import (
    CASE,
    GAP_EDGES,
    LEAST_ERROR,
    SELFED,
    Cohorts,
    Fit,
    dated,
    gap_class,
    kind_priors,
    search_priors,
)
from .search import tally
from .search.blocks import Runner
from .search.weighing import Effort

_ERROR_RATES = np.geomspace(0.001, 0.5, 20)
_ERROR_CELLS = 200_000  # enough to estimate the error rates from
_PRIOR_CHILDREN = 10  # the weight of the usual values against the data
_EM_ROUNDS = 12
_USUAL_SHARES = np.array([0.3, 0.38, 0.3, 0.02])
_SMALL = 4000  # plants up to which further searches cost little
_REUSE_SHAPES = np.array([0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.5, 5, 10])


def learn(model: Model, runner: Runner) -> Fit:
    """Search and estimate in turn. A large, dated collection needs one search of the closest plants."""
    settings, cohorts = model.settings, Cohorts(model)
    size = int((~model.profiles.virtual & (model.observed.typed > 0)).sum())
    error = USUAL_RATE if settings.error_rate is None else max(settings.error_rate, LEAST_ERROR)
    fit = Fit(
        representative=model.representative[:size],
        error=np.full(len(model.profiles.markers), error),
        shares=_shares(np.zeros(tally.KINDS), settings),
        log_reuse=np.zeros(size),
        log_gap=np.zeros(len(GAP_EDGES)),
        adjusted=np.empty((0, 2), int),
        adjustment=np.empty(0),
    )
    undated = len(model.real) > 0 and (dated(model)[model.real] < 0).mean() > 0.1
    weak = len(model.profiles.markers) < 15
    rounds = 3 if undated or len(model.real) <= _SMALL else 1
    for number in range(rounds):
        budget = robust.effort(model).budget * (weak and (number > 0 or rounds == 1))
        effort = Effort(
            robust.CLOSEST // (1 if weak or undated else 2), robust.SEARCH_FLOOR, budget, keep_closest=undated
        )
        limits = (search_priors(model, fit, cohorts, {}), model.rules(decided=False), effort)
        hypotheses = robust.search(
            model, limits, model.real, runner, f"Learning, round {number + 1} of {rounds}"
        )
        fit, posterior = _Estimator(model, cohorts, hypotheses, fit).converge()
        if settings.error_rate is None:
            fit = replace(fit, error=_error_rates(model, *hypotheses.links(posterior), fit.error))
    return fit


def _shares(counts: np.ndarray, settings: Settings) -> np.ndarray:
    """From the expected number of children of each kind."""
    shares = np.bincount(CASE, counts) + _PRIOR_CHILDREN * _USUAL_SHARES
    shares[SELFED] *= settings.selfing
    if settings.sampled_share is not None:
        sampled, parents = min(settings.sampled_share, 0.999), [0, 1, 2, 2]
        wanted = np.array([(1 - sampled) ** 2, 2 * sampled * (1 - sampled), sampled**2])
        shares *= (wanted / np.bincount(parents, shares))[parents]
    return shares / shares.sum()


class _Estimator:
    """Weighs one search's hypotheses under new priors. An *edge* is a child and a plant that they name."""

    def __init__(self, model: Model, cohorts: Cohorts, hypotheses: robust.Hypotheses, fit: Fit) -> None:
        self.model, self.cohorts, self.hypotheses, self.fit = model, cohorts, hypotheses, fit
        self.size = size = len(model.profiles)
        named = hypotheses.plants >= 0
        named[hypotheses.kind == tally.SELFING, 1] = False
        keys, which = np.unique(
            (hypotheses.child[:, None] * size + hypotheses.plants)[named], return_inverse=True
        )
        self.child, self.plant = np.divmod(keys, size)
        self.edge = np.full(named.shape, len(keys))  # one past the end: no plant
        self.edge[named] = which
        self.parent_edge = np.where(
            np.arange(2) < robust.PARENTS[hypotheses.kind][:, None], self.edge, len(keys)
        )
        self.reverse = _find(keys, self.plant * size + self.child)
        self.gap = gap_class(dated(model)[self.plant], dated(model)[self.child])
        self.row = np.searchsorted(hypotheses.children, hypotheses.child)
        self.has_candidates = np.bincount(self.child, minlength=size)[hypotheses.children] > 0

        adjustment = np.append(fit.adjustment, 0)[_find(fit.adjusted @ [size, 1], keys)]
        self.log_likelihood = hypotheses.log_posterior - self._log_prior(fit, adjustment)
        self.unlisted = hypotheses.unlisted / kind_priors(fit.shares).clip(1e-300)
        self.log_direction = np.zeros(len(keys))

    def _log_prior(self, fit: Fit, adjustment: np.ndarray) -> np.ndarray:
        edges = fit.log_reuse[self.plant] + np.append(fit.log_gap, 0)[self.gap] + adjustment
        edges = np.append(edges + self.cohorts.log_child(fit)[self.child], 0)
        kinds = np.log(kind_priors(fit.shares).clip(1e-300))
        return kinds[self.hypotheses.kind] + edges[self.edge[:, 0]] + edges[self.edge[:, 1]]

    def converge(self) -> tuple[Fit, np.ndarray]:
        """The new fit, and the posterior of each hypothesis under it."""
        fit, own_vote = self.fit, np.zeros(len(self.child))
        for number in range(_EM_ROUNDS):
            log_score = self.log_likelihood + self._log_prior(fit, own_vote + self.log_direction)
            score, unlisted = np.exp(log_score.clip(-700, 700)), self.unlisted * kind_priors(fit.shares)
            total = np.bincount(self.row, score, len(unlisted)) + unlisted.sum(axis=1)
            posterior = score / total[self.row]
            self._pass_direction(posterior, damping=0.5 * (number > 0))
            if number == 0 and (self.reverse >= 0).any():
                continue  # parents and offspring have not been told apart yet
            counts = np.bincount(self.hypotheses.kind, posterior * self.has_candidates[self.row], tally.KINDS)
            counts = counts + (unlisted / total[:, None])[self.has_candidates].sum(axis=0)
            fit, own_vote = self._usage(fit, self._by_edge(self.parent_edge, posterior))
            fit = replace(fit, shares=_shares(counts, self.model.settings))
        adjustment = own_vote + self.log_direction
        matters = np.abs(adjustment) > 0.01
        adjusted = np.column_stack([self.child, self.plant])[matters]
        return replace(fit, adjusted=adjusted, adjustment=adjustment[matters]), posterior

    def _by_edge(self, edge: np.ndarray, posterior: np.ndarray) -> np.ndarray:
        one, other = (np.bincount(side, posterior, len(self.child) + 1)[:-1] for side in edge.T)
        return one + other

    def _pass_direction(self, posterior: np.ndarray, damping: float) -> None:
        """Two undated plants cannot each explain the other: belief propagation on that constraint."""
        mutual = self.reverse >= 0
        if mutual.any():
            using = self._by_edge(self.edge, posterior).clip(1e-300, 1)
            # 1 - using loses all precision for a sure link, so the child's other hypotheses are summed.
            log_odds = np.log(using) - np.log(self._not_using(posterior, using)) - self.log_direction
            message = -np.logaddexp(0, log_odds[self.reverse[mutual]])
            self.log_direction[mutual] = damping * self.log_direction[mutual] + (1 - damping) * message

    def _not_using(self, posterior: np.ndarray, using: np.ndarray) -> np.ndarray:
        rest = 1 - using
        sure = np.flatnonzero(using > 0.999)
        # A child has two sure edges at the most, and they are neighbours.
        for part in (sure[::2], sure[1::2]):
            edge_of = np.full(self.size, -1)
            edge_of[self.child[part]] = part
            mine = edge_of[self.hypotheses.child]
            without = (self.edge[:, 0] != mine) & (self.edge[:, 1] != mine)
            rest[part] = np.bincount(self.hypotheses.child, posterior * without, self.size)[self.child[part]]
        return rest.clip(1e-300)

    def _usage(self, fit: Fit, weight: np.ndarray) -> tuple[Fit, np.ndarray]:
        """How breeders chose parents, from the edges' weights W; and each edge's own vote, negated."""
        cohorts, real = self.cohorts, self.model.real
        demand = np.bincount(self.child, weight, self.size) * np.exp(cohorts.log_child(fit))
        demand = np.bincount(cohorts.of_child, demand, len(cohorts.gap))
        affinity = cohorts.affinity(fit.log_gap)
        expected = demand[:, None] * affinity * cohorts.supply(fit.log_reuse)
        expected = np.bincount(cohorts.gap.ravel(), expected.ravel(), len(GAP_EDGES) + 1)[:-1]
        observed = np.bincount(self.gap, weight, len(GAP_EDGES) + 1)[:-1]
        log_gap = np.log(
            (observed + _PRIOR_CHILDREN / 2) / (expected / np.exp(fit.log_gap) + _PRIOR_CHILDREN / 2)
        )

        # Gamma-Poisson: a plant's offspring against those that its years and ploidy would bring it.
        offspring = np.bincount(self.plant, weight, self.size)[real]
        exposure = (demand @ cohorts.affinity(log_gap))[cohorts.of_parent[real]]
        exposure *= (offspring.sum() + 1e-9) / (exposure.sum() + 1e-9)
        ploidy = self.model.profiles.ploidy[real]
        fertility = (np.bincount(ploidy, offspring) + _PRIOR_CHILDREN) / (
            np.bincount(ploidy, exposure) + _PRIOR_CHILDREN
        )
        shape = _reuse_shape(offspring, exposure * fertility[ploidy])
        log_reuse, votes = np.zeros(len(fit.log_reuse)), np.zeros(self.size)
        log_reuse[real] = np.log((shape + offspring) / (shape / fertility[ploidy] + exposure))
        votes[real] = shape + offspring
        return replace(fit, log_reuse=log_reuse, log_gap=log_gap), np.log1p(-weight / votes[self.plant])


def _find(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Positions in sorted keys; -1 where absent."""
    at = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[at] == wanted, at, -1)


def _reuse_shape(offspring: np.ndarray, mean: np.ndarray) -> float:
    """The negative binomial's shape, small when a few favorites have most of the offspring."""
    sample = slice(None, None, 1 + len(mean) // 5000)
    offspring, mean, shape = offspring[sample], mean[sample], _REUSE_SHAPES[:, None]
    support = (
        gammaln(offspring + shape)
        - gammaln(shape)
        + shape * np.log(shape)
        - (offspring + shape) * np.log(shape + mean)
    )
    return float(_REUSE_SHAPES[np.argmax(support.sum(axis=1) - np.log(_REUSE_SHAPES) ** 2)])


def _error_rates(model: Model, links: np.ndarray, nu: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Each marker's share of wrong cells in the likely links, drawn towards that of all markers."""
    # A lone parent that mismatches may be a relative instead, so pairs alone count where there are enough.
    enough_pairs = nu[links[:, 2] >= 0].sum() >= 2 * _PRIOR_CHILDREN
    likely = np.flatnonzero((nu > 0.05) & (links[:, 2 if enough_pairs else 1] >= 0))
    likely = likely[:: 1 + len(likely) * len(error) // _ERROR_CELLS]
    links, nu = links[likely], nu[likely]
    evidence = model.evidence(links, error)
    support = np.stack(
        [nu @ np.log(with_errors(evidence.terms, evidence.suspicions, rate)) for rate in _ERROR_RATES]
    )
    overall = _mean_rate(support.sum(axis=1, keepdims=True), USUAL_RATE)
    return _mean_rate(support, float(overall[0]))


def _mean_rate(support: np.ndarray, usual: float) -> np.ndarray:
    """The posterior mean over `_ERROR_RATES`, under a narrow prior that lets a bad marker stand out."""
    distance = np.log(_ERROR_RATES / usual)[:, None]
    log_posterior = support - 2.5 * np.log1p((distance / 0.8) ** 2)
    posterior = np.exp(log_posterior - log_posterior.max(axis=0))
    return np.exp(np.log(_ERROR_RATES) @ posterior / posterior.sum(axis=0))

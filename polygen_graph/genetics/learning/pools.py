"""Gene pools: the founders' allele frequencies, in as many groups as predict founders that were held out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from .. import parameters
from ..chain.problem import Problem
from ..chain.state import Chain
from ..model.pedigree import FOUNDER, LOST, NONE, POOL
from ..model.rates import Rates
from ..search.shortlists import allele_shares

_LADDER = (2, 3, 4, 6, 8, 11, 15)
_MOST_ROWS = 2000
_GAIN, _ERRORS = 0.1, 2.5  # more pools must add so many log units for each founder, and standard errors
_SECOND_POOL = 10.0  # log units: a plant this near to a second pool may have a parent from it


def _both_alleles(problem: Problem, shares: np.ndarray) -> np.ndarray:
    """With a column for each SNP's first allele too."""
    return np.hstack([shares, 1 - shares[:, len(problem.genes.marker) :]])


def _typed(problem: Problem, plants: np.ndarray) -> np.ndarray:
    genes = problem.genes
    snps = genes.snp_typed[plants, 0]
    return np.hstack([(genes.cell[plants] != NONE)[:, genes.marker], snps, snps])


def _founders_copies(problem: Problem, rates: Rates, chain: Chain, random: np.random.Generator) -> np.ndarray:
    """(founders, alleles): the copies seen of each. A plant's two lost parents make one row."""
    nodes, parents = chain.pedigree.nodes, chain.pedigree.edges["parent"]
    sampled = problem.plants[nodes["kind"][parents[2 * problem.plants]] == POOL]
    lost = np.flatnonzero((nodes["kind"] == LOST) & (nodes["children"] > 0) & (nodes["origin"] == FOUNDER))
    founders, witness = (
        np.concatenate([sampled, lost]),
        np.concatenate([sampled, nodes["first_edge"][lost] // 2]),
    )
    kept = np.isin(witness, random.permutation(np.unique(witness))[:_MOST_ROWS])
    founders, witness = founders[kept], witness[kept]
    unseen = np.where(nodes["kind"][founders] == LOST, 0.5 ** nodes["children"][founders].clip(max=30), 0)[
        :, None
    ]
    own_pool = np.hstack([rates.ssr_pools, rates.snp_pools])[
        nodes["pool"][founders].clip(max=len(rates.pool_share) - 1)
    ]
    shares = _both_alleles(problem, allele_shares(chain, founders)) - unseen * _both_alleles(
        problem, own_pool
    )
    copies = shares.clip(0) * nodes["ploidy"][founders, None] * _typed(problem, witness)
    rows = np.zeros((len(distinct := np.unique(witness)), copies.shape[1]))
    np.add.at(rows, np.searchsorted(distinct, witness), copies)
    return rows


class _Mixture:
    def __init__(self, problem: Problem, rates: Rates) -> None:
        genes = self.genes = problem.genes
        self.ssr, self.snps = len(genes.marker), genes.snp_sets.shape[1]
        usual = np.append(genes.with_null(genes.frequency, rates.null), genes.snp_frequency[0])
        self.usual = _both_alleles(problem, usual[None])[0]
        self.power = np.repeat([1, rates.power], [self.ssr, 2 * self.snps])

    def frequencies(self, copies: np.ndarray, member: np.ndarray) -> np.ndarray:
        # Rounded, so that the order of a matrix product's sums cannot change a chain.
        counts = (member.T @ copies).astype(np.float32) + parameters.PRIOR_WEIGHT * self.usual
        second, first = np.split(counts[:, self.ssr :], 2, axis=1)
        return np.hstack(
            [
                self.genes.normalised(counts[:, : self.ssr]),
                second / (first + second),
                first / (first + second),
            ]
        )

    def log_joint(self, copies: np.ndarray, frequencies: np.ndarray, share: np.ndarray) -> np.ndarray:
        return (copies @ (self.power * np.log(frequencies.clip(1e-6))).T).astype(np.float32) + np.log(share)

    def fit(self, copies: np.ndarray, member: np.ndarray, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies and shares, by EM. Pools of under three founders are dropped."""
        for _ in range(rounds + 1):
            member = member[:, (member.sum(axis=0) >= 3) | (member.sum(axis=0) == member.sum(axis=0).max())]
            frequencies, share = (
                self.frequencies(copies, member),
                (member.sum(axis=0) + 1) / (member.sum() + member.shape[1]),
            )
            member = _posterior(self.log_joint(copies, frequencies, share))
        return frequencies, share

    def start(self, copies: np.ndarray, pools: int, random: np.random.Generator) -> np.ndarray:
        """Members by Ward's clustering of the leading principal components."""
        from scipy.cluster.hierarchy import fcluster, ward

        expected = self.usual * copies.sum(axis=1, keepdims=True) / self.usual.sum()
        scaled = (copies - expected) / np.sqrt(self.usual + 0.02)
        scaled -= scaled.mean(axis=0)
        axes = random.normal(size=(scaled.shape[1], min(pools + 2, scaled.shape[1])))
        for _ in range(6):
            axes = np.linalg.qr(scaled.T @ (scaled @ axes))[0]
        return np.eye(pools)[fcluster(ward((scaled @ axes).round(3)), pools, "maxclust") - 1]


def _posterior(log_joint: np.ndarray) -> np.ndarray:
    chance = np.exp(log_joint - log_joint.max(axis=1, keepdims=True))
    return chance / chance.sum(axis=1, keepdims=True)


def _best_start(mixture: _Mixture, copies: np.ndarray, random: np.random.Generator) -> np.ndarray:
    order = random.permutation(len(copies))
    learnt, held_out = copies[order[len(order) // 3 :][:800]], copies[order[: len(order) // 3]]

    def tried(member: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = mixture.fit(learnt, member, 12)
        score = logsumexp(mixture.log_joint(held_out, *found), axis=1)
        return score, _posterior(mixture.log_joint(copies, *found))

    if len(held_out) < 10:
        return np.ones((len(copies), 1))
    (best, member), failures = tried(np.ones((len(learnt), 1))), 0
    for pools in _LADDER:
        score, other = tried(mixture.start(learnt, pools, random))
        gain = np.mean(score - best) - _ERRORS * np.std(score - best) / np.sqrt(len(held_out))
        best, member, failures = (score, other, 0) if gain > _GAIN else (best, member, failures + 1)
        if failures == 2:
            break
    return member


def learn_pools(
    problem: Problem, rates: Rates, chain: Chain, random: np.random.Generator, anew: bool
) -> Rates:
    """The pools' frequencies and each plant's pools. Their number is chosen `anew`, or else stays."""
    genes, mixture = problem.genes, _Mixture(problem, rates)
    copies = _founders_copies(problem, rates, chain, random)
    if not len(copies):
        return rates
    if anew:
        member = _best_start(mixture, copies, random)
    else:
        known = _both_alleles(problem, np.hstack([rates.ssr_pools, rates.snp_pools]))
        member = _posterior(mixture.log_joint(copies, known, rates.pool_share))
    frequencies, share = mixture.fit(copies, member, 3)
    pools = problem.first_rates.pools.copy()
    for plants in np.array_split(problem.plants, 1 + len(problem.plants) // 4000) if len(share) > 1 else ():
        own = (
            _both_alleles(problem, allele_shares(chain, plants))
            * problem.ploidy[plants, None]
            * _typed(problem, plants)
        )
        log_joint = mixture.log_joint(own, frequencies, share)
        best = np.argsort(-log_joint, axis=1, kind="stable")[:, :2]
        pools[plants] = np.where(
            np.take_along_axis(log_joint, best, 1) > log_joint.max(axis=1, keepdims=True) - _SECOND_POOL,
            best,
            NONE,
        )
    ssr = frequencies[:, : mixture.ssr]
    if rates.subgenome.any() and len(share) == len(rates.pool_share) == 1:  # the subgenomes' are more exact
        ssr = rates.ssr_pools
    return replace(
        rates,
        ssr_pools=genes.with_null(ssr, (ssr[:, genes.nulls] + rates.null) / 2 * (rates.null > 0)),
        snp_pools=frequencies[:, mixture.ssr : mixture.ssr + mixture.snps],
        pool_share=share,
        pools=pools,
    )

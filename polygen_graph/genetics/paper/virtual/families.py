"""Groups of children that share one absent parent, and that parent's genotype.

A family's Bayes factor sets "one parent, of any genotype" against "a stranger each", marker by marker.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import lgamma, log

import numpy as np
from scipy.special import logsumexp

from ....population import MAX_LISTED_PLOIDY, MIN_PLOIDY, cell_text
from ... import meiosis
from ...data.dosages import orderings
from ..model import Paper
from .wants import Alphabet, Wants

_MARGIN = log(20)
_POOL = 80  # openings weighed exactly at each step, besides the members
_STEPS, _TRIAL_STEPS = 20, 3
_PATIENCE = 200  # seeds in a row that may fail
_RELATIVES = 3  # children of a close relative of the parent, for each child of its own
_INDEPENDENT_MARKERS = 300  # more are linked, and count as so many


@dataclass(frozen=True)
class Family:
    children: np.ndarray
    ploidy: int
    cells: list[str]  # the likeliest genotype


@dataclass(frozen=True)
class _Weighing:
    """Of some members, and of each opening in a pool, itself left out where it is a member."""

    log_bayes_factor: float
    ploidy_chance: dict[int, float]
    posterior: dict[int, np.ndarray]  # by ploidy: (markers, genotypes)
    letters: np.ndarray  # (markers, letters - 1): the allele behind each
    log_gain: np.ndarray
    log_gain_as_kin: np.ndarray


class Families:
    def __init__(self, model: Paper, wants: Wants, log_prior: np.ndarray, doubt: np.ndarray) -> None:
        """`log_prior`, by opening: that it is truly open. `doubt`, by marker: that its gamete was misread."""
        self.model, self.wants, self.log_prior, self.doubt = model, wants, log_prior, doubt
        self.child, self.size = wants.openings[:, 0], wants.openings[:, 2]
        self.markers, self.power = len(doubt), min(1.0, _INDEPENDENT_MARKERS / len(doubt))
        self.room = np.full(len(model.profiles), 2)  # absent parents that each child may still be given
        self.needs_room = np.where(wants.openings[:, 1] >= 0, 2, 1)
        self.count = max(2, len(np.unique(self.child)))

        counts = np.diff(model.profiles.first_allele)
        self.frequency = np.zeros((self.markers, counts.max()))
        self.frequency[np.arange(counts.max()) < counts[:, None] - 1] = np.delete(
            model.gametes.frequency, model.profiles.first_allele[1:] - 1
        )
        largest = wants.alleles.shape[1]
        self.alphabet = Alphabet(min(counts.max(), 5 + 2 * min(largest, 2)), largest)
        ploidies = np.bincount(model.profiles.ploidy[model.real], minlength=MAX_LISTED_PLOIDY + 1) + 0.2
        sizes = {x: meiosis.gamete_sizes(x) for x in range(MIN_PLOIDY, MAX_LISTED_PLOIDY + 1)}
        possible = [x for x in sizes if np.isin(np.flatnonzero(sizes[x]), self.size).all()]
        self.ploidy_prior = {x: ploidies[x] / ploidies[possible].sum() for x in possible}
        usual_sizes = sum(sizes[x] * share for x, share in self.ploidy_prior.items())
        self.size_odds = {x: sizes[x] / np.maximum(usual_sizes, 1e-9) for x in possible}

        # Each entry's chance of being the gamete given, and from it each opening's excess of each allele.
        entries, place = wants.entries(np.arange(len(self.child)))
        cell = place * self.markers + wants.marker[entries]
        self.chance = wants.likelihood * wants.background
        self.chance /= np.bincount(cell, self.chance).clip(1e-300)[cell]
        self.copies = np.zeros((len(self.child), *self.frequency.shape), np.float32)
        for allele in wants.alleles.T:
            np.add.at(self.copies, (place, wants.marker, allele), self.chance * (allele >= 0))
        excess = self.copies - self.copies.sum(axis=2, keepdims=True) * self.frequency
        excess *= np.sqrt(np.log1p(1 / self.frequency.clip(0.01)) / self.size[:, None, None])
        self.excess = np.ascontiguousarray(excess[:, self.frequency > 0], np.float32)

    def __iter__(self) -> Iterator[Family]:
        """Families, roughly the clearest first. No child is given more parents than it lacks."""
        failures, taken = 0, np.zeros(len(self.child), bool)
        earlier: list[set[int]] = []
        for seed in self._seeds():
            if taken[seed] or self.room[self.child[seed]] < self.needs_room[seed]:
                continue
            members = self._grow(seed)
            family = self._judge(members)
            children = set(self.child[members].tolist())
            # Full siblings share both parents, but cannot tell which alleles go together in the second.
            if family is None or any(2 * len(children & other) > len(children) for other in earlier):
                if (failures := failures + 1) == _PATIENCE:
                    return
                continue
            failures, taken[members] = 0, True
            self.room[self.child[members]] -= self.needs_room[members]
            earlier.append(children)
            yield family

    def _seeds(self) -> np.ndarray:
        """Openings by the excess alleles that they share with their three nearest."""
        strength = np.zeros(len(self.child))
        if len(strength) < 2:
            return np.empty(0, int)
        for start in range(0, len(strength), 512):
            shared = self.excess[start : start + 512] @ self.excess.T
            shared[self.child[start : start + 512, None] == self.child] = 0
            rows = np.arange(len(shared))
            for _ in range(3):
                nearest = shared.argmax(axis=1)
                strength[start + rows] += shared[rows, nearest]
                shared[rows, nearest] = 0
        return np.argsort(-strength - self.log_prior, kind="stable")

    def _grow(self, seed: int) -> np.ndarray:
        """Add the openings that fit and drop those that do not. The first few join on trial."""
        members, open_ = np.array([seed]), self.room[self.child] >= self.needs_room
        for step in range(_STEPS):
            shared = np.where(
                open_ & ~np.isin(self.child, self.child[members]),
                self.excess @ self.excess[members].sum(axis=0),
                -np.inf,
            )
            nearest = np.argpartition(-shared, min(_POOL, len(shared) - 1))[:_POOL]
            pool = np.concatenate([members, np.sort(nearest[shared[nearest] > -np.inf])])
            weighing = self._weigh(members, pool)
            odds, inside = self._log_odds(weighing, pool, len(members)), len(members)
            joining = inside + np.argsort(-odds[inside:], kind="stable")
            joining = joining[np.sort(np.unique(self.child[pool[joining]], return_index=True)[1])]
            if (odds[joining] > 0).any():
                members = np.append(members, pool[joining[odds[joining] > 0][: max(1, inside // 2)]])
            elif step < _TRIAL_STEPS and len(joining) and odds[joining[0]] > -4:
                members = np.append(members, pool[joining[0]])
            elif inside > 1 and odds[:inside].min() < 0:
                members = np.delete(members, odds[:inside].argmin())
            else:
                return members
        return members

    def _log_odds(self, weighing: _Weighing, pool: np.ndarray, members: int) -> np.ndarray:
        """That each opening belongs to the family, not to a stranger or to a relative of its parent."""
        others = np.maximum(members - (np.arange(len(pool)) < members), 1)
        rival = np.logaddexp(np.log(self.count / others), np.log(_RELATIVES) + weighing.log_gain_as_kin)
        return weighing.log_gain + self.log_prior[pool] - rival

    def _weigh(self, members: np.ndarray, pool: np.ndarray) -> _Weighing:
        """The pool starts with the members."""
        alphabet, inside = self.alphabet, len(members)
        support = np.where(self.frequency > 0, self.copies[members].sum(axis=0) + 0.1 * self.frequency, -1)
        letters = np.argsort(-support, axis=1, kind="stable")[:, : alphabet.letters - 1]
        shares = np.take_along_axis(self.frequency, letters, axis=1)
        shares = np.column_stack([shares, (1 - shares.sum(axis=1)).clip(1e-9)])
        likelihood = self._in_letters(pool, letters, shares)

        log_factors, posteriors, gains = [], {}, []
        for ploidy, prior in self.ploidy_prior.items():
            odds = self.size_odds[ploidy][self.size[pool]]
            if not odds[:inside].all():
                continue
            genotypes = alphabet.genotypes(ploidy)
            sizes = np.flatnonzero(self.size_odds[ploidy]).tolist()
            table = np.sum([alphabet.segregation(ploidy, size) for size in sizes], axis=0)
            own = likelihood[:inside] @ table
            log_joint = np.log(own).sum(axis=0) + np.log(
                (orderings(genotypes) * shares[:, genotypes].prod(axis=2)).clip(1e-300)
            )
            top = log_joint.max(axis=1, keepdims=True)
            posterior = np.exp(log_joint - top)
            total = posterior.sum(axis=1, keepdims=True)
            posteriors[ploidy] = posterior = posterior / total
            ratio = np.einsum("omg,mg->om", likelihood, posterior @ table.T).clip(1e-12)
            ratio[:inside] = 1 / (posterior / own).sum(axis=2)
            log_factors.append(
                log(prior) + np.log(odds[:inside]).sum() + self.power * (top + np.log(total)).sum()
            )
            gains.append(
                self.power * np.log([ratio, (1 + ratio) / 2]).sum(axis=2) + np.log(odds.clip(1e-300))
            )
        if not log_factors:
            return _Weighing(-np.inf, {}, {}, letters, np.full(len(pool), -np.inf), np.zeros(len(pool)))
        log_factor = float(logsumexp(log_factors))
        log_chance = np.array(log_factors) - log_factor
        gain, as_kin = np.logaddexp.reduce(np.array(gains) + log_chance[:, None, None])
        return _Weighing(
            log_factor,
            dict(zip(posteriors, np.exp(log_chance), strict=True)),
            posteriors,
            letters,
            gain,
            as_kin,
        )

    def _in_letters(self, pool: np.ndarray, letters: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """(openings, markers, gametes): the likelihood over a stranger's gamete's; 0 for other sizes."""
        wants, gametes = self.wants, self.alphabet.gametes
        letter_of = np.full((self.markers, self.frequency.shape[1] + 1), letters.shape[1])
        np.put_along_axis(letter_of, letters, np.arange(letters.shape[1]), axis=1)
        letter_of[:, :-1][self.frequency == 0] = letters.shape[1]  # the null allele is never named
        letter_of[:, -1] = -1
        entries, place = wants.entries(pool)
        marker = wants.marker[entries]
        gamete = self.alphabet.number(letter_of[marker[:, None], wants.alleles[entries]])
        cell, shape = place * self.markers + marker, (len(pool), self.markers, len(gametes))
        chance = np.bincount(cell * len(gametes) + gamete, self.chance[entries], np.prod(shape)).reshape(
            shape
        )
        background = orderings(gametes) * np.column_stack([shares, np.ones(self.markers)])[:, gametes].prod(
            axis=2
        )
        trust = (np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape[:2]) > 0) * (1 - self.doubt)
        right_size = (gametes >= 0).sum(axis=1) == self.size[pool, None, None]
        return (chance / background.clip(1e-300) * trust[:, :, None] + (1 - trust)[:, :, None]) * right_size

    def _judge(self, members: np.ndarray) -> Family | None:
        """Accepted when the Bayes factor beats, by the margin, the number of ways to pick such a group."""
        while len(members) > 1:
            weighing = self._weigh(members, members)
            odds = self._log_odds(weighing, members, len(members))
            if odds.min() >= 0:
                ways = (
                    lgamma(self.count + 1) - lgamma(len(members) + 1) - lgamma(self.count - len(members) + 1)
                )
                evidence = weighing.log_bayes_factor + self.log_prior[members].sum()
                return self._rebuild(members, weighing) if evidence >= ways + _MARGIN else None
            members = np.delete(members, odds.argmin())
        return None

    def _rebuild(self, members: np.ndarray, weighing: _Weighing) -> Family:
        ploidy = max(weighing.ploidy_chance, key=weighing.ploidy_chance.__getitem__)
        genotypes, posterior = self.alphabet.genotypes(ploidy), weighing.posterior[ploidy]
        named = self.alphabet.letters - 1
        copies = (genotypes[:, :, None] == np.arange(named)).sum(axis=1)
        at_least = np.einsum("mg,glc->mlc", posterior, copies[:, :, None] > np.arange(ploidy))
        cells = [""] * self.markers
        for marker in np.flatnonzero(self.copies[members].any(axis=(0, 2))):
            names = self.model.profiles.alleles[marker]
            # The likeliest copies, rather than the likeliest whole, get the most alleles right.
            chances = np.where(weighing.letters[marker, :, None] < len(names), at_least[marker], -1).ravel()
            picks = np.argsort(-chances, kind="stable")[:ploidy]
            alleles = [names[allele] for allele in weighing.letters[marker, picks // ploidy]]
            cells[marker] = cell_text(alleles)
        return Family(np.sort(self.child[members]), ploidy, cells)

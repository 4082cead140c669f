"""Lost parents that the same children share in most of the sampled pedigrees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import gammaln

from ..chain import evidence
from ..data.profiles import PLOIDIES, groups
from ..inference.robust import Robust
from ..model.pedigree import NONE
from .family import Family
from .genotypes import Rebuilt

_MARGIN = np.log(20)
_YEARS_BACK = 30
_PARENT_WITH_PARENT = 0.1  # that a parent passes for a child though its own parent accounts for half of it
_FEWEST_FOR_GENOTYPE = 5  # children, for their parent's genotype to hold without any one of them
_MOST_SUSPECTS = 60  # children that are tried as its parents


def families(model: Robust, sampled_parents: np.ndarray) -> list[Family]:
    """Those whose evidence clearly beats the number of ways to pick their children."""
    room = (sampled_parents == NONE).sum(axis=1)
    lacking = max((room[model.real] > 0).sum(), 2)
    proposed = list(_half_sibs(model, sampled_parents))
    if not proposed:
        return []
    rebuilt, found = Rebuilt(model, proposed, sampled_parents), []
    for family, heard, factor in zip(
        proposed, rebuilt.witnesses.clip(max=lacking), rebuilt.log_factors(), strict=True
    ):
        ways = gammaln(lacking + 1) - gammaln(heard + 1) - gammaln(lacking - heard + 1)
        if heard > 1 and factor >= _MARGIN + ways:
            found.append(replace(family, log_bayes_factor=float(factor)))
            room[family.children] -= 1
    return found + list(_second_parents(model, found, room * (sampled_parents[:, 0] == NONE)))


def _half_sibs(model: Robust, sampled_parents: np.ndarray) -> Iterator[Family]:
    table, room = model.fit.half_sibs, (sampled_parents == NONE).sum(axis=1)
    for rows in groups(table[:, 0]):
        children = table[rows, 1].astype(int)
        chances = table[rows, 2] * _rather_child(model, children, sampled_parents)
        family = Family(children, chances, model.fit.lost_ploidy[int(table[rows[0], 0])])
        older = _oldest_are_parents(model, children, room[children] == 2)
        family = family.only((room[children] > 0) & (chances > 0.5) & ~older)
        if family.chances.sum() >= 1.5:
            room[family.children] -= 1
            yield family


def _second_parents(model: Robust, found: list[Family], room: np.ndarray) -> Iterator[Family]:
    """Of full sibs who have only one so far. It has their ploidy, unless the first has another."""
    first, table = {child: each for each in found for child in each.children.tolist()}, model.fit.full_sibs
    for rows in groups(table[:, 0]):
        children = table[rows, 1].astype(int)
        kept = (room[children] == 1) & (table[rows, 2] > 0.5)
        if kept.sum() > 1 and 2 * kept.sum() > len(kept):
            children, other = children[kept], first[children[kept][0]]
            room[children] -= 1
            ploidy = np.clip(
                2 * int(np.median(model.profiles.ploidy[children])) - other.ploidy.argmax(), 2, PLOIDIES - 1
            )
            chance = other.ploidy.max() * (np.arange(PLOIDIES) == ploidy)
            share = min(len(children) / len(other.children), 1)
            yield Family(children, table[rows[kept], 2], chance, None, other.log_bayes_factor * share)


def _rather_child(model: Robust, members: np.ndarray, sampled_parents: np.ndarray) -> np.ndarray:
    """The chance that each is the lost plant's child, and not its parent, by how many crosses each is in.

    It is in doubt only for a member that has offspring, but no sampled parent, no full sib and no year.
    """
    table = model.fit.full_sibs
    cross = np.arange(len(sampled_parents)) + len(table)
    cross[table[:, 1].astype(int)] = table[:, 0]
    own = len(np.unique(cross[members]))
    crosses = np.unique(sampled_parents, axis=0)
    theirs = (crosses[:, :, None] == members).any(axis=1).sum(axis=0)
    doubtful = (sampled_parents[members, 0] == NONE) & (cross[members] >= len(table))
    doubtful &= np.isnan(model.problem.facts["year"][members])
    return own / (own + theirs * doubtful)


def _oldest_are_parents(model: Robust, members: np.ndarray, parentless: np.ndarray) -> np.ndarray:
    """The oldest members may be its parents: they share a gamete with it, as its offspring do.

    Each birth year is weighed by how usual its gaps to the members are.
    """
    year = model.problem.facts["year"][members]
    if np.isnan(year).any() or np.ptp(year) == 0:
        return np.zeros(len(members), bool)
    born = np.arange(year.min() - _YEARS_BACK, np.sort(year)[-2])
    older = year < born[:, None]
    gap = np.searchsorted(model.problem.gap_edges, np.abs(year - born[:, None]), "right")
    as_parent = np.where(parentless, 1, _PARENT_WITH_PARENT) * 2 / len(year)
    log_chance = (np.log(model.rates.gaps[gap]) + older * np.log(as_parent)).sum(axis=1)
    chance = np.exp(log_chance - log_chance.max()) * (older.sum(axis=1) <= 2)
    return chance @ older > chance.sum() / 2


def without_its_parents(grown: Robust, plant: int, family: Family, sampled_parents: np.ndarray) -> Family:
    """Less any child that is rather a parent of the virtual `plant`.

    A child shares one allele with it at each marker, as a parent does. Only a parent always has the very
    allele that the other parent lacks.
    """
    if len(family.children) < _FEWEST_FOR_GENOTYPE:
        return family
    mates = sampled_parents[family.children, 0].tolist()
    sibs = Counter(mates)
    suspects = family.children[[mate == NONE or sibs[mate] == 1 for mate in mates]]
    suspects = suspects[np.argsort(family.chances[np.isin(family.children, suspects)], kind="stable")]
    near = np.setdiff1d(grown.conditional.nearest(grown.problem, plant), family.children)
    near = np.intersect1d(near, grown.real)
    suspects = suspects[:_MOST_SUSPECTS]
    if not len(suspects):
        return family
    partners = np.array([*suspects, *near])
    links = np.array([(plant, *pair) for pair in (*product(partners, [NONE]), *product(suspects, partners))])
    sized, row, _ = evidence.with_sizes(grown.problem, grown.rates, links)
    log_ratio = np.full(len(links), -np.inf)
    np.maximum.at(
        log_ratio,
        row,
        evidence.log_ratios(grown.rates, evidence.terms(grown.problem, grown.rates, sized).ratio),
    )
    alone, together = (
        log_ratio[: len(partners)].clip(0),
        log_ratio[len(partners) :].reshape(len(suspects), -1),
    )
    # What each explains as it stands, and the number of ways to pick it.
    as_child = alone[: len(suspects)] + np.log(len(family.children))
    as_partner = np.append(as_child, np.maximum(alone[len(suspects) :], np.log(len(grown.real))))
    odds = together - as_child[:, None] - as_partner
    np.fill_diagonal(odds, -np.inf)
    suspect, partner = np.unravel_index(odds.argmax(), odds.shape)
    return (
        family.only(~np.isin(family.children, [suspects[suspect], partners[partner]]))
        if odds.max() > 0
        else family
    )

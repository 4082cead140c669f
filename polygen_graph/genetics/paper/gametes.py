"""Tables of the gametes that parents offer and that children need: all that the search reads."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...linkage import Settings
from ...population import MAX_LISTED_PLOIDY, allele_order
from .. import meiosis
from ..data.dosages import (
    Dosages,
    allele_frequencies,
    flat_weights,
    hardy_weinberg,
    possible_dosages,
)
from ..data.profiles import Profiles, first_copies, groups


class Offers(NamedTuple):
    """What parents can give.

    The *donors* are the candidate parents by ploidy, oldest first, and a *pool* holds those of one ploidy.
    A *supply* is the gametes of one phenotype. An odd ploidy's gamete size is drawn anew at each marker.
    """

    plant: np.ndarray  # by donor, as are the next two
    pool: np.ndarray
    year_min: np.ndarray
    donor_of: np.ndarray  # (plants, pools); -1 for none
    pool_start: np.ndarray
    pool_sizes: np.ndarray  # (pools, gamete size): its chance
    supply: np.ndarray  # (markers, donors): counted from the marker's first supply; 0 is not typed
    supply_start: np.ndarray  # (markers, pools + 1): each pool's first supply, past the one for not typed
    start: np.ndarray  # by supply, into the next two
    key: np.ndarray
    chance: np.ndarray


class Needs(NamedTuple):
    """What children must have received.

    A marker's likelihood is the sum over the child's *terms* of `weight` × the chance that one parent
    gives gamete `left` × the chance that the other gives `right`.
    """

    phenotype: np.ndarray  # (plants, markers); -1 when not typed
    ploidy: np.ndarray
    visible: np.ndarray  # by phenotype: a bit for each allele that must come from a parent
    start: np.ndarray  # by phenotype, into the next five
    key: np.ndarray
    size: np.ndarray
    holds: np.ndarray  # which `visible` bits the gamete accounts for
    background: np.ndarray  # its chance from a plant drawn from the population
    alone: np.ndarray  # the likelihood when the other gamete comes from such a plant
    term_start: np.ndarray  # by phenotype, into the next three
    left: np.ndarray
    right: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True)
class Gametes:
    offers: Offers
    needs: Needs
    frequency: np.ndarray
    dosages: Dosages


def tabulate(profiles: Profiles, settings: Settings, parents: np.ndarray, sample: np.ndarray) -> Gametes:
    """The tables for the candidate `parents`, with allele frequencies from the plants in `sample`."""
    dosages = possible_dosages(profiles, nulls=False)
    frequency = allele_frequencies(profiles, dosages, profiles.counts(sample), rounds=2)
    first_allele = profiles.first_allele[profiles.phenotype_marker[dosages.phenotype]]
    weight = np.where(
        profiles.phenotype_half_called[dosages.phenotype],
        hardy_weinberg(dosages.alleles, first_allele, frequency),
        flat_weights(profiles, dosages, settings.dosage_weights),
    )
    dosages, weight = dosages.only(weight > 0), weight[weight > 0]
    chance = dosages.normalised(weight)

    usable = np.bincount(dosages.phenotype, minlength=len(profiles.phenotype_marker) + 1) > 0
    phenotype = np.where(usable[profiles.phenotype], profiles.phenotype, -1).astype(np.int32)
    offers = _offers(profiles, phenotype, parents, dosages, chance)
    targets = _within_one_bp(profiles, dosages, chance) if settings.one_bp else (dosages, chance)
    sizes = {1, 2, *np.flatnonzero(offers.pool_sizes.any(axis=0)).tolist()}
    needs = _needs(profiles, phenotype, _terms(profiles, *targets, sizes), frequency, settings.one_bp)
    return Gametes(offers, needs, frequency, dosages)


def _offers(
    profiles: Profiles, phenotype: np.ndarray, parents: np.ndarray, dosages: Dosages, chance: np.ndarray
) -> Offers:
    levels = np.unique(profiles.ploidy[parents])
    pool_sizes = np.reshape([meiosis.gamete_sizes(level) for level in levels], (-1, meiosis.MAX_GAMETE + 1))
    acts = np.eye(MAX_LISTED_PLOIDY + 1)[:, levels]
    pools, markers = len(pool_sizes), len(profiles.markers)
    by_age = parents[np.argsort(profiles.year_min[parents], kind="stable")]
    pool, position = np.nonzero(acts[profiles.ploidy[by_age]].T)
    plant = by_age[position]
    donor_of = np.full((len(profiles), pools), -1)
    donor_of[plant, pool] = np.arange(len(plant))

    # Number the supplies by marker, then pool, leaving one number before each marker for "not typed".
    of_phenotype, of_pool = np.nonzero(acts[profiles.phenotype_ploidy])
    block = profiles.phenotype_marker[of_phenotype] * (pools + 1) + of_pool
    order = np.argsort(block, kind="stable")
    number = np.zeros((len(profiles.phenotype_marker) + 1, pools), int)
    number[of_phenotype[order], of_pool[order]] = np.arange(len(order)) + block[order] // (pools + 1) + 1
    supply_start = np.searchsorted(block[order], np.arange(markers * (pools + 1))).reshape(markers, pools + 1)
    supply_start += np.arange(markers)[:, None] + 1
    supply = np.maximum(number[phenotype[plant], pool[:, None]] - supply_start[:, 0] + 1, 0).T

    entries, chances = [np.empty(0, int)], [np.empty(0)]
    for rows in groups(profiles.phenotype_ploidy[dosages.phenotype]):
        ploidy = int(profiles.phenotype_ploidy[dosages.phenotype[rows[0]]])
        for which, size in zip(*np.nonzero(pool_sizes * acts[ploidy, :, None]), strict=True):
            ways, way_chance = meiosis.segregations(ploidy, int(size))
            keys = meiosis.pack(dosages.alleles[rows][:, ways])
            entries.append(meiosis.owned(number[dosages.phenotype[rows], which, None], keys).ravel())
            chances.append(np.outer(chance[rows] * pool_sizes[which, size], way_chance).ravel())
    distinct, inverse = np.unique(np.concatenate(entries), return_inverse=True)
    owner, key = meiosis.disowned(distinct)
    return Offers(
        plant=plant,
        pool=np.ascontiguousarray(pool),
        year_min=profiles.year_min[plant],
        donor_of=donor_of,
        pool_start=np.searchsorted(pool, np.arange(pools + 1)),
        pool_sizes=np.ascontiguousarray(pool_sizes),
        supply=np.ascontiguousarray(supply, np.uint16 if supply.max(initial=0) < 2**16 else np.uint32),
        supply_start=supply_start,
        start=np.searchsorted(owner, np.arange(len(order) + markers + 1)),
        key=key,
        chance=np.bincount(inverse, np.concatenate(chances)).astype(float),
    )


def _sizes_in_bp(profiles: Profiles) -> np.ndarray:
    """The size of every allele; NaN for names and nulls, which match only themselves."""
    orders = [allele_order(name) for names in profiles.alleles for name in [*names, "null"]]
    return np.array([size if kind == 0 else np.nan for kind, size, _ in orders])


def _within_one_bp(profiles: Profiles, dosages: Dosages, weight: np.ndarray) -> tuple[Dosages, np.ndarray]:
    """Every genotype whose sorted alleles each lie within 1 bp of one of these."""
    size = _sizes_in_bp(profiles)
    lowest, highest = np.arange(len(size)), np.arange(len(size))
    for first, end in zip(profiles.first_allele, profiles.first_allele[1:], strict=False):
        sized = size[first:end][~np.isnan(size[first:end])]
        lowest[first : first + len(sized)] = first + np.searchsorted(sized, sized - 1 - 1e-9)
        highest[first : first + len(sized)] = first + np.searchsorted(sized, sized + 1 + 1e-9) - 1
    phenotype, alleles = dosages.phenotype, dosages.alleles
    for position in range(MAX_LISTED_PLOIDY):
        first, allele = profiles.first_allele[profiles.phenotype_marker[phenotype]], alleles[:, position]
        low = np.maximum(lowest[first + allele] - first, alleles[:, position - 1] if position else 0)
        low, high = np.where(allele >= 0, [low, highest[first + allele] - first], -1)
        choices = np.maximum(high - low + 1, 0)
        rows = np.repeat(np.arange(len(choices)), choices)
        phenotype, alleles, weight = phenotype[rows], alleles[rows], weight[rows]
        alleles[:, position] = low[rows] + np.arange(len(rows)) - (np.cumsum(choices) - choices)[rows]
    return Dosages(phenotype, alleles), weight


def _terms(profiles: Profiles, dosages: Dosages, weight: np.ndarray, sizes: set[int]) -> list[np.ndarray]:
    """Phenotype, left gamete, right gamete and weight of each distinct way to split each genotype."""
    ploidy, first = profiles.phenotype_ploidy[dosages.phenotype], first_copies(dosages.alleles)
    terms = [(np.empty(0, int), np.empty(0, int), np.empty(0, int), np.empty(0))]
    for rows in groups(first @ (8 << np.arange(MAX_LISTED_PLOIDY)) + ploidy):
        alleles, copies = dosages.alleles[rows], range(ploidy[rows[0]])
        for size in sorted(size for size in sizes if len(copies) - size in sizes):
            for left in {tuple(alleles[0, list(way)]): way for way in combinations(copies, size)}.values():
                right = [copy for copy in copies if copy not in left]
                keys = meiosis.pack(alleles[:, list(left)]), meiosis.pack(alleles[:, right])
                terms.append((dosages.phenotype[rows], *keys, weight[rows]))
    columns = [np.concatenate(column) for column in zip(*terms, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return [column[order] for column in columns]


def _needs(
    profiles: Profiles,
    phenotype: np.ndarray,
    terms: list[np.ndarray],
    frequency: np.ndarray,
    one_bp: bool,
) -> Needs:
    of_term, left_key, right_key, weight = terms
    needed, left = np.unique(meiosis.owned(of_term, left_key), return_inverse=True)
    right = np.searchsorted(needed, meiosis.owned(of_term, right_key))
    owner, key = meiosis.disowned(needed)
    everyone = np.arange(len(profiles.phenotype_marker) + 1)
    start = np.searchsorted(owner, everyone)

    # Far fewer gametes are distinct than are needed, so look each up once.
    distinct, which = np.unique(meiosis.owned(profiles.phenotype_marker[owner], key), return_inverse=True)
    marker, distinct_key = meiosis.disowned(distinct)
    alleles = meiosis.unpack(distinct_key)
    background = hardy_weinberg(alleles, profiles.first_allele[marker], frequency)[which]
    size = (alleles >= 0).sum(axis=1)
    visible, holds = _allele_bits(profiles, owner, alleles[:, : size.max(initial=0)][which], one_bp)
    return Needs(
        phenotype=phenotype,
        ploidy=profiles.ploidy,
        visible=visible,
        start=start,
        key=key,
        size=size[which].astype(np.uint8),
        holds=holds,
        background=background,
        alone=np.bincount(left, weight * background[right], len(key)).astype(float),
        term_start=np.searchsorted(of_term, everyone),
        left=(left - start[of_term]).astype(np.uint32),
        right=(right - start[of_term]).astype(np.uint32),
        weight=weight,
    )


def _allele_bits(
    profiles: Profiles, owner: np.ndarray, gametes: np.ndarray, one_bp: bool
) -> tuple[np.ndarray, np.ndarray]:
    """`Needs.visible` and `Needs.holds`."""
    listed = profiles.phenotype_alleles
    fits = (listed >= 0).sum(axis=1) <= profiles.phenotype_ploidy
    required = (first_copies(listed) & fits[:, None])[:, :MAX_LISTED_PLOIDY]
    size = _sizes_in_bp(profiles) if one_bp else np.empty(0)
    first = profiles.first_allele[profiles.phenotype_marker[owner]]
    holds = np.zeros(len(owner), np.uint8)
    for bit in range(required.shape[1]):
        allele = listed[owner, bit]
        for given in gametes.T:
            same = given == allele
            if one_bp:
                same |= (given >= 0) & (np.abs(size[first + given] - size[first + allele]) <= 1 + 1e-9)
            holds |= same.view(np.uint8) << bit
    return (required @ (1 << np.arange(required.shape[1]))).astype(np.uint8), holds

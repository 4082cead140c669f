"""Clones, sports and synonyms: plants whose profiles match within typing error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..linkage import Settings
from ..population import Population
from .compiled import kernel
from .dosage import groups
from .mistyping import USUAL_RATE
from .profiles import Profiles, encode, first_copies
from .search.blocks import Runner, Task, joined

_ODDS_OVER_SIBLINGS = 30
_ODDS_OVER_CHANCE = 1000  # times the number of plants
_SCREEN_MARKERS = 24


def duplicates(population: Population, settings: Settings) -> pd.DataFrame:
    """A row per member of each group, compared with the plant that stands for the group."""
    profiles = encode(population)
    representative = find_representatives(profiles, settings)
    members = np.flatnonzero(np.bincount(representative, minlength=len(profiles))[representative] > 1)
    members = members[np.lexsort((representative[members] != members, representative[members]))]
    codes = _codes(profiles)
    mine, theirs = codes[members], codes[representative[members]]
    compared = (mine > 0) & (theirs > 0)
    markers = np.array(profiles.markers, object)
    return pd.DataFrame(
        {
            "group": pd.factorize(representative[members])[0] + 1,
            "id": profiles.ids[members],
            "representative": profiles.ids[representative[members]],
            "compared": compared.sum(axis=1),
            "mismatched": (compared & (mine != theirs)).sum(axis=1),
            "markers": [", ".join(markers[differs]) for differs in compared & (mine != theirs)],
        }
    )


def find_representatives(profiles: Profiles, settings: Settings) -> np.ndarray:
    """For each plant, the one that stands for its group: itself, if it has no duplicate.

    A group is its best-typed plant and all that match that one, so that no chain of near matches forms.
    """
    representative = np.arange(len(profiles))
    plants = np.flatnonzero((profiles.typed > 0) & ~profiles.virtual)
    if len(plants) < 2:
        return representative
    # Plants of inferred ploidy come first and are compared with all; the others within their own ploidy.
    stated = profiles.ploidy * ~profiles.ploidy_inferred
    plants = plants[np.lexsort((-profiles.typed[plants], stated[plants]))]
    codes = _codes(profiles)[plants]
    error = USUAL_RATE if settings.error_rate is None else max(settings.error_rate, 1e-9)
    unrelated = _chance_of_each_code(codes, profiles.ploidy[plants])
    ends = np.where(
        stated[plants], np.searchsorted(stated[plants], stated[plants], side="right"), len(plants)
    )
    # The likeliest markers to differ go first, squeezed to a byte: a collision only lets more pairs through.
    telling = codes[:, np.argsort(unrelated.mean(axis=0), kind="stable")[:_SCREEN_MARKERS]]
    screen = np.ascontiguousarray(np.where(telling > 0, telling % 255 + 1, 0).T, np.uint8)
    (pairs,) = joined(Runner().run("", Task(_near, (screen, ends)), np.arange(len(plants))))
    for start in range(0, len(pairs), step := 1 + 2_000_000 // codes.shape[1]):
        block = pairs[start : start + step]
        for centre, other in plants[block[_match(codes, unrelated, block, error)]].tolist():
            if representative[centre] == centre and representative[other] == other:
                representative[other] = centre
    for members in _groups_of(representative):
        representative[members] = _spokesman(profiles, members)
    return representative


def _spokesman(profiles: Profiles, members: np.ndarray) -> int:
    """The oldest member of the group's ploidy.

    Where years do not tell, the shortest name with the commonest first word: sports are named after sources.
    """
    votes = np.where(profiles.ploidy_inferred[members], 1, len(members))
    members = members[profiles.ploidy[members] == np.bincount(profiles.ploidy[members], votes).argmax()]
    names = profiles.given_names[members]
    stems = [name.casefold().partition(" ")[0] for name in names]
    kin = [-stems.count(stem) if stem else 0 for stem in stems]
    return members[np.lexsort((members, [len(name) for name in names], kin, profiles.year_max[members]))[0]]


def merged(profiles: Profiles, representative: np.ndarray) -> Profiles:
    """Each representative with its group's commonest cell at each marker, and its earliest years."""
    phenotype, year_min, year_max = (
        profiles.phenotype.copy(),
        profiles.year_min.copy(),
        profiles.year_max.copy(),
    )
    for members in _groups_of(representative):
        first = representative[members[0]]
        alike = members[profiles.ploidy[members] == profiles.ploidy[first]]
        cells = profiles.phenotype[alike[np.argsort(alike != first, kind="stable")]]
        votes = np.stack([(cells == row).sum(axis=0) * (row >= 0) for row in cells])
        phenotype[first] = cells[votes.argmax(axis=0), np.arange(cells.shape[1])]
        known = year_min[members][np.isfinite(year_min[members])]
        year_max[first] = year_max[members].min()
        if len(known):
            year_min[first] = known.min() if known.min() <= year_max[first] else -np.inf
    return replace(profiles, phenotype=phenotype, year_min=year_min, year_max=year_max)


def _groups_of(representative: np.ndarray) -> list[np.ndarray]:
    grouped = np.flatnonzero(np.bincount(representative, minlength=len(representative))[representative] > 1)
    return [grouped[rows] for rows in groups(representative[grouped])]


def _codes(profiles: Profiles) -> np.ndarray:
    """(plants, markers): equal for cells that agree, 0 for a cell that is empty or half-called.

    Dosage counts only at markers where nearly every cell of that ploidy states it.
    """
    listed, marker = profiles.phenotype_alleles, profiles.phenotype_marker
    counts, block = profiles.counts(np.arange(len(profiles))), marker * 8 + profiles.phenotype_ploidy
    stated = (listed >= 0).sum(axis=1) == profiles.phenotype_ploidy
    single = first_copies(listed).sum(axis=1) == 1
    with_dosage = (np.bincount(block, counts * (stated | single)) >= 0.95 * np.bincount(block, counts))[block]
    counted = np.where(first_copies(listed) | (with_dosage & ~single)[:, None], listed, -1)
    _, code = np.unique(np.column_stack([marker, np.sort(counted)]), axis=0, return_inverse=True)
    return np.append(np.where(profiles.phenotype_half_called, 0, code + 1), 0).astype(np.int32)[
        profiles.phenotype
    ]


def _chance_of_each_code(codes: np.ndarray, ploidy: np.ndarray) -> np.ndarray:
    """(plants, markers): the chance that an unrelated plant of the same ploidy shows the same cell."""
    chance = np.ones(codes.shape, np.float32)
    for rows in groups(ploidy):
        mine = codes[rows]
        others = np.bincount(mine.ravel()).astype(np.float32)[mine] - 1
        chance[rows] = np.where(mine > 0, others.clip(0.5) / ((mine > 0).sum(axis=0) + 2), 1)
    return chance


@kernel
def _near(screen: np.ndarray, ends: np.ndarray, plants: np.ndarray) -> tuple[np.ndarray]:
    """The later plants, up to its end, that differ from each of these at under a quarter of the markers."""
    pairs, lead = [0][:0], np.empty(screen.shape[1], np.int8)
    for plant in plants:
        later = lead[plant + 1 : ends[plant]]
        later[:] = 0
        for marker in range(len(screen)):
            mine, theirs = screen[marker, plant], screen[marker, plant + 1 :]
            if mine:
                for i in range(len(later)):
                    later[i] += np.int8(theirs[i] == mine) * np.int8(4) - np.int8(theirs[i] != 0) * np.int8(3)
        for i in range(len(later)):
            if later[i] > 0:
                pairs.append(plant)
                pairs.append(plant + 1 + i)
    return (np.array(pairs).reshape(-1, 2),)


def _match(codes: np.ndarray, unrelated: np.ndarray, pairs: np.ndarray, error: float) -> np.ndarray:
    """Whether each pair is far likelier one clone than two full siblings, or a chance match."""
    one, other = codes[pairs[:, 0]], codes[pairs[:, 1]]
    same, differs = (one == other) & (one > 0), (one != other) & (one > 0) & (other > 0)
    chance = np.maximum(unrelated[pairs[:, 0]], unrelated[pairs[:, 1]]).clip(max=0.99)
    either_wrong = 1 - (1 - error) ** 2

    def log_odds(agree: np.ndarray) -> np.ndarray:
        return (same * np.log((1 - either_wrong) / agree) + differs * np.log(either_wrong / (1 - agree))).sum(
            axis=1
        )

    over_siblings = log_odds(((1 + np.sqrt(chance)) / 2) ** 2) >= np.log(_ODDS_OVER_SIBLINGS)
    # With hundreds of markers even a selfing is far from a clone by the odds; the share that differs tells.
    few_differ = differs.sum(axis=1) <= 3 + 2.5 * either_wrong * (same | differs).sum(axis=1)
    return over_siblings & few_differ & (log_odds(chance) >= np.log(_ODDS_OVER_CHANCE * len(codes)))

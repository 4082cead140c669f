"""Clones, sports and synonyms: plants whose profiles match within typing error."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ... import phrases
from ...linkage import Settings
from ...population import CloneNotes, Population, blocks
from ..blocks import Runner, Task, joined
from ..compiled import kernel
from ..parameters import ARRAY, USUAL_ERROR
from .profiles import PLOIDIES, Profiles, first_copies, groups
from .sample import Sample
from .snps import Snps, reads_of

_ODDS_OVER_SIBLINGS = 30
_ODDS_OVER_CHANCE = 1000  # times the number of profiles
_SCREEN_MARKERS = 24
# On an array, replicates differ at most this much as often as a plant and its selfed offspring.
_OF_A_SELFING = 0.55
# Shares of differing SNPs; the most is for diploids, and for others.
_ALWAYS_ALIKE, _MOST_APART = (0.02, (0.08, 0.28))
_NAMED_MARKERS = 20


def duplicates(population: Population, settings: Settings) -> pd.DataFrame:
    """A row per member of each group, compared with the plant that stands for the group."""
    sample = Sample.of(population)
    profiles, representative = sample.profiles, find_representatives(sample, settings)
    members = np.flatnonzero(np.bincount(representative, minlength=len(profiles))[representative] > 1)
    members = members[np.lexsort((representative[members] != members, representative[members]))]
    codes, names = _ssr_codes(profiles), population.marker_table.index.to_numpy(object)
    rows, columns = [], np.concatenate([sample.columns, sample.snps.columns])
    for pair in np.column_stack([members, representative[members]]):
        snps = _snp_codes(sample.snps, np.arange(len(sample.snps)), pair)
        mine, theirs = np.hstack([codes[pair], snps])
        differing = np.sort(columns[(mine > 0) & (theirs > 0) & (mine != theirs)])
        named = phrases.listed(names[differing].tolist(), _NAMED_MARKERS)
        rows.append((*profiles.ids[pair], int(((mine > 0) & (theirs > 0)).sum()), len(differing), named))
    table = pd.DataFrame(rows, columns=["id", "representative", "compared", "mismatched", "markers"])
    table.insert(0, "group", pd.factorize(representative[members])[0] + 1)
    return table.astype({"compared": int, "mismatched": int})


def find_representatives(sample: Sample, settings: Settings) -> np.ndarray:
    """For each plant, the one that stands for its group: itself, if it has no duplicate.

    A group is its best-typed plant and all that match that one, so that no chain of near matches forms.
    A curator's word comes before the markers'.
    """
    profiles, representative = sample.profiles, np.arange(len(sample))
    pairs = np.vstack(
        [_matching_profiles(sample, settings), _matching_arrays(sample), _matching_reads(sample)]
    )
    pairs = np.take_along_axis(pairs, np.argsort(-profiles.typed[pairs], kind="stable"), axis=1)
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0], -profiles.typed[pairs[:, 0]]))]
    centres = set()
    for centre, other in pairs.tolist():
        if representative[centre] == centre and representative[other] == other and other not in centres:
            representative[other] = centre
            centres.add(centre)
    return curated(profiles, sample.population.clones, representative)


def curated(profiles: Profiles, notes: CloneNotes, matches: np.ndarray | None = None) -> np.ndarray:
    """The representatives once curators have had their word on the groups that the markers give, if any."""
    representative = _named(profiles, notes, np.arange(len(profiles)) if matches is None else matches)
    if not (notes.same or notes.different):
        return representative
    from .grouping import as_noted

    return _named(profiles, notes, as_noted(profiles, notes, representative))


def _named(profiles: Profiles, notes: CloneNotes, labels: np.ndarray) -> np.ndarray:
    representative, leaders = np.arange(len(labels)), profiles.index.get_indexer(list(notes.leaders))
    words = Counter(word for name in profiles.given_names for word in name.casefold().split()[1:])
    for members in _groups_of(labels):
        chosen, typed = leaders[np.isin(leaders, members)], members[profiles.typed[members] > 0]
        representative[members] = (
            chosen[0] if len(chosen) else _spokesman(profiles, typed if len(typed) else members, words)
        )
    return representative


def _matching_profiles(sample: Sample, settings: Settings) -> np.ndarray:
    """Pairs that are one clone by the odds of their cells, unless both are on an array."""
    profiles, arrayed = sample.profiles, sample.snps.typed >= ARRAY
    if len(sample.plants) < 2 or arrayed[sample.plants].all():
        return np.empty((0, 2), int)
    # Plants of inferred ploidy come first and are compared with all; the others within their own ploidy.
    stated = profiles.ploidy * ~profiles.ploidy_inferred
    plants = sample.plants[np.lexsort((-profiles.typed[sample.plants], stated[sample.plants]))]
    codes, snps = _ssr_codes(profiles)[plants], _snp_codes(sample.snps, sample.first_snps, plants)
    codes = np.hstack(
        [codes, np.where(snps > 0, snps + codes.max(initial=0) + 64 * np.arange(snps.shape[1]), 0)]
    )
    error = USUAL_ERROR if settings.error_rate is None else max(settings.error_rate, 1e-9)
    distinct = np.unique(codes, axis=0, return_index=True)[1]
    unrelated = _chance_of_each_code(codes, profiles.ploidy[plants], distinct)
    # On a panel, sister lines differ at few SNPs, but as opposite homozygotes, which replicates seldom do.
    homozygotes = np.select([snps == 1, snps == 61], [np.int8(-1), np.int8(1)], np.int8(0))
    ends = np.where(
        stated[plants], np.searchsorted(stated[plants], stated[plants], side="right"), len(plants)
    )
    # The likeliest markers to differ go first, squeezed to a byte: a collision only lets more pairs through.
    telling = codes[:, np.argsort(unrelated.mean(axis=0), kind="stable")[:_SCREEN_MARKERS]]
    screen = np.ascontiguousarray(np.where(telling > 0, telling % 255 + 1, 0).T, np.uint8)
    (pairs,) = joined(Runner().run("", Task(_near, (screen, ends)), np.arange(len(plants))))
    pairs = pairs[~arrayed[plants[pairs]].all(axis=1)]
    log_odds, differing = np.zeros((2, len(pairs)))
    for rows in blocks(len(pairs), 2 * codes.shape[1]):
        log_odds[rows], differing[rows] = _clone_odds(codes, unrelated, pairs[rows], error, len(distinct))
        opposite = (homozygotes[pairs[rows, 0]] * homozygotes[pairs[rows, 1]] < 0).sum(axis=1)
        log_odds[rows] = np.where(opposite > 2 + 2 * error * snps.shape[1], -np.inf, log_odds[rows])
    # Where close relatives abound and exact matches are few, a near match is likelier one more relative.
    least = np.log(_ODDS_OVER_SIBLINGS)
    kin, exact = pairs[np.abs(log_odds) < least], pairs[(log_odds >= least) & (differing == 0)]
    crowding = max((len(np.unique(kin)) + 1) / (len(np.unique(exact)) + 1), 1)
    return plants[pairs[log_odds >= least + np.log(crowding) * (differing > 0)]]


def _matching_arrays(sample: Sample) -> np.ndarray:
    """Pairs that differ far less than a plant does from its own selfed offspring, its closest kin."""
    snps, plants = sample.snps, sample.plants[sample.snps.typed[sample.plants] >= ARRAY]
    if len(plants) < 2:
        return np.empty((0, 2), int)
    least, most = snps.dosages(sample.first_snps, plants)
    ploidy, usual = snps.ploidy[plants, None], sample.snp_frequency[sample.first_snps]
    # Whole numbers multiply exactly, in whatever order a matrix product takes them.
    points = (np.rint(12 * ((least + most) / (2 * ploidy) - usual)) * (most - least < ploidy)).astype(
        np.float32
    )
    size, near = np.square(points).sum(axis=1), [np.empty((0, 2), int)]
    for rows in blocks(len(plants), len(plants)):
        one, other = np.nonzero(points[rows] @ points.T > 0.3 * (size[rows, None] + size))
        near.append(np.column_stack([one + rows.start, other])[one + rows.start < other])
    pairs = plants[np.vstack(near)]
    pairs = pairs[snps.ploidy[pairs[:, 0]] == snps.ploidy[pairs[:, 1]]]
    both = np.bitwise_count(snps.bits[:, 0, 1] & snps.bits[:, 1, 1]).sum(axis=1) / snps.typed.clip(1)
    matches = np.zeros(len(pairs), bool)
    for rows in blocks(len(pairs), 8 * snps.bits[0].size):
        one, other = snps.bits[pairs[rows, 0]], snps.bits[pairs[rows, 1]]
        shared = one[:, 0, 0] & other[:, 0, 0]
        differing = np.bitwise_or.reduce(one[:, :, 1:] ^ other[:, :, 1:], axis=(1, 2)) & shared
        compared, apart = np.bitwise_count(shared).sum(axis=1), np.bitwise_count(differing).sum(axis=1)
        # A selfing changes the dosage at about half of the SNPs that have both alleles.
        limit = (_OF_A_SELFING * both[pairs[rows]].min(axis=1) / 2).clip(
            _ALWAYS_ALIKE, np.take(_MOST_APART, snps.ploidy[pairs[rows, 0]] > 2)
        )
        matches[rows] = (compared >= ARRAY / 2) & (apart <= limit * compared)
    return pairs[matches]


def _matching_reads(sample: Sample) -> np.ndarray:
    """The same by read counts, whose calls differ between replicates unless they are deep."""
    population, plants, snps = sample.population, sample.plants, sample.snp_sets[:3][sample.snp_sets[:3] >= 0]
    if population.reads is None or len(snps) < ARRAY / 2:
        return np.empty((0, 2), int)
    reads = reads_of(
        population, sample.profiles.row[plants], sample.snps.columns[snps], sample.snp_alleles[snps]
    )
    depth, second = reads.sum(axis=0, dtype=np.float32), reads[1].astype(np.float32)
    deep = (depth > 1).astype(np.float32)
    # Unbiased estimates of an allele's share of the genotype, and of its square.
    share = deep * second / depth.clip(1)
    square = share * (second - 1) / (depth - 1).clip(1)
    ploidy, found = sample.profiles.ploidy[plants], [np.empty((0, 2), int)]
    for rows in blocks(len(plants), 8 * len(plants)):
        compared = deep[rows] @ deep.T
        apart = square[rows] @ deep.T + deep[rows] @ square.T - 2 * share[rows] @ share.T
        mixed = np.minimum((share - square)[rows] @ deep.T, deep[rows] @ (share - square).T)
        limit = np.maximum(_OF_A_SELFING * mixed / (2 * (ploidy - 1)), _ALWAYS_ALIKE / 2 * compared)
        comparable = (compared >= ARRAY / 2) & (ploidy[rows, None] == ploidy)
        near, nearly = comparable & (apart <= limit), comparable & (apart <= limit * 1.5)
        # On few chromosomes sibs are of every likeness. Replicates stand apart from all other plants.
        one, other = np.nonzero(near & (near == nearly).all(axis=1, keepdims=True))
        found.append(np.column_stack([one + rows.start, other])[one + rows.start < other])
    return plants[np.vstack(found)]


def _spokesman(profiles: Profiles, members: np.ndarray, later_words: Counter[str]) -> int:
    """The oldest member of the group's ploidy.

    Where years do not tell, names do, since a sport adds to its source's name or gives it a rarer colour: the
    commonest first word, the fewest words, and the last word that is commonest among `later_words`.
    """
    votes = np.where(profiles.ploidy_inferred[members], 1, len(members))
    members = members[profiles.ploidy[members] == np.bincount(profiles.ploidy[members], votes).argmax()]
    names = {member: profiles.given_names[member].casefold().split() for member in members}
    stems = Counter(words[0] for words in names.values() if words)

    def rank(member: int) -> tuple:
        words = names[member] or [""]
        usual = later_words[words[-1]] * (len(words) > 1)
        return profiles.year_max[member], -stems[words[0]], len(words), -usual, len(" ".join(words)), member

    return min(members, key=rank)


def with_clones(sample: Sample, representative: np.ndarray) -> Sample:
    """Each representative with what its whole group agrees on."""
    groups_, bits, profiles = (
        _groups_of(representative),
        sample.snps.bits,
        merged(sample.profiles, representative),
    )
    if groups_:
        bits = bits.copy()
    for members in groups_:
        first = representative[members[0]]
        alike = members[sample.profiles.ploidy[members] == profiles.ploidy[first]]
        votes = np.unpackbits(bits[alike].view(np.uint8), axis=3).sum(axis=0, dtype=np.int16)
        bits[first] = np.packbits(2 * votes > votes[:, :1], axis=2).view(np.uint64)
    snps = replace(sample.snps, bits=bits, ploidy=profiles.ploidy)
    return replace(sample, profiles=profiles, snps=snps, representative=representative, separate=sample)


def merged(profiles: Profiles, representative: np.ndarray) -> Profiles:
    """Each representative with its group's earliest years, and its cells where it has none.

    A group never overrules its representative's cell: where a third of it differs, only what they share is
    kept.
    """
    phenotype, years, typed = (
        profiles.phenotype.copy(),
        [profiles.year_min.copy(), profiles.year_max.copy()],
        profiles.typed.copy(),
    )
    ploidy, listed, doubted, shared = profiles.ploidy.copy(), profiles.phenotype_alleles, [], []
    for members in _groups_of(representative):
        first = representative[members[0]]
        ploidy[first] = ploidy[first if typed[first] else members[typed[members].argmax()]]
        alike = members[profiles.ploidy[members] == ploidy[first]]
        cells, typed[first] = (
            profiles.phenotype[alike[np.argsort(alike != first, kind="stable")]],
            typed[members].max(),
        )
        votes = np.stack([(cells == row).sum(axis=0) * (row >= 0) for row in cells])
        voice, markers = np.where(cells[0] >= 0, 0, votes.argmax(axis=0)), np.arange(cells.shape[1])
        phenotype[first] = cells[voice, markers]
        for marker in np.flatnonzero(3 * votes[voice, markers] <= 2 * (cells >= 0).sum(axis=0)):
            shown = [set(listed[cell]) - {-1} for cell in cells[:, marker] if cell >= 0]
            if any(each != shown[0] for each in shown):
                common = sorted(set.intersection(*shown))
                doubted += [phenotype[first, marker]] * bool(common)
                shared += [common] * bool(common)
                phenotype[first, marker] = len(listed) + len(shared) - 1 if common else -1
        known = years[0][members][np.isfinite(years[0][members])]
        years[1][first] = years[1][members].min()
        if len(known):
            years[0][first] = known.min() if known.min() <= years[1][first] else -np.inf
    rows = np.array([alleles + [-1] * (listed.shape[1] - len(alleles)) for alleles in shared], int)
    return replace(
        profiles,
        ploidy=ploidy,
        typed=typed,
        year_min=years[0],
        year_max=years[1],
        phenotype=phenotype,
        phenotype_marker=np.append(profiles.phenotype_marker, profiles.phenotype_marker[doubted]),
        phenotype_ploidy=np.append(profiles.phenotype_ploidy, profiles.phenotype_ploidy[doubted]),
        phenotype_alleles=np.vstack([listed, rows.reshape(-1, listed.shape[1])]),
        phenotype_half_called=np.append(profiles.phenotype_half_called, np.ones(len(shared), bool)),
    )


def _groups_of(representative: np.ndarray) -> list[np.ndarray]:
    grouped = np.flatnonzero(np.bincount(representative, minlength=len(representative))[representative] > 1)
    return [grouped[rows] for rows in groups(representative[grouped])]


def _snp_codes(snps: Snps, markers: np.ndarray, plants: np.ndarray) -> np.ndarray:
    """As `_ssr_codes`, but only within each marker. All cells that show both alleles with no dosage agree."""
    (least, most), ploidy = snps.dosages(markers, plants), snps.ploidy[plants, None].clip(1)
    return np.where(least == most, 1 + least.astype(int) * 60 // ploidy, 62 * ((least > 0) & (most < ploidy)))


def _ssr_codes(profiles: Profiles) -> np.ndarray:
    """(plants, markers): equal for cells that agree, 0 for a cell that is empty or half-called.

    Dosage counts only at markers where nearly every cell of that ploidy states it.
    """
    listed, marker = profiles.phenotype_alleles, profiles.phenotype_marker
    if not len(marker):
        return np.zeros(profiles.phenotype.shape, np.int32)
    counts, block = profiles.counts(np.arange(len(profiles))), marker * PLOIDIES + profiles.phenotype_ploidy
    stated = (listed >= 0).sum(axis=1) == profiles.phenotype_ploidy
    single = first_copies(listed).sum(axis=1) == 1
    with_dosage = (np.bincount(block, counts * (stated | single)) >= 0.95 * np.bincount(block, counts))[block]
    counted = np.where(first_copies(listed) | (with_dosage & ~single)[:, None], listed, -1)
    _, code = np.unique(np.column_stack([marker, np.sort(counted)]), axis=0, return_inverse=True)
    return np.append(np.where(profiles.phenotype_half_called, 0, code + 1), 0).astype(np.int32)[
        profiles.phenotype
    ]


def _chance_of_each_code(codes: np.ndarray, ploidy: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """(plants, markers): the chance that an unrelated plant of the same ploidy shows the same cell.

    Only the `distinct` profiles count, or many copies of one would make it seem common.
    """
    chance = np.ones(codes.shape, np.float32)
    for rows in groups(ploidy):
        mine, counted = codes[rows], codes[np.intersect1d(rows, distinct)]
        others = np.bincount(counted.ravel(), minlength=mine.max(initial=0) + 1).astype(np.float32)[mine] - 1
        chance[rows] = np.where(mine > 0, others.clip(0.5) / ((counted > 0).sum(axis=0) + 2), 1)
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


def _clone_odds(
    codes: np.ndarray, unrelated: np.ndarray, pairs: np.ndarray, error: float, profiles: int
) -> np.ndarray:
    """(2, pairs): ln of the odds of one clone over sibs, if not a chance match; the cells that differ."""
    one, other = codes[pairs[:, 0]], codes[pairs[:, 1]]
    same, differs = (one == other) & (one > 0), (one != other) & (one > 0) & (other > 0)
    chance = np.maximum(unrelated[pairs[:, 0]], unrelated[pairs[:, 1]]).clip(max=0.99)
    either_wrong = 1 - (1 - error) ** 2

    def log_odds(agree: np.ndarray) -> np.ndarray:
        return (same * np.log((1 - either_wrong) / agree) + differs * np.log(either_wrong / (1 - agree))).sum(
            axis=1
        )

    # With hundreds of markers even a selfing is far from a clone by the odds; the share that differs tells.
    few_differ = differs.sum(axis=1) <= 3 + 2.5 * either_wrong * (same | differs).sum(axis=1)
    alike = few_differ & (log_odds(chance) >= np.log(_ODDS_OVER_CHANCE * profiles))
    return np.array(
        [np.where(alike, log_odds(((1 + np.sqrt(chance)) / 2) ** 2), -np.inf), differs.sum(axis=1)]
    )

"""Lost parents on an array, which shows each pair's relatedness well enough to place them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ...linkage import Linkage
from ..analysis.degrees import Degrees
from ..analysis.resemblance import Alleles
from ..analysis.segments import Segments
from ..data.profiles import PLOIDIES
from ..inference.robust import Robust
from ..model.pedigree import NONE
from .clues import Clues
from .completion import Completion
from .covariance import Covariance
from .draft import Draft, Pair
from .family import Family

_FEWEST_MARKERS = 500  # with fewer, the sampler's likelihoods say more than a relatedness does
_PLANTS = range(30, 3001)  # fewer give no allele frequencies, and the work grows with the square
_LIKELY, _POSSIBLE = 0.5, 0.05
_TRIO_SPREAD = 0.05  # of what one trio says of the noise
_SUREST = 0.99  # the search weighs only the pedigrees next to its own


def suits(model: Robust) -> bool:
    return (
        len(model.real) in _PLANTS
        and np.median(model.problem.sample.snps.typed[model.real]) >= _FEWEST_MARKERS
    )


def families(model: Robust, linkage: Linkage, sampled_parents: np.ndarray) -> list[Family]:
    """Those of two children or more, or of one child and two sampled parents."""
    plants = model.real
    draft, completion = _completed(model, linkage, sampled_parents)
    chances = completion.chances()

    def likely(lost: int, kin: Iterable[int]) -> dict[int, float]:
        ties = {int(plants[each]): min(chances[lost, each], _SUREST) for each in draft.sampled_of(kin)}
        return {plant: chance for plant, chance in ties.items() if chance > _LIKELY}

    found = {}
    for lost in range(draft.sampled, draft.spare):
        children, parents = likely(lost, draft.children[lost]), likely(lost, draft.parents[lost])
        if len(children) > 1 or (children and len(parents) == 2):
            ploidy = np.bincount(model.profiles.ploidy[list(children)], minlength=PLOIDIES) / len(children)
            found[lost] = Family(np.array([*children]), np.array([*children.values()]), ploidy, parents)
    uses = Counter(child for family in found.values() for child in family.children.tolist())

    def revised(lost: int) -> dict[int, int]:
        """A plant with two lost parents has no third: the one that the scoring gave is its sib or child."""
        lone = {}
        for child in draft.sampled_of(draft.children[lost]):
            plant, supposed = int(plants[child]), int(sampled_parents[plants[child], 0])
            if uses[plant] == 2 and supposed != NONE:
                lone[plant] = NONE
                if supposed in plants[list(draft.sampled_of(draft.children[child]))]:
                    lone[supposed] = plant
        return lone

    return [
        replace(family, log_bayes_factor=factor, revised=revised(lost))
        for (lost, family), factor in zip(
            found.items(), completion.log_factors(list(found)).tolist(), strict=True
        )
    ]


def _completed(model: Robust, linkage: Linkage, sampled_parents: np.ndarray) -> tuple[Draft, Completion]:
    """Of the plants `model.real`, numbered from 0."""
    plants, profiles, markers = model.real, model.profiles, model.population.marker_table
    place = np.full(len(profiles) + 1, NONE)
    place[plants] = range(len(plants))
    parents, ploidy = place[sampled_parents[plants]], profiles.ploidy[plants]
    # Only where each parent gave half of a plant is what the sampled one leaves unexplained the other's.
    open_ = (ploidy % 2 == 0) & ((ploidy[parents] == ploidy[:, None]) | (parents == NONE)).all(axis=1)
    decided = np.isin(plants, [*model.constraints.confirmed, *model.constraints.banned])
    free = np.append(open_ & (parents == NONE).any(axis=1) & ~decided, False)
    links: dict[tuple[int, ...], float] = {
        (child, *sorted(each for each in pair if each != NONE)): 1.0
        for child, pair in enumerate(parents.tolist())
        if max(pair) != NONE
    }
    duos = _duos(model, linkage, place, free)
    links.update(duos.items())

    alleles = Alleles(model.problem.sample.population.take(profiles.row[plants]))
    degrees = Degrees(alleles, markers, linkage.estimates.get("lost_heterozygotes", 0.0))
    seen = degrees.of(np.arange(len(plants)))
    years = np.column_stack([profiles.year_min, profiles.year_max])[plants]
    clues = Clues(alleles, Segments(alleles, markers), seen.excess, years, model.settings.min_gap, links)
    relatedness = _without_noise(degrees.within_pools(seen.relatedness), parents)
    covariance = partial(Covariance, relatedness, partial(degrees.spread, np.array(0.25)))
    draft = Draft(parents, open_, duos)
    return draft, Completion(draft, covariance, clues)


def _duos(model: Robust, linkage: Linkage, place: np.ndarray, free: np.ndarray) -> dict[Pair, float]:
    """The children and lone parents that the scoring thought possible, both ways round, with weights."""
    edges = place[model.numbered(linkage.weights, ["child", "parent"])]
    weights = linkage.weights["weight"].to_numpy()
    kept = free[edges[:, 0]] & (edges[:, 1] != NONE) & (weights > _POSSIBLE)
    duos = {(parent, child): 0.0 for child, parent in edges[kept].tolist() if free[parent]}
    return duos | dict(zip(map(tuple, edges[kept].tolist()), weights[kept].tolist(), strict=True))


def _without_noise(relatedness: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Typing errors add to a plant's relatedness with itself, so its children would seem to share more.

    Trios show how much: without errors, a child's deviation from its parents' mean is unrelated to them.
    """
    child = np.flatnonzero((parents != NONE).all(axis=1))
    if not len(child):
        return relatedness
    one, other = parents[child].T
    among_parents = (relatedness[one, one] + relatedness[other, other]) / 2 + relatedness[one, other]
    noise = among_parents - relatedness[child, one] - relatedness[child, other]
    surely = np.median(noise) - 2 * _TRIO_SPREAD / np.sqrt(len(child))
    return relatedness - np.clip(surely, 0, relatedness.diagonal().min() / 2) * np.eye(
        len(parents), dtype=np.float32
    )

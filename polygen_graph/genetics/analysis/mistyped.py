"""Cells that are probably mistyped: one changed allele would mend the mismatches of sure links."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd

from ...population import UNCALLED, cell_text, is_number
from ..chain import mismatches
from ..inference.robust import Robust
from ..model.pedigree import NONE
from ..parameters import USUAL_ERROR
from .diagnostics import likely_links

COLUMNS = ["id", "marker", "cell", "likely", "probability"]
_SURE, _MOST_MISMATCHES, _MOST_OFFSPRING = 0.9, 3000, 12
_FAR = 0.1  # an allele misread as a distant size, beside one that is dropped or misread as a near size
_NEAR_BP = 4
_LEAST_CHANCE = 0.3

_Cell = tuple[str, int]  # its text, and the plant's ploidy
_Link = list[int]  # child, parent, parent, and the size of the first parent's gamete


def suspect_cells(model: Robust, links: pd.DataFrame) -> pd.DataFrame:
    """At the markers with many alleles. Likeliest first."""
    problem, profiles, calls = model.problem, model.profiles, model.population.calls
    trios = np.unique(model.numbered(likely_links(links, _SURE)), axis=0)
    trios = trios[~profiles.virtual[trios].any(axis=1, where=trios != NONE)]
    sized = mismatches.marker_counts(problem, model.rates, trios)[0]
    links_of = defaultdict(list)
    for link in sized.tolist():
        for plant in set(link[:3]):
            links_of[plant].append(link)

    def cell_of(marker: int, plant: int) -> _Cell:
        code = 0 if plant == NONE else calls.codes[profiles.row[plant], problem.sample.columns[marker]]
        return calls.cells[code], problem.ploidy[plant]

    found: dict[tuple[int, int], tuple[str, str, float]] = {}
    for row, marker in np.argwhere(mismatches.ssr_marks(problem, model.rates, sized)[:, 1])[
        :_MOST_MISMATCHES
    ]:
        weights = _weighed_repairs(sized[row].tolist(), links_of, partial(cell_of, marker))
        for (plant, repair), weight in weights.items():
            chance = weight / (sum(weights.values()) + _FAR)
            if chance > found.get((plant, marker), ("", "", _LEAST_CHANCE))[2]:
                found[plant, marker] = cell_of(marker, plant)[0], repair, chance
    rows = [(profiles.ids[plant], profiles.markers[marker], *rest) for (plant, marker), rest in found.items()]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def _weighed_repairs(
    link: _Link, links_of: dict[int, list[_Link]], cell_of: Callable[[int], _Cell]
) -> dict[tuple[int, str], float]:
    """The new cells that would mend a link, by plant, weighed by the other links that they mend or break."""

    def fits(link: _Link, plant: int, text: str) -> bool:
        cells = ((text, cell_of(each)[1]) if each == plant else cell_of(each) for each in link[:3])
        return _fits(*cells, link[3])

    plants = [plant for plant in dict.fromkeys(link[:3]) if plant != NONE]
    alleles = {allele for plant in plants for allele in cell_of(plant)[0].split("/")} - {"", UNCALLED}
    weights = {}
    for plant in plants:
        cell, ploidy = cell_of(plant)
        others = [other for other in links_of[plant] if other[0] != link[0]][:_MOST_OFFSPRING]
        for repair, weight in _repairs(cell, ploidy, alleles).items():
            if fits(link, plant, repair):
                errors = sum(fits(other, plant, cell) - fits(other, plant, repair) for other in others)
                weights[plant, repair] = weight * USUAL_ERROR**errors
    return weights


def _repairs(cell: str, ploidy: int, alleles: set[str]) -> dict[str, float]:
    """The cells from which one error makes this one, each with a weight."""
    shown = cell.split("/") if cell and UNCALLED not in cell else []
    shown = shown[:1] if ploidy == 2 and len(set(shown)) == 1 else shown
    found: dict[str, float] = {}
    for allele in sorted(alleles) if shown else ():
        if len(shown) < ploidy and allele not in shown:
            found[cell_text([*shown, allele])] = 1
        for place, wrong in enumerate(shown):
            rest = [*shown[:place], *shown[place + 1 :], allele]
            near = is_number(allele) and is_number(wrong) and abs(float(allele) - float(wrong)) <= _NEAR_BP
            text = cell_text(rest if len(shown) == ploidy > 2 else set(rest))
            found[text] = max(found.get(text, 0), 1 if near else _FAR)
    return found


@lru_cache(2**16)
def _genotypes(cell: str, ploidy: int) -> list[tuple[str, ...]]:
    shown = cell.split("/")
    if len(shown) > ploidy or not cell or UNCALLED in shown:
        return []
    return [
        tuple(sorted((*shown, *rest)))
        for rest in combinations_with_replacement(sorted(set(shown)), ploidy - len(shown))
    ]


@lru_cache(2**16)
def _fits(child: _Cell, one: _Cell, other: _Cell, size: int) -> bool:
    """Whether some dosages let the parents give the child. A cell that does not tell may be anything."""

    def gives(parent: _Cell, gamete: Counter) -> bool:
        return not _genotypes(*parent) or any(gamete <= Counter(each) for each in _genotypes(*parent))

    return not _genotypes(*child) or any(
        gives(one, Counter(gamete)) and gives(other, Counter(genotype) - Counter(gamete))
        for genotype in _genotypes(*child)
        for gamete in set(combinations(genotype, size))
    )

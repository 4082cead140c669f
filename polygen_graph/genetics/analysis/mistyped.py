"""Cells that are probably mistyped: one changed allele would mend the mismatches of sure links."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd

from ...population import UNCALLED, allele_order, cell_text
from ..chain import evidence
from ..inference.robust import Robust
from ..model.pedigree import NONE
from ..parameters import USUAL_ERROR
from .diagnostics import likely_links

COLUMNS = ["id", "marker", "cell", "likely", "probability"]
_SURE, _MOST_MISMATCHES, _MOST_OFFSPRING = 0.9, 3000, 12
_FAR = 0.1  # an allele misread as a distant size, beside one that is dropped or misread as a near size
_NEAR_BP = 4


def suspect_cells(model: Robust, links: pd.DataFrame) -> pd.DataFrame:
    """At the markers with many alleles. Likeliest first."""
    problem, population = model.problem, model.population
    trios = np.unique(model.numbered(likely_links(links, _SURE)), axis=0)
    trios = trios[~model.profiles.virtual[trios].any(axis=1, where=trios != NONE)]
    sized = evidence.marker_counts(problem, model.rates, trios)[0]
    involved = defaultdict(list)
    for link in sized.tolist():
        for plant in set(link[:3]):
            involved[plant].append(link)
    found: dict[tuple[int, int], tuple[str, str, float]] = {}
    for row, marker in np.argwhere(evidence.ssr_marks(problem, model.rates, sized)[:, 1])[:_MOST_MISMATCHES]:
        column = population.calls.codes[:, problem.sample.columns[marker]]

        def genotypes(plant: int, column: np.ndarray = column) -> tuple[str, int]:
            return population.calls.cells[
                column[model.profiles.row[plant]]
            ] if plant != NONE else "", problem.ploidy[plant]

        cells, repairs = {plant: genotypes(plant) for plant in sized[row, :3].tolist() if plant != NONE}, {}
        for plant, (cell, ploidy) in cells.items():
            alleles = {allele for text, _ in cells.values() for allele in text.split("/")} - {"", UNCALLED}
            others = [link for link in involved[plant] if link[0] != sized[row, 0]][:_MOST_OFFSPRING]
            for repair, weight in _repairs(cell, ploidy, alleles):

                def fits(link: list[int], text: str, plant: int = plant) -> bool:
                    return _fits(
                        *(
                            (text, problem.ploidy[each]) if each == plant else genotypes(each)
                            for each in link[:3]
                        ),
                        link[3],
                    )

                if fits(sized[row].tolist(), repair):
                    repairs[plant, cell, repair] = weight * USUAL_ERROR ** sum(
                        fits(link, cell) - fits(link, repair) for link in others
                    )
        for (plant, cell, repair), weight in repairs.items():
            chance = weight / (sum(repairs.values()) + _FAR)
            if chance > found.get((plant, marker), ("", "", 0.3))[2]:
                found[plant, marker] = cell, repair, chance
    rows = [
        (model.profiles.ids[plant], model.profiles.markers[marker], *rest)
        for (plant, marker), rest in found.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS).sort_values(
        "probability", ascending=False, kind="stable", ignore_index=True
    )


def _repairs(cell: str, ploidy: int, alleles: set[str]) -> Iterator[tuple[str, float]]:
    """The cells from which one error makes this one, each with a weight."""
    shown = cell.split("/") if cell and UNCALLED not in cell else []
    shown = shown[:1] if ploidy == 2 and len(set(shown)) == 1 else shown
    found: dict[str, float] = {}
    for allele in sorted(alleles) if shown else ():
        if len(shown) < ploidy and allele not in shown:
            found[cell_text([*shown, allele])] = 1
        for place, wrong in enumerate(shown):
            rest = [*shown[:place], *shown[place + 1 :], allele]
            near = (
                allele_order(allele)[0] == 0
                and abs(allele_order(allele)[1] - allele_order(wrong)[1]) <= _NEAR_BP
            )
            text = cell_text(rest if len(shown) == ploidy > 2 else set(rest))
            found[text] = max(found.get(text, 0), 1 if near else _FAR)
    return iter(found.items())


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
def _fits(child: tuple[str, int], one: tuple[str, int], other: tuple[str, int], size: int) -> bool:
    """Whether some dosages let the parents give the child. A cell that does not tell may be anything."""

    def gives(parent: tuple[str, int], gamete: Counter) -> bool:
        return not _genotypes(*parent) or any(gamete <= Counter(each) for each in _genotypes(*parent))

    return not _genotypes(*child) or any(
        gives(one, Counter(gamete)) and gives(other, Counter(genotype) - Counter(gamete))
        for genotype in _genotypes(*child)
        for gamete in set(combinations(genotype, size))
    )

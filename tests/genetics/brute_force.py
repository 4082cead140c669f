"""The paper's method as it is written: every trio, every dosage, every pair of gametes."""

from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, combinations_with_replacement


def genotypes(cell, ploidy, pi):
    """The full genotypes behind a cell, with their weights π."""
    seen = [int(allele) for allele in cell.split("/")]
    fillings = combinations_with_replacement(sorted(set(seen)), ploidy - len(seen))
    full = [tuple(sorted(seen + list(filling))) for filling in fillings]
    weights = [dict(pi).get("".join(map(str, Counter(each).values())), 1) for each in full]
    return {each: weight / sum(weights) for each, weight in zip(full, weights, strict=True)}


@cache
def gametes(cell, ploidy, pi):
    chances = defaultdict(float)
    for genotype, weight in genotypes(cell, ploidy, pi).items():
        for size in (ploidy // 2, (ploidy + 1) // 2):
            ways = list(combinations(genotype, size))
            for gamete in ways:
                chances[gamete] += weight / 2 / len(ways)
    return chances


@cache
def marker_likelihood(child, one, other, pi=(), slack=0):
    """Each plant is a cell and a ploidy."""
    total = 0.0
    for wanted, weight in genotypes(*child, pi).items():
        for egg, egg_chance in gametes(*one, pi).items():
            for pollen, pollen_chance in gametes(*other, pi).items():
                made = sorted(egg + pollen)
                if len(made) == len(wanted) and all(
                    abs(a - b) <= slack for a, b in zip(made, wanted, strict=True)
                ):
                    total += weight * egg_chance * pollen_chance
    return total


def score(population, settings):
    """{(child, frozenset of parents): ν}, for dated plants typed at every marker."""
    year, ploidy = population.plants["year_min"].to_dict(), population.plants["ploidy"].to_dict()
    profile = {id: [(cell, ploidy[id]) for cell in row] for id, row in population.genotypes.iterrows()}
    given = settings.dosage_weights
    pis = [tuple((given.get("*", {}) | given.get(marker, {})).items()) for marker in population.markers]
    links = {}
    for child in profile:
        deltas = {}
        for one, other in combinations([id for id in profile if year[id] < year[child]], 2):
            delta = 1.0
            for plants in zip(profile[child], profile[one], profile[other], pis, strict=True):
                if not (delta := delta * marker_likelihood(*plants, int(settings.one_bp))):
                    break
            if delta:
                deltas[child, frozenset((one, other))] = delta
        total = sum(deltas.values())
        links |= {link: delta / total for link, delta in deltas.items()}
    return links

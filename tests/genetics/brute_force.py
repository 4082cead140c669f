"""The paper's method as it is written: every trio, every dosage, every pair of gametes."""

from collections import Counter, defaultdict
from functools import cache, lru_cache
from itertools import combinations, combinations_with_replacement


@cache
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


@lru_cache(200_000)
def offspring(one, other, pi):
    chances = defaultdict(float)
    for egg, egg_chance in gametes(*one, pi).items():
        for pollen, pollen_chance in gametes(*other, pi).items():
            chances[tuple(sorted(egg + pollen))] += egg_chance * pollen_chance
    return dict(chances)


def marker_likelihood(child, one, other, pi, one_bp):
    """Each plant is a cell and a ploidy."""
    possible, total = offspring(one, other, pi), 0.0
    for wanted, weight in genotypes(*child, pi).items():
        if one_bp:
            total += weight * sum(chance for made, chance in possible.items() if within_one_bp(made, wanted))
        else:
            total += weight * possible.get(wanted, 0)
    return total


def within_one_bp(one, other):
    return len(one) == len(other) and all(abs(a - b) <= 1 for a, b in zip(one, other, strict=True))


def score(population, settings):
    """{(child, frozenset of parents): ν}, for dated plants typed at every marker."""
    year, ploidy = population.plants["year_min"].to_dict(), population.plants["ploidy"].to_dict()
    profile = {id: [(cell, ploidy[id]) for cell in row] for id, row in population.genotypes.iterrows()}
    given = settings.dosage_weights
    pis = [tuple((given.get("*", {}) | given.get(marker, {})).items()) for marker in population.markers]
    deltas, totals = {}, defaultdict(float)
    for one, other in combinations(profile, 2):
        for child in profile:
            if year[one] < year[child] > year[other]:
                delta = 1.0
                for plants in zip(profile[child], profile[one], profile[other], pis, strict=True):
                    if not (delta := delta * marker_likelihood(*plants, settings.one_bp)):
                        break
                if delta:
                    deltas[child, frozenset((one, other))] = delta
                    totals[child] += delta
    return {link: delta / totals[link[0]] for link, delta in deltas.items()}

"""The robust model of `docs/methods.md`, slow and obvious: every genotype, every gamete, every pedigree.

A cell is a tuple of alleles, or None. A lost parent is ("lost", number, relative). A founder's link is None.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations, product
from math import prod

import networkx as nx
import numpy as np


def gametes(genotype, size, doubling=0.0):
    """Each gamete's chance. With `doubling`, one of its copies is there twice."""
    found = defaultdict(float)
    for share, ways in (
        (1 - doubling, list(combinations(genotype, size))),
        (doubling, [(*rest, twice) for rest in combinations(genotype, size - 1) for twice in rest]),
    ):
        for way in ways if share else ():
            found[tuple(sorted(way))] += share / len(ways)
    return found


def disomic_gametes(alleles, first, second):
    """Of a tetraploid with these four alleles, whose subgenomes have these frequencies."""
    found = defaultdict(float)
    for a, b, c, d in permutations(alleles):
        for gamete in product((a, b), (c, d)):
            found[tuple(sorted(gamete))] += first[a] * first[b] * second[c] * second[d]
    return {gamete: weight / sum(found.values()) for gamete, weight in found.items()}


def selfed(plants):
    """The chance of each genotype after one more generation of selfing."""
    found = defaultdict(float)
    for genotype, chance in plants.items():
        for (a, p), (b, q) in product(gametes(genotype, len(genotype) // 2).items(), repeat=2):
            found[tuple(sorted(a + b))] += chance * p * q
    return found


def read_as(cell, genotype, strays, miscall, dropout):
    """The chance that a genotype is read as this cell of an SSR, blunders aside. "0" is the null allele."""
    outcomes = [
        [
            (allele, 1 - miscall - dropout),
            ("0", dropout),
            *((other, miscall * f) for other, f in strays.items()),
        ]
        for allele in genotype
    ]
    total = 0.0
    for reading in product(*outcomes):
        seen = Counter(allele for allele, _ in reading if allele != "0")
        if "?" in cell:
            matches = set(cell) - {"?"} <= set(seen)
        else:
            matches = seen == Counter(cell) if len(cell) == len(genotype) else set(seen) == set(cell)
        total += matches * prod(chance for _, chance in reading)
    return total


def rising(start, count, step=1):
    return prod(start + step * number for number in range(count))


def pitman_yor(sizes, concentration, discount):
    tables = rising(concentration, len(sizes), discount) * prod(
        rising(1 - discount, size - 1) for size in sizes
    )
    return tables / rising(concentration, sum(sizes))


@dataclass(frozen=True, eq=False)
class Collection:
    """Plants of one even ploidy and one gene pool. `chance(cell, genotype, marker)` is that of a reading."""

    cells: dict
    frequencies: list
    chance: object
    rates: object
    years: object = None  # the factor of a child and a sampled parent
    ploidy: int = 2
    power: float = 1.0

    def pedigrees(self, children=None, lost=()):
        """Every way to give each child its parents. Lost ones are numbered as they appear."""
        children = list(self.cells) if children is None else children
        if not children:
            yield {}
            return
        child, origins = children[0], [None, *(self.cells if self.rates.origins[1] else ())]
        known = [*(plant for plant in self.cells if plant != child), *lost]
        links = [None, *combinations_with_replacement(known, 2)]
        links += [(one, ("lost", len(lost), origin)) for one in known for origin in origins]
        links += [
            (("lost", len(lost), one), ("lost", len(lost) + 1, other))
            for one, other in combinations_with_replacement(origins, 2)
        ]
        for link in links:
            new = [parent for parent in link or () if parent not in known]
            if not any(parent[2] == child for parent in link or () if is_lost(parent)):
                for rest in self.pedigrees(children[1:], (*lost, *new)):
                    yield {child: link, **rest}

    def prior(self, pedigree):
        rates, bred = self.rates, [link for link in pedigree.values() if link]
        crosses = Counter(frozenset(link) for link in bred)
        uses = Counter(parent for cross in crosses for parent in cross)
        lost, sampled = ({p: n for p, n in uses.items() if is_lost(p) == kind} for kind in (True, False))
        total = rates.founders ** (len(pedigree) - len(bred)) * (1 - rates.founders) ** len(bred)
        total *= pitman_yor(list(crosses.values()), *rates.crosses) * pitman_yor(
            list(lost.values()), *rates.lost
        )
        total *= prod(rising(rates.favor, count) for count in sampled.values())
        total /= rising(rates.favor * len(self.cells), sum(sampled.values()))
        total *= prod(rates.origins[1] / len(self.cells) if p[2] else rates.origins[0] for p in lost)
        seen, share = set(), rates.sampled @ [0, 0.5, 1]
        for cross in crosses:
            present = sum(not is_lost(parent) for parent in cross)
            if len(cross) == 1:
                total *= rates.selfing * (share if present else 1 - share)
            else:  # either may be drawn first, unless nothing tells them apart
                twins = not present and not cross & seen and len({parent[2] for parent in cross}) == 1
                total *= (1 - rates.selfing) * rates.sampled[present] * (1 if present == 1 or twins else 2)
            seen |= cross
        named = [(child, p) for child, link in pedigree.items() for p in link or () if not is_lost(p)]
        return total * prod(self.years(*pair) for pair in named if self.years)

    def likelihood(self, pedigree):
        """Parents' genotypes follow from their own cells or origins, and the children's cells from those."""
        families = nx.Graph((child, ("as parent", p)) for child, link in pedigree.items() for p in link or ())
        total = prod(self._family(((child, None),)) for child, link in pedigree.items() if not link)
        for members in nx.connected_components(families):
            links = [(child, link) for child, link in pedigree.items() if child in members]
            order = list(dict.fromkeys(parent for _, link in links for parent in link))
            renamed = {p: ("lost", order.index(p), p[2]) if is_lost(p) else p for p in order}
            total *= self._family(tuple((child, tuple(map(renamed.get, link))) for child, link in links))
        return total**self.power

    @cache  # noqa: B019
    def _family(self, links):
        total = 1.0
        for marker in range(len(self.frequencies)):
            if links[0][1] is None:
                total *= self._drawn(marker, None) @ self._read(links[0][0], marker)
                continue
            parents = list(dict.fromkeys(parent for _, link in links for parent in link))
            terms = [[self._belief(parent, marker), [parents.index(parent)]] for parent in parents]
            terms += [
                [self._inherited(child, marker), list(map(parents.index, link))] for child, link in links
            ]
            total *= np.einsum(*(part for term in terms for part in term), [])
        return total

    def _genotypes(self, marker):
        return list(combinations_with_replacement(sorted(self.frequencies[marker]), self.ploidy))

    @cache  # noqa: B019
    def _drawn(self, marker, relative):
        """Each copy is from the pool or, half of the time, from this relative."""
        chance = dict(self.frequencies[marker])
        if relative:
            own = list(zip(self._genotypes(marker), self._belief(relative, marker), strict=True))
            chance = {
                a: f / 2 + sum(g.count(a) * p for g, p in own) / (2 * self.ploidy) for a, f in chance.items()
            }
        return np.array(
            [prod(map(chance.get, g)) * len(set(permutations(g))) for g in self._genotypes(marker)]
        )

    @cache  # noqa: B019
    def _read(self, plant, marker):
        cell = self.cells[plant][marker]
        return np.array([self.chance(cell, each, marker) if cell else 1 for each in self._genotypes(marker)])

    def _belief(self, parent, marker):
        weight = (
            self._drawn(marker, parent[2])
            if is_lost(parent)
            else self._drawn(marker, None) * self._read(parent, marker)
        )
        return weight / weight.sum()

    @cache  # noqa: B019
    def _inherited(self, child, marker):
        """(one parent's genotype, the other's): the chance of the child's cell."""
        genotypes, read = self._genotypes(marker), self._read(child, marker)
        halves = [gametes(genotype, self.ploidy // 2).items() for genotype in genotypes]

        def chance(one, other):
            return sum(
                p * q * read[genotypes.index(tuple(sorted(a + b)))] for (a, p), (b, q) in product(one, other)
            )

        return np.array([[chance(one, other) for other in halves] for one in halves])

    def nus(self):
        """By child and its sampled parents, in order."""
        mass = defaultdict(float)
        for pedigree in filter(has_no_cycle, self.pedigrees()):
            weight = self.prior(pedigree) * self.likelihood(pedigree)
            for child, link in pedigree.items():
                mass[child, tuple(sorted(p for p in link or () if not is_lost(p)))] += weight
        return {link: weight * len(self.cells) / sum(mass.values()) for link, weight in mass.items()}


def is_lost(parent):
    return isinstance(parent, tuple)


def has_no_cycle(pedigree):
    waiting = {child: {p[2] if is_lost(p) else p for p in link or ()} for child, link in pedigree.items()}
    while free := [child for child, older in waiting.items() if not older & waiting.keys()]:
        waiting = {child: older for child, older in waiting.items() if child not in free}
    return not waiting

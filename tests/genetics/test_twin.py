"""The sampler against the slow twin: its likelihood to many digits, and its ν over every pedigree."""

from collections import Counter
from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
import pytest

from polygen_graph import Settings
from polygen_graph.genetics import parameters
from polygen_graph.genetics.blocks import Runner
from polygen_graph.genetics.chain import evidence
from polygen_graph.genetics.chain.problem import Problem
from polygen_graph.genetics.data.sample import Sample
from polygen_graph.genetics.inference.conditional import restored
from polygen_graph.genetics.inference.fit import fit_of
from polygen_graph.genetics.inference.sampler import Run
from polygen_graph.genetics.model.genes import Genes
from tests.genetics import twin
from tests.genetics.samples import population

MISCALLS, DROPOUTS, BLUNDERS = parameters.ERROR_KINDS


def problem_of(*rows, **settings):
    return Problem(Genes(Sample.of(population(*rows))), Settings(**settings))


def ssr_frequencies(problem, rates, marker):
    genes = problem.genes
    own = genes.with_null(genes.frequency, rates.null)[genes.marker == marker]
    names = [*problem.sample.profiles.alleles[marker], "new", "0"]
    return dict(zip(names, own.tolist(), strict=True))


def strays(frequency):
    """What a miscalled copy is read as: an allele drawn at random, or most often its neighbour in size."""
    sizes, visible = [allele for allele in frequency if allele != "0"], 1 - frequency.get("0", 0)
    beside = {
        a: sum(frequency[b] for j, b in enumerate(sizes) if abs(i - j) == 1) for i, a in enumerate(sizes)
    }
    slipped = {allele: parameters.SLIPS * visible * f / sum(beside.values()) for allele, f in beside.items()}
    return frequency | {
        allele: f + (1 - parameters.SLIPS) * frequency[allele] for allele, f in slipped.items()
    }


def ssr_chance(cell, genotype, frequency, error):
    """Of a cell, with blunders: those draw a whole genotype anew."""
    rates, ploidy = (error * MISCALLS / len(genotype), error * DROPOUTS / len(genotype)), len(genotype)
    anew = sum(
        prod(map(frequency.get, each)) * twin.read_as(cell, each, strays(frequency), *rates)
        for each in product(frequency, repeat=ploidy)
    )
    plain = twin.read_as(cell, genotype, strays(frequency), *rates)
    return (1 - error * BLUNDERS) * plain + error * BLUNDERS * anew


@pytest.mark.parametrize("double_reduction", [0, 0.1])
@pytest.mark.parametrize(
    ("child", "one", "other", "size"),
    [
        ("2 1/3", "1/2", "3/4", 1),
        ("3 1/3", "1/2", "1/3/3/4", 1),
        ("3 1/2/4", "1/2", "3/4", 2),
        ("4 1/2/3", "1/1/2/4", "2/3/3/4", 2),
        ("4 1/1/3/3", "1/2/2/4", "1/3/3/4", 2),
        ("4 4/?", "1/1/2/4", "2/3/3/3", 2),
        ("5 1/2/4", "1/1/2/2/3/4", "2/3/4/4", 3),
        ("6 1/1/2/3/3/4", "1/1/2/2/3/4", "1/2/3/3/4/4", 3),
        ("6 2/3", "1/2/2/2/3/3", "2/2/3/3/3/4", 3),
    ],
)
def test_a_trio_of_any_ploidy_has_the_likelihood_of_its_gametes(child, one, other, size, double_reduction):
    ploidy, cell = child.split()
    parents = [f"{name} {text.count('/') + 1} - {text}" for name, text in (("p", one), ("q", other))]
    problem = problem_of(
        f"c {ploidy} - {cell}", *parents, "x 4 - 1/2/3/4", error_rate=0, double_reduction=double_reduction
    )
    found = evidence.terms(problem, problem.first_rates, np.array([[0, 1, 2, size]]))
    sides = []
    for text, own in ((one, size), (other, int(ploidy) - size)):
        genotype = text.split("/")
        doubling = parameters.UNREDUCED_DOUBLING if own == len(genotype) else double_reduction * (own > 1)
        sides.append(twin.gametes(genotype, own, doubling).items())
    expected = sum(
        p * q * twin.read_as(tuple(cell.split("/")), a + b, {}, 0, 0) for (a, p), (b, q) in product(*sides)
    )
    scale = prod(
        map(prod, (range(1, cell.split("/").count(allele) + 1) for allele in "1234"))
    )  # of a known dosage
    assert (found.ratio * found.usual)[0, 0] / scale == pytest.approx(expected, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("cell", ["1/3", "1/2/4", "1/1/3/4", "2/?"])
def test_a_disomic_parent_gives_one_copy_of_each_subgenome(cell):
    parents = ("1/2/3/4", "1/1/3/4")
    problem = problem_of(f"c 4 - {cell}", f"p 4 - {parents[0]}", f"q 4 - {parents[1]}", error_rate=0)
    halves = np.array([[0.6, 0.2, 0.15, 0.05, 0, 0], [0.05, 0.25, 0.3, 0.4, 0, 0]])
    subgenome = (halves[0] - halves[1]) / halves.sum(axis=0).clip(1e-9)
    rates = replace(problem.first_rates, subgenome=subgenome)
    frequencies = [dict(zip("1234", half, strict=False)) for half in halves]
    sides = [twin.disomic_gametes(each.split("/"), *frequencies).items() for each in parents]
    expected = sum(
        p * q * twin.read_as(tuple(cell.split("/")), a + b, {}, 0, 0) for (a, p), (b, q) in product(*sides)
    )
    found = evidence.terms(problem, rates, np.array([[0, 1, 2, 2]]))
    assert (found.ratio * found.usual)[0, 0] / (1 + ("1/1" in cell)) == pytest.approx(expected, rel=1e-3)
    # The moves of families reach the same ratio by another way: from the child's message to its parent.
    search = restored(problem, rates, np.array([[0, 1, 2, 2]]), np.empty((0, 4), int), witnesses=1)[2]
    assert np.exp(search.log_total[0]) == pytest.approx(found.ratio[0, 0], rel=1e-3)


@pytest.mark.parametrize("cell", ["1", "1/2", "2/?"])
def test_typing_errors_and_null_alleles_of_a_founder(cell):
    problem = problem_of(f"c 3 - {cell}", "x 3 - 1/2/3", error_rate=0.2)
    null = np.array([0.15])
    rates = replace(
        problem.first_rates, null=null, ssr_pools=problem.genes.with_null(np.array([[5.0, 3, 1, 1, 0]]), null)
    )
    pool, usual = (
        dict(zip(["1", "2", "3", "new", "0"], rates.ssr_pools[0], strict=True)),
        ssr_frequencies(problem, rates, 0),
    )
    found = evidence.terms(problem, rates, np.array([[0, -1, -1, 1]]))
    reading = [0.2 * MISCALLS / 3, 0.2 * DROPOUTS / 3]
    plain, anew = (
        sum(
            prod(map(own.get, g)) * twin.read_as(tuple(cell.split("/")), g, strays(usual), *reading)
            for g in product(own, repeat=3)
        )
        for own in (pool, usual)
    )
    assert (found.ratio * found.usual)[0, 0] == pytest.approx(
        (1 - 0.2 * BLUNDERS) * plain + 0.2 * BLUNDERS * anew, rel=1e-4
    )


def snp_chance(cell, genotype, error):
    """Of a call, or of the reads of A and B. A mistyped cell shows another dosage, most often the next."""
    ploidy, true = len(genotype), genotype.count("B")
    wrong = {d: 1 if abs(d - true) == 1 else parameters.FAR_ERRORS for d in range(ploidy + 1) if d != true}
    shown = {true: 1 - error} | {d: error * weight / sum(wrong.values()) for d, weight in wrong.items()}
    if isinstance(cell[0], str):
        return shown[cell.count("B")]
    worth, misread = 1 / (1 + parameters.OVERDISPERSION * (sum(cell) - 1)), parameters.READ_ERROR
    shares = {d: misread + (1 - 2 * misread) * d / ploidy for d in shown}
    return sum(shown[d] * ((1 - share) ** cell[0] * share ** cell[1]) ** worth for d, share in shares.items())


@pytest.mark.parametrize("selfings", [0, 1, 3])
@pytest.mark.parametrize("dosages", ["120", "022", "211", "010"])
def test_an_inbred_line_has_the_likelihood_of_its_selfings(dosages, selfings):
    problem = problem_of(*(f"{id} 2 - {snps(d)}" for id, d in zip("cpq", dosages, strict=True)), error_rate=0)
    rates = replace(problem.first_rates, inbreeding=np.array([1 - 0.5**selfings, 0, 0, 0]))
    child, one, other = (tuple(snps(dosage).split("/")) for dosage in dosages)
    plants = Counter()
    for (a, p), (b, q) in product(twin.gametes(one, 1).items(), twin.gametes(other, 1).items()):
        plants[tuple(sorted(a + b))] += p * q
    for _ in range(selfings):
        plants = twin.selfed(plants)
    found = evidence.terms(problem, rates, np.array([[0, 1, 2, 1]]))
    assert (found.ratio * found.usual)[0, 0] == pytest.approx(plants[child], abs=1e-4)


def snps(*dosages):
    return " ".join({"0": "A/A", "1": "A/B", "2": "B/B", "-": "-"}[dosage] for dosage in "".join(dosages))


def bred(seed):
    """Three plants of a random pedigree of five, at the SNPs that vary among them."""
    random = np.random.default_rng(seed)
    plants = list(random.integers(2, size=(2, 2, 24)))
    for _ in range(3):
        plants.append(np.array([random.permuted(parent, axis=0)[0] for parent in random.choice(plants, 2)]))
    dosages = random.permutation(plants)[:3].sum(axis=1)
    dosages = dosages[:, dosages.sum(axis=0) % 6 > 0]
    return [f"{id} 2 - {snps(*map(str, row))}" for id, row in zip("abc", dosages, strict=True)]


def both_nus(rows, sweeps=1000, reads=None, **changes):
    """The twin's and the sampler's, by child and its sampled parents."""
    error, gaps = 0.03, np.array([0.2, 0.3, 1, 0.6, 0.5, 0.8, 0.3, 0.3])
    plants = replace(population(*rows), reads=reads)
    problem = Problem(Genes(Sample.of(plants)), Settings(error_rate=error, unreduced=0))
    given = {
        "founders": 0.15,
        "crosses": (0.5, 0.7),
        "lost": (3.0, 0.25),
        "favor": 0.6,
        "selfing": 0.15,
        "sampled": np.array([0.2, 0.35, 0.45]),
        "origins": np.array([0.7, 0, 0]),
    }
    rates = replace(problem.first_rates, gaps=gaps, misdated=0, unlisted=0, **given | changes)
    genes, ids = problem.genes, problem.sample.profiles.ids
    year = {id: int(year) for id, _, year, *_ in map(str.split, rows) if year != "-"}
    cells = {id: [c != "-" and tuple(c.split("/")) for c in own] for id, _, _, *own in map(str.split, rows)}
    if reads is not None:
        weighed = reads[:, :, problem.sample.first_snps].swapaxes(0, 1)
        cells = {id: list(map(tuple, own.T.tolist())) for id, own in zip(cells, weighed, strict=True)}

    def by_gap(child, parent):
        return gaps[np.searchsorted(problem.gap_edges, year[child] - year[parent], "right")]

    def years(child, parent):
        usual = {one: np.mean([by_gap(one, other) for other in year]) for one in year}
        return by_gap(child, parent) / max(usual[child], np.median(list(usual.values())) / 2)

    def chance(cell, genotype, marker):
        if genes.snps:
            return snp_chance(cell, genotype, error)
        return ssr_chance(cell, genotype, frequencies[marker], error)

    assert (problem.sample.snp_alleles == ["A", "B"]).all()  # each SNP varies
    frequencies = [{"A": 1 - f, "B": f} for f in genes.snp_frequency[0, : genes.snps]] or [
        {allele: f for allele, f in ssr_frequencies(problem, rates, marker).items() if f}
        for marker in range(len(rates.null))
    ]
    expected = twin.Collection(
        cells,
        frequencies,
        chance,
        rates,
        years if year else None,
        int(problem.ploidy[0]),
        parameters.ssr_power(len(rates.null)),
    ).nus()

    run = Run(problem, Runner(), parameters.Effort(chains=1, burn_in=2, sweeps=sweeps, sure_every=1), rates)
    (walker,) = run.walkers
    walker.parents, walker.ploidies = walker.parents[-1:], walker.ploidies[-1:]  # no families are asked for
    fit = fit_of(problem, run, "")
    found = {
        (ids[c], tuple(sorted(ids[p] for p in pair if p >= 0))): nu
        for (c, *pair), nu in zip(fit.links, fit.nu, strict=True)
    }
    assert sum(0.05 < nu < 0.9 for nu in expected.values()) >= 4  # so there is something to get wrong
    return expected, {link: found.get(link, 0) for link in expected}


CASES = {
    "two pairs": [
        f"a 2 - {snps('0121102-1')}",
        f"b 2 - {snps('102112011')}",
        f"c 2 - {snps('112201101')}",
        f"d 2 - {snps('011111121')}",
    ],
    "relatives": [
        f"a 2 - {snps('0021102201')}",
        f"b 2 - {snps('0122111211')}",
        f"c 2 - {snps('1012220110')}",
    ],
    "years": [f"a 2 1900 {snps('0012102')}", f"b 2 1904 {snps('0122111')}", f"c 2 1930 {snps('1121210')}"],
    "SSR": ["a 2 - 1/2 1/3 2 1/2", "b 2 - 2/3 1 2/3 -", "c 2 - 1/3 1/2 1/2 1/3"],
}
# Where no cross has two lost parents and none is a selfing, beliefs are exact.
EXACT = {"selfing": 1e-9, "sampled": np.array([1e-9, 0.4, 0.6])}


@pytest.mark.parametrize("case", CASES)
def test_nu_is_the_sum_over_every_pedigree(case):
    expected, found = both_nus(CASES[case], origins=np.array([0.7, 0.8 * (case == "relatives"), 0]))
    assert found == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("seed", range(4))
def test_with_exact_beliefs_random_pedigrees_agree_closely(seed):
    expected, found = both_nus(bred(seed), 500, **EXACT)
    assert found == pytest.approx(expected, abs=0.015)


def test_tetraploids_agree():
    dosages = {"a": "012343120", "b": "123322011", "c": "021433231"}
    rows = [
        f"{id} 4 - " + " ".join("/".join("A" * (4 - int(d)) + "B" * int(d)) for d in own)
        for id, own in dosages.items()
    ]
    expected, found = both_nus(rows, 500, **EXACT)
    assert found == pytest.approx(expected, abs=0.025)


def test_shallow_reads_agree():
    rows, random = bred(0), np.random.default_rng(0)
    share = np.array([[cell.count("B") / 2 for cell in row.split()[3:]] for row in rows])
    depth = random.integers(1, 6, share.shape)
    second = random.binomial(depth, share)
    expected, found = both_nus(rows, 500, np.array([depth - second, second], np.uint8), **EXACT)
    assert found == pytest.approx(expected, abs=0.025)


def test_a_likely_selfing_agrees_roughly():
    """A selfed parent's two gametes are weighed as if from two plants with the same belief."""
    rows = [f"a 2 - {snps('1111102112')}", f"b 2 - {snps('0210202012')}", f"c 2 - {snps('1021111200')}"]
    expected, found = both_nus(rows, 500, selfing=0.5)
    assert expected["b", ("a", "a")] > 0.3
    assert found == pytest.approx(expected, abs=0.06)


def test_a_link_turns_round_as_often_as_the_years_allow():
    rows = [f"a 2 1900 {snps('0121' * 2, '11' * 4)}", f"b 2 1904 {snps('1012' * 2, '11' * 4)}"]
    expected, found = both_nus(rows, 2000, **EXACT, founders=0.002)
    assert found == pytest.approx(expected, abs=0.03)


def test_two_links_turn_round_together():
    """Either a is the child of b and c, or they are its children. Nothing between is likely."""
    cells = [snps(apart * 6, alike * 8) for apart, alike in (("11", "02"), ("02", "11"), ("20", "11"))]
    rows = [f"{id} 2 {year} {own}" for id, year, own in zip("abc", (1900, 1904, 1904), cells, strict=True)]
    expected, found = both_nus(rows, 600, **EXACT, founders=0.002)
    assert min(expected["a", ("b", "c")], expected["b", ("a",)]) > 0.4
    assert found == pytest.approx(expected, abs=0.06)

"""The sampler against the slow twin: its likelihood to many digits, and its ν over every pedigree."""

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
from polygen_graph.genetics.inference.fit import fit_of
from polygen_graph.genetics.inference.sampler import Run
from polygen_graph.genetics.model.rates import Genes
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


def ssr_chance(cell, genotype, frequency, error):
    """Of a cell, with blunders: those draw a whole genotype anew."""
    rates, ploidy = (error * MISCALLS / len(genotype), error * DROPOUTS / len(genotype)), len(genotype)
    anew = sum(
        prod(map(frequency.get, each)) * twin.read_as(cell, each, frequency, *rates)
        for each in product(frequency, repeat=ploidy)
    )
    return (1 - error * BLUNDERS) * twin.read_as(cell, genotype, frequency, *rates) + error * BLUNDERS * anew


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
            prod(map(own.get, g)) * twin.read_as(tuple(cell.split("/")), g, usual, *reading)
            for g in product(own, repeat=3)
        )
        for own in (pool, usual)
    )
    assert (found.ratio * found.usual)[0, 0] == pytest.approx(
        (1 - 0.2 * BLUNDERS) * plain + 0.2 * BLUNDERS * anew, rel=1e-4
    )


def snp_chance(cell, genotype, error):
    off = abs(cell.count("B") - genotype.count("B"))
    return [1 - error, error / len(set(genotype)), error * parameters.FAR_ERRORS][off]


def snps(*dosages):
    return " ".join({"0": "A/A", "1": "A/B", "2": "B/B", "-": "-"}[dosage] for dosage in "".join(dosages))


CASES = {
    "two pairs": (
        [
            f"a 2 - {snps('0121102-1')}",
            f"b 2 - {snps('102112011')}",
            f"c 2 - {snps('112201101')}",
            f"d 2 - {snps('011111121')}",
        ],
        0,
    ),
    "relatives": (
        [f"a 2 - {snps('0021102201')}", f"b 2 - {snps('0122111211')}", f"c 2 - {snps('1012220110')}"],
        0.8,
    ),
    "years": (
        [f"a 2 1900 {snps('0012102')}", f"b 2 1904 {snps('0122111')}", f"c 2 1930 {snps('1121210')}"],
        0,
    ),
    "SSR": (["a 2 - 1/2 1/3 2 1/2", "b 2 - 2/3 1 2/3 -", "c 2 - 1/3 1/2 1/2 1/3"], 0),
}


@pytest.mark.parametrize("case", CASES)
def test_nu_is_the_sum_over_every_pedigree(case):
    (rows, kin), error = CASES[case], 0.03
    problem = problem_of(*rows, error_rate=error, unreduced=0)
    gaps = np.array([0.2, 0.3, 1, 0.6, 0.5, 0.8, 0.3, 0.3])
    rates = replace(
        problem.first_rates,
        founders=0.15,
        crosses=(0.5, 0.7),
        lost=(3.0, 0.25),
        favor=0.6,
        selfing=0.15,
        sampled=np.array([0.2, 0.35, 0.45]),
        origins=np.array([0.7, kin, 0]),
        gaps=gaps,
        misdated=0,
        unlisted=0,
    )
    genes, ids = problem.genes, problem.sample.profiles.ids
    year = {row.split()[0]: int(row.split()[2]) for row in rows} if case == "years" else {}

    def by_gap(child, parent):
        return gaps[
            np.searchsorted([1, *(1 + np.array(parameters.GAP_CLASSES))], year[child] - year[parent], "right")
        ]

    def years(child, parent):
        usual = {one: np.mean([by_gap(one, other) for other in year]) for one in year}
        return by_gap(child, parent) / max(usual[child], np.median(list(usual.values())) / 2)

    if case == "SSR":
        frequencies = [ssr_frequencies(problem, rates, marker) for marker in range(4)]
        frequencies = [{allele: f for allele, f in each.items() if f} for each in frequencies]
        chance = lambda cell, genotype, marker: ssr_chance(cell, genotype, frequencies[marker], error)  # noqa: E731
    else:
        frequencies = [{"A": 1 - f, "B": f} for f in genes.snp_frequency[: genes.snps]]
        chance = lambda cell, genotype, _: snp_chance(cell, genotype, error)  # noqa: E731
    cells = {
        row.split()[0]: [None if c == "-" else tuple(c.split("/")) for c in row.split()[3:]] for row in rows
    }
    expected = twin.Collection(cells, frequencies, chance, rates, years if year else None).nus()

    effort = parameters.Effort(chains=1, burn_in=2, sweeps=1000, sure_every=1)
    run = Run(problem, Runner(), effort, rates)
    run.walkers[0].parents, run.walkers[0].ploidies = (
        run.walkers[0].parents[-1:],
        run.walkers[0].ploidies[-1:],
    )
    fit = fit_of(problem, run, "")
    found = {
        (ids[c], tuple(sorted(ids[p] for p in pair if p >= 0))): nu
        for (c, *pair), nu in zip(fit.links, fit.nu, strict=True)
    }
    assert sum(0.05 < nu < 0.9 for nu in expected.values()) >= 4  # so there is something to get wrong
    assert {link: found.get(link, 0) for link in expected} == pytest.approx(expected, abs=0.025)

"""SNP arrays: packed mismatches, panels, noisy duplicates and quality."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.genetics.chain import mismatches
from polygen_graph.genetics.chain.problem import Problem
from polygen_graph.genetics.data.sample import Sample
from polygen_graph.genetics.model.genes import Genes
from polygen_graph.population import Calls, Population
from tests.genetics import twin
from tests.genetics.breeding import Garden
from tests.genetics.samples import best


@pytest.mark.parametrize(
    ("child", "one", "other", "size"), [(2, 2, 2, 1), (3, 2, 4, 1), (3, 2, 2, 2), (4, 4, 4, 2), (6, 6, 6, 3)]
)
def test_packed_mismatches_are_those_that_no_gametes_explain(child, one, other, size):
    dosages = list(product(range(child + 1), range(one + 1), range(other + 1)))
    genotypes = [
        ["A" * (x - d) + "B" * d for d in column]
        for x, column in zip((child, one, other), zip(*dosages, strict=True), strict=True)
    ]
    cells = [["/".join(each) for each in row] for row in genotypes]
    plants = Population.build(
        ["c", "p", "q"], [f"M{m}" for m in range(len(dosages))], cells, ploidy=[child, one, other]
    )
    problem = Problem(Genes(Sample.of(plants)), Settings())
    marks = problem.sample.snps.unpacked(
        mismatches.snp_marks(problem, problem.first_rates, np.array([[0, 1, 2, size]]))
    )[0]
    possible = [
        any(sorted(a + b) == list(c) for a in twin.gametes(p, size) for b in twin.gametes(q, child - size))
        for c, p, q in zip(*genotypes, strict=True)
    ]
    assert marks[0].all() and (~marks[1]).tolist() == possible


def noisy(garden, copies, rate):
    """With one copy changed at this share of the markers."""
    copies = copies.copy()
    copies[0] ^= garden.random.random(copies.shape[1]) < rate
    return copies


@cache
def array(ploidy=2):
    """L is lost. A family's records name D for B."""
    garden = Garden(markers=1000, alleles=2).found(
        *"ABCDL", *(f"f{number}" for number in range(20)), ploidy=ploidy
    )
    for cross in ("AB", "AC", "LC"):
        garden.cross(*cross, 12)
    garden.plants = {id: noisy(garden, copies, 0.004) for id, copies in garden.plants.items()}
    records = pd.DataFrame(
        [(f"AB{number}", "A", "D", "book", "", "") for number in range(12)],
        columns=garden.population().records.columns,
    )
    scorer = genetics.Scorer(replace(garden.population(without=["L"]), records=records), Settings())
    return garden, scorer, scorer.score_all()


@pytest.mark.parametrize("ploidy", [2, 4])
def test_parents_are_found_and_all_snps_are_compared(ploidy):
    garden, _, linkage = array(ploidy)
    found = best(linkage)
    assert found == {id: garden.parents.get(id, frozenset()) - {"L"} for id in found}
    assert set(linkage.links.query("best and parent1 != ''")["compared"]) == {1000}


def test_many_failing_records_are_one_mixup_and_true_parents_have_their_own_mode():
    _, scorer, linkage = array()
    assert set(scorer.audit(linkage.links)["verdict"]) == {"contradicted"}
    assert scorer.mixups(linkage.links)[
        ["recorded", "probably", "records", "fitting"]
    ].to_numpy().tolist() == [["D", "B", 12, 12]]
    rates = scorer.mismatch_rates(linkage.links).groupby("kind")["rate"]
    assert rates.max()["best"] < 0.01 < rates.median()["random"]


def test_explain_lists_every_snp():
    explanation = array()[1].explain("AB0", ["A", "D"])
    assert explanation.markers["status"].value_counts()["mismatch"] == explanation.summary["mismatched"] > 50


def test_noisy_hexaploid_replicates_are_one_clone_and_selfings_are_not():
    garden = Garden(markers=1500, alleles=2).found(*"ABCDEFGH", ploidy=6)
    garden.cross("A", "A", 5)
    garden.cross("A", "B", 5)
    garden.plants["A again"] = noisy(garden, garden.plants["A"], 0.2)
    assert genetics.duplicates(garden.population(), Settings())["id"].tolist() == ["A", "A again"]


def test_an_array_of_some_plants_does_not_dilute_the_ssrs_of_all():
    ssrs, snps = Garden(markers=16), Garden(markers=800, alleles=2)
    for garden in (ssrs, snps):
        garden.found(*"ABCD")
        for cross in ("AB", "AC", "CD"):
            garden.cross(*cross, 10)
    first, second = ssrs.population(), snps.population()
    arrayed = np.array([id != "C" and not id.endswith(tuple("01234")) for id in first.plants.index])
    calls = Calls.join(
        [first.calls, Calls(second.calls.codes * arrayed[:, None], second.calls.cells)], axis=1
    )
    markers = [*first.markers, *(f"snp{name}" for name in second.markers)]
    linkage = genetics.score(Population.build(first.plants.index, markers, calls, ploidy=2), Settings())
    assert all(best(linkage)[id] == pair for id, pair in ssrs.parents.items())
    assert linkage.links.query("best").set_index("child")["compared"][["AB0", "AB9"]].tolist() == [16, 816]


def test_bad_samples_are_named():
    garden = array(4)[0]
    plants = garden.population(without=["L"])
    cells = {("f0", marker): "" for marker in plants.markers[:500]}
    cells |= {
        ("f1", marker): "A/A/B/B" if "A/B" in cell else cell
        for marker, cell in plants.genotypes.loc["f1"].items()
    }
    cells |= {
        ("f2", marker): "A/B/B/B" if cell == "B/B/B/B" else "A/A/A/B" if cell == "A/A/A/A" else cell
        for marker, cell in plants.genotypes.loc["f2"].items()
    }
    scorer = genetics.Scorer(plants.with_cells(cells), Settings())
    problems = scorer.samples(scorer.score_all().links).query("problem != ''").set_index("id")["problem"]
    assert problems.index.tolist() == ["f0", "f1", "f2"]
    assert all(word in text for word, text in zip(("called", "diploid", "mixture"), problems, strict=True))

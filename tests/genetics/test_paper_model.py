from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polygen_graph import InputError, genetics
from polygen_graph.population import cell_text
from tests.genetics import brute_force
from tests.genetics.samples import PAPER, best, nus, paper_population, population, shuffled, with_cells

UNEVEN = {
    "*": {"31": 0.5, "22": 0.3, "13": 0.2},
    "M1": {"21": 0.9, "12": 0.1, "211": 0.6, "121": 0.3, "112": 0.1},
}


@st.composite
def populations(draw):
    """Few alleles, some of them 1 bp apart, so that many trios fit; some dosages known in whole or part."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    levels = draw(st.sampled_from([(2, 3, 4), (2, 3, 4), (2,), (4,), (2, 4, 5, 6)]))
    markers, rows = draw(st.integers(1, 3)), []
    for number in range(draw(st.integers(3, 14))):
        ploidy, cells = random.choice(levels), []
        for _ in range(markers):
            alleles = random.choice(["10", "11", "13", "14"], ploidy, p=[0.4, 0.3, 0.2, 0.1]).tolist()
            cells.append(cell_text(set(alleles) if random.random() < 0.7 else alleles[random.integers(2) :]))
        rows.append(f"p{number} {ploidy} {random.integers(6)} {' '.join(cells)}")
    return population(*rows)


@pytest.mark.parametrize("one_bp", [False, True])
@pytest.mark.parametrize("weights", [{}, UNEVEN], ids=["even", "uneven"])
@given(populations())
def test_the_scorer_equals_brute_force(one_bp, weights, plants):
    settings = replace(PAPER, one_bp=one_bp, dosage_weights=weights)
    assert nus(genetics.score(plants, settings)) == pytest.approx(
        brute_force.score(plants, settings), abs=1e-9
    )


@given(populations(), st.integers(0, 99))
def test_row_order_changes_nothing(plants, seed):
    settings = replace(PAPER, max_links=3)
    pd.testing.assert_frame_equal(
        genetics.score(plants, settings).links, genetics.score(shuffled(plants, seed), settings).links
    )


@given(populations())
def test_the_cap_keeps_weights_counts_and_mass(plants):
    whole, capped = (genetics.score(plants, replace(PAPER, max_links=cap)) for cap in (10**6, 2))
    pd.testing.assert_frame_equal(capped.weights, whole.weights)
    listed, others = capped.links.groupby("child")["nu"], capped.children
    assert (listed.size() + others["other_links"]).dropna().to_dict() == whole.links.groupby(
        "child"
    ).size().to_dict()
    assert np.allclose((listed.sum() + others["other_mass"]).dropna(), 1)


def test_more_than_64_alleles_a_marker():
    plants = genetics.simulate(
        70, 2, (2, 4), alleles=(300, 300), founders=0.5, missing=0, error_rate=0
    ).population
    assert len({allele for cell in plants.genotypes["M1"] for allele in cell.split("/")}) > 64
    expected = brute_force.score(plants, PAPER)
    assert expected and nus(genetics.score(plants, PAPER)) == pytest.approx(expected)


def test_thousands_of_markers_do_not_underflow():
    simulation = genetics.simulate(30, 3000, (2,), alleles=(2, 2), lost=0, error_rate=0, missing=0)
    links = genetics.score(simulation.population, PAPER).links
    assert len(links) == (simulation.truth["parent2"] != "").sum() > 0
    assert (links["nu"] == 1).all()


def test_the_papers_five_in_36():
    plants = population("a 4 1 10/10/20/30", "b 3 1 10/30/30", "child 3 2 10/20/30")
    markers = genetics.Scorer(plants, PAPER).explain("child", ["a", "b"]).markers
    assert markers["likelihood"][0] == pytest.approx(5 / 36)


def test_the_papers_distribution_of_offspring():
    assert genetics.offspring_distribution([1 / 2, 1 / 3, 1 / 3]) == pytest.approx(
        [2 / 9, 4 / 9, 5 / 18, 1 / 18]
    )


def test_a_gap_of_zero_years_allows_six_more_links():
    assert len(genetics.score(paper_population(), replace(PAPER, min_gap=0)).links) == 51


def test_pi_min_drops_links_and_renormalises():
    whole, kept = (nus(genetics.score(paper_population(), replace(PAPER, pi_min=each))) for each in (0, 0.3))
    above = {link: nu for link, nu in whole.items() if nu > 0.3}
    totals = pd.Series(above.values(), [child for child, _ in above]).groupby(level=0).sum()
    assert len(kept) < len(whole)
    assert kept == pytest.approx({link: nu / totals[link[0]] for link, nu in above.items()})


def test_a_poorly_typed_parent_is_not_favored():
    simulation = genetics.simulate(80, 8, (2,), lost=0, error_rate=0, missing=0)
    plants, (child, one, other) = simulation.population, simulation.truth.query("parent2 != ''").iloc[0]
    for blanks, stays in ((2, True), (4, False)):
        twin = population(f"twin 2 1700 {'- ' * blanks}{' '.join(plants.genotypes.loc[one][blanks:])}")
        linkage = genetics.score(plants.plus(twin), PAPER)
        assert best(linkage)[child] == {one, other}
        assert ((child, frozenset(("twin", other))) in nus(linkage)) == stays


def test_a_childs_missing_cell_is_left_out():
    plants = paper_population()
    links = genetics.score(with_cells(plants, {("11", "M2"): ""}), PAPER).links.query("child == '11'")
    without = genetics.score(replace(plants, genotypes=plants.genotypes.drop(columns="M2")), PAPER)
    assert links["nu"].tolist() == pytest.approx(without.links.query("child == '11'")["nu"].tolist())
    assert set(links["compared"]) == {3}


def test_dosage_weights_for_an_unknown_marker_are_refused():
    with pytest.raises(InputError, match="M9"):
        genetics.score(paper_population(), replace(PAPER, dosage_weights={"M9": {"21": 0.5, "12": 0.5}}))

from itertools import combinations, product

import numpy as np
import pytest

from polygen_graph import genetics
from polygen_graph.genetics.analysis import marker_power
from polygen_graph.population import Population, cell_text


def in_equilibrium(gene_pool, ploidy):
    """Every ordered draw from the pool, so that each genotype has exactly its expected share."""
    cells = [[cell_text(copies)] for copies in product(gene_pool, repeat=ploidy)]
    return Population.build(list(map(str, range(len(cells)))), ["M"], cells, ploidy=ploidy)


def by_enumeration(plants):
    cells, counts = np.unique(plants.calls.texts(), return_counts=True)
    share = dict(zip((tuple(cell.split("/")) for cell in cells), counts / counts.sum(), strict=True))
    gametes = {cell: set(combinations(cell, len(cell) // 2)) for cell in share}
    parent = sum(share[c] * share[p] for c, p in product(share, repeat=2) if not gametes[c] & gametes[p])
    pair = sum(
        share[c] * share[p] * share[q]
        for c, p, q in product(share, repeat=3)
        if all(tuple(sorted(a + b)) != c for a in gametes[p] for b in gametes[q])
    )
    return [sum(each**2 for each in share.values()), parent, pair]


def test_diploid_chances_are_those_of_enumeration():
    plants = in_equilibrium("AAABBC", 2)
    row = marker_power.statistics(plants).iloc[0]
    assert row[["identity", "exclusion_parent", "exclusion_pair"]].tolist() == pytest.approx(
        by_enumeration(plants)
    )
    assert row["heterozygosity"] == pytest.approx(22 / 36) == row["expected_heterozygosity"]
    assert row["pic"] == pytest.approx(22 / 36 - 2 * (9 * 4 + 9 + 4) / 36**2)


def test_tetraploid_chances_are_counted_and_do_not_flatter():
    plants = in_equilibrium("AABBC", 4)
    identity, parent, pair = by_enumeration(plants)
    row = marker_power.statistics(plants).iloc[0]
    assert row["identity"] == pytest.approx(identity, abs=0.003)
    assert row["exclusion_parent"] == pytest.approx(parent, abs=0.03)
    assert pair - 0.1 < row["exclusion_pair"] < pair + 0.03


@pytest.mark.parametrize(
    "markers, said",
    [
        (2, "cannot tell every plant"),
        (9, "cannot settle a lone parent"),
        (30, "even full sibs; they rule out unrelated plants"),
    ],
)
def test_the_sentence_follows_the_panel(markers, said):
    plants = genetics.simulate(300, markers, [2]).population
    assert said in marker_power.panel(plants, marker_power.statistics(plants))["sentence"]


def test_markers_that_few_plants_have_add_nothing_to_the_panel():
    plants = genetics.simulate(100, 30, [2], missing=0).population
    cells = plants.calls.texts()
    cells[10:, 3:], cells[:, -1] = "", ""
    plants = Population.build(plants.plants.index, plants.markers, cells)
    statistics = marker_power.statistics(plants)
    assert statistics.iloc[-1][["pic", "identity", "exclusion_pair"]].tolist() == [0, 1, 0]
    assert "the 3 markers that most of them have" in marker_power.panel(plants, statistics)["sentence"]


def sentence_on(plants, groups=()):
    return marker_power.panel(plants, marker_power.statistics(plants), groups)["sentence"]


def lines(count, markers):
    cells = np.random.default_rng(0).choice(["A/A", "B/B"], (count, markers))
    return Population.build(list(map(str, range(count))), list(map(str, range(markers))), cells, ploidy=2)


def test_inbred_lines_agree_more_often_and_exclude_only_pairs():
    row = marker_power.statistics(lines(400, 30)).mean(numeric_only=True)
    chances = row[["identity", "identity_sibs", "exclusion_parent", "exclusion_pair"]].tolist()
    assert chances == pytest.approx([0.5, 0.75, 0, 0.25], abs=0.02)
    assert "a lone parent can only be weighed" in sentence_on(lines(100, 60))


def test_every_pair_of_plants_has_its_chance_to_match():
    assert "cannot tell every plant" in sentence_on(lines(2000, 24))
    assert "can tell plants apart" in sentence_on(lines(2000, 40))


def test_plants_that_share_a_profile_are_not_said_to_be_told_apart():
    plants = lines(200, 60)
    cells = plants.calls.texts()
    cells[:59] = cells[0]
    assert "but 59 share their profile" in sentence_on(
        Population.build(plants.plants.index, plants.markers, cells)
    )
    said = sentence_on(lines(1, 60), groups=[100])
    assert said.startswith("Among 100 plants, 60 markers cannot tell") and "100 share" in said


@pytest.mark.parametrize("ploidy", [8, 10, 12])
def test_high_ploidies_exclude_as_their_gametes_do(ploidy):
    cells = [[cell_text("A" * dose + "B" * (ploidy - dose))] for dose in (0, ploidy // 2, ploidy)] * 30
    plants = Population.build(list(map(str, range(len(cells)))), ["M"], cells, ploidy=ploidy)
    plants = plants.plus(Population.build(list("abcdefghij"), ["M"], [cells[1]] * 10, ploidy=ploidy))
    assert marker_power.statistics(plants)["exclusion_parent"][0] == pytest.approx(2 * 0.3**2, abs=0.03)

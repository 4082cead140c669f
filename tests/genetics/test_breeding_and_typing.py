"""Inbred lines, sequencing reads and high ploidies, with no setting to announce them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.genetics import parameters
from tests.genetics.breeding import Garden
from tests.genetics.samples import best, paper_population, population, with_plant

FOUNDERS = [*"ABCDL", *(f"f{number}" for number in range(15))]


def outbred(markers=700, ploidy=2):
    garden = Garden(markers=markers, alleles=2, linked=10).found(*FOUNDERS, ploidy=ploidy)
    for cross in ("AB", "AC", "LC", "BD"):
        garden.cross(*cross, 12)
    return garden


def share_right(garden, linkage, lost="L"):
    return np.mean(
        [pair == garden.parents.get(id, frozenset()) - {lost} for id, pair in best(linkage).items()]
    )


@cache
def inbred():
    garden = Garden(markers=500, alleles=2, linked=5).found(*FOUNDERS)
    garden.plants = {id: copies[[0, 0]] for id, copies in garden.plants.items()}
    for cross in ("AB", "AC"):
        garden.lines(*cross, 10, selfings=3)
    garden.cross("B", "D", 4, "hybrid")
    for id in garden.lines("hybrid0", "D", 6, selfings=3, name="backcross"):
        garden.parents[id] = frozenset("BD")
    for id in garden.cross("C", "D", 10, "doubled"):
        garden.plants[id] = garden.gamete(id, False)[[0, 0]]
    garden.plants = {id: copies for id, copies in garden.plants.items() if not id.startswith("hybrid")}
    garden.cross("A", "D", 1, "hybrid")
    return garden


def test_lines_find_their_parents_and_each_link_says_how_it_was_bred():
    linkage = genetics.score(inbred().population(without="L"), Settings())
    assert share_right(inbred(), linkage) > 0.9 and linkage.estimates["fit"]["verdict"] == "good"
    bred = linkage.links.query("best").set_index("child")["breeding"]
    assert 0 < (bred == "backcross").sum() == (bred.filter(like="backcross") == "backcross").sum()
    expected = {
        "AB0": "inbred line",
        "doubled0": "doubled haploid",
        "hybrid0": "cross",
        "A": "",
    }
    assert bred[list(expected)].to_dict() == expected


def test_a_sister_line_is_no_duplicate_and_a_replicate_is():
    garden = inbred()
    plants = garden.population()
    cells = plants.genotypes.loc["A"].to_numpy()
    flipped = np.where(cells == "A/A", "B/B", "A/A")
    for name, changed in (("sister", flipped), ("again", "A/B")):
        plants = with_plant(plants, name, np.where(np.arange(500) % 28, cells, changed).tolist(), 2, np.nan)
    assert set(genetics.duplicates(plants, Settings())["id"]) == {"A", "again"}


@pytest.mark.parametrize(("ploidy", "depth"), [(2, 3), (4, 12)])
def test_shallow_reads_give_the_parents_and_the_replicates(ploidy, depth):
    garden = outbred(1200, ploidy)
    garden.plants["A again"] = garden.plants["A"]
    lost = "L" * (ploidy == 2)  # a tetraploid's sib fits as its lone parent too
    linkage = genetics.score(garden.sequenced(depth, without=[lost]), Settings())
    assert share_right(garden, linkage, lost) > 0.95 and linkage.estimates["fit"]["verdict"] == "good"
    assert set(linkage.children.query("duplicate_of != ''").index) - {"A"} == {"A again"}


def test_calls_without_their_reads_have_their_lost_heterozygotes_learnt():
    garden = outbred(1500)
    plants = replace(garden.sequenced(5, without="L"), reads=None)
    linkage, cells = genetics.score(plants, Settings()), plants.genotypes
    heterozygous = np.array([garden.plants[id].sum(axis=0) == 1 for id in cells.index]) & (cells != "")
    lost = (cells.to_numpy()[heterozygous] != "A/B").mean()
    assert share_right(garden, linkage) > 0.9
    assert lost / 2 < linkage.estimates["lost_heterozygotes"] < lost * 1.5


@pytest.mark.parametrize(("ploidy", "markers", "alleles"), [(8, 12, 14), (12, 300, 2)])
def test_high_ploidies(ploidy, markers, alleles):
    garden = Garden(markers=markers, alleles=alleles).found(*"ABCDEF", ploidy=ploidy)
    children = [*garden.cross("A", "B", 4), *garden.cross("C", "D", 4)]
    found = best(genetics.score(garden.population(), Settings()))
    assert all(found[child] == garden.parents[child] for child in children)


def test_many_copies_of_one_profile_are_one_group():
    profile = " ".join(f"{marker}0/{marker}4" for marker in range(1, 11))
    groups = genetics.duplicates(population(*(f"p{n} 2 - {profile}" for n in range(100))), Settings())
    assert groups["group"].tolist() == [1] * 100


def test_the_papers_population_has_no_null_alleles():
    assert not genetics.score(paper_population(), Settings()).markers["null_frequency"].any()


def test_nu_is_calibrated_at_the_effort_that_ships(monkeypatch, shipped_effort):
    monkeypatch.setattr(parameters, "effort", shipped_effort)
    simulation = genetics.simulate(500, 10, (2,), seed=7)
    links = genetics.score(simulation.population, Settings()).links.query("best")
    true = simulation.truth.set_index("id").loc[links["child"], ["parent1", "parent2"]].to_numpy()
    right = (np.sort(true) == np.sort(links[["parent1", "parent2"]].to_numpy())).all(axis=1)
    sure = (links["nu"] >= 0.95).to_numpy()
    assert 100 < sure.sum() < 400 and right[sure].mean() > 0.95
    assert right[~sure].mean() == pytest.approx(links["nu"][~sure].mean(), abs=0.1)

"""Families so big that some sibs are more like a plant than its parents are."""

import numpy as np

from polygen_graph import Settings, genetics
from polygen_graph.genetics import parameters
from polygen_graph.genetics.inference import sampler
from polygen_graph.genetics.search.families import Family
from tests.genetics.breeding import Garden
from tests.genetics.samples import best, with_plant


def tetraploids():
    """A has a family with each of B and C, at 96 SNPs."""
    garden = Garden(markers=96, alleles=2).found(*"ABC", ploidy=4)
    return garden, garden.cross("A", "B", 50), garden.cross("A", "C", 30)


def test_the_one_sampled_parent_of_polyploid_families_is_found():
    garden, *families = tetraploids()
    found = best(genetics.score(garden.population(without="BC"), Settings()))
    assert np.mean([found[child] == {"A"} for family in families for child in family]) > 0.95


def test_no_sib_poses_as_a_parent_where_both_are_lost(monkeypatch, shipped_effort):
    monkeypatch.setattr(parameters, "effort", shipped_effort)
    garden, family, others = tetraploids()
    garden.found(*"DEFGH", ploidy=4).cross("D", "E", 30)
    found = best(genetics.score(garden.population(without=["A", "B", "C", *others]), Settings()))
    assert np.mean([not found[child] for child in family]) > 0.9


def test_first_guesses_that_form_a_cycle_do_no_harm(monkeypatch):
    garden = Garden().found(*"ABC")
    children = [*garden.cross("A", "B", 3), *garden.cross("AB0", "C", 3, "X")]

    def backwards(space, *_):
        number = space.problem.sample.profiles.index.get_loc
        guesses = (("A", "B", "AB0"), ("AB0", "C", "X0"), ("X0", "C", "A"))
        return [Family(np.array([number(p), 1, number(q)]), np.array([number(c)])) for p, q, c in guesses]

    monkeypatch.setattr(sampler, "big_families", backwards)
    found = best(genetics.score(garden.population(), Settings()))
    assert all(found[child] == garden.parents[child] for child in children)


def test_sibs_that_nearly_match_are_not_duplicates_but_a_copy_is():
    garden = Garden(markers=20).found("A", *(f"f{number}" for number in range(1500)))
    garden.cross("A", "A", 250, "S")
    plants = garden.population()
    plants = with_plant(plants, "copy", plants.genotypes.loc["A"].tolist(), 2, np.nan)
    groups = genetics.duplicates(plants, Settings())
    assert {"A", "copy"} <= set(groups["id"]) and (groups["mismatched"] > 0).sum() <= 5

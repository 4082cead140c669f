from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from tests.genetics.samples import PAPER, best, nus, paper_population, parents, scored, with_insertions


def insert(plants, settings, count=100, **options):
    linkage = genetics.score(plants, settings)
    return with_insertions(
        plants, linkage, list(genetics.missing_links(plants, linkage, (), count, **options))
    )


def virtual_parents(plants, linkage, child):
    return best(linkage).get(child, set()) & set(plants.plants.query("virtual").index)


@pytest.mark.parametrize(("settings", "merge"), [(Settings(), False), (PAPER, True)], ids=["robust", "paper"])
def test_plant_1_is_rebuilt_as_one_parent_of_11_and_13(settings, merge):
    plants, linkage = insert(
        paper_population().only(paper_population().plants.index != "1"), settings, merge=merge
    )
    (parent,) = virtual_parents(plants, linkage, "11")
    assert virtual_parents(plants, linkage, "13") == {parent}
    assert plants.plants.at[parent, "ploidy"] == 2
    assert plants.genotypes.loc[parent, ["M1", "M4"]].tolist() == ["10/20", "310/320"]


def test_the_papers_own_loop_finds_no_shared_parent():
    plants, linkage = insert(paper_population().only(paper_population().plants.index != "1"), PAPER)
    assert plants.plants["virtual"].any()
    assert not virtual_parents(plants, linkage, "11") & virtual_parents(plants, linkage, "13")


@pytest.mark.parametrize(
    ("settings", "markers", "merge"), [(PAPER, 5, False), (PAPER, 5, True), (Settings(), 20, False)]
)
def test_incremental_links_equal_a_full_rescoring(settings, markers, merge):
    plants, linkage = insert(genetics.simulate(250, markers, seed=2).population, settings, 5, merge=merge)
    assert plants.plants["virtual"].sum() == 5
    again = genetics.score(plants, settings)
    # The robust model dates a virtual plant from its parents, and the next scoring weighs that date.
    real = plants.plants.index[~plants.plants["virtual"] | (settings.model == "paper")]
    assert nus(linkage.of(real)) == pytest.approx(nus(again.of(real)), abs=1e-9)
    assert best(linkage) == best(again)


def test_a_lost_favorite_is_rebuilt_with_its_ploidy_years_and_parents():
    simulation = genetics.simulate(800, 20, lost=0, seed=4)
    true, everyone = parents(simulation.truth, "id"), simulation.everyone
    # One of the oldest plants could as well be a lost plant's child as its parent.
    later = {id: pair and everyone.plants.at[id, "year_min"] > 1810 for id, pair in true.items()}
    families = Counter(parent for pair in true.values() for parent in pair if later[parent])
    for ploidy in (2, 4):  # no triploid has offspring enough
        lost = next(id for id, _ in families.most_common() if everyone.plants.at[id, "ploidy"] == ploidy)
        plants, linkage = insert(
            simulation.population.only(simulation.population.plants.index != lost), Settings()
        )
        (virtual,) = plants.plants.query("virtual").index
        facts, found = plants.plants.loc[virtual], best(linkage)
        offspring = [id for id in true if lost in true[id]]
        assert sum(virtual in found[id] for id in offspring) >= 0.8 * len(offspring)
        assert (facts["ploidy"], found[virtual]) == (ploidy, true[lost])
        assert facts["year_min"] <= everyone.plants.at[lost, "year_min"] <= facts["year_max"]
        cells = zip(plants.genotypes.loc[virtual], everyone.genotypes.loc[lost], strict=True)
        right = sum((Counter(a.split("/")) & Counter(b.split("/"))).total() for a, b in cells)
        assert right >= 0.85 * 20 * ploidy
        assert pd.Series(facts["inference"]["confidence"]).between(0, 1).sum() == 20


@pytest.mark.parametrize("ploidies", [(2,), (2, 3, 4)])
def test_none_is_inserted_when_no_plant_is_lost(ploidies):
    simulation, linkage = scored(600, 20, ploidies, lost=0)
    assert list(genetics.missing_links(simulation.population, linkage, (), 100)) == []


def test_merged_partners_serve_several_children_and_predate_them():
    plants = genetics.simulate(250, 5, seed=2).population
    grown, linkage = insert(plants, replace(PAPER, max_links=25), 10, merge=True)
    year = grown.plants["year_min"]
    assert all(year[parent] < year[child] for child, pair in best(linkage).items() for parent in pair)
    assert max(len(note["offspring"]) for note in grown.plants.query("virtual")["inference"]) > 1

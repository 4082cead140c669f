"""Spoilt data get the right parents, or else a verdict with its cause and no sure link that is wrong."""

import numpy as np
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.genetics.inference import fit
from tests.genetics.breeding import Garden
from tests.genetics.samples import best, population


def families():
    garden = Garden(markers=700, alleles=2).found(*"ABCD", *(f"f{number}" for number in range(16)))
    for cross in ("AB", "AC", "BD", "CD"):
        garden.cross(*cross, 15)
    return garden


def noise(garden, number, copies):
    return np.where(garden.random.random(700) < 0.25, garden.random.integers(2, size=copies.shape), copies)


def other_strand(garden, number, copies):
    return np.where((number % 2) & (np.arange(700) % 5 == 0), 1 - copies, copies)


def doubled(garden, number, copies):
    return np.vstack([copies, copies])


def repeated(garden, number, copies):
    return copies[:, :50].repeat(14, axis=1)


def mixed(garden, number, copies):
    both = np.vstack([copies, garden.plants[f"f{number % 16}"]])
    return np.array([both.min(axis=0), both.max(axis=0)]) if number > 20 and number % 10 == 0 else copies


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (noise, "mistyped"),
        (other_strand, "strands"),
        (doubled, "ploidy"),
        (repeated, "repeated"),
        (mixed, "mixed"),
    ],
)
def test_the_cause_is_named_and_no_wrong_link_is_sure(spoil, cause):
    garden = families()
    garden.plants = {id: spoil(garden, n, copies) for n, (id, copies) in enumerate(garden.plants.items())}
    linkage = genetics.score(garden.population(), Settings())
    reasons, found = linkage.estimates["fit"]["reasons"], best(linkage)
    wrong = {child for child, pair in found.items() if pair != garden.parents.get(child, frozenset())}
    assert wrong.isdisjoint(linkage.links.query("best and nu >= 0.95")["child"])
    assert cause in " ".join(reasons) or (spoil is doubled and not wrong)


def test_sizes_that_two_laboratories_read_differently_are_noticed():
    garden = Garden(markers=20, alleles=10).found(*"ABCDEFGH")
    for cross in ("AB", "CD", "EF", "GH", "AC", "BD", "EG", "FH"):
        garden.cross(*cross, 20)
    garden.alleles += 1
    for id in list(garden.plants)[::2]:
        garden.plants[id] = garden.plants[id] + (np.arange(20) < 8)
    linkage = genetics.score(garden.population(), Settings())
    assert "Two laboratories" in linkage.estimates["fit"]["reasons"][0] and linkage.links["nu"].max() < 0.95


def test_sound_data_fit_and_their_links_are_sure():
    linkage = genetics.score(families().population(), Settings())
    assert linkage.estimates["fit"] == {"verdict": "good", "reasons": []}
    assert (linkage.links.query("best")["nu"] > 0.95).mean() > 0.9


def test_chains_that_often_disagree_leave_no_link_sure(monkeypatch):
    garden, pooled = families(), fit._pooled
    monkeypatch.setattr(fit, "_pooled", lambda run, plants: (*pooled(run, plants)[:2], np.arange(30)))
    linkage = genetics.score(garden.population(), Settings())
    assert "Two searches" in linkage.estimates["fit"]["reasons"][0] and linkage.links["nu"].max() < 0.95


def test_markers_that_do_not_vary_make_no_family():
    plants = population(*(f"p{number} 2 - {'100 ' * 10}" for number in range(50)))
    scorer = genetics.Scorer(plants, Settings())
    linkage = scorer.score_all()
    assert linkage.estimates["fit"]["verdict"] == "poor" and scorer.families(linkage.links).empty
    assert linkage.estimates["duplicates"] == 0


def test_a_much_used_parents_bad_cell_is_named_instead_of_its_marker():
    garden = Garden().found(*"ABCDEF")
    for cross in ("AB", "AC", "DE", "EF"):
        garden.cross(*cross, 20)
    linkage = genetics.score(garden.population().with_cells({("A", "M3"): "996/998"}), Settings())
    assert not linkage.markers["suspect"].any()
    assert any("A at M3" in warning for warning in linkage.estimates["warnings"])

"""Accidents planted in a small programme. `benchmarks/retype.py` has the rates."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.population import cell_text, record_frame
from tests.genetics.breeding import Garden

CAUSES = {
    "AB0": "swap",
    "CD0": "swap",
    "AB1": "mixture",
    "AB2": "poor calls",
    "AB3": "ploidy",
    "AB4": "selfed",
    "AB5": "other parent",
}


def with_records(garden, population):
    rows = [(id, *sorted(pair), "book", "") for id, pair in garden.parents.items()]
    return replace(population, records=record_frame(rows))


@cache
def spoilt(ploidy, markers, alleles):
    garden = Garden(markers, alleles, seed=1).found(*"ABCDE", *(f"f{at}" for at in range(15)), ploidy=ploidy)
    for cross in ("AB", "CD"):
        garden.cross(*cross, 12)
    plants, random, half = garden.plants, garden.random, lambda id: garden.gamete(id, False)
    plants["AB0"], plants["CD0"] = plants["CD0"], plants["AB0"]
    plants["AB1"] = np.vstack([plants["AB1"], plants["CD1"]])
    wrong = random.random(markers) < 0.3
    plants["AB2"] = np.where(wrong, random.integers(alleles, size=plants["AB2"].shape), plants["AB2"])
    plants["AB3"] = half("A") if ploidy == 4 else np.vstack([plants["A"], half("B")])
    plants["AB4"], plants["AB5"] = np.vstack([half("A"), half("A")]), np.vstack([half("A"), half("E")])
    population, cells = garden.population(), {}
    for id in ("AB1", "AB3") if alleles == 2 else ():  # the caller is told the usual ploidy
        share = plants[id].mean(axis=0)
        dosages = np.where(share % 1, np.rint(share * ploidy).clip(1, ploidy - 1), share * ploidy).astype(int)
        for marker, dosage in zip(population.markers, dosages, strict=True):
            cells[id, marker] = cell_text("A" * (ploidy - dosage) + "B" * dosage)
    population = population.with_cells(cells)
    population = replace(population, plants=population.plants.assign(ploidy=ploidy))
    scorer = genetics.Scorer(with_records(garden, population), Settings())
    return scorer, scorer.score_all()


DESIGNS = pytest.mark.parametrize("design", [(2, 700, 2), (4, 700, 2), (2, 24, 10)], ids=["2x", "4x", "SSR"])


@DESIGNS
def test_each_accident_gets_its_cause_and_no_sound_sample_is_listed(design):
    scorer, linkage = spoilt(*design)
    found = scorer.retype(linkage.links).set_index("id")
    assert found["cause"].to_dict() == CAUSES
    assert found.loc[["AB0", "AB1", "AB4", "AB5"], "other"].tolist() == ["CD0", "", "A", "E"]


@DESIGNS
def test_a_mixture_is_not_confirmed_and_has_no_sure_parents(design):
    scorer, linkage = spoilt(*design)
    assert scorer.audit(linkage.links).set_index("id").loc["AB1", "verdict"] == "untestable"
    reopened = genetics.Scorer(scorer.model.population, linkage.settings, linkage.fit)
    for links in (linkage.links, reopened.relink(linkage, "AB1").links):
        assert links.loc[links["child"] == "AB1", "nu"].max() < 0.5


def test_a_wrong_parent_is_listed_once_and_a_sample_without_links_is_not_called_sound():
    garden = Garden(20).found(*"ABC", *(f"f{at}" for at in range(25)))
    garden.parents = dict.fromkeys(garden.cross("A", "B", 8), frozenset("AC"))
    garden.plants["f0"][1] = garden.plants["f0"][0]
    scorer = genetics.Scorer(with_records(garden, garden.population()), Settings())
    links = scorer.score_all().links
    found = scorer.retype(links).set_index("id")
    assert found["cause"].to_dict() == {"B": "swap", "C": "swap", "f0": "poor calls"}
    samples = scorer.samples(links).set_index("id")
    assert samples.loc[["AB0", "f0", "f1"], "checked"].tolist() == [True, False, False]
    assert samples.index[samples["problem"] != ""].tolist() == ["f0"]

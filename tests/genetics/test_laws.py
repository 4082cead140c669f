"""What must hold at every ploidy, whatever the data."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.genetics.model import transmission
from polygen_graph.genetics.paper.model import Paper
from tests.genetics.samples import PAPER, population


@pytest.mark.parametrize("ploidy", range(2, 13))
def test_gametes_add_up_to_one(ploidy):
    sizes = transmission.gamete_sizes(ploidy, unreduced=0.1)
    assert sizes.sum() == pytest.approx(1)
    for size in np.flatnonzero(sizes):
        ways, chance = transmission.segregations(ploidy, size, 0.1)
        assert chance.sum() == pytest.approx(1)
        assert np.bincount(ways.ravel(), np.repeat(chance, size)) == pytest.approx(size / ploidy)


@pytest.mark.parametrize(("one", "other"), [(2, 2), (2, 3), (3, 3), (3, 4), (4, 4), (5, 2), (6, 4), (6, 6)])
def test_all_possible_children_add_up_to_one(one, other):
    full = [each for ploidy in range(2, 7) for each in combinations_with_replacement("123", ploidy)]
    children = [f"c{number} {len(each)} 2 {'/'.join(each)}" for number, each in enumerate(full)]
    model = Paper(population(f"a {one} 1 1/2", f"b {other} 1 2/3", *children), PAPER)
    links = [[model.number[id] for id in (f"c{number}", "a", "b")] for number in range(len(full))]
    assert model.evidence(np.array(links)).likelihood.sum() == pytest.approx(1)


def test_simulated_trios_follow_the_model():
    simulation = genetics.simulate(300, 10, (2, 3, 4, 5, 6), lost=0, error_rate=0, missing=0)
    scorer = genetics.Scorer(simulation.population, PAPER)
    assert np.isfinite(scorer.log_likelihood(simulation.truth.rename(columns={"id": "child"})))


@pytest.mark.parametrize("settings", [PAPER, Settings()], ids=["paper", "robust"])
@pytest.mark.parametrize(
    "rows",
    [
        ["alone 2 1900 1/2"],
        ["a 2 1900", "b 2 1901"],
        ["a 2 1900 - -", "b 0 - - -"],
        ["a 2 1900 1 -", "b 2 1900 1 -", "c 2 1901 1 -"],
        ["a 2 - 1/2/3/4 1/?", "b 0 - 1/2/3/4/5/6/7 -", "c 6 1901 1/? x/y", "d 5 1 1/2 x"],
    ],
    ids=["one plant", "no markers", "nothing typed", "one allele", "odd cells"],
)
def test_thin_or_odd_data_give_whole_results(rows, settings):
    plants = population(*rows)
    linkage = genetics.score(plants, settings)
    assert sorted(linkage.children.index) == sorted(plants.plants.index)
    assert linkage.links["nu"].between(0, 1 + 1e-9).all()
    assert all(len(each.changes.links) for each in genetics.missing_links(plants, linkage, (), 3))
    assert genetics.dosage_conflicts(plants, linkage).contradictions.empty

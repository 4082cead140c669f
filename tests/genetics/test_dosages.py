from dataclasses import replace

import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from tests.genetics.samples import PAPER, parents, population

# The example of the paper's conclusion: q1 must be aab as a child and abb as a parent.
EXAMPLE = ["p1 4 1 10 1", "p2 2 1 20 2", "q1 3 2 10/20 1/1/2", "q2 4 2 30 3", "e 4 3 20/30 1/2/3"]


def report(*rows):
    plants = population(*rows)
    return genetics.dosage_conflicts(plants, genetics.score(plants, PAPER))


def test_the_papers_contradiction_is_found_and_removed():
    found = report(*EXAMPLE)
    ((plant, marker, _, links, explanation),) = found.contradictions.to_numpy()
    assert (plant, marker) == ("q1", "M1")
    assert set(links.split("; ")) == {"p1 × p2 → q1", "q1 × q2 → e"}
    assert "10/10/20" in explanation and "10/20/20" in explanation
    assert found.tree["changed"].sum() == 1


def test_the_repaired_genealogy_takes_the_next_best_link():
    found = report(*EXAMPLE, "r 4 1 20/40/50 1/2/4/5")
    assert len(found.contradictions) == 1
    assert parents(found.tree.query("parent1 != ''")) == {"q1": {"p1", "p2"}, "e": {"r", "q2"}}


def test_a_pedigree_settles_a_dosage():
    found = report(*EXAMPLE[:3])
    assert found.contradictions.empty
    assert found.settled[["id", "marker", "dosage"]].to_numpy().tolist() == [["q1", "M1", "10/10/20"]]


@pytest.mark.parametrize("settings", [PAPER, Settings()], ids=["paper", "robust"])
@pytest.mark.parametrize("ploidies", [(2, 3, 4), (4,), (2, 3, 4, 5, 6)])
def test_true_pedigrees_give_no_alarm_and_settle_true_dosages(ploidies, settings):
    simulation = genetics.simulate(200, 8, ploidies, alleles=(3, 8), lost=0.1, error_rate=0)
    true = simulation.truth.rename(columns={"id": "child"}).assign(nu=1.0, best=True)
    linkage = replace(genetics.score(simulation.population, settings), links=true)
    found = genetics.dosage_conflicts(simulation.population, linkage)
    assert found.contradictions.empty and not found.tree["changed"].any()
    cells = pd.MultiIndex.from_frame(found.settled[["id", "marker"]])
    assert len(cells) > 20
    assert simulation.everyone.genotypes.stack()[cells].tolist() == found.settled["dosage"].tolist()

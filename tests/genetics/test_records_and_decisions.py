from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.linkage import Decision
from tests.genetics.samples import PAPER, best, nus, paper_population, scored, undated, with_plant


def audit(plants, linkage, trios):
    records = pd.DataFrame(trios, columns=["child", "parent1", "parent2"]).assign(source="book", text="")
    return genetics.Scorer(replace(plants, records=records), Settings(), linkage.fit).audit(linkage.links)


def test_true_records_are_confirmed_and_swapped_ones_contradicted():
    simulation, linkage = scored()
    trios = simulation.truth.query("parent2 != ''").to_numpy(copy=True)
    assert (audit(simulation.population, linkage, trios)["verdict"] == "confirmed").mean() > 0.97
    trios[:, 2] = np.random.default_rng(0).choice(simulation.population.plants.index, len(trios))
    verdicts = audit(simulation.population, linkage, trios)
    assert (verdicts["verdict"] == "contradicted").mean() > 0.97
    assert {reason.split()[1] for reason in verdicts.query("verdict == 'contradicted'")["reason"]} == {
        "markers",
        "the",
    }
    assert (verdicts["best_parent2"] != "").mean() > 0.97


def test_a_parent_without_a_profile_cannot_be_tested():
    simulation, linkage = scored()
    plants = with_plant(simulation.population, "Old Blush", [""] * 20, 0, np.nan)
    child, parent, _ = simulation.truth.query("parent2 != ''").iloc[0]
    verdicts = audit(
        plants, linkage, [(child, "Old Blush", parent), (child, "Old Blush", ""), (parent, child, "")]
    )
    assert verdicts["verdict"].tolist() == ["one_confirmed", "untestable", "contradicted"]
    assert "dates" in verdicts["reason"][2]


def test_rejecting_a_pair_shares_its_weight_among_the_others():
    before = {
        link: nu for link, nu in nus(genetics.score(paper_population(), PAPER)).items() if link[0] == "38"
    }
    first, second = sorted(before, key=before.get, reverse=True)
    rejected = Decision(child="38", parents=tuple(first[1]), verdict="rejected")
    after = nus(genetics.score(paper_population(), PAPER, [rejected]))
    assert first not in after and after[second] == 1


@pytest.mark.parametrize("verdict", ["confirmed", "rejected"])
@pytest.mark.parametrize("named", [1, 2])
def test_a_decision_holds_at_once_and_at_the_next_scoring_and_can_be_undone(verdict, named):
    plants, linkage = undated(100, 8)
    link = linkage.links.query("parent2 != '' and not best and not direction_known").nlargest(1, "nu").iloc[0]
    decision = Decision(
        child=link["child"], parents=(link["parent1"], link["parent2"])[:named], verdict=verdict
    )
    changes = genetics.Scorer(plants, Settings(), linkage.fit, [decision]).relink(linkage, decision.child)
    for after in (linkage.updated(changes), genetics.score(plants, Settings(), [decision])):
        holds = [set(decision.parents) <= parents for child, parents in nus(after) if child == decision.child]
        assert holds and (all(holds) if verdict == "confirmed" else not any(holds))
    undone = genetics.Scorer(plants, Settings(), linkage.fit).relink(linkage.updated(changes), decision.child)
    restored = linkage.updated(changes).updated(undone)
    assert nus(restored) == pytest.approx(nus(linkage)) and best(restored) == best(linkage)

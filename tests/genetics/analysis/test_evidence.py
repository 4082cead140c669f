from dataclasses import replace

import numpy as np
import pandas as pd

from polygen_graph import Settings, genetics
from polygen_graph.linkage import Decision
from tests.genetics.samples import PAPER, paper_population, scored, with_plant


def test_a_clone_of_the_recorded_parent_is_no_cross_but_may_be_a_selfing():
    simulation, linkage = scored(60)
    plants = simulation.population
    parent, other = plants.plants.index[:2]
    cells, ploidy = plants.genotypes.loc[parent].tolist(), plants.plants.at[parent, "ploidy"]
    records = pd.DataFrame({"child": "Twin", "parent1": parent, "parent2": [other, parent]})
    plants = with_plant(plants, "Twin", cells, ploidy, np.nan)
    plants = replace(plants, records=records.assign(source=["book", "label"], text=""))
    verdicts = genetics.Scorer(plants, Settings()).audit(linkage.links)
    assert verdicts["verdict"].tolist() == ["contradicted", "untestable"]
    assert "a selfing as recorded" in verdicts["reason"][1]


def test_a_link_that_a_decision_holds_says_so():
    scorer = genetics.Scorer(paper_population(), PAPER)
    said = "Only links with 14 are weighed, by a curator's decision or a fixed record."
    assert said not in scorer.explain("38", ["14", "29"]).reasons
    decided = scorer.with_decisions([Decision(child="38", parents=("14",), verdict="confirmed")])
    assert said in decided.explain("38", ["14", "29"]).reasons

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.population import cell_text
from tests.genetics.samples import (
    best,
    parents,
    scored,
    share_right,
    shuffled,
    with_cells,
    with_facts,
    with_plant,
)


def test_pairs_single_parents_and_none_are_found():
    simulation, linkage = scored()
    none, single, pair = (share_right(linkage, simulation.truth, present) for present in (0, 1, 2))
    assert none > 0.75 and single > 0.8 and pair > 0.97
    listed = linkage.links.groupby("child")["nu"].sum()
    assert np.allclose(listed + linkage.children["other_mass"], 1)


@pytest.mark.parametrize(("error_rate", "lost"), [(0.01, 0.1), (0.04, 0.4)])
def test_error_rate_and_sampled_share_are_estimated(error_rate, lost):
    simulation, linkage = scored(error_rate=error_rate, lost=lost)
    sampled = (simulation.truth[["parent1", "parent2"]] != "").to_numpy().mean()
    assert 0.6 < linkage.estimates["error_rate"] / error_rate < 1.6
    assert linkage.estimates["sampled_share"] == pytest.approx(sampled, abs=0.08)


def test_given_rates_are_used():
    plants = scored(100, 8)[0].population
    low, high = (
        genetics.score(plants, Settings(error_rate=0.02, sampled_share=share)) for share in (0.05, 0.95)
    )
    assert (low.estimates["error_rate"], low.estimates["sampled_share"]) == (0.02, 0.05)
    assert sum(map(len, best(low).values())) < sum(map(len, best(high).values()))


def test_row_order_changes_nothing():
    simulation, linkage = scored()
    pd.testing.assert_frame_equal(
        genetics.score(shuffled(simulation.population, 1), Settings()).links, linkage.links
    )


def test_a_stored_fit_gives_the_same_links():
    simulation, linkage = scored()
    again = genetics.Scorer(simulation.population, Settings(), linkage.fit).score_all()
    pd.testing.assert_frame_equal(again.links, linkage.links)


def test_ploidies_up_to_six():
    simulation, linkage = scored(250, 20, (2, 3, 4, 5, 6))
    assert share_right(linkage, simulation.truth, 2) > 0.95


def test_unknown_ploidy_is_inferred_and_marked():
    simulation, _ = scored()
    linkage = genetics.score(with_facts(simulation.population, ploidy=0), Settings())
    assert linkage.children["ploidy_inferred"].all()
    assert (linkage.children["ploidy"].sort_index() == simulation.population.plants["ploidy"]).mean() > 0.95
    assert share_right(linkage, simulation.truth, 2) > 0.9


@pytest.mark.parametrize("markers", [6, 20])
def test_without_years_there_is_no_cycle_and_open_directions_are_marked(markers):
    simulation, _ = scored(400, markers)
    linkage = genetics.score(with_facts(simulation.population, year_min=np.nan, year_max=np.nan), Settings())
    tree = best(linkage)
    assert len(tree) == 400
    assert nx.is_directed_acyclic_graph(nx.DiGraph((parent, id) for id in tree for parent in tree[id]))
    assert markers == 20 or not linkage.links.query("best")["direction_known"].all()
    assert markers < 20 or share_right(linkage, simulation.truth, 2) > 0.93


def test_year_ranges_and_the_generation_gap_bar_parents():
    plants = scored()[0].population
    year = plants.plants["year_min"]
    links = genetics.score(
        with_facts(plants, year_min=year - 2, year_max=year + 2), Settings(min_gap=10, strict_years=True)
    ).links
    links = links[links["parent1"] != ""]
    assert (year[links["child"]].to_numpy() - year[links["parent1"]].to_numpy()).min() >= 6


def seedling(simulation, ploidy, cells_of):
    """A new plant from the two oldest, with `cells_of` their true alleles at each marker."""
    one, other = simulation.population.plants["year_min"].nsmallest(2).index
    true = simulation.everyone.genotypes
    cells = [
        cell_text(cells_of(a.split("/"), b.split("/")))
        for a, b in zip(true.loc[one], true.loc[other], strict=True)
    ]
    return with_plant(simulation.population, "new", cells, ploidy, 1830), one, other


def test_selfing_is_weighed_unless_ruled_out():
    random = np.random.default_rng(0)
    plants, one, _ = seedling(scored(150, 20, (2,))[0], 2, lambda own, _: random.choice(own, 2).tolist())
    links = genetics.score(plants, Settings()).links.query("child == 'new' and best")
    assert links[["parent1", "parent2"]].to_numpy().tolist() == [[one, one]]
    assert genetics.score(plants, Settings(selfing=False)).links.query("parent1 == parent2 != ''").empty


def test_an_unreduced_gamete_makes_a_triploid_of_two_diploids():
    plants, one, other = seedling(scored(150, 20, (2,))[0], 3, lambda egg, pollen: {*egg, pollen[0]})
    assert best(genetics.score(plants, Settings()))["new"] == {one, other}
    assert best(genetics.score(plants, Settings(unreduced=0)))["new"] != {one, other}


def test_double_reduction_is_no_mismatch_when_allowed():
    simulation = scored(150, 20, (4,), dosage=True, error_rate=0)[0]
    plants, one, other = seedling(simulation, 4, lambda egg, pollen: [egg[0], egg[0], *pollen[:2]])
    mismatched = [
        genetics.Scorer(plants, Settings(double_reduction=rate))
        .explain("new", [one, other])
        .summary["mismatched"]
        for rate in (0, 0.1)
    ]
    assert mismatched[0] > mismatched[1] == 0


def test_half_called_cells_count_for_the_allele_seen():
    simulation = scored(150, 20, (2,))[0]
    plants, one, other = seedling(simulation, 2, lambda egg, _: [egg[0], "?"])
    weights = genetics.score(plants, Settings()).weights.query("child == 'new'").set_index("parent")["weight"]
    assert weights.idxmax() == one and weights.get(other, 0) < 0.5


def test_a_null_allele_is_found_and_excludes_no_parent():
    simulation = genetics.simulate(500, 15, (2,), error_rate=0, missing=0, founders=0.3)
    column = simulation.population.genotypes["M1"].str.split("/")
    null = column.explode().value_counts().index[0]
    cells = {(id, "M1"): cell_text(set(alleles) - {null}) for id, alleles in column.items()}
    linkage = genetics.score(with_cells(simulation.population, cells), Settings())
    markers = linkage.markers.set_index("marker")
    assert markers["null_frequency"].idxmax() == "M1" and markers.at["M1", "null_frequency"] >= 0.1
    assert markers.at["M1", "mismatch_rate"] < 0.02
    assert share_right(linkage, simulation.truth, 2) > 0.95


def test_a_bad_marker_stands_out():
    simulation, _ = scored()
    plants = simulation.population
    mixed_up = plants.genotypes["M7"].groupby(plants.plants["ploidy"]).shift(1, fill_value="")[::3]
    linkage = genetics.score(
        with_cells(plants, {(id, "M7"): cell for id, cell in mixed_up.items()}), Settings()
    )
    assert linkage.markers.query("suspect")["marker"].tolist() == ["M7"]
    assert any("M7" in warning for warning in linkage.estimates["warnings"])


def test_a_sport_is_one_candidate_with_its_source():
    simulation, before = scored()
    plants = simulation.population
    source = simulation.truth.query("parent1 != ''")["parent1"].mode()[0]
    cells = plants.genotypes.loc[source].tolist()
    plants = with_plant(plants, "sport", ["998", "", *cells[2:]], plants.plants.at[source, "ploidy"], 1899)
    group = genetics.duplicates(plants, Settings())
    assert group[["id", "representative"]].to_numpy().tolist() == [[source, source], ["sport", source]]
    after = genetics.score(plants, Settings())
    assert "sport" not in set(after.weights["parent"])
    assert best(after)["sport"] == best(after)[source]
    outflow = [
        each.weights.query("parent == @source", local_dict={"source": source})["weight"].sum()
        for each in (before, after)
    ]
    assert outflow[1] == pytest.approx(outflow[0], rel=0.06)


def test_a_copy_joins_its_source_though_its_ploidy_is_inferred_too_low():
    plants = scored()[0].population
    source = plants.plants.query("ploidy == 4").index[0]
    cells = ["/".join(cell.split("/")[:2]) for cell in plants.genotypes.loc[source]]
    plants = with_plant(with_plant(plants, "4x", cells, 4, 1850), "copy", cells, 0, 1800)
    children = genetics.score(plants, Settings()).children
    assert children.loc["copy", ["ploidy", "duplicate_of"]].tolist() == [2, "4x"]


def test_dense_snps_count_as_fewer_markers():
    simulation, linkage = scored(60, 600, (4,), alleles=(2, 2), dosage=True)
    assert linkage.estimates["likelihood_power"] < 1
    assert share_right(linkage, simulation.truth, 2) > 0.95


def test_recorded_selfings_name_the_option():
    plants = scored(100, 8)[0].population
    child, parent = plants.plants.index[:2]
    records = pd.DataFrame([[child, parent, parent, "book", "", ""]], columns=plants.records.columns)
    warnings = genetics.score(replace(plants, records=records), Settings(selfing=False)).estimates["warnings"]
    assert any("--no-selfing" in warning and child in warning for warning in warnings)


def test_explain_agrees_with_the_stored_link_and_names_a_mismatch():
    simulation, linkage = scored()
    link = linkage.links.query("best and parent2 != '' and mismatched == 1").iloc[0]
    scorer = genetics.Scorer(simulation.population, Settings(), linkage.fit)
    explanation = scorer.explain(link["child"], [link["parent2"], link["parent1"]])
    summary, (marker,) = explanation.summary, explanation.markers.query("status == 'mismatch'")["marker"]
    assert (summary["nu"], summary["rank"], summary["compared"]) == (
        pytest.approx(link["nu"]),
        1,
        link["compared"],
    )
    assert any(marker in reason for reason in explanation.reasons)
    assert parents(simulation.truth, "id")[link["child"]] == set(summary["best_parents"])
    assert "not old enough" in " ".join(scorer.explain(link["parent1"], [link["child"]]).reasons)

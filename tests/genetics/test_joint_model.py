"""What judging the whole pedigree at once is for: families, no years, species, and what users know."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from polygen_graph import InputError, Settings, genetics
from polygen_graph.genetics import blocks
from polygen_graph.linkage import Decision
from polygen_graph.population import CloneNotes
from tests.genetics.breeding import Garden
from tests.genetics.samples import best, nus, population, with_facts, with_plant


@cache
def programme():
    """Undated. L is lost, and has two families."""
    garden = Garden().found(*"ABCDL")
    for cross in ("AB", "AC", "LC", "LD"):
        garden.cross(*cross, 15)
    garden.cross("AB0", "LD0", 10, "X")
    plants = garden.population(without=["L"])
    return garden, plants, genetics.score(plants, Settings())


def with_records(plants, trios):
    records = pd.DataFrame(trios, columns=["child", "parent1", "parent2"]).assign(source="book", text="")
    return replace(plants, records=records)


def test_undated_families_find_their_parents_and_no_sib_poses_as_a_lost_one():
    garden, _, linkage = programme()
    found = best(linkage)
    assert found == {id: garden.parents.get(id, frozenset()) - {"L"} for id in found}


def test_a_selfed_plant_does_not_pose_as_the_lost_parent_that_it_nearly_equals():
    garden = Garden().found(*"ABL")
    children = [*garden.cross("A", "L", 25), *garden.cross("B", "L", 25)]
    selfed = garden.plants["S"] = garden.plants["L"].copy()
    fixed = np.flatnonzero(selfed[0] != selfed[1])[:3]
    selfed[1, fixed] = selfed[0, fixed]
    found = best(genetics.score(garden.population(without=["L"]), Settings()))
    assert {found[child] for child in children} == {frozenset("A"), frozenset("B")}


def test_families_are_listed_with_their_parents_present_or_lost():
    _, plants, linkage = programme()
    table = genetics.Scorer(plants, Settings(), linkage.fit).families(linkage.links)
    rows = {(frozenset({row.parent1, row.parent2}) - {""}, row.lost, row.size) for row in table.itertuples()}
    assert rows == {
        (frozenset("AB"), 0, 15),
        (frozenset("AC"), 0, 15),
        (frozenset("C"), 1, 15),
        (frozenset("D"), 1, 15),
        (frozenset({"AB0", "LD0"}), 0, 10),
    }


def test_the_lost_parent_of_two_families_becomes_one_virtual_plant():
    garden, plants, linkage = programme()
    (insertion,) = genetics.missing_links(plants, linkage, (), 5)
    true, rebuilt = garden.population().genotypes.loc["L"], insertion.virtual.genotypes.iloc[0]
    assert [set(cell.split("/")) for cell in rebuilt] == [set(cell.split("/")) for cell in true]
    children = {id for id, pair in best(linkage.updated(insertion.changes)).items() if "virtual-1" in pair}
    assert children == {id for id, pair in garden.parents.items() if "L" in pair}


def test_a_lost_diploid_is_rebuilt_from_triploids_whose_other_parents_are_lost_too():
    mates = [f"t{number}" for number in range(12)]
    garden = Garden(markers=20).found("L", "d1", "d2", "d3").found(*mates, ploidy=4)
    children = {garden.cross(mate, "L", 1)[0] for mate in mates}
    garden.found(*(f"u{number}" for number in range(30)))
    plants = garden.population(without=["L", *mates[:8]])
    (insertion,) = genetics.missing_links(plants, genetics.score(plants, Settings()), (), 5)
    (rebuilt,) = insertion.virtual.plants.itertuples()
    assert rebuilt.ploidy == 2 and len(children & set(rebuilt.inference["offspring"])) >= 10


def test_threads_change_nothing_and_the_seed_only_details(monkeypatch):
    _, plants, linkage = programme()
    monkeypatch.setattr(blocks, "ThreadPoolExecutor", lambda _, pool=blocks.ThreadPoolExecutor: pool(1))
    pd.testing.assert_frame_equal(genetics.score(plants, Settings()).links, linkage.links, check_exact=True)
    other = genetics.score(plants, Settings(seed=1))
    assert best(other) == best(linkage) and nus(other) != nus(linkage)


def test_explain_parts_the_evidence_and_nu_is_a_probability():
    _, plants, linkage = programme()
    scorer = genetics.Scorer(plants, Settings(), linkage.fit)
    true = scorer.explain("AB3", ["A", "B"])
    assert (
        true.summary["log_likelihood"] > 10
        and true.summary["log_family"] > 2
        and true.summary["log_years"] == 0
    )
    assert any("other offspring" in reason for reason in true.reasons)
    for parents in (["AB1", "AB2"], ["AB1"], ["X0", "A"], ["A", "A"]):
        assert 0 <= scorer.explain("AB3", parents).summary["nu"] < 0.01


def test_a_parents_mistyped_cell_is_found_and_costs_it_no_child():
    garden, plants, _ = programme()
    true = plants.genotypes.at["A", "M3"].split("/")
    plants = plants.with_cells({("A", "M3"): f"{true[0]}/998"})
    scorer = genetics.Scorer(plants, Settings())
    linkage = scorer.score_all()
    assert all(best(linkage)[id] == pair for id, pair in garden.parents.items() if "A" in pair)
    suspect = scorer.suspect_cells(linkage.links).iloc[0]
    assert suspect[["id", "marker", "likely"]].tolist() == ["A", "M3", "/".join(true)]


def test_a_sample_from_outside_gets_its_parents_and_offspring():
    garden, _, _ = programme()
    everyone = garden.population(without=["L"])
    outside = everyone.plants.index == "AB0"
    found = genetics.Scorer(everyone.only(~outside), Settings()).relatives(
        with_facts(everyone.only(outside), ploidy=0)
    )
    parents = found.query("relation == 'parents'").iloc[0]
    assert {parents["id1"], parents["id2"]} == {"A", "B"} and parents["nu"] > 0.8
    assert found.query("relation == 'offspring' and nu > 0.5")["id1"].str.startswith("X").all()


def test_a_late_year_is_overruled_marked_and_named_by_the_audit():
    garden, plants, _ = programme()
    year = {
        id: 1950 if id == "B" else 1900 if len(id) == 1 else 1930 if id[0] == "X" else 1915
        for id in garden.plants
    }
    plants = with_records(garden.population(["L"], year_min=year.get, year_max=year.get), [("AB1", "A", "B")])
    for strict, verdict, words in (
        (False, "confirmed", "likelier mistake"),
        (True, "contradicted", "By the dates"),
    ):
        scorer = genetics.Scorer(plants, Settings(strict_years=strict))
        links = scorer.score_all().links
        against = set(links.query("best and against_years")["child"])
        assert against == (set() if strict else {f"AB{number}" for number in range(15)})
        (row,) = scorer.audit(links).itertuples()
        assert row.verdict == verdict and words in row.reason


def test_species_are_learnt_and_their_members_are_not_taken_for_relatives():
    garden = Garden(markers=12)
    for species in "abc":
        garden.found(*(f"{species}{number}" for number in range(60)), pools=[garden.pool(12, 0.4)])
    linkage = genetics.score(garden.population(), Settings())
    assert linkage.estimates["gene_pools"] == 3
    assert np.mean([not pair for pair in best(linkage).values()]) > 0.9


@pytest.mark.parametrize("disomic", [True, False])
def test_pairing_is_learnt(disomic):
    garden, founders = Garden(markers=14), [f"f{number}" for number in range(40)]
    garden.found(*founders, ploidy=4, pools=[garden.pool(14, 0.5), garden.pool(14, 0.5)])
    for one, other in zip(founders[::2], founders[1::2], strict=True):
        garden.cross(one, other, 2, disomic=disomic)
    assert genetics.score(garden.population(), Settings()).estimates["disomic"] == disomic


@cache
def weak():
    """Five markers leave the seedlings' parents in doubt."""
    garden = Garden(markers=5, alleles=5).found(
        *(f"m{number}" for number in range(8)), *(f"f{number}" for number in range(8))
    )
    for number in range(8):
        garden.cross(f"m{number}", f"f{number}", 3, f"s{number}-")

    def passport(id):
        return {
            "book": {"Stage": "seed" if id[0] == "s" else "tree", "sex": {"m": "F", "f": "M"}.get(id[0], "")}
        }

    mothers = [(id, max(pair), "") for id, pair in garden.parents.items()]
    return with_records(garden.population(passport=passport), mothers)


def mothers_named(linkage):
    return np.mean(
        [mother in best(linkage)[child] for child, mother in weak().records[["child", "parent1"]].to_numpy()]
    )


def test_records_are_ignored_weighed_or_held():
    ignored, weighed, held = (
        genetics.score(weak(), Settings(records=use)) for use in ("ignore", "evidence", "fixed")
    )
    assert mothers_named(ignored) < mothers_named(weighed) <= mothers_named(held) == 1
    assert any("--records evidence" in warning for warning in ignored.estimates["warnings"])
    assert weighed.estimates["record_reliability"] > 0.85


def test_the_audit_contradicts_a_wrong_record_that_the_scoring_held():
    plants = with_records(programme()[1], [("AB1", "C", "D"), ("AB2", "A", "B")])
    scorer = genetics.Scorer(plants, Settings(records="fixed"))
    linkage = scorer.score_all()
    assert best(linkage)["AB1"] == {"C", "D"}
    assert scorer.audit(linkage.links)["verdict"].tolist() == ["contradicted", "confirmed"]


def test_generations_and_sexes_limit_the_links():
    links = genetics.score(weak(), Settings(generations="stage=tree,seed", sex="sex")).links.query(
        "parent1 != ''"
    )
    assert links["child"].str.startswith("s").all() and not links["parent1"].str.startswith("s").any()
    pairs = links.query("parent2 != ''")
    assert len(pairs) and (pairs["parent1"].str[0] != pairs["parent2"].str[0]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (Settings(generations="age"), "Stage, sex"),
        (Settings(generations="stage"), "stage=seed,tree"),
        (Settings(sex="stage"), "which is no sex"),
    ],
)
def test_an_unusable_column_is_refused_with_a_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        genetics.score(weak(), settings)


def test_the_first_generation_does_not_make_founders_of_the_next():
    garden = Garden().found(*(f"f{number}" for number in range(50)))
    for number in range(10):
        garden.cross(f"f{number}", f"f{number + 10}", 1, f"s{number}-")
    plants = garden.population(passport=lambda id: {"book": {"stage": "seed" if id[0] == "s" else "adult"}})
    assert genetics.score(plants, Settings(generations="stage")).estimates["founders"] < 0.2


def test_a_confirmation_informs_the_sibs():
    decisions = [
        Decision(child=f"s{n}-{k}", parents=(f"m{n}", f"f{n}"), verdict="confirmed")
        for n in range(8)
        for k in (0, 1)
    ]
    before, after = (nus(genetics.score(weak(), Settings(), given)) for given in ((), decisions))
    sibs = [(f"s{n}-2", frozenset({f"m{n}", f"f{n}"})) for n in range(8)]
    assert np.mean([after.get(link, 0) - before.get(link, 0) for link in sibs]) > 0.2


def test_a_false_duplicate_invents_no_mismatch():
    _, plants, _ = programme()
    cells = plants.genotypes.loc["A"].tolist()
    for copy in ("A copy", "A copy 2"):
        plants = with_plant(plants, copy, ["996/998", *cells[1:]], 2, np.nan)
    linkage = genetics.score(plants, Settings())
    assert set(linkage.children.loc[["A copy", "A copy 2"], "duplicate_of"]) == {"A"}
    assert linkage.links.query("best and parent1 == 'A'")["mismatched"].tolist() == [0] * 30


def test_a_group_is_named_after_the_source_of_its_sports():
    garden = Garden().found("a", "b", "c", "d")
    garden.plants |= {"e": garden.plants["a"], "f": garden.plants["a"]}
    names = {"a": "Pinot gris", "e": "Pinot noir", "f": "Pinot noir précoce", "b": "Gamay noir", "c": "Syrah"}
    groups = genetics.duplicates(
        with_facts(garden.population(), name=[names.get(id, "") for id in garden.plants]), Settings()
    )
    assert set(groups["id"]) == set("aef") and set(groups["representative"]) == {"e"}


def test_a_curators_word_on_duplicates_comes_first():
    plants = with_plant(programme()[1], "twin", programme()[1].genotypes.loc["A"].tolist(), 2, np.nan)
    notes = CloneNotes(same=(("B", "C"),), different=(("twin", "A"),), leaders=("C",))
    groups = genetics.duplicates(replace(plants, clones=notes), Settings())
    assert groups[["id", "representative"]].to_numpy().tolist() == [["C", "C"], ["B", "C"]]


def test_a_half_called_tetraploid_counts_at_a_marker_with_many_alleles():
    plants = population(
        "p 4 - 120/122/124/126", "q 4 - 128/130/132/134", "c 4 - 120/?", "x 4 - 136/138/140/142"
    )
    scorer = genetics.Scorer(with_records(plants, [("c", "p", "q")]), Settings())
    assert scorer.audit(scorer.score_all().links)["compared"].tolist() == [1]

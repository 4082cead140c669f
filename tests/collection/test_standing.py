"""Decisions hold, or say why not."""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from polygen_graph import InputError, PolygenError, Settings, genetics
from polygen_graph.collection.journaling import having_seen
from polygen_graph.formats import read_files
from polygen_graph.graph.journal import standing_pairs
from polygen_graph.population import CloneNotes

SMALL = Path(__file__).parents[1] / "data" / "small.csv"
PAPER = Settings(model="paper")


@pytest.fixture
def small(collection):
    collection.import_files(SMALL)
    return collection


def do(collection, line):
    """A command as it is typed."""
    word, *rest = line.split()
    if word in ("confirm", "reject"):
        return getattr(collection, word)(rest[0], rest[1:])
    return {
        "lone": lambda: collection.confirm(rest[0], rest[1:], other_lost=True),
        "same": lambda: collection.same(*rest),
        "different": lambda: collection.different(*rest),
        "remove": lambda: collection.remove(rest),
        "undo": lambda: collection.undo_change(*map(int, rest)),
        "edit": lambda: collection.edit(rest[0], dict(pair.split("=") for pair in rest[1:])),
    }[word]()


@pytest.mark.parametrize(
    ("steps", "named"),
    [
        ("confirm P10 P11 P12; remove P12; confirm P11 P10; undo 2", r"change 3.*cycle.*change 1"),
        ("confirm P10 P11; confirm P11 P12; same P10 P12", r"change 2.*cycle.*change 1"),
        ("confirm P8 P3 P4; confirm P13 P5 P6; same P8 P13", r"change 2.*contradicts.*change 1"),
        ("confirm P8 P3 P4; reject P9 P3; same P8 P9", r"change 2.*contradicts.*change 1"),
        ("reject P8 P3 P4; confirm P8 P3; confirm P8 P4", "Undo change 1 or 2 first"),
        ("same P10 P11; same P11 P12; remove P11; different P10 P12; undo 3", "change 4.*both the same"),
        ("reject P8 P0; lone P8 P3; confirm P8 P4", "other parent is lost.*Undo change 2 first"),
        ("edit P8 ploidy=4; edit P8 M0=100/102/104/106; undo 1", "more alleles than its ploidy"),
    ],
)
def test_a_change_that_would_contradict_another_is_refused_and_names_it(small, steps, named):
    *accepted, refused = steps.split("; ")
    for step in accepted:
        do(small, step)
    revision = small.revision
    with pytest.raises(InputError, match=named):
        do(small, refused)
    assert small.revision == revision


def assert_true_of_the_results(collection):
    plants = collection.plants().set_index("id")
    group = {id: leader or id for id, leader in plants["duplicate_of"].items()}
    links, pedigree = collection.links(), collection.pedigree(min_nu=0).set_index("id")
    for decision in collection.decisions().itertuples():
        assert decision.active or decision.problem
        if not decision.active:
            continue
        named = Counter(group[id] for id in (decision.parent1, decision.parent2) if id)
        own = links[links["child"] == decision.child]
        pairs = [*own[["parent1", "parent2"]].to_numpy(), pedigree.loc[decision.child, ["mother", "father"]]]
        found = [Counter(group[id] for id in pair if id in group) for pair in pairs]
        if decision.verdict == "rejected":
            assert not any(named <= each for each in found), decision
        else:
            assert own["best"].sum() == 1, decision
            assert all(named == each if decision.other_lost else named <= each for each in found), decision
    for entry in standing_pairs(collection._access.reader.journal()).values():
        if entry.active:
            assert (group[entry.id] == group[entry.others[0]]) == (entry.action == "same"), entry


@pytest.mark.parametrize(("model", "seed"), [("paper", 0), ("robust", 1)])
def test_after_any_sequence_every_active_decision_is_true_of_the_results(collection, model, seed):
    rng, table = random.Random(seed), pd.read_csv(SMALL, dtype=str, index_col="id").head(14)
    table.loc["copy"] = table.loc["P8"]
    collection.run(table.drop(columns="name"), Settings(model=model))
    words = ["confirm", "confirm", "lone", "reject", "reject", "same", "different", "remove", "undo", "undo"]
    for step in range(1, 37):
        word, ids = rng.choice(words), rng.sample(["P1", "P3", "P4", "P8", "P9", "P12", "copy"], 3)
        count = {"remove": 1, "confirm": rng.choice([2, 3]), "reject": rng.choice([2, 3])}.get(word, 2)
        last = collection.status()["last_change"]
        with suppress(InputError):
            do(
                collection,
                f"undo {rng.randint(1, last or 1)}" if word == "undo" else " ".join([word, *ids[:count]]),
            )
        if step % 6 == 0:
            if collection.status()["stale"]:
                collection.score()
            assert_true_of_the_results(collection)
    assert collection.status()["last_change"] > 8


def test_one_parent_with_the_other_lost_holds_at_once_and_after_a_scoring(small):
    def assert_lone():
        links = small.links(["P8"])[["parent1", "parent2", "nu"]]
        assert links.to_numpy().tolist() == [["P3", "", pytest.approx(1, abs=1e-4)]]
        assert "P4" not in small.pedigree(["P8"])["id"].tolist()

    small.score()
    for step in ("lone P8 P3", "lone P8 P3", "undo"):
        do(small, step)
    assert small.decisions().empty and small.tree(["P8"])["parent2"].tolist() == ["P4"]
    do(small, "lone P8 P3")
    assert_lone()
    small.score()
    assert_lone()


def test_a_decision_that_new_data_undermine_is_flagged_until_they_go(small):
    small.score(PAPER)
    small.confirm("P8", ["P3", "P4"])
    notes = small.import_files(pd.DataFrame({"id": ["P8", "P3"], "year": [1900, 1950]})).notes
    assert any("Now inactive, since P3 (1950) is not old enough" in note for note in notes)
    assert "not old enough" in small.decisions()["problem"][0] and "not old" in small.history()["sentence"][0]
    assert any("Inactive decisions: 1" in each for each in small.summary()["estimates"]["warnings"])
    small.undo_change()
    assert small.decisions()["active"].all()


@pytest.mark.parametrize(
    ("same", "different", "alone"),
    [
        ([], [("a", "c")], "c"),
        ([], [("c", "a")], "c"),
        ([], [("b", "c")], "c"),
        ([("a", "c")], [("b", "c")], "b"),
        ([("b", "c")], [("a", "c")], "a"),
    ],
)
def test_a_parting_takes_one_plant_out_of_its_group(same, different, alone):
    table = pd.read_csv(SMALL, dtype=str, index_col="id").drop(columns=["name", "parent1", "parent2"])
    table.loc["b"] = table.loc["c"] = table.loc["P8"]
    table.loc["P8", ["year", "M0"]] = "1900", ""  # it stands for the group, and is not its best typed
    plants = read_files([table.rename(index={"P8": "a"})]).population
    plants = replace(plants, clones=CloneNotes(tuple(same), tuple(different)))
    assert set(genetics.duplicates(plants, Settings())["id"]) == {"a", "b", "c"} - {alone}


def test_a_join_of_unlike_plants_is_warned_of(small):
    (warning,) = small.same("P0", "P1").attrs["warnings"]
    assert "though they differ at 11 of 12 markers" in warning
    assert small.history()["with_names"][0].startswith(
        "Name0x (P0) and Name1x (P1) were called the same plant"
    )


def test_a_corrected_parent_leaves_the_other_and_outlasts_its_removal(small, tmp_path):
    (tmp_path / "book.csv").write_text("id,mother,father\nP8,P0,P2\nP9,P4,P3\n", "utf-8")
    small.import_files(tmp_path / "book.csv")

    def recorded(id, key="records"):
        return sorted((each["parent1"], each["parent2"]) for each in small.plant(id)[key])

    for step in ("edit P8 parent2=P1", "edit P9 parent2=P1"):
        do(small, step)
    assert recorded("P8") == [("P0", "P1"), ("P3", "P1")] and recorded("P9") == [("P3", "P1")]
    assert "recorded father corrected from Name4x (P4) to Name1x (P1)" in small.history("P8")["with_names"][0]
    assert recorded("P8", "overruled") == [("P0", "P2"), ("P3", "P4")]
    do(small, "remove P1")
    assert recorded("P9") == [("P3", "")]


def test_a_recorded_parent_without_a_profile_is_no_component_and_takes_no_decision(small):
    small.score(PAPER)
    before = small.summary()["components"]
    small.import_files(pd.DataFrame({"id": ["P0"], "mother": ["Old Blush"], "father": ["P1"]}))
    assert (small.summary()["individuals"], small.summary()["components"]) == (25, before)
    with pytest.raises(InputError, match="P0 is so recorded already"):
        small.confirm("P0", ["Old Blush", "P1"])


def test_an_edit_is_held_to_the_rules_of_an_import(small):
    small.edit("P8", {"ploidy": 4, "M0": "100/102/104/106"})
    for changes, message in [
        ({"ploidy": 2}, "more alleles than its ploidy"),
        ({"M1": "11O/124"}, "allele sizes"),
        ({"M1": "1e999"}, "allele sizes"),
        ({"year": 2999}, "in the future"),
        ({"name": "x" * 500_000}, r"^.{,200}limit"),
        ({"name": "a\0b"}, "cannot be shown"),
    ]:
        with pytest.raises(InputError, match=message):
            small.edit("P8", changes)


def test_a_question_that_a_colleague_has_settled_meanwhile_is_refused(small):
    small.confirm("P8", ["P3", "P4"], who="Ann")
    with having_seen(0):
        with pytest.raises(PolygenError, match=r"Already settled: P3 × P4 .*Ann"):
            small.reject("P8", ["P3", "P4"])
        small.confirm("P9", ["P3", "P4"])
    with having_seen(2):
        small.reject("P8", ["P3", "P4"])

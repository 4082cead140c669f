import pandas as pd

from polygen_graph.genetics.analysis.review import COLUMNS, Step, queue
from polygen_graph.population import CloneNotes


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def audit(*rows):
    table = frame("id verdict parent1 parent2 best_parent1 best_parent2 best_nu doubted", *rows)
    return table.assign(reason="", markers="M7, M8", mismatched=2)


DOUBTS = {
    "links": frame(
        "child parent1 parent2 nu best",
        ("tied", "a", "b", 0.5, True),
        ("tied", "a", "c", 0.4, False),
        ("clear", "key", "b", 0.8, True),
        ("clear", "a", "c", 0.2, False),
    ),
    "audit": audit(
        ("leaf", "contradicted", "a", "b", "a", "c", 0.99, "b"),
        ("key", "contradicted", "a", "", "b", "c", 0.9, "a"),
        ("hopeless", "contradicted", "a", "b", "c", "", 0.1, "b"),
        ("fine", "confirmed", "sport", "b", "a", "b", 1.0, ""),
    ),
    "duplicates": frame(
        "id representative compared mismatched", ("a", "a", 9, 0), ("sport", "a", 9, 0), ("near", "a", 9, 1)
    ),
    "suspect_cells": frame(
        "id marker cell likely probability",
        ("b", "M1", "10/10", "10/12", 0.9),
        ("b", "M2", "1/2", "1/3", 0.1),
    ),
    "names": {"a": "Pinot noir", "sport": "Pinot gris", "b": "", "c": ""},
}


def asked(kinds, **doubts):
    items = queue(**DOUBTS | doubts, decided=(), clones=CloneNotes())
    return items[items["kind"].isin(kinds.split())]


def test_doubts_come_by_kind_and_by_what_is_at_stake():
    items = queue(**DOUBTS, decided=(), clones=CloneNotes())
    assert list(items["kind"] + " " + items["id"]) == [
        "record key",
        "record leaf",
        "record hopeless",
        "duplicate near",
        "cell b",
        "tie tied",
    ]
    assert items["question"].iloc[-1] == "Is tied from Pinot noir (a) × b, or from Pinot noir (a) × c?"
    assert items["yes"].iloc[2] == [Step("edit", "hopeless", values={"parent2": ""})]


def test_what_is_settled_leaves_the_queue():
    settled = {"decided": ["tied", "key", "hopeless"], "edited": [("leaf", "parent2"), ("b", "M1")]}
    for clones in (CloneNotes(same=(("near", "sport"),)), CloneNotes(different=(("a", "near"),))):
        items = queue(**DOUBTS, **settled, clones=clones)
        assert items.empty and list(items)[: len(COLUMNS)] == COLUMNS


def test_a_mixup_is_one_question_and_counts_its_selfings():
    records = audit(
        ("k1", "contradicted", "a", "b", "b", "b", 1.0, "a"),
        ("k2", "contradicted", "a", "a", "b", "b", 1.0, "a"),
        ("k3", "contradicted", "c", "a", "b", "c", 1.0, "a"),
    )
    (item,) = asked("mixup record", audit=records).itertuples()
    assert (item.kind, item.ids) == ("mixup", ["k1", "k2", "k3"])
    assert [step.others for step in item.yes] == [("b", "b"), ("b", "b"), ("b", "c")]
    assert [step.others for step in item.no] == [("a", "b"), ("a", "a"), ("c", "a")]


def test_a_stand_in_for_an_untyped_parent_is_one_question_whoever_the_untyped_mates_are():
    records = audit(*((f"k{at}", "untestable", f"mate{at}", "old", "b", "", 1.0, "") for at in range(3)))
    (item,) = asked("mixup record", audit=records).itertuples()
    assert item.ids == ["k0", "k1", "k2"] and "from old, but fit b in its place" in item.question


def test_a_sure_link_against_a_record_is_asked_and_a_doubted_parent_is_not_offered():
    records = audit(
        ("k1", "untestable", "untyped", "", "b", "c", 0.95, ""),
        ("k2", "contradicted", "b", "untyped", "b", "", 0.9, "b"),
        ("k3", "one_confirmed", "b", "", "b", "c", 1.0, ""),
    )
    first, second = asked("record", audit=records).itertuples()
    assert first.no == [Step("reject", "k1", ("b", "c"))]
    assert (second.id, second.parent1) == ("k2", "") and "No other parent is likely" in second.question


def test_replicates_are_one_question_and_every_homonym_is_one():
    ids = [f"{name}:{sample}" for name in ("Ada", "Bea", "Cleo") for sample in "12"] + ["Dot:1", "Eve:1"]
    copies = frame(
        "id representative compared mismatched", ("Ada:2", "Ada:1", 9, 1), ("Bea:2", "Bea:1", 9, 1)
    )
    items = asked("homonym duplicate", names=dict.fromkeys(ids, ""), duplicates=copies)
    assert items[["kind", "ids"]].to_numpy().tolist() == [
        ["homonym", ["Cleo:2"]],
        ["duplicate", ["Ada:2", "Bea:2"]],
    ]


def test_a_parents_bad_cell_answers_for_its_offspring():
    cells = frame(
        "id marker cell likely probability",
        ("b", "M1", "10", "10/12", 0.9),
        ("tied", "M1", "12", "10/12", 0.6),
    )
    record = audit(("k1", "contradicted", "b", "c", "c", "", 0.6, "b")).assign(markers="M1", mismatched=1)
    (item,) = asked("record cell", suspect_cells=cells, audit=record).itertuples()
    assert item.ids == ["b", "tied", "k1"]

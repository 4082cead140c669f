import pandas as pd

from polygen_graph.genetics.analysis.review import COLUMNS, queue
from polygen_graph.population import CloneNotes


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


DOUBTS = {
    "links": frame(
        "child parent1 parent2 nu best",
        ("tied", "a", "b", 0.5, True),
        ("tied", "a", "c", 0.4, False),
        ("clear", "key", "b", 0.8, True),
        ("clear", "a", "c", 0.2, False),
    ),
    "audit": frame(
        "id verdict parent1 parent2 best_parent1 best_parent2 best_nu",
        ("leaf", "contradicted", "a", "b", "a", "c", 0.99),
        ("key", "contradicted", "a", "", "b", "c", 0.9),
        ("hopeless", "contradicted", "a", "b", "c", "", 0.1),
        ("synonym", "contradicted", "sport", "b", "a", "b", 1.0),
        ("fine", "confirmed", "a", "b", "a", "b", 1.0),
    ),
    "duplicates": frame(
        "id representative compared mismatched", ("a", "a", 9, 0), ("sport", "a", 9, 0), ("near", "a", 9, 1)
    ),
    "suspect_cells": frame(
        "id marker cell likely probability",
        ("b", "M1", "10/10", "10/12", 0.9),
        ("b", "M2", "1/2", "1/3", 0.1),
    ),
    "names": {"a": "Pinot noir", "sport": "Pinot gris"},
}


def test_doubts_come_by_kind_and_by_what_is_at_stake():
    items = queue(**DOUBTS, decided=(), clones=CloneNotes())
    assert list(items["kind"] + " " + items["id"]) == [
        "record key",
        "record leaf",
        "duplicate near",
        "cell b",
        "tie tied",
    ]
    assert items["question"].iloc[-1] == "Is tied from Pinot noir (a) × b, or from Pinot noir (a) × c?"


def test_what_is_settled_leaves_the_queue():
    settled = {"decided": ["tied", "key"], "edited": [("leaf", "parent2"), ("b", "M1")]}
    for clones in (CloneNotes(same=(("near", "sport"),)), CloneNotes(different=(("a", "near"),))):
        items = queue(**DOUBTS, **settled, clones=clones)
        assert items.empty and list(items) == COLUMNS

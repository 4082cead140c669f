"""One answer for many plants, and what a scoring changed."""

import pandas as pd
import pytest

from polygen_graph import NotFoundError, PolygenError, Settings

PAPER = Settings(model="paper")


def garden():
    """Dad's four offspring with Mum are recorded from Other."""
    markers = range(8)
    rows = {
        name: [1900, "", "", *(f"{100 + 4 * at}/{102 + 4 * at}" for _ in markers)]
        for at, name in enumerate(["Mum", "Dad", "Other"])
    }
    for kid in range(4):
        cells = (f"{100 + 2 * (at >> kid % 3 & 1)}/{104 + 2 * ((at + kid) // 2 % 2)}" for at in markers)
        rows[f"K{kid}"] = [1910, "Mum", "Other", *cells]
    columns = ["year", "mother", "father", *(f"M{at}" for at in markers)]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).assign(ploidy=2).reset_index(names="id")


def test_one_answer_settles_a_mixup_and_one_undo_takes_it_back(collection):
    collection.run(garden(), PAPER)
    (item,) = collection.review().query("kind == 'mixup'").itertuples()
    assert item.ids == ["K0", "K1", "K2", "K3"]
    with pytest.raises(PolygenError, match="changed since it was shown"):
        collection.settle("mixup", "K0", True, question=item.question.replace("Dad", "Uncle"))
    made = collection.settle("mixup", "K0", True, who="curator", question=item.question)
    assert made["number"].nunique() == 1 and collection.review().empty
    assert collection.decisions()[["parent1", "parent2"]].stack().value_counts().to_dict() == {
        "Mum": 4,
        "Dad": 4,
    }
    with pytest.raises(NotFoundError, match="Already settled"):
        collection.settle("mixup", "K0", False)
    collection.undo_change()
    assert collection.review()["ids"].tolist() == [item.ids]


def test_the_wrong_parent_is_in_the_table_of_samples_to_retype(collection):
    collection.run(garden(), PAPER)
    found = collection.table("retype").set_index("id")
    assert found.loc["Other", ["cause", "other"]].tolist() == ["swap", "Dad"]


def test_changes_give_the_old_link_the_new_one_and_the_reason(collection):
    plants = garden().drop(columns=["mother", "father"])
    collection.import_files(plants[plants["id"] != "Dad"])
    collection.score(PAPER)
    assert collection.changes().empty
    collection.import_files(plants[plants["id"] == "Dad"])
    collection.score()
    changes = collection.changes()
    assert sorted(changes["id"]) == ["K0", "K1", "K2", "K3"] and set(changes["old_parent1"]) == {""}
    assert set(changes["reason"]) == {"Newly in the collection, and a better fit: Dad."}

    collection.edit("K1", {"M0": "108/110"})
    collection.edit("K2", {"year": "1850"})
    collection.score()
    reasons = collection.changes().set_index("id")["reason"].to_dict()
    assert reasons == {"K1": "Its profile has changed.", "K2": "Its year or ploidy has changed."}
    collection.remove(["Dad"])
    collection.score()
    changes = collection.changes().set_index("id")
    assert "Dad" in changes.loc["K0", ["old_parent1", "old_parent2"]].tolist()
    assert changes.loc["K0", "reason"] == "No longer in the collection: Dad."
    collection.score()
    assert collection.changes().empty

from contextlib import suppress

import pandas as pd
import pytest

from polygen_graph import Collection, InputError, NotFoundError, Settings, genetics
from polygen_graph.collection import journaling
from polygen_graph.collection.access import Access

PAPER = Settings(model="paper")


def pairs(collection, child):
    return {(row.parent1, row.parent2): round(row.nu, 6) for row in collection.parents(child).itertuples()}


def test_a_decision_conditions_the_links_at_once_and_can_be_undone(collection, paper, paper_file):
    collection.run(paper_file, PAPER)
    collection.confirm("38", ["29", "14"], "seen in the ledger", who="curator")
    assert pairs(collection, "38") == {("14", "29"): 1}
    assert collection.ancestors("38").query("generation == 1")["id"].tolist() == ["14", "29"]
    (decision,) = collection.decisions().itertuples()
    assert (decision.verdict, decision.note, decision.who) == ("confirmed", "seen in the ledger", "curator")
    assert abs(pd.Timestamp.now("UTC") - pd.Timestamp(decision.when)) < pd.Timedelta(hours=1)

    collection.reject("38", ["14", "29"])
    assert collection.decisions()["verdict"].tolist() == ["rejected"]
    assert collection.history()["state"].tolist() == ["inactive", "active"]
    assert pairs(collection, "38") == {("14", "28"): 1}
    collection.undo("38", ["29", "14"])
    pd.testing.assert_frame_equal(collection.weights(), paper.weights())
    pd.testing.assert_frame_equal(collection._access.reader.links(), paper.links())
    with pytest.raises(NotFoundError):
        collection.undo("38", ["14", "29"])


def test_a_decision_that_changes_no_link_is_kept(collection, paper, paper_file):
    collection.run(paper_file, PAPER)
    collection.reject("20", ["14"])
    assert len(collection.decisions()) == 1
    assert pairs(collection, "20") == pairs(paper, "20")


def test_decisions_survive_rescoring_and_the_absence_of_their_plants(collection, paper_file, tmp_path):
    collection.run(paper_file, PAPER)
    collection.reject("38", ["28"])
    (tmp_path / "fewer.csv").write_text("".join(paper_file.read_text().splitlines(True)[:21]))
    collection.run(tmp_path / "fewer.csv", PAPER)
    collection.run(paper_file, PAPER)
    assert pairs(collection, "38") == {("14", "29"): 1}
    collection.score(Settings())
    assert not any("28" in pair for pair in pairs(collection, "38"))


def test_a_cycle_and_an_unknown_plant_are_refused(collection, paper_file, tmp_path):
    pd.read_csv(paper_file, dtype=str).drop(columns="year").to_csv(tmp_path / "undated.csv", index=False)
    collection.run(tmp_path / "undated.csv")
    collection.confirm("11", ["1", "2"])
    decided = collection._access.reader.links()
    with pytest.raises(InputError, match=r"cycle|ancestor"):
        collection.confirm("1", ["11"])
    with pytest.raises(NotFoundError):
        collection.confirm("11", ["nobody"])
    assert len(collection.decisions()) == 1
    collection.score()
    tables = collection._access.reader.links(), decided
    pd.testing.assert_frame_equal(*(each.query("child == '11'").reset_index(drop=True) for each in tables))


def test_a_decision_that_reads_only_the_ancestors_links_equals_one_that_reads_all(
    collection, tmp_path, monkeypatch
):
    """Without years links can form cycles, so that a decision changes other plants' best links."""

    def afresh():
        return Collection(Access(collection._access.connection, collection.name, 1, lambda *_: None))

    def decided():
        collection.run(tmp_path / "a.csv")
        before, reader = collection.links().to_csv(), collection._access.reader
        for at, link in enumerate(
            collection.tree().query("parent1 != ''").sample(6, random_state=0).itertuples()
        ):
            with suppress(InputError):
                (afresh().confirm if at % 3 == 2 else afresh().reject)(link.child, [link.parent1])
        afresh().undo_change(1)
        after = reader.links().to_csv(), reader.weights().to_csv()
        collection.delete()
        assert after[0] != before
        return after

    cells = genetics.simulate(60, 6, [2], seed=3, error_rate=0).population.genotypes
    pd.concat([cells, cells[10:50:8].add_prefix("copy", axis=0)]).assign(ploidy=2).to_csv(tmp_path / "a.csv")
    from_the_ancestors = decided()
    monkeypatch.setattr(journaling, "FEW", 0)
    assert decided() == from_the_ancestors

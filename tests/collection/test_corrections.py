import pandas as pd
import pytest

from polygen_graph import Database, InputError, NotFoundError, Settings

PAPER = Settings(model="paper")


@pytest.fixture
def scored(collection, paper_file):
    collection.run(paper_file, PAPER)
    return collection


@pytest.fixture
def afresh(collection):
    """The same collection through a connection that holds nothing in memory."""
    with Database() as database:
        yield database.collection(collection.name, create=True)


@pytest.fixture
def plants(paper_file):
    return pd.read_csv(paper_file, dtype=str, index_col="id")


def test_an_edit_reaches_the_graph_and_the_next_scoring_and_undoing_it_restores_all(scored, afresh, paper):
    changes = {"Year": "c. 20", "m1": "30, 10", "name": " Belle  Amour", "ploidy": "4x"}
    made = scored.edit("11", changes, "retyped", "curator")
    assert made[["number", "field", "old", "new"]].to_numpy().tolist() == [
        [1, "year", "2", "15-25"],
        [1, "M1", paper.plant("11")["profile"]["M1"], "10/30"],
        [1, "name", "", "Belle Amour"],
        [1, "ploidy", "2", "4"],
    ]
    plant = afresh.plant("11")
    assert (plant["year"], plant["profile"]["M1"], plant["ploidy"]) == ("15-25", "10/30", 4)
    cells = "MATCH (i:Individual {collection: $collection, id: '11'}) RETURN i.cells"
    assert (
        afresh.query(cells).iloc[0, 0]
        == afresh.population().genotypes.loc["11"].tolist()
        == [*plant["profile"].values()]
    )
    assert afresh.status()["stale"] and afresh.search("amour")["id"].tolist() == ["11"]

    assert set(scored.undo_change(who="another")["state"]) == {"undone"}
    assert not afresh.status()["stale"]
    pd.testing.assert_frame_equal(afresh.individuals(), paper.individuals())
    assert afresh.history("11")[["who", "note"]].drop_duplicates().to_numpy().tolist() == [
        ["curator", "retyped"]
    ]
    assert "undone by another" in afresh.history()["sentence"][0]

    scored.edit("11", {"year": "20"})
    scored.score()
    assert afresh.offspring("11").empty and not paper.offspring("11").empty
    scored.undo_change(2)
    assert afresh.status()["stale"]


def test_corrections_outlast_the_original_file_and_the_run_names_the_conflict(
    scored, afresh, paper_file, plants, tmp_path
):
    scored.edit("11", {"year": "3", "name": "Belle"})
    scored.remove(["54"])
    conflicts = [note for note in scored.run(paper_file, PAPER).notes if "Conflict" in note]
    assert len(conflicts) == 2 and "give 2, but 11 had its year corrected from 2 to 3" in conflicts[0]
    assert (afresh.plant("11")["year"], afresh.plant("11")["name"], len(afresh.plants())) == (
        "3",
        "Belle",
        53,
    )

    plants.loc["11", "year"] = "3"
    plants.drop(index="54").to_csv(tmp_path / "mended.csv")
    assert not any("Conflict" in note for note in scored.import_files(tmp_path / "mended.csv").notes)


def test_a_removed_plant_leaves_no_trace_in_the_results_and_can_come_back(scored, afresh, paper):
    scored.confirm("38", ["14", "28"])
    scored.remove(["28", "1"])
    for table in (afresh.links(), afresh.weights(), afresh.tree(), afresh.plants()[["id"]]):
        assert not table.isin(["28", "1"]).any(axis=None)
    assert afresh.tree(["38"])["nu"].isna().all()
    assert afresh.decisions()[["active", "problem"]].to_numpy().tolist() == [
        [False, "Inactive, since 28 was removed."]
    ]
    with pytest.raises(NotFoundError, match="removed by change 2"):
        afresh.plant("28")
    scored.score()
    assert afresh.parents("38")["parent2"].tolist() == ["29"]

    scored.undo_change()
    assert afresh.status()["stale"] and afresh.decisions()["active"].all()
    scored.undo_change()
    scored.score()
    pd.testing.assert_frame_equal(afresh.links(), paper.links())
    pd.testing.assert_frame_equal(afresh.individuals(), paper.individuals())


def test_a_corrected_record_settles_the_audit_and_leaves_the_review(scored, afresh, tmp_path):
    (tmp_path / "records.csv").write_text("id,name,parent1,parent2\n11,,1,9\n2,Ancêtre,,\n")
    scored.import_files(tmp_path / "records.csv")
    assert scored.review()[["kind", "id"]].iloc[0].tolist() == ["record", "11"]
    scored.edit("11", {"parent2": "ancetre"})
    assert not afresh.status()["stale"]
    assert afresh.audit()[["verdict", "parent2", "source"]].to_numpy().tolist() == [
        ["confirmed", "2", "correction"]
    ]
    recorded = (
        "MATCH (p)-[:RECORDED_PARENT_OF]->(:Individual {collection: $collection}) RETURN p.id ORDER BY p.id"
    )
    assert afresh.query(recorded)["p.id"].tolist() == ["1", "2"]
    named = afresh.with_names(afresh.links(["11"]), beside=True)
    assert named.iloc[0, :6].tolist() == ["11", "", "1", "", "2", "Ancêtre"]
    assert "Ancêtre" in afresh.with_names(afresh.components())["names"][0]
    assert "child_name" not in afresh.with_names(afresh.offspring("1").assign(child="2"))
    assert "record" not in set(scored.review()["kind"])
    with pytest.raises(InputError, match="its own ancestor"):
        scored.edit("1", {"parent1": "11"})


def test_the_review_goes_on_without_a_scoring_after_a_correction(scored, afresh, monkeypatch):
    ties = scored.review()
    assert {"20", "40"} <= set(ties["id"])
    scored.edit("54", {"year": "30"})
    scored.confirm("20", ties.set_index("id").loc["20", ["parent1", "parent2"]].tolist())
    scored.reject("40", ties.set_index("id").loc["40", ["parent1", "parent2"]].tolist())
    monkeypatch.setattr("polygen_graph.genetics.score", None, raising=False)
    for each in (scored, afresh):
        assert each.review()["id"].tolist() == [id for id in ties["id"] if id not in ("20", "40")]


def test_same_and_different_are_kept_as_notes_on_clones_that_cannot_contradict(scored, afresh):
    scored.same("1", "2")
    scored.same("2", "3")
    with pytest.raises(InputError, match="both the same plant and called different"):
        scored.different("1", "3")
    scored.different("3", "2")
    clones = afresh.population().clones
    assert (clones.same, clones.different) == ((("1", "2"),), (("3", "2"),))
    assert afresh.status()["stale"] and afresh.status()["corrections"] == 3


def test_a_parent_is_rejected_for_all_its_unconfirmed_offspring_as_one_change(scored, afresh, paper):
    kept, *others = paper.offspring("42").query("best")["child"]
    scored.confirm(kept, ["42"])
    made = scored.reject_parent("42", note="sterile")
    assert (set(made["id"]), set(made["number"])) == (set(others), {2})
    assert afresh.offspring("42").query("best")["child"].tolist() == [kept]
    scored.undo_change()
    scored.undo_change()
    pd.testing.assert_frame_equal(afresh.links(), paper.links())
    with pytest.raises(NotFoundError, match="no decision or correction"):
        scored.undo_change()


def test_bad_corrections_are_refused_and_leave_nothing(scored):
    revision = scored.revision
    for correct, message in [
        (lambda: scored.edit("11", {"yeer": "3"}), "Did you mean year"),
        (lambda: scored.edit("11", {"name": "kept?", "year": "soon"}), "year of 11: 'soon' is not a year"),
        (lambda: scored.edit("11", {"M1": "10/20/30"}), "more alleles than its ploidy"),
        (lambda: scored.edit("11", {"M1": "A/B"}), "allele sizes"),
        (lambda: scored.edit("11", {"parent1": "nobody"}), "no plant"),
        (lambda: scored.edit("11", {"parent1": "11"}), "its own ancestor"),
        (lambda: scored.edit("11", {}), "what to change"),
        (lambda: scored.remove(scored.plants()["id"].tolist()), "every plant"),
        (lambda: scored.same("1", "1"), "twice"),
        (lambda: scored.name_group("1"), "no group"),
        (lambda: scored.undo_change(7), "no change 7"),
    ]:
        with pytest.raises(InputError, match=message):
            correct()
    assert scored.revision == revision


def test_strangers_under_the_same_ids_are_refused_and_never_get_the_old_decisions(
    scored, afresh, paper_file, plants, tmp_path
):
    scored.confirm("38", ["14", "29"])
    markers = plants.columns[2:]
    plants.assign(**{m: plants[m].str.replace("0", "7") for m in markers}).to_csv(tmp_path / "profiles.csv")
    plants.set_axis("x" + plants.index).to_csv(tmp_path / "ids.csv")
    plants.rename(columns={m: f"other {m}" for m in markers}).to_csv(tmp_path / "markers.csv")
    for name, reason in (
        ("profiles", "other profiles"),
        ("ids", "none of its 54"),
        ("markers", "none of its markers"),
    ):
        with pytest.raises(InputError, match=f"another collection.*{reason}.*--replace"):
            scored.run(tmp_path / f"{name}.csv", PAPER)

    notes = scored.run(tmp_path / "profiles.csv", PAPER, replace=True).notes
    assert any("Now inactive" in note and "of 38" in note for note in notes)
    assert len(afresh.parents("38")) == 2 and not afresh.decisions()["active"].any()
    assert "Inactive decisions: 1" in afresh.summary()["estimates"]["warnings"][-1]
    scored.run(paper_file, PAPER, replace=True)
    assert afresh.parents("38")["parent2"].tolist() == ["29"]


def test_a_confirmation_that_the_genes_contradict_is_flagged(scored, afresh):
    assert scored.confirm("38", ["14", "29"]) == []
    (warning,) = scored.confirm("11", ["9", "10"])
    assert "contradict the confirmed 9 × 10 for 11" in warning
    assert afresh.decisions()["problem"].tolist() == ["", warning]
    assert warning in afresh.summary()["estimates"]["warnings"]

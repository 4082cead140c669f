import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from polygen_graph import Database, InputError, NotFoundError, Settings

PAPER = Settings(model="paper")
HEADER = "id,ploidy,year,M1,M2,M3,M4\n"
AWKWARD = "x'}) DETACH DELETE i // \"\\ $collection <b>"


@pytest.fixture
def table(tmp_path):
    def write(text, name="more.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def scored(collection, paper_file):
    collection.run(paper_file, PAPER)
    return collection


def test_a_malformed_file_or_a_dry_run_writes_nothing(collection, database, table, paper_file):
    with pytest.raises(InputError, match="row 3"):
        collection.import_files(table(HEADER + "a,2,1,10,110,210,310\nb,19,1,10,110,210,310\n"))
    assert collection.import_files(paper_file, dry_run=True).individuals == 54
    with pytest.raises(InputError):
        collection.run(paper_file, Settings(model="paper", dosage_weights={"M9": {"21": 0.5, "12": 0.5}}))
    assert collection.name not in set(database.collections()["collection"])


def test_importing_again_changes_nothing(scored, paper_file):
    revision = scored.revision
    assert not scored.import_files(paper_file).changed
    assert scored.revision == revision


def test_later_plants_and_markers_make_the_results_stale_until_rescored(scored, table):
    assert scored.import_files(table(HEADER + "new,2,9,20/30,110/140,210/230,320/330\n")).stale
    scored.import_files(table("id,M5\n1,500/502\n2,504\n"))
    assert scored.status()["stale"] and len(scored.links()) == 45
    assert scored.plant("1")["profile"]["M5"] == "500/502"
    assert scored.explain("new", ["1", "2"]).summary["nu"] > 0
    with pytest.raises(InputError, match="polygen score"):
        scored.missing_links(1)
    scored.score()
    assert not scored.status()["stale"] and scored.status()["settings"]["model"] == "paper"
    assert len(scored.parents("new"))


def test_a_conflict_needs_replace(scored, table):
    corrected = table("id,ploidy,year\n11,2,7\n")
    assert scored.import_files(corrected, dry_run=True).conflicts["id"].tolist() == ["11"]
    with pytest.raises(InputError, match="--replace"):
        scored.import_files(corrected)
    assert scored.plant("11")["year"] == "2"
    scored.import_files(corrected, replace=True)
    assert scored.plant("11")["year"] == "7"


def test_run_follows_its_files_but_drops_nothing_that_was_imported(scored, table, paper_file):
    fewer = table("".join(paper_file.read_text().splitlines(True)[:21]), "fewer.csv")
    assert "34 plants" in scored.run(fewer, PAPER).notes[-1]
    assert len(scored.plants()) == 20 == len(scored.tree())
    assert scored.query("MATCH (c:Cross {collection: $collection}) RETURN count(c)").iloc[0, 0] == len(
        scored.links()
    )
    scored.import_files(paper_file)
    scored.run(fewer, PAPER)
    assert (len(scored.plants()), len(scored.links())) == (54, 45)


def test_archives_reach_the_graph_once_and_leave_the_results_current(scored, tmp_path):
    with closing(sqlite3.connect(tmp_path / "archive.db")) as archive, archive:
        archive.execute("CREATE TABLE rose (id, name, synonyms, parent1, parent2)")
        rows = [("11", "Gloire de Dijon", "Old Glory", "1", "2"), ("12", "Cœur d'Été", "", "9", "Lost Rose")]
        archive.executemany("INSERT INTO rose VALUES (?, ?, ?, ?, ?)", rows)
    sync = (f"sqlite:///{tmp_path / 'archive.db'}", "SELECT * FROM rose", "herbarium")
    assert [scored.sync_sql(*sync).changed for _ in range(2)] == [True, False]
    with Database() as later:
        assert not later.collection(scored.name).sync_sql(*sync).changed
    recorded = scored.query(
        "MATCH (p)-[r:RECORDED_PARENT_OF]->(i {collection: $collection}) "
        "RETURN i.id, p.id, r.source ORDER BY i.id, p.id"
    )
    assert recorded.to_numpy().tolist() == [
        [*link, "herbarium"] for link in (("11", "1"), ("11", "2"), ("12", "9"), ("12", "Lost Rose"))
    ]
    assert not scored.status()["stale"]
    assert scored.audit()["verdict"].tolist() == ["confirmed", "contradicted"]
    assert scored.search("COEUR D'ETE")["id"].tolist() == ["12"]
    assert scored.search("glory")[["id", "synonym"]].to_numpy().tolist() == [["11", "Old Glory"]]
    assert scored.search("1")["id"][0] == "1"
    assert scored.summary()["favored"] == ["42"]
    with pytest.raises(NotFoundError, match=r"Did you mean 11 \(Gloire de Dijon\)"):
        scored.parents("gloire")


def test_ids_and_names_stay_text(collection, tmp_path):
    plants = pd.DataFrame(
        {"id": ["007", "7", AWKWARD], "name": AWKWARD, "ploidy": 2, "year": ["1850s", "before 1867", "1900"]}
    )
    plants.assign(M1=["100/102", "104/106", "100/104"]).to_csv(tmp_path / "odd.csv", index=False)
    collection.run(tmp_path / "odd.csv", PAPER)
    assert collection.parents(AWKWARD)[["parent1", "parent2", "parent1_name"]].to_numpy().tolist() == [
        ["7", "007", AWKWARD]
    ]
    assert collection.plants()["year"].tolist() == ["1850-1859", "before 1867", "1900"]
    for absent in ("8", "\ud800", "\0", ""):
        with pytest.raises(NotFoundError):
            collection.parents(absent)


def test_questions_before_scoring_say_what_to_do(collection, paper_file):
    collection.import_files(paper_file)
    for question in (collection.components, collection.favored, lambda: collection.parents("11")):
        with pytest.raises(InputError, match="polygen score"):
            question()
    assert len(collection.individuals()) == len(collection.tree()) == 54
    assert not collection.summary()["scored"]


def test_inferred_ploidy_and_duplicates_are_stored_as_such(collection, table, paper_file):
    twin = paper_file.read_text().splitlines()[7].replace("7,4,", "twin,,", 1)  # it shows four alleles
    collection.run(table(paper_file.read_text() + twin + "\n"))
    with Database() as later:
        stored = later.collection(collection.name)
        assert stored.plant("twin")["ploidy_inferred"] and stored.plant("twin")["ploidy"] == 4
        assert stored.population().plants.loc["twin", "ploidy"] == 0
        children = [
            each.consistently(lambda each=each: each._seen.linkage()).children
            for each in (stored, collection)
        ]
        pd.testing.assert_frame_equal(*children)
        pairs = stored.query("MATCH (a {collection: $collection})-[:DUPLICATE_OF]->(b) RETURN a.id, b.id")
        assert {"7", "twin"} in [set(pair) for pair in pairs.to_numpy()]


@pytest.mark.parametrize("name", ["", "..", "a/b", " a", "a\nb", "\ud800", "x" * 101])
def test_names_unfit_for_a_collection(database, name):
    with pytest.raises(InputError, match="cannot name a collection"):
        database.collection(name, create=True)

"""What earlier releases stored opens whole: `tests/data/release-*` hold a graph, a backup and answers."""

import base64
import gzip
import io
import json
from pathlib import Path

import pandas as pd
import pytest

from polygen_graph import Database, Settings
from polygen_graph.graph import schema

RELEASE, RELEASE_2 = (Path(__file__).parents[1] / "data" / f"release-{each}" for each in ("0.1", "0.2"))
GRAPH, ANSWERS, GRAPH_2, ANSWERS_2 = (
    json.loads(gzip.decompress((folder / f"{name}.json.gz").read_bytes()))
    for folder in (RELEASE, RELEASE_2)
    for name in ("graph", "answers")
)
OLD_NODES = "MATCH (n) WHERE (n.collection IN $names OR n:PolygenCollection AND n.name IN $names) "


def load_graph(driver, graph=GRAPH, version=1):
    """Put the nodes and relationships into the server as they were."""
    nodes = [
        [labels, values | {key: base64.b64decode(values[key]) for key in values.keys() & {"fit", "codes"}}]
        for labels, values in graph["nodes"]
    ]
    driver.execute_query(
        """UNWIND $nodes AS row CREATE (n:$(row[0])) SET n = row[1] WITH collect(n) AS nodes
        UNWIND $relationships AS row WITH row, nodes[row[0]] AS a, nodes[row[2]] AS b
        CREATE (a)-[r:$(row[1])]->(b) SET r = row[3]""",
        nodes=nodes,
        relationships=graph["relationships"],
    )
    driver.execute_query("MERGE (s:PolygenSchema {name: 'polygen-graph'}) SET s.version = $to", to=version)


@pytest.fixture
def old(database, driver):
    schema.install(database._connection)
    with Database() as opened:
        yield opened
    driver.execute_query(OLD_NODES + "DETACH DELETE n", names=[*ANSWERS, *ANSWERS_2])
    schema.install(database._connection)


def assert_whole(collection):
    answers = (ANSWERS | ANSWERS_2)[collection.name]
    status = collection.status()
    for key in ("individuals", "markers", "virtual", "stale", "estimates", "provenance"):
        assert status[key] == answers["status"][key]
    assert status["settings"]["max_links"] == answers["status"]["settings"]["max_links"]
    assert status["settings"]["independent_markers"] == Settings().independent_markers
    records = [record | {"cross_type": ""} for record in answers["plant"]["records"]]
    assert collection.plant(answers["plant"]["id"]) == answers["plant"] | {
        "records": records,
        "overruled": [],
    }
    for name in answers.keys() - {"status", "plant"}:
        then, now = (
            pd.read_csv(io.StringIO(csv)) for csv in (answers[name], collection.table(name).to_csv())
        )
        if name == "individuals" and collection.name == "old-robust":  # a duplicate now answers for its group
            then = then.drop(columns=["component", "expected_offspring"])
        pd.testing.assert_frame_equal(now[then.columns], then)
    parents = collection.query("parents", {"id": answers["plant"]["id"]})
    assert not parents["against_years"].any() and set(parents["breeding"]) == {""}
    assert collection.history()["action"].tolist()[-2:] == ["confirm", "reject"]


def test_the_graph_is_migrated_at_first_use_and_only_added_to(old, driver):
    def stored():
        statement = (
            OLD_NODES + "AND NOT n:PolygenDecision RETURN elementId(n), properties(n), COUNT { (n)--() }"
        )
        return {node: rest for node, *rest in driver.execute_query(statement, names=list(ANSWERS)).records}

    load_graph(driver)
    before = stored()
    for name in ANSWERS:
        assert_whole(old.collection(name))
    after = stored()
    for node, (properties, relationships) in before.items():
        kept = {key: value for key, value in properties.items() if key not in ("revision", "settings")}
        assert ({key: after[node][0][key] for key in kept}, after[node][1]) == (kept, relationships)
    assert before.keys() <= after.keys()
    assert schema.check(old._connection) == schema.VERSION

    paper = old.collection("old-paper")
    assert paper.search("Mueller Thurgau")["id"].tolist() == ["11"]
    assert paper.query("MATCH (m:PolygenMarker {collection: $collection}) RETURN m.kind").shape == (4, 1)
    paper.undo("38", ["14", "29"])
    assert len(paper.parents("38")) == 2 and not paper.status()["stale"]
    paper.edit("11", {"name": "Rivaner"})
    assert not paper.status()["stale"]


def test_a_migration_that_is_cut_short_leaves_version_1(old, driver):
    def stop(step, *_):
        if step == "Committing":
            raise KeyboardInterrupt

    load_graph(driver)
    count = OLD_NODES + "RETURN count(n)"
    with Database(progress=stop) as stopped, pytest.raises(KeyboardInterrupt):
        stopped.collection("old-paper").status()
    assert driver.execute_query(count, names=list(ANSWERS)).records[0][0] == len(GRAPH["nodes"])
    assert_whole(old.collection("old-paper"))


def test_the_backup_is_restored_and_can_be_worked_with(old):
    assert old.restore(RELEASE / "backup.json.gz") == list(ANSWERS)
    for name in ANSWERS:
        assert_whole(old.collection(name))
    robust = old.collection("old-robust")
    confirmed, rejected = robust.decisions().itertuples()
    assert robust.explain(confirmed.child, [confirmed.parent1, confirmed.parent2]).summary[
        "nu"
    ] == pytest.approx(1)
    robust.undo_change()
    assert rejected.parent1 in robust.parents(rejected.child).iloc[0].tolist()


def test_what_release_0_2_scored_opens_with_its_links_and_takes_decisions(old, driver):
    load_graph(driver, GRAPH_2, 2)
    for name in ANSWERS_2:
        assert_whole(old.collection(name))
    assert schema.check(old._connection) == 2  # reading wrote nothing

    def best(id):
        return set(snps.tree([id]).loc[0, ["parent1", "parent2"]])

    snps = old.collection("snp-0.2")
    assert best("S8") == {"S2", "S3"}
    snps.reject("S8", ["S2"])
    assert "S2" not in best("S8")
    snps.undo_change()
    assert best("S8") == {"S2", "S3"}
    snps.undo("S7", ["S1"])
    assert best("S7") == {"S1", "S4"}
    snps.confirm("S9", ["S1", "S4"])
    assert best("S9") == {"S1", "S4"}
    for collection in map(old.collection, ANSWERS_2):
        collection.edit(ANSWERS_2[collection.name]["plant"]["id"], {"name": "Renamed"})
        assert not collection.status()["stale"]
    assert schema.check(old._connection) == schema.VERSION


def test_a_backup_of_release_0_2_is_restored(old):
    assert set(old.restore(RELEASE_2 / "backup.json.gz")) == set(ANSWERS_2)
    for name in ANSWERS_2:
        assert_whole(old.collection(name))

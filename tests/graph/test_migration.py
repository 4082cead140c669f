"""What release 0.1 stored opens whole: `tests/data/release-0.1` holds a graph, a backup and answers."""

import base64
import gzip
import io
import json
from pathlib import Path

import pandas as pd
import pytest

from polygen_graph import Database, Settings
from polygen_graph.graph import schema

RELEASE = Path(__file__).parents[1] / "data" / "release-0.1"
GRAPH, ANSWERS = (
    json.loads(gzip.decompress((RELEASE / f"{name}.json.gz").read_bytes())) for name in ("graph", "answers")
)
OLD_NODES = "MATCH (n) WHERE (n.collection IN $names OR n:PolygenCollection AND n.name IN $names) "


def load_graph(driver):
    """Put the nodes and relationships into the server as they were."""
    nodes = [
        [labels, values | ({"fit": base64.b64decode(values["fit"])} if "fit" in values else {})]
        for labels, values in GRAPH["nodes"]
    ]
    driver.execute_query(
        """UNWIND $nodes AS row CREATE (n:$(row[0])) SET n = row[1] WITH collect(n) AS nodes
        UNWIND $relationships AS row WITH row, nodes[row[0]] AS a, nodes[row[2]] AS b
        CREATE (a)-[r:$(row[1])]->(b) SET r = row[3]""",
        nodes=nodes,
        relationships=GRAPH["relationships"],
    )
    driver.execute_query("MERGE (s:PolygenSchema {name: 'polygen-graph'}) SET s.version = 1")


@pytest.fixture
def old(database, driver):
    schema.install(database._connection)
    with Database() as opened:
        yield opened
    driver.execute_query(OLD_NODES + "DETACH DELETE n", names=list(ANSWERS))
    schema.install(database._connection)


def assert_whole(collection):
    answers = ANSWERS[collection.name]
    status = collection.status()
    for key in ("individuals", "markers", "virtual", "stale", "estimates", "provenance"):
        assert status[key] == answers["status"][key]
    assert status["settings"]["max_links"] == answers["status"]["settings"]["max_links"]
    assert status["settings"]["independent_markers"] == Settings().independent_markers
    records = [record | {"cross_type": ""} for record in answers["plant"]["records"]]
    assert collection.plant(answers["plant"]["id"]) == answers["plant"] | {"records": records}
    for name in ("links", "tree", "weights", "decisions", "virtual", "individuals"):
        then, now = (
            pd.read_csv(io.StringIO(csv)) for csv in (answers[name], collection.table(name).to_csv())
        )
        if name == "individuals" and collection.name == "old-robust":  # a duplicate now answers for its group
            then = then.drop(columns=["component", "expected_offspring"])
        pd.testing.assert_frame_equal(now[then.columns], then)
    assert not collection.query("parents", {"id": answers["plant"]["id"]})["against_years"].any()
    assert collection.history()["action"].tolist() == ["confirm", "reject"]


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
    assert schema.check(old._connection) == 2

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

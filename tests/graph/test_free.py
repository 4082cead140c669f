import pytest

from polygen_graph import InputError

REFUSED = [
    "CREATE (:Intruder)",
    "MATCH (i:Individual) SET i.name = 'x'",
    "MATCH (i:Individual) CALL (i) { DETACH DELETE i } IN TRANSACTIONS",
    "RETURN 1; CREATE (:Intruder)",
    "CREATE INDEX FOR (n:Intruder) ON (n.x)",
    "CREATE USER intruder SET PASSWORD 'long enough'",
    "SHOW USERS",
    "SHOW SETTINGS",
    "SHOW TRANSACTIONS",
    "TERMINATE TRANSACTIONS 'neo4j-transaction-0'",
    "PROFILE CREATE (:Intruder)",
    "USE system SHOW USERS",
    "CALL dbms.listConfig()",
    "CALL db.clearQueryCaches",
    "CALL `db`./* */`clearQueryCaches`()",
    "RETURN COUNT { CALL dbms.listConfig() YIELD name RETURN name }",
    "RETURN plugin.run('anything')",
    "this is not Cypher",
    "RETURN $unknown",
    "RETURN 1 / 0",
    " ",
]
LOADING = [
    "LOAD CSV FROM $file AS line RETURN line",
    "load/* */csv from $file AS line RETURN line",
    "WITH '//' AS x LOAD // \n CSV FROM $file AS line RETURN line",
    "RETURN [x IN [1] | COLLECT { LOAD CSV FROM $file AS line RETURN line }]",
    "RETURN [x IN [1] | COLLECT { \\u004cOAD CSV FROM $file AS line RETURN line }]",
]


def test_writing_and_administration_are_refused(paper, driver):
    for cypher in REFUSED:
        with pytest.raises(InputError):
            paper.query(cypher)
    assert not driver.execute_query("MATCH (n) WHERE n:Intruder OR n.name = 'x' RETURN n").records


@pytest.mark.parametrize("cypher", LOADING)
def test_loading_is_refused_before_the_server_is_asked(paper, tmp_path, cypher):
    (tmp_path / "mine.csv").write_text("a,b\n")
    with pytest.raises(InputError, match=r"^LOAD CSV is not allowed|^Write plain characters"):
        paper.query(cypher, {"file": (tmp_path / "mine.csv").as_uri()})


@pytest.mark.parametrize(
    ("cypher", "value"),
    [
        (
            "RETURN 'LOAD CSV; CREATE (n); CALL x.y()' AS text // CALL dbms.x()",
            "LOAD CSV; CREATE (n); CALL x.y()",
        ),
        ("MATCH (i:Individual {collection: $collection}) RETURN count(i);", 54),
        ("WITH {call: 1, use: 2} AS m CALL (m) { RETURN m.call + m.use AS n } RETURN n", 3),
        ("WITH {a: '1'} AS i RETURN i.a IN ['1'] AND (true)", True),
        ("CALL db.labels() YIELD label WHERE label = 'Cross' RETURN label", "Cross"),
        ("RETURN date.truncate('year', date('1867-05-01'))", "1867-01-01"),
        ("RETURN [0.0 / 0.0, {a: 'Ros\\u00e9'}]", [None, {"a": "Rosé"}]),
    ],
)
def test_reading_is_allowed(paper, cypher, value):
    assert paper.query(cypher).iloc[0, 0] == value


def test_nodes_and_paths_become_plain_values(paper):
    rows = paper.query(
        "MATCH p = (:Individual {collection: $collection, id: '11'})<-[w:PARENT_OF]-(i {id: '1'}) "
        "RETURN i, w, p"
    )
    assert (rows["i"][0]["id"], rows["w"][0], [node["id"] for node in rows["p"][0]]) == (
        "1",
        {"weight": 1},
        ["11", "1"],
    )


def test_rows_are_limited(paper):
    cut = paper.query("UNWIND range(1, 1000000000) AS n RETURN n", max_rows=5)
    assert (cut["n"].tolist(), cut.attrs["truncated"]) == ([1, 2, 3, 4, 5], True)
    assert not paper.query("UNWIND range(1, 5) AS n RETURN n", max_rows=5).attrs["truncated"]


def test_time_is_limited(paper):
    with pytest.raises(InputError, match=r"stopped after 0\.5 seconds"):
        paper.query(
            "MATCH (a), (b), (c), (d), (e), (f) "
            "WHERE a.id + b.id + c.id < d.id + e.id + f.id RETURN count(*)",
            seconds=0.5,
        )

import pytest

from polygen_graph import Database, InputError, PolygenError, Settings
from polygen_graph.graph import schema


def values(driver, statement, **parameters):
    return [record.values() for record in driver.execute_query(statement, parameters).records]


def test_the_graph_has_the_promised_shape(paper, driver):
    def ask(statement):
        return values(
            driver, "MATCH (i:Individual {collection: $name, id: '38'}) " + statement, name=paper.name
        )

    assert ask("RETURN labels(i), i.name, i.ploidy, i.year") == [[["Individual"], "", 4, 5]]
    crosses = """MATCH (p)-[:PARENT_IN]->(c:Cross)-[:PRODUCES]->(i)
        RETURN round(c.nu, 6), c.best, p.id ORDER BY c.nu, p.id"""
    assert ask(crosses) == [[0.36, False, "14"], [0.36, False, "29"], [0.64, True, "14"], [0.64, True, "28"]]
    weights = "MATCH (p)-[w:PARENT_OF]->(i) RETURN p.id, round(w.weight, 6) ORDER BY p.id"
    assert ask(weights) == [["14", 1.0], ["28", 0.64], ["29", 0.36]]
    assert ask("MATCH (p)-[:BEST_PARENT_OF]->(i) RETURN p.id ORDER BY p.id") == [["14"], ["28"]]
    assert values(driver, "MATCH (s:PolygenSchema) RETURN s.version") == [[schema.VERSION]]
    assert [["collection", "id"]] in values(driver, "SHOW CONSTRAINTS YIELD properties")


def test_a_selfing_has_one_relationship_and_no_parent_is_no_node(store, driver):
    collection = store(["a", "b"], [("a", "", "", 1.0), ("b", "a", "a", 1.0)])
    statement = """MATCH (c:Cross {collection: $name}) RETURN c.child, c.parent1, c.parent2,
        COUNT { ()-[:PARENT_IN]->(c) } ORDER BY c.child"""
    assert values(driver, statement, name=collection.name) == [["a", None, None, 0], ["b", "a", "a", 1]]
    assert collection.offspring("a")["weight"].tolist() == [1.0]


def test_a_newer_schema_is_refused_for_reading_and_writing(paper, driver):
    driver.execute_query("MATCH (s:PolygenSchema) SET s.version = s.version + 1")
    try:
        with Database() as database:
            for use in (database.collections, paper.score, lambda: database.query("RETURN 1")):
                with pytest.raises(PolygenError, match="newer polygen-graph"):
                    use()
    finally:
        driver.execute_query("MATCH (s:PolygenSchema) SET s.version = s.version - 1")


def test_other_peoples_nodes_are_left_alone(database, collection, paper_file, driver):
    everything = "MATCH (n:Foreign) OPTIONAL MATCH (n)-[r]->() RETURN elementId(n), properties(n), type(r)"
    driver.execute_query(
        """CREATE (a:Foreign:Individual {id: '11'}),
        (a)-[:PARENT_OF]->(:Foreign:Individual {collection: 'theirs', id: '11'}),
        (a)-[:PARENT_IN]->(:Foreign:Cross {nu: 1})-[:PRODUCES]->(a), (:Foreign:Collection {name: $name})""",
        name=collection.name,
    )
    before = values(driver, everything)
    try:
        collection.run(paper_file, Settings(model="paper"))
        assert (len(collection.plants()), len(collection.components())) == (54, 8)
        collection.delete()
        with pytest.raises(InputError, match="did not write"):
            database.collection("theirs", create=True).import_files(paper_file)
        assert values(driver, everything) == before
        assert values(driver, "MATCH (n {collection: $name}) RETURN n", name=collection.name) == []
    finally:
        driver.execute_query("MATCH (n:Foreign) DETACH DELETE n")


def test_foreign_nodes_that_break_the_constraint_leave_us_an_index(paper, database, driver):
    for statement in ("DROP CONSTRAINT polygen_individual", "MATCH (s:PolygenSchema) DELETE s"):
        driver.execute_query(statement)
    driver.execute_query("UNWIND [1, 2] AS n CREATE (:Foreign:Individual {collection: 'theirs', id: 'twin'})")
    try:
        schema.install(database._connection)
        assert ["polygen_individual_id"] in values(driver, "SHOW INDEXES YIELD name")
        assert paper.plant("11")["year"] == "2"
    finally:
        driver.execute_query("MATCH (n:Foreign|PolygenSchema) DELETE n")
        driver.execute_query("DROP INDEX polygen_individual_id IF EXISTS")
        schema.install(database._connection)

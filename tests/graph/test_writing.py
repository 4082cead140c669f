"""Nothing half-done is visible, whatever the other writers and readers do."""

import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from polygen_graph import BusyError, Database, Settings
from polygen_graph.graph import renewal, transaction, writing

PAPER, STRICTER = Settings(model="paper"), Settings(model="paper", min_gap=2)
RESCORE_AND_DIE = """
import sys, threading, psutil, polygen_graph

def die(step, *_):
    if step == sys.argv[2]:
        kill = threading.Timer(float(sys.argv[3]), psutil.Process().kill)
        kill.start()
        if not kill.interval:
            kill.join()

settings = polygen_graph.Settings(model="paper", min_gap=2)
polygen_graph.Database().collection(sys.argv[1]).score(settings, progress=die)
"""


def stored(name):
    with Database() as database:
        collection = database.collection(name)
        return collection.links().to_csv(), collection.weights().to_csv(), collection.status()["settings"]


@pytest.mark.parametrize(("step", "delay"), [("Storing weights", 0), ("Committing", 0.01)])
def test_a_killed_writer_leaves_the_old_results_or_the_new_and_no_lock(collection, paper_file, step, delay):
    collection.run(paper_file, PAPER)
    old = stored(collection.name)
    killed = subprocess.run(
        [sys.executable, "-c", RESCORE_AND_DIE, collection.name, step, str(delay)],
        timeout=120,
        capture_output=True,
    )
    assert killed.returncode and not killed.stderr
    left = stored(collection.name)
    with Database(wait=10) as next_command:
        next_command.collection(collection.name).score(STRICTER)
    new = stored(collection.name)
    assert old != new
    assert left == old or (delay and left == new)


def test_a_second_writer_waits_or_is_refused_and_other_collections_go_on(collection, database, paper_file):
    collection.run(paper_file, PAPER)
    writing_now, go_on = threading.Event(), threading.Event()

    def pause(step, *_):
        if step == "Storing weights":
            writing_now.set()
            go_on.wait(60)

    with ThreadPoolExecutor() as pool, Database(wait=1) as impatient:
        first = pool.submit(collection.score, STRICTER, progress=pause)
        try:
            assert writing_now.wait(60)
            patient = pool.submit(collection.score, PAPER)
            with pytest.raises(BusyError, match=collection.name):
                impatient.collection(collection.name).delete()
            assert len(impatient.collection(collection.name).links()) == 45
            other = impatient.collection(collection.name + "-other", create=True)
            other.import_files(paper_file)
            other.delete()
            assert not patient.done()
        finally:
            go_on.set()
        first.result(), patient.result()
    assert stored(collection.name)[2]["min_gap"] == 1


def test_a_writer_that_lost_its_lock_cannot_overwrite_a_later_change(collection, database, paper_file):
    collection.import_files(paper_file)
    outdated = collection._access.reader.header()
    collection.score(PAPER)
    with (
        pytest.raises(BusyError),
        writing.change(database._connection, outdated, lambda *_: None) as change,
    ):
        change.delete()
    assert len(collection.links()) == 45


def test_readers_never_see_a_mixture_of_two_scorings(store, collection):
    ids = [str(number) for number in range(1500)]

    def rescore(parent):
        store(ids, [(id, parent, "", 1.0) for id in ids[2:]])

    def read():
        seen = set()
        with Database() as database:
            mine = database.collection(collection.name)
            while not finished.is_set():
                few, many = mine.consistently(lambda: (mine.links(["2", "1499"]), mine.weights(ids[::10])))
                seen.add((len(few), len(many), *{*few["parent1"], *many["parent"]}))
        return seen

    finished = threading.Event()
    rescore("0")
    with ThreadPoolExecutor() as pool:
        readers = [pool.submit(read) for _ in range(3)]
        try:
            for parent in "1010":
                rescore(parent)
        finally:
            finished.set()
    assert set.union(*(reader.result() for reader in readers)) == {(2, 149, "0"), (2, 149, "1")}


def test_a_read_that_keeps_being_overtaken_finishes_by_holding_commits_off(collection, paper_file):
    collection.run(paper_file, PAPER)
    with ThreadPoolExecutor() as pool:
        writes = []

        def read():
            writes.append(pool.submit(collection.score, PAPER))
            if len(writes) < 3:
                writes[-1].result()
            return collection.revision, collection._access.reader.header().revision

        in_view, in_graph = collection.consistently(read)
    assert (len(writes), in_view) == (3, in_graph)


def test_rescoring_rewrites_only_changed_links_and_keeps_what_curators_attached(
    collection, paper_file, driver
):
    def crosses():
        statement = "MATCH (c:Cross {collection: $name}) RETURN c.child AS child, count(c.mark) AS marked"
        return {
            row["child"]: row["marked"]
            for row in driver.execute_query(statement, name=collection.name).records
        }

    collection.run(paper_file, PAPER)
    driver.execute_query(
        "MATCH (n:Individual|Cross {collection: $name}) SET n.mark = true", name=collection.name
    )
    collection.run(paper_file, Settings(model="paper", max_links=1))
    assert (crosses()["11"], crosses()["38"]) == (1, 1)  # of the two that 38 had
    assert (
        collection.query("MATCH (i:Individual {collection: $collection}) RETURN count(i.mark)").iloc[0, 0]
        == 54
    )


def documented_shape(driver, name):
    statement = """MATCH (n:Individual|Cross {collection: $name})
        OPTIONAL MATCH (n)-[r]->(m:Individual|Cross)
        RETURN properties(n), type(r), properties(r), m.id, m.nu"""
    rows = driver.execute_query(statement, name=name).records
    return sorted(json.dumps(row.values(), sort_keys=True) for row in rows)


def test_a_change_made_in_many_commits_shows_only_when_whole(
    collection, paper_file, tmp_path, driver, monkeypatch
):
    def drafts():
        statement = "MATCH (d:PolygenDraft {collection: $name}) RETURN count(d)"
        return driver.execute_query(statement, name=collection.name).records[0][0]

    def watch(step, *_):
        if step.startswith(("Storing", "Committing")):
            seen.append((documented_shape(driver, collection.name) == old, drafts() > 0))

    def stop(step, *_):
        if step == "Committing":
            raise KeyboardInterrupt

    header, *rows = paper_file.read_text().splitlines(True)
    (tmp_path / "early.csv").write_text("".join([header, *rows[:30]]))
    (tmp_path / "late.csv").write_text("".join([header, *rows[3:]]))
    collection.run(tmp_path / "late.csv", STRICTER)
    in_one_commit = documented_shape(driver, collection.name)
    collection.delete()
    monkeypatch.setattr(transaction, "_RECORDS_PER_COMMIT", 30)
    monkeypatch.setattr(transaction, "_RECORDS_PER_STATEMENT", 30)
    collection.run(tmp_path / "early.csv", PAPER)
    old, seen = documented_shape(driver, collection.name), []

    with pytest.raises(KeyboardInterrupt):
        collection.run(tmp_path / "late.csv", STRICTER, progress=stop)
    assert drafts() and documented_shape(driver, collection.name) == old
    collection.run(tmp_path / "late.csv", STRICTER, progress=watch)
    assert set(seen) == {(True, False), (True, True)}
    assert not drafts() and documented_shape(driver, collection.name) == in_one_commit
    collection.delete()
    assert not driver.execute_query("MATCH (n {collection: $name}) RETURN n", name=collection.name).records


def test_a_run_that_holds_the_collection_reads_its_own_results(collection, paper_file):
    with ThreadPoolExecutor() as pool, Database(wait=1) as impatient:
        with collection.exclusively():
            collection.run(paper_file, PAPER)
            patient = pool.submit(collection.run, paper_file, STRICTER)
            with pytest.raises(BusyError):
                impatient.collection(collection.name).score()
            assert len(collection.links()) == 45 and not patient.done()
        patient.result()
    assert collection.status()["settings"]["min_gap"] == 2


def test_new_nodes_for_all_plants_keep_what_curators_attached(collection, paper_file, driver, monkeypatch):
    def ask(statement):
        start = "MATCH (i:Individual {collection: $name, id: '11'}) "
        return [row.values() for row in driver.execute_query(start + statement, name=collection.name).records]

    collection.run(paper_file, STRICTER)
    in_place = documented_shape(driver, collection.name)
    collection.delete()
    collection.import_files(paper_file)
    monkeypatch.setattr(renewal, "_AFFORDABLE", 0)
    collection.score(STRICTER)
    assert documented_shape(driver, collection.name) == in_place

    node = ask("""MATCH (j:Individual {collection: $name, id: '12'}) SET i:Fragrant, i.bed = 7
        CREATE (i)-[:BESIDE {metres: 2}]->(j), (:Breeder {name: $name})-[:PARENT_OF]->(i)
        RETURN elementId(i)""")
    monkeypatch.setattr(renewal, "too_many_links_change", lambda *_: True)
    collection.score(PAPER)
    assert len(collection._access.reader.links()) == 45 and ask("RETURN elementId(i)") != node
    attached = """MATCH (breeder:Breeder)-[:PARENT_OF]->(i:Fragrant)-[r:BESIDE]->(j:Individual)
        DETACH DELETE breeder RETURN i.bed, r.metres, j.id"""
    assert ask(attached) == [[7, 2, "12"]]


def test_an_import_that_rewrites_many_profiles_keeps_the_links_on_new_nodes(
    collection, paper_file, tmp_path, driver, monkeypatch
):
    def after_import():
        collection.run(paper_file, PAPER)
        nodes = "MATCH (i:Individual {collection: $collection, id: '11'}) RETURN elementId(i)"
        node = collection.query(nodes).iloc[0, 0]
        collection.import_files(tmp_path / "more.csv", replace=True)
        return documented_shape(driver, collection.name), collection.query(nodes).iloc[0, 0] == node

    (tmp_path / "more.csv").write_text("id,ploidy,M5\n11,4,1/2\n12,2,1/3\n")
    in_place, same_node = after_import()
    collection.delete()
    monkeypatch.setattr(renewal, "_AFFORDABLE", 10)
    renewed, still_the_same = after_import()
    assert (same_node, still_the_same) == (True, False)
    digest = re.compile(r'"links_digest": -?\d+, ')
    assert sorted(digest.sub("", row) for row in renewed) == sorted(digest.sub("", row) for row in in_place)

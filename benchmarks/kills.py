"""Kill the command or the server at random moments, and look for torn state. POSIX only.

    python benchmarks/kills.py [--kills 200] [--server-kills 24] [--plants 120] [--seed 1] [--plant-fault]

Each trial loads a known graph into a server of its own, forks the command, and kills one of the two at some
moment between the start of the command's change and its exit. The work before that writes nothing.
Every collection must then equal, node for node and relationship for relationship, what it was before or what
the undisturbed command makes of it. Where it is as before, the command is run again and must finish the job.
Every other trial lowers the limits of a commit, so that it takes the path of a collection of 50,000 plants.
`--plant-fault` commits in the middle of each change: the benchmark must then find torn states.
"""

import argparse
import base64
import gzip
import json
import multiprocessing
import os
import random
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import neo4j
from common import Results
from local import own_home

from polygen_graph import Database, Settings, cli
from polygen_graph.graph import renewal, transaction
from polygen_graph.graph.server import LocalServer
from polygen_graph.graph.transaction import Transaction

OLD_GRAPH = Path(__file__).resolve().parents[1] / "tests" / "data" / "release-0.1" / "graph.json.gz"
VOLATILE = ("revision", "when", "provenance")  # they differ between two runs of one command
OUTCOMES = ("as before", "as after", "some collections of each", "torn")


class Graph:
    """The server through plain Cypher, so that polygen is not its own judge."""

    def __init__(self):
        self.server = LocalServer()
        self.start()

    def start(self):
        address = self.server.start()
        self.driver = neo4j.GraphDatabase.driver(
            address.uri, auth=(address.username, address.password), notifications_min_severity="OFF"
        )

    def rows(self, statement, **parameters):
        return self.driver.execute_query(statement, parameters).records

    def dump(self):
        while len(self.rows("SHOW TRANSACTIONS")) > 1:  # a killed command's commit may still be under way
            time.sleep(0.02)
        nodes = self.rows("MATCH (n) RETURN collect([elementId(n), labels(n), properties(n)])")[0][0]
        place = {node[0]: at for at, node in enumerate(nodes)}
        links = self.rows(
            "MATCH (a)-[r]->(b) RETURN collect([elementId(a), type(r), elementId(b), properties(r)])"
        )[0][0]
        return {
            "nodes": [node[1:] for node in nodes],
            "relationships": [[place[a], kind, place[b], values] for a, kind, b, values in links],
        }

    def load(self, dump):
        self.rows("MATCH (n) DETACH DELETE n")
        nodes = self.rows(
            "UNWIND $nodes AS row CREATE (n:$(row[0])) SET n = row[1] RETURN collect(elementId(n))",
            nodes=dump["nodes"],
        )[0][0]
        self.rows(
            "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[2] "
            "CREATE (a)-[r:$(row[1])]->(b) SET r = row[3]",
            rows=[[nodes[a], kind, nodes[b], values] for a, kind, b, values in dump["relationships"]],
        )


def by_collection(dump):
    """Each collection's nodes and relationships. Drafts are left out: no reader sees them."""
    found, seen = defaultdict(Counter), {}
    for at, (labels, values) in enumerate(dump["nodes"]):
        if not {"PolygenDraft", "PolygenSchema"} & set(labels):
            lasting = sorted((key, value) for key, value in values.items() if key not in VOLATILE)
            owner = values["name" if "PolygenCollection" in labels else "collection"]
            seen[at] = owner, repr((sorted(labels), lasting))
            found[owner][seen[at][1]] += 1
    for a, kind, b, values in dump["relationships"]:
        if a in seen and b in seen:
            found[seen[a][0]][seen[a][1], kind, seen[b][1], repr(sorted(values.items()))] += 1
    return dict(found)


def outcome(now, before, after):
    if now in (before, after):
        return OUTCOMES[now == after]
    whole = all(now.get(name) in (before.get(name), after.get(name)) for name in now | before | after)
    return OUTCOMES[2 if whole else 3]


def launch(arguments, tiny_commits=False):
    """Returns once the command begins its change. A fork has its imports and kernels ready."""
    context = multiprocessing.get_context("fork")
    changing, sweep = context.Event(), Transaction.sweep

    def first_step(self):
        changing.set()
        sweep(self)

    def command():
        sys.stdout = sys.stderr = Path("output").open("w")  # noqa: SIM115
        Transaction.sweep = first_step
        if tiny_commits:
            transaction._RECORDS_PER_COMMIT, transaction._RECORDS_PER_STATEMENT = 100, 50
            renewal._AFFORDABLE = 0
        cli.main(arguments)

    process = context.Process(target=command)
    process.start()
    while process.is_alive() and not changing.wait(0.1):
        pass
    return process


def plant_fault():
    """Commit after every batch of rows, even of those that readers can see."""
    reported = Transaction._reported

    def faulty(self, *arguments):
        for batch in reported(self, *arguments):
            yield batch
            self._commit_drafts()

    Transaction._reported = faulty


def finish(arguments, tiny_commits=False):
    """Returns the seconds from the start of its change."""
    process, began = launch(arguments, tiny_commits), time.monotonic()
    process.join()
    if process.exitcode:
        raise SystemExit(f"polygen {' '.join(arguments)} failed: {Path('output').read_text()}")
    return time.monotonic() - began


def scenarios(graph, plants):
    """By name: the graph to start from, and the command."""
    finish(["simulate", "--out", ".", "--plants", str(plants), "--markers", "4", "--error-rate", "0"])
    lines = Path("population.csv").read_text().splitlines(keepends=True)
    Path("half.csv").write_text("".join(lines[: plants // 2]))
    with Database() as database:
        collection = database.collection("roses", create=True)
        collection.run("half.csv", Settings(model="paper"))
        half = graph.dump()
        database.backup("half.backup")
        collection.run("population.csv", Settings(model="robust"))
        robust = graph.dump()
        collection.score(Settings(model="paper"))
        link = collection.tree().query("parent2 != ''").iloc[-1]
    scored = graph.dump()
    return {
        "import": (half, ["import", "population.csv", "--collection", "roses"]),
        "scoring: paper": (scored, ["score", "--min-gap", "2"]),
        "scoring: robust": (robust, ["score", "--seed", "1"]),
        "decision": (scored, ["reject", link["child"], link["parent1"], link["parent2"]]),
        "correction: edit": (scored, ["edit", link["parent1"], "name=Renamed", "year=1700"]),
        "correction: remove": (scored, ["remove", link["parent1"]]),
        "migration": (old_graph(), ["db", "backup", "old.backup"]),
        "restore": (scored, ["db", "restore", "half.backup", "--replace"]),
    }


def old_graph():
    """What release 0.1 stored. The first command that opens a collection of it migrates that."""
    dump = json.loads(gzip.decompress(OLD_GRAPH.read_bytes()))
    for _, values in dump["nodes"]:
        if "fit" in values:
            values["fit"] = base64.b64decode(values["fit"])
    dump["nodes"].append([["PolygenSchema"], {"name": "polygen-graph", "version": 1}])
    return dump


def trials(graph, start, arguments, victims, chance):
    """Yields the outcome of each kill, and whether it left drafts."""
    graph.load(start)
    before = by_collection(graph.dump())
    finish(arguments)
    after = by_collection(graph.dump())
    assert before != after
    seconds = {}
    for tiny in (False, True):
        graph.load(start)
        seconds[tiny] = finish(arguments, tiny)
        assert by_collection(graph.dump()) == after, "the command is not repeatable"
    while victims:
        tiny = len(victims) % 2 == 1
        graph.load(start)
        server, process = graph.server.process(), launch(arguments, tiny)
        process.join(delay := chance.uniform(0, seconds[tiny]))
        if not process.is_alive():
            seconds[tiny] = delay * 1.1  # it has become quicker, as Java warms up
            continue
        victim = victims.pop()
        (server if victim == "server" else process).kill()
        process.join()
        if victim == "server":
            graph.start()
        dump = graph.dump()
        result = outcome(by_collection(dump), before, after)
        if "Traceback" in Path("output").read_text() or (process.exitcode == 0 and result != "as after"):
            result = "torn"
        if result in ("as before", "some collections of each"):
            seconds[tiny] = finish(arguments, tiny)
            again = graph.dump()
            if by_collection(again) != after or has_drafts(again):
                result = "torn"
        if result == "torn":
            print(f"Torn: the {victim} was killed {delay:.3f} s into {arguments}", file=sys.stderr)
        yield result, has_drafts(dump)


def has_drafts(dump):
    return any("PolygenDraft" in labels for labels, _ in dump["nodes"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"--kills": 200, "--server-kills": 24, "--plants": 120, "--seed": 1}.items():
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--plant-fault", action="store_true")
    options = parser.parse_args()
    chance, torn = random.Random(options.seed), 0
    victims = ["server"] * options.server_kills + ["command"] * (options.kills - options.server_kills)
    with own_home() as folder:
        os.chdir(folder)
        graph = Graph()
        work = scenarios(graph, options.plants)
        if options.plant_fault:
            plant_fault()
        with Results("During", "Kills", "Of the server", "Drafts left", *OUTCOMES) as results:
            for at, (name, (start, arguments)) in enumerate(work.items()):
                share = victims[at :: len(work)]
                found = list(trials(graph, start, arguments, share.copy(), chance))
                counts, drafts = Counter(each for each, _ in found), sum(each for _, each in found)
                results.add(
                    name, len(found), share.count("server"), drafts, *map(counts.__getitem__, OUTCOMES)
                )
                torn += counts["torn"]
    sys.exit(0 if bool(torn) == options.plant_fault else 1)


if __name__ == "__main__":
    main()

"""What benchmarks of whole commands share: a Neo4j of their own, and a command's cost. POSIX only."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from polygen_graph.graph.server import LocalServer


class Cost(NamedTuple):
    seconds: float
    cpu: float
    neo4j_cpu: float
    megabytes: float = 0
    printed: str = ""


@contextmanager
def own_home():
    """A temporary folder that holds POLYGEN_HOME. Its Neo4j has a heap of 2 GB, and is stopped at the end."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"POLYGEN_HOME": str(Path(folder, "home")), "NEO4J_URI": ""}
        os.environ.setdefault("POLYGEN_HEAP", "2g")
        try:
            yield Path(folder)
        finally:
            LocalServer().stop()


def command(*arguments):
    return [sys.executable, "-m", "polygen_graph", *map(str, arguments)]


def polygen(*arguments, **variables):
    """What a command takes from start to exit, and what it prints."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        neo4j, began = neo4j_cpu(), time.perf_counter()
        process = subprocess.Popen(command(*arguments), stdout=out, stderr=errors, env=os.environ | variables)
        _, failed, usage = os.wait4(process.pid, 0)
        seconds, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
        out.seek(0), errors.seek(0)
        if failed:
            sys.exit(errors.read())
        return Cost(seconds, cpu, neo4j_cpu() - neo4j, usage.ru_maxrss / 1024, out.read())


def called(function, *arguments):
    neo4j, began, busy = neo4j_cpu(), time.perf_counter(), time.process_time()
    function(*arguments)
    return Cost(time.perf_counter() - began, time.process_time() - busy, neo4j_cpu() - neo4j)


def neo4j_cpu():
    server = LocalServer().process()
    return sum(server.cpu_times()[:2]) if server else 0

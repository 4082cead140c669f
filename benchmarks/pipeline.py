"""Time whole commands, database included: `python benchmarks/pipeline.py [--plants 10000] [--models paper]`.

It starts a Neo4j of its own in a temporary folder. Times are warm: each model has run once before.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rich.console import Console
from rich.table import Table

import polygen_graph
from polygen_graph.graph.server import LocalServer

PAPER_FILE = Path(polygen_graph.__file__).parent / "data" / "proia2019.csv"
RUN_TARGETS = {54: 5, 10_000: 20, 50_000: 90}
QUERY_TARGETS = {50_000: 3}
INSERTION_PLANTS, INSERTIONS, INSERTION_TARGET = 10_000, 50, 60

results = Table("Command", "Model", "Plants", "Seconds", "Target", "Detail")


def polygen(*arguments):
    """The seconds that a command takes from start to exit, and what it prints."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "polygen_graph", *map(str, arguments)], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - began, done.stdout


def note(command, model, plants, seconds, target=None, detail=""):
    verdict = "" if target is None else f"{target} {'met' if seconds <= target else 'MISSED'}"
    row = (command, model, f"{plants:,}" if plants else "", f"{seconds:.2f}", verdict, detail)
    print(*row, file=sys.stderr)
    results.add_row(*row)


def time_run(command, file, model, plants, name, folder):
    seconds, _ = polygen("run", file, "--model", model, "--collection", name, "--out", folder / "out")
    summary = json.loads((folder / "out" / "summary.json").read_text())
    steps = ", ".join(f"{step} {spent:.1f}" for step, spent in summary["seconds"].items())
    note(
        command,
        model,
        summary["individuals"],
        seconds,
        RUN_TARGETS.get(plants),
        f"{summary['links']:,} links; {steps}",
    )


def time_queries(model, plants, name):
    """As commands; and through the API, on a new connection so that nothing comes from memory."""
    for question in ("components", "favored", "chains"):
        for _ in range(2):
            with polygen_graph.Database() as database:
                began = time.perf_counter()
                getattr(database.collection(name), question)()
                seconds = time.perf_counter() - began
        whole = polygen(question, "--collection", name, "--format", "csv")[0]
        note(question, model, plants, whole, QUERY_TARGETS.get(plants), f"{seconds:.1f} through the API")


def time_insertions(model, name):
    seconds, printed = polygen("missing-links", INSERTIONS, "--collection", name, "--format", "json")
    note(
        "missing-links",
        model,
        INSERTION_PLANTS,
        seconds,
        INSERTION_TARGET,
        f"{len(json.loads(printed))} inserted",
    )


def measure(folder, sizes, models, files):
    note("--help", "", 0, min(polygen("--help")[0] for _ in range(3)), 0.5)
    note("db start", "", 0, polygen("db", "start")[0])
    for plants in {1000, *sizes}:
        polygen("simulate", "--plants", plants, "--out", folder / str(plants))
    for model in models:
        warm_up = (
            "--model",
            model,
            "--missing-links",
            2,
            "--collection",
            f"warm-{model}",
            "--out",
            folder / "out",
        )
        polygen("run", folder / "1000" / "population.csv", *warm_up)
        time_run("run", PAPER_FILE, model, 54, f"{model}-54", folder)
        for plants in sizes:
            name, file = f"{model}-{plants}", folder / str(plants) / "population.csv"
            time_run("run", file, model, plants, name, folder)
            time_queries(model, plants, name)
            if plants == INSERTION_PLANTS:
                time_insertions(model, name)
            time_run("run again", file, model, plants, name, folder)
        for file in files:
            time_run(f"run {file.name}", file, model, None, f"{model}-{file.stem}", folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="*", default=[10_000, 50_000])
    parser.add_argument("--models", nargs="+", choices=["paper", "robust"], default=["paper", "robust"])
    parser.add_argument("--files", type=Path, nargs="*", default=[], help="real tables to time as well")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("NEO4J_URI", None)
        os.environ["POLYGEN_HOME"] = str(Path(folder, "home"))
        try:
            measure(Path(folder), options.plants, options.models, options.files)
        finally:
            LocalServer().stop()
    Console(width=160).print(results)


if __name__ == "__main__":
    main()

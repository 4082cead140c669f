"""Time whole commands, database included.

    python benchmarks/pipeline.py [--plants 10000] [--models paper] [--files TABLE] [--arrays 2000x20000]
    python benchmarks/pipeline.py --first-use

It starts a Neo4j of its own in a temporary folder, with a heap of 2 GB. Times are warm: each model has run
once before. A first use has no database, no compiled kernels and no bytecode, but Neo4j is downloaded.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from local import called, own_home, polygen
from rich.console import Console
from rich.table import Table

import polygen_graph

PAPER_FILE = Path(polygen_graph.__file__).parent / "data" / "proia2019.csv"
LAYOUTS = ["dosage", "vcf", "plain", "reads"]
RUN_TARGETS = {54: 5, 10_000: 20, 50_000: 90}
ARRAY_TARGETS = {(2000, 20_000): 45, (8000, 50_000): 600}
READS_TARGETS, DEPTH = {(2000, 20_000): 90}, 5
FIRST_DEMO_TARGET, FIRST_RUN_TARGET = 30, 60
DECISION_TARGETS = {50_000: 1}
QUERY_TARGETS = {50_000: 3}
INSERTION_PLANTS, INSERTIONS, INSERTION_TARGET = 10_000, 50, 60

results = Table("Command", "Model", "Plants", "Seconds", "CPU s", "Neo4j's", "Peak MB", "Target", "Detail")


def note(command, model, plants, cost, target=None, detail=""):
    verdict = "" if target is None else f"{target} {'met' if cost.seconds <= target else 'MISSED'}"
    figures = (
        *(f"{seconds:.2f}" for seconds in cost[:3]),
        f"{cost.megabytes:,.0f}" if cost.megabytes else "",
    )
    row = (command, model, f"{plants:,}" if plants else "", *figures, verdict, detail)
    print(*row, sep=" | ", file=sys.stderr)
    results.add_row(*row)


def time_run(command, file, model, name, folder, target=None, flags=()):
    cost = polygen("run", file, "--model", model, "--collection", name, "--out", folder / "out", *flags)
    summary = json.loads((folder / "out" / "summary.json").read_text())
    steps = ", ".join(f"{step} {spent:.1f}" for step, spent in summary["seconds"].items())
    note(command, model, summary["individuals"], cost, target, f"{summary['links']:,} links; {steps}")


def time_queries(model, plants, name):
    """As commands; and through the API, on a new connection so that nothing comes from memory."""
    for question in ("components", "favored", "chains"):
        for _ in range(2):
            with polygen_graph.Database() as database:
                seconds = called(getattr(database.collection(name), question)).seconds
        whole = polygen(question, "--collection", name, "--format", "csv")
        note(question, model, plants, whole, QUERY_TARGETS.get(plants), f"{seconds:.1f} through the API")


def time_decisions(model, plants, name):
    """On best links: as commands, and the median in a process that has made one already."""
    with polygen_graph.Database() as database:
        collection = database.collection(name)
        links = [*collection.tree().query("parent1 != ''").sample(10, random_state=0).itertuples()]
        for verb, link in (("confirm", links.pop()), ("reject", links.pop())):
            note(verb, model, plants, polygen(verb, link.child, link.parent1, "--collection", name))
        costs = sorted([called(collection.reject, link.child, [link.parent1]) for link in links][1:])
        detail = f"slowest {costs[-1].seconds:.2f}"
        note("reject, warm", model, plants, costs[len(costs) // 2], DECISION_TARGETS.get(plants), detail)


def time_insertions(model, name):
    cost = polygen("missing-links", INSERTIONS, "--collection", name, "--format", "json")
    inserted = len(json.loads(cost.printed))
    note("missing-links", model, INSERTION_PLANTS, cost, INSERTION_TARGET, f"{inserted} inserted")


def dosages(plants, markers, chromosomes=20):
    """Diploids of which a tenth are founders, with one crossover a chromosome and 0.2% wrong calls."""
    random = np.random.default_rng(0)
    place, chromosome = np.modf(np.arange(markers) * chromosomes / markers)
    chromosome, frequency = chromosome.astype(int), random.uniform(0.1, 0.9, markers)
    copies = np.empty((plants, 2, markers), bool)
    for plant in range(plants):
        if plant < plants // 10:
            copies[plant] = random.random((2, markers)) < frequency
            continue
        for side, parent in enumerate(random.choice(plant, 2, replace=False)):
            start, crossover = random.random((2, chromosomes))[:, chromosome]
            copies[plant, side] = np.where((start < 0.5) ^ (place < crossover), *copies[parent])
    calls = copies.sum(axis=1, dtype=np.uint8)
    wrong = random.integers(calls.size, size=calls.size // 500)
    calls.flat[wrong] = random.integers(3, size=len(wrong))
    return calls, chromosome + 1


def sequenced(calls):
    """A VCF's cells with read counts, and which of them each call gets."""
    random, most = np.random.default_rng(0), 4 * DEPTH
    depth = random.poisson(DEPTH, calls.shape).clip(max=most - 1).astype(np.int16)
    second = random.binomial(depth, np.array([0.003, 0.5, 0.997], np.float32)[calls]).astype(np.int16)
    genotypes = ["./.", "0/0", "1/1", "0/1"]
    cells = [f"\t{genotypes[(a > 0) + 2 * (b > 0)]}:{a},{b}".encode() for a, b in np.ndindex(most, most)]
    return (depth - second) * most + second, cells


def write_array(calls, chromosome, layout, path):
    ids, markers = [f"P{n}" for n in range(len(calls))], [f"snp{n}" for n in range(calls.shape[1])]
    if layout in ("vcf", "reads"):
        fields = "GT:AD" if layout == "reads" else "GT"
        header = "##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(
            ids
        )
        starts = [
            f"{chromosome[n]}\t{5000 * (n + 1)}\t{name}\tA\tG\t.\tPASS\t.\t{fields}"
            for n, name in enumerate(markers)
        ]
        rows, cells = sequenced(calls.T) if layout == "reads" else (calls.T, [b"\t0/0", b"\t0/1", b"\t1/1"])
    else:
        header, starts = ",".join(["id", "ploidy", *markers]), [f"{id},2" for id in ids]
        rows, cells = calls, [b",0", b",1", b",2"] if layout == "dosage" else [b",A/A", b",A/G", b",G/G"]
    with path.open("wb") as file:
        file.write(header.encode() + b"\n")
        for start, row in zip(starts, rows, strict=True):
            file.write(start.encode() + np.array(cells)[row].tobytes().replace(b"\0", b"") + b"\n")


def time_arrays(plants, markers, layouts, folder):
    calls, chromosome = dosages(plants, markers)
    for layout in layouts:
        file, name = folder / f"array.{'vcf' if layout in ('vcf', 'reads') else 'csv'}", f"{layout}-{plants}"
        write_array(calls, chromosome, layout, file)
        target = (READS_TARGETS if layout == "reads" else ARRAY_TARGETS).get((plants, markers))
        time_run(f"run, {markers:,} SNPs, {layout}", file, "robust", name, folder, target)
    time_run("run again, otherwise", file, "robust", name, folder, flags=("--seed", 1))


def time_first_use():
    for model, target in (("paper", FIRST_DEMO_TARGET), ("robust", FIRST_RUN_TARGET)):
        with own_home() as folder:
            polygen("simulate", "--plants", 400, "--out", folder)
            job = ("demo",) if model == "paper" else ("run", folder / "population.csv")
            empty = {
                "NUMBA_CACHE_DIR": str(folder / "kernels"),
                "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
            }
            polygen("--help", **empty)  # Python's own modules come with their bytecode
            note(f"first {job[0]}", model, 0, polygen(*job, "--out", folder / "out", **empty), target)


def measure(folder, options):
    note("--help", "", 0, min(polygen("--help") for _ in range(3)), 0.5)
    note("db start", "", 0, polygen("db", "start"))
    for plants in {1000, *options.plants}:
        polygen("simulate", "--plants", plants, "--out", folder / str(plants))
    for model in options.models:
        warm_up = ("--model", model, "--missing-links", 2, "--collection", model, "--out", folder / "out")
        polygen("run", folder / "1000" / "population.csv", *warm_up)
        time_run("run", PAPER_FILE, model, f"{model}-54", folder, RUN_TARGETS[54])
        otherwise = ("--seed", 1) if model == "robust" else ("--min-gap", 3)
        for plants in options.plants:
            name, file = f"{model}-{plants}", folder / str(plants) / "population.csv"
            time_run("run", file, model, name, folder, RUN_TARGETS.get(plants))
            time_queries(model, plants, name)
            time_decisions(model, plants, name)
            if plants == INSERTION_PLANTS:
                time_insertions(model, name)
            time_run("run again, otherwise", file, model, name, folder, flags=otherwise)
        for file in options.files:
            time_run(f"run {file.name}", file, model, f"{model}-{file.stem}", folder)
            time_run("run again, otherwise", file, model, f"{model}-{file.stem}", folder, flags=otherwise)
    if options.arrays:
        time_arrays(200, 2000, ["dosage"], folder)  # compiles
    for size in options.arrays:
        time_arrays(*map(int, size.split("x")), options.layouts, folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="*", default=[10_000, 50_000])
    parser.add_argument("--models", nargs="*", choices=["paper", "robust"], default=["paper", "robust"])
    parser.add_argument("--files", type=Path, nargs="*", default=[], help="real tables to time as well")
    parser.add_argument("--arrays", nargs="*", default=[], metavar="PLANTSxSNPS")
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=LAYOUTS, help="of the arrays")
    parser.add_argument("--first-use", action="store_true", help="time only a first demo and a first run")
    options = parser.parse_args()
    if options.first_use:
        time_first_use()
    else:
        with own_home() as folder:
            measure(folder, options)
    Console(width=160).print(results)


if __name__ == "__main__":
    main()

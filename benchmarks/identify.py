"""Naming a sample: its speed, other laboratories' shifts among the grapes, and false alarms.

python benchmarks/identify.py
"""

import time

import numpy as np
from common import DATA, Results

from polygen_graph import genetics
from polygen_graph.formats import read_files
from polygen_graph.genetics.analysis import identity, shifts
from polygen_graph.population import Population, cell_text

SEEDS = range(20)


def retyped(plants, rows, offsets, rng):
    """Under new ids and without names, each with one allele that slipped by a repeat."""
    cells = []
    for row in plants.calls.take(rows).texts():
        sizes = [
            [int(each) + by for each in cell.split("/") if each.isdecimal()]
            for cell, by in zip(row, offsets, strict=True)
        ]
        slipped = sizes[rng.choice(np.flatnonzero(list(map(len, sizes))))]
        slipped[rng.integers(len(slipped))] += rng.choice([-2, 2])
        cells.append([cell_text(map(str, each)) for each in sizes])
    return Population.build([f"sample {row}" for row in rows], plants.markers, cells)


def trial(grapes, count, shared, shifted, seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice(len(grapes), count, replace=False)
    offsets = rng.integers(-4, 4, len(grapes.markers)) * shifted
    samples = retyped(grapes, rows, offsets, rng)
    collection = grapes if shared else grapes.only(~np.isin(np.arange(len(grapes)), rows))
    table = shifts.estimate(collection, samples)
    found = identity.matches(collection, shifts.aligned(samples, table))
    found = found[found["verdict"].isin(["same", "near"])]
    truth = dict(zip(samples.plants.index, grapes.plants.index[rows], strict=True))
    right = table["shift"] == table["marker"].map(dict(zip(grapes.markers, offsets, strict=True)))
    itself = (found["id"] == found["sample"].map(truth)).sum()
    return (
        right.sum(),
        table["sure"].sum(),
        (table["sure"] & ~right).sum(),
        itself,
        bool(shifts.warning(table)),
    )


def main():
    grapes = read_files([DATA / "grape-vivc" / "vivc_ssr-profiles.tsv"]).population
    columns = "Shifts right of 9 (least)", "Sure", "Sure and wrong, in all", "Plants found (least)", "Warned"
    with Results("Grapes retyped", *columns) as results:
        for count, shared, shifted in (
            (30, 1, 1),
            (3, 1, 1),
            (1, 1, 1),
            (30, 0, 1),
            (30, 0, 0),
            (3, 0, 0),
            (1, 0, 0),
        ):
            right, sure, wrong, found, warned = np.array(
                [trial(grapes, count, shared, shifted, seed) for seed in SEEDS]
            ).T
            results.add(
                f"{count}, {'known' if shared else 'new'}, {'shifted' if shifted else 'same sizes'}",
                f"{right.mean():.1f} ({right.min()})",
                f"{sure.mean():.1f}",
                wrong.sum(),
                f"{found.mean():.1f} ({found.min()})" if shared else "",
                f"{warned.sum()} of {len(SEEDS)}",
            )
    plants = genetics.simulate(50_000).population
    sample = plants.only(np.arange(len(plants)) == 7)
    with Results("One sample among 50,000 plants at 20 markers", "CPU seconds") as results:
        for title, ask in (("matches", identity.matches), ("shifts", shifts.estimate)):
            began = time.process_time()
            ask(plants, sample)
            results.add(title, f"{time.process_time() - began:.2f}")


if __name__ == "__main__":
    main()

"""What a Dask cluster costs and what it can save: `python benchmarks/cluster.py [--plants 2000 10000 50000]`.

The cluster is local, with a one-thread worker a core, so the difference to plain threads is its overhead.
Only the search is spread; the last column works out from these figures what more cores could give.
"""

import argparse
import os
import time
from itertools import pairwise

from common import Results, simulated_like
from distributed import LocalCluster

from polygen_graph import Settings, genetics

CORES, MORE_CORES = os.cpu_count(), 16
SPREAD = ("Scoring", "Comparing profiles")  # the steps that go to the cluster, under either model


def timed(population, settings, scheduler=None):
    """The linkage, the seconds in all, and those in the search."""
    reports = []

    def progress(step, *_):
        reports.append((step, time.perf_counter()))

    began = time.perf_counter()
    linkage = genetics.score(population, settings, progress=progress, scheduler=scheduler)
    search = sum(end - start for (step, start), (same, end) in pairwise(reports) if step == same in SPREAD)
    return linkage, time.perf_counter() - began, search


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="+", default=[2000, 10_000, 50_000])
    sizes = parser.parse_args().plants
    columns = ("Model", "Plants", "Local", "Of it search", "Dask", "Equal", f"Estimate at {MORE_CORES} cores")
    with (
        LocalCluster(
            n_workers=CORES, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Results(*columns) as results,
    ):
        for settings in (Settings(model="paper"), Settings()):
            for scheduler in (None, cluster.scheduler_address):
                timed(simulated_like("mixed20", 0, 50).population, settings, scheduler)
            for plants in sizes:
                population = simulated_like("mixed20", 1, plants).population
                here, local, search = timed(population, settings)
                there, remote, _ = timed(population, settings, cluster.scheduler_address)
                estimate = remote - search * (1 - CORES / MORE_CORES)
                seconds = [f"{each:.1f}" for each in (local, search, remote)]
                results.add(
                    settings.model, f"{plants:,}", *seconds, here.links.equals(there.links), f"{estimate:.1f}"
                )


if __name__ == "__main__":
    main()

"""The scorer alone, without the database: `python benchmarks/scoring.py [--franz PATH]`.

Each case runs in a process of its own, after a small scoring that loads the compiled code. Memory is that
process's peak. FRANz (github.com/lima1/franzpedigree) is another project: give the path of its binary.
"""

import argparse
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from common import Results, against, judged, measures, simulated_like

from polygen_graph import Settings, genetics

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.genetics import brute_force

TARGETS = {  # seconds, gigabytes
    ("paper", 10_000): (1, np.inf),
    ("paper", 50_000): (10, 1),
    ("robust", 10_000): (15, np.inf),
    ("robust", 50_000): (90, 3),
    ("robust", 1_000): (60, np.inf),  # of hexaploids
}


def timed(work, *arguments):
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def warm_score(population, settings):
    genetics.score(simulated_like("mixed20", 0, 100).population, settings)
    return timed(genetics.score, population, settings)


def simulate_to(path, design, plants):
    path.write_bytes(pickle.dumps(simulated_like(design, 1, plants).population))


def score_from(path, model):
    linkage, seconds = warm_score(pickle.loads(path.read_bytes()), Settings(model=model))
    unit = 1 if sys.platform == "darwin" else 1024
    return len(linkage.links), seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def apart(work, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def sizes(options, folder):
    with Results("Design", "Model", "Plants", "Links", "Seconds", "GB") as results:
        for design in options.designs:
            for plants in options.plants:
                apart(simulate_to, folder / "plants", design, plants)
                for model in options.models:
                    links, *figures = apart(score_from, folder / "plants", model)
                    targets = TARGETS.get((model, plants), (np.inf, np.inf))
                    cells = (
                        against(*each, "{:.2f}", at_least=False)
                        for each in zip(figures, targets, strict=True)
                    )
                    results.add(design, model, f"{plants:,}", f"{links:,}", *cells)


def beside_brute_force():
    population, settings = simulated_like("mixed20", 1, 500, missing=0).population, Settings(model="paper")
    population = population.only((population.genotypes != "").all(axis=1))
    linkage, fast = warm_score(population, settings)
    links, slow = timed(brute_force.score, population, settings)
    print(f"{len(population)} plants: {len(linkage.links)} links in {fast:.3f} s; ", end="")
    print(f"brute force {len(links)} in {slow:.0f} s, {slow / fast:,.0f} times as long")


def beside_franz(binary, folder, plants=10_000):
    """FRANz is told the error rate and the number of plants ever bred; polygen is told nothing."""
    simulation = simulated_like("diploid20", 1, plants)
    population = simulation.population
    lines = [f"1 {len(population.markers)} / simulated", f"{plants} all"]
    for (id, cells), year in zip(population.genotypes.iterrows(), population.plants["year_min"], strict=True):
        pairs = ("?/?" if not cell else cell if "/" in cell else f"{cell}/{cell}" for cell in cells)
        lines.append(f"{id:<10} 1 {year:.0f} ? ? {' '.join(pairs)}")
    (folder / "plants.dat").write_text("\n".join(lines) + "\n")
    ages = ["--femrepro", "1:100", "--malerepro", "1:100"]
    command = [
        binary.resolve(),
        "--Nmax",
        str(len(simulation.everyone)),
        "--typingerror",
        "0.01",
        *ages,
        "plants.dat",
    ]
    _, slow = timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    names = {"Offspring": "child", "Parent 1": "parent1", "Parent 2": "parent2", "Posterior": "nu"}
    found = pd.read_csv(
        folder / "parentage.csv", usecols=list(names), dtype=str, keep_default_na=False, index_col=False
    )
    theirs = found.rename(columns=names).drop_duplicates("child").astype({"nu": float}).assign(best=True)
    linkage, fast = warm_score(population, Settings())
    with Results("Program", "Seconds", "Pairs", "Singles", "Sure right", "Sure share") as results:
        for name, links, seconds in (("FRANz", theirs, slow), ("polygen", linkage.links, fast)):
            results.add(
                name, f"{seconds:.1f}", *(f"{each:.1f}" for each in measures(judged(links, simulation.truth)))
            )
    print(against(slow / fast, 20, "{:.0f}"), "times as fast")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="*", default=[10_000, 50_000])
    parser.add_argument("--models", nargs="+", default=["paper", "robust"])
    parser.add_argument(
        "--designs", nargs="+", default=["mixed20"], help="or diploid20, tetraploid20, hexaploid20"
    )
    parser.add_argument("--brute-force", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--franz", type=Path, help="a FRANz 2 binary")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sizes(options, Path(folder))
        if options.brute_force:
            beside_brute_force()
        if options.franz:
            beside_franz(options.franz, Path(folder))


if __name__ == "__main__":
    main()

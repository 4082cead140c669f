"""Time and memory of reading genotype tables, by layout and size.

    python benchmarks/reading.py [--plants 12500 50000] [--layouts plain long]

Each file is read in a fresh process. The target is 3 s for 50,000 plants × 20 markers.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from polygen_graph.formats import Export, merge, read_files, write_file
from polygen_graph.population import Population

MARKERS = [f"M{number}" for number in range(1, 21)]
LAYOUTS = {"plain": "csv", "per-allele": "csv", "long": "csv", "excel": "xlsx"}


def write_table(layout: str, plants: int, path: Path) -> None:
    """Random 2x to 4x plants with 20 alleles a marker, and 3% of the cells empty."""
    random = np.random.default_rng(0)
    facts = pd.DataFrame({"id": [f"P{number:06}" for number in range(plants)]})
    facts["ploidy"], facts["year"] = random.integers(2, 5, plants), random.integers(1850, 1950, plants)
    sizes = (
        100 + 15 * np.arange(len(MARKERS))[:, None] + 2 * random.integers(0, 20, (plants, len(MARKERS), 4))
    )
    alleles = np.array(list(map(str, range(sizes.max() + 1))), object)[sizes]
    unused = np.arange(4) >= facts["ploidy"].to_numpy()[:, None, None]
    alleles[unused | (random.random((plants, len(MARKERS), 1)) < 0.03)] = ""
    if layout == "long":
        table = pd.DataFrame(alleles.reshape(-1, 4), columns=[f"Allele {slot}" for slot in range(1, 5)])
        table.insert(0, "Marker", np.tile(MARKERS, plants))
        table.insert(0, "Sample Name", facts["id"].to_numpy().repeat(len(MARKERS)))
    elif layout == "per-allele":
        columns = [f"{marker}_{slot}" for marker in MARKERS for slot in range(1, 5)]
        table = facts.join(pd.DataFrame(alleles.reshape(plants, -1), columns=columns))
    else:
        cells = [["/".join(sorted(set(cell) - {""})) for cell in row] for row in alleles.tolist()]
        table = facts.join(pd.DataFrame(cells, columns=MARKERS))
    write_file(Export(Population.build([]), {"plants": table}), path)


def measure(path: Path) -> dict[str, float]:
    start, busy = time.perf_counter(), time.process_time()
    reading = read_files([path])
    seconds, cpu = time.perf_counter() - start, time.process_time() - busy
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # kilobytes on Linux
    assert reading.population.markers == MARKERS
    start = time.perf_counter()
    assert not merge(reading.population, reading).changed
    return {
        "read s": seconds,
        "read CPU s": cpu,
        "peak MB": peak,
        "merge again s": time.perf_counter() - start,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="+", default=[12_500, 50_000])
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    arguments = parser.parse_args()
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for layout in arguments.layouts:
            for plants in arguments.plants:
                path = Path(folder, f"plants.{LAYOUTS[layout]}")
                pool.submit(write_table, layout, plants, path).result()
                size = {"layout": layout, "plants": plants, "file MB": path.stat().st_size / 1e6}
                rows.append(size | pool.submit(measure, path).result())
    print(pd.DataFrame(rows).round(2).to_string(index=False))


if __name__ == "__main__":
    main()

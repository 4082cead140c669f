"""Time and memory of reading genotype tables, by layout and size.

    python benchmarks/reading.py [--plants 12500 50000] [--layouts plain long]
    python benchmarks/reading.py --snps 20000 --plants 2000 [--layouts dosage vcf plain]

Each file is read in a fresh process. The target is 3 s for 50,000 plants × 20 markers. With --snps the plants
are tetraploid, and the time to write individuals.csv is given too.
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
ARRAY_LAYOUTS = ["dosage", "vcf", "plain"]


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


def write_array(layout: str, plants: int, snps: int, path: Path) -> None:
    """Random dosages, 2% of them missing."""
    random = np.random.default_rng(0)
    dosages = random.integers(0, 5, (plants, snps), np.uint8)
    dosages[random.integers(0, 50, dosages.shape, np.uint8) == 0] = 5
    ids, markers = [f"P{number:06}" for number in range(plants)], [f"M{number + 1}" for number in range(snps)]
    if layout == "vcf":
        header = ["##fileformat=VCFv4.3\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ids]
        labels = [f"1\t{at + 1}\t{name}\tA\t{'CGT'[at % 3]}\t.\t.\t.\tGT" for at, name in enumerate(markers)]
        separator, dosages, letters, gap = "\t", dosages.T, "01", "./././."
    else:
        separator, header, labels, letters, gap = (
            ",",
            ["id,ploidy", *markers],
            [f"{id},4" for id in ids],
            "AB",
            "",
        )
    calls = ["/".join(letters[0] * (4 - copies) + letters[1] * copies) for copies in range(5)]
    words = np.array([*"01234", "NA"] if layout == "dosage" else [*calls, gap], object)
    with path.open("w") as file:
        print(separator.join(header), file=file)
        for label, row in zip(labels, dosages, strict=True):
            print(label, separator.join(words[row].tolist()), sep=separator, file=file)


def measure(path: Path, markers: int) -> dict[str, float]:
    start, busy = time.perf_counter(), time.process_time()
    reading = read_files([path])
    seconds, cpu = time.perf_counter() - start, time.process_time() - busy
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # kilobytes on Linux
    population = reading.population
    assert len(population.markers) == markers
    start = time.process_time()
    assert not merge(population, reading).changed
    merged = time.process_time()
    individuals = pd.DataFrame({"id": population.plants.index})
    path.unlink()
    write_file(Export(population, {"individuals": individuals}), path.with_name("individuals.csv"))[
        0
    ].unlink()
    return {
        "read s": seconds,
        "read CPU s": cpu,
        "peak MB": peak,
        "merge again CPU s": merged - start,
        "write CPU s": time.process_time() - merged,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, nargs="+", default=[12_500, 50_000])
    parser.add_argument("--layouts", nargs="+", choices=[*LAYOUTS, *ARRAY_LAYOUTS])
    parser.add_argument("--snps", type=int, default=0)
    arguments = parser.parse_args()
    snps = arguments.snps
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for layout in arguments.layouts or (ARRAY_LAYOUTS if snps else LAYOUTS):
            for plants in arguments.plants:
                path = Path(folder, f"plants.{LAYOUTS.get(layout, 'txt')}")
                writer = (write_array, layout, plants, snps) if snps else (write_table, layout, plants)
                pool.submit(*writer, path).result()
                size = {"layout": layout, "plants": plants, "file MB": path.stat().st_size / 1e6}
                rows.append(size | pool.submit(measure, path, snps or len(MARKERS)).result())
    print(pd.DataFrame(rows).round(2).to_string(index=False))


if __name__ == "__main__":
    main()

"""SNP arrays, from a file to the best links: `python benchmarks/arrays.py [--find-parents PATH]`.

`find_parents` (github.com/tomfy/gtsimsrch) is another project: give the path of its binary. It seeks pairs
alone, in diploids. Both read the same dosages, each in a process of its own, timed from start to exit.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Results, against, tool, truth_in

from polygen_graph import Settings, genetics
from polygen_graph.formats import read_files

OURS = """
import sys
from pathlib import Path
from polygen_graph import Settings, genetics
from polygen_graph.formats import read_files
linkage = genetics.score(read_files([Path(sys.argv[1])]).population, Settings())
linkage.links.query("best").join(linkage.children, on="child").to_csv(sys.argv[2])
"""


def timed(work, *arguments, **options):
    began = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - began


def scoring(orchard):
    with Results("Set", "Scoring, s") as results:
        for name, files, most in (
            ("orchard", [orchard / "population.csv"], 3),
            ("potatoes", sorted(DATA.glob("potato-endelman2018/*.csv")), 4),
        ):
            population = read_files(files).population
            genetics.score(
                population.only(np.arange(len(population)) < 40), Settings()
            )  # loads the compiled code
            results.add(
                name, against(timed(genetics.score, population, Settings())[1], most, "{:.1f}", False)
            )


def cassava_audit():
    population = read_files(
        [DATA / "cassava" / name for name in ("population.csv.gz", "recorded.csv")]
    ).population
    scorer = genetics.Scorer(population, Settings())
    links = scorer.score_all().links
    verdicts = scorer.audit(links)
    print(
        pd.crosstab(verdicts["id"].isin(truth_in(DATA / "cassava")["id"]).rename("fits"), verdicts["verdict"])
    )
    print(*scorer.mixups(links)["sentence"], sep="\n")


def write_dosages(source, path):
    """The diploids of a plain table."""
    population = read_files([source]).population
    population = population.only(population.plants["ploidy"] == 2)
    second = max(population.marker_table["alleles"], key=len).split("/")[1]
    dosage = np.array([str(cell.count(second)) if cell else "NA" for cell in population.calls.cells], object)
    with path.open("w") as file:
        print("MARKER", *population.markers, sep="\t", file=file)
        for plant, codes in zip(population.plants.index, population.calls.codes, strict=True):
            print(plant, "\t".join(dosage[codes]), sep="\t", file=file)
    return set(population.plants.index)


def beside_find_parents(binary, sets, folder):
    with Results("Set", "Program", "Seconds", "True pairs", "Found", "Pairs named that are wrong") as results:
        for name, source in sets.items():
            matrix, out, truth = folder / "dosages.tsv", folder / "out.txt", truth_in(source)
            diploids = write_dosages(next(source.glob("population.csv*")), matrix)
            ours = timed(subprocess.run, [sys.executable, "-c", OURS, matrix, out], check=True)[1]
            best = pd.read_csv(out, dtype=str, keep_default_na=False)
            group = {plant: other for plant, other in best[["child", "duplicate_of"]].to_numpy() if other}
            found = {
                "polygen": (ours, best.query("parent2 != ''")[["child", "parent1", "parent2"]].to_numpy())
            }
            if binary:
                matrix.write_text(matrix.read_text().replace("\tNA", "\tX"))
                command = [binary.resolve(), "-in", matrix, "-out", out, "-threads", "2"]
                theirs = timed(subprocess.run, command, cwd=folder, check=True, capture_output=True)[1]
                found["find_parents"] = theirs, _their_pairs(out)
            true = {
                child: sorted(group.get(each, each) for each in pair)
                for child, *pair in truth[["id", "parent1", "parent2"]].to_numpy()
                if {child, *pair} <= {*diploids, ""}
            }
            for program, (seconds, trios) in found.items():
                right = [
                    sorted(group.get(each, each) for each in pair) == true[child]
                    for child, *pair in trios
                    if child in true
                ]
                pairs = sum(all(pair) for pair in true.values())
                results.add(name, program, f"{seconds:.1f}", pairs, sum(right), len(right) - sum(right))


def _their_pairs(path):
    """Each plant's best alternative, if its share of forbidden triples is at most the manual's 0.1."""
    rows = [line.split() for line in path.read_text().splitlines()]
    return [(row[0], *row[17:19]) for row in rows if row[16:17] == ["A1"] and float(row[25]) <= 0.1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--find-parents", type=Path, help="its binary")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, simulate = Path(name), tool("breeding").simulate
        orchard = simulate(folder / "orchard", "orchard", 11)
        scoring(orchard)
        cassava_audit()
        large = simulate(folder / "large", "orchard", 11, plants=2000, snp=20_000, unreduced=0)
        sets = {"orchard": orchard, "cassava": DATA / "cassava", "2,000 × 20,000": large}
        beside_find_parents(options.find_parents, sets, folder)


if __name__ == "__main__":
    main()

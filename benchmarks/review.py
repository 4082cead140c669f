"""How long the cassava's review is, and whether it leaves a doubt out.

    python benchmarks/review.py [--before FILE]

FILE is what `polygen review --format csv` of release 0.2 printed for the same two files. The targets are a
quarter of its length, and no doubt lost.
"""

import argparse

import pandas as pd
from common import DATA, Results, against

from polygen_graph import Settings, genetics
from polygen_graph.formats import merge, read_files
from polygen_graph.genetics.analysis.review import queue


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before")
    given = parser.parse_args()
    files = [DATA / "cassava" / name for name in ("population.csv.gz", "recorded.csv")]
    population = merge(None, read_files(files), False).population
    linkage = genetics.score(population, Settings())
    scorer = genetics.Scorer(population, linkage.settings, linkage.fit)
    audit = scorer.audit(linkage.links)
    questions = queue(
        links=linkage.links,
        audit=audit,
        duplicates=genetics.duplicates(population, linkage.settings),
        suspect_cells=scorer.suspect_cells(linkage.links),
        names=population.plants.loc[population.is_typed, "name"].to_dict(),
        decided=(),
        clones=population.clones,
    )
    asked = {*questions["ids"].explode(), *questions["other"]}
    doubts = {"contradicted records": audit.loc[audit["verdict"] == "contradicted", "id"]}
    with Results("measure", "count", "plants") as results:
        for kind, rows in questions.groupby("kind", sort=False):
            results.add(f"{kind} questions", len(rows), rows["ids"].map(len).sum())
        if given.before:
            before = pd.read_csv(given.before, dtype=str)
            doubts |= {f"{kind} questions of 0.2": rows["id"] for kind, rows in before.groupby("kind")}
            share = against(len(questions) / len(before), 0.25, "{:.0%}", at_least=False)
            results.add(f"all, against the {len(before)} of 0.2", f"{len(questions)}: {share}", "")
        for name, ids in doubts.items():
            results.add(name, len(ids), f"{(~ids.isin(asked)).sum()} not asked about")


if __name__ == "__main__":
    main()

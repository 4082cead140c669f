"""How well lost parents are rebuilt: `python benchmarks/ancestors.py [--seeds 3] [--design mixed20]`.

A virtual individual *stands for* a lost plant when most of its offspring in the best genealogy are that
plant's. A lost parent is *rebuilt* when most of its sampled offspring are under one virtual individual.
"""

import argparse
import time
from collections import Counter

import numpy as np
from common import Results, against, simulated_like

from polygen_graph import Settings, genetics

LARGE_FAMILY = 5


def offspring(table, child):
    families = {}
    for plant, *parents in table[[child, "parent1", "parent2"]].to_numpy():
        for parent in filter(None, parents):
            families.setdefault(parent, set()).add(plant)
    return families


def rebuild(population):
    """The virtual individuals, and the offspring of each once all are in."""
    linkage, virtual = genetics.score(population, Settings()), {}
    for insertion in list(genetics.missing_links(population, linkage, (), len(population))):
        linkage = linkage.updated(insertion.changes)
        virtual[insertion.virtual.plants.index[0]] = insertion.virtual
    families = offspring(linkage.links[linkage.links["best"]], "child")
    return [(plant, families.get(name, set())) for name, plant in virtual.items()]


def alleles_right(virtual, true):
    pairs = [(Counter(a.split("/")), Counter(b.split("/"))) for a, b in zip(virtual, true, strict=True)]
    return sum((a & b).total() for a, b in pairs) / sum(max(a.total(), b.total()) for a, b in pairs)


def measure(simulation):
    sampled, everyone = simulation.population.plants.index, simulation.everyone
    families = offspring(simulation.pedigree[simulation.pedigree["id"].isin(sampled)], "id")
    lost = {parent: family for parent, family in families.items() if parent not in sampled}
    virtual = rebuild(simulation.population)
    real = [any(2 * len(found & family) > len(found) for family in lost.values()) for _, found in virtual]
    rebuilt, alleles, ploidy, years = [], [], [], []
    for parent, family in lost.items():
        if len(family) >= LARGE_FAMILY:
            matches = [plant for plant, found in virtual if 2 * len(found & family) > len(family)]
            rebuilt.append(bool(matches))
            if matches:
                true = everyone.genotypes.loc[parent]
                plant = max(
                    matches, key=lambda plant, true=true: alleles_right(plant.genotypes.iloc[0], true)
                )
                facts, true_facts = plant.plants.iloc[0], everyone.plants.loc[parent]
                alleles.append(alleles_right(plant.genotypes.iloc[0], true))
                ploidy.append(facts["ploidy"] == true_facts["ploidy"])
                years.append(
                    not (
                        facts["year_min"] > true_facts["year_min"]
                        or facts["year_max"] < true_facts["year_min"]
                    )
                )
    return rebuilt, alleles, real, ploidy, years


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--design", nargs="+", default=["mixed20"])
    options = parser.parse_args()
    seeds = range(100, 100 + options.seeds)
    columns = (
        "Lost parents",
        "Rebuilt",
        "Alleles right",
        "Stand for a lost plant",
        "Ploidy right",
        "Year in range",
    )
    with Results("Design", "Virtual", *columns, "Virtual when none is lost", "Seconds a set") as results:
        for design in options.design:
            began = time.perf_counter()
            found = [measure(simulated_like(design, seed)) for seed in seeds]
            seconds = (time.perf_counter() - began) / len(seeds)
            figures = [np.concatenate(column) for column in zip(*found, strict=True)]
            shares = zip((100 * each.mean() for each in figures), (80, 90, 90, 0, 0), strict=True)
            false = sum(len(rebuild(simulated_like(design, seed, lost=0).population)) for seed in seeds)
            cells = [against(*each, "{:.1f}") for each in shares]
            results.add(design, len(figures[2]), len(figures[0]), *cells, false, f"{seconds:.0f}")


if __name__ == "__main__":
    main()

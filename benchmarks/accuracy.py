"""How often the robust model is right: `python benchmarks/accuracy.py [simulated trios mothers audit]`.

Settings are the defaults. Third-party data come from the folder in POLYGEN_EXTERNAL_DATA.
"""

import argparse
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Results, against, calibration, judged, measures, simulated_like
from matplotlib.figure import Figure

from polygen_graph import Settings, genetics
from polygen_graph.formats import ReadOptions, read_files

TARGETS = {
    "mixed20": (99, 94, 98.5, 90),
    "tetraploid20": (99, 94, 98.5, 90),
    "diploid20": (99, 94, 98.5, 90),
    "mixed10": (85, 60, 95, 35),
}
REAL = {  # files, and the ploidy that their source states
    "grapes": ("grape-vivc/*sv", None),
    "potatoes": ("potato-endelman2018/*.csv", None),
    "willows": ("polypatex/FR_Genotype.csv", 4),
    "Eremophila": ("polypatex/GF_Phenotype.csv", 6),
}


def simulated(options):
    """The reference sets, and as many new ones of each design as there are seeds."""
    columns = ("Set", "Pairs", "Singles", "Sure right", "Sure share", "Error rate", "Sampled share (true)")
    new_calls = {}
    with Results(*columns) as results:
        for name, targets in TARGETS.items():
            folder = DATA / "simulated" / name
            truth = pd.read_csv(folder / "truth.csv", dtype=str, keep_default_na=False)
            reference = [(read_files([folder / "population.csv"]).population, truth)]
            new = [simulated_like(name, seed) for seed in range(100, 100 + options.seeds)]
            new = [(each.population, each.truth) for each in new]
            for label, sets in ((name, reference), (f"{name}, {options.seeds} new seeds", new)):
                scored = [(genetics.score(population, Settings()), truth) for population, truth in sets]
                calls = pd.concat(judged(linkage.links, truth) for linkage, truth in scored)
                estimates = pd.DataFrame(linkage.estimates for linkage, _ in scored)
                results.add(
                    label,
                    *(against(*each, "{:.1f}") for each in zip(measures(calls), targets, strict=True)),
                    f"{estimates['error_rate'].mean():.3f}",
                    f"{estimates['sampled_share'].mean():.2f} ({calls['present'].mean() / 2:.2f})",
                )
            new_calls[name] = calls
    _calibration(new_calls, options.plot)


def _calibration(by_set, path):
    twenty = pd.concat(calls for name, calls in by_set.items() if name.endswith("20"))
    groups = {"All": pd.concat(by_set.values()), "20 markers": twenty, "10 markers": by_set["mixed10"]}
    with Results("Best links", "ν ≈ 0.5", "ν ≈ 0.8", "ν ≈ 0.95") as results:
        for name, calls in groups.items():
            results.add(
                name,
                *(
                    f"{nu:.1%} claimed, {right:.1%} right, of {count:,}"
                    + " (MISSED)" * int(abs(nu - right) > 0.05)
                    for count, nu, right in calibration(calls)
                ),
            )
    figure = Figure((5, 4.5), layout="constrained")
    axes, edges = figure.subplots(), [0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1]
    axes.fill_between([0, 1], [-0.05, 0.95], [0.05, 1.05], color="0.9", label="Within 5 points")
    for name in ("20 markers", "10 markers"):
        bands = calibration(groups[name], pairwise(edges))
        count, nu, right = np.array([band for band in bands if band[0] >= 30]).T
        axes.errorbar(
            nu, right, 1.96 * np.sqrt(right * (1 - right) / count), marker="o", capsize=2, label=name
        )
    axes.set(
        xlim=(0.2, 1.01),
        ylim=(0.2, 1.01),
        xlabel="ν of the best link",
        ylabel="Share right, with 95% interval",
    )
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _real(name):
    """The population, and the records whose child and named parents are all typed."""
    pattern, ploidy = REAL[name]
    population = read_files(sorted(DATA.glob(pattern)), ReadOptions(ploidy=ploidy)).population
    typed = set(population.genotypes.index[(population.genotypes != "").any(axis=1)])
    records = population.records
    parents = ["parent1", "parent2"] if name in ("grapes", "potatoes") else ["parent1"]
    return population, records[records[["child", *parents]].isin(typed).all(axis=1)]


def _recorded_links(population, records, settings):
    """By record: its child's links, with `holds` where they name the recorded parents or their duplicates."""
    linkage = genetics.score(population, settings)
    group = linkage.children["duplicate_of"].loc[lambda ids: ids != ""].to_dict()
    for child, *parents in records[["child", "parent1", "parent2"]].to_numpy():
        recorded = Counter(group.get(parent, parent) for parent in parents if parent)
        links = linkage.links[linkage.links["child"] == child]
        yield links.assign(
            holds=[recorded <= Counter(pair) for pair in links[["parent1", "parent2"]].to_numpy()]
        )


def trios(_):
    with Results("Set", "Trios", "Recorded pair is best", "Among the best five", "Seconds") as results:
        for name, settings, targets in (
            ("grapes", Settings(), (50, 70)),
            ("potatoes", Settings(), (90, 0)),
            ("potatoes", Settings(selfing=True), (90, 0)),
        ):
            (population, records), began = _real(name), time.perf_counter()
            found = [
                (links.loc[links["best"], "holds"].any(), links["holds"][:5].any())
                for links in _recorded_links(population, records, settings)
            ]
            seconds, shares = (
                time.perf_counter() - began,
                zip(100 * np.mean(found, axis=0), targets, strict=True),
            )
            label = name + " with --selfing" * settings.selfing
            results.add(label, len(records), *(against(*each, "{:.1f}") for each in shares), f"{seconds:.0f}")


def mothers(_):
    """The files have no years. With generations, the seedlings are dated one year after the adults."""
    columns = ("Mother in the best link", "Best link names no parent", "Mother in the best five")
    with Results("Set", "Generations given", "Seedlings", *columns) as results:
        for name, dated in product(("willows", "Eremophila"), (False, True)):
            population, records = _real(name)
            if dated:
                year = 2000.0 + population.plants.index.isin(records["child"])
                population = replace(
                    population, plants=population.plants.assign(year_min=year, year_max=year)
                )
            found = []
            for links in _recorded_links(population, records, Settings()):
                best = links[links["best"]]
                found.append((best["holds"].any(), (best["parent1"] == "").all(), links["holds"][:5].any()))
            results.add(name, dated, len(records), *np.sum(found, axis=0))


def audit(_):
    random = np.random.default_rng(0)
    with Results("Set", "Trios", "Confirmed", "Contradicted once a parent is swapped") as results:
        for name in ("grapes", "potatoes"):
            population, records = _real(name)
            typed = population.genotypes.index[(population.genotypes != "").any(axis=1)]
            parents = records[["parent1", "parent2"]].to_numpy(object, copy=True)
            parents[np.arange(len(parents)), random.integers(2, size=len(parents))] = random.choice(
                typed, len(parents)
            )
            swapped = records.assign(parent1=parents[:, 0], parent2=parents[:, 1])
            linkage, cells = genetics.score(population, Settings()), []
            for tested, verdict, target in ((records, "confirmed", 90), (swapped, "contradicted", 95)):
                scorer = genetics.Scorer(replace(population, records=tested), Settings(), linkage.fit)
                share = 100 * (scorer.audit(linkage.links)["verdict"] == verdict).mean()
                cells.append(against(share, target, "{:.1f}"))
            results.add(name, len(records), *cells)


def main():
    parts = {part.__name__: part for part in (simulated, trios, mothers, audit)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--plot", type=Path, default=Path("calibration.png"))
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()

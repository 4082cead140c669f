"""How often the robust model is right: `python benchmarks/accuracy.py [designs spoilt keyed trios …]`.

Settings are the defaults. Third-party data come from the folder in POLYGEN_EXTERNAL_DATA, and the simulator
of breeding programmes with its grader from `tools` beside that folder.
"""

import argparse
import tempfile
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import spoiling
from common import (
    DATA,
    SURE,
    Results,
    against,
    calibration,
    graded,
    judged,
    measures,
    parent_sets,
    simulated_like,
    tool,
    truth_in,
)
from matplotlib.figure import Figure

from polygen_graph import Settings, genetics
from polygen_graph.formats import ReadOptions, read_files

DESIGNS = {  # the least share of the plants that should be right
    "seedlings": 99,
    "seedlings4x": 96,
    "programme": 93,
    "panel": 98,
    "undated": 93,
    "misdated": 93,
    "species": 72,
    "disomic": 80,
    "family4x": 99,
    "programme4x": 96,
    "orchard": 95,
    "lines": 90,
    "lines-panel": 92,
    "reads": 95,
    "reads4x": 95,
    "calls": 88,
    "selfing": 85,
    "octoploid": 92,
}
DATED = {  # pairs, singles, sure right and sure share
    "mixed20": (99.5, 96.8, 99.4, 92.3),
    "tetraploid20": (99.9, 96.2, 99.3, 93.4),
    "diploid20": (99.4, 94.6, 99.1, 90.1),
    "mixed10": (81.3, 57.1, 97.2, 24.6),
}
REAL = {  # files, and the ploidy that their source states
    "grapes": ("grape-vivc/*sv", None),
    "potatoes": ("potato-endelman2018/*.csv", None),
    "willows": ("polypatex/FR_Genotype.csv", 4),
    "Eremophila": ("polypatex/GF_Phenotype.csv", 6),
}
KEYED = {  # real sets with a key: their file, the least share right, and the most that is sure and wrong
    "barley": ("population.csv.gz", 75, 8),
    "maize": ("population.csv.gz", 98, 3),
    "manuka": ("genotypes.vcf.gz", 90, 3),
    "sweetpotato": ("population.csv.gz", 95, 3),
    "cassava": ("population.csv.gz", 99, 3),
    "chrysanthemum": ("population.csv", 85, 3),
    "heliconia": ("population.csv", 65, 3),
}
BEAUREGARD = [
    "BEAUREGARD P1-E12",
    "BEAUREGARD P2-E10",
    "ORLEANS",
    "OHENRY",
    "W-258",
    "W-383",
    "BARS4",
    "CASE19",
]
SPOILT = {"lost-heterozygotes": 75, "paralogues": 92, "4x-as-2x": 88, "mixtures": 85}  # the least share right
KNOWN_GRAPES = {
    "CABERNET SAUVIGNON": ("CABERNET FRANC", "SAUVIGNON BLANC"),
    "CHARDONNAY BLANC": ("HEUNISCH WEISS", "PINOT NOIR"),
    "MERLOT NOIR": ("CABERNET FRANC", "MAGDELEINE NOIRE DES CHARENTES"),
    "SYRAH": ("DUREZA", "MONDEUSE BLANCHE"),
    "MUELLER THURGAU WEISS": ("MADELEINE ROYALE", "RIESLING WEISS"),
}
CALLS = {}  # by set: the best links, judged


def scored(population, settings=None):
    began = time.perf_counter()
    return genetics.score(population, settings or Settings()), time.perf_counter() - began


FIGURES = ("Right", "By seed", "Sure and wrong", "Sure", "Fit", "Seconds")


def figures(runs, least, most_wrong=3):
    """The cells of `FIGURES`, from each seed's linkage, seconds and truth."""
    table = pd.DataFrame([graded(linkage, truth) | {"seconds": seconds} for linkage, seconds, truth in runs])
    wrong = ((100 - table.get("sure", 100)) * table["sure share"] / 100).fillna(0).mean()
    return (
        against(table["all"].mean(), least, "{:.1f}"),
        ", ".join(map("{:.1f}".format, table["all"])),
        against(wrong, most_wrong, "{:.1f}", at_least=False),
        f"{table['sure share'].mean():.0f}",
        ", ".join(linkage.estimates["fit"]["verdict"] for linkage, *_ in runs),
        f"{table['seconds'].mean():.1f}",
    )


def designs(options):
    with Results("Design", *FIGURES) as results, tempfile.TemporaryDirectory() as folder:
        for name in options.designs:
            runs = []
            for seed in options.seeds:
                made = tool("breeding").simulate(Path(folder, f"{name}-{seed}"), name, seed)
                files = [file for file in made.iterdir() if file.name.startswith(("population", "genotypes"))]
                runs.append((*scored(read_files(files).population), truth_in(made)))
            CALLS[name] = pd.concat([judged(linkage.links, truth) for linkage, _, truth in runs])
            results.add(name, *figures(runs, DESIGNS[name]))


def spoilt(options):
    with Results("Spoiling", *FIGURES) as results:
        for name in options.spoilings:
            made = (spoiling.spoilt(name, seed) for seed in options.seeds)
            runs = [(*scored(population), truth) for population, truth in made]
            results.add(name, *figures(runs, SPOILT.get(name, 0)))


def keyed(options):
    """The seeds are the sampler's. The sweetpotatoes' key takes any sample of one clone for their mother."""
    with Results("Set", *FIGURES) as results:
        for name, (file, *targets) in KEYED.items():
            population, truth, runs = read_files([DATA / name / file]).population, truth_in(DATA / name), []
            for seed in options.seeds:
                linkage, seconds = scored(population, Settings(seed=seed))
                one_clone = dict.fromkeys(BEAUREGARD, BEAUREGARD[0])
                links = linkage.links.replace({"parent1": one_clone, "parent2": one_clone})
                children = linkage.children.replace({"duplicate_of": one_clone})
                runs.append((replace(linkage, links=links, children=children), seconds, truth))
            results.add(name, *figures(runs, *targets))


def stability(options):
    """Of the potatoes' sure links: those that another seed drops, and those that the records reverse."""
    population = _real("potatoes")[0]
    records = population.records.drop_duplicates("child").set_index("child")[["parent1", "parent2"]]
    recorded = dict(zip(records.index, parent_sets(records), strict=True))
    runs = [scored(population, Settings(seed=seed))[0].links for seed in options.seeds]
    nus = [
        dict(zip(zip(each["child"], parent_sets(each), strict=True), each["nu"], strict=True))
        for each in runs
    ]
    columns = ("Sure links", "Below 0.5 at the next seed", "From child to parent", "Between full sibs")
    with Results("Seed", *columns) as results:
        for seed, own, other in zip(options.seeds, nus, nus[1:] + nus[:1], strict=True):
            sure = [link for link, nu in own.items() if nu >= SURE]
            duos = [(child, parent) for child, parents in sure for parent in parents]
            backwards = sum(child in recorded.get(parent, ()) for child, parent in duos)
            sibs = sum(len(recorded.get(a, ())) == 2 and recorded[a] == recorded.get(b) for a, b in duos)
            counts = sum(other.get(link, 0) < 0.5 for link in sure), backwards, sibs
            results.add(seed, len(sure), *(against(count, 1, "{}", at_least=False) for count in counts))


def dated(options):
    """The reference sets, and one of each design from `polygen simulate`."""
    with Results("Set", "Pairs", "Singles", "Sure right", "Sure share", "Error rate") as results:
        for name, floors in DATED.items():
            folder, new = DATA / "simulated" / name, simulated_like(name, options.seeds[0])
            reference = read_files([folder / "population.csv"]).population, truth_in(folder)
            for label, (population, truth) in (
                (name, reference),
                (f"{name}, new", (new.population, new.truth)),
            ):
                linkage = scored(population)[0]
                CALLS[label] = judged(linkage.links, truth)
                figures = zip(
                    np.round(measures(CALLS[label]), 1), floors * (label == name) or [0] * 4, strict=True
                )
                cells = (against(*each, "{:.1f}") for each in figures)
                results.add(label, *cells, f"{linkage.estimates['error_rate']:.3f}")


def _calibration(path):
    groups = {
        "Breeding designs": [calls for name, calls in CALLS.items() if name in DESIGNS],
        "Dated, small families": [calls for name, calls in CALLS.items() if name not in DESIGNS],
    }
    groups = {name: pd.concat(each) for name, each in groups.items() if each}
    with Results("Best links", "ν ≈ 0.5", "ν ≈ 0.8", "ν ≈ 0.95") as results:
        for name, calls in (groups | CALLS).items():
            cells = (
                f"{nu:.1%} claimed, {right:.1%} right, of {count:,}"
                + " (MISSED)" * bool(abs(nu - right) > 0.05)
                for count, nu, right in calibration(calls)
            )
            results.add(name, *cells)
    figure = Figure((5, 4.5), layout="constrained")
    axes, edges = figure.subplots(), [0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1]
    axes.fill_between([0, 1], [-0.05, 0.95], [0.05, 1.05], color="0.9", label="Within 5 points")
    for name, calls in groups.items():
        _, nu, right = np.array([band for band in calibration(calls, pairwise(edges)) if band[0] >= 30]).T
        axes.plot(nu, right, marker="o", label=name)
    axes.set(xlim=(0.2, 1.01), ylim=(0.2, 1.01), xlabel="ν of the best link", ylabel="Share right")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _real(name):
    """The population, and the records whose child and named parents are all typed."""
    pattern, ploidy = REAL[name]
    population = read_files(sorted(DATA.glob(pattern)), ReadOptions(ploidy=ploidy)).population
    typed, records = set(population.plants.index[population.calls.codes.any(axis=1)]), population.records
    parents = ["parent1", "parent2"] if name in ("grapes", "potatoes") else ["parent1"]
    return population, records[records[["child", *parents]].isin(typed).all(axis=1)]


def _recorded_links(linkage, trios):
    """By trio: its child's links, with `holds` where they name the recorded parents or their duplicates."""
    group, by_child = (
        linkage.children["duplicate_of"].loc[lambda ids: ids != ""],
        linkage.links.groupby("child"),
    )
    for child, *parents in trios:
        recorded, links = (
            Counter(group.get(each, each) for each in parents if each),
            by_child.get_group(child),
        )
        yield links.assign(
            holds=[recorded <= Counter(pair) for pair in links[["parent1", "parent2"]].to_numpy()]
        )


def trios(_):
    columns = ("Pair is best", "In the best five", "Audit confirms", "Contradicts a swap", "Seconds")
    with Results("Set", "Trios", *columns) as results:
        for name, targets in (("grapes", (65, 85)), ("potatoes", (97, 0))):
            (population, records), random = _real(name), np.random.default_rng(0)
            linkage, seconds = scored(population)
            links = _recorded_links(linkage, records[["child", "parent1", "parent2"]].to_numpy())
            found = [(each.loc[each["best"], "holds"].any(), each["holds"][:5].any()) for each in links]
            cells = [
                against(*each, "{:.1f}") for each in zip(100 * np.mean(found, axis=0), targets, strict=True)
            ]
            parents = records[["parent1", "parent2"]].to_numpy(object, copy=True)
            others = random.choice(population.plants.index[population.calls.codes.any(axis=1)], len(parents))
            parents[np.arange(len(parents)), random.integers(2, size=len(parents))] = others
            swapped = records.assign(parent1=parents[:, 0], parent2=parents[:, 1])
            for tested, verdict in ((records, "confirmed"), (swapped, "contradicted")):
                scorer = genetics.Scorer(replace(population, records=tested), Settings(), linkage.fit)
                cells.append(f"{100 * (scorer.audit(linkage.links)['verdict'] == verdict).mean():.1f}")
            results.add(name, len(records), *cells, f"{seconds:.0f}")
            if name == "grapes":
                _famous_grapes(population, linkage)


def _famous_grapes(population, linkage):
    id_of = dict(zip(population.plants["name"], population.plants.index, strict=True))
    named = [[id_of[name] for name in (child, *parents)] for child, parents in KNOWN_GRAPES.items()]
    for child, links in zip(KNOWN_GRAPES, _recorded_links(linkage, named), strict=True):
        rank = np.flatnonzero(links["holds"])
        print(child, f"rank {rank[0] + 1}, ν {links['nu'].iloc[rank[0]]:.3f}" if len(rank) else "not listed")
    top, best = (
        linkage.links.groupby("child")["nu"].max(),
        linkage.links.query("best").set_index("child")["nu"],
    )
    lost = ((top > 0.5) & (best.reindex(top.index, fill_value=0) < 0.05)).sum()
    print(f"{lost} of {len(top):,} plants lose a link of ν > 0.5 for one below 0.05")


def mothers(_):
    """The files have no years, and no column of generations: it is made from who has a recorded mother."""
    columns = ("Mother in the best link", "Best link names no parent", "Mother in the best five")
    with Results("Set", "--generations", "Seedlings", *columns) as results:
        for name, generations in product(("willows", "Eremophila"), (None, "stage")):
            population, records = _real(name)
            stages = np.where(population.plants.index.isin(population.records["child"]), "seedling", "adult")
            plants = population.plants.assign(passport=[{"": {"stage": stage}} for stage in stages])
            linkage, found = (
                scored(replace(population, plants=plants), Settings(generations=generations))[0],
                [],
            )
            for links in _recorded_links(linkage, records[["child", "parent1"]].to_numpy()):
                best = links[links["best"]]
                found.append((best["holds"].any(), (best["parent1"] == "").all(), links["holds"][:5].any()))
            results.add(name, bool(generations), len(records), *np.sum(found, axis=0))


def main():
    parts = {part.__name__: part for part in (designs, spoilt, dated, keyed, trios, stability, mothers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--seeds", type=int, nargs="+", default=[51, 52, 53])
    parser.add_argument("--designs", nargs="+", default=list(DESIGNS))
    parser.add_argument("--spoilings", nargs="+", default=list(spoiling.SPOILINGS))
    parser.add_argument("--plot", type=Path, default=Path("calibration.png"))
    options = parser.parse_args()
    genetics.warm_up("robust")
    for name in options.parts:
        parts[name](options)
    if CALLS:
        _calibration(options.plot)


if __name__ == "__main__":
    main()

"""What the model benchmarks share: data sets, the measures of accuracy, and the table of results."""

import os
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.table import Table

from polygen_graph import genetics

DATA = Path(os.environ.get("POLYGEN_EXTERNAL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
SURE = 0.95


class Results:
    """Rows are shown as they come, and as a table at the end."""

    def __init__(self, *columns):
        self.table = Table(*columns)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        Console(width=160).print(self.table)

    def add(self, *cells):
        print(*cells, sep=" | ", file=sys.stderr)
        self.table.add_row(*map(str, cells))


def against(value, target, text, at_least=True):
    met = value >= target if at_least else value <= target
    return text.format(value) + ("" if met else f" (MISSED {text.format(target)})")


def simulated_like(name, seed, plants=2000, **changes):
    """A new collection with the design of a reference set, such as `mixed20`."""
    ploidies = {"mixed": (2, 3, 4), "tetraploid": (4,), "diploid": (2,), "hexaploid": (6,)}[name[:-2]]
    noise = {"error_rate": 0.02, "missing": 0.05} if name.endswith("10") else {}
    return genetics.simulate(plants, int(name[-2:]), ploidies, seed=seed, **noise | changes)


def tool(name):
    """`breeding`, a simulator of breeding programmes, or `grade`. Neither is ours."""
    sys.path.append(str(DATA.parent / "tools"))
    return import_module(name)


def truth_in(folder):
    return pd.read_csv(folder / "truth.csv", dtype=str, keep_default_na=False)


def graded(linkage, truth):
    """The grader's shares, in percent. A parent's duplicate counts as that parent."""
    group, tree = linkage.children["duplicate_of"].loc[lambda ids: ids != ""], linkage.links.query("best")
    shares = tool("grade").grade(
        tree.to_dict("records"), truth.to_dict("records"), lambda id: group.get(id, id)
    )
    return {name: 100 * share for name, share in shares.items()}


def parent_sets(table):
    return [frozenset(pair) - {""} for pair in zip(table["parent1"], table["parent2"], strict=True)]


def judged(links, truth):
    """By plant of `truth`: its true parents `present`; for its best link those `named`, `nu`, `right`."""
    best = links[links["best"]].set_index("child").reindex(truth["id"])
    best = best.fillna({"parent1": "", "parent2": "", "nu": 1.0})
    true, named = parent_sets(truth), parent_sets(best)
    return pd.DataFrame(
        {
            "present": map(len, true),
            "named": map(len, named),
            "nu": best["nu"].to_numpy(float),
            "right": [one == other for one, other in zip(true, named, strict=True)],
        }
    )


def measures(calls):
    """Pairs, singles, sure right and sure share, in percent."""
    sure = calls[(calls["named"] > 0) & (calls["nu"] >= SURE)]
    pairs, singles = (calls.loc[calls["present"] == count, "right"].mean() for count in (2, 1))
    return [
        100 * share
        for share in (pairs, singles, sure["right"].mean(), len(sure) / (calls["present"] > 0).sum())
    ]


def calibration(calls, levels=((0.4, 0.6), (0.7, 0.9), (0.925, 0.975))):
    """For the best links, by band of ν: their number, mean ν and share right."""
    bands = [calls[calls["nu"].between(*band)] for band in levels]
    return [(len(band), band["nu"].mean(), band["right"].mean()) for band in bands]

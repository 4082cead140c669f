"""Parents in one batch and their seedlings in another, with a fifth of 400 SNPs on the other strand.

python benchmarks/batches.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import Results, against

from polygen_graph import Database
from polygen_graph.graph.server import LocalServer

SEEDS = range(1, 4)
PARENTS, FAMILIES, SEEDLINGS, MARKERS = 30, 20, 10, 400
ERROR, MISSING = 0.005, 0.02
PAIRS = ["AG", "CT", "AC", "GT", "AT", "CG"]
COMPLEMENT = str.maketrans("ACGT", "TGCA")


def bred(rng):
    """The genes of the parents and of the seedlings, and each seedling's parents."""
    parents = rng.random((PARENTS, MARKERS, 2)) < rng.uniform(0.1, 0.9, (MARKERS, 1))
    crosses = np.repeat([rng.choice(PARENTS, 2, replace=False) for _ in range(FAMILIES)], SEEDLINGS, axis=0)
    gametes = parents[
        crosses[..., None], np.arange(MARKERS), rng.integers(2, size=(len(crosses), 2, MARKERS))
    ]
    return parents, gametes.transpose(0, 2, 1), crosses


def typed(genes, ids, pairs, rng):
    dosages = np.where(
        rng.random(genes.shape[:2]) < ERROR, rng.integers(3, size=genes.shape[:2]), genes.sum(axis=2)
    )
    cells = np.array([[f"{a}/{a}", f"{a}/{b}", f"{b}/{b}"] for a, b in pairs])[np.arange(MARKERS), dosages]
    cells[rng.random(cells.shape) < MISSING] = ""
    return pd.DataFrame(cells, pd.Index(ids, name="id"), [f"snp{marker}" for marker in range(MARKERS)])


def trial(database, seed, shared, turned, align):
    """The share of seedlings with both parents right, the SNPs kept apart, and whether strands were named."""
    rng = np.random.default_rng(seed)
    parents, seedlings, crosses = bred(rng)
    pairs = rng.choice(PAIRS, MARKERS)
    theirs = [pair.translate(COMPLEMENT) if rng.random() < turned else pair for pair in pairs]
    ids, children = [f"P{at}" for at in range(PARENTS)], [f"S{at}" for at in range(len(seedlings))]
    collection = database.collection(f"batches-{seed}", create=True)
    collection.import_files(typed(parents, ids, pairs, rng).assign(ploidy=2))
    second = typed(np.concatenate([parents[:shared], seedlings]), ids[:shared] + children, theirs, rng)
    notes = collection.import_files(second.assign(ploidy=2), align=align, keep=True).notes
    collection.score()
    tree = collection.tree(children)
    found = [{one, other} for one, other in zip(tree["parent1"], tree["parent2"], strict=True)]
    right = np.mean(
        [named == {ids[one], ids[other]} for named, (one, other) in zip(found, crosses, strict=True)]
    )
    apart = collection.status()["markers"] - MARKERS
    collection.delete()
    return 100 * right, apart, any("strand" in note for note in notes)


def main():
    cases = {
        "--align, six plants in common": (6, 0.2, True, 97),
        "No flag, none in common": (0, 0.2, False, 90),
        "No flag, one strand throughout": (0, 0.0, False, 97),
    }
    with (
        tempfile.TemporaryDirectory() as home,
        Results("Second batch", "Right, % (least)", "SNPs kept apart", "Strands named") as results,
    ):
        server = LocalServer(Path(home))
        address = server.start()
        try:
            with Database(address.uri, address.username, address.password) as database:
                for title, (*case, target) in cases.items():
                    right, apart, named = np.array([trial(database, seed, *case) for seed in SEEDS]).T
                    figure = f"{against(right.mean(), target, '{:.1f}')} ({right.min():.1f})"
                    results.add(title, figure, f"{apart.mean():.0f}", f"{named.sum():.0f} of {len(SEEDS)}")
        finally:
            server.stop()


if __name__ == "__main__":
    main()

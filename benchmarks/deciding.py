"""Times `reject-parent` on a parent of 290 children and of 2,900. The cost should be linear.

python benchmarks/deciding.py
"""

import numpy as np
import pandas as pd
from common import Results
from local import called, own_home

from polygen_graph import Database

MATES, MARKERS, ALLELES = 20, 15, 12


def one_parents_children(count, rng):
    """P0 crossed with each of the other parents in turn."""
    parents = 100 + 2 * rng.integers(ALLELES, size=(1 + MATES, MARKERS, 2))
    crosses = np.column_stack([np.zeros(count, int), 1 + np.arange(count) % MATES])
    gametes = parents[crosses[..., None], np.arange(MARKERS), rng.integers(2, size=(count, 2, MARKERS))]
    genes = np.concatenate([parents, gametes.transpose(0, 2, 1)])
    table = pd.DataFrame([[f"{one}/{other}" for one, other in plant] for plant in genes]).add_prefix("M")
    return table.assign(
        id=[f"P{at}" for at in table.index], ploidy=2, year=np.where(table.index <= MATES, 1990, 2000)
    )


def main():
    with own_home(), Database() as database, Results("Children", "Seconds", "CPU", "Neo4j's CPU") as results:
        for count in (29, 290, 2900):  # the first only warms up
            collection = database.collection(f"children-{count}", create=True)
            collection.run(one_parents_children(count, np.random.default_rng(0)))
            cost = called(collection.reject_parent, "P0")
            assert len(collection.decisions()) > 0.95 * count
            if count > 29:
                results.add(f"{count:,}", *(f"{seconds:.1f}" for seconds in cost[:3]))


if __name__ == "__main__":
    main()

"""Other people's collections. `benchmarks/accuracy.py` has the full figures."""

import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.formats import read_files
from tests.genetics.samples import best, parents, share_right

pytestmark = pytest.mark.external


@pytest.mark.parametrize("name", ["mixed20", "tetraploid20", "diploid20"])
def test_pairs_and_single_parents(external_data, name):
    folder = external_data / "simulated" / name
    linkage = genetics.score(read_files([folder / "population.csv"]).population, Settings())
    truth = pd.read_csv(folder / "truth.csv", dtype=str, keep_default_na=False)
    assert share_right(linkage, truth, 2) >= 0.99
    assert share_right(linkage, truth, 1) >= 0.94


def test_recorded_grape_parents_are_found_and_confirmed(external_data):
    grapes = read_files(sorted(external_data.glob("grape-vivc/*sv"))).population
    linkage = genetics.score(grapes, Settings())
    group, found = linkage.children["duplicate_of"].loc[lambda ids: ids != ""].to_dict(), best(linkage)
    right = [
        found.get(id) == {group.get(each, each) for each in pair}
        for id, pair in parents(grapes.records).items()
    ]
    assert sum(right) >= 0.5 * len(right)
    verdicts = genetics.Scorer(grapes, Settings(), linkage.fit).audit(linkage.links)["verdict"]
    assert (verdicts == "confirmed").mean() >= 0.9

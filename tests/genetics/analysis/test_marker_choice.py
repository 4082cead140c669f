import numpy as np
import pandas as pd

from polygen_graph.genetics.analysis.marker_choice import choose
from polygen_graph.genetics.analysis.resemblance import Alleles
from polygen_graph.population import Calls, Population


def chosen(dosages, count, markers=None, mismatch_rates=None):
    markers = pd.DataFrame(index=[f"M{n}" for n in range(dosages.shape[1])]) if markers is None else markers
    calls = Calls.coded(dosages, ["A/A", "A/G", "G/G"])
    plants = Population.build(map(str, range(len(dosages))), markers, calls, ploidy=2)
    rates = np.zeros(len(markers)) if mismatch_rates is None else mismatch_rates
    table = choose(Alleles(plants), plants.marker_table, rates, set(), count)
    return markers.index.get_indexer(table["marker"]), table


def test_the_panel_tells_more_plants_apart_than_the_most_diverse_markers_do():
    rng = np.random.default_rng(0)
    dosages = rng.binomial(2, np.linspace(0.5, 0.05, 40), (150, 40)).repeat(5, axis=1)  # five copies of each
    places, table = chosen(dosages, 14)
    assert len({*places // 5}) == 14 and places.mean() < 80
    assert len(np.unique(dosages[:, places], axis=0)) == 150 > 2 * len(np.unique(dosages[:, :14], axis=0))
    assert table["false_parents_left"].is_monotonic_decreasing and table["pairs_alike"].iloc[-1] == 0


def test_the_panel_spreads_over_the_map_and_avoids_markers_that_mismatch():
    dosages = np.random.default_rng(0).binomial(2, 0.5, (200, 120))
    markers = pd.DataFrame({"chromosome": list("123456") * 20, "position": np.arange(120.0)}).rename(str)
    places, _ = chosen(dosages, 12, markers, 0.1 * (np.arange(120) % 5 == 0))
    assert np.bincount(places % 6).min() >= 1 and (places % 5).all()


def test_no_more_are_chosen_than_vary():
    dosages = np.array([[0, 0, 1], [0, 1, 2], [0, 2, 1]])
    assert sorted(chosen(dosages, 10)[0]) == [1, 2]

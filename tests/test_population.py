from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from polygen_graph.population import Calls, CloneNotes, Population


@pytest.fixture
def garden():
    markers = pd.DataFrame({"alleles": ["", "G/A"], "chromosome": ["", "3"]}, ["M1", "S1"])
    return Population.build(["a", "b"], markers, [["120/124", "A/A"], ["98/?", ""]])


def test_cells_are_held_as_small_codes(garden):
    assert garden.calls.codes.dtype == np.uint8 and garden.calls.cells[0] == ""
    assert garden.genotypes.to_numpy().tolist() == [["120/124", "A/A"], ["98/?", ""]]


def test_markers_are_described(garden):
    assert garden.marker_table[["kind", "alleles", "chromosome"]].to_numpy().tolist() == [
        ["ssr", "98/120/124", ""],
        ["snp", "G/A", "3"],
    ]


def test_a_frame_of_texts_stands_for_the_calls(garden):
    fewer = replace(garden, genotypes=garden.genotypes[["S1"]])
    assert fewer.markers == ["S1"] and fewer.marker_table.at["S1", "chromosome"] == "3"
    assert Population(garden.plants, garden.genotypes, garden.records).genotypes.equals(garden.genotypes)


def test_parts_keep_markers_and_notes(garden):
    noted = replace(garden, clones=CloneNotes(leaders=("a",)))
    other = Population.build(["c"], ["S1"], [["A/G"]])
    changed = noted.only([False, True]).plus(other).with_cells({("b", "S1"): "G/G"})
    assert changed.genotypes.to_numpy().tolist() == [["98/?", "G/G"], ["", "A/G"]]
    assert changed.clones == noted.clones and changed.marker_table.equals(garden.marker_table)


@pytest.mark.parametrize("distinct", [1, 8, 9, 64, 65, 300])
def test_cells_used_at_each_marker(distinct):
    codes = np.random.default_rng(1).integers(0, distinct, (40, 30))
    calls = Calls.coded(codes, ["", *map(str, range(1, distinct))])
    wanted = sorted({(marker, code) for row in codes.tolist() for marker, code in enumerate(row) if code})
    assert list(zip(*calls.used(), strict=True)) == wanted

import random
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from polygen_graph.report.agreement import draw_agreement
from polygen_graph.report.network import PAGE, draw_network, line_of
from polygen_graph.report.plants import Link, Plant, Plants


def labels(drawing):
    return {symbol.plant.id: symbol.texts[0].text for _, symbol in drawing.symbols}


def test_big_sibships_fold_and_a_selfing_is_seen_as_such():
    links = [Link(f"s{n}", "A", "B", 1.0) for n in range(40)] + [
        Link(f"t{n}", "A", "A", 1.0) for n in range(9)
    ]
    links += [Link(f"u{n}", "B", "", 1.0) for n in range(12)] + [Link("v", "s0", "C", 1.0)]
    drawing, legend = draw_network(links, Plants())
    assert labels(drawing) == {"A": "A", "B": "B +12", "C": "C", "s0": "s0", "v": "v"}
    assert {text.text for text in drawing.captions} == {"39", "9", ""}
    assert [junction.selfed for junction in drawing.junctions] == [False, True, False]
    assert legend.startswith("5 of 65 plants are named") and "Left out" not in legend


@pytest.mark.parametrize("founder", ["", "variety-3"])
def test_a_large_pedigree_fits_one_page_and_no_names_overlap(founder):
    rng, ids = random.Random(0), [f"variety-{n}" for n in range(1500)]
    links = [Link(ids[n], *rng.sample(ids[: 2 + n // 4], 2), 1.0) for n in range(20, len(ids))]
    drawing, legend = draw_network(line_of(founder, links) if founder else links, Plants(), founder)
    assert all(np.sort([drawing.width, drawing.height]) <= PAGE) and len(drawing.symbols) > 25
    assert [symbol.plant.id for _, symbol in drawing.symbols if symbol.focus] == [founder] * bool(founder)
    for (here, one), (there, other) in combinations(drawing.symbols, 2):
        assert any(abs(np.subtract(here, there)) >= np.add(one.size, other.size) / 2 - 0.5)
    assert int(re.match(r"\d+", legend)[0]) == len(drawing.symbols)


def test_the_plot_of_two_matrices_names_the_plant_with_a_wrong_record():
    ids = list("abcdefghijkl")
    recorded = pd.DataFrame(np.kron(np.eye(3), np.full((4, 4), 0.5)) + np.eye(12) / 2, ids, ids)
    seen = recorded - 0.1
    seen.loc["f", list("egh")] = seen.loc[list("egh"), "f"] = -0.1
    drawing = draw_agreement(
        recorded, seen, Plants({"a": Plant("a", "Alba")}), "the records", [["a", "b", ""]]
    )
    said = [text.text for text in drawing.captions if text.text][-4:]
    assert (said[1], said[3]) == ("f, in 3 pairs", "Alba")

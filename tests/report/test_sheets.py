import random
from itertools import groupby

import networkx as nx
import pytest

from polygen_graph.report.plants import Link, Plant, Plants
from polygen_graph.report.sheets import cut_into_sheets


def genealogy(size, choose_parents):
    rng = random.Random(1)
    tree = [Link(str(child), *choose_parents(rng, child), 1.0) for child in range(10, size)]
    graph = nx.Graph((parent, link.child) for link in tree for parent in link.parents)
    families = {
        plant: number for number, family in enumerate(nx.connected_components(graph)) for plant in family
    }
    return tree, Plants({str(i): Plant(str(i)) for i in range(size)}), families


SHAPES = {
    "one tangled family": lambda rng, child: map(str, rng.sample(range(child), 2)),
    "one parent of all": lambda rng, child: ("0", str(rng.randrange(1, child))),
    "one long chain": lambda rng, child: (str(child - 1), ""),
    "selfings": lambda rng, child: [str(rng.randrange(child))] * 2,
    "small families": lambda rng, child: (str(child - 1) if child % 4 else str(-child), ""),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_link_is_on_a_sheet_of_readable_size(shape):
    tree, plants, families = genealogy(3000, SHAPES[shape])
    sheets = cut_into_sheets(tree, plants, families)
    assert {link for sheet in sheets for link in sheet.links} == set(tree)
    assert max(len(sheet.plant_ids) for sheet in sheets) <= 90
    assert len({sheet.title for sheet in sheets}) == len(sheets) < 300


def test_a_small_collection_is_one_sheet_with_its_isolated_plants():
    tree, plants, families = genealogy(30, SHAPES["one long chain"])
    only_named = {"lost": Plant("lost", typed=0)}
    (sheet,) = cut_into_sheets(tree, Plants(plants | only_named), families)
    assert sorted(sheet.plant_ids) == sorted(plants)


def test_the_most_prolific_parent_comes_first():
    sheets = cut_into_sheets(*genealogy(500, SHAPES["one parent of all"]))
    assert sheets[0].focus == ("0",)


def test_the_sheets_of_one_parent_stay_together():
    sheets = cut_into_sheets(*genealogy(600, lambda rng, child: (str(child % 3), str(3 + child % 7))))
    assert [len(list(run)) for _, run in groupby(sheet.focus for sheet in sheets)] == [8, 8, 7]

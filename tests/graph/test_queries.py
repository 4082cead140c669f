"""The stored queries against networkx and pandas."""

import random
import re
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest

from polygen_graph.graph.queries import stored_queries


def random_pedigree(seed, plants, linked):
    draw = random.Random(seed)
    ids, links = [f"p{number}" for number in range(plants)], []
    for age, child in enumerate(ids):
        for nu in (0.6, 0.3, 0.1):
            parents = [draw.choice(ids[:age]) for _ in range(2) if age and draw.random() < linked]
            links.append((child, *[*parents, "", ""][:2], nu))
    best = nx.DiGraph(
        [(parent, child) for child, *parents, nu in links if nu == 0.6 for parent in parents if parent]
    )
    best.add_nodes_from(ids)
    return draw.sample(ids, plants), links, best


@pytest.mark.parametrize("name", stored_queries())
def test_each_file_runs_as_it_is_with_its_own_example(paper, driver, name):
    query = stored_queries()[name]
    result = driver.execute_query(query.text, query.parameters, collection=paper.name)
    assert query.comment and result.records
    assert result.keys == query.columns


@pytest.mark.parametrize(("seed", "linked"), [(0, 0.2), (1, 0.45), (2, 0.9)])
def test_graph_questions_on_random_pedigrees(store, seed, linked):
    ids, links, best = random_pedigree(seed, 150, linked)
    collection = store(ids, links)

    families = [sorted(family, key=ids.index) for family in nx.weakly_connected_components(best)]
    families.sort(key=lambda family: (-len(family), ids.index(family[0])))
    assert collection.components()["ids"].tolist() == families
    assert set(collection.isolated()["id"]) == set(nx.isolates(best))
    assert set(collection.isolated(founders=True)["id"]) == {id for id in ids if not best.in_degree(id)}

    for id in ids[:5]:
        for answer, graph in ((collection.descendants(id), best), (collection.ancestors(id), best.reverse())):
            distances = nx.single_source_shortest_path_length(graph, id)
            assert dict(zip(answer["id"], answer["generation"], strict=True)) | {id: 0} == distances

    depth = {
        id: level + 1
        for level, generation in enumerate(nx.topological_generations(best))
        for id in generation
    }
    ends = sorted((depth[id] for id in ids if best.in_degree(id) and not best.out_degree(id)), reverse=True)
    chains = collection.chains(12)
    assert chains["generations"].tolist() == [len(chain) for chain in chains["ids"]] == ends[:12]
    assert all(best.has_edge(*step) for chain in chains["ids"] for step in pairwise(chain))

    for pi_min, total in ((0, 1), (0.1, 0.9), (0.5, 0.6)):
        expected = {
            id: sum(nu / total for _, *parents, nu in links if nu > pi_min and id in parents) for id in ids
        }
        assert dict(
            collection.expected_offspring(pi_min)[["id", "expected_offspring"]].to_numpy()
        ) == pytest.approx(expected)
        busiest = max(expected, key=expected.get)
        chances = collection.offspring_distribution(busiest, pi_min)
        assert (chances["offspring"] * chances["probability"]).sum() == pytest.approx(expected[busiest])
    assert (
        collection.query("favored", {"window": 30})["id"].tolist()
        == collection.favored(window=30)["id"].tolist()
    )


def test_no_query_walks_the_paths_of_an_inbred_pedigree(store):
    """Sixty generations of sibling crosses hold 2^60 paths."""
    ids = [f"{side}{generation}" for generation in range(61) for side in "ab"]
    collection = store(ids, [(id, f"a{int(id[1:]) - 1}", f"b{int(id[1:]) - 1}", 1.0) for id in ids[2:]])
    assert (
        len(collection.query("ancestors", {"id": "a60"}))
        == len(collection.query("descendants", {"id": "a0"}))
        == 120
    )
    assert collection.query("components")["size"].tolist() == [122]
    assert collection.query("chains")["generations"].tolist() == [61, 61]


def test_a_collection_without_links(store):
    collection = store(["only"], [])
    assert collection.components()["ids"].tolist() == [["only"]]
    assert collection.chains().empty and collection.favored().empty and collection.parents("only").empty
    assert collection.tree()[["child", "parent1", "nu"]].to_numpy().tolist() == [["only", "", 1.0]]


def test_the_cookbook_runs(paper):
    page = (Path(__file__).parents[2] / "docs" / "graph.md").read_text("utf-8")
    recipes = re.findall(r"```cypher\n(.*?)```", page, re.DOTALL)
    assert len(recipes) >= 5
    assert [recipe for recipe in recipes if paper.query(recipe).empty] == []


def test_min_nu_answers_as_the_stored_queries_do_without_the_weak_links(store):
    ids, links, _ = random_pedigree(3, 80, 0.6)
    best = [(*link[:3], 0.9 if number % 3 else 0.2) for number, link in enumerate(links[::3])]

    def answers(collection, min_nu):
        lines = [
            line(id, min_nu) for id in ids[:8] for line in (collection.ancestors, collection.descendants)
        ]
        whole = [
            collection.components(min_nu),
            collection.chains(5, min_nu),
            collection.tree(min_nu=min_nu).iloc[:, :3],
        ]
        whole += [collection.isolated(founders, min_nu) for founders in (False, True)]
        return [table.to_csv() for table in whole] + [
            dict(line[["id", "generation"]].to_numpy()) for line in lines
        ]

    assert answers(store(ids, best), 0.5) == answers(store(ids, [link for link in best if link[3] > 0.5]), 0)


def test_every_duplicate_answers_for_its_group(store):
    links = [("a", "sport", "mate", 1.0), ("b", "sport", "mate", 0.7), ("c", "a", "", 1.0)]
    collection = store(["pinot", "sport", "mate", "a", "b", "c"], links, {"pinot": "sport", "sport": "sport"})
    assert collection.group("pinot") == ["sport", "pinot"]
    assert collection.offspring("pinot")["child"].tolist() == ["a", "b"]
    assert collection.individuals()["expected_offspring"][0] == pytest.approx(1.7)
    for min_nu in (0, 0.5):
        assert collection.descendants("pinot", min_nu)["id"].tolist() == ["a", "b", "c"]
        assert collection.isolated(min_nu=min_nu).empty and len(collection.components(min_nu)) == 1
    assert collection.kinship("pinot", "c")["relationship"][0] == "grandparent and grandchild"
    sibs = collection.kinship("a", "b").iloc[0]
    assert (sibs["relationship"], sibs["kinship"], sibs["weakest_nu"]) == ("full sibs", 0.25, 0.7)
    assert collection.kinship("a", "b", min_nu=0.8)["kinship"][0] == 0


@pytest.mark.parametrize("dated", [0, 10, 60])
def test_favored_needs_offspring_and_does_not_follow_the_files_order(store, dated):
    parents = ["busy"] * 20 + [f"p{number % 10}" for number in range(25)]
    links = [(f"c{n}", *link) for n, id in enumerate(parents) for link in ((id, "", 0.6), ("rival", "", 0.4))]
    ids = ["rival", *dict.fromkeys(parents), *(f"c{number}" for number in range(45))]
    years = {id: year for year, id in enumerate(ids[:dated])}
    lines = []
    for order in (ids, ids[::-1]):
        dates = [years.get(id) for id in order]
        collection = store(order, links, year_min=dates, year_max=dates)
        ours, cyphers = collection.favored(window=5), collection.query("favored", {"window": 5})
        assert "busy" in set(ours["id"]) and "rival" not in set(ours["id"])
        assert dict(ours[["id", "line"]].to_numpy()) == pytest.approx(
            dict(cyphers[["id", "line"]].to_numpy())
        )
        assert ours.attrs["ordered"] == (dated == 60)
        lines.append(dict(ours[["id", "line"]].to_numpy()))
    assert lines[0] == pytest.approx(lines[1])


def test_search_finds_a_name_however_it_is_spelt(store):
    collection = store(["1", "2", "A-1", "A1"], [], name=["Müller-Thurgau Rot", "Müller-Thurgau", "", ""])
    for spelling in ("Muller Thurgau", "Mueller-Thurgau", "MÜLLER-THURGAU"):
        assert collection.search(spelling)["id"].tolist() == ["2", "1"]
    assert collection.search("A1")["id"].tolist() == ["A1", "A-1"]
    assert collection.query("search", {"text": "muller-thurgau"})["id"].tolist() == ["2", "1"]

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.genetics.ancestors.covariance import Covariance
from polygen_graph.population import Calls, Population
from tests.genetics.analysis.orchards import orchard
from tests.genetics.samples import best, with_insertions

SAMPLED = ("gwck", "chk", "gwcshk", "csk")  # of the families, by turns
FAMILIES = 24


def completed(plants, linkage, count=100):
    return with_insertions(plants, linkage, list(genetics.missing_links(plants, linkage, (), count)))


def virtual_families(plants, linkage):
    """By virtual plant: its children, and its parents."""
    tree = best(linkage)
    return {
        id: ({child for child in tree if id in tree[child]}, tree.get(id, set()))
        for id in plants.plants.query("virtual").index
    }


@cache
def remains():
    """Undated, so that only the genes tell a parent from a child."""
    everyone = orchard(FAMILIES, sampled="gwxcshk").population
    plants = everyone.only([id[0] in SAMPLED[int(id[1:]) % 4] for id in everyone.plants.index])
    plants = replace(plants, plants=plants.plants.assign(year_min=np.nan, year_max=np.nan))
    linkage = genetics.score(plants, Settings())
    return everyone, (plants, linkage), completed(plants, linkage)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [(0, [("c", "gw")]), (1, [("ch", "")]), (2, [("chs", "gw"), ("cs", "")]), (3, [("cs", "")] * 2)],
    ids=["one child and two parents", "two half sibs", "a family with its grandparents", "full sibs"],
)
def test_lost_parents_are_rebuilt_on_an_array(kind, expected):
    found, right = virtual_families(*remains()[2]).values(), 0
    for family in map(str, range(kind, FAMILIES, 4)):
        own = [each for each in found if any(id[1:] == family for id in each[0] | each[1])]
        assert {id[1:] for each in own for id in each[0] | each[1]} <= {family}
        right += (
            sorted(tuple("".join(sorted(id[0] for id in ids)) for ids in each) for each in own) == expected
        )
    assert right >= FAMILIES / 8


def test_the_genotype_takes_in_the_parents_and_is_as_sure_as_it_says():
    everyone, _, (plants, linkage) = remains()
    chances, right = [], []
    for id, (children, parents) in virtual_families(plants, linkage).items():
        if len(parents) == 2 and len(children) == 1:
            confidence = plants.plants.at[id, "inference"]["confidence"]
            true = everyone.genotypes.loc[f"x{min(children)[1:]}", list(confidence)]
            chances += confidence.values()
            right += (plants.genotypes.loc[id, list(confidence)] == true).tolist()
    assert np.mean(right) > 0.66 and np.mean(chances) == pytest.approx(np.mean(right), abs=0.04)


def test_a_second_search_adds_the_rest_and_a_new_scorer_has_the_same_links():
    _, before, whole = remains()
    plants, linkage = completed(*completed(*before, count=7))
    assert virtual_families(plants, linkage) == virtual_families(*whole)
    assert best(genetics.Scorer(plants, Settings(), linkage.fit).score_all()) == best(linkage)


def test_a_gene_pool_is_no_lost_parent():
    plants = orchard(18, pools=3, sampled="gwk").population
    linkage = genetics.score(plants, Settings())
    assert not any(best(linkage).values()) and linkage.estimates["error_rate"] < 0.05
    found = virtual_families(*completed(plants, linkage)).values()
    assert all(len({id[1:] for id in children | parents}) == 1 for children, parents in found)


def test_a_change_is_weighed_as_by_the_whole_likelihood():
    rng = np.random.default_rng(0)
    relatedness = np.corrcoef(rng.normal(size=(5, 40)))
    parents = np.array([(5, 6), (5, 7), (0, 1), (-1, -1), (-1, 6), (3, 7), (-1, -1), (-1, -1), (-1, -1)])

    def fit(parents):
        """ln of the determinant, and the misfit, of the plants' differences from the first."""
        shares = np.array([np.bincount(pair[pair >= 0], minlength=len(parents)) / 2 for pair in parents])
        flow = np.linalg.inv(np.eye(len(parents)) - shares)[:5]
        apart = np.eye(5)[1:] - np.eye(5)[0]
        expected = apart @ (flow * (1 - shares.sum(axis=1) / 2)) @ flow.T @ apart.T
        return np.linalg.slogdet(expected)[1], np.trace(
            np.linalg.solve(expected, apart @ relatedness @ apart.T)
        )

    changes = [{1: (5, 6)}, {6: (-1, 3), 7: (-1, 8)}, {0: (6, 8), 5: (0, 3), 8: (-1, 7)}]
    gains = Covariance(relatedness, lambda noise: 0.1, parents).log_gains(changes)
    size, misfit = fit(parents)
    for change, gain in zip(changes, gains, strict=True):
        changed = parents.copy()
        changed[list(change)] = list(change.values())
        new_size, new_misfit = fit(changed)
        assert gain == pytest.approx(-50 * (new_size - size + 4 * (new_misfit / misfit - 1)), abs=0.01)


def ssr_collection(crosses, lost):
    """Sixty founders `F0`…, and the children of these crosses, by id. 20 SSR, and no years."""
    rng = np.random.default_rng(1)
    copies = {f"F{n}": rng.integers(10, size=(2, 20)) for n in range(60)}
    for id, pair in crosses.items():
        copies[id] = np.array([copies[parent][rng.integers(2, size=20), range(20)] for parent in pair])
    cells = {
        id: [f"{100 + 2 * min(each)}/{100 + 2 * max(each)}" for each in own.T] for id, own in copies.items()
    }
    ids = [id for id in cells if id not in lost]
    calls = Calls.of(np.array([cells[id] for id in ids], object))
    plants = Population.build(ids, [f"M{n}" for n in range(20)], calls, ploidy=2)
    return virtual_families(*completed(plants, genetics.score(plants, Settings())))


def test_a_lost_child_is_not_made_the_parent_of_its_parents():
    brood = {f"C{n}": ("L", f"F{2 + n % 4}") for n in range(24)}
    assert list(ssr_collection({"L": ("F0", "F1")} | brood, ["L"]).values()) == [(set(brood), {"F0", "F1"})]


def test_full_sibs_get_both_lost_parents_from_ssrs():
    brood = {f"C{n}": ("F0", "F1") for n in range(12)}
    one, other = ssr_collection(brood, ["F0", "F1"]).values()
    assert one[0] | other[0] <= set(brood) and len(one[0] & other[0]) >= 9

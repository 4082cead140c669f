import pytest

pytest.importorskip("py2neo")

from polygen_graph.ogm import Individual, repository


def test_object_models_walk_the_graph(paper):
    plant = repository().match(Individual).where(collection=paper.name, id="38").first()
    assert (plant.ploidy, plant.year, plant.virtual) == (4, 5, False)
    assert {parent.id for parent in plant.parents} == {"14", "28"}
    crosses = {frozenset(parent.id for parent in cross.parents): cross.nu for cross in plant.crosses}
    assert crosses == pytest.approx({frozenset({"14", "28"}): 0.64, frozenset({"14", "29"}): 0.36})
    weights = {parent.id: plant.possible_parents.get(parent, "weight") for parent in plant.possible_parents}
    assert weights == pytest.approx({"14": 1, "28": 0.64, "29": 0.36})

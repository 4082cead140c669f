import pandas as pd
import pytest

from polygen_graph.collection.storing import store_contents
from polygen_graph.graph.contents import Contents, Header
from polygen_graph.linkage import Linkage, Settings
from polygen_graph.population import Population


@pytest.fixture
def store(collection):
    """Store links made by hand, as (child, parent1, parent2, nu) with each child's best first."""

    def store(ids, links, leaders=None, **columns):
        population = Population.build(ids, ["M"], ["1/2"] * len(ids), ploidy=2, **columns)
        with collection._access.writing(create=True):
            store_contents(collection._access, contents(collection.name, population, links, leaders or {}))
        return collection

    return store


def contents(name, population, rows, leaders):
    links = pd.DataFrame(rows, columns=["child", "parent1", "parent2", "nu"])
    links = links.assign(
        best=~links["child"].duplicated(), tied=False, direction_known=True, compared=1, mismatched=0
    )
    roles = links.reset_index().melt(["index", "child", "nu"], ["parent1", "parent2"], value_name="parent")
    roles = roles[roles["parent"] != ""].drop_duplicates(["index", "parent"])
    weights = roles.groupby(["parent", "child"])["nu"].sum().reset_index(name="weight")
    children = population.plants[["ploidy"]].assign(
        other_links=0,
        other_mass=0.0,
        ploidy_inferred=False,
        duplicate_of=[leaders.get(id, "") for id in population.plants.index],
    )
    linkage = Linkage(
        links, weights, children, Settings(), pd.DataFrame({"marker": population.markers}), {}, b""
    )
    header = Header(name=name, markers=population.markers, individuals=len(population), settings=Settings())
    return Contents(header, population, [], linkage)

"""py2neo object models of the graph, for archive scripts: `pip install polygen-graph[py2neo]`.

Read through them, and write only properties and relationships of your own. polygen would not know of a change
to its own.
"""

from __future__ import annotations

from .errors import PolygenError
from .graph.server import Address, LocalServer

try:
    from py2neo.ogm import Label, Model, Property, RelatedFrom, RelatedTo, Repository
except ImportError:
    raise PolygenError("polygen_graph.ogm needs the extra: pip install 'polygen-graph[py2neo]'") from None

__all__ = ["Cross", "Individual", "repository"]


class Individual(Model):
    """A plant. An id is unique only within its collection, so py2neo knows a node by its internal id."""

    collection = Property()
    id = Property()
    name = Property()
    ploidy = Property()
    year = Property()
    year_min = Property()
    year_max = Property()
    synonyms = Property()
    cells = Property()
    virtual = Label("Virtual")

    parents = RelatedFrom("Individual", "BEST_PARENT_OF")
    offspring = RelatedTo("Individual", "BEST_PARENT_OF")
    possible_parents = RelatedFrom("Individual", "PARENT_OF")
    possible_offspring = RelatedTo("Individual", "PARENT_OF")
    recorded_parents = RelatedFrom("Individual", "RECORDED_PARENT_OF")
    duplicate_of = RelatedTo("Individual", "DUPLICATE_OF")
    crosses = RelatedFrom("Cross", "PRODUCES")


class Cross(Model):
    """A candidate link: two parents, one or none, and the child."""

    collection = Property()
    nu = Property()
    best = Property()
    rank = Property()
    tied = Property()
    direction_known = Property()
    against_years = Property()
    breeding = Property()
    compared = Property()
    mismatched = Property()

    parents = RelatedFrom("Individual", "PARENT_IN")
    child = RelatedTo("Individual", "PRODUCES")


def repository() -> Repository:
    """A repository on the server that `NEO4J_URI` names, or else on the local one, started if need be."""
    address = Address.from_environment() or LocalServer().start()
    return Repository(address.uri, auth=(address.username, address.password), name=address.database)

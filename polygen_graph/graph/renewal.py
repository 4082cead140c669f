"""New nodes for all plants, where so many links or cells change that one commit could not hold it.

A relationship between two plants is visible once committed, and costs Neo4j much memory until then.
Between drafts it can be written at leisure, and the last commit has only labels to change.
"""

from __future__ import annotations

import pandas as pd

from ..linkage import Linkage
from ..population import Population
from .plants import differences, lists_cells
from .reading import Reader
from .transaction import EACH, Transaction

# A commit's cost is counted in changed labels or values, of about a kilobyte of heap each.
_AFFORDABLE = 500_000
_RELATIONSHIP, _CELL = 2.5, 0.1
_SAMPLE = 500

_OUR_PROPERTIES = """['collection', 'id', 'name', 'synonyms', 'ploidy', 'given_ploidy', 'ploidy_inferred',
    'year', 'year_min', 'year_max', 'cells', 'typed', 'virtual', 'other_links', 'other_mass', 'duplicate_of',
    'input_order', 'details', 'search_text', 'search_keys', 'links_digest']"""
_OUR_TYPES = "PARENT_IN|PRODUCES|PARENT_OF|BEST_PARENT_OF|RECORDED_PARENT_OF|DUPLICATE_OF|RELATED_TO"
_COPY_VALUES = f"""WITH i, row, [key IN keys(i) WHERE NOT key IN {_OUR_PROPERTIES}] AS theirs,
    [label IN labels(i) WHERE NOT label IN ['PolygenDraft', 'Virtual']] AS labels
    WHERE size(theirs + labels) > 0
    MATCH (new) WHERE elementId(new) = row[1]
    SET new:$(labels) FOREACH (key IN theirs | SET new[key] = i[key])"""
_THEIR_RELATIONSHIPS = f"""MATCH (i)-[r]-(other)
    WHERE NOT r:{_OUR_TYPES} OR coalesce(other.collection, '') <> $collection
    RETURN collect([elementId(r), elementId(startNode(r)), elementId(endNode(r))])"""
_COPY_RELATIONSHIP = """UNWIND $rows AS row MATCH ()-[r]->() WHERE elementId(r) = row[0]
    MATCH (a) WHERE elementId(a) = row[1] MATCH (b) WHERE elementId(b) = row[2]
    CREATE (a)-[copy:$(type(r))]->(b) SET copy = properties(r)"""


def too_many_cells_change(before: Population, after: Population) -> bool:
    listed = [len(each.marker_table) * lists_cells(each) for each in (before, after)]
    if _CELL * max(listed) * len(before) <= _AFFORDABLE:
        return False
    return not all(listed) or _CELL * max(listed) * differences(before, after)[1].sum() > _AFFORDABLE


def too_many_links_change(stored: Reader, linkage: Linkage) -> bool:
    """Judged from a sample of the children."""
    children = linkage.children.index
    step = 1 + len(children) // _SAMPLE
    ids = children[::step].tolist()
    if step == 1 and len(linkage.weights) < _AFFORDABLE / 10:
        return False
    new, links = linkage.of(ids), stored.links(ids)
    pair = ["child", "parent1", "parent2"]
    in_place = len(ids) + _cost(links, new.links, pair, "nu", 1)
    in_place += _cost(stored.weights(ids), new.weights, ["parent", "child"], "weight", _RELATIONSHIP)
    in_place += _cost(links[links["best"]], new.links[new.links["best"]], pair, "best", 2 * _RELATIONSHIP)
    return in_place > max(_AFFORDABLE / step, 2 * len(ids) + len(links) + len(new.links))


def carry_over(transaction: Transaction, successors: dict[str, str], dropped: set[str]) -> None:
    """Give the new nodes the properties, labels and relationships that curators attached to the old ones."""
    transaction.later(EACH + _COPY_VALUES, [list(pair) for pair in successors.items()])
    found = transaction.gathered(EACH + _THEIR_RELATIONSHIPS, [[node] for node in successors])
    ends = {each: [successors.get(node, node) for node in nodes] for each, *nodes in found}
    transaction.later(
        _COPY_RELATIONSHIP, [[each, *nodes] for each, nodes in ends.items() if not dropped & {*nodes}]
    )


def _cost(old: pd.DataFrame, new: pd.DataFrame, keys: list[str], value: str, whole: float) -> float:
    """A row that comes or goes costs `whole`, and one whose value changes 1."""
    before, after = (
        dict(zip(map(tuple, each[keys].to_numpy()), each[value], strict=True)) for each in (old, new)
    )
    changed = sum(before[key] != after[key] for key in before.keys() & after.keys())
    return whole * len(before.keys() ^ after.keys()) + changed

"""Every write to a collection. Each is one transaction, which changes only what differs."""

from __future__ import annotations

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import neo4j
import numpy as np
import pandas as pd

from ..errors import BusyError, InputError
from ..linkage import Decision, Linkage, Progress
from ..population import Population
from .connection import Connection
from .contents import CHILD_TYPES, LINK_TYPES, WEIGHT_TYPES, Contents, Header, frame_to_json, typed
from .plants import node_properties
from .reading import EVERY_PLANT, NAMED_PLANTS

_BATCH = 5000
_CELLS_PER_BATCH = 200_000

# Nodes are addressed by elementId: an index is slower, and its statistics are stale after an import.
_EACH = "UNWIND $rows AS row MATCH (i) WHERE elementId(i) = row[0] "
_FROM_PARENT = _EACH + "MATCH (p) WHERE elementId(p) = row[1] "
_CREATE_PLANTS = """UNWIND $rows AS row CREATE (i:Individual) SET i = row RETURN collect(elementId(i))"""
_UPDATE_PLANTS = """SET i += row[1], i.links_digest = null,
    i.ploidy = coalesce(row[1].given_ploidy, CASE WHEN i.ploidy_inferred THEN i.ploidy END),
    i.ploidy_inferred = CASE WHEN row[1].given_ploidy IS NULL THEN i.ploidy_inferred END
    REMOVE i:Virtual
    WITH i MATCH (i)<-[r:RECORDED_PARENT_OF]-() DELETE r"""
_DELETE_CROSSES = "MATCH (i)<-[:PRODUCES]-(c:Cross) DETACH DELETE c"
_DELETE_PARENTS = "MATCH (i)<-[r:PARENT_OF|BEST_PARENT_OF]-() DELETE r"
_DELETE_DUPLICATE = "MATCH (i)-[r:DUPLICATE_OF]->() DELETE r"
_DELETE_SCORING = "MATCH (s:PolygenScoring {collection: $collection}) DETACH DELETE s"
_SET_CHILDREN = """SET i.other_links = row[1], i.other_mass = row[2],
    i.ploidy = coalesce(row[3], i.given_ploidy), i.ploidy_inferred = row[4],
    i.duplicate_of = row[5], i.links_digest = row[6]"""
_CROSS = ", ".join(f"{name}: row[{at}]" for at, name in enumerate([*LINK_TYPES, "rank"], 2))
_CREATE_CROSSES = f"""CREATE (c:Cross {{collection: $collection, {_CROSS}}})-[:PRODUCES]->(i)
    WITH c, row UNWIND row[1] AS parent MATCH (p) WHERE elementId(p) = parent CREATE (p)-[:PARENT_IN]->(c)"""
_LOCK_HEADER = """MERGE (c:PolygenCollection {name: $collection}) SET c.locked = true REMOVE c.locked
    RETURN coalesce(c.revision, '')"""


@contextmanager
def transaction(connection: Connection, header: Header, progress: Progress) -> Iterator[Transaction]:
    """Change the collection that has this header. After the block, `.header` is the committed one."""
    with connection.session() as session, session.begin_transaction(timeout=0) as opened:
        change = Transaction(opened, header, progress)
        if not header.revision:
            change.claim_name()
        yield change
        change.commit()


class Transaction:
    def __init__(self, opened: neo4j.Transaction, header: Header, progress: Progress) -> None:
        self.header = header
        self._opened, self._progress = opened, progress
        self._nodes: dict[str, str] = {}
        self._digests: dict[str, int | None] = {}
        self._new: set[str] = set()
        self._deleted = False

    def note(self, **fields: Any) -> None:
        self.header = replace(self.header, **fields)

    def claim_name(self) -> None:
        if self._run("MATCH (i:Individual {collection: $collection}) RETURN 1 LIMIT 1"):
            raise InputError(
                f"The database already holds :Individual nodes of a collection {self.header.name!r} that "
                "polygen did not write. Choose another name with --collection."
            )

    def put_plants(self, stored: Population, population: Population) -> None:
        """Make the plants those of `population`. Whoever drops a plant must put all links afterwards."""
        before = {row["id"]: row for row in node_properties(stored)}
        rows = node_properties(population)
        changed = [row for row in rows if before.get(row["id"], row) != row]
        dropped = list(before.keys() - set(population.plants.index))
        self._look_up([*dropped, *(row["id"] for row in changed)])
        for statement in (_DELETE_CROSSES, "DETACH DELETE i"):
            self._batches(_EACH + statement, [[self._nodes[id]] for id in dropped])
        self._batches(
            _EACH + _UPDATE_PLANTS, [[self._nodes[row["id"]], row] for row in changed], "Storing plants"
        )
        self._digests |= {row["id"]: None for row in changed}
        new = [row for row in rows if row["id"] not in before]
        self.note(markers=population.markers, individuals=len(rows), virtual=_virtual_ids(rows))
        self._create_plants(new)
        self._label_and_relate(changed + new)

    def add_plants(self, population: Population) -> None:
        rows = node_properties(population, self.header.individuals)
        self._create_plants(rows)
        self._label_and_relate(rows)
        self.note(
            individuals=self.header.individuals + len(rows), virtual=self.header.virtual + _virtual_ids(rows)
        )

    def put_links(self, linkage: Linkage) -> None:
        """Replace the links of the linkage's children, where they differ from those stored."""
        self._look_up(linkage.children.index.tolist())
        links = typed(linkage.links, LINK_TYPES)
        links["rank"] = links.groupby("child", sort=False).cumcount() + 1
        weights, children = typed(linkage.weights, WEIGHT_TYPES), typed(linkage.children, CHILD_TYPES)
        children["digest"] = _digests(children, links, weights)
        differs = [self._digests[id] != digest for id, digest in _values(children[["digest"]], True)]
        children = children[np.array(differs, bool)]  # an empty list would choose columns
        links, weights = (frame[frame["child"].isin(children.index)] for frame in (links, weights))
        self._look_up([*links["parent1"], *links["parent2"], *weights["parent"], *children["duplicate_of"]])
        self._clear_links([id for id in children.index if id not in self._new])
        self._set_children(children)
        self._create_links(links, weights)

    def put_scoring(self, linkage: Linkage) -> None:
        """Store what the linkage says of the collection as a whole."""
        statement = (
            "MERGE (s:PolygenScoring {collection: $collection}) SET s.fit = $fit, s.markers = $markers"
        )
        self._run(statement, fit=linkage.fit, markers=frame_to_json(linkage.markers))
        self.note(settings=linkage.settings, estimates=linkage.estimates)

    def put_decisions(self, decisions: Sequence[Decision]) -> None:
        self._run("MATCH (d:PolygenDecision {collection: $collection}) DETACH DELETE d")
        rows = [asdict(decision) | {"position": position} for position, decision in enumerate(decisions)]
        self._batches(
            "UNWIND $rows AS row CREATE (d:PolygenDecision {collection: $collection}) SET d += row", rows
        )

    def put_contents(self, stored: Population, contents: Contents) -> None:
        """Make the collection what a backup holds. Plants that stay keep their nodes."""
        self.put_plants(stored, contents.population)
        self._look_up(stored.plants.index.intersection(contents.population.plants.index).tolist())
        kept = [id for id in contents.population.plants.index if id not in self._new]
        self._clear_links(kept)
        self._batches(_EACH + _SET_CHILDREN, [[self._nodes[id]] for id in kept])  # all to null
        self._digests = dict.fromkeys(self._digests)
        self._run(_DELETE_SCORING)
        if contents.linkage is not None:
            self.put_links(contents.linkage)
            self.put_scoring(contents.linkage)
        self.put_decisions(contents.decisions)
        self.header = replace(contents.header, revision=self.header.revision)

    def delete(self) -> None:
        self._run(EVERY_PLANT + _DELETE_CROSSES)
        self._run(EVERY_PLANT + "DETACH DELETE i")
        self._run(_DELETE_SCORING)
        self.put_decisions([])
        self._deleted = True

    def commit(self) -> None:
        """The collection's node is locked last, because readers wait for that lock."""
        self._progress("Committing", 0, 0)
        if self._run(_LOCK_HEADER)[0][0] != self.header.revision:
            raise BusyError(
                f"Another command changed the collection {self.header.name} meanwhile. Try again."
            )
        properties = replace(self.header, revision="" if self._deleted else uuid.uuid4().hex).properties()
        ending = "DETACH DELETE c" if self._deleted else "SET c += $properties"
        self._run("MATCH (c:PolygenCollection {name: $collection}) " + ending, properties=properties)
        self._opened.commit()
        self.header = Header.of(properties)

    def _create_plants(self, rows: list[dict[str, Any]]) -> None:
        shared = {"collection": self.header.name}
        nodes = [
            {k: v for k, v in (row | shared | {"ploidy": row["given_ploidy"]}).items() if v is not None}
            for row in rows
        ]
        made = self._batches(_CREATE_PLANTS, nodes, "Storing plants")
        ids = [row["id"] for row in rows]
        self._nodes.update(zip(ids, (node for (batch,) in made for node in batch), strict=True))
        self._digests.update(dict.fromkeys(ids))
        self._new.update(ids)

    def _label_and_relate(self, rows: list[dict[str, Any]]) -> None:
        self._batches(_EACH + "SET i:Virtual", [[self._nodes[id]] for id in _virtual_ids(rows)])
        recorded = [
            (row["id"], parent, source)
            for row in rows
            if row["details"]
            for *parents, source, _ in json.loads(row["details"]).get("records", ())
            for parent in dict.fromkeys(filter(None, parents))
        ]
        self._look_up([parent for _, parent, _ in recorded])
        self._batches(
            _FROM_PARENT + "CREATE (p)-[:RECORDED_PARENT_OF {source: row[2]}]->(i)",
            [[self._nodes[child], self._nodes[parent], source] for child, parent, source in recorded],
        )

    def _clear_links(self, ids: list[str]) -> None:
        rows = [[self._nodes[id]] for id in ids]
        for statement in (_DELETE_CROSSES, _DELETE_PARENTS, _DELETE_DUPLICATE):
            self._batches(_EACH + statement, rows, "Removing old links")

    def _set_children(self, children: pd.DataFrame) -> None:
        node, rows = self._nodes, _values(children, True)
        self._batches(
            _EACH + _SET_CHILDREN,
            [
                [node[id], count, mass, ploidy or None, inferred or None, duplicate_of or None, digest]
                for id, count, mass, ploidy, inferred, duplicate_of, digest in rows
            ],
        )
        duplicates = [[node[id], node[of]] for id, *_, of, _ in rows if of not in ("", id)]
        self._batches(_FROM_PARENT + "CREATE (i)-[:DUPLICATE_OF]->(p)", duplicates)

    def _create_links(self, links: pd.DataFrame, weights: pd.DataFrame) -> None:
        node, crosses, best = self._nodes, [], []
        for child, first, second, nu, is_best, *figures in _values(links):
            parents = [node[id] for id in dict.fromkeys((first, second)) if id]
            crosses.append(
                [node[child], parents, child, first or None, second or None, nu, is_best, *figures]
            )
            if is_best:
                best += [[node[child], parent] for parent in parents]
        self._batches(_EACH + _CREATE_CROSSES, crosses, "Storing links")
        self._batches(_FROM_PARENT + "CREATE (p)-[:BEST_PARENT_OF]->(i)", best)
        self._batches(
            _FROM_PARENT + "CREATE (p)-[:PARENT_OF {weight: row[2]}]->(i)",
            [[node[child], node[parent], weight] for parent, child, weight in _values(weights)],
            "Storing weights",
        )

    def _look_up(self, ids: Sequence[str]) -> None:
        unknown = list(set(ids) - self._nodes.keys() - {""})
        if unknown:
            (found,) = self._run(
                NAMED_PLANTS + "RETURN collect([id, elementId(i), i.links_digest])", ids=unknown
            )[0]
            for id, node, digest in found:
                self._nodes[id], self._digests[id] = node, digest

    def _batches(self, statement: str, rows: list[Any], step: str = "") -> list[Any]:
        wide = step == "Storing plants"
        size = min(_BATCH, _CELLS_PER_BATCH // (len(self.header.markers) + 1) + 1) if wide else _BATCH
        records = []
        for start in range(0, len(rows), size):
            if step:
                self._progress(step, start, len(rows))
            records += self._run(statement, rows=rows[start : start + size])
        return records

    def _run(self, statement: str, **parameters: Any) -> list[Any]:
        return list(self._opened.run(statement, parameters, collection=self.header.name))


def _virtual_ids(rows: list[dict[str, Any]]) -> list[str]:
    return [row["id"] for row in rows if row["virtual"]]


def _values(frame: pd.DataFrame, index: bool = False) -> list[tuple[Any, ...]]:
    columns = [frame.index, *(frame[name] for name in frame)]
    return list(zip(*(column.tolist() for column in columns[0 if index else 1 :]), strict=True))


def _digests(children: pd.DataFrame, *tables: pd.DataFrame) -> np.ndarray:
    """A hash, for each child, of all that is stored about its parents."""
    total = pd.util.hash_pandas_object(children).to_numpy(copy=True)
    for table in tables:
        hashes = pd.util.hash_pandas_object(table, index=False).to_numpy()
        np.add.at(total, children.index.get_indexer(table["child"]), hashes)
    return total.view(np.int64)

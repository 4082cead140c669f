"""Every write to a collection. Each changes only what differs, and takes effect whole or not at all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..linkage import Linkage, Progress
from ..population import Population
from . import renewal
from .batches import Batch
from .blocks import Block, blocks_of
from .connection import Connection
from .contents import CHILD_TYPES, LINK_TYPES, WEIGHT_TYPES, Header, frame_to_json, marker_columns, typed
from .journal import Entry, standing_decisions
from .plants import differences, joined_cells, lists_cells, node_properties, records_by_child, to_json
from .reading import EVERY_PLANT, NAMED_PLANTS
from .transaction import BYTES_PER_RECORD, EACH, Transaction, transaction

_DRAFT = """UNWIND $rows AS row CREATE (i:PolygenDraft {collection: $collection}) SET i += row
    RETURN collect(elementId(i))"""
_DRAFT_PLANTS = """UNWIND $rows AS row CREATE (i:PolygenDraft {collection: $collection})
    SET i += row[0], i.ploidy = row[0].given_ploidy, i.cells = split(row[1], '\\t')
    RETURN collect(elementId(i))"""
_UPDATE_PLANTS = """SET i += row[1], i.links_digest = null,
    i.ploidy = coalesce(row[1].given_ploidy, CASE WHEN i.ploidy_inferred THEN i.ploidy END),
    i.ploidy_inferred = CASE WHEN row[1].given_ploidy IS NULL THEN i.ploidy_inferred END
    REMOVE i:Virtual"""
_SET_CHILDREN = """SET i.other_links = row[1], i.other_mass = row[2],
    i.ploidy = coalesce(row[3], i.given_ploidy), i.ploidy_inferred = row[4],
    i.duplicate_of = row[5], i.links_digest = row[6]"""
_CROSS = [*LINK_TYPES, "rank"]
_STORED_CROSSES = f"""MATCH (i)<-[:PRODUCES]-(c:Cross)
    RETURN collect([elementId(c), {", ".join(f"c.{name}" for name in _CROSS)}])"""
_DRAFT_CROSSES = f"""CREATE (c:PolygenDraft {{collection: $collection,
    {", ".join(f"{name}: row[{at}]" for at, name in enumerate(_CROSS, 2))}}})-[:PRODUCES]->(i)
    WITH c, row CALL (c, row) {{
        UNWIND row[1] AS parent MATCH (p) WHERE elementId(p) = parent CREATE (p)-[:PARENT_IN]->(c)
    }}
    RETURN collect(elementId(c))"""
_EACH_RELATIONSHIP = "UNWIND $rows AS row MATCH ()-[r]->() WHERE elementId(r) = row[0] "
# By type: the pattern from the plant `i` that it describes to another, `p`; and its one property, if any.
_RELATIONSHIPS = {
    "BEST_PARENT_OF": ("(i)<-[r:BEST_PARENT_OF]-(p)", None),
    "PARENT_OF": ("(i)<-[r:PARENT_OF]-(p)", "weight"),
    "RECORDED_PARENT_OF": ("(i)<-[r:RECORDED_PARENT_OF]-(p)", "source"),
    "DUPLICATE_OF": ("(i)-[r:DUPLICATE_OF]->(p)", None),
    "RELATED_TO": ("(i)-[r:RELATED_TO]->(p)", "*"),  # its value is a map of all its properties
}
_BLOCK_RECORDS = 2_000_000 / BYTES_PER_RECORD


@contextmanager
def change(connection: Connection, header: Header, progress: Progress) -> Iterator[Change]:
    """Change the collection that has this header. After the block, `.header` is the committed one."""
    with transaction(connection, header.name, progress) as opened:
        made = Change(opened, header)
        if not header.revision:
            made.claim_name()
        yield made
        made.header = opened.commit(made.header, made.deleted)


class Change:
    def __init__(self, opened: Transaction, header: Header) -> None:
        self.header, self.deleted = header, False
        self._transaction = opened
        self._nodes: dict[str, str] = {}
        self._digests: dict[str, int | None] = {}
        self._new: set[str] = set()

    def note(self, **fields: Any) -> None:
        self.header = replace(self.header, **fields)

    def claim_name(self) -> None:
        if self._transaction.collected("RETURN EXISTS { (:Individual {collection: $collection}) }"):
            raise InputError(
                f"The database already holds :Individual nodes of a collection {self.header.name!r} that "
                "polygen did not write. Choose another name with --collection."
            )

    def put_imported(self, stored: Population | None, imported: Population) -> None:
        """The plants as they were imported, and the table of markers."""
        if stored is None or not stored.marker_table.equals(imported.marker_table):
            columns = marker_columns(imported.marker_table) | {
                "input_order": range(len(imported.marker_table))
            }
            self._retire_all("PolygenMarker")
            rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
            self._transaction.draft("PolygenMarker", _DRAFT, rows, 2, "Storing markers")
        statement = (
            "MATCH (b:PolygenBlock {collection: $collection}) RETURN collect([b.digest, elementId(b)])"
        )
        unused = dict(self._transaction.collected(statement))
        self._add_blocks(block for block in blocks_of(imported) if not unused.pop(block.digest, None))
        self._transaction.retire("PolygenBlock", unused.values())

    def put_plants(self, stored: Population, population: Population) -> None:
        """Make the nodes those of `population`. Whoever drops a plant must put the links that named it."""
        ids, listed = population.plants.index, lists_cells(population)
        places = stored.plants.index.get_indexer(ids)
        facts, cells = differences(stored, population)
        kept, relisted = places >= 0, listed != self.header.cells_listed
        changed = np.flatnonzero(facts | cells).tolist()
        moved = np.flatnonzero(kept & (places != np.arange(len(ids)))).tolist()
        retyped = np.flatnonzero(kept if relisted else cells & listed).tolist()
        dropped = stored.plants.index.difference(ids)
        self._look_up([*ids[changed + moved + retyped], *dropped])
        self.note(markers=population.markers, individuals=len(ids), cells_listed=listed)
        self.note(virtual=ids[population.plants["virtual"].to_numpy(bool)].tolist())

        later, node = self._transaction.later, self._nodes
        self._drop_nodes(node[id] for id in dropped)
        updates = [[node[row["id"]], row] for row in node_properties(population, changed)]
        later(EACH + _UPDATE_PLANTS, updates, 2, "Storing plants")
        later(EACH + "SET i.input_order = row[1]", [[node[ids[row]], row] for row in moved])
        profiles = ([node[ids[row]], joined_cells(population, row) if listed else None] for row in retyped)
        later(
            EACH + "SET i.cells = split(row[1], '\\t')", profiles, self._records_per_plant, "Storing plants"
        )
        self._digests |= dict.fromkeys(ids[changed])
        new = np.flatnonzero(~kept).tolist()
        self._add_plants(population, new)
        self._label_and_relate(population, changed + new)

    def renew_plants(self, stored: Population, population: Population) -> None:
        """The same with new nodes for all. Every link must be put afterwards."""
        ids = stored.plants.index.tolist()
        self._look_up(ids)
        old = {id: self._nodes[id] for id in ids}
        self.put_plants(Population.build([]), population)
        successors = {node: self._nodes[id] for id, node in old.items() if id in self._new}
        renewal.carry_over(self._transaction, successors, set(old.values()) - successors.keys())
        self._drop_nodes(old.values())

    def add_virtual(self, virtual: Population, imported: int) -> None:
        """Append plants to the nodes, and to the `imported` ones."""
        rows = list(range(len(virtual)))
        self._add_blocks(blocks_of(virtual, imported))
        self._add_plants(virtual, rows, self.header.individuals)
        self._label_and_relate(virtual, rows)
        ids = virtual.plants.index.tolist()
        self.note(individuals=self.header.individuals + len(ids), virtual=self.header.virtual + ids)

    def put_search_keys(self, population: Population) -> None:
        self._look_up(population.plants.index)
        rows = node_properties(population, range(len(population)))
        keys = [[self._nodes[row["id"]], row["search_keys"]] for row in rows]
        self._transaction.later(EACH + "SET i.search_keys = row[1]", keys)

    def put_links(self, linkage: Linkage) -> None:
        """Make the links of the linkage's children those that it holds."""
        self._look_up(linkage.children.index)
        links = typed(linkage.links, LINK_TYPES)
        links["rank"] = links.groupby("child", sort=False).cumcount() + 1
        weights, children = typed(linkage.weights, WEIGHT_TYPES), typed(linkage.children, CHILD_TYPES)
        children["digest"] = _digests(children, links, weights)
        differs = [self._digests[id] != digest for id, digest in _values(children[["digest"]], True)]
        children = children[np.array(differs, bool)]  # an empty list would choose columns
        links, weights = (frame[frame["child"].isin(children.index)] for frame in (links, weights))
        self._look_up([*links["parent1"], *links["parent2"], *weights["parent"], *children["duplicate_of"]])

        ids, rows = children.index.tolist(), _values(children, True)
        self._write(
            EACH + _SET_CHILDREN,
            [
                (id, id, [self._nodes[id], count, mass, ploidy or None, inferred or None, of or None, digest])
                for id, count, mass, ploidy, inferred, of, digest in rows
            ],
        )
        self._put_crosses(ids, links)
        pairs = _values(links.loc[links["best"], ["child", "parent1", "parent2"]])
        self._relate("BEST_PARENT_OF", ids, [(id, p, None) for id, *pair in pairs for p in _named(pair)])
        self._relate("PARENT_OF", ids, _values(weights[["child", "parent", "weight"]]), "Storing weights")
        self._relate("DUPLICATE_OF", ids, [(id, of, None) for id, *_, of, _ in rows if of not in ("", id)])

    def put_relatives(self, pairs: pd.DataFrame) -> None:
        """Make these the related pairs: `id1`, `id2`, and their properties."""
        statement = EVERY_PLANT + "AND (i)-[:RELATED_TO]->(:Individual) RETURN collect(i.id)"
        ids = list({*self._transaction.collected(statement), *pairs["id1"]})
        self._look_up([*ids, *pairs["id2"]])
        wanted = zip(pairs["id1"], pairs["id2"], pairs.iloc[:, 2:].to_dict("records"), strict=True)
        self._relate("RELATED_TO", ids, wanted, "Storing relatives")

    def clear_links(self, ids: Sequence[str]) -> None:
        """Make these plants as if never scored."""
        self._look_up(ids)
        ids = [id for id in ids if id not in self._new]
        self._transaction.later(EACH + _SET_CHILDREN, [[self._nodes[id]] for id in ids])  # all to null
        self._put_crosses(ids, pd.DataFrame(columns=_CROSS))
        for kind in ("BEST_PARENT_OF", "PARENT_OF", "DUPLICATE_OF"):
            self._relate(kind, ids, [])

    def put_scoring(self, linkage: Linkage | None) -> None:
        """Store what the linkage says of the collection as a whole."""
        self._retire_all("PolygenScoring")
        if linkage is not None:
            markers = frame_to_json(linkage.markers)
            changes = None if linkage.changes is None else frame_to_json(linkage.changes)
            size = len(linkage.fit) + len(markers) + len(changes or "")
            row = {"fit": linkage.fit, "markers": markers, "changes": changes, "bytes": size}
            self._transaction.draft("PolygenScoring", _DRAFT, [row], 1 + size / BYTES_PER_RECORD)
            self.note(settings=linkage.settings, estimates=linkage.estimates)

    def put_journal(self, stored: Sequence[Entry], journal: Sequence[Entry]) -> None:
        """The entries, and for curators' queries the decisions that stand."""
        for label, numbered, properties in (
            ("PolygenEntry", lambda entries: dict(enumerate(entries)), vars),
            ("PolygenDecision", standing_decisions, lambda e: asdict(e.decision()) | {"active": e.active}),
        ):
            before, after = numbered(stored), numbered(journal)
            differing = [at for at in sorted(before.keys() | after.keys()) if before.get(at) != after.get(at)]
            statement = f"MATCH (e:{label} {{collection: $collection}}) WHERE e.position IN $rows "
            self._transaction.later(statement + "DETACH DELETE e", differing)
            self._transaction.later(
                f"UNWIND $rows AS row CREATE (e:{label} {{collection: $collection}}) SET e += row",
                [properties(after[at]) | {"position": at} for at in differing if at in after],
            )

    def put_batches(self, batches: Sequence[Batch], saved: Mapping[str, Population]) -> None:
        """`saved` has the plants of those that may not be stored yet. A key always means the same plants."""
        self._retire_all("PolygenBatch")
        rows = [batch.properties() | {"position": at} for at, batch in enumerate(batches)]
        self._transaction.draft("PolygenBatch", _DRAFT, rows, 2)
        stored = self._transaction.collected(
            "MATCH (b:PolygenBatchBlock {collection: $collection}) RETURN collect([b.saved, elementId(b)])"
        )
        wanted = {batch.saved for batch in batches} - {""}
        self._transaction.retire("PolygenBatchBlock", [node for key, node in stored if key not in wanted])
        for key in wanted - {key for key, _ in stored}:
            markers = to_json(marker_columns(saved[key].marker_table))
            first = {
                "first": -1,
                "facts": markers,
                "bytes": len(markers),
            }  # ahead of the plants: their markers
            blocks = chain([first], map(Block.properties, blocks_of(saved[key])))
            nodes = (block | {"saved": key} for block in blocks)
            self._transaction.draft("PolygenBatchBlock", _DRAFT, nodes, _BLOCK_RECORDS, "Keeping the batch")

    def delete(self) -> None:
        self._drop_nodes(self._transaction.collected(EVERY_PLANT + "RETURN collect(elementId(i))"))
        for label in ("PolygenBlock", "PolygenMarker", "PolygenScoring", "PolygenEntry", "PolygenDecision"):
            self._retire_all(label)
        self.put_batches([], {})
        self.deleted = True

    @property
    def _records_per_plant(self) -> float:
        return 3 + self.header.cells_listed * len(self.header.markers) * 10 / BYTES_PER_RECORD

    def _add_blocks(self, blocks: Iterable[Block]) -> None:
        rows = (block.properties() for block in blocks)
        self._transaction.draft("PolygenBlock", _DRAFT, rows, _BLOCK_RECORDS, "Storing profiles")

    def _add_plants(self, population: Population, rows: list[int], first: int = 0) -> None:
        cells = (joined_cells(population, row) if self.header.cells_listed else None for row in rows)
        plants = zip(node_properties(population, rows, first), cells, strict=True)
        made = self._transaction.draft(
            "Individual", _DRAFT_PLANTS, plants, self._records_per_plant, "Storing plants"
        )
        ids = population.plants.index[rows].tolist()
        self._nodes.update(zip(ids, made, strict=True))
        self._digests.update(dict.fromkeys(ids))
        self._new.update(ids)

    def _drop_nodes(self, nodes: Iterable[str]) -> None:
        rows = [[node] for node in nodes]
        crosses = EACH + "MATCH (i)<-[:PRODUCES]-(c:Cross) RETURN collect(elementId(c))"
        self._transaction.retire("Cross", self._transaction.gathered(crosses, rows))
        self._transaction.retire("Individual", [node for (node,) in rows])
        self._transaction.later(
            EACH + "REMOVE i:Virtual WITH i MATCH (i)-[r]-(:!PolygenDraft) DELETE r", rows
        )

    def _label_and_relate(self, population: Population, rows: list[int]) -> None:
        plants, records = population.plants.iloc[rows], records_by_child(population)
        virtual = plants.index[plants["virtual"].to_numpy(bool)]
        self._transaction.later(EACH + "SET i:Virtual", [[self._nodes[id]] for id in virtual])
        recorded = [
            (id, parent, source)
            for id in plants.index
            for *parents, source, _, _ in records.get(id, ())
            for parent in _named(parents)
        ]
        self._look_up([parent for _, parent, _ in recorded])
        self._relate("RECORDED_PARENT_OF", plants.index.tolist(), recorded)

    def _put_crosses(self, children: list[str], links: pd.DataFrame) -> None:
        """A cross that stays keeps its node: new values cost Neo4j a tenth of new relationships."""
        stored = defaultdict(list)
        for node, *values in self._transaction.gathered(EACH + _STORED_CROSSES, self._stored_nodes(children)):
            stored[tuple(values[:3])].append((node, values))
        new, updates = [], []
        for row in _values(links):
            child, first, second = row[:3]
            values = [None if value == "" else value for value in row]
            if alike := stored.get(tuple(values[:3])):
                node, old = alike.pop()
                if differing := {n: v for n, v, was in zip(_CROSS, values, old, strict=True) if v != was}:
                    updates.append([node, differing])
            else:
                new.append([self._nodes[child], [self._nodes[id] for id in _named([first, second])], *values])
        self._transaction.draft("Cross", EACH + _DRAFT_CROSSES, new, 4, "Storing links")
        self._transaction.later(EACH + "SET i += row[1]", updates, step="Storing links")
        self._transaction.retire("Cross", [node for left in stored.values() for node, _ in left])

    def _relate(self, kind: str, ids: list[str], wanted: Iterable[tuple[Any, ...]], step: str = "") -> None:
        """Make these plants' relationships of one type the `wanted` ones: (plant, other plant, value)."""
        pattern, name = _RELATIONSHIPS[kind]
        value = {None: "null", "*": "properties(r)"}.get(name, f"r.{name}")
        statement = EACH + f"MATCH {pattern} WHERE p:Individual "
        statement += f"RETURN collect([row[0], elementId(p), elementId(r), {value}])"
        stored = defaultdict(list)
        for plant, other, relationship, old in self._transaction.gathered(statement, self._stored_nodes(ids)):
            stored[plant, other].append((relationship, old))
        new, updates = [], []
        for id, other, wanted_value in wanted:
            pair = (self._nodes[id], self._nodes[other])
            if not (alike := stored.get(pair)):
                new.append((id, other, [*pair, wanted_value]))
            elif (found := alike.pop())[1] != wanted_value:
                updates.append([found[0], wanted_value])
        setting = {None: "", "*": " SET r = row[-1]"}.get(name, f" SET {value} = row[-1]")
        self._write(EACH + f"MATCH (p) WHERE elementId(p) = row[1] CREATE {pattern}{setting}", new, step)
        self._transaction.later(_EACH_RELATIONSHIP + setting, updates, step=step)
        gone = [[relationship] for left in stored.values() for relationship, _ in left]
        self._transaction.later(_EACH_RELATIONSHIP + "DELETE r", gone, step=step)

    def _write(self, statement: str, rows: list[tuple[str, str, list[Any]]], step: str = "") -> None:
        """Each row comes after the two plants that it touches. Nobody sees it yet if both are drafts."""
        unseen: list[list[Any]] = []
        seen: list[list[Any]] = []
        for one, other, row in rows:
            (unseen if one in self._new and other in self._new else seen).append(row)
        self._transaction.prepare(statement, unseen, step=step)
        self._transaction.later(statement, seen, step=step)

    def _stored_nodes(self, ids: Iterable[str]) -> list[list[str]]:
        return [[self._nodes[id]] for id in ids if id not in self._new]

    def _retire_all(self, label: str) -> None:
        statement = f"MATCH (n:{label} {{collection: $collection}}) RETURN collect(elementId(n))"
        self._transaction.retire(label, self._transaction.collected(statement))

    def _look_up(self, ids: Iterable[str]) -> None:
        if unknown := list(set(ids) - self._nodes.keys() - {""}):
            statement = NAMED_PLANTS + "RETURN collect([id, elementId(i), i.links_digest])"
            for id, node, digest in self._transaction.collected(statement, ids=unknown):
                self._nodes[id], self._digests[id] = node, digest


def _named(parents: Iterable[str]) -> list[str]:
    return [id for id in dict.fromkeys(parents) if id]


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

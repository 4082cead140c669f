"""Reading one collection from the graph."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import neo4j
import pandas as pd

from ..errors import BusyError, PolygenError
from ..linkage import Linkage
from ..population import MARKER_COLUMNS, Population
from .batches import Batch
from .blocks import Block, population_of
from .connection import Connection, error_code, is_read_only
from .contents import CHILD_TYPES, LINK_TYPES, WEIGHT_TYPES, Header, frame_from_json, marker_table_of, typed
from .journal import Entry
from .queries import stored_queries

Ids = Sequence[str] | None
"""Some plants, or with None all of them."""

# `input_order` is in the index, and tells our plants from other people's :Individual nodes.
EVERY_PLANT = "MATCH (i:Individual {collection: $collection}) WHERE i.input_order >= 0 "
NAMED_PLANTS = (
    "UNWIND $ids AS id MATCH (i:Individual {collection: $collection, id: id}) "
    "USING INDEX SEEK i:Individual(collection, id) WHERE i.input_order >= 0 "
)
_COLLECTION = "MATCH (c:PolygenCollection {name: $collection}) "
_LOCKED_REVISION = _COLLECTION + "SET c.locked = true REMOVE c.locked RETURN c.revision"
_FACTS = {
    "id": "i.id",
    "name": "i.name",
    "ploidy": "coalesce(i.ploidy, 0)",
    "ploidy_inferred": "coalesce(i.ploidy_inferred, false)",
    "year_min": "i.year_min",
    "year_max": "i.year_max",
    "virtual": "i.virtual",
    "typed": "i.typed",
    "duplicate_of": "coalesce(i.duplicate_of, '')",
    "other_links": "i.other_links",
    "other_mass": "i.other_mass",
}
_FACT_TYPES = dict(
    zip(_FACTS, [str, str, int, bool, float, float, bool, int, str, float, float], strict=True)
)
_WHERE_ABSENT = {str: "''", bool: "false"}
_LINK_VALUES = ", ".join(
    f"coalesce(c.{column}, {_WHERE_ABSENT.get(kind, 0)})" for column, kind in LINK_TYPES.items()
)


def headers(connection: Connection) -> list[Header]:
    rows = connection.rows("MATCH (c:PolygenCollection) RETURN properties(c) ORDER BY c.name")
    return [Header.of(properties) for (properties,) in rows]


class Reader:
    def __init__(self, connection: Connection, collection: str) -> None:
        self._connection, self._collection = connection, collection

    def revision(self) -> str:
        """Empty if there is no such collection.

        Others can see a large commit half applied. A writer locks the collection's node just before it
        commits, so asking for that lock waits the commit out: equal revisions around a read prove it whole.
        """
        try:
            rows = self._rows(_LOCKED_REVISION)
        except PolygenError as error:
            if error_code(error).endswith(("DeadlockDetected", "EntityNotFound")):  # it is being deleted
                return self.revision()
            if not is_read_only(error):  # such a server or login cannot lock
                raise
            rows = self._rows(_COLLECTION + "RETURN c.revision")
        return (rows[0][0] or "") if rows else ""

    @contextmanager
    def holding_off_commits(self) -> Iterator[str]:
        """The revision, which lasts until the block ends."""
        with self._connection.session() as session, session.begin_transaction(timeout=0) as transaction:
            try:
                row = transaction.run(_LOCKED_REVISION, collection=self._collection).single()
            except neo4j.exceptions.Neo4jError as error:
                if not is_read_only(error):
                    raise
                raise BusyError(f"The collection {self._collection} keeps changing. Try again.") from None
            yield row[0] if row else ""

    def header(self) -> Header:
        rows = self._rows(_COLLECTION + "RETURN properties(c)")
        return Header.of(rows[0][0]) if rows else Header(name=self._collection)

    def stored(self, name: str, **parameters: Any) -> pd.DataFrame:
        """The rows of a query in `cypher/`. They travel as one record: the driver's cost is per record."""
        query = stored_queries()[name]
        statement = f"CALL () {{\n{query.text}}} RETURN collect([{', '.join(query.columns)}])"
        return pd.DataFrame(self._rows(statement, **parameters)[0][0], columns=query.columns)

    def imported(self) -> Population:
        """The plants as they were imported."""
        table = self.marker_table()
        return population_of(self._blocks(len(table), None), table)

    def imported_cells(self, id: str, markers: int) -> list[str]:
        (block,) = self._blocks(markers, id)
        return block.calls.cells[block.calls.codes[block.ids.index(id)]].tolist()

    def marker_table(self) -> pd.DataFrame:
        names = ["name", *MARKER_COLUMNS]
        rows = self._rows(
            "MATCH (m:PolygenMarker {collection: $collection}) WITH m ORDER BY m.input_order "
            f"RETURN collect([{', '.join(f'm.{name}' for name in names)}])"
        )[0][0]
        return marker_table_of({name: [row[at] for row in rows] for at, name in enumerate(names)})

    def details(self, id: str) -> dict[str, Any]:
        """One plant's `synonyms`, `passport`, `inference` and `records`, where it has any."""
        return json.loads(self._per_plant([id], "RETURN [[i.details]] AS rows")[0][0] or "{}")

    def group(self, id: str) -> list[str]:
        """The plant's duplicate group as scored, first the plant that stands for it."""
        members = """OPTIONAL MATCH (i)-[:DUPLICATE_OF]->(other) WITH coalesce(other, i) AS leader
            RETURN [[leader.id] + COLLECT {
                MATCH (leader)<-[:DUPLICATE_OF]-(member) RETURN member.id ORDER BY member.input_order
            }] AS rows"""
        return self._per_plant([id], members)[0]

    def facts(self, ids: Ids = None) -> pd.DataFrame:
        rows = self._per_plant(ids, f"RETURN [[{', '.join(_FACTS.values())}]] AS rows")
        return typed(pd.DataFrame(rows, columns=list(_FACTS)), _FACT_TYPES)

    def links(self, ids: Ids = None, only_best: bool = False) -> pd.DataFrame:
        crosses = (
            f"MATCH (c:Cross)-[:PRODUCES]->(i) {'WHERE c.best' * only_best} WITH i, c ORDER BY c.rank "
            f"RETURN collect([{_LINK_VALUES}]) AS rows"
        )
        return typed(pd.DataFrame(self._per_plant(ids, crosses), columns=list(LINK_TYPES)), LINK_TYPES)

    def weights(self, ids: Ids = None) -> pd.DataFrame:
        parents = (
            "MATCH (p:Individual)-[w:PARENT_OF]->(i) WHERE w.weight IS NOT NULL "
            "WITH p, w, i ORDER BY p.input_order RETURN collect([p.id, i.id, w.weight]) AS rows"
        )
        return typed(pd.DataFrame(self._per_plant(ids, parents), columns=list(WEIGHT_TYPES)), WEIGHT_TYPES)

    def scoring(self) -> tuple[bytes, pd.DataFrame]:
        """The fit and the statistics per marker."""
        fit, markers = self._rows(
            "MATCH (s:PolygenScoring {collection: $collection}) RETURN s.fit, s.markers"
        )[0]
        return bytes(fit), frame_from_json(markers)

    def changes(self) -> pd.DataFrame | None:
        """What the scoring kept of its differences from the one before, unless an earlier release made it."""
        (text,) = self._rows("MATCH (s:PolygenScoring {collection: $collection}) RETURN s['changes']")[0]
        return frame_from_json(text) if text else None

    def ancestry(self, ids: Sequence[str]) -> list[str]:
        """These plants, all that may be their ancestors, and the duplicates that any of them stands for."""
        statement = f"""{NAMED_PLANTS}
            MATCH (i)<-[:PARENT_OF*0..]-(ancestor:Individual) WITH DISTINCT ancestor
            MATCH (ancestor)<-[:DUPLICATE_OF*0..1]-(member:Individual) RETURN collect(DISTINCT member.id)"""
        return self._rows(statement, ids=list(ids))[0][0]

    def linkage(self, header: Header, facts: pd.DataFrame, ids: Ids = None) -> Linkage:
        """Of a scored collection. `facts` are those of the same plants."""
        assert header.settings
        scored = facts[facts["other_links"].notna()].astype({"id": object}).set_index("id")
        children = typed(scored.assign(ploidy=scored["ploidy"].where(scored["typed"] > 0, 0)), CHILD_TYPES)
        fit, markers = self.scoring() if ids is None else (b"", pd.DataFrame())
        links, weights = self.links(ids), self.weights(ids)
        return Linkage(links, weights, children, header.settings, markers, header.estimates, fit)

    def journal(self) -> list[Entry]:
        statement = (
            "MATCH (e:PolygenEntry {collection: $collection}) WITH e ORDER BY e.position "
            "RETURN collect(properties(e))"
        )
        return [Entry.of(properties) for properties in self._rows(statement)[0][0]]

    def batches(self) -> list[Batch]:
        statement = (
            "MATCH (b:PolygenBatch {collection: $collection}) WITH b ORDER BY b.position "
            "RETURN collect(properties(b))"
        )
        return [Batch.of(properties) for properties in self._rows(statement)[0][0]]

    def saved(self, key: str) -> Population:
        """The plants of a batch, as they were read."""
        statement = (
            "MATCH (b:PolygenBatchBlock {collection: $collection, saved: $key}) "
            "WITH b ORDER BY b.first RETURN properties(b)"
        )
        markers, *blocks = (block for (block,) in self._rows(statement, key=key))
        table = marker_table_of(json.loads(markers["facts"]))
        return population_of([Block.of(block, len(table)) for block in blocks], table)

    def _blocks(self, markers: int, holding: str | None) -> list[Block]:
        statement = (
            "MATCH (b:PolygenBlock {collection: $collection}) WHERE $id IS NULL OR $id IN b.ids "
            "WITH b ORDER BY b.first RETURN b {.first, .ids, .facts, .cells, .codes, .reads}"
        )
        return [Block.of(block, markers) for (block,) in self._rows(statement, id=holding)]

    def _rows(self, statement: str, **parameters: Any) -> list[Any]:
        return self._connection.rows(statement, collection=self._collection, **parameters)

    def _per_plant(self, ids: Ids, subquery: str) -> list[list[Any]]:
        """The `rows` that a subquery gives for each plant `i`, in input order.

        They travel a thousand plants to a record, since the driver's cost is per record.
        """
        statement = (
            f"{EVERY_PLANT if ids is None else NAMED_PLANTS} WITH DISTINCT i ORDER BY i.input_order "
            f"CALL (i) {{ {subquery} }} "
            "WITH i.input_order / 1000 AS block, collect(rows) AS plants RETURN plants ORDER BY block"
        )
        blocks = self._rows(statement, ids=list(ids or ()))
        return [row for (plants,) in blocks for rows in plants for row in rows]

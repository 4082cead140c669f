"""A change of any size that takes effect whole or not at all, within a small heap.

New nodes are made as :PolygenDraft, which no query of the documented shape matches, in as many commits as it
takes. One last commit gives them their labels, turns what they replace into drafts, and makes every other
visible change. Drafts are then swept away, now or by the next writer. A small change is one commit in all.
"""

from __future__ import annotations

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import neo4j

from ..errors import BusyError
from ..linkage import Progress
from . import schema
from .connection import Connection
from .contents import Header

# Nodes are addressed by elementId: an index is slower, and its statistics are stale after an import.
EACH = "UNWIND $rows AS row MATCH (i) WHERE elementId(i) = row[0] "
BYTES_PER_RECORD = 400
"""Work is counted in records: nodes, relationships, or so many bytes of a long value."""

_RECORDS_PER_COMMIT = 40_000  # some 120 MB of heap
_RECORDS_PER_STATEMENT = 10_000
_DRAFTS = f"""MATCH (d:PolygenDraft {{collection: $collection}})
    WITH d ORDER BY d.nu IS NULL
    RETURN collect([elementId(d), 1 + COUNT {{ (d)--() }}
        + (coalesce(d.bytes, 0) + CASE WHEN d.cells IS NULL THEN 0 ELSE 10 * coalesce(d.typed, 0) END)
        / {BYTES_PER_RECORD}])"""
_LOCK_HEADER = """MERGE (c:PolygenCollection {name: $collection}) SET c.locked = true REMOVE c.locked
    RETURN coalesce(c.revision, '')"""


@contextmanager
def transaction(connection: Connection, name: str, progress: Progress) -> Iterator[Transaction]:
    """Only the collection's sole writer may open one. Without `commit`, nothing changes."""
    with connection.session() as session:
        opened = Transaction(session, name, progress)
        try:
            opened.sweep()
            yield opened
        except KeyboardInterrupt:
            opened.unswept = False  # the user will not wait
            raise
        finally:
            with suppress(Exception):  # the outcome is settled, and the next writer sweeps too
                opened.close()


class Transaction:
    def __init__(self, session: neo4j.Session, name: str, progress: Progress) -> None:
        self.unswept = False
        self._session, self._name, self._progress = session, name, progress
        self._opened = session.begin_transaction(timeout=0)
        self._uncommitted = 0.0
        self._drafts: defaultdict[str, list[str]] = defaultdict(list)
        self._retired: defaultdict[str, list[str]] = defaultdict(list)
        self._later: list[tuple[str, Iterable[Any], float, str]] = []

    def collected(self, statement: str, **parameters: Any) -> Any:
        """The one value that a statement returns. It sees the collection as it was, and the drafts."""
        return self._opened.run(statement, parameters, collection=self._name).single(strict=True)[0]

    def gathered(self, statement: str, rows: Iterable[Any]) -> list[Any]:
        """The items that a statement collects for `$rows`."""
        return [item for batch in _batches(rows, 1) for item in self.collected(statement, rows=batch)]

    def draft(
        self, label: str, statement: str, rows: Iterable[Any], records: float = 1, step: str = ""
    ) -> list[str]:
        """Make the drafts that will get this label. The statement collects their elementIds."""
        nodes = [node for made in self.prepare(statement, rows, records, step) for node in made[0]]
        self._drafts[label] += nodes
        return nodes

    def prepare(self, statement: str, rows: Iterable[Any], records: float = 1, step: str = "") -> list[Any]:
        """Write to drafts. Each row costs that many `records`."""
        returned = []
        for batch in self._reported(rows, records, step):
            if self._uncommitted >= _RECORDS_PER_COMMIT:
                self._commit_drafts()
            returned += self._run(statement, rows=batch)
            self._uncommitted += len(batch) * records
        return returned

    def later(self, statement: str, rows: Iterable[Any], records: float = 1, step: str = "") -> None:
        """Write what others can see, in the last commit. The drafts have their labels by then."""
        self._later.append((statement, rows, records, step))

    def retire(self, label: str, nodes: Iterable[str]) -> None:
        self._retired[label] += nodes

    def commit(self, header: Header, deleted: bool = False) -> Header:
        """Returns the new header. The collection's node is locked last, since readers wait for it."""
        if self.unswept or self._uncommitted >= _RECORDS_PER_COMMIT:
            self._commit_drafts()
        for label, nodes in self._retired.items():
            self._relabel(nodes, label, "PolygenDraft")
        whole = all(self._relabel(nodes, "PolygenDraft", label) for label, nodes in self._drafts.items())
        for statement, rows, records, step in self._later:
            for batch in self._reported(rows, records, step):
                self._run(statement, rows=batch)
        if any(self._retired.values()) and not self.unswept:
            retired = self.collected(_DRAFTS)
            self.unswept = sum(records for _, records in retired) > _RECORDS_PER_STATEMENT
            self._run(EACH + "DETACH DELETE i", rows=[] if self.unswept else retired)
        self._progress("Committing", 0, 0)
        if self.collected(_LOCK_HEADER) != header.revision or not whole:
            raise BusyError(f"Another command changed the collection {self._name} meanwhile. Try again.")
        revision = "" if deleted else uuid.uuid4().hex
        properties = replace(header, revision=revision, version=schema.VERSION).properties()
        ending = "DETACH DELETE c" if deleted else "SET c += $properties"
        self._run("MATCH (c:PolygenCollection {name: $collection}) " + ending, properties=properties)
        self._opened.commit()
        return Header.of(properties)

    def sweep(self) -> None:
        """Crosses go first, so that a plant has few relationships left when its turn comes."""
        batch, size = [], 0
        drafts = self.collected(_DRAFTS)
        for count, (node, records) in enumerate(drafts, 1):
            batch.append([node])
            size += records
            if size >= _RECORDS_PER_COMMIT or count == len(drafts):
                self._run(EACH + "DETACH DELETE i", rows=batch)
                self._commit_drafts()
                batch, size = [], 0
        self.unswept = False

    def close(self) -> None:
        self._opened.close()
        if self.unswept:
            self._opened = self._session.begin_transaction(timeout=0)
            self.sweep()
            self._opened.close()

    def _commit_drafts(self) -> None:
        self._opened.commit()
        self._opened = self._session.begin_transaction(timeout=0)
        self._uncommitted, self.unswept = 0, True

    def _relabel(self, nodes: Sequence[str], old: str, new: str) -> bool:
        """False if some are gone: a writer that lost its lock may have had its drafts swept."""
        statement = EACH + f"REMOVE i:{old} SET i:{new} RETURN count(i)"
        batches = _batches(([node] for node in nodes), 1)
        return sum(self.collected(statement, rows=batch) for batch in batches) == len(nodes)

    def _reported(self, rows: Iterable[Any], records: float, step: str) -> Iterator[list[Any]]:
        done, total = 0, len(rows) if isinstance(rows, list) else 0
        for batch in _batches(rows, records):
            if step:
                self._progress(step, done, total)
            done += len(batch)
            yield batch

    def _run(self, statement: str, **parameters: Any) -> list[Any]:
        return list(self._opened.run(statement, parameters, collection=self._name))


def _batches(rows: Iterable[Any], records: float) -> Iterator[list[Any]]:
    remaining = iter(rows)
    while batch := list(islice(remaining, max(1, int(_RECORDS_PER_STATEMENT / records)))):
        yield batch

"""One writer at a time for each collection.

The lock is a node made in a transaction that never commits. Neo4j drops it when the writer's connection ends,
however that happens, so no lock is ever stale.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import neo4j

from ..errors import BusyError, PolygenError
from ..linkage import Progress
from .connection import Connection, error_code

_LOCK = "MERGE (:PolygenLock {collection: $collection})"
_OUTWAIT_COMMIT = "MERGE (c:PolygenCollection {name: $collection}) SET c.locked = true"


@contextmanager
def sole_writer(connection: Connection, collection: str, wait: float, progress: Progress) -> Iterator[None]:
    """Wait up to `wait` seconds for other writers, then keep them out until the block ends."""
    notice = threading.Timer(
        2, progress, (f"Waiting for another command that is changing {collection}", 0, 0)
    )
    with ExitStack() as stack:
        session = stack.enter_context(connection.session())
        notice.start()
        try:
            # A time limit covers a transaction's whole life, so the waiting and the holding take one each.
            _release(_holding(session, _LOCK, collection, timeout=max(wait, 1)))
            stack.callback(_release, _holding(session, _LOCK, collection))
        except neo4j.exceptions.Neo4jError as error:
            if not any(
                word in error_code(error) for word in ("TimedOut", "LockClientStopped", "LockAcquisition")
            ):
                raise
            raise BusyError(
                f"Another command is changing the collection {collection}. Try again when it has finished."
            ) from None
        finally:
            notice.cancel()
        with connection.session() as other:  # a killed writer's commit may still be under way
            _release(_holding(other, _OUTWAIT_COMMIT, collection))
        yield


def _holding(
    session: neo4j.Session, statement: str, collection: str, timeout: float = 0
) -> neo4j.Transaction:
    transaction = session.begin_transaction(timeout=timeout)
    transaction.run(statement, collection=collection).consume()
    return transaction


def _release(transaction: neo4j.Transaction) -> None:
    with suppress(neo4j.exceptions.DriverError, neo4j.exceptions.Neo4jError, PolygenError):
        transaction.close()

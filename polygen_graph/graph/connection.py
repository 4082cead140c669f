"""The way to one Neo4j, shared by threads. The driver's errors become ours here."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import neo4j
from neo4j import exceptions

from ..errors import DatabaseUnavailableError, InputError, PolygenError
from ..linkage import Progress
from .server import Address, LocalServer

T = TypeVar("T")

_UNREACHABLE = (
    exceptions.ServiceUnavailable,
    exceptions.SessionExpired,
    exceptions.ConnectionAcquisitionTimeoutError,
    exceptions.DatabaseUnavailable,
)


class Connection:
    """Connects at first use. A local server is started only then: one stopped later stays stopped."""

    def __init__(self, target: Address | LocalServer, progress: Progress) -> None:
        self._target, self._progress = target, progress
        self._address: Address | None = None
        self._driver: neo4j.Driver | None = None
        self._lost = False
        self._lock = threading.Lock()
        self._bookmarks = neo4j.GraphDatabase.bookmark_manager()

    def rows(self, statement: str, /, **parameters: Any) -> list[neo4j.Record]:
        """The records of a statement that is safe to send twice."""
        try:
            return self._records(statement, parameters)
        except DatabaseUnavailableError:
            if not (self._lost and isinstance(self._target, LocalServer)):
                raise
            return self._records(statement, parameters)  # it may be back on another port

    @contextmanager
    def session(self) -> Iterator[neo4j.Session]:
        driver, address = self._connected()
        with (
            self.translating_errors(),
            driver.session(
                database=address.database, fetch_size=-1, bookmark_manager=self._bookmarks
            ) as session,
        ):
            yield session

    def address(self) -> Address:
        return self._connected()[1]

    def close(self) -> None:
        with self._lock:
            if self._driver is not None:
                self._driver.close()
            self._driver = None

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            raise self._translated(error) from error
        except (UnicodeEncodeError, OverflowError) as error:
            raise InputError(f"Neo4j cannot hold that value: {error}") from None

    def _records(self, statement: str, parameters: dict[str, Any]) -> list[neo4j.Record]:
        with self.session() as session:
            return list(session.run(statement, parameters))

    def _connected(self) -> tuple[neo4j.Driver, Address]:
        with self._lock:
            if self._driver is None or self._address is None or self._lost:
                address = self._locate()
                if self._driver is None or address != self._address:
                    self._driver = open_driver(neo4j.GraphDatabase.driver, address)
                self._address, self._lost = address, False
            return self._driver, self._address

    def _locate(self) -> Address:
        if isinstance(self._target, Address):
            return self._target
        return self._target.address() if self._address else self._target.start(self._progress)

    def _translated(self, error: Exception) -> PolygenError:
        local = isinstance(self._target, LocalServer)
        server = "the local Neo4j" if local else f"Neo4j at {self._address and self._address.location}"
        code, message = getattr(error, "code", None) or "", getattr(error, "message", None) or str(error)
        if isinstance(error, _UNREACHABLE) or "Shutdown" in code or "DatabaseUnavailable" in code:
            self._lost = True
            remedy = "Start it with `polygen db start`" if local else "Check that it runs, and NEO4J_URI"
            return DatabaseUnavailableError(
                f"No answer from {server}. {remedy}; nothing is left half-written."
            )
        if isinstance(error, exceptions.AuthError) or "AuthenticationRateLimit" in code:
            remedy = "the password file in POLYGEN_HOME" if local else "NEO4J_USERNAME and NEO4J_PASSWORD"
            return DatabaseUnavailableError(f"The login to {server} was refused. Check {remedy}.")
        if "DatabaseNotFound" in code:
            return DatabaseUnavailableError(f"{message} Check NEO4J_DATABASE.")
        if "OutOfMemory" in code or "MemoryLimit" in code:
            remedy = (
                "set POLYGEN_HEAP (8g, say) after `polygen db stop`" if local else "give it a larger heap"
            )
            return PolygenError(
                f"There is too little memory in {server}, and nothing was changed. "
                f"Store fewer links with --max-links, or {remedy}."
            )
        return PolygenError(f"An error came from {server}: {message}")


def open_driver(kind: Callable[..., T], address: Address) -> T:
    try:
        if not address.uri.lower().startswith(("bolt", "neo4j")):
            raise ValueError("not Bolt")
        return kind(
            address.uri,
            auth=(address.username, address.password),
            connection_timeout=4,
            connection_acquisition_timeout=10,
            liveness_check_timeout=2,
            max_connection_pool_size=200,
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )
    except (exceptions.ConfigurationError, ValueError):  # their text may hold a password
        raise InputError(
            "NEO4J_URI must look like bolt://host:7687 or neo4j+s://host. "
            "The login goes in NEO4J_USERNAME and NEO4J_PASSWORD."
        ) from None


def error_code(error: BaseException) -> str:
    """Neo4j's status code behind an error, translated or not."""
    return getattr(error, "code", None) or getattr(error.__cause__, "code", None) or ""

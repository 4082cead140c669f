"""The way to one Neo4j, shared by threads. The driver's errors become ours here."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import neo4j
from neo4j import exceptions

from ..errors import DatabaseUnavailableError, InputError, PolygenError
from ..linkage import Progress
from .server import Address, LocalServer

T = TypeVar("T")

OLDEST_NEO4J = (5, 23)

_UNREACHABLE = (
    exceptions.ServiceUnavailable,
    exceptions.SessionExpired,
    exceptions.ConnectionAcquisitionTimeoutError,
    exceptions.DatabaseUnavailable,
)
_FAILED = ("TransactionLogError", "TransactionStartFailed", "TransactionCommitFailed")
_READ_ONLY = ("ReadOnly", "NotALeader", "Security.Forbidden", "Statement.AccessMode")
_PAUSES = (0.0, 0.3, 1.0)
_RETRY_SECONDS = 5


class Connection:
    """Connects at first use. A local server is started only then: one stopped later stays stopped."""

    def __init__(self, target: Address | LocalServer, progress: Progress) -> None:
        self._target, self._progress = target, progress
        self._address: Address | None = None
        self._driver: neo4j.Driver | None = None
        self._lost = self._has_answered = False
        self._lock = threading.Lock()
        self._bookmarks = neo4j.GraphDatabase.bookmark_manager()

    def rows(self, statement: str, /, **parameters: Any) -> list[neo4j.Record]:
        """The records of a statement that is safe to send twice."""
        return self.retrying(lambda: self._records(statement, parameters))

    def retrying(self, ask: Callable[[], T]) -> T:
        """Ask again when the line breaks: a server may drop it, change its leader, or be restarted."""
        deadline = None
        for pause in _PAUSES[: 1 if self.local and self._has_answered else None]:
            try:
                return ask()
            except DatabaseUnavailableError as error:
                deadline = deadline or time.monotonic() + _RETRY_SECONDS
                if not _is_lost(error.__cause__) or time.monotonic() > deadline:
                    raise
            time.sleep(pause)
        return ask()

    @property
    def local(self) -> LocalServer | None:
        return self._target if isinstance(self._target, LocalServer) else None

    def restart_local(self) -> None:
        if self.local:
            self.local.restart(self._progress)
            self._lost = True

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
            result = session.run(statement, parameters)
            records = list(result)
            if not self._has_answered:
                _check_version(result.consume().server.agent)
                self._has_answered = True
            return records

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
        if self._address is None:
            return self._target.start(self._progress)
        if not self._has_answered:  # a server that was killed a moment ago may still have looked alive
            self._target.start(self._progress)
        return self._target.recover(self._progress)

    def _translated(self, error: Exception) -> PolygenError:
        local = self.local
        server = "the local Neo4j" if local else f"Neo4j at {self._address and self._address.location}"
        code, message = getattr(error, "code", None) or "", getattr(error, "message", None) or str(error)
        if _is_lost(error):
            self._lost = True
            if local and (fault := local.fault()):
                return DatabaseUnavailableError(fault)
            if code.endswith(_FAILED):
                return DatabaseUnavailableError(
                    f"The work failed in {server}, and nothing is left half-written. Check its free disk "
                    f"space, and restart it. It says: {message}"
                )
            remedy = "Start it with `polygen db start`" if local else "Check that it runs, and NEO4J_URI"
            if local and local.ran_out_of_memory():
                remedy = "It ran out of memory. Set POLYGEN_HEAP (8g, say) and run `polygen db start`"
            return DatabaseUnavailableError(
                f"No answer from {server}. {remedy}; nothing is left half-written."
            )
        if is_read_only(error):
            return PolygenError(
                f"Nothing was changed, since {server} is read-only, or this login may not write. Set "
                "NEO4J_URI and NEO4J_USERNAME to a server and login that can."
            )
        if isinstance(error, exceptions.AuthError) or "AuthenticationRateLimit" in code:
            remedy = "the password file in POLYGEN_HOME" if local else "NEO4J_USERNAME and NEO4J_PASSWORD"
            return DatabaseUnavailableError(f"The login to {server} was refused. Check {remedy}.")
        if isinstance(error, exceptions.ConfigurationError) and "Bolt Protocol" in message:
            return _too_old("older than 5.7")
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


def _check_version(agent: str) -> None:
    if (found := re.match(r"Neo4j/(\d+)\.(\d+)", agent)) and tuple(map(int, found.groups())) < OLDEST_NEO4J:
        raise _too_old(f"{found[1]}.{found[2]}")


def _too_old(version: str) -> PolygenError:
    return PolygenError(
        f"This Neo4j is {version}, and polygen needs {OLDEST_NEO4J[0]}.{OLDEST_NEO4J[1]} or later. "
        "Upgrade it, or unset NEO4J_URI to use polygen's own."
    )


def _is_lost(error: BaseException | None) -> bool:
    code = getattr(error, "code", None) or ""
    return isinstance(error, _UNREACHABLE) or any(
        word in code for word in ("Shutdown", "DatabaseUnavailable", *_FAILED)
    )


def is_read_only(error: BaseException) -> bool:
    """Whether a write was refused because the server or the login only reads."""
    return any(word in error_code(error) for word in _READ_ONLY)


def error_code(error: BaseException) -> str:
    """Neo4j's status code behind an error, translated or not."""
    return getattr(error, "code", None) or getattr(error.__cause__, "code", None) or ""

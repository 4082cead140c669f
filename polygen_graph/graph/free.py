"""Free Cypher, held to reading the graph within limits of time and rows, whatever the server allows."""

from __future__ import annotations

import asyncio
import math
import re
import time
import uuid
from collections.abc import Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

import neo4j
import pandas as pd

from ..errors import DatabaseUnavailableError, InputError, PolygenError
from . import guard
from .connection import Connection, open_driver
from .server import Address

_GRACE_SECONDS = 2
_FORBIDDEN_OPERATOR = re.compile(r"LoadCSV|Show|Terminate")
_POSITION = re.compile(r"\(line (\d+), column (\d+) \(offset: \d+\)\)")
_TRANSACTIONS = """SHOW TRANSACTIONS YIELD metaData, status, currentQuery
    WHERE NOT coalesce(currentQuery, '') STARTS WITH 'SHOW TRANSACTIONS YIELD metaData'
    RETURN metaData.polygen_query AS tag, status STARTS WITH 'Terminated' AS overdue"""
_TOO_LARGE = "The query needs more memory than the database allows. Narrow it."


def query(
    connection: Connection, text: str, parameters: dict[str, Any], max_rows: int, seconds: float
) -> pd.DataFrame:
    """The rows as plain values. `attrs["truncated"]` says whether there were more than `max_rows`."""
    if not (0 < max_rows < 2**31 and 0 < seconds < 10**6):
        raise InputError("The limits on rows and seconds must be positive, and of a sensible size.")
    guard.check(text, parameters, seconds)

    def attempt() -> pd.DataFrame:
        tag = uuid.uuid4().hex
        asking = _ask(connection.address(), text, parameters, max_rows, seconds, tag)
        try:
            with connection.translating_errors():
                try:
                    return _within(seconds + _GRACE_SECONDS, asking)
                except neo4j.exceptions.Neo4jError as error:
                    raise _refusal(error, seconds) from None
        except TimeoutError:
            raise InputError(_end(connection, tag, seconds)) from None
        except DatabaseUnavailableError:
            if not (connection.local and connection.local.ran_out_of_memory()):
                raise
            connection.restart_local()
            raise InputError(_TOO_LARGE) from None

    return connection.retrying(attempt)


def _within(seconds: float, asking: Coroutine[Any, Any, pd.DataFrame]) -> pd.DataFrame:
    """Only the asynchronous driver can hang up on a silent server. The caller's thread may have a loop."""
    with closing(asyncio.new_event_loop()) as loop, ThreadPoolExecutor(1) as thread:
        task = loop.create_task(asyncio.wait_for(asking, seconds))
        try:
            return thread.submit(loop.run_until_complete, task).result()
        finally:
            loop.call_soon_threadsafe(task.cancel)  # after Ctrl-C


def _end(connection: Connection, tag: str, seconds: float) -> str:
    """End a query that has outlasted its limit, if that can be done, and say what became of it.

    Neo4j checks the time only between rows. Nothing short of a restart stops it inside an expression.
    """
    overran = f"The query ran past its {seconds:g} seconds"
    with suppress(PolygenError):
        for tries_left in reversed(range(10)):
            running = connection.rows(_TRANSACTIONS)
            if not any(each["tag"] == tag for each in running):
                return _stopped(seconds)
            if connection.local and tries_left < 6 and all(each["overdue"] for each in running):
                connection.restart_local()
                return f"{overran}, and the local Neo4j was restarted to end it. Narrow it."
            time.sleep(0.3)
        remedy = (
            "Other work is under way there; once that is done, `polygen db stop` ends it"
            if connection.local
            else "Only a restart of that server ends it sooner"
        )
        return f"{overran} inside an expression, where Neo4j cannot stop it, and is still running. {remedy}."
    return f"{overran}. Neo4j does not say whether it has stopped, so it may still be running."


def _stopped(seconds: float) -> str:
    return f"The query was stopped after {seconds:g} seconds. Narrow it."


async def _ask(
    address: Address, text: str, parameters: dict[str, Any], max_rows: int, seconds: float, tag: str
) -> pd.DataFrame:
    async with (
        open_driver(neo4j.AsyncGraphDatabase.driver, address) as driver,
        driver.session(database=address.database, default_access_mode=neo4j.READ_ACCESS) as session,
    ):
        transaction = await session.begin_transaction({"polygen_query": tag}, timeout=seconds)
        explained = await (await transaction.run("EXPLAIN\n" + text, parameters)).consume()
        if explained.query_type != "r" or any(
            map(_FORBIDDEN_OPERATOR.match, _operators(explained.plan or {}))
        ):
            raise InputError(
                "Only queries that read the graph are allowed: no writing and no administration."
            )
        result = await transaction.run(text, parameters)
        try:
            records = await result.fetch(max_rows + 1)
        finally:
            session.cancel()  # a polite ending would have the server work through the rows that remain
        rows = [[_plain(value) for value in record] for record in records[:max_rows]]
    frame = pd.DataFrame(rows, columns=list(result.keys()), dtype=object)
    frame.attrs["truncated"] = len(records) > max_rows
    return frame


def _operators(plan: dict[str, Any]) -> Iterator[str]:
    yield plan.get("operatorType", "")
    for child in plan.get("children", ()):
        yield from _operators(child)


def _refusal(error: Exception, seconds: float) -> Exception:
    code = getattr(error, "code", None) or ""
    if "TimedOut" in code:
        return InputError(_stopped(seconds))
    if "Memory" in code or "StackOverFlow" in code:
        return InputError(_TOO_LARGE)
    if any(word in code for word in ("Unavailable", "Terminated", "Unauthorized", "TransactionStartFailed")):
        return error
    message = _POSITION.sub(  # EXPLAIN took the first line
        lambda at: f"(line {max(int(at[1]) - 1, 1)}, column {at[2]})", str(getattr(error, "message", error))
    )
    return InputError(f"Neo4j refused the query: {message}")


def _plain(value: Any) -> Any:
    """What JSON can hold. A node or relationship becomes its properties."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, neo4j.graph.Path):
        return [_plain(node) for node in value.nodes]
    if isinstance(value, dict | neo4j.graph.Entity):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, bytes | bytearray):
        return f"({len(value)} bytes)"
    return [_plain(item) for item in value] if isinstance(value, list) else str(value)

"""Free Cypher, held to reading the graph within limits of time and rows, whatever the server allows."""

from __future__ import annotations

import asyncio
import math
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import neo4j
import pandas as pd

from ..errors import InputError
from .connection import Connection, open_driver
from .server import Address

MAX_LENGTH = 20_000
_GRACE_SECONDS = 2

_PROCEDURES = {"db.labels", "db.relationshiptypes", "db.propertykeys"} | {
    f"db.schema.{name}" for name in ("visualization", "nodetypeproperties", "reltypeproperties")
}
_OWN_NAMESPACES = {"date", "datetime", "localdatetime", "time", "localtime", "duration", "point", "vector"}
_FORBIDDEN_OPERATOR = re.compile(r"LoadCSV|Show|Terminate")
_ESCAPE = re.compile(r"\\(?:\\|u+([0-9a-fA-F]{4}))")
_NOT_CODE = re.compile(r"""//[^\r\n]*|/\*.*?\*/|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`""", re.DOTALL)
_CALL = re.compile(r"(?<![\w.$:])call (\w[\w.]*)")
_DOTTED_FUNCTION = re.compile(r"(?<![\w.])([^\W\d]\w*)((?:\.\w+)+) ?\(")
_POSITION = re.compile(r"\(line (\d+), column (\d+) \(offset: \d+\)\)")
_USE = re.compile(r"(?:^|\{|\bunion(?: all| distinct)? |^cypher [\w= .]*? ) ?use \w")


def query(
    connection: Connection, text: str, parameters: dict[str, Any], max_rows: int, seconds: float
) -> pd.DataFrame:
    """The rows as plain values. `attrs["truncated"]` says whether there were more than `max_rows`."""
    if not (0 < max_rows < 2**31 and 0 < seconds < 10**6):
        raise InputError("The limits on rows and seconds must be positive, and of a sensible size.")
    _check_text(text)
    asking = _ask(connection.address(), text, parameters, max_rows, seconds)
    # Neo4j checks its time limit only between rows. Cancelling the asynchronous driver hangs up regardless;
    # it gets a thread because the caller's may have an event loop already.
    with connection.translating_errors(), ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(asyncio.run, asyncio.wait_for(asking, seconds + _GRACE_SECONDS)).result()
        except (TimeoutError, neo4j.exceptions.Neo4jError) as error:
            raise _refusal(error, seconds) from None


async def _ask(
    address: Address, text: str, parameters: dict[str, Any], max_rows: int, seconds: float
) -> pd.DataFrame:
    async with (
        open_driver(neo4j.AsyncGraphDatabase.driver, address) as driver,
        driver.session(database=address.database, default_access_mode=neo4j.READ_ACCESS) as session,
    ):
        transaction = await session.begin_transaction(timeout=seconds)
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


def _check_text(text: str) -> None:
    """Refuse what a plan can hide, inside an expression or a plug-in."""
    if not text.strip() or len(text) > MAX_LENGTH:
        raise InputError(f"Give a Cypher query of at most {MAX_LENGTH:,} characters.")
    if any(escape[1] and chr(int(escape[1], 16)).isascii() for escape in _ESCAPE.finditer(text)):
        raise InputError("Write plain characters as they are, not as \\u escapes.")
    code = _NOT_CODE.sub(
        lambda part: " " if part[1] is None else f" {re.sub(r'[^A-Za-z.]', '_', part[1])} ", text
    )
    code = re.sub(r" ?\. ?", ".", " ".join(code.casefold().split()))
    if re.search(r"load ?csv\b", code):
        raise InputError("LOAD CSV is not allowed: a query may not open files or addresses.")
    if _USE.search(code):
        raise InputError("USE is not allowed: a query reads the collection's own database.")
    for name in _CALL.findall(code):
        if name not in _PROCEDURES:
            raise InputError(f"The procedure {name} is not allowed. Only those that describe the schema are.")
    for namespace, rest in _DOTTED_FUNCTION.findall(code):
        if namespace not in _OWN_NAMESPACES and namespace + rest not in _PROCEDURES:
            raise InputError(
                f"The function {namespace}{rest} is not allowed. Only Cypher's own functions are."
            )


def _operators(plan: dict[str, Any]) -> Iterator[str]:
    yield plan.get("operatorType", "")
    for child in plan.get("children", ()):
        yield from _operators(child)


def _refusal(error: Exception, seconds: float) -> Exception:
    code = getattr(error, "code", None) or ""
    if isinstance(error, TimeoutError) or "TimedOut" in code:
        return InputError(f"The query was stopped after {seconds:g} seconds. Narrow it.")
    if "Memory" in code or "StackOverFlow" in code:
        return InputError("The query needs more memory than the database allows. Narrow it.")
    if "Unavailable" in code or "Terminated" in code or "Unauthorized" in code:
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

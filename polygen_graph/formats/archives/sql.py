"""Archives in SQL databases: a read-only query in, a table of results out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import pandas as pd

from ...errors import InputError
from ..columns.table import Table
from ..layouts import Sheet, read_sheet, recognise
from ..merging.parts import reading_of
from ..reading import FileReport, Reading, ReadOptions
from ..sheets.grid import Grid, clean
from ..writers.tables import flat

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

_CONNECT_SECONDS = 15
_DRIVER_PACKAGES = {  # by module, where pip knows it under another name
    "psycopg": "'polygen-graph[postgres]'",
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
}
_QUOTED_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_WRITING = re.compile(
    r"\b(?:insert|update|delete|merge|into|drop|alter|create|truncate|grant|exec(?:ute)?)\b", re.IGNORECASE
)
_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    "postgresql": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
}


def read_sql(url: str, query: str, source: str | None = None) -> Reading:
    """The rows of one SELECT, read like a sheet with the same headers. Nothing is ever committed."""
    address = _address(url)
    query = _single_select(query)
    report = FileReport(source or _public_name(address))
    if (
        address.get_backend_name() == "sqlite"
        and not Path(address.database or "").is_file()
        and "uri" not in address.query
    ):
        raise InputError(f"There is no SQLite file {address.database}. An absolute path starts sqlite:////.")
    with _connected(address) as connection:
        if statement := _READ_ONLY.get(connection.dialect.name):
            connection.exec_driver_sql(statement)
        result = connection.execution_options(no_parameters=True, stream_results=True).exec_driver_sql(query)
        grid = Grid.of(chain([list(result.keys())], (list(map(clean, row)) for row in result)), report)
    if len(grid) < 2:
        raise InputError(f"The query finds no rows in {report.name}. Check its conditions.")
    grid.check_lengths()
    sheet = Sheet(grid, ReadOptions())
    sheet.table = Table(list(grid.cells[0]), grid.cells[1:], grid.rows[1:] - 1, report)
    part = read_sheet(sheet, recognise(sheet, ("long", "presence", "dosage", "table")))
    reading = reading_of([(part, report)], sheet.options)
    report.format = f"SQL query, {report.format}"
    return reading


def write_sql(frame: pd.DataFrame, url: str, table: str, replace: bool = False) -> None:
    """Create `table` (or `schema.table`) and fill it, in one transaction. An empty text becomes NULL."""
    import sqlalchemy as sa

    address, frame = _address(url), flat(frame).infer_objects()
    schema, _, name = table.rpartition(".")
    if not name:
        raise InputError("The table has no name. Give one, such as polygen_links.")
    kinds: dict[str, Any] = {"b": sa.Boolean, "i": sa.BigInteger, "u": sa.BigInteger, "f": sa.Double}
    columns = [
        sa.Column(str(title), kinds.get(dtype.kind, sa.UnicodeText)) for title, dtype in frame.dtypes.items()
    ]
    target = sa.Table(name, sa.MetaData(), *columns, schema=schema or None)
    rows = (
        frame.astype(object).where(frame.notna() & (frame != ""), None).rename(columns=str).to_dict("records")
    )
    with _connected(address) as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # its driver would commit DROP and CREATE at once
        if sa.inspect(connection).has_table(name, schema or None):
            if not replace:
                raise InputError(
                    f"{_public_name(address)} already has a table {table}. Choose another name, or "
                    "give --replace."
                )
            target.drop(connection)
        target.create(connection)
        if rows:
            connection.execute(target.insert(), rows)
        connection.commit()


def _single_select(query: str) -> str:
    """A first guard, and the only one besides the rollback where a database has no read-only mode."""
    code = _QUOTED_OR_COMMENT.sub(lambda found: (" " if found[0][0] in "-/" else "_") * len(found[0]), query)
    end = len(code.rstrip().rstrip("; \n")) if code.rstrip().endswith(";") else len(code)
    if (
        not re.match(r"[\s(]*(?:select|with)\b", code, re.IGNORECASE)
        or ";" in code[:end]
        or _WRITING.search(code)
    ):
        raise InputError("The archive is read-only here: give a single SELECT query that changes nothing.")
    return query[:end]


def _address(url: str) -> URL:
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        address = make_url(url)
    except (ArgumentError, ValueError):
        address = None
    if address is None or "@" in f"{address.host}{address.database if address.host else ''}":
        raise InputError(
            "That is not a database URL. Write postgresql://user:password@host/database or "
            "sqlite:///file.db, with an @ in the password as %40."
        )
    if address.drivername in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    return address


def _public_name(address: URL) -> str:
    """The database without user, password or options."""
    backend = address.get_backend_name()
    if backend == "sqlite":
        return Path(address.database or backend).name
    return f"{backend}://{address.host or ''}/{address.database or ''}"


@contextmanager
def _connected(address: URL) -> Iterator[Connection]:
    """A connection that rolls back unless told to commit, and whose failures show no password."""
    from sqlalchemy import NullPool, create_engine
    from sqlalchemy.exc import SQLAlchemyError

    name = _public_name(address)
    waits = address.drivername.endswith(("+psycopg", "+psycopg2", "+pymysql"))
    arguments = (
        {"connect_timeout": _CONNECT_SECONDS} if waits and "connect_timeout" not in address.query else {}
    )
    try:
        with create_engine(
            address, poolclass=NullPool, hide_parameters=True, connect_args=arguments
        ).connect() as connection:
            yield connection
    except ImportError as error:
        package = _DRIVER_PACKAGES.get(error.name or "", error.name)
        raise InputError(f"The driver for {name} is not installed. Run: pip install {package}") from None
    except SQLAlchemyError as error:
        reason = str(getattr(error, "orig", None) or error).strip().split("\n")[0]
        options = [
            value
            for key, value in address.query.items()
            if re.search("pass|pwd|token|secret|odbc", key.lower())
        ]
        for secret in map(str, filter(None, [address.password, *options])):
            reason = reason.replace(secret, "***").replace(quote(secret, safe=""), "***")
        raise InputError(
            f"{name}: {reason}. Nothing was changed. Check the URL, the query and your rights."
        ) from None

"""The constraints, the indexes and the version of the graph's shape. `docs/graph.md` describes the shape."""

from __future__ import annotations

import time

from ..errors import PolygenError
from .connection import Connection, error_code

VERSION = 3

_DEFINITIONS = [
    "CONSTRAINT polygen_schema IF NOT EXISTS FOR (n:PolygenSchema) REQUIRE n.name IS UNIQUE",
    "CONSTRAINT polygen_collection IF NOT EXISTS FOR (n:PolygenCollection) REQUIRE n.name IS UNIQUE",
    "CONSTRAINT polygen_lock IF NOT EXISTS FOR (n:PolygenLock) REQUIRE n.collection IS UNIQUE",
    "CONSTRAINT polygen_scoring IF NOT EXISTS FOR (n:PolygenScoring) REQUIRE n.collection IS UNIQUE",
    "INDEX polygen_individual_order IF NOT EXISTS FOR (n:Individual) ON (n.collection, n.input_order)",
    "INDEX polygen_marker IF NOT EXISTS FOR (n:PolygenMarker) ON (n.collection)",
]
_UNIQUE_ID = (
    "CONSTRAINT polygen_individual IF NOT EXISTS FOR (n:Individual) REQUIRE (n.collection, n.id) IS UNIQUE"
)
_INDEXED_ID = "INDEX polygen_individual_id IF NOT EXISTS FOR (n:Individual) ON (n.collection, n.id)"
_STILL_BUILDING = (
    "SHOW INDEXES YIELD name, state WHERE name STARTS WITH 'polygen_' AND state = 'POPULATING' RETURN name"
)


def check(connection: Connection) -> int:
    """The version of the database's schema, or 0 if it has none. That of a later release is refused."""
    version = connection.rows("MATCH (s:PolygenSchema) RETURN max(s.version)")[0][0]
    if version is not None and version > VERSION:
        raise PolygenError(
            f"This database has schema version {version}, written by a newer polygen-graph; "
            f"this release knows version {VERSION}. Upgrade polygen-graph."
        )
    return version or 0


def install(connection: Connection) -> None:
    """Create what the schema lacks. The version comes last, so that an interrupted set-up is resumed."""
    if check(connection) == VERSION:
        return
    for definition in _DEFINITIONS:
        _create(connection, definition)
    try:
        _create(connection, _UNIQUE_ID)
    except PolygenError as error:  # somebody else's :Individual nodes, or their index, stand in the way
        if ".Schema." not in error_code(error):
            raise
        _create(connection, _INDEXED_ID)
    while connection.rows(_STILL_BUILDING):
        time.sleep(0.05)
    connection.rows(
        "MERGE (s:PolygenSchema {name: 'polygen-graph'}) SET s.version = $version", version=VERSION
    )


def _create(connection: Connection, definition: str) -> None:
    """Commands that set up one database at the same moment can trip each other: try again."""
    for attempts_left in reversed(range(5)):
        try:
            connection.rows("CREATE " + definition)
            return
        except PolygenError as error:
            clash = any(
                word in error_code(error) for word in ("Transient", "AlreadyExists", "CreationFailed")
            )
            if not (clash and attempts_left):
                raise
            time.sleep(0.3)

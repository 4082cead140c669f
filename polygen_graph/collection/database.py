"""The collections in one Neo4j."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ..errors import InputError, NotFoundError
from ..graph import backup, free, reading, schema
from ..graph.connection import Connection
from ..graph.contents import Header
from ..graph.server import Address, LocalServer
from ..linkage import Progress
from .changes import Collection

_MAX_NAME_LENGTH = 100


class Database:
    """The server at `uri`, else the one that `NEO4J_URI` names, else the local one, started at first use.

    A writer waits up to `wait` seconds for another to finish. `progress` hears of all slow work.
    """

    def __init__(
        self,
        uri: str | None = None,
        username: str = "neo4j",
        password: str = "",
        database: str | None = None,
        *,
        wait: float = 300,
        progress: Progress | None = None,
    ) -> None:
        target = (
            Address(uri, username, password, database) if uri else Address.from_environment() or LocalServer()
        )
        self._wait, self._progress = wait, progress or (lambda *_: None)
        self._connection = Connection(target, self._progress)
        self._opened: dict[str, Collection] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Hang up. The server keeps running."""
        self._connection.close()

    def collections(self) -> pd.DataFrame:
        """A row for each stored collection. `model` is empty until it is scored."""
        rows = [
            (
                h.name,
                h.individuals,
                len(h.markers),
                len(h.virtual),
                h.settings.model if h.settings else "",
                h.stale,
            )
            for h in self._headers()
        ]
        return pd.DataFrame(
            rows, columns=["collection", "individuals", "markers", "virtual", "model", "stale"]
        )

    def collection(self, name: str | None = None, *, create: bool = False) -> Collection:
        """The collection of that name, or the only one. With `create`, it comes to be at its first import."""
        if name is not None and create:
            return self._open(_checked(name))
        names = [header.name for header in self._headers()]
        if name in names or (name is None and len(names) == 1):
            return self._open(name or names[0])
        if not names:
            raise NotFoundError("No collection is stored yet. Start with `polygen run` or `polygen import`.")
        if name is None:
            raise InputError(
                f"There are several collections. Choose one with --collection: {', '.join(names)}."
            )
        raise NotFoundError(f"There is no collection {name!r}. The database holds: {', '.join(names)}.")

    def query(
        self,
        cypher: str,
        parameters: dict[str, Any] | None = None,
        *,
        max_rows: int = 10_000,
        seconds: float = 30,
    ) -> pd.DataFrame:
        """Read-only Cypher across collections, with the limits of `Collection.query`."""
        schema.check(self._connection)
        return free.query(self._connection, cypher, parameters or {}, max_rows, seconds)

    def backup(self, path: str | Path, names: Sequence[str] = ()) -> list[str]:
        """Write the named collections, or all, to one portable file. Returns their names."""
        names = list(dict.fromkeys(names)) or [header.name for header in self._headers()]
        collections = [self.collection(name) for name in names] or [self.collection()]
        backup.write(Path(path), [each.consistently(each._contents) for each in collections])
        return names

    def restore(self, path: str | Path, names: Sequence[str] = (), *, replace: bool = False) -> list[str]:
        """Load the named collections of a backup, or all, each in one transaction. Returns their names."""
        saved = {_checked(contents.header.name): contents for contents in backup.read(Path(path))}
        if unknown := [name for name in names if name not in saved]:
            raise NotFoundError(f"{path} has no collection {unknown[0]!r}. It holds: {', '.join(saved)}.")
        names = list(dict.fromkeys(names or saved))
        if not replace and (taken := [header.name for header in self._headers() if header.name in names]):
            raise InputError(f"The database already holds {', '.join(taken)}. Add --replace to overwrite.")
        for name in names:
            self._open(name)._restore(saved[name], replace)
        return names

    def _headers(self) -> list[Header]:
        return reading.headers(self._connection) if schema.check(self._connection) else []

    def _open(self, name: str) -> Collection:
        return self._opened.setdefault(name, Collection(self._connection, name, self._wait, self._progress))


def _checked(name: str) -> str:
    """Names appear in addresses and file names."""
    usable = name.isprintable() and name == name.strip() and name.strip(".") and not set(name) & set("/\\")
    if not usable or len(name) > _MAX_NAME_LENGTH:
        raise InputError(
            f"{name!r} cannot name a collection. Give --collection a name of up to {_MAX_NAME_LENGTH} "
            "characters, with no slash and no space at either end."
        )
    return name

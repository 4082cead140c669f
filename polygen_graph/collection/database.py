"""The collections in one Neo4j."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ..errors import InputError, NotFoundError
from ..folders import home_folder
from ..graph import backup, free, reading, schema
from ..graph.connection import Connection
from ..graph.contents import Contents, Header
from ..graph.journal import Entry
from ..graph.server import Address, LocalServer
from ..linkage import Progress
from ..phrases import counted
from .access import Access
from .collection import Collection
from .history import now
from .storing import store_contents

log = logging.getLogger(__name__)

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
        backup.write(Path(path), [_contents(each._access) for each in collections])
        return names

    def restore(
        self,
        path: str | Path,
        names: Sequence[str] = (),
        *,
        replace: bool = False,
        tell: Callable[[str], None] = log.warning,
    ) -> list[str]:
        """Load the named collections of a backup, each whole or not at all. Returns their names.

        By default those that are missing are loaded, or with `replace` all. What is replaced is backed up
        first. `tell` hears where, how many changes are dropped, and what was left as it is.
        """
        saved = {_checked(contents.header.name): contents for contents in backup.read(Path(path))}
        if unknown := [name for name in names if name not in saved]:
            raise NotFoundError(f"{path} has no collection {unknown[0]!r}. It holds: {', '.join(saved)}.")
        wanted = list(dict.fromkeys(names or saved))
        taken = [] if replace else [header.name for header in self._headers() if header.name in wanted]
        if taken and (names or len(taken) == len(wanted)):
            raise InputError(f"The database already holds {', '.join(taken)}. Add --replace to overwrite.")
        if taken:
            tell(f"Left as they are, since the database holds them already: {', '.join(taken)}.")
        wanted = [name for name in wanted if name not in taken]
        for name in wanted:
            _restore(self._open(name)._access, saved[name], replace, tell)
        return wanted

    def backup_contents(self, path: str | Path) -> pd.DataFrame:
        """The collections in a backup: whether each is `stored` here, and what replacing it `drops`."""
        stored, rows = {header.name for header in self._headers()}, []
        for saved in backup.read(Path(path)):
            name = _checked(saved.header.name)
            journal = self._open(name)._access.reader.journal() if name in stored else []
            rows.append((name, saved.header.individuals, name in stored, _dropped(journal, saved.journal)))
        return pd.DataFrame(rows, columns=["collection", "individuals", "stored", "drops"])

    def _headers(self) -> list[Header]:
        return reading.headers(self._connection) if schema.check(self._connection) else []

    def _open(self, name: str) -> Collection:
        return self._opened.setdefault(
            name, Collection(Access(self._connection, name, self._wait, self._progress))
        )


def _contents(access: Access) -> Contents:
    return access.read(lambda: access.revision.contents())


def _restore(access: Access, saved: Contents, replace: bool, tell: Callable[[str], None]) -> None:
    with access.writing(create=True) as stored:
        if not stored.header.revision:
            return store_contents(access, saved)
        if not replace:
            raise InputError(f"There is a collection {access.name} already. Add --replace to overwrite it.")
        label = re.sub(r"\W+", "-", access.name)[:40]
        kept = home_folder() / "backups" / f"{label}-{now()[:10]}-{stored.header.revision[:8]}.json.gz"
        backup.write(kept, [stored.contents()], internal=True)
        store_contents(access, saved)
    dropped = _dropped(stored.journal(), saved.journal)
    return tell(
        f"Replaced {access.name}{dropped and f', and dropped {dropped}'}. What it held is saved in {kept}."
    )


def _dropped(journal: Sequence[Entry], saved: Sequence[Entry]) -> str:
    """What a backup lacks of these changes, in words."""
    known = {(entry.when, entry.action, entry.plants, entry.field, entry.new) for entry in saved}
    dropped = [
        entry
        for entry in journal
        if not entry.undone_when
        and (entry.when, entry.action, entry.plants, entry.field, entry.new) not in known
    ]
    counts = {
        "import": len({entry.number for entry in dropped if entry.action == "import"}),
        "decision": sum(entry.is_decision for entry in dropped),
        "correction": sum(entry.is_correction for entry in dropped),
    }
    lost = " and ".join(counted(count, what) for what, count in counts.items() if count)
    return lost and f"{lost} that the backup lacks"


def _checked(name: str) -> str:
    """Names appear in addresses and file names."""
    usable = name.isprintable() and name == name.strip() and name.strip(".") and not set(name) & set("/\\")
    if not usable or len(name) > _MAX_NAME_LENGTH:
        raise InputError(
            f"{name!r} cannot name a collection. For --collection, choose up to {_MAX_NAME_LENGTH} "
            "characters, with no slash and no space at either end."
        )
    return name

"""A collection seen one revision at a time, with what has been worked out about that revision."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd

from ..errors import InputError, NotFoundError, PolygenError
from ..graph import schema, writing
from ..graph.connection import Connection
from ..graph.contents import Contents, Header
from ..graph.locking import sole_writer
from ..graph.reading import Reader
from ..linkage import Decision, Linkage, Progress
from ..population import Population

T = TypeVar("T")
P = ParamSpec("P")
S = TypeVar("S", bound="Stored")

_HOPEFUL_READS = 2


@dataclass
class _Revision:
    header: Header
    known: dict[Any, Any] = field(default_factory=dict)
    locks: defaultdict[Any, threading.RLock] = field(default_factory=lambda: defaultdict(threading.RLock))


def reads(method: Callable[Concatenate[S, P], T]) -> Callable[Concatenate[S, P], T]:
    """The method sees one revision throughout."""

    @wraps(method)
    def whole(self: S, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self.consistently(lambda: method(self, *args, **kwargs))

    return whole


class Stored:
    def __init__(self, connection: Connection, name: str, wait: float, progress: Progress) -> None:
        self.name = name
        self._connection, self._wait, self._default_progress = connection, wait, progress
        self._reader = Reader(connection, name)
        self._latest = _Revision(Header(name=name))
        self._thread = threading.local()

    def __repr__(self) -> str:
        return f"<Collection {self.name!r}>"

    def consistently(self, read: Callable[[], T]) -> T:
        """Call `read`, more than once if need be, so that all it asks comes from one revision."""
        if getattr(self._thread, "revision", None):
            return read()
        revision = self._reader.revision()
        for _ in range(_HOPEFUL_READS):
            before = revision
            try:
                result = self._read_at(revision, read)
            except Exception:  # half of a commit can break anything
                if (revision := self._reader.revision()) == before:
                    raise
            else:
                if (revision := self._reader.revision()) == before:
                    return result
        with self._reader.holding_off_commits() as revision:
            return self._read_at(revision, read)

    @property
    def revision(self) -> str:
        """A token that every write changes, and that never comes back."""
        seen = getattr(self._thread, "revision", None)
        return seen.header.revision if seen else self._reader.revision()

    @reads
    def status(self) -> dict[str, Any]:
        """What the collection holds and how it was scored. Quick at any size."""
        return status_of(self._header)

    @reads
    def population(self) -> Population:
        """Every plant with its profile, synonyms, passport and recorded parents."""
        held = self._population()
        return Population(
            held.plants.copy(deep=False), held.genotypes.copy(deep=False), held.records.copy(deep=False)
        )

    @property
    def _header(self) -> Header:
        return self._thread.revision.header

    @property
    def _progress(self) -> Progress:
        return getattr(self._thread, "progress", None) or self._default_progress

    def _once(self, key: Any, work_out: Callable[[], T]) -> T:
        """Work something out once for the revision in view, however many threads ask."""
        revision: _Revision = self._thread.revision
        with revision.locks[key]:
            if key not in revision.known:
                revision.known[key] = work_out()
        value = revision.known[key]
        return value.copy(deep=False) if isinstance(value, pd.DataFrame) else value

    def _at_hand(self, key: str) -> Any:
        return self._thread.revision.known.get(key)

    def _population(self) -> Population:
        return self._once("population", lambda: self._reader.population(self._header.markers))

    def _facts(self) -> pd.DataFrame:
        return self._once("facts", self._reader.facts)

    def _linkage(self) -> Linkage | None:
        return self._once("linkage", lambda: self._reader.linkage(self._header, self._facts()))

    def _decisions(self) -> list[Decision]:
        return self._once("decisions", self._reader.decisions)

    def _contents(self) -> Contents:
        return Contents(self._header, self._population(), self._linkage(), self._decisions())

    def _require_scored(self) -> None:
        if self._header.settings is None:
            raise InputError(f"The collection {self.name} has not been scored. Run `polygen score` first.")

    def _read_at(self, revision: str, read: Callable[[], T]) -> T:
        if not revision:
            raise self._absent()
        with self._viewing(revision):
            return read()

    def _absent(self) -> PolygenError:
        return NotFoundError(
            f"There is no collection {self.name!r}. `polygen collections` lists those stored."
        )

    @contextmanager
    def _viewing(self, revision: str) -> Iterator[None]:
        latest = self._latest
        if latest.header.revision != revision or not revision:
            schema.check(self._connection)
            latest = self._latest = _Revision(self._reader.header())
        self._thread.revision = latest
        try:
            yield
        finally:
            self._thread.revision = None

    @contextmanager
    def _writing(self, progress: Progress | None = None, create: bool = False) -> Iterator[None]:
        """Be the only writer, from the first read to the last commit."""
        schema.install(self._connection)
        with sole_writer(self._connection, self.name, self._wait, progress or self._default_progress):
            revision = self._reader.revision()
            if not (revision or create):
                raise self._absent()
            self._thread.progress = progress
            try:
                with self._viewing(revision):
                    yield
            finally:
                self._thread.progress = None

    @contextmanager
    def _changing(self, quiet: bool = False, **known: Any) -> Iterator[writing.Transaction]:
        """One transaction. `known` is what the next revision will hold, which saves reading it back."""
        progress = (lambda *_: None) if quiet else self._progress
        with writing.transaction(self._connection, self._header, progress) as change:
            yield change
        self._latest = self._thread.revision = _Revision(change.header, known)


def status_of(header: Header) -> dict[str, Any]:
    return {
        "collection": header.name,
        "individuals": header.individuals,
        "markers": len(header.markers),
        "virtual": list(header.virtual),
        "scored": header.settings is not None,
        "stale": header.stale,
        "settings": header.settings and asdict(header.settings),
        "estimates": dict(header.estimates),
        "provenance": dict(header.provenance),
    }


def is_storable(text: str) -> bool:
    """False for text with a lone surrogate, which a mis-encoded argument can hold."""
    return text.encode("utf-8", "replace").decode() == text

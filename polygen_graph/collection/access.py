"""How threads and processes share a collection: each read sees one revision, and one writes at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..errors import NotFoundError, PolygenError
from ..graph import migration, schema
from ..graph.connection import Connection, is_read_only
from ..graph.contents import Header
from ..graph.locking import sole_writer
from ..graph.reading import Reader
from ..graph.writing import Change, change
from ..linkage import Progress
from .revision import Revision

T = TypeVar("T")

_HOPEFUL_READS = 2


class _Thread(threading.local):
    revision: Revision | None = None
    progress: Progress | None = None
    is_writer = False


class Access:
    def __init__(self, connection: Connection, name: str, wait: float, progress: Progress) -> None:
        self.connection, self.name, self.reader = connection, name, Reader(connection, name)
        self._wait, self._default_progress = wait, progress
        self._thread = _Thread()
        self._latest = self._revision_of(Header(name=name))

    @property
    def revision(self) -> Revision:
        """The one that this thread sees, while it reads or writes."""
        assert self._thread.revision
        return self._thread.revision

    def token(self) -> str:
        return self.revision.header.revision if self._thread.revision else self.reader.revision()

    def read(self, ask: Callable[[], T]) -> T:
        if self._thread.revision:
            return ask()
        token = self.reader.revision()
        for _ in range(_HOPEFUL_READS):
            before = token
            try:
                answer = self._read_at(token, ask)
            except Exception:  # half of a commit can break anything
                if (token := self.reader.revision()) == before:
                    raise
            else:
                if (token := self.reader.revision()) == before:
                    return answer
        with self.reader.holding_off_commits() as token:
            return self._read_at(token, ask)

    @contextmanager
    def exclusively(self) -> Iterator[None]:
        if self._thread.is_writer:
            yield
            return
        schema.install(self.connection)
        with sole_writer(self.connection, self.name, self._wait, self._listener()):
            self._thread.is_writer = True
            try:
                yield
            finally:
                self._thread.is_writer = False

    @contextmanager
    def writing(self, progress: Progress | None = None, create: bool = False) -> Iterator[Revision]:
        """Be the only writer, from the first read to the last commit."""
        self._thread.progress = progress
        try:
            with self.exclusively():
                token = self.reader.revision()
                if not (token or create):
                    raise self._absent()
                with self._viewing(token):
                    yield self.revision
        finally:
            self._thread.progress = None

    @contextmanager
    def changing(self, known: dict[str, Any], quiet: bool = False) -> Iterator[Change]:
        """One change. `known` is what the next revision will hold, which saves working it out again."""
        progress = (lambda *_: None) if quiet else self._listener()
        with change(self.connection, self.revision.header, progress) as made:
            yield made
        self._latest = self._thread.revision = self._revision_of(made.header, known)

    def _listener(self) -> Progress:
        return self._thread.progress or self._default_progress

    def _revision_of(self, header: Header, known: dict[str, Any] | None = None) -> Revision:
        return Revision(self.reader, header, self._listener, known or {})

    def _read_at(self, token: str, ask: Callable[[], T]) -> T:
        if not token:
            raise self._absent()
        with self._viewing(token):
            return ask()

    def _absent(self) -> PolygenError:
        return NotFoundError(
            f"There is no collection {self.name!r}. `polygen collections` lists those stored."
        )

    @contextmanager
    def _viewing(self, token: str) -> Iterator[None]:
        latest, outer = self._latest, self._thread.revision
        if latest.header.revision != token or not token:
            latest = self._latest = self._revision_of(self._header())
        self._thread.revision = latest
        try:
            yield
        finally:
            self._thread.revision = outer

    def _header(self) -> Header:
        """A collection that an earlier release stored is migrated when it is first opened."""
        schema.check(self.connection)
        if (header := self.reader.header()).version >= migration.READ_AS_IT_IS:
            return header
        try:
            with self.exclusively():
                if (header := self.reader.header()).version < migration.READ_AS_IT_IS:
                    migration.migrate(self.connection, header, self._listener())
        except PolygenError as error:
            if not is_read_only(error):
                raise
            raise PolygenError(
                f"An earlier release stored {self.name}, and a server or login that only reads cannot "
                "upgrade it. Run any command on it once with one that may write."
            ) from None
        return self.reader.header()

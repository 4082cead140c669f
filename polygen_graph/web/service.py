"""What one running service holds: its database, its jobs, and what it has worked out about each revision."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request

from ..collection import Collection, Database
from ..errors import NotFoundError
from .access import Access
from .jobs import Jobs

T = TypeVar("T")


class Service:
    """With `only`, the other collections of the database are out of reach."""

    def __init__(self, database: Database, access: Access, only: str | None = None) -> None:
        self.database, self.access, self.only = database, access, only
        self.jobs = Jobs()
        self.searches: dict[str, Any] = {}  # BrAPI's recent ones, oldest first
        self.last_searches: dict[str, dict[str, Any]] = {}  # for missing links, by collection
        self._remembered: dict[tuple[str, Callable], tuple[str, Any]] = {}
        self._locks: dict[tuple[str, Callable], threading.Lock] = defaultdict(threading.Lock)

    def collections(self) -> list[dict[str, Any]]:
        stored = self.database.collections().to_dict("records")
        return [row for row in stored if self.only in (None, row["collection"])]

    def names(self) -> list[str]:
        return [row["collection"] for row in self.collections()]

    def collection(self, name: str) -> Collection:
        """Whether it exists shows at the first read."""
        if self.only not in (None, name):
            raise NotFoundError(f"This service offers only the collection {self.only}.")
        return self.database.collection(name, create=True)

    def forget(self, name: str) -> None:
        self.jobs.forget(name)
        for key in [key for key in list(self._remembered) if key[0] == name]:
            self._remembered.pop(key, None)

    def remembered(self, collection: Collection, work_out: Callable[[Collection], T]) -> T:
        """`work_out(collection)`, called once for each revision."""
        key = (collection.name, work_out)

        def for_this_revision() -> T:
            with self._locks[key]:
                revision, value = self._remembered.get(key, ("", None))
                if revision != collection.revision:
                    value = work_out(collection)
                    self._remembered[key] = (collection.revision, value)
                return value

        return collection.consistently(for_this_revision)


async def _service(request: Request) -> Service:
    return request.app.state.service


Served = Annotated[Service, Depends(_service)]


async def _collection(name: str, service: Served) -> Collection:
    return service.collection(name)


Named = Annotated[Collection, Depends(_collection)]

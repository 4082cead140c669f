"""What the pages of a collection share: one revision, the running job, and long tables in parts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response

from ...collection import Collection
from ...errors import InputError, NotFoundError
from ...names import search_key
from ...report.findings import Findings
from ..jobs import Job
from ..rendering import render
from ..service import Named, Served, Service

_ROWS = 100

PartNumber = Annotated[int, Query(ge=1)]
Threshold = Annotated[float | None, Query(ge=0, le=1)]


class Part:
    """One part of a long list or table."""

    def __init__(self, rows: Any, number: int) -> None:
        self.count = len(rows)
        self.last = max(1, ceil(self.count / _ROWS))
        self.number = min(number, self.last)
        self.start = (self.number - 1) * _ROWS
        self.rows = rows[self.start : self.start + _ROWS]


@dataclass
class _Visit:
    request: Request
    service: Service
    collection: Collection
    job: Job | None

    def show(
        self,
        template: str,
        values: Callable[[Findings], dict[str, Any]] = lambda _: {},
        needs: Literal["nothing", "results", "current results"] = "results",
        min_nu: float | None = None,
    ) -> Response:
        """The page, from one revision; or, without the results it needs, an invitation to score.

        Unless `values` gives the `plants` that the page names, all are read.
        """

        def page() -> Response:
            status = self.collection.status()
            shared: dict[str, Any] = {"status": status, "job": self.job, "min_nu": min_nu}
            current = status["scored"] and not status["stale"]
            if not {"nothing": True, "results": status["scored"]}.get(needs, current):
                return render(self.request, "unscored.html", **shared)
            findings = self.service.remembered(self.collection, Findings).above(min_nu)
            own = values(findings)
            shared |= {"findings": findings, "plants": None if "plants" in own else findings.plants}
            return render(self.request, template, 400 if own.get("problem") else 200, **shared | own)

        return self.collection.consistently(page)


def _visit(request: Request, service: Served, collection: Named) -> _Visit:
    # The job is copied first: one seen as done has its results in any revision read afterwards.
    job = service.jobs.latest(collection.name)
    if job and job.revision and job.revision != collection.revision:
        job = None  # it failed on other data
    return _Visit(request, service, collection, job and job.model_copy())


Visit = Annotated[_Visit, Depends(_visit)]


def id_of(collection: Collection, text: str) -> str:
    """The plant that a curator means by an id, a name or a part of one."""
    if not collection.plants([text]).empty:
        return text
    found = collection.search(text.strip(), 6)
    same = found[found["name"].map(search_key) == search_key(text)]
    found = found if same.empty else same
    if len(found) == 1:
        return found["id"].iloc[0]
    if found.empty:
        raise NotFoundError(f"No plant is called {text}.")
    choices = ", ".join(f"{plant.name} (id {plant.id})" for plant in found.itertuples())
    raise InputError(f"Several plants match {text}: {choices}. Give the id of one.")

"""Calls that change a collection."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from ...errors import InputError, NotFoundError
from ...formats import json_rows
from ...linkage import Progress, Settings
from ..jobs import Job
from ..service import Named, Served
from .questions import Parents

router = APIRouter(tags=["Changes"])


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Signed(_Strict):
    note: str = Field(default="", max_length=10_000)
    who: str = Field(default="", max_length=200)

    def signature(self) -> dict[str, str]:
        return {"note": self.note, "who": self.who.strip() or "web service"}


class NewDecision(Signed):
    """With one parent, the decision is on that plant being a parent, whoever the other is.

    With `other_lost`, that parent is confirmed, and the other is not in the collection.
    """

    child: str
    parents: list[str] = Field(min_length=1, max_length=2)
    verdict: Literal["confirmed", "rejected"]
    other_lost: bool = False


class Search(_Strict):
    count: int = Field(10, ge=1, le=10_000)
    rank: Literal["criterion", "components"] = "criterion"
    merge: bool = False
    dry_run: bool = False


@router.post("/collections/{name}/score", status_code=202)
def score(collection: Named, service: Served, settings: Settings | None = None) -> Job:
    """Start scoring: with no body, as last time. Readers see the old results until the new ones are whole."""
    collection.status()

    def work(progress: Progress) -> None:
        collection.score(settings, progress=progress)

    return service.jobs.start(collection, "Scoring", work)


@router.post("/collections/{name}/missing-links", status_code=202)
def find_missing_links(collection: Named, service: Served, search: Search) -> Job:
    """Start the search for lost parents. The job's `result` lists them; a dry run stores none."""
    collection.status()

    def work(progress: Progress) -> dict[str, Any]:
        found = collection.missing_links(**search.model_dump(), progress=progress)
        return {"dry_run": search.dry_run, "virtual": json_rows(found)}

    started = service.jobs.start(collection, "Looking for missing links", work)
    service.last_searches[collection.name] = search.model_dump()
    return started


@router.delete("/collections/{name}/missing-links", status_code=202)
def undo_missing_links(collection: Named, service: Served) -> Job:
    """Start removing every virtual plant."""
    collection.status()

    def work(progress: Progress) -> dict[str, Any]:
        return {"removed": collection.undo_missing_links(progress=progress)}

    return service.jobs.start(collection, "Removing the virtual plants", work)


@router.get("/collections/{name}/job")
def job(name: str, service: Served) -> Job:
    """The progress or outcome of the collection's latest job."""
    if latest := service.jobs.latest(name):
        return latest
    raise NotFoundError("No job has run on this collection since the service started.")


@router.delete("/collections/{name}/job", status_code=202)
def cancel(name: str, service: Served) -> Job:
    """Ask the running job to stop. It does so at its next step, and drops what it has not yet stored."""
    latest = job(name, service)
    latest.cancelling = latest.state == "running"
    return latest


@router.post("/collections/{name}/decisions", status_code=204)
def decide(collection: Named, decision: NewDecision) -> None:
    """Confirm or reject a link. The other links follow at once."""
    link, signature = (decision.child, decision.parents), decision.signature()
    if decision.verdict == "confirmed":
        collection.confirm(*link, **signature, other_lost=decision.other_lost)
    elif decision.other_lost:
        raise InputError("That the other parent is lost can only be confirmed. Reject the parent or a pair.")
    else:
        collection.reject(*link, **signature)


@router.delete("/collections/{name}/decisions", status_code=204)
def undo_decision(
    collection: Named, child: str, parent: Parents, who: Annotated[str, Query(max_length=200)] = ""
) -> None:
    """Take a decision back."""
    collection.undo(child, parent, Signed(who=who).signature()["who"])


@router.delete("/collections/{name}", status_code=204)
def delete(collection: Named, service: Served, confirm: str) -> None:
    """Delete a collection for good. `confirm` must repeat its name."""
    if confirm != collection.name:
        raise InputError(f"Nothing was deleted. To confirm, give the collection's name: {collection.name}")
    collection.delete()
    service.forget(collection.name)

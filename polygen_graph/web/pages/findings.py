"""The pages about a whole collection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from ...collection import Collection
from ...report.findings import CERTAINTIES, Findings
from ..jobs import Job
from ..rendering import render
from ..service import Named, Served, Service
from .plant import named

_ROWS = 100

router = APIRouter(prefix="/collections/{name}")

PartNumber = Annotated[int, Query(ge=1)]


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
    ) -> Response:
        """The page, from one revision; or, without the results it needs, an invitation to score."""
        return self.collection.consistently(lambda: self._show(template, values, needs))

    def _show(self, template: str, values: Callable[[Findings], dict[str, Any]], needs: str) -> Response:
        status = self.collection.status()
        ready = {"nothing": True, "results": status["scored"]}.get(
            needs, status["scored"] and not status["stale"]
        )
        if not ready:
            return render(self.request, "unscored.html", status=status)
        findings = self.service.remembered(self.collection, Findings)
        shared = {"status": status, "findings": findings, "plants": findings.plants, "job": self.job}
        return render(self.request, template, **shared, **values(findings))


def _visit(request: Request, service: Served, collection: Named) -> _Visit:
    # The job is copied first: one seen as done has its results in any revision read afterwards.
    job = service.jobs.latest(collection.name)
    return _Visit(request, service, collection, job and job.model_copy())


Visit = Annotated[_Visit, Depends(_visit)]


@router.get("")
def overview(visit: Visit) -> Response:
    return visit.show("overview.html", needs="nothing")


@router.get("/plants")
def plants(visit: Visit, certainty: str = "", family: int | None = None, part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        rows = findings.parentage
        if family is not None:
            rows = rows[rows["child"].map(findings.family_of) == family]
        return {
            "certainty": certainty,
            "family": family,
            "counts": {each: int((rows["certainty"] == each).sum()) for each in CERTAINTIES},
            "part": Part(rows[rows["certainty"] == certainty] if certainty else rows, part),
        }

    return visit.show("plants.html", values, "nothing")


@router.get("/families")
def families(
    visit: Visit,
    sheet: Annotated[int, Query(ge=0)] = 0,
    view: Literal["genealogy", "candidates", "weights"] = "genealogy",
    plant: str = "",
    part: PartNumber = 1,
) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        sheets, components = findings.sheets, findings.collection.components()
        number = min(findings.sheet_of.get(plant, sheet), len(sheets) - 1)
        related = components["size"] > 1
        return {
            "number": number,
            "view": view,
            "drawn": getattr(findings, view)(sheets[number]) if sheets else None,
            "part": Part(components[related], part),
            "alone": [ids[0] for ids in components.loc[~related, "ids"]],
        }

    return visit.show("families.html", values)


@router.get("/chains")
def chains(visit: Visit) -> Response:
    return visit.show("chains.html")


@router.get("/favored")
def favored(visit: Visit, window: int | None = None, pi_min: float = 0, part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        chosen = Findings(findings.collection, window, pi_min) if window or pi_min else findings
        return {
            "chosen": chosen,
            "part": Part(chosen.favored, part),
            "asked": {"window": window, "pi_min": pi_min},
        }

    return visit.show("favored.html", values)


@router.get("/duplicates")
def duplicates(visit: Visit, part: PartNumber = 1) -> Response:
    return visit.show(
        "duplicates.html", lambda findings: {"part": Part(findings.duplicates, part)}, "nothing"
    )


@router.get("/audit")
def audit(visit: Visit, verdict: str = "", part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        rows = findings.audit
        return {"verdict": verdict, "part": Part(rows[rows["verdict"] == verdict] if verdict else rows, part)}

    return visit.show("audit.html", values, "current results")


@router.get("/missing-links")
def missing_links(visit: Visit, part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        result = (visit.job and visit.job.result) or {}
        preview = findings.with_profiles(result["virtual"]) if result.get("dry_run") else []
        return {"part": Part(findings.virtual, part), "preview": preview}

    return visit.show("missing_links.html", values, "current results")


@router.get("/checks")
def checks(visit: Visit) -> Response:
    return visit.show("checks.html", needs="current results")


@router.get("/dosages")
def dosages(visit: Visit) -> Response:
    return visit.show("dosages.html", needs="current results")


@router.get("/decisions")
def decisions(request: Request, collection: Named, part: PartNumber = 1) -> Response:
    def page() -> Response:
        shown = Part(collection.decisions()[::-1], part)
        plants = named(collection, shown.rows[["child", "parent1", "parent2"]].to_numpy().ravel())
        return render(request, "decisions.html", status=collection.status(), part=shown, plants=plants)

    return collection.consistently(page)

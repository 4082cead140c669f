"""The pages about a whole collection."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from ...report.findings import CERTAINTIES, Findings
from .visit import Part, PartNumber, Threshold, Visit

router = APIRouter(prefix="/collections/{name}")


@router.get("")
def overview(visit: Visit) -> Response:
    return visit.show("overview.html", needs="nothing")


@router.get("/plants")
def plants(
    visit: Visit,
    certainty: str = "",
    family: int | None = None,
    alone: bool = False,
    part: PartNumber = 1,
    min_nu: Threshold = None,
) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        rows = findings.parentage
        if family is not None and findings.summary["scored"]:
            rows = rows[rows["child"].map(findings.family_of) == family]
        if alone and findings.summary["scored"]:
            rows = rows[rows["child"].isin(findings.alone)]
        return {
            "alone": alone,
            "certainty": certainty,
            "family": family,
            "counts": {each: int((rows["certainty"] == each).sum()) for each in CERTAINTIES},
            "part": Part(rows[rows["certainty"] == certainty] if certainty else rows, part),
        }

    return visit.show("plants.html", values, "nothing", min_nu)


@router.get("/families")
def families(
    visit: Visit,
    sheet: Annotated[int, Query(ge=0)] = 0,
    view: Literal["genealogy", "candidates", "weights"] = "genealogy",
    plant: str = "",
    part: PartNumber = 1,
    min_nu: Threshold = None,
) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        sheets, components = findings.sheets, findings.components
        number = min(findings.sheet_of.get(plant, sheet), len(sheets) - 1)
        return {
            "number": number,
            "view": view,
            "drawn": getattr(findings, view)(sheets[number]) if sheets else None,
            "part": Part(components[components["size"] > 1], part),
        }

    return visit.show("families.html", values, min_nu=min_nu)


@router.get("/chains")
def chains(visit: Visit, min_nu: Threshold = None) -> Response:
    return visit.show("chains.html", min_nu=min_nu)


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
def audit(visit: Visit, verdict: str = "", mixup: str = "", part: PartNumber = 1) -> Response:
    """`mixup` shows the records that one mix-up explains, which the other lists leave out."""

    def values(findings: Findings) -> dict[str, Any]:
        rows = findings.audit[findings.audit["mixup"] == mixup]
        rows = rows[rows["verdict"] == verdict] if verdict else rows
        return {"verdict": verdict, "mixup": mixup, "part": Part(rows, part)}

    return visit.show("audit.html", values, "current results")


@router.get("/missing-links")
def missing_links(visit: Visit, part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        result = (visit.job and visit.job.result) or {}
        preview = findings.with_profiles(result["virtual"]) if result.get("dry_run") else []
        search = visit.service.last_searches.get(findings.collection.name, {})
        return {"part": Part(findings.virtual, part), "preview": preview, "search": search}

    return visit.show("missing_links.html", values, "current results")


@router.get("/checks")
def checks(visit: Visit) -> Response:
    return visit.show("checks.html", needs="current results")


@router.get("/dosages")
def dosages(visit: Visit) -> Response:
    return visit.show("dosages.html", needs="current results")


@router.get("/markers")
def markers(visit: Visit) -> Response:
    return visit.show("markers.html", needs="current results")


@router.get("/samples")
def samples(visit: Visit, part: PartNumber = 1) -> Response:
    return visit.show(
        "samples.html", lambda findings: {"part": Part(findings.samples, part)}, "current results"
    )


@router.get("/sibs")
def sibs(visit: Visit, part: PartNumber = 1) -> Response:
    return visit.show("sibs.html", lambda findings: {"part": Part(findings.sibs, part)}, "current results")

"""The pages that hold samples against a collection, and store nothing."""

from __future__ import annotations

from base64 import b64encode
from typing import Annotated, Any

from fastapi import APIRouter, File, Response

from ...errors import InputError
from ...formats import READ_FORMATS, csv_text
from ...report.findings import Findings
from ...report.plants import named
from ..api.identify import LongFields, Samples
from ..api.transfers import as_excel_reads, attachment
from .visit import Visit

_SAMPLES_SHOWN, _EXAMPLE_MARKERS = 100, 3

router = APIRouter(prefix="/collections/{name}", route_class=LongFields)


@router.get("/identify")
def ask(visit: Visit) -> Response:
    return _page(visit, "identify.html", Samples())


@router.post("/identify")
def identify(visit: Visit, form: Annotated[Samples, File()], download: bool = False) -> Response:
    try:
        found = form.identify(visit.collection)
    except InputError as error:
        return _page(visit, "identify.html", form, problem=str(error))
    table = csv_text(found.matches).encode()
    if download:
        return attachment(table, f"{visit.collection.name}-identified.csv")
    ids = found.matches["sample"].unique()
    matches, relatives = (
        rows[rows["sample"].isin(ids[:_SAMPLES_SHOWN])] for rows in (found.matches, found.relatives)
    )
    samples = {
        id: (rows.to_dict("records"), relatives[relatives["sample"] == id].to_dict("records"))
        for id, rows in matches.groupby("sample", sort=False)
    }
    plants = named(visit.collection, [*matches["id"], *relatives["id1"], *relatives["id2"]])
    answer = {"found": found, "samples": samples, "count": len(ids), "plants": plants}
    # The page carries its own download, since a browser does not send the chosen files again.
    return _page(
        visit, "identify.html", form, **answer, csv=b64encode(as_excel_reads(table, visit.request)).decode()
    )


@router.get("/shifts")
def ask_for_shifts(visit: Visit) -> Response:
    return _page(visit, "shifts.html", Samples())


@router.post("/shifts")
def shifts(visit: Visit, form: Annotated[Samples, File()]) -> Response:
    try:
        return _page(visit, "shifts.html", form, shifts=form.shifts(visit.collection))
    except InputError as error:
        return _page(visit, "shifts.html", form, problem=str(error))


def _page(visit: Visit, template: str, form: Samples, **outcome: Any) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        population = findings.collection.population()  # read now, while the curator is still pasting
        cells = population.calls.take(slice(1), slice(_EXAMPLE_MARKERS)).texts().ravel()
        example = "\n".join(map("  ".join, zip(population.markers, cells, strict=False)))
        return {"plants": {}, "form": form, "formats": READ_FORMATS, "example": example} | outcome

    return visit.show(template, values, "nothing")

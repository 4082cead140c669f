"""The results as files."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from ...collection import Collection
from ...formats import csv_text
from ...formats.writers.export import write_matrix
from ...report import (
    write_agreement,
    write_drawing,
    write_figure,
    write_kinship,
    write_pedigree,
    write_report,
)
from ..service import Named
from .questions import MinNu
from .transfers import A_FILE, as_excel_reads, written

Picture = Literal["pdf", "svg", "png"]
Download = Literal[
    "report.html",
    "results.xlsx",
    "links.csv",
    "tree.csv",
    "individuals.csv",
    "pedigree.csv",
    "trios.csv",
    "founders.csv",
    "relatives.csv",
    "matrix_pedigree.csv",
    "matrix_markers.csv",
    "weights.csv",
    "components.csv",
    "families.csv",
    "chains.csv",
    "favored.csv",
    "duplicates.csv",
    "audit.csv",
    "markers.csv",
    "virtual.csv",
    "decisions.csv",
    "history.csv",
    "review.csv",
    "changes.csv",
    "retype.csv",
    "full_sibs.csv",
    "samples.csv",
    "dosage_contradictions.csv",
    "dosage_settled.csv",
    "dosage_tree.csv",
    "genealogy.pdf",
    "genealogy.svg",
    "genealogy.png",
    "genealogy.dot",
    "genealogy.graphml",
    "genealogy.helium",
    "genealogy.dat",
]
_TABLES: dict[str, Callable[[Collection], Any]] = {
    "favored": Collection.favored,
    "relatives": Collection.relatives,
    "review": Collection.review,
    "changes": Collection.changes,
    "full_sibs": Collection.families,
    "samples": Collection.samples,
    "dosage_contradictions": lambda collection: collection.dosages().contradictions,
    "dosage_settled": lambda collection: collection.dosages().settled,
    "dosage_tree": lambda collection: collection.dosages().tree,
}
_AS_RUN_WRITES = ("links", "tree", "individuals", "weights")  # the other tables get names for their ids
_EXPORTS = {"xlsx": "xlsx", "graphml": "graphml", "helium": "helium", "dat": "pedimap"}

router = APIRouter(
    prefix="/collections/{name}", tags=["Files"], default_response_class=Response, responses=A_FILE
)


@router.get("/downloads/{file}")
def download(
    request: Request,
    collection: Named,
    file: Download,
    min_nu: Annotated[float | None, Query(ge=0, le=1)] = None,
    excel: bool = False,
) -> Response:
    """The report, a table, or the genealogy. `min_nu` is for all that show only the likelier links.

    With `excel`, a CSV is written as Excel reads it in the language of `Accept-Language`.
    """
    stem, extension = file.split(".")
    tables = _TABLES | {
        "components": lambda collection: collection.components(min_nu or 0),
        "families": lambda collection: collection.components(min_nu or 0),  # its name in earlier releases
        "chains": lambda collection: collection.chains(100, min_nu or 0),
        "founders": lambda collection: collection.founders(min_nu),
        "pedigree": lambda collection: collection.table("pedigree", min_nu),
        "trios": lambda collection: collection.table("trios", min_nu),
    }

    def write(path: Path) -> None:
        if stem in _AS_RUN_WRITES:
            collection.export(path, "csv", [stem])
        elif stem.startswith("matrix_"):
            write_matrix(collection.matrix(stem.removeprefix("matrix_"), min_nu=min_nu), path)
        elif extension == "csv":
            table = tables[stem](collection) if stem in tables else collection.table(stem)
            path.write_bytes(csv_text(collection.with_names(table)).encode())
        elif extension == "html":
            write_report(collection, path, min_nu=min_nu)
        elif extension in _EXPORTS:
            collection.export(path, _EXPORTS[extension])
        else:
            write_drawing(collection, path, min_nu=min_nu or 0)
        if excel and extension == "csv":
            path.write_bytes(as_excel_reads(path.read_bytes(), request))

    stale = "-out-of-date" * collection.status()["stale"]
    return written(file, write, f"{collection.name}-{stem}{stale}.{extension}")


@router.get("/pedigree")
def printed_pedigree(collection: Named, id: str, format: Picture = "pdf", min_nu: MinNu = 0) -> Response:
    """One plant's pedigree on a printable page."""
    file = f"pedigree.{format}"
    return written(file, lambda path: write_pedigree(collection, id, path, min_nu=min_nu), f"{id}-{file}")


@router.get("/figure")
def figure(
    collection: Named,
    id: str | None = None,
    format: Picture = "pdf",
    min_nu: Annotated[float | None, Query(ge=0, le=1)] = None,
) -> Response:
    """The whole pedigree, or that plant's descendants, on one page."""
    file = f"figure.{format}"
    return written(
        file,
        lambda path: write_figure(collection, path, founder=id, min_nu=min_nu),
        f"{id or collection.name}-{file}",
    )


@router.get("/matrix/drawing")
def matrix_drawing(collection: Named, format: Picture = "pdf") -> Response:
    """The relationships by the records, plotted against those by the markers."""
    file = f"matrices.{format}"
    return written(file, lambda path: write_agreement(collection, path), f"{collection.name}-{file}")


@router.get("/kinship/drawing")
def kinship_drawing(
    collection: Named, id1: str, id2: str, format: Picture = "pdf", min_nu: MinNu = 0
) -> Response:
    """The nearest paths between two plants."""
    file = f"kinship.{format}"
    return written(file, lambda path: write_kinship(collection, id1, id2, path, min_nu=min_nu), file)

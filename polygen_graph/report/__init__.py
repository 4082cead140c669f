"""The report and the drawings of a collection."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import replacing
from . import files
from .agreement import draw_agreement
from .chromosomes import draw_segments
from .document import report_html
from .drawings import Drawing
from .findings import Findings, figure_of, kinship_of
from .pedigree import draw_pedigree
from .plants import Plants, named
from .sheets import Sheet

if TYPE_CHECKING:
    from ..collection import Collection

__all__ = [
    "DRAWING_FORMATS",
    "write_agreement",
    "write_drawing",
    "write_figure",
    "write_kinship",
    "write_pedigree",
    "write_report",
    "write_segments",
]

DRAWING_FORMATS = ("dot", *files.PICTURES)


def write_report(
    collection: Collection, path: str | Path, window: int | None = None, min_nu: float | None = None
) -> None:
    """One self-contained page with the figures and findings. `window` is that of the outlier line.

    Its drawings and chains leave out the links below `min_nu`: by default 0.5, or none in a small collection.
    """
    page = collection.consistently(lambda: report_html(Findings(collection, window, min_nu=min_nu)))
    _write(path, page.encode())


def write_drawing(
    collection: Collection, path: str | Path, format: str | None = None, min_nu: float = 0.0
) -> None:
    """The genealogy as DOT, or on sheets as SVG or PDF: by default, as the file's name ends.

    A PNG of several sheets would be no picture, so it is then the figure of `write_figure`.
    """
    format = _format(path, format, DRAWING_FORMATS)

    def read() -> tuple[Findings, list[Sheet]]:
        findings = Findings(collection, min_nu=min_nu)
        return findings, findings.sheets

    findings, sheets = collection.consistently(read)
    if format == "dot":
        _write(path, files.dot_bytes(findings.tree, findings.plants))
    elif format == "png" and len(sheets) > 1:
        write_figure(collection, path, format, min_nu=min_nu or None)
    else:
        sheets = sheets or [Sheet("No plant has a parent in this collection", [])]
        _write(path, files.PICTURES[format](sheets, findings.drawn[1]))


def write_figure(
    collection: Collection,
    path: str | Path,
    format: str | None = None,
    *,
    founder: str | None = None,
    min_nu: float | None = None,
) -> None:
    """The whole pedigree, or one plant's descendants, on one page as PDF, SVG or PNG."""
    format = _format(path, format, tuple(files.PICTURES))
    figure = files.figure(*collection.consistently(lambda: figure_of(collection, founder, min_nu)))
    _write(path, files.page_bytes(figure, format))


def write_agreement(
    collection: Collection, path: str | Path, format: str | None = None, ids: Sequence[str] | None = None
) -> None:
    """The records' matrix against the markers', as PDF, SVG or PNG. Without records, the pedigree's."""
    format = _format(path, format, tuple(files.PICTURES))

    def draw() -> Drawing:
        by_markers = collection.matrix("markers", ids)
        kind = "records" if len(collection.population().records) else "pedigree"
        implied = collection.matrix(kind, by_markers.index.tolist())
        failed = collection.audit().query("verdict == 'contradicted'")[["id", "parent1", "parent2"]]
        plants = Plants.of(collection.plants())
        return draw_agreement(implied, by_markers, plants, f"the {kind}", failed.to_numpy().tolist())

    _write(path, files.page_bytes(collection.consistently(draw), format))


def write_pedigree(
    collection: Collection, id: str, path: str | Path, format: str | None = None, min_nu: float = 0.0
) -> None:
    """Three generations of one plant's ancestors on an A4 page, as PDF, SVG or PNG."""
    format = _format(path, format, tuple(files.PICTURES))
    _write(
        path, files.page_bytes(collection.consistently(lambda: draw_pedigree(collection, id, min_nu)), format)
    )


def write_kinship(
    collection: Collection,
    id1: str,
    id2: str,
    path: str | Path,
    format: str | None = None,
    min_nu: float = 0.0,
) -> None:
    """The nearest paths between two plants, as PDF, SVG or PNG."""
    format = _format(path, format, tuple(files.PICTURES))
    _, sheet, plants = collection.consistently(lambda: kinship_of(collection, id1, id2, min_nu))
    _write(path, files.PICTURES[format]([sheet], plants))


def write_segments(collection: Collection, id: str, path: str | Path, format: str | None = None) -> None:
    """The segments that a plant shares with its nearest relatives, as PDF, SVG or PNG."""
    format = _format(path, format, tuple(files.PICTURES))

    def draw() -> Drawing | None:
        relatives = collection.relatives(id)
        return draw_segments(relatives, named(collection, [id, *relatives["id2"]]))

    if (drawing := collection.consistently(draw)) is None:
        raise InputError(
            f"There are no segments to draw for {id}. That needs a diploid with a typed relative, and some "
            "hundreds of SNPs on each chromosome, with their positions. Import a map, or drop --out."
        )
    _write(path, files.page_bytes(drawing, format))


def _format(path: str | Path, given: str | None, known: Sequence[str]) -> str:
    format = (given or Path(path).suffix.removeprefix(".")).lower()
    if format not in known:
        raise InputError(f"Cannot draw {Path(path).name}. End its name in one of {', '.join(known)}.")
    return format


def _write(path: str | Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)

"""The report and the drawings of a collection."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import replacing
from . import files
from .chromosomes import draw_segments
from .document import report_html
from .drawings import Drawing
from .findings import Findings, kinship_of
from .pedigree import draw_pedigree
from .plants import named
from .sheets import Sheet

if TYPE_CHECKING:
    from ..collection import Collection

__all__ = [
    "DRAWING_FORMATS",
    "write_drawing",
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
    """The best genealogy as DOT, SVG, PDF or PNG: by default, as the file's name ends."""
    format = _format(path, format, DRAWING_FORMATS)

    def read() -> tuple[Findings, list[Sheet]]:
        findings = Findings(collection, min_nu=min_nu)
        return findings, findings.sheets

    findings, sheets = collection.consistently(read)
    if format == "dot":
        _write(path, files.dot_bytes(findings.tree, findings.plants))
    else:
        sheets = sheets or [Sheet("No plant has a parent in this collection", [])]
        _write(path, files.PICTURES[format](sheets, findings.plants))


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

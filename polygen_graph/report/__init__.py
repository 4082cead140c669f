"""The report and the drawings of a collection."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from . import files
from .document import report_html
from .findings import Findings
from .sheets import Sheet

if TYPE_CHECKING:
    from ..collection import Collection

__all__ = ["DRAWING_FORMATS", "write_drawing", "write_report"]

DRAWING_FORMATS = ("dot", *files.PICTURES)


def write_report(collection: Collection, path: str | Path, window: int | None = None) -> None:
    """One self-contained page with the figures and findings. `window` is that of the outlier line."""
    _write(Path(path), collection.consistently(lambda: report_html(Findings(collection, window))).encode())


def write_drawing(collection: Collection, path: str | Path, format: str | None = None) -> None:
    """The best genealogy as DOT, SVG, PDF or PNG: by default, as the file's name ends."""
    format = (format or Path(path).suffix.removeprefix(".")).lower()
    if format not in DRAWING_FORMATS:
        raise InputError(
            f"Cannot draw {Path(path).name}. End its name in one of {', '.join(DRAWING_FORMATS)}."
        )

    def read() -> tuple[Findings, list[Sheet]]:
        findings = Findings(collection)
        return findings, findings.sheets

    findings, sheets = collection.consistently(read)
    if format == "dot":
        _write(Path(path), files.dot_bytes(findings.tree, findings.plants))
    else:
        sheets = sheets or [Sheet("No plant has a parent in this collection", [])]
        _write(Path(path), files.PICTURES[format](sheets, findings.plants))


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error

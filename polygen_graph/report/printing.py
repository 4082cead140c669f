"""Renders drawings to PDF and PNG. Importing matplotlib is slow, so nothing else imports this early."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from ..phrases import listed
from .drawings import Drawing, Junction, Stroke
from .layout import Point
from .symbols import BAND, FAINT, OUTLINE, Symbol, Text

_ALIGN = {"start": "left", "middle": "center", "end": "right"}
_FONT_SCALE = 0.9  # matplotlib's font is wider than the one the labels were measured for
_FONT = "DejaVu Sans"  # it comes with matplotlib
_DOTS_AN_INCH, _MOST_DOTS = 300, 4200  # the second along the longer side, unless names would then blur
_MATPLOTLIB = threading.Lock()  # its settings are global

log = logging.getLogger(__name__)


def pdf_bytes(pages: Iterable[Drawing]) -> bytes:
    output, pages = BytesIO(), list(pages)
    with _fonts_for(pages), PdfPages(output) as pdf:
        for page in pages:
            pdf.savefig(_figure(page))
    return output.getvalue()


def png_bytes(drawing: Drawing) -> bytes:
    output, inches = BytesIO(), max(drawing.width, drawing.height) / 72
    with _fonts_for([drawing]):
        _figure(drawing).savefig(output, format="png", dpi=min(_DOTS_AN_INCH, max(100, _MOST_DOTS // inches)))
    return output.getvalue()


@contextmanager
def _fonts_for(pages: list[Drawing]) -> Iterator[None]:
    """Letters that the usual font lacks, such as Chinese ones, come from any installed font that has them."""
    texts = [text for page in pages for text in page.captions]
    texts += [text for page in pages for _, symbol in page.symbols for text in symbol.texts]
    letters = frozenset(letter for text in texts for letter in text.text if letter.isprintable())
    with _MATPLOTLIB:
        families, lacking = _families(_not_in(font_manager.findfont(_FONT), letters))
        if lacking:
            log.warning(
                f"No installed font has {listed(sorted(lacking), 8)}, so boxes stand in their place. "
                "Install a font for that script, such as Noto, or draw to an SVG file."
            )
        # Journals ask for TrueType, which matplotlib cannot make of every font.
        settings: Any = {"font.family": [_FONT, *families], "pdf.fonttype": 3 if families else 42}
        with rc_context(settings), warnings.catch_warnings(action="ignore"):
            yield


@cache
def _families(lacking: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The installed families that give these letters, and the letters that none has."""
    families = []
    for path in sorted(font_manager.findSystemFonts(), key=_plain_first) if lacking else ():
        with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            if (left := _not_in(path, lacking)) != lacking:
                font_manager.fontManager.addfont(path)
                families.append(FT2Font(path).family_name)
                lacking = left
        if not lacking:
            break
    return families, lacking


def _plain_first(path: str) -> tuple[bool, str]:
    return any(style in path.casefold() for style in ("bold", "black", "italic", "serif", "mono")), path


def _not_in(font: str, letters: frozenset[str]) -> frozenset[str]:
    face = FT2Font(font)
    return frozenset(letter for letter in letters if not face.get_char_index(ord(letter)))


def _figure(drawing: Drawing) -> Figure:
    figure = Figure(figsize=(drawing.width / 72, drawing.height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, drawing.width), ylim=(drawing.height, 0))
    axes.set_axis_off()
    for band in drawing.bands:
        axes.add_artist(Rectangle((0, band.top), drawing.width, band.height, facecolor=BAND))
        _write(axes, Text(8, band.top + band.height / 2 + 4, band.label, "start", colour=FAINT))
    for stroke in drawing.strokes:
        _draw_stroke(axes, stroke)
    for junction in drawing.junctions:
        _draw_junction(axes, junction)
    for place, symbol in drawing.symbols:
        _draw_symbol(axes, place, symbol)
    for text in drawing.captions:
        _write(axes, text)
    return figure


def _draw_stroke(axes: Axes, stroke: Stroke) -> None:
    pen = stroke.pen
    path = Path(stroke.curve, [Path.MOVETO] + [Path.CURVE4] * (len(stroke.curve) - 1))
    dashes = (0, tuple(length / pen.width for length in pen.dash)) if pen.dash else "solid"
    axes.add_artist(PathPatch(path, fill=False, edgecolor=pen.colour, linewidth=pen.width, linestyle=dashes))
    if stroke.arrow:
        axes.add_artist(Polygon(stroke.arrow, facecolor=pen.colour))


def _draw_junction(axes: Axes, junction: Junction) -> None:
    if not junction.selfed:
        axes.add_artist(Circle(junction.centre, junction.radius, facecolor=junction.colour))
        return
    line: dict[str, Any] = {"edgecolor": junction.colour, "linewidth": junction.radius / 2.4}
    axes.add_artist(Circle(junction.centre, junction.ring, facecolor="white", **line))
    x, y = junction.centre
    reach = 0.7 * junction.ring
    for rise in (reach, -reach):
        axes.add_artist(PathPatch(Path([(x - reach, y - rise), (x + reach, y + rise)]), **line))


def _draw_symbol(axes: Axes, place: Point, symbol: Symbol) -> None:
    def placed(point: Point) -> Point:
        return place[0] + point[0], place[1] + point[1]

    corners = [placed(corner) for corner in symbol.corners]
    mark = Polygon(corners) if corners else Circle(placed(symbol.centre), symbol.radius)
    mark.set(facecolor=symbol.fill, edgecolor=OUTLINE, linestyle="--" if symbol.plant.virtual else "-")
    mark.set_linewidth(min(1, symbol.radius / 5))
    axes.add_artist(mark)
    for text in symbol.texts:
        _write(axes, text._replace(x=place[0] + text.x, y=place[1] + text.y))


def _write(axes: Axes, text: Text) -> None:
    size = text.size * _FONT_SCALE
    axes.text(
        text.x, text.y, text.text, size=size, color=text.colour, ha=_ALIGN[text.anchor], parse_math=False
    )

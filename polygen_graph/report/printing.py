"""Renders drawings to PDF and PNG. Importing matplotlib is slow, so nothing else imports this early."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from .drawings import Drawing, Junction, Stroke
from .layout import Point
from .symbols import BAND, FAINT, OUTLINE, Symbol, Text

_ALIGN = {"start": "left", "middle": "center", "end": "right"}
_FONT_SCALE = 0.9  # matplotlib's font is wider than the one the labels were measured for


def pdf_bytes(pages: Iterable[Drawing]) -> bytes:
    output = BytesIO()
    with PdfPages(output) as pdf, warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
        for page in pages:
            pdf.savefig(_figure(page))
    return output.getvalue()


def png_bytes(drawing: Drawing) -> bytes:
    output = BytesIO()
    with warnings.catch_warnings(action="ignore"):
        _figure(drawing).savefig(output, format="png", dpi=120)
    return output.getvalue()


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
    axes.add_artist(mark)
    for text in symbol.texts:
        _write(axes, text._replace(x=place[0] + text.x, y=place[1] + text.y))


def _write(axes: Axes, text: Text) -> None:
    size = text.size * _FONT_SCALE
    axes.text(
        text.x, text.y, text.text, size=size, color=text.colour, ha=_ALIGN[text.anchor], parse_math=False
    )

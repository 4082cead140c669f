"""The best genealogy as a file: DOT, SVG, PDF or PNG."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace

import pygraphviz

from .drawings import JUNCTION_KEY, LINK_KEY, RECORD_KEY, Drawing, Stroke, arrowhead, draw_genealogy, pen_for
from .layout import Point
from .network import Network
from .plants import Link, Plants, probability
from .sheets import Sheet
from .symbols import FAINT, REAL, VIRTUAL, Text, symbol_key
from .templating import environment

_DOT_SHAPES = {
    2: "circle",
    3: "triangle",
    4: "square",
    5: "pentagon",
    6: "hexagon",
    7: "septagon",
    8: "octagon",
}
_MIN_WIDTH = 600.0  # room for the title and the key
_KEY_SIZE, _KEY_ROW = 9, 17


def dot_bytes(tree: list[Link], plants: Plants) -> bytes:
    """The whole genealogy as one graph, not laid out."""
    graph = pygraphviz.AGraph(directed=True, name="genealogy")
    graph.node_attr.update(style="filled", fillcolor=REAL, fontname="Helvetica")
    for plant in plants.values():
        lines = [plant.label, plant.year, "virtual" if plant.virtual else ""]
        graph.add_node(
            _dot_text(plant.id),
            label="\\n".join(_dot_text(line) for line in lines if line),
            shape=_DOT_SHAPES.get(plant.ploidy, "diamond"),
            fillcolor=VIRTUAL if plant.virtual else REAL,
        )
    for link in tree:
        pen = pen_for(link)
        for parent in link.parents:
            graph.add_edge(
                _dot_text(parent),
                _dot_text(link.child),
                tooltip=", ".join([f"ν {probability(link.nu)}", *link.notes]),
                label="selfed" * link.selfed,
                color=pen.colour,
                style="dotted" if not pen.arrow else "dashed" if pen.dash else "solid",
                dir="forward" if pen.arrow else "none",
            )
    return graph.string().encode()


def page_bytes(drawing: Drawing, format: str) -> bytes:
    if format == "svg":
        return environment().get_template("drawing.svg").render(drawing=drawing).encode()
    from . import printing

    return printing.pdf_bytes([drawing]) if format == "pdf" else printing.png_bytes(drawing)


def svg_bytes(sheets: list[Sheet], plants: Plants) -> bytes:
    return page_bytes(_stacked([_key(plants), *(_page(sheet, plants) for sheet in sheets)]), "svg")


def pdf_bytes(sheets: list[Sheet], plants: Plants) -> bytes:
    from . import printing

    return printing.pdf_bytes(_stacked([_page(sheet, plants), _key(plants)]) for sheet in sheets)


def png_bytes(sheets: list[Sheet], plants: Plants) -> bytes:
    return page_bytes(_stacked([*(_page(sheet, plants) for sheet in sheets), _key(plants)]), "png")


def figure(title: str, network: Network, plants: Plants) -> Drawing:
    """With its title above, and its legend and key below."""
    width = max(network.drawing.width, _MIN_WIDTH)
    lines = textwrap.wrap(network.legend, int(width / _KEY_SIZE / 0.5))
    captions = [Text(8, 12 * row, line, "start", _KEY_SIZE, FAINT) for row, line in enumerate(lines, 1)]
    legend = Drawing(width, 12 * len(lines) + 2, captions=captions)
    return _stacked([_heading(title), network.drawing, legend, _key(plants, width)])


PICTURES: dict[str, Callable[[list[Sheet], Plants], bytes]] = {
    "svg": svg_bytes,
    "pdf": pdf_bytes,
    "png": png_bytes,
}


def _dot_text(text: str) -> str:
    """Graphviz reads backslashes, entities, `<markup>` and a leading % as instructions."""
    return text.replace("\\", "\\\\").replace("&", "&amp;").replace("<", "&lt;").replace("%", "&#37;")


def _page(sheet: Sheet, plants: Plants) -> Drawing:
    return _stacked([_heading(sheet.title), draw_genealogy(sheet.links, plants, sheet.loners, sheet.focus)])


def _heading(words: str) -> Drawing:
    return Drawing(max(_MIN_WIDTH, 7.5 * len(words)), 34, captions=[Text(8, 26, words, "start", 14)])


def _key(plants: Plants, width: float = _MIN_WIDTH) -> Drawing:
    key, x, y = Drawing(width, 0), 8.0, 12.0

    def entry(words: str, mark: float) -> Point:
        """Writes the words, and gives the middle of the room for a mark of this width before them."""
        nonlocal x, y
        room = mark + 20 + 0.5 * _KEY_SIZE * len(words)
        if x + room > width:
            x, y = 8.0, y + _KEY_ROW
        key.captions.append(Text(x + mark + 4, y + 3, words, "start", _KEY_SIZE, FAINT))
        x += room
        return x - room + mark / 2, y

    key.symbols.extend((entry(words, 16), symbol) for words, symbol in symbol_key(plants).items())
    key.junctions.extend(mark._replace(centre=entry(words, 10)) for words, mark in JUNCTION_KEY.items())
    for words, pen in (LINK_KEY | RECORD_KEY).items():
        middle, level = entry(words, 24)
        curve = [(middle + step, level) for step in (-12, -4, 4, 12)]
        key.strokes.append(Stroke(curve, arrowhead(curve, pen), pen, words))
    return replace(key, height=y + 14)


def _stacked(drawings: Iterable[Drawing]) -> Drawing:
    """One drawing below the other."""
    whole = Drawing(0, 0)
    for drawing in drawings:
        part = drawing.moved(0, whole.height)
        for marks in ("bands", "strokes", "junctions", "symbols", "captions"):
            getattr(whole, marks).extend(getattr(part, marks))
        whole = replace(whole, width=max(whole.width, part.width), height=whole.height + part.height)
    return whole

"""The best genealogy as a file: DOT, SVG, PDF or PNG."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import pygraphviz

from .drawings import JUNCTION_KEY, LINK_KEY, RECORD_KEY, Drawing, Stroke, arrowhead, draw_genealogy, pen_for
from .plants import Link, Plants, probability
from .sheets import Sheet
from .symbols import FAINT, REAL, VIRTUAL, Text, symbol_key
from .templating import environment

_PNG_SHEETS = 6  # a bitmap of every sheet would not open
_DOT_SHAPES = {
    2: "circle",
    3: "triangle",
    4: "square",
    5: "pentagon",
    6: "hexagon",
    7: "septagon",
    8: "octagon",
}
_MIN_WIDTH = 800.0  # room for the key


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
    pages = [_page(sheet, plants) for sheet in sheets[:_PNG_SHEETS]]
    if len(sheets) > len(pages):
        pages.append(_heading(f"{len(pages)} of {len(sheets)} sheets. The PDF and the SVG hold them all."))
    return page_bytes(_stacked([*pages, _key(plants)]), "png")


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
    return Drawing(_MIN_WIDTH, 34, captions=[Text(8, 26, words, "start", 14)])


def _key(plants: Plants) -> Drawing:
    symbols, strokes, captions = [], [], []
    x = 18.0
    for words, symbol in symbol_key(plants).items():
        symbols.append(((x, 16.0), symbol))
        captions.append(Text(x + 13, 20, words, "start", 10, FAINT))
        x += 38 + 4.6 * len(words)
    junctions = []
    for words, junction in JUNCTION_KEY.items():
        junctions.append(junction._replace(centre=(x, 16.0)))
        captions.append(Text(x + 10, 20, words, "start", 10, FAINT))
        x += 35 + 4.6 * len(words)
    x = 10.0
    for words, pen in (LINK_KEY | RECORD_KEY).items():
        curve = [(x + step, 38.0) for step in (0, 8, 16, 24)]
        strokes.append(Stroke(curve, arrowhead(curve, pen), pen, words))
        captions.append(Text(x + 31, 42, words, "start", 10, FAINT))
        x += 48 + 4.6 * len(words)
    return Drawing(_MIN_WIDTH, 56, strokes=strokes, junctions=junctions, symbols=symbols, captions=captions)


def _stacked(drawings: Iterable[Drawing]) -> Drawing:
    """One drawing below the other."""
    whole = Drawing(0, 0)
    for drawing in drawings:
        part = drawing.moved(0, whole.height)
        for marks in ("bands", "strokes", "junctions", "symbols", "captions"):
            getattr(whole, marks).extend(getattr(part, marks))
        whole = replace(whole, width=max(whole.width, part.width), height=whole.height + part.height)
    return whole

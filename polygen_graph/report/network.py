"""A whole pedigree on one page. The larger it is, the more of its plants are counted instead of named."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..phrases import counted
from .drawings import Drawing, Edge, Junction, Stroke, arrowhead, draw_genealogy, edges_of, pen_for
from .layout import lay_out
from .plants import Link, Plants, plants_in
from .sheets import WHOLE_COLLECTION
from .symbols import Text, small_symbol

PAGE = (640.0, 880.0)  # points, either way up: printed on A4, the names are over 5 points high
_BIG_SIBSHIP = 8  # full sibs without offspring, above which they are never named
_MOST_NODES = 330  # plants and crosses: more cannot fit, and Graphviz would be slow to find that out
_MOST_LOOPS = 45  # lines beyond one for each node: more would be a tangle
_THINNER = 0.55
_MARGIN = 8.0


class Network(NamedTuple):
    """`legend` says what was folded or left out."""

    drawing: Drawing
    legend: str = ""


class _Folded(NamedTuple):
    named: list[str]
    edges: list[Edge]
    selfings: set[int]
    in_cross: Counter[int]  # by junction: its offspring that are not named
    others: Counter[str]  # by plant: those from crosses that are not drawn
    left_out: int


def draw_network(links: Sequence[Link], plants: Plants, focus: str = "") -> Network:
    """`links` come parents first. The `focus` is always named."""
    everyone, weights = plants_in(links), _weights(links)
    childless = Counter(_cross(link) for link in links if not weights[link.child])
    crowded = {
        link.child for link in links if not weights[link.child] and childless[_cross(link)] > _BIG_SIBSHIP
    }
    if len(everyone) <= WHOLE_COLLECTION and not crowded:
        return Network(draw_genealogy(links, plants, focus=(focus,)))
    least = 0.0
    while True:
        named = {id for id in everyone if weights[id] >= least and id not in crowded} | {focus} - {""}
        folded = _fold(links, plants, _with_those_between(links, named), least / 4)
        if focus:  # a mate is named only where its cross is drawn
            tied = {focus, *(end for edge in folded.edges for end in edge[:2])}
            folded = _fold(links, plants, {id for id in folded.named if id in tied}, least / 4)
        nodes = len(folded.named) + len(folded.in_cross)
        if nodes <= _MOST_NODES and len(folded.edges) <= nodes + _MOST_LOOPS:
            for downward in (False, True):
                drawing = _draw(folded, plants, focus, downward)
                short, long = sorted((drawing.width, drawing.height))
                if (short <= PAGE[0] and long <= PAGE[1]) or len(folded.named) <= 1:
                    return Network(drawing, _legend(folded, plants, everyone))
        least = max(least + 1, 1.15 * least)


def line_of(founder: str, links: Sequence[Link]) -> list[Link]:
    """The links of a plant's descendants."""
    reached = _below({founder}, links)
    return [link for link in links if link.child in reached]


def _cross(link: Link) -> frozenset[str]:
    return frozenset(link[1:3])


def _weights(links: Sequence[Link]) -> dict[str, float]:
    """Each plant's offspring, plus a quarter of theirs, and so on."""
    weights: dict[str, float] = defaultdict(float)
    for link in reversed(links):
        for parent in link.parents:
            weights[parent] += 1 + weights[link.child] / 4
    return weights


def _below(ancestors: set[str], links: Iterable[Link]) -> set[str]:
    reached: set[str] = set()
    for link in links:
        if any(parent in ancestors or parent in reached for parent in link.parents):
            reached.add(link.child)
    return reached


def _with_those_between(links: Sequence[Link], named: set[str]) -> set[str]:
    """So that no line of descent between two named plants is broken."""
    above: set[str] = set()
    for link in reversed(links):
        if link.child in named or link.child in above:
            above.update(link.parents)
    return named | (above & _below(named, links))


def _fold(links: Sequence[Link], plants: Plants, named: set[str], least: float) -> _Folded:
    """A cross of named plants is drawn if it has a named child, or more than `least` others."""
    families = defaultdict(list)
    for link in links:
        families[_cross(link)].append(link)
    crossed, direct, others, shown = [], [], Counter[str](), set(named)
    for family in families.values():
        parents = [parent for parent in family[0].parents if parent in named]
        kept = [link for link in family if link.child in named]
        if parents:
            shown.update(link.child for link in family)
        if family[0].parent2 and parents == family[0].parents and (kept or len(family) > least):
            crossed += family
            continue
        direct += [Edge(parent, link.child, pen_for(link, parent), "") for link in kept for parent in parents]
        others.update(dict.fromkeys(parents, len(family) - len(kept)))
    edges, selfings = edges_of(crossed, plants)
    in_cross = Counter[int]()
    for edge in edges:
        if isinstance(edge.tail, int):
            in_cross[edge.tail] += edge.head not in named
    edges = [edge for edge in edges if isinstance(edge.head, int) or edge.head in named] + direct
    everyone = plants_in(links)
    in_order = [id for id in everyone if id in named]
    return _Folded(
        in_order, edges, selfings, in_cross, others, sum(not plants[id].lost for id in set(everyone) - shown)
    )


def _draw(folded: _Folded, plants: Plants, focus: str, downward: bool) -> Drawing:
    symbols = [small_symbol(plants[id], folded.others[id], id == focus) for id in folded.named]
    colours = {edge.head: edge.pen.colour for edge in folded.edges}
    junctions = [
        Junction((0, 0), colours[cross], cross in folded.selfings, _radius(count, cross in folded.selfings))
        for cross, count in folded.in_cross.items()
    ]
    counts = [f"{count:,}" if count else "" for count in folded.in_cross.values()]
    sizes = [
        (2 * each.ring + 4 * len(count), 2 * each.ring) if each.selfed else (2 * each.radius,) * 2
        for each, count in zip(junctions, counts, strict=True)
    ]
    box = {node: number for number, node in enumerate([*folded.named, *folded.in_cross])}
    ends = [(box[edge.tail], box[edge.head]) for edge in folded.edges]
    layout = lay_out([symbol.size for symbol in symbols] + sizes, ends, [], {}, downward=downward, dense=True)
    drawing = Drawing(layout.width + 2 * _MARGIN, layout.height + 2 * _MARGIN)
    drawing.symbols.extend(zip(layout.centres, symbols, strict=False))
    for edge, pair in zip(folded.edges, ends, strict=True):
        pen = edge.pen._replace(width=edge.pen.width * _THINNER)
        curve = layout.curve(*pair)
        drawing.strokes.append(Stroke(curve, arrowhead(curve, pen, 0.6), pen, edge.title))
    for junction, count, (x, y) in zip(junctions, counts, layout.centres[len(symbols) :], strict=True):
        if junction.selfed:
            x -= 2 * len(count)
            drawing.captions.append(Text(x + junction.ring + 1, y + 2.3, count, "start", 6.5))
        else:
            drawing.captions.append(Text(x, y + 2.2, count, "middle", 6.5, "#ffffff"))
        drawing.junctions.append(junction._replace(centre=(x, y)))
    return drawing.moved(_MARGIN, _MARGIN)


def _radius(count: int, selfed: bool) -> float:
    return 2.2 if selfed else 1.6 if not count else 2.6 + 1.5 * count**0.27


def _legend(folded: _Folded, plants: Plants, everyone: list[str]) -> str:
    named, real = (sum(not plants[id].lost for id in ids) for ids in (folded.named, everyone))
    words = f"{named:,} of {counted(real, 'plant')} are named."
    if named < len(folded.named):
        words += " A mark without a name is a lost parent."
    if folded.in_cross.total():
        words += " The number at a cross counts its offspring that are not named."
    if folded.others.total():
        words += " +N after a name counts its further offspring, whose other parent is not drawn."
    if folded.left_out:
        words += f" Left out: {counted(folded.left_out, 'plant')} with few offspring and no named parent."
    return words

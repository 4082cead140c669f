"""The paper's three graphs as drawings: plain geometry that SVG, PDF and PNG all render alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from math import hypot
from typing import NamedTuple

from .layout import Layout, Point, lay_out
from .plants import Link, Plant, Plants, plants_in, probability
from .symbols import Symbol, Text, fits_inside, symbol_for

SURE, LIKELY = 0.95, 0.5
STRONG, MEDIUM, WEAK, RIVAL, TIED = "#24583f", "#6fa587", "#b3b8b4", "#c08a2d", "#7a5ba6"
RED, RECORDED = "#a23b2e", "#4a78b0"
_MAX_ROWS = 10  # with more distinct years than this, a row stands for a period
_MARGIN = 14.0

Node = str | int  # a plant's id, or the number of a junction where two parents meet


class Pen(NamedTuple):
    colour: str
    width: float
    dash: tuple[float, ...] = ()
    arrow: bool = True


class Edge(NamedTuple):
    tail: Node
    head: Node
    pen: Pen
    title: str


class Stroke(NamedTuple):
    curve: list[Point]
    arrow: list[Point]
    pen: Pen
    title: str


class Junction(NamedTuple):
    """Where the parents of a cross meet: a dot, or for a selfing a crossed ring."""

    centre: Point
    colour: str
    selfed: bool = False
    radius: float = 2.6

    @property
    def ring(self) -> float:
        return 1.9 * self.radius


class Band(NamedTuple):
    top: float
    height: float
    label: str


@dataclass(frozen=True)
class Drawing:
    """In points, from the top left."""

    width: float
    height: float
    bands: list[Band] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)
    symbols: list[tuple[Point, Symbol]] = field(default_factory=list)
    captions: list[Text] = field(default_factory=list)

    def moved(self, right: float, down: float) -> Drawing:
        def move(points: list[Point]) -> list[Point]:
            return [(x + right, y + down) for x, y in points]

        return Drawing(
            self.width,
            self.height,
            [band._replace(top=band.top + down) for band in self.bands],
            [line._replace(curve=move(line.curve), arrow=move(line.arrow)) for line in self.strokes],
            [each._replace(centre=move([each.centre])[0]) for each in self.junctions],
            [((x + right, y + down), symbol) for (x, y), symbol in self.symbols],
            [text._replace(x=text.x + right, y=text.y + down) for text in self.captions],
        )


LINK_KEY = {
    f"sure (ν ≥ {SURE})": Pen(STRONG, 1.5),
    f"likely (ν ≥ {LIKELY})": Pen(MEDIUM, 1.3),
    "doubtful": Pen(WEAK, 1.0),
    "tied": Pen(TIED, 1.3, (5, 3)),
    "direction unknown": Pen(STRONG, 1.5, (1.5, 3), arrow=False),
    "against the years": Pen(RED, 1.3),
}
RECORD_KEY = {"by the records": Pen(RECORDED, 1.1)}
JUNCTION_KEY = {"cross": Junction((0, 0), STRONG), "selfing": Junction((0, 0), STRONG, selfed=True)}
RIVAL_KEY = {"not the best link": Pen(RIVAL, 1.0)}


def draw_genealogy(
    links: Sequence[Link], plants: Plants, loners: Iterable[str] = (), focus: Container[str] = ()
) -> Drawing:
    """One link a child. The parents of full sibs meet in one junction."""
    edges, selfings = edges_of(links, plants)
    return _draw([*plants_in(links), *loners], edges, plants, focus, selfings)


def edges_of(links: Sequence[Link], plants: Plants) -> tuple[list[Edge], set[int]]:
    """With a numbered junction for each cross, and which of these are selfings. A lone parent needs none."""
    crosses = defaultdict(list)
    for link in links:
        crosses[frozenset(link[1:3])].append(link)
    edges, selfings = [], set()
    for junction, family in enumerate(crosses.values()):
        surest = max(family, key=lambda link: (-len(link.recorded), link.nu))
        tail = junction if surest.parent2 else surest.parent1
        edges += [Edge(tail, link.child, pen_for(link), link_title(link, plants)) for link in family]
        for parent in surest.parents if surest.parent2 else ():
            title = " × ".join(plants[each].label for each in surest[1:3])
            edges.append(Edge(parent, junction, pen_for(surest, parent)._replace(arrow=False), title))
        if surest.selfed:
            selfings.add(junction)
    return edges, selfings


def draw_candidates(links: Sequence[Link], plants: Plants, loners: Iterable[str] = ()) -> Drawing:
    """Rival links superposed. The two parents of a link meet in a dot."""
    edges = []
    for junction, link in enumerate(links):
        pen, title = pen_for(link), link_title(link, plants)
        edges += [Edge(parent, junction, pen._replace(arrow=False), title) for parent in link.parents]
        edges.append(Edge(junction, link.child, pen, title))
    selfings = {junction for junction, link in enumerate(links) if link.selfed}
    return _draw([*plants_in(links), *loners], edges, plants, selfings=selfings)


def draw_weights(
    weights: Sequence[tuple[str, str, float]], plants: Plants, loners: Iterable[str] = ()
) -> Drawing:
    """W: an arrow from each possible parent, as thick as its weight."""
    edges = [
        Edge(
            parent,
            child,
            Pen(STRONG, 0.3 + 2.7 * weight),
            f"{plants[parent].label} → {plants[child].label}: weight {probability(weight)}",
        )
        for parent, child, weight in weights
    ]
    return _draw([*(plant for row in weights for plant in row[:2]), *loners], edges, plants)


def pen_for(link: Link, parent: str = "") -> Pen:
    """For the whole link, or for one of its parents."""
    if link.recorded and {*([parent] if parent else link.parents)} <= {*link.recorded}:
        return RECORD_KEY["by the records"]
    sure, likely, doubtful, tied, undirected, against, rival = (LINK_KEY | RIVAL_KEY).values()
    if not (link.best or link.tied):
        return rival
    pen = tied if link.tied else sure if link.nu >= SURE else likely if link.nu >= LIKELY else doubtful
    pen = pen._replace(colour=against.colour) if link.against_years else pen
    return pen if link.direction_known else undirected._replace(colour=pen.colour)


def link_title(link: Link, plants: Plants) -> str:
    parents = " × ".join(plants[parent].label if parent else "unknown" for parent in link[1:3])
    weighed = [f"ν {probability(link.nu)}"] * (len(set(link.recorded)) < len(link.parents))
    recorded = [f"{plants[parent].label} by the records" for parent in dict.fromkeys(link.recorded)]
    return f"{parents} → {plants[link.child].label}: {', '.join([*weighed, *recorded, *link.notes])}"


def _draw(
    ids: Iterable[str],
    edges: list[Edge],
    plants: Plants,
    focus: Container[str] = (),
    selfings: Container[int] = (),
) -> Drawing:
    shown = [plants[plant_id] for plant_id in dict.fromkeys(ids)]
    short = all(fits_inside(plant) for plant in shown if not plant.virtual)
    # Without years to run down the page, names read better in columns.
    dated = 3 * sum(bool(plant.year) for plant in shown) >= len(shown)
    downward = dated or (short and len(shown) < 30)
    rows = _year_rows(shown, edges) if dated else []
    told = {plant_id for years, row in rows for plant_id in row if plants[plant_id].year == years}
    place = "beside" if not downward else "inside" if short else "below"
    symbols = [
        symbol_for(
            plant,
            "" if plant.id in told else plant.year or ("no year" if rows else ""),
            place="below" if place == "inside" and not fits_inside(plant) else place,
            focus=plant.id in focus,
        )
        for plant in shown
    ]
    junctions = {edge.tail: edge.pen.colour for edge in edges if isinstance(edge.tail, int)}
    box = {node: i for i, node in enumerate([*(plant.id for plant in shown), *junctions])}
    layout = lay_out(
        [symbol.size for symbol in symbols]
        + [(10, 10) if node in selfings else (4, 4) for node in junctions],
        [(box[edge.tail], box[edge.head]) for edge in edges],
        [[box[plant_id] for plant_id in row] for _, row in rows],
        {box[plant.id]: _rows_around(plant, rows, plants) for plant in shown if _has_range(plant)},
        downward=downward,
        row_step=2 if junctions else 1,
    )
    left = _MARGIN + max((7 * len(years) for years, _ in rows), default=0)
    return Drawing(
        layout.width + left + _MARGIN,
        layout.height + 2 * _MARGIN,
        [_band(years, [box[plant_id] for plant_id in row], layout, symbols) for years, row in rows],
        [_stroke(edge, layout, box[edge.tail], box[edge.head]) for edge in edges],
        [Junction(layout.centres[box[node]], colour, node in selfings) for node, colour in junctions.items()],
        list(zip(layout.centres, symbols, strict=False)),
    ).moved(left, _MARGIN)


def _has_range(plant: Plant) -> bool:
    return bool(plant.year) and plant.year_min != plant.year_max


def _rows_around(plant: Plant, rows: list[tuple[str, list[str]]], plants: Plants) -> tuple[int, int]:
    """The last row that is wholly older than the plant's years, and the first that is wholly younger."""
    older = sum(plants[row[-1]].year_max < plant.year_min for _, row in rows)
    younger = sum(plants[row[0]].year_min > plant.year_max for _, row in rows)
    return older - 1, len(rows) - younger


def _year_rows(shown: list[Plant], edges: list[Edge]) -> list[tuple[str, list[str]]]:
    """Rows of the plants with an exact year, oldest first. No row holds a plant and its parent."""
    years = {plant.id: int(plant.year_min) for plant in shown if plant.year_min == plant.year_max}
    cohorts = defaultdict(list)
    for plant in sorted(years, key=years.__getitem__):
        cohorts[years[plant]].append(plant)
    above = defaultdict(set)
    for edge in edges:
        above[edge.head].add(edge.tail)
    span = (max(cohorts) - min(cohorts)) / _MAX_ROWS if len(cohorts) > _MAX_ROWS else 0
    rows: list[list[str]] = []
    for year, cohort in cohorts.items():
        parents = {plant: _parents(plant, above) for plant in cohort}
        level = [plant for plant in cohort if parents[plant].isdisjoint(cohort)]
        if not level:
            continue
        fits = rows and year - years[rows[-1][0]] <= span
        if fits and all(parents[plant].isdisjoint(rows[-1]) for plant in level):
            rows[-1] += level
        else:
            rows.append(level)
    return [("–".join(dict.fromkeys(str(years[row[end]]) for end in (0, -1))), row) for row in rows]


def _parents(plant: str, above: dict[Node, set[Node]]) -> set[Node]:
    return {parent for node in above[plant] for parent in (above[node] if isinstance(node, int) else [node])}


def _band(label: str, boxes: list[int], layout: Layout, symbols: list[Symbol]) -> Band:
    height = max(symbols[box].size[1] for box in boxes) + 6
    return Band(layout.centres[boxes[0]][1] - height / 2, height, label)


def _stroke(edge: Edge, layout: Layout, tail: int, head: int) -> Stroke:
    curve = layout.curve(tail, head)
    return Stroke(curve, arrowhead(curve, edge.pen), edge.pen, edge.title)


def arrowhead(curve: list[Point], pen: Pen, size: float = 1.0) -> list[Point]:
    """A triangle on the end of a curve, or nothing where the pen has no arrow."""
    x, y = curve[-1]
    for before_x, before_y in reversed(curve) if pen.arrow else ():
        if (length := hypot(x - before_x, y - before_y)) > 2:
            scale = size * (4.5 + pen.width) / length
            dx, dy = (x - before_x) * scale, (y - before_y) * scale
            x, y = x + dx / 4, y + dy / 4
            return [
                (x, y),
                (x - dx - dy * 0.45, y - dy + dx * 0.45),
                (x - dx + dy * 0.45, y - dy - dx * 0.45),
            ]
    return []

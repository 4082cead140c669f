"""Asks Graphviz where boxes and lines go. It sees only numbers, never a curator's text."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pygraphviz

Point = tuple[float, float]

_GRAPHVIZ = threading.Lock()  # the library keeps global state
_INCH = 72
_NARROW = 32  # points: a box with nothing beside its symbol


@dataclass(frozen=True)
class Layout:
    """In points, from the top left."""

    width: float
    height: float
    centres: list[Point]
    curves: dict[tuple[int, int], list[Point]]  # cubic Bézier control points, by (tail, head)

    def curve(self, tail: int, head: int) -> list[Point]:
        """A straight line where Graphviz gave none."""
        start, end = self.centres[tail], self.centres[head]
        return self.curves.get((tail, head)) or [start, start, end, end]


def lay_out(
    boxes: Sequence[Point],
    edges: Sequence[tuple[int, int]],
    rows: Sequence[Sequence[int]],
    between_rows: Mapping[int, tuple[int, int]],
    *,
    downward: bool,
    row_step: int = 1,
    dense: bool = False,
) -> Layout:
    """Place boxes of these sizes. The boxes of a row stay level, `row_step` ranks below the row before.

    `between_rows` keeps a box below one row and above another; a row that does not exist sets no bound.
    A `dense` layout has narrow gaps, and packs its unconnected parts.
    """
    source = _dot_source(boxes, edges, rows, between_rows, downward, row_step, dense)
    with _GRAPHVIZ:
        graph = pygraphviz.AGraph(string=source)
        plain = graph.draw(format="plain", prog="dot")
        graph.close()
    lines = [line.split() for line in plain.decode().replace("\\\n", "").splitlines()]
    width, height = (float(value) * _INCH for value in lines[0][2:4])

    def points(values: list[str]) -> list[Point]:
        numbers = [float(value) * _INCH for value in values]
        return [(x, height - y) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]

    ours = [line for line in lines if line[0] in ("node", "edge") and line[1].isdecimal()]
    centres = {int(line[1]): points(line[2:4])[0] for line in ours if line[0] == "node"}
    curves = {
        (int(line[1]), int(line[2])): points(line[4 : 4 + 2 * int(line[3])])
        for line in ours
        if line[0] == "edge" and line[2].isdecimal()
    }
    return Layout(width, height, [centres[box] for box in range(len(boxes))], curves)


def _dot_source(
    boxes: Sequence[Point],
    edges: Sequence[tuple[int, int]],
    rows: Sequence[Sequence[int]],
    between_rows: Mapping[int, tuple[int, int]],
    downward: bool,
    row_step: int,
    dense: bool,
) -> str:
    direction, between, across = ("TB", 0.16, 0.5) if downward else ("LR", 0.06, 1.1)
    between, across = ((0.03, 0.19) if downward else (0.035, 0.24)) if dense else (between, across)
    lines = [
        "pack=4; mclimit=3;" * dense,
        f"rankdir={direction}; nodesep={between}; ranksep={across / row_step**0.4:.2f}; nslimit=4;",
        'node [shape=box, fixedsize=true, label=""]; edge [arrowhead=none];',
    ]
    lines += [f"{i} [width={w / _INCH:.3f}, height={h / _INCH:.3f}];" for i, (w, h) in enumerate(boxes)]
    for tail, head in edges:  # an arrow should meet the symbol, not a corner of its label
        ports = "tailport=e, headport=w" if not downward else "headport=n" if boxes[head][0] > _NARROW else ""
        lines.append(f"{tail} -> {head} [{ports}];")
    for i, row in enumerate(rows):
        lines.append(f"{{rank=same; row{i} [width=0.01, height=0.01]; {'; '.join(map(str, row))}}}")
    lines += [f"row{i - 1} -> row{i} [minlen={row_step}];" for i in range(1, len(rows))]
    for box, (older, younger) in between_rows.items():
        lines += [f"row{older} -> {box} [weight=0];"] * (older >= 0)
        lines += [f"{box} -> row{younger} [weight=0];"] * (younger < len(rows))
    return "digraph {\n" + "\n".join(lines) + "\n}"

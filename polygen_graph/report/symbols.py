"""How a plant looks in a drawing: the paper's shapes by ploidy, grey if real and white if virtual."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from math import cos, pi, sin
from typing import NamedTuple
from unicodedata import east_asian_width

from ..population import MAX_PLOIDY
from .layout import Point
from .plants import Plant, Plants, printable

INK, FAINT, OUTLINE, BAND = "#22302a", "#66736c", "#46544d", "#f4f3ee"
REAL, VIRTUAL, FOCUS = "#cfd6d1", "#ffffff", "#9fd0b2"
_LINE = 12.0
_MAX_INSIDE = 3  # characters of a label that fits inside its symbol

# ploidy: corners, angle of the first corner, and a size that gives the shapes the same weight
_SHAPES = {
    0: (4, 0.0, 1.15),
    3: (3, 0.0, 1.45),
    4: (4, pi / 4, 1.3),
    5: (5, 0.0, 1.15),
    6: (6, pi / 6, 1.12),
} | {
    ploidy: (2 * ploidy, 0.0, 1.25) for ploidy in range(7, MAX_PLOIDY + 1)
}  # stars, with a point for each copy


class Text(NamedTuple):
    x: float
    y: float  # the baseline
    text: str
    anchor: str = "middle"
    size: float = 11
    colour: str = INK


@dataclass(frozen=True)
class Symbol:
    """A plant's mark and label, around the centre of a box of `size`."""

    plant: Plant
    size: Point
    centre: Point
    radius: float
    fill: str
    texts: list[Text]

    @property
    def focus(self) -> bool:
        return self.fill == FOCUS

    @property
    def corners(self) -> list[Point]:
        """The outline; empty for a diploid's circle."""
        if self.plant.ploidy not in _SHAPES:
            return []
        count, first, scale = _SHAPES[self.plant.ploidy]
        (x, y), reach = self.centre, self.radius * scale
        y += reach / 4 if count == 3 else 0
        angles = [first + 2 * pi * corner / count for corner in range(count)]
        reaches = [reach * (0.7 if count > 6 and corner % 2 else 1) for corner in range(count)]
        return [
            (x + far * sin(angle), y - far * cos(angle)) for angle, far in zip(angles, reaches, strict=True)
        ]


def _sample(ploidy: int, virtual: bool = False) -> Symbol:
    return Symbol(
        Plant("", ploidy=ploidy, virtual=virtual), (0, 0), (0, 0), 7, VIRTUAL if virtual else REAL, []
    )


def symbol_key(plants: Plants) -> dict[str, Symbol]:
    """What the marks of these plants mean."""
    shapes = {f"{ploidy}x" if ploidy else "ploidy unknown": _sample(ploidy) for ploidy in plants.shapes}
    return shapes | {"virtual (inferred)": _sample(2, virtual=True)}


def symbol_for(plant: Plant, note: str, *, place: str, focus: bool = False) -> Symbol:
    """`place` says where the label goes: `inside`, `below` or `beside` the mark."""
    fill = VIRTUAL if plant.virtual else FOCUS if focus else REAL
    note = ", ".join(filter(None, ["virtual" if plant.needs_virtual_tag else "", note]))
    notes = [(note, 9.0, FAINT)] if note else []
    if place == "beside":
        lines = [(clipped(plant.label, 30), 11.0, INK), *notes]
        width, height = 26 + _width(lines), max(20, _LINE * len(lines) + 2)
        top = 9.5 - _LINE * len(lines) / 2
        texts = [
            Text(23 - width / 2, top + _LINE * i, line, "start", size, colour)
            for i, (line, size, colour) in enumerate(lines)
        ]
        return Symbol(plant, (width, height), (11 - width / 2, 0), 7, fill, texts)
    radius = 13 if place == "inside" else 8
    wrapped = [] if place == "inside" else textwrap.wrap(clipped(plant.label, 34), 14, break_long_words=False)
    lines = [*((line, 10.0, INK) for line in wrapped), *notes]
    mark = 2 * radius + 3
    width, height = max(mark + 2, _width(lines)), mark + _LINE * len(lines)
    y = (mark - height) / 2
    texts = [
        Text(0, y + radius + 11 + _LINE * i, line, "middle", size, colour)
        for i, (line, size, colour) in enumerate(lines)
    ]
    if place == "inside":
        texts.append(Text(0, y + (8 if plant.ploidy == 3 else 4), plant.label))
    return Symbol(plant, (width, height), (0, y), radius, fill, texts)


def small_symbol(plant: Plant, more: int, focus: bool) -> Symbol:
    """For a crowded page: one line, which ends in the number of its offspring that are not drawn."""
    words = clipped(plant.label, 26) * (not plant.lost) + f" +{more:,}" * bool(more)
    width = 8 + 1.06 * _width([(words, 7, INK)]) + 3 * bool(words)
    fill = VIRTUAL if plant.virtual else FOCUS if focus else REAL
    return Symbol(
        plant, (width, 8), (4 - width / 2, 0), 2.8, fill, [Text(9 - width / 2, 2.4, words, "start", 7)]
    )


def fits_inside(plant: Plant) -> bool:
    return len(plant.label) <= _MAX_INSIDE


def clipped(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def wrapped(text: str, width: float, size: float, most: int) -> list[str]:
    """At most so many lines of this width, in points."""
    for letters in range(int(width / size / 0.4), 3, -2):
        lines = textwrap.wrap(printable(text), letters) or [""]
        lines[most - 1 :] = [clipped(" ".join(lines[most - 1 :]), letters)] * (len(lines) >= most)
        if _width([(line, size, INK) for line in lines]) <= width:
            break
    return lines


def _width(lines: list[tuple[str, float, str]]) -> float:
    """An estimate, since the reader's fonts are not known."""
    return max((size * sum(map(_letter_width, line)) for line, size, _ in lines), default=0)


def _letter_width(letter: str) -> float:
    if letter in " .,'iIjl":
        return 0.28
    if letter in "MWmw" or east_asian_width(letter) == "W":
        return 0.95
    return 0.7 if letter.isupper() else 0.56

"""The relationships that the records imply, plotted against those that the markers show."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..phrases import counted
from .drawings import RED, RIVAL, WEAK, Drawing, Junction, Pen, Stroke
from .layout import Point
from .plants import Plants
from .symbols import FAINT, Text, clipped

_WIDTH, _HEIGHT = 660.0, 470.0
_LEFT, _RIGHT, _TOP, _BOTTOM = 48.0, 440.0, 50.0, 430.0
_CLOSE = 0.4  # by pedigree: parent and child, or full sibs
_SHORT = 0.3  # a close pair that falls this far short of what the pedigree implies is doubted
_MOST_NAMED = 12
_TICK = 0.25


def too_unlike(by_pedigree: np.ndarray, by_markers: np.ndarray) -> np.ndarray:
    """Marks the close relatives that are far less alike than such pairs are. Both are square."""
    shortfall = by_pedigree - np.nan_to_num(by_markers, nan=1)
    # The markers measure from the collection's mean, and a pedigree from its founders.
    usual = np.median(shortfall, axis=1)
    shortfall -= usual + usual[:, None] - np.median(usual)
    return (by_pedigree >= _CLOSE) & (shortfall > _SHORT) & ~np.eye(len(usual), dtype=bool)


def draw_agreement(
    by_pedigree: pd.DataFrame, by_markers: pd.DataFrame, plants: Plants, source: str, failed: list[list[str]]
) -> Drawing:
    """A dot for each pair, and the plants behind the doubted ones. `source` names the pedigree.

    `failed` has the child and the parents of each record that the audit contradicts.
    """
    implied, seen = by_pedigree.to_numpy(np.float32), by_markers.to_numpy(np.float32)
    doubted, pairs = too_unlike(implied, seen), np.triu(~np.isnan(seen), 1)
    low = min(_TICK * np.floor(seen[pairs].min(initial=0) / _TICK), 0)
    high = _TICK * np.ceil(max(implied[pairs].max(initial=0.5), seen[pairs].max(initial=0)) / _TICK)

    def place(across: np.ndarray | float, up: np.ndarray | float) -> np.ndarray:
        x = _LEFT + 8 + (_RIGHT - _LEFT - 8) * across / high
        return np.stack([x, _BOTTOM - (_BOTTOM - _TOP) * (up - low) / (high - low)], axis=-1)

    drawing = Drawing(_WIDTH, _HEIGHT)

    def rule(start: Point, end: Point) -> None:
        drawing.strokes.append(Stroke([start, start, end, end], [], Pen(FAINT, 0.6), ""))

    contradicted, children = np.zeros_like(pairs), []
    for child, *parents in map(by_markers.index.get_indexer, failed):
        if child >= 0 and (typed := [parent for parent in parents if parent >= 0]):
            farther = typed[seen[child, typed].argmin()]
            contradicted[child, farther] = contradicted[farther, child] = True
            children += [] if doubted[child, farther] else [(child, 0)]
    for marked, colour in ((pairs, WEAK), (pairs & contradicted, RIVAL), (pairs & doubted, RED)):
        cells = np.rint(place(implied[marked], seen[marked]) / 2.5).astype(np.int32)
        dots = 2.5 * np.column_stack(np.divmod(np.unique(cells @ [1000, 1]), 1000))
        drawing.junctions.extend(Junction((x, y), colour, radius=1.4) for x, y in dots.tolist())
    rule((_LEFT, _TOP), (_LEFT, _BOTTOM))
    rule((_LEFT, _BOTTOM), (_RIGHT, _BOTTOM))
    for value in np.arange(low, high + _TICK / 2, _TICK).tolist():
        x, y = place(value, value).tolist()
        rule((_LEFT - 3, y), (_LEFT, y))
        drawing.captions.append(Text(_LEFT - 6, y + 3, f"{value:g}", "end", 9, FAINT))
        if value >= 0:
            rule((x, _BOTTOM), (x, _BOTTOM + 3))
            drawing.captions.append(Text(x, _BOTTOM + 14, f"{value:g}", "middle", 9, FAINT))
    drawing.captions.extend(
        [
            Text(8, 20, f"Relationship of each pair of plants, by {source} and by the markers", "start", 13),
            Text(8, _TOP - 10, "By the markers", "start", 10),
            Text((_LEFT + _RIGHT) / 2, _HEIGHT - 8, f"By {source}", "middle", 10),
        ]
    )
    lines = []
    for words, colour, blamed in (
        ("Close kin that are far too unlike", RED, _behind(doubted)),
        ("Other records that the audit contradicts", RIVAL, children),
    ):
        lines.append((words + (":" if blamed else ": none"), colour))
        for plant, count in blamed[:_MOST_NAMED]:
            name = clipped(plants[by_markers.index[plant]].label, 26)
            lines.append((name + f", in {counted(count, 'pair')}" * bool(count), FAINT))
        lines.append(("and more" * (len(blamed) > _MOST_NAMED), FAINT))
    drawing.captions.extend(
        Text(_RIGHT + 16, _TOP + 13 * row, line, "start", 9, colour)
        for row, (line, colour) in enumerate(lines)
    )
    return drawing


def _behind(doubted: np.ndarray) -> list[tuple[int, int]]:
    """The plant in most of the pairs, with their number; then the same among the pairs that are left."""
    counts, found = doubted.sum(axis=1), list[tuple[int, int]]()
    while counts.max(initial=0) > 0 and len(found) <= _MOST_NAMED:
        plant = int(counts.argmax())
        found.append((plant, int(counts[plant])))
        counts -= doubted[plant]
        counts[plant] = 0
    return found

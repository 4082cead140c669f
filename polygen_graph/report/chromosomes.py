"""The segments that a plant shares with its relatives, drawn along the chromosomes."""

from __future__ import annotations

import pandas as pd

from .drawings import STRONG, Drawing, Pen, Stroke
from .plants import Plants
from .symbols import FAINT, Text, wrapped

_WIDTH, _LEFT, _GAP = 900.0, 250.0, 5.0
_TOP, _ROW = 44.0, 17.0
_MOST_RELATIVES = 30
_CHROMOSOME, _SHARED = Pen("#e2e4df", 9), Pen(STRONG, 9)


def draw_segments(relatives: pd.DataFrame, plants: Plants) -> Drawing | None:
    """A row for each of the nearest, from one plant's `relatives`. None without a map or a relative."""
    if "segments" not in relatives or relatives["segments"].isna().all():
        return None
    chromosomes, segments = relatives.attrs["chromosomes"], relatives.attrs["segments"]
    shown = relatives[relatives["segments"].notna()].head(_MOST_RELATIVES)
    lengths = chromosomes["end"] - chromosomes["start"]
    gap = min(_GAP, 100 / len(lengths))
    scale = (_WIDTH - _LEFT - 8 - gap * len(lengths)) / lengths.sum()
    widths = lengths * scale
    lefts = _LEFT + (widths + gap).cumsum() - widths

    def bar(chromosome: str, start: float, end: float, y: float, pen: Pen) -> Stroke:
        origin = lefts[chromosome] - chromosomes.at[chromosome, "start"] * scale
        left, right = (origin + start * scale, y), (origin + end * scale, y)
        return Stroke([left, left, right, right], [], pen, f"{chromosome}: {start:,.0f} to {end:,.0f}")

    drawing = Drawing(_WIDTH, _TOP + _ROW * len(shown))
    title = (
        f"Segments that {plants[shown['id1'].iloc[0]].label} shares with its nearest relatives, by chromosome"
    )
    drawing.captions.append(Text(8, 16, wrapped(title, _WIDTH - 16, 12, 1)[0], "start", 12))
    for name in chromosomes.index:
        label = name.casefold().removeprefix("chr")[-max(1, int(widths[name] / 5)) :]
        drawing.captions.append(Text(lefts[name] + widths[name] / 2, _TOP - 10, label, "middle", 9, FAINT))
    for row, relative in enumerate(shown.itertuples()):
        y = _TOP + _ROW * row
        drawing.captions.append(
            Text(8, y + 3.5, wrapped(plants[relative.id2].label, 100, 10, 1)[0], "start", 10)
        )
        words = wrapped(relative.relationship, _LEFT - 116, 9, 1)[0]
        drawing.captions.append(Text(114, y + 3.5, words, "start", 9, FAINT))
        drawing.strokes.extend(
            bar(name, start, end, y, _CHROMOSOME) for name, start, end in chromosomes.itertuples()
        )
        own = segments.loc[segments["id2"] == relative.id2, ["chromosome", "start", "end"]]
        drawing.strokes.extend(bar(name, start, end, y, _SHARED) for name, start, end in own.to_numpy())
    return drawing

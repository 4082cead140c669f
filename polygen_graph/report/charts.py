"""The scales and marks of the charts: expected offspring, the distribution of N(i), and mismatches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, inf, log10
from typing import NamedTuple

import numpy as np
import pandas as pd

from .layout import Point
from .plants import Plant, Plants
from .symbols import Text, clipped

_LEFT, _TOP, _RIGHT, _BOTTOM = 54, 16, 24, 40
_TITLED_DOTS = 300  # the rest of a large collection is drawn as one cloud
_NAMED_DOTS = 24
_MAX_CROSSES = 110
_BINS, _RECORDS_BAND = 50, 0.25  # the records take the top of the chart
_NEGLIGIBLE = 0.001
_LINEAR_UP_TO = 15  # offspring; beyond it a linear scale would flatten the outlier line onto the axis
_NAME_LENGTH, _LETTER_WIDTH = 24, 7.5


class Dot(NamedTuple):
    x: float
    y: float
    plant: Plant
    value: float
    favored: bool


class Bar(NamedTuple):
    x: float
    y: float
    width: float
    offspring: int
    probability: float


@dataclass(frozen=True)
class Axes:
    width: int
    height: int
    x_range: tuple[float, float]
    y_top: float
    square_root: bool = False
    y_ticked: float = inf  # no tick stands above it

    left, top = _LEFT, _TOP

    @property
    def right(self) -> int:
        return self.width - _RIGHT

    @property
    def bottom(self) -> int:
        return self.height - _BOTTOM

    def x(self, value: float) -> float:
        low, high = self.x_range
        return round(self.left + (value - low) / (high - low) * (self.right - self.left), 1)

    def y(self, value: float) -> float:
        share = (value / self.y_top) ** (0.5 if self.square_root else 1)
        return round(self.bottom - share * (self.bottom - self.top), 1)

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        step = _round_step(self.y_top / 5)
        values = np.arange(0, min(self.y_top, self.y_ticked) + step / 100, step).tolist()
        if self.square_root:
            values[1:1] = [_round_step(step / 10), _round_step(step / 3)]
        return [(self.y(value), f"{value:g}") for value in values]


@dataclass(frozen=True)
class OffspringChart:
    axes: Axes
    x_ticks: list[tuple[float, str]]
    dated: bool
    clouds: dict[bool, list[Point]]  # the dots too many to title, by whether they are favored
    dots: list[Dot]
    names: list[Text]
    crosses: list[Point]
    line: list[Point]


@dataclass(frozen=True)
class DistributionChart:
    axes: Axes
    x_ticks: list[tuple[float, str]]
    bars: list[Bar]
    mean: float


class Record(NamedTuple):
    x: float
    y: float
    child: Plant
    parent: Plant
    rate: float


@dataclass(frozen=True)
class MismatchChart:
    axes: Axes
    x_ticks: list[tuple[float, str]]
    outlines: dict[str, list[Point]]  # of the histograms, by kind of pair
    records: list[Record]
    cloud: list[Point]  # the records too many to title


def mismatch_chart(rates: pd.DataFrame, plants: Plants) -> MismatchChart | None:
    """`rates` has `child`, `parent`, `rate` and the `kind` of pair: best, random or recorded."""
    rates = rates.dropna(subset="rate")
    if rates.empty:
        return None
    widest = max(float(rates["rate"].max()), 0.01)
    # With few markers the rates are a few fractions, which fine bins would show as a comb.
    width = widest / min(
        _BINS, max(8, (rates["rate"].round(6).value_counts(normalize=True) > 0.02).sum() + 2)
    )
    width = widest / _BINS if rates["rate"].nunique() > 4 * _BINS else width
    edges = np.arange(-0.5, widest / width + 1) * width
    shares = {
        kind: np.histogram(pairs["rate"], edges)[0] / len(pairs)
        for kind, pairs in rates[rates["kind"] != "recorded"].groupby("kind")
    }
    recorded = rates[rates["kind"] == "recorded"].sort_values("rate", ascending=False, kind="stable")
    band = _RECORDS_BAND * bool(len(recorded))
    tallest = max((each.max() for each in shares.values()), default=1.0)
    axes = Axes(960, 320, (edges[0], edges[-1]), tallest / (0.97 - band), y_ticked=tallest)
    outlines = {
        str(kind): [
            (axes.x(x), axes.y(y)) for x, y in zip(edges.repeat(2), [0, *each.repeat(2), 0], strict=True)
        ]
        for kind, each in shares.items()
    }
    scatter = np.random.default_rng(0).random((len(recorded), 2)).tolist()
    dots = [
        (axes.x(rate + (across - 0.5) * width / 3), axes.y(axes.y_top * (1 - 0.9 * band * down)))
        for rate, (across, down) in zip(recorded["rate"], scatter, strict=True)
    ]
    titled = recorded[["child", "parent", "rate"]].head(_TITLED_DOTS).to_numpy()
    step = _round_step(widest / 8)
    return MismatchChart(
        axes,
        [(axes.x(rate), f"{100 * rate:.3g}%") for rate in np.arange(0, edges[-1], step)],
        outlines,
        [
            Record(*dot, plants[child], plants[parent], rate)
            for dot, (child, parent, rate) in zip(dots, titled, strict=False)
        ],
        sorted({(round(x), round(y)) for x, y in dots[_TITLED_DOTS:]}),
    )


def offspring_chart(ranking: pd.DataFrame, plants: Plants) -> OffspringChart:
    """`ranking` holds every plant in year order: id, expected_offspring, threshold, line, favored."""
    ids, favored = ranking["id"].tolist(), ranking["favored"].to_numpy(bool)
    expected, threshold, line = (
        ranking[column].to_numpy(float) for column in ("expected_offspring", "threshold", "line")
    )
    top = np.nanmax([1, *np.fmax.reduce([expected, threshold, line]).tolist()])
    axes = Axes(960, 400, (-1, len(ids)), float(top) * 1.08, square_root=top > _LINEAR_UP_TO)
    by_value, values = np.argsort(-expected, kind="stable").tolist(), expected.tolist()
    dots = [
        Dot(axes.x(i), axes.y(values[i]), plants[ids[i]], values[i], favored[i])
        for i in by_value[:_TITLED_DOTS]
    ]
    clouds: dict[bool, set[Point]] = {False: set(), True: set()}
    for i in by_value[_TITLED_DOTS:]:
        clouds[bool(favored[i])].add((2 * round(axes.x(i) / 2), 2 * round(axes.y(values[i]) / 2)))
    years = [plants[plant].year for plant in ids]
    dated = 2 * sum(map(bool, years)) > len(ids)
    return OffspringChart(
        axes,
        [(axes.x(i), label) for i, label in _ticks(years, dated)],
        dated,
        {kind: sorted(cloud) for kind, cloud in clouds.items()},
        dots,
        _names(dots, axes),
        [(axes.x(i), axes.y(threshold[i])) for i in _spread(np.flatnonzero(threshold >= 0), _MAX_CROSSES)],
        [(axes.x(i), axes.y(line[i])) for i in _spread(np.flatnonzero(line >= 0), 40)],
    )


def distribution_chart(probabilities: Sequence[float]) -> DistributionChart:
    """`probabilities[k]` is the chance of exactly k offspring."""
    seen = [k for k, p in enumerate(probabilities) if p >= _NEGLIGIBLE] or [0]
    counts = range(max(0, seen[0] - 2), seen[-1] + 3)
    axes = Axes(320, 190, (counts[0] - 0.6, counts[-1] + 0.6), min(1.0, max(probabilities) * 1.15))
    width = min(34.0, (axes.x(1) - axes.x(0)) * 0.8)
    step = max(1, round(_round_step(len(counts) / 8)))
    return DistributionChart(
        axes,
        [(axes.x(k), str(k)) for k in counts if k % step == 0],
        [Bar(axes.x(k) - width / 2, axes.y(probabilities[k]), width, k, probabilities[k]) for k in seen],
        sum(k * p for k, p in enumerate(probabilities)),
    )


def _round_step(least: float) -> float:
    power = 10.0 ** floor(log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _spread(positions: np.ndarray, most: int) -> list[int]:
    picks = np.linspace(0, len(positions) - 1, min(most, len(positions)))
    return positions[picks.round().astype(int)].tolist()


def _ticks(years: list[str], dated: bool) -> list[tuple[int, str]]:
    """Where some of the years begin; or, without years, round positions."""
    if not dated:
        step = max(1, round(_round_step(max(1, len(years)) / 10)))
        return [(position - 1, f"{position:,}") for position in range(step, len(years) + 1, step)]
    ticks: list[tuple[int, str]] = []
    for i, year in enumerate(years):
        if not ticks or (year != years[i - 1] and i - ticks[-1][0] >= len(years) / 14):
            ticks.append((i, year or "no year"))
    return ticks


def _names(dots: list[Dot], axes: Axes) -> list[Text]:
    """The names of the highest favored plants, each beside or above its dot where nothing is in the way."""
    taken = [(dot.x - 3, dot.x + 3, dot.y) for dot in dots]
    names = []
    for dot in [dot for dot in dots if dot.favored][:_NAMED_DOTS]:
        name = clipped(dot.plant.label, _NAME_LENGTH) + " (virtual)" * dot.plant.needs_virtual_tag
        width = _LETTER_WIDTH * len(name)
        for anchor, x, y in (("start", 7, 0), ("end", -7, 0), ("middle", 0, -13), ("middle", 0, 13)):
            left = dot.x + x - width * {"start": 0, "middle": 0.5, "end": 1}[anchor]
            right, level = left + width, dot.y + y
            free = all(end < left or start > right or abs(at - level) > 10 for start, end, at in taken)
            if free and axes.left < left and right < axes.width:
                taken.append((left, right, level))
                names.append(Text(dot.x + x, level + 4, name, anchor))
                break
    return names

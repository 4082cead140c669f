"""The scales and marks of the two charts: expected offspring, and the distribution of N(i)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import NamedTuple

import numpy as np
import pandas as pd

from .layout import Point
from .plants import Plant, Plants

_LEFT, _TOP, _RIGHT, _BOTTOM = 46, 16, 24, 40
_TITLED_DOTS = 300  # the rest of a large collection is drawn as one cloud
_NAMED_DOTS = 14
_MAX_CROSSES = 110
_NEGLIGIBLE = 0.001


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
        return round(self.bottom - value / self.y_top * (self.bottom - self.top), 1)

    @property
    def y_ticks(self) -> list[tuple[float, str]]:
        step = _round_step(self.y_top / 5)
        return [(self.y(value), f"{value:g}") for value in np.arange(0, self.y_top + step / 100, step)]


@dataclass(frozen=True)
class OffspringChart:
    axes: Axes
    x_ticks: list[tuple[float, str]]
    dated: bool
    cloud: list[Point]
    dots: list[Dot]
    named: list[Dot]
    crosses: list[Point]
    line: list[Point]


@dataclass(frozen=True)
class DistributionChart:
    axes: Axes
    x_ticks: list[tuple[float, str]]
    bars: list[Bar]
    mean: float


def offspring_chart(ranking: pd.DataFrame, plants: Plants) -> OffspringChart:
    """`ranking` holds every plant in year order: id, expected_offspring, threshold, line, favored."""
    ids, favored = ranking["id"].tolist(), ranking["favored"].to_numpy(bool)
    expected, threshold, line = (
        ranking[column].to_numpy(float) for column in ("expected_offspring", "threshold", "line")
    )
    top = np.nanmax([1, *np.fmax.reduce([expected, threshold, line]).tolist()])
    axes = Axes(960, 360, (-1, len(ids)), top * 1.08)
    by_value = np.argsort(-expected, kind="stable").tolist()
    dots = [
        Dot(axes.x(i), axes.y(expected[i]), plants[ids[i]], expected[i], favored[i])
        for i in by_value[:_TITLED_DOTS]
    ]
    values = expected.tolist()
    cloud = {(2 * round(axes.x(i) / 2), round(axes.y(values[i]))) for i in by_value[_TITLED_DOTS:]}
    ticks = _spread(np.arange(len(ids)), 9)
    dated = 2 * sum(bool(plants[ids[i]].year) for i in ticks) > len(ticks)
    return OffspringChart(
        axes,
        [(axes.x(i), (plants[ids[i]].year or "no year") if dated else f"{i + 1:,}") for i in ticks],
        dated,
        sorted(cloud),
        dots,
        _apart([dot for dot in dots if dot.favored]),
        [(axes.x(i), axes.y(threshold[i])) for i in _spread(np.flatnonzero(threshold >= 0), _MAX_CROSSES)],
        [(axes.x(i), axes.y(line[i])) for i in _spread(np.flatnonzero(line >= 0), 2)],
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


def _apart(dots: list[Dot]) -> list[Dot]:
    """The first dots whose names would not overlap."""
    named: list[Dot] = []
    for dot in dots:
        if all(abs(dot.y - other.y) > 13 or abs(dot.x - other.x) > 170 for other in named):
            named.append(dot)
    return named[:_NAMED_DOTS]

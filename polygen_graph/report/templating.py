"""The Jinja environment that the report, the SVG files and the service's pages share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .drawings import LINK_KEY, RIVAL_KEY, SURE, arrowhead
from .layout import Point
from .plants import probability
from .symbols import SYMBOL_KEY

TEMPLATES = Path(__file__).parent / "templates"


def environment(*more_templates: Path) -> jinja2.Environment:
    """Everything is escaped, whatever the template's extension."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*more_templates, TEMPLATES]),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters.update(
        short=_short, points=_points, probability=probability, number=_number, counted=_counted, rows=_rows
    )
    templates.globals.update(
        arrowhead=arrowhead, link_key=LINK_KEY, rival_key=RIVAL_KEY, symbol_key=SYMBOL_KEY, sure=SURE
    )
    return templates


def _short(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def _points(points: Iterable[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _number(value: Any) -> str:
    """Any value of a table, for reading."""
    if isinstance(value, list | tuple):
        return ", ".join(map(_number, value))
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def _rows(frame: pd.DataFrame, most: int | None = None) -> list[dict]:
    return frame.iloc[:most].to_dict("records")

"""The Jinja environment that the report, the SVG files and the service's pages share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..linkage import Settings
from ..phrases import counted
from .drawings import JUNCTION_KEY, LIKELY, LINK_KEY, RECORD_KEY, RIVAL_KEY, SURE, arrowhead
from .estimates import fit_in_words
from .layout import Point
from .plants import probability
from .symbols import symbol_key

_TEMPLATES = Path(__file__).parent / "templates"
SHARED_ASSETS = Path(__file__).parent / "static"


def environment(*more_templates: Path) -> jinja2.Environment:
    """Everything is escaped, whatever the template's extension."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*more_templates, _TEMPLATES, SHARED_ASSETS]),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    filters = (_short, _points, probability, _percent, _odds, _number, counted, _moment, _rows)
    templates.filters.update({function.__name__.removeprefix("_"): function for function in filters})
    templates.filters["advice"] = str  # the service puts its buttons in the place of flags and commands
    templates.globals["default_settings"] = asdict(Settings())
    templates.globals.update(
        arrowhead=arrowhead,
        fit_in_words=fit_in_words,
        link_key=LINK_KEY,
        pedigree_key=LINK_KEY | RECORD_KEY,
        junction_key=JUNCTION_KEY,
        rival_key=RIVAL_KEY,
        symbol_key=symbol_key,
        sure=SURE,
        likely=LIKELY,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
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


def _percent(share: float) -> str:
    return f"{share:.1%}" if share == share else ""


def _odds(chance: float) -> str:
    if not chance < 0.1:
        return f"{chance:.0%}" if chance == chance else ""
    return "under 1 in a billion" if chance < 1e-9 else f"1 in {float(f'{1 / chance:.2g}'):,.0f}"


def _moment(utc: str) -> str:
    """`2026-03-01T09:30:12+00:00` as `2026-03-01 09:30 UTC`."""
    return f"{utc[:10]} {utc[11:16]} UTC" if utc.endswith("+00:00") else utc


def _rows(frame: pd.DataFrame, most: int | None = None) -> list[dict]:
    return frame.iloc[:most].to_dict("records")

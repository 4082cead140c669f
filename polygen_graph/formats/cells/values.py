"""Ploidies, years and numeric ids as people write them. A ValueError says what to write instead."""

from __future__ import annotations

import math
import re

import numpy as np

from ...names import fold
from ...population import MAX_PLOIDY, MIN_PLOIDY
from .words import is_not_known

CIRCA = 5
_DECIMAL = re.compile(r"\d+(?:\.\d+)?")
_LAST_YEAR = 2999
_PREFIXES = {"ha": 1, "mono": 1, "di": 2, "tri": 3, "tetra": 4, "penta": 5, "hexa": 6, "hepta": 7, "octo": 8}
_PREFIXES |= {"octa": 8, "nona": 9, "ennea": 9, "deca": 10, "undeca": 11, "hendeca": 11, "dodeca": 12}
_ABOUT = r"(?:c\.?|ca\.?|circa|about|around|approx\.?|vers|env\.?|um|~) ?"


def _plain(text: str) -> str:
    """Folded, with a spreadsheet's `4.0`, `1,850` or `1.85E+03` as a whole number."""
    text = fold(text).rstrip(".")
    if re.fullmatch(r"\d(?:\.\d+)?e\+?0?\d", text):
        return f"{float(text):g}"
    if re.fullmatch(r"[12][,. ]\d{3}(?:[.,]0+)?", text) and text[1:] != ".000":
        text = text[0] + text[2:]
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def parse_ploidy(text: str) -> int:
    """0 when the cell says that it is not known."""
    key = _plain(text)
    if is_not_known(key) or key == "0":
        return 0
    stated = {int(n) for n in re.findall(r"(?<![\d.])(\d{1,2}) ?[x×](?![a-z])", key)}
    stated |= {_PREFIXES.get(p, 0) for p in re.findall(r"\b(?:auto|allo)?([a-z]+?)ploid[eo]?\b", key)}
    if short := re.fullmatch(r"x?(\d{1,2}) ?n?", key):
        stated.add(int(short[1]))
    if len(stated) != 1 or 0 in stated or re.search(r"\?|\d ?(?:[-/]|or) ?\d", key):
        raise ValueError("is not a ploidy. Write 2 to 12, 4x or tetraploid, or leave the cell empty")
    if not MIN_PLOIDY <= min(stated) <= MAX_PLOIDY:
        raise ValueError(
            f"is a ploidy outside {MIN_PLOIDY}x to {MAX_PLOIDY}x. Correct it or remove the plant"
        )
    return min(stated)


def parse_year(text: str) -> tuple[float, float]:
    """The first and last possible year; NaN for an open end."""
    key = _plain(text)
    if is_not_known(key) or key in ("undated", "s.d"):
        return math.nan, math.nan
    low, high = _year_range(key)
    if low > high:
        raise ValueError("ends before it starts. Write a range as 1850-1855")
    if low > _LAST_YEAR or high > _LAST_YEAR:
        raise ValueError("is too late to be a year. Correct it or leave the cell empty")
    return low, high


def _year_range(key: str) -> tuple[float, float]:
    def match(pattern: str) -> re.Match[str] | None:
        return re.fullmatch(pattern, key)

    if found := (
        match(r"(\d{1,5})")
        or match(r"(\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ t].*)?")
        or match(r"\d\d?[-/.]\d\d?[-/.](\d{4})")
        or match(r"(\d{4})(?:[01]\d|--)(?:[0-3]\d|--)")
    ):
        return int(found[1]), int(found[1])
    if found := match(_ABOUT + r"(\d{1,4})") or match(r"(\d{4}) ?(?:\?|\(\?\)|ca)"):
        return int(found[1]) - CIRCA, int(found[1]) + CIRCA
    if found := match(
        r"(?:before|bef\.?|pre|prior to|avant|av\.?|vor|antes de|<|(<=|≤|by|until))[ -]?(\d{1,4})"
    ):
        return math.nan, int(found[2]) - (not found[1])
    if found := match(r"(?:after|aft\.?|post|apres|nach|despues de|>|(>=|≥|since|from))[ -]?(\d{1,4})"):
        return int(found[2]) + (not found[1]), math.nan
    if found := match(r"(?:early |mid[ -]|late )?(\d{3}0)'?(?:s|er)") or match(r"annees (\d{3}0)"):
        return int(found[1]), int(found[1]) + (99 if found[1].endswith("00") and found[1] < "2" else 9)
    if found := match(r"(?:early |mid[ -]|late )?(\d\d)(?:st|th|e|eme) (?:century|c|siecle)"):
        return int(found[1]) * 100 - 100, int(found[1]) * 100 - 1
    if found := match(rf"(?:between |from |{_ABOUT})?(\d{{1,4}}) ?(?:-+|/|\.\.|to|and|or|a) ?(\d{{1,4}})"):
        first, last = found.groups()
        return int(first), int(first[: -len(last)] + last if len(first) == 4 else last)
    raise ValueError(
        "is not a year. Write 1850, c. 1850, 1850s, 1850-1855, before 1867 or after 1900, or leave "
        "the cell empty"
    )


def whole_numbers(texts: np.ndarray) -> np.ndarray:
    """`12.0` is `12` where all the numbers of a column end so, as after a trip through floating point."""
    numbers = [text for text in set(texts.tolist()) if text[:1].isdigit() and _DECIMAL.fullmatch(text)]
    if not numbers or not all(text.endswith(".0") for text in numbers):
        return texts
    whole = {text: text[:-2] for text in numbers}
    return np.array([whole.get(text, text) for text in texts.tolist()], object)

"""From allele cells as typed to canonical genotype cells."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...names import fold
from ...population import UNCALLED, cell_text
from .words import is_not_known

DELETION = "del"
BLANK, FAILED = "", "-"  # an unused slot, and a slot that holds 0, -9, NA or the like
GAPS = frozenset((BLANK, FAILED, UNCALLED))
_STATUS = re.compile(
    r"fail(?:ed|ure)?|no[ _-]?(?:call|amp(?:lification)?|result|signal|dna|peak)s?|not[ _-]?(?:called|typed"
    r"|tested)|nc|un(?:callable|called|determined|used|typed)|bad|ntc|empty|blank|invalid|dupe|over|short|otv"
)
_LONGEST = 200
_TIDY = re.compile(r"[1-9]\d{0,5}(?:/[1-9]\d{0,5})*", re.ASCII)
_NUMBER = re.compile(r"\d+(?:\.\d*)?(?:e\+?\d\d?)?", re.ASCII)
_SIZE = re.compile(r"\d+(?:\.\d+|-\d)?", re.ASCII)
_DATE = re.compile(
    r"(?:19|20)\d\d-\d\d-\d\d.*|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d|\d\d?-[a-z]{3}|[a-z]{3}-\d\d"
)
_SEPARATOR = re.compile(r"\s*(?:[/|;:,+]|(?<=\w)-(?=\w)(?!(?<=\d{3}-)\d\b)|(?<=\w) - (?=\w))\s*|\s+")


def tokens(text: str) -> tuple[str, ...]:
    """A cell's slots: alleles, `BLANK`, `FAILED` or `UNCALLED`. A ValueError if it is no genotype."""
    if _TIDY.fullmatch(text):
        return tuple(text.split("/"))
    if is_gap(text):
        return (FAILED if text else BLANK,)
    if len(text) > _LONGEST and not re.fullmatch("[ACGT/]+", text):
        raise ValueError("is too long to be a genotype. Correct it, or empty the cell")
    key = fold(text)
    if _DATE.fullmatch(key):
        raise ValueError(
            "is a date, not alleles. A spreadsheet may have changed it: format the column as text"
        )
    if re.fullmatch(r"[1-9][,. ](?!000)\d{3}", key):
        key = key[0] + key[2:]
    if re.fullmatch(r"\d{2,},(?:\d|00)|\d,0", key):
        key = key.replace(",", ".")
    if _NUMBER.fullmatch(key):
        return (_token(key),)
    bare = re.sub(r"(?<=\d) ?(?:bp|pb)\b|[()\[\]*]", "", text if text.isascii() else key.upper())
    return tuple(_token(part) if part else FAILED for part in _SEPARATOR.split(bare.strip()))


def tidy_cell(text: str) -> str:
    """The cell of a text such as `124/120`, as `genotype` would give it, only faster; else nothing."""
    return "/".join(sorted(text.split("/"), key=int)) if _TIDY.fullmatch(text) else ""


def is_gap(text: str) -> bool:
    """Whether a whole cell says that there is no call. `N/D` is two alleles."""
    key = fold(text)
    return (key != "n/d" and is_not_known(key)) or bool(_STATUS.fullmatch(key))


def _token(text: str) -> str:
    key = text.lower()
    if _NUMBER.fullmatch(key):
        return f"{float(key):.12g}" if float(key) else FAILED
    if key in ("?", "ol", "null"):
        return UNCALLED
    if is_not_known(key) or key == "-1":
        return FAILED
    if not re.fullmatch(r"\w[\w.'-]*", text):
        raise ValueError("is not a genotype. Write alleles as 120/124, or leave the cell empty")
    return text


def called(slots: Sequence[str]) -> list[str]:
    return [slot for slot in slots if slot not in GAPS]


def single_size(text: str) -> str:
    """The size that a cell holds, however it is written; else nothing."""
    try:
        slots = tokens(text)
    except ValueError:
        return ""
    return slots[0] if len(slots) == 1 and is_size(slots[0]) else ""


def is_size(allele: str) -> bool:
    """`120`, `9.3`, or a variant such as `246-2`."""
    return bool(_SIZE.fullmatch(allele))


def genotype(slots: tuple[str, ...], ploidy: int = 0, repeats: bool = False) -> str:
    """Gaps are padding, except beside the one called allele of two."""
    if "".join(slots).isdecimal() and slots.count(BLANK) < max(1, len(slots) - 1):
        return "/".join(sorted(filter(None, slots), key=int))  # what `cell_text` gives, only faster
    alleles = called(slots)
    one_failed = slots.count(FAILED) == 1
    one_expected = repeats and len(slots) > 1 and 2 in (len(slots), ploidy)
    half_called = UNCALLED in slots or (len(alleles) == 1 and (one_failed or one_expected))
    if half_called and not 0 < ploidy <= len(alleles):
        alleles.append(UNCALLED)
    return cell_text(alleles)

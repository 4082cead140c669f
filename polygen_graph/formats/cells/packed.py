"""Genotypes packed as digits, `044045`, as SPAGeDi, GenoDive, Genepop and FSTAT write them."""

from __future__ import annotations

import re

from .alleles import FAILED


def unpack(text: str, digits: int) -> tuple[str, ...]:
    """The slots from left to right. Zeros that a spreadsheet dropped in front are put back."""
    if text.upper() in ("NA", "-9"):
        return ()
    if re.search("[A-Za-z]", text):
        raise ValueError("is not a genotype. This format takes alleles as numbers, and 0 for none")
    if text.isdecimal():
        text = text.zfill(-(-len(text) // digits) * digits)
        parts = [text[start : start + digits] for start in range(0, len(text), digits)]
    else:
        parts = re.findall(r"\d+", text)
    return tuple(part.lstrip("0") or FAILED for part in parts)

"""What the cells of a column look like."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import median

from ..cells.alleles import DELETION, called, is_size, tokens
from ..cells.letters import IUPAC, PACKED, PARENTAL, packed_digits
from ..sheets.texts import Texts

_SAMPLE = 60
_SHORT_DATE = re.compile(r"(?=.*\b0)[0-3]\d/[0-3]\d/\d\d")
_LETTERS = re.compile(rf"[A-Za-z]{{1,2}}\d{{0,3}}[a-z]?|[ACGT]+|{DELETION}|ins")


@dataclass(frozen=True)
class Content:
    """`kind` is empty, single (one allele), several, packed (several, not set apart) or text.

    `style` is letters, sizes, codes (small numbers) or decimals. `letters` are the cells, if all are one
    letter.
    """

    kind: str
    style: str = ""
    mostly_several: bool = False
    letters: frozenset[str] = frozenset()
    few_values: bool = True


def contents_of(body: Texts, columns: Sequence[int]) -> dict[int, Content]:
    look = cache(_content)
    found = [look(texts[:_SAMPLE]) for texts in body[:, columns].by_column()]
    if any(_holds_a_heterozygote(content.letters) for content in set(found)):
        found = [replace(each, kind="packed") if _are_codes(each.letters) else each for each in found]
    return dict(zip(columns, found, strict=True))


def _are_codes(letters: frozenset[str]) -> bool:
    return bool(letters) and (letters <= IUPAC.keys() or letters <= PARENTAL.keys())


def _holds_a_heterozygote(letters: frozenset[str]) -> bool:
    """As `A`, `R` and `G` do, or `A`, `H` and `B`. Then single letters are whole calls."""
    bases = {base for letter in letters - {"N"} for base in IUPAC.get(letter, "???")}
    coded = len(bases) == 2 and "?" not in bases and letters & set("RYSWKM") and letters & set("ACGT")
    return bool(coded) or set("AHB") <= letters <= PARENTAL.keys()


def _content(texts: tuple[str, ...]) -> Content:
    cells, strange = [], 0
    for text in texts:
        try:
            slots = tokens(text)
        except ValueError:
            strange += 1
            continue
        alleles = called(slots)
        if not all(_is_allele(allele) for allele in alleles) or _SHORT_DATE.fullmatch(text):
            strange += 1
        elif alleles:
            cells.append((text, slots, alleles))
    if strange > len(cells):
        return Content("text")
    if not cells:
        return Content("empty")
    few = len(texts) <= 6
    sizes = [
        float(allele.partition("-")[0]) for *_, alleles in cells for allele in alleles if is_size(allele)
    ]
    if sizes and median(sizes) > 1500:  # years, seasons or serial numbers
        return (
            Content("packed", "sizes")
            if _are_packed([packed_digits(text) for text, *_ in cells])
            else Content("text")
        )
    style = "letters" if len(sizes) < len(cells) / 2 else "sizes" if median(sizes) >= 50 else "codes"
    if sum(size % 1 > 0 for size in sizes) > len(sizes) / 2:
        style = "decimals"
    if several := sum(len(slots) > 1 and "(" not in text for text, slots, _ in cells):
        return Content("several", style, several > len(cells) / 3, few_values=few)
    if sum(bool(PACKED.fullmatch(text)) for text, *_ in cells) > len(cells) / 2:
        return Content("packed", style, few_values=few)
    letters = frozenset(text.upper() for text, *_ in cells)
    single = all(len(letter) == 1 and letter.isalpha() for letter in letters)
    return Content("single", style, letters=letters if single else frozenset(), few_values=few)


def _is_allele(allele: str) -> bool:
    return is_size(allele) or bool(_LETTERS.fullmatch(allele) or PACKED.fullmatch(allele))


def _are_packed(texts: list[str]) -> bool:
    """Whether `120124` is two sizes: all the column's lie close together."""
    if not all(text.isdecimal() and len(text) % 3 != 1 and len(text) <= 36 for text in texts):
        return False
    cells = [
        [size for end in range(len(text), 0, -3) if (size := int(text[max(0, end - 3) : end]))]
        for text in texts
    ]
    sizes = [size for cell in cells for size in cell]
    serial = (
        len(cells) > 5 and len({cell[-1] for cell in cells}) <= 1 + len(cells) // 50 and len(cells[0]) == 2
    )
    return not serial and min(sizes) >= 40 and max(sizes) - min(sizes) <= 250

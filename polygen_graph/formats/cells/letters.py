"""Calls that list no alleles as they stand: `AG`, `R`, `C:-`, `0/1`, `120124`.

One text may mean several things (`M` is A/C, or an isozyme), so all the texts of a file decide together.
"""

from __future__ import annotations

import re
from collections.abc import Sequence, Set

from .alleles import DELETION, is_gap
from .packed import unpack

IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"} | {
    base: base * 2 for base in "ACGTN"
}
# More than six letters of more than two kinds are a sequence, such as a barcode.
PACKED = re.compile(
    r"[ACGTN]{2,6}|(?=.{2,12}$)(?:[AB]+|[DI]+|N+|[AC]+|[AG]+|[AT]+|[CG]+|[CT]+|[GT]+)|[ACGT][-0]|[-0][ACGT]",
    re.IGNORECASE,
)
_SEPARATOR = re.compile(r"\s*[/|:;,]\s*|\s+")
_ZERO_AND_ONE = re.compile(r"[01.](?:[/|][01.])*")
_WITH_DELETION = re.compile(r"[ACGT]+:-|-:[ACGT]+", re.IGNORECASE)
PARENTAL = {"A": "A/A", "H": "A/B", "B": "B/B", "C": "B/?", "D": "A/?", "U": "-", "N": "-"}  # as in R/qtl
DIGIT_PAIR = re.compile("[1-9][1-9]")


def counts_from_zero(texts: Sequence[str]) -> bool:
    """Whether the calls are `0/0`, `0/1` and `1/1`, in which 0 is an allele and no gap."""
    return all(_ZERO_AND_ONE.fullmatch(text) or is_gap(text) for text in texts) and any(
        "0" in text and "1" in text for text in texts
    )


def are_parental(letters: Set[str]) -> bool:
    """`A`, `H` and `B`; or only `A` and `B`, in inbred lines."""
    return letters <= PARENTAL.keys() and ("H" in letters or letters - set("UN") == set("AB"))


def spelled_out(texts: Sequence[str], *, whole: bool, deletions: bool = False) -> dict[str, str]:
    """The texts that need it, as lists of alleles. With `whole` a text is a call, not one allele."""
    if counts_from_zero(texts):
        return {
            text: text.translate(str.maketrans("01", "AB")) for text in texts if "/" in text or "|" in text
        }
    spelled = _packed_sizes(texts) if whole else {}
    letters = [text for text in texts if not text[:2].isdigit() and not re.search("[1-9]", text)]
    deletions = deletions or any(map(_WITH_DELETION.fullmatch, letters))
    calls = {
        text: _SEPARATOR.split(text) for text in letters if not is_gap(text) or (deletions and text == "-/-")
    }
    listed = {allele.upper() for slots in calls.values() if len(slots) > 1 for allele in slots}
    lone = [text for text, slots in calls.items() if len(slots) == 1]
    alphabet = set("".join({*listed, *map(str.upper, lone)} - {DELETION.upper()})) - set("-?0.")
    bases = alphabet <= {*IUPAC, "D", "I"} and not alphabet.isdisjoint("ACGT")
    if whole:
        calls |= _packed_letters([text for text in lone if text.upper() not in listed], alone=not listed)
        if bases and listed.isdisjoint("RYSWKM"):
            codes = "RYSWKM" if listed else IUPAC
            calls |= {text: list(IUPAC[text.upper()]) for text in lone if text.upper() in set(codes)}
        elif not listed and are_parental(set(map(str.upper, lone))):
            calls |= {text: PARENTAL[text.upper()].split("/") for text in lone}
    untyped = alphabet <= {*IUPAC, *"BDI"} and (bases or "NN" in calls)
    for text, slots in calls.items():
        if deletions and len(slots) > 1:
            slots = [DELETION if slot == "-" else slot for slot in slots]
        spelled[text] = "/".join("-" if untyped and slot in ("N", "n") else slot for slot in slots)
    return spelled


def _packed_letters(texts: list[str], alone: bool) -> dict[str, list[str]]:
    """`FF`, `FS` and `SS` are pairs too, where nothing else is written. Case counts only beside `Aa`."""
    pairs = alone and all(len(text) == 2 and text.isalpha() for text in texts)
    if not (pairs and any(text[0] == text[1] for text in texts)):
        texts = [text for text in texts if PACKED.fullmatch(text)]
    cased = any(len(set(text)) > len(set(text.upper())) for text in texts)
    return {text: list(text if cased else text.upper()) for text in texts}


def packed_digits(text: str) -> str:
    """A whole number without the `.0` that a spreadsheet may have added; else nothing."""
    if "." in text or "," in text:
        text = re.sub(r"[.,]0{1,2}$", "", text)
    return text if text.isdecimal() else ""


def _packed_sizes(texts: Sequence[str]) -> dict[str, str]:
    """No fragment is 10,000 bases long, and nobody writes a size as `0103`."""
    numbers = {
        text: digits for text in texts if "/" not in text and (digits := packed_digits(text)).strip("0")
    }
    if sum(len(digits) > 4 for digits in numbers.values()) > len(numbers) / 2:
        return {text: "/".join(unpack(digits, 3)) for text, digits in numbers.items()}
    if all(len(text) == 4 for text in numbers) and any(text[0] == "0" for text in numbers):
        return {text: "/".join(unpack(text, 2)) for text in numbers}
    if "11" in numbers and all(map(DIGIT_PAIR.fullmatch, numbers)) and not any("/" in text for text in texts):
        return {text: "/".join(text) for text in numbers}
    return {}

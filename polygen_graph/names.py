"""Names as they are compared, in imports and in searches."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from .errors import InputError

_PUNCTUATION = str.maketrans("‘’`´“”‐‑–—−", "''''\"\"-----")
_PLAIN_LETTERS = str.maketrans(
    dict(zip("øØłŁđĐı", "oOlLdDi", strict=True)) | {"œ": "oe", "Œ": "Oe", "æ": "ae", "Æ": "Ae"}
)
_NOT_IN_KEY = re.compile(r"[\W_]+|(?<=[aou])e")


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    parts = unicodedata.normalize("NFKD", text.translate(_PUNCTUATION)).translate(_PLAIN_LETTERS)
    return "".join(part for part in parts if not unicodedata.combining(part))


def fold(text: str) -> str:
    """A name without case, accents, typographic punctuation, doubled spaces or cultivar quotes."""
    text = " ".join(unaccented(text).casefold().split())
    return text[1:-1] if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"" else text


def squeeze(text: str) -> str:
    """Only the folded letters and digits."""
    if text.isascii() and text.isalnum():
        return text.lower()
    return re.sub(r"[\W_]+", "", fold(text))


def search_key(text: str) -> str:
    """The same for Müller-Thurgau and Mueller Thurgau. Keys are stored: a change needs a migration."""
    return _NOT_IN_KEY.sub("", fold(text))


def marker_pairs(pairs: Iterable[str] | None) -> dict[str, str]:
    """The collection's name for each marker of a file, from texts such as `MM4=M4`."""
    found = {}
    for pair in filter(str.strip, pairs or ()):
        if pair.count("=") != 1:
            raise InputError(
                f"--same-marker is {pair!r}. Write the file's name, =, and the collection's: MM4=M4."
            )
        theirs, ours = map(str.strip, pair.split("="))
        found[theirs] = ours
    return found

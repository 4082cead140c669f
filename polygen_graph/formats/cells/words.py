"""The words for "not known"."""

from __future__ import annotations

import re

from ...names import fold

_NOT_KNOWN = re.compile(
    r"|[-?.*_/]+|-9+|n[./]?[ad]\.?|nan|none|null|nil|missing|no data|not (?:known|recorded|available)|unk\.?"
    r"|unknown|inconnue?|unbekannt|desconocid[oa]|#n/?[adv]|#[a-z/0]+[!?]"
)
_NO_PARENT = re.compile(
    r"0|0\.0|o\.? ?p\.?|open|(?:open|free|wind)[ -]?pollinat(?:ed|ion)|pollinisation libre"
    r"|(?:chance )?seedling"
    r"|unnamed(?: seedling)?|founder|unknown (?:father|mother|male|female|parents?|pollen|seedling|parentage)"
)


def is_not_known(text: str) -> bool:
    return bool(_NOT_KNOWN.fullmatch(fold(text)))


def is_no_parent(text: str) -> bool:
    key = fold(text).strip("()[]")
    if len(sides := re.split(" ?/ ?| x ", key)) == 2 and all(map(_NOT_KNOWN.fullmatch, sides)):
        return True  # Breedbase writes NA/NA
    return bool(_NOT_KNOWN.fullmatch(key) or _NO_PARENT.fullmatch(key))

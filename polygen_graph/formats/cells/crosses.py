"""Pedigree strings: `A x B` and Purdy's `A/B//C`. Only the last cross gives a plant's parents."""

from __future__ import annotations

import re
from collections.abc import Callable

from ...names import squeeze
from .words import is_no_parent

IsKnown = Callable[[str], bool]

_TIMES = re.compile(r"\s+[xX*]\s+|\s*[×✕]\s*|(?<=[)\]'’])\s*[xX]\s*(?=[(\['‘])")
_COMMA = re.compile(r" *, *")
_SLASHES = re.compile(r"/([2-9])/|/+")
_ONE_PARENT = re.compile(
    r"(?:(?:open[ -]pollinated |o\.?p\.? )?seedling (?:of|from)|semis de) (.+)|(.+?),? \(?(?:o\.?p\.?"
    r"|open[ -]pollinated|seedling)\)?",
    re.IGNORECASE,
)
_SELFED = re.compile(r"self(?:ing|ed)? of (.+)|(.+?),? \(?self(?:ed|ing|[ -]pollinated)?\)?", re.IGNORECASE)
_PROSE = re.compile(
    r"\b(?:mutation|mutant|sport|selection|selected|clone|derived|probably|possibly|perhaps"
    r"|believed|thought|said"
    r"|found|several parents|population|or)\b|;",
    re.IGNORECASE,
)
_BACKCROSS = re.compile(r"\d+ ?\* ?(.+)|(.+?) ?\* ?\d+")
_METHOD = r"DH|RIL|SSD|BC\d(?:[FS]\d+)?|F(?:[2-9]|1\d)(?::\d+)?"
_WITH_METHOD = re.compile(rf"(.+?)(?:,? |(?<=\))| ?\()({_METHOD})\)?|({_METHOD}):? ?(?=\()(.+)")
_CROSS_TYPES = {  # by a word's letters and digits
    "doubled haploid": "(?:doubled?haploid|dh)(?:lines?)?",
    "inbred line": r"(?:recombinant)?inbred(?:line)?|rils?|pureline|ssd|singleseeddescent"
    r"|(?:bc\d)?[fs](?:[4-9]\d*|1\d)",
    "backcross": r"backcross(?:ed)?|bc\d?(?:f1)?",
    "selfing": "self(?:ed|ing|pollinat(?:ed|ion))?|s1",
    "cross": "(?:biparental|controlled|single|out)?cross|biparental|sib|reciprocal|f1(?:hybrid)?|hybrid",
}


def cross_type(words: str) -> str:
    """One of `CROSS_TYPES`, for a word such as `DH` or `F5`; else nothing. An F2 is none of them."""
    return next((name for name, pattern in _CROSS_TYPES.items() if re.fullmatch(pattern, squeeze(words))), "")


def cross_type_in(text: str, is_known: IsKnown) -> str:
    """As a pedigree string tells it: `A x B (DH)`, or `A/2*B` for a backcross."""
    text, method = _without_method(text, is_known)
    sides = _split(_unwrap(text, is_known), is_known) or ()
    return cross_type(method) if method else "backcross" * any(_recurrent(side, is_known) for side in sides)


def _without_method(text: str, is_known: IsKnown) -> tuple[str, str]:
    found = _WITH_METHOD.fullmatch(text[:2000])
    if not found or is_known(text) or is_known((_split(text, is_known) or [text])[-1]):
        return text, ""
    return found[1] or found[4], found[2] or found[3]


def _recurrent(side: str, is_known: IsKnown) -> str:
    found = not is_known(side) and not _split(side, is_known) and _BACKCROSS.fullmatch(side)
    return found[1] or found[2] if found else ""


def parse_cross(text: str, is_known: IsKnown) -> tuple[str, str]:
    """Mother and father; empty for one that is unknown or is itself an unnamed cross, and both for prose."""
    text = _unwrap(_without_method(text, is_known)[0], is_known)
    if is_known(text):
        return text, ""
    if sides := _split(text, is_known):
        if not all(is_known(side) or not _PROSE.search(side) for side in sides):
            return "", ""
        return _pair(*sides, is_known)
    if _PROSE.search(text):
        return "", ""
    if found := _SELFED.fullmatch(text):
        parent = _parent(found[1] or found[2], is_known)
        return parent, parent
    if found := _ONE_PARENT.fullmatch(text):
        return _parent(found[1] or found[2], is_known), ""
    return "", ""


def is_cross(name: str, is_known: IsKnown) -> bool:
    """Whether what stands for one parent is itself a cross. `759/4` and `Rosa x alba` are names."""
    if is_known(name) or not re.search("[xX×✕*/,]", name):
        return False
    text = _unwrap(name, is_known)
    sides = _split(text, is_known)
    return bool(sides and all(sides) and (_cuts(text, _TIMES) or all(map(is_known, sides))))


def _pair(left: str, right: str, is_known: IsKnown) -> tuple[str, str]:
    """In a backcross the recurrent plant is one parent, and the other an unnamed generation."""
    for side, place in ((left, 0), (right, 1)):
        if recurrent := _recurrent(side, is_known):
            recurrent = _parent(recurrent, is_known)
            return ("", recurrent) if place else (recurrent, "")
    mother = _parent(left, is_known)
    return mother, mother if right.lower() in ("self", "selfed") else _parent(right, is_known)


def _parent(text: str, is_known: IsKnown) -> str:
    text = _unwrap(text, is_known)
    if is_no_parent(text):
        return ""
    if is_known(text):
        return text
    numbered = re.fullmatch(r"[^/]*\d/\d+", text)  # a breeder's number, such as RPB 479/77
    crossed = _cuts(text, _TIMES) or _cuts(text, _SLASHES)
    return "" if crossed and not numbered and not _is_hybrid(text) else text


def _split(text: str, is_known: IsKnown) -> tuple[str, str] | None:
    """The two sides of the last cross, or None if there is none or its place is unclear."""
    cuts = _cuts(text, _TIMES)
    if not cuts:
        cuts = _cuts(text, _SLASHES)
        if any(cut[1] and int(cut[1]) > len(cuts) for cut in cuts):  # too few crosses: 759/4/Midas
            cuts = _cuts(text, re.compile("()/+"))
        top = max(map(_level, cuts), default=0)
        cuts = [cut for cut in cuts if _level(cut) == top]
        cuts = [cut for cut in cuts if text[cut.start() - 1] == " "] or cuts
    splits = [(text[: cut.start()].strip(), text[cut.end() :].strip()) for cut in cuts]
    known = [sum(is_known(_unwrap(side, is_known)) for side in sides) for sides in splits]
    if len(splits) > 1 and 2 in known:
        splits = [sides for sides, count in zip(splits, known, strict=True) if count == 2]
    else:
        splits = [
            sides
            for sides, cut, count in zip(splits, cuts, known, strict=True)
            if count == 2 or not _inside_a_name(text, cut)
        ]
    return splits[0] if len(splits) == 1 else None


def _inside_a_name(text: str, cut: re.Match[str]) -> bool:
    """As in `759/4` and `Rosa x alba`."""
    before, after = text[: cut.start()], text[cut.end() :]
    if cut[0] == "/":
        return before[-1:].isdigit() and bool(re.match(r"\d+(?:$|[/ ])", after)) and "*" not in before[-3:]
    return _is_hybrid(f"{before.split(' ')[-1]} x {after.split(' ')[0]}")


def _is_hybrid(text: str) -> bool:
    found = re.fullmatch(r"[A-Z](?:[a-z]+|\.) ?[x×] ?([a-z]{4,})(?: .*)?", text)
    return found is not None and not is_no_parent(found[1]) and not found[1].startswith("self")


def _cuts(text: str, pattern: re.Pattern[str]) -> list[re.Match[str]]:
    """The matches outside brackets."""
    return [cut for cut in pattern.finditer(text[:2000]) if not _depth(text[: cut.start()])]


def _depth(text: str) -> int:
    return text.count("(") + text.count("[") - text.count(")") - text.count("]")


def _level(cut: re.Match[str]) -> int:
    return int(cut[1]) if cut[1] else len(cut[0])


def _unwrap(text: str, is_known: IsKnown) -> str:
    """Without brackets or cultivar quotes around the whole."""
    text = text.strip()
    while 2 < len(text) < 2000 and text[0] in "(['‘\"“" and not is_known(text):
        bracketed = (
            text[0] in "([" and text[-1] in ")]" and all(_depth(text[:end]) for end in range(1, len(text)))
        )
        if not bracketed and not re.fullmatch(r"['‘\"“](?:[^'‘’\"“”]|(?<=\w)['’](?=\w))+['’\"”]", text):
            break
        text = text[1:-1].strip()
        if bracketed and len(commas := _cuts(text, _COMMA)) == 1 and not is_known(text):  # (A , B)
            sides = text[: commas[0].start()], text[commas[0].end() :]
            if commas[0][0][0] == " " or any(map(is_known, sides)):
                return " x ".join(sides)
    return text

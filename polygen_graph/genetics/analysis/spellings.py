"""Markers that a file and a collection have under different names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from ...names import fold

_DYE = r"6?-?fam|vic|ned|pet|hex|tet|rox|joe|tamra|cy[35]|atto\d+|m13"
_DECORATION = re.compile(rf"^(?:{_DYE})[\W_]+|[\W_]+(?:{_DYE})\W*$|^(?:ssr|snp)[\W_]*(?=[a-z])")
_LONGEST_MAP = 1000  # a position below it may be in centimorgans, which many markers share


def lookalikes(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, str]:
    """{their name: ours}, for markers that are spelt alike or lie at one base, and could be no other."""
    found: dict[str, str] = {}
    for key in (_spelling, _place):
        spare = ours.drop([*theirs.index, *found.values()], errors="ignore")
        found |= _paired(spare, theirs.drop([*ours.index, *found], errors="ignore"), key)
    return found


def same_sites(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, str]:
    """{their name: a better one}, for sites without an ID.

    A VCF's site is named after its position, and after its alleles too where that file has several there.
    """
    if not any(":" in name for table in (ours, theirs) for name in table.index):
        return {}
    paired = _paired(ours, theirs, _site)
    names = {
        name: own
        for name, own in paired.items()
        if name != own and {name, own} & {_full_name(ours.loc[own]), _full_name(theirs.loc[name])}
    }
    shared = theirs.index.intersection(ours.index).difference(list(paired))
    for site, alleles in zip(theirs.loc[shared].itertuples(), ours.loc[shared, "alleles"], strict=True):
        indel = re.search("[ACGT]{2}|DEL|INS", f"{site.alleles}/{alleles}")
        if (
            indel
            and not _nested(str(site.alleles), alleles)
            and _full_name(site).startswith(f"{site.Index}:")
        ):
            names[str(site.Index)] = _full_name(site)
    staying = set(theirs.index) - names.keys()
    return {name: better for name, better in names.items() if better not in staying}


def _paired(ours: pd.DataFrame, theirs: pd.DataFrame, key: Callable[[Any], Hashable]) -> dict[str, str]:
    def by_key(table: pd.DataFrame) -> dict[Hashable, str]:
        keys = list(map(key, table.itertuples()))
        uses = Counter(keys)
        return {each: name for each, name in zip(keys, table.index, strict=True) if each and uses[each] == 1}

    if ours.empty or theirs.empty:
        return {}
    own = by_key(ours)
    return {name: own[each] for each, name in by_key(theirs).items() if each in own}


def _spelling(marker: Any) -> Hashable:
    """The same for M1, m-01, M1_FAM and ssrM1."""
    parts = re.findall(r"\d+|[^\W\d_]", _DECORATION.sub("", fold(marker.Index)))
    return (marker.kind == "ssr", *(part.lstrip("0") for part in parts)) if parts else None


def _place(marker: Any) -> Hashable:
    if marker.kind == "ssr" or not (marker.chromosome and marker.position > _LONGEST_MAP):
        return None
    return re.sub(r"^(?:chr(?:om(?:osome)?)?_?)?0*", "", fold(marker.chromosome)), marker.position


def _site(marker: Any) -> Hashable:
    return marker.chromosome and (marker.chromosome, marker.position, frozenset(marker.alleles.split("/")))


def _full_name(site: Any) -> str:
    reference, _, others = site.alleles.partition("/")
    others = re.sub("DEL|INS|DUP|INV", r"<\g<0>>", others).replace("del", "*").replace("/", ",")
    return f"{site.chromosome}:{site.position:.0f}:{reference}:{others}"


def _nested(one: str, other: str) -> bool:
    """Whether one site only has more alleles than the other."""
    few, many = sorted((set(one.split("/")), set(other.split("/"))), key=len)
    return few <= many

"""Tables of markers, joined."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...phrases import listed
from ...population import Population

_ENOUGH = 10  # markers, at which third alleles are no longer chance


def with_panels(population: Population, source: str) -> Population:
    """The SNPs of one source are a panel. All other markers are one, since SSRs are added one by one."""
    table = population.marker_table
    kinds = set(table["kind"]) - {"other"}
    on_array = (table["kind"] == "snp") | (kinds == {"snp"})
    panels = table["panel"].where(table["panel"] != "", np.where(on_array, source, "SSR"))
    return replace(population, marker_table=table.assign(panel=panels.astype(object)))


def spelled_as_in(old: Population, new: Population) -> Population:
    """A marker whose name differs only in case from a known one is that marker."""
    old_names, new_names = set(old.markers), set(new.markers)
    known = {marker.casefold(): marker for marker in old.markers if marker not in new_names}
    if not known:
        return new
    names = [name if name in old_names else known.pop(name.casefold(), name) for name in new.markers]
    return replace(new, marker_table=new.marker_table.set_axis(pd.Index(names, object, name="marker")))


def all_markers(tables: Sequence[pd.DataFrame], replace: bool = False) -> pd.DataFrame:
    """In order of appearance. A later table fills in places on the map, or with `replace` overrules them."""
    whole = tables[0]
    for table in tables[1:]:
        if not len(whole) or not len(table):
            whole = whole if len(whole) else table
            continue
        known = table.index.isin(whole.index)
        new, old = table[known], whole.loc[table.index[known]]
        whole = pd.concat([whole, table[~known]])
        placed = new.index[new["position"].notna() & (old["position"].isna() | replace)]
        whole.loc[placed, ["chromosome", "position"]] = new.loc[placed, ["chromosome", "position"]]
        unnamed = new.index[(old["panel"] == "") & (new["panel"] != "")]
        whole.loc[unnamed, "panel"] = new.loc[unnamed, "panel"]
        changed = new.index[old["alleles"] != new["alleles"]]
        whole.loc[changed, "kind"] = None  # to be worked out again
        unvaried = [marker for marker in changed if "/" not in old.at[marker, "alleles"]]
        whole.loc[unvaried, "alleles"] = old.loc[unvaried, "alleles"] + "/" + new.loc[unvaried, "alleles"]
    return whole


def without_old_alleles(whole: Population, new: Population) -> Population:
    """After cells were replaced: the alleles that the new file names, and any others still in use."""
    table = whole.marker_table.copy()
    changed = new.marker_table.index[table.loc[new.markers, "alleles"] != new.marker_table["alleles"]]
    table.loc[changed, "kind"], table.loc[changed, "alleles"] = None, new.marker_table.loc[changed, "alleles"]
    renewed = replace(whole, marker_table=table, reads=None)
    return renewed if whole.reads is None else replace(renewed, reads=whole.reads_for(renewed.marker_table))


def refuse_other_coding(old: pd.DataFrame, new: pd.DataFrame) -> None:
    """SNPs called as A and B in one file and as bases in another, or on other strands, would match nobody."""
    shared = old.index[old["kind"] == "snp"].intersection(new.index[new["kind"] == "snp"], sort=False)
    pairs = list(zip(shared, old.loc[shared, "alleles"], new.loc[shared, "alleles"], strict=True))
    unions = {
        (one, other): {*one.split("/"), *other.split("/")} for one, other in {pair[1:] for pair in pairs}
    }
    odd = [pair for pair in pairs if pair[1] != pair[2] and len(unions[pair[1:]]) > 2]
    lettered = [pair for pair in odd if unions[pair[1:]] & {"B", "1", "2"} and unions[pair[1:]] & {"G", "T"}]
    if lettered or len(odd) >= max(_ENOUGH, len(pairs) / 4):
        cases = [f"{marker} has {one}, then {other}" for marker, one, other in lettered or odd]
        raise InputError(
            f"The same SNPs are called with other letters or on another strand: {listed(cases, 3, '; ')}. "
            "Import the files into a collection, which recodes them, or export them with the same alleles."
        )

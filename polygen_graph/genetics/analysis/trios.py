"""The trios and duos of the one pedigree, with their evidence: a table for a paper's supplement."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from math import nan
from typing import Any

import pandas as pd

from .lineage import ROLES

COLUMNS = [
    *("child", "mother", "father", "kind", "nu", "breeding", "roles_known", "direction_known"),
    *("compared", "mismatched", "mother_mismatch_rate", "father_mismatch_rate"),
    *("runner_up1", "runner_up2", "runner_up_nu", "verdict", "duplicates"),
]
_WORST_FIRST = ["contradicted", "confirmed", "one_confirmed", "untestable"]


def trios(
    pedigree: pd.DataFrame, links: pd.DataFrame, audit: pd.DataFrame, mismatch_rates: pd.DataFrame
) -> pd.DataFrame:
    """A row for each typed plant with a typed parent. A group of duplicates has one, which lists the others.

    A parent that is not typed is empty. `verdict` is the audit's on the child's record, whatever it names.
    """
    typed = set(pedigree.index[pedigree["kind"] == "typed"])
    copies = pedigree.loc[(pedigree["duplicate_of"] != "") & (pedigree["kind"] == "typed"), "duplicate_of"]
    same = copies.to_dict()
    duplicates = copies.groupby(copies).groups

    def typed_among(parents: Iterable[str]) -> list[str]:
        return sorted(same.get(parent, parent) for parent in parents if parent in typed)

    candidates, records = defaultdict(list), defaultdict(list)
    for link in links.groupby("child", sort=False).head(5).itertuples():
        candidates[link.child].append(link)
    for record in audit.itertuples():
        records[same.get(record.id, record.id)].append(record)
    rates = {
        (same.get(each.child, each.child), same.get(each.parent, each.parent)): each.rate
        for each in mismatch_rates.itertuples()
    }
    rows = []
    for plant in pedigree[(pedigree["kind"] == "typed") & (pedigree["duplicate_of"] == "")].itertuples():
        child, parents = plant.Index, typed_among((plant.mother, plant.father))
        if not parents:
            continue
        row: dict[str, Any] = {"child": child, "kind": "trio" if len(parents) == 2 else "duo"}
        for role in ROLES:
            parent = getattr(plant, role)
            row[role] = parent if parent in typed else ""
            row[f"{role}_mismatch_rate"] = rates.get((child, parent), nan)
        for name in ("breeding", "roles_known", "direction_known"):
            row[name] = getattr(plant, name)
        for each in reversed([*candidates[child], *records[child]]):
            if typed_among((each.parent1, each.parent2)) == parents:
                row |= {
                    "nu": getattr(each, "nu", nan),
                    "compared": each.compared,
                    "mismatched": each.mismatched,
                }
        for rival in reversed(candidates[child]):
            if typed_among((rival.parent1, rival.parent2)) != parents:
                row |= {"runner_up1": rival.parent1, "runner_up2": rival.parent2, "runner_up_nu": rival.nu}
        row["verdict"] = min((each.verdict for each in records[child]), key=_WORST_FIRST.index, default="")
        row["duplicates"] = list(duplicates.get(child, ()))
        rows.append(row)
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"compared": "Int64", "mismatched": "Int64"})
    return table.astype({"runner_up1": object, "runner_up2": object}).fillna(
        {"runner_up1": "", "runner_up2": ""}
    )

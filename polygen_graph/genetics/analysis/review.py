"""The doubts that a curator can settle, most useful first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...phrases import labelled
from ...population import CloneNotes

KINDS = ("record", "duplicate", "cell", "tie")
_BLANK: dict[str, Any] = {
    "kind": "",
    "id": "",
    "name": "",
    "question": "",
    "parent1": "",
    "parent2": "",
    "nu": np.nan,
    "other_parent1": "",
    "other_parent2": "",
    "other_nu": np.nan,
    "other": "",
    "marker": "",
    "cell": "",
    "likely": "",
    "usefulness": np.nan,
}
COLUMNS = ["rank", *_BLANK]

_LIKELY = 0.5  # of a better candidate, a typing error, or two tied links together
_TIE = 0.5  # the second link's ν, as a share of the first's
_CELLS_A_PLANT = 3  # more than these make a bad sample, which no edit mends

_Label = Callable[..., str]
_Items = Iterator[dict[str, Any]]


def queue(
    *,
    links: pd.DataFrame,
    audit: pd.DataFrame,
    duplicates: pd.DataFrame,
    suspect_cells: pd.DataFrame,
    names: Mapping[str, str],
    decided: Iterable[str],
    clones: CloneNotes,
    edited: Iterable[tuple[str, str]] = (),
) -> pd.DataFrame:
    """A row per doubt, by kind and then by `usefulness`: its likelihood, raised by the offspring at stake.

    `parent1`, `parent2` are the best link; the `other_` ones are the record that it contradicts, or the
    runner-up. `other` is the plant of which this one seems a duplicate. What is settled is left out:
    the children in `decided`, the pairs in `clones`, and the (id, field) pairs in `edited`.
    """
    names, changed = dict(names), set(edited)

    def label(*ids: str) -> str:
        return " × ".join(labelled(id, names.get(id, "")) for id in ids if id) or "no parent"

    confirmed = set(decided)
    corrected = {id for id, field in changed if field in ("parent1", "parent2")}
    copies = duplicates[duplicates["id"] != duplicates["representative"]]
    items = [
        *_records(audit[~audit["id"].isin(confirmed | corrected)], copies, label),
        *_duplicates(copies, clones, names, label),
        *_cells(suspect_cells, changed, label),
        *_ties(links[~links["child"].isin(confirmed | set(copies["id"]))], label),
    ]
    table = pd.DataFrame([_BLANK | item for item in items], columns=list(_BLANK))
    best = links[links["best"]]
    offspring = pd.concat([best.groupby(side)["nu"].sum() for side in ("parent1", "parent2")])
    at_stake = table["id"].map(offspring.groupby(level=0).sum()).astype(float).fillna(0)
    table["usefulness"] = table["usefulness"].astype(float) * (1 + np.log1p(at_stake))
    table["name"] = [names.get(id, "") for id in table["id"]]
    order = np.lexsort((-table["usefulness"], table["kind"].map(KINDS.index).astype(int)))
    return table.iloc[order].reset_index(drop=True).assign(rank=np.arange(1, len(table) + 1))[COLUMNS]


def _records(audit: pd.DataFrame, copies: pd.DataFrame, label: _Label) -> _Items:
    """A duplicate of the recorded parent is no better candidate."""
    leader = dict(zip(copies["id"], copies["representative"], strict=True))
    better = (
        (audit["verdict"] == "contradicted") & (audit["best_parent1"] != "") & (audit["best_nu"] >= _LIKELY)
    )
    for row in audit[better].drop_duplicates("id").itertuples():
        recorded, best = (row.parent1, row.parent2), (row.best_parent1, row.best_parent2)
        if {leader.get(id, id) for id in recorded} - {"", *best}:
            yield {
                "kind": "record",
                "id": row.id,
                "question": f"{label(row.id)} is recorded from {label(*recorded)}, which is contradicted. "
                f"Is it from {label(*best)}?",
                "parent1": best[0],
                "parent2": best[1],
                "nu": row.best_nu,
                "other_parent1": recorded[0],
                "other_parent2": recorded[1],
                "usefulness": row.best_nu,
            }


def _duplicates(copies: pd.DataFrame, clones: CloneNotes, names: dict[str, str], label: _Label) -> _Items:
    """An exact match under a kindred name is a sport, and no doubt."""
    parted = set(map(frozenset, clones.different))
    for members in (group for _, group in copies.groupby("representative", sort=False)):
        group = {*members["id"], members["representative"].iloc[0]}
        joined = {id for pair in clones.same if group.issuperset(pair) for id in pair}
        for row in members.itertuples():
            if row.id in joined or frozenset((row.id, row.representative)) in parted:
                continue
            stems = [names.get(id, "").casefold().split()[:1] for id in (row.id, row.representative)]
            kindred = bool(stems[0]) and stems[0] == stems[1]
            if row.mismatched or not kindred:
                how = f"differs at {row.mismatched:,} of" if row.mismatched else "agrees at all"
                yield {
                    "kind": "duplicate",
                    "id": row.id,
                    "question": f"Is {label(row.id)} the same plant as {label(row.representative)}? "
                    f"It {how} {row.compared:,} markers.",
                    "other": row.representative,
                    "usefulness": (0.5 if row.mismatched else 0.25) * (1 if kindred else 2),
                }


def _cells(suspect: pd.DataFrame, edited: set[tuple[str, str]], label: _Label) -> _Items:
    if suspect.empty:
        return
    likely = suspect[suspect["probability"] >= _LIKELY]
    likely = likely.sort_values("probability", ascending=False, kind="stable")
    for row in likely.groupby("id", sort=False).head(_CELLS_A_PLANT).itertuples():
        if (row.id, row.marker) not in edited:
            yield {
                "kind": "cell",
                "id": row.id,
                "question": f"{label(row.id)} has {row.cell} at {row.marker}, against its relatives."
                + (f" Should it be {row.likely}?" if row.likely else " Should it be emptied?"),
                "marker": row.marker,
                "cell": row.cell,
                "likely": row.likely,
                "usefulness": row.probability,
            }


def _ties(links: pd.DataFrame, label: _Label) -> _Items:
    named = links[(links["parent1"] != "") & (links["nu"] >= _LIKELY * _TIE / (1 + _TIE))]
    others = named[~named["best"]].sort_values("nu", ascending=False, kind="stable").drop_duplicates("child")
    both = named[named["best"]].merge(others, on="child", suffixes=("", "_other"))
    low, high = both[["nu", "nu_other"]].min(axis=1), both[["nu", "nu_other"]].max(axis=1)
    for row in both[(low >= _TIE * high) & (low + high >= _LIKELY)].itertuples():
        best, second = (row.parent1, row.parent2), (row.parent1_other, row.parent2_other)
        yield {
            "kind": "tie",
            "id": row.child,
            "question": f"Is {label(row.child)} from {label(*best)}, or from {label(*second)}?",
            "parent1": best[0],
            "parent2": best[1],
            "nu": row.nu,
            "other_parent1": second[0],
            "other_parent2": second[1],
            "other_nu": row.nu_other,
            "usefulness": row.nu + row.nu_other,
        }

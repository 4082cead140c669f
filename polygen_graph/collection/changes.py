"""Which plants have other parents than at the scoring before, and the likely reason.

Each scoring keeps a table with a row per plant: its best link, a fingerprint of its data, and what changed.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..graph.journal import Entry
from ..linkage import Linkage
from ..phrases import listed
from ..population import Population
from .revision import Revision

COLUMNS = ["id", "old_parent1", "old_parent2", "old_nu", "parent1", "parent2", "nu", "reason"]
_LINK = ["parent1", "parent2", "nu"]
_MOST_MARKERS = 2000  # in a fingerprint: on an array, a few cells change no link
_SURE = 0.9


def table(revision: Revision) -> pd.DataFrame:
    """Those that were surest of their old link come first."""
    revision.require_scored()
    kept = revision.reader.changes()
    changed = pd.DataFrame(columns=COLUMNS) if kept is None else kept.loc[kept["reason"] != "", COLUMNS]
    changed = changed.astype(dict.fromkeys(COLUMNS, str) | {"old_nu": float, "nu": float})
    return changed.sort_values("old_nu", ascending=False, kind="stable", ignore_index=True)


def since(stored: Revision, population: Population, linkage: Linkage, journal: list[Entry]) -> pd.DataFrame:
    """The table that a new scoring keeps. A plant that is new, or a parent's duplicate, is no change."""
    now = _tree(linkage.links, linkage.children.index, population).join(_fingerprints(population))
    before = _before(stored)
    rows = now.join(before[_LINK].add_prefix("old_")).assign(reason="")
    leader = {id: first for id, first in linkage.children["duplicate_of"].items() if first}
    old, new = (
        pd.Series(
            [sorted(leader.get(id, id) for id in pair) for pair in rows[columns].fillna("").to_numpy()],
            rows.index,
        )
        for columns in (["old_parent1", "old_parent2"], ["parent1", "parent2"])
    )
    changed = rows.index.isin(before.index) & (old != new)
    if changed.any():
        why = _Reasons(stored, before, now, linkage, journal)
        rows.loc[changed, "reason"] = [why.of(row) for row in rows[changed].itertuples()]
    return rows.fillna({"old_parent1": "", "old_parent2": ""}).reset_index(names="id")


def _tree(links: pd.DataFrame, scored: Iterable[str], population: Population) -> pd.DataFrame:
    """Of the real plants with a profile. A virtual parent counts as a lost one."""
    plants = population.plants
    real = plants.index[population.is_typed & ~plants["virtual"].to_numpy(bool)].intersection(
        scored, sort=False
    )
    tree = links[links["best"]].set_index("child")[_LINK].reindex(real).fillna({"parent1": "", "parent2": ""})
    virtual = plants.index[plants["virtual"].to_numpy(bool)]
    for side in ("parent1", "parent2"):
        tree[side] = tree[side].mask(tree[side].isin(virtual), "")
    return tree


def _fingerprints(population: Population) -> pd.DataFrame:
    """Equal from one import to the next, as long as a plant's `cells` are, and its other `facts`."""
    markers = population.marker_table.index
    chosen = np.argsort(pd.util.hash_array(markers.to_numpy(object)))[:_MOST_MARKERS]
    of_marker = pd.util.hash_array(markers.to_numpy(object)[chosen])
    of_cell = pd.util.hash_array(population.calls.cells.astype(object)) * (population.calls.cells != "")
    cells = np.zeros(len(population), np.uint64)
    for column, weight in zip(
        population.calls.codes.take(chosen, axis=1).T, of_marker | np.uint64(1), strict=True
    ):
        cells += of_cell[column] * weight
    facts = pd.util.hash_pandas_object(population.plants[["ploidy", "year_min", "year_max"]].astype(float))
    return pd.DataFrame(
        {"cells": cells >> np.uint64(33), "facts": facts.to_numpy() >> np.uint64(33)}, facts.index
    ).astype(int)


def _before(stored: Revision) -> pd.DataFrame:
    """An earlier release kept no table, so its links stand in, without fingerprints."""
    if stored.header.settings is None:
        return pd.DataFrame(columns=_LINK).astype({"nu": float})
    if (kept := stored.reader.changes()) is not None:
        return kept.set_index("id").astype({"nu": float})
    facts = stored.facts()
    return _tree(stored.links(), facts.loc[facts["other_links"].notna(), "id"], stored.population())


class _Reasons:
    """The first that applies, from the plant's own changes to the whole collection's."""

    def __init__(
        self,
        stored: Revision,
        before: pd.DataFrame,
        now: pd.DataFrame,
        linkage: Linkage,
        journal: list[Entry],
    ) -> None:
        self.added, self.removed = set(now.index) - set(before.index), set(before.index) - set(now.index)
        common = now.index.intersection(before.index)
        self.retyped, self.redated = (
            set(common[now.loc[common, name] != before.loc[common, name]]) if name in before else set()
            for name in ("cells", "facts")
        )
        self.decided = {entry.id for entry in journal if entry.is_decision and entry.active}
        self.undone = {entry.id for entry in journal if entry.is_decision} - self.decided
        self.copies = {
            id: first for id, first in linkage.children["duplicate_of"].items() if first not in ("", id)
        }
        self.resettled = linkage.settings != stored.settings
        self.now = now
        newcomers = now.loc[now.index.isin(self.added), ["parent1", "parent2"]]
        self.with_new_offspring = set(newcomers.to_numpy().ravel()) - {""}

    def of(self, row: Any) -> str:
        id, old, new = row.Index, {row.old_parent1, row.old_parent2} - {""}, {row.parent1, row.parent2} - {""}
        turned = [each for each in old - new - self.removed if id in self.now.loc[each].tolist()[:2]]
        kin = (old | new | {id}) & self.with_new_offspring
        reasons = [
            (id in self.decided, "A curator decided on its parents."),
            (old & self.removed, f"No longer in the collection: {_named(old & self.removed)}."),
            (new & self.added, f"Newly in the collection, and a better fit: {_named(new & self.added)}."),
            (id in self.retyped, "Its profile has changed."),
            (id in self.redated, "Its year or ploidy has changed."),
            ((old ^ new) & self.retyped, f"The profile of {_named((old ^ new) & self.retyped)} has changed."),
            (
                (old ^ new) & self.redated,
                f"The year or ploidy of {_named((old ^ new) & self.redated)} has changed.",
            ),
            (id in self.undone, "A decision on its parents no longer stands."),
            (turned, f"The link has turned round: it now seems the parent of {_named(turned)}."),
            (id in self.copies, f"It is a duplicate of {self.copies.get(id)}, whose parents it shares."),
            (self.resettled, "The settings of the scoring have changed."),
            (kin, f"Newly added offspring tell more about {_named(kin)}."),
            (max(row.old_nu, row.nu) < _SURE, "Neither link is sure, so little evidence tips the balance."),
        ]
        otherwise = "What was learnt from the rest of the collection has changed."
        return next((reason for applies, reason in reasons if applies), otherwise)


def _named(ids: Iterable[str]) -> str:
    return listed(sorted(ids), separator=" and ")

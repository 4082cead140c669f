"""Full-sib families."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..roster import Roster

COLUMNS = ["family", "parent1", "parent2", "lost", "size", "nu", "ids"]


def families(model: Roster, links: pd.DataFrame) -> pd.DataFrame:
    """Largest first. `nu` is the members' mean chance of belonging; a group of duplicates counts once."""
    best = links[links["best"] & links["child"].isin(model.profiles.ids[model.real])]
    trios, sibs = model.numbered(best), model.sibs_by_lost_parents()
    # Two named parents make a family by themselves. Where one is lost, only the sampler can tell.
    group, chance = np.full(len(model.profiles), -1), np.ones(len(model.profiles))
    group[sibs[::-1, 1].astype(int)], chance[sibs[::-1, 1].astype(int)] = sibs[::-1, 0], sibs[::-1, 2]
    pair = trios[:, 2] >= 0
    table = pd.DataFrame(
        {
            "parent1": model.profiles.names(trios[:, 1]),
            "parent2": model.profiles.names(trios[:, 2]),
            "group": np.where(pair, 0, group[trios[:, 0]]),
            "nu": np.minimum(best["nu"].to_numpy(float), np.where(pair, 1, chance[trios[:, 0]])),
            "ids": best["child"].to_numpy(object),
        }
    )
    found = table[table["group"] >= 0].groupby(["parent1", "parent2", "group"], as_index=False)
    table = found.agg(size=("nu", "size"), nu=("nu", "mean"), ids=("ids", list))
    table = table[table["size"] > 1].sort_values("size", ascending=False, kind="stable", ignore_index=True)
    virtual = ["", *model.profiles.ids[model.profiles.virtual]]
    lost = table[["parent1", "parent2"]].isin(virtual).sum(axis=1)
    return table.assign(family=table.index + 1, lost=lost)[COLUMNS]

"""Questions that take the genetic models to answer."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .. import genetics
from ..errors import InputError
from ..population import Population
from .plants import require_plants
from .revision import Revision


def log_likelihood(revision: Revision, tree: pd.DataFrame | None = None) -> float:
    if tree is None:
        revision.require_scored()
        with np.errstate(divide="ignore"):
            return float(np.log(revision.best_links()["nu"]).sum())
    columns = ["child", "parent1", "parent2"]
    tree = tree if "child" in tree else tree.rename(columns={"id": "child"})
    if not set(columns) <= set(tree.columns):
        raise InputError("A genealogy needs the columns child (or id), parent1 and parent2.")
    tree = tree[columns].astype(object).fillna("")
    require_plants(revision, [id for id in pd.unique(tree.to_numpy().ravel()) if id != ""])
    return revision.scorer().log_likelihood(tree)


def of_links(revision: Revision, question: str) -> pd.DataFrame:
    """The scorer's table of that name, for the current links."""
    return revision.once(question, lambda: getattr(revision.scorer(), question)(revision.current_links()))


def duplicates(revision: Revision) -> pd.DataFrame:
    return revision.once("duplicates", lambda: genetics.duplicates(revision.real_plants(), revision.settings))


def markers(revision: Revision) -> pd.DataFrame:
    scored = revision.reader.scoring()[1] if revision.is_current else revision.current_linkage().markers
    statistics, panel = marker_power(revision)
    scored = scored.reset_index(drop=scored.index.name is None)
    new = ["marker", *statistics.columns.difference(scored.columns, sort=False)]
    table = scored.merge(statistics[new].round(10), on="marker", how="left")
    table.attrs["verdict"] = panel["sentence"]
    return table


def marker_power(revision: Revision) -> tuple[pd.DataFrame, dict[str, Any]]:
    """What each marker, and the whole panel, can tell apart."""
    return revision.once("marker power", lambda: _power(*_distinct_plants(revision)))


def chosen_markers(revision: Revision, count: int) -> pd.DataFrame:
    from ..genetics.analysis import marker_choice
    from ..genetics.analysis.resemblance import Alleles

    if not 0 < count <= marker_choice.MOST_CHOSEN:
        raise InputError(f"--choose is {count:,}. Give a number from 1 to {marker_choice.MOST_CHOSEN:,}.")
    plants, sizes = _distinct_plants(revision)
    alleles = Alleles(plants)
    if not len(alleles.marker) or len(plants) < 2:
        raise InputError("No marker differs between the plants, so there is none to choose.")
    links = revision.current_links().query("best and nu >= 0.5")
    parents = {
        frozenset(pair) for side in ("parent1", "parent2") for pair in links[["child", side]].to_numpy()
    }
    known = markers(revision).set_index("marker").reindex(plants.markers)
    rates = known["mismatch_rate"].to_numpy(float)
    chosen = marker_choice.choose(alleles, plants.marker_table, rates, parents, count).round(4)
    table = chosen.join(plants.marker_table[["chromosome", "position"]], on="marker")
    table = table.join(known[["call_rate", "expected_heterozygosity", "mismatch_rate"]], on="marker")
    table.attrs["verdict"] = _power(plants.at(chosen["marker"].tolist()), sizes)[1]["sentence"]
    return table


def _distinct_plants(revision: Revision) -> tuple[Population, list[int]]:
    """The typed plants with a group of duplicates counted once, and the number that each stands for."""
    plants, facts = revision.real_plants(), revision.facts()
    copies = facts.loc[(facts["duplicate_of"] != "") & (facts["duplicate_of"] != facts["id"]), "id"]
    counted = plants.calls.codes.any(axis=1) & ~plants.plants.index.isin(copies)
    if not counted.any():
        raise InputError(f"The collection {revision.header.name} has no genotypes. Import some first.")
    plants = plants if counted.all() else plants.only(counted)
    groups = facts.loc[facts["typed"] > 0, "duplicate_of"].value_counts()
    return plants, groups.reindex(plants.plants.index, fill_value=1).tolist()


def _power(plants: Population, sizes: list[int]) -> tuple[pd.DataFrame, dict[str, Any]]:
    from ..genetics.analysis import marker_power

    statistics = marker_power.statistics(plants)
    return statistics, marker_power.panel(plants, statistics, sizes)

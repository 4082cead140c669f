"""How many offspring the plants have, and which of them breeders favored."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import genetics
from ..errors import InputError
from .plants import ask, ask_about
from .revision import Revision


def expected_offspring(revision: Revision, pi_min: float, window: int | None) -> pd.DataFrame:
    """The paper's line runs over the plants in order of year.

    The robust model draws it only over dated plants, and only if most are dated and they differ in year.
    The others have no order, and one threshold: the same fence, among all the plants that are parents.
    """
    revision.require_scored()
    _check_pi_min(pi_min)
    check_window(window)

    def from_graph() -> pd.DataFrame:
        return ask(revision, "expected_offspring", pi_min=float(pi_min))

    plants = from_graph() if pi_min else revision.once("expected offspring", from_graph)
    time, is_parent = plants.pop("time").astype(float), plants.pop("is_parent").astype(bool)
    expected, in_order = plants["expected_offspring"].astype(float), len(plants)
    if revision.settings.model != "paper":
        in_order = time.count() if 2 * time.count() >= len(time) and time.nunique() > 1 else 0
    drawn = genetics.outlier_line(expected[:in_order], window or revision.header.window)
    low, high = expected[is_parent].quantile([0.25, 0.75]).fillna(0)
    line = drawn["line"].reindex(plants.index, fill_value=high + 1.5 * (high - low))
    favored = is_parent & (expected > np.maximum(line, 1) + 1e-9)
    plants = plants.assign(threshold=drawn["threshold"], line=line, favored=favored)
    unordered = plants[in_order:].sort_values("expected_offspring", ascending=False, kind="stable")
    plants = pd.concat([plants[:in_order], unordered], ignore_index=True)
    plants.attrs = {"window": int(drawn["threshold"].isna().sum()) + 1, "ordered": bool(in_order)}
    return plants


def favored(revision: Revision, pi_min: float, window: int | None) -> pd.DataFrame:
    plants = expected_offspring(revision, pi_min, window)
    plants = plants.loc[plants["favored"], ["id", "name", "expected_offspring", "line"]]
    return plants.sort_values("expected_offspring", ascending=False, kind="stable", ignore_index=True)


def offspring_distribution(revision: Revision, id: str, pi_min: float) -> pd.DataFrame:
    children = ask_about(revision, "offspring", id)
    weights = children["weight"]
    if pi_min:
        links, leader = (
            _above(revision.links(children["child"].tolist()), pi_min),
            revision.reader.group(id)[0],
        )
        weights = (
            links[(links["parent1"] == leader) | (links["parent2"] == leader)].groupby("child")["nu"].sum()
        )
    probability = genetics.offspring_distribution(weights.to_numpy(float))
    return pd.DataFrame({"offspring": range(len(probability)), "probability": probability})


def log10_genealogies(revision: Revision, pi_min: float) -> float:
    revision.require_scored()
    counts = _above(revision.links(), pi_min).groupby("child").size()
    if not pi_min:
        counts = counts.add(revision.facts().set_index("id")["other_links"].dropna(), fill_value=0)
    return float(genetics.log10_genealogies(counts[counts > 0].to_numpy()))


def check_window(window: int | None) -> None:
    if window is not None and not 2 <= window < 2**31:
        raise InputError(f"--window is {window}. Give a number of plants, 2 or more.")


def _check_pi_min(pi_min: float) -> None:
    if not 0 <= pi_min < 1:
        raise InputError(f"--pi-min is {pi_min}. Give a value from 0 to below 1.")


def _above(links: pd.DataFrame, pi_min: float) -> pd.DataFrame:
    """The links with ν > π_min, rescaled for each child."""
    _check_pi_min(pi_min)
    kept = links[links["nu"] > pi_min + 1e-12] if pi_min else links
    return kept.assign(nu=kept["nu"] / kept.groupby("child")["nu"].transform("sum"))

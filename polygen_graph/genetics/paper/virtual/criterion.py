"""The paper's penalised likelihood ℓ*, worked out for each candidate from the links that it would add."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...best import components

ITSELF = -2  # stands for the candidate in its own links
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Tree:
    """The best genealogy so far, by plant."""

    links: np.ndarray  # (plants, 3): the plant and its parents, or -1
    log_nu: np.ndarray
    log_total: np.ndarray  # ln Δ; -inf for an isolated plant


@dataclass(frozen=True)
class Verdict:
    candidate: int
    criterion: float
    joined: int  # -ΔC
    offspring: list[int]


def choose(tree: Tree, trials: pd.DataFrame, rank: str) -> Verdict | None:
    """The best candidate that improves on ℓ. `trials`: `candidate`, `child`, `one`, `other`, `log_delta`."""
    if not len(trials):
        return None
    size, before = len(tree.links), tree.log_nu.sum()
    tops = _effect_on_children(tree, trials)
    change = tops.groupby("candidate")["change"].sum()
    plants = pd.concat(
        [
            trials[["candidate", name]].set_axis(["candidate", "plant"], axis=1)
            for name in ("child", "one", "other")
        ]
    )
    partners = (
        plants[plants["plant"] >= 0].drop_duplicates().groupby("candidate").size()[change.index].to_numpy()
    )
    penalty = size / 2 * change.abs().to_numpy()
    unjoined = before + change.to_numpy() + penalty * partners / size

    # New links join at most the components that they touch; whether the links they replace part any is
    # worked out only for the candidates that could still win.
    winners = tops[tops["wins"]]
    label = components(size, tree.links)
    ends = winners[["child", "one", "other"]].to_numpy()
    touched = pd.DataFrame(
        {"candidate": np.repeat(winners["candidate"].to_numpy(), 3), "label": label[ends.ravel().clip(0)]}
    )
    touched = touched[ends.ravel() >= 0].drop_duplicates().groupby("candidate").size()
    at_most = touched.reindex(change.index, fill_value=0).to_numpy() - 1
    rows_of = winners.groupby("candidate").indices

    def key(joined: np.ndarray | int, number: np.ndarray | slice | int) -> tuple:
        criterion = unjoined[number] + (penalty[number] + 1) * joined
        return joined * (rank == "components"), np.round(criterion, 9)

    best, best_key = None, (-np.inf, -np.inf)
    for number in np.lexsort([-each for each in key(at_most, slice(None))[::-1]]):
        if key(at_most[number], number) <= best_key:
            break
        mine = ends[rows_of.get(change.index[number], [])]
        joined = at_most[number]
        if (tree.links[mine[mine[:, 0] >= 0, 0], 1] >= 0).any():
            joined = label.max() - _components_with(tree, mine).max()
        if (
            key(joined, number)[1] > before + _TOLERANCE * max(1, -before) + _TOLERANCE
            and key(joined, number) > best_key
        ):
            best_key = key(joined, number)
            best = Verdict(
                int(change.index[number]), float(best_key[1]), int(joined), mine[mine[:, 0] >= 0, 0].tolist()
            )
    return best


def _effect_on_children(tree: Tree, trials: pd.DataFrame) -> pd.DataFrame:
    """Per candidate and child: its best new link, whether that `wins`, and the `change` in ln ν."""
    trials = trials.assign(level=trials["log_delta"].round(9), later=trials[["one", "other"]].max(axis=1))
    trials = trials.sort_values(
        ["candidate", "child", "level", "later", "one"], ascending=[True, True, False, True, True]
    )
    first = np.flatnonzero(np.diff(trials[["candidate", "child"]].to_numpy(), axis=0, prepend=-9).any(axis=1))
    tops, added = trials.iloc[first], np.logaddexp.reduceat(trials["log_delta"].to_numpy(), first)
    old_nu = np.append(tree.log_nu, [0, 0])[tops["child"]]
    old_total = np.append(tree.log_total, [-np.inf, -np.inf])[tops["child"]]
    new_best, old_best = tops["log_delta"].to_numpy(), old_nu + old_total
    change = np.maximum(new_best, old_best) - np.logaddexp(old_total, added) - old_nu
    return tops.assign(wins=new_best > old_best + _TOLERANCE, change=change)


def _components_with(tree: Tree, links: np.ndarray) -> np.ndarray:
    size = len(tree.links)
    links, grown = np.where(links == ITSELF, size, links), np.vstack([tree.links, [size, -1, -1]])
    grown[links[:, 0]] = links
    return components(size + 1, grown)

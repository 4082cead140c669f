"""Questions about the best genealogy.

The stored queries answer them for all its links. For those with ν of at least `min_nu`, the same is worked
out here: a condition on ν would keep Neo4j from searching breadth first.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ..errors import InputError
from ..linkage import LINK_COLUMNS
from .plants import ask, ask_about, checked_limit
from .revision import Revision

if TYPE_CHECKING:
    import networkx as nx

_NO_LINK = {
    "parent1": "",
    "parent2": "",
    "best": True,
    "tied": False,
    "direction_known": True,
    "compared": 0,
    "mismatched": 0,
    "against_years": False,
    "breeding": "",
}
_ROUNDING = 1e-12


def tree(revision: Revision, ids: Sequence[str] | None, min_nu: float) -> pd.DataFrame:
    return row_per_plant(revision.facts(ids), revision.links(ids), min_nu)


def row_per_plant(facts: pd.DataFrame, links: pd.DataFrame, min_nu: float = 0.0) -> pd.DataFrame:
    """The best links, for plants given by `id`, `typed` and `other_links`."""
    plants = facts.assign(child=facts["id"], linked=facts["id"].isin(links["child"]))
    rows = plants.merge(_strong(links[links["best"]], min_nu), on="child", how="left")
    orphan = ~rows["linked"] & (rows["typed"] > 0) & (rows["other_links"] == 0)
    rows = rows.assign(nu=rows["nu"].mask(orphan, 1.0)).fillna(_NO_LINK)
    return rows[LINK_COLUMNS].astype(links.dtypes.to_dict())


def line(revision: Revision, direction: str, id: str, min_nu: float) -> pd.DataFrame:
    """A plant's `ancestors` or `descendants`."""
    relatives = ask_about(revision, direction, id)
    if not checked_min_nu(min_nu):
        return relatives
    import networkx as nx

    descent = _descent(revision, min_nu)
    if direction == "ancestors":
        generations = nx.single_source_shortest_path_length(descent.reverse(copy=False), id)
    else:
        generations = nx.single_source_shortest_path_length(descent, revision.reader.group(id)[0])
    kept = relatives[relatives["id"].isin(generations)]
    kept = kept.assign(generation=[generations[each] for each in kept["id"]])
    return kept.sort_values("generation", kind="stable", ignore_index=True)


def components(revision: Revision, min_nu: float) -> pd.DataFrame:
    revision.require_scored()
    if not checked_min_nu(min_nu):
        return revision.once("components", lambda: ask(revision, "components"))
    import networkx as nx

    kin = nx.Graph(_descent(revision, min_nu))
    kin.add_edges_from(_leaders(revision).items())
    place = {id: at for at, id in enumerate(kin)}
    families = [sorted(family, key=place.__getitem__) for family in nx.connected_components(kin)]
    families.sort(key=len, reverse=True)
    return pd.DataFrame(
        {"component": range(1, len(families) + 1), "size": map(len, families), "ids": families}
    )


def isolated(revision: Revision, founders: bool, min_nu: float) -> pd.DataFrame:
    revision.require_scored()
    if not checked_min_nu(min_nu):
        return ask(revision, "isolated", founders=founders)
    descent, facts, leaders = _descent(revision, min_nu), revision.facts(), _leaders(revision)
    alone = facts[
        [not descent.pred[id] and (founders or not descent.succ[leaders.get(id, id)]) for id in facts["id"]]
    ]
    years = alone["year_min"].where(alone["year_min"] == alone["year_max"]).astype("Int64")
    return alone[["id", "name"]].assign(year=years).reset_index(drop=True)


def chains(revision: Revision, limit: int, min_nu: float) -> pd.DataFrame:
    revision.require_scored()
    if not checked_min_nu(min_nu):
        return ask(revision, "chains", limit=checked_limit(limit))
    import networkx as nx

    descent = _descent(revision, min_nu)
    depth = {id: level for level, ids in enumerate(nx.topological_generations(descent)) for id in ids}
    place = {id: at for at, id in enumerate(descent)}
    ends = sorted((id for id in descent if depth[id] and not descent.succ[id]), key=lambda id: -depth[id])
    lines = [[end] for end in ends[: checked_limit(limit)]]
    for ids in lines:
        while depth[ids[0]]:
            ids.insert(0, min(descent.pred[ids[0]], key=lambda parent: (-depth[parent], place[parent])))
    return pd.DataFrame({"generations": list(map(len, lines)), "ids": lines}).astype({"generations": int})


def _descent(revision: Revision, min_nu: float) -> nx.DiGraph:
    """Every plant in input order, with an edge from each parent to its child."""
    import networkx as nx

    links = _strong(revision.best_links(), min_nu)
    descent = nx.DiGraph()
    descent.add_nodes_from(revision.facts()["id"].tolist())
    for side in ("parent1", "parent2"):
        descent.add_edges_from(links.loc[links[side] != "", [side, "child"]].to_numpy().tolist())
    return descent


def _leaders(revision: Revision) -> dict[str, str]:
    facts = revision.facts()
    return dict(facts.loc[facts["duplicate_of"] != "", ["id", "duplicate_of"]].to_numpy().tolist())


def _strong(links: pd.DataFrame, min_nu: float) -> pd.DataFrame:
    return links[links["nu"] >= checked_min_nu(min_nu) - _ROUNDING]


def checked_min_nu(min_nu: float) -> float:
    if not 0 <= min_nu <= 1:
        raise InputError(f"--min-nu is {min_nu}. Give a value from 0 to 1.")
    return min_nu

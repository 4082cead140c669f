"""Questions that the graph answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, NotFoundError
from ..genetics import offspring
from ..graph import free
from ..graph.plants import fold
from ..graph.queries import StoredQuery, stored_queries
from ..linkage import LINK_COLUMNS
from ..population import year_text
from .stored import Stored, is_storable, reads


class Pedigree(Stored):
    @reads
    def plants(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """The facts of some plants or of all, in input order. Ids that are not stored are left out."""
        facts = self._facts() if ids is None else self._reader.facts(ids)
        facts.insert(
            4, "year", pd.array(list(map(year_text, facts["year_min"], facts["year_max"])), dtype=str)
        )
        return facts

    @reads
    def plant(self, id: str) -> dict[str, Any]:
        """One plant's facts, with its `profile`, `synonyms`, `passport`, `records` and `inference`."""
        facts = self._require_plants([id]).to_dict("records")[0]
        alone = self._reader.population(self._header.markers, [id])
        return {key: None if pd.isna(value) else value for key, value in facts.items()} | {
            "year": year_text(facts["year_min"], facts["year_max"]),
            "profile": dict(zip(alone.markers, alone.genotypes.to_numpy(object).ravel(), strict=True)),
            "records": alone.records.to_dict("records"),
            **{key: alone.plants[key].iloc[0] or {} for key in ("synonyms", "passport", "inference")},
        }

    @reads
    def search(self, text: str, limit: int = 20) -> pd.DataFrame:
        """Plants by id, name or synonym, ignoring case and accents. `synonym` is the one that matched."""
        wanted = fold(text) if is_storable(text) else ""
        found = self._stored("search", text=wanted, limit=_count(limit) if wanted else 0)
        found["synonym"] = [
            ""
            if wanted in fold(f"{id} {name}")
            else min((s for s in others if wanted in fold(s)), key=len, default="")
            for id, name, others in zip(found["id"], found["name"], found.pop("synonyms"), strict=True)
        ]
        return found

    @reads
    def parents(self, id: str) -> pd.DataFrame:
        """A plant's stored links, likeliest first."""
        return self._about("parents", id)

    @reads
    def offspring(self, id: str) -> pd.DataFrame:
        """A plant's possible offspring, with W and whether the best genealogy holds the link."""
        return self._about("offspring", id)

    @reads
    def ancestors(self, id: str) -> pd.DataFrame:
        return self._about("ancestors", id)

    @reads
    def descendants(self, id: str) -> pd.DataFrame:
        return self._about("descendants", id)

    @reads
    def links(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """The stored links of some children or of all, each child's likeliest first."""
        if ids is not None:
            return self._reader.links(ids)
        linkage = self._at_hand("linkage")
        return self._once("links", lambda: linkage.links if linkage else self._reader.links())

    @reads
    def weights(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """W into some children or into all: the probability that one plant is a parent of another."""
        if ids is not None:
            return self._reader.weights(ids)
        linkage = self._at_hand("linkage")
        return self._once("weights", lambda: linkage.weights if linkage else self._reader.weights())

    @reads
    def tree(self, ids: Sequence[str] | None = None) -> pd.DataFrame:
        """The best genealogy, a row per plant. ν is 1 if no link is possible, and NaN if none was sought."""
        facts, links = self._facts() if ids is None else self._reader.facts(ids), self.links(ids)
        plants = facts.assign(child=facts["id"], linked=facts["id"].isin(links["child"]))
        tree = plants.merge(links[links["best"]], on="child", how="left")
        orphan = ~tree["linked"] & (tree["typed"] > 0) & tree["other_links"].notna()
        blank = {"parent1": "", "parent2": "", "best": True, "tied": False, "direction_known": True}
        blank |= {"compared": 0, "mismatched": 0, "against_years": False}
        tree = tree.assign(nu=tree["nu"].mask(orphan, 1.0)).fillna(blank)
        return tree[LINK_COLUMNS].astype(links.dtypes.to_dict())

    @reads
    def components(self) -> pd.DataFrame:
        """The families of the best genealogy, largest first: `component`, `size`, `ids`."""
        self._require_scored()
        return self._once("components", lambda: self._stored("components"))

    @reads
    def isolated(self, founders: bool = False) -> pd.DataFrame:
        """Plants with no relative in the best genealogy; with `founders`, all that have no parent in it."""
        self._require_scored()
        return self._stored("isolated", founders=founders)

    @reads
    def chains(self, limit: int = 10) -> pd.DataFrame:
        """The longest lines of descent: `generations`, and `ids` from the oldest."""
        self._require_scored()
        return self._stored("chains", limit=_count(limit))

    @reads
    def expected_offspring(self, pi_min: float = 0.0, window: int | None = None) -> pd.DataFrame:
        """E[N] of each genotyped plant by year, with the outlier line. `attrs` holds the `window`."""
        self._require_scored()
        _check_pi_min(pi_min)
        check_window(window)

        def ask() -> pd.DataFrame:
            return self._stored("expected_offspring", pi_min=float(pi_min))

        plants = ask() if pi_min else self._once("expected_offspring", ask)
        line = offspring.outlier_line(
            plants["expected_offspring"].to_numpy(float), window or self._header.window
        )
        plants = plants.assign(**{name: line[name].to_numpy() for name in ("threshold", "line", "favored")})
        plants.attrs["window"] = int(np.isnan(plants["threshold"]).sum()) + 1
        return plants

    @reads
    def favored(self, pi_min: float = 0.0, window: int | None = None) -> pd.DataFrame:
        """The plants above the outlier line, most used first."""
        plants = self.expected_offspring(pi_min, window)
        plants = plants.loc[plants["favored"], ["id", "name", "expected_offspring", "line"]]
        return plants.sort_values("expected_offspring", ascending=False, kind="stable", ignore_index=True)

    @reads
    def offspring_distribution(self, id: str, pi_min: float = 0.0) -> pd.DataFrame:
        """The exact distribution of N, a plant's number of offspring: `offspring`, `probability`."""
        children = self.offspring(id)
        weights = children["weight"]
        if pi_min:
            links = _above(self.links(children["child"].tolist()), pi_min)
            weights = links[(links["parent1"] == id) | (links["parent2"] == id)].groupby("child")["nu"].sum()
        probability = offspring.offspring_distribution(weights.to_numpy(float))
        return pd.DataFrame({"offspring": range(len(probability)), "probability": probability})

    @reads
    def log10_genealogies(self, pi_min: float = 0.0) -> float:
        """The number of genealogies, as a power of ten."""
        self._require_scored()
        counts = _above(self.links(), pi_min).groupby("child").size()
        if not pi_min:
            counts = counts.add(self._facts().set_index("id")["other_links"].dropna(), fill_value=0)
        return float(offspring.log10_genealogies(counts[counts > 0].to_numpy()))

    @staticmethod
    def stored_queries() -> dict[str, StoredQuery]:
        """The queries of `cypher/` by name, each with its `comment`, `text` and example `parameters`."""
        return dict(stored_queries())

    @reads
    def query(
        self,
        cypher: str,
        parameters: dict[str, Any] | None = None,
        *,
        max_rows: int = 10_000,
        seconds: float = 30,
    ) -> pd.DataFrame:
        """Run read-only Cypher, or the stored query of that name. `$collection` is this collection.

        `attrs["truncated"]` says whether rows beyond `max_rows` were left out.
        """
        if stored := stored_queries().get(cypher):
            defaults = {key: value for key, value in stored.parameters.items() if not isinstance(value, str)}
            cypher, parameters = stored.text, defaults | (parameters or {})
        return free.query(
            self._connection, cypher, {"collection": self.name} | (parameters or {}), max_rows, seconds
        )

    def _stored(self, name: str, **parameters: Any) -> pd.DataFrame:
        frame = self._reader.stored(name, **parameters)
        return frame.astype({"year": "Int64"}) if "year" in frame else frame

    def _about(self, name: str, id: str) -> pd.DataFrame:
        frame = self._stored(name, id=id) if isinstance(id, str) and is_storable(id) else pd.DataFrame()
        if frame.empty:
            self._require_plants([id])
            self._require_scored()
        return frame

    def _require_plants(self, ids: Sequence[str]) -> pd.DataFrame:
        """The facts of these plants, all of which must exist."""
        if not all(isinstance(id, str) for id in ids):
            raise InputError("An id is text: write '11', not 11.")
        facts = self._reader.facts([id for id in ids if is_storable(id)])
        if unknown := [id for id in ids if id not in set(facts["id"])]:
            alike = self.search(unknown[0], 3)
            names = [
                f"{id} ({name})" if name else id for id, name in zip(alike["id"], alike["name"], strict=True)
            ]
            hint = f" Did you mean {' or '.join(names)}?" if names else ""
            raise NotFoundError(f"The collection {self.name} has no plant with the id {unknown[0]!r}.{hint}")
        return facts


def check_window(window: int | None) -> None:
    if window is not None and not 2 <= window < 2**31:
        raise InputError(f"--window is {window}. Give a number of plants, 2 or more.")


def _check_pi_min(pi_min: float) -> None:
    if not 0 <= pi_min < 1:
        raise InputError(f"--pi-min is {pi_min}. Give a value from 0 to below 1.")


def _count(limit: int) -> int:
    if limit < 1:
        raise InputError(f"--limit is {limit}. Give 1 or more.")
    return min(limit, 2**31 - 1)


def _above(links: pd.DataFrame, pi_min: float) -> pd.DataFrame:
    """The links with ν > π_min, rescaled for each child."""
    _check_pi_min(pi_min)
    kept = links[links["nu"] > pi_min + 1e-12] if pi_min else links
    return kept.assign(nu=kept["nu"] / kept.groupby("child")["nu"].transform("sum"))

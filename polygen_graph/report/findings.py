"""What the report and the service's pages show of one revision of a collection, each worked out once."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..collection.relations import of_typed_plants, usual_min_nu
from .charts import (
    DistributionChart,
    MismatchChart,
    OffspringChart,
    distribution_chart,
    mismatch_chart,
    offspring_chart,
)
from .drawings import LIKELY, SURE, Drawing, draw_candidates, draw_genealogy, draw_weights
from .estimates import estimates_in_words
from .methods import methods
from .network import Network, draw_network, line_of
from .plants import Link, Plants, drawn_pedigree, links_of, printable
from .sheets import Sheet, cut_into_sheets

if TYPE_CHECKING:
    from ..collection import Collection

VERDICTS = ("contradicted", "one_confirmed", "confirmed", "untestable")  # what needs a look comes first
CERTAINTIES = ("sure", "likely", "doubtful", "none", "untyped")
_LINK = ["child", "parent1", "parent2", "nu"]
_DISTRIBUTIONS = 6
_FEW_MARKERS, _ARRAY = 40, 500
_RIVALS_ON_ONLY_SHEET, _RIVALS_ON_SHEET = 50, 14


class View(NamedTuple):
    """A drawing, and how many weak links were left out to keep it readable."""

    drawing: Drawing
    left_out: int = 0


def kinship_of(
    collection: Collection, id1: str, id2: str, min_nu: float
) -> tuple[dict[str, Any], Sheet, Plants]:
    """How two plants are related, and a sheet of the paths between them."""
    found = collection.kinship(id1, id2, min_nu)
    (row,) = found.to_dict("records")
    steps = found.attrs["links"].groupby("child")["parent"].agg(set)
    pedigree = collection.pedigree([id1, id2], min_nu)
    drawn, plants = drawn_pedigree(collection, pedigree)
    stands_for = pedigree.set_index("id")["duplicate_of"]
    ends = {stands_for[id] or id: id for id in (id2, id1)}  # each stands in for its group
    links = []
    for link in (link for link in drawn if link.child in steps):
        first, second, *_ = [*(parent for parent in link[1:3] if parent in steps[link.child]), ""]
        link = link._replace(child=ends.get(link.child, link.child), parent1=first, parent2=second)
        for leader, id in ends.items():
            link = link.with_parent_as(leader, id)
        links.append(link)
    title = f"{plants[id1].label} and {plants[id2].label}: {row['relationship']}"
    title += " (direction unknown)" * (not row["direction_known"]) + f", kinship {row['kinship']:.3g}"
    return row, Sheet(title, links, [id1, id2], (id1, id2)), plants


def figure_of(
    collection: Collection, founder: str | None, min_nu: float | None
) -> tuple[str, Network, Plants]:
    """The title and the drawing of the typed plants' pedigree, or of one plant's descendants."""
    pedigree = collection.pedigree(min_nu=min_nu).set_index("id")
    title, focus = f"Pedigree of {printable(collection.name)}", ""
    if founder is None:
        pedigree = of_typed_plants(pedigree)
    elif founder in pedigree.index or collection.plant(founder):
        focus = pedigree.at[founder, "duplicate_of"] or founder
    links, plants = drawn_pedigree(collection, pedigree[pedigree["duplicate_of"] == ""].reset_index())
    if founder is not None:
        title, links = f"Descendants of {plants[founder].label}", line_of(focus, links)
    least = usual_min_nu(collection.status()["individuals"]) if min_nu is None else min_nu
    title += f" (ν ≥ {least:g})" * bool(least) + ": no links to draw" * (not links)
    return title, draw_network(links, plants, focus), plants


def _joined(family_of: dict[str, int], links: list[Link]) -> dict[str, int]:
    """Families that records join go by the lowest of their numbers."""
    import networkx as nx

    kin = nx.Graph((parent, link.child) for link in links for parent in link.parents)
    families = (
        (min(family_of.get(id, len(family_of)) for id in ids), ids) for ids in nx.connected_components(kin)
    )
    return {id: number for number, ids in families for id in ids}


class Findings:
    """Use it inside `Collection.consistently`. Families, chains and drawings omit links below `min_nu`."""

    def __init__(
        self,
        collection: Collection,
        window: int | None = None,
        pi_min: float = 0.0,
        min_nu: float | None = None,
    ) -> None:
        self.collection, self._window, self._pi_min = collection, window, pi_min
        self.min_nu = usual_min_nu(collection.status()["individuals"]) if min_nu is None else min_nu
        self._other: Findings | None = None

    def above(self, min_nu: float | None) -> Findings:
        """The same at another threshold. The last one asked for is kept."""
        if min_nu in (None, self.min_nu):
            return self
        other = self._other
        if other is None or other.min_nu != min_nu:
            other = self._other = Findings(self.collection, self._window, self._pi_min, min_nu)
        return other

    @cached_property
    def summary(self) -> dict[str, Any]:
        return self.collection.summary()

    @cached_property
    def estimates(self) -> dict[str, str]:
        return estimates_in_words(self.summary, self._has_polyploids)

    @property
    def methods(self) -> str:
        typed = sum(plant.typed > 0 and not plant.virtual for plant in self.plants.values())
        return methods(self.summary, typed, self.plants.ploidies, self.estimates)

    @property
    def _has_polyploids(self) -> bool:
        return max(self.plants.ploidies, default=2) > 2

    @cached_property
    def plants(self) -> Plants:
        return Plants.of(self.collection.plants())

    @cached_property
    def untyped(self) -> set[str]:
        """The plants without a profile, whose relatives were never sought."""
        return {plant.id for plant in self.plants.values() if not plant.typed}

    @cached_property
    def best_links(self) -> pd.DataFrame:
        """The best links that name a parent."""
        links = self.collection.links()
        return links[links["best"] & (links["parent1"] != "")]

    @cached_property
    def tree(self) -> list[Link]:
        return links_of(self.collection.tree(min_nu=self.min_nu))

    @cached_property
    def drawn(self) -> tuple[list[Link], Plants]:
        """The typed plants' pedigree. Without records, that is the best genealogy."""
        if not len(self.collection.population().records):
            return self.tree, self.plants
        pedigree = self.collection.pedigree(min_nu=self.min_nu).set_index("id")
        pedigree = of_typed_plants(pedigree)
        return drawn_pedigree(self.collection, pedigree.reset_index())

    @cached_property
    def components(self) -> pd.DataFrame:
        return self.collection.components(self.min_nu)

    @cached_property
    def parentage(self) -> pd.DataFrame:
        """Every plant's best link, with its `certainty`."""
        tree = self.collection.tree()
        named = tree["parent1"] != ""
        typed = ~tree["child"].isin(self.untyped)
        grades = [named & (tree["nu"] >= SURE), named & (tree["nu"] >= LIKELY), named, typed, ~typed]
        return tree.assign(certainty=np.select(grades, CERTAINTIES, ""))

    @cached_property
    def counts(self) -> dict[str, int]:
        best, sizes = self.best_links, self.components["size"]
        flags = {
            "singles": best["parent2"] == "",
            "likely": best["nu"] >= LIKELY,
            "sure": best["nu"] >= SURE,
            "tied": best["tied"],
            "undirected": ~best["direction_known"],
            "against_years": best["against_years"],
            "families": sizes > 1,
        }
        return {name: int(flag.sum()) for name, flag in flags.items()}

    @cached_property
    def alone(self) -> list[str]:
        """The plants with a profile and no relative."""
        lone = self.components.loc[self.components["size"] == 1, "ids"]
        return [plant for (plant,) in lone if plant not in self.untyped]

    @cached_property
    def family_of(self) -> dict[str, int]:
        families = self.components[["component", "ids"]].to_numpy()
        return {plant: number for number, ids in families for plant in ids}

    @cached_property
    def sheets(self) -> list[Sheet]:
        family_of = self.family_of  # first, since it refuses a collection that is not scored
        links, plants = self.drawn
        if links is not self.tree:
            family_of = _joined(family_of, links)
        sheets = cut_into_sheets(links, plants, family_of)
        shown = f" (ν ≥ {self.min_nu:g})" if self.min_nu else ""
        return [replace(sheet, title=sheet.title + shown) for sheet in sheets]

    @cached_property
    def sheet_of(self) -> dict[str, int]:
        """The first sheet that shows each plant."""
        numbered = reversed(list(enumerate(self.sheets)))
        return {plant: number for number, sheet in numbered for plant in sheet.plant_ids}

    def genealogy(self, sheet: Sheet) -> View:
        return View(draw_genealogy(sheet.links, self.drawn[1], sheet.loners, sheet.focus))

    def candidates(self, sheet: Sheet) -> View:
        links = self.collection.links()
        links = links[links["child"].isin(sheet.children) & ~links["best"]]
        rivals = links_of(links.sort_values("nu", ascending=False, kind="stable"))
        drawn, children = rivals[: self._most_rivals], set(sheet.children)
        best = [link for link in self.tree if link.child in children]
        loners = [
            id for id in sheet.plant_ids if id in children and id not in self.untyped and id in self.plants
        ]
        return View(draw_candidates(best + drawn, self.plants, loners), len(rivals) - len(drawn))

    def weights(self, sheet: Sheet) -> View:
        weights = self.collection.weights()
        weights = weights[weights["child"].isin(sheet.children)]
        most = sum(len(link.parents) for link in sheet.links) + self._most_rivals
        drawn = list(weights.nlargest(most, "weight")[["parent", "child", "weight"]].itertuples(index=False))
        return View(draw_weights(drawn, self.plants, sheet.loners), len(weights) - len(drawn))

    @property
    def _most_rivals(self) -> int:
        return _RIVALS_ON_ONLY_SHEET if len(self.sheets) == 1 else _RIVALS_ON_SHEET

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return self.collection.expected_offspring(self._pi_min, self._window)

    @cached_property
    def favored(self) -> pd.DataFrame:
        return self.collection.favored(self._pi_min, self._window).drop(columns="name")

    @cached_property
    def offspring_chart(self) -> OffspringChart:
        return offspring_chart(self.ranking, self.plants)

    @cached_property
    def distributions(self) -> dict[str, DistributionChart]:
        """N(i) of the favored parents, then of those with most offspring."""
        parents = self.ranking[self.ranking["expected_offspring"] > 0]
        first = parents.sort_values(["favored", "expected_offspring"], ascending=False).head(_DISTRIBUTIONS)
        chances = {
            plant: self.collection.offspring_distribution(plant, self._pi_min) for plant in first["id"]
        }
        return {plant: distribution_chart(table["probability"].tolist()) for plant, table in chances.items()}

    @cached_property
    def chains(self) -> pd.DataFrame:
        """With the ν of each chain's weakest link, and how many of its links have no known direction."""
        chains, best = self.collection.chains(10, self.min_nu), self.best_links.set_index("child")
        links = [best.loc[ids[1:]] for ids in chains["ids"]]
        return chains.assign(
            weakest=[chain["nu"].min() for chain in links],
            undirected=[int((~chain["direction_known"]).sum()) for chain in links],
        )

    @cached_property
    def ties(self) -> pd.DataFrame:
        links = self.collection.links()
        return links.loc[links["tied"], _LINK]

    @cached_property
    def undirected(self) -> pd.DataFrame:
        links = self.best_links.loc[~self.best_links["direction_known"], _LINK]
        return links.sort_values("nu", ascending=False, kind="stable")

    @cached_property
    def against_years(self) -> pd.DataFrame:
        links = self.best_links[self.best_links["against_years"]]
        return links.sort_values("nu", ascending=False, kind="stable")

    @cached_property
    def audit(self) -> pd.DataFrame:
        """`mixup` is the recorded parent whose mix-up explains a contradiction, so that it is said once."""
        order = {verdict: place for place, verdict in enumerate(VERDICTS)}
        audit = self.collection.audit().sort_values("verdict", key=lambda v: v.map(order), kind="stable")
        audit["mixup"] = ""
        for row in self.mixups.itertuples():
            naming = (audit[["parent1", "parent2"]] == row.recorded).any(axis=1)
            fitting = (audit[["best_parent1", "best_parent2"]] == row.probably).any(axis=1)
            audit.loc[naming & fitting & (audit["verdict"] == "contradicted"), "mixup"] = row.recorded
        return audit

    @cached_property
    def changes(self) -> pd.DataFrame:
        return self.collection.changes()

    @cached_property
    def retype(self) -> pd.DataFrame:
        return self.collection.retype()

    @cached_property
    def mixups(self) -> pd.DataFrame:
        return self.collection.mixups()

    @cached_property
    def mismatch_chart(self) -> MismatchChart | None:
        return mismatch_chart(self.collection.mismatch_rates(), self.plants)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """Those with a problem first, then those that could not be checked, then by their mismatches."""
        samples = self.collection.samples()
        order = np.lexsort((-samples["mismatch_rate"].fillna(np.inf), samples["problem"] == ""))
        return samples.iloc[order]

    @cached_property
    def bad_samples(self) -> int:
        return int((self.samples["problem"] != "").sum())

    @cached_property
    def sibs(self) -> pd.DataFrame:
        return self.collection.families()

    @cached_property
    def verdicts(self) -> dict[str, int]:
        return {verdict: int((self.audit["verdict"] == verdict).sum()) for verdict in VERDICTS}

    @cached_property
    def virtual(self) -> list[dict[str, Any]]:
        return self.with_profiles(self.collection.virtual().to_dict("records"))

    def with_profiles(self, virtual: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Rows of virtual plants, with their last columns, the markers, gathered into a `profile`."""
        return [row | {"profile": dict([*row.items()][-self.summary["markers"] :])} for row in virtual]

    @cached_property
    def duplicates(self) -> list[tuple[str, list[dict[str, Any]]]]:
        """Each group's first plant, and the rows of the others."""
        groups = defaultdict(list)
        for row in self.collection.duplicates().to_dict("records"):
            if row["id"] != row["representative"]:
                groups[row["representative"]].append(row)
        return list(groups.items())

    @cached_property
    def markers(self) -> pd.DataFrame:
        """Worst first where they are too many to read through."""
        markers = self.collection.markers()
        if len(markers) > _FEW_MARKERS:
            markers = markers.sort_values("mismatch_rate", ascending=False, kind="stable")
        return markers

    @property
    def reports_dosages(self) -> bool:
        """The check is slow on an array, which states its dosages anyway."""
        return self.summary["markers"] <= _ARRAY and self._has_polyploids

    @cached_property
    def dosage_changes(self) -> pd.DataFrame:
        """The links of the genealogy without dosage contradictions that are not the best ones."""
        tree = self.collection.dosages().tree
        return tree.loc[tree["changed"], _LINK]

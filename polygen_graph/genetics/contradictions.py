"""Dosages across the best genealogy.

Links are scored one at a time, so one may need a plant to be aab and the next abb.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..linkage import Linkage
from ..population import Population
from .best import choose_best
from .listing import numbered
from .model import Model
from .narrowing import Outcome, Tables, dosage_tables, propagate
from .priors import Fit

_SURE = 0.95
_REPAIRS = 50


@dataclass(frozen=True)
class DosageReport:
    contradictions: pd.DataFrame  # id, marker, cell, links, explanation
    tree: pd.DataFrame  # child, parent1, parent2, nu, changed: the best genealogy found without them
    settled: pd.DataFrame  # id, marker, cell, dosage, confidence (the least ν of the links that settle it)


def dosage_conflicts(population: Population, linkage: Linkage) -> DosageReport:
    fit = Fit.from_bytes(linkage.fit, population, linkage.settings)
    model = Model(population, linkage.settings, representative=fit.representative if fit else None)
    table = linkage.links[linkage.links["child"].isin(model.profiles.ids[model.plants])]
    table = table.sort_values(["child", "nu"], ascending=[True, False], kind="stable")
    links, nu = numbered(model, table, ["child", "parent1", "parent2"]), table["nu"].to_numpy(float)
    tables, chosen = dosage_tables(model), np.flatnonzero(table["best"].to_numpy(bool))
    outcomes = propagate(tables, links[chosen], nu[chosen])
    contradictions = _contradictions(model, tables, outcomes, links[chosen], nu[chosen])

    available = np.ones(len(links), bool)
    for _ in range(_REPAIRS):
        involved = [chosen[_links_behind(outcome, row)] for outcome in outcomes for row in outcome.stuck]
        if not involved:
            break
        following = np.where(np.append(links[1:, 0] == links[:-1, 0], False), np.append(nu[1:], 0), 1e-9)
        for rows in involved:
            if available[rows].all():
                available[rows[np.argmax(following[rows] / nu[rows].clip(1e-300))]] = False
        rows = np.flatnonzero(available)
        chosen = rows[choose_best(model.profiles, links[rows], nu[rows], np.zeros((len(rows), 2), bool))]
        outcomes = propagate(tables, links[chosen], nu[chosen])
    return DosageReport(
        contradictions,
        _tree(model, linkage, table.iloc[chosen]),
        _settled(model, tables, outcomes, nu[chosen]),
    )


def _links_behind(outcome: Outcome, stuck: np.ndarray) -> np.ndarray:
    """The link that is stuck, then those that narrowed the plant."""
    others = outcome.narrowed_by[outcome.narrowed_by[:, 0] == stuck[1], 1]
    return np.array(list(dict.fromkeys([stuck[0], *others])))


def _dosage_text(model: Model, tables: Tables, plant: int, marker: int, bits: int) -> str:
    names, start = [*model.profiles.alleles[marker], "null"], tables.start[tables.phenotype[marker, plant]]
    rows = [
        model.gametes.dosages.alleles[start + bit] for bit in range(int(bits).bit_length()) if bits >> bit & 1
    ]
    return " or ".join("/".join(names[allele] for allele in row if allele >= 0) for row in rows)


def _link_text(model: Model, link: np.ndarray) -> str:
    return f"{' × '.join(model.profiles.ids[link[1:][link[1:] >= 0]])} → {model.profiles.ids[link[0]]}"


def _contradictions(
    model: Model, tables: Tables, outcomes: list[Outcome], links: np.ndarray, nu: np.ndarray
) -> pd.DataFrame:
    rows = []
    for outcome in outcomes:
        marker = model.profiles.markers[outcome.marker]
        for stuck in outcome.stuck:
            plant, behind = model.profiles.ids[stuck[1]], _links_behind(outcome, stuck)
            texts = [_link_text(model, links[link]) for link in behind]
            needed, left = (
                _dosage_text(model, tables, stuck[1], outcome.marker, bits)
                for bits in (stuck[2], outcome.left[stuck[1]])
            )
            explanation = f"{texts[0]} needs {plant} to be {needed or 'otherwise'}, "
            explanation += f"but by {' and '.join(texts[1:])} it is {left}."
            if model.robust and nu[behind].min() >= _SURE:
                explanation += " These links are sure, so a mistyped cell is the likely cause."
            rows.append(
                (plant, marker, model.population.genotypes.at[plant, marker], "; ".join(texts), explanation)
            )
    return pd.DataFrame(rows, columns=["id", "marker", "cell", "links", "explanation"])


def _tree(model: Model, linkage: Linkage, chosen: pd.DataFrame) -> pd.DataFrame:
    """A row for every plant; duplicates follow their representative."""
    stands_for = model.profiles.ids[model.representative]
    new, old = (
        table.set_index("child")[["parent1", "parent2", "nu"]]
        .reindex(stands_for)
        .fillna({"parent1": "", "parent2": ""})
        for table in (chosen, linkage.links[linkage.links["best"]])
    )
    changed = (new[["parent1", "parent2"]].to_numpy() != old[["parent1", "parent2"]].to_numpy()).any(axis=1)
    new = new.assign(nu=new["nu"].where(new["nu"].notna(), np.where(changed, 0.0, 1.0)), changed=changed)
    return new.set_axis(pd.Index(model.profiles.ids, name="child")).reset_index()


def _settled(model: Model, tables: Tables, outcomes: list[Outcome], nu: np.ndarray) -> pd.DataFrame:
    parts = [
        pd.DataFrame([], columns=["id", "marker", "cell", "dosage", "confidence"]).astype(
            {"confidence": float}
        )
    ]
    for outcome in outcomes:
        confidence = np.full(len(outcome.left), np.inf)
        np.minimum.at(confidence, outcome.narrowed_by[:, 0], nu[outcome.narrowed_by[:, 1]])
        plants = np.flatnonzero(np.isfinite(confidence) & (np.bitwise_count(outcome.left) == 1))
        marker, ids = model.profiles.markers[outcome.marker], model.profiles.ids[plants]
        dosage = tables.start[tables.phenotype[outcome.marker, plants]] + np.bitwise_count(
            outcome.left[plants] - 1
        )
        _, first, which = np.unique(dosage, return_index=True, return_inverse=True)
        texts = [
            _dosage_text(model, tables, plant, outcome.marker, outcome.left[plant]) for plant in plants[first]
        ]
        cells = model.population.genotypes[marker].reindex(ids).to_numpy()
        columns = {"cell": cells, "dosage": np.array(texts, object)[which], "confidence": confidence[plants]}
        parts.append(pd.DataFrame({"id": ids, "marker": marker, **columns}))
    return pd.concat(parts, ignore_index=True)

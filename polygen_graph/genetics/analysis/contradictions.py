"""Dosages across the best genealogy.

Links are scored one at a time, so one may need a plant to be aab and the next abb.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...linkage import Linkage
from ..best import choose_best
from ..data.dosages import Dosages
from ..data.profiles import Profiles
from ..roster import Roster
from .narrowing import Outcome, Tables, dosage_tables, propagate

_SURE = 0.95
_REPAIRS = 50


@dataclass(frozen=True)
class DosageReport:
    contradictions: pd.DataFrame  # id, marker, cell, links, explanation
    tree: pd.DataFrame  # child, parent1, parent2, nu, changed: the best genealogy found without them
    settled: pd.DataFrame  # id, marker, cell, dosage, confidence (the least ν of the links that settle it)


@dataclass(frozen=True)
class _Cells:
    """Those that are followed, with their genotypes."""

    roster: Roster
    profiles: Profiles
    dosages: Dosages

    def texts(self, plants: np.ndarray, marker: int) -> np.ndarray:
        population = self.roster.population
        column = population.marker_table.index.get_loc(self.profiles.markers[marker])
        return population.calls.cells[population.calls.codes[self.profiles.row[plants], column]]


def dosage_report(roster: Roster, linkage: Linkage) -> DosageReport:
    profiles, dosages, unreduced, double_reduction = roster.dosages()
    cells = _Cells(roster, profiles, dosages)
    table = linkage.links[linkage.links["child"].isin(cells.profiles.ids[roster.plants])]
    table = table.sort_values(["child", "nu"], ascending=[True, False], kind="stable")
    links, nu = roster.numbered(table), table["nu"].to_numpy(float)
    tables = dosage_tables(profiles, dosages, unreduced, double_reduction, linkage.settings.one_bp)
    chosen = np.flatnonzero(table["best"].to_numpy(bool))
    outcomes = propagate(tables, links[chosen], nu[chosen])
    contradictions = _contradictions(cells, tables, outcomes, links[chosen], nu[chosen])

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
        chosen = rows[choose_best(cells.profiles, links[rows], nu[rows], np.zeros((len(rows), 2), bool))]
        outcomes = propagate(tables, links[chosen], nu[chosen])
    return DosageReport(
        contradictions,
        _tree(roster, linkage, table.iloc[chosen]),
        _settled(cells, tables, outcomes, nu[chosen]),
    )


def _links_behind(outcome: Outcome, stuck: np.ndarray) -> np.ndarray:
    """The link that is stuck, then those that narrowed the plant."""
    others = outcome.narrowed_by[outcome.narrowed_by[:, 0] == stuck[1], 1]
    return np.array(list(dict.fromkeys([stuck[0], *others])))


def _dosage_text(cells: _Cells, tables: Tables, plant: int, marker: int, bits: int) -> str:
    names, start = [*cells.profiles.alleles[marker], "null"], tables.start[tables.phenotype[marker, plant]]
    rows = [cells.dosages.alleles[start + bit] for bit in range(int(bits).bit_length()) if bits >> bit & 1]
    return " or ".join("/".join(names[allele] for allele in row if allele >= 0) for row in rows)


def _link_text(cells: _Cells, link: np.ndarray) -> str:
    return f"{' × '.join(cells.profiles.ids[link[1:][link[1:] >= 0]])} → {cells.profiles.ids[link[0]]}"


def _contradictions(
    cells: _Cells, tables: Tables, outcomes: list[Outcome], links: np.ndarray, nu: np.ndarray
) -> pd.DataFrame:
    rows = []
    for outcome in outcomes:
        marker = cells.profiles.markers[outcome.marker]
        for stuck in outcome.stuck:
            plant, behind = cells.profiles.ids[stuck[1]], _links_behind(outcome, stuck)
            texts = [_link_text(cells, links[link]) for link in behind]
            needed, left = (
                _dosage_text(cells, tables, stuck[1], outcome.marker, bits)
                for bits in (stuck[2], outcome.left[stuck[1]])
            )
            explanation = f"{texts[0]} needs {plant} to be {needed or 'otherwise'}, "
            explanation += f"but by {' and '.join(texts[1:])} it is {left}."
            if not cells.roster.exact and nu[behind].min() >= _SURE:
                explanation += " These links are sure, so a mistyped cell is the likely cause."
            rows.append((plant, marker, cells.texts(stuck[1], outcome.marker), "; ".join(texts), explanation))
    return pd.DataFrame(rows, columns=["id", "marker", "cell", "links", "explanation"])


def _tree(roster: Roster, linkage: Linkage, chosen: pd.DataFrame) -> pd.DataFrame:
    """A row for every plant; duplicates follow their representative."""
    stands_for = roster.profiles.ids[roster.representative[: len(roster.population)]]
    new, old = (
        table.set_index("child")[["parent1", "parent2", "nu"]]
        .reindex(stands_for)
        .fillna({"parent1": "", "parent2": ""})
        for table in (chosen, linkage.links[linkage.links["best"]])
    )
    changed = (new[["parent1", "parent2"]].to_numpy() != old[["parent1", "parent2"]].to_numpy()).any(axis=1)
    new = new.assign(nu=new["nu"].where(new["nu"].notna(), np.where(changed, 0.0, 1.0)), changed=changed)
    return new.set_axis(pd.Index(roster.profiles.ids[: len(new)], name="child")).reset_index()


def _settled(cells: _Cells, tables: Tables, outcomes: list[Outcome], nu: np.ndarray) -> pd.DataFrame:
    parts = [pd.DataFrame(columns=["id", "marker", "cell", "dosage"]).assign(confidence=np.empty(0))]
    for outcome in outcomes:
        confidence = np.full(len(outcome.left), np.inf)
        np.minimum.at(confidence, outcome.narrowed_by[:, 0], nu[outcome.narrowed_by[:, 1]])
        plants = np.flatnonzero(np.isfinite(confidence) & (np.bitwise_count(outcome.left) == 1))
        marker, ids = cells.profiles.markers[outcome.marker], cells.profiles.ids[plants]
        starts = tables.start[tables.phenotype[outcome.marker, plants]]
        dosage = starts + np.bitwise_count(outcome.left[plants] - 1)
        _, first, which = np.unique(dosage, return_index=True, return_inverse=True)
        texts = [
            _dosage_text(cells, tables, plant, outcome.marker, outcome.left[plant]) for plant in plants[first]
        ]
        seen = cells.texts(plants, outcome.marker)
        columns = {"cell": seen, "dosage": np.array(texts, object)[which], "confidence": confidence[plants]}
        parts.append(pd.DataFrame({"id": ids, "marker": marker, **columns}))
    return pd.concat(parts, ignore_index=True)

"""What a scoring says about the data itself: figures per marker, estimates and warnings."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...population import blocks
from ..roster import Roster, some

_FEW_MARKERS = 5


def likely_links(links: pd.DataFrame, least: float = 0.5) -> pd.DataFrame:
    """The best links that name a parent, with this ν or more."""
    return links[links["best"] & (links["nu"] >= least) & (links["parent1"] != "")]


def marker_table(model: Roster, links: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Mismatches count over the likely links. A `suspect` marker has far more than the others.

    Where one parent's links hold the excess, its cell is listed instead.
    """
    population = model.population
    figures = model.marker_figures(np.unique(model.numbered(likely_links(links)), axis=0))
    compared, mismatched = figures["compared"], figures["mismatched"]
    real = ~population.plants["virtual"].to_numpy(bool)
    rate, codes = mismatched / np.maximum(compared, 1), population.calls.codes
    usual = max(float(np.median(rate)), 0.005) * compared if len(rate) else rate
    most = 2.5 * usual + 3 * np.sqrt(usual) + 1
    of_others = mismatched - figures.get("of_worst_parent", 0)
    one_cell = (mismatched > most) & (of_others <= most) & (2 * of_others < mismatched)
    table = pd.DataFrame(
        {
            "marker": population.markers,
            "alleles": [len(each.split("/")) * bool(each) for each in population.marker_table["alleles"]],
            "typed": sum(
                ((codes[rows][real[rows]] > 0).sum(axis=0) for rows in blocks(*codes.shape)), 0 * compared
            ),
            "compared": compared,
            "mismatched": mismatched,
            "mismatch_rate": rate,
            "error_rate": figures["error_rate"],
            "null_frequency": figures["null_frequency"],
            "suspect": (mismatched > most) & ~one_cell,
        }
    )
    cells = [
        f"{figures['worst_parent'][each]} at {table['marker'][each]}" for each in np.flatnonzero(one_cell)
    ]
    return table, cells


def estimates(model: Roster, links: pd.DataFrame, markers: pd.DataFrame, cells: list[str]) -> dict[str, Any]:
    profiles, learnt = model.profiles, model.estimates()
    few = (profiles.typed > 0) & (profiles.typed < min(_FEW_MARKERS, len(markers) / 2))
    undated = np.isinf(profiles.year_min) & np.isinf(profiles.year_max) & (profiles.typed > 0)
    undated &= ~profiles.virtual
    ids, names, have = profiles.ids, markers["marker"], "[plant has|plants have]"
    against_years = links.loc[links["best"] & links["against_years"], "child"]
    suspect = names[markers["suspect"]]
    warnings = [
        *some(ids[profiles.ploidy_inferred], f"{have} a ploidy that was inferred from allele counts"),
        *some(ids[few], "[plant is|plants are] typed at too few markers for a confident call"),
        *some(ids[undated], f"{have} no year, so a link's direction rests on the markers alone"),
        *some(against_years, f"{have} a best link against the years"),
        *some(suspect, "[marker mismatches|markers mismatch] far more often than the others"),
        *some(
            cells, "[parent's cell seems|parents' cells seem] mistyped, since many children mismatch there"
        ),
        *some(names[markers["null_frequency"] > 0], "[marker seems|markers seem] to have a null allele"),
        *learnt["warnings"],
    ]
    return {"ploidy_inferred": int(profiles.ploidy_inferred.sum()), **learnt, "warnings": warnings}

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


def marker_table(model: Roster, links: pd.DataFrame) -> pd.DataFrame:
    """Mismatches count over the likely links. A `suspect` marker has far more than the others."""
    population, figures = (
        model.population,
        model.marker_figures(np.unique(model.numbered(likely_links(links)), axis=0)),
    )
    compared, mismatched, real = (
        figures["compared"],
        figures["mismatched"],
        ~population.plants["virtual"].to_numpy(bool),
    )
    rate, codes = mismatched / np.maximum(compared, 1), population.calls.codes
    usual = max(float(np.median(rate)), 0.005) * compared if len(rate) else rate
    return pd.DataFrame(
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
            "suspect": mismatched > 2.5 * usual + 3 * np.sqrt(usual) + 1,
        }
    )


def estimates(model: Roster, links: pd.DataFrame, markers: pd.DataFrame) -> dict[str, Any]:
    profiles, learnt = model.profiles, model.estimates()
    few = (profiles.typed > 0) & (profiles.typed < min(_FEW_MARKERS, len(markers) / 2))
    undated = (
        np.isinf(profiles.year_min) & np.isinf(profiles.year_max) & (profiles.typed > 0) & ~profiles.virtual
    )
    warnings = []
    for names, text in (
        (
            profiles.ids[profiles.ploidy_inferred],
            "[plant has|plants have] a ploidy that was inferred from allele counts",
        ),
        (profiles.ids[few], "[plant is|plants are] typed at too few markers for a confident call"),
        (
            profiles.ids[undated],
            "[plant has|plants have] no year, so a link's direction rests on the markers alone",
        ),
        (
            links.loc[links["best"] & links["against_years"], "child"],
            "[plant has|plants have] a best link against the years",
        ),
        (
            markers.loc[markers["suspect"], "marker"],
            "[marker mismatches|markers mismatch] far more often than the others",
        ),
        (
            markers.loc[markers["null_frequency"] > 0, "marker"],
            "[marker seems|markers seem] to have a null allele",
        ),
    ):
        warnings += some(names, text)
    return (
        {"ploidy_inferred": int(profiles.ploidy_inferred.sum())}
        | learnt
        | {"warnings": warnings + learnt["warnings"]}
    )

"""What a scoring says about the data itself: figures per marker, estimates and warnings."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .listing import Found, numbered
from .model import Model
from .priors import Fit, likelihood_power

_FEW_MARKERS = 5


def marker_table(model: Model, fit: Fit | None, links: pd.DataFrame) -> pd.DataFrame:
    """Mismatches count over the best links with ν ≥ 0.5. A `suspect` marker has far more than the others."""
    profiles = model.profiles
    error = fit.error if fit else np.zeros(len(profiles.markers))
    likely = links[links["best"] & (links["nu"] >= 0.5) & (links["parent1"] != "")]
    trios = numbered(model, likely, ["child", "parent1", "parent2"])
    if fit:
        compared, mismatched = (
            each.sum(axis=0) for each in model.mismatches(np.unique(trios, axis=0), error)
        )
    else:
        compared, mismatched = (profiles.phenotype >= 0)[trios].all(axis=1).sum(axis=0), error.astype(int)
    rate = mismatched / np.maximum(compared, 1)
    usual = max(float(np.median(rate)), 0.005) * compared if len(rate) else rate
    return pd.DataFrame(
        {
            "marker": profiles.markers,
            "alleles": np.diff(profiles.first_allele) - 1,
            "typed": (model.observed.phenotype[~profiles.virtual] >= 0).sum(axis=0),
            "compared": compared,
            "mismatched": mismatched,
            "mismatch_rate": rate,
            "error_rate": error,
            "null_frequency": model.gametes.frequency[profiles.first_allele[1:] - 1],
            "suspect": mismatched > 2.5 * usual + 3 * np.sqrt(usual) + 1,
        }
    )


def estimates(model: Model, fit: Fit | None, found: Found, markers: pd.DataFrame) -> dict[str, Any]:
    settings, profiles = model.settings, model.profiles
    figures: dict[str, Any] = {"ploidy_inferred": int(profiles.ploidy_inferred.sum())}
    if fit and len(fit.error):
        figures |= {
            "error_rate": float(fit.error.mean()) if settings.error_rate is None else settings.error_rate,
            "sampled_share": settings.sampled_share or float(fit.shares @ [0, 0.5, 1, 1]),
            "duplicates": int((model.representative != np.arange(len(profiles))).sum()),
            "likelihood_power": likelihood_power(model),
        }
    return figures | {"warnings": _warnings(model, found, markers)}


def _warnings(model: Model, found: Found, markers: pd.DataFrame) -> list[str]:
    profiles, warnings = model.observed, []
    poorly_typed = (profiles.typed > 0) & (profiles.typed < min(_FEW_MARKERS, len(markers) / 2))
    undated = np.isinf(profiles.year_min) & np.isinf(profiles.year_max) & (profiles.typed > 0)
    records = model.population.records
    selfed = (records["parent1"] == records["parent2"]) & (records["parent1"] != "")
    for names, text in (
        (
            records.loc[selfed & (model.robust and not model.settings.selfing), "child"].unique(),
            "{} plants are recorded as selfed, which is weighed only with --selfing: {}.",
        ),
        (
            profiles.ids[profiles.ploidy_inferred],
            "Ploidy was inferred from the allele counts of {} plants: {}.",
        ),
        (profiles.ids[poorly_typed], "{} plants are typed at too few markers for a confident call: {}."),
        (
            profiles.ids[undated],
            "{} plants have no year, so a link's direction rests on the markers alone: {}.",
        ),
        (
            profiles.ids[found.incomplete],
            "The search of {} plants stopped at its limit and may lack faint links: {}.",
        ),
        (
            markers.loc[markers["suspect"], "marker"],
            "{} markers mismatch far more often than the others: {}.",
        ),
        (markers.loc[markers["null_frequency"] > 0, "marker"], "{} markers seem to have a null allele: {}."),
    ):
        if len(names):
            shown = ", ".join(list(names)[:5]) + (", …" if len(names) > 5 else "")
            warnings.append(_counted(text, len(names)).format(f"{len(names):,}", shown))
    if model.robust and likelihood_power(model) < 1:
        warnings.append(
            f"Linked markers overstate certainty, so the {len(markers):,} markers count as "
            f"{model.settings.independent_markers:,} independent ones (--independent-markers)."
        )
    return warnings


def _counted(text: str, count: int) -> str:
    """The singular of a warning, where it is about one thing."""
    forms = {"plants are": "plant is", "plants have": "plant has", "plants": "plant"}
    forms |= {"markers mismatch": "marker mismatches", "markers seem": "marker seems"}
    for plural, singular in forms.items() if count == 1 else ():
        text = text.replace("{} " + plural, "{} " + singular)
    return text

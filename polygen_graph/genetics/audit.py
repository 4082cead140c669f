"""Recorded parents held against the genes and the dates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..linkage import Settings
from ..population import year_text
from .explanation import marker_names
from .listing import numbered
from .mistyping import USUAL_RATE, with_errors
from .model import Model
from .priors import Fit, likelihood_power

COLUMNS = ["id", "verdict", "parent1", "parent2", "source", "reason", "compared", "mismatched", "markers"]
_ODDS_TO_CONFIRM = 10  # for each recorded parent, over an unrelated plant
_ODDS_TO_CONTRADICT = 3  # for a relative or an unrelated plant, over a recorded parent that mismatches
_UNREDUCED = 0.01
_BLOCK_CELLS = 500_000


def audit(scored: Model, fit: Fit | None, links: pd.DataFrame) -> pd.DataFrame:
    """Under either model a record gets the benefit of typing error, selfing and unreduced gametes."""
    records = scored.population.records
    records = records[(records["parent1"] != "") | (records["parent2"] != "")]
    rows = []
    if len(records):
        settings = scored.settings if scored.robust else Settings(min_gap=scored.settings.min_gap)
        settings = replace(settings, unreduced=max(settings.unreduced, _UNREDUCED))
        model = Model(scored.population, settings, representative=np.empty(0, int))
        error = fit.error if fit else np.full(len(model.profiles.markers), USUAL_RATE)
        for start in range(0, len(records), step := 1 + _BLOCK_CELLS // max(1, len(error))):
            rows += _verdicts(model, scored.representative, error, records.iloc[start : start + step])
    best = (
        links.loc[links["best"], ["child", "parent1", "parent2", "nu"]].set_index("child").add_prefix("best_")
    )
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"id": str}).join(best, on="id")
    return table.fillna({"best_parent1": "", "best_parent2": ""})


def _verdicts(model: Model, clone: np.ndarray, error: np.ndarray, records: pd.DataFrame) -> list[tuple]:
    named = numbered(model, records, ["child", "parent1", "parent2"])
    typed = np.append(model.profiles.typed > 0, False)[named]
    tested = np.where(typed & typed[:, :1], named, -1)
    tested[:, 0] = named[:, 0]
    swapped = tested[:, 1] < 0
    tested[swapped, 1:] = tested[swapped, :0:-1]
    evidence = model.evidence(tested, error)
    support, doubt = _odds(model, evidence.terms, evidence.suspicions, error)

    rows = []
    for row, record in enumerate(records.itertuples()):
        child, parents = named[row, 0], tested[row, 1:][tested[row, 1:] >= 0]
        mismatched = evidence.mismatched[row] & (len(parents) > 0)
        verdict, reason = _by_facts(
            model, clone, named[row], parents, evidence.ploidy_fits[row]
        ) or _by_markers(
            np.array([model.profiles.label(parent) for parent in parents], object),
            support[: len(parents), row],
            doubt[: len(parents), row],
            marker_names(model, mismatched),
        )
        if verdict == "one_confirmed" and len(parents) == 1:
            untyped = [
                name
                for name in (record.parent1, record.parent2)
                if name not in ("", model.profiles.ids[parents[0]])
            ]
            reason += (
                f" {model.label(untyped[0])} has no marker profile."
                if untyped
                else " No other parent is recorded."
            )
        figures = int(evidence.compared[row].sum()), int(mismatched.sum()), marker_names(model, mismatched)
        rows.append(
            (
                model.profiles.ids[child],
                verdict,
                record.parent1,
                record.parent2,
                record.source,
                reason,
                *figures,
            )
        )
    return rows


def _odds(
    model: Model, terms: np.ndarray, suspicions: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(side, records): log odds of each parent over a stranger, and of its best stand-in over it."""
    power, recorded = likelihood_power(model), with_errors(terms, suspicions, error)
    support, doubt = np.empty((2, 2, terms.shape[1]))
    for side in range(2):
        without = np.ones_like(terms)
        without[0] = without[2 - side] = terms[2 - side]
        ratio = with_errors(without, suspicions, error) / recorded
        support[side] = -power * np.log(ratio).sum(axis=1)
        doubt[side] = np.maximum(-support[side], power * np.log((1 + ratio) / 2).sum(axis=1))
    return support, doubt


def _by_facts(
    model: Model, clone: np.ndarray, named: np.ndarray, typed_parents: np.ndarray, ploidy_fits: bool
) -> tuple[str, str] | None:
    """A verdict that needs no weighing of markers."""
    profiles, child = model.profiles, named[0]
    for parent in named[1:][named[1:] >= 0]:
        if profiles.year_min[parent] + model.settings.min_gap > profiles.year_max[child]:
            first, second = (
                year_text(*model.population.plants.loc[profiles.ids[each], ["year_min", "year_max"]])
                for each in (parent, child)
            )
            return (
                "contradicted",
                f"By the dates: {profiles.label(parent)} ({first}) is too young for a plant of {second}.",
            )
    if not profiles.typed[child]:
        return "untestable", "The plant has no marker profile."
    if not len(typed_parents):
        return "untestable", "No recorded parent has a marker profile."
    for parent in typed_parents[clone[typed_parents] == clone[child]]:
        reason = (
            f"The plant has the profile of {profiles.label(parent)}: a sport or a synonym, not a seedling."
        )
        return "contradicted" if (named >= 0).all() else "untestable", reason
    if not ploidy_fits:
        cross = " × ".join(f"{profiles.ploidy[parent]}x" for parent in typed_parents)
        guessed = profiles.ploidy_inferred[[child, *typed_parents]].any()
        reason = (
            f"By the ploidy{', as inferred' * int(guessed)}: {cross} does not give {profiles.ploidy[child]}x."
        )
        return "untestable" if guessed else "contradicted", reason
    return None


def _by_markers(
    parents: np.ndarray, support: np.ndarray, doubt: np.ndarray, mismatched: str
) -> tuple[str, str]:
    if mismatched and doubt.max() > np.log(_ODDS_TO_CONTRADICT):
        wrong = " and ".join(dict.fromkeys(parents[doubt > max(doubt.max() / 2, doubt.max() - 3)]))
        return "contradicted", f"By markers {mismatched}, which speak most against {wrong}."
    sure = parents[support >= np.log(_ODDS_TO_CONFIRM)]
    errors = f", with typing error at {mismatched}" if mismatched else ""
    if len(sure) == 2:
        return "confirmed", f"The markers fit both parents{errors}."
    if len(sure) == 1:
        other = " They are too few to test the other." * (len(parents) == 2)
        return "one_confirmed", f"The markers fit {sure[0]}{errors}.{other}"
    return "untestable", "The markers compared are too few, or their alleles too common, to tell."

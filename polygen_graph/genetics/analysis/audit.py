"""Recorded parents held against the genes and the dates."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...population import blocks, year_text
from ..parameters import ARRAY
from ..roster import TRIO, Roster
from .explanation import marker_names

if TYPE_CHECKING:
    from ..inference.robust import Robust

COLUMNS = ["id", "verdict", "parent1", "parent2", "source", "reason", "compared", "mismatched", "markers"]
_ODDS_TO_CONFIRM = 10  # for each recorded parent, over an unrelated plant
_ODDS_TO_CONTRADICT = 3  # for a relative or an unrelated plant, over a recorded parent that mismatches
_ODDS_OVER_THE_YEARS = 500  # for a parent that is too young, before its year is the likelier mistake
_SURE = 0.9
_PASSED_OVER = 0.05  # the scoring's chance that two plants are parent and offspring, either way round
_UNREDUCED = 0.01
_LEAST_MIXED_UP = 3  # records
_MIXED = "untestable", "The sample looks like a mixture of two plants, which can fit nearly any record."


def audit(model: Robust | None, links: pd.DataFrame) -> pd.DataFrame:
    """From each trio's own cells, whatever the scoring made of the record.

    `doubted` is the recorded parent that the markers speak most against, if they contradict the record.
    """
    rows, best = [], links.loc[links["best"], [*TRIO, "nu"]].set_index("child").add_prefix("best_")
    if model:
        from .retyping.spoilt import mixed_samples

        records = model.population.records
        records = records[(records["parent1"] != "") | (records["parent2"] != "")]
        mixed = mixed_samples(model, links)
        for block in blocks(len(records), 8 * len(model.population.marker_table)):
            rows += _verdicts(model, records.iloc[block], best, mixed)
    table = pd.DataFrame(rows, columns=[*COLUMNS, "doubted"]).astype({"id": str}).join(best, on="id")
    table["doubted"] = table.pop("doubted").astype(str)  # last, after the columns that programs know
    return table.fillna({"best_parent1": "", "best_parent2": ""})


def fitting(model: Robust, trios: np.ndarray) -> np.ndarray:
    """Whether the markers would confirm each of these, if it were a record. A lone parent comes first."""
    fits, lenient = np.zeros(len(trios), bool), _lenient(model)
    for block in blocks(len(trios), 8 * len(model.population.marker_table)):
        support, against = lenient.odds_of_parents(trios[block])
        sound = (support >= np.log(_ODDS_TO_CONFIRM)) & (against <= np.log(_ODDS_TO_CONTRADICT))
        fits[block] = sound[0] & (sound[1] | (trios[block, 2] < 0))
    return fits


def _lenient(model: Robust) -> Robust:
    return model.with_rates(replace(model.rates, unreduced=max(model.rates.unreduced, _UNREDUCED)))


def _verdicts(model: Robust, records: pd.DataFrame, best: pd.DataFrame, mixed: list[int]) -> list[tuple]:
    profiles = model.separate.sample.profiles
    named = np.column_stack([profiles.index.get_indexer(records[name]) for name in TRIO])
    typed = np.append(profiles.typed > 0, False)[named]
    tested = np.where(typed & typed[:, :1], named, -1)
    tested[:, 0] = np.where(typed[:, 0], named[:, 0], len(profiles) - 1)
    swapped = tested[:, 1] < 0
    tested[swapped, 1:] = tested[swapped, :0:-1]
    lenient = _lenient(model)
    found, (support, against) = lenient.evidence(tested), lenient.odds_of_parents(tested)

    rows = []
    for row, record in enumerate(records.itertuples()):
        parents = tested[row, 1:][tested[row, 1:] >= 0]
        mismatched = marker_names(model, found.mismatched[row])
        if _found_unaided(model, named[row], best):
            against[:, row] = -np.inf
        labels = np.array([profiles.label(parent) for parent in parents], object)
        counts = int(found.compared[row].sum()), int(found.mismatched[row].sum())
        odds = support[: len(parents), row], against[: len(parents), row]
        by_facts = (
            _MIXED
            if named[row, 0] in mixed
            else _by_facts(model, named[row], parents, found.ploidy_fits[row])
        )
        verdict, reason = by_facts or _by_markers(labels, *odds, mismatched, counts)
        if verdict == "one_confirmed" and len(parents) == 1:
            verdict, reason = _beside_rivals(model, named[row, 0], parents[0], mismatched, best) or (
                verdict,
                reason,
            )
        doubted = (
            profiles.ids[parents[odds[1].argmax()]] if verdict == "contradicted" and not by_facts else ""
        )
        if verdict == "one_confirmed" and len(parents) == 1:
            other = {record.parent1, record.parent2} - {"", profiles.ids[parents[0]]}
            lack = [f" {model.label(name)} has no marker profile." for name in other]
            reason += "".join(lack) or " No other parent is recorded."
        sure = dict(zip(parents.tolist(), support[:, row] >= np.log(_ODDS_OVER_THE_YEARS), strict=False))
        verdict, reason = _with_years(model, named[row], verdict, reason, sure, best)
        for parent in np.intersect1d(parents, mixed).tolist():
            reason += f" The sample of {profiles.label(parent)} looks like a mixture of two plants."
        recorded = record.parent1, record.parent2, record.source
        rows.append((record.child, verdict, *recorded, reason, *counts, mismatched, doubted))
    return rows


def _found_unaided(model: Robust, named: np.ndarray, best: pd.DataFrame) -> bool:
    """Whether a scoring that knew nothing of the record is sure of that very pair."""
    ids = model.profiles.names(np.append(model.representative, -1)[named])
    child = model.representative[named[0]]
    if model.settings.records != "ignore" or model.constraints.of(child)[0] or ids[0] not in best.index:
        return False
    *parents, nu = best.loc[ids[0]]
    return bool(nu >= _SURE and all(parents) and sorted(parents) == sorted(ids[1:]))


def _beside_rivals(
    model: Robust, child: int, parent: int, mismatched: str, best: pd.DataFrame
) -> tuple[str, str] | None:
    """A relative fits as a lone parent too. So one that the scoring passed over is not confirmed."""
    fit, (child, parent) = model.fit, model.representative[[child, parent]]
    own = fit.links[slice(*np.searchsorted(fit.links[:, 0], [child, child + 1]))]
    if not len(own) or str(child) in fit.limits or model.constraints.of(child)[0]:
        return None
    chance = 0.0
    for one, other in ((child, parent), (parent, child)):
        rows = slice(*np.searchsorted(fit.links[:, 0], [one, one + 1]))
        chance += fit.nu[rows] @ (fit.links[rows, 1:] == other).any(axis=1)
    if chance >= _PASSED_OVER or model.too_young(parent, child):
        return None
    name, (*pair, nu) = model.profiles.label(parent), best.reindex([model.profiles.ids[child]]).iloc[0]
    if nu >= _SURE and all(pair):
        rivals = f"{' × '.join(map(model.label, pair))} fit far better (ν = {nu:.2f})"
        if mismatched:
            return "contradicted", f"By markers {mismatched}, which speak against {name}: {rivals}."
        return "untestable", f"No marker excludes {name}, but {rivals}."
    return (
        ("untestable", f"{name} mismatches at {mismatched}, and may be only a relative.")
        if mismatched
        else None
    )


def _with_years(
    model: Robust, named: np.ndarray, verdict: str, reason: str, sure: dict[int, bool], best: pd.DataFrame
) -> tuple[str, str]:
    """Years that rule a record out give way where the genes are sure of it, and of its direction."""
    profiles, child = model.separate.sample.profiles, named[0]
    for parent in named[1:][named[1:] >= 0]:
        if profiles.year_min[parent] + model.settings.min_gap <= profiles.year_max[child]:
            continue
        first, second = (
            year_text(*model.population.plants.iloc[profiles.row[each]][["year_min", "year_max"]])
            for each in (parent, child)
        )
        clash = f"{profiles.label(parent)} ({first}) is too young for a plant of {second}"
        found = best.reindex([profiles.ids[child]]).iloc[0]
        agrees = (
            model.settings.records == "ignore"
            and profiles.ids[model.representative[parent]] in found.tolist()
        )
        directed = verdict == "confirmed" or (verdict == "one_confirmed" and agrees)
        if model.settings.years_bind or not (directed and sure.get(parent)):
            return "contradicted", f"By the dates: {clash}."
        reason += f" By the dates {clash}, but a date is the likelier mistake."
    return verdict, reason


def _by_facts(
    model: Robust, named: np.ndarray, typed_parents: np.ndarray, ploidy_fits: bool
) -> tuple[str, str] | None:
    """A verdict that needs no weighing of markers."""
    profiles, child, clone = model.separate.sample.profiles, named[0], model.representative
    if not profiles.typed[child]:
        return "untestable", "The plant has no marker profile."
    if not len(typed_parents):
        return "untestable", "No recorded parent has a marker profile."
    for parent in typed_parents[clone[typed_parents] == clone[child]]:
        alike = f"The plant has the profile of {profiles.label(parent)}"
        if named[1] == named[2]:  # selfed offspring can be as close to an inbred plant as its clones
            return "untestable", f"{alike}: a sport or a synonym, or a selfing as recorded."
        verdict = "contradicted" if (named >= 0).all() else "untestable"
        return verdict, f"{alike}: a sport or a synonym, not a seedling."
    if not ploidy_fits:
        cross = " × ".join(f"{profiles.ploidy[parent]}x" for parent in typed_parents)
        guessed = profiles.ploidy_inferred[[child, *typed_parents]].any()
        reason = (
            f"By the ploidy{', as inferred' * int(guessed)}: {cross} does not give {profiles.ploidy[child]}x."
        )
        return "untestable" if guessed else "contradicted", reason
    return None


def _by_markers(
    parents: np.ndarray, support: np.ndarray, against: np.ndarray, mismatched: str, counts: tuple[int, int]
) -> tuple[str, str]:
    # On an array, the count of mismatches says more than a few of their names.
    tally = f"{counts[1]:,} of {counts[0]:,} markers" if counts[0] >= ARRAY else ""
    if mismatched and against.max() > np.log(_ODDS_TO_CONTRADICT):
        wrong = " and ".join(dict.fromkeys(parents[against > max(against.max() / 2, against.max() - 3)]))
        return "contradicted", f"By {tally or f'markers {mismatched}'}, which speak most against {wrong}."
    sure = parents[support >= np.log(_ODDS_TO_CONFIRM)]
    errors = f", with typing error at {tally or mismatched}" if mismatched else ""
    if len(sure) == 2:
        return "confirmed", f"The markers fit both parents{errors}."
    if len(sure) == 1:
        other = " They are too few to test the other." * (len(parents) == 2)
        return "one_confirmed", f"The markers fit {sure[0]}{errors}.{other}"
    return "untestable", "The markers compared are too few, or their alleles too common, to tell."


def mixups(model: Roster, verdicts: pd.DataFrame) -> pd.DataFrame:
    """A row for each recorded parent, most of whose contradicted records fit one other plant in its place."""
    failed, stand_ins = verdicts[verdicts["verdict"] == "contradicted"], []
    recorded, best = (
        model.numbered(failed, [f"{prefix}parent1", f"{prefix}parent2"]) for prefix in ("", "best_")
    )
    for own, found, likely in zip(recorded.tolist(), best.tolist(), failed["best_nu"] >= 0.5, strict=True):
        for parent, mate in {(own[0], own[1]), (own[1], own[0])}:
            if parent >= 0 and parent not in found:
                if mate == parent:  # a selfing fits only as that of another plant
                    mate = found[0] if found[0] == found[1] else parent
                kept = mate in found and likely
                stand_ins.append((parent, found[1 - found.index(mate)] if kept else -1))
    rows = []
    for parent, others in pd.DataFrame(stand_ins, columns=["parent", "other"]).groupby("parent")["other"]:
        counts = others[others >= 0].value_counts()
        if len(counts) and counts.iloc[0] >= max(_LEAST_MIXED_UP, len(others) / 2):
            name, other = model.profiles.label(parent), model.profiles.label(counts.index[0])
            sentence = (
                f"{len(others):,} contradicted records name {name}, and {counts.iloc[0]:,} of them fit "
                f"{other} in its place. This is one mix-up, it seems: the parent {name} was "
                f"probably {other}."
            )
            rows.append(
                (*model.profiles.ids[[parent, counts.index[0]]], len(others), counts.iloc[0], sentence)
            )
    table = pd.DataFrame(rows, columns=["recorded", "probably", "records", "fitting", "sentence"])
    return table.sort_values("fitting", ascending=False, kind="stable", ignore_index=True)

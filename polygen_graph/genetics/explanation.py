"""The evidence for any link, marker by marker, and why it ranks where it does."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import InputError
from ..linkage import Explanation
from ..population import UNCALLED, year_text
from . import listing
from .mistyping import with_errors
from .model import Evidence, Model
from .priors import likelihood_power
from .search import tally
from .search.weighing import fill_priors

if TYPE_CHECKING:
    from .scorer import Scorer

_NAMED_MARKERS = 6


def explain(scorer: Scorer, child: str, parents: list[str]) -> Explanation:
    if len(parents) not in (1, 2):
        raise InputError("Name one parent or two.")
    model = scorer.model
    link = np.array([[scorer.number(child), *map(scorer.number, parents), -1][:3]])
    found = scorer.find(link[:, 0])
    rivals = listing.conditioned(model, found)[0]
    evidence = model.evidence(np.vstack([link, rivals.links[:1]]), scorer.error)
    likelihood = with_errors(evidence.terms, evidence.suspicions, scorer.error)
    obstacle = _obstacle(model, link[0], evidence.ploidy_fits[0])
    nu = 0.0 if obstacle and not _listed(rivals, link).any() else float(_nu(scorer, found, rivals, link)[0])
    with np.errstate(divide="ignore"):
        log_likelihood = np.log(likelihood).sum(axis=1) * (likelihood_power(model) if model.robust else 1)
    summary = {
        "child": child,
        "parents": parents,
        "nu": nu,
        "rank": int((rivals.nu > nu * (1 + 1e-9)).sum()) + 1 if nu else None,
        "weight": _weight(rivals, link[0]) if len(parents) == 1 else None,
        "log_likelihood": float(log_likelihood[0]) if np.isfinite(log_likelihood[0]) else None,
        "compared": int(evidence.compared[0].sum()),
        "mismatched": int(evidence.mismatched[0].sum()),
        "best_parents": [name for name in model.profiles.names(rivals.links[:1, 1:]).ravel() if name],
        "best_nu": float(rivals.nu[0]) if len(rivals.nu) else None,
    }
    reasons = [
        *_about_plants(model, [child, *parents]),
        *filter(None, [obstacle]),
        _about_markers(model, evidence),
    ]
    reasons += _about_rank(model, summary, log_likelihood, listed=_listed(rivals, link)[0])
    return Explanation(_marker_table(model, [child, *parents], evidence, likelihood[0]), summary, reasons)


def log_likelihood(scorer: Scorer, tree: pd.DataFrame) -> float:
    model, tree = scorer.model, tree[["child", "parent1", "parent2"]].fillna("")
    if len(repeated := tree.loc[tree["child"].duplicated(), "child"]):
        raise InputError(f"{repeated.iloc[0]} has two rows in the genealogy. Give each child one.")
    rows = [
        [scorer.number(child), *[scorer.number(p) for p in pair if p], -1, -1][:3]
        for child, *pair in tree.values
    ]
    links = np.array(rows, int).reshape(-1, 3)
    found = scorer.find(np.unique(links[:, 0]))
    rivals = listing.conditioned(model, found)[0]
    # As in the paper, a plant with no link at all adds nothing.
    links = links[(links[:, 1] >= 0) | (model.robust & np.isin(links[:, 0], rivals.links[:, 0]))]
    with np.errstate(divide="ignore"):
        return float(np.log(_nu(scorer, found, rivals, links)).sum())


def _key(links: np.ndarray) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([links[:, 0], links[:, 1:].min(axis=1), links[:, 1:].max(axis=1)])


def _listed(rivals: listing.Found, links: np.ndarray) -> np.ndarray:
    return _key(links).isin(_key(rivals.links))


def _nu(scorer: Scorer, found: listing.Found, rivals: listing.Found, links: np.ndarray) -> np.ndarray:
    """ν as listed, or worked out for a link too faint for that."""
    model = scorer.model
    nu = pd.Series(rivals.nu, _key(rivals.links)).reindex(_key(links), fill_value=0.0).to_numpy(copy=True)
    searched = found.children[model.profiles.typed[found.children] > 0]
    for row in np.flatnonzero(~_listed(rivals, links) & (model.settings.pi_min == 0)):
        evidence = model.evidence(links[row : row + 1], scorer.error)
        likelihood = with_errors(evidence.terms, evidence.suspicions, scorer.error)
        if likelihood.all() and not _obstacle(model, links[row], evidence.ploidy_fits[0]):
            score = np.log(likelihood).sum()
            if model.robust:
                score = score * likelihood_power(model) + _log_prior(
                    scorer, links[row, 0], evidence.donors[0]
                )
            nu[row] = np.exp(score - found.log_total[np.searchsorted(searched, links[row, 0])])
    return nu


def _log_prior(scorer: Scorer, child: int, donors: np.ndarray) -> float:
    priors, offers, ploidy = scorer.priors, scorer.model.gametes.offers, scorer.model.profiles.ploidy[child]
    ends, log_prior = np.empty(len(offers.pool_sizes), np.int64), np.full(len(offers.plant), -np.inf)
    fill_priors(offers, scorer.model.gametes.needs, priors, scorer.model.rules(), child, ends, log_prior)
    if donors[0] < 0:
        return priors.log_kind[tally.STRANGERS]
    first = log_prior[donors[0]] + priors.log_ploidy[ploidy]
    stranger = priors.log_stranger[ploidy, offers.pool[donors[0]]]
    if donors[1] < 0:
        return priors.log_kind[tally.SINGLE] + first + stranger
    if donors[0] == donors[1]:
        return priors.log_kind[tally.SELFING] + first + stranger
    return priors.log_kind[tally.PAIR] + np.log(2) + first + log_prior[donors[1]]


def _weight(rivals: listing.Found, link: np.ndarray) -> float:
    if rivals.weights is not None:
        return float(rivals.weights[rivals.weights[:, 1] == link[1], 2].sum())
    return float(rivals.nu[(rivals.links[:, 1:] == link[1]).any(axis=1)].sum())


def _obstacle(model: Model, link: np.ndarray, ploidy_fits: bool) -> str:
    """Why the model does not consider this link at all; empty if it does."""
    profiles, (child, *parents) = model.profiles, link[link >= 0]
    name, typed = profiles.label, model.gametes.needs.phenotype[link] >= 0
    for plant in (child, *parents):
        if not profiles.typed[plant]:
            return f"{name(plant)} has no marker profile."
    for side, parent in enumerate(parents, 1):
        if parent == child:
            return "A plant cannot descend from itself or from its own clone."
        if profiles.year_min[parent] + model.settings.min_gap > profiles.year_max[child]:
            return f"{_dated(model, parent)} is not old enough to be a parent of {_dated(model, child)}."
        if parent in model.families and child not in model.families[parent]:
            return f"{name(parent)} is virtual, and a candidate only for the plants that it was rebuilt from."
        if not model.robust and 2 * (typed[0] & typed[side]).sum() <= typed[0].sum():
            return f"{name(parent)} is typed at no more than half of the markers of {name(child)}."
    if not tally.allowed(model.rules(), child, link[1], link[2]) or _other_pair_confirmed(model, link):
        return "A curator's decision rules this link out."
    if not ploidy_fits:
        cross = " × ".join(f"{profiles.ploidy[parent]}x" for parent in parents)
        return f"No allowed gametes of {cross} make a {profiles.ploidy[child]}x plant (see --unreduced)."
    if len(parents) == 2 and parents[0] == parents[1] and not model.settings.selfing:
        return "Selfing is not considered (see --selfing)."
    return "The paper's model weighs only pairs of parents." if len(parents) < 2 and not model.robust else ""


def _other_pair_confirmed(model: Model, link: np.ndarray) -> bool:
    confirmed = model.constraints.confirmed.get(link[0], [])
    return len(confirmed) == 2 and sorted(confirmed) != sorted(link[1:])


def _dated(model: Model, plant: int) -> str:
    years = model.population.plants.loc[model.profiles.ids[plant], ["year_min", "year_max"]]
    return f"{model.profiles.label(plant)} ({year_text(*years) or 'dated by its duplicates'})"


def _about_plants(model: Model, plants: list[str]) -> list[str]:
    notes = []
    for id_ in dict.fromkeys(plants):
        number, plant = model.number[id_], model.label(id_)
        if model.profiles.ids[number] != id_:
            notes.append(
                f"{plant} is a duplicate of {model.profiles.label(number)}; the group counts as one plant."
            )
        if model.profiles.ploidy_inferred[number]:
            notes.append(
                f"The ploidy of {plant} ({model.profiles.ploidy[number]}x) is inferred from allele counts."
            )
        if model.profiles.virtual[number]:
            notes.append(
                f"{plant} is virtual: its genotype was made to fit its offspring, so their ν flatters it."
            )
    return notes


def marker_names(model: Model, marked: np.ndarray) -> str:
    names = [model.profiles.markers[marker] for marker in np.flatnonzero(marked)]
    more = f" and {len(names) - _NAMED_MARKERS:,} more" if len(names) > _NAMED_MARKERS else ""
    return ", ".join(names[:_NAMED_MARKERS]) + more


def _about_markers(model: Model, evidence: Evidence) -> str:
    compared, mismatched = evidence.compared[0].sum(), evidence.mismatched[0]
    if not mismatched.any():
        return f"Markers compared: {compared:,} of {len(mismatched):,}" + (
            ", with no mismatch." if compared else "."
        )
    verdict = (
        "Each mismatch needs a typing error." if model.robust else "The paper's model allows no mismatch."
    )
    return f"Markers compared: {compared:,}. Mismatched: {marker_names(model, mismatched)}. {verdict}"


def _times(log_ratio: float) -> str:
    ratio = np.exp(min(abs(log_ratio), 700))
    return (
        f"{ratio:.1f} times"
        if ratio < 10
        else f"{ratio:,.0f} times"
        if ratio < 1e6
        else "over a million times"
    )


def _about_rank(model: Model, summary: dict, log_likelihood: np.ndarray, listed: bool) -> list[str]:
    nu, best_nu, reasons = summary["nu"], summary["best_nu"], []
    if model.robust and summary["compared"]:
        direction = "likelier" if log_likelihood[0] >= 0 else "less likely"
        reasons.append(
            f"The profile is {_times(log_likelihood[0])} {direction} with this link "
            "than from unrelated parents."
        )
    if summary["weight"] is not None:
        reasons.append(
            f"With any partner, {model.label(summary['parents'][0])} is a parent "
            f"with probability {summary['weight']:.3g}."
        )
    if best_nu is None:
        return [*reasons, f"{model.label(summary['child'])} has no possible link in this collection."]
    if summary["rank"] == 1:
        return [*reasons, f"No link is likelier (ν = {nu:.3g})."]
    best = " × ".join(map(model.label, summary["best_parents"])) or "no parent in this collection"
    best += " with a parent that is not in the collection" * (len(summary["best_parents"]) == 1)
    place = f"ranks {summary['rank']}" if listed else "ranks below all the listed links"
    reasons.append(
        f"{f'This link {place} (ν = {nu:.3g}). ' if nu else ''}The likeliest is {best} (ν = {best_nu:.3g})."
    )
    if nu:
        by_markers = log_likelihood[1] - log_likelihood[0]
        by_prior = np.log(best_nu / nu) - by_markers
        reasons.append(f"The markers favor {'that' if by_markers > 0 else 'this'} link {_times(by_markers)}.")
        if model.robust:
            reasons.append(
                f"The rest favors {'that' if by_prior > 0 else 'this'} link {_times(by_prior)}: "
                "how many candidates there are, their years and other offspring, "
                "and the chance that a relative is posing as a parent."
            )
    return reasons


def _marker_table(
    model: Model, plants: list[str], evidence: Evidence, likelihood: np.ndarray
) -> pd.DataFrame:
    cells = model.population.genotypes.loc[plants].to_numpy(object)
    status = np.where(evidence.mismatched[0], "mismatch", np.where(evidence.compared[0], "fits", "not typed"))
    notes = [
        _note(plants, cells[:, marker], evidence.terms[:, 0, marker], status[marker], model.robust)
        for marker in range(len(status))
    ]
    columns = {"child": cells[0], "parent1": cells[1], "parent2": cells[2] if len(plants) == 3 else ""}
    return pd.DataFrame(
        {
            "marker": model.profiles.markers,
            **columns,
            "likelihood": likelihood,
            "status": status,
            "note": notes,
        }
    )


def _note(plants: list[str], cells: np.ndarray, terms: np.ndarray, status: str, robust: bool) -> str:
    child, *parents = (set(cell.split("/")) - {""} for cell in cells)
    if status == "not typed":
        return "not typed in " + ", ".join(
            plant for plant, cell in zip(plants, cells, strict=True) if not cell
        )
    if status == "fits":
        apart = robust and any(seen and not seen & child and UNCALLED not in seen | child for seen in parents)
        return "fits only with a null allele" if apart else ""
    if unable := [plant for plant, term in zip(plants[1:], terms[1:], strict=False) if term == 0]:
        return f"no gamete of {' or '.join(unable)} fits"
    foreign = child - set().union(*parents) - {UNCALLED}
    return (
        f"{'/'.join(sorted(foreign))} is in neither parent"
        if foreign
        else "no two gametes make this genotype"
    )

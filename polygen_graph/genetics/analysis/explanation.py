"""The evidence for any link, marker by marker, and why it ranks where it does."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import InputError
from ...linkage import Explanation
from ...phrases import listed
from ...population import UNCALLED, year_text
from .. import listing
from ..blocks import Runner
from ..roster import TRIO, Found, MarkerEvidence, Roster

_NAMED_MARKERS = 6
_FACTORS = {
    "family": "The parents' other offspring make this link {}.",
    "years": "The years make it {}.",
    "records": "The record makes it {}.",
}


def explain(model: Roster, child: str, parents: list[str]) -> Explanation:
    if len(parents) not in (1, 2):
        raise InputError("Name one parent or two.")
    link = model.link(child, parents)
    own = np.append(model.profiles.index.get_indexer([child, *parents]), -1)[:3]
    own = np.where(model.population.calls.codes[model.profiles.row[own]].any(axis=1), own, link)
    rivals = listing.conditioned(model, model.find(link[:1], Runner()))[0]
    evidence = (
        model.evidence(np.vstack([own, rivals.links[:1]]))
        if model.profiles.typed[link[0]]
        else _no_evidence(model)
    )
    obstacle, found = _obstacle(model, link, evidence.ploidy_fits[0]), _among(rivals, link[None])[0]
    nu, factors = float(_nu(model, rivals, link[None])[0]), model.log_prior_factors(link)
    log_ratio = float(evidence.log_likelihood[0])
    summary = {
        "child": child,
        "parents": parents,
        "nu": nu,
        "rank": int((rivals.nu > nu * (1 + 1e-9)).sum()) + 1 if nu else None,
        "weight": _weight(rivals, link) if len(parents) == 1 else None,
        "log_likelihood": log_ratio if np.isfinite(log_ratio) else None,
        **{f"log_{name}": factor for name, factor in factors.items()},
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
    if not model.exact and summary["compared"]:
        reasons.append(f"The profile is {_likelier(log_ratio)} with this link than from unrelated parents.")
    reasons += [
        _FACTORS[name].format(_likelier(factor)) for name, factor in factors.items() if abs(factor) > 0.05
    ]
    if not obstacle and (young := link[1:][model.too_young(link[1:], link[:1])]).size:
        reasons.append(f"The link is against the years: {_too_young(model, young[0], link[0])}")
    if not obstacle and (held := model.constraints.of(link[0])[0]):
        named = " and ".join(map(model.profiles.label, dict.fromkeys(held)))
        reasons.append(f"Only links with {named} are weighed, by a curator's decision or a fixed record.")
    reasons += _about_rank(model, summary, evidence.log_likelihood, found)
    return Explanation(_marker_table(model, [child, *parents], evidence), summary, reasons)


def _no_evidence(model: Roster) -> MarkerEvidence:
    none = np.zeros((2, 1, len(model.population.marker_table)), bool)
    return MarkerEvidence(1.0 + none[0], np.zeros(1), none[0], none[0], none, np.ones(1, bool))


def log_likelihood(model: Roster, tree: pd.DataFrame) -> float:
    tree = tree[list(TRIO)].fillna("")
    if len(repeated := tree.loc[tree["child"].duplicated(), "child"]):
        raise InputError(f"{repeated.iloc[0]} has two rows in the genealogy. Give each child one.")
    links = np.array(
        [model.link(child, list(filter(None, pair))) for child, *pair in tree.values], int
    ).reshape(-1, 3)
    rivals = listing.conditioned(model, model.find(np.unique(links[:, 0]), Runner()))[0]
    # As in the paper, a plant with no link at all adds nothing.
    links = links[(links[:, 1] >= 0) | ((not model.exact) & np.isin(links[:, 0], rivals.links[:, 0]))]
    with np.errstate(divide="ignore"):
        return float(np.log(_nu(model, rivals, links)).sum())


def _key(links: np.ndarray) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([links[:, 0], links[:, 1:].min(axis=1), links[:, 1:].max(axis=1)])


def _among(rivals: Found, links: np.ndarray) -> np.ndarray:
    return _key(links).isin(_key(rivals.links))


def _nu(model: Roster, rivals: Found, links: np.ndarray) -> np.ndarray:
    """ν as listed, or worked out for a link too faint for that."""
    nu = pd.Series(rivals.nu, _key(rivals.links)).reindex(_key(links), fill_value=0.0).to_numpy(copy=True)
    for row in np.flatnonzero(~_among(rivals, links) & (model.settings.pi_min == 0)):
        if not _obstacle(model, links[row], True):
            nu[row] = model.faint_nu(links[row])
    return nu


def _weight(rivals: Found, link: np.ndarray) -> float:
    if rivals.weights is not None:
        return float(rivals.weights[rivals.weights[:, 1] == link[1], 2].sum())
    return float(rivals.nu[(rivals.links[:, 1:] == link[1]).any(axis=1)].sum())


def _obstacle(model: Roster, link: np.ndarray, ploidy_fits: bool) -> str:
    """Why the model does not consider this link at all; empty if it does."""
    profiles, (child, *parents) = model.profiles, link[link >= 0]
    for plant in (child, *parents):
        if not profiles.typed[plant]:
            return f"{profiles.label(plant)} has no marker profile."
    for parent in parents:
        if parent == child:
            return "A plant cannot descend from itself or from its own clone."
        if model.settings.years_bind and model.too_young(parent, child):
            return _too_young(model, parent, child)
    if not model.constraints.allow(link[None])[0]:
        return "A curator's decision, or a fixed record, rules this link out."
    if not ploidy_fits:
        cross = " × ".join(f"{profiles.ploidy[parent]}x" for parent in parents)
        return f"No allowed gametes of {cross} make a {profiles.ploidy[child]}x plant (see --unreduced)."
    return model.obstacle(link)


def _too_young(model: Roster, parent: int, child: int) -> str:
    def dated(plant: int) -> str:
        years = model.population.plants.loc[model.profiles.ids[plant], ["year_min", "year_max"]]
        return f"{model.profiles.label(plant)} ({year_text(*years) or 'dated by its duplicates'})"

    return f"{dated(parent)} is not old enough to be a parent of {dated(child)}."


def _about_plants(model: Roster, plants: list[str]) -> list[str]:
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


def marker_names(model: Roster, marked: np.ndarray) -> str:
    return listed(model.population.marker_table.index[marked].tolist(), _NAMED_MARKERS)


def _about_markers(model: Roster, evidence: MarkerEvidence) -> str:
    compared, mismatched = evidence.compared[0].sum(), evidence.mismatched[0]
    if not mismatched.any():
        clean = ", with no mismatch" if compared else ""
        return f"Markers compared: {compared:,} of {len(mismatched):,}{clean}."
    names = marker_names(model, mismatched)
    return f"Markers compared: {compared:,}. Mismatched: {names}. {model.mismatch_note}"


def _likelier(log_ratio: float) -> str:
    return f"{_times(log_ratio)} {'likelier' if log_ratio >= 0 else 'less likely'}"


def _times(log_ratio: float) -> str:
    ratio = np.exp(min(abs(log_ratio), 700))
    if ratio >= 1e6:
        return "over a million times"
    return f"{ratio:.1f} times" if ratio < 10 else f"{ratio:,.0f} times"


def _about_rank(model: Roster, summary: dict, log_likelihood: np.ndarray, found: bool) -> list[str]:
    nu, best_nu, reasons = summary["nu"], summary["best_nu"], []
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
    place = f"ranks {summary['rank']}" if found else "ranks below all the listed links"
    reasons.append(
        f"{f'This link {place} (ν = {nu:.3g}). ' if nu else ''}The likeliest is {best} (ν = {best_nu:.3g})."
    )
    if nu:
        by_markers = log_likelihood[1] - log_likelihood[0]
        by_prior = np.log(best_nu / nu) - by_markers
        reasons.append(f"The markers favor {'that' if by_markers > 0 else 'this'} link {_times(by_markers)}.")
        if not model.exact:
            reasons.append(
                f"The rest favors {'that' if by_prior > 0 else 'this'} link {_times(by_prior)}: "
                "the years, the parents' other offspring, the rest of the pedigree, "
                "and the chance that a relative is posing as a parent."
            )
    return reasons


def _marker_table(model: Roster, plants: list[str], evidence: MarkerEvidence) -> pd.DataFrame:
    population, mismatched = model.population, evidence.mismatched[0]
    codes = population.calls.codes[population.plants.index.get_indexer(plants)]
    cells, status = population.calls.cells[codes], np.where(mismatched, 2, evidence.compared[0])
    # Thousands of SNPs have only a few kinds of row.
    kinds = np.vstack([codes, status, evidence.unable[:, 0] & mismatched])
    _, first, kind = np.unique(kinds, axis=1, return_index=True, return_inverse=True)
    notes = [
        _note(plants, cells[:, marker], evidence.unable[:, 0, marker], status[marker], model.exact)
        for marker in first
    ]
    columns = {"child": cells[0], "parent1": cells[1], "parent2": cells[2] if len(plants) == 3 else ""}
    return pd.DataFrame(
        {
            "marker": population.markers,
            **columns,
            "likelihood": evidence.likelihood[0],
            "status": np.array(["not typed", "fits", "mismatch"])[status],
            "note": np.array(notes, object)[kind.ravel()],
        }
    )


def _note(plants: list[str], cells: np.ndarray, unable: np.ndarray, status: int, exact: bool) -> str:
    child, *parents = (set(cell.split("/")) - {""} for cell in cells)
    if status == 0:
        untyped = [plant for plant, cell in zip(plants, cells, strict=True) if not cell]
        return f"not typed in {', '.join(untyped)}" if untyped else "not used"
    if status == 1:
        apart = not exact and any(
            seen and not seen & child and UNCALLED not in seen | child for seen in parents
        )
        return "fits only with a null allele" if apart else ""
    if names := [plant for plant, cannot in zip(plants[1:], unable, strict=False) if cannot]:
        return f"no gamete of {' or '.join(names)} fits"
    foreign = child - set().union(*parents) - {UNCALLED}
    if foreign:
        return f"{'/'.join(sorted(foreign))} is in neither parent"
    return "no two gametes make this genotype"

"""The results as summaries and tables."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import pandas as pd

from ..graph.journal import standing_decisions
from ..population import Population, year_text
from . import deciding, evidence, favored, pedigree
from .plants import facts_of
from .revision import Revision

_MOST_WARNINGS = 5


def status(revision: Revision) -> dict[str, Any]:
    header, journal = revision.header, revision.journal()
    return {
        "collection": header.name,
        "individuals": header.individuals,
        "markers": len(header.markers),
        "virtual": list(header.virtual),
        "scored": header.settings is not None,
        "stale": header.stale,
        "settings": header.settings and asdict(header.settings),
        "estimates": dict(header.estimates),
        "provenance": dict(header.provenance),
        "decisions": len(revision.decisions()),
        "corrections": sum(e.active and e.is_correction for e in journal),
        "last_change": journal[-1].number if journal else 0,
    }


def summary(revision: Revision) -> dict[str, Any]:
    def figures() -> dict[str, Any]:
        chosen, estimates = favored.favored(revision, 0.0, None), revision.header.estimates
        warnings = [*estimates.get("warnings", ()), *_on_decisions(revision), *_on_release(revision)]
        warnings += _on_batches(revision)
        return {
            "estimates": estimates | {"warnings": warnings},
            "links": len(revision.links()),
            "log_likelihood": evidence.log_likelihood(revision),
            "components": _components(revision),
            "favored": chosen["id"].tolist(),
            "window": chosen.attrs["window"],
            "log10_genealogies": favored.log10_genealogies(revision, 0.0),
        }

    fit = {"fit": revision.header.estimates.get("fit")}
    return status(revision) | fit | (revision.once("figures", figures) if revision.header.settings else {})


def individuals(revision: Revision, profiles: bool) -> pd.DataFrame:
    """A duplicate has the expected offspring of its group."""
    plants = facts_of(revision).set_index("id")
    plants["ploidy"] = plants["ploidy"].astype("Int64").mask(plants["ploidy"] == 0)
    results = pd.DataFrame(
        {"component": pd.NA, "expected_offspring": float("nan"), "favored": False}, plants.index
    )
    if revision.header.settings is not None:
        expected = favored.expected_offspring(revision, 0.0, None).set_index("id")
        leaders = plants["duplicate_of"].where(plants["duplicate_of"] != "", plants.index)
        results["component"] = pedigree.components(revision, 0.0).explode("ids").set_index("ids")["component"]
        results["expected_offspring"] = (
            expected["expected_offspring"].reindex(leaders, fill_value=0.0).to_numpy()
        )
        results["favored"] = expected["favored"].reindex(plants.index, fill_value=False)
    cells = [revision.population().genotypes.set_axis(plants.index)] if profiles else []
    parts = [
        plants[["ploidy", "year", "virtual"]],
        results,
        *cells,
        plants[["name", "ploidy_inferred", "duplicate_of"]],
    ]
    return pd.concat(parts, axis=1).reset_index(allow_duplicates=True)


def virtual(revision: Revision) -> pd.DataFrame:
    if not revision.header.virtual:
        return describe_virtual(Population.build([], revision.header.markers), {})
    from ..genetics.analysis.lineage import recorded_names

    population = revision.population()
    names = recorded_names(population, revision.best_links())
    return describe_virtual(population.only(population.plants["virtual"]), names)


def describe_virtual(population: Population, recorded_as: dict[str, str]) -> pd.DataFrame:
    plants = population.plants
    years = list(map(year_text, plants["year_min"], plants["year_max"]))
    inferred = pd.DataFrame([inference or {} for inference in plants["inference"]], index=plants.index)
    facts = plants[["ploidy"]].assign(year=years)
    inferred = inferred.drop(
        columns=["id", "scored_as", "chances", "parent_chances", "revised", *facts.columns], errors="ignore"
    )
    inferred["recorded_as"] = [recorded_as.get(id, "") for id in plants.index]
    return pd.concat([facts, inferred, population.genotypes], axis=1).reset_index(allow_duplicates=True)


def _on_release(revision: Revision) -> list[str]:
    if revision.settings.model == "paper" or revision.header.provenance.get("version") != "0.1.0":
        return []
    return [
        "These links are from release 0.1, which judged each child alone. Until `polygen score` renews them, "
        "explanations and decisions are slow, and use today's model."
    ]


def _components(revision: Revision) -> int:
    """A plant without a profile can have no link, and so is not counted as a component of its own."""
    facts = revision.facts()
    untyped = set(facts.loc[facts["typed"] == 0, "id"])
    return sum(not untyped.issuperset(ids) for ids in pedigree.components(revision, 0.0)["ids"])


def _on_batches(revision: Revision) -> list[str]:
    return [
        f"{batch.name}: {batch.warning}"
        + f" To align it now: `polygen align {batch.name}`." * (not batch.coding.align)
        for batch in revision.batches()
        if batch.warning
    ]


def _on_decisions(revision: Revision) -> list[str]:
    entries = list(standing_decisions(revision.journal()).values())
    warnings = list(deciding.contradictions(revision, entries).values())
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [
            f"The genes contradict {len(warnings):,} confirmations in all: see `polygen decisions`."
        ]
    if lapsed := [entry for entry in entries if entry.lapse]:
        warnings.append(
            f"Inactive decisions: {len(lapsed):,}, such as that on {lapsed[0].id}, since {lapsed[0].lapse}. "
            "See `polygen decisions`."
        )
    return warnings

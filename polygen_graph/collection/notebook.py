"""Scoring without a database."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .. import formats, genetics
from ..errors import InputError
from ..formats import ReadOptions
from ..graph.contents import in_stored_order
from ..linkage import Settings
from . import importing, pedigree


@dataclass(frozen=True)
class Inference:
    """`links` and `tree` are the tables that `run` writes. `estimates` holds what the scoring learnt."""

    links: pd.DataFrame = field(repr=False)
    tree: pd.DataFrame = field(repr=False)
    estimates: dict[str, Any]


def infer(
    source: importing.Files, settings: Settings | None = None, options: ReadOptions | None = None
) -> Inference:
    """Score a DataFrame, a file, or a list of either. Nothing is stored, and no database is started.

    What a run would warn of comes as Python warnings.
    """
    reading = importing.read(source, options).alone()
    merged = formats.merge(None, reading, False)
    population = merged.population
    if not population.markers:
        understood = [f"  {line}" for file in reading.files for line in file.lines()]
        raise InputError("\n".join(["No genotypes were found. Add a table of them.", *understood]))
    linkage = in_stored_order(genetics.score(population, settings or Settings()), population)
    fit = linkage.estimates.get("fit", {})
    if fit.get("verdict", "good") != "good":
        warnings.warn(" ".join([f"The model's fit is {fit['verdict']}.", *fit["reasons"]]), stacklevel=2)
    notes = [*(note for file in reading.files for note in file.notes), *merged.notes]
    for warning in [*notes, *linkage.estimates.get("warnings", ())]:
        warnings.warn(warning, stacklevel=2)
    ids = population.plants.index
    facts = pd.DataFrame(
        {
            "id": ids.astype(str),
            "typed": population.calls.codes.any(axis=1),
            "other_links": linkage.children["other_links"].reindex(ids).to_numpy(),
        }
    )
    return Inference(linkage.links, pedigree.row_per_plant(facts, linkage.links), linkage.estimates)

"""A reading joined to what is stored."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ..population import Population
from .reading import Reading


@dataclass(frozen=True)
class Merge:
    """The collection as it would be after an import."""

    population: Population
    conflicts: pd.DataFrame
    notes: list[str]
    changed: bool
    stale: bool
    renamed: dict[str, str] = field(default_factory=dict)


def merge(stored: Population | None, reading: Reading, replace: bool = False) -> Merge:
    conflicts = pd.DataFrame(columns=["id", "field", "stored", "new"])
    changed = stored is None or not stored.genotypes.equals(reading.population.genotypes)
    return Merge(reading.population, conflicts, [], changed, changed)

"""Scoring the stored plants, and inferring their lost parents."""

from __future__ import annotations

from typing import Literal

import pandas as pd

from .. import genetics
from ..errors import InputError
from ..linkage import Settings
from ..population import Population
from .access import Access
from .revision import without_virtual
from .storing import Data, score_and_store, timed
from .tables import describe_virtual

Rank = Literal["criterion", "components"]


def score(
    access: Access, settings: Settings | None, window: int | None, scheduler: str | None
) -> dict[str, float]:
    stored, seconds = access.revision, dict[str, float]()
    settings = settings or stored.settings
    with timed(seconds, "read"):
        unchanged = stored.is_current and settings == stored.settings
        imported = stored.imported() if unchanged else without_virtual(stored.imported())
        data = Data.of(stored, imported, stored.journal(), settings)
    score_and_store(access, data, settings, scheduler, seconds, window=window or stored.header.window)
    return seconds


def check_search(count: int, rank: str) -> None:
    if count < 0:
        raise InputError(f"The number of missing links is {count}. Give 0 or more.")
    if rank not in ("criterion", "components"):
        raise InputError(f"There is no ranking {rank!r}. Choose criterion or components.")


def insert_missing_links(
    access: Access, count: int | None, rank: Rank, merge: bool, dry_run: bool
) -> pd.DataFrame:
    from ..genetics.analysis.lineage import recorded_names

    stored = access.revision
    stored.require_scored()
    if stored.header.stale:
        raise InputError(
            f"The data of {access.name} have changed since its scoring. Run `polygen score` first."
        )
    population, imported = stored.population(), stored.imported()
    found = Population.build([], population.marker_table)
    linkage = stored.current_linkage()
    links = linkage.links[linkage.links["best"]]
    for insertion in genetics.missing_links(
        population,
        linkage,
        stored.decisions(),
        len(population) if count is None else count,
        rank=rank,
        merge=merge,
        progress=stored.progress,
    ):
        if not dry_run:
            with access.changing(stored.at_hand("journal"), quiet=True) as change:
                change.add_virtual(insertion.virtual.at(population.markers), len(imported) + len(found))
                change.put_links(insertion.changes)
        found = found.plus(insertion.virtual)
        kept = links[~links["child"].isin(insertion.changes.children.index)]
        links = pd.concat([kept, insertion.changes.links])
    return describe_virtual(found, recorded_names(population.plus(found), links) if len(found) else {})


def remove_missing_links(access: Access) -> list[str]:
    stored = access.revision
    if stored.header.virtual:
        data = Data.of(stored, without_virtual(stored.imported()), stored.journal())
        score_and_store(access, data, stored.settings, None, {})
    return stored.header.virtual

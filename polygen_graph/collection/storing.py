"""From one revision to the next: new data or a longer journal, with or without a scoring."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..graph import renewal, writing
from ..graph.contents import Contents, data_digest, in_stored_order, with_records_in_order
from ..graph.journal import Entry, active_decisions
from ..linkage import Linkage, Settings
from ..population import Population
from . import changes
from .access import Access
from .batches import Shelf
from .corrections import corrected
from .history import now
from .relations import near_by_markers
from .revision import Revision
from .standing import in_force


@dataclass(frozen=True)
class Data:
    """What the next revision will hold besides results: `imported` plants, the `journal`, and their sum.

    With a `shelf`, the batches change too.
    """

    imported: Population
    journal: list[Entry]
    population: Population
    shelf: Shelf | None = None

    @classmethod
    def of(
        cls,
        stored: Revision,
        imported: Population,
        journal: list[Entry],
        settings: Settings | None = None,
        shelf: Shelf | None = None,
    ) -> Data:
        """With what is in force under the stored settings, unless a scoring brings its own."""
        if imported is not stored.imported():
            imported = with_records_in_order(imported)
        standing = in_force(imported, journal, settings or stored.settings)
        return cls(imported, standing.journal, standing.population, shelf)

    def known(self) -> dict[str, Any]:
        return {"imported": self.imported, "journal": self.journal, "population": self.population}

    def needs_new_nodes(self, stored: Revision, linkage: Linkage | None = None) -> bool:
        """`linkage` is the one that the same change will store whole."""
        return bool(stored.header.revision) and (
            renewal.too_many_cells_change(stored.population(), self.population)
            or (linkage is not None and renewal.too_many_links_change(stored.reader, linkage))
        )

    def put(self, change: writing.Change, stored: Revision, new_nodes: bool) -> None:
        """With `new_nodes`, every link must be put afterwards."""
        if self.imported is not stored.imported():
            change.put_imported(stored.imported(), self.imported)
        if new_nodes:
            change.renew_plants(stored.population(), self.population)
        else:
            change.put_plants(stored.population(), self.population)
        change.put_journal(stored.journal(), self.journal)
        if self.shelf:
            change.put_batches(self.shelf.batches, self.shelf.saved)

    def outdates(self, stored: Revision) -> bool:
        """Whether the stored results, if any, would not hold for these data."""
        header = stored.header
        return header.settings is not None and (
            active_decisions(self.journal) != stored.decisions()
            or data_digest(self.population, header.settings) != header.scored
        )


def store_data(access: Access, data: Data, known: dict[str, Any], **notes: Any) -> None:
    """Without a scoring. Results go stale if one would see the change, and current if it takes one back."""
    stored = access.revision
    before = stored.population()
    gone = before.plants.index[before.is_typed].difference(data.population.plants.index)
    new_nodes = data.needs_new_nodes(stored)
    linkage = stored.linkage() if len(gone) or new_nodes else None
    with access.changing(data.known() | known) as change:
        data.put(change, stored, new_nodes)
        change.note(stale=data.outdates(stored), **notes)
        if linkage is not None:
            change.put_links(_left_of(linkage, gone, data.population))
        lost = linkage is not None and linkage.children.index.isin(gone).any()
        if lost or active_decisions(data.journal) != stored.decisions():
            change.note(scored="")


def score_and_store(
    access: Access,
    data: Data,
    settings: Settings,
    scheduler: str | None,
    seconds: dict[str, float],
    **notes: Any,
) -> None:
    stored = access.revision
    with timed(seconds, "score"):
        linkage = stored.scored(data.population, settings, active_decisions(data.journal), scheduler)
    with timed(seconds, "store"):
        linkage, digest = in_stored_order(linkage, data.population), data_digest(data.population, settings)
        linkage = replace(linkage, changes=changes.since(stored, data.population, linkage, data.journal))
        provenance = {"version": version("polygen-graph"), "scored_at": now(), "input_sha256": digest}
        seen = sorted({entry.number for entry in data.journal if entry.active and entry.is_correction})
        pairs = near_by_markers(data.population, linkage)
        with access.changing(data.known() | {"linkage": linkage}) as change:
            data.put(change, stored, data.needs_new_nodes(stored, linkage))
            change.put_links(linkage)
            change.put_relatives(pairs)
            change.put_scoring(linkage)
            change.note(stale=False, provenance=provenance, scored=digest, scored_with=seen, **notes)


def store_contents(access: Access, contents: Contents) -> None:
    """Make the collection what a backup holds. Plants that stay keep their nodes."""
    stored, linkage = access.revision, contents.linkage
    imported, shelf = (
        with_records_in_order(contents.imported),
        Shelf(stored, contents.batches, contents.saved),
    )
    data = Data(imported, contents.journal, corrected(imported, contents.journal), shelf)
    with access.changing({}) as change:
        data.put(change, stored, data.needs_new_nodes(stored, linkage))
        ids = data.population.plants.index
        change.clear_links(ids.difference(linkage.children.index if linkage else []).tolist())
        if linkage is not None:
            change.put_links(linkage)
        change.put_relatives(near_by_markers(data.population, linkage))
        change.put_scoring(linkage)
        own = {
            name: getattr(change.header, name)
            for name in ("revision", "cells_listed", "individuals", "virtual")
        }
        change.header = replace(contents.header, **own)


@contextmanager
def timed(seconds: dict[str, float], step: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    seconds[step] = round(seconds.get(step, 0) + time.perf_counter() - began, 3)


def _left_of(linkage: Linkage, gone: pd.Index, population: Population) -> Linkage:
    """For the plants that stay. Links that name one that is gone count among those not listed."""
    linkage = linkage.of(linkage.children.index.intersection(population.plants.index))
    links, weights, children = linkage.links, linkage.weights, linkage.children.copy()
    given = population.plants["ploidy"].reindex(children.index)
    children["ploidy"] = given.where(given > 0, children["ploidy"])
    children["ploidy_inferred"] &= given == 0
    lost = links["parent1"].isin(gone) | links["parent2"].isin(gone)
    by_child = links[lost].groupby("child")["nu"]
    children["other_links"] += by_child.size().reindex(children.index, fill_value=0)
    children["other_mass"] += by_child.sum().reindex(children.index, fill_value=0.0)
    children["duplicate_of"] = children["duplicate_of"].mask(children["duplicate_of"].isin(gone), "")
    return replace(
        linkage, links=links[~lost], weights=weights[~weights["parent"].isin(gone)], children=children
    )

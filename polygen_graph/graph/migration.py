"""What version 1 stored, in today's shape: graphs and backups alike.

Version 3 only adds to version 2. Such a collection is read as it is, and is version 3 from its next change.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..linkage import Linkage, Progress
from ..population import Calls, Population, blocks, record_frame
from . import schema, writing
from .connection import Connection
from .contents import Contents, Header, data_digest
from .journal import Entry
from .reading import EVERY_PLANT

READ_AS_IT_IS = 2
"""The first version that needs no migration."""

PLANT_PROPERTIES = ["id", "name", "given_ploidy", "year_min", "year_max", "virtual", "cells", "details"]
_PLANTS = (
    f"{EVERY_PLANT} AND $start <= i.input_order < $stop WITH i ORDER BY i.input_order "
    f"RETURN collect([{', '.join(f'i.{name}' for name in PLANT_PROPERTIES)}])"
)
_DECISIONS = "MATCH (d:PolygenDecision {collection: $collection}) RETURN properties(d) ORDER BY d.position"


def migrate(connection: Connection, header: Header, progress: Progress) -> None:
    """Bring one collection up to date, as its sole writer. No plant or link is rewritten."""
    progress(f"Upgrading {header.name}, once", 0, 0)
    plants = (
        connection.rows(_PLANTS, collection=header.name, start=rows.start, stop=rows.stop)[0][0]
        for rows in blocks(header.individuals, 4 * len(header.markers))
    )
    decisions = [properties for (properties,) in connection.rows(_DECISIONS, collection=header.name)]
    contents = contents_of(header, plants, decisions, None)
    with writing.change(connection, contents.header, progress) as change:
        change.put_imported(None, contents.imported)
        change.put_search_keys(contents.imported)
        change.put_journal([], contents.journal)


def contents_of(
    header: Header,
    plants: Iterable[Sequence[Sequence[Any]]],
    decisions: Sequence[dict[str, Any]],
    linkage: Linkage | None,
) -> Contents:
    """`plants` come in runs, each plant as its values of `PLANT_PROPERTIES`."""
    population = _population(plants, header.markers)
    journal = []
    for number, decision in enumerate(decisions, 1):
        named = (decision["child"], *decision["parents"])
        gone = [id for id in named if id not in population.plants.index]
        journal.append(
            Entry(
                number=number,
                action="confirm" if decision["verdict"] == "confirmed" else "reject",
                id=named[0],
                others=named[1:],
                lapse=f"{gone[0]} is not in the collection" if gone else "",
                **{key: decision[key] for key in ("note", "who", "when")},
            )
        )
    scored = data_digest(population, header.settings) if header.settings and not header.stale else ""
    header = replace(header, version=schema.VERSION, cells_listed=True, scored=scored)
    return Contents(header, population, journal, linkage)


def _population(runs: Iterable[Sequence[Sequence[Any]]], markers: list[str]) -> Population:
    rows, parts, untyped = [], [], [""] * len(markers)
    for run in runs:
        rows += [(*facts, json.loads(details or "{}")) for *facts, _, details in run]
        cells = np.array([cells or untyped for *_, cells, _ in run], object)
        parts.append(Calls.of(cells.reshape(len(run), len(markers))))
    ids, names, ploidies, year_min, year_max, virtual, details = (
        [row[at] for row in rows] for at in range(7)
    )
    population = Population.build(
        ids,
        markers,
        Calls.join(parts, axis=0) if parts else None,
        name=names,
        ploidy=[ploidy or 0 for ploidy in ploidies],
        year_min=year_min,
        year_max=year_max,
        virtual=virtual,
        **{key: [known.get(key) for known in details] for key in ("synonyms", "passport", "inference")},
    )
    records = [
        [id, *each] for id, known in zip(ids, details, strict=True) for each in known.get("records", ())
    ]
    return replace(population, records=record_frame(records))

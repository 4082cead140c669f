"""The sheets of one import, joined."""

from __future__ import annotations

from dataclasses import replace
from itertools import repeat

import numpy as np

from ...errors import InputError
from ...names import fold
from ...phrases import listed
from ...population import UNCALLED, Calls, Population, look_up, year_text
from ..reading import READ_COUNTS, FileReport, Flag, Reading, ReadOptions
from .joining import join
from .markers import with_panels
from .unite import DISPUTED, Conflict, blanked_flag, replicates_advice, unsettled

Part = tuple[Population, FileReport]

_SHOWN = 5  # plants and markers


def as_chosen(parts: list[Part], options: ReadOptions) -> list[Part]:
    """With the markers that the options keep, in their panels."""
    return [
        (with_panels(_chosen(part, options), options.source or report.name), report) for part, report in parts
    ]


def reading_of(parts: list[Part], options: ReadOptions, keep: bool = False) -> Reading:
    """Genotypes come first, so that they set the order of the plants. With `keep`, so does a value."""
    parts = as_chosen(parts, options)
    whole, notes = Population.build([]), list[str]()
    for part, report in sorted(
        parts, key=lambda pair: (not pair[0].markers, pair[1].format.endswith(READ_COUNTS))
    ):
        if report.format.endswith(READ_COUNTS):
            part = _with_calls_of(whole, part)
        report.plants, report.markers, report.records = len(part), len(part.marker_table), len(part.records)
        report.first_plants = _first_plants(part)
        joined = join(whole, part, report.name, blank=options.replicates == "blank")
        if (refused := unsettled(joined.conflicts, options)) and not keep:
            raise InputError(
                f"{report.name} contradicts itself or another of the files: "
                f"{listed(list(map(str, refused)), separator='; ')}. Correct one of "
                f"them.{replicates_advice(refused)}"
            )
        flags = (_conflict_flag(conflict, options) for conflict in joined.conflicts)
        report.flag_some(flags, len(joined.conflicts), "or more cells disagree with another file")
        whole, notes = joined.population, notes + joined.notes
    for part, report in parts:
        _flag_excess(part, whole, report)
    if DISPUTED in whole.calls.cells:
        cells = ["" if cell == DISPUTED else cell for cell in whole.calls.cells]
        whole = replace(whole, calls=Calls.coded(whole.calls.codes, cells))
    return Reading(whole, [report for _, report in parts], notes)


def _conflict_flag(conflict: Conflict, options: ReadOptions) -> Flag:
    if not unsettled([conflict], options):
        return blanked_flag(conflict, 0)
    return Flag(
        0,
        conflict.field,
        conflict.id,
        f"{conflict.new} differs from an earlier {conflict.stored}, which is kept",
    )


def _with_calls_of(called: Population, counted: Population) -> Population:
    """The laboratory's own calls stand above the likeliest dosages."""
    rows = called.plants.index.get_indexer(counted.plants.index)
    if not (rows >= 0).any():
        return counted
    both = Calls.join([called.at(counted.markers).calls.take(rows), counted.calls], axis=0)
    given, likeliest = np.split(both.codes, 2)
    return replace(
        counted, calls=Calls(np.where((given > 0) & (rows >= 0)[:, None], given, likeliest), both.cells)
    )


def _chosen(part: Population, options: ReadOptions) -> Population:
    unwanted = {name for name, role in options.role_by_column().items() if role == "ignore"}
    if not (options.markers or unwanted):
        return part
    wanted = set(map(fold, options.markers or part.markers)) - unwanted
    return part.at([marker for marker in part.markers if fold(marker) in wanted])


def _first_plants(part: Population) -> list[list[str]]:
    """Some with recorded parents among them, if there are any."""
    records = part.records.drop_duplicates("child").set_index("child")
    with_parents = part.plants.index.get_indexer(records.index[:2]).tolist()
    rows = sorted(list(dict.fromkeys([*with_parents, *range(min(len(part), _SHOWN))]))[:_SHOWN])
    plants = part.plants.iloc[rows]
    said = records.reindex(plants.index).fillna("")
    columns = {
        "name": plants["name"].where(plants["name"] != plants.index, "").tolist(),
        "ploidy": [str(ploidy or "") for ploidy in plants["ploidy"]],
        "year": list(map(year_text, plants["year_min"], plants["year_max"])),
        "mother": said["parent1"].tolist(),
        "father": said["parent2"].tolist(),
        "pedigree": said["text"].tolist(),
    }
    shown = [["id", *plants.index], *([title, *texts] for title, texts in columns.items() if any(texts))]
    cells = part.calls.take(markers=slice(_SHOWN)).take(rows).texts().T.tolist()
    shown += [[marker, *texts] for marker, texts in zip(part.markers, cells, strict=False)]
    return [["" if cell == DISPUTED else cell for cell in row] for row in zip(*shown, strict=True)]


def _flag_excess(part: Population, whole: Population, report: FileReport) -> None:
    """Cells with more alleles than the ploidy, which another file may have given."""
    (codes, cells), markers = (part.calls.codes, part.calls.cells), part.markers
    ploidy = whole.plants["ploidy"].reindex(part.plants.index, fill_value=0).to_numpy()
    slashes, gaps = (np.fromiter(map(str.count, cells, repeat(sign)), int) for sign in ("/", UNCALLED))
    copies = (slashes + 1 - gaps).clip(0, 255).astype(np.uint8)
    rows = np.flatnonzero((ploidy > 0) & (ploidy < copies.max()))
    excess = look_up(copies, codes[rows]) > ploidy[rows, None].astype(np.uint8)
    flags = (
        Flag(
            0,
            markers[column],
            part.plants.index[rows[at]],
            f"{cells[codes[rows[at], column]]} has more alleles than the ploidy, {ploidy[rows[at]]}; kept",
        )
        for at in np.flatnonzero(excess.any(axis=1))
        for column in np.flatnonzero(excess[at])
    )
    report.flag_some(flags, int(np.count_nonzero(excess)), "cells have more alleles than the ploidy")

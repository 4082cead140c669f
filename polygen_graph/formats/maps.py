"""A side table of the markers' chromosomes and positions, given together with genotypes."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ..errors import InputError
from ..names import fold
from ..phrases import counted
from .merging.parts import Part
from .reading import FileReport
from .sheets.grid import UnrecognisedError

PLACE = ["chromosome", "position"]


class LoneMapError(UnrecognisedError):
    """A sheet that only places markers. It is refused unless another has genotypes."""

    def __init__(self, report: FileReport, places: pd.DataFrame) -> None:
        super().__init__(
            f"{report.name} describes markers and holds no genotypes. "
            "Give it together with the file of the plants' alleles."
        )
        self.report = report
        self.places = places


def with_map(parts: list[Part], found: LoneMapError) -> list[Part]:
    """The map's places take the place of any that the genotypes came with."""
    name, places = found.report.name, found.places[PLACE].set_axis(found.places.index.map(fold))
    places = places[~places.index.duplicated() & (places["chromosome"] != "")]
    mapped, used = [], False
    for plants, report in parts:
        table = plants.marker_table.copy()
        own = places.reindex(list(map(fold, table.index))).set_axis(table.index)
        if (placed := own["chromosome"].notna()).any():
            table.loc[placed, PLACE] = own[placed]
            plants, used = replace(plants, marker_table=table), True
            report.notes.append(
                f"{name} is a map, and places {placed.sum():,} of the {counted(len(table), 'marker')}."
            )
        mapped.append((plants, report))
    if not used:
        raise InputError(
            f"{name} is a map, but names none of the markers that were typed. "
            "Give its markers the names that the genotypes have."
        )
    return mapped

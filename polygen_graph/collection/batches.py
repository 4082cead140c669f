"""The batches of a collection. Its imported plants are their sum, which can be worked out again."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd

from .. import formats
from ..errors import InputError, NotFoundError
from ..formats import FileReport, Reading, ReadOptions
from ..formats.merging.joining import join, supersedes
from ..formats.merging.parts import Part, reading_of
from ..formats.merging.unite import stack
from ..graph.batches import FOUNDING, Batch, Coding
from ..graph.contents import with_records_in_order
from ..population import Population
from .comparing import Comparison, compare
from .revision import Revision, without_virtual

COLUMNS = ["number", "batch", "when", "who", "plants", "markers", "aligned", "warning"]

_EARLIER = "What an earlier release stored"
_IDENTICAL = 0.98  # share of cells; two typings on different strands agree in fewer
_SAMPLE = 200  # plants and markers


@dataclass
class Shelf:
    """The batches as a change will leave them, with the plants of those that it saves."""

    stored: Revision
    batches: list[Batch]
    saved: dict[str, Population] = field(default_factory=dict)
    sum: Population = field(init=False)  # the imported plants, with the virtual ones
    differing: dict[int, int] = field(default_factory=dict)  # by import: values unlike those before it

    @classmethod
    def of(cls, stored: Revision) -> Shelf:
        """Ready for another batch: the founding files, of which the stored plants are the sum, get a key."""
        shelf = cls(stored, list(_listed(stored)))
        if shelf.batches and not shelf.batches[0].saved:
            key = shelf.save(without_virtual(stored.imported()))
            shelf.batches = [replace(batch, saved=key) for batch in shelf.batches]
        return shelf

    def save(self, plants: Population) -> str:
        self.saved[key := uuid.uuid4().hex] = plants
        return key

    def plants(self, batch: Batch) -> Population:
        return self.saved[batch.saved] if batch.saved in self.saved else self.stored.reader.saved(batch.saved)

    def add(self, parts: Sequence[Part], batches: Sequence[Batch]) -> None:
        """One file of genotypes, with any others, needs no copy as long as it is the whole collection."""
        if self.batches or sum(bool(part.markers) for part, _ in parts) > 1:
            batches = [
                replace(batch, saved=self.save(part), alone=True)
                for (part, _), batch in zip(parts, batches, strict=True)
            ]
        self.batches += batches

    def copies_of(self, part: Population) -> list[int]:
        """The places of the batches that this file repeats: the same one, or an earlier state of it."""
        if not (part.markers and self.stored.header.revision):
            return []
        known = self.stored.imported().plants.index.isin(part.plants.index).sum()
        return [
            place
            for place, batch in enumerate(self.batches)
            if place and batch.alone and batch.markers and batch.plants <= 2 * known
            if _repeats(part, self.plants(batch))
        ]

    def recode(self, place: int, coding: Coding) -> bool:
        """False if the batch is coded so already."""
        batch = self.batches[place]
        if replace(batch.coding, number=coding.number) == coding:
            return False
        self.batches[place] = replace(batch, codings=(*batch.codings, coding))
        return True

    def drop(self, number: int) -> None:
        """Take back what that change imported or aligned."""
        self.batches = [
            replace(batch, codings=tuple(each for each in batch.codings if each.number != number))
            for batch in self.batches
            if batch.number != number
        ]

    def find(self, label: str | int) -> int:
        """The place of the latest batch of genotypes with this name or number."""
        places = [
            place
            for place, batch in enumerate(self.batches)
            if batch.markers and str(label) in (batch.name, str(batch.number))
        ]
        if not places:
            raise NotFoundError(f"There is no batch of genotypes {label}. `polygen batches` lists them.")
        if not (self.batches[places[-1]].alone and any(each.markers for each in self.batches[: places[-1]])):
            raise InputError(
                f"{label} came first, and the later batches are aligned with it. Name one of those."
            )
        return places[-1]

    def sum_before(self, place: int) -> Population:
        return self._sum(self.batches[:place])[0]

    def join_anew(self) -> list[Comparison]:
        """Work out the `sum`. Returns each batch's comparison, whose warning it takes."""
        plants, comparisons = self._sum(self.batches)
        self.batches = [
            replace(batch, warning=each.warning)
            for batch, each in zip(self.batches, comparisons, strict=True)
        ]
        imported = self.stored.imported()
        virtual = imported.only(imported.plants["virtual"] & ~imported.plants.index.isin(plants.plants.index))
        self.sum = stack([plants, virtual.at(plants.markers)]) if len(virtual) else plants
        return comparisons

    def _sum(self, batches: Sequence[Batch]) -> tuple[Population, list[Comparison]]:
        plants, comparisons = Population.build([]), list[Comparison]()
        for _, together in groupby(batches, lambda batch: batch.number):
            first, *_ = files = list(together)
            if not first.alone:
                plants = self.plants(first)
                comparisons += [Comparison(Population.build([]))] * len(files)
                continue
            parts = [(self.plants(batch), FileReport(batch.name, batch.format)) for batch in files]
            compared = compare_all(
                [plants] * len(parts), parts, [each.coding for each in files], first.replace
            )
            reading = joined(parts, compared, first.replicates, keep=True)
            merged = formats.merge(plants, reading, first.replace)
            plants = with_records_in_order(merged.population)
            self.differing[first.number] = len(merged.conflicts)
            comparisons += compared
        return plants, comparisons


def compare_all(
    others: Sequence[Population], parts: Sequence[Part], codings: Sequence[Coding], overrule: bool = False
) -> list[Comparison]:
    """Each file against its `others`, and the files of genotypes before it.

    A file that replaces every call at its markers sets their coding anew, unless it is to be aligned.
    """
    comparisons: list[Comparison] = []
    for ours, (part, report), coding in zip(others, parts, codings, strict=True):
        for earlier in (each.population for each in comparisons if part.markers and each.population.markers):
            ours = join(ours, earlier, report.name).population if ours.markers else earlier
        anew = (
            overrule
            and not coding
            and ours.marker_table.index.isin(part.markers).any()
            and supersedes(part, ours)
        )
        comparisons.append(Comparison(part) if anew else compare(ours, part, report.name, coding))
    return comparisons


def joined(parts: Sequence[Part], comparisons: Sequence[Comparison], replicates: bool, keep: bool) -> Reading:
    """With `keep`, an earlier file's value stands where the files differ."""
    recoded = [(each.population, report) for each, (_, report) in zip(comparisons, parts, strict=True)]
    with _adding(warnings_in(comparisons)):
        reading = reading_of(recoded, ReadOptions(replicates="blank" if replicates else "refuse"), keep)
    return replace(reading, notes=[*reading.notes, *(note for each in comparisons for note in each.notes)])


def warnings_in(comparisons: Sequence[Comparison]) -> list[str]:
    return [f"{each.name}: {each.warning}" for each in comparisons if each.warning]


def shifts_in(comparisons: Sequence[Comparison]) -> pd.DataFrame | None:
    tables = [each.shifts for each in comparisons if each.shifts is not None]
    return pd.concat([each for each in tables if len(each)] or tables, ignore_index=True) if tables else None


def table(stored: Revision) -> pd.DataFrame:
    rows = [
        (
            each.number,
            each.name,
            each.when,
            each.who,
            each.plants,
            each.markers,
            each.coding.align,
            each.warning,
        )
        for each in _listed(stored)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _listed(stored: Revision) -> list[Batch]:
    header = stored.header
    if stored.batches() or not header.revision:
        return stored.batches()
    return [Batch(name=_EARLIER, number=FOUNDING, plants=header.individuals, markers=len(header.markers))]


def _repeats(new: Population, old: Population) -> bool:
    ids = old.plants.index[old.is_typed].intersection(new.plants.index, sort=False)
    markers = old.marker_table.index.intersection(new.marker_table.index, sort=False)
    if 2 * len(ids) < old.is_typed.sum() or 2 * len(markers) < len(old.markers):
        return False
    ids, markers = (each[:: 1 + len(each) // _SAMPLE] for each in (ids, markers))
    one, other = (
        each.calls.take(
            each.plants.index.get_indexer(ids), each.marker_table.index.get_indexer(markers)
        ).texts()
        for each in (new, old)
    )
    compared = (one != "") & (other != "")
    return bool(np.count_nonzero(compared & (one == other)) > _IDENTICAL * compared.sum())


@contextmanager
def _adding(warnings: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(filter(None, [str(error), *warnings]))) from None

"""One batch held against the plants before it: its markers' names, its allele sizes and its SNPs' alleles."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from ..errors import InputError
from ..formats.merging.markers import spelled_as_in
from ..graph.batches import Coding
from ..phrases import counted, listed
from ..population import Population

_SHOWN = 6


@dataclass(frozen=True)
class Comparison:
    """The batch in the collection's coding, as far as that is settled.

    `shifts` is None if nothing was compared. `done` says what was changed, and `warning` what is left to do.
    """

    population: Population
    name: str = ""
    aligned: bool = False
    shifts: pd.DataFrame | None = None
    done: tuple[str, ...] = ()
    warning: str = ""
    uncompared: str = ""

    @property
    def moved(self) -> list[tuple[str, int]]:
        """The markers whose sizes are surely shifted, and by how much."""
        rows = [] if self.shifts is None else self.shifts[["marker", "shift", "sure"]].to_numpy().tolist()
        return [(marker, shift) for marker, shift, sure in rows if sure and shift]

    @property
    def notes(self) -> list[str]:
        return [f"{self.name}: {note}" for note in (*self.done, self.warning, self.uncompared) if note]


def compare(
    ours: Population, batch: Population, name: str, coding: Coding, sizes_too: bool = True
) -> Comparison:
    """A SNP whose alleles stay in doubt becomes a marker of the batch's own, and so is no evidence."""
    if not (ours.markers and batch.markers):
        return Comparison(batch)
    from ..genetics.analysis import shifts, spellings, strands

    told = [f"{old} is {new}" for old, new in coding.same_markers.items() if old in batch.marker_table.index]
    batch = renamed(batch, coding.same_markers)
    batch = spelled_as_in(ours, batch)
    if coding.as_is:
        return Comparison(batch, name, done=("Taken as it is.",), uncompared=_uncompared(ours, batch))
    common = ours.marker_table.drop(_kept_apart(ours))
    batch = renamed(batch, spellings.same_sites(common, batch.marker_table))
    alike = spellings.lookalikes(common, batch.marker_table.drop(list(coding.same_markers), errors="ignore"))
    pairs = listed([f"{theirs} and {own}" for theirs, own in alike.items()], 12, "; ")
    done, warnings = [f"Named as told: {listed(told, 12)}."] if told else [], []
    if alike and coding.align:
        batch = renamed(batch, alike)
        done.append(f"Taken as the same marker: {pairs}.")
    elif alike:
        warnings.append(
            f"These look like the same markers, but are kept apart until they are aligned (--align): {pairs}."
        )
    uncompared = _uncompared(ours, batch)

    sizes = shifts.estimate(ours, batch if sizes_too else batch.at([]))
    snps = strands.estimate(ours, batch)
    settled = snps["sure"] & (coding.align | (snps["basis"] == strands.SETTLED))
    batch = strands.recoded(batch, snps[settled])
    batch = renamed(batch, {marker: f"{marker} ({name})" for marker in snps.loc[~settled, "marker"]})
    done += _recoded(snps[settled], strands.SETTLED)
    warnings += _in_doubt(snps[~settled], coding.align)
    if not coding.align:
        warnings.append(shifts.warning(sizes))
    elif len(sizes):
        batch = shifts.aligned(batch, sizes)
        done.append(shifts.outcome(sizes))
    elif not (done or warnings):
        done.append("There was nothing to align.")

    table = pd.concat([each for each in (sizes, snps) if len(each)] or [sizes], ignore_index=True)
    theirs = {own: spelt for spelt, own in alike.items() if coding.align}
    table["same_as"] = table["marker"].where(table["marker"].isin(theirs), "")
    table["marker"] = table["marker"].map(lambda marker: theirs.get(marker, marker))
    return Comparison(
        batch, name, coding.align, table, tuple(done), " ".join(filter(None, warnings)), uncompared
    )


def renamed(batch: Population, names: dict[str, str]) -> Population:
    if not names:
        return batch
    index = pd.Index([names.get(marker, marker) for marker in batch.markers], object, name="marker")
    if index.has_duplicates:
        raise InputError(
            f"Two markers of one file would be {index[index.duplicated()][0]}. Check --same-marker."
        )
    return replace(batch, marker_table=batch.marker_table.set_axis(index))


def _kept_apart(population: Population) -> list[str]:
    known = set(population.markers)
    return [name for name in population.markers if name.endswith(")") and name.partition(" (")[0] in known]


def _uncompared(ours: Population, batch: Population) -> str:
    theirs = batch.marker_table.index.difference(ours.marker_table.index, sort=False).tolist()
    own = ours.marker_table.index.difference([*batch.markers, *_kept_apart(ours)], sort=False).tolist()
    lacking = [
        f"{counted(len(markers), 'marker')} that {who} lacks ({listed(markers, 12)})"
        for markers, who in ((theirs, "the collection"), (own, "it"))
        if markers
    ]
    return f"Not compared: {', and '.join(lacking)}." if lacking else ""


def _recoded(snps: pd.DataFrame, settled: str) -> list[str]:
    by_letters = snps["basis"] == settled
    kinds = {
        "from the other strand, as their alleles show": snps[by_letters],
        "by the plants that both have, or by allele frequencies": snps[~by_letters],
    }
    return [
        f"Recoded {counted(len(rows), 'SNP')} {how}: "
        f"{listed((rows['marker'] + ' ' + rows['recoding']).tolist(), _SHOWN, '; ')}."
        for how, rows in kinds.items()
        if len(rows)
    ]


def _in_doubt(snps: pd.DataFrame, aligned: bool) -> list[str]:
    if snps.empty:
        return []
    remedy = "A few plants that both batches have would settle them."
    if not aligned:
        remedy = "Aligning (--align) settles them by shared plants or by allele frequencies."
    return [
        f"{counted(len(snps), 'SNP')} may be on the other strand, count the other allele, or have A and B "
        f"for bases: {listed(snps['marker'].tolist(), _SHOWN)}. They are kept apart, and are no evidence "
        f"across the batches. {remedy} If you know that they are coded alike, give --as-is."
    ]

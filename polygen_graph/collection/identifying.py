"""Samples held against a collection: which plants they are, and whether they are coded otherwise."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..errors import InputError
from ..formats import FileReport
from ..formats.merging.unite import stack
from ..graph.batches import Coding
from .batches import Shelf, joined, shifts_in, warnings_in
from .comparing import Comparison, compare, renamed
from .intake import Given, check_markers
from .plants import with_names
from .revision import Revision

_MOST_RELATIVES, _LEAST_NU = 5, 0.01
_RELATIVES = ["sample", "relation", "id1", "id2", "nu", "compared", "mismatched"]


@dataclass(frozen=True)
class Identification:
    """Each sample's `matches`, best first, and its likeliest parents and offspring, the `relatives`.

    `shifts` is None unless they were estimated: to align, or because a sample matched nobody.
    """

    matches: pd.DataFrame
    relatives: pd.DataFrame
    shifts: pd.DataFrame | None
    files: list[FileReport]
    notes: list[str]


def identify(revision: Revision, given: Given, coding: Coding) -> Identification:
    from ..genetics.analysis import identity

    plants, align = revision.population(), coding.align
    comparisons = _compared(revision, given, coding, sizes=align)
    reading = joined(given.parts, comparisons, given.replicates, keep=False)
    samples = reading.population.only(reading.population.is_typed)
    if not identity.shared_markers(plants, samples) and (warnings := warnings_in(comparisons)):
        raise InputError("\n".join(["No marker can be compared.", *warnings]))
    matches = identity.matches(plants, samples)
    known = matches[matches["verdict"].isin(["same", "near"])].drop_duplicates("sample")
    unknown = samples.only(~samples.plants.index.isin(known["sample"]))
    notes = reading.notes
    if len(unknown) and not align and (samples.marker_table["kind"] == "ssr").any():
        superseded = {note for each in comparisons for note in each.notes}
        comparisons = _compared(revision, given, coding, sizes=True)
        notes = [note for note in notes if note not in superseded] + [
            note for each in comparisons for note in each.notes
        ]
    shifts = shifts_in(comparisons) if align or len(unknown) else None
    relatives = pd.DataFrame(columns=_RELATIVES)
    if revision.is_current:
        parts = [_stored_relatives(revision, sample, id) for sample, id in known[["sample", "id"]].to_numpy()]
        if len(unknown):
            parts.append(revision.scorer().relatives(identity.on_markers_of(plants, unknown)))
        order = samples.plants.index.get_indexer
        relatives = pd.concat(parts).sort_values("sample", key=order, kind="stable", ignore_index=True)
    else:
        notes.append(
            "Parents and offspring are sought only once the collection is scored: run `polygen score`."
        )
    relatives = with_names(revision, relatives)
    return Identification(matches, relatives, shifts, list(reading.files), notes)


def _stored_relatives(revision: Revision, sample: str, id: str) -> pd.DataFrame:
    """A sample that is a plant of the collection has that plant's parents and offspring."""
    own, group = revision.links([id]), revision.reader.group(id)
    own = own[own["best"] | (own["nu"] >= _LEAST_NU)].head(_MOST_RELATIVES)
    children = revision.reader.stored("offspring", id=id)
    born = revision.links(children.loc[children["best"].astype(bool), "child"].head(_MOST_RELATIVES).tolist())
    born = born[born["best"]].sort_values("nu", ascending=False, kind="stable")
    mates = born["parent2"].where(born["parent1"].isin(group), born["parent1"])
    rows = [
        own.assign(relation="parents", id1=own["parent1"], id2=own["parent2"]),
        born.assign(relation="offspring", id1=born["child"], id2=mates),
    ]
    return pd.concat(rows).assign(sample=sample)[_RELATIVES]


def shifts_of(revision: Revision, given: Given) -> pd.DataFrame:
    """As an import with `align` would find them: a file is not compared with its own stored copy."""
    from ..genetics.analysis import identity

    _require_genotypes(revision, given)
    shelf, comparisons = Shelf.of(revision), []
    for part, report in given.parts:
        copies = shelf.copies_of(part)
        ours = shelf.sum_before(copies[0]) if copies else revision.population()
        comparisons.append(compare(ours, part, report.name, Coding(align=True)))
    table = shifts_in(comparisons)
    if table is None or table.empty:  # refuse samples with none of our markers
        identity.on_markers_of(revision.population(), stack([each.population for each in comparisons]))
    return pd.DataFrame(columns=["marker", "shift", "sure"]) if table is None else table


def _compared(revision: Revision, given: Given, coding: Coding, sizes: bool) -> list[Comparison]:
    """Markers whose names differ only in case and punctuation are the same here, since nothing is stored."""
    from ..genetics.analysis import identity

    _require_genotypes(revision, given)
    plants = revision.population()
    check_markers(coding, [part for part, _ in given.parts], plants.markers)
    comparisons = []
    for part, report in given.parts:
        shared = identity.shared_markers(plants, part)
        alike = {theirs: ours for theirs, ours in shared.items() if theirs not in coding.same_markers}
        comparisons.append(compare(plants, renamed(part, alike), report.name, coding, sizes))
    return comparisons


def _require_genotypes(revision: Revision, given: Given) -> None:
    if not revision.header.markers:
        raise InputError(
            f"The collection {revision.header.name} has no genotypes to compare with. Import some first."
        )
    if not any(part.is_typed.any() for part, _ in given.parts):
        raise InputError(
            "No genotypes were found. Give a file of profiles, or name its markers with --markers."
        )

"""Samples held against a collection: which plants they are, and whether their sizes are shifted."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ..errors import InputError
from ..formats import FileReport, Reading
from ..formats.merging.markers import refuse_other_coding
from ..population import Population
from .plants import with_names
from .revision import Revision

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


def identify(revision: Revision, reading: Reading, align: bool) -> Identification:
    from ..genetics.analysis import identity

    plants, samples = revision.population(), genotyped(revision, reading)
    shifts, notes = None, list[str]()
    if align:
        samples, shifts, notes = in_our_sizes(revision, samples, align)
    matches = identity.matches(plants, samples)
    found = matches.loc[matches["verdict"].isin(["same", "near"]), "sample"]
    if not align and found.nunique() < len(samples):
        _, shifts, notes = in_our_sizes(revision, samples, align)
    relatives = pd.DataFrame(columns=_RELATIVES)
    if not revision.is_current:
        notes.append(
            "Parents and offspring are sought only once the collection is scored: run `polygen score`."
        )
    else:
        relatives = revision.scorer().relatives(identity.on_markers_of(plants, samples))
    relatives = with_names(revision, relatives)
    return Identification(matches, relatives, shifts, list(reading.files), [*reading.notes, *notes])


def genotyped(revision: Revision, reading: Reading) -> Population:
    """The samples that have a profile. A file may also name their parents, who have none."""
    if not revision.header.markers:
        raise InputError(
            f"The collection {revision.header.name} has no genotypes to compare with. Import some first."
        )
    typed = reading.population.calls.codes.any(axis=1)
    if not typed.any():
        raise InputError(
            "No genotypes were found. Give a file of profiles, or name its markers with --markers."
        )
    refuse_other_coding(revision.population().marker_table, reading.population.marker_table)
    return reading.population.only(typed)


def shifts_of(revision: Revision, reading: Reading) -> pd.DataFrame:
    from ..genetics.analysis import identity, shifts

    samples = genotyped(revision, reading)
    identity.on_markers_of(revision.population(), samples)  # refuses samples with none of our markers
    return shifts.estimate(revision.population(), samples)


def in_our_sizes(
    revision: Revision, samples: Population, align: bool
) -> tuple[Population, pd.DataFrame | None, list[str]]:
    """The samples, aligned if asked; their shifts, if there can be any; and what to say of those."""
    sized = [(each.marker_table["kind"] == "ssr").any() for each in (samples, revision.population())]
    if not all(sized):
        return samples, None, ["There are no allele sizes to align."] if align else []
    from ..genetics.analysis import shifts

    table = shifts.estimate(revision.population(), samples)
    if align:
        return shifts.aligned(samples, table), table, [shifts.outcome(table)]
    return samples, table, list(filter(None, [shifts.warning(table)]))

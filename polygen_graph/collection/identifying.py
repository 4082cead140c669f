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


def identify(revision: Revision, reading: Reading, align: bool) -> Identification:
    from ..genetics.analysis import identity

    plants, samples = revision.population(), genotyped(revision, reading)
    shifts, notes = None, list[str]()
    if align:
        samples, shifts, notes = in_our_sizes(revision, samples, align)
    matches = identity.matches(plants, samples)
    known = matches[matches["verdict"].isin(["same", "near"])].drop_duplicates("sample")
    unknown = samples.only(~samples.plants.index.isin(known["sample"]))
    if len(unknown) and not align:
        _, shifts, notes = in_our_sizes(revision, samples, align)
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
    return Identification(matches, relatives, shifts, list(reading.files), [*reading.notes, *notes])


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

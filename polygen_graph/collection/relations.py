"""Questions to the one pedigree, which joins the links, the records and the decisions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import InputError
from ..linkage import Linkage
from ..population import Population
from . import evidence
from .pedigree import checked_min_nu
from .plants import require_plants
from .revision import Revision

if TYPE_CHECKING:
    from ..genetics.analysis.heredity import Heredity
    from ..genetics.analysis.resemblance import Alleles

SMALL_COLLECTION = 80  # plants
MOST_IN_MATRIX = 10_000  # plants: 800 MB in memory, and about as much as a file

_MARKERS_FOR_GRAPH, _PLANTS_FOR_GRAPH = 300, 5000  # the fewest and the most
_NEAREST_IN_GRAPH = 10  # relatives of each plant
_TRIO = ["child", "parent1", "parent2"]


def usual_min_nu(individuals: int) -> float:
    """Weak links join a large collection into one family. A small one can be shown with them all."""
    return 0.0 if individuals <= SMALL_COLLECTION else 0.5


def one_pedigree(revision: Revision, min_nu: float | None, ids: Sequence[str] | None = None) -> pd.DataFrame:
    """By id: all of it, or the ancestry of some plants."""
    from ..genetics.analysis import lineage

    revision.require_scored()
    least = usual_min_nu(revision.header.individuals) if min_nu is None else checked_min_nu(min_nu)

    def work_out() -> pd.DataFrame:
        with_lost = revision.is_current and revision.settings.model != "paper"
        sources = lineage.Sources(
            revision.population(),
            revision.facts(),
            revision.best_links(),
            _judged_records(revision),
            evidence.of_links(revision, "families") if with_lost else None,
            revision.decisions(),
            revision.settings.sex,
        )
        return lineage.one_pedigree(sources, least)

    whole = revision.once(f"pedigree {least}", work_out) if least in (0, 0.5) else work_out()
    if ids is None:
        return whole
    if unknown := [id for id in ids if id not in whole.index]:
        require_plants(revision, unknown)
    return lineage.ancestry(whole, ids)


def of_typed_plants(pedigree: pd.DataFrame) -> pd.DataFrame:
    """The part of a pedigree with the typed plants and their ancestors."""
    from ..genetics.analysis import lineage

    return lineage.ancestry(pedigree, pedigree.index[pedigree["kind"] == "typed"])


def pedigree(revision: Revision, ids: Sequence[str] | None, min_nu: float | None) -> pd.DataFrame:
    table = one_pedigree(revision, min_nu, ids)
    inbreeding = _heredity(revision, table).inbreeding(table.index).round(10)
    return table.assign(inbreeding=inbreeding).reset_index()


def for_export(table: pd.DataFrame) -> pd.DataFrame:
    """With 0 for an unknown parent, as breeders' programs expect. A plant whose id is 0 becomes `plant-0`."""
    spare = "plant-0"
    while (table["id"] == spare).any():
        spare += "0"
    ids = table[["id", "mother", "father", "duplicate_of"]].replace("0", spare)
    ids[["mother", "father"]] = ids[["mother", "father"]].replace("", "0")
    return table.assign(**ids, ploidy=table["ploidy"].astype("Int64").mask(table["ploidy"] == 0))


def kinship(revision: Revision, id1: str, id2: str, min_nu: float) -> pd.DataFrame:
    from ..genetics.analysis.kinship import relate

    require_plants(revision, [id1, id2])
    ancestry = one_pedigree(revision, min_nu, [id1, id2])
    found = relate(id1, id2, ancestry, _heredity(revision, ancestry))
    row = pd.DataFrame([found.row])
    row.attrs["links"] = found.links
    return row


def trios(revision: Revision, min_nu: float | None) -> pd.DataFrame:
    from ..genetics.analysis.trios import trios

    return trios(
        one_pedigree(revision, min_nu),
        revision.current_links(),
        evidence.of_links(revision, "audit"),
        evidence.of_links(revision, "mismatch_rates"),
    )


def founders(revision: Revision, min_nu: float | None) -> pd.DataFrame:
    table = one_pedigree(revision, min_nu)
    return _heredity(revision, table).founders(table.index[table["kind"] == "typed"])


def matrix(revision: Revision, kind: str, ids: Sequence[str] | None, min_nu: float | None) -> pd.DataFrame:
    if kind not in ("pedigree", "records", "markers"):
        raise InputError(f"There is no matrix of the kind {kind!r}. Choose pedigree, records or markers.")
    facts = revision.facts() if ids is None else require_plants(revision, ids)
    typed = (facts["typed"] > 0) & ~facts["virtual"]
    if kind == "markers" and ids is not None and not typed.all():
        raise InputError(
            f"{facts.loc[~typed, 'id'].iloc[0]} has no marker profile of its own. "
            "Leave it out, or choose --kind pedigree."
        )
    every = facts.loc[typed | (kind != "markers"), "id"]
    chosen = pd.Index(every if ids is None else ids, dtype=str, name="id").unique()
    if not len(chosen):
        raise InputError("There is no plant to put in the matrix. Import genotypes, or choose some plants.")
    if len(chosen) > MOST_IN_MATRIX:
        raise InputError(
            f"A matrix of {len(chosen):,} plants is too large to hold; the most is {MOST_IN_MATRIX:,}. "
            "Choose some with --plants FILE, a table with their ids in its first column."
        )
    if kind == "pedigree":
        values = _heredity(revision, one_pedigree(revision, min_nu, list(chosen))).relationship(chosen)
    elif kind == "records":
        values = _heredity(revision, _as_recorded(revision, list(chosen))).relationship(chosen)
    else:
        places = alleles(revision).ids.get_indexer(chosen)
        values = alleles(revision).compare(places, places).relatedness
    return pd.DataFrame(values, chosen, chosen.rename(None), copy=False)


def relatives(revision: Revision, id: str | None) -> pd.DataFrame:
    from ..genetics.analysis.degrees import Degrees
    from ..genetics.analysis.kindred import Kindred

    def work_out() -> Kindred:
        plants, lost = revision.real_plants(), revision.header.estimates.get("lost_heterozygotes", 0.0)
        pedigree = one_pedigree(revision, 0.5)
        degrees = revision.once("degrees", lambda: Degrees(alleles(revision), plants.marker_table, lost))
        return Kindred(plants, pedigree, alleles(revision), degrees)

    if id is not None:
        require_plants(revision, [id])
        return revision.once("kindred", work_out).of(id)
    if revision.header.individuals > MOST_IN_MATRIX:
        raise InputError(
            f"{revision.header.individuals:,} plants make too many pairs to list; the most is "
            f"{MOST_IN_MATRIX:,}. Name one plant: `polygen relatives ID`."
        )
    return revision.once("kindred", work_out).of_all()


def near_by_markers(population: Population, linkage: Linkage | None) -> pd.DataFrame:
    """The pairs for the graph. They rest on the markers alone, so no decision outdates them."""
    if linkage is not None and len(population.markers) >= _MARKERS_FOR_GRAPH:
        from ..genetics.analysis.degrees import nearest_pairs

        leaders = linkage.children["duplicate_of"]
        copies = population.plants.index.isin(leaders.index[(leaders != "") & (leaders != leaders.index)])
        kept = population.calls.codes.any(axis=1) & ~population.plants["virtual"] & ~copies
        if 1 < kept.sum() <= _PLANTS_FOR_GRAPH:
            plants = population if kept.all() else population.only(kept)
            return nearest_pairs(plants, linkage.estimates.get("lost_heterozygotes", 0.0), _NEAREST_IN_GRAPH)
    return pd.DataFrame(columns=["id1", "id2"])


def alleles(revision: Revision) -> Alleles:
    """Of the real plants that are typed."""
    from ..genetics.analysis.resemblance import Alleles

    def work_out() -> Alleles:
        plants = revision.real_plants()
        typed = plants.calls.codes.any(axis=1)
        return Alleles(plants if typed.all() else plants.only(typed))

    return revision.once("alleles", work_out)


def _as_recorded(revision: Revision, ids: list[str]) -> pd.DataFrame:
    """The ancestry of some plants by the records alone, the contradicted ones too."""
    from ..genetics.analysis import lineage

    population, facts = revision.population(), revision.facts().assign(duplicate_of="")
    records = population.records.assign(contradicted=False)
    sources = lineage.Sources(population, facts, revision.best_links().head(0), records)
    return lineage.ancestry(lineage.one_pedigree(sources), ids)


def _heredity(revision: Revision, table: pd.DataFrame) -> Heredity:
    from ..genetics.analysis.heredity import Heredity

    return Heredity(table, alleles(revision), revision.settings.double_reduction or 0.0)


def _judged_records(revision: Revision) -> pd.DataFrame:
    """Stale results have no audit. A record of typed plants then counts only if the best link agrees."""
    records = revision.population().records
    trios = list(map(tuple, records[_TRIO].to_numpy().tolist()))
    if revision.is_current and trios:
        audit = evidence.of_links(revision, "audit")
        failed = audit.loc[audit["verdict"] == "contradicted", ["id", "parent1", "parent2"]]
        wrong = set(map(tuple, failed.to_numpy().tolist()))
    else:
        facts = revision.facts()
        typed = set(facts.loc[facts["typed"] > 0, "id"])
        found = {child: set(pair) for child, *pair in revision.best_links()[_TRIO].to_numpy().tolist()}
        wrong = {
            trio
            for trio in trios
            if trio[0] in typed and not typed.intersection(trio[1:]) <= found.get(trio[0], set())
        }
    return records.assign(contradicted=np.array([trio in wrong for trio in trios], bool))

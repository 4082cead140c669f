"""The queue of doubts. It is worked through without a scoring after each correction."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from .. import genetics
from ..errors import InputError, NotFoundError, PolygenError
from ..graph.contents import data_digest
from ..graph.journal import Entry
from . import correcting, deciding, evidence, journaling
from .access import Access
from .corrections import corrected
from .revision import Revision, without_virtual

_NAMING_PLANTS = ["child", "id", "parent1", "parent2", "best_parent1", "best_parent2", "representative"]


def review(revision: Revision) -> pd.DataFrame:
    return revision.once("review", lambda: _queue(revision)).drop(columns=["yes", "no"])


def refuse_another_question(revision: Revision, shown: str) -> None:
    """A scoring or a colleague's change can alter a question, and with it what "yes" would do."""
    if shown not in set(review(revision)["question"]):
        raise PolygenError(
            "Already settled, or changed since it was shown. Nothing was changed. Reload the page."
        )


def settle(
    access: Access, kind: str, id: str, marker: str, yes: bool, note: str, who: str | None
) -> list[Entry]:
    """The steps of one answer are all decisions, or all corrections."""
    stored = access.revision
    queue = stored.once("review", lambda: _queue(stored))
    found = queue[
        (queue["kind"] == kind) & (queue["id"] == id) & ((queue["marker"] == marker) | (not marker))
    ]
    if found.empty:
        raise NotFoundError(f"Already settled, it seems: the queue holds no such question on {id}.")
    if len(found) > 1:
        raise InputError(
            f"Several cells of {id} are in doubt. Name the marker: {', '.join(found['marker'])}."
        )
    steps = found.iloc[0]["yes" if yes else "no"]
    if steps[0].action in ("confirm", "reject"):
        decided = [deciding.fields_of(step.action, step.id, step.others, step.other_lost) for step in steps]
        return journaling.add(access, decided, note, who)
    each = [
        fields
        for step in steps
        for fields in (
            correcting.edit(stored, step.id, step.values)
            if step.action == "edit"
            else correcting.compare(stored, step.action, step.id, *step.others)
        )
    ]
    return journaling.add(access, each, note, who)


def _queue(revision: Revision) -> pd.DataFrame:
    from ..genetics.analysis.review import queue

    doubts = dict(revision.once("doubts", lambda: _doubts(revision)))
    if revision.is_current:
        doubts["links"] = revision.links()
    decisions, population = revision.decisions(), revision.population()
    rejected = {(each.child, *sorted(each.parents)) for each in decisions if each.verdict == "rejected"}
    present = {*population.plants.index, ""}
    for name, table in doubts.items():
        doubts[name] = table[table[table.columns.intersection(_NAMING_PLANTS)].isin(present).all(axis=1)]
    doubts["links"] = _not_rejected(doubts["links"], ["child", "parent1", "parent2"], rejected)
    audit = doubts["audit"]
    standing = _not_rejected(audit, ["id", "best_parent1", "best_parent2"], rejected)
    doubts["audit"] = audit.assign(best_nu=standing["best_nu"])  # the record is in doubt still
    return queue(
        **doubts,
        names=population.plants.loc[population.is_typed, "name"].to_dict(),
        decided=[each.child for each in decisions if each.verdict == "confirmed"],
        clones=population.clones,
        edited=[
            (entry.id, entry.field) for entry in revision.journal() if entry.action == "edit" and entry.active
        ],
    )


def _doubts(revision: Revision) -> dict[str, pd.DataFrame]:
    """Those of the last scoring if only corrections have been made since; else of the present data."""
    header, plants = revision.header, revision.scored_plants()
    if header.stale:
        seen = [
            replace(e, undone_when="", lapse="") for e in revision.journal() if e.number in header.scored_with
        ]
        known = {*revision.imported().plants.index}
        plants = corrected(revision.imported(), [entry for entry in seen if known.issuperset(entry.plants)])
    if header.stale and data_digest(plants, revision.settings) == header.provenance.get("input_sha256"):
        scorer = genetics.Scorer(
            plants, revision.settings, revision.reader.scoring()[0], revision.decisions()
        )
        links, duplicates = revision.links(), genetics.duplicates(without_virtual(plants), revision.settings)
    else:
        scorer, links, duplicates = revision.scorer(), revision.current_links(), evidence.duplicates(revision)
    cells = scorer.suspect_cells(links)
    return {"links": links, "audit": scorer.audit(links), "duplicates": duplicates, "suspect_cells": cells}


def _not_rejected(table: pd.DataFrame, columns: list[str], rejected: set[tuple[str, ...]]) -> pd.DataFrame:
    concerned = table[table[columns[0]].isin({link[0] for link in rejected})]
    barred = [
        row
        for row, child, *pair in concerned[columns].itertuples()
        if rejected & {(child, *sorted(pair)), (child, pair[0]), (child, pair[1])}
    ]
    return table.drop(index=barred)

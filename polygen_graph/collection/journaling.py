"""Adding a curator's decision or correction to the journal, and taking any change back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, NotFoundError, PolygenError
from ..graph.contents import with_part
from ..graph.journal import Entry, active_decisions
from ..linkage import Linkage
from ..population import Population
from . import history, importing
from .access import Access
from .corrections import FIELDS, PARENT_FIELDS
from .history import Fields
from .revision import FEW, Revision
from .standing import in_force, refuse_clashes
from .storing import Data, store_data

if TYPE_CHECKING:
    from ..genetics import Scorer

_UNCHANGED = ("imported", "population", "real plants", "clones", "duplicates", "marker power", "doubts")

_last_seen: ContextVar[int | None] = ContextVar("last_seen", default=None)


@contextmanager
def having_seen(number: int | None) -> Iterator[None]:
    """Within this, a change is refused if one later than `number` has settled the same question."""
    token = _last_seen.set(number)
    try:
        yield
    finally:
        _last_seen.reset(token)


def add(access: Access, each: Fields, note: str, who: str | None) -> list[Entry]:
    journal = access.revision.journal()
    entries = history.new_entries(journal, note, who, each)
    _refuse_settled(journal, entries)
    _store(access, [*journal, *entries], entries)
    return entries


def undo(access: Access, number: int | None, who: str | None) -> list[Entry]:
    journal = access.revision.journal()
    if number is None:
        number = max((e.number for e in journal if not e.undone_when and e.action != "align"), default=None)
        if number is None:
            raise NotFoundError("There is no decision or correction to undo, and no later import.")
    entries = [entry for entry in journal if entry.number == number]
    if not entries:
        raise NotFoundError(f"There is no change {number}. `polygen history` lists them.")
    if all(entry.undone_when for entry in entries):
        raise InputError(
            f"Change {number} was undone by {entries[0].undone_by} on {entries[0].undone_when[:10]}."
        )
    if entries[0].action == "align":
        raise InputError(
            f"Change {number} records an import by an earlier release, which kept no copy of the file. "
            "Import that file again with --replace and no --align."
        )
    meant = _with_repeats(journal, [entry for entry in entries if not entry.undone_when])
    journal = [history.undone(entry, who) if entry in meant else entry for entry in journal]
    if entries[0].is_decision or entries[0].is_correction:
        _store(access, journal, entries)
    else:
        importing.take_back(access, number, journal)
    return [entry for entry in access.revision.journal() if entry.number == number]


def undo_link(access: Access, child: str, parents: Sequence[str], who: str | None) -> None:
    """Earlier words on the same link go too: none of them is to come back."""
    journal, link = access.revision.journal(), (child, *sorted(parents))
    meant = [entry for entry in journal if entry.is_decision and entry.link == link and not entry.undone_when]
    if not meant:
        raise NotFoundError(f"There is no decision on {' × '.join(parents)} as parents of {child}.")
    _refuse_settled(meant, meant)
    _store(access, [history.undone(entry, who) if entry in meant else entry for entry in journal], meant)


def _with_repeats(journal: Sequence[Entry], entries: Sequence[Entry]) -> set[Entry]:
    """These entries and the earlier ones that they only repeat, which would else take their place."""
    found, open_ = set(entries), {entry.subject: entry for entry in entries}
    for earlier in reversed(journal):
        later = open_.get(earlier.subject)
        if later and earlier.number < later.number and not earlier.undone_when:
            if (earlier.action, earlier.new) == (later.action, later.new):
                found.add(earlier)
            else:
                del open_[earlier.subject]
    return found


def _refuse_settled(journal: Sequence[Entry], entries: Sequence[Entry]) -> None:
    if (seen := _last_seen.get()) is None:
        return
    questions = set(map(_question, entries))
    for other in reversed(journal):
        if other.number > seen and other.active and _question(other) in questions:
            raise PolygenError(
                f"Already settled: {history.signed(other)}. Nothing was changed. Reload the page to see it."
            )


def _question(entry: Entry) -> tuple[Any, ...]:
    if entry.is_decision or (entry.action == "edit" and entry.field in PARENT_FIELDS):
        return ("parents", entry.id)
    return ("field", entry.id, entry.field) if entry.action == "overwrite" else entry.subject


def _store(access: Access, journal: list[Entry], changed: Sequence[Entry]) -> None:
    stored = access.revision
    after = in_force(stored.imported(), journal, stored.settings, stored)
    refuse_clashes(stored, after)
    if after.population is stored.population():
        return _store_decisions(access, after.journal)
    _refuse_own_ancestors(stored.population(), after.population, {entry.id for entry in changed})
    _refuse_surplus_alleles(after.population, after.journal, changed)
    store_data(access, Data(stored.imported(), after.journal, after.population), stored.at_hand("doubts"))


def _refuse_own_ancestors(before: Population, after: Population, ids: set[str]) -> None:
    if not after.records.equals(before.records) and (looped := ids & _looped(after) - _looped(before)):
        raise InputError(
            f"The records would make {min(looped)} its own ancestor. Correct the other records first."
        )


def _looped(population: Population) -> set[str]:
    import networkx as nx

    records = population.records[["child", *PARENT_FIELDS]].to_numpy().tolist()
    descent = nx.DiGraph([(child, parent) for child, *parents in records for parent in parents if parent])
    circles = (part for part in nx.strongly_connected_components(descent) if len(part) > 1)
    return set(nx.nodes_with_selfloops(descent)).union(*circles)


def _refuse_surplus_alleles(
    population: Population, journal: Sequence[Entry], changed: Sequence[Entry]
) -> None:
    """A cell with more alleles than the ploidy may come from a file, but never from a correction."""
    touched = {(entry.id, entry.field) for entry in changed if entry.action == "edit"}
    edited = {(e.id, e.field) for e in journal if e.action == "edit" and e.active and e.new != e.old}
    copies = np.array([cell.count("/") + 1 for cell in population.calls.cells.tolist()] if touched else [])
    for id in {id for id, field in touched if field == "ploidy" or field not in FIELDS}:
        if id not in population.plants.index or not (ploidy := population.plants.at[id, "ploidy"]):
            continue
        codes = population.calls.codes[population.plants.index.get_loc(id)]
        for at in np.flatnonzero(copies[codes] > ploidy).tolist():
            fields = {(id, "ploidy"), (id, marker := population.marker_table.index[at])}
            if fields & touched and fields & edited:
                raise InputError(
                    f"{marker} of {id}: {population.calls.cells[codes[at]]} has more alleles than its "
                    f"ploidy, {ploidy}. Correct the cell and the ploidy together."
                )


def _store_decisions(access: Access, journal: list[Entry]) -> None:
    """A journal that differs in decisions. Current results follow at once; stale ones at the next scoring."""
    stored, decisions = access.revision, active_decisions(journal)
    before, after = set(stored.decisions()), set(decisions)
    children = [
        each.child for each in [*stored.decisions(), *decisions] if (each in before) != (each in after)
    ]
    known: dict[str, Any] = {"journal": journal}
    part = None
    if stored.is_current and children:
        known["scorer"] = stored.scorer().with_decisions(decisions)
        part = _relinked(stored, known["scorer"], list(dict.fromkeys(children)))
        if stored.at_hand("linkage"):
            known["linkage"] = with_part(stored.current_linkage(), part, stored.population())
    with access.changing(stored.at_hand(*_UNCHANGED) | known) as change:
        change.put_journal(stored.journal(), journal)
        if part is not None:
            change.put_links(part)
        elif children:
            change.note(scored="")


def _relinked(stored: Revision, scorer: Scorer, children: list[str]) -> Linkage:
    """A child's new links can change only those of its possible ancestors, so the rest need not be read."""
    ids = {*children}
    while not stored.at_hand("linkage") and len(ancestry := stored.reader.ancestry([*ids])) <= FEW:
        ids |= {*ancestry}
        around = stored.reader.linkage(stored.header, stored.facts(ancestry), ancestry)
        if beyond := _named_in(around) - ids:
            ids |= beyond
            continue
        part = scorer.relink(around, *children)
        if not (beyond := _named_in(part) - ids):
            return part
        ids |= beyond
    return scorer.relink(stored.current_linkage(), *children)


def _named_in(linkage: Linkage) -> set[str]:
    links, children = linkage.links, linkage.children
    parents = (*links["parent1"], *links["parent2"], *linkage.weights["parent"])
    return {*children.index, *children["duplicate_of"], *parents} - {""}

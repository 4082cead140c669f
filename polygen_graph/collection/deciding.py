"""A curator's decisions, and the links that follow from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from .. import genetics
from ..errors import InputError, NotFoundError
from ..genetics.parameters import USUAL_ERROR
from ..graph.contents import with_part
from ..graph.journal import Entry, active_decisions, standing_decisions
from ..linkage import Decision, Linkage
from . import history
from .access import Access
from .plants import require_link, require_plants
from .revision import FEW, Revision

if TYPE_CHECKING:
    from ..genetics import Scorer

COLUMNS = ["child", "parent1", "parent2", "verdict", "note", "who", "when", "active", "problem"]

_UNCHANGED = ("imported", "population", "real plants", "duplicates", "marker power", "doubts")
_TOO_UNLIKELY = 0.001  # that typing errors alone make so many mismatches


def decide(
    access: Access,
    action: Literal["confirm", "reject"],
    child: str,
    parents: Sequence[str],
    note: str,
    who: str | None,
) -> list[Entry]:
    require_link(access.revision, child, parents)
    each = [{"action": action, "id": child, "others": tuple(parents)}]
    return add(access, history.new_entries(access.revision.journal(), note, who, each))


def reject_parent(
    access: Access, parent: str, children: Sequence[str] | None, note: str, who: str | None
) -> list[Entry]:
    """By default, for the real children whose best link names it, unless a curator has confirmed that."""
    stored = access.revision
    children = [children] if isinstance(children, str) else children
    require_plants(stored, [parent, *(children or ())])
    if children is None:
        stored.require_scored()
        group, offspring = set(stored.reader.group(parent)), stored.reader.stored("offspring", id=parent)
        confirmed = [
            each.child
            for each in stored.decisions()
            if each.verdict == "confirmed" and group & {*each.parents}
        ]
        spared = {*stored.header.virtual, *(id for child in confirmed for id in stored.reader.group(child))}
        children = [id for id in offspring.loc[offspring["best"].astype(bool), "child"] if id not in spared]
    if not children:
        raise InputError(f"{parent} has no unconfirmed offspring in the best genealogy. Name the children.")
    each = [{"action": "reject", "id": child, "others": (parent,)} for child in dict.fromkeys(children)]
    return add(access, history.new_entries(stored.journal(), note, who, each))


def undo(access: Access, child: str, parents: Sequence[str]) -> None:
    """Earlier words on the same link go too: none of them is to come back."""
    journal, link = access.revision.journal(), (child, *sorted(parents))
    meant = [entry.is_decision and entry.link == link and not entry.undone_when for entry in journal]
    if not any(meant):
        raise NotFoundError(f"There is no decision on {' × '.join(parents)} as parents of {child}.")
    store(access, [history.undone(e, None) if hit else e for e, hit in zip(journal, meant, strict=True)])


def store(access: Access, journal: list[Entry]) -> None:
    """A journal that differs in decisions. Current results follow at once; stale ones at the next scoring."""
    stored, decisions = access.revision, active_decisions(journal)
    before, after = set(stored.decisions()), set(decisions)
    for new in (each for each in decisions if each not in before):
        _check(stored, [each for each in decisions if each is not new], new)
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


def table(revision: Revision) -> pd.DataFrame:
    entries = list(standing_decisions(revision.journal()).values())
    problems = contradictions(revision, entries)
    rows = [
        asdict(entry.decision())
        | dict(zip(("parent1", "parent2"), (*entry.others, ""), strict=False))
        | {
            "active": entry.active,
            "problem": f"Inactive, since {entry.lapse}." if entry.lapse else problems.get(entry, ""),
        }
        for entry in entries
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS, str) | {"active": bool})


def contradictions(revision: Revision, entries: Sequence[Entry]) -> dict[Entry, str]:
    """A sentence for each of these confirmations that the genes speak against, if results are current."""
    confirmed = [entry for entry in entries if entry.action == "confirm" and entry.active]
    if not (confirmed and revision.is_current):
        return {}
    from scipy.special import bdtrc

    links = revision.links([entry.id for entry in confirmed])
    best = {link.child: link for link in links[links["best"]].itertuples()}
    error = max(revision.header.estimates.get("error_rate") or 0, USUAL_ERROR)
    found = {}
    for entry in confirmed:
        opening = f"The genes contradict the confirmed {' × '.join(entry.others)} for {entry.id}"
        if (link := best.get(entry.id)) is None or not link.parent1:
            found[entry] = f"{opening}: the model finds no way for it."
            continue
        either_wrong = 1 - (1 - error) ** (2 + bool(link.parent2))
        if link.mismatched and bdtrc(link.mismatched - 1, link.compared, either_wrong) < _TOO_UNLIKELY:
            found[entry] = f"{opening}: {link.mismatched:,} of {link.compared:,} markers mismatch."
    return found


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


def _check(stored: Revision, others: list[Decision], new: Decision) -> None:
    if stored.is_current:
        stored.scorer().check(others, new)
    else:
        genetics.check_decision(stored.population(), stored.settings, others, new)


def add(access: Access, entries: list[Entry]) -> list[Entry]:
    store(access, [*access.revision.journal(), *entries])
    return entries

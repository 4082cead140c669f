"""A curator's decisions, and what speaks against them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal

import pandas as pd

from ..errors import InputError
from ..genetics.parameters import USUAL_ERROR
from ..graph.journal import OTHER_LOST, Entry, standing_decisions
from . import history, journaling
from .access import Access
from .plants import require_link, require_real
from .revision import Revision

COLUMNS = ["child", "parent1", "parent2", "verdict", "note", "who", "when", "active", "problem", "other_lost"]

_TOO_UNLIKELY = 0.001  # that typing errors alone make so many mismatches


def decide(
    access: Access,
    action: Literal["confirm", "reject"],
    child: str,
    parents: Sequence[str],
    note: str,
    who: str | None,
    other_lost: bool = False,
) -> list[Entry]:
    require_link(access.revision, child, parents)
    require_real(access.revision, [child, *parents])
    if other_lost and len(parents) > 1:
        raise InputError("If the other parent is lost, name only one.")
    return journaling.add(access, [fields_of(action, child, parents, other_lost)], note, who)


def fields_of(action: str, child: str, parents: Sequence[str], other_lost: bool = False) -> dict[str, Any]:
    return {"action": action, "id": child, "others": tuple(parents), **(OTHER_LOST if other_lost else {})}


def reject_parent(
    access: Access, parent: str, children: Sequence[str] | None, note: str, who: str | None
) -> list[Entry]:
    """By default, for the real children whose best link names it, unless a curator has confirmed that."""
    stored = access.revision
    children = [children] if isinstance(children, str) else children
    require_real(stored, [parent, *(children or ())])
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
    each = [fields_of("reject", child, [parent]) for child in dict.fromkeys(children)]
    return journaling.add(access, each, note, who)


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
    return pd.DataFrame(rows, columns=COLUMNS).astype(
        dict.fromkeys(COLUMNS, str) | {"active": bool, "other_lost": bool}
    )


def with_settled(revision: Revision, audit: pd.DataFrame) -> pd.DataFrame:
    """`settled` names the confirmation, if any, on which a plant's best link rests rather than on markers."""
    entries = standing_decisions(revision.journal()).values()
    said = {
        entry.id: history.signed(entry) for entry in entries if entry.active and entry.action == "confirm"
    }
    return audit.assign(settled=audit["id"].map(lambda id: said.get(id, "")).astype(str))


def contradictions(revision: Revision, entries: Sequence[Entry]) -> dict[Entry, str]:
    """A sentence for each of these confirmations that the genes speak against, if results are current."""
    confirmed = [entry for entry in entries if entry.action == "confirm" and entry.active]
    if not (confirmed and revision.is_current):
        return {}
    from scipy.special import bdtrc

    links = revision.links([entry.id for entry in confirmed])
    best = {link.child: link for link in links[links["best"]].itertuples()}
    error = max(revision.header.estimates.get("error_rate") or 0, USUAL_ERROR)
    clones, found = revision.clones([*links["parent1"], *links["parent2"], *_parents(confirmed)]), {}
    for entry in confirmed:
        opening = f"The genes contradict the confirmed {' × '.join(entry.others)} for {entry.id}"
        if (link := best.get(entry.id)) is None or not link.parent1:
            found[entry] = f"{opening}: the model finds no way for it."
            continue
        linked = {clones.get(id) or id for id in (link.parent1, link.parent2)}
        if not linked.issuperset(
            clones.get(id) or id for id in entry.others
        ):  # as an earlier release left it
            found[entry] = f"The links of {entry.id} do not follow this confirmation. Score again to see why."
            continue
        either_wrong = 1 - (1 - error) ** (2 + bool(link.parent2))
        if link.mismatched and bdtrc(link.mismatched - 1, link.compared, either_wrong) < _TOO_UNLIKELY:
            found[entry] = f"{opening}: {link.mismatched:,} of {link.compared:,} markers mismatch."
    return found


def _parents(entries: Sequence[Entry]) -> list[str]:
    return [id for entry in entries for id in entry.others]

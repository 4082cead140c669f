"""The doubts that a curator can settle, most useful first. One cause is one question."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...names import fold
from ...phrases import counted, labelled, listed
from ...population import CloneNotes
from ..parameters import ARRAY

KINDS = ("mixup", "record", "homonym", "duplicate", "cell", "tie")
_BLANK: dict[str, Any] = {
    "kind": "",
    "id": "",
    "name": "",
    "question": "",
    "parent1": "",
    "parent2": "",
    "nu": np.nan,
    "other_parent1": "",
    "other_parent2": "",
    "other_nu": np.nan,
    "other": "",
    "marker": "",
    "cell": "",
    "likely": "",
    "usefulness": np.nan,
    "ids": (),
}
COLUMNS = ["rank", *_BLANK]
ANSWERS = ["yes", "no"]

_LIKELY = 0.5  # of a better candidate, a typing error, or two tied links together
_SURE = 0.9  # of a link that speaks against a record by itself
_TIE = 0.5  # the second link's ν, as a share of the first's
_CELLS_A_PLANT = 3  # more than these make a bad sample, which no edit mends
_LEAST_MIXED_UP = 3  # records
_NAMED = 3  # of the plants that a question covers

_Label = Callable[..., str]
_Item = dict[str, Any]


class Step(NamedTuple):
    """What an answer does to one plant: a decision or a correction, as the journal names them."""

    action: str
    id: str
    others: tuple[str, ...] = ()
    values: Mapping[str, str] = {}
    other_lost: bool = False


def _confirming(id: str, link: Iterable[str]) -> Step:
    """A link to a single parent says that the other is lost."""
    parents = tuple(filter(None, link))
    return Step("confirm", id, parents, other_lost=len(parents) == 1)


class _Conflict(NamedTuple):
    """A record that the audit or a sure link speaks against. `found` is empty if nothing can replace it."""

    row: Any
    recorded: tuple[str, ...]
    found: tuple[str, ...]


def queue(
    *,
    links: pd.DataFrame,
    audit: pd.DataFrame,
    duplicates: pd.DataFrame,
    suspect_cells: pd.DataFrame,
    names: Mapping[str, str],
    decided: Iterable[str],
    clones: CloneNotes,
    edited: Iterable[tuple[str, str]] = (),
) -> pd.DataFrame:
    """A row per doubt, by kind and then by `usefulness`: its likelihood, raised by the offspring at stake.

    `ids` are all the plants that a question covers, and the other columns describe the first of them.
    `parent1`, `parent2` are its best link; the `other_` ones are its record, or the runner-up. `other` is
    the plant that it is compared with. `yes` and `no` hold the steps of each answer.

    `names` has the plants with a profile. What is settled is left out: the children in `decided`, the pairs
    in `clones`, and the (id, field) pairs in `edited`.
    """
    names, changed, confirmed = dict(names), set(edited), set(decided)

    def label(*ids: str) -> str:
        return " × ".join(labelled(id, names.get(id, "")) for id in ids if id) or "no parent"

    corrected = {id for id, field in changed if field in ("parent1", "parent2")}
    copies = duplicates[duplicates["id"] != duplicates["representative"]]
    leader, called = dict(zip(copies["id"], copies["representative"], strict=True)), _called(names)
    best = links[links["best"]]
    conflicts = list(_conflicts(audit[~audit["id"].isin(confirmed | corrected)], leader))
    cells = _cells(suspect_cells, best, conflicts, changed, label)
    by_a_cell = {id for item in cells for id in item["ids"][1:]}
    conflicts = [each for each in conflicts if each.row.id not in by_a_cell or each.row.mismatched > 1]
    asked = confirmed | set(leader) | {each.row.id for each in conflicts}
    items = [
        *_records(conflicts, names, label),
        *_homonyms(called, leader, clones, label),
        *_duplicates(copies, clones, called, label),
        *cells,
        *_ties(links[~links["child"].isin(asked)], label),
    ]
    table = pd.DataFrame([_BLANK | item for item in items], columns=[*_BLANK, *ANSWERS])
    offspring = pd.concat([best.groupby(side)["nu"].sum() for side in ("parent1", "parent2")])
    at_stake = table["id"].map(offspring.groupby(level=0).sum()).astype(float).fillna(0)
    at_stake += table["ids"].map(len).astype(float) - 1
    table["usefulness"] = table["usefulness"].astype(float) * (1 + np.log1p(at_stake))
    table["name"] = [names.get(id, "") for id in table["id"]]
    order = np.lexsort((-table["usefulness"], table["kind"].map(KINDS.index).astype(int)))
    ranked = table.iloc[order].reset_index(drop=True).assign(rank=np.arange(1, len(table) + 1))
    return ranked[[*COLUMNS, *ANSWERS]]


def _called(names: dict[str, str]) -> dict[str, str]:
    """Each plant's name. Where there are none, an id may be `NAME:SAMPLE`."""
    if any(name not in ("", id) for id, name in names.items()):
        return {id: name for id, name in names.items() if name}
    stems = {id: id.rpartition(":")[0] for id in names if ":" in id}
    return stems if len(set(stems.values())) > len(names) / 2 else {}


def _some(ids: list[str], label: _Label) -> str:
    return f"{counted(len(ids), 'plant')} ({listed(list(map(label, ids)), _NAMED)})"


# Records


def _conflicts(audit: pd.DataFrame, leader: dict[str, str]) -> Iterator[_Conflict]:
    """A duplicate of a recorded parent is no other parent, and one that the audit doubts is no better."""
    seen = set()
    for row in audit.sort_values("verdict", key=lambda v: v != "contradicted", kind="stable").itertuples():
        recorded = tuple(filter(None, (row.parent1, row.parent2)))
        best = tuple(filter(None, (row.best_parent1, row.best_parent2))) if row.best_nu >= _LIKELY else ()
        groups = Counter(leader.get(id, id) for id in recorded)
        if row.verdict == "contradicted":
            found = (
                best if groups - Counter(best) and leader.get(row.doubted, row.doubted) not in best else ()
            )
        elif row.best_nu >= _SURE and sum((groups | Counter(best)).values()) > 2:
            found = best
        else:
            continue
        if row.id not in seen:
            seen.add(row.id)
            yield _Conflict(row, recorded, found)


def _records(conflicts: list[_Conflict], typed: Mapping[str, str], label: _Label) -> Iterator[_Item]:
    """Those in which one plant stands in for one parent are a mix-up. Else a family is one question."""
    possible = [_stand_ins(each, typed) for each in conflicts]
    votes = Counter(swap for swaps in possible for swap in swaps)
    swaps = [max(each, key=votes.__getitem__, default=()) for each in possible]
    common = Counter(filter(None, swaps))
    causes = defaultdict[Any, list[_Conflict]](list)
    for each, swap in zip(conflicts, swaps, strict=True):
        family = (tuple(sorted(each.recorded)), tuple(sorted(each.found)), each.row.verdict)
        alone = not each.found and not each.row.doubted  # by its years or its ploidy
        causes[swap if common[swap] >= _LEAST_MIXED_UP else each.row.id if alone else family].append(each)
    for cause, members in causes.items():
        first, ids = members[0], [each.row.id for each in members]
        found, recorded = [*first.found, "", ""], first.row
        yield {
            "kind": "mixup" if cause in common else "record",
            "id": ids[0],
            "ids": ids,
            "question": f"{_some(ids, label)} are recorded from {label(cause[0])}, but fit {label(cause[1])} "
            "in its place. Was that their parent?"
            if cause in common
            else _about_record(first, ids, label),
            "parent1": found[0],
            "parent2": found[1],
            "nu": recorded.best_nu if first.found else np.nan,
            "other_parent1": recorded.parent1,
            "other_parent2": recorded.parent2,
            "usefulness": recorded.best_nu if first.found else _LIKELY / 2,
            "yes": list(map(_against_record, members)),
            "no": [_for_record(each, typed) for each in members],
        }


def _stand_ins(conflict: _Conflict, typed: Mapping[str, str]) -> list[tuple[str, ...]]:
    """A recorded parent and the plant in its place, if they are all that differs. That may make a selfing.

    A recorded parent with no profile is in no link, and may be the lost parent of the one found.
    """
    recorded, found = Counter(conflict.recorded), Counter(conflict.found)
    gone, come = recorded - found, found - recorded
    if len(come) != 1 or not gone.keys().isdisjoint(found):
        return []
    if len(conflict.found) >= len(conflict.recorded):
        return [(*gone, *come)] if len(gone) == 1 else []
    return [(one, *come) for one, mate in permutations(conflict.recorded) if mate not in typed]


def _about_record(first: _Conflict, ids: list[str], label: _Label) -> str:
    who, are, it = (
        (f"{label(ids[0])} is", "Is", "it") if len(ids) == 1 else (f"{_some(ids, label)} are", "Are", "they")
    )
    opening = f"{who} recorded from {label(*first.recorded)}"
    if not first.found:
        why = f" {first.row.reason}" * (len(ids) == 1)
        return f"{opening}, which is contradicted.{why} No other parent is likely. Is the record wrong?"
    how = "which is contradicted" if first.row.verdict == "contradicted" else "but another link is sure"
    lost = " and a lost parent" * (len(first.found) == 1)
    return f"{opening}, {how}. {are} {it} from {label(*first.found)}{lost}?"


def _against_record(conflict: _Conflict) -> Step:
    """With no better link, the doubted parent leaves the record; or else both do."""
    row = conflict.row
    if conflict.found:
        return _confirming(row.id, conflict.found)
    sides = [side for side in ("parent1", "parent2") if getattr(row, side)]
    wrong = [side for side in sides if getattr(row, side) == row.doubted] or sides
    return Step("edit", row.id, values=dict.fromkeys(wrong, ""))


def _for_record(conflict: _Conflict, typed: Mapping[str, str]) -> Step:
    """A parent with no profile cannot be confirmed, so its rival is rejected.

    A record that fails by years, ploidy or a duplicate stands by being written again.
    """
    row = conflict.row
    if not (conflict.found or row.doubted):
        return Step("edit", row.id, values={"parent1": row.parent1, "parent2": row.parent2})
    if conflict.found and not all(id in typed for id in conflict.recorded):
        return Step("reject", row.id, conflict.found)
    return Step("confirm", row.id, tuple(id for id in conflict.recorded if id in typed))


# One plant, or two?


def _one_plant(kind: str, pairs: list[tuple[str, str]], question: str, usefulness: float) -> _Item:
    """Of pairs of a plant and the one that it is compared with."""
    return {
        "kind": kind,
        "id": pairs[0][0],
        "other": pairs[0][1],
        "ids": [id for id, _ in pairs],
        "question": question,
        "usefulness": usefulness,
        "yes": [Step("same", other, (id,)) for id, other in pairs],
        "no": [Step("different", other, (id,)) for id, other in pairs],
    }


def _homonyms(
    called: dict[str, str], leader: dict[str, str], clones: CloneNotes, label: _Label
) -> Iterator[_Item]:
    """Plants of one name that are not duplicates."""
    parted = {frozenset(leader.get(id, id) for id in pair) for pair in clones.different}
    joined = {id for pair in clones.same for id in pair}
    namesakes: dict[str, dict[str, str]] = defaultdict(dict)
    for id, name in called.items():
        namesakes[fold(name)].setdefault(leader.get(id, id), id)
    for groups in namesakes.values():
        (group, first), *rest = groups.items()
        pairs = [
            (id, first)
            for other, id in rest
            if frozenset((group, other)) not in parted and not {id, first} <= joined
        ]
        if pairs:
            named = f"{listed([first, *(id for id, _ in pairs)], _NAMED, ' and ')} are named {called[first]}"
            question = f"{named}, but their profiles differ. Are they one plant?"
            yield _one_plant("homonym", pairs, question, _LIKELY)


def _duplicates(
    copies: pd.DataFrame, clones: CloneNotes, called: dict[str, str], label: _Label
) -> Iterator[_Item]:
    """All replicates are one question, and so are the matches on an array, where none is by chance.

    An exact match under a kindred name is a sport, and no doubt.
    """
    parted = set(map(frozenset, clones.different))
    causes = defaultdict(list)
    for first, members in copies.groupby("representative", sort=False):
        group = {*members["id"], first}
        joined = {id for pair in clones.same if group.issuperset(pair) for id in pair}
        for row in members.itertuples():
            own, theirs = (fold(called.get(id, "")) for id in (row.id, first))
            kindred = bool(own) and own.split()[:1] == theirs.split()[:1]
            if row.id in joined or frozenset((row.id, first)) in parted or (kindred and not row.mismatched):
                continue
            replicate = kindred and own == theirs
            causes["replicates" if replicate else "array" if row.compared >= ARRAY else (first,)].append(row)
    for cause, rows in causes.items():
        pairs = [(row.id, row.representative) for row in rows]
        usefulness = (0.5 if any(row.mismatched for row in rows) else 0.25) * (1 + (cause != "replicates"))
        yield _one_plant(
            "duplicate", pairs, _about_duplicates(rows, cause == "replicates", label), usefulness
        )


def _about_duplicates(rows: list[Any], replicates: bool, label: _Label) -> str:
    first, most = rows[0], max(row.mismatched for row in rows)
    if len(rows) == 1:
        how = f"differs at {most:,} of" if most else "agrees at all"
        return (
            f"Is {label(first.id)} the same plant as {label(first.representative)}? "
            f"It {how} {first.compared:,} markers."
        )
    match = "another sample of the same name" if replicates else "a plant of another name"
    if len({row.representative for row in rows}) == 1:
        match = label(first.representative)
    how = f"differing at {counted(most, 'marker')} at most" if most else "at every marker"
    plants = _some([row.id for row in rows], label)
    return f"{plants} each match {match}, {how}. Is each the same plant as its match?"


# Cells and ties


def _cells(
    suspect: pd.DataFrame,
    best: pd.DataFrame,
    conflicts: list[_Conflict],
    edited: set[tuple[str, str]],
    label: _Label,
) -> list[_Item]:
    """A parent's bad cell also answers for its offspring's cells, and records, that fail at that marker."""
    if suspect.empty:
        return []
    likely = suspect[suspect["probability"] >= _LIKELY]
    likely = likely.sort_values("probability", ascending=False, kind="stable")
    likely = likely.groupby("id", sort=False).head(_CELLS_A_PLANT)
    chance = {(row.id, row.marker): row.probability for row in likely.itertuples()}
    parents = {
        row.child: (row.parent1, row.parent2) for row in best[best["child"].isin(likely["id"])].itertuples()
    }
    failing: list[tuple[str, str, tuple[str, ...]]] = [
        (id, marker, parents.get(id, ())) for id, marker in chance
    ]
    failing += [(each.row.id, each.row.markers, each.recorded) for each in conflicts]
    covered, folded = defaultdict[tuple[str, str], dict[str, None]](dict), set()
    for id, marker, pair in failing:
        for parent in pair:
            if chance.get((parent, marker), -1) >= chance.get((id, marker), 0):
                covered[parent, marker][id] = None
                folded.add((id, marker))
    return [
        {
            "kind": "cell",
            "id": row.id,
            "ids": [row.id, *covered[row.id, row.marker]],
            "question": f"{label(row.id)} has {row.cell} at {row.marker}, against its relatives."
            + (f" Should it be {row.likely}?" if row.likely else " Should it be emptied?"),
            "marker": row.marker,
            "cell": row.cell,
            "likely": row.likely,
            "usefulness": row.probability,
            "yes": [Step("edit", row.id, values={row.marker: row.likely})],
            "no": [Step("edit", row.id, values={row.marker: row.cell})],
        }
        for row in likely.itertuples()
        if (row.id, row.marker) not in edited
        and ((row.id, row.marker) not in folded or covered[row.id, row.marker])
    ]


def _ties(links: pd.DataFrame, label: _Label) -> Iterator[_Item]:
    named = links[(links["parent1"] != "") & (links["nu"] >= _LIKELY * _TIE / (1 + _TIE))]
    others = named[~named["best"]].sort_values("nu", ascending=False, kind="stable").drop_duplicates("child")
    both = named[named["best"]].merge(others, on="child", suffixes=("", "_other"))
    low, high = both[["nu", "nu_other"]].min(axis=1), both[["nu", "nu_other"]].max(axis=1)
    for row in both[(low >= _TIE * high) & (low + high >= _LIKELY)].itertuples():
        best, second = (row.parent1, row.parent2), (row.parent1_other, row.parent2_other)
        yield {
            "kind": "tie",
            "id": row.child,
            "ids": [row.child],
            "question": f"Is {label(row.child)} from {label(*best)}, or from {label(*second)}?",
            "parent1": best[0],
            "parent2": best[1],
            "nu": row.nu,
            "other_parent1": second[0],
            "other_parent2": second[1],
            "other_nu": row.nu_other,
            "usefulness": row.nu + row.nu_other,
            "yes": [_confirming(row.child, best)],
            "no": [_confirming(row.child, second)],
        }

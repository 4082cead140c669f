"""Finding plants, and naming them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..errors import InputError, NotFoundError
from ..names import fold, search_key
from ..population import record_frame, year_text
from .corrections import PARENT_FIELDS
from .revision import FEW, Revision

_ID_COLUMNS = {"id": "name", "ids": "names"} | {
    column: f"{column}_name"
    for column in (
        *("child", "parent", "parent1", "parent2", "best_parent1", "best_parent2", "id1", "id2"),
        *(
            "representative",
            "recorded",
            "recorded_as",
            "probably",
            "mother",
            "father",
            "runner_up1",
            "runner_up2",
            "old_parent1",
            "old_parent2",
        ),
    )
}


def facts_of(revision: Revision, ids: Sequence[str] | None = None) -> pd.DataFrame:
    facts = revision.facts(ids)
    facts.insert(4, "year", pd.array(list(map(year_text, facts["year_min"], facts["year_max"])), dtype=str))
    return facts


def describe(revision: Revision, id: str) -> dict[str, Any]:
    facts, markers = require_plants(revision, [id]).to_dict("records")[0], revision.header.markers
    profile = dict(zip(markers, revision.imported_cells(id), strict=True))
    edits = [
        entry for entry in revision.journal() if entry.id == id and entry.action == "edit" and entry.active
    ]
    details = revision.reader.details(id)
    return {key: None if pd.isna(value) else value for key, value in facts.items()} | {
        "year": year_text(facts["year_min"], facts["year_max"]),
        "profile": profile | {entry.field: entry.new for entry in edits if entry.field in profile},
        "records": record_frame([id, *each] for each in details.get("records", ())).to_dict("records"),
        "overruled": _overruled(revision, id) if any(e.field in PARENT_FIELDS for e in edits) else [],
        **{key: details.get(key, {}) for key in ("synonyms", "passport", "inference")},
    }


def _overruled(revision: Revision, id: str) -> list[dict[str, str]]:
    """The records as their sources gave them, for a plant whose parents were corrected."""
    records = revision.imported().records
    return records[records["child"] == id].to_dict("records")


def search(revision: Revision, text: str, limit: int) -> pd.DataFrame:
    wanted = (search_key(text) or fold(text)) if is_storable(text) else ""
    found = ask(revision, "search", text=wanted, limit=checked_limit(limit) if wanted else 0)
    found["synonym"] = [
        ""
        if wanted in search_key(id) or wanted in search_key(name)
        else min((each for each in others if wanted in search_key(each)), key=len, default="")
        for id, name, others in zip(found["id"], found["name"], found.pop("synonyms"), strict=True)
    ]
    return found.sort_values("id", key=lambda ids: ids != text.strip(), kind="stable", ignore_index=True)


def with_names(revision: Revision, frame: pd.DataFrame, beside: bool = False) -> pd.DataFrame:
    columns = frame.columns[~frame.columns.duplicated(keep=False)]
    titles = {each: _ID_COLUMNS[each] for each in columns if _ID_COLUMNS.get(each, each) not in frame}
    if "name" in frame and "id" not in frame:  # in `offspring` it is the child's
        titles.pop("child", None)
    ids = {id for column in titles for id in frame[column].explode().tolist() if isinstance(id, str)}
    facts = revision.facts(list(filter(is_storable, ids)) if len(ids) < FEW else None)
    names = dict(zip(facts["id"].tolist(), facts["name"].tolist(), strict=True))
    if all(name in ("", id) for id, name in names.items()):
        return frame
    named = frame.copy(deep=False)
    for column, title in titles.items():
        if column == "ids":
            values = frame[column].map(lambda ids: [names.get(id) or id for id in ids])
        else:
            values = frame[column].map(names).fillna("").astype(str)
        named.insert(named.columns.get_loc(column) + 1 if beside else named.shape[1], title, values)
    return named


def ask(revision: Revision, query: str, **parameters: Any) -> pd.DataFrame:
    """The rows of a stored query."""
    frame = revision.reader.stored(query, **parameters)
    return frame.astype({"year": "Int64"}) if "year" in frame else frame


def ask_about(revision: Revision, query: str, id: str) -> pd.DataFrame:
    frame = ask(revision, query, id=id) if isinstance(id, str) and is_storable(id) else pd.DataFrame()
    if frame.empty:
        require_plants(revision, [id])
        revision.require_scored()
    return frame


def require_plants(revision: Revision, ids: Sequence[str]) -> pd.DataFrame:
    """The facts of these plants, all of which must exist."""
    if not all(isinstance(id, str) for id in ids):
        raise InputError("An id is text: write '11', not 11.")
    facts = revision.facts([id for id in ids if is_storable(id)])
    present = set(facts["id"])
    for id in (id for id in ids if id not in present):
        removals = [e.number for e in revision.journal() if e.id == id and e.action == "remove" and e.active]
        alike = search(revision, id, 3)
        labels = [
            f"{id} ({name})" if name else id for id, name in zip(alike["id"], alike["name"], strict=True)
        ]
        hint = f" Did you mean {' or '.join(labels)}?" if labels else ""
        if removals:
            hint = f" It was removed by change {removals[-1]}, which can be undone."
        raise NotFoundError(f"The collection {revision.header.name} has no plant with the id {id!r}.{hint}")
    return facts


def id_of(revision: Revision, text: str) -> str:
    """The one plant with this id, else name, else synonym, whatever the case and spaces. Else the text."""
    if not (isinstance(text, str) and is_storable(text)) or len(revision.facts([text])):
        return text
    if any(entry.id == text for entry in revision.journal()):  # a plant that has gone
        return text
    plants, wanted = revision.population().plants, fold(text)
    synonyms = plants["synonyms"].dropna().map(list).explode().dropna()
    for labels in (plants.index.to_series(), plants["name"], synonyms):
        if found := {id for id, label in labels.items() if label and fold(label) == wanted}:
            return found.pop() if len(found) == 1 else text
    return text


def require_real(revision: Revision, ids: Sequence[str]) -> None:
    facts = require_plants(revision, ids)
    if virtual := facts.loc[facts["virtual"], "id"].tolist():
        raise InputError(f"{virtual[0]} is a virtual plant. Decisions and corrections are about real ones.")


def require_link(revision: Revision, child: str, parents: Sequence[str]) -> None:
    if isinstance(parents, str) or not 1 <= len(parents) <= 2:
        raise InputError("Name one parent or two, in a list.")
    require_plants(revision, [child, *parents])


def checked_limit(limit: int) -> int:
    if limit < 1:
        raise InputError(f"--limit is {limit}. Give 1 or more.")
    return min(limit, 2**31 - 1)


def is_storable(text: str) -> bool:
    """False for text with a lone surrogate, which a mis-encoded argument can hold."""
    return text.encode("utf-8", "replace").decode() == text

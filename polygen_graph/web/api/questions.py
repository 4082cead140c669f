"""Calls that read. A table is a list of objects. Ids go in the query, since they may hold any character."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from ...collection import Collection
from ..service import Named, Served

Rows = list[dict[str, Any]]
Limit = Annotated[int, Query(ge=1, le=10_000)]
PiMin = Annotated[float, Query(ge=0, lt=1, description="Count only links with ν above this.")]
Parents = Annotated[list[str], Query(min_length=1, max_length=2, description="Once for each parent.")]

MAX_ROWS, MAX_SECONDS = 10_000, 30

router = APIRouter(tags=["Questions"])


class Cypher(BaseModel):
    """`cypher` is a read-only query, or the name of a stored one. `$collection` is set."""

    model_config = ConfigDict(extra="forbid")

    cypher: str = Field(examples=["isolated"])
    parameters: dict[str, Any] = {}
    max_rows: int = Field(MAX_ROWS, ge=1, le=MAX_ROWS)
    seconds: float = Field(MAX_SECONDS, gt=0, le=MAX_SECONDS)


class QueryResult(BaseModel):
    columns: list[str]
    rows: list[list[Any]]
    truncated: bool


def rows_of(frame: pd.DataFrame) -> Rows:
    """With null for what is missing, since JSON has no NaN."""
    cells = frame.to_numpy(object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(frame.columns, row, strict=True)) for row in cells.tolist()]


@router.get("/collections")
def collections(service: Served) -> Rows:
    """The stored collections."""
    return service.collections()


@router.get("/collections/{name}")
def summary(collection: Named) -> dict[str, Any]:
    """What a collection holds, how it was scored, and the figures of its best genealogy."""
    return collection.summary()


@router.get("/collections/{name}/search")
def search(collection: Named, q: str, limit: Limit = 20) -> Rows:
    """Plants by name, synonym or id, ignoring case and accents."""
    return rows_of(collection.search(q, limit))


@router.get("/collections/{name}/plant")
def plant(collection: Named, id: str) -> dict[str, Any]:
    """One plant's facts, profile, synonyms, passport and recorded parents."""
    return collection.plant(id)


@router.get("/collections/{name}/parents")
def parents(collection: Named, id: str) -> Rows:
    """A plant's candidate parents with ν, likeliest first."""
    return rows_of(collection.parents(id))


@router.get("/collections/{name}/offspring")
def offspring(collection: Named, id: str) -> Rows:
    """A plant's possible offspring, each with the probability that it is one."""
    return rows_of(collection.offspring(id))


@router.get("/collections/{name}/ancestors")
def ancestors(collection: Named, id: str) -> Rows:
    """A plant's ancestors in the best genealogy."""
    return rows_of(collection.ancestors(id))


@router.get("/collections/{name}/descendants")
def descendants(collection: Named, id: str) -> Rows:
    """A plant's descendants in the best genealogy."""
    return rows_of(collection.descendants(id))


@router.get("/collections/{name}/explain")
def explain(collection: Named, child: str, parent: Parents) -> dict[str, Any]:
    """The evidence for any link, marker by marker."""
    evidence = collection.explain(child, parent)
    return {"summary": evidence.summary, "reasons": evidence.reasons, "markers": rows_of(evidence.markers)}


@router.get("/collections/{name}/components")
def components(collection: Named) -> Rows:
    """The families of the best genealogy, largest first."""
    return rows_of(collection.components())


@router.get("/collections/{name}/chains")
def chains(collection: Named, limit: Limit = 10) -> Rows:
    """The longest lines of descent."""
    return rows_of(collection.chains(limit))


@router.get("/collections/{name}/favored")
def favored(collection: Named, pi_min: PiMin = 0, window: Annotated[int | None, Query(ge=2)] = None) -> Rows:
    """The parents above the outlier line."""
    return rows_of(collection.favored(pi_min, window))


@router.get("/collections/{name}/duplicates")
def duplicates(collection: Named) -> Rows:
    """Groups of profiles that match within typing error."""
    return rows_of(collection.duplicates())


@router.get("/collections/{name}/audit")
def audit(collection: Named) -> Rows:
    """Each recorded parentage held against the markers."""
    return rows_of(collection.audit())


@router.get("/collections/{name}/markers")
def markers(collection: Named) -> Rows:
    """Each marker's mismatch rate."""
    return rows_of(collection.markers())


@router.get("/collections/{name}/missing-links")
def missing_links(collection: Named) -> Rows:
    """The virtual plants."""
    return rows_of(collection.virtual())


@router.get("/collections/{name}/decisions")
def decisions(collection: Named) -> Rows:
    """What curators have confirmed and rejected."""
    return rows_of(collection.decisions())


@router.get("/queries")
def stored_queries() -> Rows:
    """The stored Cypher queries, with examples of their parameters."""
    return [asdict(query) for query in Collection.stored_queries().values()]


@router.post("/collections/{name}/query")
def query(collection: Named, asked: Cypher) -> QueryResult:
    """Read-only Cypher, within limits of time and rows."""
    frame = collection.query(asked.cypher, asked.parameters, max_rows=asked.max_rows, seconds=asked.seconds)
    return QueryResult(
        columns=list(frame), rows=frame.to_numpy().tolist(), truncated=frame.attrs["truncated"]
    )

"""Calls that read. A table is a list of objects. Ids go in the query, since they may hold any character."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from ...collection import Collection
from ...formats import json_rows
from ..service import Named, Served

Rows = list[dict[str, Any]]
Limit = Annotated[int, Query(ge=1, le=10_000)]
SomeOrAll = Annotated[int | None, Query(ge=1, le=1_000_000)]
PiMin = Annotated[float, Query(ge=0, lt=1, description="Count only links with ν above this.")]
MinNu = Annotated[float, Query(ge=0, le=1, description="Leave out the links with a lower ν.")]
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


def mismatches_first(markers: pd.DataFrame) -> pd.DataFrame:
    order = markers["status"].map({"mismatch": 0, "fits": 1}).fillna(2)
    return markers.loc[order.sort_values(kind="stable").index]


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
    return json_rows(collection.search(q, limit))


@router.get("/collections/{name}/plant")
def plant(collection: Named, id: str) -> dict[str, Any]:
    """One plant's facts, profile, synonyms, passport and recorded parents."""
    return collection.plant(id)


@router.get("/collections/{name}/parents")
def parents(collection: Named, id: str) -> Rows:
    """A plant's candidate parents with ν, likeliest first."""
    return json_rows(collection.parents(id))


@router.get("/collections/{name}/offspring")
def offspring(collection: Named, id: str) -> Rows:
    """A plant's possible offspring, each with the probability that it is one."""
    return json_rows(collection.offspring(id))


@router.get("/collections/{name}/ancestors")
def ancestors(collection: Named, id: str, min_nu: MinNu = 0) -> Rows:
    """A plant's ancestors in the best genealogy."""
    return json_rows(collection.ancestors(id, min_nu))


@router.get("/collections/{name}/descendants")
def descendants(collection: Named, id: str, min_nu: MinNu = 0) -> Rows:
    """A plant's descendants in the best genealogy."""
    return json_rows(collection.descendants(id, min_nu))


@router.get("/collections/{name}/explain")
def explain(collection: Named, child: str, parent: Parents, limit: SomeOrAll = None) -> dict[str, Any]:
    """The evidence for any link, marker by marker. With `limit`, so many markers, the mismatches first."""
    evidence = collection.explain(child, parent)
    markers = mismatches_first(evidence.markers).head(limit) if limit else evidence.markers
    return {"summary": evidence.summary, "reasons": evidence.reasons, "markers": json_rows(markers)}


@router.get("/collections/{name}/components")
def components(collection: Named, min_nu: MinNu = 0) -> Rows:
    """The sets of plants that the best genealogy joins, largest first."""
    return json_rows(collection.components(min_nu))


@router.get("/collections/{name}/families")
def families(collection: Named) -> Rows:
    """Families of full sibs, with their parents present or lost."""
    return json_rows(collection.families())


@router.get("/collections/{name}/isolated")
def isolated(collection: Named, founders: bool = False, min_nu: MinNu = 0) -> Rows:
    """Plants with no relative in the best genealogy; with `founders`, all that have no parent."""
    return json_rows(collection.isolated(founders, min_nu))


@router.get("/collections/{name}/kinship")
def kinship(collection: Named, id1: str, id2: str, min_nu: MinNu = 0) -> dict[str, Any]:
    """How two plants are related, with the `links` on the nearest paths between them."""
    found = collection.kinship(id1, id2, min_nu)
    return json_rows(found)[0] | {"links": json_rows(found.attrs["links"])}


@router.get("/collections/{name}/relatives")
def relatives(collection: Named, id: str) -> Rows:
    """A plant's relatives to the third degree, nearest first."""
    return json_rows(collection.relatives(id))


@router.get("/collections/{name}/founders")
def founders(collection: Named, min_nu: Annotated[float | None, Query(ge=0, le=1)] = None) -> Rows:
    """The share of the typed plants' genes that each founder gave."""
    return json_rows(collection.founders(min_nu))


@router.get("/collections/{name}/chains")
def chains(collection: Named, limit: Limit = 10, min_nu: MinNu = 0) -> Rows:
    """The longest lines of descent."""
    return json_rows(collection.chains(limit, min_nu))


@router.get("/collections/{name}/favored")
def favored(collection: Named, pi_min: PiMin = 0, window: Annotated[int | None, Query(ge=2)] = None) -> Rows:
    """The parents above the outlier line."""
    return json_rows(collection.favored(pi_min, window))


@router.get("/collections/{name}/duplicates")
def duplicates(collection: Named) -> Rows:
    """Groups of profiles that match within typing error."""
    return json_rows(collection.duplicates())


@router.get("/collections/{name}/audit")
def audit(collection: Named) -> Rows:
    """Each recorded parentage held against the markers."""
    return json_rows(collection.audit())


@router.get("/collections/{name}/markers")
def markers(collection: Named) -> Rows:
    """What each marker tells, and how often it mismatches."""
    return json_rows(collection.markers())


@router.get("/collections/{name}/samples")
def samples(collection: Named) -> Rows:
    """Each plant's call rate, mismatch rate and heterozygosity, with any `problem`."""
    return json_rows(collection.samples())


@router.get("/collections/{name}/retype")
def retype(collection: Named) -> Rows:
    """The samples to send back to the laboratory, each with its likely `cause` and the `evidence`."""
    return json_rows(collection.retype())


@router.get("/collections/{name}/changes")
def changes(collection: Named) -> Rows:
    """The plants whose best link differs from that of the scoring before."""
    return json_rows(collection.changes())


@router.get("/collections/{name}/mixups")
def mixups(collection: Named) -> Rows:
    """Recorded parents whose offspring fit another plant."""
    return json_rows(collection.mixups())


@router.get("/collections/{name}/panel")
def panel(collection: Named) -> dict[str, Any]:
    """What the markers can settle together, in figures and in a sentence."""
    return collection.panel()


@router.get("/collections/{name}/review")
def review(collection: Named, limit: SomeOrAll = None) -> Rows:
    """The doubts to settle, most useful first."""
    return json_rows(collection.review(limit))


@router.get("/collections/{name}/missing-links")
def missing_links(collection: Named) -> Rows:
    """The virtual plants."""
    return json_rows(collection.virtual())


@router.get("/collections/{name}/decisions")
def decisions(collection: Named) -> Rows:
    """What curators have confirmed and rejected."""
    return json_rows(collection.decisions())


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

"""The calls. They are mounted twice: for every collection together, and for each on its own."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from importlib.metadata import version
from math import ceil, inf
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request

from ...collection import Collection
from ...errors import InputError, NotFoundError
from ..service import Served
from .catalog import Catalog, Record
from .messages import (
    GermplasmQuery,
    Metadata,
    Pagination,
    Paging,
    PedigreeQuery,
    PedigreeSearch,
    Reach,
    Reply,
    Status,
    filters_of,
)

_CALLS = {
    "serverinfo": "GET",
    "germplasm": "GET",
    "germplasm/{germplasmDbId}": "GET",
    "pedigree": "GET",
    "search/pedigree": "POST",
    "search/pedigree/{searchResultsDbId}": "GET",
}
_SEARCHES_KEPT = 200

router = APIRouter(tags=["BrAPI"])


def _catalog(collection: Collection) -> Catalog:
    return Catalog(collection.name, collection.population(), collection.plants(), collection.tree())


def _catalogs(request: Request, service: Served) -> dict[str, Catalog]:
    """The catalogs in reach, by the prefix that keeps their ids apart."""
    only = request.path_params.get("name")
    names = [only] if only else service.names()
    return {
        f"{name}:" if len(names) > 1 else "": service.remembered(service.collection(name), _catalog)
        for name in names
    }


Catalogs = Annotated[dict[str, Catalog], Depends(_catalogs)]


@router.get("/serverinfo")
def server_info(contentType: str = "application/json") -> Reply:
    """The calls that this server answers."""
    calls = [
        {"service": call, "methods": [method], "versions": ["2.1"], "contentTypes": ["application/json"]}
        for call, method in _CALLS.items()
        if contentType == "application/json"
    ]
    about = f"Parentage inferred from markers by polygen-graph {version('polygen-graph')}"
    return Reply(result={"serverName": "polygen-graph", "serverDescription": about, "calls": calls})


@router.get("/germplasm")
def germplasm(catalogs: Catalogs, query: Annotated[GermplasmQuery, Query()]) -> Reply:
    """The plants that match every filter."""
    filters = filters_of(query)
    found = [(prefix, plant) for prefix, catalog in catalogs.items() for plant in catalog.matching(filters)]
    return _page(found, query, lambda prefix, plant: catalogs[prefix].germplasm(plant, prefix))


@router.get("/germplasm/{germplasmDbId:path}")
def one_germplasm(catalogs: Catalogs, germplasmDbId: str) -> Reply:
    """One plant."""
    found = [
        catalog.germplasm(plant, prefix)
        for prefix, catalog in catalogs.items()
        for plant in catalog.identified([germplasmDbId])
    ]
    if not found:
        raise NotFoundError(f"There is no germplasm {germplasmDbId!r}.")
    if len(found) > 1:
        choices = " or ".join(record["germplasmDbId"] for record in found)
        raise InputError(f"Several collections hold {germplasmDbId!r}. Ask for {choices}.")
    return Reply(result=found[0])


@router.get("/pedigree")
def pedigree(catalogs: Catalogs, query: Annotated[PedigreeQuery, Query()]) -> Reply:
    """The matching plants and their relatives in the best genealogy, with ν in `additionalInfo`."""
    return _nodes(catalogs, query)


@router.post("/search/pedigree")
def search_pedigree(catalogs: Catalogs, service: Served, search: PedigreeSearch | None = None) -> Reply:
    """Answers at once, and also gives a `searchResultsDbId` for clients that expect to come back."""
    search, key = search or PedigreeSearch(), secrets.token_hex(12)
    service.searches[key] = search
    for old in list(service.searches)[:-_SEARCHES_KEPT]:
        service.searches.pop(old, None)
    reply = _nodes(catalogs, search)
    reply.result["searchResultsDbId"] = key
    return reply


@router.get("/search/pedigree/{searchResultsDbId}")
def saved_search(
    catalogs: Catalogs, service: Served, searchResultsDbId: str, paging: Annotated[Paging, Query()]
) -> Reply:
    """The results of a recent search."""
    if not (search := service.searches.get(searchResultsDbId)):
        raise NotFoundError("This search is not known, or no longer. Send it again.")
    return _nodes(catalogs, search.model_copy(update={"page": paging.page, "pageSize": paging.pageSize}))


def _nodes(catalogs: dict[str, Catalog], query: Reach) -> Reply:
    depths = (inf, inf) if query.includeFullTree else (query.pedigreeDepth, query.progenyDepth)
    found = [
        (prefix, plant)
        for prefix, catalog in catalogs.items()
        for plant in catalog.with_relatives(catalog.matching(filters_of(query)), *depths)
    ]
    lists = {
        "parents": query.includeParents,
        "progeny": query.includeProgeny,
        "siblings": query.includeSiblings,
    }
    return _page(found, query, lambda prefix, plant: catalogs[prefix].node(plant, prefix, **lists))


def _page(found: list[tuple[str, str]], query: Paging, record: Callable[[str, str], Record]) -> Reply:
    start = query.page * query.pageSize
    data = [record(*each) for each in found[start : start + query.pageSize]]
    pagination = Pagination(
        currentPage=query.page,
        pageSize=len(data),
        totalCount=len(found),
        totalPages=ceil(len(found) / query.pageSize),
    )
    status = [Status(message=f"The parameter {name!a} was ignored.") for name in query.model_extra or ()]
    return Reply(metadata=Metadata(pagination=pagination, status=status), result={"data": data})

"""Finding a plant, and its page, which asks the graph only about the plants it shows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from ...collection import Collection
from ...errors import InputError, NotFoundError
from ...report.drawings import draw_genealogy
from ...report.plants import Link, Plants, links_of, plants_in
from ..rendering import render
from ..service import Named, Served

_FOUND = 100
_CANDIDATES = 25
_GENERATIONS_UP = 3
_OFFSPRING_DRAWN, _OFFSPRING_LISTED = 12, 300
_MARKERS_LISTED = 120

router = APIRouter(prefix="/collections/{name}")


def named(collection: Collection, ids: Iterable[str]) -> Plants:
    return Plants.of(collection.plants([plant for plant in set(ids) if plant]))


@router.get("/search")
def search(request: Request, collection: Named, q: str = "") -> Response:
    def page() -> Response:
        found = collection.search(q.strip(), _FOUND)
        values = {
            "q": q,
            "found": found,
            "more": len(found) == _FOUND,
            "plants": named(collection, found["id"]),
        }
        return render(request, "search.html", status=collection.status(), **values)

    return collection.consistently(page)


@router.get("/plant")
def plant(
    request: Request,
    service: Served,
    collection: Named,
    id: str,
    parent: Annotated[list[str] | None, Query(max_length=2)] = None,
) -> Response:
    """`parent` chooses the link whose evidence is shown, by id or name; by default the likeliest."""
    asked = [text for text in parent or () if text.strip()]

    def page() -> Response:
        values = _page_values(collection, id, asked)
        if values["status"]["estimates"].get("duplicates"):
            values["plants"].update(service.remembered(collection, _duplicates))
        return render(request, "plant.html", **values)

    return collection.consistently(page)


def _duplicates(collection: Collection) -> Plants:
    plants = collection.plants()
    return Plants.of(plants[plants["duplicate_of"] != ""])


def _page_values(collection: Collection, plant_id: str, asked: list[str]) -> dict[str, Any]:
    facts, status = collection.plant(plant_id), collection.status()
    links = collection.links([plant_id])
    as_parent = facts["duplicate_of"] or plant_id
    offspring = collection.offspring(as_parent).to_dict("records") if status["scored"] else []
    born = [row["child"] for row in offspring if row["best"]]
    pedigree = [
        link.with_parent_as(as_parent, plant_id)
        for link in _pedigree(collection, links_of(links[links["best"]]), born[:_OFFSPRING_DRAWN])
    ]
    decisions = collection.decisions()
    decisions = decisions[decisions["child"] == plant_id]
    listed = links["best"] | (
        links.index < _CANDIDATES
    )  # breaking a cycle can make an unlikely link the best
    candidates = links[listed].to_dict("records")
    evidence = _evidence(collection, plant_id, asked, links_of(links.head(2))) if _current(status) else {}
    pairs = [*candidates, *facts["records"], *decisions.to_dict("records")]
    plants = named(
        collection,
        [
            *(plant_id, facts["duplicate_of"], *plants_in(pedigree), *evidence.get("parents", ())),
            *(pair[role] for pair in pairs for role in ("parent1", "parent2")),
            *(row["child"] for row in offspring[:_OFFSPRING_LISTED]),
        ],
    )
    return {
        "status": status,
        "facts": facts,
        "plants": plants,
        "candidates": candidates,
        "unlisted": {
            "links": len(links) - len(candidates) + int(facts["other_links"] or 0),
            "mass": links.loc[~listed, "nu"].sum() + (facts["other_mass"] or 0),
        },
        "evidence": evidence,
        "decisions": decisions,
        "offspring": offspring,
        "born": len(born),
        "drawing": draw_genealogy(pedigree, plants, focus=plant_id) if pedigree else None,
        "most": {"drawn": _OFFSPRING_DRAWN, "offspring": _OFFSPRING_LISTED, "markers": _MARKERS_LISTED},
    }


def _current(status: dict[str, Any]) -> bool:
    return status["scored"] and not status["stale"]


def _pedigree(collection: Collection, own: list[Link], offspring: list[str]) -> list[Link]:
    """The best links of a plant, of its nearest ancestors and of these offspring."""
    drawn = {link.child: link for link in own}
    wanted = [*offspring, *(parent for link in own for parent in link.parents)]
    for _ in range(_GENERATIONS_UP - 1):
        if not wanted:
            break
        links = collection.links(wanted)
        found = links_of(links[links["best"]])
        drawn |= {link.child: link for link in found}
        wanted = [parent for link in found if link.child not in offspring for parent in link.parents]
    return list(drawn.values())


def _evidence(collection: Collection, child: str, asked: list[str], likeliest: list[Link]) -> dict[str, Any]:
    if not (asked or likeliest):
        return {}
    try:
        parents = [_id_of(collection, text) for text in asked] or list(filter(None, likeliest[0][1:3]))
        explanation = collection.explain(child, parents)
    except InputError as error:
        return {"problem": str(error)}
    markers = explanation.markers
    if len(markers) > _MARKERS_LISTED:
        markers = markers.sort_values("status", key=lambda status: status != "mismatch", kind="stable")
    return {
        "parents": parents,
        "markers": markers,
        "reasons": explanation.reasons,
        "summary": explanation.summary,
    }


def _id_of(collection: Collection, text: str) -> str:
    if not collection.plants([text]).empty:
        return text
    found = collection.search(text.strip(), 6)
    same = found[found["name"].str.casefold() == text.strip().casefold()]
    found = found if same.empty else same
    if len(found) == 1:
        return found["id"].iloc[0]
    if found.empty:
        raise NotFoundError(f"No plant is called {text}.")
    choices = ", ".join(f"{plant.name} (id {plant.id})" for plant in found.itertuples())
    raise InputError(f"Several plants match {text}: {choices}. Give the id of one.")

"""Finding a plant, its page and its kinship. These ask the graph only about the plants that they show."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from ...collection import Collection
from ...errors import InputError
from ...report.chromosomes import draw_segments
from ...report.drawings import draw_genealogy
from ...report.findings import Findings, kinship_of
from ...report.plants import Link, Plants, drawn_pedigree, links_of, named
from ..api.questions import mismatches_first
from .visit import Threshold, Visit, id_of

_FOUND = 100
_CANDIDATES = 25
_ROLES = ["mother", "father"]
_GENERATIONS_UP = 3
_OFFSPRING_DRAWN, _OFFSPRING_LISTED = 12, 300
_RELATIVES_LISTED = 100
_MARKERS_LISTED = 120

router = APIRouter(prefix="/collections/{name}")


@router.get("/search")
def search(visit: Visit, q: str = "") -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        found = findings.collection.search(q.strip(), _FOUND)
        plants = named(findings.collection, found["id"])
        return {"q": q, "found": found, "more": len(found) == _FOUND, "plants": plants}

    return visit.show("search.html", values, "nothing")


@router.get("/plant")
def plant(
    visit: Visit,
    id: str,
    parent: Annotated[list[str] | None, Query(max_length=2)] = None,
    marker: str = "",
    min_nu: Threshold = None,
) -> Response:
    """`parent` chooses the link whose evidence is shown, by id or name. `marker` is a cell to correct."""
    asked = [text for text in parent or () if text.strip()]

    def values(findings: Findings) -> dict[str, Any]:
        values = _page_values(findings.collection, id, asked, findings.min_nu)
        if findings.collection.status()["estimates"].get("duplicates"):
            values["plants"].update(visit.service.remembered(findings.collection, _duplicates))
        return values | {"marker": marker.strip()}

    return visit.show("plant.html", values, "nothing", min_nu)


@router.get("/kinship")
def kinship(visit: Visit, id1: str = "", id2: str = "", min_nu: Threshold = None) -> Response:
    """The two plants may be given by name."""

    def values(findings: Findings) -> dict[str, Any]:
        collection, asked = findings.collection, {"asked": (id1, id2), "plants": {}}
        if not (id1.strip() and id2.strip()):
            return asked
        try:
            row, sheet, plants = kinship_of(
                collection, id_of(collection, id1), id_of(collection, id2), findings.min_nu
            )
        except InputError as error:
            return asked | {"problem": str(error)}
        drawing = draw_genealogy(sheet.links, plants, sheet.loners, sheet.focus) if sheet.links else None
        return asked | {"row": row, "plants": plants, "drawing": drawing}

    return visit.show("kinship.html", values, min_nu=min_nu)


def _duplicates(collection: Collection) -> Plants:
    plants = collection.plants()
    return Plants.of(plants[plants["duplicate_of"] != ""])


def _page_values(collection: Collection, plant_id: str, asked: list[str], min_nu: float) -> dict[str, Any]:
    facts, status = collection.plant(plant_id), collection.status()
    links = collection.links([plant_id])
    as_parent = facts["duplicate_of"] or plant_id
    offspring = collection.offspring(as_parent).to_dict("records") if status["scored"] else []
    born = [row["child"] for row in offspring if row["best"]]
    pedigree, drawn = list[Link](), Plants()
    if status["scored"]:
        pedigree, drawn = _pedigree(collection, plant_id, born[:_OFFSPRING_DRAWN], min_nu)
    theirs = collection.links([row["child"] for row in offspring[:_OFFSPRING_LISTED] if row["best"]])
    decisions = collection.decisions()
    decisions = decisions[decisions["child"] == plant_id]
    # Breaking a cycle can make an unlikely link the best.
    listed = links["best"] | (links.index < _CANDIDATES)
    candidates = links[listed].to_dict("records")
    evidence = _evidence(collection, plant_id, asked, links_of(links.head(2))) if _current(status) else {}
    pairs = [*candidates, *facts["records"], *decisions.to_dict("records")]
    relatives = collection.relatives(plant_id) if status["scored"] else None
    unsampled = facts["virtual"] or not facts["typed"]
    namesakes = _namesakes(collection, plant_id) if unsampled and status["virtual"] else []
    plants = named(
        collection,
        [
            *namesakes,
            *(() if relatives is None else relatives["id2"][:_RELATIVES_LISTED]),
            *(plant_id, facts["duplicate_of"], *evidence.get("parents", ())),
            *(pair[role] for pair in pairs for role in ("parent1", "parent2")),
            *(row["child"] for row in offspring[:_OFFSPRING_LISTED]),
        ],
    )
    plants.update(drawn)
    return {
        "facts": facts,
        "plants": plants,
        "candidates": candidates,
        "unlisted": {
            "links": len(links) - len(candidates) + int(facts["other_links"] or 0),
            "mass": links.loc[~listed, "nu"].sum() + (facts["other_mass"] or 0),
        },
        "evidence": evidence,
        "decisions": decisions,
        "corrections": collection.history(plant_id).query("action not in ['confirm', 'reject']"),
        "offspring": offspring,
        "links_of_offspring": {link.child: link for link in links_of(theirs[theirs["best"]])},
        "namesakes": namesakes,
        "relatives": relatives,
        "segments": None if relatives is None else draw_segments(relatives.head(_RELATIVES_LISTED), plants),
        "born": len(born),
        "drawing": draw_genealogy(pedigree, plants, focus=[plant_id]) if pedigree else None,
        "most": {
            "drawn": _OFFSPRING_DRAWN,
            "offspring": _OFFSPRING_LISTED,
            "markers": _MARKERS_LISTED,
            "relatives": _RELATIVES_LISTED,
        },
    }


def _namesakes(collection: Collection, plant_id: str) -> list[str]:
    """A virtual plant and the recorded parent that it probably is, if this plant is either."""
    pairs = collection.virtual().iloc[:, : -collection.status()["markers"]][["id", "recorded_as"]]
    return next((pair for pair in pairs.to_numpy().tolist() if plant_id in pair and all(pair)), [])


def _current(status: dict[str, Any]) -> bool:
    return status["scored"] and not status["stale"]


def _pedigree(
    collection: Collection, plant_id: str, offspring: list[str], min_nu: float
) -> tuple[list[Link], Plants]:
    """From the one pedigree: the links of a plant, of its nearest ancestors and of these offspring."""
    pedigree = collection.pedigree([plant_id, *offspring], min_nu).set_index("id", drop=False)
    as_parent = pedigree.at[plant_id, "duplicate_of"] or plant_id
    children = {id for id in offspring if as_parent in pedigree.loc[id, _ROLES].tolist()}
    ancestors = {plant_id}
    for _ in range(_GENERATIONS_UP - 1):
        ancestors |= set(pedigree.loc[list(ancestors), _ROLES].to_numpy().ravel()) - {""}
    links, plants = drawn_pedigree(collection, pedigree)
    drawn = [link.with_parent_as(as_parent, plant_id) for link in links if link.child in ancestors | children]
    return drawn, plants


def _evidence(collection: Collection, child: str, asked: list[str], likeliest: list[Link]) -> dict[str, Any]:
    if not (asked or likeliest):
        return {}
    try:
        parents = [id_of(collection, text) for text in asked] or list(filter(None, likeliest[0][1:3]))
        explanation = collection.explain(child, parents)
    except InputError as error:
        return {"problem": str(error)}
    markers = explanation.markers
    return {
        "parents": parents,
        "markers": mismatches_first(markers) if len(markers) > _MARKERS_LISTED else markers,
        "reasons": explanation.reasons,
        "summary": explanation.summary,
    }

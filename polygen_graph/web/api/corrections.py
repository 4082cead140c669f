"""Calls that correct a collection. Each answers with the rows that it adds to the history."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from ...formats import json_rows
from ..service import Named
from .changes import Signed
from .questions import Rows

router = APIRouter(prefix="/collections/{name}", tags=["Corrections"])


class Plant(Signed):
    id: str


class Edit(Plant):
    """`values` has texts under `name`, `year`, `ploidy`, `parent1`, `parent2` or a marker. "" empties one."""

    values: dict[str, str] = Field(examples=[{"year": "1851"}])


class Plants(Signed):
    ids: list[str] = Field(min_length=1)


class Pair(Signed):
    id1: str
    id2: str


class Parent(Signed):
    """Without `children`, all of the parent's children in the best genealogy."""

    parent: str
    children: list[str] | None = Field(None, min_length=1)


class Alignment(Signed):
    """`batch` is a name or number in `batches`. `same_markers` maps its names for markers to ours."""

    batch: str
    as_is: bool = False
    same_markers: dict[str, str] = {}  # noqa: RUF012


@router.get("/batches")
def batches(collection: Named) -> Rows:
    """The files that the collection was made of, with who imported each and when."""
    return json_rows(collection.batches())


@router.post("/align")
def align(collection: Named, change: Alignment) -> Rows:
    """Bring a stored batch's sizes, strands and marker names to the collection's."""
    who = change.signature()["who"]
    return json_rows(
        collection.align(change.batch, as_is=change.as_is, same_markers=change.same_markers, who=who)
    )


class Answer(Plant):
    """To the question of `review` with this `kind` and `id`. It is refused if the `question` has changed."""

    kind: str
    yes: bool
    marker: str = ""
    question: str = ""


@router.post("/settle")
def settle(collection: Named, answer: Answer) -> Rows:
    """Answer a question of the review for all its plants, as one change."""
    more = answer.signature() | answer.model_dump(include={"marker", "question"})
    return json_rows(collection.settle(answer.kind, answer.id, answer.yes, **more))


@router.post("/edit")
def edit(collection: Named, change: Edit) -> Rows:
    """Correct a plant's cells, name, year, ploidy or recorded parents."""
    return json_rows(collection.edit(change.id, change.values, **change.signature()))


@router.post("/remove")
def remove(collection: Named, change: Plants) -> Rows:
    """Take plants out of the collection."""
    return json_rows(collection.remove(change.ids, **change.signature()))


@router.post("/same")
def same(collection: Named, change: Pair) -> Rows:
    """Say that two plants are one clone."""
    return json_rows(collection.same(change.id1, change.id2, **change.signature()))


@router.post("/different")
def different(collection: Named, change: Pair) -> Rows:
    """Say that two plants are not duplicates."""
    return json_rows(collection.different(change.id1, change.id2, **change.signature()))


@router.post("/name-group")
def name_group(collection: Named, change: Plant) -> Rows:
    """Let a group of duplicates go by this member's name."""
    return json_rows(collection.name_group(change.id, **change.signature()))


@router.post("/reject-parent")
def reject_parent(collection: Named, change: Parent) -> Rows:
    """Reject a plant as a parent of many children at once."""
    return json_rows(collection.reject_parent(change.parent, change.children, **change.signature()))


@router.get("/history")
def history(collection: Named, id: str | None = None) -> Rows:
    """Every correction and decision, or those of one plant, oldest first."""
    return json_rows(collection.history(id))


@router.delete("/history")
def undo_change(
    collection: Named,
    number: Annotated[int, Query(ge=1, lt=2**31)],
    who: Annotated[str, Query(max_length=200)] = "",
) -> Rows:
    """Take back the change of this number."""
    return json_rows(collection.undo_change(number, who=Signed(who=who).signature()["who"]))

"""The queue of doubts, one at a time, and what curators have decided and corrected."""

from __future__ import annotations

from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from ...collection import Collection
from ...report.findings import Findings
from ...report.plants import named
from .visit import Part, PartNumber, Visit

_MARKERS_SHOWN, _OFFSPRING_SHOWN = 30, 12

_LATEST = "state == 'active' and action not in ['import', 'overwrite', 'recode', 'align']"

router = APIRouter(prefix="/collections/{name}")


@router.get("/review")
def review(visit: Visit, kind: str = "", at: PartNumber = 1) -> Response:
    """An item that is settled leaves the queue, so the same address then shows the next."""

    def values(findings: Findings) -> dict[str, Any]:
        collection = findings.collection
        whole = collection.review()
        queue = whole[whole["kind"] == kind] if kind else whole
        place = min(at, len(queue))
        item = queue.iloc[place - 1].to_dict() if place else None
        evidence = _evidence(collection, item) if item else {"ids": []}
        return evidence | {
            "kind": kind,
            "counts": whole["kind"].value_counts(sort=False).to_dict(),
            "at": place,
            "last": len(queue),
            "item": item,
            "latest": collection.history().query(_LATEST).groupby("who").tail(1).to_dict("records"),
            "plants": named(collection, [*evidence["ids"], *(item["ids"] if item else ())]),
        }

    return visit.show("review.html", values)


@router.get("/retype")
def retype(visit: Visit, part: PartNumber = 1) -> Response:
    return visit.show(
        "retype.html", lambda findings: {"part": Part(findings.retype, part)}, "current results"
    )


@router.get("/changes")
def changes(visit: Visit, part: PartNumber = 1) -> Response:
    return visit.show("changes.html", lambda findings: {"part": Part(findings.changes, part)})


@router.get("/history")
def history(visit: Visit, part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        rows = findings.collection.history().sort_values("number", ascending=False, kind="stable")
        summed_up = rows["number"].isin(rows.loc[rows["action"] == "recode", "number"])
        shown = Part(rows[~summed_up | (rows["action"] != "align")], part)
        plants = named(findings.collection, shown.rows["id"])
        return {"part": shown, "plants": plants, "batches": findings.collection.batches()}

    return visit.show("history.html", values, "nothing")


@router.get("/decisions")
def decisions(visit: Visit, part: PartNumber = 1) -> Response:
    def values(findings: Findings) -> dict[str, Any]:
        shown = Part(findings.collection.decisions()[::-1], part)
        ids = shown.rows[["child", "parent1", "parent2"]].to_numpy().ravel()
        return {"part": shown, "plants": named(findings.collection, ids)}

    return visit.show("decisions.html", values, "nothing")


def _evidence(collection: Collection, item: dict[str, Any]) -> dict[str, Any]:
    """`ids`: the plants that bear on an item, and what their cells are."""
    if item["kind"] == "cell":
        (own,) = collection.tree([item["id"]]).to_dict("records")
        offspring = collection.offspring(item["id"]).query("best").head(_OFFSPRING_SHOWN)
        kin = [(own[side], "Parent", own["nu"]) for side in ("parent1", "parent2") if own[side]]
        kin += [(row.child, "Offspring", row.weight) for row in offspring.itertuples()]
        ids = [item["id"], *(id for id, _, _ in kin)]
        (at_marker,) = _cells(collection, ids, [item["marker"]])
        return {"ids": ids, "kin": kin, "cells": dict(zip(ids, at_marker, strict=True))}
    sides = [(item["parent1"], item["parent2"]), (item["other_parent1"], item["other_parent2"])]
    links = [[item["other"]]] if item["other"] else [list(filter(None, pair)) for pair in sides]
    ids = [item["id"], *(id for link in links for id in link)]
    markers = collection.population().markers
    cells = _cells(collection, ids, markers)
    if item["other"]:
        bad = ((cells[:, 0] != cells[:, 1]) & (cells != "").all(axis=1))[:, None]
    else:
        bad = np.column_stack([_mismatches(collection, item["id"], link, markers) for link in links])
    shown = np.arange(len(markers))
    if len(shown) > _MARKERS_SHOWN:
        shown = np.lexsort((cells[:, 0] == "", ~bad.any(axis=1)))[:_MARKERS_SHOWN]
    rows = [(markers[row], dict(zip(ids, cells[row], strict=True)), bad[row].tolist()) for row in shown]
    return {"ids": ids, "links": links, "rows": rows, "mismatched": bad.sum(axis=0).tolist()}


def _cells(collection: Collection, ids: list[str], markers: list[str]) -> np.ndarray:
    """(markers, plants). A plant removed since the scoring is not typed."""
    population = collection.population()
    rows = population.plants.index.get_indexer(ids)
    cells = population.calls.take(rows, population.marker_table.index.get_indexer(markers)).texts()
    return np.where(rows >= 0, cells.T, "")


def _mismatches(collection: Collection, child: str, parents: list[str], markers: list[str]) -> np.ndarray:
    """After a correction the model would have to be learnt anew, so the alleles alone are compared."""
    if not parents:
        return np.zeros(len(markers), bool)
    if not collection.status()["stale"]:
        status = collection.explain(child, parents).markers.set_index("marker")["status"]
        return (status.reindex(markers) == "mismatch").to_numpy()

    def clash(own: set[str], *theirs: set[str]) -> bool:
        typed = [alleles for alleles in theirs if alleles.isdisjoint({"", "?"})]
        foreign = len(typed) == 2 and not own <= typed[0] | typed[1]
        return own.isdisjoint({"", "?"}) and (foreign or any(own.isdisjoint(each) for each in typed))

    rows = _cells(collection, [child, *parents], markers)
    return np.array([clash(*(set(cell.split("/")) for cell in row)) for row in rows])

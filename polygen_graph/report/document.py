"""report.html: one page that needs nothing else."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

import pandas as pd

from .findings import Findings
from .templating import environment

_LIMITS = {"sheets": 50, "detailed_sheets": 6, "rows": 500, "families": 100, "markers": 100}
_LINKS_LOOKED_UP = 5  # for each plant


def report_html(findings: Findings) -> str:
    return (
        environment()
        .get_template("report.html")
        .render(
            findings=findings,
            summary=findings.summary,
            sheets=findings.sheets,
            plants=findings.plants,
            href=lambda plant: "#plant=" + quote(plant, safe=""),
            most=_LIMITS,
            index=_index(findings),
        )
    )


def _index(findings: Findings) -> dict[str, Any]:
    """Every plant and its likeliest links, for the look-up. A link names plants by position."""
    ids, plants = pd.Index(list(findings.plants), dtype=object), findings.plants.values()
    links = findings.collection.links()
    likeliest = links.groupby("child", sort=False).cumcount() < _LINKS_LOOKED_UP
    links = links[links["best"] | (likeliest & (links["nu"] >= 0.005))]
    groups = findings.plants.duplicates.items()
    return {
        "id": ids.tolist(),
        "name": [plant.name for plant in plants],
        "facts": [plant.facts for plant in plants],
        "virtual": ids.get_indexer(findings.summary["virtual"]).tolist(),
        "groups": [ids.get_indexer([leader, *others]).tolist() for leader, others in groups],
        "sheet": [(plant, sheet) for plant, sheet in findings.sheet_of.items() if sheet < _LIMITS["sheets"]],
        "links": {
            **{role: ids.get_indexer(links[role]).tolist() for role in ("child", "parent1", "parent2")},
            "nu": links["nu"].round(4).tolist(),
            "best": links["best"].astype(int).tolist(),
            "tied": links["tied"].astype(int).tolist(),
            "against": links["against_years"].astype(int).tolist(),
            "breeding": links["breeding"].replace("cross", "").tolist(),
            "directed": links["direction_known"].astype(int).tolist(),
        },
    }

"""Fills a page's template, and knows the addresses of pages."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse

from ..report.templating import environment
from .wording import CHOICES, OPTIONS, TICKS, for_a_page

_TEMPLATES = environment(Path(__file__).parent / "templates")
_TEMPLATES.filters["advice"] = for_a_page
_TEMPLATES.globals["choices_of"] = CHOICES
_TEMPLATES.globals["label_of"] = OPTIONS | TICKS
_TEMPLATES.filters["pair"] = lambda link: sorted(filter(None, (link["parent1"], link["parent2"])))

# The pages of a collection, by task. A task opens at its first page.
_TEMPLATES.globals["menu"] = {
    "Overview": {"": "Overview"},
    "Identify": {"identify": "What is this plant?", "shifts": "Another laboratory's alleles"},
    "Review": {
        "review": "Queue of doubts",
        "changes": "Changed parents",
        "retype": "Samples to retype",
        "audit": "Audit",
        "duplicates": "Duplicates",
        "decisions": "Decisions",
        "history": "History",
    },
    "Pedigree": {
        "plants": "Plants",
        "families": "Genealogy",
        "sibs": "Families",
        "kinship": "Kinship",
        "chains": "Chains",
        "favored": "Favored parents",
        "missing-links": "Missing links",
    },
    "Quality": {"markers": "Markers", "samples": "Samples", "checks": "Checks", "dosages": "Dosages"},
    "Query": {"query": "Query"},
}


def address(name: str, path: str = "", /, **query: Any) -> str:
    """The address of a collection's page. Ids go in the query, since they may hold any character."""
    given = urlencode({key: value for key, value in query.items() if value not in (None, "")}, doseq=True)
    return f"/collections/{quote(name, safe='')}" + (path and f"/{path}") + (given and f"?{given}")


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    name, role = request.path_params.get("name", ""), getattr(request.state, "role", None)
    page = partial(address, name)
    shared = {
        "name": name,
        "shown": "/".join(request.scope["path"].split("/")[3:]),  # the page, within its collection
        "page": page,
        "api": lambda *path, **query: "/api" + page(*path, **query),
        "href": lambda plant: page("plant", id=plant),
        "may_write": role == "write",
        "signed_in": role and request.app.state.service.access.write_token is not None,
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(shared | values), status)

"""The query page: stored questions and free, read-only Cypher."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from ...collection import Collection
from ...errors import InputError, NotFoundError
from ...formats import csv_text
from ..api.questions import MAX_ROWS, MAX_SECONDS
from ..api.transfers import as_excel_reads, attachment
from ..rendering import render
from ..service import Named

_SHOWN_ROWS, _DOWNLOADED_ROWS = 500, 1_000_000
_EXAMPLE = """MATCH (parent:Individual {collection: $collection})-[:BEST_PARENT_OF]->(child)
RETURN parent.id AS id, parent.name AS name, count(child) AS offspring
ORDER BY offspring DESC LIMIT 20"""

router = APIRouter(prefix="/collections/{name}")


@router.get("/query")
def ask(request: Request, collection: Named, stored: str = "") -> Response:
    return _page(request, collection, stored, {})


@router.post("/query")
async def answer(request: Request, collection: Named, stored: str = "") -> Response:
    form = {key: value for key, value in (await request.form()).items() if isinstance(value, str)}
    return await run_in_threadpool(_answer, request, collection, stored, form)


def _answer(request: Request, collection: Collection, stored: str, form: dict[str, str]) -> Response:
    examples = _stored(stored).parameters if stored else {}
    try:
        parameters = {key: _like(example, key, form.get(key, "")) for key, example in examples.items()}
        cypher = stored or form.get("cypher", "")
        most = _DOWNLOADED_ROWS if "download" in form else MAX_ROWS
        rows = collection.query(cypher, parameters, max_rows=most, seconds=MAX_SECONDS)
        if "download" in form and rows.attrs["truncated"]:
            raise InputError(f"The query has more than {most:,} rows, which is the limit. Narrow it.")
    except InputError as error:
        return _page(request, collection, stored, form, 400, problem=str(error))
    if "download" in form:
        table = as_excel_reads(csv_text(rows).encode(), request)
        return attachment(table, f"{collection.name}-{stored or 'query'}.csv")
    return _page(request, collection, stored, form, result=rows)


def _page(
    request: Request,
    collection: Collection,
    stored: str,
    form: dict[str, str],
    code: int = 200,
    **outcome: Any,
) -> Response:
    status = collection.status()
    if stored == "favored" and status["scored"]:
        form = {"window": str(collection.expected_offspring().attrs["window"])} | form
    values = {
        "status": status,
        "queries": Collection.stored_queries(),
        "stored": stored and _stored(stored),
        "form": {"cypher": _EXAMPLE} | form,
        "most": {
            "shown": _SHOWN_ROWS,
            "rows": MAX_ROWS,
            "downloaded": _DOWNLOADED_ROWS,
            "seconds": MAX_SECONDS,
        },
    }
    return render(request, "query.html", code, **values, **outcome)


def _stored(name: str) -> Any:
    if name not in Collection.stored_queries():
        raise NotFoundError(f"There is no stored query {name}.")
    return Collection.stored_queries()[name]


def _like(example: Any, name: str, text: str) -> Any:
    """A form's text as a value of the example's kind."""
    if isinstance(example, bool):
        return bool(text)
    try:
        return type(example)(text)
    except ValueError:
        raise InputError(f"{name} must be a number, such as {example}.") from None

"""Turns each failure into a status and a message, in the form that the caller reads."""

from __future__ import annotations

import re
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from ..errors import BusyError, DatabaseUnavailableError, InputError, NotFoundError, PolygenError
from .rendering import render
from .wording import for_a_page

SEEN = "polygen-seen"
"""The header of a page's own requests: the number of the last change that the page showed, if any."""

_STATUS = {
    NotFoundError: 404,
    InputError: 400,
    BusyError: 409,
    DatabaseUnavailableError: 503,
    PolygenError: 409,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
_BRAPI = re.compile(r"(/collections/[^/]+)?/brapi/")
MEANINGS = {
    400: "The request cannot be used as it is",
    401: "A token is needed",
    403: "This is not allowed",
    404: "Not found",
    409: "Not possible at the moment",
    413: "Too large",
    503: "The database is not answering",
}
_PLAIN_WORDS = {
    "missing": "is needed",
    "extra_forbidden": "is not known here",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "float_parsing": "must be a number, such as 0.5",
    "float_type": "must be a number, such as 0.5",
    "finite_number": "must be a number, such as 0.5",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "list_type": "must be a list",
    "greater_than": "must be above {gt:,.12g}",
    "greater_than_equal": "must be {ge:,.12g} or more",
    "less_than": "must be below {lt:,.12g}",
    "less_than_equal": "must be {le:,.12g} or less",
    "string_too_long": "can have {max_length:,} characters at most",
    "too_short": "needs at least {min_length}",
    "too_long": "takes at most {max_length}",
    "literal_error": "must be one of {expected}",
    "json_invalid": "is not valid JSON",
}
UNEXPECTED = "This is a fault in polygen, not in your data. The service's log has the details."


class Failure(BaseModel):
    detail: str


def failure_response(request: Request, status: int, message: str) -> Response:
    path, message = request.scope["path"], message.encode(errors="replace").decode()
    if SEEN in request.headers or "text/html" in request.headers.get("accept", ""):
        message = for_a_page(message)
    response: Response
    if _BRAPI.match(path):
        response = JSONResponse(message, status)  # BrAPI's errors are bare strings
    elif path.startswith("/api/") or "text/html" not in request.headers.get("accept", ""):
        response = JSONResponse({"detail": message}, status)
    elif status == 401:
        response = render(request, "sign_in.html", status, wanted=f"{quote(path)}?{request.url.query}")
    else:
        heading = MEANINGS.get(status, "That did not work")
        response = render(request, "failure.html", status, heading=heading, message=message, code=status)
    response.headers.update(_HEADERS.get(status, {}))
    return response


def translate_failures(app: FastAPI) -> None:
    @app.exception_handler(PolygenError)
    def expected(request: Request, error: PolygenError) -> Response:
        status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
        return failure_response(request, status, str(error))

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        response = failure_response(request, error.status_code, error.detail)
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        return failure_response(request, 400, " ".join(dict.fromkeys(map(_plainly, error.errors()))))

    @app.exception_handler(Exception)
    def unexpected(request: Request, _: Exception) -> Response:
        return failure_response(request, 500, UNEXPECTED)


def _plainly(problem: dict[str, Any]) -> str:
    """A validator's finding as a sentence. A page puts the field's label in the place of its name."""
    names = [part for part in problem["loc"][1:] if isinstance(part, str)]
    words = _PLAIN_WORDS.get(problem["type"], "cannot be used as it is").format(**problem.get("ctx", {}))
    return f"“{names[0]}” {words}." if names else f"The request's body {words}."


def described(model: type = Failure) -> dict[int | str, dict[str, Any]]:
    """The failures, for the OpenAPI description. `4XX` replaces FastAPI's 422, which is answered as 400."""
    meanings: dict[int | str, str] = {**MEANINGS, "4XX": "Refused"}  # type: ignore[dict-item]
    return {status: {"model": model, "description": words} for status, words in meanings.items()}

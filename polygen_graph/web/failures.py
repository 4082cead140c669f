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
UNEXPECTED = "This is a fault in polygen, not in your data. The service's log has the details."


class Failure(BaseModel):
    detail: str


def failure_response(request: Request, status: int, message: str) -> Response:
    path, message = request.scope["path"], message.encode(errors="replace").decode()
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
        problems = (
            f"{'.'.join(map(str, each['loc'][1:])) or 'body'}: {each['msg']}." for each in error.errors()
        )
        return failure_response(request, 400, " ".join(problems))

    @app.exception_handler(Exception)
    def unexpected(request: Request, _: Exception) -> Response:
        return failure_response(request, 500, UNEXPECTED)


def described(model: type = Failure) -> dict[int | str, dict[str, Any]]:
    """The failures, for the OpenAPI description. `4XX` replaces FastAPI's 422, which is answered as 400."""
    meanings: dict[int | str, str] = {**MEANINGS, "4XX": "Refused"}  # type: ignore[dict-item]
    return {status: {"model": model, "description": words} for status, words in meanings.items()}

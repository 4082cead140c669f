"""Pages that belong to no collection yet: the list, uploading, signing in, and the API's summary."""

from __future__ import annotations

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from ...formats import READ_FORMATS
from ..access import COOKIE
from ..rendering import address, render
from ..service import Served

router = APIRouter()


@router.get("/")
def home(request: Request, service: Served) -> Response:
    return render(request, "home.html", collections=service.collections(), only=service.only, address=address)


@router.get("/upload")
@router.get("/collections/{name}/upload")
def upload(request: Request, service: Served) -> Response:
    limit = service.access.max_upload_mb
    return render(request, "upload.html", formats=READ_FORMATS, max_upload_mb=limit, stored=service.names())


@router.get("/sign-in")
def ask_for_a_token(request: Request, service: Served) -> Response:
    return (
        render(request, "sign_in.html", wanted="")
        if service.access.write_token
        else RedirectResponse("/", 303)
    )


@router.post("/sign-in")
def sign_in(
    request: Request, service: Served, token: Annotated[str, Form()] = "", wanted: Annotated[str, Form()] = ""
) -> Response:
    if service.access.role_of(token.strip()) is None:
        return render(request, "sign_in.html", 401, refused=True, wanted=wanted)
    response = RedirectResponse(wanted if wanted.startswith(("/collections/", "/upload")) else "/", 303)
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(COOKIE, quote(token.strip(), safe=""), httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
def sign_out() -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE)
    return response


@router.get("/docs")
def api_summary(request: Request) -> Response:
    calls = [
        {"path": path, "method": method, "tag": call["tags"][0], "description": call.get("description", "")}
        for path, methods in request.app.openapi()["paths"].items()
        for method, call in methods.items()
    ]
    return render(request, "docs.html", calls=calls)

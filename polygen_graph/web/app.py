"""Puts the service together and runs it."""

from __future__ import annotations

import mimetypes
import socket
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import Depends, FastAPI
from fastapi.security import HTTPBearer
from starlette.staticfiles import StaticFiles

from ..collection import Database
from ..errors import DatabaseUnavailableError, InputError, PolygenError
from ..report.templating import SHARED_ASSETS
from . import api, brapi, pages
from .access import Access, Gate
from .failures import described, translate_failures
from .service import Served, Service

_EXAMPLES = Path(__file__).parents[1] / "data"
# Windows' registry may call a script plain text, which browsers then refuse to run.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_WRITER_WAITS = 3  # seconds, before a change is refused because another is under way


def create_app(database: Database, access: Access, only: str | None = None) -> FastAPI:
    app = FastAPI(
        title="polygen-graph",
        version=version("polygen-graph"),
        summary="Who bred what from what in a plant collection",
        docs_url=None,  # FastAPI's own pages load scripts from another site
        redoc_url=None,
        generate_unique_id_function=_operation_id,
    )
    app.state.service = Service(database, access, only)
    token = [Depends(HTTPBearer(auto_error=False))] if access.write_token else []  # `Gate` does the checking
    app.include_router(api.router, dependencies=token, responses=described())
    for prefix, named in (("", []), ("/collections/{name}", [Depends(_named)])):
        app.include_router(
            brapi.router, prefix=f"{prefix}/brapi/v2", dependencies=token + named, responses=described(str)
        )
    app.get("/health", tags=["Service"], responses=described())(health)
    app.head("/health", include_in_schema=False)(health)
    app.include_router(pages.router, include_in_schema=False)
    for ending, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, ending)
    static = StaticFiles(directory=Path(__file__).parent / "static")
    static.all_directories += [SHARED_ASSETS, _EXAMPLES]
    app.mount("/static", static)
    translate_failures(app)
    app.add_middleware(Gate, access=access)
    return app


def health(service: Served) -> dict[str, str]:
    """Whether the service and its database answer. Needs no token."""
    try:
        service.collections()
    except PolygenError:
        raise DatabaseUnavailableError("The database is not answering.") from None
    return {"status": "ok"}


def _named(name: str) -> None:
    """Declares the path parameter."""


def _operation_id(route: Any) -> str:
    return route.name + ("_of_collection" if route.path.startswith("/collections/") else "")


def serve(
    host: str = "127.0.0.1",
    port: int = 8000,
    read_token: str | None = None,
    write_token: str | None = None,
    *,
    collection: str | None = None,
    allow_hosts: Sequence[str] = (),
    max_upload_mb: int = 200,
) -> None:
    """Serve until interrupted. Any address but loopback needs both tokens."""
    access = Access(host, read_token or None, write_token or None, tuple(allow_hosts), max_upload_mb)
    with listening(host, port) as listener, Database(wait=_WRITER_WAITS) as database:
        app = create_app(database, access, collection)
        _say("Opening the database. Its very first start downloads it, which takes a minute.")
        try:
            database.collection(collection) if collection else database.collections()
        except DatabaseUnavailableError as error:
            _say(f"{error} Requests get a 503 until it answers.")
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}.get(host, host)
        shown = f"[{shown}]" if ":" in shown else shown
        _say(f"Open http://{shown}:{listener.getsockname()[1]} in a browser. Ctrl+C stops the service.")
        config = uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=5)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error}. Try another --port.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply waits 40 ms for an ACK
    return listener


def _say(words: str) -> None:
    print(words, file=sys.stderr, flush=True)

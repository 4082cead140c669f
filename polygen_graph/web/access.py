"""Who may ask what: the Host, the Origin, the tokens and the size of a request."""

from __future__ import annotations

import ipaddress
import re
import secrets
import socket
from collections.abc import Collection
from dataclasses import dataclass, field
from urllib.parse import unquote

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..collection.journaling import having_seen
from ..errors import InputError
from .failures import SEEN, failure_response

COOKIE = "polygen_token"
MIN_TOKEN_LENGTH = 16
_MAX_JSON_BYTES = 2_000_000
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d+)?")
_OPEN_TO_ALL = re.compile(r"/health|/sign-in|/sign-out|/static/.*")
_POSTS_THAT_READ = re.compile(
    r"(/api)?/collections/[^/]+/(query|identify|shifts)|(/collections/[^/]+)?/brapi/v2/search/pedigree"
)
_UPLOADS = re.compile(
    r"/api/collections/[^/]+/files|(/api)?/collections/[^/]+/(identify|shifts)|/api/restore|/api/backup/contents"
)
_PAGES_THAT_WRITE = re.compile(r"(/collections/[^/]+)?/upload")
_FORWARDED = re.compile("forwarded|via|x-forwarded-.*|x-real-ip|x-original-.*|cf-connecting-ip")
_THROUGH_A_PROXY = (
    "This request came through a proxy, and so can only read. To allow changes, start the service with "
    "POLYGEN_READ_TOKEN and POLYGEN_WRITE_TOKEN."
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    """The rules of one service. Without tokens, it is for this machine only."""

    host: str = "127.0.0.1"
    read_token: str | None = field(default=None, repr=False)
    write_token: str | None = field(default=None, repr=False)
    allow_hosts: Collection[str] = ()
    max_upload_mb: int = 200

    def __post_init__(self) -> None:
        tokens = [token for token in (self.read_token, self.write_token) if token]
        if not tokens and is_loopback(self.host) and not self.allow_hosts:
            return
        if len(set(tokens)) < 2:
            why = "One token is not enough" if tokens else "Other machines could reach this service"
            raise InputError(
                f"{why}. Set POLYGEN_READ_TOKEN and POLYGEN_WRITE_TOKEN to two different secrets."
            )
        if not all(re.fullmatch(f"[!-~]{{{MIN_TOKEN_LENGTH},}}", token) for token in tokens):
            raise InputError(f"A token needs at least {MIN_TOKEN_LENGTH} ASCII characters, and no space.")

    def role_of(self, token: str) -> str | None:
        """`write`, `read`, or None for a stranger."""
        if not self.write_token:
            return "write"
        for role, secret in (("write", self.write_token), ("read", self.read_token or "")):
            if secrets.compare_digest(token.encode(errors="replace"), secret.encode()):
                return role
        return None

    def answers_to(self, host_header: str) -> bool:
        """Refusing other names keeps out a site that points its own name at this machine."""
        found = _HOST.fullmatch(host_header.lower())
        if not found:
            return False
        name = found[1] or found[2]
        if is_loopback(name) or name in {host.lower() for host in self.allow_hosts}:
            return True
        own_names = (self.host.lower(), socket.gethostname().lower())
        return not is_loopback(self.host) and (_address(name) is not None or name in own_names)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_forwarded(request: Request) -> bool:
    """A proxy on this machine makes anyone look local. One that adds no header, as nginx, speaks HTTP/1.0."""
    return request.scope["http_version"] == "1.0" or any(map(_FORWARDED.fullmatch, request.headers))


class Gate:
    """Middleware that applies the rules before a request's body is read."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app, self.access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        try:
            self._check_site(request)
            self._check_token(request)
            receive = self._limited(request, receive)
        except HTTPException as refusal:
            response = failure_response(request, refusal.status_code, refusal.detail)
            return await response(scope, receive, send_with_headers)
        seen = request.headers.get(SEEN, "")
        with having_seen(int(seen) if re.fullmatch("[0-9]{1,10}", seen) else None):
            await self.app(scope, receive, send_with_headers)

    def _check_site(self, request: Request) -> None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self.access.answers_to(host):
            raise HTTPException(403, "The service does not answer to this host name. See --allow-host.")
        foreign = origin is not None and origin.lower() not in (
            f"http://{host.lower()}",
            f"https://{host.lower()}",
        )
        # Browsers send no Origin for images and scripts. A link that the curator follows is harmless.
        embedded = request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and not (
            request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
        )
        if foreign or embedded:
            raise HTTPException(403, "Requests from other sites are refused.")

    def _check_token(self, request: Request) -> None:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        token = bearer.strip() if scheme.lower() == "bearer" else unquote(request.cookies.get(COOKIE, ""))
        unguarded = not self.access.write_token and _is_forwarded(request)
        role = request.state.role = "read" if unguarded else self.access.role_of(token)
        path = request.scope["path"]
        if _OPEN_TO_ALL.fullmatch(path):
            return
        if role is None:
            raise HTTPException(401, "This service needs a token. Send it as `Authorization: Bearer TOKEN`.")
        reads = request.method in ("GET", "HEAD") or _POSTS_THAT_READ.fullmatch(path)
        if role == "read" and (not reads or _PAGES_THAT_WRITE.fullmatch(path)):
            if unguarded:
                raise HTTPException(403, _THROUGH_A_PROXY)
            raise HTTPException(403, "This token only reads. Changes need the token for writing.")

    def _limited(self, request: Request, receive: Receive) -> Receive:
        """The body's stream, cut off at the limit whether or not its length was declared."""
        if _UPLOADS.fullmatch(request.scope["path"]):
            limit = self.access.max_upload_mb * 1_000_000
            words = f"Uploads are limited to {self.access.max_upload_mb} MB. See --max-upload-mb."
        else:
            limit, words = _MAX_JSON_BYTES, "The request is too large."
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > limit:
            raise HTTPException(413, words)
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, words)
            return message

        return counting

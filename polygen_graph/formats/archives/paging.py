"""All the pages of one BrAPI call, from servers that each count them their own way."""

from __future__ import annotations

import json
import ssl
import time
from typing import TYPE_CHECKING, Any

from ...errors import InputError, PolygenError
from ..limits import check_limit
from ..merging.names import SERVER_ID
from ..sheets.grid import clean

if TYPE_CHECKING:
    import httpx

Entry = dict[str, Any]
Parameters = dict[str, str | list[str]]

PAGE_SIZE = 1000
RETRY_WAITS = (0.5, 2.0, 6.0)
_LONGEST_WAIT = 30
_MOST_PAGES = 25_000
_PASSING = (408, 429, 500, 502, 503, 504)


def read_all(client: httpx.Client, url: str, filters: Parameters) -> dict[str, Entry] | None:
    """Entries by key, or None if the server lacks the call.

    Servers cap the page size, misreport totals, and grow while they are read. Germinate's pages are longer or
    shorter than asked, and yet start where the asked size says. Others send fewer and skip the rest, unless
    they are asked for just as many.
    """
    entries: dict[str, Entry] = {}
    pages = _read_pages(client, url, filters, PAGE_SIZE, entries)
    if not pages:
        return None
    (first, expected), sizes = pages[0], [size for size, _ in pages]
    complete = len(entries) >= expected > first or first >= PAGE_SIZE or max(sizes) > first
    if first and not complete:
        pages = _read_pages(client, url, filters, first, entries, start=1) or [(0, 0)]
    if len(entries) < expected and (pages[-1][0] or not pages[-1][1]):
        raise PolygenError(
            f"{url} announces {expected} entries but stops at {len(entries)}. Nothing was imported."
        )
    entries.pop("", None)
    return entries


def _read_pages(
    client: httpx.Client,
    url: str,
    filters: Parameters,
    size: int,
    entries: dict[str, Entry],
    start: int = 0,
) -> list[tuple[int, int]]:
    """Add to `entries` until a page is empty or the same as the last. Returns each page's size and total."""
    pages: list[tuple[int, int]] = []
    last: dict[str, Entry] = {}
    for page in range(start, _MOST_PAGES):
        try:
            data, total = _unwrap(
                _get(client, url, filters | {"page": str(page), "pageSize": str(size)}), url
            )
        except _NoSuchPageError:
            return pages and [*pages, (0, 0)]
        pages.append((len(data), total))
        found = {clean(entry.get(SERVER_ID) or entry.get("germplasmName")): entry for entry in data}
        for key, entry in found.items():  # a node that came as a relative of another may lack a parent
            if len(objects(entry.get("parents"))) >= len(objects(entries.get(key, {}).get("parents"))):
                entries[key] = entry
        check_limit(url, "plants", len(entries))
        if not found or found.keys() == last.keys():
            return pages
        last = found
    raise PolygenError(f"{url} still has more after {_MOST_PAGES:,} pages. Add a filter to the address.")


class BadRequestError(InputError):
    pass


class _NoSuchPageError(Exception):
    pass


def _get(client: httpx.Client, url: str, parameters: Parameters) -> bytes:
    """The reply's body. A reply is never quoted, since it may echo the token."""
    import httpx

    for wait in (*RETRY_WAITS, None):
        asked = ""
        try:
            status, asked, body = _fetch(client, url, parameters)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            _refuse_certificate(error, url)
            trouble = "timed out" if isinstance(error, httpx.TimeoutException) else "cannot be reached"
        else:
            if status == 200:
                return body
            if status in (401, 403):
                raise InputError(f"{url} refuses access ({status}). Give a valid --token.")
            if status in (404, 405, 501) or (status in (400, 416) and parameters["page"] != "0"):
                raise _NoSuchPageError
            if status not in _PASSING:
                refusal = BadRequestError if status == 400 else InputError
                raise refusal(f"{url} refuses the request ({status}). Check the address and its filters.")
            trouble = f"keeps failing ({status})"
        if wait is not None:
            time.sleep(min(int(asked), _LONGEST_WAIT) if asked.isdecimal() else wait)
    raise PolygenError(
        f"{url} {trouble}, after {len(RETRY_WAITS) + 1} tries. Nothing was imported; try again later."
    )


def _refuse_certificate(error: BaseException | None, url: str) -> None:
    """Trying again would not help."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    if error is not None:
        raise InputError(
            f"The certificate of {url} is not trusted: {error.verify_message}. If your institute signs its "
            "own, ask for its authority's certificate (a .pem file) and set the variable SSL_CERT_FILE to "
            "its path."
        ) from None


def _fetch(client: httpx.Client, url: str, parameters: Parameters) -> tuple[int, str, bytes]:
    """Status, `Retry-After` and body. The time-out covers the whole reply, however slowly it trickles."""
    import httpx

    deadline, body = time.monotonic() + (client.timeout.read or 0), bytearray()
    with client.stream("GET", url, params=parameters) as reply:
        for chunk in reply.iter_bytes():
            body += chunk
            check_limit(url, "bytes in a reply", len(body))
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("too slow")
        return reply.status_code, reply.headers.get("Retry-After", ""), bytes(body)


def _unwrap(body: bytes, url: str) -> tuple[list[Entry], int]:
    try:
        reply = json.loads(body)
        data = [dict(entry) for entry in (reply["result"] or {}).get("data") or []]
        return data, int(((reply.get("metadata") or {}).get("pagination") or {}).get("totalCount") or 0)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{url} does not answer in BrAPI's JSON. Check the address.") from None


def objects(value: Any) -> list[Entry]:
    """A list of objects; some servers give synonyms as plain strings."""
    items = value if isinstance(value, list) else []
    return [item if isinstance(item, dict) else {"synonym": item, "germplasmName": item} for item in items]

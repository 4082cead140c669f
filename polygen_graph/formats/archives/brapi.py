"""Passports and pedigrees from a BrAPI v2 server."""

from __future__ import annotations

import json
import ssl
import time
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from ...errors import InputError, PolygenError
from ...population import Population
from ..cells.values import parse_ploidy, parse_year
from ..cells.words import is_no_parent, squeeze
from ..columns.headers import role_of
from ..columns.parents import CROSS_TYPES, of_cross_type, pair_parents
from ..columns.plants import read_plants
from ..columns.table import Table
from ..limits import check_limit
from ..merging.names import SERVER_ID
from ..merging.parts import reading_of
from ..merging.records import Record, record_frame, records_of
from ..reading import FileReport, Flag, Reading, ReadOptions
from ..sheets.grid import clean
from ..sheets.texts import Texts

if TYPE_CHECKING:
    import httpx

Entry = dict[str, Any]

PAGE_SIZE = 1000
RETRY_WAITS = (0.5, 2.0, 6.0)
_LONGEST_WAIT = 30
_MOST_PAGES = 25_000
_PASSING = (408, 429, 500, 502, 503, 504)
_PASSPORT = (
    SERVER_ID,
    "accessionNumber",
    "germplasmPUI",
    "instituteCode",
    "commonCropName",
    "genus",
    "species",
    "subtaxa",
    "countryOfOriginCode",
    "biologicalStatusOfAccessionCode",
    "acquisitionDate",
    "collection",
)


def read_brapi(
    url: str, token: str | None = None, source: str | None = None, *, timeout: float = 60
) -> Reading:
    """All of `/germplasm` and `/pedigree`. A query in the URL, such as `?genus=Rosa`, filters both."""
    import httpx

    base, filters = _base(url)
    token = (token or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError("The token holds a line break or an accented letter. Copy it again.")
    report = FileReport(source or base.split("://")[1].removesuffix("/brapi/v2"), "BrAPI v2")
    headers = {"Accept": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    with httpx.Client(headers=headers, timeout=timeout, follow_redirects=True, max_redirects=5) as client:
        germplasm = _read_all(client, f"{base}/germplasm", filters)
        if germplasm is None:
            raise InputError(
                f"{base} has no /germplasm. Give the address of a BrAPI v2 server, up to /brapi/v2."
            )
        try:
            nodes = _read_all(client, f"{base}/pedigree", filters | {"includeParents": "true"})
            lack = "has no /pedigree" if nodes is None else "" if nodes else "lists nothing under /pedigree"
        except _BadRequestError:  # Breedbase answers only for one germplasm at a time
            nodes, lack = None, "refuses to list all of /pedigree (400)"
    if lack:
        report.notes.append(f"The server {lack}, so parents come from its pedigree strings.")
    if not germplasm:
        raise InputError(f"{base} lists no germplasm. Check the filters in the address, and your token.")
    return reading_of([(_population(germplasm, nodes or {}, report), report)], ReadOptions())


def _base(url: str) -> tuple[str, dict[str, str]]:
    try:
        parts = urlsplit(url.strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError("That is not a BrAPI address. Write it as https://host/brapi/v2.")
    filters = dict(parse_qsl(parts.query))
    if "@" in url.split("?")[0] or any(
        word in key.lower() for key in filters for word in ("token", "key", "pass")
    ):
        raise InputError("Leave passwords and tokens out of the address, and give --token instead.")
    path = parts.path.rstrip("/").removesuffix("/germplasm")
    return (
        f"{parts.scheme}://{parts.netloc}{path.removesuffix('/v2').removesuffix('/brapi')}/brapi/v2",
        filters,
    )


def _read_all(client: httpx.Client, url: str, filters: dict[str, str]) -> dict[str, Entry] | None:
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
    filters: dict[str, str],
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
            if len(_entries(entry.get("parents"))) >= len(_entries(entries.get(key, {}).get("parents"))):
                entries[key] = entry
        check_limit(url, "plants", len(entries))
        if not found or found.keys() == last.keys():
            return pages
        last = found
    raise PolygenError(f"{url} still has more after {_MOST_PAGES:,} pages. Add a filter to the address.")


class _BadRequestError(InputError):
    pass


class _NoSuchPageError(Exception):
    pass


def _get(client: httpx.Client, url: str, parameters: dict[str, str]) -> bytes:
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
                refusal = _BadRequestError if status == 400 else InputError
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


def _fetch(client: httpx.Client, url: str, parameters: dict[str, str]) -> tuple[int, str, bytes]:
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


def _population(germplasm: dict[str, Entry], nodes: dict[str, Entry], report: FileReport) -> Population:
    ids = _choose_ids(germplasm)
    header = ["id", "name", "synonyms", "pedigree", "year", "ploidy", "cross type", *_PASSPORT]
    rows = [_row(ids[key], entry, nodes.get(key, {}), report) for key, entry in germplasm.items()]
    table = Table(header, Texts.of(rows), np.arange(1, len(rows) + 1), report)
    plants = read_plants(table, 0, ReadOptions())
    records = {record.child: record for record in records_of(plants)}
    for key in filter(germplasm.__contains__, nodes):
        parents = [
            (ids.get(clean(parent.get(SERVER_ID))) or _label(parent), clean(parent.get("parentType")))
            for parent in _entries(nodes[key].get("parents"))
        ]
        mother, father, text = pair_parents(
            [each for each in dict.fromkeys(parents) if not is_no_parent(each[0])]
        )
        if mother or father:
            mother, father, text = of_cross_type(mother, father, squeeze(_cross_type(germplasm[key])))
        if mother or father or text:
            records[ids[key]] = Record(ids[key], mother, father, report.name, text)
    return replace(plants, records=record_frame(records.values()))


def _choose_ids(germplasm: dict[str, Entry]) -> dict[str, str]:
    """The accession number, else the name, else the server's key: the first that no other entry uses."""
    labels = {key: [clean(entry.get("accessionNumber")), _label(entry)] for key, entry in germplasm.items()}
    uses = Counter(label for own in labels.values() for label in set(own))
    return {
        key: next((label for label in own if uses[label] == 1 and not is_no_parent(label)), None)
        or (f"{own[1]} ({key})" if key in uses else key)
        for key, own in labels.items()
    }


def _label(entry: Entry) -> str:
    return clean(entry.get("germplasmName") or entry.get("defaultDisplayName") or entry.get(SERVER_ID))


def _entries(value: Any) -> list[Entry]:
    """A list of objects; some servers give synonyms as plain strings."""
    items = value if isinstance(value, list) else []
    return [item if isinstance(item, dict) else {"synonym": item, "germplasmName": item} for item in items]


def _cross_type(entry: Entry) -> str:
    """Breedbase gives the type of the cross as the breeding method."""
    methods = [clean(entry.get(key)) for key in ("breedingMethodDbId", "breedingMethodName")]
    return next((method for method in methods if squeeze(method) in CROSS_TYPES), "")


def _additional(info: Any) -> Entry:
    """Breedbase keeps its own properties, such as the ploidy, one level down."""
    if not isinstance(info, dict):
        return {}
    return (below if isinstance(below := info.get("additionalProps"), dict) else {}) | info


def _row(plant: str, entry: Entry, node: Entry, report: FileReport) -> list[str]:
    facts = {role_of(key)[0]: clean(value) for key, value in _additional(entry.get("additionalInfo")).items()}
    facts["year"] = facts.get("year") or clean(node.get("crossingYear") or "")
    for role, parse in (("year", parse_year), ("ploidy", parse_ploidy)):
        try:
            parse(facts.setdefault(role, ""))
        except ValueError:  # the curator may be unable to correct the server
            report.flagged.append(Flag(0, role, plant, f"{facts[role]!r} is not understood; left unknown"))
            facts[role] = ""
    synonyms = "".join(f"{clean(item.get('synonym'))};" for item in _entries(entry.get("synonyms")))
    pedigree = clean(entry.get("pedigree") or node.get("pedigreeString"))
    return [
        plant,
        _label(entry),
        synonyms,
        pedigree,
        facts["year"],
        facts["ploidy"],
        _cross_type(entry),
        *(clean(entry.get(key)) for key in _PASSPORT),
    ]

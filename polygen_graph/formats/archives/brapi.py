"""Passports and pedigrees from a BrAPI v2 server."""

from __future__ import annotations

import json
import time
from collections import Counter
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from ...errors import InputError, PolygenError
from ...population import Population
from ..cells.values import parse_ploidy, parse_year
from ..cells.words import is_no_parent, role_of
from ..columns.parents import pair_parents
from ..columns.plants import read_plants
from ..columns.table import Table
from ..files import reading_of
from ..limits import check_limit
from ..merging.names import SERVER_ID
from ..merging.records import Record, record_frame, records_of
from ..reading import FileReport, Flag, Reading, ReadOptions
from ..sheets.grid import clean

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
        nodes = _read_all(client, f"{base}/pedigree", filters | {"includeParents": "true"})
    if nodes is None:
        report.notes.append("The server has no /pedigree, so parents come from its pedigree strings.")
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
    """Entries by key, or None if the server lacks the call. Only a page with nothing new ends the list
    for sure: servers cap the page size, misreport totals, and grow while they are read."""
    entries: dict[str, Entry] = {}
    size, expected = PAGE_SIZE, 0
    for page in range(_MOST_PAGES):
        try:
            data, total = _unwrap(
                _get(client, url, filters | {"page": str(page), "pageSize": str(size)}), url
            )
        except _NoSuchPageError:
            if page == 0:
                return None
            data, total = [], 0
        known, expected = len(entries), expected if page else total
        entries |= {clean(entry.get(SERVER_ID) or entry.get("germplasmName")): entry for entry in data}
        check_limit(url, "plants", len(entries))
        if len(entries) == known:
            if page and len(entries) < expected and (data or not total):
                raise PolygenError(
                    f"{url} announces {expected} entries but stops at {known}. Nothing was imported."
                )
            entries.pop("", None)
            return entries
        if page == 0:
            size = len(data)  # later pages must be counted in the size that the server really gives
    raise PolygenError(f"{url} still has more after {_MOST_PAGES:,} pages. Add a filter to the address.")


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
            trouble = "timed out" if isinstance(error, httpx.TimeoutException) else "cannot be reached"
        else:
            if status == 200:
                return body
            if status in (401, 403):
                raise InputError(f"{url} refuses access ({status}). Give a valid --token.")
            if status in (404, 405, 501) or (status in (400, 416) and parameters["page"] != "0"):
                raise _NoSuchPageError
            if status not in _PASSING:
                raise InputError(f"{url} refuses the request ({status}). Check the address and its filters.")
            trouble = f"keeps failing ({status})"
        if wait is not None:
            time.sleep(min(int(asked), _LONGEST_WAIT) if asked.isdecimal() else wait)
    raise PolygenError(
        f"{url} {trouble}, after {len(RETRY_WAITS) + 1} tries. Nothing was imported; try again later."
    )


def _fetch(client: httpx.Client, url: str, parameters: dict[str, str]) -> tuple[int, str, bytes]:
    """Status, `Retry-After` and body. The time-out covers the whole reply, however slowly it trickles."""
    import httpx

    deadline, body = time.monotonic() + (client.timeout.read or 0), bytearray()
    with client.stream("GET", url, params=parameters) as reply:
        for chunk in reply.iter_bytes():
            body += chunk
            check_limit(url, "bytes", len(body))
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
    header = ["id", "name", "synonyms", "pedigree", "year", "ploidy", *_PASSPORT]
    rows = [_row(ids[key], entry, nodes.get(key, {}), report) for key, entry in germplasm.items()]
    table = Table(header, np.array(rows, object), np.arange(1, len(rows) + 1), report)
    plants = read_plants(table, 0, ReadOptions())
    records = {record.child: record for record in records_of(plants)}
    for key in filter(germplasm.__contains__, nodes):
        parents = [
            (ids.get(clean(parent.get(SERVER_ID))) or _label(parent), clean(parent.get("parentType")))
            for parent in _entries(nodes[key].get("parents"))
        ]
        mother, father, text = pair_parents([parent for parent in parents if not is_no_parent(parent[0])])
        if mother or father or text:
            records[ids[key]] = Record(ids[key], mother, father, report.name, text)
    return Population(plants.plants, plants.genotypes, record_frame(records.values()))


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


def _row(plant: str, entry: Entry, node: Entry, report: FileReport) -> list[str]:
    extra = entry.get("additionalInfo")
    facts = {role_of(key)[0]: clean(value) for key, value in extra.items()} if isinstance(extra, dict) else {}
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
        *(clean(entry.get(key)) for key in _PASSPORT),
    ]

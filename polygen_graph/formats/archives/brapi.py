"""Passports and pedigrees from a BrAPI v2 server."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qs, urlsplit

import numpy as np

from ...errors import InputError
from ...names import squeeze
from ...population import Population, record_frame
from ..cells.crosses import cross_type
from ..cells.values import parse_ploidy, parse_year
from ..cells.words import is_no_parent
from ..columns.headers import role_of
from ..columns.parents import METHODS, of_cross_type, pair_parents
from ..columns.plants import read_plants
from ..columns.table import Table
from ..merging.names import SERVER_ID
from ..merging.parts import reading_of
from ..merging.records import Record, records_of
from ..reading import FileReport, Flag, Reading, ReadOptions
from ..sheets.grid import clean
from ..sheets.texts import Texts
from .paging import BadRequestError, Entry, Parameters, objects, read_all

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

_ONLY_PARENTS: Parameters = {"includeParents": "true", "includeSiblings": "false", "includeProgeny": "false"}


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
        germplasm = read_all(client, f"{base}/germplasm", filters)
        if germplasm is None:
            raise InputError(
                f"{base} has no /germplasm. Give the address of a BrAPI v2 server, up to /brapi/v2."
            )
        try:
            nodes = read_all(client, f"{base}/pedigree", filters | _ONLY_PARENTS)
            lack = "has no /pedigree" if nodes is None else "" if nodes else "lists nothing under /pedigree"
        except BadRequestError:  # Breedbase answers only for one germplasm at a time
            nodes, lack = None, "refuses to list all of /pedigree (400)"
    if lack:
        report.notes.append(f"The server {lack}, so parents come from its pedigree strings.")
    if not germplasm:
        raise InputError(f"{base} lists no germplasm. Check the filters in the address, and your token.")
    return reading_of([(_population(germplasm, nodes or {}, report), report)], ReadOptions())


def _base(url: str) -> tuple[str, Parameters]:
    try:
        parts = urlsplit(url.strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError("That is not a BrAPI address. Write it as https://host/brapi/v2.")
    filters: Parameters = {**parse_qs(parts.query)}
    if "@" in url.split("?")[0] or any(
        word in key.lower() for key in filters for word in ("token", "key", "pass")
    ):
        raise InputError("Leave passwords and tokens out of the address, and give --token instead.")
    path = parts.path.rstrip("/").removesuffix("/germplasm")
    return (
        f"{parts.scheme}://{parts.netloc}{path.removesuffix('/v2').removesuffix('/brapi')}/brapi/v2",
        filters,
    )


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
            for parent in objects(nodes[key].get("parents"))
        ]
        mother, father, text = pair_parents(
            [each for each in dict.fromkeys(parents) if not is_no_parent(each[0])]
        )
        method = _cross_type(germplasm[key])
        if (mother or father) and not text:
            mother, father, text = of_cross_type(mother, father, squeeze(method))
        if mother or father or text:
            records[ids[key]] = Record(ids[key], mother, father, report.name, text, cross_type(method))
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


def _cross_type(entry: Entry) -> str:
    """Breedbase gives the type of the cross as the breeding method."""
    methods = [clean(entry.get(key)) for key in ("breedingMethodDbId", "breedingMethodName")]
    return next((method for method in methods if squeeze(method) in METHODS or cross_type(method)), "")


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
    synonyms = "".join(f"{clean(item.get('synonym'))};" for item in objects(entry.get("synonyms")))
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

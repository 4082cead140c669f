"""The backup file: gzipped JSON that any server can be filled from. It holds the results too."""

from __future__ import annotations

import base64
import gzip
import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..files import replacing
from ..linkage import Linkage
from ..population import Population
from . import migration
from .batches import Batch
from .blocks import Block, blocks_of, population_of
from .contents import (
    CHILD_TYPES,
    LINK_TYPES,
    WEIGHT_TYPES,
    Contents,
    Header,
    frame_from_json,
    frame_to_json,
    marker_columns,
    marker_table_of,
    typed,
)
from .journal import Entry
from .plants import to_json

FORMAT, VERSION = "polygen-graph backup", 3
_BINARY = ("codes", "reads")


def write(path: Path, collections: Iterable[Contents], *, internal: bool = False) -> None:
    document = {"format": FORMAT, "version": VERSION, "collections": [_packed(each) for each in collections]}
    with replacing(path, internal=internal) as draft:
        draft.write_bytes(gzip.compress(to_json(document).encode(), 3, mtime=0))


def read(path: Path) -> list[Contents]:
    try:
        packed = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        document = json.loads(packed if packed.startswith(b"{") else gzip.decompress(packed))
        if document["format"] != FORMAT:
            raise ValueError(document["format"])
        if document["version"] > VERSION:
            raise InputError(
                f"{path} is a backup of version {document['version']}, from a newer polygen-graph; "
                f"this release reads version {VERSION}. Upgrade polygen-graph."
            )
        return [_unpacked(each, document["version"]) for each in document["collections"]]
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not a file from `polygen db backup`.") from error


def _packed(contents: Contents) -> dict[str, Any]:
    linkage = contents.linkage
    return {
        "header": contents.header.properties() | {"revision": ""},
        **_packed_plants(contents.imported),
        "batches": [batch.properties() for batch in contents.batches],
        "saved": {key: _packed_plants(plants) for key, plants in contents.saved.items()},
        "journal": [vars(entry) for entry in contents.journal],
        "results": linkage
        and {
            "links": linkage.links.to_dict("list"),
            "weights": linkage.weights.to_dict("list"),
            "children": linkage.children.reset_index(names="id").to_dict("list"),
            "markers": frame_to_json(linkage.markers),
            "fit": base64.b64encode(linkage.fit).decode(),
            "changes": None if linkage.changes is None else frame_to_json(linkage.changes),
        },
    }


def _packed_plants(population: Population) -> dict[str, Any]:
    blocks = [
        block | {key: base64.b64encode(block[key]).decode() for key in _BINARY if block[key]}
        for block in map(Block.properties, blocks_of(population))
    ]
    return {"markers": marker_columns(population.marker_table), "blocks": blocks}


def _unpacked_plants(packed: dict[str, Any]) -> Population:
    table = marker_table_of(packed["markers"])
    blocks = [
        Block.of(each | {key: base64.b64decode(each[key]) for key in _BINARY if each.get(key)}, len(table))
        for each in packed["blocks"]
    ]
    return population_of(blocks, table)


def _unpacked(packed: dict[str, Any], version: int) -> Contents:
    header, results, linkage = Header.of(packed["header"]), packed["results"], None
    if header.settings is not None:
        linkage = Linkage(
            typed(pd.DataFrame(results["links"]), LINK_TYPES),
            typed(pd.DataFrame(results["weights"]), WEIGHT_TYPES),
            typed(pd.DataFrame(results["children"]).astype({"id": object}).set_index("id"), CHILD_TYPES),
            header.settings,
            frame_from_json(results["markers"]),
            header.estimates,
            base64.b64decode(results["fit"]),
            frame_from_json(results["changes"]) if results.get("changes") else None,
        )
    if version == 1:
        plants = list(zip(*(packed["plants"][name] for name in migration.PLANT_PROPERTIES), strict=True))
        contents = migration.contents_of(header, [plants], packed["decisions"], linkage)
    else:
        batches = [*map(Batch.of, packed.get("batches", ()))]
        saved = {
            key: _unpacked_plants(packed["saved"][key]) for key in {each.saved for each in batches} if key
        }
        journal = [*map(Entry.of, packed["journal"])]
        contents = Contents(header, _unpacked_plants(packed), journal, linkage, batches, saved)
    _check_ids(contents)
    return contents


def _check_ids(contents: Contents) -> None:
    ids, linkage = contents.imported.plants.index, contents.linkage
    named = [contents.imported.records[["child", "parent1", "parent2"]]]
    if linkage is not None:
        named += [linkage.links[["child", "parent1", "parent2"]], linkage.weights[["parent", "child"]]]
        named += [linkage.children["duplicate_of"].reset_index()]
    if ids.has_duplicates or not all(frame.isin({*ids, ""}).all(axis=None) for frame in named):
        raise ValueError("a plant is absent, or there twice")

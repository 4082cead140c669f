"""The backup file: gzipped JSON that any server can be filled from. It holds the results too."""

from __future__ import annotations

import base64
import gzip
import json
import os
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..linkage import Linkage
from .contents import (
    CHILD_TYPES,
    LINK_TYPES,
    WEIGHT_TYPES,
    Contents,
    Header,
    decision_of,
    frame_from_json,
    frame_to_json,
    typed,
)
from .plants import SOURCE_PROPERTIES, node_properties, population_of, to_json

FORMAT, VERSION = "polygen-graph backup", 1


def write(path: Path, collections: Sequence[Contents]) -> None:
    """An earlier file of that name is replaced only once the new one is whole."""
    document = {"format": FORMAT, "version": VERSION, "collections": [_packed(each) for each in collections]}
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(gzip.compress(to_json(document).encode(), 6, mtime=0))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)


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
        return [_unpacked(each) for each in document["collections"]]
    except (OSError, EOFError, zlib.error, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not a file from `polygen db backup`.") from error


def _packed(contents: Contents) -> dict[str, Any]:
    nodes, linkage = node_properties(contents.population), contents.linkage
    return {
        "header": contents.header.properties() | {"revision": ""},
        "plants": {name: [node[name] for node in nodes] for name in SOURCE_PROPERTIES},
        "decisions": [asdict(decision) for decision in contents.decisions],
        "results": linkage
        and {
            "links": linkage.links.to_dict("list"),
            "weights": linkage.weights.to_dict("list"),
            "children": linkage.children.reset_index(names="id").to_dict("list"),
            "markers": frame_to_json(linkage.markers),
            "fit": base64.b64encode(linkage.fit).decode(),
        },
    }


def _unpacked(packed: dict[str, Any]) -> Contents:
    header, results, linkage = Header.of(packed["header"]), packed["results"], None
    plants = list(zip(*(packed["plants"][name] for name in SOURCE_PROPERTIES), strict=True))
    if header.settings is not None:
        linkage = Linkage(
            typed(pd.DataFrame(results["links"]), LINK_TYPES),
            typed(pd.DataFrame(results["weights"]), WEIGHT_TYPES),
            typed(pd.DataFrame(results["children"]).astype({"id": object}).set_index("id"), CHILD_TYPES),
            header.settings,
            frame_from_json(results["markers"]),
            header.estimates,
            base64.b64decode(results["fit"]),
        )
    decisions = [decision_of(each) for each in packed["decisions"]]
    contents = Contents(header, population_of(plants, header.markers), linkage, decisions)
    _check_ids(contents)
    return contents


def _check_ids(contents: Contents) -> None:
    ids, linkage = contents.population.plants.index, contents.linkage
    named = [contents.population.records[["parent1", "parent2"]]]
    if linkage is not None:
        named += [linkage.links[["child", "parent1", "parent2"]], linkage.weights[["parent", "child"]]]
        named += [linkage.children["duplicate_of"].reset_index()]
    if ids.has_duplicates or not all(frame.isin({*ids, ""}).all(axis=None) for frame in named):
        raise ValueError("a plant is absent, or there twice")

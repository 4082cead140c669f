"""The plants as they were imported, packed a few million cells to a block."""

from __future__ import annotations

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..population import RECORD_COLUMNS, Calls, Population, record_frame
from .plants import to_json

_CELLS, _PLANTS = 4_000_000, 2000
_BYTES_WITH_READS = 3  # of a cell
_FACTS = ["name", "ploidy", "year_min", "year_max", "virtual", "synonyms", "passport", "inference"]


@dataclass(frozen=True)
class Block:
    """The plants from position `first` on. `facts` is JSON: their columns, and their recorded parents."""

    first: int
    ids: list[str]
    facts: str
    calls: Calls
    reads: np.ndarray | None

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(to_json([self.first, self.ids, self.facts]).encode("utf-8", "replace"))
        digest.update(calls_digest(self.calls))
        digest.update(b"" if self.reads is None else self.reads.tobytes())
        return digest.hexdigest()

    def properties(self) -> dict[str, Any]:
        codes = _packed(self.calls.codes.astype(self.calls.codes.dtype.newbyteorder("<"), copy=False))
        reads = None if self.reads is None else _packed(self.reads)
        return {
            "first": self.first,
            "ids": self.ids,
            "facts": self.facts,
            "cells": to_json(self.calls.cells),
            "codes": codes,
            "reads": reads,
            "digest": self.digest,
            "bytes": len(codes) + len(reads or b"") + len(self.facts),
        }

    @classmethod
    def of(cls, properties: dict[str, Any], markers: int) -> Block:
        cells, ids = np.array(json.loads(properties["cells"]), object), properties["ids"]
        kind = np.min_scalar_type(len(cells) - 1)
        codes = np.frombuffer(zlib.decompress(properties["codes"]), kind.newbyteorder("<"))
        if codes.max(initial=0) >= len(cells):
            raise ValueError("a code has no cell")
        calls = Calls(codes.astype(kind, copy=False).reshape(len(ids), markers), cells)
        reads = None
        if properties.get("reads"):
            reads = np.frombuffer(zlib.decompress(properties["reads"]), np.uint8).reshape(
                2, len(ids), markers
            )
        return cls(properties["first"], ids, properties["facts"], calls, reads)


def blocks_of(population: Population, first: int = 0) -> Iterator[Block]:
    plants, records = population.plants, population.records[RECORD_COLUMNS]
    children = plants.index.get_indexer(records["child"])
    width = len(population.marker_table) * (1 if population.reads is None else _BYTES_WITH_READS)
    step = max(1, min(_PLANTS, _CELLS // max(1, width)))
    for rows in (slice(start, start + step) for start in range(0, len(population), step)):
        part = plants.iloc[rows]
        facts = {name: [_plain(value) for value in part[name].tolist()] for name in _FACTS}
        facts["records"] = records[(children >= rows.start) & (children < rows.stop)].to_numpy(object)
        calls = canonical(population.calls.take(rows))
        reads = None if population.reads is None else population.reads[:, rows]
        yield Block(first + rows.start, part.index.tolist(), to_json(facts), calls, reads)


def population_of(blocks: Iterable[Block], marker_table: pd.DataFrame) -> Population:
    blocks = list(blocks)
    facts = [json.loads(block.facts) for block in blocks]
    columns = {name: [value for each in facts for value in each[name]] for name in [*_FACTS, "records"]}
    records = record_frame(columns.pop("records"))
    ids = [id for block in blocks for id in block.ids]
    calls = Calls.join([block.calls for block in blocks], axis=0) if blocks else None
    built = Population.build(ids, marker_table, calls, **columns)
    return Population(built.plants, built.calls, records, built.marker_table, reads=_reads_of(blocks))


def _reads_of(blocks: list[Block]) -> np.ndarray | None:
    if all(block.reads is None for block in blocks):
        return None
    parts = [
        np.zeros((2, *each.calls.codes.shape), np.uint8) if each.reads is None else each.reads
        for each in blocks
    ]
    return np.concatenate(parts, axis=1)


def _packed(values: np.ndarray) -> bytes:
    """Genotypes have no runs or repeats, so Huffman codes alone pack them best, and quickest."""
    packer = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
    return packer.compress(values.tobytes()) + packer.flush()


def canonical(calls: Calls) -> Calls:
    """The same cells give the same codes, however they were read: only texts in use, sorted."""
    narrow = calls.codes.dtype == np.uint8  # bytes are searched and translated far quicker than arrays
    raw = calls.codes.tobytes() if narrow else b""
    used = (
        [code for code in range(min(256, len(calls.cells))) if code in raw]
        if narrow
        else np.unique(calls.codes)
    )
    order = sorted({0, *map(int, used)}, key=calls.cells.__getitem__)
    renumbered = np.zeros(max(256, len(calls.cells)), np.min_scalar_type(len(order) - 1))
    renumbered[order] = np.arange(len(order))
    if narrow:
        codes = np.frombuffer(raw.translate(renumbered[:256].tobytes()), np.uint8).reshape(calls.codes.shape)
    else:
        codes = renumbered[calls.codes]
    return Calls(codes, calls.cells[order])


def calls_digest(calls: Calls) -> bytes:
    """Of canonical calls."""
    digest = hashlib.sha256(to_json([calls.codes.shape, calls.cells]).encode("utf-8", "replace"))
    digest.update(calls.codes.tobytes())
    return digest.digest()


def _plain(value: Any) -> Any:
    return None if value != value or value == {} else value  # NaN is no JSON

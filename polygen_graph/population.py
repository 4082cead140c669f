"""What curators know: plants, marker profiles and recorded parents."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

MIN_PLOIDY, MAX_PLOIDY = 2, 12
MAX_LISTED_PLOIDY = 6  # up to this, all the genotypes that a cell may hide can be listed
MOST_READS = 255  # of one cell
UNCALLED = "?"
COMPLEMENT = dict(zip("ACGT", "TGCA", strict=True))
RECORD_COLUMNS = ["child", "parent1", "parent2", "source", "text", "cross_type"]
CROSS_TYPES = ("cross", "selfing", "inbred line", "doubled haploid", "backcross")
MARKER_COLUMNS = ["kind", "alleles", "chromosome", "position", "panel"]

_MARKER_TEXTS = ["kind", "alleles", "chromosome", "panel"]
_PLANT_DEFAULTS: dict[str, Any] = {
    "name": "",
    "ploidy": 0,
    "year_min": math.nan,
    "year_max": math.nan,
    "synonyms": None,
    "passport": None,
    "virtual": False,
    "inference": None,
}
_PLANT_TYPES = {"ploidy": int, "year_min": float, "year_max": float, "virtual": bool}
_BLOCK = 1 << 22  # cells worked on at a time, since indexing widens each to 8 bytes


@dataclass(frozen=True, eq=False)
class Calls:
    """The cells of plants × markers, as numbers: `cells[codes[plant, marker]]` is a cell's text.

    `codes` has the smallest unsigned type that fits. `cells` holds distinct texts for all markers, of which
    some may be unused; `cells[0]` is empty: not typed. Neither array is ever changed in place.
    """

    codes: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, texts: np.ndarray) -> Calls:
        """From a plants × markers array of cell texts."""
        codes, cells = pd.factorize(np.asarray(texts, object).ravel(), use_na_sentinel=False)
        return cls.coded(
            codes.reshape(texts.shape), [cell if isinstance(cell, str) else "" for cell in cells]
        )

    @classmethod
    def coded(cls, codes: np.ndarray, cells: Iterable[str]) -> Calls:
        """From numbers into any list of texts, which may repeat and need not start with the empty one."""
        number = {"": 0}
        renumbered = [number.setdefault(cell, len(number)) for cell in cells]
        lookup = np.array(renumbered, np.min_scalar_type(len(number) - 1))
        same = lookup.dtype == codes.dtype and renumbered == list(range(len(renumbered)))
        return cls(codes if same else look_up(lookup, codes), np.array(list(number), object))

    @classmethod
    def join(cls, parts: Sequence[Calls], axis: int) -> Calls:
        """Parts one below another (`axis` 0) or side by side (1)."""
        cells = list(dict.fromkeys(cell for part in parts for cell in part.cells))
        codes = np.concatenate([part.numbered_as(cells) for part in parts], axis=axis)
        return cls(codes, np.array(cells, object))

    def numbered_as(self, cells: Sequence[str]) -> np.ndarray:
        """The codes into a longer list of cells."""
        number = {cell: code for code, cell in enumerate(cells)}
        lookup = np.array([number[cell] for cell in self.cells], np.min_scalar_type(len(cells) - 1))
        same = lookup.dtype == self.codes.dtype and (lookup == np.arange(len(lookup))).all()
        return self.codes if same else look_up(lookup, self.codes)

    def take(self, plants: Any = slice(None), markers: Any = slice(None)) -> Calls:
        """Some rows and columns, by position or mask."""
        return Calls(self.codes[plants][:, markers], self.cells)

    def respelled(self, kinds: Sequence[Hashable], spell: Callable[[Any, str], str]) -> Calls:
        """With `spell(kind, cell)` in place of each typed cell, where `kinds` has each marker's."""
        kind_of, distinct = pd.factorize(np.fromiter(kinds, object, len(kinds)), use_na_sentinel=False)
        marker, cell = self.used()
        offsets, number = kind_of * len(self.cells), {"": 0}
        keys = np.unique(offsets[marker] + cell)
        pairs = zip(*(part.tolist() for part in np.divmod(keys, len(self.cells))), strict=True)
        new = [
            number.setdefault(spell(distinct[kind], self.cells[code]), len(number)) for kind, code in pairs
        ]
        lookup = np.zeros(len(distinct) * len(self.cells), np.min_scalar_type(len(number) - 1))
        lookup[keys] = new
        codes = np.empty(self.codes.shape, lookup.dtype)
        for rows in blocks(len(codes), len(kinds), 1 << 17):
            codes[rows] = lookup.take(self.codes[rows] + offsets)
        return Calls(codes, np.array(list(number), object))

    def texts(self) -> np.ndarray:
        """A Python string per cell: only for a small part."""
        return self.cells[self.codes]

    def used(self) -> tuple[np.ndarray, np.ndarray]:
        """The markers and codes that occur together, as two arrays in order of marker; not the empty cell."""
        plants, markers = self.codes.shape
        if len(self.cells) <= 64:  # a bit for each cell
            word = np.min_scalar_type(1 << len(self.cells) - 1)
            seen, one = np.zeros(markers, word), word.type(1)
            for rows in blocks(plants, markers):
                seen |= np.bitwise_or.reduce(one << self.codes[rows].astype(word), axis=0)
            marker, cell = np.nonzero(seen[:, None] & one << np.arange(1, len(self.cells), dtype=word))
            return marker, cell + 1
        found = [np.empty(0, np.int64)]
        for columns in blocks(markers, plants):
            keys = self.codes[:, columns] + np.arange(markers)[columns] * len(self.cells)
            found.append(np.sort(pd.unique(keys.ravel("K"))))
        marker, cell = np.divmod(np.concatenate(found), len(self.cells))
        return marker[cell > 0], cell[cell > 0]


@dataclass(frozen=True)
class CloneNotes:
    """Pairs of ids that a curator calls the same plant or different ones, and ids that name their group."""

    same: tuple[tuple[str, str], ...] = ()
    different: tuple[tuple[str, str], ...] = ()
    leaders: tuple[str, ...] = ()


@dataclass(frozen=True, init=False, eq=False)
class Population:
    """Plants in input order.

    `plants` is indexed by id (text):

    - `name`: empty when there is none.
    - `ploidy`: 0 when unknown.
    - `year_min`, `year_max`: equal for an exact year, NaN for an open end.
    - `synonyms`: `{synonym: source}`, or None.
    - `passport`: `{source: {field: text}}`, or None.
    - `virtual`, `inference`: whether the plant was inferred, and then a JSON-able dict that says from what.

    `calls` has a row per plant and a column per marker. A cell is text made by `cell_text`: `120/124`
    lists alleles seen (as many as the ploidy: a known dosage), `120/?` is half-called, empty is not typed.
    A frame of such texts may be given in its place, or as `genotypes`.

    `records` holds recorded parents as ids, a row per child and source: `parent1` is the mother where the
    source says so, an unknown parent is empty, and `text` is the source's own wording. `cross_type` is one
    of `CROSS_TYPES`, or empty where it is not recorded; a frame may be given without that column.

    `marker_table` is indexed by marker. What it is given without is worked out or left unknown.

    - `kind`: `ssr`, `snp` or `other`.
    - `alleles`: joined by `/`, the reference first where the file names one.
    - `chromosome`: text, or empty. `position`: in the file's own unit, or NaN.
    - `panel`: the same text for markers that were typed together.

    `reads` is None unless some cell was sequenced. It is uint8, 2 × plants × markers: the reads of the
    marker's first and second allele, scaled down to `MOST_READS` in all. Both are 0 where a cell has none,
    and at a marker that has not exactly two alleles. A cell may have reads and no call.
    """

    plants: pd.DataFrame
    calls: Calls
    records: pd.DataFrame
    marker_table: pd.DataFrame
    clones: CloneNotes
    reads: np.ndarray | None

    def __init__(
        self,
        plants: pd.DataFrame,
        calls: Calls | pd.DataFrame | None = None,
        records: pd.DataFrame | None = None,
        marker_table: pd.DataFrame | None = None,
        clones: CloneNotes | None = None,
        *,
        genotypes: pd.DataFrame | None = None,
        reads: np.ndarray | None = None,
    ) -> None:
        calls = calls if genotypes is None else genotypes
        table = pd.DataFrame() if marker_table is None else marker_table
        if isinstance(calls, pd.DataFrame):
            if not table.index.equals(calls.columns):
                table = table.reindex(calls.columns)
            calls = Calls.of(calls.to_numpy(object))
        elif calls is None:
            calls = _untyped(len(plants), len(table))
        if calls.codes.shape != (len(plants), len(table)):
            raise ValueError(f"{calls.codes.shape} calls for {len(plants)} plants and {len(table)} markers")
        if reads is not None and reads.shape != (2, *calls.codes.shape):
            raise ValueError(f"{reads.shape} reads for {len(plants)} plants and {len(table)} markers")
        table = _described(table, calls)
        vars(self).update(
            plants=plants,
            calls=calls,
            records=_whole_records(records),
            marker_table=table,
            clones=clones or CloneNotes(),
            reads=None if reads is None else _of_two_alleles(reads, table),
        )

    @classmethod
    def build(
        cls, ids: Sequence[str], markers: Sequence[str] | pd.DataFrame = (), cells: Any = None, **columns: Any
    ) -> Population:
        """A population from names or a table of markers, and `Calls` or a plants × markers array of cells.

        Columns not given are unknown.
        """
        index = pd.Index(list(ids), name="id", dtype=object)
        plants = pd.DataFrame({**_PLANT_DEFAULTS, **columns}, index=index)
        for name, kind in _PLANT_TYPES.items():
            if plants[name].dtype != kind:
                plants[name] = plants[name].astype(kind)
        table = markers if isinstance(markers, pd.DataFrame) else pd.DataFrame(index=list(markers))
        if cells is not None and not isinstance(cells, Calls):
            cells = Calls.of(np.asarray(cells, object).reshape(len(index), len(table)))
        return cls(plants, cells, marker_table=table)

    def __len__(self) -> int:
        return len(self.plants)

    @property
    def markers(self) -> list[str]:
        return self.marker_table.index.tolist()

    @cached_property
    def genotypes(self) -> pd.DataFrame:
        """The calls as a frame of texts, at 8 bytes a cell: not for arrays. Changing it changes no call."""
        return pd.DataFrame(self.calls.texts(), self.plants.index, self.markers, dtype=object, copy=False)

    @property
    def is_typed(self) -> np.ndarray:
        """Whether each plant has any call or read."""
        called = np.asarray(self.calls.codes.any(axis=1))
        return called if self.reads is None else called | self.reads.any(axis=(0, 2))

    def only(self, keep: Any) -> Population:
        """The plants under a boolean mask, with the records that concern only them."""
        keep = np.asarray(keep, bool)
        ids = {*self.plants.index[keep], ""}
        named = self.records[["child", "parent1", "parent2"]].isin(ids).all(axis=1)
        return replace(self.take(keep), records=self.records[named])

    def take(self, rows: np.ndarray) -> Population:
        """Some plants, by position or mask, with all the records."""
        reads = None if self.reads is None else self.reads[:, rows]
        return replace(self, plants=self.plants.iloc[rows], calls=self.calls.take(rows), reads=reads)

    def at(self, markers: Sequence[str]) -> Population:
        """The same plants at these markers, in this order. At a marker that is new, nobody is typed."""
        places = self.marker_table.index.get_indexer(list(markers))
        if np.array_equal(places, np.arange(len(self.marker_table))):
            return self
        calls = Calls(_columns(self.calls.codes, places), self.calls.cells)
        reads = None if self.reads is None else _columns(self.reads, places)
        return replace(self, calls=calls, reads=reads, marker_table=self.marker_table.reindex(list(markers)))

    def plus(self, other: Population) -> Population:
        """This population followed by new plants typed at the same markers, or at some of them."""
        calls = Calls.join([self.calls, other.at(self.markers).calls], axis=0)
        reads = None
        if self.reads is not None or other.reads is not None:
            reads = np.concatenate([part.reads_for(self.marker_table) for part in (self, other)], axis=1)
        return replace(self, plants=pd.concat([self.plants, other.plants]), calls=calls, reads=reads)

    def reads_for(self, markers: pd.DataFrame) -> np.ndarray:
        """The reads at another table's markers, in the order of its alleles; none where those are others."""
        if self.reads is None:
            return np.zeros((2, len(self), len(markers)), np.uint8)
        places = self.marker_table.index.get_indexer(markers.index)
        own = self.marker_table["alleles"].to_numpy(object)[places]
        wanted = markers["alleles"].to_numpy(object)
        swapped = np.array(["/".join(pair.split("/")[::-1]) for pair in own], object) == wanted
        reads = _columns(self.reads, np.where((own == wanted) | swapped, places, -1))
        reads[:, :, swapped] = reads[::-1, :, swapped]
        return reads

    def with_cells(self, cells: Mapping[tuple[str, str], str]) -> Population:
        """With other texts in some cells, given by id and marker. Those cells lose their reads."""
        texts = list(dict.fromkeys([*self.calls.cells, *cells.values()]))
        number = {text: code for code, text in enumerate(texts)}
        codes = self.calls.codes.astype(np.min_scalar_type(len(texts) - 1))
        rows = [self.plants.index.get_loc(plant) for plant, _ in cells]
        columns = [self.marker_table.index.get_loc(marker) for _, marker in cells]
        codes[rows, columns] = [number[text] for text in cells.values()]
        reads = None if self.reads is None else self.reads.copy()
        if reads is not None:
            reads[:, rows, columns] = 0
        return replace(self, calls=Calls(codes, np.array(texts, object)), reads=reads)


def record_frame(rows: Iterable[Sequence[str]]) -> pd.DataFrame:
    """Rows of `RECORD_COLUMNS`, with or without the last."""
    whole = [[*row, ""][: len(RECORD_COLUMNS)] for row in rows]
    return pd.DataFrame(whole, columns=RECORD_COLUMNS, dtype=object)


def scaled_reads(counts: np.ndarray) -> np.ndarray:
    """Counts of two alleles, on the first axis, as `Population.reads` holds them."""
    depth = counts.sum(axis=0, dtype=np.int64)
    kept = np.minimum(depth, MOST_READS)
    second = np.rint(counts[1] * (kept / np.maximum(depth, 1)))
    return np.array([kept - second, second], np.uint8)


def blocks(rows: int, width: int, cells: int = _BLOCK) -> Iterator[slice]:
    """Runs of rows, each of about so many cells."""
    step = max(1, cells // max(width, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def look_up(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """`values[codes]` for a matrix, without a copy of all the codes as wide integers."""
    found = np.empty(codes.shape, values.dtype)
    for rows in blocks(len(codes), codes.shape[1], 1 << 17):  # the wide copy stays in the cache
        found[rows] = values.take(codes[rows])
    return found


def _columns(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Some places on the last axis, with zeros for a place of -1."""
    if not values.shape[-1]:
        return np.zeros((*values.shape[:-1], len(places)), values.dtype)
    taken = values.take(places, axis=-1)
    taken[..., places < 0] = 0
    return taken


def _of_two_alleles(reads: np.ndarray, markers: pd.DataFrame) -> np.ndarray | None:
    others = np.array([alleles.count("/") != 1 for alleles in markers["alleles"].tolist()], bool)
    if reads[:, :, others].any():
        reads = reads * ~others
    return reads if reads.any() else None


def _whole_records(records: pd.DataFrame | None) -> pd.DataFrame:
    if records is None:
        return record_frame([])
    if "cross_type" in records and not records["cross_type"].isna().any():
        return records
    given = records.get("cross_type", pd.Series("", records.index))
    return records.assign(cross_type=given.astype(object).fillna(""))


def _untyped(plants: int, markers: int) -> Calls:
    return Calls(np.zeros((plants, markers), np.uint8), np.array([""], object))


def _described(table: pd.DataFrame, calls: Calls) -> pd.DataFrame:
    """A whole table of markers, from one that may lack columns or values."""
    if list(table.columns) == MARKER_COLUMNS and not table["kind"].isna().any():
        return table
    given = {name: table[name].to_numpy(object) for name in MARKER_COLUMNS if name in table}
    blank = np.full(len(table), np.nan, object)
    text = {name: np.where(pd.isna(column := given.get(name, blank)), "", column) for name in _MARKER_TEXTS}
    unknown = np.flatnonzero(text["kind"] == "")
    part = calls if len(unknown) == len(table) else calls.take(markers=unknown)
    marker, cell = part.used()
    ends, codes = np.searchsorted(marker, np.arange(len(unknown) + 1)).tolist(), cell.tolist()

    @cache
    def describe(named: str, used: tuple[int, ...]) -> tuple[str, str]:
        seen = set("/".join(calls.cells[list(used)]).split("/"))
        alleles = dict.fromkeys([*named.split("/"), *sorted(seen, key=allele_order)])
        known = [allele for allele in alleles if allele not in ("", UNCALLED)]
        return _marker_kind(known), "/".join(known)

    for place, start, end in zip(unknown, ends, ends[1:], strict=False):
        text["kind"][place], text["alleles"][place] = describe(
            text["alleles"][place], tuple(codes[start:end])
        )
    index = pd.Index(table.index, object, name="marker")
    described = pd.DataFrame(text, index, dtype=object)
    described.insert(MARKER_COLUMNS.index("position"), "position", given.get("position", blank).astype(float))
    return described


def _marker_kind(alleles: Sequence[str]) -> str:
    """Sizes make an SSR. Bases make a SNP, as do any two other alleles, such as A and B or 1 and 2."""
    if not alleles:
        return "other"
    if all(map(is_number, alleles)) and (len(alleles) > 2 or max(map(float, alleles)) > 4):
        return "ssr"
    return "snp" if len(alleles) <= 2 or set(alleles) <= set("ACGT") else "other"


def is_number(allele: str) -> bool:
    return allele.replace(".", "", 1).isdecimal()


def allele_order(allele: str) -> tuple[int, float, str]:
    """Sort key: sizes ascending, then names, then the uncalled allele."""
    if is_number(allele):
        return (0, float(allele), allele)
    return (2 if allele == UNCALLED else 1, 0.0, allele)


def cell_text(alleles: Iterable[str]) -> str:
    """The one spelling of a cell. A cell with no called allele is not typed."""
    ordered = sorted(alleles, key=allele_order)
    return "/".join(ordered) if ordered and ordered[0] != UNCALLED else ""


def year_text(year_min: float, year_max: float) -> str:
    """`1850`, `1850-1855`, `before 1867`, `after 1900` or empty; `before` and `after` exclude their year."""
    if math.isnan(year_min):
        return "" if math.isnan(year_max) else f"before {int(year_max) + 1}"
    if math.isnan(year_max):
        return f"after {int(year_min) - 1}"
    return str(int(year_min)) if year_min == year_max else f"{int(year_min)}-{int(year_max)}"

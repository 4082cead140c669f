"""Large arrays of text, in which few values stand many times: work is done once for each distinct one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...population import Calls, blocks, look_up

_FEW = 1024  # pandas would size its hash table for all values being different

_Index = range | np.ndarray


@dataclass
class _Store:
    codes: np.ndarray  # its last row is spare: see `Texts.under`
    words: np.ndarray  # the first is empty


@dataclass(frozen=True, eq=False)
class Texts:
    """A matrix of texts, held as numbers.

    It is indexed like an array. A cell, a row or a column comes as Python strings. Several rows and columns
    come as a view, which copies nothing.
    """

    _store: _Store
    _rows: _Index
    _columns: _Index
    _transposed: bool = False

    @classmethod
    def blank(cls, rows: int, columns: int, words: Sequence[str]) -> Texts:
        store = _Store(np.zeros((rows + 1, columns), np.uint32), np.array(words, object))
        return cls(store, range(rows), range(columns))

    @classmethod
    def of(cls, texts: Any) -> Texts:
        """From a small matrix of strings."""
        coded = Calls.of(np.asarray(texts, object))
        made = cls.blank(len(coded.codes), coded.codes.shape[1], coded.cells.tolist())
        made.fill(0, coded.codes)
        return made

    def fill(self, top: int, codes: np.ndarray) -> None:
        """Put rows of codes into a blank matrix."""
        self._store.codes[top : top + len(codes), : codes.shape[1]] = codes

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._rows), len(self._columns)

    @property
    def words(self) -> np.ndarray:
        """The distinct texts of the whole sheet, not only of this view."""
        return self._store.words

    def transposed(self) -> Texts:
        return Texts(self._store, self._columns, self._rows, not self._transposed)

    def __getitem__(self, key: Any) -> Any:
        rows, columns = self._select(key)
        if isinstance(rows, _Index) and isinstance(columns, _Index):
            return replace(self, _rows=rows, _columns=columns)
        return self.words[self._codes(rows, columns)]

    def __setitem__(self, key: Any, texts: Any) -> None:
        """Change a cell, or part of one row or column, for every view."""
        rows, columns = self._select(key)
        new = Calls.of(np.asarray(texts, object).reshape(1, -1))
        codes = np.where(new.codes[0], new.codes[0].astype(np.uint32) + len(self.words), 0)
        self._store.words = np.concatenate([self.words, new.cells])
        self._matrix()[_slice(rows), _slice(columns)] = codes if np.ndim(texts) else codes[0]

    def under(self, texts: Sequence[str]) -> Texts:
        """With a new first row. It takes the sheet's one spare row, and so displaces an earlier such row."""
        headed = replace(self, _rows=np.append(len(self._store.codes) - 1, self._rows).astype(int))
        headed[0] = texts
        return headed

    def array(self) -> np.ndarray:
        """A Python string per cell: only for a small part."""
        return self.words[self._codes(self._rows, self._columns)]

    def coded(self) -> tuple[np.ndarray, np.ndarray]:
        """Codes of the smallest type, and their texts: the empty one, then those in view."""
        stored = self.transposed() if self._transposed else self
        parts = list(blocks(*stored.shape, cells=1 << 20))
        seen = np.zeros(len(self.words), bool)
        seen[0] = True
        for rows in parts:
            seen[stored._codes(stored._rows[rows], stored._columns).astype(np.intp)] = True
        words = self.words[seen]
        lookup = np.zeros(len(seen), np.min_scalar_type(len(words) - 1))
        lookup[seen] = np.arange(len(words))
        codes = np.empty(self.shape, lookup.dtype)
        for rows in parts:
            (codes.T if self._transposed else codes)[rows] = lookup.take(
                stored._codes(stored._rows[rows], stored._columns)
            )
        return codes, words

    def by_column(self) -> list[tuple[str, ...]]:
        """Each column's distinct texts, without the empty one."""
        found: list[tuple[str, ...]] = []
        for columns in blocks(self.shape[1], len(self)):
            codes, words = self[:, columns].coded()
            column, code = Calls(codes, words).used()
            ends = np.searchsorted(column, np.arange(codes.shape[1] + 1)).tolist()
            texts = words[code].tolist()
            found += [tuple(texts[start:end]) for start, end in pairwise(ends)]
        return found

    def _select(self, key: Any) -> tuple[Any, Any]:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        return _pick(self._rows, rows), _pick(self._columns, columns)

    def _matrix(self) -> np.ndarray:
        return self._store.codes.T if self._transposed else self._store.codes

    def _codes(self, rows: Any, columns: Any) -> np.ndarray:
        if isinstance(rows, np.ndarray) and isinstance(columns, np.ndarray):
            return self._matrix()[np.ix_(rows, columns)]
        return self._matrix()[_slice(rows), _slice(columns)]


def _pick(index: _Index, key: Any) -> Any:
    if isinstance(key, int | np.integer | slice):
        return index[key]  # type: ignore[index]
    key = np.asarray(key)
    whole = np.arange(index.start, index.stop, index.step) if isinstance(index, range) else index
    picked = whole[key if key.dtype == bool else key.astype(int)]
    in_a_run = len(picked) and (np.diff(picked) == 1).all()
    return range(picked[0], picked[-1] + 1) if in_a_run else picked


def _slice(index: Any) -> Any:
    return slice(index.start, index.stop, index.step) if isinstance(index, range) else index


def _addresses(values: np.ndarray) -> np.ndarray:
    """Equal cells nearly always share one string, so that their addresses can stand for them."""
    return np.frombuffer(np.asarray(values, object).tobytes(), np.uintp).reshape(values.shape)


def filled(texts: np.ndarray | Texts) -> np.ndarray:
    """Where the text is not empty. Python has only one empty string."""
    return texts.coded()[0] > 0 if isinstance(texts, Texts) else _addresses(texts) != id("")


def distinct(values: np.ndarray | Texts) -> tuple[np.ndarray, np.ndarray]:
    """Codes in the shape of `values`, and the objects that they stand for. Two of those may be equal."""
    if isinstance(values, Texts):
        return values.coded()
    codes = pd.factorize(_addresses(values).ravel(), size_hint=_FEW)[0]
    return codes.reshape(values.shape), values.flat[_first_places(codes)]


def each_distinct(
    values: np.ndarray | Texts, convert: Callable[[Any], Any], dtype: Any = object
) -> np.ndarray:
    """`convert` applied to an array, once for each distinct object."""
    codes, objects = distinct(values)
    converted = np.fromiter(map(convert, objects), dtype, len(objects))
    return look_up(converted, codes) if codes.ndim == 2 else converted[codes]


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For columns of codes: each row's number among the distinct rows, and where each first stands."""
    kinds = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        base = int(column.max(initial=0)) + 1
        if int(kinds.max(initial=0)) * base >= 2**62:
            kinds = pd.factorize(kinds)[0]
        kinds = kinds * base + column
    kinds = pd.factorize(kinds, size_hint=_FEW)[0]
    return kinds, _first_places(kinds)


def _first_places(codes: np.ndarray) -> np.ndarray:
    """Codes count up in order of appearance, so a code is new where the running maximum rises."""
    highest = np.maximum.accumulate(codes)
    return np.searchsorted(highest, np.arange(highest[-1] + 1 if len(codes) else 0))

"""Work on large arrays of text, in which few values stand many times.

Equal cells nearly always share one string, so these go by the objects' addresses and never read the text.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

_FEW = 1024  # pandas would size its hash table for all values being different


def _addresses(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values, object)
    return np.frombuffer(values.tobytes("A"), np.uintp).reshape(
        values.shape, order="F" if np.isfortran(values) else "C"
    )


def filled(texts: np.ndarray) -> np.ndarray:
    """Where the text is not empty. Python has only one empty string."""
    return _addresses(texts) != id("")


def distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Codes in the shape of `values`, and the objects that they stand for. Two of those may be equal."""
    codes = pd.factorize(_addresses(values).ravel(), size_hint=_FEW)[0]
    return codes.reshape(values.shape), values.flat[_first_places(codes)]


def each_distinct(values: np.ndarray, convert: Callable[[Any], Any], dtype: Any = object) -> np.ndarray:
    """`convert` applied to an array, once for each distinct object."""
    codes, objects = distinct(values)
    return np.fromiter(map(convert, objects), dtype, len(objects))[codes]


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For columns of codes: each row's number among the distinct rows, and where each first stands."""
    kinds = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        base = int(column.max(initial=0)) + 1
        if int(kinds.max(initial=0)) * base >= 2**62:
            kinds = pd.factorize(kinds)[0]
        kinds = kinds * base + column
    kinds = pd.factorize(kinds)[0]
    return kinds, _first_places(kinds)


def _first_places(codes: np.ndarray) -> np.ndarray:
    """Codes count up in order of appearance, so a code is new where the running maximum rises."""
    highest = np.maximum.accumulate(codes)
    return np.searchsorted(highest, np.arange(highest[-1] + 1 if len(codes) else 0))

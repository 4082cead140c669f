"""A DataFrame as a source. It is read as the CSV file that it would make, so the same rules hold."""

from __future__ import annotations

import io
from functools import partial

import pandas as pd

from .sheets.sources import Source


def source_of_frame(frame: pd.DataFrame, name: str) -> Source:
    """The index is a column too, unless it is only unnamed row numbers."""
    numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    # A column of whole numbers with a gap is held as floats, but 120.0 is no allele.
    data = frame.to_csv(index=not numbered, float_format="%.15g", lineterminator="\n").encode("utf-8-sig")
    return Source(name, partial(io.BytesIO, data), len(data))

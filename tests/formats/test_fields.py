"""The quick splitter agrees with the csv module."""

import csv
import io
import random

import pytest

from polygen_graph.formats import FileReport
from polygen_graph.formats.sheets.delimited import text_grid
from polygen_graph.formats.sheets.grid import clean

PIECES = ["", "", "1", "0/1", "120/124/", "é", " ", "abcdefgh", "x" * 30]


@pytest.mark.parametrize("seed", range(12))
def test_random_tables(seed, monkeypatch):
    monkeypatch.setattr("polygen_graph.formats.sheets.encodings.CHUNK", 300)
    draw = random.Random(seed)
    pieces = PIECES * 9 + ['"', ",", "y\nz"] * (seed % 2)
    rows = [
        [
            f"P{row}",
            *(
                "".join(draw.choices(pieces, k=draw.randint(0, 3)))
                for _ in range(draw.choice([9, 9 + seed % 3]))
            ),
        ]
        for row in range(150)
    ]
    csv.writer(out := io.StringIO(), quoting=csv.QUOTE_ALL if seed % 4 == 0 else csv.QUOTE_MINIMAL).writerows(
        rows
    )
    grid = text_grid(lambda: io.BytesIO(out.getvalue().encode()), FileReport("random"))
    assert grid.widths.tolist() == list(map(len, rows))
    assert [found[: len(row)] for found, row in zip(grid.cells.array().tolist(), rows, strict=True)] == [
        list(map(clean, row)) for row in rows
    ]

"""STRUCTURE: whole numbers, a row per chromosome set or per plant. It does not describe itself."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby
from math import gcd

import numpy as np

from ...population import MAX_PLOIDY, Calls, Population, look_up
from ..cells.alleles import FAILED, genotype
from ..columns.headers import is_descriptive, role_of
from ..columns.plants import read_plants
from ..columns.table import Table
from ..reading import FileReport, ReadOptions
from ..sheets.delimited import as_words
from ..sheets.grid import Grid
from ..sheets.texts import distinct, distinct_rows, each_distinct, filled
from .sheet import Sheet

_WHOLE = re.compile(r"-?\d+")
_LEADING = ("label", "population", "population flag", "location", "phenotype")


def _first_data_row(grid: Grid) -> int | None:
    """Up to three rows of marker names, recessive alleles and distances are shorter than the data rows.

    The population may be a word, if it stands on all the rows of a plant.
    """
    rows = [grid.words(row) for row in range(min(len(grid), 8))]
    for top, words in enumerate(rows[:4]):
        named = len(words) > 3 and len({tuple(row[:2]) for row in rows[top:]}) <= (len(rows) - top + 1) / 2
        if len(words) == len(rows[-1]) > 1 and all(map(_WHOLE.fullmatch, words[1 + named :])):
            return top if all(len(row) == len(words) for row in rows[top:]) else None
    return None


def _without_comment(grid: Grid) -> Grid:
    """Also without a title: one cell of words over an empty row."""
    top = 0
    for row in range(min(len(grid) - 1, 4)):
        is_title = grid.widths[row] == 1 and grid.rows[row + 1] > grid.rows[row] + 1
        if grid.line(row)[:2] == "# " or (is_title and re.search("[a-z] [a-z]", grid.line(row), re.I)):
            top = row + 1
    return grid.only(slice(top, None))


def matches(sheet: Sheet) -> bool:
    grid = _without_comment(sheet.grid)
    top = _first_data_row(grid)
    if top is None or len(grid) - top < 2:
        return False
    names = grid.words(0) if top else []
    labels = [grid.words(row)[0] for row in range(top, min(len(grid), top + 24))]
    width = len(grid.words(top))
    if any(role_of(name)[0] not in ("", "id", "label") for name in names[:50]) or (
        top > 1 and not _is_numeric(grid, 1)
    ):
        return False
    if any(
        is_descriptive(name) and name.isalpha() and not name.lower().startswith("pop") for name in names[:50]
    ):
        return False
    if _rows_per_plant(labels[: labels.index(labels[-1])] if len(grid) - top > 24 else labels) > 1:
        return len(names) <= width and (top < 2 or len(names) < width) and _spans_alleles(grid, top, names)
    if not top:
        gaps = "-9" in grid.cells[:200].coded()[1] and not role_of(labels[0])[0] and bool(grid.cells[0, 0])
        return gaps or grid.report.name.lower().endswith((".str", ".stru", ".structure"))
    full_header = grid.widths[0] >= grid.widths[top] and (grid.cells[0, 0] or grid.cells[0, 1])
    return (
        not full_header
        and not role_of(names[0])[0]
        and width - 2 * len(names) > 0
        and not _is_dosage(grid, top)
    )


def _is_numeric(grid: Grid, row: int) -> bool:
    return all(re.fullmatch(r"-?[\d.]+", word) for word in grid.words(row))


def _is_dosage(grid: Grid, top: int) -> bool:
    return set(grid.words(top)[1:]) <= {"0", "1"}


def _spans_alleles(grid: Grid, top: int, names: list[str]) -> bool:
    """Under a full header, repeated labels may be replicates in a table with a column per allele."""
    stems = [re.sub(r"[._ -]\w$|(?<=\d)[a-h]$", "", name) for name in names]
    return len(set(stems)) == len(stems) or len(names) < len(grid.words(top))


def _rows_per_plant(labels: list[str]) -> int:
    return gcd(*(len(list(run)) for _, run in groupby(labels)))


def read(sheet: Sheet) -> Population:
    grid, options = _without_comment(sheet.grid), sheet.options
    top = _first_data_row(grid)
    if top is None:
        raise grid.error(
            0,
            "STRUCTURE rows are a label and whole numbers, all of one length. Remove phase rows, or "
            "check --layout.",
        )
    body = _split_words(grid.only(slice(top, None)))
    copies = _rows_per_plant(list(body.cells[:, 0]))
    names = grid.words(0) if top else []
    if len(names) == body.cells.shape[1]:
        names = [name for name in names[1:] if not name.lower().startswith("pop")]
    start, width = _shape(body, names, copies, options)
    markers = names or [f"L{number + 1}" for number in range((body.cells.shape[1] - start) // width)]
    if len(set(markers)) < len(markers) or copies * width > MAX_PLOIDY:
        raise grid.error(0, "marker names repeat, or a label stands on too many rows. Give each its own.")
    leading = [*_LEADING, *(f"extra {number}" for number in range(1, start))][:start]
    table = Table(
        [*leading, *np.repeat(markers, width).tolist()],
        body.cells,
        body.rows,
        grid.report,
        grid.offset,
        {"id": [0]},
    )
    table.meanings = options.meanings()
    by_row = _alleles(table, start).reshape(-1, copies, len(markers), width)
    alleles = by_row.transpose(0, 2, 1, 3).reshape(len(by_row), len(markers), -1)
    if reason := _why_zero_is_a_gap(alleles):
        grid.report.notes.append(f"{reason}, so 0 is read as missing.")
        alleles = np.where(alleles == 0, -9, alleles)
    ploidy, calls = _genotypes(alleles, options, grid.report)
    grid.report.format = "STRUCTURE"
    columns = {name: range(start + at * width, start + (at + 1) * width) for at, name in enumerate(markers)}
    return read_plants(
        table.only(slice(None, None, copies)), 0, options, ploidy=ploidy, markers=columns, calls=calls
    )


def _split_words(body: Grid) -> Grid:
    body = replace(body, cells=body.cells[:, filled(body.cells).any(axis=0)])
    if not filled(body.cells).all() or any(" " in cell for cell in distinct(body.cells)[1]):
        body = as_words(replace(body, separator=""))
        for row in np.flatnonzero(body.widths != body.widths[0])[:1].tolist():
            problem = f"{body.widths[row]} values where the first row has {body.widths[0]}."
            raise body.error(row, f"{problem} Write -9 for a missing allele.")
    return body


def _shape(body: Grid, names: list[str], copies: int, options: ReadOptions) -> tuple[int, int]:
    """The first column of alleles, and the columns per marker."""
    total = body.cells.shape[1]
    if names:
        widths = [1] if copies > 1 else [options.ploidy] if options.ploidy else range(2, MAX_PLOIDY + 1)
        fitting = [
            width for width in widths if 0 < total - width * len(names) <= (3 if len(widths) > 1 else total)
        ]
        fitting = [width for width in fitting if width <= 6] or fitting  # higher ploidies are rare
        if len(fitting) != 1:
            raise body.error(
                0, f"{total} columns do not tell the ploidy of {len(names)} markers. Give --ploidy."
            )
        return total - fitting[0] * len(names), fitting[0]
    width = 1 if copies > 1 else options.ploidy or 2
    numbers = each_distinct(
        body.cells[:, 1:], lambda cell: int(cell) if _WHOLE.fullmatch(cell) else 0, np.int64
    )
    steady = (numbers.reshape(-1, copies, total - 1) == numbers[::copies, None]).all(axis=(0, 1))
    descriptive = steady & (numbers.min(axis=0) >= 0) & (numbers.max(axis=0) < 50)
    start = 1 + int(descriptive.argmin()) if not descriptive.all() else 1 + (total - 1) % width
    if options.first_marker:
        start = Table([""] * total, body.cells, body.rows, body.report).find(
            options.first_marker, "--first-marker"
        )
    if (total - start) % width:
        raise body.error(0, "it is unclear where the alleles start. Give --first-marker and --ploidy.")
    body.report.notes.append(
        f"No marker names: alleles are taken to start in column {start + 1}, {width * copies} to a marker. "
        + f"If column {start} is a marker too, give --first-marker {start + 1 - width}. " * (start > width)
        + "For another number of alleles, give --ploidy."
    )
    return start, width


def _alleles(table: Table, start: int) -> np.ndarray:
    """Whole numbers, negative where missing."""

    def number(text: str) -> int:
        if text not in ("", "NA") and not re.fullmatch(r"-?\d{1,9}", text):
            raise ValueError("is not a whole number. Write -9 for a missing allele")
        return -9 if text in ("", "NA") else int(text)

    columns = range(start, len(table.header))
    codes, texts = table.coded(columns)
    return look_up(np.array(table.convert(columns, codes, texts, number), np.int32), codes)


def _why_zero_is_a_gap(alleles: np.ndarray) -> str:
    """Nothing, if it is an allele, as the manual allows. `alleles` are plants × markers × copies."""
    zero = alleles == 0
    if not zero.any():
        return ""
    if alleles[alleles > 0].min(initial=50) >= 50:
        return "The alleles are fragment sizes"
    alone = (zero.any(axis=2) == zero.all(axis=2)).all() and alleles.min() == 0
    varies = alleles.max(axis=(0, 2)) > np.where(zero, alleles.max(), alleles).min(axis=(0, 2))
    return "No plant has 0 beside another allele" if alone and varies.mean() > 0.5 else ""


def _genotypes(alleles: np.ndarray, options: ReadOptions, report: FileReport) -> tuple[np.ndarray, Calls]:
    """A plant's ploidy is the slots that it fills, provided the file fills them by repeating alleles."""
    plants, markers, slots = alleles.shape
    alleles = np.sort(np.maximum(alleles, -1), axis=2)
    repeats = bool(((alleles[..., 1:] == alleles[..., :-1]) & (alleles[..., 1:] >= 0)).any())
    used = (alleles >= 0).sum(axis=2).max(axis=1)
    stated = repeats & (used > 1) & (used <= MAX_PLOIDY)
    ploidy = np.full(plants, 2) if slots == 2 else np.where(stated, used, options.ploidy or 0)
    if repeats and (ploidy > 2).any() and not options.trust_dosage:
        report.notes.append(
            "Repeated alleles of polyploids are taken as filler. If they are real dosage, give "
            "--trust-dosage."
        )

    def cell(numbers: list[int], level: int) -> str:
        present = [str(number) for number in numbers if number >= 0]
        if level == 2:
            return genotype((*present, *[FAILED] * (2 - len(present))))
        return genotype(tuple(present if options.trust_dosage else dict.fromkeys(present)))

    rows, levels = alleles.reshape(-1, slots), np.repeat(ploidy, markers)
    kinds, first = distinct_rows([*(rows + 1).T, levels])
    return ploidy, Calls.coded(
        kinds.reshape(plants, markers), map(cell, rows[first].tolist(), levels[first].tolist())
    )

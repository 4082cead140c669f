"""SNP matrices that count the copies of one allele, either way round."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...phrases import listed
from ...population import MAX_PLOIDY, Population
from ..cells.alleles import is_gap
from ..columns.contents import Content
from ..columns.dosages import NUMBER, Dosages
from ..columns.headers import is_descriptive, marker_fact, named_like_snps
from ..columns.markers import group_columns
from ..columns.plants import choose_id, one_column_each, read_plants
from ..columns.table import Table
from ..limits import check_size
from ..sheets.grid import UnknownLayoutError
from ..sheets.texts import each_distinct
from . import matrix
from .sheet import Sheet

_ROWS, _COLUMNS = 100, 240  # enough to tell what a table is
_WHOLE = re.compile(r"(?:1[0-2]|\d)(?:[.,]0+)?(?:[eE]\+?0+)?|-1")
_NUMBERED = re.compile(r"(?=...|[Mm]).*\d")  # `M1` is a marker's name, but `K3` need not be
_USUAL_MOST = 6


def _most_copies(sheet: Sheet, columns: Sequence[int]) -> int:
    """Above 6 only by a stated ploidy, or where many columns go higher: else such numbers are no dosages."""
    numbers = each_distinct(sheet.table.body[:_ROWS, columns[:_COLUMNS]], _number, float)
    tops = numbers.max(axis=0, initial=0, where=numbers < np.inf)
    high = np.count_nonzero(tops > _USUAL_MOST) > max(1, np.count_nonzero(tops) / 5)
    if high and np.isinf(numbers).mean() < 0.3 and np.mean((numbers > 0) & (numbers <= _USUAL_MOST)) > 0.1:
        return MAX_PLOIDY
    return max(_USUAL_MOST, sheet.options.ploidy or 0, *sheet.ploidy_of.values())


def _number(text: str) -> float:
    """The gaps -1 and 9 count as 0, and all that is no number as infinite."""
    return 0 if text in ("-1", "9") else float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.inf


def count_columns(table: Table, columns: Sequence[int], most: int) -> list[int]:
    """Those that hold little else than numbers up to `most`. Amid whole ones, fractions are a statistic."""
    sample = table.body[:_ROWS, columns]
    in_range = each_distinct(sample, _number, float) <= most
    small = in_range.sum(axis=0)
    typed = len(sample) - each_distinct(sample, is_gap, bool).sum(axis=0)
    whole = (in_range & each_distinct(sample, _WHOLE.fullmatch, bool)).sum(axis=0)
    fits = small >= 0.6 * typed
    if fits.any() and np.mean(whole[fits] == small[fits]) > 0.7:
        fits &= (whole >= small / 2) | (small < 3)
    return [column for column, fit in zip(columns, fits, strict=True) if fit and table.header[column]]


def _is_measured(text: str) -> bool:
    return bool(re.search(r"\d[.,]\d*[1-9]", text))


def _describes(header: str) -> bool:
    """Words such as `height`; but `chr1_5000` and `scaffold_pos12` are SNPs."""
    return bool(marker_fact(header)) or (is_descriptive(header) and not named_like_snps([header]))


def matches(sheet: Sheet) -> bool:
    table = sheet.table
    label = matrix.names_column(table)
    free = [at for at in table.free_columns()[:_COLUMNS] if at != label and not _describes(table.header[at])]
    texts = table.body[:_ROWS, free]
    if each_distinct(texts, lambda text: bool(re.fullmatch(r"\d(?:[/|]\d)+", text)), bool).any():
        return False
    most = _most_copies(sheet, free)
    columns = count_columns(table, free, most)
    snps = "marker" in table.roles or named_like_snps(table.body[:_ROWS, label].tolist()) > 0.5
    estimates = snps or named_like_snps([table.header[at] for at in columns]) > 0.5 or len(columns) >= 50
    is_copy = NUMBER.fullmatch if estimates else _WHOLE.fullmatch
    copies = each_distinct(texts, lambda text: is_copy(text) and 0 < _number(text) <= most, bool).sum()
    alleles = each_distinct(
        texts, lambda text: re.match(r"\d\d|[78]", text) and _number(text) > most, bool
    ).sum()
    if len(columns) < max(2, len(free) - len(columns) - 3) or copies <= alleles:
        return False
    if snps:
        return True
    if not estimates and each_distinct(texts, _is_measured, bool).mean() > 0.2:
        return False
    widths = [len(group) for _, group in group_columns(table, dict.fromkeys(free, Content("single")))]
    cut_short = 6 * (len(table.header) > _COLUMNS)
    even = len(set(widths[:-1] if cut_short else widths)) == 1 and (len(widths) > 1 or widths == [2])
    if even and sum(widths) >= len(columns) - cut_short:
        return False  # a column per allele, with small numbers as alleles
    numbered = sum(any(map(str.isdigit, table.header[at])) for at in columns)
    return bool(sheet.options.markers_in) or len(columns) >= 20 or numbered > len(columns) / 2


def read(sheet: Sheet) -> Population:
    table = sheet.table
    names = matrix.names_column(table)
    others = [at for at in range(len(table.header)) if at != names]
    columns = count_columns(table, others, _most_copies(sheet, others))
    if not columns or not len(table):
        raise InputError(f"{table.report.name} has no column of dosages from 0 to 12. Check --layout.")
    headers = {table.header[at] for at in columns}
    repeats = len(columns) - len(headers)
    if repeats > max(2, len(columns) / 2) or (repeats and all(map(NUMBER.fullmatch, headers))):
        raise UnknownLayoutError(
            f"{table.report.name}, first row: {listed(sorted(headers))} stand several times, like values, so "
            "the header row is missing. Add one, such as id,snp1,snp2, or give --no-header."
        )
    clues = matrix.clues_to_rows(sheet, table, [table.header[at] for at in columns])
    if not any(clues):
        raise InputError(
            f"{table.report.name}: nothing tells whether {table.body[0, names]} or "
            f"{table.header[columns[0]]} is a marker. Give --markers-in rows or --markers-in columns."
        )
    in_rows = next(filter(None, clues)) > 0
    table.report.format = table.report.format or f"SNP dosages, markers in {'rows' if in_rows else 'columns'}"
    if in_rows:
        table = matrix.transpose(table, names, matrix.plant_columns(table, names, columns), roles=True)
        return read_dosages(sheet, table, table.free_columns(), 0)
    free, counts = table.free_columns(), set(columns)
    wanted = [at for at in free if at in table.declared or (at in counts and _is_marker(table.header[at]))]
    wanted = _without_strays(table, wanted)
    # Between two markers, a bad column is an error and no passport.
    span = range(min(wanted, default=0), max(wanted, default=0))
    columns = sorted(
        {*wanted, *(at for at in set(free) - counts if at in span and _is_snp(table.header[at]))}
    )
    if not columns:
        raise InputError(f"{table.report.name} has no column of dosages from 0 to 12. Check --layout.")
    corner = table.roles.get("marker") == [names] == [0] and not sheet.options.id_column
    return read_dosages(sheet, table, columns, names if corner else choose_id(table, sheet.options, columns))


def _without_strays(table: Table, columns: list[int]) -> list[int]:
    """A word at either end of numbered names is no marker, if it counts higher than they do."""
    numbered = [at for at in columns if _NUMBERED.match(table.header[at])]
    if len(numbered) < max(3, 0.8 * len(columns)):
        return columns
    highest = max(2, _highest(table, numbered[:_COLUMNS]))
    ends = [at for at in columns if not numbered[0] <= at <= numbered[-1] and at not in table.declared]
    strays = {at for at in ends if _highest(table, [at]) > highest}
    if kept := [table.header[at] for at in ends if at not in strays]:
        table.report.notes.append(f"Read as markers, though unlike the rest: {listed(kept)}. See --ignore.")
    return [at for at in columns if at not in strays]


def _highest(table: Table, columns: list[int]) -> float:
    return max(set(map(_number, table.body[:, columns].coded()[1])) - {np.inf}, default=0)


def _is_marker(header: str) -> bool:
    """`pos_10410` is one, though `pos` and `yield_2019` are not."""
    return bool(re.search(r"\d{3}(?<!19\d\d)(?<!20\d\d)$", header)) or not _describes(header)


def _is_snp(header: str) -> bool:
    return named_like_snps([header]) > 0


def read_dosages(
    sheet: Sheet,
    table: Table,
    columns: Sequence[int],
    id_column: int,
    *,
    dosages: Dosages | None = None,
    usual: int = 0,
    counts_reference: bool = False,
) -> Population:
    """`usual` is the ploidy that the layout tells, for plants that have no other."""
    check_size(table.report.name, len(table), len(columns))
    markers, dosages = one_column_each(table, columns), dosages or Dosages(table, columns)
    ploidy = sheet.ploidies(table, id_column, usual)
    ploidy = np.where(ploidy, ploidy, dosages.usual_ploidy(ploidy == 0))
    calls = dosages.calls(ploidy, other="B", counts="A") if counts_reference else dosages.calls(ploidy)
    options = replace(sheet.options, id_column=None)
    return read_plants(table, id_column, options, ploidy=ploidy, markers=markers, calls=calls)

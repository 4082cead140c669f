"""SNP matrices that count the copies of one allele, B, either way round. The other allele is A."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...population import MAX_PLOIDY, Population, cell_text
from ..cells.words import is_descriptive, is_not_known, squeeze
from ..columns.markers import Content, group_columns
from ..columns.plants import choose_id, read_plants, read_ploidies
from ..columns.table import Table
from ..limits import check_size
from ..reading import ReadOptions
from ..sheets.arrays import each_distinct

_MISSING, _BAD = -1, -2
_SNP_NAME = re.compile(
    r"snp|^rs\d|^ax-?\d|^(?:chr|scaffold|contig)|^s\d+_\d{3}|^(?:m|mk|mrk|loc|locus|marker)[._-]?\d+$",
    re.IGNORECASE,
)
_MAP = re.compile(r"chr|chrom|chromosome|lg|linkagegroup|pos|position|bp|cm|ref|alt|alleles?|strand")


def _dosage(text: str) -> int:
    if re.fullmatch(r"[0-6](?:[.,]0+)?(?:[eE]\+?0+)?", text):
        return int(text[0])
    return _MISSING if is_not_known(text) or text in ("-1", "9") else _BAD


def _label_column(table: Table) -> int:
    return next(
        (table.roles[role][0] for role in ("marker", "id", "name", "label") if table.roles.get(role)), 0
    )


def _count_columns(table: Table) -> list[int]:
    """The columns that hold little else than numbers from 0 to 6, judging by the first rows."""
    free = [
        at
        for at in table.free_columns()
        if at != _label_column(table) and table.header[at] and not _MAP.fullmatch(squeeze(table.header[at]))
    ]
    sample = table.body[:100, free]
    small = each_distinct(
        sample, lambda text: bool(re.fullmatch(r"[0-6](?:[.,]\d+)?(?:[eE][-+]?\d+)?|-1|9", text)), bool
    ).sum(axis=0)
    gaps = each_distinct(sample, is_not_known, bool).sum(axis=0)
    return [at for at, fits in zip(free, small >= 0.6 * (len(sample) - gaps), strict=True) if fits]


def matches(table: Table) -> bool:
    free = [at for at in table.free_columns() if not _describes(table.header[at])]
    columns = sorted(set(free).intersection(_count_columns(table)))
    texts = table.body[:100, [at for at in free if at != _label_column(table)]]
    copies = each_distinct(texts, lambda text: _dosage(text) > 0, bool).sum()
    alleles = each_distinct(texts, lambda text: bool(re.match(r"\d\d|[78]", text)), bool).sum()
    if each_distinct(texts, lambda text: bool(re.fullmatch(r"\d(?:[/|]\d)+", text)), bool).any():
        return False
    if len(columns) < max(2, len(free) - len(columns) - 4) or copies <= alleles:
        return False
    if "marker" in table.roles or _snp_share(table.body[:100, _label_column(table)]) > 0.5:
        return True
    widths = [len(group) for _, group in group_columns(table, dict.fromkeys(free, Content("single")))]
    if len(set(widths)) == 1 and (len(widths) > 1 or widths == [2]) and sum(widths) >= len(columns):
        return False  # a column per allele, with small numbers as alleles
    numbered = sum(any(map(str.isdigit, table.header[at])) for at in columns)
    return len(columns) >= 20 or numbered > len(columns) / 2


def _describes(header: str) -> bool:
    """Words such as `height`; but `chr1_5000` and `scaffold_pos12` are SNPs."""
    return bool(_MAP.fullmatch(squeeze(header))) or (is_descriptive(header) and not _SNP_NAME.search(header))


def _snp_share(names: Iterable[str]) -> float:
    return float(np.mean([bool(_SNP_NAME.search(name)) for name in names] or [False]))


def read(table: Table, options: ReadOptions, others: list[Population]) -> Population:
    """`others` are the other files, whose ids tell which way round the matrix is, and may give ploidies."""
    columns = _count_columns(table)
    if not columns or not len(table):
        raise InputError(f"{table.report.name} has no column of dosages from 0 to 6. Check --layout.")
    stated = {plant: level for part in others for plant, level in part.plants["ploidy"].items() if level}
    names = _marker_column(table, columns, options, {plant for part in others for plant in part.plants.index})
    if names is None:
        columns = [at for at in columns if not _describes(table.header[at])]
    else:
        table.report.ignored += [
            table.title(at) for at in sorted(set(range(len(table.header))) - {names, *columns})
        ]
        table = table.turned(names, columns)
        columns, options = table.free_columns(), replace(options, id_column=None)
    markers = [table.header[at] for at in columns]
    check_size(table.report.name, len(table), len(markers))
    if len(set(markers)) < len(markers) or "" in markers:
        twice = next(iter(pd.Index(markers)[pd.Index(markers).duplicated()]), "")
        raise InputError(
            f"{table.report.name}: the marker name {twice!r} is empty or stands twice. Give each its own."
        )
    id_column = choose_id(table, options, columns)
    ploidy = read_ploidies(table, replace(options, ploidy=None))
    ploidy = np.where(
        ploidy, ploidy, [stated.get(plant, options.ploidy or 0) for plant in table.body[:, id_column]]
    )
    table.report.format = f"SNP dosages, markers in {'columns' if names is None else 'rows'}"
    table.report.used |= dict.fromkeys(markers, "marker")
    return read_plants(
        table, id_column, options, ploidy=ploidy, markers=markers, cells=_cells(table, columns, ploidy)
    )


def _marker_column(table: Table, columns: list[int], options: ReadOptions, known: set[str]) -> int | None:
    """The column of marker names, or None if the markers are in the header."""
    names = _label_column(table)
    across, down = [table.header[at] for at in columns], list(table.body[:, names])
    mapped = any(_MAP.fullmatch(squeeze(name)) for name in table.header[:12])
    clues = [  # positive for markers in rows, strongest first
        {"rows": 1, "columns": -1, None: 0}[options.markers_in],
        len(known.intersection(across)) - len(known.intersection(down)),
        ("marker" in table.roles or mapped) - bool(table.roles.keys() & {"ploidy", "year", "parent1"}),
        (_snp_share(down) > 0.5) - (_snp_share(across) > 0.5),
        -bool(options.id_column or table.roles.keys() & {"id", "name", "label"}),
    ]
    if not any(clues):
        raise InputError(
            f"{table.report.name}: nothing tells whether {down[0]} or {across[0]} is a marker. Give "
            "--markers-in rows or --markers-in columns."
        )
    return names if next(filter(None, clues)) > 0 else None


def _cells(table: Table, columns: list[int], ploidy: np.ndarray) -> np.ndarray:
    texts = table.body[:, columns]
    dosages = each_distinct(texts, _dosage, np.int8)
    for row, at in np.argwhere(dosages == _BAD)[:1]:
        raise table.error(
            row,
            columns[at],
            f"{texts[row, at]!r} is not a dosage. Write a whole number from 0 to the ploidy, or NA.",
        )
    if (texts == "-1").any() and dosages.max() == 1:
        raise InputError(
            f"{table.report.name} is coded -1, 0, 1, where -1 may be a genotype or a gap. Recode it as "
            "0, 1, 2 and NA."
        )
    levels = np.where(ploidy, ploidy, _assumed_ploidy(table, dosages[ploidy == 0]))[:, None]
    for row, at in np.argwhere(dosages > levels)[:1]:
        raise table.error(
            row,
            columns[at],
            f"a dosage of {texts[row, at]} is above the ploidy, {levels[row, 0]}. Correct it or the ploidy. "
            "If these numbers are alleles and not dosages, give --layout table.",
        )
    spelled = np.full((MAX_PLOIDY + 1, MAX_PLOIDY + 2), "", object)  # the last column serves _MISSING
    for level, copies in zip(*np.tril_indices(MAX_PLOIDY + 1), strict=True):
        spelled[level, copies] = cell_text("A" * (level - copies) + "B" * copies)
    return spelled[levels, dosages]


def _assumed_ploidy(table: Table, dosages: np.ndarray) -> int:
    highest = int(dosages.max(initial=_MISSING))
    if highest == _MISSING:
        return 0
    if highest < 2:
        raise InputError(
            f"{table.report.name} holds only 0 and 1: binary (dominant) markers, with no "
            "codominant genotypes. "
            "If they are dosages, give --ploidy."
        )
    if highest % 2:
        raise InputError(
            f"{table.report.name}: the highest dosage is {highest}, which leaves the ploidy open. "
            "Give --ploidy."
        )
    table.report.notes.append(
        f"Dosages run up to {highest}, so they are read as {highest}x. If not, give --ploidy or a "
        "ploidy column."
    )
    return highest

"""DArT's SNP reports. In one row a SNP, 1 is the other homozygote and 2 the heterozygote. In two rows, each
tells whether one allele is present, the reference first; or in a count report, how many reads it has."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ...names import squeeze
from ...population import Calls, Population, look_up
from ..columns.dosages import Dosages
from ..columns.table import Table
from ..reading import READ_COUNTS
from ..sheets.grid import UnrecognisedError
from ..sheets.texts import filled
from . import counts, matrix
from .sheet import Sheet

_NAMES = "alleleid|markername|markerid|cloneid"
_FACTS = re.compile(
    rf"{_NAMES}|(?:allele|trimmed)sequence\w*|snp(?:position)?|variant|callrate|oneratio\w*|freqh\w+"
    r"|(?:avg)?pic(?:ref|snp)?|avgcount\w+|repavg|reproducibility|\w*readdepth|qpmr"
    r"|readcountsum|rdepth|chrom|chrompos\w*|aln(?:cnt|evalue)\w*|ratioavgcount\w+|cluster(?:consensus|size|temp)\w*"
)
_BASES = re.compile(r"([ACGT]+)>([ACGT]+)")
_HAPLOTYPE = re.compile(r"(.+)\|(Ref|Alt|Other)(?:Match)?(?:_\w+)?")


def matches(sheet: Sheet) -> bool:
    return (
        sheet.header_row(_NAMES, r"allelesequence\w*|oneratio\w*|freqhets|repavg|\w*avgcountsnp") is not None
    )


def sample_columns(sheet: Sheet, table: Table) -> range:
    """They follow the stars of the rows above the header, or else the last of DArT's own columns."""
    own = [column for column, name in enumerate(table.header[:100]) if _FACTS.fullmatch(squeeze(name))]
    top = sheet.grid.cells[:20, :100].array()
    for row in np.flatnonzero(top[:-1, 0] == "*")[-1:]:
        starred = set(top[row + 1, top[row] == "*"])
        own += [column for column, name in enumerate(table.header[:100]) if name in starred]
    return range(max(own, default=0) + 1, len(table.header))


def sample_ids(sheet: Sheet, row: int | None, table: Table, plants: range) -> list[str]:
    """DArTag heads a column with its own number, and puts the plant's name above it."""
    headers = [table.header[column] for column in plants]
    if row and sheet.grid.cells[row - 1, 0] in ("*", "") and all(map(str.isdecimal, headers)):
        name_of = dict(zip(sheet.grid.cells[row], sheet.grid.cells[row - 1], strict=True))
        names = [name_of[number] or number for number in headers]
        if table.column("markerid") is not None or len(set(names)) > len(names) / 2:
            return names
    return headers


def read(sheet: Sheet) -> Population:
    table = sheet.table_under(row := sheet.header_row(_NAMES), "AlleleID or CloneID")
    plants, snp = sample_columns(sheet, table), table.column("snp|variant")
    names = next(at for key in _NAMES.split("|") if (at := table.column(key)) is not None)
    texts = set(table.body[:2000, plants].coded()[1].tolist())
    _refuse_dominant(table)
    counted = any(text.isdecimal() and int(text) > 2 for text in texts)
    if counted and all(haplotypes := list(map(_HAPLOTYPE.fullmatch, table.body[:, names]))):
        return _read_haplotypes(
            sheet, table, names, plants, sample_ids(sheet, row, table, plants), haplotypes
        )
    in_two_rows = len(table) > 0 and (counted or "2" not in texts) and _in_pairs(table, names, snp)
    if counted and not in_two_rows:
        raise UnrecognisedError(
            f"{table.report.name} is a DArT report of read counts without a row for each allele. Import the "
            "count report that has two rows a SNP, or the SNP report."
        )
    sheet.report.format = f"DArT, {'two rows' if in_two_rows else 'one row'} a SNP"
    _head_places(table, plants.start)
    named = table.only(slice(1, None, 2)) if in_two_rows else table
    ids = sample_ids(sheet, row, table, plants) if counted else []
    by_plant = matrix.transpose(named, names, plants, ids)
    if by_plant.marker_facts is not None:
        sources = zip(named.body[:, names], named.body[:, names if snp is None else snp], strict=True)
        bases = {name: "/".join(found.groups()) for name, text in sources if (found := _BASES.search(text))}
        by_plant.marker_facts["alleles"] = [bases.get(name, "") for name in by_plant.marker_facts.index]
    if counted:
        sheet.report.format = f"DArT {READ_COUNTS}"
        return counts.read_counts(sheet, table, plants, ids, by_plant, np.arange(len(table)))
    dosages = Dosages(by_plant, matrix.all_markers(by_plant))
    if not in_two_rows:
        return matrix.read_transposed(sheet, by_plant, dosages.classes(("A/A", "B/B", "A/B")))
    references = matrix.transpose(table.only(slice(0, None, 2)), names, plants)
    first, second = _presence(Dosages(references, dosages.columns)), _presence(dosages)
    cells = ["", "", "", "", "", "B/B", "", "A/A", "A/B"]
    return matrix.read_transposed(sheet, by_plant, Calls.coded(first * 3 + second, cells))


def _read_haplotypes(
    sheet: Sheet, table: Table, names: int, plants: range, ids: list[str], haplotypes: list[Any]
) -> Population:
    """DArTag's `Ref` and `Alt` are A and B, as in its dose report. `RefMatch` is A too, `Other` neither."""
    sheet.report.format = f"DArTag {READ_COUNTS}"
    table.body[:, names] = [found[1] for found in haplotypes]
    marker = pd.factorize(table.body[:, names])[0]
    allele = np.array([("Ref", "Alt", "Other").index(found[2]) for found in haplotypes])
    by_plant = matrix.transpose(table.only(np.unique(marker, return_index=True)[1]), names, plants, ids)
    by_plant.marker_facts = pd.DataFrame({"alleles": ""}, pd.Index(by_plant.header[1:], object))
    return counts.read_counts(
        sheet, table, plants, ids, by_plant, np.where(allele < 2, 2 * marker + allele, -1)
    )


def _head_places(table: Table, end: int) -> None:
    """A report may place its SNPs on several genomes. The one that places most is kept."""
    own = table.header[:end]
    chromosomes = [column for column, name in enumerate(own) if re.match("(?i)chrom(?!pos)", name)]
    if chromosomes:
        best = max(chromosomes, key=lambda column: filled(table.body[:, column]).sum())
        genome, table.header[best] = squeeze(own[best]).removeprefix("chrom"), "chromosome"
        if (position := table.column(f"chrompos(?:snp)?{genome}")) is not None:
            table.header[position] = "position"
    if (offset := table.column("snpposition")) is not None:
        table.header[offset] += " in the tag"


def _presence(dosages: Dosages) -> np.ndarray:
    """0 not scored, 1 absent, 2 present."""
    calls = dosages.classes(("absent", "present"))
    return look_up(
        np.array([("", "absent", "present").index(cell) for cell in calls.cells], np.uint8), calls.codes
    )


def _in_pairs(table: Table, names: int, snp: int | None) -> bool:
    """The reference's row has no SNP, or else the same clone as the row below it."""
    top = table.body[:200]
    lacks = (
        table.body[:, snp] == ""
        if snp is not None
        else np.array(["--" in name for name in table.body[:, names]])
    )
    if lacks.any() and not lacks.all():
        out_of_turn = np.append(lacks != (np.arange(len(table)) % 2 == 0), len(table) % 2)
        if out_of_turn.any():
            problem = "not every SNP has its two rows together. Use the report as it came, unsorted."
            raise table.error(min(int(out_of_turn.argmax()), len(table) - 1), names, problem)
        return True
    clones = [name.partition("|")[0] for name in top[:, table.column("cloneid") or names]]
    return len(table) % 2 == 0 and clones[::2] == clones[1::2]


def _refuse_dominant(table: Table) -> None:
    if table.column("oneratio") is not None and table.column("snp") is None:
        raise UnrecognisedError(
            f"{table.report.name} is a SilicoDArT report: dominant markers, with no codominant genotypes. "
            "Import the SNP report."
        )

"""DArT's SNP reports. In one row a SNP, 1 is the other homozygote and 2 the heterozygote. In two rows, each
tells whether one allele is present, the reference first."""

from __future__ import annotations

import re

import numpy as np

from ...names import squeeze
from ...population import Calls, Population, look_up
from ..columns.dosages import Dosages
from ..columns.table import Table
from ..sheets.grid import UnrecognisedError
from ..sheets.texts import filled
from . import matrix
from .sheet import Sheet

_NAMES = "alleleid|markername|markerid|cloneid"
_FACTS = re.compile(
    rf"{_NAMES}|(?:allele|trimmed)sequence\w*|snp(?:position)?|variant|callrate|oneratio\w*|freqh\w+"
    r"|(?:avg)?pic(?:ref|snp)?|avgcount\w+|repavg|reproducibility|\w*readdepth|qpmr"
    r"|readcountsum|rdepth|chrom|chrompos\w*|aln(?:cnt|evalue)\w*"
)
_BASES = re.compile(r"([ACGT])>([ACGT])")


def matches(sheet: Sheet) -> bool:
    return sheet.header_row(_NAMES, r"allelesequence\w*|oneratio\w*|freqhets|repavg") is not None


def sample_columns(sheet: Sheet, table: Table) -> range:
    """They follow the stars of the rows above the header, or else the last of DArT's own columns."""
    own = [column for column, name in enumerate(table.header[:100]) if _FACTS.fullmatch(squeeze(name))]
    stars = [] if table.report.ignored else np.flatnonzero(sheet.grid.cells[0] == "*").tolist()
    return range(max([*own, *stars], default=0) + 1, len(table.header))


def read(sheet: Sheet) -> Population:
    table = sheet.table_under(sheet.header_row(_NAMES), "AlleleID or CloneID")
    plants, snp = sample_columns(sheet, table), table.column("snp|variant")
    names = next(at for key in _NAMES.split("|") if (at := table.column(key)) is not None)
    texts = set(table.body[:2000, plants].coded()[1].tolist())
    _refuse_other_reports(table, texts)
    in_two_rows = len(table) > 0 and "2" not in texts and _in_pairs(table, names, snp)
    sheet.report.format = f"DArT, {'two rows' if in_two_rows else 'one row'} a SNP"
    _head_places(table, plants.start)
    named = table.only(slice(1, None, 2)) if in_two_rows else table
    by_plant = matrix.transpose(named, names, plants)
    if by_plant.marker_facts is not None:
        sources = zip(named.body[:, names], named.body[:, names if snp is None else snp], strict=True)
        bases = {name: "/".join(found.groups()) for name, text in sources if (found := _BASES.search(text))}
        by_plant.marker_facts["alleles"] = [bases.get(name, "") for name in by_plant.marker_facts.index]
    dosages = Dosages(by_plant, matrix.all_markers(by_plant))
    if not in_two_rows:
        return matrix.read_transposed(sheet, by_plant, dosages.classes(("A/A", "B/B", "A/B")))
    references = matrix.transpose(table.only(slice(0, None, 2)), names, plants)
    first, second = _presence(Dosages(references, dosages.columns)), _presence(dosages)
    cells = ["", "", "", "", "", "B/B", "", "A/A", "A/B"]
    return matrix.read_transposed(sheet, by_plant, Calls.coded(first * 3 + second, cells))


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


def _refuse_other_reports(table: Table, texts: set[str]) -> None:
    if any(text.isdecimal() and int(text) > 2 for text in texts):
        raise UnrecognisedError(
            f"{table.report.name} is a DArT report of read counts, not of calls. Import the SNP report or "
            "the allele dose report."
        )
    if table.column("oneratio") is not None and table.column("snp") is None:
        raise UnrecognisedError(
            f"{table.report.name} is a SilicoDArT report: dominant markers, with no codominant genotypes. "
            "Import the SNP report."
        )

"""Axiom: a row per probe set and a column per CEL file. Calls are 0, 1 and 2, or letters."""

from __future__ import annotations

import re
from itertools import dropwhile, takewhile

from ...names import squeeze
from ...population import Population
from ..columns.dosages import NUMBER, Dosages
from ..columns.table import Table
from ..sheets.grid import UnrecognisedError
from . import dosage, matrix, table
from .sheet import Sheet

_CEL = re.compile(r"(.+\.cel)(?:_call_code)?|(.+)_call_code", re.IGNORECASE)
# The columns that Axiom Analysis Suite may export after the samples.
_ANNOTATION = re.compile(
    r"affysnpid|chrid|chromosome\w*|start|stop|strand|\w*dbsnp\w*|probecount|cytoband|chrxpar|flank"
    r"|\w*allele\w*|associatedgene|geneticmap|custid|cr|fld|homfld|hetso|homro|nclus|n(?:aa|ab|bb|nc)"
    r"|hemizygous|conversiontype|bestprobeset|bestandrecommended|callmodified"
)


def matches(sheet: Sheet) -> bool:
    row = sheet.header_row("probesetid")
    if row is None:
        return False
    marked = (_CEL.fullmatch(name) or squeeze(name) == "affysnpid" for name in sheet.grid.values(row))
    return sheet.grid.cells[0, 0].startswith("#") or any(marked)


def read(sheet: Sheet) -> Population:
    found = sheet.table_under(sheet.header_row("probesetid"), "probeset_id")
    sheet.report.format = "Axiom"
    names = found.column("probesetid") or 0
    files = {at: file[1] or file[2] for at, name in enumerate(found.header) if (file := _CEL.fullmatch(name))}
    plants = list(files) or _sample_columns(found, names)
    texts = set(found.body[:100, plants].coded()[1].tolist()) - {""}
    if sum(bool(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", text)) for text in texts) > len(texts) / 2:
        raise UnrecognisedError(
            f"{sheet.report.name} holds Axiom signals or confidences, not calls. Import AxiomGT1.calls.txt, "
            "or the dosages that a program such as fitPoly calls from the signals."
        )
    by_plant = matrix.transpose(found, names, plants, list(files.values()))
    if not any(map(NUMBER.fullmatch, texts)):
        return table.read_each_column(sheet, by_plant, usual=2, deletions=True)
    dosages = Dosages(by_plant, matrix.all_markers(by_plant))
    # The maker's programs call diploids, so that a higher number in their files is no dosage.
    if dosages.highest() > 2 and not sheet.grid.cells[0, 0].startswith("#%"):
        return dosage.read_dosages(sheet, by_plant, dosages.columns, 0, dosages=dosages)
    return matrix.read_transposed(sheet, by_plant, dosages.classes())


def _sample_columns(found: Table, names: int) -> list[int]:
    """They end where the annotations start, some of which are counts that look like calls."""
    keys = list(map(squeeze, found.header))
    annotations = {column for column, key in enumerate(keys) if _ANNOTATION.fullmatch(key)}
    after = dropwhile(annotations.__contains__, (at for at in range(len(keys)) if at != names))
    return matrix.plant_columns(found, names, list(takewhile(lambda at: at not in annotations, after)))

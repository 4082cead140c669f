"""Axiom: a row per probe set and a column per CEL file. Calls are 0, 1 and 2, or letters."""

from __future__ import annotations

import re
from itertools import dropwhile, takewhile

import numpy as np

from ...names import squeeze
from ...population import UNCALLED, Population, cell_text
from ..cells.alleles import is_gap
from ..columns.dosages import NUMBER
from ..columns.table import Table
from ..sheets.grid import UnrecognisedError
from . import dosage, matrix, table
from .sheet import Sheet

_CEL = re.compile(r"(.+\.cel)(?:_call_code)?|(.+)_call_code", re.IGNORECASE)
_DEFINITION = re.compile(r"#%call-code-\d+=(\w+):(-?\d+):")
_CODES = {"-2": "OTV", "-1": "NoCall", "0": "AA", "1": "AB", "2": "BB", "3": "ZeroCN", "4": "A", "5": "B"}
_FEW = 0.12  # of calls above 2; among a polyploid's dosages there are more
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
    columns = matrix.all_markers(by_plant)
    comments = [line for line in sheet.grid.cells[: sheet.header_row("probesetid"), 0] if line[:2] == "#%"]
    numbers = [text for text in by_plant.body[:100, 1:2000].array().flat if NUMBER.fullmatch(text)]
    high = np.mean([float(text.replace(",", ".")) > 2 for text in numbers] or [False])
    ploidy = sheet.ploidies(by_plant, 0).max()
    if not comments and (ploidy > 2 or (high > _FEW and not ploidy)):  # the maker's programs call diploids
        return dosage.read_dosages(sheet, by_plant, columns, 0)
    codes = _CODES | {line[2]: line[1] for line in map(_DEFINITION.match, comments) if line}

    def cell(text: str) -> str:
        name = codes.get(re.sub(r"[.,]0+$", "", text), "" if is_gap(text) else None)
        if name is None:
            raise ValueError("is none of Axiom's codes. If these are dosages, give --layout dosage")
        return cell_text(name.ljust(2, UNCALLED)) if re.fullmatch("[A-F]+", name) else ""

    if not comments and {"3", "4", "5"} & set(by_plant.body[:, 1:].coded()[1]):
        sheet.report.notes.append(
            "3, 4 and 5 are read as Axiom's copy-number codes for diploids: 3 (no copy) is untyped, 4 is A/? "
            "and 5 is B/?. If they are dosages, give --ploidy."
        )
    return matrix.read_transposed(sheet, by_plant, by_plant.calls(columns, cell))


def _sample_columns(found: Table, names: int) -> list[int]:
    """They end where the annotations start, some of which are counts that look like calls."""
    keys = list(map(squeeze, found.header))
    annotations = {column for column, key in enumerate(keys) if _ANNOTATION.fullmatch(key)}
    after = dropwhile(annotations.__contains__, (at for at in range(len(keys)) if at != names))
    return matrix.plant_columns(found, names, list(takewhile(lambda at: at not in annotations, after)))

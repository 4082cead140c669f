"""HapMap: eleven columns about the marker, then calls of two letters or of one IUPAC code."""

from __future__ import annotations

import numpy as np

from ...population import UNCALLED, Population, cell_text, look_up
from ..cells.alleles import DELETION, is_gap
from ..cells.letters import IUPAC
from . import dosage, matrix
from .sheet import Sheet

_ONE_LETTER = IUPAC | {"+": "++", "-": "--", "0": "+-"}
_ALLELES = {base: base for base in "ACGTDI"} | {"N": UNCALLED, "+": "ins", "-": DELETION}


def _header(sheet: Sheet) -> int | None:
    return sheet.header_row("alleles chr(?:om|omosome)? pos(?:ition)? strand", "qccode")


def matches(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet) -> Population:
    table = sheet.table_under(_header(sheet), "rs#, alleles, chrom, pos, strand and QCcode")
    sheet.report.format = "HapMap"
    first = (table.column("qccode") or 10) + 1
    indels = ["-" in text or "+" in text for text in table.body[:, table.column("alleles") or 1]]
    by_plant = matrix.transpose(table, 0, range(first, len(table.header)))
    if {"1", "2"} & set(by_plant.body[:200, 1:201].coded()[1]):  # the same columns, before dosages
        return dosage.read_dosages(sheet, by_plant, matrix.all_markers(by_plant), 0)
    calls = by_plant.calls(matrix.all_markers(by_plant), _cell)
    if any(DELETION in cell for cell in calls.cells):  # a dash is a gap, except where the marker lists it
        calls = calls.respelled(
            indels,
            lambda indel, cell: cell if indel else cell_text(cell.replace(DELETION, UNCALLED).split("/")),
        )
    copies = np.array([cell.count("/") + 1 for cell in calls.cells], np.uint8)
    return matrix.read_transposed(sheet, by_plant, calls, look_up(copies, calls.codes).max(axis=1, initial=2))


def _cell(text: str) -> str:
    letters = _ONE_LETTER.get(text.upper()) or text.upper().replace("/", "")
    if text.upper() in ("NA", "N/A") or (is_gap(text) and not set(letters) <= set("+-")):
        return ""
    if not set(letters) <= _ALLELES.keys() or len(letters) > 6:
        raise ValueError("is not a HapMap call. Write two bases or one IUPAC code, and N for none")
    return cell_text(_ALLELES[letter] for letter in letters)

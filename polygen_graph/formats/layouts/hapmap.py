"""HapMap: eleven columns about the marker, then calls of two letters or of one IUPAC code."""

from __future__ import annotations

import numpy as np

from ...phrases import counted
from ...population import COMPLEMENT, MAX_PLOIDY, UNCALLED, Population, cell_text, look_up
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
    alleles, reverse = (
        table.body[:, table.column("alleles") or 1],
        table.body[:, table.column("strand") or 4] == "-",
    )
    by_plant = matrix.transpose(table, 0, range(first, len(table.header)))
    if {"1", "2"} & set(by_plant.body[:200, 1:201].coded()[1]):  # the same columns, before dosages
        return dosage.read_dosages(sheet, by_plant, matrix.all_markers(by_plant), 0)
    calls = by_plant.calls(matrix.all_markers(by_plant), _cell)
    if reverse.any() or any(DELETION in cell or "ins" in cell for cell in calls.cells):
        calls = calls.respelled(list(zip(alleles, reverse.tolist(), strict=True)), _at_site)
    if reverse.any():
        sheet.report.notes.append(
            f"Turned {counted(reverse.sum(), 'SNP')} from the - strand to the + strand."
        )
    copies = np.array([cell.count("/") + 1 for cell in calls.cells], np.uint8)
    return matrix.read_transposed(sheet, by_plant, calls, look_up(copies, calls.codes).max(axis=1, initial=2))


def _at_site(site: tuple[str, bool], cell: str) -> str:
    """A dash is a gap, except where the marker lists it. At `C/-`, the insertion is C."""
    alleles, reverse = site
    inserted = alleles.upper().strip("-/")
    if "-" not in alleles and "+" not in alleles:
        cell = cell.replace(DELETION, UNCALLED)
    elif inserted in COMPLEMENT:
        cell = cell.replace("ins", inserted)
    return cell_text(COMPLEMENT.get(allele, allele) if reverse else allele for allele in cell.split("/"))


def _cell(text: str) -> str:
    letters = _ONE_LETTER.get(text.upper()) or text.upper().replace("/", "")
    if text.upper() in ("NA", "N/A") or (is_gap(text) and not set(letters) <= set("+-")):
        return ""
    if not set(letters) <= _ALLELES.keys() or len(letters) > MAX_PLOIDY:
        raise ValueError("is not a HapMap call. Write two bases or one IUPAC code, and N for none")
    return cell_text(_ALLELES[letter] for letter in letters)

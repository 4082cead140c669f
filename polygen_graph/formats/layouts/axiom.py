"""Axiom: a row per probe set and a column per CEL file. Calls are 0, 1 and 2, or letters."""

from __future__ import annotations

import re

from ...population import Population
from ..columns.dosages import NUMBER, Dosages
from ..sheets.grid import UnrecognisedError
from . import dosage, matrix, table
from .sheet import Sheet

_CEL = re.compile(r"(.+\.cel)(?:_call_code)?", re.IGNORECASE)


def matches(sheet: Sheet) -> bool:
    row = sheet.header_row("probesetid")
    return row is not None and (
        sheet.grid.cells[0, 0].startswith("#") or any(map(_CEL.fullmatch, sheet.grid.values(row)))
    )


def read(sheet: Sheet) -> Population:
    found = sheet.table_under(sheet.header_row("probesetid"), "probeset_id")
    sheet.report.format = "Axiom"
    names = found.column("probesetid") or 0
    files = {column: file[1] for column, name in enumerate(found.header) if (file := _CEL.fullmatch(name))}
    plants = list(files) or matrix.plant_columns(found, names)
    texts = set(found.body[:100, plants].coded()[1].tolist()) - {""}
    if sum(bool(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", text)) for text in texts) > len(texts) / 2:
        raise UnrecognisedError(
            f"{sheet.report.name} holds Axiom signals or confidences, not calls. Import AxiomGT1.calls.txt, "
            "or the dosages that a program such as fitPoly calls from the signals."
        )
    turned = matrix.turn(found, names, plants, list(files.values()))
    if not any(map(NUMBER.fullmatch, texts)):
        return table.read_each_column(sheet, turned, usual=2, deletions=True)
    dosages = Dosages(turned, matrix.all_markers(turned))
    if dosages.highest() > 2:
        return dosage.read_dosages(sheet, turned, dosages.columns, 0, dosages=dosages)
    return matrix.read_turned(sheet, turned, dosages.classes())

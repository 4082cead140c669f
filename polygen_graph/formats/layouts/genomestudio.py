"""GenomeStudio: the final report, with a row per sample and SNP or as a matrix, and the full data table."""

from __future__ import annotations

from ...population import Population
from ..cells.letters import PACKED
from ..columns.table import Table
from ..sheets.grid import UnrecognisedError
from . import long, matrix, table
from .sheet import Sheet

_STRANDS = ("top", "forward", "plus", "design", "ab")
_LONG = ("snpname", "sampleid|samplename", f"allele1(?:{'|'.join(_STRANDS)})")
_GTYPE = ".gtype"


def _header(sheet: Sheet) -> int | None:
    firsts = [cell.lower() for cell in sheet.grid.cells[:40, 0]]
    if "[header]" in firsts and "[data]" in firsts[:-1]:
        return firsts.index("[data]") + 1
    row = sheet.header_row(*_LONG)
    return sheet.header_row("name", r"\w+gtype") if row is None else row


def matches(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet) -> Population:
    found = sheet.table_under(_header(sheet), "SNP Name, Sample ID and Allele1")
    sheet.report.format = "GenomeStudio"
    markers, plants = found.column("snpname"), found.column("sampleid")
    plants = found.column("samplename") if plants is None else plants
    if markers is None or plants is None:
        return _read_matrix(sheet, found)
    for strand in _STRANDS:
        columns = [at for slot in range(1, 13) if (at := found.column(f"allele{slot}{strand}")) is not None]
        if len(columns) > 1:
            sheet.report.notes.append(f"Alleles are read from {' and '.join(map(found.title, columns))}.")
            names = found.column("samplename")
            found.roles = {"id": [plants]} | ({} if names in (None, plants) else {"name": [names or 0]})
            return long.read_long(sheet, found, plants, markers, columns, usual=len(columns))
    if (calls := found.column("gtype")) is not None:
        ploidy = max(map(len, filter(PACKED.fullmatch, set(found.body[:, calls]))), default=2)
        return long.read_long(sheet, found, plants, markers, [calls], usual=ploidy)
    raise UnrecognisedError(
        f"{sheet.report.name} is a GenomeStudio report without calls. Export it with Allele1 and Allele2."
    )


def _read_matrix(sheet: Sheet, found: Table) -> Population:
    calls = {
        at: name[: -len(_GTYPE)] for at, name in enumerate(found.header) if name.lower().endswith(_GTYPE)
    }
    names = found.column("name|snpname") or 0
    plants = list(calls) or range(1, len(found.header))
    by_plant = matrix.transpose(found, names, plants, list(calls.values()))
    if not any(PACKED.fullmatch(cell.partition("|")[0]) and "|" in cell for cell in by_plant.body[0]):
        return table.read_each_column(sheet, by_plant, usual=2)
    return matrix.read_transposed(sheet, by_plant, by_plant.calls(matrix.all_markers(by_plant), _scored_call))


def _scored_call(text: str) -> str:
    """`AG|0.81`: the call, then its score."""
    letters = text.partition("|")[0].upper()
    if letters in ("", "--", "NC"):
        return ""
    if not PACKED.fullmatch(letters):
        raise ValueError("is not a call. Write two letters, or -- for none")
    return "/".join(sorted(letters))

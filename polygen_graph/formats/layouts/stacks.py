"""Stacks' `haplotypes.tsv`: a row per locus, in which a lone haplotype such as `AC` is a homozygote."""

from __future__ import annotations

from ...population import UNCALLED, Population, cell_text
from . import matrix
from .sheet import Sheet


def matches(sheet: Sheet) -> bool:
    return sheet.header_row("catalog(?:locus)?id cnt") is not None


def read(sheet: Sheet) -> Population:
    table = sheet.table_under(sheet.header_row("catalog(?:locus)?id cnt"), "Catalog Locus ID and Cnt")
    sheet.report.format = "Stacks haplotypes"
    varies = ~(table.body[:, 2:40].array() == "consensus").any(axis=1)
    by_plant = matrix.transpose(table.only(varies), 0, range(2, len(table.header)))
    return matrix.read_transposed(sheet, by_plant, by_plant.calls(matrix.all_markers(by_plant), _cell))


def _cell(text: str) -> str:
    if text.strip("-") in ("", "consensus"):
        return ""
    haplotypes = [UNCALLED if "N" in each else each for each in text.split("/")]
    return cell_text(haplotypes * 2 if len(haplotypes) == 1 else haplotypes)

"""LGC's KASP reports: a grid of samples and assays, or several tables of which `Data` has a row per well.

A dash is an allele, the deletion.
"""

from __future__ import annotations

import numpy as np

from ...names import squeeze
from ...population import Population
from ..columns.contents import contents_of
from ..columns.plants import one_column_each
from ..sheets.texts import each_distinct, filled
from . import long, table
from .sheet import Sheet

_LONG = ("subjectid", "snpid", "call")


def matches(sheet: Sheet) -> bool:
    titled = squeeze(sheet.grid.cells[0, 0][:40]).startswith("kbiosciences")
    return titled or sheet.header_row("dnaassay") is not None or sheet.header_row(*_LONG) is not None


def read(sheet: Sheet) -> Population:
    if (row := sheet.header_row("dnaassay")) is not None:
        grid = sheet.table_under(row, "")
        sheet.report.format = "KASP grid"
        ids = grid.column("dnaassay") or 0
        grid.assign(ids, "id")
        contents = contents_of(grid.body, [column for column in grid.free_columns() if grid.header[column]])
        if not (assays := [column for column, content in contents.items() if content.kind != "text"]):
            raise sheet.grid.error(
                row, "no column of this KASP grid holds calls such as A:G. Export it again."
            )
        return table.read_genotypes(sheet, grid, one_column_each(grid, assays), deletions=True)
    titles = np.flatnonzero(each_distinct(sheet.grid.cells[:, 0], lambda text: text.lower() == "data", bool))
    row = int(titles[0]) + 1 if len(titles) and titles[0] + 1 < len(sheet.grid) else sheet.header_row(*_LONG)
    data = sheet.table_under(row, "SubjectID, SNPID and Call")
    plants, markers, calls = map(data.column, _LONG)
    if plants is None or markers is None or calls is None:
        raise sheet.grid.error(
            row or 0, "KASP's table Data needs SubjectID, SNPID and Call. Export it again."
        )
    sheet.report.format = "KASP report"
    in_use = filled(data.body[:, plants]) | each_distinct(data.body[:, calls], lambda call: ":" in call, bool)
    data.assign(plants, "id")
    return long.read_long(sheet, data.only(in_use), plants, markers, [calls], deletions=True)

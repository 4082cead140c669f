"""OneMap's `.raw`: the kind of cross, counts, the plants, then `*marker type calls` on each line."""

from __future__ import annotations

import re

from ...population import UNCALLED, Population, cell_text
from ..columns.table import Table
from ..sheets.delimited import as_words
from ..sheets.texts import each_distinct
from . import matrix
from .sheet import Sheet

_CODOMINANT = re.compile(r"A\.[12]|B3\.7|D1\.(?:9|10)|D2\.1[45]|A\.H\.B|A\.[HB]")


def matches(sheet: Sheet) -> bool:
    return len(sheet.grid) > 3 and sheet.grid.line(0).lower().startswith("data type")


def read(sheet: Sheet) -> Population:
    grid = as_words(sheet.grid)
    ids, body = grid.values(2), grid.only(slice(3, None))
    usable = each_distinct(body.cells[:, :2], _CODOMINANT.fullmatch, bool)[:, -1]
    if not usable.any() or len(body.values(usable.argmax())) != len(ids) + 2:
        raise grid.error(
            2,
            "OneMap has the plants' ids here, and then codominant markers. For MapMaker's file, which has no "
            "ids, give --skip-rows 2 --no-header --markers-in rows.",
        )
    sheet.report.format = "OneMap"
    sheet.report.ignored += body.cells[~usable, 0].tolist()
    body = body.only(usable)
    body.cells[:, 0] = [name.lstrip("*") for name in body.cells[:, 0]]
    table = sheet.as_told(
        Table(["marker", "type", *ids], body.cells[:, : len(ids) + 2], body.rows, sheet.report)
    )
    by_plant = matrix.transpose(table, 0, range(2, len(table.header)))
    return matrix.read_transposed(sheet, by_plant, by_plant.calls(matrix.all_markers(by_plant), _cell))


def _cell(text: str) -> str:
    if not re.fullmatch("[a-d]{0,2}|-", text):
        raise ValueError("is not one of OneMap's codominant calls. Write a, ab or the like, and - for none")
    return cell_text((text * 2)[:2].replace("-", UNCALLED))

"""fitPoly's scores: a row per marker and sample. The call is `geno`; `P0` to `P4` tell the ploidy."""

from __future__ import annotations

import re

from ...names import squeeze
from ...population import Population
from . import long
from .sheet import Sheet


def _header(sheet: Sheet) -> int | None:
    return sheet.header_row("markername", "samplename|sample", "geno", "p0")


def matches(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet) -> Population:
    table = sheet.table_under(_header(sheet), "MarkerName, SampleName, P0 and geno")
    sheet.report.format = "fitPoly scores"
    ploidy = sum(bool(re.fullmatch("p[1-9]|p1[0-2]", squeeze(name))) for name in table.header)
    plants, markers, calls = (table.column(key) or 0 for key in ("samplename|sample", "markername", "geno"))
    table.roles = {"id": [plants], "result": [at for at in range(len(table.header)) if at != plants]}
    scores = set(table.body[:, calls].tolist())
    if sheet.options.ploidy == 2 < ploidy:  # fitPoly scores diploids on the polyploids' scale
        halved = {"0": "0", str(ploidy // 2): "1", str(ploidy): "2"}
        table.meanings = {score: halved.get(score, "") for score in scores}
    elif ploidy > 2 and not sheet.options.ploidy and scores.isdisjoint(["1", str(ploidy - 1)]):
        sheet.report.doubts.append("no score is odd, so these may be diploids. If so, give --ploidy 2.")
    return long.read_long(sheet, table, plants, markers, [calls], usual=ploidy, dosages=True)

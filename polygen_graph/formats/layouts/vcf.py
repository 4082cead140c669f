"""VCF: the GT field of each sample. Its number of slots states the ploidy."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ...errors import InputError
from ...population import MAX_PLOIDY, UNCALLED, Population, cell_text
from ..columns.plants import read_plants
from ..columns.table import Table
from ..limits import check_size
from ..reading import FileReport, ReadOptions, counted
from ..sheets.arrays import each_distinct
from ..sheets.grid import Grid

_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _SAMPLES = range(10)


def matches(grid: Grid) -> bool:
    return grid.cells[0, 0].lower().startswith(("##fileformat=vcf", "#chrom"))


def read(grid: Grid, options: ReadOptions) -> Population:
    report = grid.report
    top = next((row for row, cell in enumerate(grid.cells[:, 0]) if cell.upper() == "#CHROM"), None)
    if top is None or len(grid.values(top)) <= _SAMPLES:
        raise InputError(
            f"{report.name} holds no genotypes: a VCF needs a #CHROM line with samples after FORMAT."
        )
    header, body = grid.values(top), grid.only(slice(top + 1, None))
    if (uneven := ~body.cells[:, len(header) - 1].astype(bool)).any():
        raise body.error(
            int(uneven.argmax()), "the line lacks some samples. The file may have been cut short."
        )
    sites = _usable_sites(Table(header, body.cells[:, : len(header)], body.rows, report, roles={"id": [_ID]}))
    check_size(report.name, len(header) - _SAMPLES, len(sites))
    cells = np.column_stack([_site_cells(sites, row) for row in range(len(sites))])
    calls = each_distinct(sites.body[:, _SAMPLES:], lambda field: len(_slots(field)), int)
    ploidy = np.array([np.bincount(column[column > 1], minlength=1).argmax() for column in calls.T])
    if ploidy.max() > MAX_PLOIDY:
        raise sites.error(
            0, _SAMPLES + int(ploidy.argmax()), f"its ploidy is above {MAX_PLOIDY}x. Remove the sample."
        )
    if options.ploidy and (ploidy[ploidy > 0] != options.ploidy).any():
        report.notes.append("The calls state their own ploidy, so --ploidy was not applied.")
    markers = _marker_names(sites)
    report.format = "VCF"
    report.used |= dict.fromkeys(markers, "marker")
    samples = Table(
        ["sample"], np.array(header[_SAMPLES:], object)[:, None], np.zeros(len(cells), int), report
    )
    return read_plants(samples, 0, options, ploidy=ploidy, markers=markers, cells=cells)


def _usable_sites(sites: Table) -> Table:
    called = each_distinct(sites.body[:, _FORMAT], lambda keys: keys.split(":")[0] == "GT", bool)
    passed = each_distinct(sites.body[:, _FILTER], lambda verdict: verdict.upper() in ("PASS", ".", ""), bool)
    _note_left_out(sites.report, ~called, "have no GT field")
    _note_left_out(sites.report, called & ~passed, "failed a FILTER")
    if not (called & passed).any():
        raise InputError(
            f"{sites.report.name} holds no genotypes: no site has a GT field and passes its FILTER."
        )
    return sites.only(called & passed)


def _note_left_out(report: FileReport, sites: np.ndarray, reason: str) -> None:
    if sites.any():
        report.notes.append(f"Left out {counted(sites.sum(), 'site')} that {reason}.")


def _slots(field: str) -> list[str]:
    return re.split("[/|]", field.partition(":")[0].lstrip("/|"))


def _site_cells(sites: Table, row: int) -> np.ndarray:
    bases = [sites.body[row, _REF], *sites.body[row, _ALT].split(",")]
    alleles = {
        str(at): re.sub(r"\W", "", base).upper() or f"X{at}" for at, base in enumerate(bases) if base != "."
    }
    alleles["."] = UNCALLED
    calls = np.array([field.partition(":")[0] for field in sites.body[row, _SAMPLES:]], object)

    def cell(call: str) -> str:
        slots = _slots(call)
        if not alleles.keys() >= set(slots):
            column = _SAMPLES + int(np.argmax(calls == call))
            raise sites.error(
                row,
                column,
                f"{call!r} is not a genotype of this site's REF and ALT. Correct it, or write ./.",
            )
        return cell_text(alleles[slot] for slot in slots)

    return each_distinct(calls, cell)


def _marker_names(sites: Table) -> list[str]:
    """The ID, or the position where there is none; with the alleles where that is not enough."""
    rows = sites.body[:, : _ALT + 1].tolist()
    names = [row[_ID] if row[_ID] not in (".", "") else f"{row[_CHROM]}:{row[_POS]}" for row in rows]
    uses = Counter(names)
    names = [
        name if uses[name] == 1 else ":".join(row[:_ID] + row[_REF:])
        for name, row in zip(names, rows, strict=True)
    ]
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise sites.error(names.index(twice), _POS, f"the site {twice} stands twice. Remove one.")
    return names

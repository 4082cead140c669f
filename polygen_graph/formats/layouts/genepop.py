"""Genepop: a title, the loci, then `Pop` and lines of `label, 0103 0810`."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from ...errors import InputError
from ...phrases import listed
from ...population import Calls, Population
from ..cells.alleles import genotype
from ..cells.packed import unpack
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from ..sheets.delimited import grid_of_words
from ..sheets.grid import Grid
from ..sheets.texts import each_distinct
from .sheet import Sheet

_POP = re.compile(r"pop(?: [^,\s]{1,30}(?<!\d{4}))?", re.IGNORECASE)
_GENOTYPES = re.compile(r"[\d\s,]+")


def _line(grid: Grid, row: int) -> str:
    """A row as it was written, as far as commas go."""
    if grid.separator != ",":
        return grid.line(row)
    return ", ".join([grid.cells[row, 0], *filter(None, grid.cells[row, 1:])])


def _pops(grid: Grid) -> list[int]:
    """`Pop` may be followed by the population's name, but not by genotypes."""
    firsts = grid.cells[:200_002, 0].tolist()
    rows = [row for row, cell in enumerate(firsts) if cell[:3].lower() == "pop" and cell[3:4] in ("", " ")]
    return [row for row in rows[:10_000] if len(grid.values(row)) < 3 and _POP.fullmatch(_line(grid, row))]


def matches(sheet: Sheet) -> bool:
    pops = _pops(sheet.grid)
    if not pops or not 0 < pops[0] < len(sheet.grid) - 1:
        return False
    line = _line(sheet.grid, pops[0] + 1)
    return bool(re.search(r"[,\s]\d{2,}[\s,0]*$", line[-300:])) and (
        "," in line or sheet.grid.separator != " "
    )


def read(sheet: Sheet) -> Population:
    grid, pops = sheet.grid, _pops(sheet.grid)
    if not pops or not pops[0] or pops[0] + 1 == len(grid):
        raise grid.error(0, "Genepop has a title, the loci, then a line Pop and the plants. Check --layout.")
    plants: list[tuple[int, str, str, list[str]]] = []  # row, population, label, lines of genotypes
    number, starts = 0, set(pops)
    for row in range(pops[0], len(grid)):
        line = _line(grid, row)
        if row in starts:
            number += 1
        elif "," in line:
            label, _, genotypes = line.partition(",")
            plants.append((row, str(number), label.strip(), [genotypes.replace(",", " ")]))
        elif grid.separator in ("", ";", "\t") and not (plants and len(grid.values(row)) == 1):
            label, *cells = grid.cells[row].tolist()  # saved without commas
            plants.append((row, str(number), label, list(filter(None, cells))))
        elif plants and _GENOTYPES.fullmatch(line):
            plants[-1][3].append(line)
        else:
            raise grid.error(row, "in Genepop a plant's label ends with a comma. Add it.")
    body = grid_of_words((f"- - {' '.join(lines)}" for *_, lines in plants), sheet.report)
    body = replace(body, rows=grid.rows[[row for row, *_ in plants]])
    body.cells[:, 0] = [label for _, _, label, _ in plants]
    body.cells[:, 1] = [population for _, population, *_ in plants]
    sheet.report.format = "Genepop"
    return read_packed(sheet, body, _loci(grid, pops[0], body.cells.shape[1] - 2))


def _loci(grid: Grid, end: int, count: int) -> list[str]:
    """They are the last names before `Pop`: the title may be empty, or hold commas."""
    lines = [[name.strip() for name in _line(grid, row).split(",") if name.strip()] for row in range(end)]
    names: list[str] = []
    while lines and len(names) < count and (len(lines) > 1 or grid.rows[0] > 1 or not names):
        names[:0] = lines.pop()
    if len(names) != count:
        words = grid.values(end - 1)
        if len(words) - count not in (0, 1):  # a spreadsheet may head the labels too
            raise grid.error(end, f"the Genepop file names {len(names)} loci above, but a plant has {count}.")
        return words[-count:]
    return names


def read_packed(sheet: Sheet, body: Grid, loci: list[str], digits: int = 0) -> Population:
    """Rows of a label, a population and two alleles of `digits` each for every locus. FSTAT has them too."""
    table = Table(["label", "population", *loci], body.cells, body.rows, sheet.report, roles={"id": [0]})
    if (short := body.cells[:, -1] == "").any():
        raise body.error(
            int(short.argmax()), f"the plant lacks some of the {len(loci)} loci. Write 0000 for none."
        )
    _name_plants(sheet, table)
    columns = range(2, len(table.header))
    longest = [max(map(len, texts)) for texts in table.body[:, columns].by_column()]
    widths = {
        at: digits or (most + 1) // 2 for at, most in zip(columns, longest, strict=True) if digits or most > 3
    }
    if haploid := [table.header[at] for at in columns if at not in widths]:
        sheet.report.ignored += haploid
        sheet.report.notes.append(f"Left out, since each plant has one allele there: {listed(haploid)}.")
    if not widths:
        raise InputError(f"{sheet.report.name} holds haploid data, with no codominant genotypes.")
    for column in (at for at, width in widths.items() if width > 3):
        row = int(each_distinct(table.body[:, column], len, int).argmax())
        raise table.error(
            row, column, f"{table.body[row, column][:40]!r} is not two alleles of 2 or 3 digits."
        )
    calls: Calls = table.calls(list(widths), _digits).respelled(
        list(widths.values()), lambda width, text: genotype(unpack(text.zfill(2 * width), width))
    )
    markers, ploidy = one_column_each(table, list(widths)), sheet.ploidies(table, 0, 2)
    return read_plants(table, 0, sheet.options, ploidy=ploidy, markers=markers, calls=calls)


def _digits(text: str) -> str:
    if text and not text.isdecimal() and text.upper() != "NA":
        raise ValueError("is not a genotype. Write the alleles as digits, and zeros for none")
    return text if text.isdecimal() else ""


def _name_plants(sheet: Sheet, table: Table) -> None:
    """Labels often name the population. Then plants are numbered, but only on request."""
    labels = table.body[:, 0].tolist()
    repeated = [label for label, count in Counter(labels).items() if count > 1 or not label]
    if not repeated or (sheet.options.replicates == "blank" and all(labels)):
        return
    layout = sheet.report.format
    if not sheet.options.format:
        cause = (
            "its first column numbers the populations"
            if layout == "FSTAT"
            else f"the label {repeated[0]!r} repeats"
        )
        raise InputError(
            f"{sheet.report.name} is in {layout}'s layout and has no plant ids: {cause}. Give each plant its "
            f"own id{' in a plain table' * (layout == 'FSTAT')}, or give --layout {layout.lower()} to number "
            "the plants."
        )
    turns, shared = Counter[str](), set(repeated)
    for row, label in enumerate(labels):
        turns[label] += 1
        labels[row] = f"{label}-{turns[label]}".lstrip("-") if label in shared else label
    table.body[:, 0] = labels
    sheet.report.notes.append(f"The plants have no ids of their own, and are numbered: {listed(labels, 3)}.")

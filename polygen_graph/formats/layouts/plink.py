"""PLINK: `.ped` with `.map`, `.bed` with `.bim` and `.fam`, `.raw`, and `.fam` alone.

All start with family, id, father, mother, sex and phenotype: the father comes first.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...population import Calls, Population, blocks
from ..cells.alleles import DELETION
from ..columns.calls import read_calls
from ..columns.dosages import Dosages
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from ..limits import check_size
from ..sheets.delimited import as_words, grid_of_words
from ..sheets.grid import Grid, UnrecognisedError
from ..sheets.sources import Source
from ..sheets.texts import filled
from . import matrix
from .sheet import Sheet

COMPANIONS = {".ped": (".map",), ".fam": (".bed", ".bim")}

_LEADING = ["family", "id", "father", "mother", "sex", "phenotype"]
_RAW = "fid iid pat mat sex phenotype"
_AXIOM = "samplefilename genotypes"  # the header of a .ped from Axiom Analysis Suite
_START = re.compile(r"\S+ \S+ \S+ \S+ (?:[012]|-9|NA) (?:-?[\d.]+|NA)(?: |$)")
_COUNTED = re.compile(r"(.+)_([ACGTDI]+|[0-4B])(?:\(/(\w+)\))?", re.IGNORECASE)
_SEXES = {"1": "male", "2": "female"}
_BED_START = b"\x6c\x1b\x01"
_BED_CELLS = ["B/B", "", "A/B", "A/A"]  # by a call's two bits; B is the first allele of the .bim


def _suffix(sheet: Sheet) -> str:
    return "." + sheet.report.name.lower().removesuffix(".gz").rpartition(".")[2]


def _first_plant(grid: Grid) -> int | None:
    lines = (" ".join(filter(None, grid.cells[row, :20]))[:400] for row in range(min(len(grid), 10)))
    return next((row for row, line in enumerate(lines) if _START.match(line) or _in_cells(grid, row)), None)


def _in_cells(grid: Grid, row: int) -> bool:
    """Whether the first six values have a cell each, in which a name may hold spaces."""
    return bool(_START.fullmatch(" ".join(cell.replace(" ", "_") for cell in grid.cells[row, :6])))


def matches(sheet: Sheet) -> bool:
    if sheet.header_row(f"{_RAW}|{_AXIOM}") is not None:
        return True
    if _suffix(sheet) in (".map", ".bim") and (_is_map(sheet.grid, 0) or _is_map(sheet.grid, 1)):
        return True
    if (top := _first_plant(sheet.grid)) is None:
        return False
    words = sheet.grid.words(top)
    if top and len(sheet.grid.words(top - 1)) >= len(words) / 2 + 1:
        return False  # a header
    bases = (
        len(words) > 7 and len(words) % 2 == 0 and set("ACGT") & set(words) and set(words[6:]) <= set("ACGT0")
    )
    return bool(bases) or _suffix(sheet) in (".ped", ".fam")


def _is_map(grid: Grid, row: int) -> bool:
    return bool(re.fullmatch(r"\S+ \S+(?: -?[\d.e+-]+){1,2}(?: \S+ \S+)?", grid.line(row)[:400]))


def read(sheet: Sheet) -> Population:
    if _suffix(sheet) in (".map", ".bim"):
        raise UnrecognisedError(
            f"{sheet.report.name} is PLINK's list of markers and holds no plants. Give it together with its "
            f"{'.ped' if _suffix(sheet) == '.map' else '.bed and .fam'}."
        )
    sheet.report.format = "PLINK"
    if (header := sheet.header_row(_AXIOM)) is not None and header + 1 < len(sheet.grid):
        return _read_ped(sheet, _with_leading_columns(sheet.grid.only(slice(header + 1, None)), [1]))
    header = sheet.header_row(_RAW)
    top = _first_plant(sheet.grid) if header is None else header
    if top is None:
        raise sheet.grid.error(
            0, "PLINK starts with family, id, father, mother, sex and phenotype. Check --layout."
        )
    grid = sheet.grid.only(slice(top, None))
    if not _in_cells(grid, int(header is not None and len(grid) > 1)):
        grid = as_words(grid)
    if header is not None:
        return _read_raw(sheet, _table(grid.only(slice(1, None)), grid.values(0)[6:]))
    if ".bed" in sheet.companions:
        return _read_bed(sheet, grid)
    if len(grid.values(0)) == 6:
        sheet.report.format = "PLINK pedigree"
        return read_plants(_table(grid, []), 1, replace(sheet.options, ploidy=None))
    return _read_ped(sheet, grid)


def _with_leading_columns(grid: Grid, given: Sequence[int]) -> Grid:
    """A cell for each allele, from rows that start with some of PLINK's six columns.

    Axiom gives only the id, and writes a deletion as a dash.
    """
    dash = DELETION if len(given) == 1 else "-"
    alleles = (" ".join(grid.values(row)[len(given) :]).replace("-", dash) for row in range(len(grid)))
    whole = replace(grid_of_words((f"0 0 0 0 0 0 {line}" for line in alleles), grid.report), rows=grid.rows)
    whole.cells[:, 0] = [""] * len(grid)
    for column, place in enumerate(given):
        whole.cells[:, place] = grid.cells[:, column]
    return whole


def _table(grid: Grid, markers: list[str]) -> Table:
    """An id is unique only within its family."""
    width = 6 + len(markers)
    if grid.cells.shape[1] < width or not len(grid):
        raise InputError(f"{grid.report.name}: PLINK's rows lack values. The file may have been cut short.")
    for uneven in (
        grid.cells[:, width - 1] == "",
        grid.cells[:, width : width + 1].array().astype(bool).any(axis=1),
    ):
        if uneven.any():
            raise grid.error(
                int(uneven.argmax()), f"the row has not the {width} values of PLINK's other rows."
            )
    roles = {"id": [1], "parent2": [2], "parent1": [3]}
    table = Table([*_LEADING, *markers], grid.cells[:, :width], grid.rows, grid.report, grid.offset, roles)
    families, ids = table.body[:, 0], table.body[:, 1]
    if pd.Index(ids).has_duplicates and len(set(ids)) < len(set(zip(families, ids, strict=True))):
        for column in (1, 2, 3):
            names = table.body[:, column]
            table.body[:, column] = np.where(names == "0", names, families + "_" + names)
        grid.report.notes.append(
            f"Ids repeat between families, so each starts with its family: {table.body[0, 1]}."
        )
    table.body[:, 4] = [_SEXES.get(code, "") for code in table.body[:, 4]]
    table.body[:, 5] = ["" if code in ("-9", "0", "NA") else code for code in table.body[:, 5]]
    return table


def _markers(sheet: Sheet, source: Source) -> pd.DataFrame:
    """A `.map` or `.bim`: chromosome, name, perhaps centimorgans, position, and in a `.bim` two alleles."""
    grid = as_words(source.grids(sheet.options)[0])
    width = len(grid.values(len(grid) - 1))
    top = next((row for row in range(10) if len(grid.values(row)) == width and _is_map(grid, row)), 0)
    grid = replace(grid, cells=grid.cells[:, :width]).only(slice(top, None))
    if width not in (3, 4, 6) or (grid.cells[:, -1] == "").any():
        raise InputError(
            f"{source.name} is not PLINK's list of markers, which has 3, 4 or 6 values in each row."
        )
    chromosome, position = grid.cells[:, 0], grid.cells[:, min(width - 1, 3)]
    names = np.where(grid.cells[:, 1] == ".", chromosome + ":" + position, grid.cells[:, 1])
    places = matrix.positions(position)
    facts = {"chromosome": matrix.chromosomes(chromosome), "position": np.where(places > 0, places, np.nan)}
    if width == 6:
        facts["alleles"] = np.array(list(map(_alleles, grid.cells[:, 5], grid.cells[:, 4])), object)
    for row in np.flatnonzero(pd.Index(names).duplicated())[:1].tolist():
        raise grid.error(row, f"the marker {names[row]} stands twice. Rename or remove one.")
    sheet.report.notes.append(f"The markers are named in {source.name}.")
    return pd.DataFrame(facts, pd.Index(names, object))


def _alleles(second: str, first: str) -> str:
    """Where all plants are alike, PLINK writes 0 for the allele that it never saw."""
    pair = [
        "?" if allele in ("0", ".") else DELETION if allele == "-" else allele for allele in (second, first)
    ]
    return "/".join(pair) if all(re.fullmatch(r"\w+|\?", allele) for allele in pair) else ""


def _read_ped(sheet: Sheet, grid: Grid) -> Population:
    if any(" " in cell for cell in grid.cells[0, 6:]):
        grid = _with_leading_columns(grid, range(6))
    values, facts = int(filled(grid.cells[0, 6:]).sum()), None
    if ".map" in sheet.companions:
        facts = _markers(sheet, sheet.companions[".map"])
        names = facts.index.tolist()
    else:
        names = [f"L{number + 1}" for number in range(values // 2)]
        sheet.report.notes.append(
            "PLINK keeps the markers' names in a .map file, and none came with this one. They are numbered, "
            "from L1, and will match the markers of no other file: give the .map too."
        )
    if values not in (len(names), 2 * len(names)) or (facts is None and values % 2):
        raise grid.error(
            0, f"PLINK has two alleles a marker, but here are {values} for {len(names)} markers."
        )
    width = values // len(names)
    table = replace(_table(grid, np.repeat(names, width).tolist()), marker_facts=facts)
    markers = {name: list(range(6 + at * width, 6 + (at + 1) * width)) for at, name in enumerate(names)}
    check_size(sheet.report.name, len(table), len(markers))
    ploidy = sheet.ploidies(table, 1, 2)
    calls, _ = read_calls(replace(table, meanings=sheet.options.meanings()), list(markers.values()), ploidy)
    if set("/".join(calls.cells)) - set("/?") == set("12"):
        sheet.report.notes.append(
            "With --recode 12, PLINK calls the rarer allele 1, which may differ from one file to the next. "
            "To join several, export them without 12."
        )
    return read_plants(table, 1, sheet.options, ploidy=ploidy, markers=markers, calls=calls)


def counted_alleles(sheets: Iterable[Sheet]) -> dict[str, set[str]]:
    """Where one `.raw` file counts A and another G, each names the allele that the other leaves out."""
    counted: dict[str, set[str]] = {}
    for sheet in sheets:
        if (header := sheet.header_row(_RAW)) is not None:
            for found in filter(None, map(_COUNTED.fullmatch, sheet.grid.words(header)[6:])):
                counted.setdefault(found[1], set()).add(found[2])
    return counted


def _read_raw(sheet: Sheet, table: Table) -> Population:
    """A header ends in the allele counted. The other is named only on request."""
    columns = [at for at in range(6, len(table.header)) if not table.header[at].upper().endswith("_HET")]
    sheet.report.ignored += [name for name in table.header if name.upper().endswith("_HET")]
    if not columns:
        return read_plants(table, 1, replace(sheet.options, ploidy=None))
    found = [each for at in columns if (each := _COUNTED.fullmatch(table.header[at]))]
    if len(found) == len(columns) and len({each[1] for each in found}) == len(found):
        for column, each in zip(columns, found, strict=True):
            table.header[column] = each[1]
        others = [each[3] or min(sheet.counted.get(each[1], set()) - {each[2]}, default="") for each in found]
        pairs = {
            each[1]: _alleles(other, each[2]) for each, other in zip(found, others, strict=True) if other
        }
        table.marker_facts = pd.DataFrame({"alleles": pd.Series(pairs, dtype=object)})
        if not all(others):
            sheet.report.notes.append(
                "B is the allele that PLINK counted, which may differ from one .raw file to the next. To "
                "join several, export them with --recode A include-alt."
            )
    markers, ploidy = one_column_each(table, columns), sheet.ploidies(table, 1, 2)
    calls = Dosages(table, columns).classes()
    return read_plants(table, 1, sheet.options, ploidy=ploidy, markers=markers, calls=calls)


def lone_bed(bed: Source) -> InputError:
    return InputError(f"{bed.name} is PLINK's binary file of calls. Give it together with its .bim and .fam.")


def _read_bed(sheet: Sheet, grid: Grid) -> Population:
    bed = sheet.companions[".bed"]
    if ".bim" not in sheet.companions:
        raise lone_bed(bed)
    facts, table = _markers(sheet, sheet.companions[".bim"]), _table(grid, [])
    check_size(bed.name, len(table), len(facts))
    step = -(-len(table) // 4)
    data = bed.read(len(_BED_START) + step * len(facts) + 1)
    if not data.startswith(_BED_START) or len(data) != len(_BED_START) + step * len(facts):
        raise InputError(
            f"{bed.name} is not a PLINK .bed of {len(table):,} plants and {len(facts):,} markers, as its "
            ".fam and .bim announce. Make all three again with --make-bed."
        )
    packed = np.frombuffer(data, np.uint8, offset=len(_BED_START)).reshape(len(facts), step)
    codes = np.empty((len(table), len(facts)), np.uint8)
    for some in blocks(len(facts), len(table), cells=1 << 20):
        bits = packed[some, :, None] >> np.arange(0, 8, 2, dtype=np.uint8) & 3
        codes[:, some] = bits.reshape(len(bits), -1)[:, : len(table)].T
    table.marker_facts = facts
    calls, ploidy = Calls.coded(codes, _BED_CELLS), sheet.ploidies(table, 1, 2)
    markers = dict.fromkeys(facts.index, ())
    return read_plants(table, 1, sheet.options, ploidy=ploidy, markers=markers, calls=calls, check=False)

"""Files in: find each sheet's layout, read it, and join them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..names import fold, squeeze
from ..phrases import listed
from .columns.header_row import find_table
from .descriptions import UNDO, Description, corner_of, description_of, is_side_table, recalled, undescribed
from .frames import source_of_frame
from .layouts import Sheet, read_sheet, recognise
from .layouts.plink import COMPANIONS, counted_alleles, lone_bed
from .maps import LoneMapError, with_map
from .merging.parts import Part, as_chosen, reading_of
from .reading import FileReport, Reading, ReadOptions
from .sheets.grid import Grid, UnrecognisedError, empty_file
from .sheets.sources import Source, sources_of

_NOT_TABLES = ("pdf", "doc", "docx", "png", "jpg", "jpeg", "htm", "html", "md", "log", "nosex", "json")
_TO_CONVERT = {
    ".pgen": "Convert it with plink2 --export vcf",
    ".bcf": "Convert it with bcftools view",
    ".gtx": "Export it from GENETIX as Genepop",
}


@dataclass
class _File:
    """What was given under one name: its sheets, or those of the files in it."""

    name: str
    sheets: list[Sheet | None] = field(default_factory=list)
    parts: dict[int, Part] = field(default_factory=dict)
    skipped: dict[str, tuple[int, InputError]] = field(default_factory=dict)


def read_files(
    paths: Iterable[str | Path | pd.DataFrame],
    options: ReadOptions | None = None,
    markers: Sequence[str] = (),
    *,
    seen: list[FileReport] | None = None,
    remembered: Sequence[Description] = (),
) -> Reading:
    """Genotypes, side tables, passports and pedigrees, in any mix and order, joined by id and name."""
    parts = read_parts(paths, options, markers, seen=seen, remembered=remembered)
    return reading_of(parts, options or ReadOptions())


def read_parts(
    paths: Iterable[str | Path | pd.DataFrame],
    options: ReadOptions | None = None,
    markers: Sequence[str] = (),
    *,
    seen: list[FileReport] | None = None,
    remembered: Sequence[Description] = (),
) -> list[Part]:
    """Each sheet's plants and report, not yet joined.

    `markers` are a collection's, under whose names any column is a marker. `seen` gets the report of each
    sheet as soon as it is opened, so that a preview has it after a refusal too. `remembered` are the
    descriptions in earlier reports, oldest first: a sheet that starts like one of theirs is read as it was.
    """
    options = options or ReadOptions()
    paths = list(paths)
    frames = [each for each in paths if isinstance(each, pd.DataFrame)]
    given = list(dict.fromkeys(Path(path) for path in paths if not isinstance(path, pd.DataFrame)))
    if not paths:
        raise InputError("No file was given. Name one or more.")
    names = Counter(path.name for path in given)
    sources = [
        source
        for path in given
        for source in sources_of(path, path.name if names[path.name] == 1 else str(path))
    ]
    for number, frame in enumerate(frames, 1):
        sources.append(source_of_frame(frame, f"DataFrame {number}" if len(frames) > 1 else "DataFrame"))
    files = _open(sources, options, set(map(fold, markers)), [] if seen is None else seen, remembered)
    _read_sheets(files)
    maps = _take_maps(files)
    parts = [part for file in files for part in _parts(file)]
    _check_options(parts, options)
    return as_chosen(reduce(with_map, maps, parts), options)


def read_table(path: str | Path) -> pd.DataFrame:
    """A file's first table as text, however it was saved, under its headers' letters and digits."""
    path = Path(path)
    for source in sources_of(path, path.name):
        for grid in source.grids(ReadOptions()):
            table = find_table(grid)
            return pd.DataFrame(table.body.array(), columns=list(map(squeeze, table.header)))
    raise empty_file(path.name)


def _open(
    sources: list[Source],
    options: ReadOptions,
    markers: set[str],
    seen: list[FileReport],
    remembered: Sequence[Description],
) -> list[_File]:
    files: dict[str, _File] = {}
    opened: list[tuple[_File, Grid, dict[str, Source]]] = []
    for source, companions in _with_companions(sources):
        name = source.archive or source.name
        file = files.setdefault(name, _File(name))
        try:
            if source.archive and source.suffix[1:] in _NOT_TABLES:
                raise UnrecognisedError(f"{name} holds no table. Save the genotypes as CSV or Excel.")
            if remedy := _TO_CONVERT.get(source.suffix):
                raise UnrecognisedError(f"{source.name} is in a format that is not read. {remedy}.")
            grids = source.grids(options)
        except UnrecognisedError as error:
            file.skipped[source.name] = (0, error)
            continue
        seen += [grid.report for grid in grids]
        opened += [(file, grid, companions) for grid in grids]
    only_side_tables = all(is_side_table(grid) for _, grid, _ in opened)
    for file, grid, companions in opened:
        told = undescribed(options) if is_side_table(grid) and not only_side_tables else options
        file.sheets.append(Sheet(grid, recalled(grid, told, remembered), companions, known_markers=markers))
    return list(files.values())


def _with_companions(sources: list[Source]) -> list[tuple[Source, dict[str, Source]]]:
    """PLINK spreads one data set over several files. Those not given are looked for beside the others."""
    sources = list(sources)
    for bed in [source for source in sources if source.suffix == ".bed"]:
        if not (fam := _partner(bed, ".fam", sources)):
            raise lone_bed(bed)
        sources += [fam] * (fam not in sources)
    sets = []
    for source in sources:
        wanted = COMPANIONS.get(source.suffix, ())
        found = {suffix: other for suffix in wanted if (other := _partner(source, suffix, sources))}
        if source.suffix == ".fam" and found.get(".bed") not in sources:
            found = {}  # only the pedigree was asked for
        sets.append((source, found))
    taken = [other for _, found in sets for other in found.values()]
    return [(source, found) for source, found in sets if source not in taken]


def _partner(source: Source, suffix: str, sources: list[Source]) -> Source | None:
    """The file of the same name, else the only one of its kind that was given, else the one beside it."""
    given = [other for other in sources if other.suffix == suffix]
    alone = sum(other.suffix == source.suffix for other in sources) == len(given) == 1
    if found := [other for other in given if other.stem.lower() == source.stem.lower() or alone]:
        return found[0]
    for ending in (suffix, f"{suffix}.gz") if source.path else ():
        beside = Path(str(source.path).removesuffix(".gz")).with_suffix("")
        if (path := beside.with_name(beside.name + ending)).is_file():
            return sources_of(path, source.stem + ending)[0]
    return None


def _read_sheets(files: list[_File]) -> None:
    """Tables first and dosages last: the ids and ploidies of other files tell how to read a matrix."""
    ploidy_of: dict[str, int] = {}
    turns = [(recognise(sheet), file, at) for file in files for at, sheet in enumerate(file.sheets) if sheet]
    counted = counted_alleles(sheet for file in files for sheet in file.sheets if sheet)
    for layout, file, at in sorted(
        turns, key=lambda turn: (turn[0] != "table") + (turn[0] in ("dosage", "dart"))
    ):
        sheet, file.sheets[at] = file.sheets[at], None  # an array's grid takes gigabytes
        assert sheet
        sheet.ploidy_of = ploidy_of
        sheet.counted = counted
        told, corner = sheet.options, corner_of(sheet.grid, 0)
        try:
            part = read_sheet(sheet, layout)
        except InputError as error:
            advice = [note for note in sheet.report.notes if note.endswith(UNDO)]
            if len(file.sheets) > 1 and sheet.report.name.endswith("]"):
                advice.append("To read only one sheet of the workbook, give --sheet.")
            error.args = ("\n".join([str(error), *advice]),)
            if not isinstance(error, UnrecognisedError):
                raise
            height, width = sheet.grid.cells.shape
            file.skipped[sheet.report.name] = (height * width, error.with_traceback(None))
            continue
        sheet.report.description = description_of(sheet.report, told, corner, part.markers[:1])
        file.parts[at] = (part, sheet.report)
        for plant, ploidy in zip(part.plants.index.tolist(), part.plants["ploidy"].tolist(), strict=True):
            ploidy_of[plant] = ploidy_of.get(plant) or ploidy


def _take_maps(files: list[_File]) -> list[LoneMapError]:
    """Beside genotypes, a sheet that only places markers is no longer skipped or refused."""
    maps: list[LoneMapError] = []
    if any(part.markers for file in files for part, _ in file.parts.values()):
        for file in list(files):
            found = {
                name: error for name, (_, error) in file.skipped.items() if isinstance(error, LoneMapError)
            }
            maps += found.values()
            file.skipped = {name: skipped for name, skipped in file.skipped.items() if name not in found}
            if found and not file.parts:
                files.remove(file)
    return maps


def _parts(file: _File) -> list[Part]:
    parts = [file.parts[at] for at in sorted(file.parts)]
    if not parts:
        if file.skipped:
            raise max(file.skipped.values(), key=lambda skipped: skipped[0])[1]
        raise empty_file(file.name)
    notes = parts[0][1].notes
    if file.skipped:
        titles = [name.removeprefix(file.name).strip(" /") for name in file.skipped]
        notes.append(f"No plants were recognised in these, which are skipped: {listed(titles)}.")
    if sum(bool(part.markers) for part, _ in parts) > 1:
        how = "unpack it" if "/" in parts[0][1].name.removeprefix(file.name)[:1] else "give --sheet"
        notes.append(f"Several sheets hold genotypes and all were read. To read one, {how}.")
    return parts


def _check_options(parts: list[Part], options: ReadOptions) -> None:
    if not (options.markers or options.roles):
        return
    known = {fold(marker) for part, _ in parts for marker in part.markers}
    if absent := [marker for marker in options.markers if fold(marker) not in known]:
        raise InputError(f"--markers names {listed(absent)}, which no file holds. Check the spelling.")
    known |= {fold(name) for _, report in parts for name in (*report.used, *report.ignored, *report.examples)}
    if absent := [name for role in options.roles if fold(name := role.rpartition("=")[0]) not in known]:
        raise InputError(f"--role names the column {listed(absent)}, which no file has. Check the spelling.")

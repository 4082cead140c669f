"""Files in: find each sheet's layout, read it, and join them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..population import UNCALLED, Population
from .cells.words import fold
from .columns.plants import blanked, blanked_flag, replicates_advice, unsettled
from .layouts import Pending, read_grid
from .limits import check_size
from .merging.joining import join
from .merging.unite import Conflict
from .reading import FileReport, Flag, Reading, ReadOptions, listed
from .sheets.arrays import each_distinct
from .sheets.grid import UnrecognisedError
from .sheets.sources import load_grids
from .sheets.text import text_grid

Part = tuple[Population, FileReport]


def read_files(paths: Iterable[str | Path], options: ReadOptions | None = None) -> Reading:
    """Genotypes, side tables, passports and pedigrees, in any mix and order, joined by id and name."""
    options = options or ReadOptions()
    files = list(dict.fromkeys(Path(path) for path in paths))
    if not files:
        raise InputError("No file was given. Name one or more.")
    names = Counter(path.name for path in files)
    found = [
        sheet
        for path in files
        for sheet in _read_file(path, path.name if names[path.name] == 1 else str(path), options)
    ]
    others = [part for part, _ in found if isinstance(part, Population)]
    parts = [(part if isinstance(part, Population) else part(others), report) for part, report in found]
    reading = reading_of(parts, options)
    known = set(map(fold, reading.population.markers))
    if absent := [marker for marker in options.markers if fold(marker) not in known]:
        raise InputError(f"--markers names {listed(absent)}, which no file holds. Check the spelling.")
    return reading


def read_text(text: str, options: ReadOptions | None = None, markers: Sequence[str] = ()) -> Reading:
    """Pasted text, in any layout."""
    options, report = options or ReadOptions(), FileReport("The pasted text")
    part = read_grid(text_grid(text, report), options)
    return reading_of([(part([]) if callable(part) else part, report)], options)


def _read_file(path: Path, name: str, options: ReadOptions) -> list[tuple[Population | Pending, FileReport]]:
    found, skipped = [], []
    for grid in load_grids(path, name, options):
        try:
            found.append((read_grid(grid, options), grid.report))
        except UnrecognisedError as error:
            skipped.append((grid.report.name.removeprefix(name).strip(), grid.cells.size, error))
    if not found:
        if skipped:
            raise max(skipped, key=lambda sheet: sheet[1])[2]
        raise InputError(f"{name} is empty: row 1, column 1 should start a header such as id,ploidy,year,M1.")
    if skipped:
        found[0][1].notes.append(
            f"Sheets without plants, skipped: {listed([title for title, *_ in skipped])}."
        )
    if sum(isinstance(part, Population) and bool(part.markers) for part, _ in found) > 1:
        found[0][1].notes.append(
            "Several sheets hold genotypes and all were read. To read one, give --sheet."
        )
    return found


def reading_of(parts: list[Part], options: ReadOptions) -> Reading:
    """The parts joined, genotypes first so that they set the order of the plants."""
    parts = [(_chosen_markers(part, options), report) for part, report in parts]
    whole, notes = Population.build([]), list[str]()
    disputed: list[Conflict] = []
    for part, report in sorted(parts, key=lambda pair: not pair[0].markers):
        report.plants, report.markers, report.records = len(part), len(part.markers), len(part.records)
        check_size(
            report.name,
            len(whole.plants.index.union(part.plants.index, sort=False)),
            len({*whole.markers, *part.markers}),
        )
        joined = join(whole, part)
        if refused := unsettled(joined.conflicts, options):
            raise InputError(
                f"{report.name} contradicts itself or another of the files: "
                f"{listed(list(map(str, refused)), separator='; ')}. Correct one of "
                f"them.{replicates_advice(refused)}"
            )
        report.flagged += [blanked_flag(conflict, 0) for conflict in joined.conflicts]
        whole, notes, disputed = joined.population, notes + joined.notes, disputed + joined.conflicts
    for part, report in parts:
        _flag_excess(part, whole, report)
    return Reading(blanked(whole, disputed), [report for _, report in parts], notes)


def _chosen_markers(part: Population, options: ReadOptions) -> Population:
    if not (options.markers or options.ignore):
        return part
    wanted, unwanted = set(map(fold, options.markers or part.markers)), set(map(fold, options.ignore))
    kept = [marker for marker in part.markers if fold(marker) in wanted and fold(marker) not in unwanted]
    return Population(part.plants, part.genotypes[kept], part.records)


def _flag_excess(part: Population, whole: Population, report: FileReport) -> None:
    """Cells with more alleles than the ploidy, which another file may have given."""
    cells, markers = part.genotypes.to_numpy(object), part.markers
    ploidy = whole.plants["ploidy"].reindex(part.plants.index, fill_value=0).to_numpy()[:, None]
    if not ploidy.any():
        return
    counts = each_distinct(cells.T, lambda cell: cell.count("/") + 1 - cell.count(UNCALLED), np.int16).T
    for row, column in np.argwhere((counts > ploidy) & (ploidy > 0)):
        problem = f"{cells[row, column]} has more alleles than the ploidy, {ploidy[row, 0]}; kept"
        report.flagged.append(Flag(0, markers[column], part.plants.index[row], problem))

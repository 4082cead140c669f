"""Shared by the layouts with a row of read counts for each allele. A cell's call is its likeliest dosage."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from ...phrases import counted
from ...population import MOST_READS, Population, cell_text, look_up, scaled_reads
from ..cells.alleles import is_gap
from ..cells.depths import phred
from ..columns.calls import by_ploidy
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from . import matrix
from .sheet import Sheet

_DEEP = 20  # reads, from which an allele's share tells a dosage
_DIPLOID_SPREAD = 0.01  # of that share among one marker's heterozygotes, as a variance; 4x gives over 0.02


def read_counts(
    sheet: Sheet, table: Table, plants: Sequence[int], ids: Sequence[str], markers: Table, slots: np.ndarray
) -> Population:
    """`markers` is transposed. A row's slot is twice its marker's number, plus 1 for B; or else -1."""
    codes, texts = table.body[:, plants].coded()
    numbers = look_up(np.array(table.convert(plants, codes, texts, _count), np.int32), codes)
    plant, names = pd.factorize(np.array(ids, object))
    if len(names) < len(ids):
        numbers = pd.DataFrame(numbers.T).groupby(plant).sum().to_numpy().T
        markers = markers.only(np.unique(plant, return_index=True)[1])
        sheet.report.notes.append(f"Added up the reads of {counted(len(ids) - len(names), 'replicate')}.")
    columns = matrix.all_markers(markers)
    counts = pd.DataFrame(numbers).groupby(slots).sum().reindex(range(2 * len(columns)), fill_value=0)
    reads = scaled_reads(counts.to_numpy().reshape(len(columns), 2, -1).transpose(1, 2, 0))
    ploidy = sheet.ploidies(markers, 0)
    if not ploidy.all():
        ploidy = np.where(ploidy, ploidy, _diploid(sheet, reads[:, ploidy == 0]))
    calls = by_ploidy(reads[0].astype(np.uint16) * (MOST_READS + 1) + reads[1], ploidy, _likeliest)
    assert markers.marker_facts is not None
    markers.marker_facts["alleles"] = [pair or "A/B" for pair in markers.marker_facts["alleles"]]
    named = one_column_each(markers, columns)
    return read_plants(markers, 0, sheet.options, ploidy=ploidy, markers=named, calls=calls, reads=reads)


def _count(text: str) -> int:
    if text.isdecimal() and len(text) < 9:
        return int(text)
    if is_gap(text):
        return 0
    raise ValueError("is not a number of reads. Write a whole number, or 0 for none")


def _likeliest(ploidy: int) -> list[str]:
    """The cell of each pair of counts."""
    cells = [cell_text("A" * (ploidy - dosage) + "B" * dosage) for dosage in range(ploidy + 1)]
    dosages = phred(np.indices((MOST_READS + 1, MOST_READS + 1)), ploidy).argmin(axis=-1)
    return ["", *(cells[dosage] for dosage in dosages.ravel()[1:].tolist())]


def _diploid(sheet: Sheet, reads: np.ndarray) -> int:
    """A diploid's heterozygotes have one share of reads at a marker, and a polyploid's several."""
    depth = reads.sum(axis=0).clip(1)
    share = reads[1] / depth
    shares = pd.DataFrame(np.where((depth >= _DEEP) & (np.abs(share - 0.5) < 0.4), share, np.nan))
    spread = shares.var() - (shares * (1 - shares) / depth).mean()
    if spread[shares.count() >= 5].quantile(0.75) > _DIPLOID_SPREAD:
        raise InputError(
            f"{sheet.report.name} holds read counts, whose shares do not look like a diploid's. Give "
            "--ploidy, or a table of ids and ploidies with it."
        )
    sheet.report.notes.append("The plants are read as 2x. If not, give --ploidy or a table of ploidies.")
    return 2

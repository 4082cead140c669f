"""What genetics speaks against in plants that were read. Each sign has honest causes too, so none refuses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...phrases import counted, listed
from ...population import MAX_PLOIDY, UNCALLED, Calls, Population, look_up

_SAMPLE = 300  # plants or markers
_ENOUGH = 30  # cells, below which chance can give any share
_RECODE = "Check what the codes mean: --code sets it."


def against_genetics(plants: Population) -> Iterator[str]:
    if not plants.calls.codes.size:
        return
    calls = plants.calls.take(markers=slice(None, None, max(1, len(plants.marker_table) // _SAMPLE)))
    some = slice(None, None, max(1, len(plants) // _SAMPLE))
    ploidy = plants.plants["ploidy"].to_numpy()
    cells = calls.take(some)
    alleles = {
        code: set(cells.cells[code].split("/")) - {UNCALLED} for code in np.unique(cells.codes) if code
    }
    seen = np.zeros(len(calls.cells), np.uint8)
    seen[list(alleles)] = [min(len(each), MAX_PLOIDY + 1) for each in alleles.values()]
    counts = seen[cells.codes]
    excess = np.count_nonzero(counts > np.where(ploidy, ploidy, MAX_PLOIDY)[some, None])
    if (share := excess / max(_ENOUGH, int(np.count_nonzero(counts)))) > 0.1:
        yield f"{share:.0%} of the calls have more alleles than the ploidy. Check it, and --allele-columns."
    of_marker = [
        set().union(*(alleles[code] for code in set(column) - {0})) for column in cells.codes.T.tolist()
    ]
    yield from _gaps_as_alleles(cells, alleles, of_marker)
    snps = np.array([len(each) == 2 for each in of_marker])
    diploid = (ploidy == 2) | (
        (ploidy == 0) & all(cells.cells[code].count("/") < 2 for code in alleles) & (seen.max() < 3)
    )
    yield from _heterozygous(
        look_up(seen, calls.codes[diploid][:, snps]), plants.plants.index[diploid].tolist()
    )


def _heterozygous(counts: np.ndarray, ids: list[str]) -> Iterator[str]:
    """Diploids at markers with two alleles, where a population has at most one heterozygote in two."""
    typed, mixed = np.count_nonzero(counts, axis=1), np.count_nonzero(counts == 2, axis=1)
    if typed.sum() > 10 * _ENOUGH and len(ids) >= 10 and (share := mixed.sum() / typed.sum()) > 0.7:
        yield f"{share:.0%} of the calls are heterozygous, as only in F1 hybrids or polyploids. {_RECODE}"
    elif odd := [ids[row] for row in np.flatnonzero((typed >= _ENOUGH) & (mixed >= 0.95 * typed))]:
        yield (
            f"{counted(len(odd), 'plant')} would be heterozygous at nearly every marker, as only an F1 "
            f"hybrid or a mixed sample is, and never a pure line: {listed(odd)}. {_RECODE}"
        )


def _gaps_as_alleles(cells: Calls, alleles: dict[int, set[str]], of_marker: list[set[str]]) -> Iterator[str]:
    """A code for "missing" turns up at many markers, and never beside another allele or always as a third."""
    uses = np.bincount(cells.codes.ravel())
    paired = {allele for each in alleles.values() if len(each) > 1 for allele in each}
    outbred = sum(uses[code] for code, each in alleles.items() if len(each) > 1) > max(
        _ENOUGH, uses[1:].sum() / 5
    )
    for allele, markers in Counter(allele for each in of_marker for allele in each).most_common(20):
        third = sum(len(each) == 3 for each in of_marker if allele in each) > max(10, 0.9 * markers)
        snps = sum(len(each - {allele}) <= 2 for each in of_marker) > 0.9 * len(of_marker)
        third &= allele not in "ABCGT12"
        if markers > max(2, len(of_marker) / 5) and allele not in paired and (outbred or (third and snps)):
            yield (
                f"the allele {allele} stands at many markers, but never beside another, like a code for no "
                f'call. If it is one, give --code "{allele}=".'
            )
            return

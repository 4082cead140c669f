"""The exact likelihood of full sibs at SNPs, from a table over both parents' dosages.

A chain believes each parent's dosages apart from its mate's. That undervalues two lost parents, and a sib
would pass for one of them. So the parents that a big family starts with are chosen by this table.
"""

from __future__ import annotations

import numpy as np

from . import snp, transmission
from .pedigree import NONE


def log_ratios(
    markers: snp.Markers, nodes: np.ndarray, lost: np.ndarray, crosses: np.ndarray, children: np.ndarray
) -> np.ndarray:
    """(crosses, children): ln of each child's likelihood ratio, given the children before it.

    A cross is a parent, its gamete's size and a parent. NONE is like the node that `lost` has for that size.
    """
    sizes = np.column_stack([crosses[:, 1], nodes["ploidy"][children[0]] - crosses[:, 1]])
    parents = np.where(crosses[:, ::2] == NONE, lost[sizes], nodes[crosses[:, ::2]])
    kinds, kind = np.unique(np.hstack([parents["ploidy"], sizes]), axis=0, return_inverse=True)
    log_totals = np.zeros((len(crosses), len(children)))
    for number, (*ploidies, size, rest) in enumerate(kinds):
        rows = np.flatnonzero(kind == number)
        tables, log_scales = _tables(markers, nodes, children, ploidies, (size, rest))
        one, other = (_dosages(markers, crosses[rows, 2 * side], parents[rows, side]) for side in range(2))
        for place, table in enumerate(tables):
            chance = np.einsum("mcb,mcb->mc", one @ table, other)
            log_totals[rows, place] = np.log(chance + 1e-30).sum(axis=0, dtype=float) + log_scales[place]
    return markers.power * np.diff(log_totals, prepend=0)


def _dosages(markers: snp.Markers, plants: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """(SNPs, parents, dosage): its chance, from the parent's own cell. They are of one ploidy."""
    ploidy = parents["ploidy"][0]
    rate = parents["inbreeding"][:, None, None]
    usual = markers.usual[ploidy, 0, : ploidy + 1]
    chance = usual + rate * (transmission.homozygotes(ploidy).T @ usual - usual)
    chance *= np.where(plants[:, None, None] == NONE, 1, markers.cells[plants, 0, : ploidy + 1])
    return np.ascontiguousarray(np.moveaxis(chance / chance.sum(axis=1, keepdims=True), 2, 0))


def _tables(
    markers: snp.Markers, nodes: np.ndarray, children: np.ndarray, ploidies: list[int], sizes: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """(children, SNPs, a parent's dosage, its mate's): the ratio of the children so far; ln of its scale."""
    ploidy = sum(sizes)
    first, second = (
        markers.segregation[x, size, : x + 1, : size + 1] for x, size in zip(ploidies, sizes, strict=True)
    )
    bred = np.zeros((len(first), len(second), ploidy + 1), np.float32)
    for given, rest in np.ndindex(sizes[0] + 1, sizes[1] + 1):
        bred[:, :, given + rest] += np.outer(first[:, given], second[:, rest])
    cells = markers.cells[markers.as_child[children], 0, : ploidy + 1]
    rate = nodes["inbreeding"][children, None, None]
    cells = cells + rate * (transmission.homozygotes(ploidy) @ cells - cells)
    cells /= (cells * markers.usual[ploidy, 0, : ploidy + 1]).sum(axis=1, keepdims=True)
    log_tables = np.log(np.tensordot(cells, bred, (1, 2)) + np.float32(1e-6)).cumsum(axis=0)
    top = log_tables.max(axis=(2, 3), keepdims=True)
    return np.exp((log_tables - top).clip(-60)), top.sum(axis=(1, 2, 3), dtype=float)

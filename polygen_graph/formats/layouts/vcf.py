"""VCF: each sample's GT, whose number of slots states the ploidy, and its reads from AD or else PL."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...phrases import counted, listed
from ...population import MAX_PLOIDY, UNCALLED, Calls, Population, blocks, cell_text, look_up, scaled_reads
from ..cells.alleles import DELETION
from ..cells.depths import nearest_reads
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from ..reading import FileReport
from ..sheets.texts import each_distinct
from . import matrix
from .sheet import Sheet

_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _SAMPLES = range(10)
_CALL = re.compile(r"(?:\d{1,4}|\.)(?:/(?:\d{1,4}|\.))*|", re.ASCII)
_NUMBERS = re.compile(r"\d{1,9}(?:,\d{1,9})*", re.ASCII)
_NOT_SAID, _READ, _UNREAD, _FAILED = range(4)


def matches(sheet: Sheet) -> bool:
    declared = bool(re.match(r"(?i)##fileformat=vcf|#chrom\b", sheet.grid.cells[0, 0]))
    return declared or sheet.header_row("chrom pos id ref alt qual filter info") is not None


def read(sheet: Sheet) -> Population:
    grid, report = sheet.grid, sheet.report
    firsts = each_distinct(grid.cells[:, 0], lambda cell: cell[:7].upper() in ("#CHROM", "CHROM"), bool)
    top = int(firsts.argmax())
    if not firsts[top] or len(grid.values(top)) <= _SAMPLES:
        raise InputError(
            f"{report.name} holds no genotypes: a VCF needs a #CHROM line with samples after FORMAT."
        )
    header, body = grid.values(top), grid.only(slice(top + 1, None))
    if (uneven := body.cells[:, len(header) - 1] == "").any():
        raise body.error(
            int(uneven.argmax()), "the line lacks some samples. The file may have been cut short."
        )
    report.format = "VCF"
    sites = Table(header, body.cells[:, : len(header)], body.rows, report, roles={"id": [_ID]})
    sites = _usable_sites(sheet.as_told(sites))
    names = _marker_names(sites)
    alleles = list(map(_alleles, sites.body[:, _REF], sites.body[:, _ALT]))
    sites.body[:, _ID] = names
    table = matrix.transpose(sites, _ID, range(_SAMPLES, len(sites.header)))
    calls, reads = _with_reads(table, table.calls(matrix.all_markers(table), _call), sites.body[:, _FORMAT])
    ploidy, haploid = _ploidies(table, calls)
    if sheet.options.ploidy and (ploidy[ploidy > 0] != sheet.options.ploidy).any():
        report.notes.append("The calls state their own ploidy, so --ploidy was not applied.")
    calls = _with_alleles(table, calls, alleles)
    facts = {
        "chromosome": sites.body[:, _CHROM],
        "position": matrix.positions(sites.body[:, _POS]),
        "alleles": ["/".join(pair) for pair in alleles],
    }
    table = replace(table, marker_facts=pd.DataFrame(facts, pd.Index(names, object)))
    kept = np.flatnonzero(~haploid)
    if haploid.any():
        calls = calls.take(markers=kept)
        reads = None if reads is None else reads[:, :, kept]
        report.ignored += (left_out := [name for name, lone in zip(names, haploid, strict=True) if lone])
        report.notes.append(
            f"Left out {counted(len(left_out), 'site')} at which every sample is haploid, as in a plastid, "
            f"since one parent alone passes it on: {listed(left_out)}."
        )
    markers = one_column_each(table, (kept + 1).tolist())
    return read_plants(
        table, 0, sheet.options, ploidy=ploidy, markers=markers, calls=calls, reads=reads, check=False
    )


def _usable_sites(sites: Table) -> Table:
    called = each_distinct(sites.body[:, _FORMAT], lambda keys: keys.split(":")[0].upper() == "GT", bool)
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


def _alleles(reference: str, alternatives: str) -> tuple[str, ...]:
    bases = [reference, *(alternatives.split(",") if alternatives != "." else ())]
    return tuple(DELETION if base == "*" else re.sub(r"\W", "", base).upper() or "X" for base in bases)


def _call(field: str) -> str:
    """The numbers of a GT, in order. Callers write a missing one as `.` or `./.` at any ploidy."""
    call = field.partition(":")[0].replace("|", "/").lstrip("/")
    if not _CALL.fullmatch(call):
        raise ValueError("is not a genotype. Write it as 0/1, or ./. for none")
    return "/".join(sorted(call.split("/"))) if call.strip("./") else ""


def _with_reads(table: Table, calls: Calls, formats: np.ndarray) -> tuple[Calls, np.ndarray | None]:
    """The reads, and the calls without those that failed FT or rest on no read: GATK writes 0/0 for these."""
    telling = [format for format in dict.fromkeys(formats) if re.search("(?i):(AD|PL|DP|FT)(:|$)", format)]
    if not telling:
        return calls, None
    reads = np.zeros((2, *calls.codes.shape), np.uint8)
    support = np.zeros(calls.codes.shape, np.uint8)
    for format in telling:
        sites = np.flatnonzero(formats == format)
        codes, texts = table.body[:, sites + 1].coded()
        fields = [dict(zip(format.upper().split(":"), text.split(":"), strict=False)) for text in texts]
        columns = slice(None) if len(sites) == len(formats) else sites
        for allele, counts in enumerate(_reads(fields)):
            reads[allele][:, columns] = look_up(counts, codes)
        support[:, columns] = look_up(np.array(list(map(_support, fields)), np.uint8), codes)
    codes = calls.codes.copy()
    reasons = {_FAILED: "failed their filter, FT"}
    if (support == _READ).any():  # else a converter has filled in the zeros
        reasons[_UNREAD] = "rest on no read"
    for kind, reason in reasons.items():
        void = (support == kind) & (codes > 0)
        if void.any():
            codes[void] = 0
            table.report.notes.append(f"Left untyped {counted(void.sum(), 'call')} that {reason}.")
    return Calls(codes, calls.cells), reads


def _numbers(text: str) -> list[int]:
    return list(map(int, text.split(","))) if _NUMBERS.fullmatch(text) else []


def _reads(fields: list[dict[str, str]]) -> np.ndarray:
    counts = np.zeros((2, len(fields)), np.int64)
    by_ploidy: dict[int, dict[int, list[int]]] = {}
    for at, field in enumerate(fields):
        if len(depths := _numbers(field.get("AD", ""))) == 2:
            counts[:, at] = depths
        elif "AD" not in field and 2 < len(likelihoods := _numbers(field.get("PL", ""))) <= MAX_PLOIDY + 1:
            by_ploidy.setdefault(len(likelihoods) - 1, {})[at] = likelihoods
    for some in by_ploidy.values():
        counts[:, list(some)] = nearest_reads(np.array(list(some.values())))
    return scaled_reads(counts)


def _support(field: dict[str, str]) -> int:
    if field.get("FT", "").upper() not in ("PASS", ".", ""):
        return _FAILED
    depths = _numbers(field.get("DP", "")) + _numbers(field.get("AD", ""))
    return _READ if any(depths) else _UNREAD if depths else _NOT_SAID


def _ploidies(table: Table, calls: Calls) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's commonest number of slots above one; and the sites at which every call has one."""
    slots = np.array([min(cell.count("/") + bool(cell), MAX_PLOIDY + 1) for cell in calls.cells], np.uint8)
    levels = sorted(set(slots.tolist()) - {0, 1})
    if not levels:
        raise InputError(
            f"{table.report.name} holds no call of two or more alleles, so no codominant genotypes."
        )
    counts, most = np.zeros((len(table), 1 + MAX_PLOIDY + 1), int), np.zeros(calls.codes.shape[1], np.uint8)
    for rows in blocks(*calls.codes.shape):
        found = look_up(slots, calls.codes[rows])
        most = np.maximum(most, found.max(axis=0))
        for level in levels:
            counts[rows, level] = np.count_nonzero(found == level, axis=1)
    ploidy = counts.argmax(axis=1)
    if ploidy.max() > MAX_PLOIDY:
        raise table.error(int(ploidy.argmax()), 1, f"its ploidy is above {MAX_PLOIDY}x. Remove the sample.")
    return ploidy, most == 1


def _with_alleles(table: Table, calls: Calls, alleles: list[tuple[str, ...]]) -> Calls:
    """A lone allele among diploid calls is what some filters make of `1|.`: half-called."""

    def spell(bases: tuple[str, ...], call: str) -> str:
        slots = call.split("/") if "/" in call else [call, "."]
        if any(slot != "." and int(slot) >= len(bases) for slot in slots):
            here = (calls.codes == calls.cells.tolist().index(call)) & [site == bases for site in alleles]
            row, at = np.argwhere(here)[0]
            problem = "is not a genotype of this site's REF and ALT. Correct it, or write ./."
            raise table.error(row, at + 1, f"{table.body[row, at + 1].partition(':')[0]!r} {problem}")
        return cell_text(UNCALLED if slot == "." else bases[int(slot)] for slot in slots)

    return calls.respelled(alleles, spell)


def _marker_names(sites: Table) -> list[str]:
    """The ID, or the position where there is none; with the alleles where that is not enough."""
    rows = sites.body[:, : _ALT + 1].array().tolist()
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

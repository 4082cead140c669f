"""Shared by the layouts with a row per marker and a column per plant."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...phrases import listed
from ...population import Calls, Population
from ..cells.alleles import DELETION
from ..cells.words import is_not_known
from ..columns.contents import contents_of
from ..columns.headers import marker_fact, named_like_snps
from ..columns.plants import one_column_each, read_plants
from ..columns.table import Table
from ..limits import check_size
from ..maps import PLACE, LoneMapError
from ..sheets.grid import UnknownLayoutError, UnrecognisedError
from ..sheets.texts import each_distinct
from .sheet import Sheet

# Where a file has both, calls are in A and B, and either may be the reference.
_ALLELE_PAIRS = (
    ("allele A", "allele B"),
    ("alternative allele", "counted allele"),
    ("reference allele", "alternative allele"),
)


def transpose(
    table: Table, names: int, plants: Sequence[int], ids: Sequence[str] = (), *, roles: bool = False
) -> Table:
    """The table with a row per plant, and what its other columns say of the markers.

    `names` is the column of marker names. `ids` stand in for the headers of the columns `plants`. With
    `roles`, a row may be headed `ploidy` or the like.
    """
    report, chosen = table.report, set(plants)
    if not plants and len(table):
        places = marker_facts(table, [column for column in range(len(table.header)) if column != names])
        if set(PLACE) <= set(places):
            raise LoneMapError(report, places.set_axis(table.use(names, "marker name")))
    if not plants or not len(table):
        raise UnrecognisedError(
            f"{report.name} describes markers ({listed(list(filter(None, table.header)), 4)}) and holds no "
            "genotypes. Import the file with the plants' alleles instead."
        )
    check_size(report.name, len(plants), len(table))
    described = [column for column in range(len(table.header)) if column not in chosen and column != names]
    markers = table.use(names, "marker name")
    facts = marker_facts(table, described)
    if {"chromosome", "position"} <= set(facts) and (
        nameless := each_distinct(markers, is_not_known, bool)
    ).any():
        markers = np.where(nameless, facts["chromosome"] + facts["position"].map(":{:.12g}".format), markers)
    if roles and len(markers) > 3 and len(set(markers.tolist())) <= len(markers) / 2 and markers.all():
        raise UnknownLayoutError(
            f"{report.name}: under {table.title(names)}, each name stands on several rows. If the table has "
            "a row for each plant and marker, head its columns sample, marker and call."
        )
    facts = facts.set_axis(pd.Index(markers, object))
    report.ignored += [table.title(column) for column in described if table.title(column) not in report.used]
    report.used |= {table.title(column): "plant" for column in plants}
    body = table.body[:, plants].under(list(ids) or [table.header[column] for column in plants]).transposed()
    by_plant = Table(
        ["id", *markers],
        body,
        np.zeros(len(body), int),
        report,
        roles={} if roles else {"id": [0]},
        marker_rows=np.append(max(table.rows[0] - 1, 1), table.rows),
        marker_facts=facts[~facts.index.duplicated()],
        meanings=table.meanings,
    )
    by_plant.assign(0, "id")
    return by_plant


def read_transposed(sheet: Sheet, table: Table, calls: Calls, ploidy: np.ndarray | int = 2) -> Population:
    """The plants of a transposed table, with `calls` from all its markers."""
    markers = one_column_each(table, all_markers(table))
    ploidies = sheet.ploidies(table, 0, ploidy)
    return read_plants(table, 0, sheet.options, ploidy=ploidies, markers=markers, calls=calls)


def all_markers(table: Table) -> range:
    return range(1, len(table.header))


def marker_facts(table: Table, columns: Sequence[int]) -> pd.DataFrame:
    """Chromosome, position and the two bases, as far as the headers of these columns name them."""
    found: dict[str, list[int]] = {}
    for column in columns:
        found.setdefault(marker_fact(table.header[column]), []).append(column)
    facts = pd.DataFrame(index=range(len(table)))
    for column in found.get("chromosome", []):
        if not re.search("[ACGT]{8}", "".join(table.body[:1, column])):  # `sequence` may hold bases
            facts["chromosome"] = chromosomes(table.use(column, "chromosome"))
            break
    if places := found.get("position") or found.get("map position"):
        in_base_pairs = max(places, key=lambda at: np.nanmax(positions(table.body[:100, at]), initial=0))
        facts["position"] = positions(table.use(in_base_pairs, "position"))
        if "chromosome" in facts:  # 0 stands for a marker that was not placed
            facts["position"] = facts["position"].mask((facts["chromosome"] == "") & (facts["position"] == 0))
    for pair in _ALLELE_PAIRS:
        if found.keys() >= set(pair):
            facts["alleles"] = list(map(base_pair, *(table.use(found[fact][0], fact) for fact in pair)))
            break
    return facts


def chromosomes(texts: np.ndarray) -> np.ndarray:
    return each_distinct(texts, lambda text: "" if text == "0" or is_not_known(text) else text)


def positions(texts: np.ndarray) -> np.ndarray:
    def number(text: str) -> float:
        if re.fullmatch(r"\d{1,3}(?:[, ]\d{3})+", text):
            text = re.sub("[, ]", "", text)
        return (
            float(text.replace(",", "."))
            if re.fullmatch(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d\d?)?", text)
            else np.nan
        )

    return each_distinct(texts, number, float)


def base_pair(first: str, second: str) -> str:
    """`A/G`; nothing unless they are two different alleles."""
    pair = [DELETION if allele == "-" else allele.upper() for allele in (first, second)]
    sound = pair[0] != pair[1] and all(re.fullmatch(f"[ACGT]+|[DI]|{DELETION}", allele) for allele in pair)
    return "/".join(pair) if sound else ""


def names_column(table: Table) -> int:
    """The column that labels the rows, whether they are markers or plants."""
    return next(
        (table.roles[role][0] for role in ("marker", "id", "name", "label") if role in table.roles), 0
    )


def plant_columns(table: Table, names: int, fitting: Sequence[int] | None = None) -> list[int]:
    """From the first column that holds calls to the last. `fitting` are those that do, if that is known."""
    labels = {names, *table.roles.get("marker", []), *table.roles.get("passport", [])}
    others = [column for column in range(len(table.header)) if column not in labels]
    facts = {column for column in others if marker_fact(table.header[column])}
    apart = {column for column in facts if marker_fact(table.header[column]) != "other"}
    if fitting is None:
        contents = contents_of(table.body[:200], [column for column in others if column not in facts])
        typed = {
            at: each.style == "letters" for at, each in contents.items() if each.style not in ("", "decimals")
        }
        usual = next(iter(Counter(typed.values()).most_common(1)), (None,))[0]
        fitting = [at for at, each in contents.items() if typed.get(at) == usual is not None]
        fitting += [
            at for at, each in contents.items() if fitting and each.kind == "empty" and table.header[at]
        ]
        apart |= {at for at, each in contents.items() if usual and each.style not in ("", "letters")}
    plants = set(fitting) - facts - labels
    span = range(min(plants), max(plants) + 1) if plants else range(0)
    return [at for at in others if at in plants or (at in span and table.header[at] and at not in apart)]


def clues_to_rows(sheet: Sheet, table: Table, across: Sequence[str]) -> tuple[int, int, int]:
    """Positive if the rows are markers and negative if they are plants: by what was said, in the options,
    other files or headers; by the look of the names; and by a header for plants."""
    down = table.body[:, names_column(table)].tolist()
    facts = set(map(marker_fact, table.header[:12]))
    placed = "chromosome" in facts and facts & {"position", "map position"}
    mapped = placed or any(map(facts.issuperset, _ALLELE_PAIRS))
    labels = [at for role in ("id", "name", "label") for at in table.roles.get(role, [])]
    first_is_marker = "marker" in table.roles and table.roles["marker"][0] < min(labels, default=12)
    # `MARKER` in the corner may head its row. A few plants can be named M9 or M27, but not fifty.
    first_is_marker &= not (named_like_snps(across, len(across) < 50) > 0.8 and named_like_snps(down) < 0.2)
    known = sheet.ploidy_of.keys()
    said = [
        {"rows": 1, "columns": -1, None: 0}[sheet.options.markers_in],
        bool(first_is_marker or mapped)
        - (bool(table.roles.keys() & {"ploidy", "year"}) or bool(table.declared)),
        len(known & set(across)) - len(known & set(down)),
        -bool(table.roles.keys() & {"ploidy", "year", "parent1"} or sheet.options.id_column),
    ]
    named = (named_like_snps(down) > 0.5) - (named_like_snps(across) > 0.5)
    return next(filter(None, said), 0), named, -bool(labels)

"""Which columns of a table are markers. A header alone never makes one, and numbers alone never do."""

from __future__ import annotations

import re
from collections import Counter

from ...names import fold
from ...phrases import listed
from ...population import MAX_PLOIDY
from ..cells.alleles import is_gap
from ..cells.letters import DIGIT_PAIR
from ..reading import ReadOptions
from .contents import Content, contents_of
from .headers import is_descriptive, named_like_snps
from .table import Table

Marker = tuple[str, list[int]]  # a name and its columns

_ARRAY = 50  # markers, among which a column is taken for one more whatever its name
_SUFFIXES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(.+?)[ ._-]*[(\[]?(?:all[eè]le?|size)[ ._-]?(\d\d?|[a-l])[)\]]?",
        r"(.+?)[ ._#-]+(?:al?)?(\d\d?|[a-l])",
        r"(.+?) ?[(\[](\d\d?|[a-l])[)\]]",
        r"(.+\d)a(\d\d?)",
        r"(.+)([a-l])",
    )
]
_BARE_DIGIT = re.compile(r"(.+)(\d)")
_GENERIC = re.compile(r"(?:m|l|mk|ssr|snp|loc|locus|marker)[ ._-]?\d+", re.IGNORECASE)
_CODE = re.compile(r"[A-Za-z]{1,3}[._-]?\d\w*")  # Ph12 and Pop_7 are markers, though pH and Pop are not
_WORD = re.compile("[a-z]{4}")


def find_markers(table: Table, options: ReadOptions) -> dict[str, list[int]]:
    """Each marker's columns, in the table's order."""
    contents = contents_of(table.body, table.free_columns())
    if options.markers:
        return by_name(table, _named_markers(table, contents, options.markers))
    groups = group_columns(table, contents)
    candidates = groups + _whole_cells(table, _outside(groups, contents))
    markers = _without_outliers(candidates, contents) or _numbered_groups(table, contents)
    markers = markers or _digit_pairs(table, contents)
    rest = {
        column: content
        for column, content in _outside(candidates + markers, contents).items()
        if table.header[column] and not is_descriptive(table.header[column])
    }
    markers += _lone_columns(table, rest, markers)
    markers += _amid_an_array(table, _outside(markers, contents), markers)
    markers += _declared(table, _outside(markers, contents))
    _note_doubts(table, contents, markers)
    return by_name(table, markers)


def _amid_an_array(table: Table, contents: dict[int, Content], markers: list[Marker]) -> list[Marker]:
    whole = [columns[0] for _, columns in markers if len(columns) == 1]
    span = range(min(whole), max(whole)) if len(whole) >= _ARRAY else range(0)
    return [
        (table.header[column], [column])
        for column, content in contents.items()
        if column in span
        and table.header[column]
        and content.kind != "text"
        and (_has_digit(table.header[column]) or not is_descriptive(table.header[column]))
    ]


def _declared(table: Table, contents: dict[int, Content]) -> list[Marker]:
    """The columns that a curator or the collection calls markers."""
    declared = {column: content for column, content in contents.items() if column in table.declared}
    groups = group_columns(table, declared)
    return groups + [(table.header[column], [column]) for column in _outside(groups, declared)]


def _note_doubts(table: Table, contents: dict[int, Content], markers: list[Marker]) -> None:
    styles = {"sizes", *(contents[columns[0]].style for _, columns in markers)} - {""}
    doubtful = []
    for column, content in _outside(markers, contents).items():
        clues = (content.style in styles, content.kind == "several", not is_descriptive(table.header[column]))
        if sum(clues) > 1 and (column or table.header[0]):  # R's row names have no header
            doubtful.append(table.title(column))
    numbered = [column for column in contents if _has_digit(table.header[column])]
    if not markers and len(numbered) > 2 and 2 < len(codes := table.body[:50, numbered].coded()[1]) <= 12:
        table.report.doubts.append(
            f"no markers were found, but {listed(sorted(codes[1:]))} may be their codes. If so, say what "
            "each means with --code."
        )
    elif doubtful and (markers or any(map(_has_digit, doubtful))):
        table.report.notes.append(
            f"Could be alleles, but were not taken for markers: {listed(doubtful)}. "
            f"To read them, give --first-marker {doubtful[0]}, or name all the markers with --markers."
        )


def _outside(markers: list[Marker], contents: dict[int, Content]) -> dict[int, Content]:
    taken = {column for _, columns in markers for column in columns}
    return {column: content for column, content in contents.items() if column not in taken}


def group_columns(
    table: Table, contents: dict[int, Content], suffixes: list[re.Pattern[str]] = _SUFFIXES
) -> list[Marker]:
    """Columns of one allele each, as `M_1, M_2`, `Ma, Mb`, `M, M`, `M, M.1` or `M` and a blank header."""
    kinds = Counter(content.kind for content in contents.values())
    strays = kinds["several"] * 3 < kinds["single"] and not any(c.mostly_several for c in contents.values())
    usable = ("single", "empty", "text", "several" if strays else "")
    left = {at: table.header[at] for at, content in contents.items() if content.kind in usable}
    groups = []

    def accept(name: str, columns: list[int]) -> None:
        kinds = [contents[column].kind for column in columns]
        if 1 < len(columns) <= MAX_PLOIDY and kinds.count("text") <= kinds.count("single"):
            groups.append((name, sorted(columns)))
            for column in columns:
                del left[column]

    for suffix in suffixes:
        bare = {fold(name): column for column, name in left.items()}
        stems: dict[str, list[tuple[str, str, int]]] = {}
        for column, name in left.items():
            if found := suffix.fullmatch(name):
                stems.setdefault(fold(found[1]), []).append((found[2].lower(), found[1], column))
        for stem, members in stems.items():
            slots = sorted(int(slot) if slot.isdigit() else ord(slot) - 96 for slot, *_ in members)
            unnumbered = [bare[stem]] if bare.get(stem) in left else []
            if slots[0] <= 1 + len(unnumbered) and slots == list(range(slots[0], slots[0] + len(slots))):
                columns = [column for *_, column in members if column in left]
                accept(min(members)[1], unnumbered + columns)
    runs: dict[str, list[int]] = {}
    name = ""
    for column, title in list(left.items()):
        name = title or (name if column - 1 in left else "")
        if title or (name and contents[column].kind == "single"):
            runs.setdefault(name, []).append(column)
    for name, columns in runs.items():
        accept(name, columns)
    return groups


def _whole_cells(table: Table, contents: dict[int, Content]) -> list[Marker]:
    """One column of `CA` and `GA` is states, and one of `120124` a barcode. Inbreds show one letter each."""
    packed = [column for column, content in contents.items() if content.kind == "packed"]
    bases = [
        column
        for column, content in contents.items()
        if content.kind == "single"
        and any(set() < content.letters <= set(alphabet) for alphabet in ("ACGTN", "ABUN"))
    ]
    if len(bases) < _ARRAY:
        bases = [column for column in bases if _has_digit(table.header[column])]
    whole = {*(packed if len(packed) > 1 else ()), *(bases if len(bases) > 3 else ())}
    return [
        (table.header[column], [column])
        for column, content in contents.items()
        if content.kind == "several" or column in whole
    ]


def _without_outliers(candidates: list[Marker], contents: dict[int, Content]) -> list[Marker]:
    """Drop candidates with a descriptive name, and those unlike the others both in name and in values."""
    styled = [
        (name, columns, max(contents[column].style for column in columns))
        for name, columns in candidates
        if _CODE.fullmatch(name) or not is_descriptive(name) or named_like_snps([name], surely=True)
    ]
    styles = Counter(style for *_, style in styled if style)
    numbered = [style for name, _, style in styled if _has_digit(name)]
    usual = set(numbered) or {style for style, _ in styles.most_common(1)} - {"decimals"}
    words_stand_out = len(numbered) > len(styled) / 2

    def fits(name: str, style: str) -> bool:
        if _has_digit(name):
            return bool(styles)
        if not numbered and len(name) <= 3:
            return bool(style)
        return bool(style) and style in usual and not (words_stand_out and _WORD.search(name))

    return [(name, columns) for name, columns, style in styled if fits(name, style)]


def _numbered_groups(table: Table, contents: dict[int, Content]) -> list[Marker]:
    """`ADH1, ADH2, PGM1, PGM2` are allele columns only where nothing else is a marker."""
    sized = {column: content for column, content in contents.items() if content.style in ("sizes", "")}
    groups = group_columns(table, sized, [_BARE_DIGIT])
    groups = [(name, columns) for name, columns in groups if not is_descriptive(name)]
    return groups if len(groups) > 1 and len({len(columns) for _, columns in groups}) == 1 else []


def _digit_pairs(table: Table, contents: dict[int, Content]) -> list[Marker]:
    """`11`, `12` and `24` are two alleles of one digit each, where homozygotes are common among them."""
    columns = [column for column, content in contents.items() if content.style in ("codes", "sizes")]
    cells = [
        text for text in table.body[:50, columns[:200]].array().flat if text.strip("0") and not is_gap(text)
    ]
    doubled = sum(text[0] == text[-1] for text in cells)
    paired = len(columns) > 2 and "11" in cells and all(map(DIGIT_PAIR.fullmatch, cells))
    return (
        [(table.header[column], [column]) for column in columns]
        if paired and doubled > len(cells) / 4
        else []
    )


def _lone_columns(table: Table, contents: dict[int, Content], markers: list[Marker]) -> list[Marker]:
    """A column that never shows two alleles is a marker only if it is named like one, or named and placed."""
    if not contents:
        return []
    whole = [columns[0] for _, columns in markers if len(columns) == 1]
    prefixes = {_prefix(table.header[column]) for column in whole}
    span = range(min(whole, default=0), max(whole, default=0))

    def is_marker(name: str, column: int, content: Content) -> bool:
        if not _has_digit(name) or (markers and not whole):
            return False
        if _GENERIC.fullmatch(name) or _prefix(name) in prefixes:
            return content.kind != "text" or bool(whole)  # even text, so that its bad cells are reported
        if content.kind == "text" or not whole or _WORD.search(name) or re.search(r"(?:19|20)\d\d", name):
            return False
        return content.few_values and (content.style == "sizes" or column in span)

    named = [(table.header[column], column, content) for column, content in contents.items()]
    return [(name, [column]) for name, column, content in named if is_marker(name, column, content)]


def _named_markers(table: Table, contents: dict[int, Content], names: tuple[str, ...]) -> list[Marker]:
    groups = {fold(name): (name, columns) for name, columns in group_columns(table, contents)}
    whole = {fold(table.header[column]): (table.header[column], [column]) for column in contents}
    known = whole | groups
    return [known[fold(name)] for name in dict.fromkeys(names) if fold(name) in known]


def by_name(table: Table, markers: list[Marker]) -> dict[str, list[int]]:
    named: dict[str, list[int]] = {}
    for name, columns in sorted(markers, key=lambda marker: marker[1]):
        if not name or name in named:
            raise table.marker_error(columns[0], name)
        named[name] = columns
    return named


def _has_digit(name: str) -> bool:
    return any(map(str.isdigit, name))


def _prefix(name: str) -> str:
    return re.split(r"\d", name.lower())[0]

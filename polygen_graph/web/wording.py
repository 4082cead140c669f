"""Messages are written for the command line. On a page, they speak of its options and buttons instead."""

from __future__ import annotations

import re

OPTIONS = {
    "layout": "Layout",
    "ploidy": "Ploidy where none is given",
    "markers-in": "Markers run along",
    "replicates": "Replicates that disagree",
    "sheet": "Sheet",
    "id-column": "Column of ids",
    "encoding": "Encoding",
    "source": "Name of the archive",
    "markers": "Only these marker columns",
    "ignore": "Columns to leave out",
    "skip-rows": "Rows above the table",
    "first-marker": "First marker",
    "last-marker": "Last marker",
    "first-plant": "First plant",
    "last-plant": "Last plant",
    "allele-columns": "Columns for each call",
    "code": "What codes mean",
    "same-marker": "Markers that are the same",
    "collection": "Name of the collection",
    "role": "Correct what a column holds",
    "model": "Model",
    "min-gap": "Least years from parent to offspring",
    "max-links": "Links kept for each plant",
    "pi-min": "Drop links with ν up to",
    "records": "Recorded parents",
    "generations": "Column of generations",
    "sex": "Column of the sex",
    "error-rate": "Typing error",
    "sampled-share": "Share of parents sampled",
    "double-reduction": "Double reduction",
    "unreduced": "Unreduced gametes",
    "independent-markers": "Independent markers",
    "selfing": "Selfing",
    "no-selfing": "Selfing",
    "seed": "Seed of the random numbers",
    "window": "Moving window",
    "min-nu": "Only links with ν of at least",
}
"""By flag: how the label of its field begins."""

TICKS = {
    "no-header": "There is no header row",
    "trust-dosage": "Repeated alleles are true dosages",
    "align": "Align another laboratory's files",
    "as-is": "Recode nothing",
    "keep": "Keep the stored values",
    "replace": "Replace the stored values",
    "strict-years": "Forbid links against the years",
    "one-bp": "Sizes 1 bp apart are the same allele",
}

CHOICES = {
    "records": {
        "ignore": "leave them out, and audit them",
        "evidence": "weigh them as evidence",
        "fixed": "hold them as true",
    },
    "replicates": {"refuse": "refuse the file", "blank": "leave the cell blank"},
    "markers-in": {"rows": "rows", "columns": "columns"},
    "layout": {"table": "table", "dosage": "dosage"},
}
"""By flag: how its list words the values that messages name."""

_PLACES = {
    "score": "“Score” on the overview",
    "history": "the History page",
    "batches": "the History page",
    "align": "“Align” on the History page",
    "decisions": "the Decisions page",
    "review": "the queue of doubts",
    "audit": "the Audit page",
    "markers": "the Markers page",
    "samples": "the Samples page",
    "duplicates": "the Duplicates page",
    "retype": "the Retype page",
    "changes": "the Changes page",
    "missing-links": "the Missing links page",
    "collections": "the home page",
    "db backup": "“Download a backup”",
    "delete": "“Delete this collection” on the overview",
    "export": "“Downloads” on the overview",
    "same": "“Join them” on its page",
    "edit": "“Correct this plant”",
    "import": "“Check the files”",
}
_COMMAND = re.compile(rf"(?:\b([Rr])un )?`polygen ({'|'.join(_PLACES)})\b[^`]*`")
_VALUES = "|".join(value for values in CHOICES.values() for value in values)
_FLAG = re.compile(rf"(?:\b([Gg]ive|[Aa]dd|[Dd]rop) )?(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?: ({_VALUES})\b)?")


def for_a_page(message: str) -> str:
    return _FLAG.sub(_option, _COMMAND.sub(_place, message))


def _place(found: re.Match[str]) -> str:
    words = {"R": "Use ", "r": "use "}.get(found[1], "") + _PLACES[found[2]]
    starts = re.search(r"(?:^|[.!?]\s+)$", found.string[: found.start()])
    return words[0].upper() + words[1:] if starts else words


def _option(found: re.Match[str]) -> str:
    verb, flag, value = found.groups("")
    if not (label := TICKS.get(flag) or OPTIONS.get(flag)):
        return found[0]
    giving, dropping = ("tick ", "untick ") if flag in TICKS else ("use the option ", "clear ")
    words = verb and (dropping if verb.lower() == "drop" else giving)
    choice = CHOICES.get(flag, {}).get(value)
    option = f"“{label}” set to “{choice}”" if choice else f"“{label}” {value}".rstrip()
    return (words.capitalize() if verb.istitle() else words) + option

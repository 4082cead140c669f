"""Cuts a genealogy into sheets small enough to read. Every best link is on some sheet."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import ceil

from .plants import Link, Plants, plants_in

WHOLE_COLLECTION = 80  # plants; up to here one sheet holds everything
WHOLE_FAMILY = 60  # plants; a larger family is cut into branches
BRANCH = (14, 28)  # links on the sheet of one branch: enough to stand alone, and the most to aim for
SHARED_SHEET = 45  # plants on a sheet that small families or branches share


@dataclass(frozen=True)
class Sheet:
    title: str
    links: list[Link]
    loners: list[str] = field(default_factory=list)  # plants drawn without a link
    focus: tuple[str, ...] = ()  # the plants that the sheet is about
    importance: float = 0.0
    whole: bool = False

    @property
    def plant_ids(self) -> list[str]:
        return plants_in(self.links) + self.loners

    @property
    def children(self) -> list[str]:
        """The plants whose parentage this sheet shows: all of them, if it holds a whole collection."""
        return self.plant_ids if self.whole else [link.child for link in self.links]


def cut_into_sheets(tree: list[Link], plants: Plants, family_of: Mapping[str, int]) -> list[Sheet]:
    """The sheets of a best genealogy, the most telling first, and those of one parent together."""
    if len(plants) <= WHOLE_COLLECTION:
        linked = set(plants_in(tree))
        loners = [plant for plant in plants if plant not in linked and plants[plant].typed]
        return [Sheet("The whole collection", tree, loners, whole=True)]
    families = defaultdict(list)
    for link in tree:
        families[family_of[link.child]].append(link)
    sheets: list[Sheet] = []
    small = []
    for number, links in sorted(families.items()):
        if len(links) < BRANCH[0]:
            small.append(links)
        elif len(plants_in(links)) <= WHOLE_FAMILY:
            sheets.append(Sheet(f"Component {number}", links, importance=len(links)))
        else:
            sheets += _branches(f"Component {number}", links, plants)
    sheets += _shared("Small components", small)
    return sorted(sheets, key=lambda sheet: -sheet.importance)


def _branches(family: str, links: list[Link], plants: Plants) -> Iterator[Sheet]:
    """File each plant under its more prolific parent, and cut that forest from the leaves up."""
    offspring = Counter(parent for link in links for parent in link.parents)
    link_of = {link.child: link for link in links}
    filed = defaultdict(list)
    # Full sibs stand side by side, and those with two known parents first.
    for link in sorted(links, key=lambda link: (-len(link.parents), sorted(link.parents))):
        filed[max(link.parents, key=offspring.__getitem__)].append(link)
    founders = [parent for parent in filed if parent not in link_of]
    order = list(founders)
    for plant in order:
        order += [link.child for link in filed.get(plant, ())]
    unplaced: dict[str, list[Link]] = {}
    for plant in reversed(order):
        lines = [[link, *unplaced.pop(link.child, ())] for link in filed.get(plant, ())]
        if sum(map(len, lines)) < BRANCH[0]:
            unplaced[plant] = [link for line in lines for link in line]
            continue
        own = [link_of[plant]] if plant in link_of else []
        parts = _even_parts(lines)
        for number, part in enumerate(parts, 1):
            title = _numbered(f"{family}: descendants of {plants[plant].label}", number, len(parts))
            yield Sheet(title, own + part, focus=(plant,), importance=offspring[plant])
    yield from _shared(f"{family}: short branches", [links for links in unplaced.values() if links])


def _even_parts(lines: list[list[Link]]) -> list[list[Link]]:
    total = sum(map(len, lines))
    size = total / ceil(total / BRANCH[1])
    parts: dict[float, list[Link]] = defaultdict(list)
    before = 0
    for line in lines:
        parts[before // size] += line
        before += len(line)
    return list(parts.values())


def _shared(title: str, groups: list[list[Link]]) -> list[Sheet]:
    parts: list[list[Link]] = []
    room = 0
    for links in sorted(groups, key=len, reverse=True):
        size = len(plants_in(links))
        if size > room:
            parts.append([])
            room = SHARED_SHEET
        parts[-1] += links
        room -= size
    return [Sheet(_numbered(title, number, len(parts)), part) for number, part in enumerate(parts, 1)]


def _numbered(title: str, number: int, count: int) -> str:
    return title if count == 1 else f"{title} ({number} of {count})"

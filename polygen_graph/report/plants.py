"""Plants and links as pages and drawings name them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from ..phrases import labelled
from ..population import year_text

if TYPE_CHECKING:
    from ..collection import Collection

_LOOKED_UP = 2000  # more plants are quicker read all at once
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ufffe\uffff]")  # XML has no way to write most of these


class Plant(NamedTuple):
    id: str
    name: str = ""
    ploidy: int = 0
    ploidy_inferred: bool = False
    year_min: float = nan
    year_max: float = nan
    virtual: bool = False
    duplicate_of: str = ""
    typed: int = 1  # markers
    lost: bool = False  # known only as the parent of some full sibs, and not stored

    @property
    def label(self) -> str:
        return printable(self.name or self.id)

    @property
    def year(self) -> str:
        return year_text(self.year_min, self.year_max)

    @property
    def needs_virtual_tag(self) -> bool:
        return self.virtual and not self.lost and not self.label.startswith("virtual")

    @property
    def facts(self) -> str:
        if self.lost:
            return "a lost parent, known only by its offspring"
        ploidy = f"{self.ploidy}x{' (inferred)' * self.ploidy_inferred}" if self.ploidy else "ploidy unknown"
        year = f"year {self.year}" if self.year.isdecimal() else self.year
        kind = "virtual: inferred, never sampled" if self.virtual else "no marker profile" * (not self.typed)
        return ", ".join(filter(None, [ploidy, year, kind]))

    @property
    def label_and_id(self) -> str:
        return printable(labelled(self.id, self.name))

    @property
    def description(self) -> str:
        return f"{self.label_and_id}, {self.facts}"


class Link(NamedTuple):
    child: str
    parent1: str
    parent2: str
    nu: float
    best: bool = True
    tied: bool = False
    direction_known: bool = True
    against_years: bool = False
    breeding: str = ""
    recorded: tuple[str, ...] = ()  # the parents that only a record gives

    @property
    def parents(self) -> list[str]:
        """The distinct parents that are in the collection."""
        return [parent for parent in dict.fromkeys((self.parent1, self.parent2)) if parent]

    @property
    def doubts(self) -> list[str]:
        holds = {
            "tied": self.tied,
            "direction unknown": not self.direction_known,
            "against the years": self.against_years,
        }
        return [words for words in holds if holds[words]]

    @property
    def selfed(self) -> bool:
        return self.parent1 == self.parent2

    @property
    def notes(self) -> list[str]:
        """How it was bred, unless by a plain cross, and then the doubts."""
        breeding = self.breeding or "selfing" * self.selfed
        return [breeding] * (breeding not in ("", "cross")) + self.doubts

    def with_parent_as(self, parent: str, duplicate: str) -> Link:
        first, second = (duplicate if each == parent else each for each in (self.parent1, self.parent2))
        recorded = tuple(duplicate if each == parent else each for each in self.recorded)
        return self._replace(parent1=first, parent2=second, recorded=recorded)


class Plants(dict[str, Plant]):
    """Plants by id. An id with no facts still gives a plant to show."""

    @classmethod
    def of(cls, individuals: pd.DataFrame) -> Plants:
        plants = (Plant(*row) for row in _rows(individuals, Plant._fields[:-1]))
        return cls({plant.id: plant for plant in plants})

    @cached_property
    def duplicates(self) -> dict[str, list[str]]:
        """The plants that each first plant of a group stands for."""
        groups: dict[str, list[str]] = {}
        for plant in self.values():
            if plant.duplicate_of not in ("", plant.id):
                groups.setdefault(plant.duplicate_of, []).append(plant.id)
        return groups

    @cached_property
    def ploidies(self) -> list[int]:
        """Those of the typed plants, with 0 for unknown."""
        return sorted({plant.ploidy for plant in self.values() if plant.typed})

    @cached_property
    def shapes(self) -> list[int]:
        """The same with the plants that only records name."""
        return sorted({plant.ploidy for plant in self.values()})

    def __missing__(self, plant_id: str) -> Plant:
        return Plant(plant_id)


def named(collection: Collection, ids: Iterable[str]) -> Plants:
    return Plants.of(collection.plants([plant for plant in set(ids) if plant]))


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def links_of(frame: pd.DataFrame) -> list[Link]:
    """The links of a table that name at least one parent."""
    return [Link(*row) for row in _rows(frame[frame["parent1"] != ""], Link._fields[:-1])]


def drawn_pedigree(collection: Collection, pedigree: pd.DataFrame) -> tuple[list[Link], Plants]:
    """Rows of the one pedigree as links, the mother first, with the plants that have a row."""
    ids = pedigree["id"].tolist()
    some = ids if len(ids) < _LOOKED_UP else None
    plants = Plants.of(collection.plants(some))
    for id in pedigree.loc[pedigree["kind"] == "lost", "id"]:
        plants[id] = Plant(id, virtual=True, typed=0, lost=True)
    scored = collection.links(some)
    best = {link.child: link for link in links_of(scored[scored["best"]])}
    links = []
    for row in pedigree.itertuples():
        sides = [
            (row.mother, row.mother_source, row.mother_nu),
            (row.father, row.father_source, row.father_nu),
        ]
        if known := [side for side in sides if side[0]]:
            first, second, *_ = [*(parent for parent, _, _ in known), ""]
            recorded = tuple(parent for parent, source, _ in known if source == "record")
            weighed = [nu for _, source, nu in known if source == "markers"]
            link = Link(row.id, first, second, min(weighed, default=1.0), recorded=recorded)
            if weighed and (scored_link := best.get(row.id)):
                link = link._replace(tied=scored_link.tied, against_years=scored_link.against_years)
            links.append(link._replace(breeding=row.breeding, direction_known=row.direction_known))
    return links, plants


def plants_in(links: Iterable[Link]) -> list[str]:
    return list(dict.fromkeys(plant for link in links for plant in (*link.parents, link.child)))


def probability(value: float) -> str:
    """Two decimals, except where rounding would claim certainty."""
    if 0 < value < 0.005:
        return "< 0.01"
    return "> 0.99" if 0.995 <= value < 1 - 1e-9 else f"{value:.2f}"


def _rows(frame: pd.DataFrame, columns: Iterable[str]) -> Iterable[tuple]:
    return zip(*(frame[column].tolist() for column in columns), strict=True)

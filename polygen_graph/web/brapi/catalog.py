"""One revision of a collection as BrAPI germplasm and pedigree nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from urllib.parse import quote

import pandas as pd

from ...names import squeeze
from ...population import Population
from ...report.plants import Link, Plants, links_of

Record = dict[str, Any]

# BrAPI's field: the passport headers that fill it, in lower case without spaces
_PASSPORT = {
    "germplasmPUI": ("puid", "doi", "germplasmpui"),
    "accessionNumber": ("accenumb", "accessionnumber"),
    "instituteCode": ("instcode", "institutecode"),
    "commonCropName": ("cropname", "commoncropname", "crop"),
    "genus": ("genus",),
    "species": ("species",),
    "countryOfOriginCode": ("origcty", "countryoforigincode"),
}


class Catalog:
    """Methods take the collection's own ids; `prefix` goes before every id in a reply."""

    def __init__(
        self, name: str, population: Population, individuals: pd.DataFrame, tree: pd.DataFrame
    ) -> None:
        self.name = name
        self.plants = Plants.of(individuals)
        self._synonyms = population.plants["synonyms"].dropna().to_dict()
        self._passports = population.plants["passport"].dropna().map(_passport_fields).to_dict()
        self._links = {link.child: link for link in links_of(tree)}
        self._offspring: dict[str, list[str]] = defaultdict(list)
        for link in self._links.values():
            for parent in link.parents:
                self._offspring[parent].append(link.child)
        self._records: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for child, mother, father in population.records[["child", "parent1", "parent2"]].to_numpy():
            self._records[child].append((mother, father))

    def identified(self, db_ids: list[str]) -> list[str]:
        """The plants with these ids, given with or without the collection's name in front."""
        own = (db_id if db_id in self.plants else db_id.removeprefix(f"{self.name}:") for db_id in db_ids)
        return [plant for plant in own if plant in self.plants]

    def matching(self, filters: Mapping[str, list[str]]) -> list[str]:
        """Plants that have one of the wanted values for every field."""
        found: Iterable[str] = self.plants
        for field, values in filters.items():
            wanted = set(self.identified(values) if field.endswith("DbId") else values)
            found = [plant for plant in found if not wanted.isdisjoint(self._values(plant, field))]
        return list(found)

    def with_relatives(self, plants: list[str], up: float, down: float) -> list[str]:
        ancestors, descendants = _within(plants, self.parents, up), _within(plants, self.offspring, down)
        return list(dict.fromkeys([*plants, *ancestors, *descendants]))

    def parents(self, plant: str) -> list[str]:
        return self._links[plant].parents if plant in self._links else []

    def offspring(self, plant: str) -> list[str]:
        return self._offspring.get(plant, [])

    def germplasm(self, plant: str, prefix: str) -> Record:
        record = self._names(plant, prefix) | self._passport(plant) | {"collection": self.name}
        synonyms = self._synonyms.get(plant, {}).items()
        record["synonyms"] = [{"synonym": synonym, "type": source} for synonym, source in synonyms]
        if plant in self._links:
            record["pedigree"] = self._purdy(self._links[plant])
        return record | self._details(plant)

    def node(self, plant: str, prefix: str, *, parents: bool, progeny: bool, siblings: bool) -> Record:
        record = self._names(plant, prefix) | self._details(plant)
        record["germplasmPUI"] = self._passport(plant)["germplasmPUI"]
        if self.plants[plant].year.isdecimal() and not self.plants[plant].virtual:
            record["crossingYear"] = int(self.plants[plant].year)
        if plant in self._links:
            record["pedigreeString"] = self._purdy(self._links[plant])
        if parents:
            types = self._parent_types(plant).items()
            record["parents"] = [self._names(parent, prefix) | {"parentType": kind} for parent, kind in types]
        if progeny:
            record["progeny"] = [
                self._names(child, prefix) | {"parentType": self._parent_types(child)[plant]}
                for child in self.offspring(plant)
            ]
        if siblings:
            brood = dict.fromkeys(child for parent in self.parents(plant) for child in self.offspring(parent))
            record["siblings"] = [self._names(sibling, prefix) for sibling in brood if sibling != plant]
        return record

    def _values(self, plant: str, field: str) -> Iterable[str]:
        match field:
            case "germplasmDbId":
                return [plant]
            case "germplasmName":
                return [self._name(plant)]
            case "collection":
                return [self.name]
            case "synonym":
                return self._synonyms.get(plant, ())
            case "parentDbId":
                return self.parents(plant)
            case "progenyDbId":
                return self.offspring(plant)
        passport = self._passport(plant)
        if field == "binomialName":
            return [f"{passport.get('genus', '')} {passport.get('species', '')}".strip()]
        return [passport[field]] if field in passport else []

    def _names(self, plant: str, prefix: str) -> Record:
        return {"germplasmDbId": prefix + plant, "germplasmName": self._name(plant)}

    def _name(self, plant: str) -> str:
        facts = self.plants[plant]
        return (facts.name or plant) + (" (virtual)" if facts.virtual else "")

    def _passport(self, plant: str) -> dict[str, str]:
        urn = f"urn:polygen:{quote(self.name, safe='')}:{quote(plant, safe='')}"
        return {"germplasmPUI": urn, "commonCropName": "unknown", **self._passports.get(plant, {})}

    def _details(self, plant: str) -> Record:
        facts, link = self.plants[plant], self._links.get(plant)
        info: Record = {"id": plant, "collection": self.name, "virtual": facts.virtual, "year": facts.year}
        if facts.ploidy:
            info |= {"ploidy": facts.ploidy, "ploidyInferred": facts.ploidy_inferred}
        if link:
            info |= {"nu": link.nu, "tied": link.tied, "directionKnown": link.direction_known}
            info["breeding"] = link.breeding
            info["parentTypeRecorded"] = self._recorded_order(link) is not None
        texts = {
            key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in info.items()
        }
        return {
            "defaultDisplayName": self._name(plant),
            "additionalInfo": {key: text for key, text in texts.items() if text},
        }

    def _recorded_order(self, link: Link) -> tuple[str, str] | None:
        """The link's mother and father, where a record names one of its parents."""
        first, second = link.parent1, link.parent2
        for mother, father in self._records.get(link.child, ()):
            if mother == first or (second and father == second):
                return first, second
            if father == first or (second and mother == second):
                return second, first
        return None

    def _order(self, link: Link) -> tuple[str, str]:
        return self._recorded_order(link) or (link.parent1, link.parent2)

    def _parent_types(self, plant: str) -> dict[str, str]:
        if plant not in self._links:
            return {}
        mother, father = self._order(self._links[plant])
        if mother == father:
            return {mother: "SELF"}
        return {parent: kind for parent, kind in ((mother, "FEMALE"), (father, "MALE")) if parent}

    def _purdy(self, link: Link) -> str:
        return "/".join(self._name(parent) if parent else "?" for parent in self._order(link))


def _passport_fields(passport: dict[str, dict[str, str]]) -> dict[str, str]:
    given = {squeeze(header): text for fields in passport.values() for header, text in fields.items()}
    return {
        field: given[header]
        for field, headers in _PASSPORT.items()
        for header in headers
        if given.get(header)
    }


def _within(start: list[str], neighbours: Callable[[str], list[str]], steps: float) -> list[str]:
    seen, front = dict.fromkeys(start), start
    while front and steps > 0:
        front = list(dict.fromkeys(near for plant in front for near in neighbours(plant) if near not in seen))
        seen.update(dict.fromkeys(front))
        steps -= 1
    return list(seen)

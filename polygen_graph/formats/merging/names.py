"""Which plant a name means.

A plant known only by name has that name as its id and no genotype. It and an archive's entries can turn
out to be a plant that is known otherwise; two genotyped plants are never made one.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ...names import fold, squeeze
from ...population import Population

ARCHIVE_ID = "archive id"  # the passport field that tells an archive's entry from a namesake
SERVER_ID = "germplasmDbId"


def only_named(population: Population) -> np.ndarray:
    return (
        population.plants["name"].to_numpy(object) == population.plants.index.to_numpy(object)
    ) & ~population.is_typed


def is_entry(population: Population) -> np.ndarray:
    """Whether an archive lists the plant under an id and a name."""
    return np.array([bool(_archive_ids(passport or {})) for passport in population.plants["passport"]], bool)


class Names:
    """Plants by id, then by name, then by either ignoring case and accents, then by synonym."""

    def __init__(self, population: Population, among: np.ndarray) -> None:
        self.plants = population.plants[among]
        self.ids = set(self.plants.index.tolist())
        self._tiers: list[dict[str, list[str]]] = []

    def find(self, label: str) -> list[str]:
        if label in self.ids:
            return [label]
        exact, folded, synonyms = self._tiers or self._index()
        return exact.get(label) or folded.get(key := fold(label)) or synonyms.get(key, [])

    def _index(self) -> list[dict[str, list[str]]]:
        self._tiers = [{}, {}, {}]
        exact, folded, by_synonym = self._tiers
        for plant, name, synonyms in zip(
            self.plants.index.tolist(),
            self.plants["name"].tolist(),
            self.plants["synonyms"].tolist(),
            strict=True,
        ):
            exact.setdefault(name, []).append(plant)
            for key in {fold(plant), fold(name)}:
                folded.setdefault(key, []).append(plant)
            for key in set(map(fold, synonyms or ())):
                by_synonym.setdefault(key, []).append(plant)
        return self._tiers

    def near(self, labels: Iterable[str]) -> dict[str, list[str]]:
        """Spellings close to each label. Their digits must agree: `B12` is no misspelling of `B13`."""
        from rapidfuzz import fuzz, process

        by_digits: dict[str, dict[str, str]] = {}
        for plant, name, synonyms in zip(
            self.plants.index, self.plants["name"], self.plants["synonyms"], strict=True
        ):
            for spelling in filter(None, (plant, name, *(synonyms or ()))):
                by_digits.setdefault(_digits(spelling), {})[squeeze(spelling)] = spelling
        keys = {digits: list(spellings) for digits, spellings in by_digits.items()}
        near = {}
        for label in labels:
            digits = _digits(label)
            found = process.extract(
                squeeze(label), keys.get(digits, []), scorer=fuzz.ratio, score_cutoff=82, limit=3
            )
            if spellings := [text for key, *_ in found if (text := by_digits[digits][key]) != label]:
                near[label] = spellings
        return near


def _digits(text: str) -> str:
    return re.sub(r"\D", "", text).lstrip("0")


def identify(population: Population) -> dict[str, str]:
    """`{id: the id of the plant that it is}`, for entries that match exactly one other plant."""
    typed, named = population.is_typed, only_named(population)
    if typed.all():
        return {}
    aliases = _identify_entries(population, typed, named)
    plants = population.plants
    settled = Names(population, ~named)
    with_synonyms = Names(population, named & plants["synonyms"].astype(bool).to_numpy())
    for plant, synonyms in plants.loc[named, "synonyms"].items():
        found = settled.find(str(plant))
        if not found and synonyms:
            found = [other for synonym in synonyms for other in settled.find(synonym)]
        elif not found:
            found = with_synonyms.find(str(plant))
        if len(targets := {aliases.get(other, other) for other in found}) == 1:
            aliases[str(plant)] = targets.pop()
    aliases |= _by_server_id(population, typed, aliases)
    return {old: aliases.get(new, new) for old, new in aliases.items()}


def _identify_entries(population: Population, typed: np.ndarray, named: np.ndarray) -> dict[str, str]:
    """Entries with their own id. Where an archive shares the genotypes' ids, a namesake is another plant."""
    passports = population.plants["passport"]
    held = {plant: _archive_ids(passport) for plant, passport in passports[typed].items() if passport}
    holders = {(source, entry): plant for plant, entries in held.items() for source, entry in entries.items()}
    sharing_ids = {source for (source, entry), plant in holders.items() if entry == plant}
    genotyped = Names(population, typed)
    aliases, claims = {}, dict[tuple[str, str], list[str]]()
    entries = population.plants.loc[~typed & ~named, ["name", "synonyms", "passport"]]
    for plant, name, synonyms, passport in entries.itertuples(name=None):
        sources = _archive_ids(passport or {})
        if not sources:
            continue
        if known := [holders[source, plant] for source in sources if (source, plant) in holders]:
            aliases[plant] = str(known[0])
            continue
        found = set(
            genotyped.find(name) or [other for synonym in synonyms or () for other in genotyped.find(synonym)]
        )
        if len(found) != 1 or sources.keys() & held.get(target := found.pop(), {}).keys():
            continue
        if fold(target) == fold(name) or not sharing_ids & sources.keys():
            claims.setdefault((target, min(sources)), []).append(plant)
    return aliases | {plants[0]: target for (target, _), plants in claims.items() if len(plants) == 1}


def _archive_ids(passport: dict[str, dict[str, str]]) -> dict[str, str]:
    return {source: fields[ARCHIVE_ID] for source, fields in passport.items() if ARCHIVE_ID in fields}


def _by_server_id(population: Population, typed: np.ndarray, aliases: dict[str, str]) -> dict[str, str]:
    """A BrAPI server's keys may be the genotypes' ids, unless its names show that they are not."""
    plants = population.plants
    keys = [
        (source, fields[SERVER_ID], str(plant))
        for plant, passport in plants["passport"].items()
        for source, fields in (passport or {}).items()
        if SERVER_ID in fields
    ]
    names = plants.loc[typed, "name"].to_dict() if keys else {}
    placed = {plant: aliases.get(plant, plant) for *_, plant in keys if aliases.get(plant, plant) in names}
    unrelated = {source for source, key, plant in keys if placed.get(plant, key) != key}
    return {
        plant: key
        for source, key, plant in keys
        if source not in unrelated
        and plant not in placed
        and key in names
        and fold(names[key]) in ("", fold(plants.at[plant, "name"]))
    }

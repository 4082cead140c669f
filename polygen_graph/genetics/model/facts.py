"""What is known of each plant besides its genes: years, generation, sex, recorded parents and decisions."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...errors import InputError
from ...linkage import Settings
from ..data.decisions import Constraints
from ..data.sample import Sample
from .pedigree import NONE
from .prior import FACTS

_STAGES = (
    "adult adults parent parents mother mothers father fathers candidate candidates founder founders p",
    "seedling seedlings seed seeds offspring progeny juvenile juveniles child children",
)
_SEXES = {
    **dict.fromkeys(["f", "female", "♀", "mother", "pistillate", "femelle", "weiblich", "w", "hembra"], 1),
    **dict.fromkeys(["m", "male", "♂", "father", "staminate", "mâle", "männlich", "macho"], -1),
    **dict.fromkeys(
        ["", "h", "hermaphrodite", "bisexual", "monoecious", "both", "⚥", "u", "unknown", "?"], 0
    ),
}
_BLANK = ("", "na", "n/a", "-", "?")


def facts_of(sample: Sample, settings: Settings) -> np.ndarray:
    """`Prior.facts`, but for what is learnt or decided."""
    profiles, facts = sample.profiles, np.zeros(len(sample), FACTS)
    facts["year_min"], facts["year_max"] = profiles.year_min, profiles.year_max
    dated = np.isfinite(profiles.year_min) & np.isfinite(profiles.year_max)
    facts["year"][:] = np.nan
    facts["year"][dated] = (profiles.year_min[dated] + profiles.year_max[dated]) / 2
    if settings.generations:
        facts["generation"] = _generations(sample, settings.generations)
    if settings.sex:
        facts["sex"] = _sexes(sample, settings.sex)
    facts["recorded1"] = facts["recorded2"] = NONE
    if settings.records == "evidence":
        child, facts["recorded1"][child], facts["recorded2"][child] = recorded(sample).T
    return facts


def set_limits(facts: np.ndarray, constraints: Constraints) -> np.ndarray:
    """Put the decisions among the facts. Returns `Prior.bans`."""
    required, start, bans = constraints.as_arrays(len(facts))
    facts["required1"], facts["required2"], facts["first_ban"], facts["bans"] = (
        *required.T,
        start[:-1],
        np.diff(start),
    )
    return bans


def recorded(sample: Sample) -> np.ndarray:
    """Rows of a child and its first record's parents, if typed and not of the child's clone."""
    typed = np.where(sample.profiles.typed[sample.representative] > 0, sample.representative, NONE)
    table = sample.population.records.sort_values(["child", "source"], kind="stable")
    columns = [sample.profiles.index.get_indexer(table[name]) for name in ("child", "parent1", "parent2")]
    rows = np.append(typed, NONE)[np.column_stack(columns)]
    rows[:, 1:] = -np.sort(-np.where(rows[:, 1:] == rows[:, :1], NONE, rows[:, 1:]))
    rows = rows[(rows[:, :2] != NONE).all(axis=1)]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def recorded_cross_types(sample: Sample) -> np.ndarray:
    """By plant: what the first record that names a type of cross says, or else an empty text."""
    records = sample.population.records.sort_values("source", ascending=False, kind="stable")
    plants = sample.profiles.index.get_indexer(records["child"])
    said, types = (plants >= 0) & (records["cross_type"] != "").to_numpy(), np.full(len(sample), "", object)
    types[sample.representative[plants[said]]] = records["cross_type"].to_numpy()[said]
    return types


def _column(sample: Sample, name: str, flag: str) -> pd.Series:
    """A descriptive column's text for each plant, in lower case."""
    passports = sample.population.plants["passport"].to_numpy(object)[sample.profiles.row]
    passports[sample.profiles.virtual] = None
    fields = [
        {key: text for each in (passport or {}).values() for key, text in each.items()}
        for passport in passports
    ]
    headers = {key.strip().casefold(): key for each in fields for key in each}
    if (header := headers.get(name.strip().casefold())) is None:
        known = (
            f"Its other columns are: {', '.join(sorted(headers.values()))}."
            if headers
            else "Add it to the file."
        )
        raise InputError(f"{flag} names the column {name!r}, which this collection lacks. {known}")
    texts = pd.Series(
        [str(each.get(header, "")).strip().casefold() for each in fields], sample.profiles.index
    )
    return texts.mask(texts.isin(_BLANK), "")


def _generations(sample: Sample, option: str) -> np.ndarray:
    """From 1 for the oldest. Without a list, the words must be numbers, F1, F2…, or adults and seedlings."""
    name, _, listed = option.partition("=")
    texts = _column(sample, name, "--generations")
    found = sorted(set(texts) - {""})
    order = {word.strip().casefold(): rank for rank, word in enumerate(listed.split(","))}
    if not listed:
        order = {word: rank for rank, words in enumerate(_STAGES) for word in words.split()}
        numbered = [re.fullmatch(r"(\D*?) ?(\d{1,6})(?:\.0)?", word) for word in found if word not in order]
        if all(numbered) and len({each[1] for each in numbered if each}) == 1:
            order = {word: rank for word, rank in order.items() if not rank}
            order |= {each[0]: int(each[2]) for each in numbered if each}
    if unknown := [word for word in found if word not in order]:
        raise InputError(
            f"The column {name!r} holds {unknown[0]!r} for {texts.index[texts == unknown[0]][0]}, which is "
            "no known generation. List its words from the oldest, as in "
            f'--generations "{name}={",".join(found[:6])}".'
        )
    return (texts.map(order).fillna(-1) + 1).to_numpy(int)


def _sexes(sample: Sample, name: str) -> np.ndarray:
    texts = _column(sample, name, "--sex")
    if len(unknown := texts[~texts.isin(list(_SEXES))]):
        raise InputError(
            f"The column {name!r} holds {unknown.iloc[0]!r} for {unknown.index[0]}, which is no sex. "
            "Write female, male or hermaphrodite, or leave the cell empty."
        )
    return texts.map(_SEXES).to_numpy(int)

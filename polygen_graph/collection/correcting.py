"""From what a curator types to the entries of a correction. An edit is held to the rules of an import."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from typing import Any, Literal

from ..errors import InputError
from ..formats.cells.alleles import genotype, is_size, tokens
from ..formats.cells.values import parse_ploidy, parse_year
from ..formats.limits import LONGEST_NAME
from ..phrases import counted
from ..population import UNCALLED, Population, cell_text, year_text
from . import evidence
from .corrections import FIELDS, PARENT_FIELDS, value_of
from .history import Fields
from .plants import id_of, require_real
from .revision import Revision

_RETYPED_OTHERWISE = 0.04  # share of cells in which two typings of one plant may differ
_TOO_UNLIKELY = 0.01


def edit(stored: Revision, id: str, changes: Mapping[str, Any]) -> Fields:
    require_real(stored, [id])
    if not changes:
        raise InputError(f"Say what to change, as in `polygen edit {id} year=1850`.")
    population, each = stored.population(), []
    for given, value in changes.items():
        field, text = _field(population, given), "" if value is None else str(value).strip()
        try:
            new = _value(stored, field, text)
        except ValueError as error:
            raise InputError(f"{field} of {id}: {text[:80]!r} {error}.") from None
        others = (new,) if new and field in PARENT_FIELDS else ()
        old = value_of(population, id, field)
        each.append({"action": "edit", "id": id, "others": others, "field": field, "old": old, "new": new})
    return each


def remove(stored: Revision, ids: Sequence[str]) -> Fields:
    ids = [ids] if isinstance(ids, str) else list(dict.fromkeys(ids))
    require_real(stored, ids)
    if not ids:
        raise InputError("Name the plants to remove.")
    if len(ids) == len(stored.real_plants()):
        raise InputError("That would remove every plant. To drop the collection, use `polygen delete`.")
    return [{"action": "remove", "id": id} for id in ids]


def compare(stored: Revision, action: Literal["same", "different"], id1: str, id2: str) -> Fields:
    require_real(stored, [id1, id2])
    if id1 == id2:
        raise InputError(f"{id1} is named twice. Name two plants.")
    unlike = _unlike(stored.population(), id1, id2) if action == "same" else ""
    return [{"action": action, "id": id1, "others": (id2,), "new": unlike}]


def _unlike(population: Population, id1: str, id2: str) -> str:
    """At how many markers they show other alleles, if typing errors would hardly give so many."""
    from scipy.special import bdtrc

    cells = population.calls.take(population.plants.index.get_indexer([id1, id2])).texts()
    shown = [[set(cell.split("/")) for cell in pair] for pair in cells.T.tolist()]
    differing = [one != other for one, other in shown if (one | other).isdisjoint(("", UNCALLED))]
    if any(differing) and bdtrc(sum(differing) - 1, len(differing), _RETYPED_OTHERWISE) < _TOO_UNLIKELY:
        return f"{sum(differing):,} of {counted(len(differing), 'marker')}"
    return ""


def name_group(stored: Revision, id: str) -> Fields:
    require_real(stored, [id])
    if id not in set(evidence.duplicates(stored)["id"]):
        raise InputError(f"{id} is in no group of duplicates. `polygen same` joins it to another plant.")
    return [{"action": "name_group", "id": id}]


def _field(population: Population, given: str) -> str:
    known = [*FIELDS, *population.markers]
    if given in known:
        return given
    if alike := [field for field in known if field.casefold() == given.strip().casefold()]:
        return alike[0]
    near = get_close_matches(given, known[:1000], 1)
    raise InputError(
        f"There is no field {given!r}. Give {', '.join(FIELDS)} or a marker."
        + (f" Did you mean {near[0]}?" if near else "")
    )


def _value(stored: Revision, field: str, text: str) -> str:
    """The one spelling of a value. A ValueError says what is wrong with it."""
    if len(text) > LONGEST_NAME:
        raise ValueError(f"has more than {LONGEST_NAME:,} characters, which is the limit. Shorten it")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in "".join(text.split())):
        raise ValueError("holds a character that cannot be shown. Type it anew")
    if field == "name" or not text:
        return " ".join(text.split())
    if field == "year":
        if (years := parse_year(text))[0] > date.today().year + 1:
            raise ValueError("lies in the future. Correct it or leave it empty")
        return year_text(*years)
    if field == "ploidy":
        return str(parse_ploidy(text) or "")
    if field in PARENT_FIELDS:
        return _parent(stored, text)
    kind, known = stored.population().marker_table.loc[field, ["kind", "alleles"]]
    if kind == "snp" and set(text.upper()) <= set(known.split("/")):
        return cell_text(text.upper())
    alleles = set((cell := genotype(tokens(text))).split("/")) - {"", UNCALLED}
    if kind == "ssr" and not all(map(is_size, alleles)):
        raise ValueError("is not a list of allele sizes. Write them as 120/124")
    if kind == "snp" and not (
        cell and (alleles <= set(known.split("/")) or ("/" not in known and not text.isdigit()))
    ):
        raise ValueError(f"is not made of this marker's alleles. Write each copy, as in {known}")
    return cell


def _parent(stored: Revision, label: str) -> str:
    require_real(stored, [id := id_of(stored, label)])
    return id

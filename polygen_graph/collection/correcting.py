"""Making corrections, and taking any change back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Literal

from ..errors import InputError, NotFoundError
from ..formats.cells.alleles import genotype, tokens
from ..formats.cells.values import parse_ploidy, parse_year
from ..graph.journal import Entry, standing_decisions
from ..names import fold
from ..population import UNCALLED, Population, cell_text, year_text
from . import deciding, evidence, history, importing
from .access import Access
from .corrections import FIELDS, PARENT_FIELDS, value_of
from .history import Fields
from .plants import require_plants
from .revision import Revision
from .storing import Data, store_data


def edit(stored: Revision, id: str, changes: Mapping[str, Any]) -> Fields:
    _require_real(stored, [id])
    if not changes:
        raise InputError(f"Say what to change, as in `polygen edit {id} year=1850`.")
    population, each = stored.population(), []
    for given, value in changes.items():
        field, text = _field(population, given), "" if value is None else str(value).strip()
        try:
            new = _value(stored, field, text)
        except ValueError as error:
            raise InputError(f"{field} of {id}: {text!r} {error}.") from None
        others = (new,) if new and field in PARENT_FIELDS else ()
        old = value_of(population, id, field)
        each.append({"action": "edit", "id": id, "others": others, "field": field, "old": old, "new": new})
    return each


def remove(stored: Revision, ids: Sequence[str]) -> Fields:
    ids = [ids] if isinstance(ids, str) else list(dict.fromkeys(ids))
    _require_real(stored, ids)
    if not ids:
        raise InputError("Name the plants to remove.")
    if len(ids) == len(stored.real_plants()):
        raise InputError("That would remove every plant. To drop the collection, use `polygen delete`.")
    return [{"action": "remove", "id": id} for id in ids]


def compare(stored: Revision, action: Literal["same", "different"], id1: str, id2: str) -> Fields:
    _require_real(stored, [id1, id2])
    if id1 == id2:
        raise InputError(f"{id1} is named twice. Name two plants.")
    return [{"action": action, "id": id1, "others": (id2,)}]


def name_group(stored: Revision, id: str) -> Fields:
    _require_real(stored, [id])
    if id not in set(evidence.duplicates(stored)["id"]):
        raise InputError(f"{id} is in no group of duplicates. `polygen same` joins it to another plant.")
    return [{"action": "name_group", "id": id}]


def add(access: Access, each: Fields, note: str, who: str | None) -> list[Entry]:
    journal = access.revision.journal()
    entries = history.new_entries(journal, note, who, each)
    _store(access, [*journal, *entries], entries)
    return entries


def undo(access: Access, number: int | None, who: str | None) -> list[Entry]:
    journal = access.revision.journal()
    if number is None:
        number = max((e.number for e in journal if not e.undone_when and e.action != "align"), default=None)
        if number is None:
            raise NotFoundError("There is no decision or correction to undo, and no later import.")
    entries = [entry for entry in journal if entry.number == number]
    if not entries:
        raise NotFoundError(f"There is no change {number}. `polygen history` lists them.")
    if all(entry.undone_when for entry in entries):
        raise InputError(f"Change {number} was undone on {entries[0].undone_when[:10]}.")
    if entries[0].action == "align":
        raise InputError(
            f"Change {number} records an import by an earlier release, which kept no copy of the file. "
            "Import that file again with --replace and no --align."
        )
    journal = [history.undone(e, who) if e.number == number and not e.undone_when else e for e in journal]
    if entries[0].is_decision:
        deciding.store(access, journal)
    elif entries[0].is_correction:
        _store(access, journal, entries)
    else:
        importing.take_back(access, number, journal)
    return [entry for entry in access.revision.journal() if entry.number == number]


def _store(access: Access, journal: list[Entry], changed: list[Entry]) -> None:
    stored = access.revision
    data = Data(stored.imported(), journal, stored)
    for entry in changed:
        if entry.action == "edit" and entry.id in data.population.plants.index:
            _check_edit(data.population, entry, made=entry in journal)
    if any(entry.action in ("same", "different") for entry in changed):
        _check_clones(data)
    store_data(access, data, stored.at_hand("doubts"))


def _require_real(stored: Revision, ids: Sequence[str]) -> None:
    facts = require_plants(stored, ids)
    if virtual := facts.loc[facts["virtual"], "id"].tolist():
        raise InputError(f"{virtual[0]} is a virtual plant. `polygen missing-links --undo` removes those.")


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
    if field == "name" or not text:
        return " ".join(text.split())
    if field == "year":
        return year_text(*parse_year(text))
    if field == "ploidy":
        return str(parse_ploidy(text) or "")
    if field in PARENT_FIELDS:
        return _parent(stored, text)
    kind, known = stored.population().marker_table.loc[field, ["kind", "alleles"]]
    if kind == "snp" and set(text.upper()) <= set(known.split("/")):
        return cell_text(text.upper())
    alleles = set((cell := genotype(tokens(text))).split("/")) - {"", UNCALLED}
    if kind == "ssr" and not all(allele[0].isdigit() for allele in alleles):
        raise ValueError("is not a list of allele sizes. Write them as 120/124")
    if kind == "snp" and not (
        cell and (alleles <= set(known.split("/")) or ("/" not in known and not text.isdigit()))
    ):
        raise ValueError(f"is not made of this marker's alleles. Write each copy, as in {known}")
    return cell


def _parent(stored: Revision, label: str) -> str:
    """By id, or by a name that only one plant has."""
    plants = stored.real_plants().plants
    named = [] if label in plants.index else plants.index[plants["name"].map(fold) == fold(label)].tolist()
    if len(named) > 1:
        raise ValueError(f"could be any of {', '.join(named[:10])}. Give the id")
    _require_real(stored, named or [label])
    return named[0] if named else label


def _check_edit(population: Population, entry: Entry, made: bool) -> None:
    if entry.field in PARENT_FIELDS:
        import networkx as nx

        records = population.records[["child", *PARENT_FIELDS]].to_numpy().tolist()
        descent = nx.DiGraph([(child, parent) for child, *parents in records for parent in parents if parent])
        if entry.id in descent and any(
            nx.has_path(descent, parent, entry.id) for parent in descent[entry.id]
        ):
            raise InputError(
                f"That record would make {entry.id} its own ancestor. Correct the other records first."
            )
    elif made and entry.field not in FIELDS and entry.new != entry.old:
        ploidy = population.plants.at[entry.id, "ploidy"]
        if 0 < ploidy < len(entry.new.split("/")):
            raise InputError(
                f"{entry.field} of {entry.id}: {entry.new} has more alleles than its ploidy, {ploidy}. "
                "Correct the cell, or the ploidy with it."
            )


def _check_clones(data: Data) -> None:
    import networkx as nx

    clones = data.population.clones
    group = {id: at for at, ids in enumerate(nx.connected_components(nx.Graph(clones.same))) for id in ids}
    apart = [(*pair, "called different plants") for pair in clones.different]
    apart += [
        (entry.id, parent, "confirmed as child and parent")
        for entry in standing_decisions(data.journal).values()
        if entry.action == "confirm" and entry.active
        for parent in entry.others
    ]
    for one, other, how in apart:
        if one in group and group[one] == group.get(other):
            raise InputError(
                f"{one} and {other} would be both the same plant and {how}. "
                "`polygen history` shows what to undo first."
            )

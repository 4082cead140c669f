"""What is in force, worked out from the whole journal. Every change, undo, import and scoring asks here.

An entry that cannot hold gets a `lapse`, which says why, and no model sees it. Of two that contradict each
other the earlier stands. A curator's change that would make any entry lapse so is refused instead.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import genetics
from ..errors import InputError
from ..graph.journal import Entry, standing_decisions, standing_pairs
from ..linkage import Settings
from ..population import Population, year_text
from .corrections import FIELDS, corrected
from .history import signed
from .revision import Revision, without_virtual


class Clash(NamedTuple):
    why: str
    remedy: str


@dataclass(frozen=True)
class Standing:
    """The `journal` with its lapses, the plants as it corrects them, and the `clashes` by place in it."""

    journal: list[Entry]
    population: Population
    clashes: dict[int, Clash]


def in_force(
    imported: Population, journal: Sequence[Entry], settings: Settings, stored: Revision | None = None
) -> Standing:
    """`stored` spares work, and must hold these very plants and settings."""
    journal = list(_with_absences(journal, imported))
    clashes = dict(_clashing_pairs(journal))
    journal = _lapsed(journal, clashes)
    if stored and _corrections(journal) != _corrections(stored.journal()):
        stored = None
    population = stored.population() if stored else corrected(imported, journal)
    if decisions := {at: entry for at, entry in standing_decisions(journal).items() if entry.active}:
        if stored:
            clones = stored.clones([id for entry in decisions.values() for id in entry.plants])
        else:
            clones = genetics.clones_of(without_virtual(population), settings)
        clashes |= _Descent(population, settings, clones).clashes(decisions)
    return Standing(_lapsed(journal, clashes), population, clashes)


def refuse_clashes(stored: Revision, after: Standing) -> None:
    """If a curator's change cannot hold, or overturns what was in force."""
    if not after.clashes:
        return
    before = in_force(stored.imported(), stored.journal(), stored.settings, stored)
    for at, (why, remedy) in sorted(after.clashes.items(), reverse=True):
        if at >= len(before.journal):
            raise InputError(f"Nothing was changed, since {why}. {remedy}")
        if before.journal[at].active and at not in before.clashes:
            entry = before.journal[at]
            raise InputError(
                f"Nothing was changed. {signed(entry)}. That could no longer hold, since {why}. "
                f"Undo change {entry.number} first."
            )


def _corrections(journal: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in journal if entry.is_correction and not entry.undone_when]


def _lapsed(journal: list[Entry], clashes: Mapping[int, Clash]) -> list[Entry]:
    return [replace(e, lapse=clashes[at].why) if at in clashes else e for at, e in enumerate(journal)]


def _with_absences(journal: Sequence[Entry], imported: Population) -> Iterator[Entry]:
    """An entry waits for its plants' return. A corrected record stands, even once its parent has gone."""
    real = set(imported.plants.index[~imported.plants["virtual"].to_numpy(bool)]) if journal else set()
    removed = {e.id for e in journal if e.action == "remove" and not (e.undone_when or e.waits_for)}

    def lapse(entry: Entry) -> str:
        needed = [entry.id] if entry.action == "edit" else entry.plants
        if entry.waits_for:
            return "it was made for another collection, which had the same ids"
        if absent := [id for id in needed if id not in real]:
            return f"{absent[0]} is not in the collection"
        if entry.action != "remove" and (gone := [id for id in needed if id in removed]):
            return f"{gone[0]} was removed"
        if entry.action == "edit" and not (
            entry.field in FIELDS or entry.field in imported.marker_table.index
        ):
            return f"the collection has no marker {entry.field}"
        return ""

    for entry in journal:
        yield entry if (why := lapse(entry)) == entry.lapse else replace(entry, lapse=why)


def _against(opening: str, others: Sequence[Entry]) -> Clash:
    numbers = " or ".join(map(str, sorted({entry.number for entry in others})))
    return Clash(opening + ", and ".join(map(signed, others)), f"Undo change {numbers} first.")


def _clashing_pairs(journal: Sequence[Entry]) -> Iterator[tuple[int, Clash]]:
    """The joins and partings that would make two plants both one and different."""
    if not (pairs := {at: entry for at, entry in standing_pairs(journal).items() if entry.active}):
        return
    import networkx as nx

    joins, partings = nx.Graph(), list[Entry]()
    joins.add_nodes_from(id for entry in pairs.values() for id in entry.plants)
    for at, entry in pairs.items():
        if entry.action == "same":
            joins.add_edge(*entry.plants, entry=entry)
        else:
            partings.append(entry)
        group = nx.node_connected_component(joins, entry.id)
        if broken := [parting for parting in partings if group.issuperset(parting.plants)]:
            path = nx.shortest_path(joins, *broken[0].plants)
            involved = [broken[0], *(joins.edges[step]["entry"] for step in nx.utils.pairwise(path))]
            opening = f"{' and '.join(broken[0].plants)} would be both the same plant and called different: "
            yield at, _against(opening, [other for other in involved if other is not entry])
            if entry.action == "same":
                joins.remove_edge(*entry.plants)
            else:
                partings.pop()


class _Descent:
    """The decisions that hold so far. A duplicate counts as the plant that stands for its group."""

    def __init__(self, population: Population, settings: Settings, clones: Mapping[str, str]) -> None:
        self.population, self.settings = population, settings
        self.group: Callable[[str], str] = lambda id: clones.get(id) or id
        self.held: dict[str, list[Entry]] = defaultdict(list)  # by child

    def clashes(self, decisions: Mapping[int, Entry]) -> dict[int, Clash]:
        found = {}
        for at, entry in decisions.items():
            if clash := self._untyped(entry) or self._impossible(entry) or self._contradicted(entry):
                found[at] = clash
            else:
                self.held[self.group(entry.id)].append(entry)
        return found

    def _untyped(self, entry: Entry) -> Clash | None:
        ids, records = self.population.plants.index, self.population.records
        untyped = [id for id in entry.plants if not self.population.calls.codes[ids.get_loc(id)].any()]
        if not untyped:
            return None
        pairs = records.loc[records["child"] == entry.id, ["parent1", "parent2"]].to_numpy().tolist()
        if not any({*entry.others} <= {*pair} for pair in pairs):
            remedy = f"Such a parentage is a record: correct the recorded parents of {entry.id}."
        elif entry.action == "confirm":
            remedy = f"{entry.id} is so recorded already, and the pedigree follows its record."
        else:
            remedy = f"To drop that record, correct the recorded parents of {entry.id}."
        return Clash(f"{untyped[0]} has no marker profile, and so has no links", remedy)

    def _impossible(self, entry: Entry) -> Clash | None:
        """Whether a confirmed parent is the child's clone, its descendant, or too young."""
        child = entry.id
        for parent in entry.others if entry.action == "confirm" else ():
            if parent == child:
                return Clash(f"{child} would be its own parent, which is a cycle", "Name another plant.")
            if self.group(parent) == self.group(child):
                why = f"{parent} and {child} count as one clone, and so not as parent and child"
                return Clash(why, "If they are two plants, call them different first.")
            if line := self._line(self.group(parent), self.group(child)):
                return _against(f"{child} would be its own ancestor, which is a cycle: ", line)
            if self.settings.years_bind:
                older, younger = self._years(parent), self._years(child)
                if older[0] + self.settings.min_gap > younger[1]:
                    why = f"{parent} ({year_text(*older)}) is not old enough to be a parent of {child}"
                    return Clash(f"{why} ({year_text(*younger)})", "Correct the years first.")
        return None

    def _years(self, id: str) -> tuple[float, float]:
        return self.population.plants.at[id, "year_min"], self.population.plants.at[id, "year_max"]

    def _line(self, plant: str, ancestor: str) -> list[Entry]:
        """The confirmations by which it descends from that one, if any."""
        lines, waiting = {plant: list[Entry]()}, [plant]
        while waiting and ancestor not in lines:
            child = waiting.pop()
            for entry in (each for each in self.held[child] if each.action == "confirm"):
                for parent in set(map(self.group, entry.others)) - lines.keys():
                    lines[parent] = [*lines[child], entry]
                    waiting.append(parent)
        return lines.get(ancestor, [])

    def _contradicted(self, entry: Entry) -> Clash | None:
        earlier = self.held[self.group(entry.id)]
        if self._agree([*earlier, entry]):
            return None
        needed = list(earlier)
        for other in earlier:
            if not self._agree([*(rest := [each for each in needed if each is not other]), entry]):
                needed = rest
        return _against("it contradicts this: ", needed)

    def _agree(self, entries: Sequence[Entry]) -> bool:
        """Whether one child's confirmed parents fit in its two places, and none of it is rejected."""
        confirmed, rejected = Counter[str](), []
        for entry in entries:
            parents = Counter(map(self.group, entry.others))
            if entry.action == "confirm":
                confirmed |= parents
            else:
                rejected.append(parents)
        places = 2 - any(entry.other_lost for entry in entries)
        return confirmed.total() <= places and not any(parents <= confirmed for parents in rejected)

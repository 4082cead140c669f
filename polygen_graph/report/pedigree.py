"""One plant's ancestors on one A4 page, each with the probability of its link and what the records say."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd

from .drawings import LINK_KEY, RECORD_KEY, RED, WEAK, Drawing, Pen, Stroke, pen_for
from .estimates import fit_in_words
from .layout import Point
from .plants import Link, drawn_pedigree, named, probability
from .symbols import FAINT, FOCUS, INK, REAL, VIRTUAL, Symbol, Text, wrapped

if TYPE_CHECKING:
    from ..collection import Collection

_WIDTH, _HEIGHT, _MARGIN = 842, 595, 30  # A4, landscape
_TOP, _BOTTOM = 56, 536
_GENERATIONS = 4
_COLUMN = (_WIDTH - 2 * _MARGIN) / _GENERATIONS
_SMALL, _LEADING = 7.5, 9.0
_RIVALS, _MARKERS = 3, 20

_Line = tuple[str, str]  # words and their colour


def draw_pedigree(collection: Collection, plant_id: str, min_nu: float) -> Drawing:
    """Links below `min_nu` are named, and not followed. Use it inside `Collection.consistently`."""
    return _Page(collection, plant_id, min_nu).drawing


class _Page:
    def __init__(self, collection: Collection, focus: str, min_nu: float) -> None:
        self.focus, self.min_nu = focus, min_nu
        self.rivals = collection.parents(focus).query("not best and nu >= 0.01").head(_RIVALS)
        pedigree = collection.pedigree([focus], min_nu)
        self.rows = pedigree.set_index("id")
        drawn, self.plants = drawn_pedigree(collection, pedigree)
        self.drawn = {link.child: link for link in drawn}
        shown = {focus}
        for _ in range(_GENERATIONS - 1):
            shown |= {parent for id in shown & self.drawn.keys() for parent in self.drawn[id].parents}
        stored = sorted(id for id in shown if not self.plants[id].lost)
        self.facts = {id: collection.plant(id) for id in stored}
        self.links = {link["child"]: link for link in collection.tree(stored).to_dict("records")}
        decisions = collection.decisions()
        self.confirmed = decisions[decisions["active"] & (decisions["verdict"] == "confirmed")]
        pairs = [*self.links.values(), *self.rivals.to_dict("records")]
        pairs += [record for facts in self.facts.values() for record in facts["records"]]
        self.plants.update(named(collection, [id for each in pairs for id in _pair(each)]))
        self.groups = {id: collection.group(id) for id in self.facts}
        self.drawing = Drawing(_WIDTH, _HEIGHT)
        self._frame(collection.status())
        self._plant(focus, 0, _TOP, _BOTTOM, Pen(WEAK, 1.0))

    def _plant(self, id: str, generation: int, top: float, bottom: float, pen: Pen) -> None:
        """A name on a rule, with its notes below, and its parents in the two halves to the right."""
        x, y = _MARGIN + generation * _COLUMN, _level(top, bottom)
        self._rule([(x, y), (x + _COLUMN, y)], pen)
        if not id:
            self._write(x + 6, y - 5, [("unknown", FAINT)], 1)
            return
        plant = self.plants[id]
        fill = VIRTUAL if plant.virtual else REAL if generation else FOCUS
        self.drawing.symbols.append(((x + 11, y - 9), Symbol(plant, (0, 0), (0, 0), 5, fill, [])))
        (name,) = wrapped(plant.label, _COLUMN - 54, 10, 1)
        self.drawing.captions.append(Text(x + 21, y - 5, name, "start", 10))
        link = self.drawn.get(id) if generation < _GENERATIONS - 1 else None
        notes = [(plant.facts, FAINT)] if plant.lost else list(self._notes(id, followed=link is not None))
        self._write(x + 6, y + 10, notes, int((bottom - y) / _LEADING))
        if link:
            middle = (top + bottom) / 2
            for role, half in (("mother", (top, middle)), ("father", (middle, bottom))):
                parent = self.rows.at[id, role]
                pen = pen_for(link, parent) if parent else Pen(WEAK, 1.0)
                self._rule([(x + _COLUMN, y), (x + _COLUMN, _level(*half))], pen)
                if self.rows.at[id, "roles_known"] and not link.selfed:
                    words = Text(x + 2 * _COLUMN - 4, _level(*half) - 4, role, "end", _SMALL, FAINT)
                    self.drawing.captions.append(words)
                self._plant(parent, generation + 1, *half, pen)

    def _notes(self, id: str, followed: bool) -> Iterator[_Line]:
        plant, link, drawn = self.plants[id], self.links[id], self.drawn.get(id)
        parents = {*drawn.parents} if drawn else set()
        found = {self._leader(each) for each in _pair(link) if each}
        others = len(set(self.groups[id]) - {id})
        yield f"Id {id}, {plant.facts}" + f"; {others:,} more with this profile" * bool(others), FAINT
        if link["parent1"]:
            followed &= found <= parents
            mismatches = f"{link['mismatched']:,} of {link['compared']:,} markers mismatch"
            notes = [f"ν {probability(link['nu'])}", *[mismatches] * followed, *_as_link(link).notes]
            yield f"By the markers, {', '.join(notes)}" + f": {self._cross(link)}" * (not followed), INK
        elif pd.notna(link["nu"]):
            yield f"No parent among the typed plants: ν {probability(link['nu'])}", INK
        for record in self.facts[id]["records"]:
            recorded = {self._leader(each) for each in _pair(record) if each}
            if recorded and recorded == found:
                yield f"As recorded in {record['source']}", INK
            else:
                what = self._cross(record) if recorded else record["text"]
                yield f"Recorded: {what} ({record['source']})", INK if recorded <= parents else RED
        for decision in self.confirmed[self.confirmed["child"] == id].itertuples():
            what = "Confirmed" if decision.parent2 else f"{self.plants[decision.parent1].label} confirmed"
            yield (
                f"{what} by {decision.who}, {decision.when[:10]}{': ' * bool(decision.note)}{decision.note}",
                INK,
            )
        for rival in self.rivals.to_dict("records") if id == self.focus else ():
            yield f"Or, with ν {probability(rival['nu'])}: {self._cross(rival)}", FAINT

    def _frame(self, status: dict[str, Any]) -> None:
        (title,) = wrapped(f"Pedigree of {self.plants[self.focus].label_and_id}", _WIDTH - 2 * _MARGIN, 17, 1)
        self.drawing.captions.append(Text(_MARGIN, 42, title, "start", 17))
        profile = [
            (f"{marker}  {cell}", FAINT) for marker, cell in self.facts[self.focus]["profile"].items() if cell
        ]
        if len(profile) <= _MARKERS:
            self._write(_MARGIN + 6, _TOP + 14, profile, _MARKERS)
        x = float(_MARGIN)
        for words, pen in (LINK_KEY | RECORD_KEY).items():
            self._rule([(x, 553), (x + 22, 553)], pen)
            self.drawing.captions.append(Text(x + 27, 556, words, "start", _SMALL, FAINT))
            x += 44 + 3.8 * len(words)
        scored = status["provenance"].get("scored_at", "")[:10]
        footer = (
            f"{status['collection']}, {status['markers']:,} markers, {status['settings']['model']} model, "
            f"scored {scored}. ν is the probability that a plant's parents are right."
        )
        if self.min_nu:
            footer += f" Links with ν below {self.min_nu:g} are not followed."
        warnings = ["The data have changed since: score again."] if status["stale"] else fit_in_words(status)
        lines = [(footer, FAINT), *((warning, RED) for warning in warnings[:1])]
        self._write(_MARGIN, 569, lines, 2, _WIDTH - 2 * _MARGIN)

    def _cross(self, link: dict[str, Any]) -> str:
        if not any(_pair(link)):
            return "no parent in the collection"
        return " × ".join(self.plants[id].label if id else "unknown" for id in _pair(link))

    def _leader(self, id: str) -> str:
        named = self.rows["duplicate_of"].get(id) or self.plants[id].duplicate_of
        return named or id

    def _rule(self, points: list[Point], pen: Pen) -> None:
        self.drawing.strokes.extend(Stroke([a, a, b, b], [], pen, "") for a, b in pairwise(points))

    def _write(self, x: float, y: float, lines: list[_Line], room: int, width: float = _COLUMN - 12) -> None:
        """Each note keeps a line while there is room; the spare lines go to the first that need them."""
        for number, (words, colour) in enumerate(lines[:room]):
            for part in wrapped(words, width, _SMALL, max(1, room - (len(lines) - number - 1))):
                self.drawing.captions.append(Text(x, y, part, "start", _SMALL, colour))
                y, room = y + _LEADING, room - 1


def _level(top: float, bottom: float) -> float:
    """A little above the middle, since the notes hang below."""
    return (top + bottom) / 2 - 12


def _as_link(row: dict[str, Any]) -> Link:
    return Link(*(row[field] for field in Link._fields[:-1]))


def _pair(link: dict[str, Any]) -> tuple[str, str]:
    return link["parent1"], link["parent2"]

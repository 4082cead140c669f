"""The files that a collection was made of. Each is kept as it was read, so that all can be joined anew."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from .plants import to_json

FOUNDING = 0
"""The number of the change that made the collection. The journal starts after it."""


@dataclass(frozen=True, kw_only=True)
class Coding:
    """How a curator wants a batch brought to the collection's names and alleles, since change `number`."""

    number: int = FOUNDING
    align: bool = False
    as_is: bool = False
    same_markers: dict[str, str] = field(default_factory=dict)  # {the batch's name: the collection's}

    def __bool__(self) -> bool:
        return self.align or self.as_is or bool(self.same_markers)


@dataclass(frozen=True, kw_only=True)
class Batch:
    """One file, sheet or archive. Those of one import share the `number` of its change.

    `saved` is the key of its plants as they were read. Founding files that cannot differ in their coding
    share one key, of their sum, and have none until another batch comes. `codings` are oldest first, and
    `warning` says what is still to be aligned. `description` is how a curator described its table, if at all.
    """

    name: str
    number: int = FOUNDING
    who: str = ""
    when: str = ""
    format: str = ""
    plants: int = 0
    markers: int = 0
    saved: str = ""
    alone: bool = False  # whether `saved` holds this batch and no other
    replace: bool = False
    replicates: bool = False
    codings: tuple[Coding, ...] = ()
    warning: str = ""
    description: dict[str, Any] = field(default_factory=dict)

    @property
    def coding(self) -> Coding:
        return self.codings[-1] if self.codings else Coding()

    def properties(self) -> dict[str, Any]:
        codings = list(map(asdict, self.codings))
        return vars(self) | {"codings": to_json(codings), "description": to_json(self.description)}

    @classmethod
    def of(cls, properties: dict[str, Any]) -> Batch:
        values = {key: properties[key] for key in cls.__dataclass_fields__}
        values["codings"] = tuple(Coding(**each) for each in json.loads(values["codings"]))
        values["description"] = json.loads(values["description"])
        return cls(**values)

"""What scoring takes besides the plants, and what it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from .errors import InputError
from .population import Population

Progress = Callable[[str, int, int], None]
"""Called with a step's name, the work done and the work in all (0 when not known)."""

LINK_COLUMNS = [
    "child",
    "parent1",
    "parent2",
    "nu",
    "best",
    "tied",
    "direction_known",
    "compared",
    "mismatched",
    "against_years",
    "breeding",
]
DOSAGE_PATTERNS = (("21", "12"), ("31", "22", "13"), ("211", "121", "112"))

_ONLY_FOR = {
    "paper": ("one_bp", "dosage_weights"),
    "robust": (
        "error_rate",
        "sampled_share",
        "selfing",
        "double_reduction",
        "unreduced",
        "independent_markers",
        "records",
        "generations",
        "sex",
    ),
}
# Release 0.1 had these defaults where a rate is now learnt. The paper's model accepts them still.
_FIRST_DEFAULTS = {"selfing": False, "double_reduction": 0.0, "unreduced": 0.0, "independent_markers": 300}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How links are scored; `docs/models.md` explains each field. What is None is learnt from the data."""

    model: Literal["robust", "paper"] = "robust"
    max_links: int = 25
    pi_min: float = 0.0
    min_gap: int = 1
    one_bp: bool = False
    dosage_weights: dict[str, dict[str, float]] = field(default_factory=dict)  # {marker or "*": {"21": π}}
    error_rate: float | None = None
    sampled_share: float | None = None
    selfing: bool | None = None
    double_reduction: float | None = None
    unreduced: float | None = None
    independent_markers: int | None = None
    records: Literal["ignore", "evidence", "fixed"] = "ignore"
    generations: str | None = None  # "column", or "column=oldest,next,…"
    sex: str | None = None  # a column
    strict_years: bool = False
    seed: int = 0

    @property
    def years_bind(self) -> bool:
        """Whether a link against the years is impossible, rather than doubtful."""
        return self.strict_years or self.model == "paper"

    @classmethod
    def from_stored(cls, fields: dict[str, Any]) -> Settings:
        """The settings that any release has stored."""
        if "seed" not in fields:
            fields = {name: value for name, value in fields.items() if _FIRST_DEFAULTS.get(name, ()) != value}
        return cls(**fields)

    def __post_init__(self) -> None:
        if self.model not in _ONLY_FOR:
            raise InputError(f"There is no model {self.model!r}. Choose robust or paper.")
        limits = {
            "max_links": (1, 10**9),
            "pi_min": (0, 0.999999),
            "min_gap": (0, 1000),
            "error_rate": (0, 0.5),
            "sampled_share": (0.001, 1),
            "double_reduction": (0, 0.5),
            "unreduced": (0, 0.5),
            "independent_markers": (1, 10**9),
            "seed": (0, 2**32 - 1),
        }
        for name, (low, high) in limits.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{_flag(name)} is {value}. Give a value from {low} to {high}.")
        if self.records not in ("ignore", "evidence", "fixed"):
            raise InputError(f"--records is {self.records!r}. Choose ignore, evidence or fixed.")
        other = "robust" if self.model == "paper" else "paper"
        for name in _ONLY_FOR[other]:
            default = getattr(Settings, name, {})
            if getattr(self, name) not in (default, _FIRST_DEFAULTS.get(name, default)):
                raise InputError(
                    f"{_flag(name)} belongs to the {other} model. Add --model {other}, or drop it."
                )
        for marker, weights in self.dosage_weights.items():
            _check_dosage_weights(marker, weights)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check_dosage_weights(marker: str, weights: dict[str, float]) -> None:
    known = [pattern for group in DOSAGE_PATTERNS for pattern in group]
    if unknown := set(weights) - set(known):
        raise InputError(f"Dosage weights of {marker}: no pattern {min(unknown)}. Use {', '.join(known)}.")
    for group in DOSAGE_PATTERNS:
        given = [weights[pattern] for pattern in group if pattern in weights]
        if given and not (len(given) == len(group) and min(given) >= 0 and abs(sum(given) - 1) <= 0.011):
            raise InputError(f"Dosage weights of {marker}: give all of {', '.join(group)}, adding up to 1.")


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A curator's word on a pair of parents, or on one plant being a parent whoever the other is.

    With `other_lost`, that one plant is confirmed, and the other parent is not in the collection.
    """

    child: str
    parents: tuple[str, ...]
    verdict: Literal["confirmed", "rejected"]
    note: str = ""
    who: str = ""
    when: str = ""
    other_lost: bool = False


@dataclass(frozen=True)
class Linkage:
    """The scored links of the plants in `children`: a whole collection, or the part that a change touches.

    `links` has `LINK_COLUMNS`, each child's likeliest first. An absent parent is empty and a lone one is
    `parent1`; a selfing names its parent twice. The robust model gives "no parent here" as a link with no
    parent, the paper's model as no link at all. `breeding` is one of `CROSS_TYPES`, or empty where it is not
    said: in a link with no parent, under the paper's model, and in what an earlier release scored.

    `weights` is W (`parent`, `child`, `weight`), counting the links beyond `max_links` too.

    `children` is indexed by id: `other_links` and `other_mass` (the links not listed), `ploidy` (as scored,
    0 for a plant never typed), `ploidy_inferred`, and `duplicate_of` (the id that stands for its group).

    `markers` has a row of statistics per marker, `estimates` the JSON-able figures and `warnings` of the
    scoring, and `fit` what it takes to score one child again with the same outcome. `changes` is kept by a
    collection, to tell what differs from one scoring to the next.
    """

    links: pd.DataFrame
    weights: pd.DataFrame
    children: pd.DataFrame
    settings: Settings
    markers: pd.DataFrame
    estimates: dict[str, Any]
    fit: bytes
    changes: pd.DataFrame | None = None

    def of(self, children: Iterable[str]) -> Linkage:
        """The part that concerns these children."""
        ids = list(children)
        return replace(
            self,
            links=self.links[self.links["child"].isin(ids)],
            weights=self.weights[self.weights["child"].isin(ids)],
            children=self.children[self.children.index.isin(ids)],
        )

    def updated(self, part: Linkage) -> Linkage:
        """This linkage with the children of `part` replaced or added."""
        rest = self.of(self.children.index.difference(part.children.index))
        return replace(
            self,
            links=pd.concat([rest.links, part.links], ignore_index=True),
            weights=pd.concat([rest.weights, part.weights], ignore_index=True),
            children=pd.concat([rest.children, part.children]),
        )


@dataclass(frozen=True)
class Insertion:
    """One accepted virtual individual, with every link that it changes."""

    virtual: Population
    changes: Linkage


@dataclass(frozen=True)
class Explanation:
    """The evidence for one link: a row per marker, figures for the whole, and the reasons in sentences."""

    markers: pd.DataFrame
    summary: dict[str, Any]
    reasons: list[str]

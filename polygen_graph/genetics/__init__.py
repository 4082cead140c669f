"""Population in, links out: arrays only, no database and no files.

Names load on first use, so that commands that score nothing do not pay for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .clones import duplicates
    from .contradictions import DosageReport, dosage_conflicts
    from .decisions import check_decision
    from .offspring import log10_genealogies, offspring_distribution, outlier_line
    from .scorer import Scorer, score
    from .simulation import Simulation, simulate
    from .virtual import missing_links

_HOME = {
    "DosageReport": "contradictions",
    "Scorer": "scorer",
    "Simulation": "simulation",
    "check_decision": "decisions",
    "dosage_conflicts": "contradictions",
    "duplicates": "clones",
    "log10_genealogies": "offspring",
    "missing_links": "virtual",
    "offspring_distribution": "offspring",
    "outlier_line": "offspring",
    "score": "scorer",
    "simulate": "simulation",
}
__all__ = [
    "DosageReport",
    "Scorer",
    "Simulation",
    "check_decision",
    "dosage_conflicts",
    "duplicates",
    "log10_genealogies",
    "missing_links",
    "offspring_distribution",
    "outlier_line",
    "score",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOME[name]}", __name__), name)

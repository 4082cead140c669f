"""Population in, links out: no database and no files.

`data` makes arrays of a population, and `paper` is the published method. The robust model is stated in
`model`; a `chain` moves among its pedigrees, with candidates from `search` and rates from `learning`; and
`inference` runs the chains. `scorer` chooses between the two models, and `analysis` reads their links.

Names load on first use, so that commands that score nothing do not pay for numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.contradictions import DosageReport as DosageReport
    from .analysis.offspring import log10_genealogies as log10_genealogies
    from .analysis.offspring import offspring_distribution as offspring_distribution
    from .analysis.offspring import outlier_line as outlier_line
    from .data.clones import duplicates as duplicates
    from .scorer import Scorer as Scorer
    from .scorer import clones_of as clones_of
    from .scorer import dosage_conflicts as dosage_conflicts
    from .scorer import missing_links as missing_links
    from .scorer import score as score
    from .scorer import warm_up as warm_up
    from .simulation import Simulation as Simulation
    from .simulation import simulate as simulate

_NAMES = {
    "analysis.contradictions": ["DosageReport"],
    "analysis.offspring": ["log10_genealogies", "offspring_distribution", "outlier_line"],
    "data.clones": ["duplicates"],
    "scorer": ["Scorer", "clones_of", "dosage_conflicts", "missing_links", "score", "warm_up"],
    "simulation": ["Simulation", "simulate"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

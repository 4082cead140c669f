"""Find who bred what from what in a plant collection. Start from `Database`, or `infer` for a quick look."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import BusyError, DatabaseUnavailableError, InputError, NotFoundError, PolygenError

if TYPE_CHECKING:
    from .collection import Collection, Database
    from .collection.notebook import infer
    from .formats import ReadOptions
    from .linkage import Settings

__all__ = [
    "BusyError",
    "Collection",
    "Database",
    "DatabaseUnavailableError",
    "InputError",
    "NotFoundError",
    "PolygenError",
    "ReadOptions",
    "Settings",
    "infer",
]

_HOMES = {
    "Collection": ".collection",
    "Database": ".collection",
    "ReadOptions": ".formats",
    "Settings": ".linkage",
    "infer": ".collection.notebook",
}


def __getattr__(name: str) -> Any:
    """Load pandas and the driver only when asked, so that `polygen --help` is quick."""
    if name == "__version__":
        return import_module("importlib.metadata").version("polygen-graph")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)

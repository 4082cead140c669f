"""BrAPI v2.1, read-only: the plants as germplasm and the best genealogy as pedigree."""

from .routes import router

__all__ = ["router"]

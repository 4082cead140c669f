"""The service: pages for curators, a JSON API and BrAPI, over the Python API."""

from .app import serve

__all__ = ["serve"]

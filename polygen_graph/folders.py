"""Where polygen keeps its own things. Nothing is created here."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import platformdirs

_NAME = "polygen-graph"


def home_folder() -> Path:
    """For the local database and its settings."""
    default = _on_windows() if sys.platform == "win32" else platformdirs.user_data_path(_NAME)
    return Path(os.environ.get("POLYGEN_HOME") or default).expanduser().resolve()


def cache_folder() -> Path:
    """For what can be deleted without loss."""
    default = _on_windows() / "Cache" if sys.platform == "win32" else platformdirs.user_cache_path(_NAME)
    return Path(os.environ.get("POLYGEN_CACHE") or default).expanduser().resolve()


def _on_windows() -> Path:
    usual = platformdirs.user_data_path(_NAME, appauthor=False)
    if (doubled := usual / _NAME).is_dir():  # made by release 0.1
        return doubled
    # The Microsoft Store's Python redirects AppData to a folder that is deleted when it is uninstalled.
    outside = Path.home() / f".{_NAME}"
    redirected = "windowsapps" in sys.base_prefix.lower() and not usual.is_dir()
    return outside if redirected or outside.is_dir() else usual

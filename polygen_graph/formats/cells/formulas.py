"""Text that a spreadsheet would run as a formula gets a leading apostrophe, which reading removes."""

from __future__ import annotations

import re
from typing import Any

_FORMULA = re.compile(r"'*(?:\s*[=@]|[\t\r]|\s*[+-](?!(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\Z|\Z))")


def guarded(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text

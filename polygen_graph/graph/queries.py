"""The stored queries: one file each in `cypher/`."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
_HEADING = re.compile(r"^// Columns: (.*)\n// :param (\{.*\})$", re.MULTILINE)


@dataclass(frozen=True)
class StoredQuery:
    """`parameters` holds an example or default for each one but `collection`."""

    name: str
    comment: str
    text: str
    columns: list[str]
    parameters: dict[str, Any]


@cache
def stored_queries() -> dict[str, StoredQuery]:
    folder = _PACKAGE / "cypher" if (_PACKAGE / "cypher").is_dir() else _PACKAGE.parent / "cypher"
    return {path.stem: _read(path) for path in sorted(folder.glob("*.cypher"))}


def _read(path: Path) -> StoredQuery:
    """A file opens with its description, its columns, then a `:param` line to paste into Neo4j Browser."""
    text = path.read_text("utf-8")
    description, columns, example, _ = _HEADING.split(text)
    parameters = json.loads(re.sub(r"(\w+):", r'"\1":', example))
    del parameters["collection"]
    comment = " ".join(line.removeprefix("// ") for line in description.splitlines())
    return StoredQuery(path.stem, comment, text, columns.split(", "), parameters)

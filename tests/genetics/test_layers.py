"""Within genetics, too, imports run one way."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

from polygen_graph import genetics

FOLDER = Path(genetics.__file__).parent


def test_no_two_parts_import_each_other():
    uses = {}
    for file in set(FOLDER.rglob("*.py")) - {FOLDER / "__init__.py"}:
        part = file.relative_to(FOLDER).parts[0].removesuffix(".py")
        package = ".".join(file.relative_to(FOLDER.parents[1]).parent.parts)
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                name = f"{resolve_name('.' * node.level + (node.module or ''), package)}.{alias.name}".split(
                    "."
                )
                if name[1] == "genetics" and name[2] != part:
                    uses.setdefault(part, set()).add(name[2])
    order = list(TopologicalSorter(uses).static_order())
    assert order.index("model") < order.index("chain") < order.index("inference") < order.index("scorer")

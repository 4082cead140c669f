"""Imports run one way: each part may use only the parts listed for it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import polygen_graph

PACKAGE = Path(polygen_graph.__file__).parent
SHARED = {"errors", "files", "folders", "linkage", "names", "phrases", "population"}
MAY_USE = {
    "errors": set(),
    "folders": set(),
    "names": {"errors"},
    "phrases": set(),
    "files": {"errors", "folders"},
    "population": {"errors"},
    "linkage": {"errors", "population"},
    "genetics": SHARED,
    "formats": SHARED,
    "graph": SHARED,
    "ogm": {*SHARED, "graph"},
    "collection": {*SHARED, "genetics", "formats", "graph"},
    "report": {*SHARED, "collection"},
    "web": {*SHARED, "collection", "formats", "report"},
    "cli": {*SHARED, "collection", "formats", "genetics", "graph", "report", "web"},
}


def parts_imported_by(file):
    package = ".".join(file.relative_to(PACKAGE.parent).parent.parts)
    names = []
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("polygen_graph.")} - {"__version__"}


def test_every_part_is_listed():
    parts = {file.relative_to(PACKAGE).parts[0].removesuffix(".py") for file in PACKAGE.rglob("*.py")}
    assert parts - {"__init__", "__main__"} == set(MAY_USE)


@pytest.mark.parametrize("part", MAY_USE)
def test_imports_run_one_way(part):
    files = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    assert set().union(*map(parts_imported_by, files)) - {part} <= MAY_USE[part]

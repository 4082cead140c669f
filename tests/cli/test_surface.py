import inspect
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import typer.main

from polygen_graph import Collection, Database, ReadOptions, Settings
from polygen_graph.cli import TASKS, app, options
from polygen_graph.graph.queries import stored_queries

DOCS = Path(__file__).parents[2] / "docs"


def commands(group, prefix="polygen"):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def test_help_loads_nothing_heavy():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "polygen_graph", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    modules = {line.rsplit("|", 1)[-1].strip() for line in loaded.stderr.splitlines()}
    assert "typer" in modules and not modules & {"numpy", "pandas", "numba", "neo4j"}


def test_every_setting_and_read_option_is_a_flag():
    assert set(inspect.signature(options.scoring_flags).parameters) == {
        field.name for field in fields(Settings)
    }
    renamed = {"layout": "format", "role": "roles", "code": "codes"}
    reading = {renamed.get(name, name) for name in inspect.signature(options.reading_flags).parameters}
    assert reading == {field.name for field in fields(ReadOptions)}


def test_help_lists_every_command_under_one_task():
    listed = " ".join(TASKS.values()).split()
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)


def test_every_method_is_documented():
    page = (DOCS / "python.md").read_text("utf-8")
    public = [name for kind in (Database, Collection) for name in dir(kind) if not name.startswith("_")]
    assert [name for name in public if f"`{name}" not in page] == []


def test_every_command_and_flag_is_documented():
    page, public = (DOCS / "commands.md").read_text("utf-8"), []
    for name, command in commands(typer.main.get_command(app)):
        public += [
            name,
            *(flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")),
        ]
    assert [name for name in public if name not in page] == []


def test_every_stored_query_is_documented():
    page = (DOCS / "graph.md").read_text("utf-8")
    assert [name for name in stored_queries() if f"`{name}`" not in page] == []

"""The `polygen` command: a thin skin over the Python API.

Nothing heavy is imported before a command runs, so that `--help` is quick.
"""

from __future__ import annotations

import atexit
import gc
import io
import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from ..errors import InputError, PolygenError
from . import db, decide, export, pipeline, questions, reading, service
from .console import say

app = typer.Typer(
    help="Find who bred what from what in a plant collection. Try `polygen demo` first.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for part in (pipeline, reading, questions, decide, export, service, db):
    app.add_typer(part.app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"polygen-graph {version('polygen-graph')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the release.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input or usage, and 1 on anything else."""
    # Imports and rows make many objects and little garbage, so look for it seldom, and not at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    logging.getLogger("neo4j").addHandler(logging.NullHandler())  # its failures come as our own messages
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        app(arguments, prog_name="polygen")
    except (PolygenError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        say("Error: this machine ran out of memory. Nothing is left half-written.")
        sys.exit(1)

"""The `polygen` command: a thin skin over the Python API.

Nothing heavy is imported before a command runs, so that `--help` is quick.
"""

from __future__ import annotations

import atexit
import gc
import logging
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ..errors import InputError, PolygenError
from . import checks, db, decide, export, identify, pipeline, questions, reading, service
from .console import say, survive_any_text

TASKS = {
    "Start here": "demo run serve",
    "Bring data in, step by step": "import sync batches align score missing-links",
    "Name a plant": "identify shifts search",
    "Ask about a plant": "parents offspring ancestors descendants explain kinship relatives",
    "Ask about the whole pedigree": "families founders components isolated chains favored likelihood query",
    "Find what is in doubt": "changes retype review audit duplicates markers samples dosages",
    "Decide and correct": "settle confirm reject reject-parent edit remove same different name-group undo "
    "history decisions",
    "Take results away": "report pedigree figure export matrix simulate",
    "Keep the database": "collections delete db",
}


class _ByTask(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(13), self.commands[name].get_short_help_str(85)) for name in names.split()]
                )


app = typer.Typer(
    cls=_ByTask,
    help="Find who bred what from what in a plant collection. Try `polygen demo` first.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for part in (pipeline, reading, identify, questions, checks, decide, export, service, db):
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
    for library in ("neo4j", "urllib3", "jgo"):  # their failures come as our own messages
        logging.getLogger(library).addHandler(logging.NullHandler())
    warnings.filterwarnings("ignore", module="requests")  # about its own dependencies, at the first download
    survive_any_text()
    try:
        app(arguments, prog_name="polygen")
    except (PolygenError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        say("Error: this machine ran out of memory. Nothing is left half-written.")
        sys.exit(1)
    except Exception as error:
        if not _interrupted(error):
            raise
        say("Interrupted. Nothing is left half-written.")
        sys.exit(130)


def _interrupted(error: BaseException | None) -> bool:
    """Ctrl-C inside a compiled library or an import can come out as another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None

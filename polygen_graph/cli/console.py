"""Results to stdout; progress and warnings to stderr."""

from __future__ import annotations

import io
import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..phrases import listed

if TYPE_CHECKING:
    import pandas as pd

    from ..collection import Collection, Database
    from ..linkage import Progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MAX_RULED_CELLS = 5000


def survive_any_text() -> None:
    """Pipes and files get UTF-8, where Windows would pick a code page without ν. No character is an error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def say(text: str) -> None:
    _bar.stop()
    print(_CONTROL.sub("?", text), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, one line for each step."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def announce(step: str, done: int, total: int) -> None:
            if step not in seen:
                seen.add(step)
                say(f"{step}...")

        yield announce
        return
    try:
        yield _bar.update
    finally:
        _bar.stop()


@contextmanager
def database() -> Iterator[Database]:
    from ..collection import Database

    with progress_bar() as progress, Database(progress=progress) as opened:
        yield opened


@contextmanager
def results_of(name: str | None) -> Iterator[Collection]:
    """A collection whose results are about to be shown, with a warning if they are out of date."""
    with database() as opened:
        collection = opened.collection(name)
        status = collection.status()
        if status["stale"]:
            say("Warning: these results are stale, as the data have changed since. Run `polygen score`.")
        elif (status["estimates"].get("fit") or {}).get("verdict") == "poor":
            say("Warning: the data fit the model poorly, so do not rely on this. `polygen report` says why.")
        yield collection


def show(frame: pd.DataFrame, format: str) -> None:
    from ..formats import csv_text, json_rows

    if format == "json":
        show_json(json_rows(frame))
    elif format == "csv":
        out(csv_text(frame), end="")
    else:
        out(_table(frame))


def show_json(value: Any) -> None:
    out(json.dumps(value, indent=2, ensure_ascii=False, default=lambda number: number.tolist()))


def out(text: str, end: str = "\n") -> None:
    _bar.stop()
    print(text, end=end, flush=True)


def _table(frame: pd.DataFrame) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    if frame.empty:
        return "(no rows)"
    text = frame.astype(object).map(cell_text)
    text = text.replace({"breeding": "cross"}, "")  # a plain cross goes without saying
    optional = ("name", "breeding", "recorded_as")
    text = text.loc[
        :, [not (str(name).endswith(optional) and (cells == "").all()) for name, cells in text.items()]
    ]
    if text.size > _MAX_RULED_CELLS or not sys.stdout.isatty():
        return _plain_table(text)
    table = Table(
        *(Column(Text(str(name)), overflow="fold") for name in text), box=box.SIMPLE_HEAD, show_edge=False
    )
    for row in text.to_numpy().tolist():
        table.add_row(*map(Text, row))
    with (console := Console()).capture() as captured:
        console.print(table)
    return captured.get().rstrip()


def _plain_table(text: pd.DataFrame) -> str:
    """Aligned to the left and never wrapped, for files, pipes and tables too long for rich to be quick."""
    lines = [list(map(str, text.columns)), *text.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def cell_text(value: Any, most: int = 40) -> str:
    import pandas as pd

    if isinstance(value, dict):
        value = [f"{key}: {cell_text(item)}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        return listed(list(map(cell_text, value)), most)
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.3g}" if 0 < abs(value) < 0.001 else f"{value:.4f}".rstrip("0").rstrip(".")
    return _CONTROL.sub("?", str(value))


class _Bar:
    """The terminal's one progress bar, which gives way to whatever is printed."""

    def __init__(self) -> None:
        self._live: Any = None
        self._step = ""

    def update(self, step: str, done: int, total: int) -> None:
        from rich import progress
        from rich.console import Console

        if self._live is None or step != self._step:
            self.stop()
            columns = [progress.TextColumn("{task.description}", markup=False), progress.BarColumn()]
            columns += [progress.TaskProgressColumn(), progress.TimeElapsedColumn()]
            self._live = progress.Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._step, self._task = step, self._live.add_task(step, total=total or None)
            self._live.start()
        self._live.update(self._task, completed=done, total=total or None)

    def stop(self) -> None:
        if self._live is not None:
            self._live.stop()
        self._live = None


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}")


_bar = _Bar()
for _part in ("files", "report"):
    logging.getLogger(f"polygen_graph.{_part}").addHandler(_Warnings())

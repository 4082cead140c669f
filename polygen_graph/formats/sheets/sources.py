"""From a path to its sheets: text, a workbook, or either in a gzip or zip file."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ...errors import InputError
from ..limits import LIMITS, check_limit
from ..reading import FileReport, ReadOptions
from .delimited import text_grid
from .encodings import Opener
from .grid import Grid
from .workbooks import workbook_grids

_ZIP, _OLD_EXCEL, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_IN_WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


@dataclass(frozen=True)
class Source:
    """One file, which can be opened again and again. `size` is known only if it is not compressed."""

    name: str
    open: Opener
    size: int = 0
    path: Path | None = None
    archive: str = ""  # the zip file that holds it

    @property
    def stem(self) -> str:
        return self.name.removesuffix(".gz").rpartition(".")[0]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    def read(self, most: int) -> bytes:
        with _explained(self.name), self.open() as file:
            return file.read(most)

    def grids(self, options: ReadOptions) -> list[Grid]:
        if self.read(4).startswith((_ZIP, _OLD_EXCEL)):
            data = self.read(LIMITS["bytes in a workbook"] + 1)
            check_limit(self.name, "bytes in a workbook", len(data))
            return list(workbook_grids(data, self.name, options.sheet))
        with _explained(self.name):
            return [text_grid(self.open, FileReport(self.name), options.encoding, self.size)]


def sources_of(path: Path, name: str) -> list[Source]:
    """The file itself, or the files in a zip file."""
    with _explained(str(path)):
        size = path.stat().st_size
        check_limit(name, "bytes", size)
        source = Source(name, lambda: path.open("rb"), size, path)
        if not path.is_file():  # a pipe can be read only once
            with source.open() as file:
                data = file.read(LIMITS["bytes in a workbook"] + 1)
            check_limit(name, "bytes in a workbook", len(data))
            source = Source(name, partial(io.BytesIO, data))
        if source.read(4) == _ZIP and (members := _members(source)) is not None:
            return members
    return [_unzipped(source)]


def _unzipped(source: Source) -> Source:
    if source.read(2) != _GZIP:
        return source

    @contextmanager
    def opened() -> Iterator[Any]:
        with source.open() as file, gzip.GzipFile(fileobj=file) as unpacked:
            yield unpacked

    return Source(source.name, opened, 0, source.path, source.archive)


def _members(source: Source) -> list[Source] | None:
    """None for a workbook, which is a zip file too."""
    with source.open() as file:
        if not zipfile.is_zipfile(file) and source.suffix != ".zip":
            return None
        with zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
    if _IN_WORKBOOKS & {entry.filename for entry in entries}:
        return None
    check_limit(source.name, "files", len(entries))
    check_limit(source.name, "bytes once unpacked", sum(entry.file_size for entry in entries))
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{source.name} is protected by a password. Unpack it, and give the files in it.")

    @contextmanager
    def opened(member: str) -> Iterator[Any]:
        with ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(source.open())))
            yield stack.enter_context(archive.open(member))

    return [
        _unzipped(
            Source(f"{source.name}/{entry.filename}", partial(opened, entry.filename), archive=source.name)
        )
        for entry in entries
        if not entry.is_dir()
        and not any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(entry.filename).parts)
    ]


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error):
        raise InputError(f"{name} is a damaged gzip or zip file. Copy or compress it again.") from None
    except NotImplementedError:
        raise InputError(f"{name} is compressed in an unusual way. Unpack it, and give the files.") from None
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror or error}. Check the file's name.") from None

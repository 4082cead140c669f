"""The one way to write a file: whole or not at all, and never at the cost of a file of the user's."""

from __future__ import annotations

import errno
import hashlib
import itertools
import json
import logging
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError, PolygenError
from .folders import cache_folder

log = logging.getLogger(__name__)

_DAY = 86_400


@contextmanager
def replacing(path: str | Path, *, internal: bool = False) -> Iterator[Path]:
    """Yield an empty draft, which takes the place of `path` if the block ends well.

    A file there that polygen did not write, or that has changed since, is kept under another name, and a
    warning is logged. An `internal` file lies in a folder of polygen's own: it is simply replaced, and only
    its owner may read it.
    """
    path = Path(path)
    try:
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
            yield path
            return
        target = Path(os.path.realpath(path))
        _prepare(target)
        draft = target.with_name(f".polygen-{secrets.token_hex(4)}.part")
        draft.touch(0o600 if internal else 0o666, exist_ok=False)
        try:
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())  # some disks say only now that they are full
            if internal:
                _move(draft, target)
            else:
                _publish(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except PolygenError:
        raise
    except Exception as error:
        cause = error if isinstance(error, OSError) else error.__context__  # libraries wrap it in their own
        if not isinstance(cause, OSError):
            raise
        raise _failure(path, cause) from None


def is_full_disk(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def _failure(path: Path, error: OSError) -> PolygenError:
    if is_full_disk(error):
        return PolygenError(
            f"Cannot write {path}: the disk is full. Any earlier file of that name is unchanged. "
            "Free some space, or choose another place."
        )
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. Close it if it is open, or choose another place."
    )


def _prepare(target: Path) -> None:
    """Fail before any file of a set is replaced, and clear away the drafts of a command that was killed."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    if sys.platform == "win32" and target.exists():
        target.open("r+b").close()  # refused while Excel has it open
    for draft in target.parent.glob(".polygen-????????.part"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _DAY:
                draft.unlink()


def _publish(draft: Path, target: Path) -> None:
    digest, kept = _digest(draft), None
    if target.exists():
        with suppress(OSError):
            shutil.copymode(target, draft)
        if _digest(target) not in (digest, _receipt(_receipt_file(target)).get("sha256")):
            kept = _set_aside(target)
    try:
        _move(draft, target)
    except BaseException:
        if kept and draft.exists():
            _move(kept, target)
        raise
    if kept:
        log.warning(
            "%s was not written by polygen, or has changed since. It is kept as %s.", target, kept.name
        )
    _write_receipt(target, digest)


def _set_aside(target: Path) -> Path:
    """Rename `master.xlsx` to `master.kept-1.xlsx`, or to the next number that is free."""
    ending = "".join(target.suffixes[-2:]) if target.suffix == ".gz" else target.suffix
    for number in itertools.count(1):
        kept = target.with_name(f"{target.name.removesuffix(ending)}.kept-{number}{ending}")
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)
            break
    try:
        _move(target, kept)
    except OSError:
        kept.unlink()
        raise
    return kept


def _move(source: Path, target: Path) -> None:
    """On Windows, a virus scanner holds a new file for a moment."""
    for _ in range(10 if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.1)
    return os.replace(source, target)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


# A receipt says what polygen last wrote at a path. Losing one costs no more than a needless kept file.


def _receipt_file(target: Path) -> Path:
    name = hashlib.sha256(os.fsencode(os.path.normcase(target))).hexdigest()[:32]
    return cache_folder() / "written" / name


def _receipt(file: Path) -> dict[str, str]:
    try:
        return json.loads(file.read_bytes())
    except (OSError, ValueError):
        return {}


def _write_receipt(target: Path, digest: str) -> None:
    file = _receipt_file(target)
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({"path": str(target), "sha256": digest}))
        if file.name.startswith("00"):  # now and then, forget the files that have gone
            for other in file.parent.iterdir():
                if not os.path.exists(_receipt(other).get("path", "")):
                    other.unlink()

"""Files in and out: uploads, backup and restore."""

from __future__ import annotations

import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, File, Form, Response, UploadFile
from pydantic import BaseModel, Field

from ...errors import InputError
from ...formats import COLUMN_ROLES, FileReport, ReadOptions, json_rows
from ..service import Named, Served

A_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {}}}}

router = APIRouter(tags=["Files"])


class ReadingForm(BaseModel):
    """The options of `polygen import`. `markers` and `ignore` list columns, and `codes` CODE=CALL, with
    commas. Each of `roles` reads COLUMN=ROLE."""

    layout: str = ""
    sheet: str = ""
    encoding: str = ""
    ploidy: int | Literal[""] = ""
    id_column: str = ""
    markers: str = ""
    ignore: str = ""
    markers_in: Literal["", "rows", "columns"] = ""
    trust_dosage: bool = False
    replicates: Literal["refuse", "blank"] = "refuse"
    source: str = ""
    roles: list[str] = []
    skip_rows: int | Literal[""] = ""
    no_header: bool = False
    first_marker: str = ""
    last_marker: str = ""
    first_plant: str = ""
    last_plant: str = ""
    allele_columns: int | Literal[""] = ""
    codes: str = ""

    def options(self) -> ReadOptions:
        given = {key: value for key, value in self if value != "" and key in ReadingForm.model_fields}
        for key in given.keys() & {"markers", "ignore", "codes"}:
            given[key] = tuple(filter(None, map(str.strip, given[key].split(","))))
        given["roles"] = tuple(filter(None, self.roles))
        return ReadOptions(format=given.pop("layout", None), **given)


class Files(ReadingForm):
    files: list[UploadFile]


class Upload(Files):
    """With `preview`, the files are only read: a refusal comes as `refusal`, beside what had been seen."""

    dry_run: bool = False
    replace: bool = False
    keep: bool = False
    align: bool = False
    as_is: bool = False
    who: str = Field(default="", max_length=200)
    preview: bool = False


@router.post("/collections/{name}/files")
def upload(collection: Named, form: Annotated[Upload, File()]) -> dict[str, Any]:
    """Import files into a new or stored collection, and say what was understood."""
    with saved(form.files) as paths:
        if form.preview:
            seen = collection.preview(paths, form.options())
            refusal = _without_folder(str(seen.refusal or ""), paths[0].parents[1])
            return {"files": list(map(_described, seen.files)), "notes": seen.notes, "refusal": refusal}
        flags = form.model_dump(include={"dry_run", "replace", "keep", "align", "as_is"})
        result = collection.import_files(
            paths, form.options(), **flags, who=form.who.strip() or "web service"
        )
    return {
        "files": list(map(_described, result.files)),
        "conflicts": json_rows(result.conflicts),
        **{key: getattr(result, key) for key in ("notes", "individuals", "changed", "stale")},
    }


def _described(report: FileReport) -> dict[str, Any]:
    """`columns` are the `examples` in the file's order, and `roles` what each can be said to hold."""
    more = {"lines": report.lines(), "columns": list(report.examples.items()), "roles": COLUMN_ROLES}
    return asdict(report) | more


@router.get("/backup", response_class=Response, responses=A_FILE)
def backup(service: Served) -> Response:
    """One portable file of the collections, with their decisions."""
    names = [service.only] if service.only else []
    return written("backup", lambda path: service.database.backup(path, names), "polygen-backup.json.gz")


@router.post("/restore")
def restore(service: Served, file: UploadFile, replace: Annotated[bool, Form()] = False) -> list[str]:
    """Load a backup. Collections of the same name are overwritten only with `replace`."""
    with saved([file]) as (path,):
        return service.database.restore(path, [service.only] if service.only else [], replace=replace)


def attachment(content: bytes, name: str) -> Response:
    """Always saved, never shown, so that no file runs as one of the service's pages."""
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(
        content, media_type="application/octet-stream", headers={"Content-Disposition": disposition}
    )


def written(file: str, write: Callable[[Path], object], name: str) -> Response:
    with TemporaryDirectory(prefix="polygen-") as folder:
        write(Path(folder, file))
        return attachment(Path(folder, file).read_bytes(), name)


@contextmanager
def saved(uploads: list[UploadFile]) -> Iterator[list[Path]]:
    """The uploads on disk under their own names, which become the source of their records."""
    with TemporaryDirectory(prefix="polygen-") as folder:
        paths = [Path(folder, str(i), _file_name(each.filename or "")) for i, each in enumerate(uploads)]
        for each, path in zip(uploads, paths, strict=True):
            path.parent.mkdir()
            with path.open("wb") as copy:
                shutil.copyfileobj(each.file, copy)
        try:
            yield paths
        except InputError as error:
            raise InputError(_without_folder(str(error), Path(folder))) from None


def _without_folder(message: str, folder: Path) -> str:
    return re.sub(re.escape(str(folder)) + r".\d+.", "", message)


def _file_name(given: str) -> str:
    name = "".join(filter(str.isprintable, re.split(r"[/\\:]", given)[-1]))
    return name.encode()[-200:].decode(errors="ignore").strip(". ") or "upload"

"""Files in and out: uploads, backup and restore."""

from __future__ import annotations

import logging
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, File, Request, Response, UploadFile
from pydantic import BaseModel, Field

from ...errors import InputError
from ...formats import COLUMN_ROLES, FileReport, ReadOptions, json_rows
from ...formats.writers.excel_csv import for_excel
from ...names import marker_pairs
from ..failures import SEEN
from ..service import Named, Served
from ..wording import for_a_page

A_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": {}}}}

_DECIMAL_COMMA = re.compile(
    r"(?!es-(?:MX|US|419))(?:bg|ca|cs|da|de|el|es|et|fi|fr|hr|hu|id|it|ka|lt|lv|nb|nl|nn|no|pl|pt|ro|ru|sk|sl|sr"
    r"|sv|tr|uk|vi)(?:-\w+)*",
    re.IGNORECASE,
)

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
    """With `preview`, the files are only read: a refusal comes as `refusal`, beside what had been seen.

    `same_markers` lists THEIRS=OURS, with commas.
    """

    dry_run: bool = False
    replace: bool = False
    keep: bool = False
    align: bool = False
    as_is: bool = False
    same_markers: str = ""
    who: str = Field(default="", max_length=200)
    preview: bool = False


@router.post("/collections/{name}/files")
def upload(request: Request, collection: Named, form: Annotated[Upload, File()]) -> dict[str, Any]:
    """Import files into a new or stored collection, and say what was understood."""
    worded: Callable[[str], str] = for_a_page if SEEN in request.headers else str
    with saved(form.files) as paths:
        if form.preview:
            seen = collection.preview(paths, form.options())
            refusal = _without_folder(str(seen.refusal or ""), paths[0].parents[1])
            files = [_described(file, worded) for file in seen.files]
            return {"files": files, "notes": seen.notes, "refusal": refusal}
        flags = form.model_dump(include={"dry_run", "replace", "keep", "align", "as_is"})
        pairs, who = marker_pairs(form.same_markers.split(",")), form.who.strip() or "web service"
        result = collection.import_files(paths, form.options(), **flags, same_markers=pairs, who=who)
    return {
        "files": [_described(file, worded) for file in result.files],
        "notes": list(map(worded, result.notes)),
        "conflicts": json_rows(result.conflicts),
        **{key: getattr(result, key) for key in ("individuals", "changed", "stale")},
    }


def _described(report: FileReport, worded: Callable[[str], str]) -> dict[str, Any]:
    """`columns` are the `examples` in the file's order, and `roles` what each can be said to hold."""
    more = {
        "lines": list(map(worded, report.lines())),
        "columns": list(report.examples.items()),
        "roles": COLUMN_ROLES,
    }
    return asdict(report) | more


@router.get("/backup", response_class=Response, responses=A_FILE)
def backup(service: Served) -> Response:
    """One portable file of the collections, with their decisions."""
    names = [service.only] if service.only else []
    return written("backup", lambda path: service.database.backup(path, names), "polygen-backup.json.gz")


@router.post("/backup/contents")
def backup_contents(service: Served, file: UploadFile) -> list[dict[str, Any]]:
    """The collections in a backup: whether each is `stored` here, and what overwriting it `drops`."""
    with saved([file]) as (path,):
        rows = json_rows(service.database.backup_contents(path))
    return [row for row in rows if service.only in (None, row["collection"])]


class Restoration(BaseModel):
    """With `details`, the answer is an object: the `restored` names, and `notes` on what was dropped."""

    file: UploadFile
    collections: list[str] = []
    replace: bool = False
    details: bool = False


@router.post("/restore")
def restore(service: Served, form: Annotated[Restoration, File()]) -> list[str] | dict[str, list[str]]:
    """Load some `collections` of a backup: by default those missing here, or with `replace` all."""
    names = [service.collection(name).name for name in form.collections or filter(None, [service.only])]
    notes: list[str] = []
    with saved([form.file]) as (path,):
        tell = notes.append if form.details else logging.getLogger(__name__).warning
        restored = service.database.restore(path, names, replace=form.replace, tell=tell)
    return {"restored": restored, "notes": notes} if form.details else restored


def as_excel_reads(table: bytes, request: Request) -> bytes:
    """Where the browser's language writes decimals with a comma, Excel expects semicolons between cells."""
    language = request.headers.get("accept-language", "").split(",")[0].split(";")[0].strip()
    return for_excel(table, semicolons=bool(_DECIMAL_COMMA.fullmatch(language)))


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

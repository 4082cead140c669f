"""Calls that hold samples against a collection. They store nothing, so the token for reading will do."""

from __future__ import annotations

from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from fastapi import APIRouter, File, Request, Response, UploadFile
from fastapi.routing import APIRoute

from ...collection import Collection
from ...errors import InputError
from ...formats import json_rows, read_text
from ...names import marker_pairs
from ..service import Named
from .questions import Rows
from .transfers import ReadingForm, saved

if TYPE_CHECKING:
    from ...collection import Identification


class LongFields(APIRoute):
    """Pasted text may be as large as an upload, where a form's field is usually cut off at 1 MiB."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def with_form_read(request: Request) -> Response:
            await request.form(max_part_size=request.app.state.service.access.max_upload_mb * 1_000_000)
            return await handle(request)

        return with_form_read


router = APIRouter(tags=["Samples"], route_class=LongFields)


class Samples(ReadingForm):
    """Profiles as `files`, or pasted as `text`. `align` allows for another laboratory's coding.

    `same_markers` lists THEIRS=OURS, with commas.
    """

    files: list[UploadFile] = []  # noqa: RUF012
    text: str = ""
    align: bool = False
    same_markers: str = ""

    def identify(self, collection: Collection) -> Identification:
        pairs = marker_pairs(self.same_markers.split(","))
        with self._given(collection) as samples:
            return collection.identify(samples, self.options(), align=self.align, same_markers=pairs)

    def shifts(self, collection: Collection) -> pd.DataFrame:
        with self._given(collection) as samples:
            return collection.shifts(samples, self.options())

    @contextmanager
    def _given(self, collection: Collection) -> Iterator[Any]:
        files = [file for file in self.files if file.filename]  # a browser sends one nameless file for none
        if bool(files) == bool(self.text.strip()):
            raise InputError("Paste a profile or choose a file" + (", not both." if files else "."))
        if files:
            with saved(files) as paths:
                yield paths
        else:
            yield read_text(self.text, self.options(), collection.population().markers)


@router.post("/collections/{name}/identify")
def identify(collection: Named, form: Annotated[Samples, File()]) -> dict[str, Any]:
    """The plants that each sample is or nearly is, and its likeliest parents and offspring."""
    found = form.identify(collection)
    return {
        "matches": json_rows(found.matches),
        "relatives": json_rows(found.relatives),
        "shifts": [] if found.shifts is None else json_rows(found.shifts),
        "notes": found.notes,
    }


@router.post("/collections/{name}/shifts")
def shifts(collection: Named, form: Annotated[Samples, File()]) -> Rows:
    """How the samples' allele sizes and SNP alleles differ from the collection's."""
    return json_rows(form.shifts(collection))

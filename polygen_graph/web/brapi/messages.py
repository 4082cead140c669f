"""What BrAPI v2.1 requests and replies hold. Unknown parameters are kept, so that a reply can name them."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Paging(BaseModel):
    model_config = ConfigDict(extra="allow")

    page: int = Field(default=0, ge=0, le=10**9)
    pageSize: int = Field(default=1000, ge=1, le=10**9)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, given: Any) -> Any:
        return (
            {key: value for key, value in given.items() if value is not None}
            if isinstance(given, dict)
            else given
        )


class Reach(Paging):
    includeParents: bool = True
    includeProgeny: bool = True
    includeSiblings: bool = True
    includeFullTree: bool = False
    pedigreeDepth: int = Field(default=1, ge=0)
    progenyDepth: int = Field(default=1, ge=0)


class _Filters(Paging):
    germplasmDbId: list[str] = []
    germplasmName: list[str] = []
    germplasmPUI: list[str] = []
    accessionNumber: list[str] = []
    synonym: list[str] = []
    collection: list[str] = []
    genus: list[str] = []
    species: list[str] = []
    binomialName: list[str] = []
    commonCropName: list[str] = []


class GermplasmQuery(_Filters):
    parentDbId: list[str] = []
    progenyDbId: list[str] = []


class PedigreeQuery(_Filters, Reach):
    pass


class PedigreeSearch(Reach):
    germplasmDbIds: list[str] = []
    germplasmNames: list[str] = []
    germplasmPUIs: list[str] = []
    accessionNumbers: list[str] = []
    synonyms: list[str] = []
    collections: list[str] = []
    genus: list[str] = []
    species: list[str] = []
    binomialNames: list[str] = []
    commonCropNames: list[str] = []
    instituteCodes: list[str] = []


def filters_of(request: Paging) -> dict[str, list[str]]:
    """The values asked for, by the field's name in the singular."""
    given = {field: getattr(request, field) for field in type(request).model_fields}
    return {
        field if field in ("genus", "species") else field.removesuffix("s"): values
        for field, values in given.items()
        if isinstance(values, list) and any(values)
    }


class Pagination(BaseModel):
    currentPage: int = 0
    pageSize: int = 0
    totalCount: int = 0
    totalPages: int = 0


class Status(BaseModel):
    message: str
    messageType: Literal["WARNING"] = "WARNING"


class Metadata(BaseModel):
    pagination: Pagination = Pagination()
    status: list[Status] = []
    datafiles: list[dict[str, Any]] = []


class Reply(BaseModel):
    metadata: Metadata = Metadata()
    result: dict[str, Any]

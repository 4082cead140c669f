"""The pages. They only read; their forms send changes to the JSON API."""

from fastapi import APIRouter

from . import entrance, findings, identify, plant, query, review

router = APIRouter()
for _part in (entrance, findings, identify, plant, query, review):
    router.include_router(_part.router)

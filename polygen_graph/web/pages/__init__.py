"""The pages. They only read; their forms send changes to the JSON API."""

from fastapi import APIRouter

from . import entrance, findings, plant, query

router = APIRouter()
for _part in (entrance, findings, plant, query):
    router.include_router(_part.router)

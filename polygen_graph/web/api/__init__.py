"""The JSON API. The pages make every change through it."""

from fastapi import APIRouter

from . import changes, corrections, downloads, identify, questions, transfers

router = APIRouter(prefix="/api")
for _part in (questions, identify, changes, corrections, downloads, transfers):
    router.include_router(_part.router)

"""The JSON API. The pages make every change through it."""

from fastapi import APIRouter

from . import changes, questions, transfers

router = APIRouter(prefix="/api")
for _part in (questions, changes, transfers):
    router.include_router(_part.router)

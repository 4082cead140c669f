"""How much input is accepted. Each limit is checked before the work that it bounds."""

from ..errors import InputError

LIMITS = {
    "bytes": 500_000_000,
    "bytes once unpacked": 500_000_000,
    "rows": 2_000_000,
    "cells": 60_000_000,
    "plants": 200_000,
    "markers": 100_000,
}


def check_limit(name: str, what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{name} has more than {LIMITS[what]:,} {what}, which is the limit. Use a subset.")


def check_size(name: str, plants: int, markers: int) -> None:
    check_limit(name, "plants", plants)
    check_limit(name, "markers", markers)
    check_limit(name, "cells", plants * markers)

"""How much input is accepted. Each limit is checked before the work that it bounds."""

from ..errors import InputError

LIMITS = {
    "bytes": 10_000_000_000,
    "bytes once unpacked": 10_000_000_000,
    "bytes in a row": 64_000_000,
    "bytes in a workbook": 500_000_000,
    "bytes in a reply": 500_000_000,
    "files": 1_000,
    "rows": 20_000_000,
    "columns": 1_000_000,
    "cells": 500_000_000,
    "cells in a worksheet": 60_000_000,
    "different values": 10_000_000,
    "plants": 200_000,
    "markers": 200_000,
}
LONGEST_CELL = 100_000
LONGEST_NAME = 1_000


def check_limit(name: str, what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{name} has more than {LIMITS[what]:,} {what}, which is the limit. Use a subset.")


def check_size(name: str, plants: int, markers: int) -> None:
    check_limit(name, "plants", plants)
    check_limit(name, "markers", markers)
    check_limit(name, "cells", plants * markers)


def long_cell(name: str, row: int, column: int) -> InputError:
    return InputError(
        f"{name}, row {row}, column {column}: the cell has more than {LONGEST_CELL:,} characters, which is "
        "the limit. Shorten it."
    )

"""One list of the samples to type again, each with its likeliest cause."""

from __future__ import annotations

import pandas as pd

from ...inference.robust import Robust
from .labels import Labels
from .spoilt import spoilt_samples

CAUSES = ("swap", "mixture", "poor calls", "ploidy", "selfed", "other parent")
COLUMNS = ["id", "cause", "other", "evidence"]


def retype(model: Robust, links: pd.DataFrame, audit: pd.DataFrame) -> pd.DataFrame:
    """By cause. `other` is the second plant of a swap, the selfed plant, or the parent that fits."""
    spoilt = spoilt_samples(model, links)
    mislabelled, ids = Labels(model, audit, links, spoilt).findings(), model.profiles.ids
    found, rows = spoilt | mislabelled, []

    def place(plant: int) -> tuple[int, ...]:
        """The two samples of a swap stand together."""
        cause, _, _, against = found[plant]
        return CAUSES.index(cause), min(plant, *against) if cause == "swap" else plant, plant

    for plant in sorted(found, key=place):
        cause, evidence, _, against = found[plant]
        rows.append(
            (ids[plant], cause, ids[against[0]] if against and plant in mislabelled else "", evidence)
        )
    return pd.DataFrame(rows, columns=COLUMNS).astype(str)

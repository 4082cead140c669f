"""What is known of a lost parent before its genotype is."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Family:
    children: np.ndarray
    chances: np.ndarray  # that each is its child
    ploidy: np.ndarray  # the chance of each
    parents: dict[int, float] | None = None  # its sampled ones and their chances; None: ask its genotype
    log_bayes_factor: float = 0.0
    revised: dict[int, int] = field(default_factory=dict)  # as in `Ties`

    def only(self, kept: np.ndarray) -> Family:
        return replace(self, children=self.children[kept], chances=self.chances[kept])

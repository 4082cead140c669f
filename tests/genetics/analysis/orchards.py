"""Families on a map. In each, `c` has a grandparent `g`, a full sib `s`, a half sib `h` and a child `k`.

The parent that `c`, `s` and `h` share is `x`, from `g` and `w`. Those two are not sampled, as a rule.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from polygen_graph.population import Calls, Population

CHROMOSOMES, SNPS = 17, 700


class Orchard(NamedTuple):
    population: Population
    origins: dict  # each plant's (2, markers) of founders' chromosomes
    families: int


@cache
def orchard(families=24, pools=1, sampled="gcshk"):
    rng, markers = np.random.default_rng(0), CHROMOSOMES * SNPS
    switch = np.where(np.arange(markers) % SNPS, 1 / SNPS, 0.5)
    frequency = rng.uniform(0.2, 0.8, markers)
    frequencies = rng.beta(3 * frequency, 3 - 3 * frequency, (pools, markers)) if pools > 1 else [frequency]

    def child(*parents):
        sides = np.cumsum(rng.random((2, markers)) < switch, axis=1) % 2
        return np.array(
            [parent[side, np.arange(markers)] for parent, side in zip(parents, sides, strict=True)]
        )

    origins, dosages, years = {}, [], []
    for family in range(families):
        alleles = rng.random((10, markers)) < frequencies[family % pools]
        g, w, y, z, v = np.arange(10).reshape(5, 2, 1).repeat(markers, axis=2)
        x = child(g, w)
        c = child(x, y)
        bred = dict(zip("gwxcshk", (g, w, x, c, child(x, y), child(x, z), child(c, v)), strict=True))
        for letter in sampled:
            origins[f"{letter}{family}"] = plant = bred[letter]
            dosages.append(alleles[plant, np.arange(markers)].sum(axis=0))
            years.append({"g": 1800, "w": 1800, "x": 1825, "k": 1900}.get(letter, 1850))
    table = pd.DataFrame(
        {
            "chromosome": [f"chr{1 + n // SNPS}" for n in range(markers)],
            "position": np.arange(markers) % SNPS * 1e5,
        },
        [f"M{n}" for n in range(markers)],
    )
    calls = Calls.coded(np.array(dosages), ["A/A", "A/G", "G/G"])
    plants = Population.build(list(origins), table, calls, ploidy=2, year_min=years, year_max=years)
    return Orchard(plants, origins, families)

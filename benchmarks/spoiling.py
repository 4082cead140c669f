"""Breeding programmes whose data a laboratory has spoilt, each in one way.

A spoiling takes the true copies, as (plants, copies, markers), and gives those that the laboratory reports,
with -1 for one that it does not.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from common import tool

from polygen_graph.population import Population

SNPS = {"snp": 2000, "plants": 500, "lost": 0.15, "generations": 4, "family": 12, "elite": 14}
SSRS = SNPS | {"snp": 0, "ssr": 20}
MISSING = -1


def _some_cells(random, copies, share):
    return random.random((len(copies), 1, copies.shape[2])) < share


def _some_plants(random, copies, share):
    return random.random((len(copies), 1, 1)) < share


def _some_markers(random, copies, share):
    return random.random(copies.shape[2]) < share


def _as_diploids(copies):
    """Heterozygous wherever two alleles are present."""
    return np.stack([copies.min(axis=1), copies.max(axis=1)], axis=1)


def lost_heterozygotes(random, copies):
    return np.where(_some_cells(random, copies, 1 / 3), random.permuted(copies, axis=1)[:, :1], copies)


def paralogues(random, copies):
    both = _as_diploids(np.concatenate([copies, random.permutation(copies, axis=2)], axis=1))
    return np.where(_some_markers(random, copies, 1 / 5), both, copies)


def called_as_diploids(_, copies):
    return _as_diploids(copies)


def called_as_tetraploids(_, copies):
    return np.concatenate([copies, copies], axis=1)


def mixtures(random, copies):
    mixed = _as_diploids(np.concatenate([copies, random.permutation(copies)], axis=1))
    return np.where(_some_plants(random, copies, 1 / 12), mixed, copies)


def carry_over(random, copies):
    """Every well has a little of its neighbour."""
    mixed = _as_diploids(np.concatenate([copies, np.roll(copies, 1, axis=0)], axis=1))
    return np.where(_some_cells(random, copies, 0.15), mixed, copies)


def noise(random, copies):
    return np.where(_some_cells(random, copies, 0.2), random.permutation(copies), copies)


def poor_samples(random, copies):
    return np.where(_some_plants(random, copies, 1 / 8), noise(random, copies), copies)


def null_alleles(random, copies):
    """At half of the markers a neighbouring variant hides its copy."""
    hidden = (np.roll(copies, 1, axis=2) * np.roll(copies, 2, axis=2) % 2 > 0) & _some_markers(
        random, copies, 0.5
    )
    return np.where(hidden, np.where(hidden[:, ::-1], MISSING, copies[:, ::-1]), copies)


def dominant(_, copies):
    return copies.max(axis=1, keepdims=True).repeat(2, axis=1)


def other_strand(random, copies):
    flipped = _some_plants(random, copies, 0.5) & _some_markers(random, copies, 0.2)
    return np.where(flipped, 1 - copies, copies)


def filled_gaps(random, copies):
    """A quarter of the cells failed, and were written as the commonest homozygote."""
    return np.where(_some_cells(random, copies, 0.25), copies.mean(axis=(0, 1)) > 0.5, copies)


def gaps(random, copies):
    return np.where(_some_cells(random, copies, 0.75), MISSING, copies)


def two_panels(random, copies):
    """Two arrays share a twentieth of their markers."""
    place = random.random(copies.shape[2])
    return np.where(
        np.where(_some_plants(random, copies, 0.5), place < 0.475, place > 0.525), MISSING, copies
    )


def slipped_rows(random, copies):
    """From the middle on, some rows lie one column to the right."""
    slipped = _some_plants(random, copies, 1 / 10) & (np.arange(copies.shape[2]) > copies.shape[2] / 2)
    return np.where(slipped, np.roll(copies, 1, axis=2), copies)


def repeated_markers(_, copies):
    return copies[:, :, :: copies.shape[2] // 40].repeat(10, axis=2)


def one_chromosome(_, copies):
    return copies[:, :, : copies.shape[2] // 12]


def dropouts(random, copies):
    return np.where(_some_cells(random, copies, 0.25), copies.min(axis=1, keepdims=True), copies)


def shifted_sizes(random, copies):
    return copies + (_some_plants(random, copies, 0.5) & _some_markers(random, copies, 0.4))


def wobbling_sizes(random, copies):
    return copies + (random.random(copies.shape) < 0.12)


SPOILINGS = {  # the programme, and what happens to its data
    "lost-heterozygotes": (SNPS, lost_heterozygotes),
    "paralogues": (SNPS, paralogues),
    "4x-as-2x": (SNPS | {"ploidies": (4,)}, called_as_diploids),
    "mixtures": (SNPS, mixtures),
    "2x-as-4x": (SNPS, called_as_tetraploids),
    "carry-over": (SNPS, carry_over),
    "noise": (SNPS, noise),
    "poor-samples": (SNPS, poor_samples),
    "null-alleles": (SNPS, null_alleles),
    "dominant": (SNPS, dominant),
    "other-strand": (SNPS, other_strand),
    "filled-gaps": (SNPS, filled_gaps),
    "gaps": (SNPS, gaps),
    "two-panels": (SNPS, two_panels),
    "slipped-rows": (SNPS, slipped_rows),
    "repeated-markers": (SNPS, repeated_markers),
    "one-chromosome": (SNPS, one_chromosome),
    "ssr-dropouts": (SSRS, dropouts),
    "ssr-shifted": (SSRS, shifted_sizes),
    "ssr-wobbling": (SSRS, wobbling_sizes),
    "ssr-poor-samples": (SSRS, poor_samples),
}


def spoilt(name, seed):
    """The population and its truth. Beside the spoiling, 0.5% of the cells are wrong and 2% are empty."""
    options, spoil = SPOILINGS[name]
    breeding, random = tool("breeding"), np.random.default_rng(seed)
    plants = breeding.breed(random, replace(breeding.Design(), **options))[0]
    kept = random.permutation(len(plants))[: options["plants"]]
    ids = {plant: f"P{number:04d}" for number, plant in enumerate(kept)}
    parents = [
        sorted((ids.get(each, "") for each in plants[plant][2] or (-1, -1)), reverse=True) for plant in kept
    ]
    truth = pd.DataFrame(parents, columns=["parent1", "parent2"]).assign(id=list(ids.values()))

    copies = np.array([plants[plant][0] for plant in kept])
    copies = np.where(_some_cells(random, copies, 0.005), random.permutation(copies), copies)
    copies = spoil(random, copies)
    copies = np.sort(np.where(_some_cells(random, copies, 0.02), MISSING, copies), axis=1)
    alleles = np.array(["A", "B"] if options["snp"] else [str(120 + 2 * size) for size in range(24)], object)
    cells = alleles[copies[:, 0]]
    for copy in range(1, copies.shape[1]):
        cells = cells + "/" + alleles[copies[:, copy]]
    cells[copies[:, 0] == MISSING] = ""
    markers = [f"M{number + 1}" for number in range(cells.shape[1])]
    return Population.build(truth["id"], markers, cells, ploidy=copies.shape[1]), truth

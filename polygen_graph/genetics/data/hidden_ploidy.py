"""Tetraploids that were called as diploids, as a variant caller does unless it is told the ploidy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import parameters
from .sample import Sample

# Homozygotes × other homozygotes ÷ (heterozygotes / 2)² is about 1 in diploids, both in a population and in a
# family, and 0.02 in tetraploids of which only the presence of each allele is seen.
_MOST_HOMOZYGOTES = 0.14


def hides_tetraploids(sample: Sample) -> bool:
    """Whether the diploids have far too few homozygotes, at nearly every SNP that shows both kinds."""
    plants = sample.plants[sample.profiles.ploidy[sample.plants] == 2]
    plants = plants[:: 1 + len(plants) // 1000]
    if min(len(plants), len(sample.first_snps)) < 5 * parameters.PRIOR_WEIGHT:
        return False
    least, most = sample.snps.dosages(sample.first_snps, plants)
    shown = (least == most) & (least == np.arange(3)[:, None, None])
    # Inbred parents beside their hybrids would add the homozygotes that those lack.
    heterozygosity = shown[1].sum(axis=1) / shown.sum(axis=(0, 2)).clip(1)
    first, both, second = shown[:, heterozygosity > np.median(heterozygosity) / 3].sum(axis=1)
    telling = np.minimum(first, second) >= np.maximum(2 * parameters.USUAL_ERROR * (first + both + second), 2)
    ratio = (4 * first * second / both.clip(1) ** 2)[telling]
    return len(ratio) >= len(telling) / 10 and bool(np.quantile(ratio, 0.75) < _MOST_HOMOZYGOTES)


def as_tetraploids(sample: Sample) -> Sample:
    """A diploid's cell then says which alleles are present, and leaves their dosage open."""
    plants = sample.population.plants
    plants = plants.assign(ploidy=plants["ploidy"].mask(plants["ploidy"].isin([0, 2]), 4))
    return replace(Sample.of(replace(sample.population, plants=plants)), called_as_diploids=True)

"""The genotypes of lost parents, from their children and their own parents."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...population import UNCALLED, cell_text
from ..chain import evidence
from ..inference.conditional import restored
from ..inference.fit import FIRST_LOST, renumbered
from ..inference.robust import Robust
from ..model import transmission
from ..model.pedigree import FOUNDER, NONE
from .family import Family

_WITNESSES = 40  # children, after which a genotype is as good as known
_SURE_COPY = 0.9


class Cell(NamedTuple):
    marker: str
    likeliest: str
    sure: str  # the copies that are nearly certain
    confidence: float  # that the likeliest is right


class Rebuilt:
    """A chain in which these families' lost parents have their children. Other lost ones are founders."""

    def __init__(self, model: Robust, families: Sequence[Family], sampled_parents: np.ndarray) -> None:
        self._model, self._families = model, families
        problem, rates = model.problem, model.rates
        of_child = defaultdict(list)
        for number, family in enumerate(families):
            for child in family.children[np.argsort(-family.chances, kind="stable")[:_WITNESSES]].tolist():
                of_child[child].append(number)
        lost: list[list[int]] = [
            [int(each.ploidy.argmax()), rates.pools[each.children[0], 0], FOUNDER, NONE] for each in families
        ]
        children = np.array(list(of_child))
        first, last = np.array([(numbers[0], numbers[-1]) for numbers in of_child.values()]).T
        self._sized, rows = self._with_sizes(children, sampled_parents[children, 0], np.array(lost)[first, 0])
        child, mate, _, size = self._sized.T
        first, last = first[rows], last[rows]
        gives = np.array([transmission.gamete_sizes(ploidy, rates.unreduced) for ploidy, *_ in lost])
        last = np.where(gives[last, size] > 0, last, first)
        self._parents = np.column_stack([first, last])
        self.witnesses = np.bincount(np.append(first, last[last != first]), minlength=len(families))
        mates = np.where(first == last, mate, FIRST_LOST - self._parents[:, 1])
        usual_ploidy = problem.model(rates).lost_ploidy[:, 0]
        for row in np.flatnonzero(mates == NONE):
            mates[row] = FIRST_LOST - len(lost)
            lost.append([usual_ploidy[size[row]] or 2, rates.pools[child[row], 0], FOUNDER, NONE])
        links = np.column_stack([child, mates, size, FIRST_LOST - first])
        _, self._chain, self._search = restored(problem, rates, links, np.array(lost), _WITNESSES)

    def _with_sizes(
        self, children: np.ndarray, mates: np.ndarray, ploidy: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Links with the mate's likeliest gamete beside a parent of this ploidy, and their rows."""
        problem, rates = self._model.problem, self._model.rates
        sized, row, log_sizes = evidence.with_sizes(
            problem, rates, np.column_stack([children, mates, 0 * mates + NONE])
        )
        own = np.array([transmission.gamete_sizes(each, rates.unreduced) for each in ploidy.tolist()])
        weight = np.exp(log_sizes) * own[row, problem.ploidy[sized[:, 0]] - sized[:, 3]]
        best = evidence.best_of_each(row, weight)
        best = best[weight[best] > 0]
        return sized[best], row[best]

    def log_factors(self) -> np.ndarray:
        """By family: of "one parent" over "a stranger each". A child of two families gives each half."""
        problem, rates = self._model.problem, self._model.rates
        strangers = evidence.log_ratios(rates, evidence.terms(problem, rates, self._sized).ratio)
        gain = self._search.log_total[self._sized[:, 0]] - strangers
        return np.bincount(self._parents.ravel(), gain.repeat(2) / 2, len(self._families))

    def cells(self, number: int) -> list[Cell]:
        """Of one family's parent, at the markers that the sampler weighs."""
        family = self._families[number]
        node = int(renumbered(np.array(FIRST_LOST - number), len(self._model.problem.ploidy)))
        return [*self._ssr_cells(family, node), *self._snp_cells(family, node)]

    def _ssr_cells(self, family: Family, node: int) -> Iterator[Cell]:
        genes, profiles, ploidy = self._model.problem.genes, self._model.profiles, int(family.ploidy.argmax())
        for marker in np.flatnonzero((genes.cell[family.children] != NONE).any(axis=0)):
            alleles = profiles.alleles[marker]
            copies = self._chain.ssr_beliefs[node, genes.first_allele[marker] :][: len(alleles)].sum(axis=1)
            chances = (copies[:, None] - np.arange(ploidy)).clip(0, 1).ravel()  # of a first copy, a second, …
            picks = np.argsort(-chances, kind="stable")[:ploidy]
            picked = np.array(alleles, object)[picks // ploidy]
            sure = np.where(chances[picks] >= _SURE_COPY, picked, UNCALLED)
            yield Cell(
                profiles.markers[marker], cell_text(picked), cell_text(sure), float(chances[picks].prod())
            )

    def _snp_cells(self, family: Family, node: int) -> Iterator[Cell]:
        model, ploidy = self._model, int(family.ploidy.argmax())
        sample, typed = model.problem.sample, model.problem.genes.snp_typed[family.children, 0]
        if not len(places := np.flatnonzero((typed & model.rates.typing.usable[0]).any(axis=0))):
            return
        beliefs = self._chain.snp_beliefs[node, : ploidy + 1][:, places] * self._from_parents(family, places)
        beliefs /= beliefs.sum(axis=0)
        snps = sample.first_snps[places]
        names = model.population.marker_table.index[sample.snps.columns[snps]]
        for name, (first, second), dosage, chance in zip(
            names,
            sample.snp_alleles[snps],
            beliefs.argmax(axis=0).tolist(),
            beliefs.max(axis=0).tolist(),
            strict=True,
        ):
            text = cell_text([first] * (ploidy - dosage) + [second] * dosage)
            yield Cell(name, text, text if chance >= _SURE_COPY else "", chance)

    def _from_parents(self, family: Family, places: np.ndarray) -> np.ndarray:
        """(dosages, SNPs): how much likelier its sampled parents make each than two strangers do."""
        problem, ploidy = self._model.problem, int(family.ploidy.argmax())
        frequency, size = problem.genes.snp_frequency[0, places], ploidy // 2
        stranger = transmission.binomial(frequency, size)
        gametes = [stranger, stranger]
        segregation = transmission.segregation(problem.genes.copies_held, 0.0)[ploidy, size, :, : size + 1]
        for side, (parent, chance) in enumerate((family.parents or {}).items()):
            if problem.ploidy[parent] == ploidy:
                dosages = self._chain.snp_beliefs[parent, : ploidy + 1][:, places]
                gametes[side] = stranger + chance * (segregation[: ploidy + 1].T @ dosages - stranger)
        if not family.parents:
            return np.ones(1)
        return transmission.fused(*gametes) / transmission.binomial(frequency, ploidy).clip(1e-30)

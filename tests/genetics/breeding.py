"""Small breeding programmes for tests that need families."""

from dataclasses import replace

import numpy as np

from polygen_graph.population import Population, cell_text


class Garden:
    """Plants by id, as (copies, markers) alleles. With two alleles a marker, cells state the dosage."""

    def __init__(self, markers=14, alleles=10, seed=0, linked=1):
        """So many markers in a row are `linked`, and always inherited together."""
        self.linked = linked
        self.random, self.plants, self.parents, self.alleles = np.random.default_rng(seed), {}, {}, alleles
        self.frequency = self.pool(markers)

    def pool(self, markers, evenness=1.5):
        return self.random.dirichlet(np.full(self.alleles, evenness), markers)

    def found(self, *ids, ploidy=2, pools=None):
        """With two `pools`, copies alternate between them, as a disomic plant's do."""
        for id in ids:
            levels = [each.cumsum(axis=1) for each in (pools or [self.frequency]) * ploidy][:ploidy]
            self.plants[id] = np.array(
                [(self.random.random((len(each), 1)) > each[:, :-1]).sum(axis=1) for each in levels]
            )
        return self

    def gamete(self, id, disomic):
        copies = self.plants[id]
        if disomic:
            return np.where(self.random.random(copies[:2].shape) < 0.5, copies[:2], copies[2:])
        order = self.random.permuted(np.indices(copies[:, :: self.linked].shape)[0], axis=0)
        return np.take_along_axis(copies, order.repeat(self.linked, axis=1), axis=0)[: len(copies) // 2]

    def cross(self, one, other, size, name=None, disomic=False):
        ids = [f"{name or one + other}{number}" for number in range(size)]
        for id in ids:
            self.plants[id] = np.vstack([self.gamete(one, disomic), self.gamete(other, disomic)])
            self.parents[id] = frozenset({one, other})
        return ids

    def lines(self, one, other, size, selfings=6, name=None):
        """Each by single-seed descent from the cross."""
        ids = self.cross(one, other, size, name)
        for id in ids * selfings:
            self.plants[id] = np.vstack([self.gamete(id, False), self.gamete(id, False)])
        return ids

    def sequenced(self, depth, without=()):
        """With read counts, and the calls that they suggest."""
        plants = self.population(without)
        share = np.array([self.plants[id].mean(axis=0) for id in plants.plants.index])
        total = self.random.poisson(depth, share.shape)
        second = self.random.binomial(total, share.clip(0.003, 0.997))
        cells = np.array(["", "A/A", "B/B", "A/B"])[(second < total) + 2 * (second > 0)]
        called = Population.build(plants.plants.index, plants.markers, cells, ploidy=plants.plants["ploidy"])
        return replace(called, reads=np.array([total - second, second], np.uint8))

    def population(self, without=(), **columns):
        ids = [id for id in self.plants if id not in without]
        names, listed = (
            (np.array(["A", "B"]), list)
            if self.alleles == 2
            else ((100 + 2 * np.arange(self.alleles)).astype(str), set)
        )
        cells = [[cell_text(listed(cell)) for cell in names[self.plants[id]].T.tolist()] for id in ids]
        columns = {name: [values(id) for id in ids] for name, values in columns.items()}
        markers = [f"M{number}" for number in range(len(self.frequency))]
        return Population.build(ids, markers, cells, ploidy=[len(self.plants[id]) for id in ids], **columns)

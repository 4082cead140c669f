"""Small populations and the ways in which the tests look at their links."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import polygen_graph
from polygen_graph import Settings, genetics
from polygen_graph.formats import read_files
from polygen_graph.population import Population

PAPER = Settings(model="paper", max_links=10**6)


def population(*rows):
    """From rows such as `"child 4 1900 10/20 - 30"`: id, ploidy, year and cells, with `-` for unknown."""
    ids, ploidies, years, *cells = zip(*(row.split() for row in rows), strict=True)
    year = [np.nan if each == "-" else int(each) for each in years]
    grid = np.array([["" if cell == "-" else cell for cell in column] for column in cells], object).T
    markers = [f"M{number + 1}" for number in range(len(cells))]
    return Population.build(ids, markers, grid, ploidy=list(map(int, ploidies)), year_min=year, year_max=year)


@cache
def paper_population():
    return read_files([Path(polygen_graph.__file__).parent / "data" / "proia2019.csv"]).population


@cache
def scored(plants=400, markers=20, ploidies=(2, 3, 4), **design):
    """A simulation and its links under the robust model. Shared: do not change them."""
    simulation = genetics.simulate(plants, markers, ploidies, **design)
    return simulation, genetics.score(simulation.population, Settings())


@cache
def undated(*design):
    plants = with_facts(scored(*design)[0].population, year_min=np.nan, year_max=np.nan)
    return plants, genetics.score(plants, Settings())


def nus(linkage):
    rows = linkage.links[["child", "parent1", "parent2", "nu"]].to_numpy()
    return {(child, frozenset(parents) - {""}): nu for child, *parents, nu in rows}


def parents(table, child="child"):
    return {id: frozenset(pair) - {""} for id, *pair in table[[child, "parent1", "parent2"]].to_numpy()}


def best(linkage):
    return parents(linkage.links[linkage.links["best"]])


def share_right(linkage, truth, present):
    """Among the children with that many parents in the collection."""
    found = best(linkage)
    return np.mean(
        [found.get(id) == true for id, true in parents(truth, "id").items() if len(true) == present]
    )


def with_facts(plants, **columns):
    return replace(plants, plants=plants.plants.assign(**columns))


def with_cells(plants, cells):
    """`cells` is {(id, marker): text}."""
    genotypes = plants.genotypes.copy()
    for (id, marker), cell in cells.items():
        genotypes.at[id, marker] = cell
    return replace(plants, genotypes=genotypes)


def with_plant(plants, id, cells, ploidy, year):
    return plants.plus(
        Population.build([id], plants.markers, [cells], ploidy=ploidy, year_min=year, year_max=year)
    )


def shuffled(plants, seed):
    order = np.random.default_rng(seed).permutation(len(plants))
    return Population(plants.plants.iloc[order], plants.genotypes.iloc[order], plants.records)


def with_insertions(plants, linkage, insertions):
    for insertion in insertions:
        plants, linkage = plants.plus(insertion.virtual), linkage.updated(insertion.changes)
    return plants, linkage

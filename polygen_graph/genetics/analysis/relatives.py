"""The likeliest parents and offspring of a sample that is not in the collection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...population import UNCALLED, Population
from ..chain import mismatches
from ..chain.problem import Problem
from ..data.decisions import Constraints
from ..inference.robust import Robust
from ..model.pedigree import NONE
from . import identity

COLUMNS = ["sample", "relation", "id1", "id2", "nu", "compared", "mismatched"]
_LEAST_NU, _MOST_PARENTS, _MOST_OFFSPRING = 0.02, 5, 10


def relatives(model: Robust, samples: Population) -> pd.DataFrame:
    """A sample that is a plant of the collection gets that plant's."""
    samples, rows = samples.at(model.population.markers), []
    matches = identity.matches(model.population, samples)
    same = matches[matches["verdict"] == "same"].groupby("sample")["id"].first()
    for place, sample in enumerate(samples.plants.index):
        if sample in same:
            problem, plant = model.problem, model.number[same[sample]]
            links, nu = model.fit.links, model.fit.nu
        elif guest := _with_ploidy(model, samples.only(np.arange(len(samples)) == place)):
            problem = Problem(model.problem.genes.with_guest(guest), model.settings, model.constraints)
            plant = len(model.profiles) - 1
            links, nu = _links_with_guest(model, problem, plant)
        else:
            continue
        for relation, chosen, most in (
            ("parents", links[:, 0] == plant, _MOST_PARENTS),
            ("offspring", (links[:, 1:] == plant).any(axis=1), _MOST_OFFSPRING),
        ):
            best = np.flatnonzero(chosen & (nu >= _LEAST_NU) & (links[:, 1] != NONE))
            best = best[np.argsort(-nu[best], kind="stable")[:most]]
            counts = mismatches.marker_counts(problem, model.rates, links[best])[1]
            for (child, one, other), chance, count in zip(links[best], nu[best], counts.T, strict=True):
                named = (one, other) if relation == "parents" else (child, other if one == plant else one)
                ids = [sample if each == plant else model.profiles.names(each) for each in named]
                rows.append((sample, relation, *ids, chance, *count))
    return pd.DataFrame(rows, columns=COLUMNS)


def _with_ploidy(model: Robust, guest: Population) -> Population | None:
    """If not stated, the collection's least that suits its cells. None if the collection has no such."""
    cells = guest.calls.cells[np.unique(guest.calls.codes)]
    entries = sorted(len(cell.split("/")) for cell in cells if cell and cell != UNCALLED)
    known = np.flatnonzero(model.problem.ploidy_share > 0.005)
    if not entries:
        return None
    needed = entries[-2] if len(entries) > 8 else entries[-1]  # among many cells, one may be mistyped
    ploidy = guest.plants["ploidy"].iloc[0] or next(iter(known[known >= needed]), 0)
    if not 0 < ploidy <= known.max(initial=0):
        return None
    return replace(guest, plants=guest.plants.assign(ploidy=ploidy))


def _links_with_guest(model: Robust, problem: Problem, guest: int) -> tuple[np.ndarray, np.ndarray]:
    """Its nearest plants' links with it as a candidate, and its own links."""
    near = model.conditional.nearest(problem, guest)[: _MOST_OFFSPRING + 2]
    links, nu, _ = model.conditional.links(problem, near, guest)
    # A lone parent and its child look alike, but a plant whose other parent is known is the child.
    sure = links[(links[:, 1:] == guest).any(axis=1) & (links[:, 2] != NONE) & (nu > 0.9), 0]
    bans = Constraints(banned={guest: {(child, NONE) for child in sure.tolist()}})
    own, chance, _ = model.conditional.links(problem.limited(bans), np.array([guest]))
    parents = own[(own[:, 2] != NONE) & (chance > 0.9), 1:]
    kept = ~np.isin(links[:, 0], parents)
    return np.vstack([links[kept], own]), np.append(nu[kept], chance)

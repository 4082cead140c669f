"""What a run of the sampler leaves: ν, the families, the rates, and its last pedigree."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..chain.evidence import best_of_each
from ..chain.problem import Problem
from ..data.profiles import PLOIDIES
from ..learning.lesson import links_of
from ..learning.linkage import first_power
from ..learning.snps import with_error
from ..model.pedigree import LOST, LOST_FIELDS, MAX_POOLS, NONE, SCRATCH_NODES
from ..model.rates import Rates
from .check import Check, checked

if TYPE_CHECKING:
    from .sampler import Run

LISTED = 5e-4  # the least ν of a link that is kept
FIRST_LOST = -2 - MAX_POOLS - SCRATCH_NODES  # as `renumbered`
_LAYOUT, _RELEASED_LAYOUT = 3, 2
_DISAGREEMENT = 0.5  # between two chains' chances of a child's best link


@dataclass(frozen=True)
class Fit:
    """Of real plants. A *group* is rows of its number, a member and that member's chance."""

    digest: str  # of the data and settings that it was made from
    representative: np.ndarray
    rates: Rates
    check: Check
    links: np.ndarray  # rows of child, parent and parent, by child
    nu: np.ndarray
    limits: dict[str, list]  # by child: the decisions that its links were sampled under
    disputed: np.ndarray  # the children on which the chains disagree
    # The last pedigree, as `attach` takes it but `renumbered`:
    last: np.ndarray
    last_lost: np.ndarray  # its lost plants' `LOST_FIELDS`
    half_sibs: np.ndarray  # groups that share a lost parent
    lost_ploidy: np.ndarray  # (groups, ploidy): its chance
    full_sibs: np.ndarray  # groups that share a cross with a lost parent

    def to_bytes(self) -> bytes:
        values = {f"rates.{name}": value for name, value in vars(self.rates).items() if name != "typing"}
        values |= {f"typing.{name}": value for name, value in vars(self.rates.typing).items()}
        values |= vars(self) | {"limits": json.dumps(self.limits), "rates": _LAYOUT}
        values |= {"check": json.dumps([self.check.verdict, self.check.reasons]), "trust": self.check.trust}
        np.savez_compressed(stream := io.BytesIO(), **values)
        return stream.getvalue()

    def for_plants(self, plants: int) -> Fit:
        """With rows for so many plants: virtual ones and the guest come after the real."""

        def sized(values: np.ndarray, blank: Any) -> np.ndarray:
            return np.concatenate(
                [
                    values[:plants],
                    np.full((max(plants - len(values), 0), *values.shape[1:]), blank, values.dtype),
                ]
            )

        rates, typing = self.rates, self.rates.typing
        if len(typing.sample_loss) != plants:
            by_plant = ("sample_loss", "noise", "blend")
            typing = replace(typing, **{name: sized(getattr(typing, name), 0) for name in by_plant})
        rates = replace(
            rates,
            typing=typing,
            inbreeding=sized(rates.inbreeding, rates.lost_inbreeding),
            quality=sized(rates.quality, 1),
            appeal=sized(rates.appeal, 1),
            pools=sized(rates.pools, (0, NONE)),
        )
        return replace(
            self,
            rates=rates,
            check=replace(self.check, trust=sized(self.check.trust, self.check.trust.max(initial=0))),
            representative=np.append(self.representative, np.arange(len(self.representative), plants)),
        )


def stored_values(stored: bytes) -> dict[str, Any]:
    """What `Fit.to_bytes` wrote. Nothing for release 0.1, which stored no pedigree."""
    if not stored.startswith(b"PK"):
        return {}
    with np.load(io.BytesIO(stored)) as arrays:
        if "rates" not in arrays or arrays["rates"] not in (_LAYOUT, _RELEASED_LAYOUT):
            return {}
        return {name: each if (each := arrays[name]).ndim else each.item() for name in arrays}


def stored_fit(problem: Problem, values: dict[str, Any]) -> Fit:
    """An earlier release's has the usual rates for what that release did not learn, and was not checked."""

    def part(prefix: str, usual: Any) -> Any:
        names = [name for name in vars(usual) if f"{prefix}.{name}" in values]
        return replace(usual, **{name: values[f"{prefix}.{name}"] for name in names})

    usual = problem.first_rates
    rates = replace(part("rates", usual), typing=part("typing", usual.typing))
    if values["rates"] == _RELEASED_LAYOUT:
        pools = np.tile(usual.snp_pools, (len(rates.pool_share), 1))
        pools[:, : problem.genes.snps] = rates.snp_pools[:, : problem.genes.snps]
        error = values["rates.snp_error"].mean() if problem.genes.snps else 0
        rates = first_power(problem, with_error(replace(rates, snp_pools=pools), error))
    verdict, reasons = json.loads(values["check"]) if "check" in values else ("", [])
    check = Check(verdict, reasons, values.get("trust", np.ones(len(problem.ploidy))))
    own: dict[str, Any] = {each.name: values.get(each.name) for each in fields(Fit)}
    own.update(rates=rates, check=check, limits=json.loads(values["limits"]))
    return Fit(**own)


def renumbered(nodes: np.ndarray, plants: int) -> np.ndarray:
    """A chain's nodes as a fit holds them, or the reverse.

    A fit counts those after the plants from -2 down, so that it stays valid when plants are added.
    """
    return np.where((nodes >= plants) | (nodes < NONE), plants - 2 - nodes, nodes)


def fit_of(problem: Problem, run: Run, digest: str) -> Fit:
    plants, first = len(problem.ploidy), run.walkers[0].chain.pedigree
    links, nu, disputed = _pooled(run, plants)
    parents, sizes = (
        first.edges[name].reshape(-1, 2)[problem.plants].astype(int) for name in ("parent", "size")
    )
    lost = np.unique(parents[first.nodes["kind"][parents] == LOST])
    parents = np.where(
        np.isin(parents, lost), FIRST_LOST - np.searchsorted(lost, parents), renumbered(parents, plants)
    )
    sweeps = [
        (each, ploidy)
        for walker in run.walkers
        for each, ploidy in zip(walker.parents, walker.ploidies, strict=True)
    ]
    ends = np.cumsum([len(walker.parents) for walker in run.walkers]) - 1
    shared = [np.where(each >= plants + MAX_POOLS, each, NONE) for each, _ in sweeps]
    half_sibs, nodes = consensus(shared, ends)
    ploidy = np.array(
        [np.append(ploidies, 0)[node] for (_, ploidies), node in zip(sweeps, nodes, strict=True)]
    )
    counts = (ploidy[:, :, None] == np.arange(PLOIDIES)).sum(axis=0) * (np.arange(PLOIDIES) > 0)
    crosses = [
        np.where((own != NONE).any(axis=1), np.sort(each).astype(np.int64) @ [1 << 32, 1], NONE)[:, None]
        for own, (each, _) in zip(shared, sweeps, strict=True)
    ]
    full_sibs = consensus(crosses, ends)[0]
    limited = [*problem.constraints.confirmed, *problem.constraints.banned]
    return Fit(
        digest,
        problem.sample.representative[~problem.sample.profiles.virtual],
        run.rates,
        checked(
            problem,
            run.rates,
            links_of(problem, first),
            links[best_of_each(links[:, 0], nu)],
            disputed,
        ),
        links,
        nu,
        {str(child): limits_of(problem, child) for child in limited},
        disputed,
        np.column_stack([problem.plants, parents[:, 0], sizes[:, 0], parents[:, 1]]),
        np.column_stack([first.nodes[name][lost] for name in LOST_FIELDS]),
        half_sibs,
        counts / counts.sum(axis=1, keepdims=True).clip(1),
        full_sibs,
    )


def blank_fit(problem: Problem, rates: Rates, digest: str) -> Fit:
    """In which every plant is a founder, and no link has a ν."""
    plants, none = problem.plants, np.empty((0, 3), int)
    last = np.column_stack([plants, 0 * plants - 2, problem.ploidy[plants] // 2, 0 * plants - 2])
    real = np.flatnonzero(~problem.sample.profiles.virtual)
    check, lost = Check("", [], np.ones(len(problem.ploidy))), np.empty((0, 4), int)
    return Fit(digest, real, rates, check, none, np.empty(0), {}, plants[:0], last, lost, none, none, none)


def limits_of(problem: Problem, child: int) -> list:
    """In the form that JSON gives back."""
    confirmed, bans = problem.constraints.of(child)
    return [confirmed, [list(ban) for ban in bans]]


def tallied(parents: np.ndarray, mass: np.ndarray, children: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A tally's rows as links, with a lone parent first, and their chances."""
    row, place = np.nonzero(mass)
    pair = parents[row, place].astype(np.int64)
    return np.column_stack([children[row], np.where(pair[:, :1] == NONE, pair[:, ::-1], pair)]), mass[
        row, place
    ]


def _pooled(run: Run, plants: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The links, their mean chance over the chains, and the children on which those disagree."""
    each = [
        tallied(w.tally.parents, w.tally.mass / w.tally.visits.clip(1)[:, None], np.arange(plants))
        for w in run.walkers
    ]
    links = np.vstack([own for own, _ in each])
    _, first, which = np.unique(
        (links + 1) @ (plants + 1) ** np.array([2, 1, 0]), return_index=True, return_inverse=True
    )
    chain = np.repeat(np.arange(len(each)), [len(own) for own, _ in each])
    chance = np.zeros((len(first), len(each)))
    chance[which, chain] = np.concatenate([own for _, own in each])
    links, nu = links[first], chance.mean(axis=1).clip(max=1)
    top = np.zeros(plants)
    np.maximum.at(top, links[:, 0], nu)
    best = nu == top[links[:, 0]]
    kept = best | (nu >= LISTED)
    return links[kept], nu[kept], np.unique(links[best & (np.ptp(chance, axis=1) > _DISAGREEMENT), 0])


def consensus(labels: list[np.ndarray], seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The groups of plants that bear one label in most sweeps; and (sweeps, groups): that label.

    Each sweep has (plants, labels of each), and its own numbers for them. Groups are sought from the sweeps
    `seeds`.
    """
    from scipy.sparse import csc_array, hstack

    bearers, names = [], []
    for sweep in labels:
        plant, place = np.nonzero(sweep != NONE)
        name, label = np.unique(sweep[plant, place], return_inverse=True)
        marks = csc_array((np.ones(len(plant)), (plant, label)), shape=(len(sweep), len(name) + 1))
        bearers.append(marks.minimum(1))
        names.append(np.append(name, NONE))
    groups = hstack([bearers[seed] for seed in seeds], "csc")
    for _ in range(2):
        groups = groups[:, np.flatnonzero(groups.sum(axis=0) > 1)]
        chance, chosen = csc_array(groups.shape), []
        for marks, name in zip(bearers, names, strict=True):
            shared = (groups.T @ marks).tocoo()
            order = np.lexsort((-shared.col, shared.data))
            order = order[shared.data[order] > 1]
            label = np.full(groups.shape[1], len(name) - 1)
            label[shared.row[order]] = shared.col[order]  # the last, and so the most shared, stays
            chance += marks[:, label] / len(labels)
            chosen.append(name[label])
        groups = (chance > 0.5).astype(float)
    rows, kept, taken = [np.empty((0, 3))], list[int](), [set[int]() for _ in labels[0]]
    for group in np.argsort(-groups.sum(axis=0), kind="stable"):
        span = slice(chance.indptr[group], chance.indptr[group + 1])
        members, own = (
            chance.indices[span][chance.data[span] > 0.5],
            chance.data[span][chance.data[span] > 0.5],
        )
        earlier = np.bincount([other for member in members for other in taken[member]], minlength=1)
        if len(members) > 1 and 2 * earlier.max() <= len(members) + (len(members) > 3) * 0.6 * len(members):
            rows.append(np.column_stack([np.full(len(members), len(kept)), members, own.clip(max=1)]))
            for member in members:
                taken[member].add(len(kept))
            kept.append(group)
    return np.vstack(rows), np.array(chosen)[:, kept]

"""What the robust model learns from a collection, and the priors that the search makes of it."""

from __future__ import annotations

import hashlib
import io
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from ..linkage import Settings
from ..population import MAX_PLOIDY, Population
from .mistyping import errors_at
from .model import Model
from .search import tally
from .search.weighing import NEVER, Priors

GAP_EDGES = np.array([0, 1, 2, 3, 5, 8, 12, 18, 26, 36, 50, 70, 100, 150])
LEAST_ERROR = 1e-9
_FORMAT = "1"  # raise it when a stored fit would mean something else: it is then learnt anew
_VAGUE_YEARS = 10
_EPOCH = 10_000  # keeps known years positive

# The cases whose shares are estimated, and the case of each kind of hypothesis.
NO_PARENT, ONE_PARENT, TWO_PARENTS, SELFED = range(4)
CASE = np.full(tally.KINDS, NO_PARENT)
CASE[[tally.SINGLE, tally.SINGLE_AND_KIN]] = ONE_PARENT
CASE[[tally.PAIR, tally.SELFING]] = TWO_PARENTS, SELFED

# An unsampled parent's weight as a stranger, and summed over the sampled plants as their close relative. The
# weights overlap, as a plant has several relatives. They were set on simulations, for calibration: EM would
# lower the second, since a false parent always fits a little better than the relative that it is.
_STRANGER, _RELATIVE, _FULL_SIBLING = 0.5, 1.75, 0.1


def share_with_both_lost(shares: np.ndarray) -> float:
    """As the shares with one parent lost and with none imply. Other plants with no parent are founders."""
    return min(shares[NO_PARENT], shares[ONE_PARENT] ** 2 / (4 * shares[TWO_PARENTS:].sum()))


def kind_priors(shares: np.ndarray) -> np.ndarray:
    """The prior of each kind of hypothesis. A founder's parents are strangers."""
    weight = np.ones(tally.KINDS)
    weight[[tally.SINGLE, tally.SINGLE_AND_KIN]] = _STRANGER, _RELATIVE
    weight[[tally.STRANGERS, tally.KIN, tally.TWO_KIN]] = (
        _STRANGER**2,
        2 * _STRANGER * _RELATIVE,
        _RELATIVE**2,
    )
    weight[tally.FULL_SIBLING] = _FULL_SIBLING
    both_lost = share_with_both_lost(shares)
    prior = np.where(CASE == NO_PARENT, both_lost, shares[CASE]) * weight
    prior[tally.STRANGERS] += shares[NO_PARENT] - both_lost
    return prior


@dataclass(frozen=True)
class Fit:
    """Estimated without virtual plants or decisions, so that neither disturbs other children."""

    representative: np.ndarray
    error: np.ndarray  # by marker
    shares: np.ndarray  # of the children, by case
    log_reuse: np.ndarray  # by plant: how readily breeders used it
    log_gap: np.ndarray  # by `GAP_EDGES`: how readily they used a plant that many years older
    adjusted: np.ndarray  # sorted rows of child and plant
    adjustment: np.ndarray  # to `log_reuse`: for this child's own vote and the link's direction

    def to_bytes(self, population: Population, settings: Settings) -> bytes:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, digest=_digest(population, settings), **vars(self))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes, population: Population, settings: Settings) -> Fit | None:
        """None unless it was made from these very plants and settings."""
        if not stored:
            return None
        with np.load(io.BytesIO(stored)) as arrays:
            if arrays["digest"] != _digest(population, settings):
                return None
            return cls(**{field.name: arrays[field.name] for field in fields(cls)})


def _digest(population: Population, settings: Settings) -> str:
    grid = population.genotypes.to_numpy(object)
    real = ~population.plants["virtual"].to_numpy(bool) & (grid != "").any(axis=1)
    facts = population.plants.loc[real, ["ploidy", "year_min", "year_max"]].astype(float).fillna(0.5)
    cells = pd.util.hash_array(grid[real].ravel()).reshape(real.sum(), grid.shape[1])
    by_marker = 2 * np.arange(grid.shape[1], dtype=np.uint64) + 3
    rows = pd.util.hash_pandas_object(facts).to_numpy() + cells @ by_marker
    options = sorted((name, value and str(value)) for name, value in asdict(settings).items() if value)
    layout = [_FORMAT, *(field.name for field in fields(Fit))]
    return hashlib.sha256(f"{layout}{options}".encode() + np.sort(rows).tobytes()).hexdigest()


def likelihood_power(model: Model) -> float:
    return min(1.0, model.settings.independent_markers / max(1, len(model.profiles.markers)))


def dated(model: Model) -> np.ndarray:
    """Each plant's year where it is known closely enough to weigh a gap, else -1."""
    first, last = model.profiles.year_min, model.profiles.year_max
    close = (last - first <= _VAGUE_YEARS) & ~model.profiles.virtual
    return np.where(close, (np.where(close, first, 0) + np.where(close, last, 0)) // 2 + _EPOCH, -1).astype(
        int
    )


def gap_class(parent_year: np.ndarray, child_year: np.ndarray) -> np.ndarray:
    """The index into `GAP_EDGES`; one past its end where a year is unknown."""
    known = np.searchsorted(GAP_EDGES, np.maximum(child_year - parent_year, 0), side="right") - 1
    return np.where((parent_year >= 0) & (child_year >= 0), known, len(GAP_EDGES))


class Cohorts:
    """Plants with the same years, as children and as real parents: sums over all pairs become small."""

    def __init__(self, model: Model) -> None:
        year, profiles = dated(model), model.profiles
        self.real = model.real
        children, self.of_child = np.unique(
            profiles.year_max.clip(max=1e9) * 2**15 + year, return_index=True, return_inverse=True
        )[1:]
        parents, self.of_parent = np.unique(
            profiles.year_min.clip(min=-1e9) * 2**15 + year, return_index=True, return_inverse=True
        )[1:]
        self.eligible = (
            profiles.year_min[parents] + model.settings.min_gap <= profiles.year_max[children, None]
        )
        self.gap = gap_class(year[parents], year[children, None])

    def affinity(self, log_gap: np.ndarray) -> np.ndarray:
        """(child cohorts, parent cohorts)."""
        return self.eligible * np.exp(np.append(log_gap, 0))[self.gap]

    def supply(self, log_reuse: np.ndarray) -> np.ndarray:
        """The weight of each parent cohort."""
        return np.bincount(self.of_parent[self.real], np.exp(log_reuse[self.real]), self.gap.shape[1])

    def log_child(self, fit: Fit) -> np.ndarray:
        """By plant: what makes the priors of its candidate parents add up to one."""
        total = self.affinity(fit.log_gap) @ self.supply(fit.log_reuse)
        return -np.log(np.where(total > 0, total, 1))[self.of_child]


def search_priors(model: Model, fit: Fit, cohorts: Cohorts, families: dict[int, list[int]]) -> Priors:
    """A virtual plant is a candidate only for its offspring in `families`."""
    offers, year = model.gametes.offers, dated(model)
    log_reuse = np.concatenate([fit.log_reuse, np.full(len(model.profiles) - len(fit.log_reuse), NEVER)])
    log_donor = log_reuse[offers.plant] + np.log(offers.share)
    pairs = [(child, virtual, len(family)) for virtual, family in families.items() for child in family]
    extra = np.array(pairs, int).reshape(-1, 3)
    adjusted = np.vstack([fit.adjusted, extra[:, :2]])
    order = np.argsort(adjusted[:, 0], kind="stable")
    with np.errstate(divide="ignore"):
        return Priors(
            errors=errors_at(model.gametes, fit.error),
            power=likelihood_power(model),
            log_kind=np.log(kind_priors(fit.shares)),
            log_donor=log_donor,
            donor_year=year[offers.plant],
            child_year=year,
            log_gap=fit.log_gap[gap_class(np.zeros(1, int), np.arange(GAP_EDGES[-1] + 1))],
            log_child=cohorts.log_child(fit),
            adjustment_start=np.searchsorted(adjusted[order, 0], np.arange(len(year) + 1)),
            adjusted=adjusted[order, 1].astype(int),
            adjustment=np.append(fit.adjustment, np.log(extra[:, 2]) - NEVER)[order],
            **_ploidy_priors(
                offers.pool_sizes, np.bincount(offers.pool, np.exp(log_donor), len(offers.pool_sizes))
            ),
        )


def _ploidy_priors(pool_sizes: np.ndarray, pool_weight: np.ndarray) -> dict[str, np.ndarray]:
    """Unsampled parents give gametes of each size as often as sampled ones do; sizes 1 and 2 always occur."""
    sizes = pool_weight @ pool_sizes / max(pool_weight.sum(), 1e-300)
    sizes[1:3] += 0.001
    ploidy, own = np.arange(MAX_PLOIDY + 1)[:, None], pool_sizes.argmax(axis=1)
    partner = np.pad(sizes, (0, MAX_PLOIDY))[np.maximum(ploidy - own, 0)]
    return {
        "log_stranger": np.log(partner),
        "log_ploidy": -np.log(np.convolve(sizes, sizes)[: MAX_PLOIDY + 1].clip(1e-12)),
        "log_halves": np.log(1.0 * (2 * own == ploidy)),
    }

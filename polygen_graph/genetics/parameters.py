"""The robust model's constants, each with its reason. All else is learnt from the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

# Typing errors.
USUAL_ERROR = 0.01  # the share of mistyped cells in a careful laboratory; where learning starts
ERROR_RANGE = (0.001, 0.3)  # below this, one slip would exclude a parent; above it, a marker says nothing
# Of SSR errors: an allele is miscalled, is dropped, or the whole cell is wrong.
ERROR_KINDS = (0.5, 0.35, 0.15)
SLIPS = 0.7  # most miscalls are of stutter or binning, and give the next size
FAR_ERRORS = 0.05  # nearly all wrong dosages are off by one copy
MARKER_SPREAD = 0.7  # the standard deviation of ln of a marker's error rate about the collection's
SAMPLE_SPREAD = 0.6  # the same for a sample's
NULL_FREQUENCIES = (0.0, 0.03, 0.07, 0.13, 0.22, 0.35)  # those tried; a rarer null passes for dropouts
DOUBLE_REDUCTIONS = (0.0, 0.02, 0.05, 0.1, 1 / 6)  # up to the most that meiosis allows
EVIDENCE_FOR_MORE = 6.0  # log units that a null allele, double reduction or disomy must gain to be believed
UNREDUCED_DOUBLING = 0.3  # an unreduced gamete lies between first and second division restitution

# Markers in the sampler. More SNPs add little once they are linked, and their mismatches all count anyway.
MOST_SSRS, MOST_SNPS = 128, 384
SEGMENTS = 80  # a genome is inherited in about so many pieces; assumed until there are sibs to tell
TEMPERING = 0.5  # about half of the scatter of a likelihood ratio comes from those pieces
ARRAY = 600  # from so many SNPs, the number of mismatches is evidence of its own
MISMATCH_RATIO = 0.15  # a SNP whose likelihood ratio is lower is a mismatch, and linkage does not excuse it
POSING_SHARE = 0.3  # a sib or an uncle mismatches about a third as often as an unrelated plant
POSING_SPREAD = 0.6  # the standard deviation of ln of that
ARRAY_LIMITS = (-20.0, 6.0)  # of ln of the Bayes factor: the tails of those distributions are not known

# The prior: where learning starts.
FOUNDERS, SAMPLED_SHARE, SELFING, UNREDUCED = 0.2, 0.5, 0.01, 0.005
ORIGINS = (0.5, 0.25, 0.25)  # of a lost parent: a founder, an offspring of a sampled plant, a full sib of one
# The search lists few of the lost parents that a child could share, and few of their relatives. Without
# their weight a sampled relative would win by default, so a new lost founder stands for them too.
UNLISTED, STRANGER_WEIGHT = 0.6, 0.7
KIN_WEIGHT = 1.3  # a half sib of the child looks like an offspring's parent, and is often not listed
# In a big family, a lost polyploid's free dosages absorb what the model lacks, such as linkage and distorted
# segregation. It must win by so many log units for each child.
MISFIT = 0.1
# The slope and shift of the best link's log odds. Beliefs are approximate and chains are short, so the
# sampler is too sure; these make ν right on simulations of several designs.
CALIBRATION = (0.72, -0.15)
ODD_FERTILITY = 0.2  # triploids and pentaploids set little seed
PRIOR_WEIGHT = 10.0  # observations: little beside a collection, but enough to steady a tiny one
POOL_WEIGHT = 10.0  # gene copies: a pool's frequencies lean so much on the whole collection's
GAP_CLASSES = (3, 6, 11, 21, 41, 81)  # years beyond the least gap at which a new class starts
AGAINST_YEARS = 0.02  # the share of links against the years, and of plants whose year says nothing
YOUNGER_RELATIVE = 0.05  # an uncle can be younger than his niece, but seldom is
RELIABILITY = 0.8  # of recorded parents, before any is seen: most are right, and many are not


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How hard the sampler works. It depends on the data alone, never on the machine."""

    chains: int = 2
    burn_in: int = 12  # sweeps before any is counted
    sweeps: int = 24
    sure_every: int = 3  # a child whose link is sure is visited in one of so many sweeps
    learn_every: int = 1  # sweeps of the burn-in
    screened: int = 192  # candidates that the rough comparison passes on
    screened_rows: int = 16  # those of them that are paired with all others
    rescreen: bool = True  # whether all are screened again once favorites are known, or only the favorites
    shortlist: int = 16  # candidates that every sweep weighs
    close: int = 6  # those of them whose parents and lost relatives are weighed too
    rows: int = 6  # donors that are paired with all others
    witnesses: int = 16  # children that inform their parent's genotype
    compared_parents: float = 2e7  # the most pairs of parents among which lookalikes are sought
    least_family: int = 2  # the children of a parent, or of a cross, that move together
    family_every: int = 2  # they do so in one of so many sweeps, and twice as often in the burn-in

    @property
    def donors(self) -> int:
        """The most that one child can have: with two sizes of gamete, and some that any child gets."""
        return 2 * (self.shortlist + 4 * self.close + 30)


# At one plant, after a run.
LOOKING = Effort(screened=128, screened_rows=12, shortlist=20, rows=8, witnesses=6)
_FULL = Effort()
_WIDE = Effort(screened=320, shortlist=24, close=12, rows=8, sweeps=16)  # weak markers leave many
_WEAK = replace(
    _WIDE, burn_in=9, sweeps=14, close=8, sure_every=4, learn_every=2, family_every=4, compared_parents=4e6
)
_MIDDLE = Effort(burn_in=8, sweeps=12, sure_every=4, learn_every=2, screened=128, witnesses=8, family_every=4)
_LIGHT = replace(
    _MIDDLE, burn_in=6, sweeps=8, screened=64, screened_rows=6, rescreen=False, shortlist=10, close=4
)
_LIGHT = replace(_LIGHT, witnesses=4, least_family=3, compared_parents=5e6)
# An array settles each link at once; the work is to find the lost parents that sibs share.
_ARRAY = replace(_LIGHT, sweeps=6, rows=4, witnesses=12, least_family=2, family_every=2)
_LEAST = replace(_LIGHT, burn_in=3, sweeps=4, screened=32, screened_rows=3, shortlist=6, close=3, rows=3)
_DECISIVE = 33  # about 17 good SSR


def effort(plants: int, cost: float, strength: float) -> Effort:
    """For so many plants, each as costly as `cost` diploids with 20 SSR.

    The markers' `strength` is -ln of the chance that two gametes agree at them all. Weak ones need more
    sweeps.
    """
    if strength > 10 * _DECISIVE:  # an array
        steps = ((400, _FULL), (800, _MIDDLE), (4_000, _ARRAY))
    elif strength > _DECISIVE:
        steps = ((3_000, _FULL), (6_000, _MIDDLE), (10_000, _LIGHT))
    else:
        steps = ((3_000, _WIDE), (6_000, _WEAK), (25_000, _MIDDLE))
    fallback = _LEAST if strength > _DECISIVE else _LIGHT
    return next((each for most, each in steps if plants * cost <= most), fallback)

"""The robust model's constants, each with its reason. All else is learnt from the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

# How cells are typed.
USUAL_ERROR = 0.01  # the share of mistyped cells in a careful laboratory; where learning starts
ERROR_RANGE = (0.001, 0.3)  # below this, one slip would exclude a parent; above it, a marker says nothing
ERROR_SPREAD = 0.7  # of ln of a marker's or a sample's rate: twice the usual rate is nothing unusual
LENIENT_ERROR = 0.1  # for the first guess at links: a poor laboratory's, so that its true links are found
ERROR_KINDS = (0.5, 0.35, 0.15)  # at an SSR an allele is miscalled, or dropped, or the whole cell is wrong
SLIPS = 0.7  # most miscalls are of stutter or binning, and give the next size
FAR_ERRORS = 0.05  # nearly all wrong dosages are off by one copy
READ_ERROR = 0.005  # the share of reads that show the wrong allele, misplaced ones included
OVERDISPERSION = 0.02  # amplification lets one allele lead, so no depth is worth more than 50 reads
NOISE = 0.2  # the share of a failed sample's cells that are arbitrary; with far more it would be a stranger
BLEND = 0.7  # the share of a mixed sample's cells in which the second plant shows, if it differs there

# How plants are bred.
INBREEDING = (0.0, 0.5, 0.75, 0.875, 0.97, 0.997)  # a hybrid, F2, F3, F4, a later line, a doubled haploid
UNREDUCED_DOUBLING = 0.3  # an unreduced gamete lies between first and second division restitution
SEGMENTS = 80  # a genome is inherited in about so many pieces; assumed until there are sibs to tell
EXCLUDED = 0.15  # a dosage is an exclusion if a link makes it so much rarer than it is in the collection
# The chances of `exclusion.MISFITS` where a relative poses as a lone parent, and as one of a pair. A sib has
# a quarter of a stranger's exclusions on average, and the luckiest of many sibs far fewer.
POSING_MISFITS = ((0.001, 0.02, 0.1, 0.3, 0.3, 0.2, 0.079), (0.0001, 0.003, 0.04, 0.15, 0.4, 0.3, 0.1069))

# Learning.
RARE = 0.01  # where the share of selfings, lines, backcrosses and failed samples starts
PRIOR_WEIGHT = 10.0  # observations: little beside a collection, but enough to steady a tiny one
FALSE_LINKS = 0.05  # the odds, before its cells are seen, that a link in a sampled pedigree is not true
EVIDENCE_FOR_MORE = 6.0  # log units that a null allele, double reduction or any other extra must gain
DISOMY_GAIN = 0.3  # log units for each plant, because the subgenomes are fitted to those same plants

# The prior of a pedigree: where learning starts, and what is not learnt.
FOUNDERS, SAMPLED_SHARE, UNREDUCED = 0.2, 0.5, 0.005  # as in an old collection of cultivars
# The search lists few of the lost parents that a child could share, and few of their relatives. Without
# their weight a sampled relative would win by default, so a new lost founder stands for them too.
UNLISTED, STRANGER_WEIGHT = 0.6, 0.7
KIN_WEIGHT = 2.5  # a half sib of the child looks like an offspring's parent, and is often not listed
# In a big family, a lost polyploid's free dosages absorb what the model lacks, such as linkage and distorted
# segregation. It must win by so many log units for each child.
MISFIT = 0.1
ODD_FERTILITY = 0.2  # triploids and pentaploids set little seed
GAP_CLASSES = (3, 6, 11, 21, 41, 81)  # years beyond the least gap at which a new class starts
AGAINST_YEARS = 0.02  # the share of links against the years, and of plants whose year says nothing
YOUNGER_RELATIVE = 0.05  # an uncle can be younger than his niece, but seldom is
RELIABILITY = 0.8  # of recorded parents, before any is seen: most are right, and many are not

# The check of fit. A verdict is the chance that the model holds for a link: in doubt, no link is sure.
TRUST = {"good": 1.0, "doubtful": 0.9, "poor": 0.5}
# Beyond which each of `signs.Signs` makes the fit doubtful, and poor. The first lies between the
# simulations whose sure links hold and those whose do not; at the second, little can be relied on.
LIMITS = {
    "error": (0.06, 0.15),
    "unusable": (0.25, 0.75),
    "lost_heterozygotes": (0.28, 0.5),
    "wrong_ratios": (0.07, 0.25),
    "orphans": (0.5, 1.0),
    "unpaired_lines": (0.6, 1.0),
    "split": (4.0, 4.0),
    "repeats": (3.0, 30.0),
    "sharing": (0.002, 0.3),
    "chance_match": (0.01, 0.1),
    "posing_pairs": (3.0, 1e6),
    "disputed": (0.06, 0.5),
    "spoilt": (0.012, 0.5),
}

# Limits on the work. Raising them changes ν very little.
MOST_SSRS, SNPS_OF_A_SET = 128, 384  # more markers add little once they are linked
ARRAY = 600  # from so many SNPs, samples are compared by the share that differ, and no marker is named
LINKS_TO_LEARN = 200  # in one round, enough to tell an error rate of 1% from one of 2%
FIRST_HEAT = 0.7  # the power of the SSRs' likelihood in the first sweep, so that a wrong family can dissolve
NEGLIGIBLE = 12.0  # log units below the best option


def snp_sets(plants: int) -> int:
    """How many sets of SNPs are searched for exclusions."""
    return 6 if plants <= 3000 else 3


def ssr_power(markers: int) -> float:
    """To which the SSRs' likelihood is raised: beyond one on each chromosome arm, they share segments."""
    return 1 / (1 + max(markers / SEGMENTS - 1 / 4, 0))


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

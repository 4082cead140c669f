"""Whether the data fit the model. Where they do not, a link is true only if the model holds for it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..chain.problem import Problem
from ..model.pedigree import NONE
from ..model.rates import Rates
from ..parameters import LIMITS, TRUST
from ..roster import some
from .signs import Signs, signs_of

GOOD, DOUBTFUL, POOR = TRUST


@dataclass(frozen=True)
class Check:
    verdict: str  # empty if nothing was checked
    reasons: list[str]
    trust: np.ndarray  # by plant: the chance that the model holds for its links


class Doubt(NamedTuple):
    verdict: str
    reason: str
    of_pairs: bool = True  # or else it can only hide parents, and casts no doubt on a pair that was found


def checked(
    problem: Problem, rates: Rates, pedigree: np.ndarray, best: np.ndarray, disputed: np.ndarray
) -> Check:
    """From the links of one sampled `pedigree`, each child's `best` link, and the `disputed` children."""
    signs = signs_of(problem, rates, pedigree, disputed)
    doubts = sorted(_doubts(problem, signs), key=lambda doubt: TRUST[doubt.verdict])
    paired = np.isin(np.arange(len(problem.ploidy)), best[best[:, 2] != NONE, 0])
    trust = np.ones(len(paired))
    for doubt in doubts:
        trust = np.minimum(trust, np.where(paired & (not doubt.of_pairs), 1, TRUST[doubt.verdict]))
    # A noisy sample is modelled but roughly, and a mixed one has two pedigrees.
    for rate, verdict in ((rates.typing.noise, DOUBTFUL), (rates.typing.blend, POOR)):
        spoilt = np.append(rate > 0, False)
        trust[best[spoilt[best[:, 1:]].any(axis=1), 0]] *= TRUST[DOUBTFUL]
        trust[spoilt[:-1]] = trust[spoilt[:-1]].clip(max=TRUST[verdict])
    return Check(doubts[0].verdict if doubts else GOOD, [doubt.reason for doubt in doubts], trust)


def _verdict(signs: Signs, name: str) -> str:
    """Empty while the sign is within its limits."""
    sign, (doubtful, poor) = getattr(signs, name), LIMITS[name]
    return POOR if sign > poor else DOUBTFUL if sign > doubtful else ""


def _doubts(problem: Problem, signs: Signs) -> Iterator[Doubt]:
    if verdict := _verdict(signs, "chance_match"):
        yield Doubt(
            verdict, "The markers vary too little to tell relatives from strangers. Type more markers."
        )
    elif verdict := _verdict(signs, "posing_pairs"):
        yield Doubt(
            verdict,
            "The markers are too few for families so large: two sibs can pass for their family's parents. "
            "Type more markers, or say which plants are seedlings with --generations.",
        )
    if problem.sample.called_as_diploids:
        yield Doubt(
            DOUBTFUL,
            "Nearly every SNP has far too few homozygotes for diploids, so the plants were scored as "
            "tetraploids. Have the dosages called again at the true ploidy.",
        )
    if verdict := _verdict(signs, "split"):
        yield Doubt(
            verdict,
            "The plants fall into two groups with hardly a link between them, which differ at some markers "
            "and not at the others. Two laboratories may have read those on different strands, or with "
            "different sizes. Import each laboratory's plants as a file of its own, with --align.",
        )
    if verdict := _verdict(signs, "error"):
        yield Doubt(
            verdict,
            f"About {signs.error:.0%} of the cells seem mistyped, so a relative can pass for a parent. "
            "Check the calling, and that failed cells are empty and not filled in.",
        )
    if verdict := _verdict(signs, "lost_heterozygotes"):
        yield Doubt(
            verdict,
            f"About {signs.lost_heterozygotes:.0%} of the heterozygotes seem to be typed as homozygotes, as "
            "with shallow sequencing, dominant markers, or a ploidy that is given too high. If there are "
            "read counts, import the file that holds them.",
        )
    if verdict := _verdict(signs, "unusable"):
        yield Doubt(
            verdict,
            f"{signs.unusable:.0%} of the SNPs are not inherited as one locus would be. The ploidy may be "
            "wrong, or the markers may each read several loci. Check the ploidy, and filter the markers.",
        )
    if verdict := _verdict(signs, "wrong_ratios"):
        yield Doubt(
            verdict,
            "The children's dosages are not in the ratios that their parents should give. The ploidy may be "
            "wrong, the calls biased, or the plants strongly selected. Check the ploidy and the calling.",
        )
    if verdict := _verdict(signs, "sharing") or _verdict(signs, "repeats"):
        yield Doubt(
            verdict,
            "The SNPs are inherited together, as if they lay on few chromosomes or repeated each other, so "
            "a sib can pass for a parent or a duplicate. Add markers from all the chromosomes.",
        )
    if verdict := _verdict(signs, "disputed"):
        yield Doubt(
            verdict,
            f"Two searches of the same data gave {signs.disputed:.0%} of the plants different parents, so "
            "they may also agree on some wrong ones. This is usual among close, inbred relatives. Give the "
            "plants' years or generations, or type more markers.",
        )
    if verdict := _verdict(signs, "spoilt"):
        ids = problem.sample.profiles.ids[signs.spoilt_plants]
        (named,) = some(ids, "[sample seems|samples seem] mixed, misread or poorly typed")
        yield Doubt(verdict, f"{named} They may hide parents. Have them typed again.", of_pairs=False)
    if verdict := _verdict(signs, "orphans"):
        yield Doubt(
            verdict,
            "Most plants with close relatives have no link. Either their parents are not in the collection, "
            "or those do not match because many cells are mistyped, or were typed in another way. Check the "
            "parents that you expected with `explain`.",
            of_pairs=False,
        )
    if verdict := _verdict(signs, "unpaired_lines"):
        yield Doubt(
            verdict,
            "Most plants look inbred, and few have a pair of parents, without which a line's link cannot be "
            "tested. Their parents may be missing. Or the markers are dominant, and then are of no use here.",
        )

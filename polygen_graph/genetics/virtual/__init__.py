"""Missing links: virtual individuals that stand for parents the collection lacks.

`wants` says which gametes an absent parent must have given. From there the paper's model takes `partners`
through the `greedy` loop, and the robust one groups children into `families` and rebuilds their `ancestors`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...errors import InputError
from ...linkage import Decision, Insertion, Linkage, Progress
from ...population import Population
from ..scorer import Scorer
from ..search.blocks import Runner
from . import ancestors, greedy


def missing_links(
    population: Population,
    linkage: Linkage,
    decisions: Sequence[Decision],
    count: int,
    *,
    rank: str = "criterion",
    merge: bool = False,
    progress: Progress | None = None,
) -> Iterator[Insertion]:
    """Up to `count` virtual individuals, each with the links that it changes once the earlier ones are in.

    `rank` and `merge` concern the paper's model; the robust one always merges, and ranks by evidence.
    """
    if rank not in ("criterion", "components"):
        raise InputError(f"There is no ranking {rank!r}. Choose criterion or components.")
    if count <= 0 or (population.genotypes == "").all(axis=None):
        return iter(())
    scorer, runner = Scorer(population, linkage.settings, linkage.fit, decisions), Runner(progress)
    if scorer.model.robust:
        return ancestors.insertions(scorer, linkage, count, runner)
    return greedy.insertions(scorer, linkage, count, rank, merge, runner)

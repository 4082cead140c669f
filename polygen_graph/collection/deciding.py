"""A curator's decisions, and the links that follow from them."""

from __future__ import annotations

import getpass
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, Literal

from .. import genetics
from ..errors import NotFoundError
from ..graph.contents import in_stored_order
from ..linkage import Decision
from .evidence import applicable
from .results import Results


class Deciding(Results):
    def confirm(self, child: str, parents: Sequence[str], note: str = "", who: str | None = None) -> None:
        """Two plants are the child's parents; or one is a parent, whoever the other is."""
        self._decide(child, parents, "confirmed", note, who)

    def reject(self, child: str, parents: Sequence[str], note: str = "", who: str | None = None) -> None:
        """Two plants are not the child's pair of parents; or one is no parent of it at all."""
        self._decide(child, parents, "rejected", note, who)

    def undo(self, child: str, parents: Sequence[str]) -> None:
        """Take back the decision on this link."""
        with self._writing():
            others = self._decisions_but(child, parents)
            if len(others) == len(self._decisions()):
                raise NotFoundError(f"There is no decision on {' × '.join(parents)} as parents of {child}.")
            self._store_decisions(others, child)

    def _decide(
        self,
        child: str,
        parents: Sequence[str],
        verdict: Literal["confirmed", "rejected"],
        note: str,
        who: str | None,
    ) -> None:
        with self._writing():
            self._require_link(child, parents)
            population, others = self._population(), self._decisions_but(child, parents)
            new = Decision(
                child=child,
                parents=tuple(parents),
                verdict=verdict,
                note=note,
                who=who or _user(),
                when=now(),
            )
            genetics.check_decision(population, self._settings(), applicable(others, population), new)
            self._store_decisions([*others, new], child)

    def _decisions_but(self, child: str, parents: Sequence[str]) -> list[Decision]:
        return [
            each
            for each in self._decisions()
            if (each.child, sorted(each.parents)) != (child, sorted(parents))
        ]

    def _store_decisions(self, decisions: list[Decision], child: str) -> None:
        """Current results follow the decisions at once; stale ones do at the next scoring."""
        population, part = self._population(), None
        known: dict[str, Any] = {"population": population}
        if self._is_current() and child in population.plants.index:
            scorer, linkage = self._scorer(decisions), self._current_linkage()
            part = scorer.relink(linkage, child)
            known |= {"scorer": scorer, "linkage": in_stored_order(linkage.updated(part), population)}
        with self._changing(**known) as change:
            change.put_decisions(decisions)
            if part is not None:
                change.put_links(part)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"

"""The one pedigree: what the curator decided, what the genes show and what the archives record.

Each source claims one or two parents for a child. Claims are taken in that order of trust, each unless it
would give the child a third parent or make it its own ancestor. Links that are not sure come last, and so
do parents that nobody has sampled or named.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import nan
from typing import NamedTuple

import networkx as nx
import pandas as pd

from ...linkage import Decision
from ...population import Population

SURE, LIKELY = 0.95, 0.5
ROLES = ("mother", "father")
LINES = ("inbred line", "doubled haploid")
COLUMNS = [
    *("mother", "father", "mother_source", "father_source", "mother_nu", "father_nu"),
    *("roles_known", "direction_known", "breeding", "ploidy", "kind", "duplicate_of"),
]
_ROUNDING = 1e-12
_FEMALE = {"f", "female", "♀", "mother", "pistillate", "femelle", "weiblich", "w", "hembra"}
_MALE = {"m", "male", "♂", "father", "staminate", "mâle", "männlich", "macho"}


@dataclass(frozen=True)
class Sources:
    """What is known of a scored collection's parentage.

    `facts` has each plant's `id`, `ploidy`, `virtual`, `typed` and `duplicate_of`, and `links` its best link.
    `records` are all that the archives say, with whether each is `contradicted`. `families` are those of
    full sibs. `sex` names the passport's column.
    """

    population: Population
    facts: pd.DataFrame
    links: pd.DataFrame
    records: pd.DataFrame
    families: pd.DataFrame | None = None
    decisions: Sequence[Decision] = ()
    sex: str | None = None


class _Claim(NamedTuple):
    child: str
    parents: tuple[str, ...]
    source: str  # decision, markers or record
    nu: float = nan
    breeding: str = ""
    direction_known: bool = True


def one_pedigree(sources: Sources, min_nu: float = 0.0) -> pd.DataFrame:
    """`COLUMNS` by id, parents before their children. Links below `min_nu` are left out.

    `kind` is typed, untyped, virtual or lost: the last is a parent known only as that of some full sibs.
    A duplicate has the parents of the plant that stands for it, and is nobody's parent. So is a virtual
    plant that has a recorded name. Unless `roles_known`, mother and father may be the other way round.
    """
    facts = sources.facts.set_index("id")
    same = {id: leader for id, leader in facts["duplicate_of"].items() if leader not in ("", id)}
    same |= recorded_names(sources.population, sources.links)
    links = {claim.child: claim for claim in _link_claims(sources.links, same, min_nu)}
    records = _record_claims(sources.records[~sources.records["contradicted"]], same)
    virtual = set(facts.index[facts["virtual"]])
    stand_ins = virtual | {same[id] for id in virtual & same.keys()}
    confirmed, rejected = _decided(sources.decisions, same)
    lone = {same.get(each.child, each.child) for each in sources.decisions if each.other_lost}
    typed = set(facts.index[facts["typed"] > 0]) - virtual
    records = [
        record._replace(parents=tuple(id for id in record.parents if id not in typed))
        if record.child in lone
        else record
        for record in records
    ]
    # A lone parent and its child look alike, so on which is which a record knows better.
    reversed_ = {(parent, (record.child,)) for record in records for parent in record.parents}
    sure = [
        link._replace(parents=tuple(parent for parent in link.parents if parent not in stand_ins))
        for link in links.values()
        if link.nu >= SURE and link.direction_known and (link.child, link.parents) not in reversed_
    ]
    claims = [*confirmed, *sure, *records, *sorted(links.values(), key=lambda link: -link.nu)]
    joined = _Joined(claims, rejected)
    for claim in claims:
        joined.take(claim)
    lost = []
    if sources.families is not None:
        lost = _join_full_sibs(joined, sources.families, same, set(facts.index), max(min_nu, LIKELY))

    roles = _Roles(sources, same)
    rows = {}
    for id in [*lost, *facts.index]:
        child = same.get(id, id)
        rows[id] = _row(child, joined.claims.get(child, []), links.get(child), roles)
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="id", dtype=str), COLUMNS[:-3])
    kinds = facts["typed"].gt(0).map({True: "typed", False: "untyped"}).mask(facts["virtual"], "virtual")
    table["ploidy"] = facts["ploidy"].reindex(table.index, fill_value=0)
    table["kind"] = kinds.reindex(table.index, fill_value="lost")
    table["duplicate_of"] = [same.get(id, "") for id in table.index]
    return table.iloc[generations(table).to_numpy().argsort(kind="stable")]


def generations(pedigree: pd.DataFrame) -> pd.Series:
    """The length of each plant's longest line of ancestors."""
    descent = nx.DiGraph()
    descent.add_nodes_from(pedigree.index)
    descent.add_edges_from(steps(pedigree)[["parent", "child"]].to_numpy().tolist())
    depth = {id: level for level, ids in enumerate(nx.topological_generations(descent)) for id in ids}
    return pd.Series(depth, dtype=int).reindex(pedigree.index)


def steps(pedigree: pd.DataFrame) -> pd.DataFrame:
    """A row for each known parent: `parent`, `child`, `nu`, `source`, `direction_known`."""
    sides = [
        pd.DataFrame(
            {
                "parent": pedigree[role],
                "child": pedigree.index,
                "nu": pedigree[f"{role}_nu"],
                "source": pedigree[f"{role}_source"],
                "direction_known": pedigree["direction_known"] | (pedigree[f"{role}_source"] != "markers"),
            }
        )
        for role in ROLES
    ]
    both = pd.concat(sides, ignore_index=True)
    return both[both["parent"] != ""]


def ancestry(pedigree: pd.DataFrame, ids: Iterable[str]) -> pd.DataFrame:
    """The part of a pedigree with these plants, those that stand for them, and all their ancestors."""
    found: set[str] = set()
    newest = set(ids)
    while newest:
        found |= newest
        newest = set(pedigree.loc[list(newest), [*ROLES, "duplicate_of"]].to_numpy().ravel()) - found - {""}
    return pedigree[pedigree.index.isin(found)]


def recorded_names(population: Population, links: pd.DataFrame) -> dict[str, str]:
    """For a virtual plant, the untyped parent that is recorded for most of its children that have records."""
    plants, records = population.plants, population.records
    virtual = set(plants.index[plants["virtual"]])
    if not virtual:
        return {}
    untyped = set(plants.index[~population.calls.codes.any(axis=1)]) - virtual
    recorded: dict[str, set[str]] = defaultdict(set)
    for child, *parents in records[["child", "parent1", "parent2"]].to_numpy().tolist():
        recorded[child] |= set(parents) - {""}
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    voters: Counter[str] = Counter()
    likely = links.loc[links["best"] & (links["nu"] >= LIKELY), ["child", "parent1", "parent2"]]
    for child, *parents in likely.to_numpy().tolist():
        if unexplained := recorded[child] - set(parents):
            for parent in virtual.intersection(parents):
                votes[parent].update(unexplained & untyped)
                voters[parent] += 1
    offers = []
    for plant, names in votes.items():
        (name, most), (_, next_most) = [*names.most_common(2), ("", 0), ("", 0)][:2]
        if most > max(next_most, voters[plant] / 2):
            offers.append((most, plant, name))
    best_for_name = {name: plant for _, plant, name in sorted(offers)}
    return {plant: name for name, plant in best_for_name.items()}


class _Joined:
    """For each child, the claim behind each of its parents, cut down to that one parent."""

    def __init__(self, expected: list[_Claim], rejected: set[tuple[str, ...]]) -> None:
        self.claims: dict[str, list[_Claim]] = {}
        self._rejected = rejected
        claimed = nx.DiGraph((parent, claim.child) for claim in expected for parent in claim.parents)
        circles = (part for part in nx.strongly_connected_components(claimed) if len(part) > 1)
        self._may_circle = set[str]().union(*circles)

    def parents(self, child: str) -> list[str]:
        return [claim.parents[0] for claim in self.claims.get(child, ())]

    def take(self, claim: _Claim, foreseen: bool = True) -> None:
        """A claim that was not among those `expected` is not `foreseen`."""
        child, held = claim.child, self.parents(claim.child)
        allowed = [parent for parent in claim.parents if (child, parent) not in self._rejected]
        new = list((Counter(allowed) - Counter(held)).elements())
        if len(held) + len(new) > 2 or (child, *sorted(held + new)) in self._rejected:
            return
        for parent in new:
            may_circle = not foreseen or {child, parent} <= self._may_circle
            if parent != child and not (may_circle and self._descends(parent, child)):
                self.claims.setdefault(child, []).append(claim._replace(parents=(parent,)))

    def _descends(self, plant: str, ancestor: str) -> bool:
        seen, waiting = {plant}, [plant]
        while waiting and ancestor not in seen:
            parents = set(self.parents(waiting.pop())) - seen
            seen |= parents
            waiting += parents
        return ancestor in seen


class _Roles:
    """Which parent is the mother. Even a contradicted record is believed on that."""

    def __init__(self, sources: Sources, same: Mapping[str, str]) -> None:
        self._recorded: dict[tuple[str, str], int] = Counter()
        for child, mother, father in sources.records[["child", "parent1", "parent2"]].to_numpy().tolist():
            self._recorded[same.get(child, child), same.get(mother, mother)] += 1
            self._recorded[same.get(child, child), same.get(father, father)] -= 1
        self._sex: dict[str, int] = Counter()
        column = (sources.sex or "sex").strip().casefold()
        for id, passport in sources.population.plants["passport"].dropna().items():
            fields = (field for each in passport.values() for field in each.items())
            words = {str(text).strip().casefold() for key, text in fields if key.strip().casefold() == column}
            self._sex[same.get(id, id)] += len(words & _FEMALE) - len(words & _MALE)

    def motherly(self, child: str, one: str, other: str) -> int:
        """Above 0 if `one` is the mother, below if `other` is, and 0 if nothing says."""
        recorded = [self._recorded[child, parent] if parent else 0 for parent in (one, other)]
        return self._sex[one] - self._sex[other] or recorded[0] - recorded[1]


def _row(child: str, claims: list[_Claim], link: _Claim | None, roles: _Roles) -> tuple:
    """The columns up to `breeding`."""
    nobody = _Claim(child, ("",), "")
    pair = [*claims, nobody, nobody][:2]
    motherly = roles.motherly(child, pair[0].parents[0], pair[1].parents[0])
    pair = pair[::-1] if motherly < 0 else pair
    parents = [claim.parents[0] for claim in pair]
    nu = [
        link.nu if link and parent in link.parents else claim.nu
        for parent, claim in zip(parents, pair, strict=True)
    ]
    breeding = next((claim.breeding for claim in pair if claim.breeding), "")
    if link and link.breeding and set(link.parents) <= set(parents):
        breeding = link.breeding
    selfed = bool(claims) and parents[0] == parents[1]
    return (
        *parents,
        *(claim.source for claim in pair),
        *nu,
        bool(motherly) or selfed or not claims,
        all(claim.direction_known for claim in pair),
        "selfing" if selfed and breeding not in LINES else breeding,
    )


def _named(parents: Iterable[str], same: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(same.get(parent, parent) for parent in parents if parent)


def _link_claims(links: pd.DataFrame, same: Mapping[str, str], min_nu: float) -> Iterator[_Claim]:
    """Last come the links of the plants that stand for their groups."""
    links = links[(links["nu"] >= min_nu - _ROUNDING) & (links["parent1"] != "")]
    links = links.sort_values("child", key=lambda ids: ~ids.isin(list(same)), kind="stable")
    for link in links.itertuples():
        parents = _named((link.parent1, link.parent2), same)
        child = same.get(link.child, link.child)
        yield _Claim(child, parents, "markers", link.nu, link.breeding, link.direction_known)


def _record_claims(records: pd.DataFrame, same: Mapping[str, str]) -> list[_Claim]:
    """A duplicate's records count for its group, after those of the plant that stands for it.

    A recorded "cross" does not say that no selfing followed, so it is no word on the breeding.
    """
    records = records.sort_values("child", key=lambda ids: ids.isin(list(same)), kind="stable")
    return [
        _Claim(
            same.get(record.child, record.child),
            _named((record.parent1, record.parent2), same),
            "record",
            breeding="" if record.cross_type == "cross" else record.cross_type,
        )
        for record in records.itertuples()
    ]


def _decided(
    decisions: Sequence[Decision], same: Mapping[str, str]
) -> tuple[list[_Claim], set[tuple[str, ...]]]:
    """The confirmed claims, and each rejection as its child followed by its parents in order."""
    confirmed, rejected = [], set()
    for decision in decisions:
        child = same.get(decision.child, decision.child)
        parents = _named(decision.parents, same)
        if decision.verdict == "confirmed":
            confirmed.append(_Claim(child, parents, "decision"))
        else:
            rejected.add((child, *sorted(parents)))
    return confirmed, rejected


def _join_full_sibs(
    joined: _Joined, families: pd.DataFrame, same: Mapping[str, str], taken: set[str], min_nu: float
) -> list[str]:
    """Give full sibs the parents that they lack: those recorded for most of them, else new lost plants."""
    free_ids = (id for id in (f"lost-{number}" for number in count(1)) if id not in taken)
    lost: list[str] = []
    for family in families[(families["parent2"] == "") & (families["nu"] >= min_nu)].itertuples():
        members = [same.get(id, id) for id in family.ids]
        sampled = _named([family.parent1], same)
        pairs = Counter(tuple(sorted(joined.parents(member))) for member in members)
        telling = Counter({pair: times for pair, times in pairs.items() if set(pair) > set(sampled)})
        usual = [pair for pair, times in telling.items() if 2 * times > telling.total()]
        shared = usual[0] if usual else sampled
        lacking = [member for member in members if set(joined.parents(member)) <= set(shared)]
        if len(lacking) < 2:
            continue
        new = [next(free_ids) for _ in range(2 - len(shared))]
        for member in lacking:
            joined.take(_Claim(member, (*shared, *new), "markers", family.nu), foreseen=False)
        lost += new
    return lost

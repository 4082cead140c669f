"""From a search's arrays to a `Linkage`'s tables: thresholds, the cap, W, ties, direction, duplicates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..linkage import LINK_COLUMNS, Linkage
from .best import choose_best
from .blocks import Runner
from .roster import Found, Roster

_TIE = 1e-9
_OPEN_DIRECTION = 0.1  # the reverse link's share of the two, above which the direction counts as unknown
_LEAST_UNLISTED_WEIGHT = 0.01  # where the links do not tell all of W


def rescored(model: Roster, linkage: Linkage, children: np.ndarray) -> Linkage:
    """The whole linkage with these plants searched again."""
    return settled(model, linkage.updated(_searched(model, linkage, children)))


def relinked(model: Roster, linkage: Linkage, children: list[int]) -> Linkage:
    """What may change once decisions on these children were added or undone."""
    # A confirmation also bars the reverse descent: for the parents confirmed now, or before and so still in
    # the child's best link, and for their confirmed ancestors.
    links = linkage.links
    own = links[links["child"].isin(model.profiles.ids[children]) & links["best"]]
    touched = list({*children, *model.numbered(own).ravel().tolist()} - {-1})
    seen = set(touched)
    for plant in touched:
        touched += (parents := set(model.constraints.confirmed.get(plant, ())) - seen)
        seen |= parents
    part = _searched(model, linkage, np.array(touched))
    whole = linkage.updated(part)
    before = {f"was {mark}": whole.links[mark] for mark in ("best", "direction_known")}
    whole = settled(model, replace(whole, links=whole.links.assign(**before)))
    links = whole.links
    remarked = (links["best"] != links["was best"]) | (
        links["direction_known"] != links["was direction_known"]
    )
    return replace(whole, links=links[LINK_COLUMNS]).of({*part.children.index, *links.loc[remarked, "child"]})


def _searched(model: Roster, linkage: Linkage, children: np.ndarray) -> Linkage:
    part = tables(model, model.find(np.unique(model.representative[children]), Runner()))
    return Linkage(*part, linkage.settings, linkage.markers, {}, b"")


def changes(old: Linkage, new: Linkage) -> Linkage:
    """The part of `new` whose children are new or have other links."""
    both = pd.concat([old.links, new.links]).round({"nu": 12})
    differing = both.loc[~both.duplicated(keep=False), "child"]
    return new.of({*differing, *new.children.index.difference(old.children.index)})


def tables(model: Roster, found: Found) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`Linkage.links` (to be `settled`), `weights` and `children`, for the found and their duplicates."""
    size, profiles = len(model.profiles), model.profiles
    found, rank, tied = conditioned(model, found)
    weights = _weights(found, size) if found.weights is None else found.weights
    keep = (rank < model.settings.max_links) | (found.links[:, 1] < 0) & (model.settings.max_links > 1)
    links, nu = found.links[keep], found.nu[keep]
    if not model.exact:
        named = np.isin(
            weights[:, 0] * size + weights[:, 1], (links[:, :1] * size + links[:, 1:])[links[:, 1:] >= 0]
        )
        weights = weights[named | (weights[:, 2] >= _LEAST_UNLISTED_WEIGHT)]
    compared, mismatched = model.marker_counts(links)

    listed = np.bincount(links[:, 0], minlength=size)
    other_links = np.maximum(found.link_counts - listed, 0)
    rest = (1 - np.bincount(links[:, 0], nu, size)).clip(0)
    other_mass = np.where((listed > 0) & ((not model.exact) | (other_links > 0)) & (rest > 1e-12), rest, 0.0)
    members = np.flatnonzero(np.isin(model.representative, found.children))
    stands_for = model.representative[members]
    children = pd.DataFrame(
        {
            "other_links": other_links[stands_for],
            "other_mass": other_mass[stands_for],
            "ploidy": profiles.ploidy[members],
            "ploidy_inferred": profiles.ploidy_inferred[members],
            "duplicate_of": profiles.names(np.where(stands_for == members, -1, stands_for)),
        },
        index=pd.Index(profiles.ids[members], name="id", dtype=object),
    )

    child, row = _for_members(members, stands_for, links[:, 0])
    parents = {f"parent{side}": _as_decided(model, child, links[row, side]) for side in (1, 2)}
    figures = {
        "nu": nu[row],
        "tied": tied[keep][row],
        "compared": compared[row],
        "mismatched": mismatched[row],
        "breeding": model.breeding(links)[row],
        "against_years": model.too_young(links[row, 1:], links[row, :1]).any(axis=1),
    }
    link_table = pd.DataFrame(
        {"child": profiles.ids[child], **parents, **figures, "best": False, "direction_known": True}
    )
    child, row = _for_members(members, stands_for, weights[:, 0].astype(int))
    parent = _as_decided(model, child, weights[row, 1].astype(int))
    weight_table = pd.DataFrame(
        {"parent": parent, "child": profiles.ids[child], "weight": weights[row, 2].clip(max=1)}
    )
    return link_table[LINK_COLUMNS], weight_table, children


def conditioned(model: Roster, found: Found) -> tuple[Found, np.ndarray, np.ndarray]:
    """After the threshold and the decisions, as `_ranked` gives them."""
    return _ranked(_with_confirmed(model, _above(found, model.settings.pi_min)))


def _above(found: Found, pi_min: float) -> Found:
    """The paper's threshold: keep the links above it, and renormalise."""
    if not pi_min:
        return found
    found, size = found.only(found.nu > pi_min + 1e-12), len(found.link_counts)
    nu = found.nu / np.bincount(found.links[:, 0], found.nu, size)[found.links[:, 0]]
    return replace(found, nu=nu, link_counts=np.bincount(found.links[:, 0], minlength=size), weights=None)


def _with_confirmed(model: Roster, found: Found) -> Found:
    """A confirmed pair is the child's only link; so is a confirmed parent that is in no link found."""
    searched, linked = set(found.children.tolist()), set(found.links[:, 0].tolist())
    given = [
        [child, *sorted(parents), -1][:3]
        for child, parents in model.constraints.confirmed.items()
        if parents and child in searched and (len(parents) == 2 or child not in linked)
    ]
    if not given:
        return found
    links, counts, weights = np.array(given), found.link_counts.copy(), found.weights
    counts[links[:, 0]] = 1
    if weights is not None:
        sure = _weights(Found(found.children, links, np.ones(len(links)), counts), len(counts))
        weights = np.vstack([weights[~np.isin(weights[:, 0], links[:, 0])], sure])
        weights = weights[np.argsort(weights[:, 0], kind="stable")]
    found = found.only(~np.isin(found.links[:, 0], links[:, 0]))
    return Found(
        found.children,
        np.vstack([found.links, links]),
        np.append(found.nu, [1.0] * len(links)),
        counts,
        weights,
    )


def _ranked(found: Found) -> tuple[Found, np.ndarray, np.ndarray]:
    """By child, falling ν and parents' ids, real before virtual. Also each link's rank, and tie for first."""
    found = found.only(np.lexsort((-found.nu, found.links[:, 0])))
    new_child = np.diff(found.links[:, 0], prepend=-1) != 0
    level = np.cumsum(new_child | (found.nu < np.roll(found.nu, 1) * (1 - _TIE)))
    found = found.only(np.lexsort((found.links[:, 1], found.links[:, 1:].max(axis=1), level)))
    first = np.maximum.accumulate(np.where(new_child, np.arange(len(level)), 0))
    return found, np.arange(len(level)) - first, (level == level[first]) & (np.bincount(level)[level] > 1)


def _weights(found: Found, size: int) -> np.ndarray:
    named = found.links[:, 1:] >= 0
    named[:, 1] &= found.links[:, 1] != found.links[:, 2]
    row, side = np.nonzero(named)
    keys, which = np.unique(found.links[row, 0] * size + found.links[row, side + 1], return_inverse=True)
    return np.column_stack([*np.divmod(keys, size), np.bincount(which, found.nu[row])]).astype(float)


def _for_members(
    members: np.ndarray, stands_for: np.ndarray, child: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each member with each of its representative's rows, which are sorted by child."""
    start, end = np.searchsorted(child, stands_for), np.searchsorted(child, stands_for, side="right")
    before = np.cumsum(end - start) - (end - start)
    return np.repeat(members, end - start), np.repeat(start - before, end - start) + np.arange(
        (end - start).sum()
    )


def _as_decided(model: Roster, child: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """The parents' ids. A group goes by its representative, unless a curator confirmed another member."""
    names, number = model.profiles.names(parent), model.number
    for decision in model.decisions:
        for name in decision.parents:
            stands_in = name in number and model.profiles.ids[number[name]] != name
            if stands_in and decision.verdict == "confirmed" and decision.child in number:
                names[(model.representative[child] == number[decision.child]) & (parent == number[name])] = (
                    name
                )
    return names


def settled(model: Roster, linkage: Linkage) -> Linkage:
    """A whole linkage in order, with the two marks that depend on other children: best and direction."""
    profiles, size, table = model.profiles, len(model.profiles), linkage.links
    member = profiles.index.get_indexer(table["child"])
    links, nu = model.numbered(table), table["nu"].to_numpy(float)
    order = np.lexsort((links[:, 1], links[:, 1:].max(axis=1), -nu.round(12), member))
    table, member, links, nu = table.iloc[order], member[order], links[order], nu[order]

    sure = [
        child * size + parent for child, parents in model.constraints.confirmed.items() for parent in parents
    ]
    confirmed = np.isin(links[:, :1] * size + links[:, 1:], sure)
    own = member == links[:, 0]
    best = np.zeros(len(links), bool)
    best[own] = choose_best(profiles, links[own], nu[own], confirmed[own])
    position = np.arange(len(links)) - np.searchsorted(member, member)
    best = best[np.searchsorted(member, links[:, 0]) + position]

    open_ = (links[:, 1:] >= 0) & ~confirmed
    open_ &= ~(model.too_young(links[:, :1], links[:, 1:]) & model.settings.years_bind)
    if open_.any():
        edges = model.numbered(linkage.weights, ["child", "parent"]) @ [size, 1]
        weight = pd.Series(linkage.weights["weight"].to_numpy(), edges).groupby(level=0).first()
        child, parent = np.broadcast_to(links[:, :1], open_.shape)[open_], links[:, 1:][open_]
        forward, reverse = (
            weight.reindex(key, fill_value=0).to_numpy()
            for key in (child * size + parent, parent * size + child)
        )
        open_[open_] = reverse > _OPEN_DIRECTION * (forward + reverse)
    return replace(
        linkage, links=table.assign(best=best, direction_known=~open_.any(axis=1)).reset_index(drop=True)
    )

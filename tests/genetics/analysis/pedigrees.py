"""Pedigrees in shorthand: `child=mother,father@ν`, with `?` for an unknown direction, `!` for a contradicted
record, and `+breeding`. Ids that start with u are untyped, and those that start with virtual are virtual."""

import re

import pandas as pd

from polygen_graph.genetics.analysis import lineage
from polygen_graph.population import Population, record_frame

_TRIO = re.compile(r"([\w-]+)=([\w-]*),([\w-]*)([?!]?)(?:@([\d.]+))?(?:\+(\w+))?")


def parsed(text):
    rows = [
        (child, one, other, mark, float(nu or 1), breeding.replace("_", " "))
        for child, one, other, mark, nu, breeding in _TRIO.findall(text)
    ]
    return pd.DataFrame(rows, columns=["child", "parent1", "parent2", "mark", "nu", "breeding"])


def joined(links="", records="", decisions=(), families=(), same={}, ploidy={}, sex={}, min_nu=0.0):  # noqa: B006
    links, records = parsed(links), parsed(records)
    named = pd.concat([links, records])[["child", "parent1", "parent2"]].to_numpy().ravel().tolist()
    ids = [id for id in dict.fromkeys([*named, *(id for _, ids in families for id in ids), *same]) if id]
    plants = Population.build(
        ids,
        ["M"],
        [["" if id.startswith("u") else "A"] for id in ids],
        virtual=[id.startswith("virtual") for id in ids],
        ploidy=[ploidy.get(id, 2) for id in ids],
        passport=[{"file": {"Sex": sex[id]}} if id in sex else None for id in ids],
    )
    rows = record_frame((*row[:3], "archive", "", row[5]) for row in records.to_numpy().tolist())
    plants = Population(plants.plants, plants.calls, rows, plants.marker_table)
    facts = plants.plants.assign(
        typed=plants.calls.codes[:, 0], duplicate_of=[same.get(id, "") for id in ids]
    )
    sibs = pd.DataFrame(
        [(parent, "", 0.99, ids) for parent, ids in families], columns=["parent1", "parent2", "nu", "ids"]
    )
    sources = lineage.Sources(
        plants,
        facts.reset_index(),
        links.assign(best=True, direction_known=links["mark"] != "?"),
        rows.assign(contradicted=records["mark"] == "!"),
        sibs,
        decisions,
    )
    return lineage.one_pedigree(sources, min_nu)

"""The best genealogy for other programs: GraphML, Helium and Pedimap."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pandas as pd

from ...errors import InputError
from ...names import unaccented
from ...population import Population, year_text
from ..cells.formulas import guarded

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PEDIMAP_WORDS = re.compile(
    r"[-$]|\*.*|null|population|unknown|nullhomoz|confirmednull|nalleles|ploidy|pedigree|name"
    r"|(?:linkage)?group|map|locus|allele(?:s|names)|founderalleles|ibdpositions?",
    re.IGNORECASE,
)


def _best_links(population: Population, tree: pd.DataFrame) -> dict[str, tuple[list[str], float]]:
    """Each plant's parents and ν; no parents and NaN where the tree has no link."""
    links = dict.fromkeys(population.plants.index, (list[str](), float("nan")))
    parents = tree[["parent1", "parent2"]].fillna("").to_numpy().tolist()
    for child, pair, nu in zip(tree["child"], parents, tree["nu"].astype(float), strict=True):
        links[child] = (list(filter(None, pair)), nu)
    return links


def _facts(population: Population) -> Iterator[tuple[str, dict[str, str | int | bool]]]:
    columns = ["name", "ploidy", "year_min", "year_max", "virtual"]
    for plant, name, ploidy, low, high, virtual in population.plants[columns].itertuples(name=None):
        known = {"name": name, "ploidy": int(ploidy), "year": year_text(low, high)}
        yield plant, {key: value for key, value in known.items() if value} | {"virtual": bool(virtual)}


def write_graphml(population: Population, tree: pd.DataFrame, path: Path) -> None:
    import networkx as nx

    def xml(value: object) -> object:
        return _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value

    graph = nx.DiGraph()
    for plant, facts in _facts(population):
        graph.add_node(xml(plant), **{key: xml(value) for key, value in facts.items()})
    notes = tree.set_index("child").filter(["direction_known", "breeding"]).to_dict("index")
    for child, (parents, nu) in _best_links(population, tree).items():
        graph.add_edges_from(((xml(parent), xml(child)) for parent in parents), nu=nu, **notes.get(child, {}))
    writer = nx.GraphMLWriter(graph, named_key_ids=True)
    flags = {key.get("id") for key in writer.xml.iter("key") if key.get("attr.type") == "boolean"}
    for value in (each for each in writer.xml.iter("data") if each.get("key") in flags):
        value.text = value.text.lower()  # networkx writes Python's `False`, which is no boolean of XML
    with path.open("wb") as file:
        writer.dump(file)


def write_helium(population: Population, tree: pd.DataFrame, path: Path) -> None:
    """The type is OTHER, since nuclear markers do not tell mother from father; a selfing is F and M."""
    links = _best_links(population, tree)
    labels = _distinct({plant: guarded(" ".join(plant.split())) for plant in links})
    lines = ["# heliumInput = PEDIGREE", "LineName\tParent\tParentType"]
    for child, (parents, _) in links.items():
        kinds = ("F", "M") if len(set(parents)) < len(parents) else ("OTHER", "OTHER")
        lines += [
            f"{labels[child]}\t{labels[parent]}\t{kind}" for parent, kind in zip(parents, kinds, strict=False)
        ]
    path.write_text("\n".join(lines) + "\n", "utf-8", newline="\r\n")


def write_pedimap(population: Population, tree: pd.DataFrame, path: Path) -> None:
    """Parents come before their offspring. Ploidy, year and ν are traits."""
    links, facts = _best_links(population, tree), dict(_facts(population))
    labels = _distinct({plant: _pedimap_text(plant) for plant in links})
    try:
        order = list(
            TopologicalSorter({child: parents for child, (parents, _) in links.items()}).static_order()
        )
    except CycleError as error:
        raise InputError(
            f"Pedimap takes no cycle, and {error.args[1][0]} is its own ancestor here."
        ) from None
    lines = [
        "POPULATION = polygen",
        "UNKNOWN = -",
        "",
        "PEDIGREE",
        "NAME\tPARENT1\tPARENT2\tLabel\tPloidy\tYear\tVirtual\tNu",
    ]
    for plant in order:
        parents, nu = links[plant]
        pair = [*(_quoted(labels[parent]) for parent in parents), "-", "-"][:2]
        if len(set(parents)) < len(parents):
            pair[1] = "*SELF"
        name, ploidy, year = (str(facts[plant].get(key, "")) for key in ("name", "ploidy", "year"))
        traits = [_quoted(_pedimap_text(name)), ploidy or "-", year if year.isdecimal() else _quoted(year)]
        traits += ["yes" if facts[plant]["virtual"] else "no", f"{nu:.4f}" if parents else "-"]
        lines.append("\t".join([_quoted(labels[plant]), *pair, *traits]))
    path.write_text("\n".join(lines) + "\n", "cp1252", newline="\r\n")


def _pedimap_text(text: str) -> str:
    """Pedimap has no way to escape a quotation mark or one of its keywords, and reads only cp1252."""
    text = "".join(map(_western, " ".join(text.replace('"', "'").split())))
    return f"_{text}" if _PEDIMAP_WORDS.fullmatch(text) else guarded(text)


def _western(letter: str) -> str:
    """The letter, else the letter without its accent, else a question mark."""
    plain = letter if letter.encode("cp1252", "ignore") else unaccented(letter).replace('"', "'")
    return plain.encode("cp1252", "replace").decode("cp1252")


def _quoted(text: str) -> str:
    return f'"{text}"' if text else "-"


def _distinct(labels: dict[str, str]) -> dict[str, str]:
    """Number the labels that became equal when they were respelled."""
    uses = Counter(labels.values())
    return {
        plant: label if uses[label] == 1 or label == plant else f"{label} ({number})"
        for number, (plant, label) in enumerate(labels.items(), 1)
    }

"""Lost parents, relatives and matrices: `python benchmarks/kin.py [PART...] [--seeds 11 12 13]`.

The parts are `heritage`, `heritage4x`, `potatoes` and `speed`.
"""

import argparse
from collections import Counter, defaultdict
from io import StringIO
from itertools import combinations

import numpy as np
import pandas as pd
from common import DATA, SURE, Results, against, tool
from local import own_home, polygen

POTATOES = DATA / "potato-endelman2018"
DEGREES = {"first degree": 1, "second degree": 2, "third degree": 3}
MOVES = {  # from the first plant to the second
    "parent and child": "down",
    "grandparent and grandchild": "down down",
    "great-grandparent and great-grandchild": "down down down",
    "full sibs": "full",
    "half sibs": "half",
    "aunt and niece": "full down",
    "half aunt and half niece": "half down",
    "first cousins": "up full down",
}


def read(source):
    return pd.read_csv(source, dtype=str, keep_default_na=False)


def asked(*arguments):
    return read(StringIO(polygen(*arguments, "--format", "csv").printed))


def parents_in(table):
    return {
        id: tuple(each for each in pair if each not in ("", "0"))
        for id, *pair in table.iloc[:, :3].to_numpy()
    }


def children_of(parents):
    children = defaultdict(set)
    for child, pair in parents.items():
        for parent in pair:
            children[parent].add(child)
    return children


def ties(parents, sampled):
    """Through a plant that is not sampled: the pairs that share it, and each child with its two parents."""
    pairs, couples = set(), set()
    for parent, children in children_of(parents).items():
        if parent not in sampled:
            pairs.update(combinations(sorted(children & sampled), 2))
            if len(couple := frozenset(parents[parent]) & sampled) == 2:
                couples.update((child, couple) for child in children & sampled)
    return couples, pairs


class Truth:
    """A whole pedigree, parents first."""

    def __init__(self, parents):
        self.parents, self.children = parents, children_of(parents)
        place, related = {id: at for at, id in enumerate(parents)}, np.zeros((len(parents),) * 2)
        for at, pair in enumerate([place[each] for each in pair] for pair in parents.values()):
            related[at] = related[:, at] = related[pair].sum(axis=0) / 2
            related[at, at] = 1 + (related[tuple(pair)] / 2 if pair else 0)
        self.relatedness = pd.DataFrame(related, list(parents), list(parents))

    def moved(self, id, move):
        if move in ("up", "down"):
            return set((self.parents if move == "up" else self.children)[id])
        sibs = set().union(*(self.children[parent] for parent in self.parents[id])) - {id}
        return {sib for sib in sibs if (set(self.parents[sib]) == set(self.parents[id])) == (move == "full")}

    def holds(self, one, other, relationship):
        name = relationship.removesuffix(" (direction unknown)")
        if name != relationship:
            return self.holds(one, other, name) or self.holds(other, one, name)
        if name in DEGREES:
            return max(round(-np.log2(self.relatedness.at[one, other] + 1e-9)), 1) == DEGREES[name]
        if name not in MOVES:
            return self.holds(other, one, " and ".join(name.split(" and ")[::-1]))
        reached = {one}
        for move in MOVES[name].split():
            reached = set().union(*(self.moved(id, move) for id in reached))
        return other in reached


def judged_relatives(truth, sampled, listed):
    """The pairs of 0.25 or more that are listed, of all; and the sure relations that are right, of all."""
    ids = sorted(sampled)
    near = np.argwhere(np.triu(truth.relatedness.loc[ids, ids].to_numpy() >= 0.25, 1))
    pairs = set(map(frozenset, listed[["id1", "id2"]].to_numpy()))
    sure = listed.loc[listed["probability"].astype(float) >= SURE, ["id1", "id2", "relationship"]].to_numpy()
    found = sum(frozenset((ids[one], ids[other])) in pairs for one, other in near)
    return [(found, len(near)), (sum(truth.holds(*row) for row in sure), len(sure))]


def heritage(folder, design, seeds):
    floor = 1 if design == "heritage" else 0.5
    measures = {
        "Grandparent couples joined": 85 * floor,
        "Of those named, right": 90 * floor,
        "Pairs that share a lost parent, joined": 88 * floor,
        "Of those joined, right": 90 * floor,
        "Pairs of 0.25 or more, in relatives": 94 * floor,
        "Sure relations right": 95 * floor,
        "After missing-links: pairs of 0.25 or more": 94 * floor,
        "After missing-links: sure relations right": 95 * floor,
    }
    counts, seconds = [], []
    for seed in seeds:
        made, name = tool("breeding").simulate(folder / design, design, seed), ("-c", f"{design}-{seed}")
        truth, sampled = Truth(parents_in(read(made / "pedigree.csv"))), set(read(made / "truth.csv")["id"])
        polygen("import", made / "population.csv", made / "genotypes.vcf", *name)
        polygen("score", *name)
        before = judged_relatives(truth, sampled, asked("relatives", *name))
        seconds.append(polygen("missing-links", *name).cpu)
        polygen("export", made / "tree.csv", "--table", "tree", *name)
        found = ties(parents_in(read(made / "tree.csv")), sampled)
        both = zip(ties(truth.parents, sampled), found, strict=True)
        joined = [(len(true & named), len(of)) for true, named in both for of in (true, named)]
        counts.append([*joined, *before, *judged_relatives(truth, sampled, asked("relatives", *name))])
        print(seed, counts[-1], flush=True)
    with Results(design, "%", "Of", "By seed") as results:
        for (measure, least), (right, of) in zip(
            measures.items(), np.transpose(counts, (1, 2, 0)), strict=True
        ):
            by_seed = ", ".join(map("{:.1f}".format, 100 * right / of.clip(1)))
            results.add(measure, against(100 * right.sum() / of.sum(), least, "{:.1f}"), of.sum(), by_seed)
        results.add("missing-links, CPU s", f"{np.mean(seconds):.0f}", "", "")


def potatoes(folder):
    """A virtual plant stands for the untyped parent that is recorded for most of its children."""
    recorded, typed = parents_in(read(POTATOES / "ped.sol.csv")), set(read(POTATOES / "snp.sol.csv")["id"])
    name = ("-c", "potatoes")
    polygen("import", POTATOES / "snp.sol.csv", *name)
    polygen("score", *name)
    polygen("missing-links", *name)
    polygen("export", folder / "tree.csv", "--table", "tree", *name)
    tree = parents_in(read(folder / "tree.csv"))
    virtual = {id: children & typed for id, children in children_of(tree).items() if id not in typed}
    known, found, named = 0, [], []
    for id, children in virtual.items():
        votes = Counter(parent for child in children for parent in set(recorded[child]) - typed)
        if votes and 2 * max(votes.values()) > len(children):
            known, own = known + 1, typed.intersection(recorded[max(votes, key=votes.get)])
            found += [bool(own.intersection(tree[id]))] * bool(own)
            named += [parent in own for parent in tree[id]]

    name = ("-c", "recorded")
    polygen("import", POTATOES / "snp.sol.csv", POTATOES / "ped.sol.csv", *name)
    polygen("score", *name)
    polygen("export", folder / "pedigree.csv", "--table", "pedigree", *name)
    exported = read(folder / "pedigree.csv").set_index("id")
    records = read(POTATOES / "ped.sol.csv").set_axis(["id", "mother", "father"], axis=1).set_index("id")
    exported, standing = exported.loc[records.index], exported["duplicate_of"].loc[lambda ids: ids != ""]
    kept = (records.replace(standing.to_dict()) == exported[["mother", "father"]]) & (records != "0")
    wrong = asked("audit", *name).query("verdict == 'contradicted'")["id"]
    with Results("Potatoes", "Count", "Of") as results:
        results.add("Virtual plants that stand for a recorded one", known, len(virtual))
        results.add(
            "With a typed parent on record, and find it",
            against(sum(found), len(found) // 2 + 1, "{}"),
            len(found),
        )
        results.add("Their parents that the records bear out", sum(named), len(named))
        links = (records != "0").to_numpy().sum()
        results.add("Recorded parents kept", against(kept.to_numpy().sum(), 0.95 * links, "{:.0f}"), links)
        whole = (kept | (records == "0")).loc[wrong].all(axis=1)
        results.add("Contradicted records kept", against(whole.sum(), 0, "{}", False), len(wrong))


def speed(folder, seed):
    made, name = (
        tool("breeding").simulate(folder / "large", "heritage", seed, plants=2000, snp=20_000),
        ("-c", "large"),
    )
    polygen("import", made / "population.csv", made / "genotypes.vcf", *name)
    polygen("score", *name)
    commands = [["relatives", "--format", "csv"]]
    commands += [["matrix", "--kind", kind, "--out", made / "matrix.csv"] for kind in ("pedigree", "markers")]
    with Results("2,000 plants × 20,000 SNPs", "Seconds", "CPU s", "Neo4j's CPU s", "MB") as results:
        for command in (*commands, ["missing-links", "--dry-run"]):
            cost, most = polygen(*command, *name), 20 if command in commands else np.inf
            figures = map("{:.0f}".format, (cost.cpu, cost.neo4j_cpu, cost.megabytes))
            results.add(" ".join(command[:3]), against(cost.seconds, most, "{:.1f}", False), *figures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["heritage", "heritage4x", "potatoes", "speed"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    options = parser.parse_args()
    with own_home() as folder:
        for part in options.parts:
            if part == "potatoes":
                potatoes(folder)
            elif part == "speed":
                speed(folder, options.seeds[0])
            else:
                heritage(folder, part, options.seeds)


if __name__ == "__main__":
    main()

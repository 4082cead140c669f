"""How many planted accidents `retype` gives their right cause, and how many sound samples it lists.

    python benchmarks/retype.py [--designs 2x 4x ssr] [--seeds 1 2] [--each 6]

A breeding programme of 400 plants has every plant's parents recorded. Each accident befalls `--each` samples,
parents among them. The targets on SNPs are 90% and 2%. The last three designs have no accident.
"""

import argparse
import time
from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from common import Results, against, tool

from polygen_graph import Settings, genetics
from polygen_graph.formats import merge, read_files

PROGRAMME = {"plants": 400, "lost": 0.1, "generations": 4, "family": 12, "elite": 12, "dated": 0}
DESIGNS = {
    "2x": {"snp": 2000},
    "4x": {"snp": 2000, "ploidies": (4,)},
    "2x-400": {"snp": 400},
    "4x-400": {"snp": 400, "ploidies": (4,)},
    "ssr": {"ssr": 20},
    "ssr-4x": {"ssr": 20, "ploidies": (4,)},
}
SOUND = ("lines", "reads", "calls")
CAUSES = ("swap", "mixture", "poor calls", "ploidy", "selfed", "other parent")


class Programme:
    """`copies` are what each tube holds, and `records` what the breeder believes."""

    def __init__(self, options, seed):
        self.breeding, self.random = tool("breeding"), np.random.default_rng(seed)
        self.design = replace(self.breeding.Design(), **PROGRAMME | options)
        bred, self.places = self.breeding.breed(self.random, self.design)
        self.copies, self.records = [plant[0] for plant in bred], [plant[2] for plant in bred]
        self.kept = self.random.permutation(len(bred))[: self.design.plants].tolist()
        self.true, self.causes, self.spoilings = list(self.copies), {}, {}
        self.ploidy, self.parents = self.design.ploidies[0], {each for pair in self.records for each in pair}

    def pick(self, cause, leaf=False, unlike=None):
        """A seedling of two sampled parents. Swapped full sibs would leave no trace."""
        for plant in self.random.permutation(self.kept).tolist():
            pair = self.records[plant]
            fits = pair and set(pair) <= set(self.kept) and not (leaf and plant in self.parents)
            if (
                fits
                and plant not in self.causes
                and (unlike is None or set(pair) != set(self.records[unlike]))
            ):
                self.causes[plant] = cause
                return plant
        raise ValueError("Too few seedlings for so many accidents.")

    def gamete(self, parent, size):
        return self.breeding.gamete(
            self.random, self.true[parent], size, self.places, self.places.astype(int), False
        )

    def plant_accidents(self, each):
        half = self.ploidy // 2
        for turn in range(each):
            if turn % 2:
                other = self.pick("swap", unlike=(one := self.pick("swap")))
                self.copies[one], self.copies[other] = self.copies[other], self.copies[one]
            plant = self.pick("mixture")
            stray = self.random.choice([each for each in range(len(self.true)) if each != plant])
            self.copies[plant] = np.vstack([self.true[plant], self.true[stray]])
            self.spoilings[self.pick("poor calls")] = turn % 3
            mother, father = self.records[plant := self.pick("ploidy", leaf=True)]
            dihaploid = self.ploidy == 4 and turn % 2
            self.copies[plant] = np.vstack([self.gamete(mother, 2), self.gamete(father, 1)][: 2 - dihaploid])
            mother, _ = self.records[plant := self.pick("selfed", leaf=True)]
            self.copies[plant] = np.vstack([self.gamete(mother, half), self.gamete(mother, half)])
            pair = self.records[plant := self.pick("other parent", leaf=True)]
            pollen = self.random.choice(sorted(self.parents - set(pair)))
            self.copies[plant] = np.vstack([self.gamete(pair[0], half), self.gamete(pollen, half)])

    def cells(self, plant):
        """Poor calls are off by a copy or a repeat, are another plant's, or have lost an allele."""
        copies, design, spoiling = self.copies[plant], self.design, self.spoilings.get(plant)
        markers = np.arange(copies.shape[1])
        some = self.random.random(len(markers)) < (0.35 if design.ssr or spoiling == 2 else 0.2)
        if design.snp and len(copies) != self.ploidy:
            share = copies.mean(axis=0)
            dosage = np.rint(share * self.ploidy + self.random.normal(0, 0.15, len(share)))
            dosage = np.where(share % 1, dosage.clip(1, self.ploidy - 1), share * self.ploidy)
            copies = (np.arange(self.ploidy)[:, None] < dosage).astype(np.int8)
        if spoiling == 1:
            strays = np.array(self.true)[self.random.integers(len(self.true), size=len(markers)), :, markers]
            copies = np.where(some, strays.T, copies)
        if spoiling == 2:
            copies = np.where(
                some, copies[self.random.integers(self.ploidy, size=len(markers)), markers], copies
            )
        cells = np.array(self.breeding.typed(self.random, design, copies), object)
        if spoiling == 0:
            wrong = self.breeding.typed(self.random, replace(design, error=100), copies)
            cells = np.where(
                some & (self.random.random(len(markers)) < (1 if design.ssr else 0.6)), wrong, cells
            )
        return cells

    def files(self):
        rows = [[*(f"P{each}" for each in (plant, *self.records[plant])), "", ""][:3] for plant in self.kept]
        facts = pd.DataFrame(rows, columns=["id", "mother", "father"]).assign(ploidy=self.ploidy)
        cells = pd.DataFrame(map(self.cells, self.kept)).rename(columns=lambda at: f"M{at + 1}")
        return [facts.join(cells)]


def planted(design, seed, each):
    """The population, and the cause of each sample that has one."""
    if design in DESIGNS:
        programme = Programme(DESIGNS[design], seed)
        programme.plant_accidents(each)
        causes = {f"P{plant}": cause for plant, cause in programme.causes.items()}
        return merge(None, read_files(programme.files()), False).population, causes
    with TemporaryDirectory() as folder:
        out = tool("breeding").simulate(folder, design, seed, plants=400, snp=2000)
        files = [out / name for name in ("population.csv", "genotypes.vcf", "truth.csv")]
        return merge(None, read_files(files), False).population, {}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", nargs="+", choices=[*DESIGNS, *SOUND], default=[*DESIGNS, *SOUND])
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12])
    parser.add_argument("--each", type=int, default=6)
    given = parser.parse_args()
    with Results(
        "design", "right cause", *CAUSES, "sound listed", "records contradicted", "seconds"
    ) as results:
        for design in given.designs:
            tables, seconds = [], 0
            for seed in given.seeds:
                population, causes = planted(design, seed, given.each)
                linkage = genetics.score(population, Settings())
                scorer, began = (
                    genetics.Scorer(population, linkage.settings, linkage.fit),
                    time.process_time(),
                )
                said = scorer.retype(linkage.links).set_index("id")["cause"]
                seconds += (time.process_time() - began) / len(given.seeds)
                verdicts = scorer.audit(linkage.links).set_index("id")["verdict"]
                table = pd.DataFrame(index=population.plants.index[population.is_typed])
                tables.append(table.assign(true=pd.Series(causes, dtype=str), said=said, verdict=verdicts))
            table = pd.concat(tables)
            sound, hit = table[table["true"].isna()], table[table["true"].notna()]
            right, target = hit["true"] == hit["said"], 0 if "ssr" in design else 0.9
            results.add(
                design,
                against(right.mean(), target, "{:.0%}") if len(hit) else "",
                *(f"{right[hit['true'] == each].sum()}/{(hit['true'] == each).sum()}" for each in CAUSES),
                against(sound["said"].notna().mean(), 0.02, "{:.1%}", at_least=False),
                f"{(sound['verdict'].dropna() == 'contradicted').mean():.1%}",
                f"{seconds:.1f}",
            )


if __name__ == "__main__":
    main()

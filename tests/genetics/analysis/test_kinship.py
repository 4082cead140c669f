import numpy as np
import pandas as pd
import pytest

from polygen_graph.genetics.analysis.kinship import relate

PEDIGREE = "c=a,b d=a,b e=a,x f=c,y g=d,z h=e,w i=f,v j=c,d s=a,a t=a,a l=a, m=i,u n=m,"
ANCESTRY = pd.DataFrame(
    [(link[0], *link[2:].split(","), 0.6 if link[0] == "d" else 0.9) for link in PEDIGREE.split()],
    columns=["child", "parent1", "parent2", "nu"],
)


@pytest.mark.parametrize(
    "pair, relationship, kinship",
    [
        ("ac", "parent and child", 1 / 4),
        ("fa", "grandchild and grandparent", 1 / 8),
        ("ai", "great-grandparent and great-grandchild", 1 / 16),
        ("an", "ancestor and descendant, 5 generations apart", 1 / 64),
        ("as", "parent and child (by selfing)", 1 / 2),
        ("cd", "full sibs", 1 / 4),
        ("st", "full sibs", 1 / 2),
        ("ce", "half sibs", 1 / 8),
        ("cl", "half sibs", 1 / 8),
        ("df", "aunt and niece", 1 / 8),
        ("fe", "half niece and half aunt", 1 / 16),
        ("fg", "first cousins", 1 / 16),
        ("fh", "half first cousins", 1 / 32),
        ("ig", "first cousins once removed", 1 / 32),
        ("jc", "child and parent", 3 / 8),
        ("jj", "the same plant", 5 / 8),
        ("ab", "no known relation", 0),
    ],
)
def test_textbook_relationships(pair, relationship, kinship):
    row = relate(*pair, ANCESTRY, {}).row
    assert (row["relationship"], row["kinship"]) == (relationship, pytest.approx(kinship))


def test_the_paths_and_their_weakest_link_are_given_and_a_duplicate_answers_for_its_group():
    found = relate("f", "sport", ANCESTRY, {}, {"sport": "g"})
    assert sorted(found.links["parent"] + found.links["child"]) == ["ac", "ad", "bc", "bd", "cf", "dg"]
    assert found.row["common_ancestors"] == ["a", "b"]
    assert (found.row["weakest_child"], found.row["weakest_nu"]) == ("d", 0.6)
    assert relate("g", "sport", ANCESTRY, {}, {"sport": "g"}).row["relationship"] == "duplicates"


def test_coancestry_at_mixed_ploidy_is_what_gene_dropping_gives():
    ploidy = dict.fromkeys("abcdj", 4) | {"y": 2, "f": 3}
    rng, runs = np.random.default_rng(0), 40_000
    genes = {id: np.tile(np.arange(ploidy[id]) + 10 * n, (runs, 1)) for n, id in enumerate("aby")}
    for child, *parents in ("cab", "dab", "jcd", "fcy"):
        genes[child] = np.hstack([rng.permuted(genes[id], axis=1)[:, : ploidy[id] // 2] for id in parents])
    for one, other in ("cd", "jf", "jj", "fy"):
        dropped = (genes[one][:, :, None] == genes[other][:, None, :]).mean()
        assert relate(one, other, ANCESTRY, ploidy).row["coancestry"] == pytest.approx(dropped, abs=0.002)
    assert relate("c", "d", ANCESTRY, ploidy).row["kinship"] == pytest.approx(0.25)

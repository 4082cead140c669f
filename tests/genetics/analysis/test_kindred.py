import numpy as np
import pandas as pd
import pytest

from polygen_graph.genetics.analysis.degrees import Degrees
from polygen_graph.genetics.analysis.heredity import Heredity
from polygen_graph.genetics.analysis.kindred import Kindred
from polygen_graph.genetics.analysis.kinship import relate
from polygen_graph.genetics.analysis.resemblance import Alleles
from tests.genetics.analysis.orchards import orchard
from tests.genetics.analysis.pedigrees import joined


def kindred_of(plants, links=""):
    """Only these links are known."""
    pedigree = joined(" ".join([*(f"{id}=," for id in plants.plants.index), links]))
    alleles = Alleles(plants)
    return Kindred(plants, pedigree, alleles, Degrees(alleles, plants.marker_table))


@pytest.fixture(scope="module")
def found():
    return kindred_of(orchard().population)


def test_the_markers_find_the_degree_where_the_plants_between_are_lost(found):
    pairs = found.of_all()
    names = {frozenset(pair): name for *pair, name in pairs[["id1", "id2", "relationship"]].to_numpy()}
    assert len(names) == len(pairs) and all(id1[1:] == id2[1:] for id1, id2 in names)

    def called(one, other):
        return pd.Series(
            [names.get(frozenset([f"{one}{n}", f"{other}{n}"]), "") for n in range(orchard().families)]
        )

    assert (called("c", "s") == "first degree").mean() > 0.9
    assert (called("c", "h") == "second degree").mean() > 0.85
    assert (called("g", "c").str.match("second|grandparent and grandchild$")).mean() > 0.85
    assert called("g", "c").str.match("grandparent").any()
    assert (called("h", "k") == "third degree").mean() > 0.6


def test_one_plants_relatives_are_those_of_the_whole_list_with_their_true_segments(found):
    own, pairs = found.of("c0").set_index("id2"), found.of_all()
    theirs = pairs[(pairs["id1"] == "c0") | (pairs["id2"] == "c0")]
    assert sorted(own["probability"]) == pytest.approx(sorted(theirs["probability"]), abs=0.02)
    assert own.at["k0", "shared_genome"] > 0.98
    position = orchard().population.marker_table
    inside = np.zeros(len(position), bool)
    for each in own.attrs["segments"].query("id2 == 'h0'").itertuples():
        inside |= (position["chromosome"] == each.chromosome) & position["position"].between(
            each.start, each.end
        )
    one, other = orchard().origins["c0"], orchard().origins["h0"]
    assert (inside == (one[:, None] == other).any(axis=(0, 1))).mean() > 0.88


def test_the_pedigree_names_what_kinship_names_unless_the_markers_belie_it():
    links = "c0=x,y s0=x,y h0=x,z x=g0,w k0=c0,v@0.9"
    pairs = kindred_of(orchard().population, links).of_all().query("source == 'pedigree'")
    pedigree = joined(links)
    assert len(pairs) == 10
    for pair in pairs.itertuples():
        assert (
            pair.relationship == relate(pair.id1, pair.id2, pedigree, Heredity(pedigree)).row["relationship"]
        )
    assert pairs.query("id1 == 'c0' and id2 == 'k0'")["probability"].item() == pytest.approx(0.9)
    assert "c2" not in kindred_of(orchard().population, "c1=c2,@0.9").of("c1")["id2"].tolist()


def test_plants_of_one_gene_pool_are_not_taken_for_relatives():
    pairs = kindred_of(orchard(pools=3).population).of_all()
    assert len(pairs) > orchard().families and (pairs["id1"].str[1:] == pairs["id2"].str[1:]).mean() > 0.95

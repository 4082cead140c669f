import numpy as np
import pytest

from polygen_graph.genetics.analysis.heredity import Heredity
from polygen_graph.genetics.analysis.resemblance import Alleles
from polygen_graph.population import Population, cell_text
from tests.genetics.analysis.pedigrees import joined

LOCI = 30_000
PLOIDY = {
    "a": 4,
    "b": 4,
    "x": 2,
    "y": 2,
    "c": 4,
    "d": 4,
    "j": 4,
    "t": 3,
    "n": 4,
    "p": 2,
    "q": 4,
    "s": 4,
    "h": 6,
}
PLOIDY |= {"r": 3, "z": 2}
# A child, and each parent with the copies that it gives.
CROSSES = ["ca2b2", "da2b2", "jc2d2", "tc2y1", "nx2j2", "pt1y1", "qt2n2", "sj2j2", "hs4q2", "zx1y1", "rp1z2"]
LINKS = " ".join(f"{cross[0]}={cross[1]},{cross[3]}" for cross in CROSSES)


def dropped(double_reduction=0.0):
    """Each plant's copies at many loci, numbered by the founder's copy that they descend from."""
    rng = np.random.default_rng(0)
    genes = {id: np.tile(np.arange(PLOIDY[id]) + 4 * n, (LOCI, 1)) for n, id in enumerate("abxy")}

    def gamete(parent, copies):
        drawn = rng.permuted(genes[parent], axis=1)[:, :copies]
        doubled = (rng.random((LOCI, 1)) < double_reduction) & (copies < PLOIDY[parent])
        return np.where(doubled, drawn[:, :1], drawn)

    for child, mother, hers, father, his in CROSSES:
        genes[child] = np.hstack([gamete(mother, int(hers)), gamete(father, int(his))])
    return genes


def typed(alleles):
    """From each plant's (loci, copies) of 0 and 1."""
    texts = [[cell_text("A" * (n - k) + "B" * k) for k in range(n + 1)] for n in range(7)]
    cells = [np.array(texts[each.shape[1]], object)[each.sum(axis=1)] for each in alleles.values()]
    ploidy = [each.shape[1] for each in alleles.values()]
    return Alleles(
        Population.build(list(alleles), list(map(str, range(len(cells[0])))), cells, ploidy=ploidy)
    )


@pytest.mark.parametrize("double_reduction", [0, 0.15])
def test_relationships_at_mixed_ploidy_are_what_gene_dropping_gives(double_reduction):
    genes = dropped(double_reduction)
    states = np.random.default_rng(1).integers(0, 2, (1500, 16))
    markers = typed({id: np.take_along_axis(states, copies[:1500], axis=1) for id, copies in genes.items()})
    heredity, ids = Heredity(joined(LINKS, ploidy=PLOIDY), markers, double_reduction), list(genes)
    counts = np.array([(genes[id][:, :, None] == np.arange(16)).sum(axis=1).ravel() for id in ids], float)
    counts /= np.sqrt([[PLOIDY[id]] for id in ids])
    expected = counts @ counts.T / LOCI
    assert heredity.relationship(ids) == pytest.approx(expected, abs=0.012)
    inbreeding = (expected.diagonal() - 1) / [PLOIDY[id] - 1 for id in ids]
    assert heredity.inbreeding(ids) == pytest.approx(inbreeding, abs=0.01)
    founders = heredity.founders(ids).set_index("id")
    shares = [np.mean([(genes[id] // 4 == n).mean() for id in ids]) for n in range(4)]
    assert founders["contribution"][list("abxy")].tolist() == pytest.approx(shares, abs=0.005)
    assert founders["descendants"]["x"] == len("nqhzr")


@pytest.mark.parametrize(
    "ploidies, coancestry",
    [((4, 2, 4), (1 / 4, 1 / 8)), ((2, 3, 2), (1 / 6, 1 / 4)), ((4, 3, 4), (1 / 6, 1 / 8))],
)
def test_a_parent_gives_the_gamete_that_the_ploidies_call_for(ploidies, coancestry):
    matrix = Heredity(joined("c=a,b", ploidy=dict(zip("cab", ploidies, strict=True)))).relationship(
        list("cab")
    )
    assert matrix[0, 1:] / np.sqrt(ploidies[0] * np.array(ploidies[1:])) == pytest.approx(coancestry)


def test_lines_are_inbred_by_their_breeding_and_founders_by_their_markers():
    rng = np.random.default_rng(0)
    alleles = {id: rng.integers(0, 2, (400, 1)).repeat(2, axis=1) for id in "abvwxy"}
    alleles["k"] = np.where(rng.random((400, 1)) < 0.75, alleles["b"], alleles["a"])
    pedigree = joined("c=a,b+inbred_line d=a,b+doubled_haploid f=a,b+cross k=a,b+backcross")
    heredity = Heredity(pedigree, typed(alleles))
    assert heredity.inbreeding(list("acdfk")).tolist() == [1, 1, 1, 0, 1]
    matrix = heredity.relationship(list("abcdfk"))
    assert matrix[2].tolist() == pytest.approx([1, 1, 2, 1, 1, 1])
    assert matrix[5, :2].tolist() == pytest.approx([0.5, 1.5])


def test_an_unknown_parents_share_goes_to_its_child():
    founders = Heredity(joined("c=a,")).founders(["a", "c"])
    assert founders.to_numpy().tolist() == [["a", 0.75, 1, 0], ["c", 0.25, 0, 1]]


def test_the_markers_matrix_is_vanradens_and_skips_empty_cells():
    rng = np.random.default_rng(0)
    alleles = {str(id): rng.integers(0, 2, (50, 4)) for id in range(20)}
    dosage = np.array([each.sum(axis=1) for each in alleles.values()])
    p, plants = dosage.mean(axis=0) / 4, np.arange(20)
    expected = (dosage - 4 * p) @ (dosage - 4 * p).T / (4 * p * (1 - p)).sum()
    assert typed(alleles).compare(plants, plants).relatedness == pytest.approx(expected, abs=1e-5)
    apart = Population.build(list("abcd"), ["M", "N"], [["A", ""], ["B", ""], ["", "A"], ["", "B"]])
    found = Alleles(apart).compare(plants[:4], plants[:4]).relatedness
    assert np.isnan(found[0, 2]) and found[0, :2].tolist() == pytest.approx([2, -2])

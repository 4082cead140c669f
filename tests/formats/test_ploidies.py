"""Every layout that can hold polyploids takes them up to 12x."""

import numpy as np
import pytest

from polygen_graph.errors import InputError

PLANTS = [f"Plant{number}" for number in range(30)]
SNPS = [f"snp{number}" for number in range(10)]


def lines(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def wide(header, cells, *above):
    return lines(*above, header, *([plant, *row] for plant, row in zip(PLANTS, cells, strict=True)))


def by_call(header, doses, cell):
    rows = ([SNPS[at], PLANTS[row], *cell(dose)] for (row, at), dose in np.ndenumerate(doses))
    return lines(header, *rows)


def layouts(doses, ploidy):
    slots = range(1, ploidy + 1)
    letters = [["A" * (ploidy - dose) + "B" * dose for dose in row] for row in doses]
    alleles = [list("".join(row)) for row in letters]
    names = [name for snp in SNPS for name in [snp, *[""] * (ploidy - 1)]]
    shares = [f"P{dose}" for dose in range(ploidy + 1)]
    return {
        "dosages": wide(["id", *SNPS], doses),
        "dosages in rows": lines(["marker", *PLANTS], *zip(SNPS, *doses, strict=True)),
        "letters": wide(["id", *SNPS], letters),
        "a column per allele": wide(["id", *(f"{snp}_{slot}" for snp in SNPS for slot in slots)], alleles),
        "two header rows": wide(["id", *[f"Allele {slot}" for slot in slots] * 10], alleles, ["", *names]),
        "GenAlEx": wide(["Ind", "Pop", *names], [["x", *row] for row in alleles], [10, 30, 1, 30], ["t"]),
        "long": by_call(["marker", "sample", "dosage"], doses, lambda dose: [dose]),
        "fitPoly": by_call(
            ["MarkerName", "SampleName", *shares, "geno"], doses, lambda dose: [*[0] * len(shares), dose]
        ),
    }


@pytest.mark.parametrize("ploidy", [8, 10, 12])
def test_high_ploidies(read, cells, ploidy):
    doses = np.random.default_rng(0).binomial(ploidy, np.linspace(0.05, 0.97, 10), (30, 10))
    expected = [["/".join("A" * (ploidy - dose) + "B" * dose) for dose in row] for row in doses]
    for layout, text in layouts(doses, ploidy).items():
        assert list(cells(read(text)).values()) == expected, layout


@pytest.mark.parametrize("ploidy", [5, 8, 11])
def test_structure_with_a_row_per_set(read, ploidy):
    rows = ([plant, 1, 100 + copy // 2, 200 + copy] for plant in PLANTS for copy in range(ploidy))
    assert set(read(lines(["M1", "M2"], *rows)).population.plants["ploidy"]) == {ploidy}


def test_a_first_column_that_never_changes_is_refused(read):
    with pytest.raises(InputError, match="duplicate id"):
        read(lines(SNPS, *([1, *(row // 3**at % 3 for at in range(9))] for row in range(30))))


def test_nine_is_a_gap_below_9x(read, cells):
    found = cells(read("id,ploidy,snp1,snp2\nA,decaploid,9,1\nB,8x,9,8\nC,2,9,1\n"))
    assert [row[0] for row in found.values()] == ["A" + "/B" * 9, "", ""]


def test_a_stray_high_number_makes_no_octoploids(read):
    with pytest.raises(InputError, match="the highest dosage is 8"):
        read("id,snp1,snp2,snp3\nA,0,1,2\nB,1,8,0\nC,2,1,1\n")


def test_numbers_and_barcodes_beside_diploid_calls_stay_passport_data(read):
    rows = ([plant, 7 + at % 5, at % 3, at % 2, 2] for at, plant in enumerate(PLANTS))
    assert read(lines(["id", "tray", *SNPS[:3]], *rows)).population.markers == SNPS[:3]
    assert read("id,i7,s1,s2\nA,ACGTTGCA,AG,CC\nB,GGATCCTA,AA,CT\n").population.markers == ["s1", "s2"]

"""Read counts: from each file that has them, and through every way of joining plants."""

import numpy as np
import pytest

from polygen_graph import InputError
from polygen_graph.formats import ReadOptions, merge, read_files

HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"


def vcf(samples, *sites):
    """Each site is `ID REF ALT FORMAT` and its fields, apart by spaces."""
    lines = [HEADER + "\t".join(samples.split())]
    for position, site in enumerate(sites, 1):
        id, reference, alternative, *rest = site.split()
        lines.append("\t".join(["1", str(position), id, reference, alternative, ".", ".", ".", *rest]))
    return "\n".join([*lines, ""])


def reads_of(population, id, marker):
    """{allele: reads}, without those that have none."""
    place = population.plants.index.get_loc(id), population.marker_table.index.get_loc(marker)
    counts = [0, 0] if population.reads is None else population.reads[:, *place].tolist()
    alleles = population.marker_table.at[marker, "alleles"].split("/")
    return {allele: count for allele, count in zip(alleles, counts, strict=False) if count}


@pytest.fixture
def sequenced(write):
    text = vcf("P Q", "s1 G A GT:AD 0/1:3,4 ./.:0,1", "s2 C T GT:AD 0/0:9,0 1/1:0,2")
    return read_files([write(text, "first.vcf")]).population


@pytest.mark.parametrize("quote", ["", '"'])
def test_reads_are_found_wherever_a_site_has_them(write, quote):
    text = vcf(
        "P Q R",
        "s1 G A GT:AD:DP 0/1:3,4:7 ./.:0,1:1 0/1:900,300:1200",
        f"s2 C T GT:GQ:PL:DP:AD 0/0:9:0,9,90:3:3,0 . {quote}1/1:6:60,6,0:2:0,2{quote}",
        "s3 C T GT 0/0 0/1 1/1",
        "s4 C T,G GT:AD 0/0:5,0,0 0/1:2,2,0 0/2:2,0,2",
        "s5 A T GT:GQ:PL 0/0:30:0,30,255 0/1:48:48,0,78 ./.:0:0,0,0",
    ).replace(
        "\t.\t.\t.\tGT:GQ:PL:", f"\t.\t.\t{quote}a\tb{quote}\tGT:GQ:PL:" if quote else "\t.\t.\t.\tGT:GQ:PL:"
    )
    population = read_files([write(text, "a.vcf")]).population
    assert population.reads.dtype == np.uint8
    assert population.reads.transpose(2, 1, 0).tolist() == [
        [[3, 4], [0, 1], [191, 64]],
        [[3, 0], [0, 0], [0, 2]],
        [[0, 0], [0, 0], [0, 0]],
        [[0, 0], [0, 0], [0, 0]],
        [[10, 0], [3, 2], [0, 0]],
    ]
    assert population.genotypes.loc["Q"].tolist() == ["", "", "C/T", "C/T", "A/T"]
    assert population.marker_table.at["s1", "alleles"] == "G/A"


def test_a_vcf_of_calls_has_no_reads_and_may_be_dodecaploid(write):
    sites = [f". A G GT {'/'.join('0' * (12 - dosage) + '1' * dosage)}" for dosage in range(13)]
    population = read_files([write(vcf("P", *sites), "a.vcf")]).population
    assert population.reads is None
    assert population.plants["ploidy"].tolist() == [12]
    assert [cell.count("G") for cell in population.genotypes.loc["P"]] == list(range(13))


def test_depths_that_are_all_zero_take_no_call_away(write):
    population = read_files([write(vcf("P Q", "s1 A G GT:DP 0/1:0 0/0:0"), "a.vcf")]).population
    assert population.genotypes["s1"].tolist() == ["A/G", "A/A"]


def test_reads_follow_plants_and_markers(sequenced, write):
    assert reads_of(sequenced.only([False, True]).at(["new", "s2"]), "Q", "s2") == {"T": 2}
    assert sequenced.at(["new"]).reads is None
    other = read_files([write(vcf("R", "s1 A G GT:AD 0/1:7,1"), "b.vcf")]).population
    assert reads_of(sequenced.plus(other), "R", "s1") == {"A": 7, "G": 1}
    edited = sequenced.with_cells({("P", "s1"): "G/G"})
    assert (reads_of(edited, "P", "s1"), reads_of(edited, "Q", "s1")) == ({}, {"A": 1})
    assert reads_of(sequenced, "P", "s1") == {"G": 3, "A": 4}


@pytest.mark.parametrize("replace", [False, True])
def test_reads_stay_with_their_alleles_and_calls_through_an_import(sequenced, write, replace):
    text = vcf("P R", "s2 T C GT:AD 0/1:5,6 0/0:8,0", "s1 A G GT:AD 0/1:2,1 0/1:7,1")
    merged = merge(sequenced, read_files([write(text, "b.vcf")]), replace).population
    assert reads_of(merged, "R", "s1") == {"A": 7, "G": 1}
    assert reads_of(merged, "Q", "s2") == {"T": 2}
    assert reads_of(merged, "P", "s1") == ({"A": 2, "G": 1} if replace else {"G": 3, "A": 4})
    assert reads_of(merged, "P", "s2") == ({"T": 5, "C": 6} if replace else {"C": 9})


def test_sequenced_plants_join_called_ones(write):
    table = write("id,ploidy,s1,M1\nT,2,A/A,120/124\nU,2,A/A,120/128\n")
    text = vcf("P", "s1 G A GT:AD 1/1:1,14")
    population = read_files([table, write(text, "b.vcf")]).population
    assert (reads_of(population, "P", "s1"), reads_of(population, "T", "s1")) == ({"G": 1, "A": 14}, {})


def test_the_reads_of_replicates_add_up(write):
    fields = {"a.vcf": "0/0:2,0", "b.vcf": "0/1:1,3"}
    paths = [write(vcf("P Q", f"s1 G A GT:AD {field} 0/0:1,0"), name) for name, field in fields.items()]
    population = read_files(paths, ReadOptions(replicates="blank")).population
    assert reads_of(population, "P", "s1") == {"G": 3, "A": 3}


STARS = "*,*,*,*,*,plate,plate,plate\n*,*,*,*,*,Ada,Bea,Cy\n"
DARTAG = STARS + (
    "AlleleID,CloneID,AlleleSequence,AvgCountRef,AvgCountSnp,2550001,2550002,2550003\n"
    "s1|Alt_0002,s1,TGCC,9,9,10,0,0\ns1|Ref_0001,s1,TGCA,9,9,20,40,0\ns1|RefMatch_0001,s1,TTCA,9,9,10,0,0\n"
    "s2|Ref,s2,GGA,9,9,300,5,0\ns2|Alt,s2,GGT,9,9,300,16,7\ns2|Other,s2,CCC,9,9,50,50,50\n"
)


def test_dartag_counts_give_reads_and_the_likeliest_dosage(read, cells):
    reading = read(DARTAG, ploidy=4)
    assert cells(reading) == {
        "Ada": ["A/A/A/B", "A/A/B/B"],
        "Bea": ["A/A/A/A", "A/B/B/B"],
        "Cy": ["", "B/B/B/B"],
    }
    assert reads_of(reading.population, "Ada", "s1") == {"A": 30, "B": 10}
    assert sum(reads_of(reading.population, "Ada", "s2").values()) == 255


def test_dartag_doses_stand_above_the_counts_that_come_with_them(read, cells):
    doses = STARS + "MarkerID,AvgCountRef,AvgCountSnp,Chrom,ChromPos,2550001,2550002,2550003\n"
    reading = read(DARTAG, doses + "s1,9,9,1,5,2,4,-\ns2,9,9,1,9,2,1,-\n")
    assert cells(reading)["Ada"][0] == "A/A/B/B" and cells(reading)["Cy"] == ["", "B/B/B/B"]
    assert reads_of(reading.population, "Ada", "s1") == {"A": 30, "B": 10}


@pytest.mark.parametrize("ignore", [(), ("Cy",)])
def test_dart_counts_have_two_rows_a_snp_and_replicates_add_up(read, cells, ignore):
    reading = read(
        "*,*,*,*,*,1,1,2,2\nAlleleID,AlleleSequence,SNP,RepAvg,BinID,Ada,Bea,Ada,Cy\n"
        "7|F|0--5:T>C,TGCAT,,1,8,2,0,1,9\n7|F|0-5:T>C-5:T>C,TGCAC,5:T>C,1,8,0,6,4,0\n",
        ignore=ignore,
    )
    assert cells(reading) == {"Ada": ["C/T"], "Bea": ["C/C"]} | ({} if ignore else {"Cy": ["T/T"]})
    assert reads_of(reading.population, "Ada", "7|F|0-5:T>C-5:T>C") == {"T": 3, "C": 4}


@pytest.mark.parametrize("ploidy", [2, 4])
def test_counts_pass_for_a_diploids_only_if_they_look_so(read, ploidy):
    rng = np.random.default_rng(0)
    second = rng.binomial(60, rng.binomial(ploidy, 0.5, (20, 30)) / ploidy)
    lines = [",".join(["AlleleID", "AlleleSequence", *(f"P{plant}" for plant in range(30))])]
    for site, counts in enumerate(second):
        lines += [
            f"s{site}|{name},A,{','.join(map(str, row))}"
            for name, row in (("Ref", 60 - counts), ("Alt", counts))
        ]
    if ploidy == 2:
        assert set(read("\n".join(lines)).population.plants["ploidy"]) == {2}
    else:
        with pytest.raises(InputError, match="--ploidy"):
            read("\n".join(lines))

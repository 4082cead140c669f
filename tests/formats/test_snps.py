"""What the SNP layouts may hold beyond their cases."""

import numpy as np
import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import merge, read_files

VCF = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
HAPMAP = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
FAM = "F Ada 0 0 2 -9\nF Bea 0 0 1 -9\nF Cleo Bea Ada 0 -9\nF Dora 0 0 0 -9\nF Eva 0 0 0 -9\n"
BED = {"g.bed": bytes([0x6C, 0x1B, 1, 0b01_10_11_00, 0b10, 0b11_11_11_11, 0b11]), "g.fam": FAM}
BED["g.bim"] = "1 s1 0 500 G A\n2 s2 0 900 0 T\n"


@pytest.mark.parametrize(
    ("text", "ada", "bea"),
    [
        ("DNA \\ Assay,s1,s2\nAda,-:-,TA:TA\nBea,C:C,-:TA\n", ["del/del", "TA/TA"], ["C/C", "TA/del"]),
        ("id,s1,s2\nAda,C:-,-:-\nBea,C:C,No Call\n", ["C/del", "del/del"], ["C/C", ""]),
        ("id,s1,s2\nAda,C/del,del/del\nBea,C/C,\n", ["C/del", "del/del"], ["C/C", ""]),
        ("id,s1,s2\nAda,A,H\nBea,H,B\nCleo,B,A\n", ["A/A", "A/B"], ["A/B", "B/B"]),
        ("id,s1,s2\nAda,ag,cc\nBea,nn,ct\n", ["A/G", "C/C"], ["", "C/T"]),
        ("id,s1,s2\nAda,Aa,BB\nBea,aa,Bb\n", ["A/a", "B/B"], ["a/a", "B/b"]),
        ("id,s1,s2\nAda,AG,A-\nBea,--,00\nCleo,GG,AC\n", ["A/G", "A/?"], ["", ""]),
        ("id,Pgi1,Mdh2\nAda,M,S/M\nBea,F/S,S\n", ["M", "M/S"], ["F/S", "S"]),
        ("id,M1,M2\nAda,0103,1212\nBea,0000,0812\n", ["1/3", "12/12"], ["", "8/12"]),
        (
            f"{HAPMAP} Ada Bea\ns1 +/- 1 5{' NA' * 7} 0 -\ns2 A/G 1 9{' NA' * 7} - R\n",
            ["del/ins", ""],
            ["del/del", "A/G"],
        ),
        (
            "#%guid=1\nprobeset_id\tAda.CEL_call_code\tBea.CEL_call_code\tAllele_A\tAllele_B\tCR\n"
            "AX-1\tAB\tNoCall\tC\tT\t50\nAX-2\tAA\tBB\t-\tG\t100\n",
            ["C/T", "del/del"],
            ["", "G/G"],
        ),
        (
            "[Header]\nNum SNPs\t2\n[Data]\n\tAda\tBea\ns1\tGA|0.81\t--|0.0\ns2\tCC|0.9\tTC|0.7\n",
            ["A/G", "C/C"],
            ["", "C/T"],
        ),
        (
            "Name\tChr\tAda.GType\tAda.R\tBea.GType\ns1\t1\tAB\t0.8\tNC\ns2\t1\tAA\t0.7\tBB\n",
            ["A/B", "A/A"],
            ["", "B/B"],
        ),
        (
            "SNP Name,Sample ID,Allele1 - AB,Allele2 - AB,Allele1 - Top,Allele2 - Top\n"
            "s1,Ada,A,B,A,G\ns1,Bea,B,B,G,G\n",
            ["A/G"],
            ["G/G"],
        ),
        ("MarkerName,SampleName,SNPcall,Xvalue\ns1,Ada,T:G,1.36\ns1,Bea,T:T,.58\n", ["G/T"], ["T/T"]),
        (f"{HAPMAP} Ada Bea\ns1 A/G 1 5{' NA' * 7} 0 2\n", ["A/A"], ["B/B"]),
        ("snp_id,Ada,Bea,chrom,genome_pos,ref,alt,F1\ns1,1,2,1,500,A,G,1\n", ["A/B"], ["B/B"]),
        ("title\nL1\nPop North\nAda, 0102\nPOP 2\nBea, 0202\n", ["1/2"], ["2/2"]),
        ("sample,marker,dosage\nAda,s1,0\nAda,s2,1\nBea,s1,2\nBea,s2,NA\n", ["A/A", "A/B"], ["B/B", ""]),
        (
            "FID IID PAT MAT SEX PHENOTYPE s1_G(/A) s1_HET\nF Ada 0 0 0 -9 1 1\nF Bea 0 0 0 -9 2 0\n",
            ["A/G"],
            ["G/G"],
        ),
        (
            "marker,MAF,Ada,Bea,Male,call rate\ns1,0.33,0,2,1,1\ns2,0.17,1,0,0,1\ns3,0.5,1,1,1,1\n",
            ["A/A", "A/B", "A/B"],
            ["B/B", "A/A", "A/B"],
        ),
        (f"{VCF}Ada:1\tBea\n1\t5\t.\tA\tC,T\t.\t.\t.\tGT:AD\t2|1:0,4,5\t.:0,0,0\n", ["C/T"], [""]),
    ],
)
def test_ways_to_write_calls(read, cells, text, ada, bea):
    assert list(cells(read(text)).values())[:2] == [ada, bea]


def test_binary_plink_from_any_of_its_files(read, write, cells, parents):
    reading = read(BED)
    assert list(cells(reading).values()) == [
        ["G/G", "T/T"],
        ["A/A", "T/T"],
        ["A/G", "T/T"],
        ["", "T/T"],
        ["A/G", "T/T"],
    ]
    assert parents(reading) == [("Cleo", "Ada", "Bea")]
    assert reading.population.plants.at["Ada", "passport"]["g.fam"]["sex"] == "female"
    assert cells(read_files([write(BED["g.bed"], "g.bed")])) == cells(reading)
    with pytest.raises(InputError, match=r"not a PLINK \.bed of 5 plants and 2 markers"):
        read(BED | {"g.bed": BED["g.bed"][:-1]})
    with pytest.raises(InputError, match=r"together with its \.bim and \.fam"):
        read({"other.bed": BED["g.bed"]})


def test_plink_ids_are_unique_only_within_a_family(read, parents):
    reading = read({"p.fam": "A 1 0 0 0 -9\nA 2 0 1 0 -9\nB 1 0 0 0 -9\nB 2 1 0 0 -9\n"})
    assert parents(reading) == [("A_2", "A_1", ""), ("B_2", "", "B_1")]


def test_estimated_dosages_are_read_near_whole_numbers_and_else_counted(read, cells):
    reading = read("id,snp1,snp2,snp3\nAda,0.03,3.91,1.5\nBea,2.12,1,2.71\n")
    assert cells(reading) == {"Ada": ["A/A/A/A", "B/B/B/B", ""], "Bea": ["A/A/B/B", "A/A/A/B", ""]}
    assert "2 dosages of 6" in reading.files[0].notes[0]


def test_five_is_a_gap_where_three_and_four_never_stand(read, cells):
    rows = [f"P{row},0,1,2,5,{row % 3}" for row in range(20)]
    assert cells(read("\n".join(["id,snp1,snp2,snp3,snp4,snp5", *rows])))["P0"] == [
        "A/A",
        "A/B",
        "B/B",
        "",
        "A/A",
    ]


def test_diploid_calls_yield_to_a_stated_ploidy(read, cells):
    reading = read(f"{HAPMAP} Ada Bea\ns1 A/G 1 5{' NA' * 7} R A\n", "id,ploidy\nAda,4\n")
    assert list(reading.population.plants["ploidy"]) == [4, 2]


def test_markers_amid_an_array_need_no_telling_names(read):
    names = [*(f"c2_{number}" for number in range(60)), "flower_colour_locus_2", "Ry", "c2_99"]
    assert read(f"id,{','.join(names)}\nAda{',A/G' * 63}\nBea{',G/G' * 63}\n").population.markers == names


def test_panels_are_joined_and_remembered(read, cells):
    stored = merge(None, read("id,M1\nAda,120/124\nBea,120\n")).population
    array = {"array.vcf": f"{VCF}Bea\n3\t70\ts1\tG\tA\t.\t.\t.\tGT\t0/1\n"}
    merged = merge(stored, read(array))
    assert cells(merged) == {"Ada": ["120/124", ""], "Bea": ["120", "A/G"]}
    assert merged.population.marker_table.loc["s1"].tolist() == ["snp", "G/A", "3", 70, "array.vcf"]
    assert merged.population.marker_table.at["M1", "panel"] == "SSR"
    assert not merge(merged.population, read(array)).changed


def test_one_snp_under_two_codings_is_refused_unless_replaced(read, cells):
    stored = merge(None, read("id,snp1,snp2\nAda,1,2\n")).population
    with pytest.raises(InputError, match=r"other letters.*snp1 has A/B, then C/T"):
        merge(stored, read("id,snp1,snp2\nBea,C/T,G/G\n"))
    merged = merge(stored, read("id,snp1,snp2\nAda,C/T,G/G\n"), replace=True)
    assert cells(merged) == {"Ada": ["C/T", "G/G"]}
    assert merged.population.marker_table["alleles"].tolist() == ["C/T", "G"]


def test_an_array_reads_alike_from_a_matrix_a_vcf_and_the_plain_table(read, monkeypatch):
    monkeypatch.setattr("polygen_graph.formats.sheets.encodings.CHUNK", 5000)
    dosages = np.random.default_rng(3).integers(0, 6, (70, 300))
    ids, markers = [f"P{row}" for row in range(70)], [f"snp{column}" for column in range(300)]
    letters = np.array([*("/".join("A" * (4 - copies) + "G" * copies) for copies in range(5)), ""], object)
    numbers = np.array([*"01234", "NA"])[dosages]
    calls = np.array([cell.replace("A", "0").replace("G", "1") or "./." for cell in letters])[dosages]

    def table(header, labels, rows, separator=","):
        return "\n".join(
            map(separator.join, [header, *([label, *row] for label, row in zip(labels, rows, strict=True))])
        )

    for text in (
        table(["id", *markers], ids, letters[dosages]),
        table(["marker,chrom,pos,ref,alt", *ids], [f"{name},1,5,A,G" for name in markers], numbers.T),
        VCF + table(ids, [f"1\t5\t{name}\tA\tG\t.\t.\t.\tGT" for name in markers], calls.T, "\t"),
    ):
        population = read(text).population
        assert population.calls.codes.dtype == np.uint8 and population.markers == markers
        assert (population.calls.texts() == letters[dosages]).all()


@pytest.mark.parametrize(("name", "count"), [("chr1:{}00", 4), ("M{}", 60)])
def test_marker_in_the_corner_may_head_a_row_of_markers(tmp_path, name, count):
    markers, plants = [name.format(number) for number in range(1, count + 1)], ["Ada", "Bea", "Cleo"]
    dosages = np.random.default_rng(0).integers(3, size=(3, count)).astype(str)
    rows = [["MARKER", *markers], *([plant, *row] for plant, row in zip(plants, dosages, strict=True))]
    (tmp_path / "g.tsv").write_text("\n".join(map("\t".join, rows)), "utf-8")
    population = read_files([tmp_path / "g.tsv"]).population
    assert (list(population.plants.index), list(population.markers)) == (plants, markers)


@pytest.mark.parametrize(("top", "ada", "bea"), [("##snp-count=1\n", "AA", "AB"), ("", "0", "1")])
def test_axiom_annotations_after_the_samples_are_no_plants(read, cells, top, ada, bea):
    text = (
        f"{top}probeset_id,Ada,Bea,Affy_SNP_ID,Probe_Count,Ref_Allele,Alt_Allele,Allele_A,Allele_B,"
        f"Ordered_Alleles,Nclus,Custom\nAX-1,{ada},{bea},Affx-1,1,G,A,A,G,A // G,2,0\n"
    )
    reading = read(text)
    assert cells(reading) == {"Ada": ["A/A"], "Bea": ["A/G"]}
    assert "Plant columns: Ada, Bea" in reading.files[0].lines()


def test_a_code_above_two_in_the_axiom_makers_file_is_no_dosage(read, cells):
    calls = "probeset_id\tAda.CEL\tBea.CEL\nAX-1\t0\t2\nAX-2\t1\t4\n"
    assert list(read(calls).population.plants["ploidy"]) == [4, 4]
    assert cells(read("#%guid=1\n" + calls))["Bea.CEL"] == ["B/B", "A/?"]
    assert cells(read("#%call-code-1=OTV_1:4:1\n" + calls))["Bea.CEL"] == ["B/B", ""]
    with pytest.raises(InputError, match=r"row 4, column Bea.CEL: '6' is none of Axiom's codes"):
        read("#%guid=1\n" + calls.replace("4", "6"))


def test_darts_own_columns_are_no_plants_when_another_is_ignored(read, cells):
    header = "AlleleID,SNP,CallRate,RatioAvgCountRefAvgCountSnp,Ada,Bea\n"
    rows = "1|F|0-5:C>T,5:C>T,1,1,0,2\n2|F|0-8:A>G,8:A>G,1,1,1,0\n"
    assert list(cells(read(header + rows, ignore=("CallRate",)))) == ["Ada", "Bea"]


def test_dart_places_its_snps_on_one_of_several_genomes(read, cells):
    places = ",".join(f"Chrom{fact}_{genome}" for genome in "XY" for fact in ("", "PosTag", "PosSnp"))
    reading = read(
        f"AlleleID,{places},SNP,SnpPosition,FreqHets,RepAvg,Ada,Alnus 2,Strandby\n"
        "1|F|0-5:C>T,c1,90,95,chr7,10,15,5:C>T,5,0.3,1,0,1,2\n"
        "2|F|0-8:A>G,,0,0,chr2,20,28,8:A>G,8,0.3,1,2,-,0\n"
        "3|F|0-9:A>C,,0,0,,0,0,9:A>C,9,0.3,1,1,1,0\n"
    )
    assert cells(reading) == {
        "Ada": ["C/C", "A/G", "C/C"],
        "Alnus 2": ["T/T", "", "C/C"],
        "Strandby": ["C/T", "A/A", "A/A"],
    }
    table = reading.population.marker_table.fillna(-1)
    assert table[["chromosome", "position"]].to_numpy().tolist() == [["chr7", 15], ["chr2", 28], ["", -1]]


@pytest.mark.parametrize(
    ("header", "call"), [("GType", "AABB"), (",".join(f"Allele{n} - AB" for n in "1234"), "A,A,B,B")]
)
def test_genomestudio_reports_of_polyploids(read, cells, header, call):
    reading = read(f"[Header]\nNum SNPs,1\n[Data]\nSNP Name,Sample ID,{header}\ns1,Ada,{call}\n")
    assert cells(reading) == {"Ada": ["A/A/B/B"]}
    assert list(reading.population.plants["ploidy"]) == [4]


def test_chromosomes_are_not_taken_for_the_plants_of_a_long_table(read):
    with pytest.raises(InputError, match="no column names the plants"):
        read("rsid,chromosome,position,genotype\nrs1,1,101,AA\nrs2,1,102,CT\nrs3,2,55,GG\n")


def test_the_ped_and_map_of_axiom_analysis_suite(read, cells):
    files = {
        "a.ped": "#Sample Filename\tGenotypes\nOld Blush.CEL\tT C\t- AGG\nBea-2.CEL\t0 0\tAGG AGG\n",
        "a.map": "#Chromosome\tMarker ID\tGenetic distance\tPhysical position\n"
        "7\tAX-1\t0.0\t815\n0\tAX-2\t0.0\t0\n",
    }
    reading = read(files)
    assert cells(reading) == {"Old Blush.CEL": ["C/T", "AGG/del"], "Bea-2.CEL": ["", "AGG/AGG"]}
    assert reading.population.marker_table.loc["AX-1", ["chromosome", "position"]].tolist() == ["7", 815]
    with pytest.raises(InputError, match="is PLINK's list of markers"):
        read({"b.map": files["a.map"]})


def test_hapmap_snps_on_the_minus_strand_are_turned(read, cells):
    header = "rs#,alleles,chrom,pos,strand,assembly#,center,protLSID,assayLSID,panelLSID,QCcode,Ada,Bea\n"
    rows = [f"rs{at},A/G,1,{at},{strand},NA,NA,NA,NA,NA,NA,AA,AG\n" for at, strand in enumerate("+-", 1)]
    assert cells(read(header + "".join(rows))) == {"Ada": ["A/A", "T/T"], "Bea": ["A/G", "C/T"]}

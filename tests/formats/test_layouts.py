import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, read_files

from .test_saving import workbook

ROSES = {"A": ["101/105", "200/204"], "B": ["101/103/105/109", "200"], "C": ["", "204/208/212"]}
CLONES = {
    "Ada": ["A/A/A/A", "B/B/B/B", "A/A/A/B"],
    "Bea": ["A/A/B/B", "", "A/B/B/B"],
    "Cleo": ["A/A/A/B", "A/A/B/B", "A/A/A/A"],
}


@pytest.mark.parametrize(
    ("name", "ploidies"),
    [
        ("genalex.csv", [0, 0, 0]),
        ("spagedi.txt", [2, 4, 4]),
        ("genodive.txt", [0, 0, 0]),
        ("structure.txt", [2, 4, 4]),
        ("presence.csv", [0, 0, 0]),
    ],
)
def test_layouts_agree_with_and_without_a_flag(samples, cells, name, ploidies):
    layout = name.split(".")[0]
    for options in (ReadOptions(), ReadOptions(format=layout)):
        reading = read_files([samples / name], options)
        assert reading.files[0].format.lower().startswith(layout)
        assert (reading.population.markers, cells(reading)) == (["L1", "L2"], ROSES)
        assert list(reading.population.plants["ploidy"]) == ploidies


@pytest.mark.parametrize("layout", ["long", "genalex", "spagedi", "genodive", "structure", "presence", "vcf"])
def test_wrong_format_is_refused(samples, layout):
    with pytest.raises(InputError, match=r"plain\.csv"):
        read_files([samples / "plain.csv"], ReadOptions(format=layout))


def test_genalex_with_regions_coordinates_and_blank_padding(read, cells):
    text = (
        "2,2,1,2,1,2\n,,,p,,r\nInd,Pop,L1, , ,L2, , ,,X,Y\nA,p,1,2,,5,6,,,47.1,0.5\nB,p,1,2,3,5,,,,47.2,0.6\n"
    )
    assert cells(read(text)) == {"A": ["1/2", "5/6"], "B": ["1/2/3", "5"]}


def test_genalex_without_titles_or_with_one_locus(read, cells):
    assert cells(read("1,1,1,1\n\nInd,Pop,L1,,,\nA,p,101,103,105,0\n")) == {"A": ["101/103/105"]}


def test_genalex_under_a_title_and_over_totals(samples, read, cells):
    assert cells(read(f"Export of 2024\n\n{(samples / 'genalex.csv').read_text()}Total,,202,208\n")) == ROSES


def test_presence_column_without_its_size(read):
    with pytest.raises(InputError, match="column 3: type the allele's size under L1"):
        read("sample_name,L1,L1,L1\n,101,,105\nA,1,1,0\n")


def test_dominant_markers_are_refused_by_cause(read):
    for text in (
        "2,2,1,2\nt,,,p\nInd,Pop,L1,L2\nA,p,1,0\nB,p,0,1\n",
        "id,b1,b2,b3\nA,1,0,1\nB,0,1,1\n",
        "1\t0\t0\t2\t0\t2\n0\nInd\tL1\tL2\nA\t1\t2\nEND\n",
    ):
        with pytest.raises(InputError, match="no codominant genotypes"):
            read(text)


def test_spagedi_fixed_width_and_half_calls(read, cells):
    text = "2\t0\t-2\t2\t2\t2\n2\t10\t50\n"
    text += "Ind\tLat\tLon\tL1\tL2\nA\t47\t1\t112\t1200\nB\t48\t2\t6.6\t1 12\nEND\nH2\t1\n"
    assert cells(read(text)) == {"A": ["1/12", "12/?"], "B": ["6/6", "1/12"]}


def test_structure_dosage_only_on_request(samples, cells):
    reading = read_files([samples / "structure.txt"], ReadOptions(trust_dosage=True))
    assert cells(reading)["C"] == ["", "204/204/208/212"]


@pytest.mark.parametrize(
    "files",
    [
        {"a.txt": "L1 L2\nA 1 0 3 5 -9\nB 1 3 3 5 6\n"},
        {"a.txt": "L1\tL2\n-1\t10.5\nA\t0\t5\nA\t3\t-9\nB\t3\t5\nB\t3\t6\n"},
        {"a.txt": "A 1 0 5\nA 1 3 -9\nB 2 3 5\nB 2 3 6\n"},
        {"a.txt": "id,pop,L1,L2\nA,1,0,5\nA,1,3,-9\nB,2,3,5\nB,2,3,6\n"},
    ],
)
def test_structure_shapes_in_which_zero_is_an_allele(read, cells, files):
    assert cells(read(files)) == {"A": ["0/3", "5/?"], "B": ["3/3", "5/6"]}


def test_structure_in_one_row_without_names(read, cells):
    for name in ("a.str", "a.txt"):
        reading = read({name: "A 1 101 105 200 204\nB 2 101 101 -9 -9\n"})
        assert cells(reading) == {"A": ["101/105", "200/204"], "B": ["101/101", ""]}
        assert "start in column 3" in reading.files[0].notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "clone,snp_1,snp_2,snp_3\nAda,0,4,1\nBea,2,NA,3\nCleo,1,2,0\n",
        "Marker,Chrom,Position,Ada,Bea,Cleo\nq,1,500,0,2,1\nr,1,900,4,,2\ns,2,40,1,3,0\n",
        ",Ada,Bea,Cleo\nrs1,0.0,2.0,1.0\nrs2,4.0,-9,2.0\nrs3,1.0,3.0,0.0\n",
        "id,Ada,Bea,Cleo\nsnp1,0,2,1\nsnp2,4,NA,2\nsnp3,1,3,0\n",
        "snp1 snp2 snp3\nAda 0 4 1\nBea 2 -9 3\nCleo 1 2 0\n",
    ],
)
def test_dosages_either_way_round(read, cells, text):
    reading = read(text)
    assert cells(reading) == CLONES
    assert "read as 4x" in reading.files[0].notes[0]


def test_unclear_dosages_name_the_option(read, cells):
    text = ",x1,x2\ny1,0,2\ny2,1,1\n"
    with pytest.raises(InputError, match="--markers-in"):
        read(text)
    assert cells(read(text, markers_in="rows")) == {"x1": ["A/A", "A/B"], "x2": ["B/B", "A/B"]}
    assert cells(read(text, "id,ploidy\nx1,2\nx2,3\n")) == {"x1": ["A/A", "A/B"], "x2": ["A/B/B", "A/A/B"]}
    with pytest.raises(InputError, match=r"highest dosage is 3.*--ploidy"):
        read("id,s1,s2\nA,0,3\n")
    with pytest.raises(InputError, match="row 2, column s2: a dosage of 3 is above the ploidy"):
        read("id,s1,s2\nA,0,3\n", ploidy=2)
    with pytest.raises(InputError, match="row 3, column s1: 'one' is not a dosage"):
        read("id,s1,s2\nA,0,2\nB,one,1\nC,1,1\n")


def test_small_allele_codes_and_trait_scores_are_not_dosages(read, cells):
    assert cells(read("id,L1_1,L1_2,L2_1,L2_2\nA,1,2,3,3\nB,2,4,1,0\n")) == {
        "A": ["1/2", "3/3"],
        "B": ["2/4", "1/?"],
    }
    assert read("id,scent,thorns,mildew\nA,1,2,4\nB,0,3,1\n").population.markers == []


def test_vcf(samples, read, cells):
    reading = read_files([samples / "calls.vcf"])
    assert reading.population.markers == ["s1", "1:250", "s3"]
    assert cells(reading) == {"Ada": ["A/G", "CA/T", "G/?"], "Bea": ["A/A/A/G", "", "T/T/T/T"]}
    assert list(reading.population.plants["ploidy"]) == [2, 4]
    assert "failed a FILTER" in reading.files[0].notes[0]
    with pytest.raises(InputError, match="row 4, column Ada: '0/7'"):
        read((samples / "calls.vcf").read_text().replace("0/1:12", "0/7:12"))


@pytest.mark.parametrize(
    ("names", "first", "last"),
    [("Kd.120,Kd.124,Kd.130,Rm.A,Rm.G", "120/120", "A/G"), ("L0A0,L0A1,L0A2,L1A0,L1A1", "A0/A0", "A0/A1")],
)
def test_copies_of_each_allele_are_no_snps(read, cells, names, first, last):
    rows = ["2,0,0,1,1", "0,1,1,2,0", "1,0,1,NA,NA"] * 3
    found = cells(read(f"id,{names}\n" + "".join(f"P{at},{row}\n" for at, row in enumerate(rows))))
    assert found["P0"] == [first, last] and found["P2"][1] == ""


def test_genalex_sheets_of_results_are_skipped(read):
    data = [row.split(",") for row in ("1,2,1,2", "Title", "Ind,Pop,Kd,", "Ada,x,120,124", "Bea,x,120,120")]
    results = [row.split(",") for row in ("Frequencies", "Data Sheet,Data", "Data Title,Title", ",120")]
    reading = read({"x.xlsx": workbook(Data=data, AFP=results)})
    assert reading.population.plants.index.tolist() == ["Ada", "Bea"] and "[AFP]" in reading.files[0].notes[0]

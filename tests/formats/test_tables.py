import math
import random

import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, read_files
from polygen_graph.formats.cells.values import parse_ploidy, parse_year
from polygen_graph.population import cell_text, year_text

TWO = {"A": ["120/124", "200/204"], "B": ["124/128", "204/208"]}
ROWS = "\nA,120,124,200,204\nB,124,128,204,208\n"


def test_plain_table(samples, cells):
    reading = read_files([samples / "plain.csv"])
    plants = reading.population.plants
    assert reading.population.markers == ["M1", "M10", "ssr-2.b"]
    assert cells(reading)["7"] == ["120/120/124/130", "200/204", "88"]
    assert list(plants["ploidy"]) == [2, 4, 3, 2, 4]
    years = list(map(year_text, plants["year_min"], plants["year_max"]))
    assert years == ["1850", "1855-1865", "before 1867", "1850-1855", ""]
    assert plants.at["007", "passport"] == {"plain.csv": {"colour": "red", "height": "120"}}
    assert reading.files[0].lines()[0] == "plain.csv: plain table, 5 plants, 3 markers"


@pytest.mark.parametrize("name", ["per_allele.csv", "long.tsv"])
def test_other_tables_hold_the_same_alleles(samples, name):
    plain, other = (read_files([samples / file]).population.genotypes for file in ("plain.csv", name))
    assert other.map(lambda cell: set(cell.split("/"))).equals(plain.map(lambda cell: set(cell.split("/"))))


@pytest.mark.parametrize(
    "header",
    [
        "id,VVS2_1,VVS2_2,SB85_1,SB85_2",
        "Sample,VVS2a,VVS2b,SB85a,SB85b",
        "Accession,VVS2,VVS2,SB85,SB85",
        "Cultivar,VVS2,,SB85,",
        "Variété,VVS2,VVS2.1,SB85,SB85.1",
        "id,VVS2 Allele 1,VVS2 Allele 2,SB85 Allele 1,SB85 Allele 2",
        "id,VVS2 (1),VVS2 (2),SB85 (1),SB85 (2)",
        "id,VVS2-A1,VVS2-A2,SB85-A1,SB85-A2",
        "id,VVS21,VVS22,SB851,SB852",
        ",VVS2_1,VVS2_2,SB85_1,SB85_2",
        "Tag,VVS2,,SB85,",
        "id,VVS2,,SB85",
        "id,VVS2,,SB85,\n,Allele 1,Allele 2,Allele 1,Allele 2",
        ",VVS2,,SB85,\nid,a,b,a,b",
        "id,VVS2,VVS2,SB85,SB85\n,1,2,1,2",
    ],
)
def test_headers_of_allele_columns(read, cells, header):
    reading = read(header + ROWS)
    assert (reading.population.markers, cells(reading)) == (["VVS2", "SB85"], TWO)


@pytest.mark.parametrize(
    "text",
    [
        "id,ssr_1,ssr_2\nA,124/120,200/204\nB,124/128,204/208\n",
        'id,M1,M2\nA,"120,124",200|204\nB,124 128,204:208\n',
        "id,M1,M2\nA,120-124,200;204\nB,124.0/128.0,204/208*\n",
        "id M1 M2\nA 120/124 200/204\nB   124/128   204/208\n",
        '"M1","M2"\n"A","120/124","200/204"\n"B","124/128","204/208"\n',
        '"","id","M1","M2"\n"1","A","120/124","200/204"\n"2","B","124/128","204/208"\n',
        "Marker,A_1,A_2,B_1,B_2\nM1,120,124,124,128\nM2,200,204,204,208\n",
        "Locus,A,,B,\nM1,120,124,124,128\nM2,200,204,204,208\n",
        "Marker,A,B\nM1,120/124,124/128\nM2,200/204,204/208\n",
        "id,M1,M2\nA,120/124,200/204\n# second plate\nid,M1,M2\nB,124/128,204/208\n",
        "id,locus,genotype\nA,M1,120/124\nA,M2,200/204\nB,M2,204/208\nB,m1,124/128\n",
        "id,locus,allele\nA,M1,120\nA,M1,124\nA,M2,200\nA,M2,204\nB,M1,128\nB,M1,124\nB,M2,204\nB,M2,208\n",
        "id,M1.120,M1.124,M1.128,M2.200,M2.204,M2.208\nA,1,1,0,1,1,0\nB,0,1,1,0,1,1\n",
    ],
)
def test_ways_to_write_the_same_genotypes(read, cells, text):
    assert cells(read(text)) == TWO


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Height", ("120", "135")),
        ("Stem girth", ("120", "135")),
        ("Yield 2019", ("120", "135")),
        ("Girth_1,Girth_2", ("120,124", "130,135")),
        ("TKW2019", ("120", "135")),
        ("Brix_1,Brix_2", ("12,14", "11,15")),
        ("Acidity_1,Acidity_2", ("3.2,3.4", "3.1,3.5")),
        ("Sampled", ("12/05/2019", "3/6/2020")),
        ("Campaign", ("2019/2020", "2020/2021")),
        ("Spot", ("3/12", "4/17")),
        ("Petal", ("R/W", "W")),
        ("Scented", ("Y/N", "N")),
        ("Use", ("table/wine", "wine")),
        ("Latitude", ("47.47", "47.51")),
        ("State", ("CA", "GA")),
    ],
)
@pytest.mark.parametrize("markers", ["M1,M2\nA,120/124,200/204\nB,124/128,204/208", "M1a,M1b,M2a,M2b" + ROWS])
def test_descriptive_columns_are_never_markers(read, cells, header, values, markers):
    top, first, second = markers.split()
    assert cells(read(f"id,{top},{header}\n{first},{values[0]}\n{second},{values[1]}\n")) == TWO


def test_markers_that_never_show_two_alleles(read):
    reading = read("id,M1,M2,CH01,M3,Tally\nA,120/124,110,88,,150\nB,120,110,90,,160\n")
    assert reading.population.markers == ["M1", "M2", "CH01", "M3"]
    assert "Tally" in reading.files[0].notes[0] and "--markers" in reading.files[0].notes[0]


def test_marker_names_that_resemble_words(read):
    assert read("id,Ph12,Pop_7,ADH\nA,120/124,200/204,88/90\n").population.markers == ["Ph12", "Pop_7", "ADH"]


@pytest.mark.parametrize("seed", range(5))
def test_random_genotypes_read_back_from_each_layout(read, cells, seed):
    draw = random.Random(seed)
    markers = ["VVS2", "CH01-h.1", "0c11"]
    plants = {
        f"{number:03}": [
            [str(size) for size in draw.sample(range(95, 105), draw.randint(0, 4))] for _ in markers
        ]
        for number in range(30)
    }
    plain = [["id", *markers], *([plant, *map("/".join, row)] for plant, row in plants.items())]
    wide = [["id", *(f"{marker}_{slot}" for marker in markers for slot in "1234")]]
    long = [["id", "marker", "allele1", "allele2", "allele3", "allele4"]]
    for plant, row in plants.items():
        padded = [[*alleles, "", "", "", ""][:4] for alleles in row]
        wide.append([plant, *(allele for cell in padded for allele in cell)])
        long += [[plant, marker, *cell] for marker, cell in zip(markers, padded, strict=True)]
    for rows in (plain, wide, long):
        reading = read("\n".join(map(",".join, rows)))
        assert cells(reading) == {plant: list(map(cell_text, row)) for plant, row in plants.items()}


def test_options_choose_columns(read):
    text = "id,tag,M1,M2,Tally\n1,x,120/124,200/204,150\n1,y,120,200,160\n"
    reading = read(text, id_column="TAG", markers=("M1", "Tally"), ploidy=4)
    assert reading.population.markers == ["M1", "Tally"]
    assert reading.population.plants["ploidy"].to_dict() == {"x": 4, "y": 4}
    reading = read(text, ignore=("id", "M2"))
    assert (reading.population.markers, reading.files[0].ignored) == (["M1"], ["id", "M2"])
    with pytest.raises(InputError, match="--markers names M9"):
        read(text, id_column="tag", markers=("M1", "M9"))
    with pytest.raises(InputError, match="no column 'nope'"):
        read(text, id_column="nope")
    with pytest.raises(InputError, match="--layout is 'dbase'"):
        ReadOptions(format="dbase")


def test_snp_calls_as_letters_or_zero_and_one(read, cells):
    assert cells(read("id,s1,s2\nA,AG,CC\nB,NN,CT\n")) == {"A": ["A/G", "C/C"], "B": ["", "C/T"]}
    assert cells(read("id,s1,s2\nA,0/1,0/0\nB,./.,1|1\n")) == {"A": ["A/B", "A/A"], "B": ["", "B/B"]}


def test_case_of_letter_alleles(read, cells):
    assert cells(read("id,L1\nA,A/B\nB,a/b\n")) == {"A": ["A/B"], "B": ["A/B"]}
    assert cells(read("id,L1\nA,A/a\nB,a/a\n")) == {"A": ["A/a"], "B": ["a/a"]}


def test_extra_and_variant_alleles(read, cells):
    reading = read("id,V1_1,V1_2\nA,228,230 (+258)\nB,246-2,250\nC,228,230\n")
    assert cells(reading) == {"A": ["228/230/258"], "B": ["250/246-2"], "C": ["228/230"]}
    assert [flag.id for flag in reading.files[0].flagged] == ["A"]


def test_numbers_as_other_keyboards_type_them(read, cells):
    assert cells(read("id;V_1;V_2\n１;1,200;1 204\n2;１２０;1.24E+02\n")) == {
        "1": ["1200/1204"],
        "2": ["120/124"],
    }


def test_ids_that_went_through_floating_point(read, parents):
    assert parents(read("id,mother,M1\n1,,120/124\n2,1.0,120\n")) == [("2", "1", "")]


def test_long_tables_over_several_files(read, cells):
    header = "Sample Name\tMarker\tAllele 1\tAllele 2\tSize 1\n"
    reading = read(
        header + "A\tM1\t120\t124\t119.8\nLadder\tM1\t100\t\t\n",
        header + "B\tM2\t200\t\t200.1\nA\tM2\t-9\t\t\n",
    )
    assert cells(reading) == {"A": ["120/124", ""], "B": ["", "200"]}
    assert "Ladder" in reading.files[0].notes[0]
    assert reading.files[0].ignored == ["Size 1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,ploidy,M1\nA,2,1/2\nB,big,1/2\n", "row 3, column ploidy: 'big' is not a ploidy"),
        ("id,ploidy,M1\nA,14,1/2\n", "row 2, column ploidy: '14' is a ploidy outside 2x to 12x"),
        ("id,year,M1\n\nA,18x0,1/2\n", "row 3, column year: '18x0' is not a year"),
        ("id,year,M1\nA,1860-1850,1/2\n", "row 2, column year: .* ends before it starts"),
        ("id,year,M1\nA,1850,1/2\nA,1860,1/2\n", "row 3, column id: duplicate id 'A', also in row 2"),
        ("id,M1\nA,1/2\nA,1/2\n", "row 3, column id: duplicate id 'A', also in row 2.*--replicates blank"),
        ("id,ploidy,ploidy,M1\nA,2,2,1/2\nB,2,4,1/2\n", "row 3, column ploidy: this header stands twice"),
        ("A,2,1850,10/20,30\nB,2,1860,10/20,30/32\n", "first row, column 2: '2' is a value, not a header"),
        ("id,ploidy,M1,M2\nA,2,1,3\nB,2,2,4\n", "row 2, column M2: .* --layout table"),
        ("id,M1\nA,1/2\n#REF!,1/3\n", "row 3, column id: the id is #REF!"),
        ("id,M1\nA,1/2\n,1/3\n", "row 3, column id: the id is empty"),
        ("id,M1\nA,120/124\nB,12O/124\nC,120\n", "row 3, column M1: '12O/124' is not an allele size"),
        ("id,M1\nA,120/124\nB,about 120\nC,120\n", "row 3, column M1"),
        ("id,M1\nA,120/124\nB,120/-124\nC,120\n", "row 3, column M1"),
        ("id,M1\nA,10/14\nB,2024-10-12\nC,10\n", "row 3, column M1: .* is a date"),
        ("id,M1,M1\nA,1/2,3/4\n", "column 3: the marker M1 stands twice"),
        ("id,name,M1\nA,x,1/2\nB,Duke, the,1/2\nC,y,1/2\n", "row 3: column 4 has a value but no header"),
        ('id,name,M1\nA,"x,1/2\nB,y,1/2\nC,z,1/2\n', "row 2, column 2: a quotation mark"),
        ("id,M1,M2\nA,120,124,200,204\n", "row 2: column 4 has a value but no header"),
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("id,ploidy,M1\n", "has a header but no plants"),
        ("A,120/124,200/204\nB,120,200\n", "header"),
        ("just a note\n", "header"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_malformed_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_ids_that_resemble_a_total_or_a_spreadsheet_error(read, cells):
    assert cells(read("id,M1\n#b,120/124\nTotal,120/128\n")) == {"#b": ["120/124"], "Total": ["120/128"]}


def test_footnotes_are_no_plants(read, cells):
    reading = read("id,M1\nA,120/124\nB,\nTotal,2\n* estimated year\nSource: the 2019 survey,\n")
    assert cells(reading) == {"A": ["120/124"], "B": [""]}
    assert len(reading.files[0].notes) == 3


def test_replicates_that_agree_are_joined_on_request(read, cells):
    reading = read("id,M1,M2\nA,120/124,\nA,120/124,200/204\n", replicates="blank")
    assert cells(reading) == {"A": ["120/124", "200/204"]}
    assert "replicate" in reading.files[0].flagged[0].problem


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_files([tmp_path / "absent.csv"])


@pytest.mark.parametrize(
    "text", ["4", "4.0", "4x", "4X", "4n", "Tetraploid.", "tétraploïde", "2n=4x=28", "autotetraploid"]
)
def test_spellings_of_ploidy(text):
    assert parse_ploidy(text) == 4


@pytest.mark.parametrize("text", ["2x/4x", "2-4x", "4x?", "2.5", "polyploid", "2n=28", "1"])
def test_unclear_ploidy_is_refused(text):
    with pytest.raises(ValueError, match="ploidy"):
        parse_ploidy(text)


@pytest.mark.parametrize(
    ("texts", "years"),
    [
        (["1850", "1850.0", "1,850", "1850-05-03", "3/5/1850", "18500000", "1850----"], (1850, 1850)),
        (["c. 1850", "ca 1850", "circa 1850", "~1850", "vers 1850", "1850?"], (1845, 1855)),
        (["before 1867", "<1867", "pre-1867", "Avant 1867", "<=1866"], (math.nan, 1866)),
        (["after 1900", "> 1900", "après 1900"], (1901, math.nan)),
        (["1850s", "1850's", "années 1850"], (1850, 1859)),
        (["1850-1855", "1850 – 55", "1850/1855", "between 1850 and 1855"], (1850, 1855)),
        (["19th century", "1800s"], (1800, 1899)),
        (["", "unknown", "n.d.", "?"], (math.nan, math.nan)),
        (["3"], (3, 3)),
    ],
)
def test_spellings_of_years(texts, years):
    for text in texts:
        assert parse_year(text) == pytest.approx(years, nan_ok=True), text


@pytest.mark.parametrize(
    "header", ["Année", "Year bred", "YEAR OF RELEASE", "Année d'obtention", "birth_year", "Year (AD)"]
)
def test_headers_of_years(read, header):
    assert (
        read(f"id,{header},Year planted,M1\nA,1850,2001,1/2\n").population.plants.at["A", "year_min"] == 1850
    )


def test_row_numbers_from_r_are_no_ids(read, parents):
    rows = "".join(f'"{row}",Tb_{row},W100_{row},PH{row},1/{row + 1}\n' for row in range(1, 6))
    assert parents(read('"",Tissue,Hybrid_Parent1,Hybrid_Parent2,M1\n' + rows))[0] == (
        "Tb_1",
        "W100_1",
        "PH1",
    )


@pytest.mark.parametrize("above", [True, False])
def test_rows_of_the_map_are_no_plants(read, cells, above):
    parts = ["Linkage Group / Chromosome,1,2\nPosition,3.5,40\n", "Lines/Markers,s1,s2\n"]
    text = "".join(parts if above else parts[::-1]) + "Ada,A/G,C\nBea,A,C/T\n"
    assert cells(read(text)) == {"Ada": ["A/G", "C"], "Bea": ["A", "C/T"]}

"""Tables that a curator describes, and what genetics says of the result."""

import json

import numpy as np
import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, read_files

from .test_ploidies import PLANTS, SNPS, lines, wide

ODD = """Hillside laboratory,id,marker
run 7,,
Tray,Tree,ploidy,Kd,Rm,Tw,Hits
,,,x,y,z,
1,Ada,2,hom1,het,hom2,3
1,Bea,2,het,??!,hom1,2
,Mean,,1,1,1,
"""
CODES = ("hom1=A/A", "het=A/B", "hom2=B/B", "??!=")
SHAPE = {"skip_rows": 2, "id_column": "Tree", "first_marker": "Kd", "last_marker": "Tw", "codes": CODES}
SHAPE |= {"first_plant": "Ada", "last_plant": "Bea"}
CALLS = {"Ada": ["A/A", "A/B", "B/B"], "Bea": ["A/B", "", "A/A"]}


@pytest.mark.parametrize(
    "other",
    [
        {},
        {"id_column": "2", "first_marker": "4", "last_marker": "#-2", "first_plant": "#5", "last_plant": "6"},
    ],
)
def test_by_name_or_number(read, cells, other):
    reading = read(ODD, **SHAPE | other)
    assert cells(reading) == CALLS and reading.population.markers == ["Kd", "Rm", "Tw"]
    assert reading.population.plants.loc["Ada", ["ploidy", "passport"]].tolist() == [
        2,
        {"1.csv": {"Tray": "1", "Hits": "3"}},
    ]


def test_markers_in_rows(read, cells):
    text = "n,Name,chr,pos,Ada,Bea,Typed\n1,Kd,1,5,1,3,2\n2,Rm,1,9,3,0,1\n3,Tw,2,4,2,1,2\n"
    codes = ("1=A/A", "2=B/B", "3=A/B", "0=")
    reading = read(text, markers_in="rows", id_column="Name", last_plant="Bea", codes=codes)
    assert cells(reading) == CALLS and reading.population.marker_table["position"].tolist() == [5, 9, 4]


def test_two_columns_a_call_either_way_round(read, cells):
    sizes = {"Ada": ["120/124", "200/200"], "Bea": ["122/124", ""]}
    text = "x Ada 120 124 200 200\nx Bea 124 122 0 0\n"
    assert cells(read(text, no_header=True, id_column="2", allele_columns=2)) == sizes
    text = "who,Ada,,Bea,\nKd,120,124,124,122\nRm,200,200,0,0\n"
    assert cells(read(text, markers_in="rows", allele_columns=2, last_plant="Bea")) == sizes


@pytest.mark.parametrize("last", ["Rm", "Rm_1", "Rm_2"])
def test_a_marker_with_a_column_per_allele_is_taken_whole(read, cells, last):
    text = "id,Aa_1,Aa_2,Kd_1,Kd_2,Rm_1,Rm_2,Zz_1,Zz_2\nAda,1,1,1,2,2,2,1,1\n"
    reading = read(text, first_marker="Kd", last_marker=last, codes=("1=C", "2=T"))
    assert cells(reading) == {"Ada": ["C/T", "T/T"]}


def test_codes_and_skipped_rows_in_a_known_layout(read, cells):
    text = "id,ploidy,year\nsample,marker,call\nAda,s1,1\nAda,s2,3\nBea,s1,x\nBea,s2,1\n"
    reading = read(text, skip_rows=1, codes=("1=C/C", "3=C/T", "x="))
    assert cells(reading) == {"Ada": ["C/C", "C/T"], "Bea": ["", "C/C"]}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"codes": CODES[1:]}, "row 5, column Kd: 'hom1' has no meaning yet"),
        ({"first_marker": "Zz"}, "no column 'Zz'. Give --first-marker its number, or one of: Tray"),
        ({"first_marker": "Tw", "last_marker": "Kd"}, "no calls lie between"),
        (
            {"allele_columns": 2, "last_marker": None, "first_marker": "Tw", "ignore": ("Hits",)},
            "not 2 for each marker",
        ),
        ({"skip_rows": 70}, "ends at row 7"),
        ({"codes": ("het",)}, "Write CODE=CALL"),
    ],
)
def test_a_description_that_does_not_fit(read, change, cause):
    with pytest.raises(InputError, match=cause):
        read(ODD, **SHAPE | change)


def test_a_side_table_beside_it_needs_no_description(read, cells, parents):
    reading = read(ODD, "id,year,mother\nAda,1900,\nBea,1920,Ada\n", **SHAPE)
    assert cells(reading) == CALLS and parents(reading) == [("Bea", "Ada", "")]


def test_the_next_file_is_read_as_the_last_was_described(read, write, cells):
    kept = json.loads(json.dumps([read(ODD, **SHAPE, source="Hillside").files[0].description]))

    def read_next(text, **options):
        return read_files([write(text)], ReadOptions(**options), remembered=kept)

    later = (
        ODD.replace("run 7", "run 8").replace("Ada", "Cleo").replace("1,Bea", "2,Dot,2,het,het,het,3\n1,Eve")
    )
    reading = read_next(later)
    assert list(cells(reading)) == ["Cleo", "Dot", "Eve"] and "like 1.csv" in reading.files[0].notes[0]
    with pytest.raises(InputError, match=r'(?s)--code "odd=".*read as that was described'):
        read_next(later.replace("hom2", "odd"))
    assert cells(read_next(later.replace("hom2", "odd"), codes=("odd=",)))["Cleo"] == ["A/A", "A/B", ""]
    assert not read_next("id,Kd,Rm\nAda,A/G,C/T\n").files[0].notes
    assert not read_next(later, source="Another laboratory").population.markers


def test_a_table_with_a_header_is_not_taken_for_one_that_had_none(read, write, cells):
    kept = [read("Ada,A/G,C/T\nBea,A/A,C/C\n", no_header=True).files[0].description]
    assert list(cells(read_files([write("Cleo,A/A,T/T\n")], remembered=kept))) == ["Cleo"]
    assert list(cells(read_files([write("who,s1,s2\nCleo,A/A,T/T\n")], remembered=kept))) == ["Cleo"]


def array(words, shares, first=None):
    cells = np.random.default_rng(0).choice(np.array(words, object), (30, 60), p=shares)
    cells[0] = first or cells[0]
    return wide(["id", *(f"snp{number}" for number in range(60))], cells)


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (array(["A/A", "A/B", "B/B"], [0.1, 0.8, 0.1]), {}, "of the calls are heterozygous"),
        (array(list("012"), [0.49, 0.02, 0.49], "1"), {}, "never a pure line: Plant0"),
        (array(["1/1", "1/2", "2/2", "7/7"], [0.3, 0.35, 0.3, 0.05]), {}, 'give --code "7="'),
        (array(["A/A", "G/G", "Z/Z"], [0.45, 0.45, 0.1]), {}, 'give --code "Z="'),
        (array(["100/102/104", "100/104"], [0.5, 0.5]), {"ploidy": 2}, "more alleles than the ploidy"),
        (array(["A/A", "G/G"], [0.5, 0.5]), {}, ""),
        (array(list("01234"), [0.02, 0.3, 0.36, 0.3, 0.02]), {}, ""),
        (array(["A", "A/B", "B"], [0.1, 0.8, 0.1]), {"ploidy": 6}, ""),
    ],
    ids=range(8),
)
def test_what_genetics_speaks_against_is_named(read, text, options, doubt):
    doubts = read(text, **options).files[0].doubts
    assert len(doubts) == bool(doubt) and doubt in "".join(doubts)


@pytest.mark.parametrize("header", ["Rep", "Cluster", "Tray", "Subpop", "Q", "Score 2019", "K3"])
@pytest.mark.parametrize("place", [0, 10])
def test_numbers_beside_dosages_are_no_markers(read, header, place):
    doses = np.random.default_rng(0).integers(0, 3, (30, 10))
    table = np.insert(doses, place, 1 + np.arange(30) % 4, axis=1)
    plants = read(wide(["id", *SNPS[:place], header, *SNPS[place:]], table)).population
    assert plants.markers == SNPS and set(plants.plants["ploidy"]) == {2}


@pytest.mark.parametrize(
    "header", ["N_missing", "nAA", "Quality score", "Het count", "Cluster", "LG", "Notes"]
)
@pytest.mark.parametrize("place", [0, 15, 30])
@pytest.mark.parametrize("words", ["012", ["AA", "AG", "GG"]])
def test_annotations_among_plants_are_no_plants(read, header, place, words):
    calls = np.array(list(words))[np.random.default_rng(0).integers(0, 3, (10, 30))]
    table = np.insert(calls, place, np.arange(10) % 4, axis=1)
    rows = ([snp, *row] for snp, row in zip(SNPS, table, strict=True))
    plants = read(lines(["marker", *PLANTS[:place], header, *PLANTS[place:]], *rows)).population.plants
    assert plants.index.tolist() == PLANTS

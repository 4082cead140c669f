"""Input that users of other parentage tools have tripped over. The paging traps are in test_brapi.py."""

import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import merge, read_files

TYPED = "id,name,M1\nA,Alba,120/124\nB,Boule de Neige,120/128\nC,Céleste,124/128\n"


def test_polyploid_genalex_takes_its_width_from_the_header(samples, cells):
    reading = read_files([samples / "genalex.csv"])
    assert cells(reading) == {
        "A": ["101/105", "200/204"],
        "B": ["101/103/105/109", "200"],
        "C": ["", "204/208/212"],
    }
    assert set(reading.population.plants["ploidy"]) == {0}


def test_semicolons_trailing_cells_and_spaces(read, cells):
    assert cells(read("id ; M1 ; M2;;\n A ; 120 / 124 ;200;;\nB;120;200/204 ;;\n;;;;\n")) == {
        "A": ["120/124", "200"],
        "B": ["120", "200/204"],
    }


def test_only_double_quotes_quote(read):
    plants = read(
        "id,name,M1\nA,'Cox's Orange,120/124\nB,\"Duke, the\",120\nC,d'Arcy',124\n"
    ).population.plants
    assert list(plants["name"]) == ["'Cox's Orange", "Duke, the", "d'Arcy'"]


def test_untyped_sample_is_kept_flagged_and_joined_by_id(read):
    reading = read("id,M1\nA,120/124\nB,\nC,124/128\n", "id,year\nC,1903\nA,1901\nB,1902\n")
    assert reading.population.plants["year_min"].to_dict() == {"A": 1901, "B": 1902, "C": 1903}
    assert [(flag.row, flag.id) for flag in reading.files[0].flagged] == [(3, "B")]


def test_ids_are_text_and_namesakes_stay_apart(read):
    plants = read("id,name,M1\n007,Alba,120/124\n7,Alba,120/128\n7.10,Alba,\n1e3,,124\n").population.plants
    assert list(plants.index) == ["007", "7", "7.10", "1e3"]


@pytest.mark.parametrize("gap", ["", "0", "-9", "NA", "?", "n/a", "#N/A"])
def test_gaps_are_never_alleles_and_padding_is_not_missing(read, cells, gap):
    rows = [
        f"A,120,124,{gap},{gap}",
        f"B,{gap},{gap},{gap},{gap}",
        "C,120,124,128,130",
        f"D,120,{gap},{gap},{gap}",
    ]
    reading = read("\n".join(["id,M_1,M_2,M_3,M_4", *rows]))
    assert cells(reading) == {"A": ["120/124"], "B": [""], "C": ["120/124/128/130"], "D": ["120"]}
    assert cells(read(f"id,M1\nA,120/124\nB,{gap}\n"))["B"] == [""]


def test_marker_names_match_exactly(read, cells):
    reading = read("id,A1.1,A1.2,A11.1,A11.2,A1-1.b.1,A1-1.b.2\nX,100,102,200,202,300,302\n")
    assert reading.population.markers == ["A1", "A11", "A1-1.b"]
    assert cells(reading) == {"X": ["100/102", "200/202", "300/302"]}


@pytest.mark.parametrize(
    "text",
    [
        "id,ploidy,M1\nA,2,120/0\nB,2,120/124\n",
        "id,M1\nA,?/120\nB,120/124\n",
        "id,M1\nA,120/\nB,120/124\n",
        "id,M1_1,M1_2\nA,120,0\nB,120,124\n",
        "id,M1_1,M1_2\nA,120,?\nB,120,124\n",
        "id,M1_1,M1_2\nA,120,\nB,124,124\n",
        "id,ploidy,M1_1,M1_2,M1_3\nA,2,120,0,0\nB,3,124,124,128\n",
        "Sample,Marker,Allele 1,Allele 2,Allele 3\nA,M1,120,OL,\nB,M1,120,124,\n",
        "1,2,1,2\nt,,,p\nInd,Pop,M1,\nA,p,120,0\nB,p,120,124\n",
    ],
)
def test_one_allele_of_two_is_no_homozygote(read, cells, text):
    reading = read(text)
    assert cells(reading)["A"] == ["120/?"]
    assert "half-called" in reading.files[0].flagged[0].problem


def test_lone_allele_is_a_full_call_where_alleles_are_listed_once(read, cells):
    assert cells(read("id,M1_1,M1_2\nA,120,\nB,120,124\n"))["A"] == ["120"]


def test_letters_as_alleles(read, cells):
    assert cells(read("id,L1,L2\nA,b/a,S1/S3\nB,c,S3\n")) == {"A": ["a/b", "S1/S3"], "B": ["c", "S3"]}
    assert cells(read("id,L1_1,L1_2\nA,B,A\nB,C,C\n")) == {"A": ["A/B"], "B": ["C/C"]}


def test_sample_typed_at_two_markers_keeps_its_gaps(read, cells):
    reading = read("id,M1,M2,M3,M4\nA,1/2,,3/4,\nB,1/2,5/6,3/4,7/8\n")
    assert cells(reading)["A"] == ["1/2", "", "3/4", ""]


@pytest.mark.parametrize(
    "texts",
    [
        ["id,M1,M2\nA,120/124,200/202\nA,120/128,200/202\n"],
        ["Sample,Marker,Allele 1,Allele 2\nA,M1,120,124\nA,M2,200,202\nA,M1,120,128\n"],
        ["id,M1,M2\nA,120/124,200/202\n", "id,M1\nA,120/128\n"],
    ],
)
def test_replicates_that_disagree_are_reported(read, cells, texts):
    with pytest.raises(InputError, match=r"M1 of A is 120/124, then 120/128.*--replicates blank"):
        read(*texts)
    reading = read(*texts, replicates="blank")
    assert cells(reading) == {"A": ["", "200/202"]}
    assert any("replicates disagree" in flag.problem for flag in reading.files[-1].flagged)


def test_more_alleles_than_the_ploidy(read, cells):
    reading = read("id,M1\nA,120/124/128\n", "id,ploidy\nA,2\n")
    assert cells(reading) == {"A": ["120/124/128"]}
    assert str(reading.files[0].flagged[0]).startswith("column M1, A: 120/124/128 has more alleles")


def test_parents_by_synonym_and_misspelling(read, parents):
    pedigree = "name,mother,father\nceleste,White Rose,Boule de Niege\nAlba,Lost One,\n"
    merged = merge(None, read(TYPED, "id,synonyms\nA,White Rose; Maxima\n", pedigree))
    assert parents(merged) == [("A", "Lost One", ""), ("C", "A", "Boule de Niege")]
    assert any("Unresolved" in note and "Boule de Niege, Lost One" in note for note in merged.notes)
    assert any(note.startswith("Is Boule de Niege the same as Boule de Neige?") for note in merged.notes)


def test_own_parent_or_ancestor_is_reported_and_not_stored(read, parents):
    stored = merge(None, read(TYPED, "id,mother,father\nB,A,B\nC,B,\n"))
    assert parents(stored) == [("B", "A", ""), ("C", "B", "")]
    assert any("B its own parent" in note for note in stored.notes)
    later = merge(stored.population, read({"later.csv": "id,mother\nA,C\n"}))
    assert parents(later) == parents(stored)
    assert any("A its own ancestor" in note for note in later.notes)


@pytest.mark.parametrize(
    "father", ["Unknown", "?", "0", "NA", "open pollinated", "OP", "o.p.", "inconnu", "-"]
)
def test_unknown_is_not_an_accession(read, parents, father):
    reading = read(TYPED, f"id,mother,father\nB,A,{father}\n", f"id,pedigree\nC,Alba x {father}\n")
    assert parents(reading) == [("B", "A", ""), ("C", "A", "")]
    assert list(reading.population.plants.index) == ["A", "B", "C"]


def test_second_upload_shows_its_conflicts(read):
    stored = merge(None, read("id,year,mother,M1\nA,1900,X,120/124\n")).population
    merged = merge(stored, read("id,year,mother,M1\nA,1910,Y,120/128\n"))
    assert merged.conflicts.to_numpy().tolist() == [
        ["A", "year", "1900", "1910"],
        ["A", "M1", "120/124", "120/128"],
        ["A", "parents (1.csv)", "X x ?", "Y x ?"],
    ]
    assert merged.population.genotypes.at["A", "M1"] == "120/124"

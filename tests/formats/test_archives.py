"""Passports and pedigrees in spreadsheets."""

import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats.cells.crosses import parse_cross


def test_mcpd(read, parents):
    reading = read(
        "INSTCODE,ACCENUMB,ACCENAME,ACQDATE,ANCEST\n"
        "FRA001,R 1,Alba;White Rose,1975----,\n"
        "FRA001,R 2,Bella,19800000,Alba/Lost\n"
        "FRA001,R 3,Cara,,Mutation found in Alba\n"
        "BEL001,R 3,Dora,,\n",
        source="Gene bank",
    )
    plants = reading.population.plants
    assert list(plants.index) == ["R 1", "R 2", "FRA001:R 3", "BEL001:R 3", "Lost"]
    assert plants.at["R 1", "name"] == "Alba"
    assert plants.at["R 1", "synonyms"] == {"White Rose": "Gene bank"}
    assert plants.at["R 1", "passport"]["Gene bank"]["ACQDATE"] == "1975----"
    assert plants["year_min"].isna().all()
    assert parents(reading) == [("FRA001:R 3", "", ""), ("R 2", "R 1", "Lost")]
    assert list(reading.population.records["text"]) == ["Alba/Lost", "Mutation found in Alba"]
    assert set(reading.population.records["source"]) == {"Gene bank"}


def test_breedbase_pedigree(read, parents):
    text = "progeny name\tfemale parent accession\tmale parent accession(s)\ttype\n"
    text += "C\tA\tB\tbiparental\nD\tA\t\tself\nE\tA\tOrchard mix\topen\n"
    assert parents(read(text)) == [("C", "A", "B"), ("D", "A", "A"), ("E", "A", "")]


@pytest.mark.parametrize(
    "text",
    [
        "# heliumInput = PEDIGREE\r\nLineName\tParent\tParentType\r\nC\t759/4\tM\r\nC\tA a\tF\r\n",
        "#heliumInput=PEDIGREE Roses, by us\tand others\rLine\tParent\rC\tA a\r\nC\t759/4",
        "# 2024 pedigrees\t\t\nC\tA a\t759/4\n",
        "#\nName\tMale\tFemale\nC\t759/4\tA a\n",
    ],
)
def test_helium(read, parents, text):
    assert parents(read({"roses.helium": text})) == [("C", "A a", "759/4")]


def test_a_row_per_parent(read, parents):
    reading = read("child,parent,parent type\nC,A,SELF\nD,A,MALE\nE,A,CLONAL\nF,A,\nF,B,\nF,C,\n")
    assert parents(reading) == [("C", "A", "A"), ("D", "", "A"), ("E", "", ""), ("F", "", "")]
    assert "more than two parents" in reading.files[0].flagged[0].problem


def test_rows_that_repeat_a_plant(read, parents):
    reading = read("id,synonym,garden,mother\nA,Alba,North,X\nA,Maxima,South,Y\n")
    assert list(reading.population.plants.at["A", "synonyms"]) == ["Alba", "Maxima"]
    assert reading.population.plants.at["A", "passport"] == {"1.csv": {"garden": "North; South"}}
    assert parents(reading) == [("A", "X", ""), ("A", "Y", "")]
    assert "conflicts" in reading.files[0].flagged[0].problem


def test_tables_that_are_no_archive(read):
    with pytest.raises(InputError, match="describes markers"):
        read("marker_name,forward_primer,product_sizes\nm1,acgt,120\n")
    with pytest.raises(InputError, match="inferred links"):
        read("child,parent1,parent2,nu\nC,A,B,0.5\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A x B", ("A", "B")),
        ("Old Blush × 'Cox's Orange'", ("Old Blush", "Cox's Orange")),
        ("'A' X 'B'", ("A", "B")),
        ("A-1 * B-2", ("A-1", "B-2")),
        ("(A x B) x C", ("", "C")),
        ("[A x (B x C)]", ("A", "")),
        ("A x B x C", ("", "")),
        ("A/B", ("A", "B")),
        ("A/B//C", ("", "C")),
        ("A/2/B/C/3/D/E", ("", "")),
        ("A/3/B/C//D", ("A", "")),
        ("A/B/C", ("", "")),
        ("A/B*3", ("", "B")),
        ("A/7*Atlas", ("", "Atlas")),
        ("A*2/B", ("A", "")),
        ("759/4/Midas", ("759/4", "Midas")),
        ("RPB 479/77 / Sovereign", ("RPB 479/77", "Sovereign")),
        ("RPB 479/77 x Sovereign", ("RPB 479/77", "Sovereign")),
        ("X/Y x Midas", ("X/Y", "Midas")),
        ("Rosa x alba x Midas", ("Rosa x alba", "Midas")),
        ("Malus x domestica", ("", "")),
        ("479/77", ("", "")),
        ("12/15", ("12", "15")),
        ("? x B", ("", "B")),
        ("A x self", ("A", "A")),
        ("A selfed", ("A", "A")),
        ("Seedling of A", ("A", "")),
        ("A o.p.", ("A", "")),
        ("Midas", ("Midas", "")),
        ("Sport of Midas", ("", "")),
        ("Probably A x B", ("", "")),
        ("Old garden rose", ("", "")),
    ],
)
def test_pedigree_strings(text, expected):
    assert parse_cross(text, {"759/4", "X/Y", "Midas", "12", "15"}.__contains__) == expected


@pytest.mark.parametrize(
    ("header", "word", "kind"),
    [
        ("type", "biparental", "cross"),
        ("type", "open", ""),
        ("type", "dessert", ""),
        ("Cross type", "doubled_haploid", "doubled haploid"),
        ("Method", "SSD", "inbred line"),
        ("Generation", "F5", "inbred line"),
        ("Generation", "F2", ""),
        ("Generation", "BC1", "backcross"),
        ("Generation", "BC1F6", "inbred line"),
        ("Breeding method", "self", "selfing"),
    ],
)
def test_a_column_gives_the_cross_type(read, header, word, kind):
    records = read(f"id,mother,father,{header}\nC,Ada,Bea,{word}\n").population.records
    assert records["cross_type"].tolist() == [kind]
    assert records["parent2"].tolist() == ["" if word == "open" else "Bea"]


@pytest.mark.parametrize(
    ("text", "record"),
    [
        ("Ada/Bea", ["Ada", "Bea", ""]),
        ("Ada/2*Bea", ["", "Bea", "backcross"]),
        ("Ada*2/Bea", ["Ada", "", "backcross"]),
        ("Ada x Bea (DH)", ["Ada", "Bea", "doubled haploid"]),
        ("DH(Ada/Bea)", ["Ada", "Bea", "doubled haploid"]),
        ("(Ada/Bea)F5", ["Ada", "Bea", "inbred line"]),
        ("Ada/Bea BC1", ["Ada", "Bea", "backcross"]),
        ("Ada x Line F5", ["Ada", "Line F5", ""]),
        ("( Ada , Bea )", ["Ada", "Bea", ""]),
    ],
)
def test_a_pedigree_string_gives_the_cross_type(read, text, record):
    records = read(f"id;pedigree\nAda;\nBea;\nLine F5;\nC;{text}\n").population.records
    assert records[["parent1", "parent2", "cross_type"]].to_numpy().tolist() == [record]


def test_counted_generations_are_no_cross_types(read):
    records = read("id,mother,father,generation\nA,,,F0\nC,A,B,F4\n").population.records
    assert records["cross_type"].tolist() == [""]


def test_two_candidate_fathers_are_no_pair(read):
    records = read("id,parent,parent type\nC,A,MALE\nC,B,MALE\n").population.records
    assert records[["parent1", "parent2", "text"]].to_numpy().tolist() == [
        ["", "", "Possible fathers: A or B"]
    ]

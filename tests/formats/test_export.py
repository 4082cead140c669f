import csv
import io
from functools import partial

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from polygen_graph.errors import InputError
from polygen_graph.formats import Export, csv_text, read_files, write_file
from polygen_graph.population import Population

FORMULA = '=HYPERLINK("x")'


@pytest.fixture
def export():
    ids = ["007", "Old <Blush>; é", FORMULA, "V1"]
    population = Population.build(
        ids, ploidy=[2, 4, 0, 2], year_min=1850, year_max=1855, virtual=[0, 0, 0, 1]
    )
    tree = pd.DataFrame(
        [
            ("007", ids[1], "V1", 0.75),
            (ids[1], "", "", 1.0),
            (FORMULA, "007", "007", 0.5),
            ("V1", "", "", None),
        ],
        columns=["child", "parent1", "parent2", "nu"],
    )
    individuals = pd.DataFrame(
        {
            "id": ids,
            "ploidy": [2, 4, 3, 2],
            "year": "1850-1855",
            "virtual": [False, False, False, True],
            "component": 101,
            "expected_offspring": 120.0,
            "favored": False,
            "M1": ["120/124", "120/?", "124", "120/128"],
            "name": ["Alba", "", "-dash", ""],
            "ploidy_inferred": [False, False, True, False],
            "duplicate_of": "",
        }
    )
    return Export(population, {"links": tree.head(1), "tree": tree, "individuals": individuals})


def test_csv_guards_formulas_and_nothing_else():
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "'=1"]
    plain = ["007", "-9", "+1.5e3", "-", "R-3", "'Alba'", "a=b", "120/124", ""]
    rows = list(csv.reader(io.StringIO(csv_text(pd.DataFrame({"=id": risky + plain, "nu": -0.5})))))
    assert [row[0] for row in rows] == ["'=id", *("'" + text for text in risky), *plain]
    assert rows[1][1] == "-0.5"


def test_a_carriage_return_starts_no_row():
    assert csv_text(pd.DataFrame({"note": ["x\r=1"]})) == 'note\n"x\n=1"\n'


def test_csv_writes_a_named_index_and_flattens_lists():
    frame = pd.DataFrame({"markers": [["M1", "M2"], None]}, pd.Index(["A", "B"], name="id"))
    assert csv_text(frame) == "id,markers\nA,M1; M2\nB,\n"


def test_csv_folder_or_file(export, tmp_path):
    assert [path.name for path in write_file(export, tmp_path / "out")] == [
        "links.csv",
        "tree.csv",
        "individuals.csv",
    ]
    assert len(pd.read_csv(write_file(export, tmp_path / "tree.csv")[0])) == 4
    assert len(pd.read_csv(write_file(export, tmp_path / "other.csv")[0])) == 1


@pytest.mark.parametrize("name", ["individuals.csv", "all.xlsx"])
def test_individuals_read_back(export, tmp_path, cells, name):
    reading = read_files(write_file(export, tmp_path / name))
    assert cells(reading) == {"007": ["120/124"], "Old <Blush>; é": ["120/?"], FORMULA: ["124"]}
    plants = reading.population.plants
    assert list(plants["ploidy"]) == [2, 4, 0]
    assert list(plants["name"]) == ["Alba", "", "-dash"]
    assert not plants["passport"].any()


def test_excel_keeps_text_as_text(export, tmp_path):
    sheet = openpyxl.load_workbook(write_file(export, tmp_path / "out.xlsx")[0])["tree"]
    assert [(sheet[at].value, sheet[at].data_type) for at in ("A2", "A4", "D2")] == [
        ("007", "s"),
        (FORMULA, "s"),
        (0.75, "n"),
    ]


def test_graphml(export, tmp_path):
    graph = nx.read_graphml(write_file(export, tmp_path / "out.graphml")[0])
    assert ">false<" in (tmp_path / "out.graphml").read_text("utf-8")
    assert graph.nodes["V1"] == {"ploidy": 2, "year": "1850-1855", "virtual": True}
    assert set(graph.edges(data="nu")) == {
        ("Old <Blush>; é", "007", 0.75),
        ("V1", "007", 0.75),
        ("007", FORMULA, 0.5),
    }


def test_helium_reads_back(export, tmp_path, parents):
    (path,) = write_file(export, tmp_path / "out.helium")
    assert path.read_bytes().startswith(b"# heliumInput = PEDIGREE\r\nLineName\tParent\tParentType\r\n")
    assert parents(read_files([path])) == [("007", "Old <Blush>; é", "V1"), (FORMULA, "007", "007")]


def test_pedimap_lists_parents_first(export, tmp_path):
    lines = write_file(export, tmp_path / "out.dat")[0].read_text("cp1252").splitlines()
    assert [line.split("\t")[:3] for line in lines[lines.index("PEDIGREE") + 1 :]] == [
        ["NAME", "PARENT1", "PARENT2"],
        ['"Old <Blush>; é"', "-", "-"],
        ['"V1"', "-", "-"],
        ['"007"', '"Old <Blush>; é"', '"V1"'],
        ["\"'=HYPERLINK('x')\"", '"007"', "*SELF"],
    ]


def test_pedimap_gets_no_keyword_and_no_letter_that_it_cannot_read(tmp_path):
    ids = ["Name", "group", "null", "Unknown", "Šampion", "Dvořák", "Dvorák", "梨", "桃"]
    tree = pd.DataFrame(columns=["child", "parent1", "parent2", "nu"])
    (path,) = write_file(Export(Population.build(ids), {"tree": tree}), tmp_path / "out.dat")
    labels = [line.split("\t")[0].strip('"') for line in path.read_text("cp1252").splitlines()[5:]]
    assert labels == [
        "_Name",
        "_group",
        "_null",
        "_Unknown",
        "Šampion",
        "Dvorák (6)",
        "Dvorák",
        "? (8)",
        "? (9)",
    ]


@pytest.mark.parametrize("name", ["individuals.csv", "all.xlsx"])
def test_profiles_are_written_from_the_calls(tmp_path, cells, name):
    population = Population.build(["a", "b,1"], ["M1", "M,2"], [["120/124", ""], ["120/?", "A/G"]])
    facts = pd.DataFrame({"id": ["b,1", "a"], "favored": False, "name": ["two\nlines", ""]})
    (path,) = write_file(Export(population, {"individuals": facts}), tmp_path / name)
    reader = pd.read_csv if name.endswith("csv") else partial(pd.read_excel, engine="openpyxl")
    written = reader(path, keep_default_na=False)
    assert list(written.columns) == ["id", "favored", "M1", "M,2", "name"]
    assert written.to_numpy().tolist() == [
        ["b,1", False, "120/?", "A/G", "two\nlines"],
        ["a", False, "120/124", "", ""],
    ]


def test_excel_shows_names_beside_ids(tmp_path):
    population = Population.build(["1", "2"], name=["Alba <&>", " _x0041_\x01"])
    links = pd.DataFrame({"child": ["2"], "parent1": ["1"], "parent2": [""], "nu": [float("nan")], "n": [3]})
    (path,) = write_file(Export(population, {"links": links}), tmp_path / "out.xlsx")
    assert CalamineWorkbook.from_path(path).get_sheet_by_name("links").to_python() == [
        ["child", "child_name", "parent1", "parent1_name", "parent2", "parent2_name", "nu", "n"],
        ["2", " _x0041_\x01", "1", "Alba <&>", "", "", "", 3],
    ]


def test_a_failed_write_leaves_the_old_file(export, write):
    path = write("old", "out.xlsx")
    with pytest.raises(InputError, match="larger than an Excel sheet"):
        write_file(
            Export(export.population, {"wide": pd.DataFrame(columns=range(20_000), dtype=float)}), path
        )
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
    with pytest.raises(InputError, match="Choose a format"):
        write_file(export, path.with_suffix(".doc"))
    with pytest.raises(InputError, match="Cannot write"):
        write_file(export, path / "inside.csv")

import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from polygen_graph import InputError, Settings
from polygen_graph.collection import relations
from polygen_graph.report import write_kinship, write_pedigree
from polygen_graph.report.findings import Findings
from tests.cli.conftest import polygen  # noqa: F401
from tests.genetics.analysis.orchards import orchard

SIBS = Path(__file__).parents[1] / "data" / "sibs.csv"


@pytest.fixture(scope="module")
def roses(database, tmp_path_factory):
    """Shared: only read it. S1 and S2 are from A × B, and the record of S3 is wrong."""
    records = tmp_path_factory.mktemp("roses") / "archive.csv"
    records.write_text("id,mother,father\nS1,B,A\nS2,A,B\nS3,U1,U2\nA,Elder,Older\n", "utf-8")
    collection = database.collection("roses-with-sibs", create=True)
    collection.run([SIBS, records])
    return collection


@pytest.mark.parametrize("pair", [("K1", "K2"), ("M1", "M2")])
def test_sibs_of_lost_parents_are_full_sibs(roses, pair, tmp_path):
    row = roses.kinship(*pair).iloc[0]
    assert (row["relationship"], row["kinship"]) == ("full sibs", 0.25)
    write_kinship(roses, *pair, tmp_path / "kin.svg")
    write_pedigree(roses, pair[0], tmp_path / "page.svg")
    assert all("lost-" in (tmp_path / name).read_text("utf-8") for name in ("kin.svg", "page.svg"))


def test_untyped_ancestors_are_known_by_their_records(roses, tmp_path):
    row = roses.kinship("Elder", "S1").iloc[0]
    assert (row["relationship"], row["sources"]) == ("grandparent and grandchild", ["markers", "record"])
    write_pedigree(roses, "S1", tmp_path / "page.svg")
    assert "Id Elder" in (tmp_path / "page.svg").read_text("utf-8")


def test_the_exported_pedigree_has_recorded_roles_and_no_contradicted_record(roses, polygen):  # noqa: F811
    rows = {row["id"]: row for row in polygen("export", "--table", "pedigree", "-c", roses.name).rows}
    pairs = {id: (row["mother"], row["father"]) for id, row in rows.items()}
    assert [pairs[id] for id in ("S1", "S2", "A", "Elder")] == [
        ("B", "A"),
        ("A", "B"),
        ("Elder", "Older"),
        ("0", "0"),
    ]
    assert set(pairs["S3"]) == {"A", "B"}
    assert float(rows["SF1"]["inbreeding"]) == 0.5
    order = ["0", *rows]
    assert all(order.index(parent) < order.index(id) for id, pair in pairs.items() for parent in pair)


def test_trios_count_duplicates_once(roses):
    trios = roses.table("trios").set_index("child")
    first = trios.loc["S1"]
    assert "S1dup" not in trios.index and first["duplicates"] == ["S1dup"]
    assert first[["mother", "father", "kind", "verdict", "compared"]].tolist() == [
        "B",
        "A",
        "trio",
        "confirmed",
        40,
    ]
    assert first["nu"] > 0.95 and first["mother_mismatch_rate"] == 0
    assert (trios.at["K1", "kind"], trios.at["S3", "verdict"]) == ("duo", "contradicted")


def test_the_matrices_agree_with_kinship_and_with_each_other(roses, polygen, tmp_path):  # noqa: F811
    matrices = []
    for kind in ("pedigree", "markers"):
        polygen("matrix", "--kind", kind, "--out", "matrix.csv", "-c", roses.name)
        matrices.append(pd.read_csv("matrix.csv", index_col=0))
    expected, found = matrices
    assert expected.at["S1", "G1"] == pytest.approx(2 * roses.kinship("S1", "G1")["kinship"][0])
    assert list(found.index) == list(found.columns) and "NOP" not in found.index
    assert np.corrcoef(expected.loc[found.index, found.index].stack(), found.stack())[0, 1] > 0.85
    assert roses.founders()["contribution"].sum() == pytest.approx(1)
    for header in ("", "Plant\n"):
        Path("some.txt").write_text(header + "S2\nA\n", "utf-8")
        polygen("matrix", "--out", "some.csv", "--plants", "some.txt", "-c", roses.name)
        assert Path("some.csv").read_text("utf-8") == "id,S2,A\nS2,1.0,0.5\nA,0.5,1.0\n"


def test_a_matrix_that_cannot_be_made_is_refused_with_a_remedy(roses, monkeypatch):
    with pytest.raises(InputError, match="NOP has no marker profile"):
        roses.matrix("markers", ["A", "NOP"])
    monkeypatch.setattr(relations, "MOST_IN_MATRIX", 10)
    with pytest.raises(InputError, match="--plants FILE"):
        roses.matrix()


def test_a_plant_called_0_is_not_exported_as_unknown(collection, paper_file, tmp_path):
    pd.read_csv(paper_file, dtype=str).replace({"id": {"1": "0"}}).to_csv(tmp_path / "zero.csv", index=False)
    collection.run(tmp_path / "zero.csv", Settings(model="paper"))
    assert "plant-0" in collection.table("pedigree").set_index("id").loc["11", ["mother", "father"]].tolist()


def test_relatives_are_in_the_graph_and_drawn_along_the_map(collection, database, polygen, tmp_path):  # noqa: F811
    plants = orchard(8).population
    frame = plants.plants[["ploidy"]].assign(year=plants.plants["year_min"]).join(plants.genotypes)
    collection.run([frame, plants.marker_table[["chromosome", "position"]]], Settings(model="paper"))
    listed = polygen("relatives", "c0", "--out", "c0.svg", "--format", "csv", "-c", collection.name).rows
    assert {row["id2"] for row in listed} == {"g0", "s0", "h0", "k0"}
    assert "chr17: " in Path("c0.svg").read_text("utf-8")
    stored = collection.query("relatives", {"id": "c0"})
    assert stored.set_index("id")["degree"].to_dict() == {"k0": 1, "s0": 1, "h0": 2, "g0": 2}
    database.backup(tmp_path / "backup", [collection.name])
    collection.remove(["h0"])
    collection.score()
    assert "h0" not in collection.query("relatives", {"id": "c0"})["id"].tolist()
    database.restore(tmp_path / "backup", replace=True)
    assert collection.query("relatives", {"id": "c0"}).equals(stored)


def test_segments_need_a_map(paper, polygen):  # noqa: F811
    assert "Import a map" in polygen("relatives", "38", "--out", "x.svg", "-c", paper.name, status=2).err


def test_every_picture_reads_the_one_pedigree(roses, polygen, tmp_path):  # noqa: F811
    def drawn(*command):
        polygen(*command, "picture.svg", "-c", roses.name)
        return (tmp_path / "picture.svg").read_text("utf-8")

    for command in (["figure", "--out"], ["export"], ["figure", "Elder", "--out"]):
        assert "Elder by the records" in drawn(*command)
    assert "Descendants of Elder" in (line := drawn("figure", "Elder", "--out")) and ">SF1<" not in line
    assert re.search(r"far too unlike:.*S3, in \d+ pairs", drawn("matrix", "--out"), re.DOTALL)
    assert roses.matrix("records", ["S3", "U1"]).at["S3", "U1"] == pytest.approx(0.5)


def test_the_report_has_a_paragraph_of_methods(roses):
    methods = Findings(roses).methods
    assert f"40 markers with polygen-graph {version('polygen-graph')}" in methods
    assert "seed was 0. The settings were the defaults." in methods

from xml.etree import ElementTree

from polygen_graph import Settings
from polygen_graph.report import write_kinship, write_pedigree, write_report

from .conftest import NAMES


def words(path):
    return " ".join(text.text or "" for text in ElementTree.parse(path).iterfind(".//{*}text"))


def test_one_a4_page_holds_the_ancestors_with_nu_and_the_records(garden, tmp_path):
    write_pedigree(garden, "38", tmp_path / "page.svg")
    shown = words(tmp_path / "page.svg")
    assert all(part in shown for part in (NAMES["38"], NAMES["14"], "Recorded:", "Or, with ν", "Id 29,"))
    assert f"ν {garden.parents('38')['nu'][0]:.2f}" in shown
    write_pedigree(garden, "11", tmp_path / "page.svg")
    assert "As recorded in archive" in words(tmp_path / "page.svg")
    write_pedigree(garden, "38", tmp_path / "page.pdf")
    pdf = (tmp_path / "page.pdf").read_bytes()
    assert b"/Count 1" in pdf and b"/MediaBox [ 0 0 842 595 ]" in pdf


def test_a_weak_link_is_named_and_not_followed(paper, tmp_path):
    write_pedigree(paper, "38", tmp_path / "page.svg", min_nu=0.95)
    shown = words(tmp_path / "page.svg")
    assert ": 14 × 28" in shown and "Id 14" not in shown and "below 0.95" in shown


def test_kinship_is_drawn_by_its_nearest_paths_only(paper, tmp_path):
    write_kinship(paper, "11", "1", tmp_path / "kin.svg")
    assert (tmp_path / "kin.svg").read_text("utf-8").count("→ 11") == 1


def test_a_file_that_is_not_ours_is_kept(paper, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    write_report(paper, tmp_path / "report.html")
    assert (tmp_path / "report.kept-1.html").read_text() == "mine"


def test_a_decision_whose_plant_has_gone_is_shown_as_inactive(collection, paper_file, tmp_path):
    collection.run(paper_file, Settings(model="paper"))
    collection.confirm("38", ["14", "29"])
    collection.remove(["29"], note="dead")
    collection.score()
    write_report(collection, tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert '<span class="tag">inactive</span>' in report and "Corrected by a curator" in report

import json
from dataclasses import replace

import pytest

from polygen_graph import genetics
from polygen_graph.report.estimates import estimates_in_words

REASON = "Too few <heterozygotes> were called. Give the read counts."


@pytest.mark.parametrize(
    "verdict, first", [("poor", "Do not rely"), ("doubtful", "Treat"), ("good", "test-")]
)
def test_a_fit_that_is_not_good_is_said_first(
    polygen, collection, paper_file, tmp_path, monkeypatch, verdict, first
):
    fit, score = {"verdict": verdict, "reasons": [REASON] * (verdict != "good")}, genetics.score

    def judged(*arguments, **options):
        linkage = score(*arguments, **options)
        return replace(linkage, estimates=linkage.estimates | {"fit": fit})

    monkeypatch.setattr(genetics, "score", judged)
    said = polygen("run", paper_file, "--out", "out", "-c", collection.name, "--model", "paper").out
    assert said.startswith(first) and (REASON in said) == (verdict != "good")
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["fit"] == fit
    opening = (tmp_path / "out/report.html").read_text("utf-8").split("</h1>")[1].split("A link names")[0]
    assert ("&lt;heterozygotes&gt;" in opening) == (verdict != "good")
    assert ("poorly" in polygen("parents", "38", "-c", collection.name).err) == (verdict == "poor")


def test_the_papers_model_has_no_fit(paper):
    assert paper.summary()["fit"] is None


def test_a_rate_that_could_not_be_learnt_is_said_so():
    status = {
        "estimates": {"double_reduction": 0.0, "inbred_lines": 0.9, "lost_heterozygotes": 0.25},
        "settings": {},
    }
    assert estimates_in_words(status, polyploid=True) == {
        "Heterozygotes typed as homozygotes": "25.0% (learnt)",
        "Share of plants that are inbred lines": "90.0% (learnt)",
        "Double reduction": "not estimable: too rare here to tell from typing errors",
    }

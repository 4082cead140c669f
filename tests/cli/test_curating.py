import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from polygen_graph import Settings, genetics
from polygen_graph.cli import main, pipeline
from tests.report.conftest import NAMES


def test_samples_from_another_laboratory_are_named_once_aligned(polygen, collection):
    cells = genetics.simulate(150, 10, [2], error_rate=0, missing=0).population.genotypes
    cells.assign(ploidy=2).to_csv("plants.csv")
    theirs = cells.head(5).add_prefix("x", axis=0)
    for marker in cells.columns[:8]:
        theirs[marker] = ["/".join(str(int(size) + 3) for size in cell.split("/")) for cell in theirs[marker]]
    theirs.to_csv("theirs.csv")
    collection.import_files("plants.csv")
    revision, asked = collection.revision, ("theirs.csv", "-c", collection.name, "--format", "csv")

    unaligned = polygen("identify", *asked)
    assert (
        unaligned.out.startswith("sample,id,name,verdict,compared,mismatched") and "--align" in unaligned.err
    )
    assert {row["verdict"] for row in unaligned.rows} == {"none"}
    assert [row["shift"] for row in polygen("shifts", *asked).rows] == ["3"] * 8 + ["0"] * 2
    best = {row["sample"]: row["id"] for row in polygen("identify", *asked, "--align").rows[::-1]}
    assert best == {f"x{id}": id for id in cells.index[:5]}
    assert collection.revision == revision


def test_corrections_show_in_the_history_and_are_undone(polygen, collection, paper_file):
    collection.run(paper_file, Settings(model="paper"))
    named = ("-c", collection.name)
    assert "polygen score" in polygen("edit", "11", "year=3", "name=a=b", "M1=", *named, "--note", "why").err
    plant = collection.plant("11")
    assert (plant["year"], plant["name"], plant["profile"]["M1"]) == ("3", "a=b", "")
    assert "FIELD=VALUE" in polygen("edit", "11", "1851", *named, status=2).err
    for command in ("remove 54", "same 1 3", "different 5 6", "reject-parent 14 38"):
        polygen(*command.split(), *named, "--who", "Curator")
    history = polygen("history", *named, "--format", "csv").rows
    assert [row["action"] for row in history] == ["edit"] * 3 + ["remove", "same", "different", "reject"]
    polygen("undo", *named)
    polygen("undo", "--change", history[0]["number"], *named)
    assert collection.decisions().empty and collection.plant("11")["year"] == "2"
    assert "--change" in polygen("undo", "38", *named, status=2).err


def test_tables_name_the_plants_and_csv_keeps_its_columns(polygen, garden):
    for question in ("audit", "kinship 11 1", "chains", "export --table tree"):
        assert NAMES["1"] in polygen(*question.split(), "-c", "garden", "--format", "table").out, question
    assert "parent1 parent1_name parent2" in " ".join(polygen("parents", "11", "-c", "garden").out.split())
    assert polygen("audit", "-c", "garden", "--format", "csv").out.startswith("id,verdict,parent1,parent2,")


def test_a_threshold_cuts_the_weak_links(polygen, paper):
    def rows(*question):
        return polygen(*question, "-c", "paper", "--format", "csv").rows

    assert len(rows("components", "--min-nu", 0.95)) > len(rows("components"))
    assert rows("ancestors", "38") and not rows("ancestors", "38", "--min-nu", 0.95)
    assert rows("kinship", "38", "14", "--out", "kin.svg")[0]["relationship"] == "child and parent"
    assert "child and parent" in Path("kin.svg").read_text("utf-8")
    assert "drawings" in polygen("export", "all.xlsx", "-c", "paper", "--min-nu", 0.5, status=2).err


def test_two_runs_at_once_each_get_their_own_results(polygen, collection, paper_file):
    def run(pi_min):
        flags = ["-c", collection.name, "--model", "paper", "--pi-min", pi_min, "--out", pi_min]
        with pytest.raises(SystemExit, match="0"):
            main(["run", str(paper_file), *flags])
        summary = json.loads(Path(pi_min, "summary.json").read_text("utf-8"))
        return summary["settings"]["pi_min"], summary["links"] == len(pd.read_csv(Path(pi_min, "links.csv")))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, ["0.0", "0.4"])) == [(0, True), (0.4, True)]


def test_an_interruption_that_a_library_disguises_shows_no_traceback(polygen, monkeypatch):
    def interrupted(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(pipeline, "_check_folder", interrupted)
    assert "Interrupted" in polygen("demo", status=130).err

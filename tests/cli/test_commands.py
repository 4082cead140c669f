import json
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

TRUTH = Path(__file__).parents[1] / "data" / "proia2019" / "true_parents.csv"
QUESTIONS = {
    "parents 38": "child,parent1,parent2,nu",
    "offspring 42": "child,name,year,weight,best",
    "offspring 42 --distribution": "offspring,probability",
    "ancestors 46": "id,name,year,generation",
    "descendants 2": "id,name,year,generation",
    "explain 38 14 29": "marker,child,parent1,parent2",
    "search 4": "id,name",
    "components": "component,size,ids",
    "isolated": "id",
    "favored --all --pi-min 0.2": "id,name,year,expected_offspring",
    "chains": "generations,ids",
    "duplicates": "group,id",
    "audit": "id,verdict",
    "markers": "marker",
    "markers --choose 2": "marker,pairs_alike,false_parents_left",
    "kinship 38 14": "id1,id2,relationship,kinship",
    "relatives": "id1,id2,relationship,probability,relatedness",
    "relatives 38": "id1,id2,relationship,probability,relatedness",
    "founders": "id,contribution,descendants",
    "export --table pedigree": "id,mother,father",
    "export --table trios": "child,mother,father,kind,nu",
    "families": "family,parent1,parent2,lost,size,nu,ids",
    "samples": "id,call_rate,mismatch_rate",
    "retype": "id,cause,other,evidence",
    "history": "number,when,who",
    "dosages": "id,marker",
    "dosages --table tree": "child,parent1,parent2,nu",
    "decisions": "child,parent1,parent2,verdict,note,who,when",
    "likelihood": "log_likelihood,log10_genealogies",
    "query ancestors --param id=46": "id,name,year,generation",
    "missing-links 1 --dry-run": "id,ploidy,year",
    "export --table weights": "parent,child,weight",
}


@pytest.mark.parametrize(("question", "header"), QUESTIONS.items())
def test_rows_come_in_three_formats(polygen, paper, question, header):
    as_csv, as_json, as_table = (
        polygen(*question.split(), "--collection", paper.name, "--format", format)
        for format in ("csv", "json", "table")
    )
    assert as_csv.out.startswith(header)
    parsed = json.loads(as_json.out, parse_constant=pytest.fail)
    rows = parsed["markers"] if isinstance(parsed, dict) else parsed
    assert [list(row) for row in rows] == [list(row) for row in as_csv.rows]
    assert len(as_table.out.splitlines()) > len(rows)


def test_the_demo_gives_the_papers_figures(polygen, collection):
    polygen("demo", "--collection", collection.name)
    folder = Path("polygen-demo")
    summary, enhanced = (
        json.loads((each / "summary.json").read_text("utf-8")) for each in (folder, folder / "missing-links")
    )
    figures = {"individuals": 54, "links": 45, "components": 8, "favored": ["42"], "virtual": []}
    assert {key: summary[key] for key in figures} == figures
    assert summary["log_likelihood"] == pytest.approx(-3.051745, abs=1e-6)
    assert summary["settings"]["model"] == "paper" and {"read", "score", "store"} <= set(summary["seconds"])
    assert (enhanced["components"], len(enhanced["virtual"])) == (3, 3)
    assert collection.status()["virtual"] == []

    headers = {
        name: (folder / f"{name}.csv").read_text("utf-8").splitlines()[0]
        for name in ("links", "tree", "individuals")
    }
    assert headers["links"] == headers["tree"] and headers["links"].startswith("child,parent1,parent2,nu,")
    assert headers["individuals"].startswith(
        "id,ploidy,year,virtual,component,expected_offspring,favored,M1,M2,M3,M4"
    )
    assert len(pd.read_csv(folder / "tree.csv")) == 54
    assert "<svg" in (folder / "report.html").read_text("utf-8")


def test_run_twice_and_its_steps_give_the_same_files(polygen, collection, paper_file):
    named = ("--collection", collection.name)
    for folder in ("first", "second"):
        polygen("run", paper_file, "--out", folder, *named, "--missing-links", 1, "--window", 5)
    polygen("delete", *named, "--yes")
    assert "54 plants" in polygen("import", paper_file, *named).out
    assert "robust" in polygen("score", *named, "--window", 5).out
    polygen("missing-links", 1, *named)
    polygen("export", "steps", *named)
    for name in ("links.csv", "tree.csv", "individuals.csv"):
        assert (
            Path("first", name).read_text("utf-8")
            == Path("second", name).read_text("utf-8")
            == Path("steps", name).read_text("utf-8")
        )


def test_flags_amend_the_last_settings_until_a_model_is_named(polygen, collection, paper_file):
    def settings_after(*flags):
        polygen("score", "-c", collection.name, *flags)
        return collection.status()["settings"]

    polygen("import", paper_file, "-c", collection.name, "--markers", "M1,M2", "--markers", "M3")
    assert collection.status()["markers"] == 3
    weights = settings_after("--model", "paper", "--dosage-weights", "M1:21=3/4,12=0.25")["dosage_weights"]
    assert weights == {"M1": {"21": 0.75, "12": 0.25}} == settings_after("--one-bp")["dosage_weights"]
    assert settings_after()["one_bp"]
    assert not settings_after("--model", "paper")["one_bp"]


def test_import_shows_conflicts_and_questions_warn_of_stale_results(polygen, collection, paper_file):
    named = ("-c", collection.name)
    polygen("run", paper_file, "--out", "out", "--model", "paper", *named)
    Path("fix.csv").write_text("id,ploidy,year\n11,2,7\n")
    assert polygen("import", "fix.csv", "--dry-run", "--format", "csv", *named).rows[0]["new"] == "7"
    assert (
        json.loads(polygen("import", "fix.csv", "--dry-run", "--format", "json", *named).out)["files"][0][
            "plants"
        ]
        == 1
    )
    assert "--replace" in polygen("import", "fix.csv", *named, status=2).err
    polygen("import", "fix.csv", "--replace", *named)
    assert "stale" in polygen("parents", "11", *named).err


def test_deciding_keeping_and_deleting(polygen, collection, paper_file):
    named = ("-c", collection.name)
    polygen("run", paper_file, "--out", "out", "--model", "paper", *named)
    assert polygen("confirm", 38, 14, 29, "--note", "=1+1", "--format", "csv", *named).rows[0]["nu"] == "1.0"
    polygen("reject", 20, 14, *named)
    polygen("undo", 20, 14, *named)
    polygen("db", "backup", "saved.json.gz", *named)
    assert "1 decisions" in polygen("delete", *named, stdin="n\n", status=1).err
    assert collection.name in polygen("collections").out
    polygen("delete", *named, stdin="y\n")
    assert collection.name not in polygen("collections").out
    polygen("db", "restore", "saved.json.gz")
    assert [row["note"] for row in polygen("decisions", "--format", "csv", *named).rows] == ["'=1+1"]


def test_exports_and_sql_in_both_directions(polygen, paper, collection):
    for file in ("a.xlsx", "a.graphml", "a.helium", "a.svg", "a.dot", "tree.csv"):
        polygen("export", file, "-c", paper.name)
        assert Path(file).stat().st_size
    polygen("report", "--out", "pages", "-c", paper.name)
    assert Path("pages/report.html").exists()
    to_sql = ("export", "sqlite:///archive.db", "--sql-table", "best", "--table", "tree", "-c", paper.name)
    polygen(*to_sql)
    assert "--replace" in polygen(*to_sql, status=2).err
    with closing(sqlite3.connect("archive.db")) as archive:
        assert archive.execute("SELECT count(*) FROM best").fetchone() == (54,)
    Path("pedigree.sql").write_text("SELECT child AS id, parent1, parent2 FROM best")
    polygen("sync", "sql", "sqlite:///archive.db", "pedigree.sql", "-c", collection.name)
    assert len(collection.population().records) == 34


def test_a_given_tree_is_read_however_it_was_saved(polygen, paper, tmp_path):
    (tmp_path / "tree.txt").write_text("Stud book\n\nChild;Parent 1;Parent 2\n38;14;29\n", "utf-16")
    (row,) = polygen("likelihood", "tree.txt", "-c", paper.name, "--format", "csv").rows
    nu = paper.explain("38", ["14", "29"]).summary["nu"]
    assert math.exp(float(row["log_likelihood"])) == pytest.approx(nu)


def test_the_likelihood_of_a_given_tree(polygen, paper):
    (row,) = polygen("likelihood", TRUTH, "-c", paper.name, "--format", "csv").rows
    assert float(row["log_likelihood"]) == pytest.approx(-7.616094, abs=1e-6)


def test_a_simulation_can_be_run(polygen, collection):
    polygen("simulate", "--out", "made", "--plants", 120, "--lost", 0, "--error-rate", 0, "--seed", 1)
    polygen("run", "made/population.csv", "--out", "out", "-c", collection.name)
    truth, tree = (
        pd.read_csv(file, dtype=str, index_col=0).fillna("") for file in ("made/truth.csv", "out/tree.csv")
    )
    right = [{*truth.loc[id]} == {*tree.loc[id, ["parent1", "parent2"]]} for id in truth.index]
    assert sum(right) >= 0.9 * 120


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("parents nobody -c paper", "no plant with the id 'nobody'"),
        ("parents 11 -c absent", "no collection 'absent'"),
        ("explain 11 1 2 3 -c paper", "one parent or two"),
        ("favored --pi-min 1 -c paper", "--pi-min"),
        ("run absent.csv --out out", "absent.csv"),
        ("run empty.csv --out out", "empty.csv"),
        ("run years.csv --out out", "passport data: colour\nAdd a file of genotypes"),
        ("run empty.csv --out empty.csv", "not a folder"),
        ("run links.csv --out .", "would overwrite"),
        ("run empty.csv --out out --error-rate 2", "--error-rate"),
        ("run empty.csv --out out --model paper --dosage-weights half", "--dosage-weights"),
        ("export a.unknown -c paper", "Choose a format"),
        ("export sqlite:///a.db -c paper", "--sql-table"),
        ("query CREATE(n)", "no writing"),
        ("query RETURN(1", "(line 1, column 9)"),
        ("db restore empty.csv", "polygen db backup"),
        ("db stop", "neither starts nor stops"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(polygen, paper, command, message):
    Path("empty.csv").touch()
    Path("years.csv").write_text("id,year,colour\nA,1850,red\n")
    outcome = polygen(*command.split(), status=2)
    assert message in outcome.err and not outcome.out
    assert not Path("out").exists()


def test_with_several_collections_one_must_be_named(polygen, paper, collection, paper_file):
    collection.import_files(paper_file)
    assert "--collection" in polygen("components", status=2).err
    assert polygen("query", "RETURN 1 AS one", "--format", "csv").rows == [{"one": "1"}]


def test_status_starts_nothing(polygen, monkeypatch):
    assert "state: running" in polygen("db", "status").out
    monkeypatch.delenv("NEO4J_URI")
    assert polygen("db", "status", "--format", "csv").rows[0]["state"] == "stopped"
    assert "not running" in polygen("db", "stop").out


@pytest.mark.external
@pytest.mark.parametrize("model", ["paper", "robust"])
def test_run_on_real_willows(polygen, collection, external_data, model):
    """The file as it is, and a second one that makes the seedlings younger than the adults."""
    willows = external_data / "polypatex" / "FR_Genotype.csv"
    mothers = pd.read_csv(willows, dtype=str, index_col="id")["mother"]
    pd.DataFrame({"ploidy": 4, "year": 2000 + mothers.notna()}).to_csv("years.csv")
    polygen("run", willows, "years.csv", "--out", "out", "--model", model, "-c", collection.name)
    links, tree = (pd.read_csv(f"out/{name}.csv", dtype=str) for name in ("links", "tree"))
    assert tree["child"].tolist() == mothers.index.tolist()
    in_order = links[links["against_years"].str.lower() == "false"].dropna(subset="parent1")
    assert set() < set(in_order["child"]) <= set(mothers.dropna().index)
    with_mother = links[["parent1", "parent2"]].eq(links["child"].map(mothers), axis=0).any(axis=1)
    assert links.loc[with_mother, "child"].nunique() > mothers.count() / 2

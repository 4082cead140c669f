import gzip
import json
from dataclasses import replace
from pathlib import Path

import pytest

from polygen_graph import InputError, Settings
from polygen_graph.collection.storing import store_contents
from polygen_graph.population import record_frame

VERSION_1 = Path(__file__).parents[1] / "data" / "release-0.1" / "backup.json.gz"


def exported(collection, folder):
    files = collection.export(folder, "csv") + collection.export(folder / "pedigree.helium")
    return {file.name: file.read_bytes() for file in files}, collection.summary()


def test_backup_wipe_restore_gives_the_same_exports(database, collection, paper_file, tmp_path):
    (tmp_path / "archive.csv").write_text("id,name,synonyms,parent1,parent2\n11,Rosé,Rosy,1,Lost\n", "utf-8")
    collection.run(
        [paper_file, tmp_path / "archive.csv"], Settings(model="paper"), missing_links=1, window=20
    )
    collection.confirm("38", ["14", "29"], "a note")
    collection.edit("12", {"name": "Cœur"}, "from the label")
    before = exported(collection, tmp_path / "before")
    assert {"decisions.csv", "history.csv", "audit.csv", "virtual.csv"} <= set(before[0])
    database.backup(tmp_path / "saved", [collection.name])

    with pytest.raises(InputError, match="--replace"):
        database.restore(tmp_path / "saved")
    collection.undo("38", ["14", "29"])
    collection.undo_missing_links()
    database.restore(tmp_path / "saved", replace=True)
    assert exported(collection, tmp_path / "replaced") == before

    collection.delete()
    assert database.restore(tmp_path / "saved") == [collection.name]
    assert exported(collection, tmp_path / "restored") == before


def test_an_unscored_backup_takes_the_results_away(database, collection, paper_file, tmp_path):
    collection.import_files(paper_file)
    database.backup(tmp_path / "saved", [collection.name])
    collection.score(Settings(model="paper"))
    database.restore(tmp_path / "saved", replace=True)
    assert not collection.status()["scored"]
    assert collection.links().empty and collection.tree()["nu"].isna().all()


def test_replacing_counts_the_later_changes_and_keeps_a_backup_of_them(
    database, collection, paper_file, tmp_path
):
    collection.run(paper_file, Settings(model="paper"))
    collection.reject("20", ["14"])
    database.backup(tmp_path / "saved", [collection.name])
    collection.confirm("38", ["14", "29"])
    collection.remove(["53", "54"])
    before, told = exported(collection, tmp_path / "before"), []
    database.restore(tmp_path / "saved", replace=True, tell=told.append)
    assert "dropped 1 decision and 2 corrections" in told[0]
    assert (len(collection.history()), len(collection.plants())) == (1, 54)
    database.restore(told[0].partition("saved in ")[2].removesuffix("."), replace=True, tell=told.append)
    assert "dropped" not in told[1]
    assert exported(collection, tmp_path / "after") == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda whole: whole[:-20], "damaged"),
        (lambda whole: b"id,ploidy\n", "damaged"),
        (lambda whole: b"", "damaged"),
        (lambda whole: gzip.decompress(whole).replace(b'"parent": ["1"', b'"parent": ["nobody"'), "damaged"),
        (
            lambda whole: json.dumps(json.loads(gzip.decompress(whole)) | {"version": 4}).encode(),
            "newer polygen-graph",
        ),
    ],
)
def test_a_damaged_or_newer_file_is_refused(database, tmp_path, spoil, message):
    (tmp_path / "spoilt").write_bytes(spoil(VERSION_1.read_bytes()))
    with pytest.raises(InputError, match=message):
        database.restore(tmp_path / "spoilt")


def test_how_a_plant_was_bred_and_what_its_record_says_are_kept(database, collection, store, tmp_path):
    store(["A", "B", "C"], [("C", "A", "B", 0.9), ("C", "", "", 0.1)])
    with collection._access.writing() as stored:
        contents = stored.contents()
        contents.linkage.links["breeding"] = ["inbred line", ""]
        records = record_frame([["C", "A", "B", "book", "", "doubled haploid"], ["B", "A", "", "book", ""]])
        store_contents(
            collection._access, replace(contents, imported=replace(contents.imported, records=records))
        )
    database.backup(tmp_path / "saved", [collection.name])
    collection.delete()
    database.restore(tmp_path / "saved")
    assert collection.parents("C")["breeding"].tolist() == ["inbred line", ""]
    assert collection.tree()["breeding"].tolist() == ["", "", "inbred line"]
    assert collection.population().records["cross_type"].tolist() == ["", "doubled haploid"]
    assert collection.plant("C")["records"][0]["cross_type"] == "doubled haploid"

import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import pandas as pd
import pytest

from polygen_graph import Settings
from polygen_graph.web.api.downloads import Download
from tests.report.conftest import ODD_ID


@pytest.fixture
def own(collection, paper_file):
    """The address of a scored collection that a test may change."""
    collection.run(paper_file, Settings(model="paper"))
    return f"/api/collections/{collection.name}"


def test_questions(client, paper):
    def ask(what, **query):
        return client.get(f"/api/collections/paper/{what}", params=query).raise_for_status().json()

    assert [link["nu"] for link in ask("parents", id="20")] == pytest.approx(list(paper.parents("20")["nu"]))
    assert {row["child"] for row in ask("offspring", id="42")} == {"44", "45", "52", "54"}
    assert {row["id"] for row in ask("ancestors", id="11")} == {"1", "2"}
    assert [row["id"] for row in ask("favored")] == ["42"]
    assert len(ask("components")) == 8
    assert [row["status"] for row in ask("explain", child="11", parent=["1", "2"])["markers"]] == ["fits"] * 4
    assert ask("explain", child="11", parent=["5", "6"])["summary"]["nu"] == 0


def test_odd_ids_and_synonyms(client, garden):
    assert client.get("/api/collections/garden/parents", params={"id": ODD_ID}).json()[0]["child"] == ODD_ID
    (found,) = client.get("/api/collections/garden/search", params={"q": "EVEQUE"}).json()
    assert (found["id"], found["synonym"]) == ("11", "Rose de l'Évêque")


def test_failures_have_a_status_and_words(client, paper):
    for path, status, words in [
        ("/api/collections/nowhere", 404, "nowhere"),
        ("/api/collections/paper/plant?id=99", 404, "99"),
        ("/api/collections/paper/plant", 400, "id"),
        ("/api/collections/paper/downloads/secrets.txt", 400, "report.html"),
    ]:
        response = client.get(path)
        assert response.status_code == status and words in response.json()["detail"]


def test_upload_says_what_was_understood_and_guards_stored_values(client, collection, paper_file):
    def upload(content, **form):
        files = {"files": ("../roses.csv", content)}
        return client.post(f"/api/collections/{collection.name}/files", files=files, data=form)

    table = paper_file.read_bytes()
    (understood,) = upload(table, dry_run=True).json()["files"]
    assert (understood["name"], understood["plants"], understood["markers"]) == ("roses.csv", 54, 4)
    assert not collection.revision
    assert upload(table, ignore="M3, M4").json()["files"][0]["markers"] == 2
    changed = table.replace(b"\n1,2,1,", b"\n1,2,3,")
    assert upload(changed, dry_run=True).json()["conflicts"][0]["id"] == "1"
    assert upload(changed).status_code == 400 and collection.plant("1")["year"] == "1"
    assert upload(changed, replace=True).is_success and collection.plant("1")["year"] == "3"
    refusal = upload(b"id,ploidy,M1\nx,many,10/20\n")
    assert refusal.status_code == 400 and refusal.json()["detail"].startswith("roses.csv")


def test_decisions_condition_links_and_can_be_undone(client, own):
    def best():
        link = client.get(f"{own}/parents?id=38").json()[0]
        return link["parent2"], link["nu"]

    before = best()
    decision = {"child": "38", "parents": ["14", "28"], "verdict": "rejected", "note": "n", "who": "curator"}
    assert client.post(f"{own}/decisions", json=decision).status_code == 204
    assert best() == ("29", 1)
    (kept,) = client.get(f"{own}/decisions").json()
    assert (kept["who"], kept["note"], bool(kept["when"])) == ("curator", "n", True)
    backwards = {"child": "14", "parents": ["38"], "verdict": "confirmed"}
    assert client.post(f"{own}/decisions", json=backwards).status_code == 400
    assert client.delete(f"{own}/decisions?child=38&parent=28&parent=14").status_code == 204
    assert best() == before


def test_missing_links_preview_insert_and_undo(client, own, collection, finish):
    preview = finish(client.post(f"{own}/missing-links", json={"count": 2, "dry_run": True}))
    assert len(preview["result"]["virtual"]) == 2 and not collection.status()["virtual"]
    assert "Preview: nothing was stored" in client.get(f"/collections/{collection.name}/missing-links").text
    finish(client.post(f"{own}/missing-links", json={"count": 2}))
    assert len(client.get(f"{own}/missing-links").json()) == 2
    assert len(finish(client.delete(f"{own}/missing-links"))["result"]["removed"]) == 2


def test_a_failed_job_says_why(client, collection, finish):
    address = f"/api/collections/{collection.name}"
    client.post(f"{address}/files", files={"files": ("p.csv", b"id,parent1,parent2\nc,a,b\n")})
    job = finish(client.post(f"{address}/score"))
    assert job["state"] == "failed" and "no genotypes" in job["message"]
    assert client.post(f"{address}/score", json={"max_links": 0}).status_code == 400


def test_readers_see_old_or_new_results_during_scoring(client, own, finish):
    def links():
        return client.get(f"{own}/downloads/links.csv").raise_for_status().text

    old = links()
    started = client.post(f"{own}/score", json={"model": "paper", "pi_min": 0.4})
    with ThreadPoolExecutor(6) as pool:
        seen = set(pool.map(lambda _: links(), range(60)))
    assert finish(started)["state"] == "done"
    assert links() != old and seen <= {old, links()}


@pytest.mark.parametrize("file", get_args(Download))
def test_every_download(client, garden, file):
    response = client.get(f"/api/collections/garden/downloads/{file}").raise_for_status()
    assert response.headers["Content-Disposition"].startswith("attachment")
    if file.endswith(".csv"):
        assert len(pd.read_csv(io.BytesIO(response.content)).columns) > 1
    else:
        assert len(response.content) > 300


def test_backup_delete_restore(serve, own, collection):
    client = serve(only=collection.name)
    collection.confirm("38", ["14", "29"], "from the catalogue")

    def exports():
        return [
            client.get(f"{own}/downloads/{table}.csv").text for table in ("links", "individuals", "decisions")
        ]

    before, backup = exports(), client.get("/api/backup").content
    assert client.delete(own, params={"confirm": "yes"}).status_code == 400
    assert client.delete(own, params={"confirm": collection.name}).status_code == 204
    assert client.get(own).status_code == 404
    assert client.post("/api/restore", files={"file": ("b.gz", backup)}).json() == [collection.name]
    assert exports() == before
    assert client.post("/api/restore", files={"file": ("b.gz", backup)}).status_code == 400


def test_free_cypher_only_reads_within_limits(client, paper):
    def ask(cypher, **more):
        return client.post("/api/collections/paper/query", json={"cypher": cypher, **more})

    cut = ask("UNWIND range(1, $n) AS i RETURN i", parameters={"n": 9}, max_rows=2).json()
    assert cut == {"columns": ["i"], "rows": [[1], [2]], "truncated": True}
    assert len(ask("components").json()["rows"]) == 8
    assert ask("CREATE (:Scribble)").status_code == ask("RETURN 1", seconds=999).status_code == 400


def test_schemathesis_finds_no_server_error(serve, own, collection, tmp_path):
    client = serve(only=collection.name)
    known = {
        "name": collection.name,
        "germplasmDbId": "38",
        "id": "38",
        "child": "38",
        "parent": ["14", "28"],
    }
    lines = [f"{key} = {json.dumps(value)}" for key, value in known.items()]  # or most calls end at a 404
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    options = "--checks not_a_server_error --phases examples,fuzzing --max-examples 8 --seed 1 --no-color"
    command = [sys.executable, "-m", *f"schemathesis.cli run {client.url}/openapi.json {options}".split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0 and " passed" in run.stdout, run.stdout[-4000:] + run.stderr
    assert "/explain" not in run.stdout, "it never got past the look-up of the plants"

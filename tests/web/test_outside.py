"""The service among other programs: a proxy in front of it, another installation, and Excel."""

import csv
import io
import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

from polygen_graph import Settings
from polygen_graph.web.wording import for_a_page

from .test_access import TOKENS, WRITE, bearer
from .test_browser import click


@pytest.fixture
def proxy():
    """Starts a proxy on this machine, which hands each request on with these headers, as HTTP/1.0 if none."""
    servers = []

    def start(service, added):
        class Forward(BaseHTTPRequestHandler):
            def forward(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                onward = HTTPConnection(service.base_url.host, service.base_url.port)
                onward._http_vsn_str = "HTTP/1.1" if added else "HTTP/1.0"
                onward.request(self.command, self.path, body, dict(self.headers) | added)
                self.send_response(onward.getresponse().status)
                self.end_headers()
                onward.close()

            do_GET = do_POST = do_DELETE = forward

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Forward))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        return httpx.Client(base_url=f"http://127.0.0.1:{server.server_port}", trust_env=False)

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def test_through_a_proxy_only_a_token_writes(client, serve, proxy, collection, paper_file):
    collection.import_files(paper_file)
    api, edit = f"/api/collections/{collection.name}", {"id": "1", "values": {"name": "Belle"}}
    guarded, revision = serve(**TOKENS), collection.revision
    for added in ({}, {"X-Forwarded-For": "192.0.2.7"}, {"Forwarded": "for=192.0.2.7"}, {"Via": "1.1 gate"}):
        with proxy(client, added) as outside:
            assert outside.get(api).status_code == 200
            assert outside.post(f"{api}/edit", json=edit).status_code == 403
            assert outside.delete(api, params={"confirm": collection.name}).status_code == 403
    with proxy(guarded, {"X-Forwarded-For": "192.0.2.7"}) as outside:
        assert outside.post(f"{api}/edit", json=edit).status_code == 401 and collection.revision == revision
        assert outside.post(f"{api}/edit", json=edit, headers=bearer(WRITE)).status_code == 200


def test_a_download_opens_in_excel_and_programs_get_the_plain_file(client, collection, paper_file):
    collection.run(paper_file, Settings(model="paper"))
    collection.edit("1", {"name": 'Cécile;=1+1;"@x'})
    address = f"/api/collections/{collection.name}/downloads/individuals.csv"
    plain = client.get(address).content
    assert plain.startswith(b"id,ploidy,year,") and 'Cécile;=1+1;""@x'.encode() in plain
    expected = pd.read_csv(io.BytesIO(plain))
    for language, separator, decimal in (("en-GB,en;q=0.9", ",", "."), ("fr-FR,fr;q=0.9", ";", ",")):
        file = client.get(address, params={"excel": True}, headers={"Accept-Language": language}).content
        assert file.startswith(b"\xef\xbb\xbfid" + separator.encode())
        table = pd.read_csv(io.BytesIO(file), sep=separator, decimal=decimal)
        pd.testing.assert_frame_equal(table.drop(columns="name"), expected.drop(columns="name"))
        assert table["name"][0].replace("'", "") == expected["name"][0]
        for taken in ",;":
            cells = (cell for row in csv.reader(io.StringIO(file.decode()), delimiter=taken) for cell in row)
            assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_a_restore_adds_what_is_missing_and_says_what_it_drops(page, client, database, collection, tmp_path):
    other, plants = database.collection(f"{collection.name}-2", create=True), {"id": ["a"], "M1": ["10/20"]}
    for each in (collection, other):
        each.import_files(pd.DataFrame(plants))
    database.backup(tmp_path / "saved.json.gz", [collection.name, other.name])
    other.delete()
    collection.edit("a", {"name": "Newer"})
    assert database.restore(tmp_path / "saved.json.gz") == [other.name]
    other.delete()

    def choose():
        page.goto(client.url)
        page.get_by_text("Restore a backup").click()
        page.locator("[name=file]").set_input_files(tmp_path / "saved.json.gz")

    choose()
    click(page, "Restore")
    expect(page.locator("#told")).to_contain_text(f"Restored {other.name}.")
    assert collection.plant("a")["name"] == "Newer"
    choose()
    page.get_by_label("overwrites the one here, and drops 1 correction").check()
    click(page, "Restore")
    expect(page.locator("#told")).to_contain_text("dropped 1 correction")
    assert collection.plant("a")["name"] == ""
    other.delete()


def test_a_page_overturns_no_colleague_and_speaks_of_buttons(page, client, collection, paper_file):
    collection.run(paper_file, Settings(model="paper"))
    page.goto(f"{client.url}/collections/{collection.name}/plant?id=38#correct")
    collection.confirm("38", ["14", "28"], who="Ann")
    page.locator("#decide [name=who]").fill("Bo")
    click(page, "Reject")
    expect(page.locator("#decide")).to_contain_text("Already settled: 14 × 28 were confirmed")
    page.locator("[data-field=name]").fill("Belle")
    click(page, "Save the changes")
    expect(page.locator("#told")).to_contain_text("38 had its name corrected from empty to Belle")
    page.locator("#decisions").get_by_role("button", name="Undo").click()
    expect(page.locator("#decisions")).to_have_count(0)
    assert "undone by Bo" in collection.history()["sentence"][0]
    page.locator("#decide select").select_option(label="14 × a lost parent")
    click(page, "Confirm")
    expect(page.locator("#decisions")).to_contain_text("a lost parent")
    assert for_a_page("Add --align, or give --sheet. `polygen history` lists them; run `polygen score`.") == (
        "Tick “Align another laboratory's files”, or use the option “Sheet”. The History page lists them; "
        "use “Score” on the overview."
    )
    assert for_a_page("--records fixed holds") == "“Recorded parents” set to “hold them as true” holds"


def test_a_name_does_for_an_id_and_a_former_name_is_found(client, collection, paper_file):
    collection.run(paper_file, Settings(model="paper"))
    for name in ("Old Blush", "Parsons' Pink"):
        collection.edit("14", {"name": name})
    assert collection.search("old blush")["id"].tolist() == ["14"]
    expected = collection.descendants("14")["id"].tolist()
    assert expected and collection.descendants("parsons' pink ")["id"].tolist() == expected
    assert collection.query("descendants", {"id": "old blush"})["id"].tolist() == expected
    assert collection.query("favored")["id"].tolist() == collection.favored()["id"].tolist()
    api = f"/api/collections/{collection.name}"
    assert (
        client.post(f"{api}/query", json={"cypher": "parents", "parameters": {"id": "x"}}).status_code == 404
    )
    assert client.post(f"{api}/same", json={"id1": "15", "id2": "Parsons' Pink"}).json()[0]["new"] == "14"
    workbook = client.get(f"{api}/downloads/results.xlsx")
    assert "out-of-date" in workbook.headers["content-disposition"]
    assert "Score again" in pd.read_excel(io.BytesIO(workbook.content), engine="openpyxl").iloc[0, 0]


def test_long_questions_and_answers_are_not_cut(client, paper):
    form = {"cypher": "UNWIND range(1, 10050) AS n RETURN n", "download": ""}
    assert len(client.post("/collections/paper/query", data=form).text.splitlines()) == 10_051
    text = "id,M1,M2\nx,10/20,110/120" + "\n" * 1_100_000
    assert client.post("/api/collections/paper/identify", files={"text": (None, text)}).status_code == 200
    assert client.head("/health").status_code == 200
